//! The table of the instructions of `GLSL.std.450` that need nothing but their operands, and those of them that treat
//! each component alone.

use std::f64::consts::PI;
use std::ops::RangeInclusive;

use half::f16;
use spirv::GlslStd450Op as Glsl;

use super::scope::Scope;
use super::words::{SIGNED, Words, join};
use crate::jit::{Builder, Value};
use crate::shader::math::{Num, Nums, elementary};
use crate::shader::spirv::error::Result;
use crate::shader::spirv::parse::operand::ext_inst::{FIRST_ARGUMENT as FIRST, SECOND_ARGUMENT};
use crate::shader::spirv::parse::{Instruction, Scalar};

/// An exponent of this size takes any double to zero or to infinity.
const EXPONENT_BOUND: i64 = 4096;

type Elementary = fn(&Builder, Value) -> Value;

fn elementary_function(op: Glsl) -> Option<Elementary> {
    Some(match op {
        Glsl::Sin => elementary::sin,
        Glsl::Cos => elementary::cos,
        Glsl::Tan => elementary::tan,
        Glsl::Asin => elementary::asin,
        Glsl::Acos => elementary::acos,
        Glsl::Atan => elementary::atan,
        Glsl::Sinh => elementary::sinh,
        Glsl::Cosh => elementary::cosh,
        Glsl::Tanh => elementary::tanh,
        Glsl::Asinh => elementary::asinh,
        Glsl::Acosh => elementary::acosh,
        Glsl::Atanh => elementary::atanh,
        Glsl::Exp => elementary::exp,
        Glsl::Exp2 => elementary::exp2,
        Glsl::Log => elementary::log,
        Glsl::Log2 => elementary::log2,
        _ => return None,
    })
}

/// Where a function is defined, if it does not give NaN elsewhere by itself.
fn domain(op: Glsl) -> Option<RangeInclusive<f32>> {
    match op {
        Glsl::Asin | Glsl::Acos | Glsl::Atanh => Some(-1.0..=1.0),
        Glsl::Log | Glsl::Log2 => Some(0.0..=f32::INFINITY),
        Glsl::Acosh => Some(1.0..=f32::INFINITY),
        // This leaves out only NaN.
        Glsl::Atan => Some(f32::NEG_INFINITY..=f32::INFINITY),
        _ => None,
    }
}

impl Scope<'_> {
    pub fn glsl(&self, inst: Instruction<'_>, op: Glsl) -> Result<Words> {
        let b = self.b;
        let result_type = self.module.result_type(inst)?;
        let bits = result_type.scalar.map_or(0, |scalar| scalar.bits);
        // Whether NaNs, infinities and the sign of zero must come out right.
        let is_strict = self.module.preserves_special_values(inst.result()?, bits);
        if let Some(function) = elementary_function(op) {
            let checked_domain = if is_strict { domain(op) } else { None };
            return self.elementary(inst, function, checked_domain);
        }
        let signed = matches!(op, Glsl::SMin | Glsl::SMax | Glsl::SClamp);
        match op {
            // Floats.
            Glsl::Round | Glsl::RoundEven => self.map_floats(inst, FIRST, |r, [x]| r.round_even(x)),
            Glsl::Trunc => self.map_floats(inst, FIRST, |r, [x]| r.trunc(x)),
            Glsl::Floor => self.map_floats(inst, FIRST, |r, [x]| r.floor(x)),
            Glsl::Ceil => self.map_floats(inst, FIRST, |r, [x]| r.ceil(x)),
            Glsl::Fract => self.map_floats(inst, FIRST, |r, [x]| r.fract(x)),
            Glsl::FAbs => self.map_floats(inst, FIRST, |r, [x]| r.abs(x)),
            Glsl::FSign => self.map_floats(inst, FIRST, |r, [x]| r.sign(x)),
            Glsl::Radians => self.scale_by(inst, PI / 180.0, bits),
            Glsl::Degrees => self.scale_by(inst, 180.0 / PI, bits),
            Glsl::Sqrt => self.map_floats(inst, FIRST, |r, [x]| r.sqrt(x)),
            Glsl::InverseSqrt => self.map_floats(inst, FIRST, |r, [x]| r.reciprocal(r.sqrt(x))),
            Glsl::Atan2 if is_strict => self.map_floats(inst, FIRST, |_, [y, x]| {
                elementary::strict_atan2(b, y.low, x.low).into()
            }),
            Glsl::Atan2 => self.map_floats(inst, FIRST, |_, [y, x]| {
                elementary::atan2(b, y.low, x.low).into()
            }),
            Glsl::Pow => self.map_floats(inst, FIRST, |_, [x, y]| {
                elementary::pow(b, x.low, y.low).into()
            }),
            Glsl::FMin | Glsl::NMin | Glsl::FMax | Glsl::NMax if is_strict => {
                self.strict_min_or_max(inst, op)
            }
            Glsl::FMin | Glsl::NMin => self.map_floats(inst, FIRST, |r, [x, y]| r.min(x, y)),
            Glsl::FMax | Glsl::NMax => self.map_floats(inst, FIRST, |r, [x, y]| r.max(x, y)),
            Glsl::Step => self.map_floats(inst, FIRST, |r, [edge, x]| r.step(edge, x)),
            Glsl::FClamp | Glsl::NClamp => {
                self.map_floats(inst, FIRST, |r, [x, low, high]| r.clamp(x, low, high))
            }
            Glsl::FMix => self.map_floats(inst, FIRST, |r, [x, y, weight]| r.mix(x, y, weight)),
            Glsl::SmoothStep => self.map_floats(inst, FIRST, |r, [start, end, x]| {
                r.smooth_step(start, end, x)
            }),
            Glsl::Fma => self.map_floats(inst, FIRST, |r, [x, y, z]| r.fma(x, y, z)),
            Glsl::Ldexp => self.ldexp(inst),
            Glsl::ModfStruct | Glsl::FrexpStruct => {
                let second_scalar = self.module.part_type(result_type, 1)?.scalar()?;
                let (mut members, second) = self.decompose(inst, op, second_scalar)?;
                members.extend(second);
                Ok(members)
            }

            // Integers.
            Glsl::SAbs => self.map_ints(inst, FIRST, |i, [x]| i.abs(x)),
            Glsl::SSign => self.map_ints(inst, FIRST, |i, [x]| i.sign(x)),
            Glsl::UMin | Glsl::SMin => self.map_ints(inst, FIRST, |i, [x, y]| i.min(x, y, signed)),
            Glsl::UMax | Glsl::SMax => self.map_ints(inst, FIRST, |i, [x, y]| i.max(x, y, signed)),
            Glsl::UClamp | Glsl::SClamp => self.map_ints(inst, FIRST, |i, [x, low, high]| {
                i.min(i.max(x, low, signed), high, signed)
            }),
            Glsl::FindILsb => self.count_bits(inst, FIRST, |i, x| i.find_lsb(x)),
            Glsl::FindUMsb => self.count_bits(inst, FIRST, |i, x| i.find_msb(x)),
            Glsl::FindSMsb => self.count_bits(inst, FIRST, |i, x| {
                i.find_msb(i.select(i.is_negative(x), i.complement(x), x))
            }),

            // Whole vectors.
            Glsl::PackSnorm4x8 | Glsl::PackUnorm4x8 | Glsl::PackSnorm2x16 | Glsl::PackUnorm2x16 => {
                self.pack_normalised(inst, op)
            }
            Glsl::UnpackSnorm4x8
            | Glsl::UnpackUnorm4x8
            | Glsl::UnpackSnorm2x16
            | Glsl::UnpackUnorm2x16 => self.unpack_normalised(inst, op),
            Glsl::PackHalf2x16 => self.pack_halves(inst),
            Glsl::UnpackHalf2x16 => self.unpack_halves(inst),
            Glsl::PackDouble2x32 => Ok(self.data(inst.id(FIRST)?)?.words),
            Glsl::UnpackDouble2x32 => {
                let double = self.floats(inst.id(FIRST)?)?;
                Ok(join(double.scalar, double.components))
            }
            _ => self.geometric(inst, op),
        }
    }

    /// Outside `checked_domain`, if there is one, the result is NaN.
    fn elementary(
        &self,
        inst: Instruction<'_>,
        function: Elementary,
        checked_domain: Option<RangeInclusive<f32>>,
    ) -> Result<Words> {
        let b = self.b;
        self.map_floats(inst, FIRST, |_, [Num { low: x, .. }]| {
            let Some(domain) = &checked_domain else {
                return function(b, x).into();
            };
            let is_defined = b.both(b.fge(x, *domain.start()), b.fle(x, *domain.end()));
            b.select(is_defined, function(b, x), f32::NAN).into()
        })
    }

    /// Halves are computed as floats, but their factor has only a half's precision.
    fn scale_by(&self, inst: Instruction<'_>, factor: f64, bits: u32) -> Result<Words> {
        let factor = match bits {
            16 => f16::from_f64(factor).into(),
            _ => factor,
        };
        self.map_floats(inst, FIRST, |r, [x]| r.mul(x, r.constant(factor)))
    }

    /// A minimum or maximum in which -0 is less than +0.
    fn strict_min_or_max(&self, inst: Instruction<'_>, op: Glsl) -> Result<Words> {
        let is_minimum = matches!(op, Glsl::FMin | Glsl::NMin);
        self.map_floats(inst, FIRST, |r, [x, y]| {
            let result = if is_minimum { r.min(x, y) } else { r.max(x, y) };
            r.order_zeros(result, [x, y], is_minimum)
        })
    }

    fn ldexp(&self, inst: Instruction<'_>) -> Result<Words> {
        let significands = self.floats(inst.id(FIRST)?)?;
        let exponents = self.numbers(inst.id(SECOND_ARGUMENT)?)?;
        let r = self.float_math(inst, significands.scalar)?;
        let pairs = significands.components.iter().zip(&exponents.components);
        let results = pairs.map(|(&x, &n)| r.ldexp(x, self.exponent_word(n, exponents.scalar)));
        Ok(self.join_floats(significands.scalar, results))
    }

    /// An exponent of any width, as a signed word with the same effect.
    fn exponent_word(&self, exponent: Num, scalar: Scalar) -> Value {
        let i = self.math.ints(scalar.bits);
        if scalar.bits < 64 {
            return i.signed(exponent);
        }
        let raised = i.max(exponent, i.constant(-EXPONENT_BOUND), SIGNED);
        i.min(raised, i.constant(EXPONENT_BOUND), SIGNED).low
    }

    /// The two results of either form of `Modf` or `Frexp`: fractions and whole parts, or significands and exponents.
    pub fn decompose(
        &self,
        inst: Instruction<'_>,
        op: Glsl,
        second_scalar: Scalar,
    ) -> Result<(Words, Words)> {
        let operand = self.floats(inst.id(FIRST)?)?;
        let scalar = operand.scalar;
        let r = self.float_math(inst, scalar)?;
        let components = operand.components.into_iter();
        if matches!(op, Glsl::Modf | Glsl::ModfStruct) {
            let (fractions, wholes): (Nums, Nums) = components.map(|x| r.modf(x)).unzip();
            let fractions = self.join_floats(scalar, fractions);
            return Ok((fractions, self.join_floats(scalar, wholes)));
        }
        let (significands, exponents): (Nums, Words) = components.map(|x| r.frexp(x)).unzip();
        let significands = self.join_floats(scalar, significands);
        let resize = |exponent| self.resize_signed(exponent, second_scalar);
        let exponents = join(second_scalar, exponents.into_iter().map(resize));
        Ok((significands, exponents))
    }
}
