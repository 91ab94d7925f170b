//! What a stippled or a smooth line covers of its triangles, from the [`LineWord`]s of their vertices.

use spirv::BuiltIn;

use crate::jit::{Builder, Value};
use crate::shader::fixed::call::{context, member};
use crate::shader::fixed::lines::LineWord;
use crate::shader::fixed::tile::Batch;
use crate::shader::interface::Inputs;
use crate::shader::state::Parameters;

const STIPPLE_PATTERN_BITS: u32 = 16;

fn interpolate(b: &Builder, inputs: &impl Inputs, word: LineWord) -> Value {
    inputs.builtin(b, BuiltIn::PointCoord, word as u32)
}

/// The pixels that the stipple leaves. Each bit of the pattern lasts for `factor` pixels.
pub fn stipple_test(b: &Builder, inputs: &impl Inputs) -> Value {
    let parameters = context!(b, Batch, *parameters);
    let factor = b.int_to_float(member!(b, parameters, Parameters, line_stipple_factor));
    let counter = interpolate(b, inputs, LineWord::StippleCounter);
    let bits_passed = b.float_to_int(b.fdiv(counter, factor));
    let pattern = member!(b, parameters, Parameters, line_stipple_pattern);
    let bit = b.and(bits_passed, STIPPLE_PATTERN_BITS - 1);
    b.test(pattern, b.shl(1, bit))
}

/// Roughly the share of each pixel that a smooth line covers.
pub fn smooth_coverage(b: &Builder, inputs: &impl Inputs) -> Value {
    let along = overlap(b, inputs, LineWord::Along, LineWord::HalfLength);
    let across = overlap(b, inputs, LineWord::Across, LineWord::HalfWidth);
    b.fmul(along, across)
}

/// How much of a pixel the line overlaps in one direction. It is never more than the line's own size.
fn overlap(b: &Builder, inputs: &impl Inputs, distance: LineWord, half_size: LineWord) -> Value {
    let distance = interpolate(b, inputs, distance);
    let half_size = interpolate(b, inputs, half_size);
    let centre_to_edge = b.fsub(half_size, b.fabs(distance));
    let overlap = b.fadd(centre_to_edge, 0.5);
    let most = b.fmin(b.fadd(half_size, half_size), 1.0);
    b.fclamp(overlap, 0.0, most)
}
