//! Vulkan's blend equations: `op(source * source factor, destination * destination factor)`, for each channel.

use ash::vk::{BlendFactor, BlendOp};
use smallvec::{SmallVec, smallvec};

use super::advanced_blend;
use crate::format::{Channel, Format, Numeric};
use crate::jit::{Builder, Value};
use crate::shader::state::{BlendEquation, BlendState};
use crate::shader::texel;

/// Red, green, blue and alpha.
pub const CHANNELS: [usize; 4] = [0, 1, 2, 3];
pub const ALPHA: usize = 3;

/// The colours that an equation and its factors can name, as floats.
pub struct BlendInputs {
    pub source: [Value; 4],
    pub second_source: [Value; 4],
    pub destination: [Value; 4],
    pub constant: [Value; 4],
}

impl BlendInputs {
    /// The words of the new texel. `old_words` are those that the destination was decoded from.
    pub fn blend(
        &self,
        b: &Builder,
        state: BlendState,
        format: &Format,
        old_words: &[Value],
    ) -> SmallVec<[Value; 4]> {
        if let Some(options) = state.advanced {
            let blender = advanced_blend::Blender {
                op: state.color.op,
                options,
                rounding_errors: [0, 1, 2].map(|channel| rounding_error(format.channels[channel])),
            };
            return texel::encode(b, format, blender.blend(b, self.source, self.destination));
        }
        let only_adds = state.color.op == BlendOp::ADD && state.alpha.op == BlendOp::ADD;
        if only_adds && format.numeric() == Numeric::Unorm {
            return self.add_unorm(b, state, format, old_words);
        }
        let color =
            CHANNELS.map(|channel| self.blend_channel(b, equation_of(state, channel), channel));
        texel::encode(b, format, color)
    }

    /// The usual case. It is worked out in each channel's own steps, from 0 to its largest number rather than to 1,
    /// where it needs little scaling and clamping.
    fn add_unorm(
        &self,
        b: &Builder,
        state: BlendState,
        format: &Format,
        old_words: &[Value],
    ) -> SmallVec<[Value; 4]> {
        let mut words: SmallVec<[Value; 4]> = smallvec![b.constant(0); old_words.len()];
        for index in CHANNELS {
            let Some(channel) = format.channels[index] else {
                continue;
            };
            let equation = equation_of(state, index);
            let largest = largest_number(channel);
            let unscaled = Channel {
                numeric: Numeric::Uscaled,
                ..channel
            };
            let destination = texel::decode_channel(b, unscaled, old_words);
            let source_factor = b.fmul(self.factor(b, equation.source, index), largest);
            let source_term = b.fmul(self.source[index], source_factor);
            let destination_factor = self.factor(b, equation.destination, index);
            let mut sum = b.fma(destination, destination_factor, source_term);

            // A weighted mean cannot leave the range.
            let is_weighted_mean = equation.source == BlendFactor::SRC_ALPHA
                && equation.destination == BlendFactor::ONE_MINUS_SRC_ALPHA;
            if !is_weighted_mean {
                sum = b.fmin(sum, largest);
            }

            let word = &mut words[(channel.first / u32::BITS) as usize];
            *word = b.or(*word, b.shl(b.round_to_int(sum), channel.first % u32::BITS));
        }
        words
    }

    fn blend_channel(&self, b: &Builder, equation: BlendEquation, channel: usize) -> Value {
        let mut source = self.source[channel];
        let mut destination = self.destination[channel];
        match equation.op {
            BlendOp::MIN => return b.fmin(source, destination),
            BlendOp::MAX => return b.fmax(source, destination),
            BlendOp::SUBTRACT => destination = b.fneg(destination),
            BlendOp::REVERSE_SUBTRACT => source = b.fneg(source),
            _ => {}
        }

        let mut sum = None;
        for (value, factor) in [
            (source, equation.source),
            (destination, equation.destination),
        ] {
            if factor != BlendFactor::ZERO {
                sum = Some(add_product(b, sum, value, self.factor(b, factor, channel)));
            }
        }
        sum.unwrap_or_else(|| b.constant(0.0))
    }

    fn factor(&self, b: &Builder, factor: BlendFactor, channel: usize) -> Value {
        let one_minus = |value| b.fsub(1.0, value);
        match factor {
            BlendFactor::SRC_COLOR => self.source[channel],
            BlendFactor::ONE_MINUS_SRC_COLOR => one_minus(self.source[channel]),
            BlendFactor::DST_COLOR => self.destination[channel],
            BlendFactor::ONE_MINUS_DST_COLOR => one_minus(self.destination[channel]),
            BlendFactor::SRC_ALPHA => self.source[ALPHA],
            BlendFactor::ONE_MINUS_SRC_ALPHA => one_minus(self.source[ALPHA]),
            BlendFactor::DST_ALPHA => self.destination[ALPHA],
            BlendFactor::ONE_MINUS_DST_ALPHA => one_minus(self.destination[ALPHA]),
            BlendFactor::CONSTANT_COLOR => self.constant[channel],
            BlendFactor::ONE_MINUS_CONSTANT_COLOR => one_minus(self.constant[channel]),
            BlendFactor::CONSTANT_ALPHA => self.constant[ALPHA],
            BlendFactor::ONE_MINUS_CONSTANT_ALPHA => one_minus(self.constant[ALPHA]),
            BlendFactor::SRC1_COLOR => self.second_source[channel],
            BlendFactor::ONE_MINUS_SRC1_COLOR => one_minus(self.second_source[channel]),
            BlendFactor::SRC1_ALPHA => self.second_source[ALPHA],
            BlendFactor::ONE_MINUS_SRC1_ALPHA => one_minus(self.second_source[ALPHA]),
            BlendFactor::SRC_ALPHA_SATURATE if channel != ALPHA => {
                b.fmin(self.source[ALPHA], one_minus(self.destination[ALPHA]))
            }
            BlendFactor::ZERO => b.constant(0.0),
            _ => b.constant(1.0),
        }
    }
}

fn equation_of(state: BlendState, channel: usize) -> BlendEquation {
    if channel == ALPHA {
        state.alpha
    } else {
        state.color
    }
}

/// `sum + value * factor`, without a multiplication by one, or an addition to nothing.
fn add_product(b: &Builder, sum: Option<Value>, value: Value, factor: Value) -> Value {
    let factor_is_one = b.as_word(factor) == Some(1f32.to_bits());
    match sum {
        None if factor_is_one => value,
        None => b.fmul(value, factor),
        Some(sum) if factor_is_one => b.fadd(value, sum),
        Some(sum) => b.fma(value, factor, sum),
    }
}

/// The number that stands for 1 in an unsigned normalised channel.
fn largest_number(channel: Channel) -> f32 {
    ((1 << channel.bits) - 1) as f32
}

/// The most by which storing a value changes it, if the channel is an unsigned normalised one: half a step.
fn rounding_error(channel: Option<Channel>) -> f32 {
    match channel {
        Some(channel) if channel.numeric == Numeric::Unorm => 0.5 / largest_number(channel),
        _ => 0.0,
    }
}
