//! Structurisation: follows branches and calls, and turns them into the IR's nested constructs.
//!
//! It takes a `Translator` whose global variables are declared, and drives it through the entry point. It emits only
//! the IR's `Block`, `Loop`, `If` and `Break`, and the variables that carry values between them. Every other
//! instruction goes to the translator.
//!
//! SPIR-V's control flow is a graph of blocks, in which each header declares where its construct ends. The IR has no
//! jumps: lanes can only run off the end of a construct, or break out of an enclosing one. So each merge block and
//! each continue target is placed just after an IR construct, and a branch to it leaves that construct.
//!
//! The walk keeps a stack of *frames*, one for each open IR construct, and repeats three steps:
//!
//! 1. **Enter** a block. A loop header opens the loop's frames. Phis read their variables.
//! 2. **Translate** its instructions, up to a call or the terminator. A selection or a call opens frames. A branch to
//!    a block that some frame has as its target leaves that frame. Any other branch enters its block right there.
//! 3. **Close** the innermost frame, when a path has ended. The frame says what follows: an `Else`, its target, the
//!    next case of a switch, or the rest of a caller's block.
//!
//! ```text
//! %head: OpLoopMerge %done %next                Loop                  left for %done
//!        OpBranchConditional %c %body %done       Poll
//! %body: OpSelectionMerge %join                   Block               left for %head, which repeats
//!        OpBranchConditional %d %then %join         Block             left for %next
//! %then: A                                            If (Not c)
//!        OpBranch %next                                 Break to %done
//! %join: B                                            Block           left for %join
//!        OpBranch %next                                 If d
//! %next: C                                                A
//!        OpBranch %head                                   Break to %next
//! %done: D                                            B
//!                                                   C
//!                                               D
//! ```
//!
//! Invariants:
//!
//! - The frames are exactly the IR constructs that the walk has open, and all are closed at the end, even after an
//!   error.
//! - Nothing recurses, so deep nesting needs no stack. The number of frames is limited.
//! - Blocks that the builder knows to be unreachable are never read.
//! - Nothing checks that the graph is structured. If it is not, a block may be translated many times. Every
//!   instruction that is decoded is charged to the limit on steps, which ends even a cycle without a loop header.
//!
//! In reading order:
//!
//! - `frames`: the stack of open constructs.
//! - `structurizer`: the `Structurizer` and its three steps. The files after it add to its `impl`.
//! - `branches`: edges, selections and loops.
//! - `phis`: the values that edges carry.
//! - `case_lookup`: from the selector of a large switch to the number of its case.
//! - `switch`: switches, as a sequence of `If`s, under a tree of guards if they are many.
//! - `calls`: calls and returns, and inlining.
//! - `subroutines`: the calls that are not inlined.

mod branches;
mod calls;
mod case_lookup;
mod frames;
mod phis;
mod structurizer;
mod subroutines;
mod switch;

pub use structurizer::structurize;
