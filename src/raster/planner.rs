//! Cuts a pass into jobs for the front end: large draws are split, and small ones are grouped.

use std::ops::Range;

use super::assemble::{Cut, Indices, Topology};
use super::list::{Draw, DrawCall, DrawRange, Entry, Indirect, LEAST_WEIGHT};
use super::target::Span;
use super::widen::StippleCounters;

/// The primitives of one job.
pub const JOB: u32 = 4096;

/// Some instances of some primitives of one draw.
#[derive(Clone)]
pub struct Part<'a> {
    pub draw: Draw<'a>,
    pub range: DrawRange,
    pub indices: Indices<'a>,
    pub draw_index: u32,
    pub cut: Cut,
    /// Counted from the draw's first.
    pub instances: Range<u32>,
}

impl<'a> Part<'a> {
    /// The whole of one of a call's draws.
    ///
    /// # Safety
    /// The buffers that the call names must be alive.
    pub unsafe fn whole(draw: Draw<'a>, draw_index: u32) -> Self {
        // SAFETY: as the caller promises.
        let (range, indexed) = unsafe {
            match draw.call() {
                DrawCall::Direct(range) => (range, false),
                DrawCall::Indexed(range) => (range, true),
                DrawCall::ByteCount {
                    range,
                    counter_address,
                    skipped,
                    stride,
                } => (
                    DrawRange {
                        count: read_word(counter_address).saturating_sub(skipped) / stride.max(1),
                        ..range
                    },
                    false,
                ),
                DrawCall::Indirect(indirect) => (indirect.read(draw_index, false), false),
                DrawCall::IndexedIndirect(indirect) => (indirect.read(draw_index, true), true),
            }
        };
        // SAFETY: as the caller promises.
        let indices = unsafe { Indices::of(draw, &range, indexed) };
        Self {
            draw,
            range,
            indices,
            draw_index,
            cut: Cut::first(range.count),
            instances: 0..range.instances,
        }
    }
}

impl Indirect {
    /// # Safety
    /// The buffer must be alive.
    unsafe fn read(&self, draw_index: u32, indexed: bool) -> DrawRange {
        let word = |n: u64| {
            let offset = u64::from(draw_index) * u64::from(self.stride) + 4 * n;
            if offset + 4 <= self.size {
                // SAFETY: the word lies within the buffer, which the caller keeps alive.
                unsafe { read_word(self.address + offset) }
            } else {
                0
            }
        };
        let (vertex_offset, first_instance) = if indexed {
            (word(3) as i32, word(4))
        } else {
            (0, word(3))
        };
        DrawRange {
            count: word(0),
            instances: word(1),
            first: word(2),
            vertex_offset,
            first_instance,
        }
    }
}

/// # Safety
/// The word must be readable.
unsafe fn read_word(address: u64) -> u32 {
    // SAFETY: as the caller promises.
    unsafe { std::ptr::with_exposed_provenance::<u32>(address as usize).read_unaligned() }
}

pub enum Task<'a> {
    /// Clears and small direct draws.
    Entries(&'a Span<'a>, Range<u32>),
    Part(Part<'a>),
}

impl Task<'_> {
    pub fn is_stippled_part(&self) -> bool {
        matches!(self, Task::Part(part) if part.draw.program().raster.line_stipple)
    }
}

pub struct Planner<'a> {
    spans: &'a [Span<'a>],
    /// The entries that are left of the first span.
    entries: Range<u32>,
    /// What is left of a call that holds several draws.
    call: Option<(Draw<'a>, Range<u32>)>,
    /// The next part of a draw that is being split.
    part: Option<Part<'a>>,
    /// How many views each draw is run for.
    views: u32,
    scratch: Vec<u32>,
    /// As the last job with a stippled part left them.
    pub stipple: StippleCounters,
}

impl<'a> Planner<'a> {
    /// # Safety
    /// The buffers that the draws name must outlive the planner and its tasks.
    pub unsafe fn new(spans: &'a [Span<'a>], views: u32) -> Self {
        let entries = spans.first().map_or(0..0, |span| span.range.clone());
        Self {
            spans,
            entries,
            call: None,
            part: None,
            views,
            scratch: Vec::new(),
            stipple: Default::default(),
        }
    }

    pub fn is_done(&self) -> bool {
        self.spans.is_empty()
    }

    /// Roughly how many jobs there are, up to `most`.
    pub fn estimate(spans: &[Span<'_>], most: usize) -> usize {
        let weights = spans.iter().flat_map(|span| {
            &span.list.weights()[span.range.start as usize..span.range.end as usize]
        });
        let totals = weights.scan(0, |total, &weight| {
            (*total < most * JOB as usize).then(|| {
                *total += weight as usize;
                *total
            })
        });
        totals.last().unwrap_or(0).div_ceil(JOB as usize).min(most)
    }

    /// Fills `job` with the next tasks. It stays empty if there are none.
    pub fn next_job(&mut self, job: &mut Vec<Task<'a>>) {
        let mut room = (JOB / self.views).max(2 * LEAST_WEIGHT);
        let full = room;
        while let Some(span) = self.spans.first().filter(|_| room > full / 4) {
            if let Some(part) = self.part.take() {
                let (now, weight) = self.split(part, full);
                room = room.saturating_sub(weight);
                job.push(Task::Part(now));
            } else if let Some((draw, indices)) = &mut self.call
                && let Some(index) = indices.next()
            {
                // SAFETY: the planner's maker keeps the buffers alive.
                let part = unsafe { Part::whole(*draw, index) };
                self.part = (part.range.count > 0 && part.range.instances > 0).then_some(part);
            } else if self.entries.is_empty() {
                self.spans = &self.spans[1..];
                self.entries = self.spans.first().map_or(0..0, |span| span.range.clone());
            } else {
                let weights =
                    &span.list.weights()[self.entries.start as usize..self.entries.end as usize];
                let fits = |&&weight: &&u32| {
                    room.checked_sub(weight)
                        .inspect(|&left| room = left)
                        .is_some()
                };
                let (first, small) = (
                    self.entries.start,
                    weights.iter().take_while(fits).count() as u32,
                );
                self.entries.start += small.max(1);
                match span.entry(first) {
                    Entry::Draw(draw) if small == 0 => {
                        self.call = Some((draw, 0..Self::draws(draw.call())))
                    }
                    _ => job.push(Task::Entries(span, first..self.entries.start)),
                }
            }
        }
    }

    fn draws(call: DrawCall) -> u32 {
        let (DrawCall::Indirect(indirect) | DrawCall::IndexedIndirect(indirect)) = call else {
            return 1;
        };
        // SAFETY: the planner's maker keeps the buffers alive.
        indirect
            .count_address
            .map_or(u32::MAX, |address| unsafe { read_word(address) })
            .min(indirect.max_draws)
    }

    /// Takes up to `most` primitives from the front of `part`, and keeps the rest for later.
    fn split(&mut self, mut part: Part<'a>, most: u32) -> (Part<'a>, u32) {
        let topology = Topology::of(part.draw.program());
        let (count, length) = (
            part.range.count,
            (most / topology.amplification).max(1) * topology.step,
        );
        part.cut.places.end = count.min(part.cut.places.start.saturating_add(length));
        let primitives = topology.weight(part.cut.places.len() as u32);
        let instances = if count <= length {
            (most / primitives).max(1)
        } else {
            1
        };
        let now = part.instances.start
            ..part
                .instances
                .end
                .min(part.instances.start.saturating_add(instances));
        self.part = if part.cut.places.end < count {
            Some(Part {
                cut: part
                    .cut
                    .next(count, topology, part.indices, &mut self.scratch),
                ..part.clone()
            })
        } else {
            let instances = now.end..part.instances.end;
            (!instances.is_empty()).then(|| Part {
                cut: Cut::first(count),
                instances,
                ..part.clone()
            })
        };
        let weight = primitives * now.len() as u32 + LEAST_WEIGHT;
        (
            Part {
                instances: now,
                ..part
            },
            weight,
        )
    }
}
