//! Images in host memory, and a routine that runs one access on a list of inputs.

use std::fmt::Debug;
use std::ptr;

use ash::vk;

use crate::format::{Format, ImageLayout, ImageShape, Surface};
use crate::jit::{Builder, Frames, Memory, Routine, Value};
use crate::shader::bindings::Descriptor;
use crate::shader::interface::TextureKey;
use crate::shader::texture::{Dim, Sampler, SamplerInfo, Texture, View, ViewInfo};
use crate::{settings, transfer};

/// Which texel of an image.
#[derive(Clone, Copy, Default)]
pub struct Texel {
    /// The level, or the plane.
    pub surface: u32,
    pub x: u32,
    pub y: u32,
    pub layer: u32,
}

pub struct Image {
    _memory: Vec<u8>,
    format: vk::Format,
    /// Levels, or planes.
    pub surfaces: Vec<Surface>,
}

impl Image {
    /// A compressed image is left unpainted.
    pub fn new(
        format: vk::Format,
        [width, height, layers]: [u32; 3],
        levels: u32,
        color: impl Fn(Texel) -> [f32; 4],
    ) -> Self {
        let description = Format::of(format);
        let layout = ImageLayout::new(&ImageShape {
            format: description,
            extent: vk::Extent2D { width, height }.into(),
            levels,
            layers,
            samples: 1,
            tiling: vk::ImageTiling::OPTIMAL,
        });
        // Padding holds NaNs, which must never show.
        let mut memory = vec![0xff; layout.size() as usize];
        let address = memory.as_mut_ptr().expose_provenance() as u64;

        let mut surfaces = Vec::new();
        for plane in 0..description.planes.len() {
            let plane_address = address + layout.plane_offset(plane);
            for level in 0..levels {
                surfaces.push(layout.surface(plane_address, plane, level, 0..layers));
            }
        }
        let image = Self {
            _memory: memory,
            format,
            surfaces,
        };
        if !description.is_compressed() {
            image.paint(color);
        }
        image
    }

    fn paint(&self, color: impl Fn(Texel) -> [f32; 4]) {
        for (index, surface) in (0..).zip(&self.surfaces) {
            for layer in 0..surface.layers {
                for y in 0..surface.height {
                    for x in 0..surface.width {
                        let texel = Texel {
                            surface: index,
                            x,
                            y,
                            layer,
                        };
                        let target = surface.crop([x, y], [1, 1]).slices(layer..layer + 1);
                        // SAFETY: the texel lies in the image's memory.
                        unsafe { transfer::clear(&target, color(texel).map(f32::to_bits)) };
                    }
                }
            }
        }
    }

    pub fn view(&self) -> ViewInfo<'_> {
        ViewInfo {
            format: self.format,
            surfaces: &self.surfaces,
            ..ViewInfo::default()
        }
    }
}

/// What a shader does with a texture and one input.
pub trait Access: Fn(&Builder, Texture, &[Value; 4]) -> [Value; 4] {}
impl<F: Fn(&Builder, Texture, &[Value; 4]) -> [Value; 4]> Access for F {}

/// A view and a sampler, as a shader sees them.
#[derive(Clone, Copy)]
pub struct Scene<'a> {
    pub view: ViewInfo<'a>,
    pub sampler: SamplerInfo,
    pub dim: Dim,
}

impl<'a> Scene<'a> {
    /// The whole image, in two dimensions.
    pub fn new(image: &'a Image, sampler: SamplerInfo) -> Self {
        Self {
            view: image.view(),
            sampler,
            dim: Dim::D2,
        }
    }

    pub fn with_dim(self, dim: Dim) -> Self {
        Self { dim, ..self }
    }

    /// The result of `access` for each input, which must be the same inlined and through a shared routine.
    pub fn run(&self, inputs: &[[f32; 4]], access: impl Access) -> Vec<[f32; 4]> {
        let view = View::new(&self.view);
        let sampler = Sampler::new(&self.sampler);
        let descriptor = Descriptor {
            address: ptr::from_ref(&view).expose_provenance() as u64,
            sampler: ptr::from_ref(&sampler).expose_provenance() as u64,
            view_key: view.key,
            sampler_key: sampler.key,
            size: 0,
        };
        let key = TextureKey {
            view: view.key,
            sampler: sampler.key,
        };

        let [inlined, shared] = [Some(key), None].map(|key| {
            let routine = self.compile(key, inputs.len() as u32, &access);
            let mut words: Vec<[u32; 4]> = bytemuck::cast_slice(inputs).to_vec();
            let data = words.as_mut_ptr().cast_const().cast();
            let params = [ptr::from_ref(&descriptor).cast(), data, data, data];
            // SAFETY: the routine reaches only the view and the checked data.
            unsafe { routine.run(params, 1, &mut Frames::default()) };
            words
        });
        assert_eq!(inlined, shared);
        bytemuck::cast_slice(&inlined).to_vec()
    }

    /// A routine that takes a descriptor and `count` inputs, and replaces each input with its result.
    fn compile(&self, key: Option<TextureKey>, count: u32, access: &impl Access) -> Routine {
        const INPUT_BYTES: u32 = size_of::<[f32; 4]>() as u32;
        let b = Builder::new(settings::get().target);
        let data = b.checked(b.param(1), count * INPUT_BYTES, Memory::Mutable);
        b.for_range(0, count, b.lanes(), |first| {
            let offset = b.mul(b.add(b.lane_index(), first), INPUT_BYTES);
            let texture = Texture {
                image: b.param(0),
                sampler: b.param(0),
                key,
                dim: self.dim,
                arrayed: false,
            };
            let result = access(&b, texture, &b.load_words(data, offset, 4));
            b.store_words(data, offset, &result);
        });
        Routine::compile("test", b.finish())
    }
}

#[track_caller]
pub fn assert_near(found: f32, expected: f64, tolerance: f64, context: impl Debug) {
    assert!(
        (f64::from(found) - expected).abs() <= tolerance,
        "{found} is not {expected} for {context:?}"
    );
}
