//! Conversions between numeric types, and bitcasts.

use spirv::{Decoration, FPRoundingMode, Op};

use super::scope::Scope;
use super::words::{Words, join};
use crate::jit::{Builder, Value};
use crate::shader::math::{Num, convert};
use crate::shader::spirv::error::{Result, require};
use crate::shader::spirv::parse::operand::FIRST_ARGUMENT;
use crate::shader::spirv::parse::{Id, Instruction, Scalar, Type};

#[derive(Clone, Copy)]
enum Conversion {
    FloatToFloat,
    /// A float is rounded to the precision and range of a half, and stays a float.
    Quantize,
    FloatToInt,
    IntToFloat,
    /// A physical pointer counts as an integer.
    IntToInt,
}

impl Conversion {
    fn of(op: Op) -> Self {
        match op {
            Op::FConvert => Self::FloatToFloat,
            Op::QuantizeToF16 => Self::Quantize,
            Op::ConvertFToU | Op::ConvertFToS => Self::FloatToInt,
            Op::ConvertUToF | Op::ConvertSToF => Self::IntToFloat,
            _ => Self::IntToInt,
        }
    }

    fn suits(self, from: Scalar, to: Scalar) -> bool {
        match self {
            Self::FloatToFloat | Self::Quantize => from.is_float() && to.is_float(),
            Self::FloatToInt => from.is_float() && !to.is_float(),
            Self::IntToFloat => !from.is_float() && to.is_float(),
            Self::IntToInt => !from.is_float() && !to.is_float(),
        }
    }
}

impl Scope<'_> {
    pub(super) fn convert(&self, inst: Instruction<'_>, to: Scalar) -> Result<Words> {
        let math = &self.math;
        let source = self.numbers(inst.id(FIRST_ARGUMENT)?)?;
        let from = source.scalar;
        let conversion = Conversion::of(inst.op);
        require(
            conversion.suits(from, to),
            "the types do not suit the conversion",
        )?;
        let rounding = self.conversion_rounding(inst.result()?, to);
        let signed = matches!(inst.op, Op::ConvertFToS | Op::ConvertSToF | Op::SConvert);
        let convert_one = |x: Num| match conversion {
            Conversion::FloatToFloat => {
                let x = self.flush(x, from.bits);
                let converted = convert::float_to_float(math, x, from.bits, to.bits, rounding);
                self.flush(converted, to.bits)
            }
            Conversion::Quantize => {
                let half = convert::narrow(self.b, x, 16);
                convert::widen(self.b, convert::flush_denormal(math, half, 16), 16)
            }
            Conversion::FloatToInt => convert::float_to_int(math, x, from.bits, to.bits, signed),
            Conversion::IntToFloat => {
                convert::int_to_float(math, x, from.bits, to.bits, signed, rounding)
            }
            Conversion::IntToInt => math.ints(from.bits).resize(x, signed, to.bits),
        };
        Ok(join(to, source.components.into_iter().map(convert_one)))
    }

    /// A decoration on the result takes precedence over the entry point's mode.
    fn conversion_rounding(&self, result: Id, to: Scalar) -> FPRoundingMode {
        let decorated = self.module.decorations.of(result);
        decorated
            .get(Decoration::FPRoundingMode)
            .and_then(FPRoundingMode::from_u32)
            .unwrap_or(self.module.rounding(to.bits))
    }

    pub(super) fn bitcast(&self, inst: Instruction<'_>, ty: &Type) -> Result<Words> {
        let source = self.data(inst.id(FIRST_ARGUMENT)?)?;
        let from = source.ty.scalar()?;
        let to = ty.scalar()?;
        require(!from.is_bool() && !to.is_bool(), "a Boolean has no bits")?;
        // A 64-bit component is two full words already.
        let from_bits = from.bits.min(32);
        let to_bits = to.bits.min(32);
        let mut words = Words::new();
        if from_bits <= to_bits {
            for parts in source.words.chunks((to_bits / from_bits) as usize) {
                words.push(pack_fields(self.b, parts.iter().copied(), from_bits));
            }
        } else {
            for word in source.words {
                for part in 0..from_bits / to_bits {
                    words.push(self.b.field(word, part * to_bits, to_bits));
                }
            }
        }
        Ok(words)
    }
}

/// Packs zero-extended fields of `bits` each into one word, the first lowest.
pub fn pack_fields(b: &Builder, fields: impl Iterator<Item = Value>, bits: u32) -> Value {
    let mut word = b.constant(0);
    for (field, index) in fields.zip(0..) {
        word = b.or(word, b.shl(field, index * bits));
    }
    word
}
