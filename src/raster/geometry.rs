//! One thread of the front end: it shades the vertices of its jobs, and hands the primitives on for binning.

use ash::vk::QueryPipelineStatisticFlags as Statistic;

use super::amplify::Amplifier;
use super::assemble::{Assembly, Indices};
use super::bins::Content;
use super::emitter::{Emitter, Job, Level};
use super::list::{Clear, Entry};
use super::plan::Plans;
use super::planner::{Part, Task};
use super::primitives::{Batch, SPARE_CORNERS};
use super::rect::Rect;
use crate::jit::ir::MAX_LANES;
use crate::settings;
use crate::shader::fixed::project::MAX_VERTICES;
use crate::shader::fixed::vertex::{self, Instances};

/// Instances with fewer vertices than this share vectors.
const SMALL_INSTANCE: usize = 12;

/// A thread's working memory, which it keeps from one pass to the next.
#[derive(Default)]
pub struct Scratch {
    assembly: Assembly,
    instances: Vec<u32>,
    amplifier: Amplifier,
}

pub struct Geometry<'g, 'a> {
    pub emitter: Emitter<'g, 'a>,
    pub scratch: &'g mut Scratch,
    pub plans: Plans<'a>,
}

impl<'a> Geometry<'_, 'a> {
    pub fn run(&mut self, task: Task<'a>) {
        match task {
            Task::Part(part) => self.draw(&part),
            Task::Entries(span, entries) => entries.for_each(|index| match span.entry(index) {
                // SAFETY: the pass's maker keeps the buffers alive.
                Entry::Draw(draw) => self.draw(&unsafe { Part::whole(draw, 0) }),
                Entry::Clear(clear) => self.clear(clear),
            }),
        }
    }

    fn clear(&mut self, clear: &'a Clear) {
        let Emitter { pass, bins, .. } = &mut self.emitter;
        let (area, start) = (
            pass.area.intersect(Rect::from(clear.rect.rect)),
            bins.position(),
        );
        let named =
            |layer: &u32| layer.wrapping_sub(clear.rect.base_array_layer) < clear.rect.layer_count;
        for &layer in pass
            .layers
            .iter()
            .filter(|layer| !area.is_empty() && (pass.is_multiview() || named(layer)))
        {
            bins.layer(layer).add([0; 3], area.tiles());
        }
        bins.label(start, || Content::Clear(clear));
    }

    fn draw(&mut self, part: &Part<'a>) {
        let Some(plan) = self.plans.get(part.draw, self.emitter.pass) else {
            return;
        };
        let (draw, assembly) = (part.draw, &mut self.scratch.assembly);
        let places = assembly.assemble(plan.topology, part.indices, &part.cut, part.range.count);
        let side_effects = plan.stages.vertex_shader.interface.has_side_effects;
        let (corners, views) = (assembly.corners.len(), self.emitter.pass.views());
        let times = |count: usize| (count * part.instances.len() * views.len()) as u64;
        draw.count(Statistic::INPUT_ASSEMBLY_VERTICES, || times(places));
        draw.count(Statistic::INPUT_ASSEMBLY_PRIMITIVES, || {
            times(corners / plan.topology.corners)
        });
        if corners == 0 || part.instances.is_empty() {
            return;
        }
        assembly.number(side_effects || draw.span.statistics.is_some());
        let count = assembly.vertices.len();
        draw.count(Statistic::VERTEX_SHADER_INVOCATIONS, || times(count));
        if plan.stages.is_idle() && !side_effects {
            return;
        }
        let base = base_vertex(part);
        assembly
            .vertices
            .iter_mut()
            .for_each(|index| *index = index.wrapping_add(base));

        // Several instances are shaded at once, each a copy of the first that starts `stride` vertices later.
        let mixed = part.instances.len() > 1 && (count < SMALL_INSTANCE || side_effects);
        let stride = if mixed {
            count
        } else {
            count.next_multiple_of(settings::get().target.lanes as usize)
        };
        let together = ((MAX_VERTICES - MAX_LANES) / stride).clamp(1, part.instances.len());
        let spare = assembly.vertices[0];
        assembly.vertices.resize(stride, spare);
        for copy in 1..together {
            assembly.vertices.extend_from_within(..stride);
            assembly.corners.extend_from_within(..corners);
            assembly.corners[copy * corners..]
                .iter_mut()
                .for_each(|number| *number += (copy * stride) as u32);
        }
        assembly.vertices.extend([spare; MAX_LANES]);
        assembly.corners.extend(SPARE_CORNERS);
        for first in part.instances.clone().step_by(together) {
            let copies = together.min((part.instances.end - first) as usize);
            self.scratch.instances.clear();
            (first..).take(copies).for_each(|n| {
                self.scratch
                    .instances
                    .extend(std::iter::repeat_n(n, stride))
            });
            self.scratch.instances.extend([first; MAX_LANES]);
            let instances = if mixed {
                Instances::Mixed
            } else {
                Instances::OnePerVector
            };
            let copies = Copies {
                instances,
                vertices: (copies - 1) * stride + count,
                copies,
                corners,
            };
            views.iter().for_each(|&view| {
                self.shade(
                    part,
                    Job {
                        draw,
                        plan: &plan,
                        view,
                    },
                    copies,
                )
            });
        }
    }

    fn shade(&mut self, part: &Part<'a>, job: Job<'_, 'a>, copies: Copies) {
        let (Job { draw, plan, view }, scratch) = (job, &mut *self.scratch);
        let args = vertex::Args {
            buffers: draw.vertex_buffers().as_ptr(),
            vertices: scratch.assembly.vertices.as_ptr(),
            instances: scratch.instances.as_ptr(),
            count: copies.vertices as u32,
            base_vertex: base_vertex(part),
            base_instance: part.range.first_instance,
            draw_index: part.draw_index,
            view,
        };
        let (routine, output) = (
            plan.stages.vertex_routine(copies.instances),
            &plan.stages.vertex.output,
        );
        // SAFETY: the lists have whole vectors, and the routine writes just the vertices that they name.
        let written = unsafe {
            self.emitter.run(
                job,
                (routine, &args, 1),
                output,
                Level::Vertices(copies.vertices),
            )
        };
        let per_instance = copies.corners / plan.topology.corners;
        let first_id = part.cut.first_primitive(plan.topology);
        let id = |primitive: usize| first_id.wrapping_add((primitive % per_instance) as u32);
        let batch = Batch {
            corners: &scratch.assembly.corners,
            count: copies.copies * per_instance,
            id: &id,
            joined: &scratch.assembly.joined,
        };
        scratch
            .amplifier
            .run(&mut self.emitter, job, written, batch);
    }
}

/// The instances that are shaded together.
#[derive(Clone, Copy)]
struct Copies {
    instances: Instances,
    copies: usize,
    /// Of all the copies, with the gaps between them.
    vertices: usize,
    /// Of each copy.
    corners: usize,
}

fn base_vertex(part: &Part<'_>) -> u32 {
    if matches!(part.indices, Indices::Counted) {
        part.range.first
    } else {
        part.range.vertex_offset as u32
    }
}
