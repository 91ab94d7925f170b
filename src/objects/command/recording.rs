//! What a command buffer holds once it is recorded.

use std::ops::Range;
use std::sync::Arc;

use ash::prelude::VkResult;
use ash::vk;

use super::query::QuerySlot;
use crate::objects::capabilities::limits::MAX_TRANSFORM_FEEDBACK_BUFFERS;
use crate::objects::memory::MemoryRange;
use crate::objects::sync::{DeviceSync, SyncPoint};
use crate::raster::{DrawList, RenderTarget};
use crate::shader::Shader;
use crate::shader::bindings::{BoundSets, PUSH_CONSTANT_BYTES};
use crate::trace::Label;

/// The handle of a pipeline or a shader object, kept only to name it when work takes too long.
pub type PipelineHandle = u64;

/// The workgroups of a dispatch.
pub enum Groups {
    Direct { base: [u32; 3], count: [u32; 3] },
    Indirect(MemoryRange),
}

pub struct Dispatch {
    pub shader: Arc<Shader>,
    pub sets: BoundSets,
    pub push_constants: [u8; PUSH_CONSTANT_BYTES],
    pub groups: Groups,
    pub pipeline: PipelineHandle,
}

/// A buffer, or a counter, for each transform feedback binding.
pub type FeedbackRanges = [Option<MemoryRange>; MAX_TRANSFORM_FEEDBACK_BUFFERS];

pub struct FeedbackBindings {
    pub buffers: FeedbackRanges,
    /// Each holds the byte offset at which its buffer resumes.
    pub counters: FeedbackRanges,
}

pub enum Command {
    BeginPass(Box<RenderTarget>),
    /// Entries of the recording's draw list.
    Draws {
        range: Range<u32>,
        pipeline: PipelineHandle,
    },
    Barrier,
    EndPass,
    Dispatch(Box<Dispatch>),
    /// Runs a secondary command buffer.
    Execute(Arc<Recording>),
    BeginQuery(QuerySlot),
    EndQuery(QuerySlot),
    /// `mask` holds the bits that are valid on the queue family.
    Timestamp {
        slot: QuerySlot,
        mask: u64,
    },
    /// Draws and dispatches are skipped if the predicate is zero, or, when inverted, if it is not.
    BeginCondition {
        predicate: MemoryRange,
        inverted: bool,
    },
    EndCondition,
    BeginFeedback(Box<FeedbackBindings>),
    /// With the counters that get each buffer's offset.
    EndFeedback(Box<FeedbackRanges>),
    /// Waits for events.
    Wait(Vec<SyncPoint>),
    Label(Label),
    /// A command that neither needs nor changes the state of execution, such as a copy.
    Call(Box<dyn Fn(&DeviceSync) + Send + Sync>),
}

#[derive(Default)]
pub struct Recording {
    pub(super) commands: Vec<Command>,
    pub(super) draws: DrawList,
    /// Dynamic offsets and pushed descriptors.
    pub(super) arena: WordArena,
}

impl Recording {
    /// Empties the recording, and keeps most of its memory.
    pub(super) fn reset(&mut self) {
        self.commands.clear();
        self.draws.reset();
        self.arena.reset();
    }
}

/// Words that shaders reach by address. A chunk never grows past its capacity, so nothing in it
/// moves.
#[derive(Default)]
pub(super) struct WordArena {
    chunks: Vec<Vec<u32>>,
}

impl WordArena {
    const FIRST_CHUNK_WORDS: usize = 4096;

    /// Copies words to an address that is good until the arena is reset.
    pub fn store(&mut self, words: impl ExactSizeIterator<Item = u32>) -> VkResult<u64> {
        let chunk = self.chunk_with_room_for(words.len())?;
        let start = chunk.len();
        chunk.extend(words);
        Ok(chunk[start..].as_ptr().expose_provenance() as u64)
    }

    fn chunk_with_room_for(&mut self, word_count: usize) -> VkResult<&mut Vec<u32>> {
        let new_capacity = match self.chunks.last() {
            Some(last) if last.capacity() - last.len() >= word_count => None,
            Some(last) => Some(2 * last.capacity()),
            None => Some(Self::FIRST_CHUNK_WORDS),
        };
        if let Some(capacity) = new_capacity {
            let mut chunk = Vec::new();
            chunk
                .try_reserve_exact(capacity.max(word_count))
                .map_err(|_| vk::Result::ERROR_OUT_OF_HOST_MEMORY)?;
            self.chunks.push(chunk);
        }
        Ok(self.chunks.last_mut().expect("there is a chunk"))
    }

    /// Keeps the memory of the last chunk, which is the largest.
    fn reset(&mut self) {
        if let Some(mut last) = self.chunks.pop() {
            last.clear();
            self.chunks.clear();
            self.chunks.push(last);
        }
    }
}
