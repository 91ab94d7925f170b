//! Calls that are not inlined. The callee becomes an IR subroutine, which later calls reuse.
//!
//! 1. **The signature** says how each argument is passed. Calls with equal signatures share a subroutine.
//! 2. **The body** is translated at the first such call, as an inlined one is, but from the subroutine's arguments.
//! 3. **The invocation** passes the arguments, and takes the results.
//!
//! | Argument | How it is passed |
//! | --- | --- |
//! | data | as its words |
//! | a pointer to a function's small variable | its contents are copied in, and out again if the callee stores to it |
//! | any other pointer, or a handle | what is constant is part of the signature, and the rest is passed as words |
//!
//! So a function that takes a texture has a subroutine for each texture that it is given, with the sampler inlined.
//! Global variables need nothing: an IR subroutine may use any variable of the code around it.
//!
//! ```text
//! %r = OpFunctionCall %f %x             Subroutine
//! %s = OpFunctionCall %f %r               p = Argument(0)
//!                                         Block
//! %f: %p = OpFunctionParameter              y = ..
//!     %y = ..                             the results are: y, whether the lane has ended
//!     OpReturnValue %y                  Invoke x
//!                                       r = the first result
//!                                       Invoke r
//!                                       s = the first result
//! ```
//!
//! A lane that is killed leaves the subroutine and says so in the last result, and each caller passes that on.

use std::rc::Rc;

use super::frames::{Call, CallResult, CallSite, Definition, Subroutine};
use super::structurizer::{Step, Structurizer};
use crate::jit::Value;
use crate::shader::spirv::error::Result;
use crate::shader::spirv::parse::{Function, Id};
use crate::shader::spirv::translate::instructions::Arguments;

impl Structurizer<'_, '_> {
    /// `parameters` are the callee's.
    pub fn call_subroutine(
        &mut self,
        callee: Function,
        parameters: &[Id],
        arguments: Arguments,
        site: CallSite,
    ) -> Result<Step> {
        if let Some(known) = self.subroutines.get(&arguments.signature) {
            return self.invoke(&known.clone(), &arguments, site);
        }
        let types: Vec<_> = arguments
            .words
            .iter()
            .map(|&word| self.b.type_of(word))
            .collect();
        let words = self.b.begin_subroutine(&types);
        // A tree of calls can run for ever with no loop in it.
        self.b.poll(self.translator.resources.cancel);
        let has_ended = self.b.var(false);
        let exit = self.open_call(Some(site));
        let signature = arguments.signature.clone();
        let call = self.calls.last_mut().expect("the call is open");
        let definition = Definition {
            outer_floor: std::mem::replace(&mut self.frames.floor, call.frame),
            caller: self.translator.enter_subroutine(exit, has_ended),
            arguments,
            has_ended,
            copies: Vec::new(),
        };
        let definition = call.definition.insert(Box::new(definition));
        definition.copies = self
            .translator
            .bind_arguments(&signature, parameters, &words)?;
        Ok(Step::Enter(callee.entry))
    }

    /// Ends a subroutine once the block around its body has ended, and makes the call that it was defined for.
    pub fn finish_subroutine(
        &mut self,
        call: &Call,
        definition: Definition,
        site: CallSite,
    ) -> Result<Step> {
        let gathered = self.gather_results(call, &definition, site);
        let words = gathered.as_ref().map_or(&[][..], |results| &results.words);
        let results = self.b.give_results(words);
        // This comes before any error is passed on, so that nothing is left open.
        let id = self.b.end_subroutine();
        self.frames.floor = definition.outer_floor;
        self.translator.scope.leave_function(call.caller, None);
        let Gathered {
            value_words,
            copied_out,
            ..
        } = gathered?;
        let subroutine = Rc::new(Subroutine {
            id,
            results,
            value_words,
            copied_out,
            demands: self.translator.leave_subroutine(definition.caller),
        });
        let signature = definition.arguments.signature.clone();
        self.subroutines.insert(signature, subroutine.clone());
        self.invoke(&subroutine, &definition.arguments, site)
    }

    fn gather_results(
        &mut self,
        call: &Call,
        definition: &Definition,
        site: CallSite,
    ) -> Result<Gathered> {
        let mut words: Vec<Value> = match &call.result {
            CallResult::None => Vec::new(),
            CallResult::Bound => {
                let result = self.fetch(site.position)?.result()?;
                self.translator.scope.data(result)?.words.to_vec()
            }
            CallResult::InVars(vars) => vars.iter().map(|&var| self.b.get(var)).collect(),
        };
        let value_words = words.len();
        let mut copied_out = Vec::new();
        for &copy in &definition.copies {
            let contents = self.translator.contents_if_changed(copy)?;
            copied_out.push(contents.as_ref().map(|contents| contents.len()));
            words.extend(contents.into_iter().flatten());
        }
        if self.translator.may_have_ended() {
            words.push(self.b.get(definition.has_ended));
        }
        Ok(Gathered {
            words,
            value_words,
            copied_out,
        })
    }

    fn invoke(
        &mut self,
        subroutine: &Subroutine,
        arguments: &Arguments,
        site: CallSite,
    ) -> Result<Step> {
        let call_inst = self.fetch(site.position)?;
        self.translator.meet_demands(subroutine.demands)?;
        self.b.invoke(subroutine.id, &arguments.words);

        let results = self.b.take_results(&subroutine.results);
        self.translator.scope.charge(results.len())?;
        let (value, mut rest) = results.split_at(subroutine.value_words);
        self.define_result(call_inst, value)?;
        for (&variable, &length) in arguments.variables.iter().zip(&subroutine.copied_out) {
            if let Some(length) = length {
                let (contents, later) = rest.split_at(length);
                self.translator.store(variable, contents)?;
                rest = later;
            }
        }
        if let &[has_ended] = rest {
            let b = self.b;
            b.when(has_ended, || self.translator.leave_shader());
        }
        Ok(Step::Translate(site.block, call_inst.end()))
    }
}

/// All that a subroutine gives back. The fields after the words are as in [`Subroutine`].
struct Gathered {
    words: Vec<Value>,
    value_words: usize,
    copied_out: Vec<Option<usize>>,
}
