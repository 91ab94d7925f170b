//! Takes shaded vertices through tessellation and the geometry shader, where a program has them.

use ash::vk::QueryPipelineStatisticFlags as Statistic;

use super::assemble::Topology;
use super::emitter::{Emitter, Job, Level, Written};
use super::primitives::{Batch, SPARE_CORNERS};
use super::stages::{Later, Tessellation};
use super::target::STREAMS;
use super::tessellator::Pattern;
use crate::jit::ir::MAX_LANES;
use crate::settings;
use crate::shader::fixed::amplify::{Args, LEVELS, SPARE, STREAM_SHIFT, Stage};
use crate::shader::fixed::project::{Extra, MAX_VERTICES};

/// The most vertices that one run of a stage is asked for.
const ROOM: usize = MAX_VERTICES - MAX_LANES;

/// A thread's working memory, which it keeps from one pass to the next.
#[derive(Default)]
pub struct Amplifier {
    ids: Vec<u32>,
    pattern: Pattern,
    pending: Tessellated,
    emitted: Emitted,
}

/// The vertices and primitives of some patches, waiting for the evaluation shader.
#[derive(Default)]
struct Tessellated {
    coordinates: Vec<[f32; 2]>,
    /// The patch of each vertex.
    patches: Vec<u32>,
    corners: Vec<u32>,
    /// The `PrimitiveId` of each primitive.
    ids: Vec<u32>,
}

/// What a geometry shader needs and leaves.
#[derive(Default)]
struct Emitted {
    ids: Vec<u32>,
    counts: Vec<u32>,
    streams: [Vec<u32>; STREAMS],
    /// Of the stream that is rasterized.
    joined: Vec<bool>,
}

fn arguments(job: Job<'_, '_>, input: Written, corners: &[u32], ids: &[u32], count: usize) -> Args {
    Args {
        input: input.memory,
        corners: corners.as_ptr(),
        ids: ids.as_ptr(),
        coordinates: std::ptr::null(),
        emitted: std::ptr::null_mut(),
        count: count as u32,
        view: job.view,
    }
}

impl Amplifier {
    /// `batch` is made of the `vertices` that the vertex shader has left.
    pub fn run<'a>(
        &mut self,
        emitter: &mut Emitter<'_, 'a>,
        job: Job<'_, 'a>,
        vertices: Written,
        batch: Batch<'_>,
    ) {
        match &job.plan.stages.tessellation {
            Some(stages) => self.tessellate(emitter, job, stages, vertices, batch),
            None => self.emitted.run(emitter, job, vertices, batch),
        }
    }

    fn tessellate<'a>(
        &mut self,
        emitter: &mut Emitter<'_, 'a>,
        job: Job<'_, 'a>,
        stages: &Tessellation<'_>,
        vertices: Written,
        batch: Batch<'_>,
    ) {
        let Tessellation {
            control,
            patch,
            tessellator,
            ..
        } = stages;
        let (lanes, invocations) = (
            settings::get().target.lanes as usize,
            batch.count * patch.vertices as usize,
        );
        job.draw
            .count(Statistic::TESSELLATION_CONTROL_SHADER_PATCHES, || {
                batch.count as u64
            });
        self.ids.clear();
        self.ids.extend((0..batch.count).map(batch.id));
        let (args, words) = (
            arguments(job, vertices, batch.corners, &self.ids, invocations),
            batch.count * patch.words(),
        );
        let call = (control.routine(), &args, invocations.div_ceil(lanes) as u32);
        // SAFETY: the batch names the vertices that were written, and the routine writes one patch for each primitive.
        let patches = unsafe { emitter.run(job, call, &control.key.output, Level::Patches(words)) };
        for index in 0..batch.count {
            // SAFETY: the patch was written above, and starts with its levels.
            let levels = unsafe {
                patches
                    .memory
                    .add(index * patch.words())
                    .cast::<[u32; LEVELS]>()
                    .read()
            };
            tessellator.run(levels, &mut self.pattern);
            if self.pending.coordinates.len() + self.pattern.coordinates.len() > ROOM {
                self.evaluate(emitter, job, stages, patches);
            }
            job.draw.count(
                Statistic::TESSELLATION_EVALUATION_SHADER_INVOCATIONS,
                || self.pattern.coordinates.len() as u64,
            );
            let (first, pending) = (self.pending.coordinates.len(), &mut self.pending);
            let end = first + self.pattern.coordinates.len().next_multiple_of(lanes);
            pending
                .coordinates
                .extend(self.pattern.coordinates.iter().cycle().take(end - first));
            pending
                .patches
                .resize(first + self.pattern.coordinates.len(), index as u32);
            pending.patches.resize(end, SPARE);
            pending.corners.extend(
                self.pattern
                    .corners
                    .iter()
                    .map(|number| number + first as u32),
            );
            pending.ids.resize(
                pending.corners.len() / tessellator.corners(),
                self.ids[index],
            );
        }
        self.evaluate(emitter, job, stages, patches);
    }

    fn evaluate<'a>(
        &mut self,
        emitter: &mut Emitter<'_, 'a>,
        job: Job<'_, 'a>,
        stages: &Tessellation<'_>,
        patches: Written,
    ) {
        let (
            Tessellated {
                coordinates,
                patches: owners,
                corners,
                ids,
            },
            stage,
        ) = (&mut self.pending, &stages.evaluation);
        if coordinates.is_empty() {
            return;
        }
        let args = Args {
            coordinates: coordinates.as_ptr(),
            ..arguments(job, patches, owners, &self.ids, owners.len())
        };
        // SAFETY: the lists have whole vectors, each of one patch that was written.
        let written = unsafe {
            emitter.run(
                job,
                (stage.routine(), &args, 1),
                &stage.key.output,
                Level::Evaluated(owners.len()),
            )
        };
        corners.extend(SPARE_CORNERS);
        self.emitted.run(
            emitter,
            job,
            written,
            Batch {
                corners,
                count: ids.len(),
                id: &|primitive| ids[primitive],
                joined: &[],
            },
        );
        coordinates.clear();
        [owners, corners, ids].into_iter().for_each(Vec::clear);
    }
}

impl Emitted {
    /// Delivers a batch, through the geometry shader if there is one.
    fn run<'a>(
        &mut self,
        emitter: &mut Emitter<'_, 'a>,
        job: Job<'_, 'a>,
        vertices: Written,
        batch: Batch<'_>,
    ) {
        match &job.plan.stages.geometry {
            Some(stage) => self.shade(emitter, job, stage, vertices, batch),
            None => emitter.deliver(job, vertices, 0, batch),
        }
        emitter.release(vertices);
    }

    fn shade<'a>(
        &mut self,
        emitter: &mut Emitter<'_, 'a>,
        job: Job<'_, 'a>,
        stage: &Later<'_>,
        from: Written,
        batch: Batch<'_>,
    ) {
        let Stage::Geometry {
            ref input,
            invocations,
            vertices,
        } = stage.key.stage
        else {
            return;
        };
        let (invocations, vertices) = (invocations as usize, vertices as usize);
        let strips = Topology::strips(
            job.plan.stages.corners,
            job.plan.program.raster.provoking_last,
        );
        job.draw.count(Statistic::GEOMETRY_SHADER_INVOCATIONS, || {
            (batch.count * invocations) as u64
        });
        let together = (ROOM / (invocations * vertices).max(1)).max(1);
        for first in (0..batch.count).step_by(together) {
            self.ids.clear();
            self.ids
                .extend((first..batch.count).take(together).map(batch.id));
            let count = self.ids.len() * invocations;
            self.counts.resize(count + MAX_LANES, 0);
            let corners = &batch.corners[first * input.corners as usize..];
            let args = Args {
                emitted: self.counts.as_mut_ptr(),
                ..arguments(job, from, corners, &self.ids, count)
            };
            // SAFETY: the batch names the vertices that were written, and each invocation keeps to its own room.
            let written = unsafe {
                emitter.run(
                    job,
                    (stage.routine(), &args, 1),
                    &stage.key.output,
                    Level::Emitted(count * vertices),
                )
            };
            self.joined.clear();
            let links = emitter.extras(Extra::Link);
            for number in self.counts[..count]
                .iter()
                .enumerate()
                .flat_map(|(n, &count)| (n * vertices..).take(count as usize))
            {
                let (stream, place) = (
                    links[number] >> STREAM_SHIFT,
                    links[number] & ((1 << STREAM_SHIFT) - 1),
                );
                if let Some(nth) = strips.primitives(place + 1).checked_sub(1) {
                    self.joined
                        .extend((stream == job.plan.program.raster.stream).then_some(nth > 0));
                    let corners = &mut self.streams[stream as usize % STREAMS];
                    strips.places(nth, || false, |n| corners.push(number as u32 - place + n));
                }
            }
            for (corners, stream) in self
                .streams
                .iter_mut()
                .zip(0..)
                .filter(|(corners, _)| !corners.is_empty())
            {
                let count = corners.len() / strips.corners;
                job.draw
                    .count(Statistic::GEOMETRY_SHADER_PRIMITIVES, || count as u64);
                corners.extend(SPARE_CORNERS);
                emitter.deliver(
                    job,
                    written,
                    stream,
                    Batch {
                        corners,
                        count,
                        id: &|_| 0,
                        joined: &self.joined,
                    },
                );
                corners.clear();
            }
            emitter.release(written);
        }
    }
}
