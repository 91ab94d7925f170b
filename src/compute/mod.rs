//! Runs dispatches on the thread pool.

use std::sync::atomic::AtomicU32;

use crate::shader::Shader;
use crate::shader::bindings::{BoundSets, PUSH_CONSTANT_BYTES};

pub struct Dispatch<'a> {
    pub shader: &'a Shader,
    pub sets: &'a BoundSets,
    pub push_constants: &'a [u8; PUSH_CONSTANT_BYTES],
    pub base_group: [u32; 3],
    pub groups: [u32; 3],
}

/// Runs every workgroup. It ends early once `cancel` is not zero.
///
/// # Safety
/// The sets, and all that the shader reaches through them, must be alive.
pub unsafe fn dispatch(work: &Dispatch<'_>, cancel: &AtomicU32) {
    todo!()
}
