//! What the fragment routine is specialised on, and what it is called with.

use ash::vk;
use smallvec::SmallVec;

use super::color::ColorOutput;
use crate::shader::Shader;
use crate::shader::fixed::lines::Lines;
use crate::shader::fixed::rasterize::depth_stencil::Tests;
use crate::shader::fixed::tile::{ATTACHMENTS, Planes};
use crate::shader::fixed::vertex_record::Varyings;
use crate::shader::state::MultisampleState;
use crate::shader::variants::Textures;

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Key {
    pub varyings: Varyings,
    pub colors: SmallVec<[ColorOutput; 2]>,
    /// The attachments that are read from the tile if the shader has them as inputs, each with its index in
    /// [`Args::attachments`].
    pub inputs: Vec<(usize, Planes)>,
    pub lines: Lines,
    pub logic_op: Option<vk::LogicOp>,
    pub multisample: MultisampleState,
    /// The tests that follow the shader.
    pub tests: Tests,
    /// Whether the routine counts the samples that pass, for an occlusion query.
    pub counts_samples: bool,
    pub textures: Textures,
}

impl Key {
    /// How many consecutive samples of a pixel share one run of the shader.
    pub fn samples_per_invocation(&self, shader: &Shader) -> u32 {
        if shader.interface.per_sample {
            1
        } else {
            self.multisample.samples / self.multisample.invocations
        }
    }
}

/// What fills a vector.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Packing {
    /// One `BlockRecord`.
    Blocks,
    /// A `QuadRecord` for each four lanes. Their triangles lie in one aligned vector of the batch.
    Quads,
}

#[repr(C)]
pub struct Args {
    /// As the [`Packing`] says, with room for a vector to be read from the last one.
    pub records: *const u32,
    /// The samples that each record covers, if there are several.
    pub sample_lanes: *const u8,
    /// The batch's columns of varyings.
    pub varyings: *const u32,
    /// Receives the number of samples that pass, if the key asks for it.
    pub passed: *mut u32,
    /// The address of each attachment's first texel.
    pub attachments: *const [u64; ATTACHMENTS],
    /// How many records there are.
    pub count: u32,
    /// The tile's first pixel.
    pub origin: [i32; 2],
    pub layer: u32,
    pub view: u32,
}
