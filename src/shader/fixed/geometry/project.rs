//! Projection, at the end of the last geometry stage: from a shader's outputs to a vertex record.
//!
//! # The mathematics
//! A position `(x, y, z, w)` in clip space goes through the perspective division and its viewport's [`Transform`]:
//!
//! ```text
//! screen x = round(x * (1/w) * scale[0] + offset[0])    an integer, in subpixels (1/256 of a pixel)
//! screen y = round(y * (1/w) * scale[1] + offset[1])
//! depth    =       z / w     * scale[2] + offset[2]     a float
//! ```
//!
//! These three and `1/w` are the record's header. The rounding is the only one that a position gets: culling and
//! coverage are exact on the integers.
//!
//! # Phases
//! 1. Write the vertex's [`VertexExtra`]s, from which the clipper can start afresh.
//! 2. Transform the position.
//! 3. Test it against each clipping plane. If it is outside any, an [`Outcode`] takes the place of its screen x.
//! 4. Append the varyings.
//!
//! # Invariants
//! - A vertex without an outcode has `w > 0` and lies within the [`GUARD_BAND`], so any two such vertices are less
//!   than 2^23 subpixels apart. Triangle setup relies on that.
//! - A NaN fails each test that it enters, and so gets an outcode.

use std::mem::offset_of;

use spirv::BuiltIn;

use crate::jit::{Builder, Memory, Region, Value};
use crate::shader::fixed::call::context;
use crate::shader::fixed::idioms::{WIDE_WORDS, X, Y, byte_offset, writable};
use crate::shader::fixed::tile::SUBPIXELS;
use crate::shader::fixed::vertex_record::{HEADER_WORDS, Varyings};
use crate::shader::interface::{Outputs, Varying};
use crate::shader::state::MAX_VIEWPORTS;

/// The square, in subpixels, within which vertices need no clipping. It holds the largest framebuffer.
pub const GUARD_BAND: [f32; 2] = [(-8000 * SUBPIXELS) as f32, (24_000 * SUBPIXELS) as f32];
/// The most clip distances, and the most cull distances.
pub const MAX_DISTANCES: usize = 8;
/// The most vertices that are shaded together.
pub const MAX_VERTICES: usize = 3 * 4096 + 16;

const Z: usize = 2;

/// What a record holds in place of x if its vertex must be clipped: a mark in the sign bit, and a bit for each
/// plane that it is outside.
///
/// From bit 0 up, the planes are the guard band's left, right, top and bottom; `w = 0`; near and far, if depth is
/// clipped; the clip distances; and the cull distances.
pub struct Outcode;

impl Outcode {
    const MARK: u32 = 1 << 31;
    /// Every outcode is below this as a signed number, and no x within the guard band is.
    pub const LIMIT: i32 = -(1 << 30);
    pub(super) const PLANES: u32 = (1 << 24) - 1;
    const GUARD_BAND_PLANES: u32 = 0b1111;
}

/// What clipping and the rarer primitives need to know of a vertex. Each is a column of [`MAX_VERTICES`] words.
#[derive(Clone, Copy)]
pub enum VertexExtra {
    /// One component of the position in clip space.
    Position(usize),
    PointSize,
    Layer,
    Viewport,
    /// A geometry shader's stream, and the vertex's place in its strip. See `amplify::STREAM_SHIFT`.
    Link,
    ClipDistance(usize),
    CullDistance(usize),
}

impl VertexExtra {
    pub const COLUMNS: usize = VertexExtra::CullDistance(MAX_DISTANCES).column();

    pub const fn column(self) -> usize {
        match self {
            VertexExtra::Position(component) => component,
            VertexExtra::PointSize => 4,
            VertexExtra::Layer => 5,
            VertexExtra::Viewport => 6,
            VertexExtra::Link => 7,
            VertexExtra::ClipDistance(index) => 8 + index,
            VertexExtra::CullDistance(index) => 8 + MAX_DISTANCES + index,
        }
    }

    /// Writes it for the vertex with each lane's `number`.
    pub(super) fn store(self, b: &Builder, number: Value, word: Value) {
        let extras = writable(b, context!(b, Args, *extras));
        let index = b.add(number, (self.column() * MAX_VERTICES) as u32);
        b.store(extras, byte_offset::<u32>(b, index), word);
    }
}

/// From normalised device coordinates to x and y in subpixels, and depth.
#[repr(C)]
#[derive(Clone, Copy, Debug, Default)]
pub struct Transform {
    pub scale: [f32; 3],
    pub offset: [f32; 3],
}

/// Where vertices go. It is the context of every geometry stage's routine.
#[repr(C)]
pub struct Args {
    /// Receives the stage's vertices, or a control shader's patches.
    pub records: *mut u32,
    /// The columns of [`VertexExtra`].
    pub extras: *mut u32,
    pub viewports: *const [Transform; MAX_VIEWPORTS],
    /// A vertex is in front of the near plane if its z is at least its w times this.
    pub near: f32,
}

impl Args {
    pub(super) fn records(b: &Builder) -> Region {
        writable(b, context!(b, Self, *records))
    }
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Key {
    pub varyings: Varyings,
    pub depth_clip: bool,
    /// Whether the primitives may be drawn as points.
    pub points: bool,
}

/// The outputs that decide where a vertex lands, and whether it is clipped.
struct ClipVertex<'a> {
    position: [Value; 4],
    clip_distances: &'a [Value],
    cull_distances: &'a [Value],
    /// A valid index, if the shader writes one.
    viewport: Option<Value>,
}

impl<'a> ClipVertex<'a> {
    fn new(b: &Builder, outputs: &'a Outputs) -> Self {
        let position = [0, 1, 2, 3].map(|component| {
            outputs.word_or_zero(b, Varying::Builtin(BuiltIn::Position, component))
        });
        let distances = |builtin| {
            let words = outputs.builtin(builtin).unwrap_or_default();
            &words[..words.len().min(MAX_DISTANCES)]
        };
        let viewport = outputs.scalar(BuiltIn::ViewportIndex);
        Self {
            position,
            clip_distances: distances(BuiltIn::ClipDistance),
            cull_distances: distances(BuiltIn::CullDistance),
            viewport: viewport.map(|index| b.umin(index, MAX_VIEWPORTS as u32 - 1)),
        }
    }
}

/// Each lane's [`Transform`].
struct Viewport {
    transforms: Region,
    index: Value,
}

impl Viewport {
    fn new(b: &Builder, index: Option<Value>) -> Self {
        let index = index.unwrap_or_else(|| b.constant(0));
        let transforms = b.trusted(context!(b, Args, *viewports), Memory::Constant);
        Self { transforms, index }
    }

    fn transform(&self, b: &Builder, axis: usize, normalised: Value) -> Value {
        let transform = b.mul(self.index, size_of::<Transform>() as u32);
        let element = |array: usize| {
            let offset = array + axis * size_of::<f32>();
            b.load(self.transforms, b.add(transform, offset as u32))
        };
        let scale = element(offset_of!(Transform, scale));
        let offset = element(offset_of!(Transform, offset));
        b.fma(normalised, scale, offset)
    }
}

impl Key {
    /// Writes the extras of the vertex with each lane's `number`, and gives its record.
    pub(super) fn project(&self, b: &Builder, outputs: &Outputs, number: Value) -> Vec<Value> {
        let vertex = ClipVertex::new(b, outputs);
        self.store_extras(b, &vertex, outputs, number);

        let mut record = self.header(b, &vertex).to_vec();
        let varyings = &self.varyings;
        for section in [&varyings.smooth[..], &varyings.flat, &varyings.captured] {
            for &varying in section {
                record.push(outputs.word_or_zero(b, varying));
            }
            record.resize(record.len().next_multiple_of(WIDE_WORDS), b.constant(0));
        }
        record
    }

    fn store_extras(&self, b: &Builder, vertex: &ClipVertex<'_>, outputs: &Outputs, number: Value) {
        for (component, &word) in vertex.position.iter().enumerate() {
            VertexExtra::Position(component).store(b, number, word);
        }
        for (index, &distance) in vertex.clip_distances.iter().enumerate() {
            VertexExtra::ClipDistance(index).store(b, number, distance);
        }
        for (index, &distance) in vertex.cull_distances.iter().enumerate() {
            VertexExtra::CullDistance(index).store(b, number, distance);
        }
        if let Some(layer) = outputs.scalar(BuiltIn::Layer) {
            VertexExtra::Layer.store(b, number, layer);
        }
        if let Some(viewport) = vertex.viewport {
            VertexExtra::Viewport.store(b, number, viewport);
        }
        if self.points {
            let size = outputs.scalar(BuiltIn::PointSize);
            VertexExtra::PointSize.store(b, number, size.unwrap_or_else(|| b.constant(1.0)));
        }
    }

    fn header(&self, b: &Builder, vertex: &ClipVertex<'_>) -> [Value; HEADER_WORDS] {
        let [x, y, z, w] = vertex.position;
        let viewport = Viewport::new(b, vertex.viewport);
        let inverse_w = b.fdiv(1.0, w);
        let screen_x = viewport.transform(b, X, b.fmul(x, inverse_w));
        let screen_y = viewport.transform(b, Y, b.fmul(y, inverse_w));
        // A true division, so that a vertex on the far plane has exactly its depth.
        let depth = viewport.transform(b, Z, b.fdiv(z, w));

        let tests = self.test_planes(b, vertex, [screen_x, screen_y]);
        let x_or_outcode = tests.x_or_outcode(b, screen_x);
        [x_or_outcode, b.round_to_int(screen_y), depth, inverse_w]
    }

    fn test_planes(&self, b: &Builder, vertex: &ClipVertex<'_>, screen: [Value; 2]) -> PlaneTests {
        let [_, _, z, w] = vertex.position;
        let [guard_low, guard_high] = GUARD_BAND;
        let in_front = b.fgt(w, 0.0);

        let mut inside = Vec::new();
        for coordinate in screen {
            inside.push(b.fge(coordinate, guard_low));
            inside.push(b.fle(coordinate, guard_high));
        }
        inside.push(in_front);
        if self.depth_clip {
            let near = b.fmul(w, context!(b, Args, near));
            inside.push(b.fge(z, near));
            inside.push(b.fle(z, w));
        }
        for &distance in vertex.clip_distances.iter().chain(vertex.cull_distances) {
            inside.push(b.fge(distance, 0.0));
        }
        PlaneTests { inside, in_front }
    }
}

/// On which side of each clipping plane a vertex lies.
struct PlaneTests {
    /// In the order of an [`Outcode`]'s bits.
    inside: Vec<Value>,
    /// Whether w is positive.
    in_front: Value,
}

impl PlaneTests {
    /// The first word of the record. Only a vector with some vertex outside works out its outcodes.
    fn x_or_outcode(&self, b: &Builder, screen_x: Value) -> Value {
        let mut inside_all = b.constant(true);
        for &inside in &self.inside {
            inside_all = b.both(inside_all, inside);
        }
        let with_outcodes = || {
            let outcode = self.outcode(b);
            let x = b.round_to_int(screen_x);
            // Behind the eye, the place on the screen says nothing.
            let outcode_behind = b.and(outcode, !Outcode::GUARD_BAND_PLANES);
            let outcode = b.select(self.in_front, outcode, outcode_behind);
            [b.select(inside_all, x, outcode)]
        };
        let any_outside = b.any(b.not(inside_all));
        let [word] = b.choose(any_outside, with_outcodes, || [b.round_to_int(screen_x)]);
        word
    }

    fn outcode(&self, b: &Builder) -> Value {
        let mut outcode = b.constant(Outcode::MARK);
        for (plane, &inside) in self.inside.iter().enumerate() {
            outcode = b.or(outcode, b.select(inside, 0, 1u32 << plane));
        }
        outcode
    }
}
