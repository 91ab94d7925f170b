//! The level of detail, the mip levels that it selects, and the anisotropic footprint.
//!
//! The phases are the specification's:
//!
//! 1. The *scale factor* is the number of texels between neighbouring pixels. It is kept squared, to save a root.
//! 2. Its logarithm plus the biases is the level of detail, which is then clamped.
//! 3. That chooses between the two filters, and gives one level, or two and a weight.
//!
//! An anisotropic sampler covers a long footprint with several *probes*, each an ordinary filtered sample, and so can
//! take the level that suits the footprint's width.
//!
//! ```text
//!  .-----------------------.
//! (    x     x     x     x  )    four probes along the major axis
//!  '-----------------------'
//! ```

use std::ops::Range;

use super::address::Filter;
use super::cube::Face;
use super::sampling::Sampling;
use crate::jit::{Builder, Value};
use crate::shader::texture::limits::{FRACTION_BITS, MAX_LOD_BIAS, STEPS};
use crate::shader::texture::request::{Dim, Operation, slot};

/// A footprint this much longer than a whole number of probes does not yet get another.
const PROBE_SLACK: f32 = 0.125;

// The lanes of a quad.
const TOP_LEFT: u8 = 0;
const TOP_RIGHT: u8 = 1;
const BOTTOM_LEFT: u8 = 2;
const BOTTOM_RIGHT: u8 = 3;

/// Samples spread along the major axis of a pixel's footprint.
#[derive(Clone, Copy)]
pub struct Probes {
    /// A whole number as a float, from 1 to the sampler's limit.
    pub count: Value,
    /// The longer of the two derivatives.
    pub major_axis: [Value; 2],
}

/// What the level of detail decides.
#[derive(Clone, Copy)]
pub struct LevelSelection {
    pub level: Value,
    /// If levels are blended, the level in fixed point. Its fraction is the weight of the next one.
    pub fixed_level: Option<Value>,
    pub filter: Filter,
    pub probes: Option<Probes>,
}

struct ClampedLod {
    /// Within the bounds of the sampler and the shader.
    lod: Value,
    /// Within the view's levels too.
    level: Value,
}

/// Half the binary logarithm of a positive float, within 1/256, and exact at powers of two.
///
/// The bits of a float, read as a fixed-point number, are its logarithm with a straight line between powers of two.
/// A parabola over the fraction adds the bulge that the line lacks.
fn half_log2(b: &Builder, x: Value) -> Value {
    const BITS_PER_OCTAVE: f32 = (1 << 23) as f32;
    /// Half of `log2(1 + f) - f` is close to this times `f * (1 - f)`.
    const BULGE: f32 = 0.1733;

    let bits_above_one = b.int_to_float(b.sub(x, 1f32.to_bits()));
    let linear = b.fmul(bits_above_one, 1.0 / BITS_PER_OCTAVE);
    let fraction = b.fsub(linear, b.floor(linear));
    let slope = b.fma(fraction, -BULGE, BULGE);
    b.fma(slope, fraction, b.fmul(linear, 0.5))
}

/// In each lane, the coordinate of the lane that `to` names, less that of the quad's top left lane.
fn quad_difference(b: &Builder, coord: Value, to: [u8; 4]) -> Value {
    let neighbour = b.quad_swizzle(coord, to);
    b.fsub(neighbour, b.quad_swizzle(coord, [TOP_LEFT; 4]))
}

impl Sampling<'_> {
    /// The levels and the filter. The level of detail is computed only if something depends on it.
    pub(super) fn select_levels(&self) -> LevelSelection {
        let b = self.b;
        let key = self.sampler_key;
        let is_filterable = !self.view_key.format().is_integer();
        let mut selection = LevelSelection {
            level: b.constant(0),
            fixed_level: None,
            filter: if key.mag_linear && is_filterable {
                Filter::Linear
            } else {
                Filter::Nearest
            },
            probes: None,
        };
        let chooses_filter = is_filterable && key.mag_linear != key.min_linear;
        let chooses_level =
            self.view_key.mipmapped && (!key.first_level_only || self.view_key.has_min_lod);
        if !(chooses_filter || chooses_level || self.has_probes()) {
            return selection;
        }

        let (lod, probes) = self.biased_lod();
        let clamped = self.clamp_lod(lod);
        selection.probes = probes;
        if chooses_filter {
            selection.filter = Filter::Mixed(self.filters_linearly(clamped.lod, probes));
        }
        if chooses_level && key.mip_linear && is_filterable {
            let fixed_level = b.round_to_int(b.fmul(clamped.level, STEPS));
            selection.level = b.shr(fixed_level, FRACTION_BITS);
            selection.fixed_level = Some(fixed_level);
        } else if chooses_level {
            selection.level = b.float_to_int(self.nearest_level(clamped.level));
        }
        selection
    }

    /// The level that sampling would access, the level of detail before clamping, and two zeros.
    pub fn query_lod(&self) -> [Value; 4] {
        let b = self.b;
        let (lod, _) = self.biased_lod();
        let mut level = self.clamp_lod(lod).level;
        if !self.sampler_key.mip_linear {
            // Rounding up to the first level gives -0.
            level = b.fabs(self.nearest_level(level));
        }
        let zero = b.constant(0);
        [level, lod, zero, zero]
    }

    /// The lanes that take the linear filter, where only one of the sampler's two filters is linear.
    fn filters_linearly(&self, lod: Value, probes: Option<Probes>) -> Value {
        let b = self.b;
        // Probes lie less than a texel apart, so the nearest texels would mostly be the same one.
        let mut has_many_probes = b.constant(false);
        if let Some(probes) = probes {
            has_many_probes = b.fgt(probes.count, 1.0);
        }
        let in_linear_range = if self.sampler_key.mag_linear {
            b.fle(lod, 0.0)
        } else {
            b.fgt(lod, 0.0)
        };
        b.either(has_many_probes, in_linear_range)
    }

    /// As a float. A half rounds down.
    fn nearest_level(&self, level: Value) -> Value {
        self.b.ceil(self.b.fsub(level, 0.5))
    }

    fn has_probes(&self) -> bool {
        self.sampler_key.anisotropic
            && self.request.dim == Dim::D2
            && self.request.operation != Operation::SampleLod
            && !self.view_key.format().is_integer()
            && !self.view_key.has_conversion
    }

    /// The level of detail with its biases, before clamping.
    fn biased_lod(&self) -> (Value, Option<Probes>) {
        let b = self.b;
        let mut bias = self.sampler.lod_bias();
        if self.request.operation == Operation::SampleLod {
            let [lod] = self.operands.vector(b, slot::LOD);
            return (b.fadd(lod, bias), None);
        }

        let (squared_scale, probes) = if self.has_probes() {
            let (squared_scale, probes) = self.anisotropic_scale();
            (squared_scale, Some(probes))
        } else {
            (self.isotropic_scale(), None)
        };
        if let Some(shader_bias) = self.operands.get(slot::LOD) {
            bias = b.fclamp(b.fadd(shader_bias, bias), -MAX_LOD_BIAS, MAX_LOD_BIAS);
        }
        (b.fadd(half_log2(b, squared_scale), bias), probes)
    }

    fn clamp_lod(&self, lod: Value) -> ClampedLod {
        let b = self.b;
        let mut low = self.sampler.min_lod();
        let high = self.sampler.max_lod();
        if let Some(shader_min) = self.operands.get(slot::MIN_LOD) {
            low = b.fmax(shader_min, low);
        }
        // Clamping the bounds instead of the value moves that work out of the shader's loops.
        let last_level = b.int_to_float(b.sub(self.view.levels(), 1));
        let within_view = |bound: Value| b.fclamp(bound, self.view.min_lod(), last_level);
        ClampedLod {
            lod: b.fclamp(lod, low, high),
            level: b.fclamp(lod, within_view(low), within_view(high)),
        }
    }

    /// The square of the scale factor, which is the length of the longer derivative.
    fn isotropic_scale(&self) -> Value {
        let b = self.b;
        if self.request.dim == Dim::Cube || self.operands.has(slot::DX) {
            let [dx, dy] = self.derivatives();
            return b.fmax(self.squared_length(&dx), self.squared_length(&dy));
        }

        // The even lanes of a quad work on the derivative in x, while the odd ones work on that in y.
        const X_OR_Y: [u8; 4] = [TOP_RIGHT, BOTTOM_LEFT, TOP_RIGHT, BOTTOM_LEFT];
        const OTHER_COLUMN: [u8; 4] = [TOP_RIGHT, TOP_LEFT, BOTTOM_RIGHT, BOTTOM_LEFT];
        let coords: [Value; 3] = self.operands.vector(b, slot::COORDS);
        let derivative: Vec<Value> = coords[..self.request.coordinate_count()]
            .iter()
            .map(|&coord| quad_difference(b, coord, X_OR_Y))
            .collect();
        let squared = self.squared_length(&derivative);
        b.fmax(squared, b.quad_swizzle(squared, OTHER_COLUMN))
    }

    /// The square of the scale factor for each probe, and the probes.
    fn anisotropic_scale(&self) -> (Value, Probes) {
        let b = self.b;
        let [dx, dy] = self.derivatives();
        let squared_x = self.squared_length(&dx);
        let squared_y = self.squared_length(&dy);
        let squared_major = b.fmax(squared_x, squared_y);
        let limit = self.sampler.max_anisotropy();
        let squared_minor = b.fmin(squared_x, squared_y);
        let unlimited = b.fdiv(squared_major, squared_minor);
        let squared_ratio = b.fclamp(unlimited, 1.0, b.fmul(limit, limit));

        // Probes less than a texel apart would only repeat each other.
        let squared_count = b.fmin(b.fmax(squared_major, 1.0), squared_ratio);
        let count = b.ceil(b.fsub(b.sqrt(squared_count), PROBE_SLACK));
        let x_is_major = b.fgt(squared_x, squared_y);
        let major_axis = [0, 1].map(|axis| b.select(x_is_major, dx[axis], dy[axis]));
        let squared_scale = b.fdiv(squared_major, squared_ratio);
        (squared_scale, Probes { count, major_axis })
    }

    /// The derivatives in x and y of the coordinates within the image or face.
    fn derivatives(&self) -> [Vec<Value>; 2] {
        let b = self.b;
        let coords: [Value; 3] = self.operands.vector(b, slot::COORDS);
        let derivative = |gradient: Range<usize>, neighbour: u8| {
            let change = if self.operands.has(slot::DX) {
                self.operands.vector(b, gradient)
            } else {
                coords.map(|coord| quad_difference(b, coord, [neighbour; 4]))
            };
            if self.request.dim == Dim::Cube {
                Face::of(b, coords).derivative(coords, change).to_vec()
            } else {
                change[..self.request.coordinate_count()].to_vec()
            }
        };
        [
            derivative(slot::DX, TOP_RIGHT),
            derivative(slot::DY, BOTTOM_LEFT),
        ]
    }

    /// The squared length of a derivative, in texels of the first level.
    fn squared_length(&self, derivative: &[Value]) -> Value {
        let b = self.b;
        let in_texels = |axis: usize| {
            let size = self.view.size(axis, b.constant(0));
            b.fmul(derivative[axis], b.int_to_float(size))
        };
        let first = in_texels(0);
        let mut sum = b.fmul(first, first);
        for axis in 1..derivative.len() {
            let texels = in_texels(axis);
            sum = b.fma(texels, texels, sum);
        }
        sum
    }
}
