//! One thread of the front end: it shades the vertices of its jobs, and hands the primitives on for binning.

use std::sync::Arc;

use ash::vk;
use vk::QueryPipelineStatisticFlags as Statistic;

use super::arena::Records;
use super::assemble::{Assembly, Indices};
use super::bins::{Bins, Content};
use super::buffer::Words;
use super::list::{Clear, Draw, Entry};
use super::pass::Pass;
use super::plan::{Plan, Plans};
use super::planner::{Part, Task};
use super::primitives::{Primitives, Shaded};
use super::rect::Rect;
use crate::jit::Frames;
use crate::jit::ir::MAX_LANES;
use crate::settings;
use crate::shader::fixed::params;
use crate::shader::fixed::project::{self, Extra, MAX_VERTICES, Transform};
use crate::shader::fixed::tile::SUBPIXELS;
use crate::shader::fixed::vertex::{self, Instances};
use crate::shader::state::MAX_VIEWPORTS;

/// Instances with fewer vertices than this share vectors.
const SMALL_INSTANCE: usize = 12;

/// A thread's working memory, which it keeps from one pass to the next.
#[derive(Default)]
pub struct Scratch {
    assembly: Assembly,
    instances: Vec<u32>,
    extras: Words,
    pub survivors: Words,
    pub frames: Frames,
}

pub struct Geometry<'g, 'a> {
    pub pass: &'g Pass<'a>,
    pub records: Records<'g>,
    pub bins: Bins<'a>,
    pub scratch: &'g mut Scratch,
    pub plans: Plans<'a>,
}

pub fn transforms(draw: Draw<'_>) -> [Transform; MAX_VIEWPORTS] {
    let (mut all, half) = ([Transform::default(); MAX_VIEWPORTS], SUBPIXELS as f32 / 2.0);
    for (transform, (viewport, _)) in all.iter_mut().zip(draw.viewports()) {
        let vk::Viewport { x, y, width, height, min_depth: near, max_depth: far } = *viewport;
        let (depth, offset) = match draw.program().raster.depth_negative_one_to_one {
            true => ((far - near) / 2.0, (far + near) / 2.0),
            false => (far - near, near),
        };
        let centre = [(2.0 * x + width) * half, (2.0 * y + height) * half, offset];
        *transform = Transform { scale: [width * half, height * half, depth], offset: centre };
    }
    all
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
        let (area, start) = (self.pass.area.intersect(Rect::from(clear.rect.rect)), self.bins.position());
        let named = |layer: &u32| layer.wrapping_sub(clear.rect.base_array_layer) < clear.rect.layer_count;
        for &layer in self.pass.layers.iter().filter(|layer| self.pass.is_multiview() || named(layer)) {
            if !area.is_empty() {
                self.bins.layer(layer).add([0; 3], area.tiles());
            }
        }
        self.bins.label(start, || Content::Clear(clear));
    }

    fn draw(&mut self, part: &Part<'a>) {
        let Some(plan) = self.plans.get(part.draw, self.pass) else { return };
        let (draw, assembly) = (part.draw, &mut self.scratch.assembly);
        let places = assembly.assemble(plan.topology, part.indices, &part.cut);
        let side_effects = plan.vertex_shader().interface.has_side_effects;
        let (corners, views) = (assembly.corners.len(), self.pass.views());
        let times = |count: usize| (count * part.instances.len() * views.len()) as u64;
        draw.count(Statistic::INPUT_ASSEMBLY_VERTICES, || times(places));
        draw.count(Statistic::INPUT_ASSEMBLY_PRIMITIVES, || times(corners / plan.topology.corners));
        if corners == 0 || part.instances.is_empty() {
            return;
        }
        assembly.number(side_effects || draw.span.statistics.is_some());
        let count = assembly.vertices.len();
        draw.count(Statistic::VERTEX_SHADER_INVOCATIONS, || times(count));
        if plan.vertex.project.is_none() && !side_effects {
            return;
        }
        let base = base_vertex(part);
        assembly.vertices.iter_mut().for_each(|index| *index = index.wrapping_add(base));

        // Several instances are shaded at once, each a copy of the first that starts `stride` vertices later.
        let mixed = part.instances.len() > 1 && (count < SMALL_INSTANCE || side_effects);
        let stride = if mixed { count } else { count.next_multiple_of(settings::get().isa.lanes() as usize) };
        let together = ((MAX_VERTICES - MAX_LANES) / stride).clamp(1, part.instances.len());
        let spare = assembly.vertices[0];
        assembly.vertices.resize(stride, spare);
        if plan.program.raster.provoking_last && plan.topology.corners == 3 {
            assembly.corners.as_chunks_mut().0.iter_mut().for_each(|[a, b, c]| (*a, *b, *c) = (*c, *a, *b));
        }
        for copy in 1..together {
            assembly.vertices.extend_from_within(..stride);
            assembly.corners.extend_from_within(..corners);
            assembly.corners[copy * corners..].iter_mut().for_each(|number| *number += (copy * stride) as u32);
        }
        assembly.vertices.extend([spare; MAX_LANES]);
        assembly.corners.extend([0; 3 * MAX_LANES]);
        for first in part.instances.clone().step_by(together) {
            let copies = together.min((part.instances.end - first) as usize);
            self.scratch.instances.clear();
            (first..).take(copies).for_each(|n| self.scratch.instances.extend(std::iter::repeat_n(n, stride)));
            self.scratch.instances.extend([first; MAX_LANES]);
            let instances = if mixed { Instances::Mixed } else { Instances::OnePerVector };
            let copies = Copies { instances, vertices: (copies - 1) * stride + count, copies, corners };
            views.iter().for_each(|&view| self.shade(part, &plan, copies, view));
        }
    }

    fn shade(&mut self, part: &Part<'a>, plan: &Arc<Plan<'a>>, copies: Copies, view: u32) {
        let (draw, scratch) = (part.draw, &mut *self.scratch);
        let words = copies.vertices.next_multiple_of(MAX_LANES) * plan.varyings.record_words();
        let (first_record, start) = (self.records.allocate(words), self.bins.position());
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
        let (viewports, extras) = (transforms(draw), scratch.extras.at_least(Extra::COLUMNS * MAX_VERTICES));
        let output = project::Args {
            records: self.records.get_mut(first_record, words).as_mut_ptr(),
            extras: extras.as_mut_ptr(),
            viewports: &viewports,
            near: if plan.program.raster.depth_negative_one_to_one { -1.0 } else { 0.0 },
        };
        let environment = draw.environment(self.pass.cancel);
        let parameters = params![&args, &environment, &output];
        // SAFETY: the lists and the outputs have room for whole vectors, and the pass's maker vouches for the rest.
        unsafe { plan.vertex_routine(copies.instances).run(parameters, 1, &mut scratch.frames) };
        if plan.vertex.project.is_some() {
            let shaded = Shaded { first_record, extras, viewports: &viewports, near: output.near };
            let mut primitives =
                Primitives::new(self.pass, &mut self.records, &mut self.bins, (draw, plan), shaded, view);
            let per_instance = copies.corners / plan.topology.corners;
            let first_id = part.cut.first_primitive(plan.topology);
            let id = |primitive: usize| first_id.wrapping_add((primitive % per_instance) as u32);
            let memory = (&mut scratch.survivors, &mut scratch.frames);
            primitives.bin_all(&scratch.assembly.corners, copies.copies * per_instance, id, memory);
        }
        if self.bins.position() == start {
            self.records.release(first_record, words);
        }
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
    if matches!(part.indices, Indices::Counted) { part.range.first } else { part.range.vertex_offset as u32 }
}
