//! A small lit and textured picture, whose time is all in getting ready to draw it.

use ash::vk;
use scoria_client::mesh::{self, Instances};
use scoria_client::{Gpu, Graphics, Pass, Result, Set};

use super::shader;
use super::world;

pub const SIZE: [u32; 2] = [64, 64];
/// How many pipelines a run creates.
pub const VARIANTS: u32 = 9;

pub struct FirstPixel<'a> {
    gpu: &'a Gpu,
    pass: Pass,
    sets: [Set; 1],
    floor: Instances,
    vertex: Vec<u32>,
    fragment: Vec<u32>,
}

impl<'a> FirstPixel<'a> {
    pub fn new(gpu: &'a Gpu) -> Result<FirstPixel<'a>> {
        Ok(FirstPixel {
            gpu,
            pass: world::forward_pass(gpu, SIZE)?,
            sets: [gpu.set(&[world::wall(gpu, 1, 128)?, world::lamps(gpu)?])?],
            floor: world::floor(gpu)?,
            vertex: shader(&["instance.vert"])?,
            fragment: shader(&["surface.glsl", "lights.frag"])?,
        })
    }

    /// Creates a pipeline and draws with it. Each `variant` has its own specialisation constant.
    pub fn draw(&self, variant: u32, cache: vk::PipelineCache) -> Result {
        let constants = &[(1.0 + variant as f32 / 16.0).to_bits()];
        let base = mesh::instanced(&self.pass, &self.vertex, &self.fragment);
        let pipeline = self.gpu.graphics(&Graphics {
            constants,
            cache,
            sets: &self.sets,
            ..base
        })?;
        self.gpu.run(|commands| {
            commands.render(&self.pass, |commands| {
                world::draw_all(
                    commands,
                    pipeline,
                    &self.sets,
                    &world::camera(SIZE),
                    &[self.floor],
                );
            });
        })
    }

    pub fn read(&self) -> Result<Vec<u32>> {
        self.gpu.download(self.pass.first_image())
    }
}
