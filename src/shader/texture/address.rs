//! From a coordinate to texel indices and a weight, under each address mode.

use ash::vk::SamplerAddressMode as Mode;

use super::FRACTION_BITS;
use crate::jit::{Builder, Value};

/// Fixed-point steps in one texel, or between two levels.
pub const STEPS: f32 = (1 << FRACTION_BITS) as f32;
/// In texels: far outside every image, yet safe to convert to fixed point.
const FAR: f32 = (1 << 22) as f32;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Filter {
    Nearest,
    Linear,
    /// Linear where the Bool holds. Elsewhere the first texel is the nearest, and the second has no weight.
    Mixed(Value),
}

/// What the caller does with the second texel where its weight is zero.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Weightless {
    /// It has no effect, whatever its bits.
    Ignored,
    /// It has no effect if it is finite, so it must not be padding.
    Multiplied,
    /// It is part of the result.
    Gathered,
}

/// The two texels around a coordinate. Both indices are inside the level in every lane.
#[derive(Clone, Copy)]
pub struct Axis {
    pub index: [Value; 2],
    /// The weight of the second texel is the low [`FRACTION_BITS`] of this.
    pub fixed: Value,
    /// Whether each texel is really the border.
    pub outside: [Value; 2],
    /// Whether the texel after the first in memory can stand for the second.
    pub adjacent: bool,
}

#[derive(Clone, Copy)]
pub struct Addressing<'a> {
    pub b: &'a Builder,
    pub mode: Mode,
    pub size: Value,
    pub offset: Option<Value>,
    pub normalized: bool,
}

impl Addressing<'_> {
    pub fn axis(&self, coord: Value, filter: Filter, weightless: Weightless) -> Axis {
        let b = self.b;
        let coord = self.within_period(coord);
        let mirrors = matches!(
            self.mode,
            Mode::MIRRORED_REPEAT | Mode::MIRROR_CLAMP_TO_EDGE
        );
        let clamps = self.mode == Mode::CLAMP_TO_EDGE || (mirrors && self.offset.is_none());
        if filter == Filter::Linear && clamps && weightless != Weightless::Gathered {
            return self.pinned(if mirrors { b.fabs(coord) } else { coord }, weightless);
        }
        let (fixed, first) = self.unwrapped(coord, filter);
        let first = self.offset.map_or(first, |offset| b.add(first, offset));
        let indices = [first, b.add(first, 1)];
        let index = match (self.mode, self.offset) {
            (Mode::REPEAT, None) => {
                // As an unsigned number, -1 is past the end, and so becomes the last texel.
                let first = b.umin(first, self.last());
                [first, b.umin(b.add(first, 1), b.sub(first, self.last()))]
            }
            _ => indices.map(|index| self.wrap(index)),
        };
        let outside = indices
            .map(|index| b.both(self.mode == Mode::CLAMP_TO_BORDER, b.uge(index, self.size)));
        Axis {
            index,
            fixed,
            outside,
            adjacent: false,
        }
    }

    fn last(&self) -> Value {
        self.b.sub(self.size, 1)
    }

    fn texels_per_unit(&self) -> Value {
        if self.normalized {
            self.b.int_to_float(self.size)
        } else {
            self.b.constant(1.0)
        }
    }

    /// The coordinate in fixed-point steps from the centre of the first texel, as a float.
    fn steps(&self, coord: Value) -> Value {
        self.b.fma(
            self.b.fmul(coord, STEPS),
            self.texels_per_unit(),
            -STEPS / 2.0,
        )
    }

    fn is_periodic(&self) -> bool {
        self.normalized && matches!(self.mode, Mode::REPEAT | Mode::MIRRORED_REPEAT)
    }

    /// Brings a repeating coordinate into 0 to 1, and a mirrored one into -1 to 1.
    fn within_period(&self, coord: Value) -> Value {
        let b = self.b;
        match self.mode {
            _ if !self.is_periodic() => coord,
            Mode::REPEAT => b.fsub(coord, b.floor(coord)),
            _ => b.fma(b.round_even(b.fmul(coord, 0.5)), -2.0, coord),
        }
    }

    /// The fixed-point position and the first texel's index, before the offset and the address mode.
    pub fn unwrapped(&self, coord: Value, filter: Filter) -> (Value, Value) {
        let b = self.b;
        // Whatever is too negative, or NaN, converts to the least integer.
        let limited = |value: Value, limit: f32| {
            if self.is_periodic() {
                value
            } else {
                b.fclamp(value, -limit, limit)
            }
        };
        let linear = || b.round_to_int(limited(self.steps(coord), FAR * STEPS));
        let nearest = || {
            let texels = limited(b.fmul(coord, self.texels_per_unit()), FAR);
            let truncates =
                self.offset.is_none() && matches!(self.mode, Mode::REPEAT | Mode::CLAMP_TO_EDGE);
            b.float_to_int(if truncates { texels } else { b.floor(texels) })
        };
        let fixed = match filter {
            Filter::Nearest => return (b.constant(0), nearest()),
            Filter::Linear => linear(),
            Filter::Mixed(is_linear) => {
                b.select(is_linear, linear(), b.shl(nearest(), FRACTION_BITS))
            }
        };
        (fixed, b.sar(fixed, FRACTION_BITS))
    }

    /// Clamping the position between the outermost centres filters as clamping both indices does, for less.
    fn pinned(&self, coord: Value, weightless: Weightless) -> Axis {
        let b = self.b;
        let steps = self.offset.map_or(self.steps(coord), |offset| {
            b.fma(b.int_to_float(offset), STEPS, self.steps(coord))
        });
        let fixed = b.umin(
            b.round_to_int(b.fmax(steps, 0.0)),
            b.shl(self.last(), FRACTION_BITS),
        );
        let first = b.shr(fixed, FRACTION_BITS);
        let index = [first, b.umin(b.add(first, 1), self.last())];
        Axis {
            index,
            fixed,
            outside: [b.constant(false); 2],
            adjacent: weightless == Weightless::Ignored,
        }
    }

    fn wrap(&self, index: Value) -> Value {
        let b = self.b;
        let modulo = |period: Value| {
            let turns = b.floor(b.fdiv(b.fadd(b.int_to_float(index), 0.5), b.int_to_float(period)));
            b.sub(index, b.mul(b.float_to_int(turns), period))
        };
        let positive = match self.mode {
            Mode::REPEAT => modulo(self.size),
            Mode::MIRRORED_REPEAT if self.offset.is_some() => {
                let period = b.shl(self.size, 1);
                b.umin(modulo(period), b.sub(b.sub(period, 1), modulo(period)))
            }
            Mode::MIRRORED_REPEAT | Mode::MIRROR_CLAMP_TO_EDGE => b.xor(index, b.sar(index, 31)),
            _ => b.smax(index, 0),
        };
        b.umin(positive, self.last())
    }
}
