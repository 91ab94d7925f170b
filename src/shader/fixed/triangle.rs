//! A triangle as culling hands it to setup, and the measures that both take of it.

use bytemuck::{Pod, Zeroable};

use crate::jit::ir::Fused;
use crate::jit::{Builder, Value};

pub const CORNERS: [usize; 3] = [0, 1, 2];

/// Set in a triangle's first vertex offset. Records are aligned, which leaves the low bits of an offset free.
pub const BACK_FACING: u32 = 1;

/// A triangle that is clockwise on the screen.
#[repr(C)]
#[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
pub struct Triangle {
    /// The offsets of its vertex records in bytes, the provoking one first.
    pub vertices: [u32; 3],
    /// Its place in the order of drawing. Setup does not read it.
    pub order: u32,
}

/// The least and the greatest of some signed words.
#[derive(Clone, Copy)]
pub struct Extent {
    pub min: Value,
    pub max: Value,
}

impl Extent {
    pub fn point(word: Value) -> Self {
        Self {
            min: word,
            max: word,
        }
    }

    pub fn including(self, b: &Builder, word: Value) -> Self {
        Self {
            min: b.smin(self.min, word),
            max: b.smax(self.max, word),
        }
    }

    /// Of one word for each corner.
    pub fn of(b: &Builder, [first, second, third]: [Value; 3]) -> Self {
        Self {
            min: b.smin(b.smin(first, second), third),
            max: b.smax(b.smax(first, second), third),
        }
    }
}

/// The two sides that lead from a triangle's first vertex to its second and third, in subpixels, as floats. They
/// are exact, being below 2^24.
#[derive(Clone, Copy)]
pub struct Sides {
    pub x: [Value; 2],
    pub y: [Value; 2],
}

impl Sides {
    /// `x` and `y` are the corners' coordinates in subpixels, as integers.
    pub fn new(b: &Builder, x: [Value; 3], y: [Value; 3]) -> Self {
        let from_first = |[first, second, third]: [Value; 3]| {
            [second, third].map(|other| b.int_to_float(b.sub(other, first)))
        };
        Self {
            x: from_first(x),
            y: from_first(y),
        }
    }

    /// Twice the signed area, `x[0] * y[1] - x[1] * y[0]`, which is positive if the triangle is clockwise on the
    /// screen. Its sign is exact.
    pub fn doubled_area(self, b: &Builder) -> Value {
        let Self { x, y } = self;
        difference_of_products(b, [x[0], y[1]], [x[1], y[0]])
    }
}

/// `left[0] * left[1] - right[0] * right[1]` by Kahan's method, which is right to the last two bits however much cancels.
pub fn difference_of_products(b: &Builder, left: [Value; 2], right: [Value; 2]) -> Value {
    let product = b.fmul(left[0], left[1]);
    let difference = b.fused(Fused::NegMulAdd, right[0], right[1], product);
    let rounding_error = b.fused(Fused::MulSub, left[0], left[1], product);
    b.fadd(difference, rounding_error)
}
