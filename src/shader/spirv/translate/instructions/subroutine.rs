//! What the translator counts for each function that is not inlined, and adds up at each call to it.

use std::mem;

use super::translator::{ShaderExit, Translator};
use crate::jit::{Label, Var};
use crate::shader::spirv::error::Result;

/// The translator's state in a caller, while the callee's body is translated.
#[derive(Clone, Copy)]
pub struct CallerState {
    shader_exit: Option<ShaderExit>,
    loop_depth: u32,
    cost: u32,
    private_array_words: usize,
    most_private_array_words: usize,
}

/// What one call to a subroutine takes, with the calls that it makes.
#[derive(Clone, Copy)]
pub struct Demands {
    cost: u32,
    private_array_words: usize,
}

impl Translator<'_> {
    /// Until the subroutine ends, a lane that leaves the shader sets `has_ended`, and leaves the label `exit`.
    pub fn enter_subroutine(&mut self, exit: Label, has_ended: Var) -> CallerState {
        CallerState {
            shader_exit: self
                .shader_exit
                .replace(ShaderExit::new(exit, Some(has_ended))),
            loop_depth: mem::take(&mut self.loop_depth),
            cost: mem::take(&mut self.interface.cost),
            private_array_words: mem::take(&mut self.storage.private_array_words),
            most_private_array_words: mem::take(&mut self.storage.most_private_array_words),
        }
    }

    /// Whether some path of the current subroutine leaves the shader.
    pub fn may_have_ended(&self) -> bool {
        self.shader_exit.is_some_and(|exit| exit.is_taken)
    }

    pub fn leave_subroutine(&mut self, caller: CallerState) -> Demands {
        let demands = Demands {
            cost: self.interface.cost,
            private_array_words: self.storage.most_private_array_words,
        };
        self.shader_exit = caller.shader_exit;
        self.loop_depth = caller.loop_depth;
        self.interface.cost = caller.cost;
        self.storage.private_array_words = caller.private_array_words;
        self.storage.most_private_array_words = caller.most_private_array_words;
        demands
    }

    /// Counts one call.
    pub fn meet_demands(&mut self, demands: Demands) -> Result<()> {
        self.add_cost(demands.cost);
        self.need_private_words(self.storage.private_array_words + demands.private_array_words)
    }

    /// The words of private arrays that are in use, to give to [`Self::release_private_arrays`].
    pub fn private_array_words(&self) -> usize {
        self.storage.private_array_words
    }

    /// The arrays of a function that was inlined have ended, so later ones may have their space.
    pub fn release_private_arrays(&mut self, words_before: usize) {
        self.storage.private_array_words = words_before;
    }
}
