//! Plays a draw list back.

use std::ops::Range;
use std::sync::atomic::{AtomicU32, AtomicU64, Ordering};

use ash::vk;

use super::call::{Clear, DrawCall};
use super::draw_state::IndexBuffer;
use super::list::{DrawList, RecordedDraw, RecordedEntry, ViewportScissor};
use super::program::Program;
use super::queries::{Feedback, STREAMS, Statistics, StreamCounters};
use crate::shader::bindings::BoundSets;
use crate::shader::fixed::Environment;
use crate::shader::state::{Parameters, VertexBuffer};

/// Consecutive entries of a draw list, and the queries that are active over them.
#[derive(Clone)]
pub struct Span<'a> {
    pub list: &'a DrawList,
    pub range: Range<u32>,
    /// Grows by the samples that pass the depth and stencil tests.
    pub occlusion: Option<&'a AtomicU64>,
    pub statistics: Option<&'a Statistics>,
    /// Where transform feedback goes, if it is active.
    pub feedback: Option<&'a Feedback>,
    pub streams: [StreamCounters<'a>; STREAMS],
}

pub enum Entry<'a> {
    Draw(Draw<'a>),
    Clear(&'a Clear),
}

impl<'a> Span<'a> {
    /// One entry, by its index in the whole list.
    pub fn entry(&'a self, index: u32) -> Entry<'a> {
        match &self.list.entries[index as usize] {
            RecordedEntry::Draw(recorded) => Entry::Draw(Draw {
                span: self,
                recorded,
            }),
            RecordedEntry::Clear(clear) => Entry::Clear(clear),
        }
    }

    /// Roughly the work that each of some entries gives the front end, counted in triangles.
    pub fn costs(&self, entries: &Range<u32>) -> &'a [u32] {
        &self.list.costs[entries.start as usize..entries.end as usize]
    }

    /// Whether a query counts the primitives of any stream.
    pub fn counts_primitives(&self) -> bool {
        self.streams
            .iter()
            .any(|stream| stream.needed.is_some() || stream.generated.is_some())
    }
}

/// A recorded draw that is being run.
#[derive(Clone, Copy)]
pub struct Draw<'a> {
    pub span: &'a Span<'a>,
    recorded: &'a RecordedDraw,
}

/// Draws are compared by identity.
impl PartialEq for Draw<'_> {
    fn eq(&self, other: &Self) -> bool {
        std::ptr::eq(self.span, other.span) && std::ptr::eq(self.recorded, other.recorded)
    }
}

impl<'a> Draw<'a> {
    pub fn call(self) -> DrawCall {
        self.recorded.call
    }

    pub fn index_buffer(self) -> IndexBuffer {
        self.recorded.index_buffer
    }

    pub fn program(self) -> &'a Program {
        &self.span.list.programs[self.recorded.program].program
    }

    pub fn parameters(self) -> &'a Parameters {
        &self.span.list.parameters[self.recorded.parameters]
    }

    /// There is at least one.
    pub fn viewports(self) -> &'a [ViewportScissor] {
        let start = self.recorded.viewports as usize;
        &self.span.list.viewports[start..][..self.recorded.viewport_count as usize]
    }

    /// At least as many as the program reads.
    pub fn vertex_buffers(self) -> &'a [VertexBuffer] {
        let start = self.recorded.vertex_buffers as usize;
        &self.span.list.vertex_buffers[start..]
    }

    pub fn sets(self) -> &'a BoundSets {
        &self.span.list.sets[self.recorded.sets]
    }

    /// What each of the draw's shaders is given.
    pub fn environment(self, cancel: &AtomicU32) -> Environment {
        let start = self.recorded.push_constants as usize;
        let push_constants = &self.span.list.push_constants[start..];
        Environment::new(self.sets(), push_constants.as_ptr(), cancel)
    }

    /// Adds to one of the pipeline statistics. `amount` is called only if they are being gathered.
    pub fn count(self, statistic: vk::QueryPipelineStatisticFlags, amount: impl FnOnce() -> u64) {
        if let Some(counters) = self.span.statistics {
            let bit = statistic.as_raw().trailing_zeros() as usize;
            counters[bit].fetch_add(amount(), Ordering::Relaxed);
        }
    }
}
