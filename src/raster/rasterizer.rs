//! Draws the triangles of one tile.
//!
//! Batches of triangles are set up, rasterized and depth-tested at once, but wait in a queue to be shaded.
//! Whatever a later opaque triangle covers is then never shaded at all.

use std::ops::Range;
use std::sync::atomic::Ordering;

use ash::vk;

use super::arena::Arena;
use super::bins::{Content, Drawing, Merge, Run};
use super::buffer::Words;
use super::records::{Blocks, Hidden, MAX_BLOCKS, Quads};
use super::rect::Rect;
use super::shading::Shading;
use super::tile::{Tile, WHOLE};
use crate::jit::Frames;
use crate::jit::ir::MAX_LANES;
use crate::settings;
use crate::shader::fixed::fragment::{self, Packing};
use crate::shader::fixed::setup::{self, BACK_FACING, Column, Triangle};
use crate::shader::fixed::tile::{BATCH, COLUMN_WORDS, MAX_SAMPLES};
use crate::shader::fixed::{coverage, params, varyings};

/// The setup columns of up to [`BATCH`] triangles make a slab, and the queue has this many.
const SLABS: usize = 8;
const SLAB_WORDS: usize = Column::count(MAX_SAMPLES) * COLUMN_WORDS;
/// The queue is shaded once it has this many records.
const QUEUED_RECORDS: usize = 8192;
const MAX_RECORDS: usize = QUEUED_RECORDS + BATCH * MAX_BLOCKS + 2 * MAX_LANES;

/// A thread's working memory, which it keeps from one pass to the next.
#[derive(Default)]
pub struct Scratch {
    setup: Words,
    records: Words,
    sample_lanes: Words,
    varyings: Words,
    quads: Quads,
    pub frames: Frames,
}

/// A batch that waits to be shaded.
struct Queued<'r, 'a> {
    drawing: &'r Drawing<'a>,
    shading: &'r Shading<'a>,
    /// Its first triangle's place among the slabs.
    slot: usize,
    triangles: usize,
    records: Range<usize>,
}

pub struct Rasterizer<'r, 'a> {
    arena: &'r Arena,
    setup: &'r mut [u32],
    blocks: Blocks<'r>,
    varyings: &'r mut Words,
    quads: &'r mut Quads,
    pub frames: &'r mut Frames,
    /// The next batch, with room for a spare vector.
    staged: [Triangle; BATCH + MAX_LANES],
    staged_count: usize,
    staged_for: Option<&'r Drawing<'a>>,
    queue: Vec<Queued<'r, 'a>>,
    slots_used: usize,
    records_used: usize,
    lanes: usize,
}

impl<'r, 'a> Rasterizer<'r, 'a> {
    pub fn new(arena: &'r Arena, scratch: &'r mut Scratch) -> Self {
        let sample_lanes = bytemuck::cast_slice_mut(scratch.sample_lanes.at_least(4 * MAX_RECORDS));
        Self {
            arena,
            setup: scratch.setup.at_least(SLABS * SLAB_WORDS),
            blocks: Blocks {
                records: scratch.records.at_least(MAX_RECORDS),
                sample_lanes,
            },
            varyings: &mut scratch.varyings,
            quads: &mut scratch.quads,
            frames: &mut scratch.frames,
            staged: [Triangle::default(); _],
            staged_count: 0,
            staged_for: None,
            queue: Vec::new(),
            slots_used: 0,
            records_used: 0,
            lanes: settings::get().target.lanes as usize,
        }
    }

    pub fn draw(&mut self, tile: &mut Tile<'_, '_>, runs: Merge<'r, 'a>) {
        for Run {
            content,
            triangles,
            coarse,
        } in runs
        {
            match content {
                Content::Draw(drawing) if coarse => {
                    let (arena, area, origin) = (self.arena, tile.area, tile.origin);
                    let near = |triangle: &&Triangle| {
                        let corners = triangle
                            .vertices
                            .map(|record| arena.position(record & !BACK_FACING));
                        !Rect::of_triangle(corners, drawing.plan.reach)
                            .relative_to(origin)
                            .intersect(area)
                            .is_empty()
                    };
                    triangles
                        .iter()
                        .filter(near)
                        .for_each(|&triangle| self.stage(tile, drawing, &[triangle]));
                }
                Content::Draw(drawing) => self.stage(tile, drawing, triangles),
                Content::Clear(clear) => {
                    self.rasterize(tile);
                    self.shade_queue(tile);
                    tile.clear(clear);
                }
            }
        }
        self.rasterize(tile);
        self.shade_queue(tile);
    }

    fn stage(
        &mut self,
        tile: &mut Tile<'_, '_>,
        drawing: &'r Drawing<'a>,
        mut triangles: &[Triangle],
    ) {
        if self.staged_for.is_some_and(|staged| {
            staged.draw != drawing.draw || staged.viewport != drawing.viewport
        }) {
            self.rasterize(tile);
        }
        while !triangles.is_empty() {
            let room = BATCH - self.slots_used % BATCH - self.staged_count;
            let now;
            (now, triangles) = triangles.split_at(room.min(triangles.len()));
            now.iter()
                .flat_map(|triangle| triangle.vertices)
                .for_each(|record| self.arena.prefetch(record));
            self.staged[self.staged_count..][..now.len()].copy_from_slice(now);
            (self.staged_count, self.staged_for) = (self.staged_count + now.len(), Some(drawing));
            if now.len() == room {
                self.rasterize(tile);
            }
        }
    }

    fn columns(&mut self, slot: usize) -> *mut u32 {
        self.setup[slot / BATCH * SLAB_WORDS + slot % BATCH..].as_mut_ptr()
    }

    fn batch(
        &mut self,
        tile: &mut Tile<'_, '_>,
        drawing: &Drawing<'_>,
        slot: usize,
    ) -> coverage::Batch {
        coverage::Batch {
            planes: tile.planes.as_mut_ptr(),
            setup: self.columns(slot),
            parameters: drawing.draw.parameters(),
            depth_range: drawing
                .plan
                .depth_range(&drawing.draw.viewports()[drawing.viewport].0),
        }
    }

    /// Sets up and rasterizes the staged triangles, and queues them.
    fn rasterize(&mut self, tile: &mut Tile<'_, '_>) {
        let triangles = std::mem::take(&mut self.staged_count);
        let Some(
            drawing @ Drawing {
                draw,
                plan,
                viewport,
            },
        ) = self.staged_for.take()
        else {
            return;
        };
        let scissor = plan
            .scissor(&draw.viewports()[*viewport], tile.pass.area)
            .relative_to(tile.origin)
            .intersect(WHOLE);
        if scissor.is_empty() || tile.pass.is_cancelled() {
            return;
        }
        let spare = self.staged[0];
        self.staged[triangles..][..MAX_LANES].fill(spare);
        tile.prepare(plan.reads, plan.writes);
        let (slot, first, mut count) = (self.slots_used, self.records_used, 0);
        let setup = setup::Args {
            vertices: self.arena.base(),
            triangles: self.staged.as_ptr(),
            columns: self.columns(slot),
            count: triangles as u32,
            origin: tile.origin,
            scissor: scissor.words(),
            bias: if plan.setup.depth_bias {
                plan.depth_bias(draw.parameters())
            } else {
                Default::default()
            },
        };
        let args = coverage::Args {
            records: self.blocks.records[first..].as_mut_ptr(),
            sample_lanes: self.blocks.sample_lanes[first..].as_mut_ptr(),
            count: &mut count,
            triangles: triangles as u32,
            scissored: (scissor != WHOLE).into(),
        };
        let batch = self.batch(tile, drawing, slot);
        // SAFETY: the triangles name finished records, and the slab and the records have room for the batch.
        unsafe {
            plan.setup_routine().run(params![&setup], 1, self.frames);
            plan.coverage_routine()
                .run(params![&args, &(), &batch], 1, self.frames);
        }
        let records = first..first + count as usize;
        if let Some(passed) = draw.span.occlusion.filter(|_| {
            !plan
                .shading
                .as_ref()
                .is_some_and(|shading| shading.key.counts_samples)
        }) {
            passed.fetch_add(
                self.blocks
                    .groups(records.clone(), plan.coverage.samples, 1),
                Ordering::Relaxed,
            );
        }
        let Some(shading) = plan.shading.as_ref().filter(|_| count > 0) else {
            return;
        };
        draw.count(
            vk::QueryPipelineStatisticFlags::FRAGMENT_SHADER_INVOCATIONS,
            || {
                let group = shading.key.samples_per_invocation(shading.shader);
                self.blocks
                    .groups(records.clone(), plan.coverage.samples, group)
            },
        );
        (self.slots_used, self.records_used) =
            (slot + triangles.next_multiple_of(self.lanes), records.end);
        self.queue.push(Queued {
            drawing,
            shading,
            slot,
            triangles,
            records,
        });
        if shading.urgent || self.slots_used == SLABS * BATCH || self.records_used >= QUEUED_RECORDS
        {
            self.shade_queue(tile);
        }
    }

    fn shade_queue(&mut self, tile: &mut Tile<'_, '_>) {
        let mut queue = std::mem::take(&mut self.queue);
        let several = queue.len() > 1 || queue.first().is_some_and(|only| only.triangles > 2);
        if let Some(last) = queue
            .iter()
            .rposition(|queued| queued.shading.opaque)
            .filter(|_| several)
        {
            let samples = queue[last].drawing.plan.coverage.samples;
            let mut hidden = Hidden::new(samples);
            for queued in queue[..=last].iter_mut().rev() {
                if !queued.shading.urgent && queued.drawing.plan.coverage.samples == samples {
                    queued.records = hidden.cull(
                        &mut self.blocks,
                        queued.records.clone(),
                        samples,
                        queued.shading.opaque,
                    );
                }
            }
        }
        queue
            .drain(..)
            .filter(|queued| !queued.records.is_empty())
            .for_each(|queued| self.shade(tile, &queued));
        (self.queue, self.slots_used, self.records_used) = (queue, 0, 0);
    }

    /// Quads fill vectors better than blocks do, but each vector of them costs more.
    fn packing(&self, queued: &Queued<'_, '_>) -> Packing {
        let shading = queued.shading;
        let cost =
            40 + shading.shader.interface.cost as usize + 2 * shading.key.varyings.smooth.len();
        let planes = shading
            .key
            .colors
            .iter()
            .map(|color| color.planes.count() as usize)
            .sum::<usize>();
        let extra = 60 + 3 * shading.key.varyings.smooth.len() + 12 * planes;
        // Large triangles leave little to gain, and are not worth a second routine.
        if queued.records.len() > queued.triangles * 64 {
            return Packing::Blocks;
        }
        let vectors = (self.blocks.quads(queued.records.clone()) as usize).div_ceil(self.lanes / 4);
        if vectors * (cost + extra) < queued.records.len() * cost {
            Packing::Quads
        } else {
            Packing::Blocks
        }
    }

    fn shade(&mut self, tile: &mut Tile<'_, '_>, queued: &Queued<'_, '_>) {
        let Queued {
            drawing,
            shading,
            slot,
            ref records,
            ..
        } = *queued;
        let (layout, batch, packing) = (
            &shading.key.varyings,
            self.batch(tile, drawing, slot),
            self.packing(queued),
        );
        let columns = self
            .varyings
            .at_least(layout.columns() * COLUMN_WORDS)
            .as_mut_ptr();
        if layout.columns() > 0 {
            let args = varyings::Args {
                vertices: self.arena.base(),
                setup: batch.setup,
                columns,
                triangles: queued.triangles as u32,
                first_flat: layout.first_flat() as u32,
                shaded_words: layout.shaded_words() as u32,
            };
            // SAFETY: setup left valid records in whole vectors, and there is a column for each of their words.
            unsafe { varyings::routine().run(params![&args], 1, self.frames) };
        }
        let (first, sample_lanes, count) = if packing == Packing::Blocks {
            (
                self.blocks.records[records.start..].as_ptr(),
                self.blocks.sample_lanes[records.start..].as_ptr().cast(),
                records.len(),
            )
        } else {
            let split = if self.lanes == 16 {
                Quads::split::<4>
            } else {
                Quads::split::<2>
            };
            let count = split(
                self.quads,
                &self.blocks,
                records.clone(),
                shading.key.multisample.samples,
                shading.reads_tile,
            );
            (
                self.quads.records.as_ptr(),
                self.quads.samples.as_ptr().cast(),
                count,
            )
        };
        let (view, mut passed) = (
            if tile.pass.is_multiview() {
                tile.layer
            } else {
                0
            },
            0,
        );
        let args = fragment::Args {
            records: first,
            sample_lanes,
            varyings: columns,
            passed: &mut passed,
            attachments: &tile.pass.addresses,
            count: count as u32,
            origin: tile.origin,
            layer: tile.layer - view,
            view,
        };
        let environment = drawing.draw.environment(tile.pass.cancel);
        // SAFETY: the records name this batch's triangles and this tile's blocks, and the pass vouches for the rest.
        shading.with_routine(packing, |routine| unsafe {
            routine.run(params![&args, &environment, &batch], 1, self.frames)
        });
        if let Some(total) = drawing.draw.span.occlusion.filter(|_| passed > 0) {
            total.fetch_add(passed.into(), Ordering::Relaxed);
        }
    }
}
