//! Pipelines and pipeline libraries.

use std::sync::Arc;

use ash::vk;

use super::state::GraphicsState;
use super::state_table::{State, StateSet};
use crate::shader::Shader;

pub enum Pipeline {
    Compute(Arc<Shader>),
    Graphics(Box<GraphicsPipeline>),
}

/// A whole graphics pipeline, or a library with some of its parts.
pub struct GraphicsPipeline {
    pub state: GraphicsState,
    pub parts: vk::GraphicsPipelineLibraryFlagsEXT,
    /// The states of `parts` that binding it leaves alone: commands set them, or it does not
    /// include them.
    pub dynamic: StateSet,
}

impl GraphicsPipeline {
    /// Whether rasterizer discard is off, or a command may turn it off.
    pub fn may_rasterize(&self) -> bool {
        !self.state.draw.program.raster.discard || self.dynamic.contains(State::Discard)
    }

    /// Adds the parts that a library has.
    pub fn link(&mut self, library: &Self) {
        self.state
            .copy_from(&library.state, StateSet::of_parts(library.parts));
        self.parts |= library.parts;
        self.dynamic |= library.dynamic;
    }
}
