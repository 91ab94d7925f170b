//! The state of one translation.

use std::sync::Arc;

use spirv::{ExecutionMode, ExecutionModel};

use super::storage::Storage;
use crate::jit::{Builder, Label, Var, ir};
use crate::shader::bindings::SetLayout;
use crate::shader::interface::{Inputs, Interface, Resources};
use crate::shader::spirv::error::Result;
use crate::shader::spirv::limits::Limit;
use crate::shader::spirv::parse::Module;
use crate::shader::spirv::translate::pass::{Pass, PassedParts, Survey};
use crate::shader::spirv::translate::values::Scope;

/// How often the estimate of a shader's cost takes each loop to run.
const ASSUMED_TRIP_COUNT: u32 = 8;

/// How lanes leave the shader from the current function.
#[derive(Clone, Copy)]
pub struct ShaderExit {
    /// The IR block around the entry point, or around the body of the current subroutine.
    label: Label,
    /// In a subroutine, what tells its caller that a lane must leave too.
    flag: Option<Var>,
    pub(super) is_taken: bool,
}

impl ShaderExit {
    pub fn new(label: Label, flag: Option<Var>) -> Self {
        Self {
            label,
            flag,
            is_taken: false,
        }
    }
}

pub struct Translator<'a> {
    pub module: &'a Module,
    pub b: &'a Builder,
    pub resources: Resources<'a>,
    pub(super) sets: &'a [Arc<SetLayout>],
    pub(super) inputs: &'a dyn Inputs,
    pub(super) pass: Pass<'a>,
    /// What this translation has seen so far. Only the survey's is kept.
    pub interface: Interface,
    pub scope: Scope<'a>,
    pub(super) storage: Storage<'a>,
    /// True in the lanes that were killed or demoted.
    pub(super) discarded: Var,
    /// There is none until the entry point is called.
    pub shader_exit: Option<ShaderExit>,
    pub(super) passed_parts: PassedParts,
    /// How many of the shader's loops lie around the current instruction.
    pub loop_depth: u32,
    /// How many of the IR's instructions the cost includes.
    costed_insts: usize,
}

impl<'a> Translator<'a> {
    pub fn new(
        module: &'a Module,
        sets: &'a [Arc<SetLayout>],
        b: &'a Builder,
        resources: Resources<'a>,
        inputs: &'a dyn Inputs,
        pass: Pass<'a>,
    ) -> Self {
        Self {
            module,
            b,
            resources,
            sets,
            inputs,
            pass,
            interface: Interface::default(),
            scope: Scope::new(module, b),
            storage: Storage::default(),
            discarded: b.var(false),
            shader_exit: None,
            passed_parts: PassedParts::default(),
            loop_depth: 0,
            costed_insts: 0,
        }
    }

    pub fn finish_survey(mut self) -> Survey {
        self.note_private_outputs();
        let mut interface = self.interface;
        for entry in &self.module.modes {
            let first_operand = entry.operands.first().copied().unwrap_or(0);
            interface.modes.push((entry.mode, first_operand));
        }
        let has_mode = |mode| self.module.mode(mode).is_some();
        interface.early_fragment_tests = has_mode(ExecutionMode::EarlyFragmentTests);
        interface.needs_helpers |= has_mode(ExecutionMode::RequireFullQuadsKHR);
        Survey {
            interface,
            written_leaves: self.storage.written_leaves,
            passed_parts: self.passed_parts,
        }
    }

    pub(super) fn is_survey(&self) -> bool {
        matches!(self.pass, Pass::Survey)
    }

    pub(super) fn is_fragment(&self) -> bool {
        self.module.model == ExecutionModel::Fragment
    }

    /// Adds the IR since the last call to the shader's cost, and checks the IR's size.
    pub fn measure_new_code(&mut self) -> Result<()> {
        if !self.is_survey() {
            // A real function also holds the stages around the shader, and its samplers.
            return Ok(());
        }
        let insts = &self.b.function().insts;
        let new = insts.iter().skip(self.costed_insts);
        let operations = new.filter(|inst| does_work(inst.op)).count();
        self.costed_insts = insts.len();
        self.add_cost(operations as u32);
        Limit::INLINED_SIZE.check(insts.len())
    }

    /// Counts operations towards the shader's cost, weighted by the loops around them.
    pub(super) fn add_cost(&mut self, operations: u32) {
        let repeats = ASSUMED_TRIP_COUNT.saturating_pow(self.loop_depth);
        let cost = &mut self.interface.cost;
        *cost = cost.saturating_add(operations.saturating_mul(repeats));
    }

    /// Drops the results of the active lanes, and ends them.
    pub fn kill(&mut self) {
        self.mark_discarded();
        self.leave_shader();
    }

    pub(super) fn mark_discarded(&mut self) {
        self.interface.discards = true;
        self.b.set(self.discarded, true);
    }

    /// The active lanes go to the end of the entry point, however deep in calls they are.
    pub fn leave_shader(&mut self) {
        if let Some(exit) = &mut self.shader_exit {
            exit.is_taken = true;
            if let Some(flag) = exit.flag {
                self.b.set(flag, true);
            }
            self.b.leave(exit.label);
        }
    }
}

fn does_work(op: ir::Op) -> bool {
    op.is_pure() || op.has_effect() || op.reads().is_some()
}
