//! From a fragment shader's outputs to the tile: blending or a logic operation, and then the write mask.

use std::collections::BTreeMap;

use ash::vk;
use smallvec::SmallVec;

use super::blend::{ALPHA, BlendInputs, CHANNELS};
use crate::format::{Format, Numeric};
use crate::jit::{Builder, Value};
use crate::shader::fixed::call::{context, member};
use crate::shader::fixed::tile::{Batch, Pixels, Planes, Sample};
use crate::shader::interface::{Outputs, SLOTS_PER_LOCATION, Slot};
use crate::shader::state::{BlendState, Parameters};
use crate::shader::texel;

/// How one of a fragment shader's outputs reaches its attachment.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct ColorOutput {
    pub attachment: usize,
    pub location: u32,
    pub planes: Planes,
    /// Disabled, with its equations at their default, unless it has an effect.
    pub blend: BlendState,
}

impl ColorOutput {
    /// There is none if nothing would be written. `logic_op` says whether logic operations are enabled.
    pub fn new(
        attachment: usize,
        location: u32,
        planes: Planes,
        mut blend: BlendState,
        logic_op: bool,
    ) -> Option<Self> {
        let format = Format::of(planes.format);
        if format.channel_masks(blend.write_mask) == [0; 4] {
            return None;
        }
        if !blend.enable || logic_op || format.is_integer() {
            blend = BlendState {
                write_mask: blend.write_mask,
                ..BlendState::default()
            };
        }
        Some(Self {
            attachment,
            location,
            planes,
            blend,
        })
    }

    /// Whether what the attachment held before has no bearing on what it holds after.
    pub fn replaces(&self, logic_op: bool) -> bool {
        let format = self.format();
        let writes_all = format.channel_masks(self.blend.write_mask)
            == format.channel_masks(vk::ColorComponentFlags::RGBA);
        let combines = self.blend.enable || (logic_op && takes_logic_ops(format));
        writes_all && !combines
    }

    fn format(&self) -> &'static Format {
        Format::of(self.planes.format)
    }
}

/// Logic operations leave floating-point and sRGB attachments alone.
fn takes_logic_ops(format: &Format) -> bool {
    format.is_integer() || matches!(format.numeric(), Numeric::Unorm | Numeric::Snorm)
}

/// Builds the writing of a shader's colours to one sample of a vector's pixels.
pub struct ColorWriter<'a> {
    pub b: &'a Builder,
    pub outputs: &'a Outputs,
    pub logic_op: Option<vk::LogicOp>,
    pub alpha_to_one: bool,
    pub pixels: &'a Pixels,
    pub sample: Sample,
    /// The lanes that have passed every test.
    pub lanes: Value,
}

impl ColorWriter<'_> {
    pub fn write(&self, output: &ColorOutput) {
        let source = self.color_in(&self.outputs.slots, output);
        if output.replaces(self.logic_op.is_some()) {
            self.replace(output, source);
        } else {
            self.combine(output, source);
        }
    }

    /// The colour at the output's location. What the shader leaves out is zero, or one for alpha.
    fn color_in(&self, slots: &BTreeMap<Slot, Value>, output: &ColorOutput) -> [Value; 4] {
        let b = self.b;
        let is_integer = output.format().is_integer();
        let one = if is_integer {
            b.constant(1)
        } else {
            b.constant(1.0)
        };
        let first_slot = output.location * SLOTS_PER_LOCATION;
        CHANNELS.map(|channel| {
            let written = slots.get(&(first_slot + channel as u32)).copied();
            if channel != ALPHA {
                written.unwrap_or_else(|| b.constant(0))
            } else if self.alpha_to_one && !is_integer {
                one
            } else {
                written.unwrap_or(one)
            }
        })
    }

    fn replace(&self, output: &ColorOutput, source: [Value; 4]) {
        let new_words = texel::encode(self.b, output.format(), source);
        for (word, new) in (0..output.planes.words).zip(new_words) {
            let plane = output.planes.plane(self.sample, word);
            self.pixels.write(self.b, plane, self.lanes, new, None);
        }
    }

    /// Writes a texel that depends on the one that the tile holds.
    fn combine(&self, output: &ColorOutput, source: [Value; 4]) {
        let b = self.b;
        let format = output.format();
        let old_words = self.pixels.read_texel(b, output.planes, self.sample);
        let new_words = if output.blend.enable {
            self.blend(output, source, &old_words)
        } else {
            texel::encode(b, format, source)
        };

        let logic_op = self.logic_op.filter(|_| takes_logic_ops(format));
        let written_bits = format.channel_masks(output.blend.write_mask);
        let channel_bits = format.channel_masks(vk::ColorComponentFlags::RGBA);
        for (word, (mut new, old)) in new_words.into_iter().zip(old_words).enumerate() {
            if let Some(op) = logic_op {
                new = apply_logic_op(b, op, new, old);
            }
            // A logic operation may have set bits that belong to no channel.
            if logic_op.is_some() || written_bits[word] != channel_bits[word] {
                new = b.xor(old, b.and(b.xor(new, old), written_bits[word]));
            }
            let plane = output.planes.plane(self.sample, word as u32);
            self.pixels.write(b, plane, self.lanes, new, Some(old));
        }
    }

    fn blend(
        &self,
        output: &ColorOutput,
        source: [Value; 4],
        old_words: &[Value],
    ) -> SmallVec<[Value; 4]> {
        let b = self.b;
        let format = output.format();
        // Vulkan clamps what is blended into a fixed-point attachment to that attachment's range.
        let clamp = |value| match format.numeric() {
            Numeric::Unorm | Numeric::Srgb => b.fclamp(value, 0.0, 1.0),
            Numeric::Snorm => b.fclamp(value, -1.0, 1.0),
            _ => value,
        };
        let blend_constant = |channel: usize| {
            let parameters = context!(b, Batch, *parameters);
            member!(b, parameters, Parameters, blend_constants[channel])
        };
        let inputs = BlendInputs {
            source: source.map(clamp),
            second_source: self
                .color_in(&self.outputs.second_source, output)
                .map(clamp),
            destination: texel::decode(b, format, old_words),
            constant: CHANNELS.map(|channel| clamp(blend_constant(channel))),
        };
        inputs.blend(b, output.blend, format, old_words)
    }
}

/// The number of a `VkLogicOp` is its truth table. From bit 0 up, it says whether the result includes `s & d`,
/// `s & !d`, `!s & d` and `!s & !d`.
fn apply_logic_op(b: &Builder, op: vk::LogicOp, source: Value, destination: Value) -> Value {
    const KEEP: u32 = 0;
    const INVERT: u32 = u32::MAX;
    const MINTERMS: [(u32, u32); 4] = [
        (KEEP, KEEP),
        (KEEP, INVERT),
        (INVERT, KEEP),
        (INVERT, INVERT),
    ];

    let mut result = b.constant(0);
    for (bit, (source_flip, destination_flip)) in MINTERMS.into_iter().enumerate() {
        if op.as_raw() & (1 << bit) != 0 {
            let s = b.xor(source, source_flip);
            let d = b.xor(destination, destination_flip);
            result = b.or(result, b.and(s, d));
        }
    }
    result
}
