//! The instructions within a block: all but control flow.
//!
//! It takes one instruction at a time, appends its IR, and binds its result in the scope. It notes in the shader's
//! `Interface` whatever the instruction reaches. It is the only part of the translator that touches variables,
//! memory, descriptors, images and the stage's `Inputs`.
//!
//! In reading order:
//!
//! - `storage`: the tables that stand for variables.
//! - `translator`: the [`Translator`], which holds the state of one translation. The files after it add to its `impl`.
//! - `dispatch`: the table of instructions.
//! - `variables`: gives each variable its storage.
//! - `private`: the variables and arrays that belong to one invocation.
//! - `access_chain`: moves pointers.
//! - `memory`: loads and stores through any pointer.
//! - `descriptors`, `regions`: from a variable to its descriptor, and from there to bounded memory.
//! - `inputs`, `builtins`, `outputs`: what the shader exchanges with its stage.
//! - `image`, `image_operands`, `sample`, `texel`: handles, and what is done with them.
//! - `atomics`, `barriers`: synchronisation.
//! - `quad`, `subgroup`, `scan`: the instructions that look across lanes.
//! - `arguments`, `subroutine`: what a call that is not inlined passes, and what it counts.

mod access_chain;
mod arguments;
mod atomics;
mod barriers;
mod builtins;
mod descriptors;
mod dispatch;
mod image;
mod image_operands;
mod inputs;
mod memory;
mod outputs;
mod private;
mod quad;
mod regions;
mod sample;
mod scan;
mod storage;
mod subgroup;
mod subroutine;
mod texel;
mod translator;
mod variables;

pub use arguments::{Arguments, Signature};
pub use subroutine::{CallerState, Demands};
pub use translator::{ShaderExit, Translator};
