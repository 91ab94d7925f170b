//! Calls. Most are inlined: the function is translated anew at each. `subroutines` has those that are not.
//!
//! 1. **The call** binds each parameter's ID to what its argument stands for. No code is needed, and pointers and
//!    handles keep all that is known about them. It opens an IR block, and the walk enters the callee.
//! 2. **A return** hands over its value, and leaves that block. If the function's only return is at its end, the
//!    call's ID is simply bound to the value. Otherwise the value must be data, and goes through IR variables.
//! 3. **The block's end** binds the call's ID to those variables, and the walk goes on after the call.
//!
//! ```text
//! %r = OpFunctionCall %f %x                 Block                  %p stands for x
//!                                             Block                the selection
//! %f: %p = OpFunctionParameter                  If c
//!     OpSelectionMerge %m                         Set v0, x
//!     OpBranchConditional %c %t %m                Break out of both
//! %t: OpReturnValue %p                        Set v0, 0
//! %m: OpReturnValue %zero                   r = Get v0
//! ```
//!
//! Invariants:
//!
//! - Each entry of `calls` has one frame, whose continuation is `Return`. The entry point is the first call, and has
//!   the outermost frame.
//! - The callee's IDs are bound in the same flat scope as the caller's, and its variables get new storage each time.
//!   What the caller needs afterwards is untouched, unless the module recurses. That is not detected, but ends at the
//!   limit on nesting.
//! - A call that only inlining can make is inlined whatever its size. If that grows the code exponentially, the limits
//!   on steps and on the IR's size end it.

use spirv::Op;

use super::frames::{Call, CallResult, CallSite, Continuation, Frame};
use super::structurizer::{Step, Structurizer};
use crate::jit::{Label, Value};
use crate::settings;
use crate::shader::spirv::error::{Result, require};
use crate::shader::spirv::parse::operand::function_call;
use crate::shader::spirv::parse::{BlockId, Function, Id, Instruction, TypeKind};
use crate::shader::spirv::translate::instructions::ShaderExit;
use crate::shader::spirv::translate::values::Words;

impl Structurizer<'_, '_> {
    pub fn call_entry_point(&mut self) -> Result<Step> {
        let function = self.module.function(self.module.entry_point)?;
        self.translator.shader_exit = Some(ShaderExit::new(self.open_call(None), None));
        Ok(Step::Enter(function.entry))
    }

    pub fn call(&mut self, block: BlockId, inst: Instruction<'_>) -> Result<Step> {
        let callee = self.module.function(inst.id(function_call::FUNCTION)?)?;
        let parameters = self.parameters(callee)?;
        let arguments = || inst.ids_from(function_call::ARGUMENTS);
        require(
            parameters.len() <= arguments().count(),
            "an argument is missing",
        )?;
        let position = inst.position;
        let site = CallSite { block, position };

        let is_real = self.module.real_calls.contains(&position) || settings::get().never_inline;
        if is_real
            && self.b.is_reachable()
            && parameters.len() == arguments().count()
            && let Some(passed) = self.translator.pass_arguments(inst, callee.entry)?
        {
            return self.call_subroutine(callee, &parameters, passed, site);
        }
        for (&parameter, argument) in parameters.iter().zip(arguments()) {
            self.translator.scope.alias(parameter, argument)?;
        }
        self.open_call(Some(site));
        Ok(Step::Enter(callee.entry))
    }

    fn parameters(&self, function: Function) -> Result<Vec<Id>> {
        let mut parameters = Vec::new();
        let mut position = function.parameters;
        while position < self.module.blocks[function.entry].start {
            let inst = self.fetch(position)?;
            if inst.op == Op::FunctionParameter {
                parameters.push(inst.result()?);
            }
            position = inst.end();
        }
        Ok(parameters)
    }

    /// Opens the IR block around a function's body, and gives its label.
    pub fn open_call(&mut self, site: Option<CallSite>) -> Label {
        let label = self.b.begin_block();
        let frame = Frame::new(Some(label), None, Continuation::Return);
        self.calls.push(Call {
            frame: self.frames.push(frame),
            site,
            result: CallResult::None,
            caller: self.translator.scope.enter_function(),
            outer_array_words: self.translator.private_array_words(),
            definition: None,
        });
        label
    }

    /// Makes `value` the result of the current call, in the active lanes.
    pub fn set_result(&mut self, value: Id) -> Result<()> {
        let Some(call) = self.calls.last() else {
            return Ok(());
        };
        let Some(site) = call.site else {
            // Nothing takes the entry point's result.
            return Ok(());
        };
        let call_inst = Instruction::at(&self.module.words, site.position)?;
        let is_only_return =
            matches!(call.result, CallResult::None) && self.frames.is_innermost(call.frame);
        let scope = &mut self.translator.scope;
        let result = if is_only_return {
            scope.alias(call_inst.result()?, value)?;
            CallResult::Bound
        } else {
            let words = scope.data(value)?.words;
            scope.check_type(self.module.result_type(call_inst)?, &words)?;
            if let CallResult::InVars(vars) = &call.result {
                self.set_vars(vars, &words);
                return Ok(());
            }
            CallResult::InVars(self.new_vars(&words))
        };
        if let Some(call) = self.calls.last_mut() {
            call.result = result;
        }
        Ok(())
    }

    /// Sends the active lanes to the end of the current function. Outside all its constructs, they are there already.
    pub fn leave_function(&self) -> Step {
        if let Some(call) = self.calls.last()
            && !self.frames.is_innermost(call.frame)
        {
            self.leave(call.frame);
        }
        Step::Close
    }

    /// Goes on in the caller, once the block around the callee has ended.
    pub fn finish_call(&mut self) -> Result<Step> {
        let Some(mut call) = self.calls.pop() else {
            return Ok(Step::Close);
        };
        let Some(site) = call.site else {
            // This was the entry point.
            return Ok(Step::Close);
        };
        if let Some(definition) = call.definition.take() {
            return self.finish_subroutine(&call, *definition, site);
        }
        let call_inst = self.fetch(site.position)?;
        let bound_result = match call.result {
            CallResult::Bound => Some(call_inst.result()?),
            CallResult::None | CallResult::InVars(_) => None,
        };
        self.translator
            .scope
            .leave_function(call.caller, bound_result);
        // A malformed module may return a pointer to the callee's own array, which then lives on.
        if !matches!(
            self.module.result_type(call_inst)?.kind,
            TypeKind::Pointer(_)
        ) {
            self.translator
                .release_private_arrays(call.outer_array_words);
        }
        if !self.b.is_reachable() {
            // The callee never returns.
            return Ok(Step::Close);
        }
        match call.result {
            CallResult::Bound => {}
            CallResult::None => self.define_result(call_inst, &[])?,
            CallResult::InVars(vars) => {
                let words: Words = vars.iter().map(|&var| self.b.get(var)).collect();
                self.define_result(call_inst, &words)?;
            }
        }
        Ok(Step::Translate(site.block, call_inst.end()))
    }

    pub fn define_result(&mut self, call: Instruction<'_>, words: &[Value]) -> Result<()> {
        self.define_or_zero(call.result()?, self.module.result_type(call)?, words)
            .map_err(|cause| call.blame(cause))
    }
}
