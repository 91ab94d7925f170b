//! The instructions of GLSL.std.450 that need nothing but their operands.

use std::f64::consts::PI;

use half::f16;
use spirv::GlslStd450Op as Glsl;

use super::error::{Result, error, fail, require};
use super::instruction::Instruction;
use super::scope::{Scope, Words, join};
use super::types::Scalar;
use crate::jit::{Builder, Value};
use crate::shader::math::convert::{self, Normalised};
use crate::shader::math::{Num, Nums, Reals, elementary, linear};

/// The index of an extended instruction's first own operand.
pub const FIRST: usize = 4;

fn elementary(op: Glsl) -> Option<fn(&Builder, Value) -> Value> {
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
fn domain(op: Glsl) -> Option<[f32; 2]> {
    match op {
        Glsl::Asin | Glsl::Acos | Glsl::Atanh => Some([-1.0, 1.0]),
        Glsl::Log | Glsl::Log2 => Some([0.0, f32::INFINITY]),
        Glsl::Acosh => Some([1.0, f32::INFINITY]),
        Glsl::Atan => Some([f32::NEG_INFINITY, f32::INFINITY]),
        _ => None,
    }
}

fn normalised(op: Glsl) -> Normalised {
    let is_bytes = matches!(
        op,
        Glsl::PackSnorm4x8 | Glsl::PackUnorm4x8 | Glsl::UnpackSnorm4x8 | Glsl::UnpackUnorm4x8
    );
    let signed = matches!(
        op,
        Glsl::PackSnorm4x8 | Glsl::PackSnorm2x16 | Glsl::UnpackSnorm4x8 | Glsl::UnpackSnorm2x16
    );
    Normalised {
        bits: if is_bytes { 8 } else { 16 },
        signed,
    }
}

impl Scope<'_> {
    pub fn glsl(&self, inst: Instruction<'_>, op: Glsl) -> Result<Words> {
        let unary =
            |each: fn(Reals<'_>, Num) -> Num| self.map_floats(inst, FIRST, |r, [x]| each(r, x));
        let binary = |each: fn(Reals<'_>, [Num; 2]) -> Num| self.map_floats(inst, FIRST, each);
        let ternary = |each: fn(Reals<'_>, [Num; 3]) -> Num| self.map_floats(inst, FIRST, each);
        let signed = matches!(op, Glsl::SMin | Glsl::SMax | Glsl::SClamp);
        let bits = self
            .module
            .ty(inst.word(0)?)?
            .scalar
            .map_or(0, |scalar| scalar.bits);
        let careful = self.module.is_careful(inst.word(1)?, bits);
        let extreme = |is_minimum: bool, each: fn(Reals<'_>, Num, Num) -> Num| {
            self.map_floats(inst, FIRST, |r, [x, y]| {
                if careful {
                    r.order_zeros(each(r, x, y), [x, y], is_minimum)
                } else {
                    each(r, x, y)
                }
            })
        };
        let scaled = |factor: f64| {
            let factor = if bits == 16 {
                f16::from_f64(factor).into()
            } else {
                factor
            };
            self.map_floats(inst, FIRST, |r, [x]| r.times(x, r.constant(factor)))
        };
        if let Some(function) = elementary(op) {
            return self.map_floats(inst, FIRST, |Reals { b, .. }, [x]| {
                match domain(op).filter(|_| careful) {
                    Some([low, high]) => b
                        .select(
                            b.both(b.fge(x.low, low), b.fle(x.low, high)),
                            function(b, x.low),
                            f32::NAN,
                        )
                        .into(),
                    None => function(b, x.low).into(),
                }
            });
        }
        match op {
            Glsl::Round | Glsl::RoundEven => unary(|r, x| r.round_even(x)),
            Glsl::Trunc => unary(|r, x| r.trunc(x)),
            Glsl::Floor => unary(|r, x| r.floor(x)),
            Glsl::Ceil => unary(|r, x| r.ceil(x)),
            Glsl::Fract => unary(|r, x| r.fract(x)),
            Glsl::FAbs => unary(|r, x| r.abs(x)),
            Glsl::FSign => unary(|r, x| r.sign(x)),
            Glsl::Radians => scaled(PI / 180.0),
            Glsl::Degrees => scaled(180.0 / PI),
            Glsl::Sqrt => unary(|r, x| r.sqrt(x)),
            Glsl::InverseSqrt => unary(|r, x| r.reciprocal(r.sqrt(x))),
            Glsl::Atan2 if careful => {
                binary(|r, [y, x]| elementary::careful_atan2(r.b, y.low, x.low).into())
            }
            Glsl::Atan2 => binary(|r, [y, x]| elementary::atan2(r.b, y.low, x.low).into()),
            Glsl::Pow => binary(|r, [x, y]| elementary::pow(r.b, x.low, y.low).into()),
            Glsl::FMin | Glsl::NMin => extreme(true, |r, x, y| r.min(x, y)),
            Glsl::FMax | Glsl::NMax => extreme(false, |r, x, y| r.max(x, y)),
            Glsl::Step => binary(|r, [edge, x]| r.step(edge, x)),
            Glsl::FClamp | Glsl::NClamp => ternary(|r, [x, low, high]| r.clamp(x, low, high)),
            Glsl::FMix => ternary(|r, [x, y, share]| r.mix(x, y, share)),
            Glsl::SmoothStep => ternary(|r, [start, end, x]| r.smooth_step(start, end, x)),
            Glsl::Fma => ternary(|r, [x, y, z]| r.fma(x, y, z)),
            Glsl::Ldexp => {
                let ((scalar, x), (of, exponents)) = (
                    self.floats(inst.word(FIRST)?)?,
                    self.numbers(inst.word(FIRST + 1)?)?,
                );
                let (r, i) = (self.reals(inst, scalar)?, self.math.ints(of.bits));
                let word = |n| {
                    if of.bits == 64 {
                        i.min(i.max(n, i.constant(-4096), true), i.constant(4096), true)
                            .low
                    } else {
                        i.signed(n)
                    }
                };
                Ok(self.join_floats(
                    scalar,
                    x.into_iter()
                        .zip(exponents)
                        .map(|(x, n)| r.ldexp(x, word(n))),
                ))
            }
            Glsl::ModfStruct | Glsl::FrexpStruct => {
                let second = self
                    .module
                    .part(self.module.ty(inst.word(0)?)?, 1)?
                    .0
                    .scalar()?;
                Ok(self
                    .take_apart(inst, op == Glsl::ModfStruct, second)?
                    .into_iter()
                    .flatten()
                    .collect())
            }

            Glsl::SAbs => self.map_ints(inst, FIRST, |i, [x]| i.abs(x)),
            Glsl::SSign => self.map_ints(inst, FIRST, |i, [x]| i.sign(x)),
            Glsl::UMin | Glsl::SMin => self.map_ints(inst, FIRST, |i, [x, y]| i.min(x, y, signed)),
            Glsl::UMax | Glsl::SMax => self.map_ints(inst, FIRST, |i, [x, y]| i.max(x, y, signed)),
            Glsl::UClamp | Glsl::SClamp => self.map_ints(inst, FIRST, |i, [x, low, high]| {
                i.min(i.max(x, low, signed), high, signed)
            }),
            Glsl::FindILsb => self.count_bits(inst, FIRST, |i, x| i.lowest_one(x)),
            Glsl::FindUMsb => self.count_bits(inst, FIRST, |i, x| i.highest_one(x)),
            Glsl::FindSMsb => self.count_bits(inst, FIRST, |i, x| {
                i.highest_one(i.select(i.is_negative(x), i.complement(x), x))
            }),

            Glsl::PackSnorm4x8 | Glsl::PackUnorm4x8 | Glsl::PackSnorm2x16 | Glsl::PackUnorm2x16 => {
                Ok(Words::from_elem(
                    normalised(op).pack(self.b, &self.floats(inst.word(FIRST)?)?.1),
                    1,
                ))
            }
            Glsl::UnpackSnorm4x8
            | Glsl::UnpackUnorm4x8
            | Glsl::UnpackSnorm2x16
            | Glsl::UnpackUnorm2x16 => {
                let (fields, word) = (normalised(op), self.index(inst.word(FIRST)?)?);
                Ok((0..32 / fields.bits)
                    .map(|component| fields.unpack(self.b, word, component))
                    .collect())
            }
            Glsl::PackHalf2x16 => {
                let (b, [low, high]) = (self.b, exactly(&self.floats(inst.word(FIRST)?)?.1)?);
                Ok(Words::from_elem(
                    b.or(
                        b.float_to_half(low.low),
                        b.shl(b.float_to_half(high.low), 16),
                    ),
                    1,
                ))
            }
            Glsl::UnpackHalf2x16 => {
                let word = self.index(inst.word(FIRST)?)?;
                let halves = [word, self.b.shr(word, 16)].map(|half| self.flush(half.into(), 16));
                Ok(halves
                    .into_iter()
                    .map(|half| convert::widen(self.b, half, 16).low)
                    .collect())
            }
            Glsl::PackDouble2x32 => Ok(self.data(inst.word(FIRST)?)?.words),
            Glsl::UnpackDouble2x32 => self
                .floats(inst.word(FIRST)?)
                .map(|(scalar, x)| join(scalar, x)),
            _ => self.geometry(inst, op),
        }
    }

    fn geometry(&self, inst: Instruction<'_>, op: Glsl) -> Result<Words> {
        let (scalar, x) = self.floats(inst.word(FIRST)?)?;
        let r = self.reals(inst, scalar)?;
        let operand = |n: usize| self.floats(inst.word(FIRST + n)?).map(|(_, nums)| nums);
        let one = |x: Num| Nums::from_elem(x, 1);
        let size = || {
            require(
                x.len().isqrt().pow(2) == x.len() && x.len() > 1,
                "the matrix is not square",
            )
            .and(Ok(x.len().isqrt()))
        };
        let result = match op {
            Glsl::Length => one(linear::length(r, &x)),
            Glsl::Distance => one(linear::length(
                r,
                &x.iter()
                    .zip(operand(1)?)
                    .map(|(&x, y)| r.minus(x, y))
                    .collect::<Nums>(),
            )),
            Glsl::Normalize => linear::normalize(r, &x),
            Glsl::Cross => linear::cross(r, exactly(&x)?, exactly(&operand(1)?)?),
            Glsl::FaceForward => linear::face_forward(r, &x, &operand(1)?, &operand(2)?),
            Glsl::Reflect => linear::reflect(r, &x, &operand(1)?),
            Glsl::Refract => {
                let (of, eta) = self.numbers(inst.word(FIRST + 2)?)?;
                let eta = convert::float_to_float(
                    &self.math,
                    eta[0],
                    of.bits,
                    scalar.bits.max(32),
                    spirv::FPRoundingMode::RTE,
                );
                linear::refract(r, &x, &operand(1)?, eta)
            }
            Glsl::Determinant => one(linear::determinant(r, &x, size()?)),
            Glsl::MatrixInverse => linear::inverse(r, &x, size()?),
            _ => return fail(format_args!("{op:?} is not supported")),
        };
        Ok(self.join_floats(scalar, result))
    }

    /// The two results of `Modf`, or else of `Frexp`. The components of the second have the type `second`.
    pub fn take_apart(
        &self,
        inst: Instruction<'_>,
        is_modf: bool,
        second: Scalar,
    ) -> Result<[Words; 2]> {
        let (scalar, x) = self.floats(inst.word(FIRST)?)?;
        let r = self.reals(inst, scalar)?;
        if is_modf {
            let (fractions, wholes): (Nums, Nums) = x.into_iter().map(|x| r.modf(x)).unzip();
            return Ok([fractions, wholes].map(|part| self.join_floats(scalar, part)));
        }
        let (significands, exponents): (Nums, Words) = x.into_iter().map(|x| r.frexp(x)).unzip();
        let exponents = exponents
            .into_iter()
            .map(|n| self.math.ints(32).resize(n.into(), true, second.bits));
        Ok([
            self.join_floats(scalar, significands),
            join(second, exponents),
        ])
    }
}

fn exactly<const N: usize>(nums: &[Num]) -> Result<[Num; N]> {
    nums.try_into()
        .map_err(|_| error(format_args!("an operand does not have {N} components")))
}
