//! The core instructions that compute numbers and Booleans from their operands alone.

use spirv::{Decoration, FPRoundingMode, Op};

use super::error::{Result, require};
use super::instruction::{Id, Instruction};
use super::scope::{Item, Scope, Words, join, transposed};
use super::types::{Class, Scalar, Type};
use crate::jit::Value;
use crate::jit::ir::{Fused, Logic};
use crate::shader::math::{Ints, Num, Nums, Reals, convert, linear};

impl Scope<'_> {
    /// Any instruction that needs nothing but its operands. `ty` is its result's type.
    pub fn compute(&self, inst: Instruction<'_>, ty: &Type) -> Result<Words> {
        self.admit(ty)?;
        match inst.op {
            Op::FAdd => self.sum(inst, [Fused::MulAdd; 2]),
            Op::FSub => self.sum(inst, [Fused::MulSub, Fused::NegMulAdd]),
            Op::FMul => self.map_floats(inst, 2, |r, [x, y]| r.times(x, y)),
            Op::FDiv => self.quotient(inst),
            Op::FRem => self.map_floats(inst, 2, |r, [x, y]| r.remainder(x, y)),
            Op::FMod => self.map_floats(inst, 2, |r, [x, y]| r.modulo(x, y)),
            Op::FNegate => self.map_floats(inst, 2, |r, [x]| r.negate(x)),
            Op::VectorTimesScalar | Op::MatrixTimesScalar | Op::Dot | Op::OuterProduct => {
                self.product(inst)
            }
            Op::VectorTimesMatrix | Op::MatrixTimesVector | Op::MatrixTimesMatrix => {
                self.product(inst)
            }

            Op::IAdd => self.map_ints(inst, 2, |i, [x, y]| i.plus(x, y)),
            Op::ISub => self.map_ints(inst, 2, |i, [x, y]| i.minus(x, y)),
            Op::IMul => self.map_ints(inst, 2, |i, [x, y]| i.times(x, y)),
            Op::UDiv => self.map_ints(inst, 2, |i, [x, y]| i.udiv(x, y)),
            Op::SDiv => self.map_ints(inst, 2, |i, [x, y]| i.sdiv(x, y)),
            Op::UMod => self.map_ints(inst, 2, |i, [x, y]| i.urem(x, y)),
            Op::SRem => self.map_ints(inst, 2, |i, [x, y]| i.srem(x, y)),
            Op::SMod => self.map_ints(inst, 2, |i, [x, y]| i.smod(x, y)),
            Op::SNegate => self.map_ints(inst, 2, |i, [x]| i.negate(x)),
            Op::Not => self.map_ints(inst, 2, |i, [x]| i.complement(x)),
            Op::BitwiseAnd => self.map_ints(inst, 2, |i, [x, y]| i.and(x, y)),
            Op::BitwiseOr => self.map_ints(inst, 2, |i, [x, y]| i.or(x, y)),
            Op::BitwiseXor => self.map_ints(inst, 2, |i, [x, y]| i.xor(x, y)),
            Op::ShiftLeftLogical => self.map_ints(inst, 2, |i, [x, y]| i.shift_left(x, y)),
            Op::ShiftRightLogical => self.map_ints(inst, 2, |i, [x, y]| i.shift_right(x, y, false)),
            Op::ShiftRightArithmetic => {
                self.map_ints(inst, 2, |i, [x, y]| i.shift_right(x, y, true))
            }
            Op::BitReverse => self.map_ints(inst, 2, |i, [x]| i.reverse(x)),
            Op::BitCount => self.count_bits(inst, 2, |i, x| i.count_ones(x)),
            Op::BitFieldInsert => {
                let (offset, count) = (self.index(inst.word(4)?)?, self.index(inst.word(5)?)?);
                self.map_ints(inst, 2, |i, [x, field]| {
                    i.insert_field(x, field, offset, count)
                })
            }
            Op::BitFieldSExtract | Op::BitFieldUExtract => {
                let (offset, count) = (self.index(inst.word(3)?)?, self.index(inst.word(4)?)?);
                self.map_ints(inst, 2, |i, [x]| {
                    i.extract_field(x, offset, count, inst.op == Op::BitFieldSExtract)
                })
            }
            Op::IAddCarry | Op::ISubBorrow | Op::UMulExtended | Op::SMulExtended => {
                self.extended(inst)
            }
            Op::SDot | Op::UDot | Op::SUDot | Op::SDotAccSat | Op::UDotAccSat | Op::SUDotAccSat => {
                self.integer_dot(inst, ty.scalar()?)
            }

            Op::ConvertFToU
            | Op::ConvertFToS
            | Op::ConvertSToF
            | Op::ConvertUToF
            | Op::UConvert
            | Op::SConvert => self.convert(inst, ty.scalar()?),
            Op::FConvert | Op::QuantizeToF16 | Op::ConvertPtrToU | Op::ConvertUToPtr => {
                self.convert(inst, ty.scalar()?)
            }
            _ => self.test(inst, ty),
        }
    }

    /// The instructions that give Booleans.
    fn test(&self, inst: Instruction<'_>, ty: &Type) -> Result<Words> {
        let b = self.b;
        let negated =
            |words: Result<Words>| Ok(words?.into_iter().map(|word| b.not(word)).collect());
        let equal = || self.test_ints(inst, |i, [x, y]| i.equal(x, y));
        let less = |signed| self.test_ints(inst, |i, [x, y]| i.less(x, y, signed));
        let greater = |signed| self.test_ints(inst, |i, [x, y]| i.less(y, x, signed));
        let floats = |each: fn(Reals<'_>, [Num; 2]) -> Value| self.test_floats(inst, each);
        let ordered = |op: Op| match op {
            Op::FOrdEqual | Op::FUnordNotEqual => floats(|r, [x, y]| r.equal(x, y)),
            Op::FOrdLessThan | Op::FUnordGreaterThanEqual => floats(|r, [x, y]| r.less(x, y)),
            Op::FOrdGreaterThan | Op::FUnordLessThanEqual => floats(|r, [x, y]| r.less(y, x)),
            Op::FOrdLessThanEqual | Op::FUnordGreaterThan => {
                floats(|r, [x, y]| r.less_or_equal(x, y))
            }
            Op::FOrdGreaterThanEqual | Op::FUnordLessThan => {
                floats(|r, [x, y]| r.less_or_equal(y, x))
            }
            _ => floats(|r, [x, y]| r.b.either(r.less(x, y), r.less(y, x))),
        };
        match inst.op {
            Op::IEqual => equal(),
            Op::INotEqual => negated(equal()),
            Op::ULessThan | Op::SLessThan => less(inst.op == Op::SLessThan),
            Op::UGreaterThan | Op::SGreaterThan => greater(inst.op == Op::SGreaterThan),
            Op::UGreaterThanEqual | Op::SGreaterThanEqual => {
                negated(less(inst.op == Op::SGreaterThanEqual))
            }
            Op::ULessThanEqual | Op::SLessThanEqual => {
                negated(greater(inst.op == Op::SLessThanEqual))
            }
            Op::FOrdEqual | Op::FOrdNotEqual | Op::FOrdLessThan | Op::FOrdGreaterThan => {
                ordered(inst.op)
            }
            Op::FOrdLessThanEqual | Op::FOrdGreaterThanEqual => ordered(inst.op),
            Op::FUnordEqual | Op::FUnordNotEqual | Op::FUnordLessThan | Op::FUnordGreaterThan => {
                negated(ordered(inst.op))
            }
            Op::FUnordLessThanEqual | Op::FUnordGreaterThanEqual => negated(ordered(inst.op)),
            Op::IsNan => self.test_floats(inst, |r, [x]| r.is_nan(x)),
            Op::IsInf => self.test_floats(inst, |r, [x]| r.is_infinite(x)),
            Op::LogicalAnd => self.logic(inst, Logic::And),
            Op::LogicalOr => self.logic(inst, Logic::Or),
            Op::LogicalNotEqual => self.logic(inst, Logic::Xor),
            Op::LogicalEqual => negated(self.logic(inst, Logic::Xor)),
            Op::LogicalNot => negated(self.bools(inst.word(2)?)),
            Op::Any | Op::All => {
                let op = if inst.op == Op::Any {
                    Logic::Or
                } else {
                    Logic::And
                };
                Ok(self
                    .bools(inst.word(2)?)?
                    .into_iter()
                    .reduce(|x, y| b.logic(op, x, y))
                    .into_iter()
                    .collect())
            }
            _ => self.rearrange(inst, ty),
        }
    }

    /// The floats that the instruction computes with.
    pub fn reals(&self, inst: Instruction<'_>, scalar: Scalar) -> Result<Reals<'_>> {
        let reals = self.math.reals(
            scalar.bits,
            self.module.may_contract(inst.word(1)?, scalar.bits),
        );
        Ok(
            if self.module.rounding(scalar.bits) == FPRoundingMode::RTZ {
                reals.rounding_toward_zero()
            } else {
                reals
            },
        )
    }

    /// Applies `each` to the components of the operands from `first` on.
    pub fn map_floats<const N: usize>(
        &self,
        inst: Instruction<'_>,
        first: usize,
        each: impl Fn(Reals<'_>, [Num; N]) -> Num,
    ) -> Result<Words> {
        let (scalar, operands) = self.alike(inst.words(first)?, Self::floats)?;
        let reals = self.reals(inst, scalar)?;
        Ok(self.join_floats(scalar, transposed(&operands).map(|x| each(reals, x))))
    }

    /// Applies `each` to the components of the operands from `first` on.
    pub fn map_ints<const N: usize>(
        &self,
        inst: Instruction<'_>,
        first: usize,
        each: impl Fn(Ints<'_>, [Num; N]) -> Num,
    ) -> Result<Words> {
        let (scalar, operands) = self.alike(inst.words(first)?, Self::numbers)?;
        Ok(join(
            scalar,
            transposed(&operands).map(|x| each(self.math.ints(scalar.bits), x)),
        ))
    }

    /// As [`Self::map_ints`], for a count or a bit's index, whose width need not be the operand's.
    pub fn count_bits(
        &self,
        inst: Instruction<'_>,
        first: usize,
        each: impl Fn(Ints<'_>, Num) -> Value,
    ) -> Result<Words> {
        let (result, (scalar, nums)) = (
            self.module.ty(inst.word(0)?)?.scalar()?,
            self.numbers(inst.word(first)?)?,
        );
        let counts = nums
            .into_iter()
            .map(|x| each(self.math.ints(scalar.bits), x));
        Ok(join(
            result,
            counts.map(|count| self.math.ints(32).resize(count.into(), true, result.bits)),
        ))
    }

    fn test_floats<const N: usize>(
        &self,
        inst: Instruction<'_>,
        each: fn(Reals<'_>, [Num; N]) -> Value,
    ) -> Result<Words> {
        let (scalar, operands) = self.alike(inst.words(2)?, Self::floats)?;
        Ok(transposed(&operands)
            .map(|x| each(self.math.reals(scalar.bits, false), x))
            .collect())
    }

    fn test_ints(
        &self,
        inst: Instruction<'_>,
        each: impl Fn(Ints<'_>, [Num; 2]) -> Value,
    ) -> Result<Words> {
        let (scalar, operands) = self.alike(inst.words(2)?, Self::numbers)?;
        Ok(transposed(&operands)
            .map(|x| each(self.math.ints(scalar.bits), x))
            .collect())
    }

    fn logic(&self, inst: Instruction<'_>, op: Logic) -> Result<Words> {
        let (x, y) = (self.bools(inst.word(2)?)?, self.bools(inst.word(3)?)?);
        Ok(x.into_iter()
            .zip(y)
            .map(|(x, y)| self.b.logic(op, x, y))
            .collect())
    }

    /// The operands of an instruction that a later sum may fuse with.
    pub fn fusible_factors(&self, inst: Instruction<'_>, ty: &Type) -> Option<[Id; 2]> {
        let &[_, id, x, y] = inst.operands else {
            return None;
        };
        let is_product = matches!(inst.op, Op::FMul | Op::VectorTimesScalar);
        ty.scalar
            .filter(|scalar| {
                is_product && scalar.bits <= 32 && self.module.may_contract(id, scalar.bits)
            })
            .and(Some([x, y]))
    }

    /// A sum fuses with a product whatever else uses that, so that an expression gives the same bits in every
    /// shader. `fused` is the operation for a product on the left, and on the right.
    fn sum(&self, inst: Instruction<'_>, fused: [Fused; 2]) -> Result<Words> {
        let ids: [Id; 2] = inst.words(2)?;
        let (scalar, terms) = self.alike(ids, Self::floats)?;
        let r = self.reals(inst, scalar)?;
        let product = [1, 0]
            .into_iter()
            .find_map(|side| match self.item(ids[side]) {
                Item::Data { factors, .. } if r.contract => Some((side, factors?)),
                _ => None,
            });
        let Some((side, [x, y])) = product else {
            let each = |[x, y]: [Num; 2]| {
                if inst.op == Op::FAdd {
                    r.plus(x, y)
                } else {
                    r.minus(x, y)
                }
            };
            return Ok(self.join_floats(scalar, transposed(&terms).map(each)));
        };
        let (x, y) = (self.floats(x)?.1, self.floats(y)?.1);
        let operands = x.iter().zip(y.iter().cycle()).zip(&terms[1 - side]);
        Ok(self.join_floats(
            scalar,
            operands.map(|((&x, &y), &z)| r.fuse(fused[side], x, y, z)),
        ))
    }

    fn quotient(&self, inst: Instruction<'_>) -> Result<Words> {
        let (scalar, operands) = self.alike(inst.words(2)?, Self::floats)?;
        let (r, [x, y]) = (self.reals(inst, scalar)?, &operands);
        // Three products cost less than two more divisions.
        let repeated = y.len() > 2 && y.iter().all(|&divisor| divisor == y[0]);
        if r.contract && scalar.bits == 32 && repeated && self.math.b.as_word(y[0].low).is_none() {
            return Ok(self.join_floats(scalar, linear::scale(r, x, r.reciprocal(y[0]))));
        }
        Ok(self.join_floats(scalar, transposed(&operands).map(|[x, y]| r.quotient(x, y))))
    }

    fn product(&self, inst: Instruction<'_>) -> Result<Words> {
        let [left, right] = inst.words(2)?;
        let ((scalar, x), (_, y)) = (self.floats(left)?, self.floats(right)?);
        let r = self.reals(inst, scalar)?;
        let inner = match inst.op {
            Op::VectorTimesScalar | Op::MatrixTimesScalar | Op::OuterProduct => 1,
            Op::Dot | Op::VectorTimesMatrix => x.len(),
            Op::MatrixTimesVector => y.len(),
            _ => self.module.part(self.data(right)?.ty, 0)?.0.components(),
        };
        require(
            inner > 0 && x.len() % inner == 0 && y.len() % inner == 0,
            "the operands' sizes do not match",
        )?;
        Ok(self.join_floats(scalar, linear::product(r, &x, &y, inner)))
    }

    /// The instructions that give a structure of the low and the high halves.
    fn extended(&self, inst: Instruction<'_>) -> Result<Words> {
        let (scalar, operands) = self.alike(inst.words(2)?, Self::numbers)?;
        let i = self.math.ints(scalar.bits);
        let flag = |condition| i.select(condition, i.constant(1), i.constant(0));
        let halves = transposed(&operands).map(|[x, y]| match inst.op {
            Op::IAddCarry => (i.plus(x, y), flag(i.less(i.plus(x, y), x, false))),
            Op::ISubBorrow => (i.minus(x, y), flag(i.less(x, y, false))),
            op => (i.times(x, y), i.times_high(x, y, op == Op::SMulExtended)),
        });
        let (low, high): (Nums, Nums) = halves.unzip();
        Ok(join(scalar, low.into_iter().chain(high)))
    }

    fn integer_dot(&self, inst: Instruction<'_>, result: Scalar) -> Result<Words> {
        let signed = match inst.op {
            Op::SDot | Op::SDotAccSat => [true, true],
            Op::SUDot | Op::SUDotAccSat => [true, false],
            _ => [false, false],
        };
        let (scalar, operands) = self.alike(inst.words::<2>(2)?, Self::numbers)?;
        let [x, y]: [Nums; 2] = [0, 1].map(|n| {
            let resize = |x: Num, bits| self.math.ints(bits).resize(x, signed[n], result.bits);
            match *operands[n] {
                [packed] => (0..4)
                    .map(|byte| resize(self.b.field(packed.low, byte * 8, 8).into(), 8))
                    .collect(),
                _ => operands[n]
                    .iter()
                    .map(|&x| resize(x, scalar.bits))
                    .collect(),
            }
        });
        let i = self.math.ints(result.bits);
        let mut sum = x
            .into_iter()
            .zip(y)
            .fold(i.constant(0), |sum, (x, y)| i.plus(sum, i.times(x, y)));
        if matches!(inst.op, Op::SDotAccSat | Op::UDotAccSat | Op::SUDotAccSat) {
            sum = i.saturating_plus(sum, self.numbers(inst.word(4)?)?.1[0], signed[0]);
        }
        Ok(join(result, [sum]))
    }

    fn convert(&self, inst: Instruction<'_>, to: Scalar) -> Result<Words> {
        let (math, (from, nums)) = (&self.math, self.numbers(inst.word(2)?)?);
        let decorated = self
            .module
            .decorations
            .of(inst.word(1)?)
            .get(Decoration::FPRoundingMode);
        let rounding = decorated
            .and_then(FPRoundingMode::from_u32)
            .unwrap_or(self.module.rounding(to.bits));
        let is_float = |scalar: Scalar| scalar.class == Class::Float;
        let floats = match inst.op {
            Op::ConvertFToU | Op::ConvertFToS => [true, false],
            Op::ConvertUToF | Op::ConvertSToF => [false, true],
            op => [matches!(op, Op::FConvert | Op::QuantizeToF16); 2],
        };
        require(
            [from, to].map(is_float) == floats,
            "the types do not suit the conversion",
        )?;
        let signed = matches!(inst.op, Op::ConvertFToS | Op::ConvertSToF | Op::SConvert);
        let each = |x: Num| match floats {
            _ if inst.op == Op::QuantizeToF16 => convert::widen(
                self.b,
                convert::flush(math, convert::narrow(self.b, x, 16), 16),
                16,
            ),
            [true, true] => self.flush(
                convert::float_to_float(
                    math,
                    self.flush(x, from.bits),
                    from.bits,
                    to.bits,
                    rounding,
                ),
                to.bits,
            ),
            [true, false] => convert::float_to_int(math, x, from.bits, to.bits, signed),
            [false, true] => convert::int_to_float(math, x, from.bits, to.bits, signed, rounding),
            [false, false] => math.ints(from.bits).resize(x, signed, to.bits),
        };
        Ok(join(to, nums.into_iter().map(each)))
    }
}
