//! Reads constants, and specialises them.

use smallvec::smallvec;
use spirv::{BuiltIn, Decoration, Op};

use super::instruction::{Id, Instruction};
use super::module::{Constant, ConstantWords, Definition};
use super::operand::{composite_construct, constant, spec_constant_op};
use super::reader::Reader;
use super::types::Type;
use crate::shader::spirv::error::{Result, fail, require, unsupported};
use crate::shader::spirv::limits::Limit;

impl Reader<'_> {
    pub fn read_constant(&mut self, inst: Instruction<'_>) -> Result<()> {
        let id = inst.result()?;
        let constant = self.evaluate_constant(id, inst)?;
        self.constant_words += constant.words.len();
        Limit::CONSTANT_WORDS.check(self.constant_words)?;

        let module = &mut self.module;
        if module.decorations.of(id).builtin() == Some(BuiltIn::WorkgroupSize) {
            module.workgroup_size_constant = Some(id);
        }
        module.define(id, Definition::Constant(module.constants.next_key()))?;
        module.constants.push(constant);
        Ok(())
    }

    fn evaluate_constant(&mut self, id: Id, inst: Instruction<'_>) -> Result<Constant> {
        let ty = self.module.result_type(inst)?;
        Limit::VALUE_SIZE.check(ty.walk_cost)?;
        let specialised = self.specialisation(id);
        let words = match inst.op {
            Op::ConstantNull | Op::Undef => smallvec![0; ty.words as usize],
            Op::ConstantTrue | Op::SpecConstantTrue => scalar_words(ty, specialised.unwrap_or(1))?,
            Op::ConstantFalse | Op::SpecConstantFalse => {
                scalar_words(ty, specialised.unwrap_or(0))?
            }
            Op::Constant | Op::SpecConstant => {
                let low = inst.word(constant::LOW_WORD)?;
                let high = inst.optional_word(constant::HIGH_WORD).unwrap_or(0);
                let default = u64::from(high) << 32 | u64::from(low);
                scalar_words(ty, specialised.unwrap_or(default))?
            }
            Op::ConstantComposite | Op::SpecConstantComposite => self.composite_words(inst)?,
            Op::SpecConstantOp => {
                // Without the opcode among them, the operands are those of an ordinary instruction.
                let type_and_result = &inst.operands[..spec_constant_op::OPCODE];
                let arguments = inst.words_from(spec_constant_op::OPERANDS);
                let operation = Instruction {
                    op: inst.enumerant(spec_constant_op::OPCODE, Op::from_u32)?,
                    operands: &[type_and_result, arguments].concat(),
                    position: inst.position,
                };
                (self.fold)(&self.module, operation, ty, &mut self.fold_steps)?
            }
            _ => return unsupported(),
        };
        require(
            words.len() == ty.words as usize,
            "the constant does not have the size of its type",
        )?;
        Ok(Constant { ty: ty.id, words })
    }

    /// The bits that the pipeline gives for a constant, if it gives any.
    fn specialisation(&self, id: Id) -> Option<u64> {
        let spec_id = self.module.decorations.of(id).get(Decoration::SpecId)?;
        let given = self.source.constants;
        let &(_, bits) = given.iter().find(|&&(given_id, _)| given_id == spec_id)?;
        Some(bits)
    }

    fn composite_words(&self, inst: Instruction<'_>) -> Result<ConstantWords> {
        let mut words = ConstantWords::new();
        for id in inst.ids_from(composite_construct::CONSTITUENTS) {
            let Some(constituent) = self.module.constant(id) else {
                return fail("a constituent is not a constant");
            };
            words.extend_from_slice(&constituent.words);
            Limit::VALUE_SIZE.check(words.len())?;
        }
        Ok(words)
    }
}

/// The words of a scalar with these bits. A narrow one is zero-extended, even if it is signed.
fn scalar_words(ty: &Type, bits: u64) -> Result<ConstantWords> {
    let scalar = ty.scalar()?;
    let low = bits as u32;
    Ok(if scalar.is_bool() {
        smallvec![u32::from(bits != 0)]
    } else if scalar.bits == 64 {
        smallvec![low, (bits >> 32) as u32]
    } else {
        let mask = u32::MAX >> (32 - scalar.bits);
        smallvec![low & mask]
    })
}
