//! The job planner: it splits large draws and groups small ones, so that every job costs about as
//! much as [`JOB_COST`] triangles.
//!
//! ```text
//! entries:  | a | b | clear | c |             large draw d               | e | f |
//! tasks:    |      entries      |  part of d  |  part of d  | part of d  |entries|
//! jobs:     |              job 0              |    job 1    |       job 2        |
//! ```
//!
//! # Phases
//! The planner is a cursor with four levels. It adds tasks to a job until three quarters of the
//! job's room are used, each time from the innermost level that has anything left:
//!
//! 1. The draw that is being split gives its next part: a segment of one instance if the draw is
//!    long, and several whole instances if it is short.
//! 2. The call that is open gives its next draw, to be split. Indirect draws are read here.
//! 3. The span gives as many entries as fit, by the costs that were recorded with them. A draw
//!    that does not fit is opened as a call. An indirect one never fits.
//! 4. The next span begins.
//!
//! # Invariants
//! - Jobs, and the tasks in them, are in the order of drawing: by draw, by instance, and then by
//!   primitive. Binning relies on that to order primitives by the number of their job.
//! - Every primitive of every instance is in exactly one task.
//! - A part is sized for an empty job, and not for the room that is left. So a job may cost nearly
//!   twice as much as is aimed at.
//! - The jobs depend only on the draws and the number of views, never on the threads.

use std::ops::Range;

use super::part::{DrawPart, read_draw_count};
use super::segment::Segment;
use crate::raster::state::{DRAW_OVERHEAD, Draw, Entry, Span, Topology};

/// The cost that a job aims at, counted in triangles, over all its views.
const JOB_COST: u32 = 4096;

/// What one thread of the front end takes at a time.
#[derive(Default)]
pub struct Job<'a> {
    /// Counted from the round's first job.
    pub number: u32,
    pub tasks: Vec<Task<'a>>,
}

pub enum Task<'a> {
    /// Clears and small direct draws.
    Entries(&'a Span<'a>, Range<u32>),
    Part(DrawPart<'a>),
}

impl Job<'_> {
    /// Whether it may hold part of a stippled strip, whose pattern runs on from one job to the next.
    pub fn continues_a_stipple(&self) -> bool {
        self.tasks.iter().any(|task| match task {
            Task::Part(part) => part.draw.program().raster.line_stipple,
            Task::Entries(..) => false,
        })
    }
}

/// Roughly how many jobs some spans make, up to `limit`.
pub fn estimate_count(spans: &[Span<'_>], limit: usize) -> usize {
    let mut total = 0;
    for &cost in spans.iter().flat_map(|span| span.costs(&span.range)) {
        if total >= limit * JOB_COST as usize {
            break;
        }
        total += cost as usize;
    }
    total.div_ceil(JOB_COST as usize).min(limit)
}

pub struct Planner<'a> {
    /// The current span, and those after it.
    spans: &'a [Span<'a>],
    /// The entries that are left of the current span.
    entries: Range<u32>,
    call: Option<OpenCall<'a>>,
    /// What is left of the draw that is being split.
    remainder: Option<DrawPart<'a>>,
    /// How many views each draw is run for.
    views: u32,
    index_scratch: Vec<u32>,
}

/// A call whose draws are taken one at a time.
struct OpenCall<'a> {
    draw: Draw<'a>,
    /// The draws that are left.
    draw_indices: Range<u32>,
}

impl<'a> Planner<'a> {
    /// # Safety
    /// The buffers that the draws name must outlive the planner and its tasks.
    pub unsafe fn new(spans: &'a [Span<'a>], views: u32) -> Self {
        Self {
            spans,
            entries: entries_of_first(spans),
            call: None,
            remainder: None,
            views,
            index_scratch: Vec::new(),
        }
    }

    pub fn is_done(&self) -> bool {
        self.spans.is_empty()
    }

    /// Adds the next tasks to an empty job. It stays empty if there are none.
    pub fn next_job(&mut self, job: &mut Job<'a>) {
        let capacity = (JOB_COST / self.views).max(2 * DRAW_OVERHEAD);
        let mut room = capacity;
        while room > capacity / 4
            && let Some(span) = self.spans.first()
        {
            if let Some(remainder) = self.remainder.take() {
                let (part, cost) = self.split(remainder, capacity);
                room = room.saturating_sub(cost);
                job.tasks.push(Task::Part(part));
            } else if let Some(call) = &mut self.call
                && let Some(draw_index) = call.draw_indices.next()
            {
                // SAFETY: the planner's maker keeps the buffers alive.
                let whole = unsafe { DrawPart::whole(call.draw, draw_index) };
                if whole.range.count > 0 && whole.range.instances > 0 {
                    self.remainder = Some(whole);
                }
            } else if !self.entries.is_empty() {
                self.take_entries(span, &mut room, job);
            } else {
                self.spans = &self.spans[1..];
                self.entries = entries_of_first(self.spans);
            }
        }
    }

    /// Adds as many entries as fit in `room` to the job. If not even one does, a draw is opened as
    /// a call, and a clear is added all the same.
    fn take_entries(&mut self, span: &'a Span<'a>, room: &mut u32, job: &mut Job<'a>) {
        let mut fitting = 0;
        for &cost in span.costs(&self.entries) {
            if cost > *room {
                break;
            }
            *room -= cost;
            fitting += 1;
        }
        let first = self.entries.start;
        let end = first + fitting.max(1);
        self.entries.start = end;
        if fitting == 0
            && let Entry::Draw(draw) = span.entry(first)
        {
            // SAFETY: the planner's maker keeps the buffers alive.
            let draw_indices = 0..unsafe { read_draw_count(draw.call()) };
            self.call = Some(OpenCall { draw, draw_indices });
        } else {
            job.tasks.push(Task::Entries(span, first..end));
        }
    }

    /// Takes a part that costs about `max_cost` from the front of `remainder`, and keeps the rest
    /// for later. It gives the part and its cost.
    fn split(&mut self, remainder: DrawPart<'a>, max_cost: u32) -> (DrawPart<'a>, u32) {
        let topology = Topology::of(remainder.draw.program());
        let draw_length = remainder.range.count;
        let max_length = (max_cost / topology.amplification).max(1) * topology.step;

        let mut part = remainder.clone();
        let positions = &mut part.segment.positions;
        positions.end = draw_length.min(positions.start.saturating_add(max_length));
        let instance_cost = topology.cost(positions.len() as u32);

        // Only whole instances share a part, or primitives would be drawn out of order.
        let max_instances = if draw_length <= max_length {
            (max_cost / instance_cost).max(1)
        } else {
            1
        };
        let instance_limit = part.instances.start.saturating_add(max_instances);
        part.instances.end = part.instances.end.min(instance_limit);

        self.remainder = self.rest_after(&part, remainder, topology);
        let cost = instance_cost * part.instances.len() as u32 + DRAW_OVERHEAD;
        (part, cost)
    }

    /// What is left of `rest` once `taken` has gone from its front.
    fn rest_after(
        &mut self,
        taken: &DrawPart<'a>,
        mut rest: DrawPart<'a>,
        topology: Topology,
    ) -> Option<DrawPart<'a>> {
        let draw_length = rest.range.count;
        let segment = &taken.segment;
        if segment.positions.end < draw_length {
            // The same instance goes on.
            let scratch = &mut self.index_scratch;
            rest.segment = segment.next(draw_length, topology, rest.indices, scratch);
            return Some(rest);
        }
        rest.segment = Segment::first(draw_length);
        rest.instances.start = taken.instances.end;
        if rest.instances.is_empty() {
            return None;
        }
        Some(rest)
    }
}

fn entries_of_first(spans: &[Span<'_>]) -> Range<u32> {
    spans.first().map_or(0..0, |span| span.range.clone())
}
