//! The two kinds of translation, and the stand-ins that the survey runs against.

use rustc_hash::FxHashSet;
use spirv::BuiltIn;

use super::pointer::LeafId;
use crate::ids::Table;
use crate::jit::{Builder, Memory, Value};
use crate::shader::interface::{Inputs, Interface, InterpolateAt, Resources, Slot, Varying};
use crate::shader::spirv::parse::Position;

#[derive(Clone, Copy)]
pub enum Pass<'a> {
    /// The first translation, whose code never runs.
    Survey,
    /// A translation into a real routine.
    Emit(&'a Survey),
}

/// The parts of pointers and handles that calls pass as words: each by its call, and its number among that call's.
pub type PassedParts = FxHashSet<(Position, u32)>;

/// What the first translation learns.
pub struct Survey {
    pub interface: Interface,
    /// Which leaves of global variables are ever written.
    pub written_leaves: Table<LeafId, bool>,
    /// A later translation knows more constants. It passes these all the same, so that it makes no more subroutines.
    pub passed_parts: PassedParts,
}

/// A word about which the builder can know nothing. The code that reads it must never run.
pub fn opaque_word(b: &Builder) -> Value {
    b.read_vector(b.param(0), 0, Memory::Mutable)
}

/// Resources for code that never runs.
pub fn opaque_resources(b: &Builder) -> Resources<'static> {
    let pointer = b.param(0);
    Resources {
        sets: pointer,
        push_constants: pointer,
        cancel: pointer,
        shared: Some(pointer),
        textures: None,
    }
}

/// Inputs about which the builder can know nothing, so that no code is folded away that a real stage keeps.
pub struct OpaqueInputs;

impl Inputs for OpaqueInputs {
    fn builtin(&self, b: &Builder, _: BuiltIn, _: u32) -> Value {
        opaque_word(b)
    }

    fn input(&self, b: &Builder, _: Slot, _: InterpolateAt) -> Value {
        opaque_word(b)
    }

    fn vertex_input(&self, b: &Builder, _: Value, _: Varying) -> Value {
        opaque_word(b)
    }

    fn load_output(&self, b: &Builder, _: Option<Value>, _: Varying) -> Value {
        opaque_word(b)
    }
}
