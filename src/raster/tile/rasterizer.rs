//! The rasterizer: from a tile's triangles to records of the samples that they cover.
//!
//! ```text
//!           stage             set up            cover and test          queue
//! runs ---> up to 128 ------> a column for ---> a record for each ----> until it is full,
//!           triangles of      each fact, in     block that a triangle   and then to
//!           one draw          a slab            covers part of          `shading.rs`
//!
//! slabs:    | batch 0 .. | batch 1 . | batch 2 | batch 3 ... |         | ...
//!           0                                 128                     256 slots
//! ```
//!
//! # Phases
//! 1. Triangles are *staged* until the draw or the viewport changes, or the slab has no more room.
//!    Their vertex records are prefetched meanwhile. They then make a *batch*.
//! 2. The setup routine finds the batch's edge functions and slopes, a vector of triangles at a
//!    time. Each triangle has a *slot* in the columns of a *slab*.
//! 3. The coverage routine tests samples against the edges, and runs the early depth and stencil
//!    tests. It leaves a record for each block in which a sample passes.
//! 4. The batch joins the queue, unless it has nothing to shade.
//!
//! # Invariants
//! - Batches are tested in the order of drawing, and shaded in it too.
//! - A batch starts on a whole vector of slots, and lies within one slab.
//! - There is always room for the records of one more batch, even if each triangle fills the tile.
//! - Nothing is staged or queued during a clear, or between tiles.

use std::ops::Range;
use std::sync::atomic::Ordering;

use ash::vk::QueryPipelineStatisticFlags as Statistic;

use super::attachments::{Tile, WHOLE_TILE};
use super::quads::QuadRecords;
use super::records::{BlockRecords, MAX_BLOCKS};
use crate::jit::Frames;
use crate::jit::ir::MAX_LANES;
use crate::raster::aligned::AlignedWords;
use crate::raster::arena::{Arena, RecordOffset};
use crate::raster::binning::{BinnedDraw, Command, Merge};
use crate::raster::link::FragmentStage;
use crate::raster::rect::Rect;
use crate::settings;
use crate::shader::fixed::setup::{self, BACK_FACING, Column, DepthBias, Triangle};
use crate::shader::fixed::tile::{COLUMN_WORDS, MAX_BATCH_TRIANGLES, MAX_SAMPLES, SampleLanes};
use crate::shader::fixed::{coverage, params};

/// The setup columns of up to [`MAX_BATCH_TRIANGLES`] triangles make a slab, and the queue has this many.
const SLABS: usize = 8;
const SLAB_WORDS: usize = Column::count(MAX_SAMPLES) * COLUMN_WORDS;
const QUEUE_SLOTS: usize = SLABS * MAX_BATCH_TRIANGLES;
/// The queue is shaded once it has this many records.
const QUEUE_RECORDS: usize = 8192;
const MAX_RECORDS: usize = QUEUE_RECORDS + MAX_BATCH_TRIANGLES * MAX_BLOCKS + 2 * MAX_LANES;
const SAMPLE_LANES_WORDS: usize = size_of::<SampleLanes>() / size_of::<u32>();

/// A thread's working memory, which it keeps from one pass to the next.
#[derive(Default)]
pub struct Scratch {
    slabs: AlignedWords,
    records: AlignedWords,
    sample_lanes: AlignedWords,
    varyings: AlignedWords,
    quads: QuadRecords,
    frames: Frames,
}

/// A batch that waits to be shaded.
pub(super) struct QueuedBatch<'r, 'a> {
    pub binned: &'r BinnedDraw<'a>,
    pub stage: &'r FragmentStage<'a>,
    /// The slot of its first triangle.
    pub slot: usize,
    pub triangles: usize,
    pub records: Range<usize>,
}

/// Draws one thread's tiles in a round. `shading.rs` holds more of its methods.
pub struct Rasterizer<'r, 'a> {
    pub(super) arena: &'r Arena,
    /// The lanes of a vector.
    pub(super) lanes: usize,
    pub frames: &'r mut Frames,

    /// The next batch, with room for a spare vector.
    staged: [Triangle; MAX_BATCH_TRIANGLES + MAX_LANES],
    staged_count: usize,
    /// Its draw, unless it is empty.
    staged_draw: Option<&'r BinnedDraw<'a>>,

    pub(super) queue: Vec<QueuedBatch<'r, 'a>>,
    slabs: &'r mut [u32],
    pub(super) slots_used: usize,
    pub(super) blocks: BlockRecords<'r>,
    pub(super) records_used: usize,

    /// The columns of varyings of the batch that is being shaded.
    pub(super) varyings: &'r mut AlignedWords,
    /// Its quads, if it is shaded by quads.
    pub(super) quads: &'r mut QuadRecords,
}

impl<'r, 'a> Rasterizer<'r, 'a> {
    pub fn new(arena: &'r Arena, scratch: &'r mut Scratch) -> Self {
        let sample_words = SAMPLE_LANES_WORDS * MAX_RECORDS;
        let blocks = BlockRecords {
            records: scratch.records.at_least(MAX_RECORDS),
            sample_lanes: bytemuck::cast_slice_mut(scratch.sample_lanes.at_least(sample_words)),
        };
        Self {
            arena,
            lanes: settings::get().target.lanes as usize,
            frames: &mut scratch.frames,
            staged: [Triangle::default(); _],
            staged_count: 0,
            staged_draw: None,
            queue: Vec::new(),
            slabs: scratch.slabs.at_least(SLABS * SLAB_WORDS),
            slots_used: 0,
            blocks,
            records_used: 0,
            varyings: &mut scratch.varyings,
            quads: &mut scratch.quads,
        }
    }

    /// Draws all that a round has binned for a tile.
    pub fn draw(&mut self, tile: &mut Tile<'_, '_>, runs: Merge<'r, 'a>) {
        for run in runs {
            match run.command {
                Command::Draw(binned) if run.coarse => {
                    for triangle in run.triangles {
                        if self.may_touch(tile, binned, triangle) {
                            self.stage(tile, binned, &[*triangle]);
                        }
                    }
                }
                Command::Draw(binned) => self.stage(tile, binned, run.triangles),
                Command::Clear(clear) => {
                    self.flush(tile);
                    tile.clear(clear);
                }
            }
        }
        self.flush(tile);
    }

    /// Finishes all the triangles that are staged or queued.
    #[inline]
    fn flush(&mut self, tile: &mut Tile<'_, '_>) {
        self.rasterize_staged(tile);
        self.shade_queue(tile);
    }

    /// Whether a triangle's bounding box meets the tile.
    #[inline]
    fn may_touch(&self, tile: &Tile<'_, '_>, binned: &BinnedDraw<'_>, triangle: &Triangle) -> bool {
        let position = |offset: u32| self.arena.position(RecordOffset(offset & !BACK_FACING));
        let bounds = Rect::of_triangle(triangle.vertices.map(position), binned.linked.sample_reach);
        let in_tile = bounds.relative_to(tile.origin).intersect(tile.area);
        !in_tile.is_empty()
    }

    /// Adds triangles to the next batch, and rasterizes that whenever it is full.
    fn stage(
        &mut self,
        tile: &mut Tile<'_, '_>,
        binned: &'r BinnedDraw<'a>,
        mut triangles: &[Triangle],
    ) {
        if let Some(staged) = self.staged_draw
            && (staged.draw != binned.draw || staged.viewport != binned.viewport)
        {
            self.rasterize_staged(tile);
        }
        while !triangles.is_empty() {
            let room_in_slab =
                MAX_BATCH_TRIANGLES - self.slots_used % MAX_BATCH_TRIANGLES - self.staged_count;
            let (taken, rest) = triangles.split_at(room_in_slab.min(triangles.len()));
            triangles = rest;
            for triangle in taken {
                for offset in triangle.vertices {
                    self.arena.prefetch(RecordOffset(offset));
                }
            }
            self.staged[self.staged_count..][..taken.len()].copy_from_slice(taken);
            self.staged_count += taken.len();
            self.staged_draw = Some(binned);
            if taken.len() == room_in_slab {
                self.rasterize_staged(tile);
            }
        }
    }

    /// Sets up and tests the staged triangles, and queues them.
    fn rasterize_staged(&mut self, tile: &mut Tile<'_, '_>) {
        let triangles = std::mem::take(&mut self.staged_count);
        let Some(binned) = self.staged_draw.take() else {
            return;
        };
        let linked = &binned.linked;
        let scissor = linked
            .scissor(binned.viewport_scissor(), tile.pass.area)
            .relative_to(tile.origin)
            .intersect(WHOLE_TILE);
        if scissor.is_empty() || tile.pass.is_cancelled() {
            return;
        }
        tile.prepare(linked.reads, linked.writes);
        let records = self.set_up_and_cover(tile, binned, triangles, scissor);
        self.count_passed_samples(binned, records.clone());
        if let Some(stage) = &linked.fragment
            && !records.is_empty()
        {
            let batch = QueuedBatch {
                binned,
                stage,
                slot: self.slots_used,
                triangles,
                records,
            };
            self.count_invocations(&batch);
            self.enqueue(tile, batch);
        }
    }

    /// Runs the two routines on the staged triangles, into the next free slots and records. It
    /// gives the range of the records.
    #[inline]
    fn set_up_and_cover(
        &mut self,
        tile: &mut Tile<'_, '_>,
        binned: &BinnedDraw<'_>,
        triangles: usize,
        scissor: Rect,
    ) -> Range<usize> {
        let linked = &binned.linked;
        // Setup reads whole vectors, so the rest of the last one must be valid triangles.
        let spare = self.staged[0];
        self.staged[triangles..][..MAX_LANES].fill(spare);
        let bias = if linked.setup.depth_bias {
            linked.depth_bias(binned.draw.parameters())
        } else {
            DepthBias::default()
        };
        let setup_args = setup::Args {
            vertices: self.arena.base(),
            triangles: self.staged.as_ptr(),
            columns: self.setup_columns(self.slots_used),
            count: triangles as u32,
            origin: tile.origin,
            scissor: scissor.to_words(),
            bias,
        };

        let first_record = self.records_used;
        let mut record_count = 0;
        let coverage_args = coverage::Args {
            records: self.blocks.records[first_record..].as_mut_ptr(),
            sample_lanes: self.blocks.sample_lanes[first_record..].as_mut_ptr(),
            count: &mut record_count,
            triangles: triangles as u32,
            scissored: (scissor != WHOLE_TILE).into(),
        };
        let batch_args = self.batch_args(tile, binned, self.slots_used);
        // SAFETY: the triangles name finished vertex records, and the slab and the block records
        // have room for the batch.
        unsafe {
            let setup = linked.setup_routine();
            setup.run(params![&setup_args], 1, self.frames);
            let coverage = linked.coverage_routine();
            coverage.run(params![&coverage_args, &(), &batch_args], 1, self.frames);
        }
        first_record..first_record + record_count as usize
    }

    /// Adds to the occlusion query, unless the fragment routine does that.
    #[inline]
    fn count_passed_samples(&self, binned: &BinnedDraw<'_>, records: Range<usize>) {
        let Some(occlusion) = binned.draw.span.occlusion else {
            return;
        };
        let fragment = binned.linked.fragment.as_ref();
        if fragment.is_some_and(|stage| stage.key.counts_samples) {
            return;
        }
        let samples = binned.linked.coverage.samples;
        let passed = self.blocks.count_sample_groups(records, samples, 1);
        occlusion.fetch_add(passed, Ordering::Relaxed);
    }

    /// They are counted before any is dropped as hidden.
    #[inline]
    fn count_invocations(&self, batch: &QueuedBatch<'_, '_>) {
        let QueuedBatch { binned, stage, .. } = *batch;
        let invocations = || {
            let samples = binned.linked.coverage.samples;
            let group_size = stage.key.samples_per_invocation(stage.shader);
            self.blocks
                .count_sample_groups(batch.records.clone(), samples, group_size)
        };
        let statistic = Statistic::FRAGMENT_SHADER_INVOCATIONS;
        binned.draw.count(statistic, invocations);
    }

    /// Keeps a batch's slots and records, and shades the queue if it cannot wait any longer.
    #[inline]
    fn enqueue(&mut self, tile: &mut Tile<'_, '_>, batch: QueuedBatch<'r, 'a>) {
        let immediate = batch.stage.immediate;
        self.slots_used = batch.slot + batch.triangles.next_multiple_of(self.lanes);
        self.records_used = batch.records.end;
        self.queue.push(batch);
        if immediate || self.slots_used == QUEUE_SLOTS || self.records_used >= QUEUE_RECORDS {
            self.shade_queue(tile);
        }
    }

    /// A slot's word in the first column of its slab.
    fn setup_columns(&mut self, slot: usize) -> *mut u32 {
        let slab = slot / MAX_BATCH_TRIANGLES;
        self.slabs[slab * SLAB_WORDS + slot % MAX_BATCH_TRIANGLES..].as_mut_ptr()
    }

    /// What the coverage and fragment routines are both told of the batch that starts at `slot`.
    pub(super) fn batch_args(
        &mut self,
        tile: &mut Tile<'_, '_>,
        binned: &BinnedDraw<'_>,
        slot: usize,
    ) -> coverage::Batch {
        let viewport = &binned.viewport_scissor().viewport;
        coverage::Batch {
            planes: tile.planes.as_mut_ptr(),
            setup: self.setup_columns(slot),
            parameters: binned.draw.parameters(),
            depth_range: binned.linked.depth_range(viewport),
        }
    }
}
