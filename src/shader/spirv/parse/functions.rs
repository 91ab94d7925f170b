//! Where the functions of a module and their blocks lie among its words.

use super::instruction::{Id, Position};
use crate::ids::typed_id;

typed_id! {
    /// A function's number in its module.
    pub struct FunctionId;
}

typed_id! {
    /// A block's number among those of all functions.
    pub struct BlockId;
}

#[derive(Clone, Copy)]
pub struct Function {
    /// The instruction after `OpFunction`. The parameters lie between it and the entry block.
    pub parameters: Position,
    pub entry: BlockId,
}

/// A basic block. Its instructions are known to follow one another from `start` to `terminator`.
#[derive(Clone, Copy)]
pub struct Block {
    pub label: Id,
    /// The instruction after the label.
    pub start: Position,
    /// Its last instruction.
    pub terminator: Position,
    /// Its `OpSelectionMerge` or `OpLoopMerge`.
    pub merge: Option<Position>,
    pub has_phis: bool,
}
