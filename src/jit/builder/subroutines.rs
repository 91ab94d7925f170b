//! Code that is written once and run from several places.

use super::state::Builder;
use crate::jit::ir::{Memory, Op, SubroutineId, Type, Value};

/// Where a subroutine leaves its results.
pub struct Results {
    scratch: Value,
    types: Vec<Type>,
}

impl Builder {
    /// Starts the body of a subroutine, and gives its arguments. The body does not run here.
    ///
    /// It may use variables and arrays from outside, and any value that has certainly been computed before each call.
    /// It may not leave a label outside it. The place must be reachable.
    pub fn begin_subroutine(&self, parameters: &[Type]) -> Vec<Value> {
        self.state_mut().begin_subroutine();
        let argument = |(n, &ty)| self.emit(Op::Argument(n), ty, &[]);
        (0..).zip(parameters).map(argument).collect()
    }

    /// Hands words and Bools to the caller. It comes last in the body.
    ///
    /// Unlike a variable, it keeps what inactive lanes have computed. Shaders take derivatives after some lanes of a
    /// quad have been killed, and rely on those.
    pub fn give_results(&self, values: &[Value]) -> Results {
        let scratch = self.scratch(values.len() as u32 * self.target().vector_bytes());
        let mut types = Vec::new();
        for (n, &value) in (0..).zip(values) {
            let offset = n * self.target().vector_bytes();
            self.write_vector(scratch, offset as usize, self.bool_as_word(value));
            types.push(self.type_of(value));
        }
        Results { scratch, types }
    }

    pub fn end_subroutine(&self) -> SubroutineId {
        self.state_mut().end_subroutine()
    }

    /// Runs a subroutine for the active lanes.
    pub fn invoke(&self, subroutine: SubroutineId, arguments: &[Value]) {
        self.emit(Op::Invoke(subroutine), Type::Void, arguments);
    }

    /// What the subroutine gave at the `invoke` just before.
    pub fn take_results(&self, results: &Results) -> Vec<Value> {
        let take = |(n, &ty): (u32, &Type)| {
            let offset = n * self.target().vector_bytes();
            let word = self.read_vector(results.scratch, offset as usize, Memory::Mutable);
            self.word_as(ty, word)
        };
        (0..).zip(&results.types).map(take).collect()
    }

    /// A Bool as 0 or 1, which is how memory holds it, and a word as it is.
    pub fn bool_as_word(&self, value: Value) -> Value {
        match self.type_of(value) {
            Type::Bool => self.select(value, 1, 0),
            _ => value,
        }
    }

    /// The inverse of [`Self::bool_as_word`].
    pub(in crate::jit) fn word_as(&self, ty: Type, word: Value) -> Value {
        match ty {
            Type::Bool => self.ne(word, 0),
            _ => word,
        }
    }
}
