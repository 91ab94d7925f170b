//! The tables that stand for variables.

use rustc_hash::FxHashSet;
use smallvec::SmallVec;

use crate::ids::Table;
use crate::jit::{Array, Var};
use crate::shader::spirv::parse::Type;
use crate::shader::spirv::translate::io_layout::IoWord;
use crate::shader::spirv::translate::pointer::{IoVariableId, LeafId};

#[derive(Default)]
pub struct Storage<'a> {
    /// Those of global variables come first. Each inlining of a function adds new ones for its variables.
    pub leaves: Table<LeafId, Leaf<'a>>,
    /// Which leaves of global variables have been written so far.
    pub written_leaves: Table<LeafId, bool>,
    /// The size of the private arrays that are in use here and count towards the limit, and the most that it has been.
    pub private_array_words: usize,
    pub most_private_array_words: usize,
    /// The leaves of functions' variables that subroutines reach by reference, and their size. Those share no memory.
    pub lent_leaves: FxHashSet<LeafId>,
    pub lent_words: usize,
    /// Whether workgroup variables are blocks, which are laid out explicitly and all start at the first byte.
    pub workgroup_is_explicit: bool,
    pub io_variables: Table<IoVariableId, IoVariable>,
    pub private_outputs: Vec<PrivateOutput>,
}

/// A private variable that is not a structure, or such a member of one that is.
pub struct Leaf<'a> {
    pub ty: &'a Type,
    pub storage: LeafStorage,
    /// Whether anything was stored to it. The first contents of an argument's copy do not count.
    pub is_changed: bool,
}

pub enum LeafStorage {
    /// One IR variable for each word, for all but arrays.
    Vars(SmallVec<[Var; 4]>),
    /// An IR array, in which Booleans are 0 or 1.
    Array(Array),
}

/// A variable that the stage keeps, and accesses word by word: an input, or a tessellation control shader's output.
pub struct IoVariable {
    /// Those of one vertex, if it is an array over vertices.
    pub words: Vec<IoWord>,
    pub is_output: bool,
}

/// An output that is a private variable until the shader ends or emits a vertex.
pub struct PrivateOutput {
    pub first_leaf: LeafId,
    pub leaves: u32,
    pub words: Vec<IoWord>,
}
