//! Hands each instruction to the code that translates it.

use spirv::{GlslStd450Op as Glsl, Op};

use super::translator::Translator;
use crate::shader::spirv::error::{Result, require};
use crate::shader::spirv::parse::operand::{FIRST_ARGUMENT, ext_inst};
use crate::shader::spirv::parse::{Definition, Instruction, Type};
use crate::shader::spirv::translate::values::{Words, one_word};

impl Translator<'_> {
    /// Any instruction that is neither a terminator nor a call.
    pub fn translate(&mut self, inst: Instruction<'_>) -> Result<()> {
        let module = self.module;
        match inst.op {
            Op::Nop | Op::Line | Op::NoLine => {}
            Op::AssumeTrueKHR | Op::ExtInstWithForwardRefsKHR => {}
            Op::ExtInst if self.instruction_set(inst)? == Definition::NonSemanticSet => {}
            // The structurizer reads these, when it enters or leaves the block.
            Op::Phi | Op::SelectionMerge | Op::LoopMerge => {}

            Op::Variable => self.declare_private(module.variable(inst)?)?,
            Op::AccessChain | Op::InBoundsAccessChain | Op::PtrAccessChain => {
                self.access_chain(inst)?;
            }
            Op::Bitcast if module.result_type(inst)?.scalar.is_none() => self.cast_pointer(inst)?,
            Op::CopyObject => self.scope.alias(inst.result()?, inst.id(FIRST_ARGUMENT)?)?,
            Op::Load => self.translate_load(inst)?,
            Op::Store => self.translate_store(inst)?,
            Op::CopyMemory => self.copy_memory(inst)?,

            Op::SampledImage | Op::Image => self.derive_handle(inst)?,
            Op::ImageTexelPointer => self.texel_pointer(inst)?,
            Op::ImageWrite => self.write_image(inst)?,

            Op::AtomicStore => self.atomic_store(inst)?,
            Op::ControlBarrier => self.control_barrier(inst)?,
            Op::MemoryBarrier => self.memory_barrier(inst)?,
            Op::DemoteToHelperInvocation => self.demote(),
            Op::EmitVertex | Op::EmitStreamVertex => self.emit_vertex(inst)?,
            Op::EndPrimitive | Op::EndStreamPrimitive => self.end_primitive(inst)?,

            _ => self.define_data(inst)?,
        }
        Ok(())
    }

    /// Any instruction whose result is data.
    fn define_data(&mut self, inst: Instruction<'_>) -> Result<()> {
        let ty = self.module.result_type(inst)?;
        let words = self.evaluate(inst, ty)?;
        let factors = self.scope.fusible_factors(inst, ty);
        self.scope
            .define_with_factors(inst.result()?, ty, &words, factors)
    }

    fn evaluate(&mut self, inst: Instruction<'_>, ty: &Type) -> Result<Words> {
        match inst.op {
            Op::ExtInst => self.extended_instruction(inst),
            Op::ArrayLength => self.array_length(inst, ty),
            Op::IsHelperInvocationEXT => Ok(one_word(self.is_helper())),
            Op::GroupNonUniformQuadAllKHR | Op::GroupNonUniformQuadAnyKHR => self.quad_vote(inst),
            _ if is_atomic(inst) => self.atomic(inst),
            _ if reads_image(inst) => self.read_image(inst, ty),
            _ if is_derivative(inst) => self.derivative(inst),
            _ if is_subgroup_operation(inst) => self.subgroup(inst, ty),
            _ => self.scope.compute(inst, ty),
        }
    }

    fn instruction_set(&self, inst: Instruction<'_>) -> Result<Definition> {
        Ok(self.module.definition(inst.id(ext_inst::SET)?))
    }

    fn extended_instruction(&mut self, inst: Instruction<'_>) -> Result<Words> {
        let is_glsl = self.instruction_set(inst)? == Definition::GlslSet;
        require(is_glsl, "the set is not an imported one")?;
        let op = inst.enumerant(ext_inst::INSTRUCTION, Glsl::from_u32)?;
        match op {
            Glsl::Modf | Glsl::Frexp => {
                // The second result goes through a pointer.
                let pointer = self.scope.pointer(inst.id(ext_inst::SECOND_ARGUMENT)?)?;
                let second_scalar = self.module.ty(pointer.pointee)?.scalar()?;
                let (first, second) = self.scope.decompose(inst, op, second_scalar)?;
                self.store(pointer, &second)?;
                Ok(first)
            }
            Glsl::InterpolateAtCentroid | Glsl::InterpolateAtSample | Glsl::InterpolateAtOffset => {
                self.interpolate(inst, op)
            }
            _ => self.scope.glsl(inst, op),
        }
    }
}

fn is_atomic(inst: Instruction<'_>) -> bool {
    let is_float = matches!(
        inst.op,
        Op::AtomicFAddEXT | Op::AtomicFMinEXT | Op::AtomicFMaxEXT
    );
    is_float || inst.is_between(Op::AtomicLoad, Op::AtomicXor)
}

fn reads_image(inst: Instruction<'_>) -> bool {
    inst.is_between(Op::ImageSampleImplicitLod, Op::ImageQuerySamples)
}

fn is_derivative(inst: Instruction<'_>) -> bool {
    inst.is_between(Op::DPdx, Op::FwidthCoarse)
}

fn is_subgroup_operation(inst: Instruction<'_>) -> bool {
    let is_from_extension = matches!(
        inst.op,
        Op::GroupNonUniformRotateKHR | Op::SubgroupBallotKHR | Op::SubgroupFirstInvocationKHR
    );
    is_from_extension
        || inst.is_between(Op::SubgroupAllKHR, Op::SubgroupReadInvocationKHR)
        || inst.is_between(Op::GroupNonUniformElect, Op::GroupNonUniformQuadSwap)
}
