//! From a coordinate to texel indices and a weight, under each address mode.
//!
//! A linear filter counts its position in fixed point, from the centre of the first texel. The whole part is then the
//! index of the first tap, and the fraction is the weight of the second:
//!
//! ```text
//! coordinate   0                       1
//! texel        |   0   |   1   |   2   |
//! position   -128  0      256     512
//! ```

use ash::vk::SamplerAddressMode as Mode;

use crate::jit::{Builder, Value};
use crate::shader::texture::fetch::Taps;
use crate::shader::texture::limits::{FRACTION_BITS, STEPS};

/// In texels: far outside every image, yet safe to convert to fixed point.
const FAR_OUTSIDE: f32 = (1 << 22) as f32;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Filter {
    Nearest,
    Linear,
    /// Linear where the Bool holds. Elsewhere the first texel is the nearest, and the second has no weight.
    Mixed(Value),
}

/// What the caller does with the second tap where its weight is zero.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum ZeroWeightTap {
    /// It has no effect, whatever its bits.
    Ignored,
    /// It has no effect if it is finite, so it must not be padding.
    Multiplied,
    /// It is part of the result.
    Gathered,
}

/// A coordinate in texels, before the offset and the address mode.
pub struct Unwrapped {
    /// In fixed point. It is zero for the nearest filter.
    pub position: Value,
    /// The index of the first tap.
    pub first: Value,
}

/// How one axis of one level is addressed.
#[derive(Clone, Copy)]
pub struct Addressing<'a> {
    pub b: &'a Builder,
    pub mode: Mode,
    /// In texels.
    pub size: Value,
    /// In texels.
    pub offset: Option<Value>,
    /// Whether the coordinate runs from 0 to 1, and not from 0 to `size`.
    pub normalized: bool,
}

impl Addressing<'_> {
    pub fn taps(&self, coord: Value, filter: Filter, zero_weight: ZeroWeightTap) -> Taps {
        let b = self.b;
        let coord = self.within_period(coord);

        // Within one period and without an offset, mirroring is clamping the magnitude.
        let mirrors = matches!(
            self.mode,
            Mode::MIRRORED_REPEAT | Mode::MIRROR_CLAMP_TO_EDGE
        );
        let clamps = self.mode == Mode::CLAMP_TO_EDGE || (mirrors && self.offset.is_none());
        if filter == Filter::Linear && clamps && zero_weight != ZeroWeightTap::Gathered {
            let coord = if mirrors { b.fabs(coord) } else { coord };
            return self.clamped_taps(coord, zero_weight);
        }

        let Unwrapped {
            position,
            mut first,
        } = self.unwrapped(coord, filter);
        if let Some(offset) = self.offset {
            first = b.add(first, offset);
        }
        let unwrapped = [first, b.add(first, 1)];
        let index = if self.mode == Mode::REPEAT && self.offset.is_none() {
            self.wrap_within_period(first)
        } else {
            unwrapped.map(|index| self.wrap(index))
        };
        let has_border = self.mode == Mode::CLAMP_TO_BORDER;
        Taps {
            index,
            position,
            is_border: unwrapped.map(|index| b.both(has_border, b.uge(index, self.size))),
            adjacent: false,
        }
    }

    /// Clamping the position between the outermost centres filters as clamping both indices does, for less.
    fn clamped_taps(&self, coord: Value, zero_weight: ZeroWeightTap) -> Taps {
        let b = self.b;
        let mut steps = self.steps(coord);
        if let Some(offset) = self.offset {
            steps = b.fma(b.int_to_float(offset), STEPS, steps);
        }
        let from_first_centre = b.round_to_int(b.fmax(steps, 0.0));
        let last_centre = b.shl(self.last_index(), FRACTION_BITS);
        let position = b.umin(from_first_centre, last_centre);
        let first = b.shr(position, FRACTION_BITS);
        let second = b.umin(b.add(first, 1), self.last_index());
        Taps {
            index: [first, second],
            position,
            is_border: [b.constant(false); 2],
            // At the last texel, the one after it in memory has no weight.
            adjacent: zero_weight == ZeroWeightTap::Ignored,
        }
    }

    pub fn unwrapped(&self, coord: Value, filter: Filter) -> Unwrapped {
        let b = self.b;
        let position = match filter {
            Filter::Nearest => {
                return Unwrapped {
                    position: b.constant(0),
                    first: self.nearest_index(coord),
                };
            }
            Filter::Linear => self.linear_position(coord),
            Filter::Mixed(is_linear) => {
                let linear = self.linear_position(coord);
                let nearest = b.shl(self.nearest_index(coord), FRACTION_BITS);
                b.select(is_linear, linear, nearest)
            }
        };
        Unwrapped {
            position,
            first: b.sar(position, FRACTION_BITS),
        }
    }

    fn linear_position(&self, coord: Value) -> Value {
        let steps = self.limited(self.steps(coord), FAR_OUTSIDE * STEPS);
        self.b.round_to_int(steps)
    }

    fn nearest_index(&self, coord: Value) -> Value {
        let b = self.b;
        let texels = self.limited(b.fmul(coord, self.texels_per_unit()), FAR_OUTSIDE);
        // Truncating differs from the floor only below zero, which the one mode never reaches and the other clamps.
        let may_truncate =
            self.offset.is_none() && matches!(self.mode, Mode::REPEAT | Mode::CLAMP_TO_EDGE);
        let whole = if may_truncate {
            texels
        } else {
            b.floor(texels)
        };
        b.float_to_int(whole)
    }

    /// Keeps a float within the range of an integer. A periodic coordinate is small already, unless it is NaN, and
    /// whatever is too negative, or NaN, converts to the least integer.
    fn limited(&self, value: Value, limit: f32) -> Value {
        if self.is_periodic() {
            value
        } else {
            self.b.fclamp(value, -limit, limit)
        }
    }

    /// The coordinate in fixed-point steps from the centre of the first texel, as a float.
    fn steps(&self, coord: Value) -> Value {
        let b = self.b;
        b.fma(b.fmul(coord, STEPS), self.texels_per_unit(), -STEPS / 2.0)
    }

    fn texels_per_unit(&self) -> Value {
        if self.normalized {
            self.b.int_to_float(self.size)
        } else {
            self.b.constant(1.0)
        }
    }

    fn last_index(&self) -> Value {
        self.b.sub(self.size, 1)
    }

    fn is_periodic(&self) -> bool {
        self.normalized && matches!(self.mode, Mode::REPEAT | Mode::MIRRORED_REPEAT)
    }

    /// Brings a repeating coordinate into 0 to 1, and a mirrored one into -1 to 1.
    fn within_period(&self, coord: Value) -> Value {
        let b = self.b;
        if !self.is_periodic() {
            coord
        } else if self.mode == Mode::REPEAT {
            b.fsub(coord, b.floor(coord))
        } else {
            let periods = b.round_even(b.fmul(coord, 0.5));
            b.fma(periods, -2.0, coord)
        }
    }

    /// Both indices under `REPEAT`, where the first is at most one texel outside.
    fn wrap_within_period(&self, first: Value) -> [Value; 2] {
        let b = self.b;
        let last = self.last_index();
        // As an unsigned number, -1 is past the end, and so becomes the last texel.
        let first = b.umin(first, last);
        // The difference is zero at the last texel, and huge before it.
        let second = b.umin(b.add(first, 1), b.sub(first, last));
        [first, second]
    }

    /// "Wrapping Operation" in the specification, except that the border becomes some texel of the level too.
    fn wrap(&self, index: Value) -> Value {
        let b = self.b;
        let not_negative = match self.mode {
            Mode::REPEAT => modulo(b, index, self.size),
            Mode::MIRRORED_REPEAT if self.offset.is_some() => {
                let period = b.shl(self.size, 1);
                let forward = modulo(b, index, period);
                let backward = b.sub(b.sub(period, 1), forward);
                b.umin(forward, backward)
            }
            // The mirror image of a negative index is its complement.
            Mode::MIRRORED_REPEAT | Mode::MIRROR_CLAMP_TO_EDGE => b.xor(index, b.sar(index, 31)),
            _ => b.smax(index, 0),
        };
        b.umin(not_negative, self.last_index())
    }
}

/// The remainder that is not negative. The division is in floats, and the added half keeps it clear of whole numbers.
fn modulo(b: &Builder, index: Value, period: Value) -> Value {
    let centre = b.fadd(b.int_to_float(index), 0.5);
    let periods = b.floor(b.fdiv(centre, b.int_to_float(period)));
    b.sub(index, b.mul(b.float_to_int(periods), period))
}
