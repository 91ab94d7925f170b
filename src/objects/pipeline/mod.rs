//! Shaders, graphics state, pipelines and the pipeline cache.
//!
//! It takes SPIR-V, fixed-function state, and cache data from outside the process, which it checks.
//! It gives the shaders and the draw state that command buffers bind. It compiles no machine code:
//! that waits for the first draw or dispatch.
//!
//! - `serialize`: the checksummed form of cache data and shader binaries.
//! - `shader`: shader modules, stages and shader objects.
//! - `state`: the graphics state, and how it becomes the state of a draw.
//! - `state_table`: the pieces in which that state is static or dynamic, and copying them.
//! - `object`: `VkPipeline`, and the linking of libraries.
//! - `cache`: sharing shaders between pipelines, and their machine code between processes.
//! - `loader`: turning a stage into a shader, through that cache.

mod cache;
mod loader;
mod object;
pub(super) mod serialize;
mod shader;
mod state;
mod state_table;

pub use cache::{CacheData, LiveShaders, PipelineCache};
pub use loader::ShaderLoader;
pub use object::{GraphicsPipeline, Pipeline};
pub use shader::{ShaderModule, ShaderObject, ShaderStage, spirv_words, supported_stages};
pub use state::GraphicsState;
pub(crate) use state::set_if_changed;
pub use state_table::{State, StateSet};
