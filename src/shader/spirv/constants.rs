//! Evaluates constants, with their specialisation.

use smallvec::{SmallVec, smallvec};
use spirv::{Decoration, Op};

use super::error::{Limit, Result, error, require};
use super::instruction::{Instruction, unsupported};
use super::module::{Constant, Module};
use super::scope::Scope;
use super::types::{Class, Type};
use crate::jit::Builder;

type Bits = SmallVec<[u32; 4]>;

impl Module {
    /// `steps` counts the work that all constants have taken.
    pub(super) fn read_constant(
        &self,
        inst: Instruction<'_>,
        overrides: &[(u32, u64)],
        steps: &mut usize,
    ) -> Result<Constant> {
        let [ty, id] = inst.words(0)?;
        let ty = self.ty(ty)?;
        Limit::VALUE_SIZE.check(ty.size)?;
        let spec_id = self.decorations.of(id).get(Decoration::SpecId);
        let given = spec_id
            .and_then(|spec_id| overrides.iter().find(|entry| entry.0 == spec_id))
            .map(|entry| entry.1);
        let words = match inst.op {
            Op::ConstantNull | Op::Undef => smallvec![0; ty.words as usize],
            Op::ConstantTrue | Op::SpecConstantTrue => scalar(ty, given.unwrap_or(1))?,
            Op::ConstantFalse | Op::SpecConstantFalse => scalar(ty, given.unwrap_or(0))?,
            Op::Constant | Op::SpecConstant => {
                let high = u64::from(inst.rest(3).first().copied().unwrap_or(0));
                scalar(ty, given.unwrap_or(high << 32 | u64::from(inst.word(2)?)))?
            }
            Op::ConstantComposite | Op::SpecConstantComposite => {
                let mut words = Bits::new();
                for &part in inst.rest(2) {
                    let part = self
                        .constant(part)
                        .ok_or_else(|| error("a constituent is not a constant"))?;
                    words.extend_from_slice(&part.words);
                    Limit::VALUE_SIZE.check(words.len())?;
                }
                words
            }
            Op::SpecConstantOp => self.fold(inst, ty, steps)?,
            _ => return unsupported(),
        };
        require(
            words.len() == ty.words as usize,
            "the constant does not have the size of its type",
        )?;
        Ok(Constant { ty: ty.id, words })
    }

    /// Runs the operation as a function would. Every operand is constant, so the builder folds it away.
    fn fold(&self, inst: Instruction<'_>, ty: &Type, steps: &mut usize) -> Result<Bits> {
        let operands = [&inst.operands[..2], inst.rest(3)].concat();
        let inner = Instruction {
            op: inst.enumerant(2, Op::from_u32)?,
            operands: &operands,
            ..inst
        };
        let b = Builder::new(crate::cpu::Target::PORTABLE);
        let scope = Scope::new(self, &b);
        scope.charge(*steps)?;
        let words = scope.compute(inner, ty)?;
        *steps = scope.steps();
        let known = |word| b.as_word(word).or(b.as_bool(word).map(u32::from));
        words
            .into_iter()
            .map(known)
            .collect::<Option<_>>()
            .ok_or_else(|| error("the result is not constant"))
    }
}

fn scalar(ty: &Type, bits: u64) -> Result<Bits> {
    let scalar = ty.scalar()?;
    Ok(match scalar.bits {
        _ if scalar.class == Class::Bool => smallvec![u32::from(bits != 0)],
        64 => smallvec![bits as u32, (bits >> 32) as u32],
        width => smallvec![bits as u32 & (u32::MAX >> (32 - width))],
    })
}
