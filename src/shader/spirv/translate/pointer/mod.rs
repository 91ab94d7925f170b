//! The pointer model: what stands for a SPIR-V pointer, image or sampler while a function is translated.
//!
//! This folder holds the types, and the arithmetic on them that needs only types and a `Builder`. It touches no
//! memory; `instructions/` does that.
//!
//! A [`Pointer`] is a [`Base`], which says at compile time what kind of storage it leads into, and an offset, which is
//! an IR value and may differ between lanes. It goes through three phases:
//!
//! 1. **Declaring** a variable chooses the base, from its storage class (`instructions/variables.rs`).
//! 2. **An access chain** only does arithmetic on the offset. Where an index picks a member of a private structure,
//!    a descriptor or a vertex, it narrows the base instead (`instructions/access_chain.rs`).
//! 3. **A load, store or atomic** turns base and offset into IR variables, an IR array, the stage's inputs, or a
//!    bounded region of memory (`instructions/memory.rs`).
//!
//! ```text
//! SPIR-V                                pointer                      IR
//! %buf = OpVariable StorageBuffer       Memory(Buffer), offset 0
//! %p = OpAccessChain %buf %int_1 %i     Memory(Buffer), offset o     o = Add 16, (Mul i, 4)
//! %x = OpLoad %p                                                     address, size = the descriptor's
//!                                                                    x = Load address, o, size
//!
//! %var = OpVariable Function            Leaves(0)                    Set v0, 0; Set v1, 0     (a vec2)
//! %q = OpAccessChain %var %i            InLeaf(0), offset i in 0..=1
//! %y = OpLoad %q                                                     y = Select (Eq i, 1), (Get v1), (Get v0)
//! ```
//!
//! Invariants:
//!
//! - No pointer or handle holds a host pointer that is computed at run time, only words, so it may go wherever
//!   control flow takes it. Descriptors are read at each access, and the IR merges the repeats.
//! - No offset is trusted. Memory is accessed through a region with a size, and IR arrays check their index. Only a
//!   physical pointer is used as it is.
//! - Where the offset counts words, its [`OffsetRange`] lies within the variable, whatever the indices are.
//! - A pointer that passes through a phi, a select or memory must become data. Only those into buffers and workgroup
//!   memory can.
//!
//! In reading order:
//!
//! - `descriptor`: references to descriptors, and the handles of images and samplers.
//! - `physical`: 64-bit addresses, with 32-bit offsets.
//! - `offset_range`: the values that an offset can have.
//! - `model`: the pointer itself.
//! - `encoding`: a pointer as data.
//! - `layout`: where the parts of a value lie in memory.

mod descriptor;
mod encoding;
mod layout;
mod model;
mod offset_range;
mod parts;
mod physical;

pub use descriptor::{DescriptorArray, DescriptorRef, Handle, ImageRef, NO_OFFSET};
pub use layout::Layout;
pub use model::{AddressSpace, Base, IoRef, IoVariableId, LeafId, Pointer, TexelRef};
