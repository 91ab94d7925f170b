//! Takes primitives through the geometry shader, where a program has one, and assembles the strips
//! that it emits.

use ash::vk::QueryPipelineStatisticFlags as Statistic;

use super::runner::{Launch, MAX_STAGE_VERTICES, OutputSize, StageOutput, StageRunner};
use crate::jit::ir::MAX_LANES;
use crate::raster::binning::{Extras, PrimitiveBatch, SPARE_CORNERS};
use crate::raster::link::{LinkedDraw, LinkedProgram, PrimitiveStage};
use crate::raster::state::{STREAMS, Topology};
use crate::shader::fixed::amplify::{Args, STREAM_SHIFT, Stage};
use crate::shader::fixed::project::VertexExtra;

/// Those of a triangle, which is the largest primitive that a geometry shader emits.
const MAX_CORNERS: usize = 3;

/// A thread's working memory for geometry shaders, which it keeps from one pass to the next.
#[derive(Default)]
pub struct GeometryShading {
    /// The `PrimitiveId` of each input primitive.
    input_ids: Vec<u32>,
    /// How many vertices each invocation has emitted.
    emitted_counts: Vec<u32>,
    /// The corners of each stream's primitives.
    stream_corners: [Vec<u32>; STREAMS],
    /// As `PrimitiveBatch::continues_strip`, for the stream that is rasterized.
    continues_strip: Vec<bool>,
}

/// Where an emitted vertex belongs.
struct StripLink {
    stream: u32,
    /// Counted from its strip's first vertex.
    position: u32,
}

impl StripLink {
    #[inline]
    fn unpack(word: u32) -> Self {
        Self {
            stream: word >> STREAM_SHIFT,
            position: word & ((1 << STREAM_SHIFT) - 1),
        }
    }
}

impl GeometryShading {
    /// Delivers a batch that is made of `vertices`, through the geometry shader if there is one.
    pub fn run<'a>(
        &mut self,
        runner: &mut StageRunner<'_, 'a>,
        current: LinkedDraw<'_, 'a>,
        vertices: StageOutput,
        batch: PrimitiveBatch<'_>,
    ) {
        match &current.linked.stages.geometry {
            Some(stage) => self.shade(runner, current, stage, vertices, batch),
            None => runner.deliver(current, vertices, 0, batch),
        }
        runner.release(vertices);
    }

    fn shade<'a>(
        &mut self,
        runner: &mut StageRunner<'_, 'a>,
        current: LinkedDraw<'_, 'a>,
        stage: &PrimitiveStage<'_>,
        vertices: StageOutput,
        batch: PrimitiveBatch<'_>,
    ) {
        let Stage::Geometry {
            ref input,
            invocations: invocations_each,
            vertices: max_emitted,
        } = stage.key.stage
        else {
            return;
        };
        let invocations_each = invocations_each as usize;
        let max_emitted = max_emitted as usize;
        let statistic = Statistic::GEOMETRY_SHADER_INVOCATIONS;
        let total_invocations = batch.count * invocations_each;
        current.draw.count(statistic, || total_invocations as u64);

        let per_run = (MAX_STAGE_VERTICES / (invocations_each * max_emitted).max(1)).max(1);
        for first in (0..batch.count).step_by(per_run) {
            let primitives = first..batch.count.min(first + per_run);
            let invocations = primitives.len() * invocations_each;
            self.input_ids.clear();
            self.input_ids.extend(primitives.map(batch.id));
            self.emitted_counts.resize(invocations + MAX_LANES, 0);
            let corners = &batch.corners[first * input.corners as usize..];
            let args = Args {
                emitted: self.emitted_counts.as_mut_ptr(),
                ..vertices.args_for_reader(corners, &self.input_ids, invocations, current.view)
            };
            let launch = Launch {
                routine: stage.routine(),
                args: &args,
                subgroups: 1,
                output: &stage.key.output,
                size: OutputSize::EmittedVertices(invocations * max_emitted),
            };
            // SAFETY: the batch names the vertices that were written, and each invocation keeps to
            // its own room.
            let emitted = unsafe { runner.run(current, launch) };
            self.assemble_strips(current.linked, runner.extras(), invocations, max_emitted);
            self.deliver_streams(runner, current, emitted);
            runner.release(emitted);
        }
    }

    /// Lists the primitives that some invocations have emitted, each under its stream. Every
    /// invocation has room for `max_emitted` vertices.
    fn assemble_strips(
        &mut self,
        linked: &LinkedProgram<'_>,
        extras: Extras<'_>,
        invocations: usize,
        max_emitted: usize,
    ) {
        let strips = Topology::emitted_strips(linked.program, linked.stages.corners);
        let rasterized_stream = linked.program.raster.stream;
        let links = extras.column(VertexExtra::Link);
        self.continues_strip.clear();
        // Streams may take turns, so the vertices of a strip need not be neighbours.
        let mut latest_of_streams = [[0; MAX_CORNERS]; STREAMS];
        for (invocation, &count) in self.emitted_counts[..invocations].iter().enumerate() {
            let first = invocation * max_emitted;
            for (number, &link) in (first as u32..).zip(&links[first..][..count as usize]) {
                let StripLink { stream, position } = StripLink::unpack(link);
                let latest = &mut latest_of_streams[stream as usize % STREAMS];
                latest[position as usize % MAX_CORNERS] = number;
                // Once a strip has its first primitive, each vertex completes another.
                let Some(primitive) = strips.primitive_count(position + 1).checked_sub(1) else {
                    continue;
                };
                if stream == rasterized_stream {
                    self.continues_strip.push(primitive > 0);
                }
                let corners = &mut self.stream_corners[stream as usize % STREAMS];
                let is_last = || false; // It matters only to strips with adjacency.
                strips.visit_corners(primitive, is_last, |in_strip| {
                    corners.push(latest[in_strip as usize % MAX_CORNERS]);
                });
            }
        }
    }

    fn deliver_streams<'a>(
        &mut self,
        runner: &mut StageRunner<'_, 'a>,
        current: LinkedDraw<'_, 'a>,
        emitted: StageOutput,
    ) {
        for (stream, corners) in (0..).zip(&mut self.stream_corners) {
            if corners.is_empty() {
                continue;
            }
            let count = corners.len() / current.linked.stages.corners;
            let statistic = Statistic::GEOMETRY_SHADER_PRIMITIVES;
            current.draw.count(statistic, || count as u64);
            corners.extend(SPARE_CORNERS);
            let batch = PrimitiveBatch {
                corners,
                count,
                // After a geometry shader, a primitive has an ID only if that writes one.
                id: &|_| 0,
                continues_strip: &self.continues_strip,
            };
            runner.deliver(current, emitted, stream, batch);
            corners.clear();
        }
    }
}
