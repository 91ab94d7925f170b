//! What a command buffer holds once it is recorded.

use std::ops::Range;
use std::sync::Arc;

use crate::objects::command::query::QueryPool;
use crate::objects::memory::allocation::MemoryRange;
use crate::objects::sync::counter::Point;
use crate::objects::sync::device_sync::Signals;
use crate::raster::{DrawList, Target};
use crate::shader::Shader;
use crate::shader::bindings::{BoundSets, PUSH_CONSTANT_BYTES};
use crate::trace::Label;

const ARENA_CHUNK_WORDS: usize = 4096;

pub enum Groups {
    Direct { base: [u32; 3], count: [u32; 3] },
    Indirect(MemoryRange),
}

pub struct Dispatch {
    pub shader: Arc<Shader>,
    pub sets: BoundSets,
    pub push_constants: [u8; PUSH_CONSTANT_BYTES],
    pub groups: Groups,
    pub pipeline: u64,
}

#[derive(Clone)]
pub struct QuerySlot {
    pub pool: Arc<QueryPool>,
    pub index: u32,
    /// The vertex stream whose primitives it counts.
    pub stream: u32,
}

/// A buffer, or a counter, for each transform feedback binding.
pub type FeedbackRanges = [Option<MemoryRange>; 4];

/// `pipeline` is a handle, kept only to name it when work takes too long.
pub enum Command {
    BeginPass(Box<Target>),
    /// Entries of the recording's draw list.
    Draws {
        range: Range<u32>,
        pipeline: u64,
    },
    Barrier,
    EndPass,
    Dispatch(Box<Dispatch>),
    Execute(Arc<Recording>),
    BeginQuery(QuerySlot),
    EndQuery(QuerySlot),
    /// `mask` holds the bits that are valid on the queue family.
    Timestamp {
        slot: QuerySlot,
        mask: u64,
    },
    /// Draws and dispatches are skipped if the word is zero, or, when inverted, if it is not.
    BeginCondition {
        word: MemoryRange,
        inverted: bool,
    },
    EndCondition,
    /// The buffers, and the counters that say where to resume.
    BeginFeedback(Box<[FeedbackRanges; 2]>),
    EndFeedback(Box<FeedbackRanges>),
    Wait(Vec<Point>),
    Label(Label),
    /// A command that neither needs nor changes the state of execution, such as a copy.
    Run(Box<dyn Fn(&Signals) + Send + Sync>),
}

#[derive(Default)]
pub struct Recording {
    pub commands: Vec<Command>,
    pub draws: DrawList,
    /// Dynamic offsets and pushed descriptors. A chunk never grows past its capacity, so nothing in it moves.
    arena: Vec<Vec<u32>>,
}

impl Recording {
    /// Empties the recording, and keeps most of its memory.
    pub fn reset(&mut self) {
        self.commands.clear();
        self.draws.reset();
        self.arena.drain(..self.arena.len().saturating_sub(1));
        self.arena.iter_mut().for_each(Vec::clear);
    }

    /// Copies words to an address that is good until the recording is reset.
    pub fn keep(&mut self, words: impl ExactSizeIterator<Item = u32>) -> u64 {
        let last = self.arena.last();
        if last.is_none_or(|chunk| chunk.capacity() - chunk.len() < words.len()) {
            let capacity = last.map_or(ARENA_CHUNK_WORDS, |chunk| 2 * chunk.capacity());
            self.arena
                .push(Vec::with_capacity(capacity.max(words.len())));
        }
        let index = self.arena.len() - 1;
        let chunk = &mut self.arena[index];
        let start = chunk.len();
        chunk.extend(words);
        chunk[start..].as_ptr().expose_provenance() as u64
    }
}
