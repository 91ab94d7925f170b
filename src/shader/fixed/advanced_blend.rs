//! The blend operations of `VK_EXT_blend_operation_advanced`.

use ash::vk::{BlendOp, BlendOverlapEXT as Overlap};

use crate::jit::{Builder, Value};
use crate::shader::state::AdvancedBlend;

type Rgb = [Value; 3];

#[derive(Clone, Copy)]
struct Color {
    rgb: Rgb,
    alpha: Value,
}

impl Color {
    fn premultiplied(self, b: &Builder) -> Self {
        Self {
            rgb: self.rgb.map(|channel| b.fmul(channel, self.alpha)),
            ..self
        }
    }

    fn divided(self, b: &Builder) -> Self {
        Self {
            rgb: self
                .rgb
                .map(|channel| b.select(b.feq(self.alpha, 0.0), 0.0, b.fdiv(channel, self.alpha))),
            ..self
        }
    }
}

/// Blends a source onto a destination, in that order. The attachment rounds each channel by up to its `errors`.
pub(super) fn blend(
    b: &Builder,
    op: BlendOp,
    state: AdvancedBlend,
    colors: [[Value; 4]; 2],
    errors: [f32; 3],
) -> [Value; 4] {
    let colors = colors.map(|[red, green, blue, alpha]| Color {
        rgb: [red, green, blue],
        alpha,
    });
    let in_form = |premultiplied: bool| {
        [0, 1].map(|side| match (state.premultiplied[side], premultiplied) {
            (true, false) => colors[side].divided(b),
            (false, true) => colors[side].premultiplied(b),
            _ => colors[side],
        })
    };
    let result = additional(b, op, in_form(true))
        .unwrap_or_else(|| weighted(b, op, state.overlap, in_form(false), errors));
    let Color {
        rgb: [red, green, blue],
        alpha,
    } = if state.premultiplied[1] {
        result
    } else {
        result.divided(b)
    };
    [red, green, blue, alpha].map(|value| {
        if state.clamp {
            b.fclamp(value, 0.0, 1.0)
        } else {
            value
        }
    })
}

/// The operations that weigh three parts of the pixel: what both colours cover, and what each covers alone.
fn weighted(
    b: &Builder,
    op: BlendOp,
    overlap: Overlap,
    [source, destination]: [Color; 2],
    errors: [f32; 3],
) -> Color {
    let (s, d) = (source.alpha, destination.alpha);
    let weights = match overlap {
        Overlap::CONJOINT => [
            b.fmin(s, d),
            b.fmax(b.fsub(s, d), 0.0),
            b.fmax(b.fsub(d, s), 0.0),
        ],
        Overlap::DISJOINT => [
            b.fmax(b.fsub(b.fadd(s, d), 1.0), 0.0),
            b.fmin(s, b.fsub(1.0, d)),
            b.fmin(d, b.fsub(1.0, s)),
        ],
        _ => [
            b.fmul(s, d),
            b.fmul(s, b.fsub(1.0, d)),
            b.fmul(d, b.fsub(1.0, s)),
        ],
    };
    let present = match op {
        BlendOp::ZERO_EXT => [0, 0, 0],
        BlendOp::SRC_EXT | BlendOp::DST_ATOP_EXT => [1, 1, 0],
        BlendOp::DST_EXT
        | BlendOp::SRC_ATOP_EXT
        | BlendOp::INVERT_EXT
        | BlendOp::INVERT_RGB_EXT => [1, 0, 1],
        BlendOp::SRC_IN_EXT | BlendOp::DST_IN_EXT => [1, 0, 0],
        BlendOp::SRC_OUT_EXT => [0, 1, 0],
        BlendOp::DST_OUT_EXT => [0, 0, 1],
        BlendOp::XOR_EXT => [0, 1, 1],
        _ => [1, 1, 1],
    };
    let sum = |terms: [Value; 3]| {
        let parts = (0..3).filter(|&part| present[part] != 0);
        parts.fold(b.constant(0.0), |sum, part| {
            b.fma(terms[part], weights[part], sum)
        })
    };
    let (s, d) = (source.rgb, destination.rgb);
    let both = match op {
        BlendOp::HSL_HUE_EXT => with_luminosity(b, with_saturation(b, s, d), d),
        BlendOp::HSL_SATURATION_EXT => with_luminosity(b, with_saturation(b, d, s), d),
        BlendOp::HSL_COLOR_EXT => with_luminosity(b, s, d),
        BlendOp::HSL_LUMINOSITY_EXT => with_luminosity(b, d, s),
        // This is a step, so the rounding of the stored colour must not take a sum of 1 below it.
        BlendOp::HARDMIX_EXT => {
            [0, 1, 2].map(|n| b.select(b.flt(b.fadd(s[n], d[n]), 1.0 - errors[n]), 0.0, 1.0))
        }
        _ => [0, 1, 2].map(|n| separable(b, op, s[n], d[n])),
    };
    Color {
        rgb: [0, 1, 2].map(|n| sum([both[n], s[n], d[n]])),
        alpha: sum([b.constant(1.0); 3]),
    }
}

fn separable(b: &Builder, op: BlendOp, s: Value, d: Value) -> Value {
    let complement = |value| b.fsub(1.0, value);
    let (twice, sum, product) = (b.fadd(s, s), b.fadd(s, d), b.fmul(s, d));
    let signed = b.fsub(twice, 1.0);
    let hard = |by: Value| {
        b.select(
            b.fle(by, 0.5),
            b.fmul(twice, d),
            b.fma(b.fmul(complement(s), complement(d)), -2.0, 1.0),
        )
    };
    let dodge = |by: Value| b.select(b.flt(by, 1.0), b.fmin(b.fdiv(d, complement(by)), 1.0), 1.0);
    let burn = |by: Value| {
        b.select(
            b.fgt(by, 0.0),
            complement(b.fmin(b.fdiv(complement(d), by), 1.0)),
            0.0,
        )
    };
    match op {
        BlendOp::SRC_EXT | BlendOp::SRC_OVER_EXT | BlendOp::SRC_IN_EXT | BlendOp::SRC_ATOP_EXT => s,
        BlendOp::MULTIPLY_EXT => product,
        BlendOp::SCREEN_EXT => b.fsub(sum, product),
        BlendOp::OVERLAY_EXT => hard(d),
        BlendOp::DARKEN_EXT => b.fmin(s, d),
        BlendOp::LIGHTEN_EXT => b.fmax(s, d),
        BlendOp::COLORDODGE_EXT => b.select(b.fle(d, 0.0), 0.0, dodge(s)),
        BlendOp::COLORBURN_EXT => b.select(b.fge(d, 1.0), 1.0, burn(s)),
        BlendOp::HARDLIGHT_EXT => hard(s),
        BlendOp::SOFTLIGHT_EXT => {
            let cubic = b.fmul(d, b.fma(b.fma(d, 16.0, -12.0), d, 3.0));
            let lighter = b.select(b.fle(d, 0.25), cubic, b.fsub(b.sqrt(d), d));
            b.fma(
                signed,
                b.select(b.fle(s, 0.5), b.fmul(d, complement(d)), lighter),
                d,
            )
        }
        BlendOp::DIFFERENCE_EXT => b.fabs(b.fsub(d, s)),
        BlendOp::EXCLUSION_EXT => b.fma(product, -2.0, sum),
        BlendOp::INVERT_EXT => complement(d),
        BlendOp::INVERT_RGB_EXT => b.fmul(s, complement(d)),
        BlendOp::LINEARDODGE_EXT => b.fmin(sum, 1.0),
        BlendOp::LINEARBURN_EXT => b.fmax(b.fsub(sum, 1.0), 0.0),
        BlendOp::VIVIDLIGHT_EXT => b.select(b.flt(s, 0.5), burn(twice), dodge(signed)),
        BlendOp::LINEARLIGHT_EXT => b.fclamp(b.fadd(signed, d), 0.0, 1.0),
        BlendOp::PINLIGHT_EXT => b.select(b.fgt(signed, d), b.fmax(signed, 0.0), b.fmin(twice, d)),

        _ => d,
    }
}

fn extremes(b: &Builder, [red, green, blue]: Rgb) -> [Value; 2] {
    [
        b.fmin(b.fmin(red, green), blue),
        b.fmax(b.fmax(red, green), blue),
    ]
}

fn with_saturation(b: &Builder, base: Rgb, model: Rgb) -> Rgb {
    let [[least, most], [low, high]] = [base, model].map(|color| extremes(b, color));
    let scale = b.select(
        b.fgt(most, least),
        b.fdiv(b.fsub(high, low), b.fsub(most, least)),
        0.0,
    );
    base.map(|channel| b.fmul(b.fsub(channel, least), scale))
}

fn with_luminosity(b: &Builder, base: Rgb, model: Rgb) -> Rgb {
    let luminosity =
        |[red, green, blue]: Rgb| b.fma(red, 0.30, b.fma(green, 0.59, b.fmul(blue, 0.11)));
    let grey = luminosity(model);
    let color = base.map(|channel| b.fadd(channel, b.fsub(grey, luminosity(base))));
    // A channel outside 0 to 1 pulls them all towards grey, until it reaches `edge`.
    let pull = |color: Rgb, outside: Value, extreme: Value, edge: f32| {
        let scale = b.fdiv(b.fsub(edge, grey), b.fsub(extreme, grey));
        let pulls = b.both(outside, b.fne(extreme, grey));
        color.map(|channel| b.select(pulls, b.fma(b.fsub(channel, grey), scale, grey), channel))
    };
    let [least, most] = extremes(b, color);
    pull(
        pull(color, b.flt(least, 0.0), least, 0.0),
        b.fgt(most, 1.0),
        most,
        1.0,
    )
}

/// The operations that work on premultiplied colours directly, if `op` is one.
fn additional(b: &Builder, op: BlendOp, [source, destination]: [Color; 2]) -> Option<Color> {
    let (s_alpha, d_alpha) = (source.alpha, destination.alpha);
    let each = |alpha: Value, channel: &dyn Fn(Value, Value) -> Value| Color {
        rgb: [0, 1, 2].map(|n| channel(source.rgb[n], destination.rgb[n])),
        alpha,
    };
    let alike = |channel: &dyn Fn(Value, Value) -> Value| each(channel(s_alpha, d_alpha), channel);
    let total = b.fmin(b.fadd(s_alpha, d_alpha), 1.0);
    Some(match op {
        BlendOp::PLUS_EXT => alike(&|s, d| b.fadd(s, d)),
        BlendOp::PLUS_CLAMPED_EXT => alike(&|s, d| b.fmin(b.fadd(s, d), 1.0)),
        BlendOp::PLUS_CLAMPED_ALPHA_EXT => each(total, &|s, d| b.fmin(b.fadd(s, d), total)),
        BlendOp::PLUS_DARKER_EXT => each(total, &|s, d| {
            b.fmax(
                b.fsub(total, b.fadd(b.fsub(s_alpha, s), b.fsub(d_alpha, d))),
                0.0,
            )
        }),
        BlendOp::MINUS_EXT => alike(&|s, d| b.fsub(d, s)),
        BlendOp::MINUS_CLAMPED_EXT => alike(&|s, d| b.fmax(b.fsub(d, s), 0.0)),
        BlendOp::CONTRAST_EXT => each(d_alpha, &|s, d| {
            b.fma(
                b.fsub(b.fadd(d, d), d_alpha),
                b.fma(s_alpha, -0.5, s),
                b.fmul(d_alpha, 0.5),
            )
        }),
        BlendOp::INVERT_OVG_EXT => each(b.fma(s_alpha, b.fsub(1.0, d_alpha), d_alpha), &|_, d| {
            b.fma(s_alpha, b.fma(d, -2.0, 1.0), d)
        }),
        BlendOp::RED_EXT | BlendOp::GREEN_EXT | BlendOp::BLUE_EXT => {
            let (mut result, channel) = (
                destination,
                (op.as_raw() - BlendOp::RED_EXT.as_raw()) as usize,
            );
            result.rgb[channel] = source.rgb[channel];
            result
        }
        _ => return None,
    })
}
