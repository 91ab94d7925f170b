//! Takes a batch of primitives to the bins. Plain triangles are culled a vector at a time. Whatever
//! needs clipping, widening, or its own layer, viewport or ID takes a scalar path.

use std::sync::Arc;

use ash::vk::QueryPipelineStatisticFlags as Statistic;
use glam::IVec2;
use smallvec::SmallVec;
use spirv::BuiltIn;

use super::batch::{PrimitiveBatch, ShadedVertices};
use super::bins::{BinnedDraw, Bins, Command, Order};
use crate::jit::Frames;
use crate::jit::ir::MAX_LANES;
use crate::raster::aligned::AlignedWords;
use crate::raster::arena::{RecordAllocator, RecordOffset};
use crate::raster::link::{Facing, LinkedDraw, LinkedProgram};
use crate::raster::rect::Rect;
use crate::raster::state::{Draw, Pass};
use crate::shader::fixed::project::VertexExtra;
use crate::shader::fixed::{cull, params};
use crate::shader::interface::Varying;

/// Where the current strip has got to in its stipple, for each view.
pub type StippleCounters = [f64; u32::BITS as usize];

/// The most records that binning makes for one primitive, and so the most triangles, with room to
/// spare. Each of 18 planes may add a vertex, and an outline has six records for each vertex: the
/// clipped one, a biased copy, and the corners of a line or a point.
pub fn max_records_per_primitive(linked: &LinkedProgram<'_>) -> usize {
    const MAX_POLYGON_VERTICES: usize = 32;
    if linked.style.is_filled() {
        MAX_POLYGON_VERTICES
    } else {
        6 * MAX_POLYGON_VERTICES
    }
}

/// The records of a point, a line or a convex polygon. If it is to be filled, the first has the
/// primitive's flat varyings.
pub(super) type Polygon = SmallVec<[RecordOffset; 8]>;

/// Bins one batch. `clip.rs`, `points.rs`, `lines.rs` and `outline.rs` hold more of its methods.
pub struct Binner<'b, 'r, 'a> {
    pass: &'b Pass<'a>,
    pub(super) draw: Draw<'a>,
    pub(super) linked: &'b Arc<LinkedProgram<'a>>,
    pub(super) vertices: ShadedVertices<'b>,
    pub(super) records: &'b mut RecordAllocator<'r>,
    /// The size of each record.
    pub(super) record_words: usize,
    bins: &'b mut Bins<'a>,
    /// The first order that has no label yet.
    unlabelled: Order,
    /// The stipple counter of this view.
    pub(super) stipple: &'b mut f64,

    // The rest describes the current primitive.
    pub(super) viewport: usize,
    /// The record that holds its flat varyings.
    pub(super) provoking: RecordOffset,
    layer: u32,
    scissor: Rect,
}

/// What each primitive of a draw has for itself.
struct PerPrimitive {
    layer: bool,
    viewport: bool,
    /// The word of a record that is to get `PrimitiveId`, if that is read and no shader writes it.
    id_word: Option<usize>,
}

impl PerPrimitive {
    #[inline]
    fn of(linked: &LinkedProgram<'_>, pass: &Pass<'_>) -> Self {
        let last = linked.stages.last;
        let id = Varying::Builtin(BuiltIn::PrimitiveId, 0);
        let id_word = linked.varyings.word(id);
        Self {
            layer: !pass.is_multiview() && last.writes(BuiltIn::Layer),
            viewport: last.writes(BuiltIn::ViewportIndex),
            id_word: id_word.filter(|_| !last.writes(BuiltIn::PrimitiveId)),
        }
    }

    #[inline]
    fn is_nothing(&self) -> bool {
        !self.layer && !self.viewport && self.id_word.is_none()
    }
}

impl<'b, 'r, 'a> Binner<'b, 'r, 'a> {
    pub fn new(
        pass: &'b Pass<'a>,
        LinkedDraw { draw, linked, view }: LinkedDraw<'b, 'a>,
        vertices: ShadedVertices<'b>,
        records: &'b mut RecordAllocator<'r>,
        bins: &'b mut Bins<'a>,
        stipple: &'b mut StippleCounters,
    ) -> Self {
        Self {
            pass,
            draw,
            linked,
            vertices,
            records,
            record_words: linked.varyings.record_words(),
            unlabelled: bins.next_order(),
            bins,
            stipple: &mut stipple[view as usize],
            viewport: 0,
            provoking: RecordOffset(0),
            layer: view,
            scissor: linked.scissor(&draw.viewports()[0], pass.area),
        }
    }

    /// `survivors` and `frames` are working memory for the culling routine.
    pub fn bin(
        &mut self,
        batch: PrimitiveBatch<'_>,
        survivors: &mut AlignedWords,
        frames: &mut Frames,
    ) {
        let count = batch.count as u64;
        self.draw.count(Statistic::CLIPPING_INVOCATIONS, || count);
        self.draw.count(Statistic::CLIPPING_PRIMITIVES, || count);
        let per_primitive = PerPrimitive::of(self.linked, self.pass);
        if self.linked.style.is_filled() && per_primitive.is_nothing() {
            self.bin_plain_triangles(batch, survivors, frames);
        } else {
            self.bin_one_by_one(batch, per_primitive);
        }
        self.label();
    }

    /// The vector path.
    fn bin_plain_triangles(
        &mut self,
        batch: PrimitiveBatch<'_>,
        survivors: &mut AlignedWords,
        frames: &mut Frames,
    ) {
        let capacity = batch.count.next_multiple_of(MAX_LANES) + MAX_LANES;
        let survivors = survivors.at_least(4 * capacity);
        let count = self.cull(batch, survivors, capacity, frames);
        let [a, b, c, tiles] = [0, 1, 2, 3].map(|array| &survivors[array * capacity..][..count]);
        let mut next = 0;
        while next < count {
            // The lists are looked up once for each stretch of triangles that need no clipping.
            let mut layer = self.bins.layer(self.layer);
            while next < count && a[next] & cull::NEEDS_CLIPPING == 0 {
                layer.add([a[next], b[next], c[next]], unpack_tiles(tiles[next]));
                next += 1;
            }
            if next < count {
                let records = [a[next] & !cull::NEEDS_CLIPPING, b[next], c[next]].map(RecordOffset);
                self.provoking = records[0];
                self.bin_primitive(&records.map(|record| self.number_of(record)));
                next += 1;
            }
        }
    }

    /// Fills `survivors` as `cull::Args` describes, and gives their number. It has four arrays of
    /// `capacity` words, which is a vector more than the batch needs.
    #[inline]
    fn cull(
        &self,
        batch: PrimitiveBatch<'_>,
        survivors: &mut [u32],
        capacity: usize,
        frames: &mut Frames,
    ) -> usize {
        let mut count = 0;
        let args = cull::Args {
            vertices: self.records.arena.base(),
            indices: batch.corners[..3 * batch.count.next_multiple_of(MAX_LANES)].as_ptr(),
            survivors: survivors.as_mut_ptr(),
            count: &mut count,
            capacity: capacity as u32,
            triangles: batch.count as u32,
            first_record: self.vertices.first_record.0,
            record_bytes: self.record_bytes(),
            scissor: self.scissor.to_words(),
            reach: self.linked.sample_reach,
            facing: self.linked.faces.to_words(),
            provoking_last: self.linked.program.raster.provoking_last.into(),
        };
        // SAFETY: every corner is the number of a shaded vertex, and the outputs have room for a
        // spare vector.
        unsafe { cull::routine().run(params![&args], 1, frames) };
        count as usize
    }

    /// The scalar path.
    fn bin_one_by_one(&mut self, batch: PrimitiveBatch<'_>, per_primitive: PerPrimitive) {
        let extras = self.vertices.extras;
        let provoking_last = self.linked.program.raster.provoking_last;
        let primitives = batch.corners.chunks_exact(self.linked.stages.corners);
        for (primitive, corners) in primitives.take(batch.count).enumerate() {
            let provoking = if provoking_last {
                corners[corners.len() - 1]
            } else {
                corners[0]
            };
            // A triangle is rotated to put its provoking vertex first. A line keeps its direction.
            let corners = if provoking_last && corners.len() == 3 {
                &[provoking, corners[0], corners[1]]
            } else {
                corners
            };
            if per_primitive.layer {
                self.use_layer(extras.word(VertexExtra::Layer, provoking));
            }
            if per_primitive.viewport {
                self.use_viewport(extras.word(VertexExtra::Viewport, provoking) as usize);
            }
            if batch.starts_strip(primitive) {
                *self.stipple = 0.0;
            }
            self.provoking = self.record_of(provoking);
            if let Some(word) = per_primitive.id_word {
                // Other primitives may share the vertex, so the ID goes in a copy.
                self.provoking = self.duplicate(self.provoking);
                self.record_mut(self.provoking)[word] = (batch.id)(primitive);
            }
            self.bin_primitive(corners);
        }
    }

    #[inline]
    fn use_layer(&mut self, layer: u32) {
        // Vulkan leaves a missing layer undefined. OpenGL programs expect a plain target to ignore
        // the number.
        let exists = (layer as usize) < self.pass.layers.len();
        self.layer = if exists { layer } else { 0 };
    }

    fn use_viewport(&mut self, index: usize) {
        let viewports = self.draw.viewports();
        let index = index.min(viewports.len() - 1);
        if index != self.viewport {
            self.label();
            self.viewport = index;
            self.scissor = self.linked.scissor(&viewports[index], self.pass.area);
        }
    }

    /// Labels the triangles since the last label with the draw and the current viewport.
    fn label(&mut self) {
        self.bins.label(self.unlabelled, || {
            Command::Draw(BinnedDraw {
                draw: self.draw,
                linked: self.linked.clone(),
                viewport: self.viewport,
            })
        });
        self.unlabelled = self.bins.next_order();
    }

    /// Clips and bins one point, line or triangle, given the numbers of its vertices.
    fn bin_primitive(&mut self, corners: &[u32]) {
        let Some(clipped) = self.clip(corners) else {
            return;
        };
        match (corners, clipped.as_slice()) {
            (&[number], &[point]) => {
                let size = self.vertices.extras.float(VertexExtra::PointSize, number);
                self.bin_point(point, size, Facing::Front);
            }
            ([_, _], &[from, to]) => self.bin_line(from, to, Facing::Front),
            ([_, _, _], _) => self.bin_polygon(clipped, corners),
            // Clipping has left nothing of the point or line.
            _ => {}
        }
    }

    /// Culls and bins what clipping has left of the triangle with these corners.
    fn bin_polygon(&mut self, polygon: Polygon, corners: &[u32]) {
        let fan = polygon[1..]
            .windows(2)
            .map(|edge| [polygon[0], edge[0], edge[1]]);
        let areas = fan.clone().map(|triangle| self.doubled_area(triangle));
        let facing = if areas.sum::<i64>() > 0 {
            self.linked.faces.clockwise
        } else {
            self.linked.faces.counter_clockwise
        };
        let Some(facing) = facing else {
            return; // It is culled.
        };
        if self.linked.style.is_filled() {
            for triangle in fan {
                self.bin_triangle(triangle, facing);
            }
        } else {
            self.bin_outline(polygon, corners, facing);
        }
    }

    /// Bins a triangle of either winding. Its first record has the flat varyings.
    pub(super) fn bin_triangle(&mut self, records: [RecordOffset; 3], facing: Facing) {
        let positions = records.map(|record| self.records.arena.position(record));
        let bounds = Rect::of_triangle(positions, self.linked.sample_reach).intersect(self.scissor);
        let area = self.doubled_area(records);
        if area == 0 || bounds.is_empty() {
            return;
        }
        let [a, b, c] = records.map(|record| record.0);
        let a = a | facing.flag();
        let clockwise = if area > 0 { [a, b, c] } else { [a, c, b] };
        self.bins.layer(self.layer).add(clockwise, bounds.tiles());
    }

    /// Bins two triangles. The corners are in the order of a strip.
    pub(super) fn bin_quadrilateral(&mut self, [a, b, c, d]: [RecordOffset; 4], facing: Facing) {
        self.bin_triangle([a, b, c], facing);
        self.bin_triangle([d, c, b], facing);
    }

    /// Twice a triangle's area in subpixels. It is positive if the triangle is clockwise.
    fn doubled_area(&self, records: [RecordOffset; 3]) -> i64 {
        let [a, b, c] = records.map(|record| self.records.arena.position(record).map(i64::from));
        (b[0] - a[0]) * (c[1] - a[1]) - (c[0] - a[0]) * (b[1] - a[1])
    }
}

/// Reading and making vertex records.
impl Binner<'_, '_, '_> {
    #[inline]
    fn record_bytes(&self) -> u32 {
        self.record_words as u32 * 4
    }

    #[inline]
    pub(super) fn record_of(&self, number: u32) -> RecordOffset {
        let words_before = number * self.record_words as u32;
        self.vertices.first_record.plus_words(words_before)
    }

    #[inline]
    fn number_of(&self, record: RecordOffset) -> u32 {
        (record.0 - self.vertices.first_record.0) / self.record_bytes()
    }

    #[inline]
    pub(super) fn record_mut(&mut self, record: RecordOffset) -> &mut [u32] {
        self.records.get_mut(record, self.record_words)
    }

    /// In subpixels.
    #[inline]
    pub(super) fn screen_position(&self, record: RecordOffset) -> IVec2 {
        IVec2::from_array(self.records.arena.position(record))
    }

    pub(super) fn duplicate(&mut self, record: RecordOffset) -> RecordOffset {
        let copy = self.records.allocate(self.record_words);
        self.records.copy(record, copy, self.record_words);
        copy
    }

    /// Gives a new record the flat varyings of the current primitive.
    pub(super) fn copy_flat_varyings(&mut self, to: RecordOffset) {
        let first = self.linked.varyings.first_flat();
        self.records.copy(
            self.provoking.plus_words(first as u32),
            to.plus_words(first as u32),
            self.record_words - first,
        );
    }

    /// A copy of a record at another screen position, with the current primitive's flat varyings.
    pub(super) fn moved_copy(&mut self, record: RecordOffset, to: IVec2) -> RecordOffset {
        let copy = self.duplicate(record);
        self.copy_flat_varyings(copy);
        let position = self.records.get_mut(copy, 2);
        position.copy_from_slice(&to.as_uvec2().to_array());
        copy
    }

    /// Writes `PointCoord`, or a line's `LineWord`s in its place, if the fragment stage reads them.
    pub(super) fn set_coordinates(&mut self, record: RecordOffset, values: &[f64]) {
        let point_coord = Varying::Builtin(BuiltIn::PointCoord, 0);
        let Some(first) = self.linked.varyings.word(point_coord) else {
            return;
        };
        for (word, &value) in self.record_mut(record)[first..].iter_mut().zip(values) {
            *word = (value as f32).to_bits();
        }
    }
}

/// The tiles that a survivor of culling may touch, from a byte for each bound.
#[inline(always)]
fn unpack_tiles(word: u32) -> Rect {
    let [first_x, first_y, last_x, last_y] = word.to_le_bytes().map(i32::from);
    Rect {
        first: [first_x, first_y],
        last: [last_x, last_y],
    }
}
