//! Deferred shading. Batches are tested at once but wait in a queue to be shaded, so whatever a
//! later opaque triangle covers is never shaded at all.
//!
//! ```text
//!                       passed the early tests     shaded
//! first drawn, opaque   A A A A A A A . . .        A A A . . . . . . .
//! then, blended         . . B B B . . . . .        . . B . . . . . . .
//! then, opaque          . . . C C C C C . .        . . . C C C C C . .
//! last, blended         . . . . . . D D D .        . . . . . . D D D .
//! ```
//!
//! # Phases
//! 1. The queue is walked backwards from its last opaque batch, and hidden samples are taken out of
//!    the records (`hidden.rs`).
//! 2. It is then walked forwards. For each batch that has records left:
//!    - its vertices' varyings are turned into columns;
//!    - its records are split into quads, if that is cheaper (`quads.rs`);
//!    - one routine interpolates, runs the shader and any late tests, blends and writes.
//!
//! # Invariants
//! - The tile ends as it would if each triangle were shaded in turn. A deferred batch has done all
//!   its depth and stencil writes, and its shader has no effect but its colours.
//! - A batch for which that does not hold is *immediate*. It loses no samples, and the queue is
//!   shaded as soon as it joins, so it is always the last.

use std::sync::atomic::Ordering;

use super::attachments::Tile;
use super::hidden::HiddenSamples;
use super::rasterizer::{QueuedBatch, Rasterizer};
use super::records::QUAD_LANES;
use crate::raster::link::FragmentStage;
use crate::shader::fixed::fragment::{self, Packing};
use crate::shader::fixed::tile::COLUMN_WORDS;
use crate::shader::fixed::{params, varyings};

/// Triangles with more blocks than this, on average, are always shaded by blocks. They leave little
/// to gain, and are not worth a second routine.
const LARGE_TRIANGLE_BLOCKS: usize = 64;

/// Roughly what one vector costs the fragment routine, in the units of `Interface::cost`.
struct VectorCost {
    of_block: usize,
    of_quads: usize,
}

impl VectorCost {
    const BASE: usize = 40;
    const PER_VARYING: usize = 2;
    /// What quads add: they gather their triangles' columns, and read and write planes in pieces.
    const QUADS_BASE: usize = 60;
    const QUADS_PER_VARYING: usize = 3;
    const QUADS_PER_PLANE: usize = 12;

    #[inline]
    fn of(stage: &FragmentStage<'_>) -> Self {
        let varyings = stage.key.varyings.smooth.len();
        let colors = stage.key.colors.iter();
        let planes: usize = colors.map(|color| color.planes.count() as usize).sum();
        let shader = stage.shader.interface.cost as usize;
        let of_block = Self::BASE + shader + Self::PER_VARYING * varyings;
        let extra =
            Self::QUADS_BASE + Self::QUADS_PER_VARYING * varyings + Self::QUADS_PER_PLANE * planes;
        Self {
            of_block,
            of_quads: of_block + extra,
        }
    }
}

/// Block or quad records, as the fragment routine takes them.
struct PackedRecords {
    records: *const u32,
    sample_lanes: *const u8,
    count: usize,
}

impl Rasterizer<'_, '_> {
    /// Shades every batch that waits, and frees their slots and records.
    pub(super) fn shade_queue(&mut self, tile: &mut Tile<'_, '_>) {
        self.remove_hidden_samples();
        let mut queue = std::mem::take(&mut self.queue);
        for batch in queue.drain(..) {
            if !batch.records.is_empty() {
                self.shade(tile, &batch);
            }
        }
        self.queue = queue; // It keeps its memory.
        self.slots_used = 0;
        self.records_used = 0;
    }

    #[inline]
    fn remove_hidden_samples(&mut self) {
        // One or two triangles are most likely a rectangle, which hides nothing of itself.
        if let [only] = self.queue.as_slice()
            && only.triangles <= 2
        {
            return;
        }
        let Some(last_opaque) = self.queue.iter().rposition(|batch| batch.stage.opaque) else {
            return;
        };
        let samples_of = |batch: &QueuedBatch<'_, '_>| batch.binned.linked.coverage.samples;
        let samples = samples_of(&self.queue[last_opaque]);
        let mut hidden = HiddenSamples::new(samples);
        for batch in self.queue[..=last_opaque].iter_mut().rev() {
            if !batch.stage.immediate && samples_of(batch) == samples {
                let records = batch.records.clone();
                batch.records = hidden.cull(&mut self.blocks, records, samples, batch.stage);
            }
        }
    }

    fn shade(&mut self, tile: &mut Tile<'_, '_>, batch: &QueuedBatch<'_, '_>) {
        let draw = batch.binned.draw;
        let batch_args = self.batch_args(tile, batch.binned, batch.slot);
        let packing = self.choose_packing(batch);
        let varyings = self.gather_varyings(batch, batch_args.setup);
        let packed = self.pack(batch, packing);
        // With multiview, a tile's layer is its view, and the shader sees layer zero.
        let (layer, view) = if tile.pass.is_multiview() {
            (0, tile.layer)
        } else {
            (tile.layer, 0)
        };
        let mut passed_samples = 0;
        let args = fragment::Args {
            records: packed.records,
            sample_lanes: packed.sample_lanes,
            varyings,
            passed: &mut passed_samples,
            attachments: &tile.pass.addresses,
            count: packed.count as u32,
            origin: tile.origin,
            layer,
            view,
        };
        let environment = draw.environment(tile.pass.cancel);
        batch.stage.with_routine(packing, |routine| {
            // SAFETY: the records name this batch's triangles and this tile's blocks, and the pass
            // vouches for the rest.
            unsafe { routine.run(params![&args, &environment, &batch_args], 1, self.frames) }
        });
        if passed_samples > 0
            && let Some(occlusion) = draw.span.occlusion
        {
            occlusion.fetch_add(passed_samples.into(), Ordering::Relaxed);
        }
    }

    #[inline]
    fn quads_per_vector(&self) -> usize {
        self.lanes / QUAD_LANES
    }

    /// Quads fill vectors better than blocks do, but each vector of them costs more.
    fn choose_packing(&self, batch: &QueuedBatch<'_, '_>) -> Packing {
        let block_vectors = batch.records.len();
        if block_vectors > batch.triangles * LARGE_TRIANGLE_BLOCKS {
            return Packing::Blocks;
        }
        let quads = self.blocks.count_quads(batch.records.clone()) as usize;
        let quad_vectors = quads.div_ceil(self.quads_per_vector());
        let cost = VectorCost::of(batch.stage);
        if quad_vectors * cost.of_quads < block_vectors * cost.of_block {
            Packing::Quads
        } else {
            Packing::Blocks
        }
    }

    /// Turns the varyings in a batch's vertex records into columns, and gives the first. `setup` is
    /// the batch's columns from triangle setup.
    #[inline]
    fn gather_varyings(&mut self, batch: &QueuedBatch<'_, '_>, setup: *const u32) -> *const u32 {
        let layout = &batch.stage.key.varyings;
        let words = layout.columns() * COLUMN_WORDS;
        let columns = self.varyings.at_least(words).as_mut_ptr();
        if words > 0 {
            let args = varyings::Args {
                vertices: self.arena.base(),
                setup,
                columns,
                triangles: batch.triangles as u32,
                first_linear: layout.first_linear() as u32,
                first_flat: layout.first_flat() as u32,
                shaded_words: layout.shaded_words() as u32,
            };
            // SAFETY: setup left valid records in whole vectors, and there is a column for each of
            // their words.
            unsafe { varyings::routine().run(params![&args], 1, self.frames) };
        }
        columns
    }

    #[inline]
    fn pack(&mut self, batch: &QueuedBatch<'_, '_>, packing: Packing) -> PackedRecords {
        let range = batch.records.clone();
        match packing {
            Packing::Blocks => PackedRecords {
                records: self.blocks.records[range.start..].as_ptr(),
                sample_lanes: self.blocks.sample_lanes[range.start..].as_ptr().cast(),
                count: range.len(),
            },
            Packing::Quads => {
                let per_vector = self.quads_per_vector();
                let quads = &mut *self.quads;
                let count = quads.split(&self.blocks, range, batch.stage, per_vector);
                PackedRecords {
                    records: quads.records.as_ptr(),
                    sample_lanes: quads.samples.as_ptr().cast(),
                    count,
                }
            }
        }
    }
}
