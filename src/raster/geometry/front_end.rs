//! One thread of the front end: it takes each task of a job through primitive assembly and the
//! vertex shader, and on to the later stages.

use ash::vk::QueryPipelineStatisticFlags as Statistic;

use super::assemble::Assembly;
use super::geometry_shader::GeometryShading;
use super::instancing::InstanceLayout;
use super::runner::{self, Binned, Flush, Launch, OutputSize, StageRunner};
use super::tessellation::PatchShading;
use super::vertex_cache::{UnusedVertices, VertexCache};
use crate::raster::arena::Arena;
use crate::raster::binning::{Bins, PrimitiveBatch, StippleCounters};
use crate::raster::jobs::{DrawPart, Job, Task};
use crate::raster::link::{LinkCache, LinkedDraw, LinkedProgram};
use crate::raster::state::{Entry, Pass};
use crate::shader::fixed::vertex;

/// A thread's working memory, which it keeps from one pass to the next.
#[derive(Default)]
pub struct Scratch {
    stages: StageScratch,
    runner: runner::Scratch,
}

#[derive(Default)]
struct StageScratch {
    assembly: Assembly,
    vertex_cache: VertexCache,
    /// The `VertexIndex` of each vertex to shade.
    vertices: Vec<u32>,
    /// The instance of each.
    instances: Vec<u32>,
    patch_shading: PatchShading,
    geometry_shading: GeometryShading,
}

/// It lasts for one round. `'a` is the life of the pass's draws.
pub struct FrontEnd<'r, 'a> {
    runner: StageRunner<'r, 'a>,
    scratch: &'r mut StageScratch,
    programs: LinkCache<'a>,
}

impl<'r, 'a> FrontEnd<'r, 'a> {
    pub fn new(
        pass: &'r Pass<'a>,
        arena: &'r Arena,
        bins: Bins<'a>,
        flush: Flush<'r, 'a>,
        scratch: &'r mut Scratch,
    ) -> Self {
        Self {
            runner: StageRunner::new(pass, arena, bins, flush, &mut scratch.runner),
            scratch: &mut scratch.stages,
            programs: LinkCache::default(),
        }
    }

    /// Runs a job's tasks, and leaves it empty.
    pub fn run(&mut self, job: &mut Job<'a>) {
        self.runner.bins.begin_job(job.number);
        for task in job.tasks.drain(..) {
            match task {
                Task::Part(part) => self.draw(&part),
                Task::Entries(span, indices) => {
                    for index in indices {
                        self.run_entry(span.entry(index));
                    }
                }
            }
        }
    }

    /// Runs a job whose lines take up their stipple at `counters`, and moves those on.
    pub fn run_stippled(&mut self, job: &mut Job<'a>, counters: &mut StippleCounters) {
        *self.runner.stipple() = *counters;
        self.run(job);
        *counters = *self.runner.stipple();
    }

    /// The bytes that the bins and transform feedback have taken since the last call.
    pub fn take_bytes_added(&mut self) -> usize {
        std::mem::take(&mut self.runner.bins.bytes_added)
    }

    /// What was made since the last flush.
    pub fn finish(self) -> Binned<'a> {
        Binned {
            bins: self.runner.bins,
            captured: self.runner.captured,
        }
    }

    #[inline]
    fn run_entry(&mut self, entry: Entry<'a>) {
        match entry {
            // SAFETY: the pass's maker keeps the buffers alive.
            Entry::Draw(draw) => self.draw(&unsafe { DrawPart::whole(draw, 0) }),
            Entry::Clear(clear) => self.runner.clear(clear),
        }
    }

    fn draw(&mut self, part: &DrawPart<'a>) {
        let pass = self.runner.pass;
        let Some(linked) = self.programs.get(part.draw, pass) else {
            return;
        };
        let Some(layout) = self.prepare_vertices(part, &linked) else {
            return;
        };
        for first in part.instances.clone().step_by(layout.per_run) {
            let count = layout.per_run.min((part.instances.end - first) as usize);
            layout.list_instances(first..first + count as u32, &mut self.scratch.instances);
            for &view in pass.views() {
                let current = LinkedDraw {
                    draw: part.draw,
                    linked: &linked,
                    view,
                };
                self.shade(current, part, &layout, count);
            }
        }
    }

    /// Assembles a part's primitives, and lists the vertices for a run of the vertex shader. It
    /// gives their layout, unless there is nothing to shade.
    #[inline]
    fn prepare_vertices(
        &mut self,
        part: &DrawPart<'a>,
        linked: &LinkedProgram<'a>,
    ) -> Option<InstanceLayout> {
        let StageScratch {
            assembly,
            vertex_cache,
            vertices,
            ..
        } = &mut *self.scratch;
        let draw = part.draw;
        let topology = linked.topology;
        let instances = part.instances.len();
        let views = self.runner.pass.views().len();
        let in_all = |each: usize| (each * instances * views) as u64;

        let assembled = assembly.assemble(topology, part.indices, &part.segment, part.range.count);
        let corners = assembly.corners.len();
        draw.count(Statistic::INPUT_ASSEMBLY_VERTICES, || in_all(assembled));
        draw.count(Statistic::INPUT_ASSEMBLY_PRIMITIVES, || {
            in_all(corners / topology.corners)
        });
        if corners == 0 || instances == 0 {
            return None;
        }

        let stage = &linked.stages.vertex;
        let shader = &stage.shader.interface;
        let unused = if shader.has_side_effects || draw.span.statistics.is_some() {
            UnusedVertices::Forbidden
        } else {
            UnusedVertices::Allowed
        };
        vertex_cache.number(&mut assembly.corners, vertices, unused);
        draw.count(Statistic::VERTEX_SHADER_INVOCATIONS, || {
            in_all(vertices.len())
        });
        if !stage.has_effect {
            return None;
        }

        let base_vertex = part.base_vertex();
        for index in vertices.iter_mut() {
            *index = index.wrapping_add(base_vertex);
        }
        let layout = InstanceLayout::new(shader, instances, vertices.len(), corners);
        layout.replicate(vertices, &mut assembly.corners);
        Some(layout)
    }

    /// Runs the vertex shader on some instances, and hands their primitives to the next stage.
    fn shade(
        &mut self,
        current: LinkedDraw<'_, 'a>,
        part: &DrawPart<'a>,
        layout: &InstanceLayout,
        instances: usize,
    ) {
        let scratch = &mut *self.scratch;
        let runner = &mut self.runner;
        let stages = &current.linked.stages;
        let vertex_count = layout.vertex_count(instances);
        let args = vertex::Args {
            buffers: current.draw.vertex_buffers().as_ptr(),
            vertices: scratch.vertices.as_ptr(),
            instances: scratch.instances.as_ptr(),
            count: vertex_count as u32,
            base_vertex: part.base_vertex(),
            base_instance: part.range.first_instance,
            draw_index: part.draw_index,
            view: current.view,
        };
        let launch = Launch {
            routine: stages.vertex.routine(layout.packing),
            args: &args,
            subgroups: 1,
            output: &stages.vertex.key.output,
            size: OutputSize::Vertices(vertex_count),
        };
        // SAFETY: the lists have whole vectors, and the routine writes just the vertices that they
        // name.
        let vertices = unsafe { runner.run(current, launch) };

        let topology = current.linked.topology;
        let per_instance = layout.corners / topology.corners;
        let first_id = part.segment.first_primitive_id(topology);
        let batch = PrimitiveBatch {
            corners: &scratch.assembly.corners,
            count: instances * per_instance,
            id: &|primitive| first_id.wrapping_add((primitive % per_instance) as u32),
            continues_strip: &scratch.assembly.continues_strip,
        };
        let geometry_shading = &mut scratch.geometry_shading;
        if let Some(tessellation) = &stages.tessellation {
            let shading = &mut scratch.patch_shading;
            shading.run(
                runner,
                current,
                tessellation,
                vertices,
                batch,
                geometry_shading,
            );
        } else {
            geometry_shading.run(runner, current, vertices, batch);
        }
    }
}
