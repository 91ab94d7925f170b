//! Integer arithmetic and bit fields.

use spirv::Op;

use super::scope::Scope;
use super::words::{SIGNED, UNSIGNED, Words, join, zip_components};
use crate::jit::Value;
use crate::shader::math::{Ints, Num, Nums};
use crate::shader::spirv::error::Result;
use crate::shader::spirv::parse::operand::{
    FIRST_ARGUMENT, bit_field_extract, bit_field_insert, integer_dot,
};
use crate::shader::spirv::parse::{Instruction, Scalar};

impl Scope<'_> {
    /// Applies `each` to the components of the `N` operands from `first` on.
    pub(super) fn map_ints<const N: usize>(
        &self,
        inst: Instruction<'_>,
        first: usize,
        each: impl Fn(Ints<'_>, [Num; N]) -> Num,
    ) -> Result<Words> {
        let (scalar, operands) = self.same_sized(inst.ids(first)?, Self::numbers)?;
        let i = self.math.ints(scalar.bits);
        let results = zip_components(&operands).map(|components| each(i, components));
        Ok(join(scalar, results))
    }

    /// As [`Self::map_ints`], for a count or a bit's index, whose width need not be the operand's.
    pub(super) fn count_bits(
        &self,
        inst: Instruction<'_>,
        first: usize,
        each: impl Fn(Ints<'_>, Num) -> Value,
    ) -> Result<Words> {
        let result = self.module.result_type(inst)?.scalar()?;
        let operand = self.numbers(inst.id(first)?)?;
        let i = self.math.ints(operand.scalar.bits);
        let count = |x| self.resize_signed(each(i, x), result);
        Ok(join(result, operand.components.into_iter().map(count)))
    }

    /// A signed 32-bit word, as an integer of any width.
    pub fn resize_signed(&self, word: Value, to: Scalar) -> Num {
        self.math.ints(32).resize(word.into(), SIGNED, to.bits)
    }

    pub(super) fn insert_bit_field(&self, inst: Instruction<'_>) -> Result<Words> {
        let offset = self.index(inst.id(bit_field_insert::OFFSET)?)?;
        let count = self.index(inst.id(bit_field_insert::COUNT)?)?;
        self.map_ints(inst, FIRST_ARGUMENT, |i, [base, field]| {
            i.insert_field(base, field, offset, count)
        })
    }

    pub(super) fn extract_bit_field(&self, inst: Instruction<'_>) -> Result<Words> {
        let offset = self.index(inst.id(bit_field_extract::OFFSET)?)?;
        let count = self.index(inst.id(bit_field_extract::COUNT)?)?;
        let signed = inst.op == Op::BitFieldSExtract;
        self.map_ints(inst, FIRST_ARGUMENT, |i, [base]| {
            i.extract_field(base, offset, count, signed)
        })
    }

    /// The instructions that give a structure of the low halves and the high halves.
    pub(super) fn double_width(&self, inst: Instruction<'_>) -> Result<Words> {
        let (scalar, operands) = self.same_sized(inst.ids(FIRST_ARGUMENT)?, Self::numbers)?;
        let i = self.math.ints(scalar.bits);
        let one_if = |condition| i.select(condition, i.constant(1), i.constant(0));
        let mut lows = Nums::new();
        let mut highs = Nums::new();
        for [x, y] in zip_components(&operands) {
            match inst.op {
                Op::IAddCarry => {
                    let sum = i.add(x, y);
                    lows.push(sum);
                    highs.push(one_if(i.less(sum, x, UNSIGNED)));
                }
                Op::ISubBorrow => {
                    lows.push(i.sub(x, y));
                    highs.push(one_if(i.less(x, y, UNSIGNED)));
                }
                op => {
                    lows.push(i.mul(x, y));
                    highs.push(i.mul_high(x, y, op == Op::SMulExtended));
                }
            }
        }
        Ok(join(scalar, lows.into_iter().chain(highs)))
    }

    pub(super) fn integer_dot(&self, inst: Instruction<'_>, result: Scalar) -> Result<Words> {
        let is_right_signed = matches!(inst.op, Op::SDot | Op::SDotAccSat);
        let is_left_signed = is_right_signed || matches!(inst.op, Op::SUDot | Op::SUDotAccSat);
        let (scalar, [left, right]) = self.same_sized(inst.ids(FIRST_ARGUMENT)?, Self::numbers)?;
        let left = self.dot_factors(&left, scalar, |from, x| {
            from.resize(x, is_left_signed, result.bits)
        });
        let right = self.dot_factors(&right, scalar, |from, x| {
            from.resize(x, is_right_signed, result.bits)
        });

        let i = self.math.ints(result.bits);
        let mut sum = i.constant(0);
        for (x, y) in left.into_iter().zip(right) {
            sum = i.add(sum, i.mul(x, y));
        }
        if matches!(inst.op, Op::SDotAccSat | Op::UDotAccSat | Op::SUDotAccSat) {
            let accumulator = self.numbers(inst.id(integer_dot::ACCUMULATOR)?)?;
            sum = i.saturating_add(sum, accumulator.components[0], is_left_signed);
        }
        Ok(join(result, [sum]))
    }

    /// The components of a dot product's operand, each extended by `extend`. A scalar is four packed bytes.
    fn dot_factors(
        &self,
        components: &[Num],
        scalar: Scalar,
        extend: impl Fn(Ints<'_>, Num) -> Num,
    ) -> Nums {
        if let [packed] = components {
            let bytes = (0..4).map(|byte| self.b.field(packed.low, byte * 8, 8));
            return bytes.map(|x| extend(self.math.ints(8), x.into())).collect();
        }
        let from = self.math.ints(scalar.bits);
        components.iter().map(|&x| extend(from, x)).collect()
    }
}
