//! Stippled and smooth lines. They are drawn as triangles whose vertices say where on the line they lie.

use std::mem::offset_of;

use spirv::BuiltIn;

use super::depth_stencil::parameter;
use crate::jit::{Builder, Value};
use crate::shader::interface::Inputs;
use crate::shader::state::Parameters;

/// The words that such a line's vertices have where a point's have `PointCoord`. All count pixels.
#[derive(Clone, Copy)]
pub enum LineWord {
    /// The stipple counter.
    Counter,
    /// The distance from the line's middle, and how far the line reaches in that direction.
    Along,
    HalfLength,
    Across,
    HalfWidth,
}

impl LineWord {
    pub const COUNT: u32 = LineWord::HalfWidth as u32 + 1;

    fn read(self, b: &Builder, inputs: &impl Inputs) -> Value {
        inputs.builtin(b, BuiltIn::PointCoord, self as u32)
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Lines {
    pub stippled: bool,
    pub smooth: bool,
}

impl Lines {
    pub fn are_plain(self) -> bool {
        self == Self::default()
    }

    /// The pixels that the stipple leaves.
    pub(super) fn drawn(self, b: &Builder, inputs: &impl Inputs) -> Value {
        if !self.stippled {
            return b.constant(true);
        }
        let factor = b.int_to_float(parameter(b, offset_of!(Parameters, line_stipple_factor)));
        let bit = b.float_to_int(b.fdiv(LineWord::Counter.read(b, inputs), factor));
        b.test(
            parameter(b, offset_of!(Parameters, line_stipple_pattern)),
            b.shl(1, b.and(bit, 15)),
        )
    }

    /// Roughly the share of each pixel that a smooth line covers.
    pub(super) fn coverage(b: &Builder, inputs: &impl Inputs) -> Value {
        let [along, across] = [
            [LineWord::Along, LineWord::HalfLength],
            [LineWord::Across, LineWord::HalfWidth],
        ]
        .map(|words| {
            let [distance, reach] = words.map(|word| word.read(b, inputs));
            b.fclamp(
                b.fadd(b.fsub(reach, b.fabs(distance)), 0.5),
                0.0,
                b.fmin(b.fadd(reach, reach), 1.0),
            )
        });
        b.fmul(along, across)
    }
}
