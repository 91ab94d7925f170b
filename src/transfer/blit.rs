//! Scaled and converting copies, made with the shaders' own sampler.

use std::mem::offset_of;
use std::ops::Range;
use std::ptr;

use ash::vk;

use super::copy::copy;
use super::kernel::{Kernel, Position};
use crate::format::{Encoding, Format, Surface};
use crate::jit::{Builder, Value};
use crate::shader::bindings::Descriptor;
use crate::shader::interface::TextureKey;
use crate::shader::texture::{Dim, Lod, Lookup, Sampler, SamplerInfo, Texture, View, ViewInfo};

/// x, y, and z or the layer.
const AXES: [usize; 3] = [0, 1, 2];

/// One aspect of one region.
#[derive(Clone, Copy, Debug)]
pub struct Blit {
    /// A whole level of a 3D image, or the region's layers of any other.
    pub source: Surface,
    pub destination: Surface,
    /// Opposite corners, as in `VkImageBlit`.
    pub source_corners: [vk::Offset3D; 2],
    pub destination_corners: [vk::Offset3D; 2],
    pub filter: vk::Filter,
    /// Whether either image is 3D. If not, z is ignored and layers are copied one to one.
    pub volume: bool,
}

impl Blit {
    /// The box between two corners, along each axis.
    fn spans(&self, [from, to]: [vk::Offset3D; 2]) -> [Span; 3] {
        let z = if self.volume {
            Span::new(from.z, to.z)
        } else {
            Span::new(0, self.destination.layers as i32)
        };
        [Span::new(from.x, to.x), Span::new(from.y, to.y), z]
    }
}

/// A box's extent along one axis, in texels. It may run backwards, which mirrors the image.
#[derive(Clone, Copy)]
struct Span {
    from: i32,
    to: i32,
}

impl Span {
    fn new(from: i32, to: i32) -> Self {
        Self { from, to }
    }

    fn is_reversed(self) -> bool {
        self.to < self.from
    }

    fn signed_length(self) -> f64 {
        f64::from(self.to) - f64::from(self.from)
    }

    /// The texels that it covers, without those below zero.
    fn texels(self) -> Range<u32> {
        let low = self.from.min(self.to);
        let high = self.from.max(self.to);
        low.max(0) as u32..high.max(0) as u32
    }
}

fn crop(surface: Surface, spans: [Span; 3]) -> Surface {
    let [x, y, z] = spans.map(Span::texels);
    surface
        .crop([x.start, y.start], [x.len() as u32, y.len() as u32])
        .slices(z)
}

/// From a texel of the cropped destination to a coordinate in the source: `start + (index + 0.5) * step`.
#[repr(C)]
struct Mapping {
    start: [f32; 3],
    step: [f32; 3],
}

impl Mapping {
    fn new(source: [Span; 3], destination: [Span; 3]) -> Self {
        // The destination is always written from its lowest texel up.
        let start = |axis: usize| {
            if destination[axis].is_reversed() {
                source[axis].to as f32
            } else {
                source[axis].from as f32
            }
        };
        let step = |axis: usize| source[axis].signed_length() / destination[axis].signed_length();
        Self {
            start: AXES.map(start),
            step: AXES.map(|axis| step(axis) as f32),
        }
    }

    fn is_one_to_one(&self) -> bool {
        self.step == [1.0; 3]
    }
}

/// The kernel's arguments.
#[repr(C)]
struct Arguments {
    /// It comes first, so that a pointer to the arguments is one to the descriptor too.
    descriptor: Descriptor,
    mapping: Mapping,
}

/// Fills the destination's box from the source's.
///
/// # Safety
/// The memory of both surfaces must be valid, and the source must come from an `ImageLayout`.
pub unsafe fn blit(region: &Blit) {
    let source_spans = region.spans(region.source_corners);
    let destination_spans = region.spans(region.destination_corners);
    let destination = crop(region.destination, destination_spans);
    let can_encode = matches!(
        Format::of(destination.format).encoding,
        Encoding::Plain | Encoding::SharedExponent
    );
    if destination.span() == 0 || !can_encode {
        return;
    }

    let mapping = Mapping::new(source_spans, destination_spans);
    if region.source.format == destination.format && mapping.is_one_to_one() {
        // SAFETY: both are parts of the caller's surfaces.
        unsafe { copy(&crop(region.source, source_spans), &destination) };
    } else {
        // SAFETY: the destination is part of the caller's, and the source is the caller's own.
        unsafe { resample(region, &destination, mapping) };
    }
}

/// Samples the region's source once for each texel of `destination`.
///
/// # Safety
/// As for [`blit`].
unsafe fn resample(region: &Blit, destination: &Surface, mapping: Mapping) {
    let view = View::new(&ViewInfo {
        format: region.source.format,
        surfaces: &[region.source],
        ..ViewInfo::default()
    });
    let sampler = Sampler::new(&SamplerInfo {
        mag_filter: region.filter,
        address_modes: [vk::SamplerAddressMode::CLAMP_TO_EDGE; 3],
        unnormalized: true,
        ..SamplerInfo::default()
    });
    let descriptor = Descriptor {
        address: ptr::from_ref(&view).expose_provenance() as u64,
        sampler: ptr::from_ref(&sampler).expose_provenance() as u64,
        ..Descriptor::default()
    };
    let key = Key {
        texture: TextureKey {
            view: view.key,
            sampler: sampler.key,
        },
        volume: region.volume,
    };
    let kernel = Kernel {
        name: "blit",
        key,
        shade: |b: &Builder, arguments, position| key.sample(b, arguments, position),
    };
    let arguments = Arguments {
        descriptor,
        mapping,
    };
    // SAFETY: the sampler stays within the view, which outlives the call.
    unsafe { kernel.run(destination, &arguments) };
}

/// What the kernel is specialised on.
#[derive(Clone, Copy, Hash)]
struct Key {
    texture: TextureKey,
    volume: bool,
}

impl Key {
    /// `arguments` points to an [`Arguments`].
    fn sample(self, b: &Builder, arguments: Value, position: Position) -> [Value; 4] {
        let index = [position.x, position.y, position.layer];
        let mut coords = AXES.map(|axis| {
            let element = |array: usize| b.member(arguments, array + axis * size_of::<f32>());
            let centre = b.fadd(b.int_to_float(index[axis]), 0.5);
            let step = element(offset_of!(Arguments, mapping.step));
            let start = element(offset_of!(Arguments, mapping.start));
            b.fma(centre, step, start)
        });
        if !self.volume {
            coords[2] = b.int_to_float(position.layer);
        }

        let texture = Texture {
            image: arguments,
            sampler: arguments,
            key: Some(self.texture),
            dim: if self.volume { Dim::D3 } else { Dim::D2 },
            arrayed: !self.volume,
        };
        let lookup = Lookup {
            coords: &coords,
            ..Lookup::default()
        };
        texture.sample(b, lookup, Lod::Explicit(b.constant(0)))
    }
}
