//! The image instructions of a shader. Each becomes a request, which is inlined or handed to a shared routine.

use ash::vk;

use super::descriptor::{self, ViewRef};
use super::request::{Descriptors, Dim, Lod, Lookup, Operands, Operation, Position, Request, slot};
use super::{shared, specialize, unfiltered};
use crate::format;
use crate::jit::{Builder, Region, Value};
use crate::shader::interface::TextureKey;

/// An image as a shader names it.
#[derive(Clone, Copy, Debug)]
pub struct Texture {
    /// A pointer to the image's or texel buffer's `Descriptor`, which may be the null one.
    pub image: Value,
    /// A pointer to the sampler's `Descriptor`. It is `image` again if they are combined, or if there is none.
    pub sampler: Value,
    /// The view key of `image` and the sampler key of `sampler`, if they are known now.
    pub key: Option<TextureKey>,
    pub dim: Dim,
    pub arrayed: bool,
}

/// Results are floats, or 32-bit integers for an integer format. The null descriptor gives zeros.
impl Texture {
    /// With a reference, the result is the first component.
    pub fn sample(&self, b: &Builder, lookup: Lookup<'_>, lod: Lod<'_>) -> [Value; 4] {
        let operands = Operands::of_lookup(b, lookup);
        match lod {
            Lod::Implicit(bias) => {
                let operands = operands.with(slot::LOD, bias.as_slice());
                self.access(b, Operation::Sample, &operands)
            }
            Lod::Explicit(lod) => {
                let operands = operands.with(slot::LOD, &[lod]);
                self.access(b, Operation::SampleLod, &operands)
            }
            Lod::Gradients(dx, dy) => {
                let operands = operands.with(slot::DX, dx).with(slot::DY, dy);
                self.access(b, Operation::Sample, &operands)
            }
        }
    }

    /// One component (0 to 3) of each texel that a bilinear filter would use.
    pub fn gather(&self, b: &Builder, lookup: Lookup<'_>, component: u32) -> [Value; 4] {
        let operation = Operation::Gather(component as u8 & 3);
        self.access(b, operation, &Operands::of_lookup(b, lookup))
    }

    /// A gather with `ConstOffsets`: for each offset, the top left texel of that offset's square.
    pub fn gather_each(
        &self,
        b: &Builder,
        lookup: Lookup<'_>,
        component: u32,
        offsets: [[Value; 2]; 4],
    ) -> [Value; 4] {
        offsets.map(|offset| {
            let moved = Lookup {
                offset: &offset,
                ..lookup
            };
            let [.., top_left] = self.gather(b, moved, component);
            top_left
        })
    }

    /// The level that sampling would access, and the level of detail before clamping.
    pub fn query_lod(&self, b: &Builder, coords: &[Value]) -> [Value; 2] {
        let operands = Operands::default().with(slot::COORDS, coords);
        let [level, lod, ..] = self.access(b, Operation::QueryLod, &operands);
        [level, lod]
    }

    /// Reads a sampled image or a uniform texel buffer. Outside it, the texel's bits are zeros.
    pub fn fetch(&self, b: &Builder, at: Position<'_>) -> [Value; 4] {
        self.access(b, Operation::Fetch, &Operands::of_position(at))
    }

    /// Reads a storage image, a storage texel buffer or an input attachment. `format` is the one that the
    /// shader declares, or `UNDEFINED`. With one, the access is inlined even without a key, for views of that format.
    pub fn read(&self, b: &Builder, at: Position<'_>, format: vk::Format) -> [Value; 4] {
        self.access_storage(b, Operation::Read, &Operands::of_position(at), format)
    }

    /// Writes in the active lanes. `texel` has one to four components, and `format` is as for [`Self::read`].
    pub fn write(&self, b: &Builder, at: Position<'_>, format: vk::Format, texel: &[Value]) {
        let operands = Operands::of_position(at).with(slot::TEXEL, texel);
        self.access_storage(b, Operation::Write, &operands, format);
    }

    /// The memory and the offset of a texel of `bytes` bytes, for an atomic operation. The region is checked,
    /// and a texel outside the image is outside it.
    pub fn texel_address(&self, b: &Builder, at: Position<'_>, bytes: u32) -> (Region, Value) {
        let request = self.request(Operation::Write);
        unfiltered::locate(self.view(b), request, &Operands::of_position(at), bytes)
    }

    /// The size in each dimension, then the layers if it is arrayed.
    pub fn size(&self, b: &Builder, level: Option<Value>) -> [Value; 4] {
        unfiltered::size(self.view(b), self.dim, level)
    }

    /// The low and the high word of the address of the first texel.
    pub fn address(&self, b: &Builder) -> [Value; 2] {
        self.view(b).address_words()
    }

    pub fn levels(&self, b: &Builder) -> Value {
        self.view(b).levels()
    }

    pub fn samples(&self, b: &Builder) -> Value {
        self.view(b).samples()
    }

    fn request(&self, operation: Operation) -> Request {
        Request {
            operation,
            dim: self.dim,
            arrayed: self.arrayed,
        }
    }

    fn view<'a>(&self, b: &'a Builder) -> ViewRef<'a> {
        ViewRef::of_descriptor(b, self.image, self.key.map(|key| key.view))
    }

    /// Inlines the access if the keys are known, and calls a shared routine if not.
    fn access(&self, b: &Builder, operation: Operation, operands: &Operands) -> [Value; 4] {
        let request = self.request(operation);
        let descriptors = Descriptors {
            image: self.image,
            sampler: self.sampler,
        };
        match self.key {
            Some(key) => specialize::emit(b, descriptors, key, request, operands),
            None => shared::call(b, descriptors, request, operands),
        }
    }

    /// Without keys, this expects the view to have the declared format, and calls a shared routine only if it has not.
    fn access_storage(
        &self,
        b: &Builder,
        operation: Operation,
        operands: &Operands,
        declared: vk::Format,
    ) -> [Value; 4] {
        if self.key.is_none()
            && let Some(format) = format::describe(declared)
        {
            let has_other_format = b.not(descriptor::has_format(b, self.image, format));
            b.rarely(
                has_other_format,
                || self.access(b, operation, operands),
                || unfiltered::storage(self.view(b), format, self.request(operation), operands),
            )
        } else {
            self.access(b, operation, operands)
        }
    }
}
