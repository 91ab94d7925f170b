//! The table of the core instructions that need nothing but their operands.

use spirv::Op;

use super::compare::Relation;
use super::scope::Scope;
use super::words::{SIGNED, UNSIGNED, Words};
use crate::cpu::Target;
use crate::jit::Builder;
use crate::jit::ir::Logic;
use crate::shader::spirv::error::{Result, fail, unsupported};
use crate::shader::spirv::parse::operand::FIRST_ARGUMENT as FIRST;
use crate::shader::spirv::parse::{ConstantWords, Instruction, Module, Type};

/// Evaluates the operation of an `OpSpecConstantOp`, and adds its work to `steps`.
///
/// It is translated as it would be in a function. Every operand is constant, so the builder folds it away.
pub fn fold_spec_constant(
    module: &Module,
    operation: Instruction<'_>,
    ty: &Type,
    steps: &mut usize,
) -> Result<ConstantWords> {
    let b = Builder::new(Target::PORTABLE);
    let scope = Scope::new(module, &b);
    scope.charge(*steps)?;
    let words = scope.compute(operation, ty)?;
    *steps = scope.steps();

    let mut constant = ConstantWords::new();
    for word in words {
        let Some(bits) = b.as_word(word).or(b.as_bool(word).map(u32::from)) else {
            return fail("the result is not constant");
        };
        constant.push(bits);
    }
    Ok(constant)
}

impl Scope<'_> {
    /// The words of the instruction's result, whose type is `ty`. They are checked against it when they are bound.
    pub fn compute(&self, inst: Instruction<'_>, ty: &Type) -> Result<Words> {
        self.charge_value(ty)?;
        match inst.op {
            // Floats.
            Op::FAdd | Op::FSub => self.float_sum(inst),
            Op::FMul => self.map_floats(inst, FIRST, |r, [x, y]| r.mul(x, y)),
            Op::FDiv => self.float_quotient(inst),
            Op::FRem => self.map_floats(inst, FIRST, |r, [x, y]| r.remainder(x, y)),
            Op::FMod => self.map_floats(inst, FIRST, |r, [x, y]| r.modulo(x, y)),
            Op::FNegate => self.map_floats(inst, FIRST, |r, [x]| r.negate(x)),
            Op::VectorTimesScalar
            | Op::MatrixTimesScalar
            | Op::Dot
            | Op::OuterProduct
            | Op::VectorTimesMatrix
            | Op::MatrixTimesVector
            | Op::MatrixTimesMatrix => self.matrix_product(inst),

            // Integers.
            Op::IAdd => self.map_ints(inst, FIRST, |i, [x, y]| i.add(x, y)),
            Op::ISub => self.map_ints(inst, FIRST, |i, [x, y]| i.sub(x, y)),
            Op::IMul => self.map_ints(inst, FIRST, |i, [x, y]| i.mul(x, y)),
            Op::UDiv => self.map_ints(inst, FIRST, |i, [x, y]| i.udiv(x, y)),
            Op::SDiv => self.map_ints(inst, FIRST, |i, [x, y]| i.sdiv(x, y)),
            Op::UMod => self.map_ints(inst, FIRST, |i, [x, y]| i.urem(x, y)),
            Op::SRem => self.map_ints(inst, FIRST, |i, [x, y]| i.srem(x, y)),
            Op::SMod => self.map_ints(inst, FIRST, |i, [x, y]| i.smod(x, y)),
            Op::SNegate => self.map_ints(inst, FIRST, |i, [x]| i.negate(x)),
            Op::IAddCarry | Op::ISubBorrow | Op::UMulExtended | Op::SMulExtended => {
                self.double_width(inst)
            }
            Op::SDot | Op::UDot | Op::SUDot | Op::SDotAccSat | Op::UDotAccSat | Op::SUDotAccSat => {
                self.integer_dot(inst, ty.scalar()?)
            }

            // Bits.
            Op::Not => self.map_ints(inst, FIRST, |i, [x]| i.complement(x)),
            Op::BitwiseAnd => self.map_ints(inst, FIRST, |i, [x, y]| i.and(x, y)),
            Op::BitwiseOr => self.map_ints(inst, FIRST, |i, [x, y]| i.or(x, y)),
            Op::BitwiseXor => self.map_ints(inst, FIRST, |i, [x, y]| i.xor(x, y)),
            Op::ShiftLeftLogical => self.map_ints(inst, FIRST, |i, [x, y]| i.shift_left(x, y)),
            Op::ShiftRightLogical => {
                self.map_ints(inst, FIRST, |i, [x, y]| i.shift_right(x, y, UNSIGNED))
            }
            Op::ShiftRightArithmetic => {
                self.map_ints(inst, FIRST, |i, [x, y]| i.shift_right(x, y, SIGNED))
            }
            Op::BitReverse => self.map_ints(inst, FIRST, |i, [x]| i.reverse(x)),
            Op::BitCount => self.count_bits(inst, FIRST, |i, x| i.count_ones(x)),
            Op::BitFieldInsert => self.insert_bit_field(inst),
            Op::BitFieldSExtract | Op::BitFieldUExtract => self.extract_bit_field(inst),

            // Conversions.
            Op::ConvertFToU
            | Op::ConvertFToS
            | Op::ConvertSToF
            | Op::ConvertUToF
            | Op::UConvert
            | Op::SConvert
            | Op::FConvert
            | Op::QuantizeToF16
            | Op::ConvertPtrToU
            | Op::ConvertUToPtr => self.convert(inst, ty.scalar()?),
            Op::Bitcast => self.bitcast(inst, ty),

            // Comparisons of integers and pointers.
            Op::IEqual => self.ints_equal(inst),
            Op::INotEqual => Ok(self.negate(self.ints_equal(inst)?)),
            Op::ULessThan | Op::SLessThan => self.ints_less(inst),
            Op::UGreaterThan | Op::SGreaterThan => self.ints_greater(inst),
            Op::UGreaterThanEqual | Op::SGreaterThanEqual => Ok(self.negate(self.ints_less(inst)?)),
            Op::ULessThanEqual | Op::SLessThanEqual => Ok(self.negate(self.ints_greater(inst)?)),
            Op::PtrEqual | Op::PtrNotEqual => self.compare_pointers(inst),
            Op::PtrDiff => self.pointer_difference(inst, ty),

            // Comparisons of floats.
            Op::FOrdEqual => self.ordered(inst, Relation::Equal),
            Op::FOrdNotEqual => self.ordered(inst, Relation::NotEqual),
            Op::FOrdLessThan => self.ordered(inst, Relation::Less),
            Op::FOrdGreaterThan => self.ordered(inst, Relation::Greater),
            Op::FOrdLessThanEqual => self.ordered(inst, Relation::LessOrEqual),
            Op::FOrdGreaterThanEqual => self.ordered(inst, Relation::GreaterOrEqual),
            Op::FUnordEqual => self.unordered(inst, Relation::Equal),
            Op::FUnordNotEqual => self.unordered(inst, Relation::NotEqual),
            Op::FUnordLessThan => self.unordered(inst, Relation::Less),
            Op::FUnordGreaterThan => self.unordered(inst, Relation::Greater),
            Op::FUnordLessThanEqual => self.unordered(inst, Relation::LessOrEqual),
            Op::FUnordGreaterThanEqual => self.unordered(inst, Relation::GreaterOrEqual),
            Op::IsNan => self.test_floats(inst, |r, [x]| r.is_nan(x)),
            Op::IsInf => self.test_floats(inst, |r, [x]| r.is_infinite(x)),

            // Booleans.
            Op::LogicalAnd => self.logic(inst, Logic::And),
            Op::LogicalOr => self.logic(inst, Logic::Or),
            Op::LogicalNotEqual => self.logic(inst, Logic::Xor),
            Op::LogicalEqual => Ok(self.negate(self.logic(inst, Logic::Xor)?)),
            Op::LogicalNot => Ok(self.negate(self.bools(inst.id(FIRST)?)?)),
            Op::Any => self.reduce_bools(inst, Logic::Or),
            Op::All => self.reduce_bools(inst, Logic::And),

            // Composites.
            Op::Undef => self.zero(ty),
            Op::CopyLogical | Op::ExpectKHR => Ok(self.data(inst.id(FIRST)?)?.words),
            Op::CompositeConstruct => self.construct(inst),
            Op::CompositeExtract => self.extract(inst),
            Op::CompositeInsert => self.insert(inst),
            Op::VectorShuffle => self.shuffle(inst),
            Op::VectorExtractDynamic => self.extract_dynamic(inst),
            Op::VectorInsertDynamic => self.insert_dynamic(inst),
            Op::Select => self.select(inst),
            Op::Transpose => self.transpose(inst),

            _ => unsupported(),
        }
    }
}
