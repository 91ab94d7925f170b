//! The blend operations of `VK_EXT_blend_operation_advanced`.
//!
//! Most of them see a pixel as three regions: what both colours cover, and what each covers alone. The regions'
//! areas come from the two alphas and the overlap mode. The operation says which regions count, and gives the
//! function `f` for the first. With colours that are not premultiplied:
//!
//! ```text
//! rgb   = f(source, destination) * both + source * source_only + destination * destination_only
//! alpha =                          both +          source_only +               destination_only
//! ```
//!
//! The specification's "additional" operations are formulas of their own, on premultiplied colours. Either way the
//! result is premultiplied. As in the specification, `s` is a channel of the source and `d` one of the destination.

use ash::vk::{BlendOp, BlendOverlapEXT};

use crate::jit::{Builder, Value};
use crate::shader::state::AdvancedBlend;

type Rgb = [Value; 3];

const RGB: [usize; 3] = [0, 1, 2];

#[derive(Clone, Copy)]
struct Color {
    rgb: Rgb,
    alpha: Value,
}

impl Color {
    fn from_rgba([red, green, blue, alpha]: [Value; 4]) -> Self {
        Self {
            rgb: [red, green, blue],
            alpha,
        }
    }

    fn to_rgba(self) -> [Value; 4] {
        let [red, green, blue] = self.rgb;
        [red, green, blue, self.alpha]
    }

    /// The same colour in another form.
    fn convert(self, b: &Builder, from: AlphaForm, to: AlphaForm) -> Self {
        if from == to {
            return self;
        }
        let rgb = self.rgb.map(|channel| match to {
            AlphaForm::Premultiplied => b.fmul(channel, self.alpha),
            AlphaForm::Straight => {
                b.select(b.feq(self.alpha, 0.0), 0.0, b.fdiv(channel, self.alpha))
            }
        });
        Self { rgb, ..self }
    }
}

/// Whether a colour's channels have been multiplied by its alpha.
#[derive(Clone, Copy, PartialEq, Eq)]
enum AlphaForm {
    Straight,
    Premultiplied,
}

/// One advanced blend into one attachment.
pub struct Blender {
    pub op: BlendOp,
    pub options: AdvancedBlend,
    /// The attachment rounds red, green and blue by up to this much.
    pub rounding_errors: [f32; 3],
}

impl Blender {
    pub fn blend(&self, b: &Builder, source: [Value; 4], destination: [Value; 4]) -> [Value; 4] {
        let [source_form, destination_form] = self.options.premultiplied.map(|premultiplied| {
            if premultiplied {
                AlphaForm::Premultiplied
            } else {
                AlphaForm::Straight
            }
        });
        let both_in = |form: AlphaForm| {
            [
                Color::from_rgba(source).convert(b, source_form, form),
                Color::from_rgba(destination).convert(b, destination_form, form),
            ]
        };

        let result = match additional_op(b, self.op, both_in(AlphaForm::Premultiplied)) {
            Some(result) => result,
            None => self.blend_regions(b, both_in(AlphaForm::Straight)),
        };
        let rgba = result
            .convert(b, AlphaForm::Premultiplied, destination_form)
            .to_rgba();
        if self.options.clamp {
            rgba.map(|channel| b.fclamp(channel, 0.0, 1.0))
        } else {
            rgba
        }
    }

    fn blend_regions(&self, b: &Builder, [source, destination]: [Color; 2]) -> Color {
        let areas = Regions::areas(b, self.options.overlap, source.alpha, destination.alpha);
        let weighted_sum = |values: Regions| {
            let mut sum = b.constant(0.0);
            for &region in Region::counted_by(self.op) {
                sum = b.fma(values.of(region), areas.of(region), sum);
            }
            sum
        };

        let mixed = self.mix(b, source.rgb, destination.rgb);
        let rgb = RGB.map(|channel| {
            weighted_sum(Regions {
                both: mixed[channel],
                source_only: source.rgb[channel],
                destination_only: destination.rgb[channel],
            })
        });
        let one = b.constant(1.0);
        let alpha = weighted_sum(Regions {
            both: one,
            source_only: one,
            destination_only: one,
        });
        Color { rgb, alpha }
    }

    /// `f`: the colour of the region that both cover.
    fn mix(&self, b: &Builder, source: Rgb, destination: Rgb) -> Rgb {
        match self.op {
            BlendOp::HSL_HUE_EXT => {
                with_luminosity(b, with_saturation(b, source, destination), destination)
            }
            BlendOp::HSL_SATURATION_EXT => {
                with_luminosity(b, with_saturation(b, destination, source), destination)
            }
            BlendOp::HSL_COLOR_EXT => with_luminosity(b, source, destination),
            BlendOp::HSL_LUMINOSITY_EXT => with_luminosity(b, destination, source),
            BlendOp::HARDMIX_EXT => RGB.map(|channel| {
                // This is a step, so the rounding of the stored colour must not take a sum of 1 below it.
                let threshold = 1.0 - self.rounding_errors[channel];
                let sum = b.fadd(source[channel], destination[channel]);
                b.select(b.flt(sum, threshold), 0.0, 1.0)
            }),
            op => RGB.map(|channel| mix_channel(b, op, source[channel], destination[channel])),
        }
    }
}

/// A part of a pixel, by which colours cover it.
#[derive(Clone, Copy)]
enum Region {
    Both,
    SourceOnly,
    DestinationOnly,
}

impl Region {
    /// The regions whose X, Y or Z is 1 in the specification's tables.
    fn counted_by(op: BlendOp) -> &'static [Self] {
        match op {
            BlendOp::ZERO_EXT => &[],
            BlendOp::SRC_EXT | BlendOp::DST_ATOP_EXT => &[Self::Both, Self::SourceOnly],
            BlendOp::DST_EXT
            | BlendOp::SRC_ATOP_EXT
            | BlendOp::INVERT_EXT
            | BlendOp::INVERT_RGB_EXT => &[Self::Both, Self::DestinationOnly],
            BlendOp::SRC_IN_EXT | BlendOp::DST_IN_EXT => &[Self::Both],
            BlendOp::SRC_OUT_EXT => &[Self::SourceOnly],
            BlendOp::DST_OUT_EXT => &[Self::DestinationOnly],
            BlendOp::XOR_EXT => &[Self::SourceOnly, Self::DestinationOnly],
            _ => &[Self::Both, Self::SourceOnly, Self::DestinationOnly],
        }
    }
}

/// A number for each [`Region`].
#[derive(Clone, Copy)]
struct Regions {
    both: Value,
    source_only: Value,
    destination_only: Value,
}

impl Regions {
    /// Each region's share of the pixel, where `s` and `d` are the two alphas.
    fn areas(b: &Builder, overlap: BlendOverlapEXT, s: Value, d: Value) -> Self {
        match overlap {
            // They overlap as much as they can.
            BlendOverlapEXT::CONJOINT => Self {
                both: b.fmin(s, d),
                source_only: b.fmax(b.fsub(s, d), 0.0),
                destination_only: b.fmax(b.fsub(d, s), 0.0),
            },
            // They overlap as little as they can.
            BlendOverlapEXT::DISJOINT => Self {
                both: b.fmax(b.fsub(b.fadd(s, d), 1.0), 0.0),
                source_only: b.fmin(s, b.fsub(1.0, d)),
                destination_only: b.fmin(d, b.fsub(1.0, s)),
            },
            // They are uncorrelated.
            _ => Self {
                both: b.fmul(s, d),
                source_only: b.fmul(s, b.fsub(1.0, d)),
                destination_only: b.fmul(d, b.fsub(1.0, s)),
            },
        }
    }

    fn of(self, region: Region) -> Value {
        match region {
            Region::Both => self.both,
            Region::SourceOnly => self.source_only,
            Region::DestinationOnly => self.destination_only,
        }
    }
}

/// `f`, for the operations that treat each channel alone.
fn mix_channel(b: &Builder, op: BlendOp, s: Value, d: Value) -> Value {
    let one_minus = |value| b.fsub(1.0, value);
    let twice_s = b.fadd(s, s);
    let sum = b.fadd(s, d);
    let product = b.fmul(s, d);
    // The source, stretched from 0..1 to -1..1.
    let signed_s = b.fsub(twice_s, 1.0);
    let multiply_or_screen = |chooser: Value| {
        let is_dark = b.fle(chooser, 0.5);
        let multiplied = b.fmul(twice_s, d);
        let screened = b.fma(b.fmul(one_minus(s), one_minus(d)), -2.0, 1.0);
        b.select(is_dark, multiplied, screened)
    };
    match op {
        BlendOp::SRC_EXT | BlendOp::SRC_OVER_EXT | BlendOp::SRC_IN_EXT | BlendOp::SRC_ATOP_EXT => s,
        BlendOp::MULTIPLY_EXT => product,
        BlendOp::SCREEN_EXT => b.fsub(sum, product),
        BlendOp::OVERLAY_EXT => multiply_or_screen(d),
        BlendOp::DARKEN_EXT => b.fmin(s, d),
        BlendOp::LIGHTEN_EXT => b.fmax(s, d),
        BlendOp::COLORDODGE_EXT => b.select(b.fle(d, 0.0), 0.0, dodge(b, s, d)),
        BlendOp::COLORBURN_EXT => b.select(b.fge(d, 1.0), 1.0, burn(b, s, d)),
        BlendOp::HARDLIGHT_EXT => multiply_or_screen(s),
        BlendOp::SOFTLIGHT_EXT => b.fma(signed_s, soft_light_range(b, s, d), d),
        BlendOp::DIFFERENCE_EXT => b.fabs(b.fsub(d, s)),
        BlendOp::EXCLUSION_EXT => b.fma(product, -2.0, sum),
        BlendOp::INVERT_EXT => one_minus(d),
        BlendOp::INVERT_RGB_EXT => b.fmul(s, one_minus(d)),
        BlendOp::LINEARDODGE_EXT => b.fmin(sum, 1.0),
        BlendOp::LINEARBURN_EXT => b.fmax(b.fsub(sum, 1.0), 0.0),
        BlendOp::VIVIDLIGHT_EXT => {
            b.select(b.flt(s, 0.5), burn(b, twice_s, d), dodge(b, signed_s, d))
        }
        BlendOp::LINEARLIGHT_EXT => b.fclamp(b.fadd(signed_s, d), 0.0, 1.0),
        BlendOp::PINLIGHT_EXT => b.select(
            b.fgt(signed_s, d),
            b.fmax(signed_s, 0.0),
            b.fmin(twice_s, d),
        ),
        _ => d,
    }
}

/// `min(d / (1 - s), 1)`, or 1 where the divisor is not positive.
fn dodge(b: &Builder, s: Value, d: Value) -> Value {
    let can_divide = b.flt(s, 1.0);
    let quotient = b.fmin(b.fdiv(d, b.fsub(1.0, s)), 1.0);
    b.select(can_divide, quotient, 1.0)
}

/// `1 - min((1 - d) / s, 1)`, or 0 where the divisor is not positive.
fn burn(b: &Builder, s: Value, d: Value) -> Value {
    let can_divide = b.fgt(s, 0.0);
    let quotient = b.fmin(b.fdiv(b.fsub(1.0, d), s), 1.0);
    b.select(can_divide, b.fsub(1.0, quotient), 0.0)
}

/// How far soft light can move `d`: down if `s` is dark, and up if it is light.
fn soft_light_range(b: &Builder, s: Value, d: Value) -> Value {
    let cubic = b.fmul(d, b.fma(b.fma(d, 16.0, -12.0), d, 3.0));
    let up = b.select(b.fle(d, 0.25), cubic, b.fsub(b.sqrt(d), d));
    let is_dark = b.fle(s, 0.5);
    let down = b.fmul(d, b.fsub(1.0, d));
    b.select(is_dark, down, up)
}

fn min_and_max(b: &Builder, [red, green, blue]: Rgb) -> (Value, Value) {
    let min = b.fmin(b.fmin(red, green), blue);
    let max = b.fmax(b.fmax(red, green), blue);
    (min, max)
}

fn luminosity(b: &Builder, [red, green, blue]: Rgb) -> Value {
    b.fma(red, 0.30, b.fma(green, 0.59, b.fmul(blue, 0.11)))
}

/// The hue of `base` with the saturation of `model`, which is its greatest channel less its least.
fn with_saturation(b: &Builder, base: Rgb, model: Rgb) -> Rgb {
    let (base_min, base_max) = min_and_max(b, base);
    let (model_min, model_max) = min_and_max(b, model);
    let has_hue = b.fgt(base_max, base_min);
    let ratio = b.fdiv(b.fsub(model_max, model_min), b.fsub(base_max, base_min));
    let scale = b.select(has_hue, ratio, 0.0);
    base.map(|channel| b.fmul(b.fsub(channel, base_min), scale))
}

/// The hue and the saturation of `base` with the luminosity of `model`.
fn with_luminosity(b: &Builder, base: Rgb, model: Rgb) -> Rgb {
    let grey = luminosity(b, model);
    let shift = b.fsub(grey, luminosity(b, base));
    let shifted = base.map(|channel| b.fadd(channel, shift));

    // An `extreme` channel that is `outside` 0 to 1 pulls them all towards grey, until it reaches `limit`.
    let clip = |color: Rgb, outside: Value, extreme: Value, limit: f32| {
        let scale = b.fdiv(b.fsub(limit, grey), b.fsub(extreme, grey));
        let pulls = b.both(outside, b.fne(extreme, grey));
        color.map(|channel| b.select(pulls, b.fma(b.fsub(channel, grey), scale, grey), channel))
    };
    let (min, max) = min_and_max(b, shifted);
    let not_below_zero = clip(shifted, b.flt(min, 0.0), min, 0.0);
    clip(not_below_zero, b.fgt(max, 1.0), max, 1.0)
}

/// The operations that work on premultiplied colours directly, if `op` is one.
fn additional_op(b: &Builder, op: BlendOp, [source, destination]: [Color; 2]) -> Option<Color> {
    let s_alpha = source.alpha;
    let d_alpha = destination.alpha;
    let with_alpha = |alpha: Value, formula: &dyn Fn(Value, Value) -> Value| Color {
        rgb: RGB.map(|channel| formula(source.rgb[channel], destination.rgb[channel])),
        alpha,
    };
    let all_four =
        |formula: &dyn Fn(Value, Value) -> Value| with_alpha(formula(s_alpha, d_alpha), formula);
    let one_channel = |channel: usize| {
        let mut result = destination;
        result.rgb[channel] = source.rgb[channel];
        result
    };

    let alpha_sum = b.fmin(b.fadd(s_alpha, d_alpha), 1.0);
    let result = match op {
        BlendOp::PLUS_EXT => all_four(&|s, d| b.fadd(s, d)),
        BlendOp::PLUS_CLAMPED_EXT => all_four(&|s, d| b.fmin(b.fadd(s, d), 1.0)),
        BlendOp::PLUS_CLAMPED_ALPHA_EXT => {
            with_alpha(alpha_sum, &|s, d| b.fmin(b.fadd(s, d), alpha_sum))
        }
        BlendOp::PLUS_DARKER_EXT => with_alpha(alpha_sum, &|s, d| {
            let darkness = b.fadd(b.fsub(s_alpha, s), b.fsub(d_alpha, d));
            b.fmax(b.fsub(alpha_sum, darkness), 0.0)
        }),
        BlendOp::MINUS_EXT => all_four(&|s, d| b.fsub(d, s)),
        BlendOp::MINUS_CLAMPED_EXT => all_four(&|s, d| b.fmax(b.fsub(d, s), 0.0)),
        BlendOp::CONTRAST_EXT => with_alpha(d_alpha, &|s, d| {
            let twice_d_from_middle = b.fsub(b.fadd(d, d), d_alpha);
            let s_from_middle = b.fma(s_alpha, -0.5, s);
            b.fma(twice_d_from_middle, s_from_middle, b.fmul(d_alpha, 0.5))
        }),
        BlendOp::INVERT_OVG_EXT => {
            let alpha = b.fma(s_alpha, b.fsub(1.0, d_alpha), d_alpha);
            with_alpha(alpha, &|_, d| b.fma(s_alpha, b.fma(d, -2.0, 1.0), d))
        }
        BlendOp::RED_EXT => one_channel(0),
        BlendOp::GREEN_EXT => one_channel(1),
        BlendOp::BLUE_EXT => one_channel(2),
        _ => return None,
    };
    Some(result)
}
