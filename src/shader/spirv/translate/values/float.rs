//! Float arithmetic, and the fusing of products into sums.

use spirv::{FPRoundingMode, Op};

use super::scope::Scope;
use super::words::{Words, zip_components};
use crate::jit::ir::Fused;
use crate::shader::math::{Floats, Num, linear};
use crate::shader::spirv::error::{Result, require};
use crate::shader::spirv::parse::operand::FIRST_ARGUMENT;
use crate::shader::spirv::parse::{Id, Instruction, Scalar, Type};

impl Scope<'_> {
    /// The arithmetic that the instruction computes with: its width, its rounding, and whether it may contract.
    pub fn float_math(&self, inst: Instruction<'_>, scalar: Scalar) -> Result<Floats<'_>> {
        let may_contract = self.module.may_contract(inst.result()?, scalar.bits);
        let reals = self.math.floats(scalar.bits, may_contract);
        if self.module.rounding(scalar.bits) == FPRoundingMode::RTZ {
            return Ok(reals.rounding_toward_zero());
        }
        Ok(reals)
    }

    /// Arithmetic that never contracts, and has the default rounding.
    pub fn exact_reals(&self, scalar: Scalar) -> Floats<'_> {
        self.math.floats(scalar.bits, false)
    }

    /// Applies `each` to the components of the `N` operands from `first` on.
    pub fn map_floats<const N: usize>(
        &self,
        inst: Instruction<'_>,
        first: usize,
        each: impl Fn(Floats<'_>, [Num; N]) -> Num,
    ) -> Result<Words> {
        let (scalar, operands) = self.same_sized(inst.ids(first)?, Self::floats)?;
        let r = self.float_math(inst, scalar)?;
        let results = zip_components(&operands).map(|components| each(r, components));
        Ok(self.join_floats(scalar, results))
    }

    /// The operands of an instruction, if it is a product that a later sum may fuse with.
    pub fn fusible_factors(&self, inst: Instruction<'_>, ty: &Type) -> Option<[Id; 2]> {
        if !matches!(inst.op, Op::FMul | Op::VectorTimesScalar) {
            return None;
        }
        let &[_type, result, x, y] = inst.operands else {
            return None;
        };
        let bits = ty.scalar?.bits;
        let may_fuse = bits <= 32 && self.module.may_contract(Id(result), bits);
        may_fuse.then_some([Id(x), Id(y)])
    }

    /// `OpFAdd` and `OpFSub`.
    ///
    /// A sum fuses with a product whatever else uses that, so that an expression gives the same bits in every shader.
    /// If both terms are products, the right one is fused.
    pub(super) fn float_sum(&self, inst: Instruction<'_>) -> Result<Words> {
        let [left, right] = inst.ids(FIRST_ARGUMENT)?;
        let (scalar, terms) = self.same_sized([left, right], Self::floats)?;
        let r = self.float_math(inst, scalar)?;
        let subtracts = inst.op == Op::FSub;
        let [left_term, right_term] = &terms;
        if r.contract
            && let Some(factors) = self.factors(right)
        {
            let op = if subtracts {
                Fused::NegMulAdd
            } else {
                Fused::MulAdd
            };
            return self.fused_sum(r, scalar, op, factors, left_term);
        }
        if r.contract
            && let Some(factors) = self.factors(left)
        {
            let op = if subtracts {
                Fused::MulSub
            } else {
                Fused::MulAdd
            };
            return self.fused_sum(r, scalar, op, factors, right_term);
        }
        let sum = |[x, y]: [Num; 2]| {
            if subtracts { r.sub(x, y) } else { r.add(x, y) }
        };
        Ok(self.join_floats(scalar, zip_components(&terms).map(sum)))
    }

    fn fused_sum(
        &self,
        r: Floats<'_>,
        scalar: Scalar,
        op: Fused,
        [x, y]: [Id; 2],
        addend: &[Num],
    ) -> Result<Words> {
        let x = self.floats(x)?.components;
        let y = self.floats(y)?.components;
        // The second factor of `OpVectorTimesScalar` has one component, which repeats.
        let factors = x.iter().zip(y.iter().cycle());
        let results = factors
            .zip(addend)
            .map(|((&x, &y), &z)| r.fuse(op, x, y, z));
        Ok(self.join_floats(scalar, results))
    }

    pub(super) fn float_quotient(&self, inst: Instruction<'_>) -> Result<Words> {
        let (scalar, operands) = self.same_sized(inst.ids(FIRST_ARGUMENT)?, Self::floats)?;
        let r = self.float_math(inst, scalar)?;
        let [dividends, divisors] = &operands;
        let divisor = divisors[0];
        // Three products cost less than two more divisions.
        let is_shared = divisors.len() > 2 && divisors.iter().all(|&other| other == divisor);
        let is_constant = self.b.as_word(divisor.low).is_some();
        if r.contract && scalar.bits == 32 && is_shared && !is_constant {
            let products = linear::scale(r, dividends, r.reciprocal(divisor));
            return Ok(self.join_floats(scalar, products));
        }
        let quotients = zip_components(&operands).map(|[x, y]| r.div(x, y));
        Ok(self.join_floats(scalar, quotients))
    }

    /// Every product of scalars, vectors and matrices, each taken as a matrix.
    pub(super) fn matrix_product(&self, inst: Instruction<'_>) -> Result<Words> {
        let [left_id, right_id] = inst.ids(FIRST_ARGUMENT)?;
        let left = self.floats(left_id)?;
        let right = self.floats(right_id)?;
        let r = self.float_math(inst, left.scalar)?;
        let [x, y] = [&left.components, &right.components];
        // The columns of the left operand, and the rows of the right.
        let inner_size = match inst.op {
            Op::VectorTimesScalar | Op::MatrixTimesScalar | Op::OuterProduct => 1,
            Op::Dot | Op::VectorTimesMatrix => x.len(),
            Op::MatrixTimesVector => y.len(),
            _ => self.matrix_rows(right_id)?,
        };
        require(
            inner_size > 0 && x.len() % inner_size == 0 && y.len() % inner_size == 0,
            "the operands' sizes do not match",
        )?;
        Ok(self.join_floats(left.scalar, linear::product(r, x, y, inner_size)))
    }

    pub(super) fn matrix_rows(&self, matrix: Id) -> Result<usize> {
        let column = self.module.part_type(self.data(matrix)?.ty, 0)?;
        Ok(column.components())
    }
}
