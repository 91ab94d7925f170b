//! Filtered sampling and gathering.
//!
//! A sample blends up to two levels. Each level is the mean of its probes, if there are any, and each probe blends the
//! texels of one footprint. All three stages keep colours in the form of one [`Blend`], until the very end.

use ash::vk::{CompareOp, SamplerAddressMode};

use super::address::{Filter, ZeroWeightTap};
use super::blend::{self, AtZeroWeight, Blend, Color};
use super::lod::Probes;
use super::sampling::{Point, Sampling};
use crate::format::{Format, Numeric};
use crate::jit::{Builder, Memory, Region, Value};
use crate::shader::texel;
use crate::shader::texture::fetch::{Level, Words};
use crate::shader::texture::limits::{FRACTION_MASK, MAX_ANISOTROPY, STEPS};
use crate::shader::texture::request::slot;

const MAX_PROBES: u32 = MAX_ANISOTROPY as u32;

/// The corners in the order that a gather gives them: bottom left, bottom right, top right and top left.
const GATHER_ORDER: [usize; 4] = [2, 3, 1, 0];

impl Sampling<'_> {
    pub fn sample(&self) -> [Value; 4] {
        let b = self.b;
        let format = self.view_key.format();
        let selection = self.select_levels();
        let point = self.point();
        let filter = selection.filter;
        let blend = self.blend(format, filter);
        let color_in = |level: Value, probes: Option<Probes>| {
            let level = Level::new(self.view, format, level);
            match probes {
                Some(probes) => self.average_probes(&level, point, filter, probes),
                None => self.filter_level(&level, format, point, filter),
            }
        };

        let mut color = color_in(selection.level, selection.probes);
        if let Some(fixed_level) = selection.fixed_level {
            let any_needs_next = b.any(b.test(fixed_level, FRACTION_MASK));
            let with_next_level = || {
                let next_level = b.add(selection.level, 1);
                // The next level's texels are twice as wide, so half the probes cover the footprint.
                let fewer_probes = selection.probes.map(|probes| Probes {
                    count: b.ceil(b.fmul(probes.count, 0.5)),
                    ..probes
                });
                let next = color_in(next_level, fewer_probes);
                // Lanes that need no second level must keep their bits, whatever their neighbours need.
                blend.mix(b, [color, next], fixed_level, self.at_zero_weight(format))
            };
            color = b.choose(any_needs_next, with_next_level, || color);
        }
        let components = blend.components(b, format, color);
        self.view_key.swizzled(b, components)
    }

    /// One component of each texel that a linear filter would read in the first level.
    pub fn gather(&self, component: usize) -> [Value; 4] {
        let b = self.b;
        let format = self.view_key.format();
        let level = Level::new(self.view, format, b.constant(0));
        let point = self.point();
        let footprint = self.footprint(&level, point, Filter::Linear, ZeroWeightTap::Gathered);
        GATHER_ORDER.map(|corner| {
            // The footprint in a 1D image has only two corners.
            let corner = corner % footprint.texels.len();
            let words = &footprint.texels[corner];
            let components = self.texel_components(format, words, footprint.is_border[corner]);
            let value = self.view_key.swizzled(b, components)[component];
            if self.view_key.has_min_lod {
                // The first level does not exist for a view that forbids it.
                b.select(b.flt(self.view.min_lod(), 1.0), value, 0)
            } else {
                value
            }
        })
    }

    /// The mean colour of the probes in one level. The loop runs until the lane with the most probes is done.
    fn average_probes(
        &self,
        level: &Level<'_>,
        point: Point,
        filter: Filter,
        probes: Probes,
    ) -> Color {
        let b = self.b;
        let format = self.view_key.format();
        let blend = self.blend(format, filter);
        let weights = running_mean_weights(b);
        let mean = [0; 4].map(|zero| b.var(zero));
        let counter = b.var(0);
        let spacing = b.fdiv(1.0, probes.count);
        let has_probe = |index: Value| b.flt(b.int_to_float(index), probes.count);

        let constant_words = b.repeat(|finished| {
            let index = b.get(counter);
            // From -0.5 to 0.5, at the centres of equal parts of the major axis.
            let along = b.fma(b.fadd(b.int_to_float(index), 0.5), spacing, -0.5);
            let mut probe = point;
            for (coord, step) in probe.coords.iter_mut().zip(probes.major_axis) {
                *coord = b.fma(step, along, *coord);
            }
            let color = self.filter_level(level, format, probe, filter);

            let weight = b.load(weights, b.shl(b.and(index, MAX_PROBES - 1), 2));
            let weight = b.select(has_probe(index), weight, 0);
            let before = mean.map(|var| b.get(var));
            let mixed = blend.mix(b, [before, color], weight, self.at_zero_weight(format));
            // The first probe's weight is one, which a fraction cannot hold.
            let is_first = b.eq(index, 0);
            for (word, var) in mean.into_iter().enumerate() {
                b.set(var, b.select(is_first, color[word], mixed[word]));
            }

            let next = b.add(index, 1);
            b.set(counter, next);
            b.leave_if(b.not(b.any(has_probe(next))), finished);
            color.map(|word| b.as_word(word))
        });

        // A word that is the same constant in every probe stays a constant, so that its arithmetic is dropped.
        std::array::from_fn(|word| match constant_words[word] {
            Some(constant) => b.constant(constant),
            None => b.get(mean[word]),
        })
    }

    /// The colour at a point of one level, in the form that [`Self::blend`] gives.
    pub(super) fn filter_level(
        &self,
        level: &Level<'_>,
        format: &Format,
        point: Point,
        filter: Filter,
    ) -> Color {
        let b = self.b;
        let blend = self.blend(format, filter);
        let zero_weight = if self.may_be_infinite(format) {
            ZeroWeightTap::Multiplied
        } else {
            ZeroWeightTap::Ignored
        };
        let footprint = self.footprint(level, point, filter, zero_weight);

        let mut colors: Vec<Color> = Vec::with_capacity(footprint.texels.len());
        for (words, &is_border) in footprint.texels.iter().zip(&footprint.is_border) {
            let color = if blend == Blend::Packed {
                let word = b.select(is_border, self.border_bytes(format), words[0]);
                blend::pack(b, word)
            } else {
                self.texel_components(format, words, is_border)
            };
            colors.push(color);
        }

        // In these two cases, a tap with no weight may be a texel that must not show at all.
        let at_zero = if matches!(filter, Filter::Mixed(_)) || self.is_seamless_cube() {
            self.at_zero_weight(format)
        } else {
            AtZeroWeight::Multiply
        };
        // Each axis halves the number of colours.
        for position in footprint.positions {
            let (pairs, _) = colors.as_chunks();
            colors = pairs
                .iter()
                .map(|&pair| blend.mix(b, pair, position, at_zero))
                .collect();
        }
        colors[0]
    }

    /// The cheapest blend that gives the right result.
    pub(super) fn blend(&self, format: &Format, filter: Filter) -> Blend {
        let has_border = (0..self.axes())
            .any(|axis| self.address_mode(axis) == SamplerAddressMode::CLAMP_TO_BORDER);
        // Every texel, the border too, must be one that memory could hold, and none may be compared.
        let as_stored =
            (self.sampler_key.plain_border || !has_border) && !self.operands.has(slot::REFERENCE);
        let packs = as_stored && filter != Filter::Nearest && blend::can_pack(format);
        match Blend::of_reduction(self.sampler_key.reduction) {
            Blend::Floats if packs => Blend::Packed,
            blend => blend,
        }
    }

    /// Whether a texel's components may be infinite or NaN.
    fn may_be_infinite(&self, format: &Format) -> bool {
        matches!(format.numeric(), Numeric::Sfloat | Numeric::Ufloat)
            && !self.operands.has(slot::REFERENCE)
    }

    /// The cheapest way to keep a colour with no weight from having any effect.
    fn at_zero_weight(&self, format: &Format) -> AtZeroWeight {
        if self.may_be_infinite(format) {
            AtZeroWeight::Select
        } else {
            AtZeroWeight::Multiply
        }
    }

    /// One texel's components, after border replacement and depth comparison.
    fn texel_components(&self, format: &Format, words: &Words, is_border: Value) -> [Value; 4] {
        let b = self.b;
        let mut components = texel::decode(b, format, words);
        if b.as_bool(is_border) != Some(false) {
            for (index, channel) in format.channels.iter().enumerate() {
                let Some(channel) = channel else { continue };
                let border = self.border_component(index, channel.numeric);
                components[index] = b.select(is_border, border, components[index]);
            }
        }
        if let Some(mut reference) = self.operands.get(slot::REFERENCE) {
            if format.numeric() == Numeric::Unorm {
                reference = b.fclamp(reference, 0.0, 1.0);
            }
            let passes = compare_depth(b, self.sampler_key.compare, reference, components[0]);
            components[0] = b.select(passes, 1.0, 0.0);
        }
        components
    }

    /// A component of the border, clamped to the range of its channel.
    fn border_component(&self, index: usize, numeric: Numeric) -> Value {
        let b = self.b;
        let value = self.sampler.border(index);
        match numeric {
            Numeric::Unorm | Numeric::Srgb => b.fclamp(value, 0.0, 1.0),
            Numeric::Snorm => b.fclamp(value, -1.0, 1.0),
            Numeric::Ufloat => b.fmax(value, 0.0),
            _ => value,
        }
    }

    /// A plain border as a texel whose channels are bytes.
    fn border_bytes(&self, format: &Format) -> Value {
        let b = self.b;
        let mut word = b.constant(0);
        for (index, channel) in format.channels.iter().enumerate() {
            let Some(channel) = channel else { continue };
            let is_zero = b.eq(self.sampler.border(index), 0);
            word = b.or(word, b.select(is_zero, 0, 0xffu32 << channel.first));
        }
        word
    }
}

/// A table of words in fixed point: probe `n` has the weight `1 / (n + 1)` against the mean of those before it.
fn running_mean_weights(b: &Builder) -> Region {
    let weights: [u32; MAX_PROBES as usize] =
        std::array::from_fn(|n| (STEPS / (n + 1) as f32).round() as u32);
    b.trusted(b.table(bytemuck::cast_slice(&weights)), Memory::Constant)
}

fn compare_depth(b: &Builder, op: CompareOp, reference: Value, depth: Value) -> Value {
    match op {
        CompareOp::LESS => b.flt(reference, depth),
        CompareOp::EQUAL => b.feq(reference, depth),
        CompareOp::LESS_OR_EQUAL => b.fle(reference, depth),
        CompareOp::GREATER => b.fgt(reference, depth),
        CompareOp::NOT_EQUAL => b.fne(reference, depth),
        CompareOp::GREATER_OR_EQUAL => b.fge(reference, depth),
        CompareOp::ALWAYS => b.constant(true),
        _ => b.constant(false),
    }
}
