//! Blending, logic operations and write masks.

use std::mem::offset_of;

use ash::vk;
use smallvec::SmallVec;

use super::advanced_blend;
use super::depth_stencil::parameter;
use super::fragment::Key;
use super::tile::{Pixels, Planes, Sample};
use crate::format::{Channel, Format, Numeric};
use crate::jit::{Builder, Value};
use crate::shader::interface::Outputs;
use crate::shader::state::{BlendEquation, BlendState, Parameters};
use crate::shader::texel;

const ALPHA: usize = 3;

/// How one of a fragment shader's outputs reaches its attachment.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct ColorOutput {
    pub attachment: usize,
    pub location: u32,
    pub planes: Planes,
    /// Disabled, with its equations at their default, unless it has an effect.
    pub blend: BlendState,
}

struct Colors {
    source: [Value; 4],
    second_source: [Value; 4],
    destination: [Value; 4],
    constant: [Value; 4],
}

/// Logic operations leave floating-point and sRGB attachments alone.
fn takes_logic_ops(format: &Format) -> bool {
    format.is_integer() || matches!(format.numeric(), Numeric::Unorm | Numeric::Snorm)
}

impl ColorOutput {
    /// There is none if nothing would be written.
    pub fn new(
        attachment: usize,
        location: u32,
        planes: Planes,
        blend: BlendState,
        logic_op: bool,
    ) -> Option<Self> {
        let format = Format::of(planes.format);
        let plain = BlendState {
            write_mask: blend.write_mask,
            ..BlendState::default()
        };
        let blend = if blend.enable && !logic_op && !format.is_integer() {
            blend
        } else {
            plain
        };
        (format.channel_masks(blend.write_mask) != [0; 4]).then_some(Self {
            attachment,
            location,
            planes,
            blend,
        })
    }

    /// Whether what the attachment held before has no bearing on what it holds after.
    pub fn replaces(&self, logic_op: bool) -> bool {
        let format = Format::of(self.planes.format);
        let whole = format.channel_masks(self.blend.write_mask)
            == format.channel_masks(vk::ColorComponentFlags::RGBA);
        whole && !self.blend.enable && !(logic_op && takes_logic_ops(format))
    }

    pub(super) fn write(
        &self,
        b: &Builder,
        key: &Key,
        outputs: &Outputs,
        (pixels, sample, lanes): (&Pixels, Sample, Value),
    ) {
        let format = Format::of(self.planes.format);
        let one = if format.is_integer() {
            b.constant(1)
        } else {
            b.constant(1.0)
        };
        let color = |slots: &std::collections::BTreeMap<u32, Value>| {
            let mut color = [0, 1, 2, 3].map(|n| slots.get(&(self.location * 4 + n)).copied());
            color[ALPHA] = color[ALPHA]
                .filter(|_| !key.multisample.alpha_to_one || format.is_integer())
                .or(Some(one));
            color.map(|channel| channel.unwrap_or_else(|| b.constant(0)))
        };
        let source = color(&outputs.slots);
        if self.replaces(key.logic_op.is_some()) {
            for (word, index) in texel::encode(b, format, source)
                .into_iter()
                .zip(0..self.planes.words)
            {
                pixels.write(b, (self.planes, sample, index), lanes, word, None);
            }
            return;
        }
        let old: Vec<Value> = (0..self.planes.words)
            .map(|word| pixels.read(b, self.planes, sample, word))
            .collect();
        let new = if self.blend.enable {
            let clamp = |value| match format.numeric() {
                Numeric::Unorm | Numeric::Srgb => b.fclamp(value, 0.0, 1.0),
                Numeric::Snorm => b.fclamp(value, -1.0, 1.0),
                _ => value,
            };
            let colors = Colors {
                source: source.map(clamp),
                second_source: color(&outputs.second_source).map(clamp),
                destination: texel::decode(b, format, &old),
                constant: [0, 4, 8, 12]
                    .map(|at| clamp(parameter(b, offset_of!(Parameters, blend_constants) + at))),
            };
            colors.blended(b, self.blend, format, &old)
        } else {
            texel::encode(b, format, source)
        };
        let (written, all) = (
            format.channel_masks(self.blend.write_mask),
            format.channel_masks(vk::ColorComponentFlags::RGBA),
        );
        for (index, (new, &old)) in new.into_iter().zip(&old).enumerate() {
            let logic_op = key.logic_op.filter(|_| takes_logic_ops(format));
            let new = logic_op.map_or(new, |op| logic(b, op, new, old));
            let whole = written[index] == all[index] && logic_op.is_none();
            let new = if whole {
                new
            } else {
                b.xor(old, b.and(b.xor(new, old), written[index]))
            };
            pixels.write(
                b,
                (self.planes, sample, index as u32),
                lanes,
                new,
                Some(old),
            );
        }
    }
}

/// The number of a `VkLogicOp` is its truth table.
fn logic(b: &Builder, op: vk::LogicOp, source: Value, destination: Value) -> Value {
    let invert_if = |value, invert: u32| b.xor(value, if invert == 0 { 0 } else { u32::MAX });
    let rows = (0..4).filter(|row| op.as_raw() >> row & 1 != 0);
    rows.fold(b.constant(0), |result, row| {
        b.or(
            result,
            b.and(invert_if(source, row & 2), invert_if(destination, row & 1)),
        )
    })
}

impl Colors {
    /// The words of the new texel.
    fn blended(
        &self,
        b: &Builder,
        state: BlendState,
        format: &Format,
        old: &[Value],
    ) -> SmallVec<[Value; 4]> {
        let equation = |channel: usize| {
            if channel == ALPHA {
                state.alpha
            } else {
                state.color
            }
        };
        if let Some(advanced) = state.advanced {
            let errors = [0, 1, 2].map(|index| match format.channels[index] {
                Some(Channel {
                    numeric: Numeric::Unorm,
                    bits,
                    ..
                }) => 0.5 / ((1 << bits) - 1) as f32,
                _ => 0.0,
            });
            let colors = [self.source, self.destination];
            return texel::encode(
                b,
                format,
                advanced_blend::blend(b, state.color.op, advanced, colors, errors),
            );
        }
        if format.numeric() != Numeric::Unorm
            || [state.color.op, state.alpha.op] != [vk::BlendOp::ADD; 2]
        {
            return texel::encode(
                b,
                format,
                [0, 1, 2, 3].map(|channel| self.blend(b, equation(channel), channel)),
            );
        }
        // The usual case is worked out in the channel's own steps, where it needs little scaling and clamping.
        let mut words: SmallVec<_> = old.iter().map(|_| b.constant(0)).collect();
        for (index, channel) in format
            .channels
            .into_iter()
            .enumerate()
            .filter_map(|(n, channel)| Some((n, channel?)))
        {
            let (
                BlendEquation {
                    source,
                    destination,
                    ..
                },
                steps,
            ) = (equation(index), ((1 << channel.bits) - 1) as f32);
            let stored = texel::decode_channel(
                b,
                Channel {
                    numeric: Numeric::Uscaled,
                    ..channel
                },
                old,
            );
            let added = b.fmul(
                self.source[index],
                b.fmul(self.factor(b, source, index), steps),
            );
            let sum = b.fma(stored, self.factor(b, destination, index), added);
            let in_range = (source, destination)
                == (
                    vk::BlendFactor::SRC_ALPHA,
                    vk::BlendFactor::ONE_MINUS_SRC_ALPHA,
                );
            let word = &mut words[channel.first as usize / 32];
            *word = b.or(
                *word,
                b.shl(
                    b.round_to_int(if in_range { sum } else { b.fmin(sum, steps) }),
                    channel.first % 32,
                ),
            );
        }
        words
    }

    fn factor(&self, b: &Builder, factor: vk::BlendFactor, channel: usize) -> Value {
        use vk::BlendFactor as Factor;
        let complement = |value| b.fsub(1.0, value);
        match factor {
            Factor::SRC_COLOR => self.source[channel],
            Factor::ONE_MINUS_SRC_COLOR => complement(self.source[channel]),
            Factor::DST_COLOR => self.destination[channel],
            Factor::ONE_MINUS_DST_COLOR => complement(self.destination[channel]),
            Factor::SRC_ALPHA => self.source[ALPHA],
            Factor::ONE_MINUS_SRC_ALPHA => complement(self.source[ALPHA]),
            Factor::DST_ALPHA => self.destination[ALPHA],
            Factor::ONE_MINUS_DST_ALPHA => complement(self.destination[ALPHA]),
            Factor::CONSTANT_COLOR => self.constant[channel],
            Factor::ONE_MINUS_CONSTANT_COLOR => complement(self.constant[channel]),
            Factor::CONSTANT_ALPHA => self.constant[ALPHA],
            Factor::ONE_MINUS_CONSTANT_ALPHA => complement(self.constant[ALPHA]),
            Factor::SRC1_COLOR => self.second_source[channel],
            Factor::ONE_MINUS_SRC1_COLOR => complement(self.second_source[channel]),
            Factor::SRC1_ALPHA => self.second_source[ALPHA],
            Factor::ONE_MINUS_SRC1_ALPHA => complement(self.second_source[ALPHA]),
            Factor::SRC_ALPHA_SATURATE if channel != ALPHA => {
                b.fmin(self.source[ALPHA], complement(self.destination[ALPHA]))
            }
            Factor::ZERO => b.constant(0.0),
            _ => b.constant(1.0),
        }
    }

    fn blend(&self, b: &Builder, equation: BlendEquation, channel: usize) -> Value {
        let (source, destination) = (self.source[channel], self.destination[channel]);
        let (source, destination) = match equation.op {
            vk::BlendOp::MIN => return b.fmin(source, destination),
            vk::BlendOp::MAX => return b.fmax(source, destination),
            vk::BlendOp::SUBTRACT => (source, b.fneg(destination)),
            vk::BlendOp::REVERSE_SUBTRACT => (b.fneg(source), destination),
            _ => (source, destination),
        };
        let terms = [
            (source, equation.source),
            (destination, equation.destination),
        ];
        let terms = terms
            .into_iter()
            .filter(|&(_, factor)| factor != vk::BlendFactor::ZERO);
        let sum = terms.fold(None, |sum, (value, factor)| {
            let factor = self.factor(b, factor, channel);
            Some(match (sum, b.as_word(factor) == Some(1f32.to_bits())) {
                (None, true) => value,
                (None, false) => b.fmul(value, factor),
                (Some(sum), true) => b.fadd(value, sum),
                (Some(sum), false) => b.fma(value, factor, sum),
            })
        });
        sum.unwrap_or_else(|| b.constant(0.0))
    }
}
