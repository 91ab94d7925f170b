//! Comparisons of numbers and pointers, and logic on their results.

use spirv::Op;

use super::scope::{Data, Scope};
use super::words::{SIGNED, Words, join, one_word, zip_components};
use crate::jit::Value;
use crate::jit::ir::Logic;
use crate::shader::math::{Floats, Ints, Num};
use crate::shader::spirv::error::{Result, require};
use crate::shader::spirv::parse::operand::{FIRST_ARGUMENT, SECOND_ARGUMENT};
use crate::shader::spirv::parse::{Instruction, Type};
use crate::shader::spirv::translate::pointer::Layout;

/// How two floats may compare.
#[derive(Clone, Copy)]
pub enum Relation {
    Equal,
    NotEqual,
    Less,
    Greater,
    LessOrEqual,
    GreaterOrEqual,
}

impl Relation {
    /// The one that holds between two numbers just when this does not.
    fn inverse(self) -> Self {
        match self {
            Self::Equal => Self::NotEqual,
            Self::NotEqual => Self::Equal,
            Self::Less => Self::GreaterOrEqual,
            Self::Greater => Self::LessOrEqual,
            Self::LessOrEqual => Self::Greater,
            Self::GreaterOrEqual => Self::Less,
        }
    }
}

/// Floats.
impl Scope<'_> {
    /// A comparison that is false for NaN.
    pub(super) fn ordered(&self, inst: Instruction<'_>, relation: Relation) -> Result<Words> {
        self.test_floats(inst, |r, [x, y]| match relation {
            Relation::Equal => r.equal(x, y),
            Relation::NotEqual => self.b.either(r.less(x, y), r.less(y, x)),
            Relation::Less => r.less(x, y),
            Relation::Greater => r.less(y, x),
            Relation::LessOrEqual => r.less_or_equal(x, y),
            Relation::GreaterOrEqual => r.less_or_equal(y, x),
        })
    }

    /// A comparison that is true for NaN.
    pub(super) fn unordered(&self, inst: Instruction<'_>, relation: Relation) -> Result<Words> {
        Ok(self.negate(self.ordered(inst, relation.inverse())?))
    }

    pub(super) fn test_floats<const N: usize>(
        &self,
        inst: Instruction<'_>,
        test: impl Fn(Floats<'_>, [Num; N]) -> Value,
    ) -> Result<Words> {
        let (scalar, operands) = self.same_sized(inst.ids(FIRST_ARGUMENT)?, Self::floats)?;
        let r = self.exact_reals(scalar);
        Ok(zip_components(&operands).map(|xs| test(r, xs)).collect())
    }
}

/// Integers.
impl Scope<'_> {
    pub(super) fn ints_equal(&self, inst: Instruction<'_>) -> Result<Words> {
        self.test_ints(inst, |i, [x, y]| i.equal(x, y))
    }

    pub(super) fn ints_less(&self, inst: Instruction<'_>) -> Result<Words> {
        self.test_ints(inst, |i, [x, y]| i.less(x, y, compares_signed(inst.op)))
    }

    pub(super) fn ints_greater(&self, inst: Instruction<'_>) -> Result<Words> {
        self.test_ints(inst, |i, [x, y]| i.less(y, x, compares_signed(inst.op)))
    }

    fn test_ints(
        &self,
        inst: Instruction<'_>,
        test: impl Fn(Ints<'_>, [Num; 2]) -> Value,
    ) -> Result<Words> {
        let (scalar, operands) = self.same_sized(inst.ids(FIRST_ARGUMENT)?, Self::numbers)?;
        let i = self.math.ints(scalar.bits);
        Ok(zip_components(&operands).map(|xs| test(i, xs)).collect())
    }
}

fn compares_signed(op: Op) -> bool {
    matches!(
        op,
        Op::SLessThan | Op::SGreaterThan | Op::SLessThanEqual | Op::SGreaterThanEqual
    )
}

/// Booleans.
impl Scope<'_> {
    pub(super) fn negate(&self, bools: Words) -> Words {
        bools.into_iter().map(|x| self.b.not(x)).collect()
    }

    pub(super) fn logic(&self, inst: Instruction<'_>, op: Logic) -> Result<Words> {
        let left = self.bools(inst.id(FIRST_ARGUMENT)?)?;
        let right = self.bools(inst.id(SECOND_ARGUMENT)?)?;
        let pairs = left.into_iter().zip(right);
        Ok(pairs.map(|(x, y)| self.b.logic(op, x, y)).collect())
    }

    /// Combines the components of one vector.
    pub(super) fn reduce_bools(&self, inst: Instruction<'_>, op: Logic) -> Result<Words> {
        let bools = self.bools(inst.id(FIRST_ARGUMENT)?)?;
        let mut result = bools[0];
        for &next in &bools[1..] {
            result = self.b.logic(op, result, next);
        }
        Ok(one_word(result))
    }
}

/// Pointers, which are compared as data.
impl<'a> Scope<'a> {
    pub(super) fn compare_pointers(&self, inst: Instruction<'_>) -> Result<Words> {
        let b = self.b;
        let [left, right] = self.encoded_pointers(inst)?;
        let mut equal = b.constant(true);
        for (&x, &y) in left.words.iter().zip(&right.words) {
            equal = b.both(equal, b.eq(x, y));
        }
        if inst.op == Op::PtrNotEqual {
            return Ok(one_word(b.not(equal)));
        }
        Ok(one_word(equal))
    }

    /// The number of elements from the second pointer to the first.
    pub(super) fn pointer_difference(&self, inst: Instruction<'_>, ty: &Type) -> Result<Words> {
        let [left, right] = self.encoded_pointers(inst)?;
        let stride = match left.ty.array_stride {
            0 => Layout::packed_size(self.module.ty(left.ty.pointer()?.pointee)?),
            stride => stride,
        };
        let result = ty.scalar()?;
        // A pointer's first word is its offset, or the low half of its address.
        let bytes = self.b.sub(left.words[0], right.words[0]);
        let i = self.math.ints(32);
        let count = i.sdiv(bytes.into(), self.b.constant(stride).into());
        Ok(join(result, [i.resize(count, SIGNED, result.bits)]))
    }

    fn encoded_pointers(&self, inst: Instruction<'_>) -> Result<[Data<'a>; 2]> {
        let left = self.data(inst.id(FIRST_ARGUMENT)?)?;
        let right = self.data(inst.id(SECOND_ARGUMENT)?)?;
        require(
            left.ty.pointer()?.class == right.ty.pointer()?.class,
            "the pointers differ in storage class",
        )?;
        Ok([left, right])
    }
}
