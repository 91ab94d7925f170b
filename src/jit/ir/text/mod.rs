//! The text form of the IR, for dumps and for tests.
//!
//! ```text
//! target avx2                 ; A comment runs to the end of its line.
//! array a0: 4
//! %offset = Mul LaneIndex, 4
//! %x = Load(Word, 1, Constant, Trusted) Param(0), %offset, 0
//! Set sum, 0.0
//! %done: Loop
//!   %sum: Word = Get sum
//!   %full = FLt 100.0, %sum
//!   If %full
//!     Break %done
//!   End
//!   %next = FAdd %sum, %x
//!   Set sum, %next
//! End
//! ```
//!
//! **Declarations** come first, and each is optional: `target NAME`, `scratch BYTES`, `data HEX`, `lockstep`,
//! `second_row LANE` and `array NAME: WORDS`. A variable needs none, since its first `Set` or `Get` gives its type.
//!
//! **An instruction** is `%name: Type = Operation(fields) operands`. The type may be left out, and so may the name.
//! A `Block` or `Loop` is named as `%name: Loop`. The fields are those of the [`Op`](super::Op), in order:
//! `Read(Word, Constant, 16)`, `Atomic(Add, Device, Checked)`, `Load(Word, 2, ReadOnly, Padded(4))`. Flags are
//! words: `If(cold)`, `Prefetch(read)` or `Prefetch(write)`, and `Double(Add, low)` or `Double(Add, high)`. A
//! variable, array or label comes before the operands: `SetElement a0, %index, %word`.
//!
//! **Literals** stand where they are used: `-1`, `0xff00`, `0.5`, `true`, `[0, 1, 0, 1, 0, 1, 0, 1]`, `LaneIndex`,
//! `Undef` (a word), `Undef(Bool)`, `Param(0)`, `Scratch(64)`, `Data(0)`, `Static(0x1000)`, `Subgroup`, `Member` and
//! `Members`. `%input = Param(0)` names one.
//!
//! The printer numbers values, variables and arrays in the order in which they appear, so its text does not depend
//! on what a pass has left unused. `{function:#}` keeps their real indices, for messages that name them.
//!
//! This folder uses only the rest of `ir`, and `cpu`.
//!
//! | File | Its job |
//! | --- | --- |
//! | `targets.rs` | The names of targets. |
//! | `print.rs` | A function to text. |
//! | `tokens.rs` | Splits a line, and reads numbers and keywords. Tests only. |
//! | `parse.rs` | Text to a function. Tests only. |

#[cfg(test)]
mod parse;
mod print;
mod targets;
#[cfg(test)]
mod tokens;
