//! Takes patches through the control shader, the tessellator and the evaluation shader.
//!
//! The control shader runs on all the patches of a batch at once. Each is then tessellated, and its
//! vertices wait until there are enough for a full run of the evaluation shader.

use ash::vk::QueryPipelineStatisticFlags as Statistic;

use super::geometry_shader::GeometryShading;
use super::runner::{Launch, MAX_STAGE_VERTICES, OutputSize, StageOutput, StageRunner};
use super::tessellator::{Pattern, Tessellator};
use crate::raster::binning::{PrimitiveBatch, SPARE_CORNERS};
use crate::raster::link::{LinkedDraw, Tessellation};
use crate::settings;
use crate::shader::fixed::amplify::{Args, LEVELS, PADDING_PATCH};

/// A thread's working memory for tessellation, which it keeps from one pass to the next.
#[derive(Default)]
pub struct PatchShading {
    /// The `PrimitiveId` of each patch.
    patch_ids: Vec<u32>,
    tessellator: Tessellator,
    pending: Pending,
}

/// The vertices and primitives of some patches, waiting for the evaluation shader.
#[derive(Default)]
struct Pending {
    /// The u and v of each vertex.
    coordinates: Vec<[f32; 2]>,
    /// The patch of each vertex.
    patches: Vec<u32>,
    corners: Vec<u32>,
    /// The `PrimitiveId` of each primitive.
    primitive_ids: Vec<u32>,
}

impl PatchShading {
    /// Tessellates a batch of patches, made of the `vertices` that the vertex shader has written,
    /// and hands the primitives to the `next` stage.
    pub fn run<'a>(
        &mut self,
        runner: &mut StageRunner<'_, 'a>,
        current: LinkedDraw<'_, 'a>,
        stages: &Tessellation<'_>,
        vertices: StageOutput,
        batch: PrimitiveBatch<'_>,
        next: &mut GeometryShading,
    ) {
        let lanes = settings::get().target.lanes as usize;
        let patches = self.run_control_shader(runner, current, stages, vertices, batch);
        for (patch, &id) in self.patch_ids.iter().enumerate() {
            let start = patches.memory.wrapping_add(patch * stages.patch.words());
            // SAFETY: the control shader has written the patch, which starts with its levels.
            let levels = unsafe { start.cast::<[u32; LEVELS]>().read() };
            let pattern = self.tessellator.tessellate(stages.mode, levels);
            let vertex_count = pattern.coordinates.len();

            let pending = &mut self.pending;
            if pending.coordinates.len() + vertex_count > MAX_STAGE_VERTICES {
                pending.evaluate(runner, current, stages, patches, &self.patch_ids, next);
            }
            let statistic = Statistic::TESSELLATION_EVALUATION_SHADER_INVOCATIONS;
            current.draw.count(statistic, || vertex_count as u64);
            pending.append(pattern, patch as u32, lanes);
            let primitive_count = pending.corners.len() / stages.mode.corners();
            pending.primitive_ids.resize(primitive_count, id);
        }
        self.pending
            .evaluate(runner, current, stages, patches, &self.patch_ids, next);
    }

    fn run_control_shader<'a>(
        &mut self,
        runner: &mut StageRunner<'_, 'a>,
        current: LinkedDraw<'_, 'a>,
        stages: &Tessellation<'_>,
        vertices: StageOutput,
        batch: PrimitiveBatch<'_>,
    ) -> StageOutput {
        let statistic = Statistic::TESSELLATION_CONTROL_SHADER_PATCHES;
        current.draw.count(statistic, || batch.count as u64);
        self.patch_ids.clear();
        self.patch_ids.extend((0..batch.count).map(batch.id));

        let lanes = settings::get().target.lanes as usize;
        let invocations = batch.count * stages.patch.vertices as usize;
        let args =
            vertices.args_for_reader(batch.corners, &self.patch_ids, invocations, current.view);
        let launch = Launch {
            routine: stages.control.routine(),
            args: &args,
            subgroups: invocations.div_ceil(lanes) as u32,
            output: &stages.control.key.output,
            size: OutputSize::PatchWords(batch.count * stages.patch.words()),
        };
        // SAFETY: the batch names the vertices that were written, and the routine writes one patch
        // for each primitive.
        unsafe { runner.run(current, launch) }
    }
}

impl Pending {
    /// Adds the vertices and corners of one patch. The vertices of a vector must all belong to one
    /// patch, so spare ones fill up the last.
    fn append(&mut self, pattern: &Pattern, patch: u32, lanes: usize) {
        let first = self.coordinates.len();
        let count = pattern.coordinates.len();
        let padded = count.next_multiple_of(lanes);
        let coordinates = pattern.coordinates.iter().cycle().take(padded);
        self.coordinates.extend(coordinates);
        self.patches.resize(first + count, patch);
        self.patches.resize(first + padded, PADDING_PATCH);
        let corners = pattern.corners.iter().map(|number| number + first as u32);
        self.corners.extend(corners);
    }

    /// Runs the evaluation shader on all that is waiting, and hands it to the `next` stage.
    fn evaluate<'a>(
        &mut self,
        runner: &mut StageRunner<'_, 'a>,
        current: LinkedDraw<'_, 'a>,
        stages: &Tessellation<'_>,
        patches: StageOutput,
        patch_ids: &[u32],
        next: &mut GeometryShading,
    ) {
        if self.coordinates.is_empty() {
            return;
        }
        let count = self.patches.len();
        let args = Args {
            coordinates: self.coordinates.as_ptr(),
            ..patches.args_for_reader(&self.patches, patch_ids, count, current.view)
        };
        let launch = Launch {
            routine: stages.evaluation.routine(),
            args: &args,
            subgroups: 1,
            output: &stages.evaluation.key.output,
            size: OutputSize::EvaluatedVertices(count),
        };
        // SAFETY: the lists have whole vectors, each of one patch that was written.
        let vertices = unsafe { runner.run(current, launch) };

        self.corners.extend(SPARE_CORNERS);
        let batch = PrimitiveBatch {
            corners: &self.corners,
            count: self.primitive_ids.len(),
            id: &|primitive| self.primitive_ids[primitive],
            continues_strip: &[],
        };
        next.run(runner, current, vertices, batch);

        self.coordinates.clear();
        self.patches.clear();
        self.corners.clear();
        self.primitive_ids.clear();
    }
}
