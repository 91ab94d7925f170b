//! Mixes two colours: in packed 16-bit fixed point where the channels are bytes, and as floats elsewhere.
//!
//! The packed form holds two channels in each word, and so halves the work:
//!
//! ```text
//! the texel    | byte 3 | byte 2 | byte 1 | byte 0 |
//! color[0]     |   byte 2 * 64   |   byte 0 * 64   |
//! color[1]     |   byte 3 * 64   |   byte 1 * 64   |
//! ```

use ash::vk::SamplerReductionMode;

use crate::format::{Channel, Format, Numeric};
use crate::jit::ir::{Binary, Unary};
use crate::jit::{Builder, Value};
use crate::shader::texel;
use crate::shader::texture::limits::{FRACTION_MASK, STEPS};

/// A packed channel is its byte times this, the greatest power of two that `Dot8` can multiply by.
const PACKED_SCALE: u32 = 64;
/// The factors with which `Dot8` keeps the low byte of each half, and the high one.
const EVEN_BYTES: u32 = PACKED_SCALE << 16 | PACKED_SCALE;
const ODD_BYTES: u32 = EVEN_BYTES << 8;
/// The index for which `Unary::Bytes` gives zero.
const ZERO_BYTE: u8 = 0x80;

/// Four floats; or, if packed, the even bytes of a texel, its odd bytes, and two zeros.
pub type Color = [Value; 4];

/// How the colour at a weight of zero comes about.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum AtZeroWeight {
    /// The second colour is multiplied by zero, so it must be finite.
    Multiply,
    /// The first colour is selected, whatever the second is.
    Select,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Blend {
    Packed,
    Floats,
    /// The minimum or the maximum of the colours that have any weight.
    Reduce(Binary),
}

impl Blend {
    /// The blend that suits any texels.
    pub fn of_reduction(reduction: SamplerReductionMode) -> Self {
        match reduction {
            SamplerReductionMode::MIN => Blend::Reduce(Binary::FMin),
            SamplerReductionMode::MAX => Blend::Reduce(Binary::FMax),
            _ => Blend::Floats,
        }
    }

    /// Goes from `from` towards `to` by the fraction of the fixed-point `position`.
    pub fn mix(
        self,
        b: &Builder,
        [from, to]: [Color; 2],
        position: Value,
        at_zero: AtZeroWeight,
    ) -> Color {
        std::array::from_fn(|index| self.mix_word(b, [from[index], to[index]], position, at_zero))
    }

    fn mix_word(
        self,
        b: &Builder,
        [from, to]: [Value; 2],
        position: Value,
        at_zero: AtZeroWeight,
    ) -> Value {
        if from == to {
            return from;
        }
        let unless_weightless = |mixed: Value| {
            let is_weightless = b.eq(b.and(position, FRACTION_MASK), 0);
            b.select(is_weightless, from, mixed)
        };
        match self {
            Blend::Packed => lerp_halves(b, from, to, position),
            Blend::Floats => {
                let mixed = lerp_floats(b, from, to, position);
                match at_zero {
                    AtZeroWeight::Multiply => mixed,
                    AtZeroWeight::Select => unless_weightless(mixed),
                }
            }
            Blend::Reduce(op) => unless_weightless(b.binary(op, from, to)),
        }
    }

    /// The components of a blended colour.
    pub fn components(self, b: &Builder, format: &Format, color: Color) -> [Value; 4] {
        if self == Blend::Packed {
            unpack(b, format, color)
        } else {
            color
        }
    }
}

fn lerp_floats(b: &Builder, from: Value, to: Value, position: Value) -> Value {
    let fraction = b.and(position, FRACTION_MASK);
    let weight = b.fmul(b.int_to_float(fraction), 1.0 / STEPS);
    b.fma(to, weight, b.fmul(from, b.fsub(1.0, weight)))
}

fn lerp_halves(b: &Builder, from: Value, to: Value, position: Value) -> Value {
    // The fraction is the low byte. `MulRound16` wants it in both halves, as a fraction of 15 bits.
    let in_high_bytes = b.unary(Unary::Bytes([ZERO_BYTE, 0, ZERO_BYTE, 0]), position);
    let weight = b.unary(Unary::Shr16(1), in_high_bytes);
    let difference = b.binary(Binary::Sub16, to, from);
    let change = b.binary(Binary::MulRound16, difference, weight);
    b.binary(Binary::Add16, from, change)
}

/// Whether a format's texels have a packed form.
pub fn can_pack(format: &Format) -> bool {
    let is_byte = |channel: &Channel| channel.numeric == Numeric::Unorm && channel.bits == 8;
    format.channels.iter().flatten().all(is_byte)
}

/// The packed form of a texel.
pub fn pack(b: &Builder, word: Value) -> Color {
    let even = b.binary(Binary::Dot8, word, EVEN_BYTES);
    let odd = b.binary(Binary::Dot8, word, ODD_BYTES);
    let zero = b.constant(0);
    [even, odd, zero, zero]
}

fn unpack(b: &Builder, format: &Format, color: Color) -> [Value; 4] {
    let mut components = texel::defaults(b, format);
    for (component, channel) in components.iter_mut().zip(format.channels) {
        let Some(channel) = channel else { continue };
        let byte = channel.first / 8;
        let scaled = b.field(color[byte as usize % 2], byte / 2 * 16, 16);
        *component = b.fmul(b.int_to_float(scaled), texel::unit_step(255 * PACKED_SCALE));
    }
    components
}
