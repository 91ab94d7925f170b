//! The end of the last geometry stage: the viewport transform, and the writing of vertex records.

use std::mem::offset_of;

use spirv::BuiltIn;

use super::output;
use super::tile::SUBPIXELS;
use super::varyings::Varyings;
use crate::jit::{Builder, Memory, Value};
use crate::shader::interface::Outputs;
use crate::shader::state::MAX_VIEWPORTS;

/// The square, in subpixels, within which vertices need no clipping. It holds the largest framebuffer.
pub const GUARD_BAND: [f32; 2] = [(-8000 * SUBPIXELS) as f32, (24_000 * SUBPIXELS) as f32];
pub const MAX_DISTANCES: usize = 8;
/// The most vertices that are shaded together.
pub const MAX_VERTICES: usize = 3 * 4096 + 16;

/// What a record holds in place of x if its vertex must be clipped: a mark, and the planes that it is outside.
pub struct Outcode;

impl Outcode {
    const MARK: u32 = 1 << 31;
    /// Every marked x is below this.
    pub const LEAST_INSIDE: i32 = -(1 << 30);
    pub const SIDES: u32 = (1 << 24) - 1;
}

/// What clipping and the rarer primitives need to know of a vertex. Each is a column of [`MAX_VERTICES`] words.
#[derive(Clone, Copy)]
pub enum Extra {
    Position(usize),
    PointSize,
    Layer,
    Viewport,
    /// As `amplify::STREAM_SHIFT`.
    Link,
    ClipDistance(usize),
    CullDistance(usize),
}

impl Extra {
    pub const COLUMNS: usize = Extra::CullDistance(MAX_DISTANCES).column();

    pub const fn column(self) -> usize {
        match self {
            Extra::Position(axis) => axis,
            Extra::PointSize => 4,
            Extra::Layer => 5,
            Extra::Viewport => 6,
            Extra::Link => 7,
            Extra::ClipDistance(n) => 8 + n,
            Extra::CullDistance(n) => 8 + MAX_DISTANCES + n,
        }
    }

    pub(super) fn store(self, b: &Builder, number: Value, word: Value) {
        let extras = b.trusted(
            b.member_ptr(b.param(2), offset_of!(Args, extras)),
            Memory::Mutable,
        );
        b.store(
            extras,
            b.shl(b.add(number, (self.column() * MAX_VERTICES) as u32), 2),
            word,
        );
    }
}

/// From normalised device coordinates to x and y in subpixels, and depth.
#[repr(C)]
#[derive(Clone, Copy, Debug, Default)]
pub struct Transform {
    pub scale: [f32; 3],
    pub offset: [f32; 3],
}

/// Where vertices go. It is a routine's third parameter.
#[repr(C)]
pub struct Args {
    pub records: *mut u32,
    /// The columns of [`Extra`].
    pub extras: *mut u32,
    pub viewports: *const [Transform; MAX_VIEWPORTS],
    /// A vertex is in front of the near plane if its z is at least its w times this.
    pub near: f32,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Key {
    pub varyings: Varyings,
    pub depth_clip: bool,
    /// Whether the primitives may be drawn as points.
    pub points: bool,
}

impl Key {
    /// Writes the extras of the vertex with each lane's `number`, and gives its record.
    pub(super) fn record(&self, b: &Builder, outputs: &Outputs, number: Value) -> Vec<Value> {
        let builtin = |builtin| outputs.builtin(builtin).unwrap_or_default();
        let word = |which, index: usize| builtin(which).get(index).copied();
        let or_zero = |value: Option<Value>| value.unwrap_or_else(|| b.constant(0));
        let extra = |extra: Extra, value: Value| extra.store(b, number, value);

        let position = [0, 1, 2, 3].map(|axis| or_zero(word(BuiltIn::Position, axis)));
        let distances = [BuiltIn::ClipDistance, BuiltIn::CullDistance].map(builtin);
        let [clip, cull] = distances.map(|words| &words[..words.len().min(MAX_DISTANCES)]);
        let viewport =
            word(BuiltIn::ViewportIndex, 0).map(|index| b.umin(index, MAX_VIEWPORTS as u32 - 1));
        (0..4).for_each(|axis| extra(Extra::Position(axis), position[axis]));
        clip.iter()
            .enumerate()
            .for_each(|(n, &distance)| extra(Extra::ClipDistance(n), distance));
        cull.iter()
            .enumerate()
            .for_each(|(n, &distance)| extra(Extra::CullDistance(n), distance));
        word(BuiltIn::Layer, 0)
            .into_iter()
            .for_each(|layer| extra(Extra::Layer, layer));
        viewport
            .into_iter()
            .for_each(|viewport| extra(Extra::Viewport, viewport));
        if self.points {
            extra(
                Extra::PointSize,
                word(BuiltIn::PointSize, 0).unwrap_or_else(|| b.constant(1.0)),
            );
        }

        let mut record = self
            .header(b, position, or_zero(viewport), [clip, cull])
            .to_vec();
        for varyings in [
            &self.varyings.smooth[..],
            &self.varyings.flat,
            &self.varyings.captured,
        ] {
            record.extend(
                varyings
                    .iter()
                    .map(|&varying| output::word(b, outputs, varying)),
            );
            record.resize(record.len().next_multiple_of(4), b.constant(0));
        }
        record
    }

    fn header(
        &self,
        b: &Builder,
        [x, y, z, w]: [Value; 4],
        viewport: Value,
        distances: [&[Value]; 2],
    ) -> [Value; 4] {
        let viewports = b.trusted(
            b.member_ptr(b.param(2), offset_of!(Args, viewports)),
            Memory::Constant,
        );
        let number = |word: usize| {
            b.load(
                viewports,
                b.add(
                    b.mul(viewport, size_of::<Transform>() as u32),
                    word as u32 * 4,
                ),
            )
        };
        let place = |axis: usize, normalised| b.fma(normalised, number(axis), number(3 + axis));
        let inverse_w = b.fdiv(1.0, w);
        let screen = [
            place(0, b.fmul(x, inverse_w)),
            place(1, b.fmul(y, inverse_w)),
        ];
        // A true division, so that a vertex on the far plane has exactly its depth.
        let depth = place(2, b.fdiv(z, w));

        let in_front = b.fgt(w, 0.0);
        let guards = screen
            .iter()
            .flat_map(|&at| [b.fge(at, GUARD_BAND[0]), b.fle(at, GUARD_BAND[1])]);
        let mut insides: Vec<Value> = guards.chain([in_front]).collect();
        if self.depth_clip {
            insides.extend([
                b.fge(z, b.fmul(w, b.member(b.param(2), offset_of!(Args, near)))),
                b.fle(z, w),
            ]);
        }
        insides.extend(
            distances
                .concat()
                .into_iter()
                .map(|distance| b.fge(distance, 0.0)),
        );
        let inside = insides
            .iter()
            .fold(b.constant(true), |all, &one| b.both(all, one));
        let marked = || {
            let sides = insides
                .iter()
                .zip(0..)
                .map(|(&inside, bit)| b.select(inside, 0, 1u32 << bit));
            let sides = sides.fold(b.constant(Outcode::MARK), |code, side| b.or(code, side));
            // Behind the eye, the place on the screen says nothing.
            [b.select(
                inside,
                b.round_to_int(screen[0]),
                b.select(in_front, sides, b.and(sides, !0xf)),
            )]
        };
        let [x] = b.choose(b.any(b.not(inside)), marked, || [b.round_to_int(screen[0])]);
        [x, b.round_to_int(screen[1]), depth, inverse_w]
    }
}
