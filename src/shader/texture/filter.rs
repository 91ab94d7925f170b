//! Blends texels: in packed 16-bit fixed point where the channels are bytes, and as floats elsewhere.

use ash::vk::SamplerReductionMode;

use super::FRACTION_BITS;
use super::address::STEPS;
use crate::format::{Format, Numeric};
use crate::jit::ir::{Binary, Unary};
use crate::jit::{Builder, Value};
use crate::shader::texel;

/// A packed channel is its byte times this, the greatest power of two that `Dot8` can multiply by.
const PACKED_SCALE: u32 = 64;

/// Four floats; or, if packed, the even bytes of a texel, its odd bytes, and two zeros.
pub type Color = [Value; 4];

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Blend {
    Packed,
    Floats,
    Reduce(Binary),
}

impl Blend {
    /// `as_stored` says that every texel, the border too, is one that memory could hold, and that none is compared.
    pub fn choose(format: &Format, reduction: SamplerReductionMode, as_stored: bool) -> Self {
        let is_byte = |channel: &crate::format::Channel| {
            channel.numeric == Numeric::Unorm && channel.bits == 8
        };
        match reduction {
            SamplerReductionMode::MIN => Blend::Reduce(Binary::FMin),
            SamplerReductionMode::MAX => Blend::Reduce(Binary::FMax),
            _ if as_stored && format.channels.iter().flatten().all(is_byte) => Blend::Packed,
            _ => Blend::Floats,
        }
    }

    /// Goes from `from` towards `to` by the fraction in `fixed`. If `exact`, a fraction of zero gives `from`
    /// even where `to` is not finite.
    pub fn mix(self, b: &Builder, [from, to]: [Color; 2], fixed: Value, exact: bool) -> Color {
        let fraction = || b.and(fixed, (1u32 << FRACTION_BITS) - 1);
        std::array::from_fn(|index| {
            let (from, to) = (from[index], to[index]);
            let mixed = match self {
                _ if from == to => return from,
                Blend::Packed => {
                    let weight = b.unary(
                        Unary::Shr16(1),
                        b.unary(Unary::Bytes([0x80, 0, 0x80, 0]), fixed),
                    );
                    let change = b.binary(
                        Binary::MulRound16,
                        b.binary(Binary::Sub16, to, from),
                        weight,
                    );
                    return b.binary(Binary::Add16, from, change);
                }
                Blend::Floats => {
                    let weight = b.fmul(b.int_to_float(fraction()), 1.0 / STEPS);
                    b.fma(to, weight, b.fmul(from, b.fsub(1.0, weight)))
                }
                Blend::Reduce(op) => b.binary(op, from, to),
            };
            if exact || self != Blend::Floats {
                b.select(b.eq(fraction(), 0), from, mixed)
            } else {
                mixed
            }
        })
    }

    /// The components of a blended colour.
    pub fn finish(self, b: &Builder, format: &Format, color: Color) -> [Value; 4] {
        if self != Blend::Packed {
            return color;
        }
        let defaults = texel::defaults(b, format);
        std::array::from_fn(|index| {
            let Some(byte) = format.channels[index].map(|channel| channel.first / 8) else {
                return defaults[index];
            };
            let scaled = b.field(color[byte as usize % 2], byte / 2 * 16, 16);
            b.fmul(b.int_to_float(scaled), texel::unit_step(255 * PACKED_SCALE))
        })
    }
}

pub fn pack(b: &Builder, word: Value) -> Color {
    let [even, odd] =
        [0, 8].map(|shift| b.binary(Binary::Dot8, word, (PACKED_SCALE * 0x1_0001) << shift));
    [even, odd, b.constant(0), b.constant(0)]
}
