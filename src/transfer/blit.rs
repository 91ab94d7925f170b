//! Scaled and converting copies, made with the shaders' own sampler.

use std::mem::offset_of;

use ash::vk;

use super::{copy, kernel};
use crate::format::{Encoding, Format, Surface};
use crate::jit::{Builder, Value};
use crate::shader::bindings::Descriptor;
use crate::shader::interface::TextureKey;
use crate::shader::texture::{Dim, Lod, Lookup, Sampler, SamplerInfo, Texture, View, ViewInfo};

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

/// The source coordinate along an axis is `start + (index + 0.5) * step`.
#[repr(C)]
struct Arguments {
    descriptor: Descriptor,
    start: [f32; 3],
    step: [f32; 3],
}

impl Blit {
    /// The two ends along each axis.
    fn ends(&self, [from, to]: [vk::Offset3D; 2]) -> [[i32; 2]; 3] {
        let layers = [0, self.destination.layers as i32];
        [
            [from.x, to.x],
            [from.y, to.y],
            if self.volume { [from.z, to.z] } else { layers },
        ]
    }
}

fn cut(surface: Surface, ends: [[i32; 2]; 3]) -> Surface {
    let [x, y, z] = ends.map(|[from, to]| from.min(to).max(0) as u32..from.max(to).max(0) as u32);
    surface
        .window([x.start, y.start], [x.len() as u32, y.len() as u32])
        .slices(z)
}

/// # Safety
/// The memory of both surfaces must be valid, and the source must come from an `ImageLayout`.
pub unsafe fn blit(region: &Blit) {
    let (from, to) = (
        region.ends(region.source_corners),
        region.ends(region.destination_corners),
    );
    let destination = cut(region.destination, to);
    let length = |[from, to]: [i32; 2]| f64::from(to) - f64::from(from);
    let step = [0, 1, 2].map(|axis| (length(from[axis]) / length(to[axis])) as f32);
    let writable = matches!(
        Format::of(destination.format).encoding,
        Encoding::Plain | Encoding::SharedExponent
    );
    if destination.span() == 0 || !writable {
        return;
    }
    if region.source.format == destination.format && step == [1.0; 3] {
        // SAFETY: both are parts of the caller's surfaces.
        return unsafe { copy(&cut(region.source, from), &destination) };
    }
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
        address: std::ptr::from_ref(&view).expose_provenance() as u64,
        sampler: std::ptr::from_ref(&sampler).expose_provenance() as u64,
        ..Descriptor::default()
    };
    let start = [0, 1, 2].map(|axis| from[axis][usize::from(to[axis][1] < to[axis][0])] as f32);
    let key = TextureKey {
        view: view.key,
        sampler: sampler.key,
    };
    let shade = |b: &Builder, arguments: Value, position: [Value; 3]| {
        let mut coords = [0, 1, 2].map(|axis| {
            let [start, step] = [offset_of!(Arguments, start), offset_of!(Arguments, step)];
            let centre = b.fadd(b.int_to_float(position[axis]), 0.5);
            b.fma(
                centre,
                b.member(arguments, step + axis * 4),
                b.member(arguments, start + axis * 4),
            )
        });
        if !region.volume {
            coords[2] = b.int_to_float(position[2]);
        }
        let dim = if region.volume { Dim::D3 } else { Dim::D2 };
        let texture = Texture {
            image: arguments,
            sampler: arguments,
            key: Some(key),
            dim,
            arrayed: !region.volume,
        };
        texture.sample(
            b,
            Lookup {
                coords: &coords,
                ..Lookup::default()
            },
            Lod::Explicit(b.constant(0)),
        )
    };
    // SAFETY: the sampler stays within the view, which outlives the call.
    unsafe {
        kernel::run(
            ("blit", (key, region.volume)),
            &destination,
            &Arguments {
                descriptor,
                start,
                step,
            },
            shade,
        )
    };
}
