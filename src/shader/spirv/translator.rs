//! The state of one translation, and the instructions within a block.

use std::sync::Arc;

use spirv::{ExecutionMode, ExecutionModel, GlslStd450Op as Glsl, MemorySemantics, Op};

use super::control::Flow;
use super::error::{Result, fail};
use super::glsl::FIRST;
use super::instruction::Instruction;
use super::module::{Definition, Module};
use super::scope::{Scope, Words, join};
use super::types::{Kind, Type};
use super::variables::Variables;
use super::varyings::Varyings;
use crate::jit::{Builder, Memory, Value, Var};
use crate::shader::bindings::SetLayout;
use crate::shader::interface::{Inputs, Interface, Resources};

/// What the first translation learns.
#[derive(Default)]
pub struct Survey {
    pub interface: Interface,
    /// Which cells of global variables are ever written.
    pub written: Vec<bool>,
}

/// A word about which the builder can know nothing, for the first translation, whose code never runs.
pub fn unknown(b: &Builder) -> Value {
    b.read_vector(b.param(0), 0, Memory::Mutable)
}

pub struct Translator<'a> {
    pub module: &'a Module,
    pub sets: &'a [Arc<SetLayout>],
    pub b: &'a Builder,
    pub resources: Resources<'a>,
    pub inputs: &'a dyn Inputs,
    /// The result of the first translation, unless this is it.
    pub known: Option<&'a Survey>,
    /// What this translation has seen so far.
    pub seen: Survey,
    pub scope: Scope<'a>,
    pub variables: Variables,
    pub varyings: Varyings,
    pub flow: Flow,
    /// True in the lanes that were killed or demoted.
    pub discarded: Var,
}

impl<'a> Translator<'a> {
    pub fn new(
        module: &'a Module,
        sets: &'a [Arc<SetLayout>],
        b: &'a Builder,
        resources: Resources<'a>,
        inputs: &'a dyn Inputs,
        known: Option<&'a Survey>,
    ) -> Self {
        let (seen, variables, varyings) = Default::default();
        let (scope, flow, discarded) = (Scope::new(module, b), Flow::new(module), b.var(false));
        Self {
            module,
            sets,
            b,
            resources,
            inputs,
            known,
            seen,
            scope,
            variables,
            varyings,
            flow,
            discarded,
        }
    }

    pub fn run(&mut self) -> Result<()> {
        self.seen.interface.workgroup_size = self.module.workgroup_size()?;
        self.declare_globals()?;
        self.translate_entry_point()
    }

    pub fn finish_survey(mut self) -> Survey {
        self.note_outputs();
        let interface = &mut self.seen.interface;
        let first = |operands: &[u32]| operands.first().copied().unwrap_or(0);
        interface.modes = self
            .module
            .modes
            .iter()
            .map(|(mode, operands)| (*mode, first(operands)))
            .collect();
        interface.early_fragment_tests =
            interface.mode(ExecutionMode::EarlyFragmentTests).is_some();
        interface.needs_helpers |= interface.mode(ExecutionMode::RequireFullQuadsKHR).is_some();
        self.seen
    }

    pub fn is_fragment(&self) -> bool {
        self.module.model == ExecutionModel::Fragment
    }

    /// Any instruction that is not control flow.
    pub fn execute(&mut self, inst: Instruction<'a>) -> Result<()> {
        match inst.op {
            Op::Nop | Op::Line | Op::NoLine | Op::Phi | Op::SelectionMerge | Op::LoopMerge => {
                Ok(())
            }
            Op::AssumeTrueKHR | Op::ExtInstWithForwardRefsKHR => Ok(()),
            Op::Variable => self.declare_local(self.module.read_variable(inst)?),
            Op::AccessChain | Op::InBoundsAccessChain | Op::PtrAccessChain => {
                self.access_chain(inst)
            }
            Op::Bitcast if self.module.ty(inst.word(0)?)?.scalar.is_none() => {
                self.cast_pointer(inst)
            }
            Op::CopyObject => self.scope.alias(inst.word(1)?, inst.word(2)?),
            Op::Load => self.load_instruction(inst),
            Op::Store => self.store(
                self.scope.pointer(inst.word(0)?)?.0,
                &self.scope.data(inst.word(1)?)?.words,
            ),
            Op::CopyMemory => {
                let words = self.load(
                    self.scope
                        .pointer(inst.word(1)?)?
                        .0
                        .accessed_with(inst.rest(2)),
                )?;
                self.store(self.scope.pointer(inst.word(0)?)?.0, &words)
            }
            Op::SampledImage | Op::Image | Op::ImageTexelPointer => self.derive_handle(inst),
            Op::ImageWrite => self.write_image(inst),
            Op::AtomicStore => self.atomic_store(inst),
            Op::ControlBarrier | Op::MemoryBarrier => self.barrier(inst),
            Op::DemoteToHelperInvocation => {
                self.demote();
                Ok(())
            }
            Op::EmitVertex | Op::EndPrimitive | Op::EmitStreamVertex | Op::EndStreamPrimitive => {
                self.primitive(inst)
            }
            Op::ExtInst if self.module.definition(inst.word(2)?) == Definition::NonSemantic => {
                Ok(())
            }
            _ => {
                let ty = self.module.ty(inst.word(0)?)?;
                let words = self.evaluate(inst, ty)?;
                self.scope.define_product(
                    inst.word(1)?,
                    ty,
                    &words,
                    self.scope.fusible_factors(inst, ty),
                )
            }
        }
    }

    /// Any instruction whose result is data.
    fn evaluate(&mut self, inst: Instruction<'a>, ty: &Type) -> Result<Words> {
        let within = |first: Op, last: Op| (first as u32..=last as u32).contains(&(inst.op as u32));
        match inst.op {
            Op::ExtInst => self.extended(inst),
            Op::ArrayLength => self.array_length(inst),
            Op::IsHelperInvocationEXT => Ok(Words::from_elem(self.is_helper(), 1)),
            Op::AtomicFAddEXT | Op::AtomicFMinEXT | Op::AtomicFMaxEXT => self.atomic(inst),
            _ if within(Op::AtomicLoad, Op::AtomicXor) => self.atomic(inst),
            _ if within(Op::ImageSampleImplicitLod, Op::ImageQuerySamples) => {
                self.read_image(inst, ty)
            }
            _ if within(Op::DPdx, Op::FwidthCoarse) => self.derivative(inst),
            _ if within(Op::GroupNonUniformElect, Op::GroupNonUniformQuadSwap) => {
                self.subgroup(inst, ty)
            }
            Op::GroupNonUniformRotateKHR
            | Op::SubgroupBallotKHR
            | Op::SubgroupFirstInvocationKHR => self.subgroup(inst, ty),
            Op::GroupNonUniformQuadAllKHR | Op::GroupNonUniformQuadAnyKHR => self.quad_vote(inst),
            _ if within(Op::SubgroupAllKHR, Op::SubgroupReadInvocationKHR) => {
                self.subgroup(inst, ty)
            }
            _ => self.scope.compute(inst, ty),
        }
    }

    fn extended(&mut self, inst: Instruction<'a>) -> Result<Words> {
        if self.module.definition(inst.word(2)?) != Definition::Glsl {
            return fail("the set is not an imported one");
        }
        match inst.enumerant(3, Glsl::from_u32)? {
            op @ (Glsl::Modf | Glsl::Frexp) => {
                let (pointer, _) = self.scope.pointer(inst.word(FIRST + 1)?)?;
                let [first, second] = self.scope.take_apart(
                    inst,
                    op == Glsl::Modf,
                    self.module.ty(pointer.ty)?.scalar()?,
                )?;
                self.store(pointer, &second).and(Ok(first))
            }
            op @ (Glsl::InterpolateAtCentroid
            | Glsl::InterpolateAtSample
            | Glsl::InterpolateAtOffset) => self.interpolate(inst, op),
            op => self.scope.glsl(inst, op),
        }
    }

    fn load_instruction(&mut self, inst: Instruction<'a>) -> Result<()> {
        let ([ty, id, source], module) = (inst.words(0)?, self.module);
        let (pointer, _) = self.scope.pointer(source)?;
        if let Kind::Image(_) | Kind::Sampler = module.ty(pointer.ty)?.kind {
            return self.scope.define_handle(id, self.load_handle(pointer)?);
        }
        let words = self.load(pointer.accessed_with(inst.rest(3)))?;
        self.scope.define(id, module.ty(ty)?, &words)
    }

    fn array_length(&mut self, inst: Instruction<'a>) -> Result<Words> {
        let (structure, _) = self.scope.pointer(inst.word(2)?)?;
        let array = self.step(structure, self.b.constant(inst.word(3)?))?;
        let length = self.b.udiv(
            self.bytes_from(array)?,
            self.module.ty(array.ty)?.stride.max(1),
        );
        let scalar = self.module.ty(inst.word(0)?)?.scalar()?;
        Ok(join(
            scalar,
            [self
                .scope
                .math
                .ints(32)
                .resize(length.into(), false, scalar.bits)],
        ))
    }

    pub fn discard(&mut self) {
        self.seen.interface.discards = true;
        self.b.set(self.discarded, true);
    }

    /// A demoted lane runs on only for the sake of others, so it ends here if none can need it.
    fn demote(&mut self) {
        self.discard();
        let Some(Survey { interface, .. }) =
            self.known.filter(|known| !known.interface.uses_subgroups)
        else {
            return;
        };
        let (b, quad) = (self.b, self.b.pattern(|lane| 0xf << (lane & !3)));
        let unneeded = if interface.needs_helpers {
            b.eq(b.and(b.ballot(true), quad), quad)
        } else {
            b.active()
        };
        b.when(unneeded, || self.leave_shader());
    }

    fn barrier(&mut self, inst: Instruction<'a>) -> Result<()> {
        let is_control = inst.op == Op::ControlBarrier;
        let [scope, semantics] = inst
            .words(is_control.into())?
            .map(|id| self.module.literal(id));
        // One thread runs a whole workgroup, and runs it in order.
        let beyond_workgroup = ![
            spirv::Scope::Workgroup,
            spirv::Scope::Subgroup,
            spirv::Scope::Invocation,
        ]
        .map(|scope| scope as u32)
        .contains(&scope?);
        if beyond_workgroup
            && semantics? & (MemorySemantics::UNIFORM_MEMORY | MemorySemantics::IMAGE_MEMORY).bits()
                != 0
        {
            self.b.fence();
        }
        if is_control && self.module.literal(inst.word(0)?)? == spirv::Scope::Workgroup as u32 {
            self.wait_for_workgroup();
        }
        Ok(())
    }

    pub fn wait_for_workgroup(&mut self) {
        let waits = match self.module.model {
            ExecutionModel::GLCompute => {
                self.seen.interface.workgroup_size.iter().product::<u32>() > self.b.lanes()
            }
            model => model == ExecutionModel::TessellationControl,
        };
        // A workgroup that fits in one vector has nothing to wait for, but must still be kept together.
        self.seen.interface.has_barriers |= waits || self.module.model == ExecutionModel::GLCompute;
        if waits {
            self.b.barrier();
        }
    }
}
