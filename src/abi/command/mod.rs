//! The entry points of command buffers, and of all that is recorded in them.
//!
//! They take a command's arguments, and give `objects::command` a copy of all that it needs to run
//! later. Only the host's own copies touch the contents of a resource here. The command table says
//! which queue families can record each command.
//!
//! - `bind`: pipelines, shaders, descriptors, push constants and buffers.
//! - `state`: dynamic state.
//! - `lifecycle`: pools, and the allocation, beginning and reset of command buffers.
//! - `rendering`: render pass instances and dynamic rendering.
//! - `draw`: draws, dispatches and conditional rendering.
//! - `transform_feedback`: its buffers and its counters.
//! - `transfer`: copies, blits, resolves and clears.
//! - `legacy_transfer`: their Vulkan 1.0 forms.
//! - `host_copy`: image copies that the host makes at once.
//! - `query`: query pools and their commands.
//! - `event`: events and barriers.
//! - `label`: debug labels.

pub mod bind;
pub mod draw;
pub mod event;
pub mod host_copy;
pub mod label;
pub mod legacy_transfer;
pub mod lifecycle;
pub mod query;
pub mod rendering;
pub mod state;
pub mod transfer;
pub mod transform_feedback;
