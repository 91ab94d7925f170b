//! The one draw state that pipelines and dynamic-state commands both fill.

use std::ops::{Deref, DerefMut};

use ash::vk;

use super::program::Program;
use crate::ids::typed_id;
use crate::shader::bindings::{BoundSets, PUSH_CONSTANT_BYTES};
use crate::shader::state::{MAX_VERTEX_BINDINGS, MAX_VIEWPORTS, Parameters, VertexBuffer};

typed_id! {
    /// A draw list's copy of a [`Program`].
    pub struct ProgramId;
}
typed_id! {
    /// A draw list's copy of some [`Parameters`].
    pub struct ParametersId;
}
typed_id! {
    /// A draw list's copy of some [`BoundSets`].
    pub struct SetsId;
}

/// Where a draw list's copy of an array starts. Such copies vary in length, and lie end to end.
pub type ArrayStart = u32;

/// A state serves one [`DrawList`](super::DrawList), and starts afresh when that is reset.
#[derive(Clone, Default)]
pub struct DrawState {
    pub program: Tracked<Program, ProgramId>,
    pub parameters: Tracked<Parameters, ParametersId>,
    pub viewports: Tracked<Viewports, ArrayStart>,
    pub vertex_buffers: Tracked<[VertexBuffer; MAX_VERTEX_BINDINGS], ArrayStart>,
    pub index_buffer: IndexBuffer,
    pub sets: Tracked<BoundSets, SetsId>,
    pub push_constants: Tracked<PushConstants, ArrayStart>,
}

/// A part of the state that a draw list copies only after it was changed. Any mutable access
/// counts as a change.
#[derive(Clone, Debug, Default)]
pub struct Tracked<T, Id> {
    value: T,
    /// The list's copy, while that is current.
    pub(super) saved: Option<Id>,
}

impl<T, Id: Copy> Tracked<T, Id> {
    /// The list's current copy, which `copy` makes if there is none.
    pub(super) fn save(&mut self, copy: impl FnOnce(&T) -> Id) -> Id {
        *self.saved.get_or_insert_with(|| copy(&self.value))
    }
}

impl<T, Id> Deref for Tracked<T, Id> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.value
    }
}

impl<T, Id> DerefMut for Tracked<T, Id> {
    fn deref_mut(&mut self) -> &mut T {
        self.saved = None;
        &mut self.value
    }
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Viewports {
    pub count: u32,
    pub viewports: [vk::Viewport; MAX_VIEWPORTS],
    pub scissors: [vk::Rect2D; MAX_VIEWPORTS],
}

impl Viewports {
    /// How many a draw has. There is always at least one.
    pub(super) fn used(&self) -> usize {
        (self.count as usize).clamp(1, MAX_VIEWPORTS)
    }
}

#[derive(Clone, Copy, Debug, Default)]
pub struct IndexBuffer {
    pub address: u64,
    /// In bytes.
    pub size: u64,
    /// 1, 2 or 4.
    pub index_bytes: u32,
}

/// The push constants, and how far they have been written.
#[derive(Clone, Debug)]
pub struct PushConstants {
    bytes: [u8; PUSH_CONSTANT_BYTES],
    used: usize,
}

impl Default for PushConstants {
    fn default() -> Self {
        Self {
            bytes: [0; PUSH_CONSTANT_BYTES],
            used: 0,
        }
    }
}

impl PushConstants {
    pub fn write(&mut self, offset: usize, bytes: &[u8]) {
        let end = offset + bytes.len();
        self.bytes[offset..end].copy_from_slice(bytes);
        self.used = self.used.max(end);
    }

    pub fn all(&self) -> &[u8; PUSH_CONSTANT_BYTES] {
        &self.bytes
    }

    pub(super) fn written(&self) -> &[u8] {
        &self.bytes[..self.used]
    }
}
