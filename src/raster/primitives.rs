//! From shaded vertices to binned triangles. Plain triangles are culled a vector at a time. Whatever needs
//! clipping, widening or its own layer, viewport or ID takes a scalar path.

use std::sync::Arc;

use ash::vk;
use spirv::BuiltIn;
use vk::QueryPipelineStatisticFlags as Statistic;

use super::arena::Records;
use super::bins::{Bins, Content, Drawing};
use super::buffer::Words;
use super::clip::Polygon;
use super::list::Draw;
use super::pass::Pass;
use super::plan::Plan;
use super::rect::Rect;
use super::widen::StippleCounters;
use crate::jit::Frames;
use crate::jit::ir::MAX_LANES;
use crate::shader::fixed::project::{Extra, MAX_VERTICES, Transform};
use crate::shader::fixed::{cull, params};
use crate::shader::interface::Varying;
use crate::shader::state::MAX_VIEWPORTS;

/// Primitives, as the numbers of their vertices.
#[derive(Clone, Copy)]
pub struct Batch<'p> {
    /// After those of the `count` primitives, it has [`SPARE_CORNERS`] valid ones.
    pub corners: &'p [u32],
    pub count: usize,
    /// Gives each one's `PrimitiveId`.
    pub id: &'p dyn Fn(usize) -> u32,
    /// Whether each line continues the strip of the one before. It repeats for each instance, and may be empty.
    pub joined: &'p [bool],
}

/// A vector of triangles.
pub const SPARE_CORNERS: [u32; 3 * MAX_LANES] = [0; _];

/// What the last geometry stage left.
#[derive(Clone, Copy)]
pub struct Shaded<'p> {
    pub first_record: u32,
    pub extras: &'p [u32],
    pub viewports: &'p [Transform; MAX_VIEWPORTS],
    /// As `project::Args::near`.
    pub near: f32,
}

impl Shaded<'_> {
    pub fn word(&self, extra: Extra, number: u32) -> u32 {
        self.extras[extra.column() * MAX_VERTICES + number as usize]
    }

    pub fn float(&self, extra: Extra, number: u32) -> f32 {
        f32::from_bits(self.word(extra, number))
    }
}

pub struct Primitives<'p, 'g, 'a> {
    pass: &'p Pass<'a>,
    pub records: &'p mut Records<'g>,
    bins: &'p mut Bins<'a>,
    pub draw: Draw<'a>,
    pub plan: &'p Arc<Plan<'a>>,
    pub shaded: Shaded<'p>,
    /// Of each record.
    pub words: usize,
    pub stipple: &'p mut f64,
    /// The rest describes the current primitive.
    pub viewport: usize,
    /// The record that holds its flat varyings.
    pub provoking: u32,
    layer: u32,
    scissor: Rect,
    /// The first order that has not been labelled.
    start: u32,
}

impl<'p, 'g, 'a> Primitives<'p, 'g, 'a> {
    pub fn new(
        pass: &'p Pass<'a>,
        records: &'p mut Records<'g>,
        bins: &'p mut Bins<'a>,
        (draw, plan): (Draw<'a>, &'p Arc<Plan<'a>>),
        shaded: Shaded<'p>,
        (layer, stipple): (u32, &'p mut StippleCounters),
    ) -> Self {
        let stipple = &mut stipple[layer as usize];
        let (words, start) = (plan.varyings.record_words(), bins.position());
        let scissor = plan.scissor(&draw.viewports()[0], pass.area);
        Self {
            pass,
            records,
            bins,
            draw,
            plan,
            shaded,
            words,
            stipple,
            viewport: 0,
            provoking: 0,
            layer,
            scissor,
            start,
        }
    }

    pub fn bin_all(&mut self, batch: Batch<'_>, memory: (&mut Words, &mut Frames)) {
        let Batch {
            corners,
            count,
            id,
            joined,
        } = batch;
        self.draw
            .count(Statistic::CLIPPING_INVOCATIONS, || count as u64);
        self.draw
            .count(Statistic::CLIPPING_PRIMITIVES, || count as u64);
        let layered = !self.pass.is_multiview() && self.plan.stages.last.writes(BuiltIn::Layer);
        let routed = self.plan.stages.last.writes(BuiltIn::ViewportIndex);
        let id_word = self
            .plan
            .varyings
            .word(Varying::Builtin(BuiltIn::PrimitiveId, 0));
        let id_word = id_word.filter(|_| !self.plan.stages.last.writes(BuiltIn::PrimitiveId));
        if self.plan.filled && !layered && !routed && id_word.is_none() {
            self.bin_triangles(corners, count, memory);
            return self.label();
        }
        let last = self.plan.program.raster.provoking_last;
        for (index, numbers) in corners
            .chunks_exact(self.plan.stages.corners)
            .take(count)
            .enumerate()
        {
            let provoking = numbers[if last { numbers.len() - 1 } else { 0 }];
            let numbers = if last && numbers.len() == 3 {
                &[provoking, numbers[0], numbers[1]]
            } else {
                numbers
            };
            if layered {
                // Vulkan leaves a missing layer undefined. OpenGL programs expect a plain target to ignore the number.
                let layer = self.shaded.word(Extra::Layer, provoking);
                self.layer = if (layer as usize) < self.pass.layers.len() {
                    layer
                } else {
                    0
                };
            }
            if routed {
                self.use_viewport(self.shaded.word(Extra::Viewport, provoking) as usize);
            }
            if joined.is_empty() || !joined[index % joined.len()] {
                *self.stipple = 0.0;
            }
            self.provoking = self.record(provoking);
            if let Some(word) = id_word {
                self.provoking = self.duplicate(self.provoking);
                self.records.get_mut(self.provoking, self.words)[word] = id(index);
            }
            self.bin_one(numbers);
        }
        self.label();
    }

    fn label(&mut self) {
        let drawing = || {
            Content::Draw(Drawing {
                draw: self.draw,
                plan: self.plan.clone(),
                viewport: self.viewport,
            })
        };
        self.bins.label(self.start, drawing);
        self.start = self.bins.position();
    }

    fn use_viewport(&mut self, index: usize) {
        let viewports = self.draw.viewports();
        let index = index.min(viewports.len() - 1);
        if index != self.viewport {
            self.label();
            (self.viewport, self.scissor) =
                (index, self.plan.scissor(&viewports[index], self.pass.area));
        }
    }

    pub fn record(&self, number: u32) -> u32 {
        self.shaded.first_record + number * self.words as u32 * 4
    }

    pub fn duplicate(&mut self, record: u32) -> u32 {
        let copy = self.records.allocate(self.words);
        self.records.copy(record, copy, self.words);
        copy
    }

    /// Gives a new record the flat varyings of the current primitive.
    pub fn copy_flat(&mut self, to: u32) {
        let first = self.plan.varyings.first_flat();
        self.records.copy(
            self.provoking + first as u32 * 4,
            to + first as u32 * 4,
            self.words - first,
        );
    }

    fn bin_triangles(
        &mut self,
        corners: &[u32],
        count: usize,
        (survivors, frames): (&mut Words, &mut Frames),
    ) {
        let capacity = count.next_multiple_of(MAX_LANES) + MAX_LANES;
        let (survivors, mut kept) = (survivors.at_least(4 * capacity), 0);
        let args = cull::Args {
            vertices: self.records.arena.base(),
            indices: corners[..3 * count.next_multiple_of(MAX_LANES)].as_ptr(),
            survivors: survivors.as_mut_ptr(),
            count: &mut kept,
            capacity: capacity as u32,
            triangles: count as u32,
            first_record: self.shaded.first_record,
            record_bytes: self.words as u32 * 4,
            scissor: self.scissor.words(),
            reach: self.plan.reach,
            facing: self.plan.facing,
            provoking_last: self.plan.program.raster.provoking_last.into(),
        };
        // SAFETY: every corner is the number of a shaded vertex, and the outputs have room for a spare vector.
        unsafe { cull::routine().run(params![&args], 1, frames) };
        let [a, b, c, tiles] =
            [0, 1, 2, 3].map(|array| &survivors[array * capacity..][..kept as usize]);
        let mut next = 0;
        while next < a.len() {
            let mut layer = self.bins.layer(self.layer);
            while next < a.len() && a[next] & cull::UNCLIPPED == 0 {
                let [x0, y0, x1, y1] = tiles[next].to_le_bytes().map(i32::from);
                layer.add(
                    [a[next], b[next], c[next]],
                    Rect {
                        first: [x0, y0],
                        last: [x1, y1],
                    },
                );
                next += 1;
            }
            if next < a.len() {
                self.provoking = a[next] & !cull::UNCLIPPED;
                let number = |record: u32| (record - self.shaded.first_record) / args.record_bytes;
                self.bin_one(&[self.provoking, b[next], c[next]].map(number));
                next += 1;
            }
        }
    }

    fn bin_one(&mut self, numbers: &[u32]) {
        let Some(polygon) = self.clip(numbers) else {
            return;
        };
        match (numbers, polygon.as_slice()) {
            (&[number], &[point]) => {
                self.point(point, self.shaded.float(Extra::PointSize, number), 0)
            }
            ([_, _], &[from, to]) => self.line(from, to, 0),
            ([_, _, _], _) => self.polygon(polygon, numbers),
            _ => {}
        }
    }

    fn polygon(&mut self, polygon: Polygon, numbers: &[u32]) {
        let fan = polygon[1..]
            .windows(2)
            .map(|pair| [polygon[0], pair[0], pair[1]]);
        let area: i64 = fan
            .clone()
            .map(|triangle| self.doubled_area(triangle))
            .sum();
        let facing = self.plan.facing[usize::from(area <= 0)];
        match self.plan.program.raster.polygon_mode {
            _ if facing == cull::CULLED => {}
            _ if self.plan.filled => fan.for_each(|triangle| self.triangle(triangle, facing)),
            mode => self.outline(polygon.clone(), numbers, mode, facing),
        }
    }

    pub fn doubled_area(&self, records: [u32; 3]) -> i64 {
        let [a, b, c] = records.map(|record| self.records.arena.position(record).map(i64::from));
        (b[0] - a[0]) * (c[1] - a[1]) - (c[0] - a[0]) * (b[1] - a[1])
    }

    /// Bins a triangle of either winding. Its first record has the flat varyings.
    pub fn triangle(&mut self, [a, b, c]: [u32; 3], facing: u32) {
        let corners = [a, b, c].map(|record| self.records.arena.position(record));
        let (bounds, area) = (
            Rect::of_triangle(corners, self.plan.reach).intersect(self.scissor),
            self.doubled_area([a, b, c]),
        );
        if area != 0 && !bounds.is_empty() {
            self.bins.layer(self.layer).add(
                if area > 0 {
                    [a | facing, b, c]
                } else {
                    [a | facing, c, b]
                },
                bounds.tiles(),
            );
        }
    }
}
