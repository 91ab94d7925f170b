//! Image, sampler and texel buffer access, as IR.
//!
//! With the keys of its descriptors, an access is inlined and specialised on them. Without, it calls a routine
//! that is compiled from the same source for the keys found at run time. No coordinate, level, sample or
//! offset can reach memory outside the view.

mod access;
mod address;
mod block_cache;
mod compressed;
mod cube;
mod filter;
mod key;
mod level;
mod lod;
mod request;
mod sample;
mod sampler;
mod shared;
#[cfg(test)]
mod tests;
mod view;
mod ycbcr;

use ash::vk;

use self::request::{Operands, Operation, Request, slot};
pub use self::sampler::{Sampler, SamplerInfo};
pub use self::view::{Conversion, View, ViewInfo};
use super::interface::TextureKey;
use crate::format;
use crate::jit::{Builder, Region, Value};

/// `subTexelPrecisionBits` and `mipmapPrecisionBits`.
pub const FRACTION_BITS: u32 = 8;
/// `maxSamplerLodBias`.
pub const MAX_LOD_BIAS: f32 = 15.0;
/// `maxSamplerAnisotropy`.
pub const MAX_ANISOTROPY: f32 = 16.0;

/// A texel buffer is `D1`. An input attachment is an arrayed `D2`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Dim {
    D1,
    D2,
    D3,
    Cube,
}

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

#[derive(Clone, Copy, Debug)]
pub enum Lod<'a> {
    /// From the differences within each quad of lanes, plus an optional bias.
    Implicit(Option<Value>),
    Explicit(Value),
    /// The derivatives of the coordinates in x and in y.
    Gradients(&'a [Value], &'a [Value]),
}

/// The operands that sampling and gathering share.
#[derive(Clone, Copy, Debug, Default)]
pub struct Lookup<'a> {
    /// Floats, with the layer last, after any projection. Extra ones are ignored.
    pub coords: &'a [Value],
    /// The depth to compare with, after any projection.
    pub reference: Option<Value>,
    /// Whole texels, one for each dimension, or none.
    pub offset: &'a [Value],
    pub min_lod: Option<Value>,
}

/// One texel, by integers.
#[derive(Clone, Copy, Debug, Default)]
pub struct Position<'a> {
    /// With the layer last, and any offset added. A cube's third is `6 * layer + face`. Extra ones are ignored.
    pub coords: &'a [Value],
    pub level: Option<Value>,
    pub sample: Option<Value>,
}

/// Results are floats, or 32-bit integers for an integer format. The null descriptor gives zeros.
impl Texture {
    /// With a reference, the result is the first component.
    pub fn sample(&self, b: &Builder, lookup: Lookup<'_>, lod: Lod<'_>) -> [Value; 4] {
        let operands = Operands::of_lookup(b, lookup);
        let (operation, operands) = match lod {
            Lod::Implicit(bias) => (Operation::Sample, operands.with(slot::LOD, bias.as_slice())),
            Lod::Explicit(lod) => (Operation::SampleLod, operands.with(slot::LOD, &[lod])),
            Lod::Gradients(x, y) => (
                Operation::Sample,
                operands.with(slot::DX, x).with(slot::DY, y),
            ),
        };
        self.run(b, operation, operands, None)
    }

    /// One component (0 to 3) of each texel that a bilinear filter would use.
    pub fn gather(&self, b: &Builder, lookup: Lookup<'_>, component: u32) -> [Value; 4] {
        self.run(
            b,
            Operation::Gather(component as u8 & 3),
            Operands::of_lookup(b, lookup),
            None,
        )
    }

    /// A gather with `ConstOffsets`.
    pub fn gather_each(
        &self,
        b: &Builder,
        lookup: Lookup<'_>,
        component: u32,
        offsets: [[Value; 2]; 4],
    ) -> [Value; 4] {
        offsets.map(|offset| {
            self.gather(
                b,
                Lookup {
                    offset: &offset,
                    ..lookup
                },
                component,
            )[3]
        })
    }

    /// The level that sampling would access, and the level of detail before clamping.
    pub fn query_lod(&self, b: &Builder, coords: &[Value]) -> [Value; 2] {
        let [level, lod, ..] = self.run(
            b,
            Operation::QueryLod,
            Operands::default().with(slot::COORDS, coords),
            None,
        );
        [level, lod]
    }

    /// Reads a sampled image or a uniform texel buffer. Outside it, the texel's bits are zeros.
    pub fn fetch(&self, b: &Builder, at: Position<'_>) -> [Value; 4] {
        self.run(b, Operation::Fetch, Operands::of_position(at), None)
    }

    /// Reads a storage image, a storage texel buffer or an input attachment. `format` is the one that the
    /// shader declares, or `UNDEFINED`. With one, the access is inlined even without a key, for views of that format.
    pub fn read(&self, b: &Builder, at: Position<'_>, format: vk::Format) -> [Value; 4] {
        self.run(
            b,
            Operation::Read,
            Operands::of_position(at),
            format::describe(format),
        )
    }

    /// Writes in the active lanes. `texel` has one to four components, and `format` is as for [`Self::read`].
    pub fn write(&self, b: &Builder, at: Position<'_>, format: vk::Format, texel: &[Value]) {
        self.run(
            b,
            Operation::Write,
            Operands::of_position(at).with(slot::TEXEL, texel),
            format::describe(format),
        );
    }

    /// The memory and the offset of a texel of `bytes` bytes, for an atomic operation. The region is checked,
    /// and a texel outside the image is outside it.
    pub fn texel_address(&self, b: &Builder, at: Position<'_>, bytes: u32) -> (Region, Value) {
        access::locate(
            self.view(b),
            self.request(Operation::Write),
            &Operands::of_position(at),
            bytes,
        )
    }

    /// The size in each dimension, then the layers if it is arrayed.
    pub fn size(&self, b: &Builder, level: Option<Value>) -> [Value; 4] {
        access::size(self.view(b), self.dim, level)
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

    fn view<'a>(&self, b: &'a Builder) -> view::ViewRef<'a> {
        view::ViewRef::of_descriptor(b, self.image, self.key.map(|key| key.view))
    }

    fn run(
        &self,
        b: &Builder,
        operation: Operation,
        operands: Operands,
        declared: Option<&format::Format>,
    ) -> [Value; 4] {
        let request = self.request(operation);
        let shared = || shared::call(b, [self.image, self.sampler], request, &operands);
        match (self.key, declared) {
            (Some(key), _) => request.emit(b, [self.image, self.sampler], key, &operands),
            (None, Some(format)) => b.rarely(
                b.not(view::has_format(b, self.image, format)),
                shared,
                || access::storage(self.view(b), format, request, &operands),
            ),
            (None, None) => shared(),
        }
    }
}
