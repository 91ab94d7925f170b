//! The level of detail, the mip levels that it selects, and the anisotropic footprint.

use std::mem::offset_of;

use super::address::{Filter, STEPS};
use super::cube::Face;
use super::request::{Operation, slot};
use super::sample::Sampling;
use super::sampler::Sampler;
use super::{Dim, FRACTION_BITS, MAX_LOD_BIAS};
use crate::jit::{Builder, Value};

/// A footprint this much longer than a whole number of probes does not yet get another.
const PROBE_SLACK: f32 = 0.125;

/// Samples spread along the longer axis of a pixel's footprint.
#[derive(Clone, Copy)]
pub struct Probes {
    /// A whole number as a float, from 1 to the sampler's limit.
    pub count: Value,
    pub axis: [Value; 2],
}

#[derive(Clone, Copy)]
pub struct Selection {
    pub level: Value,
    /// If levels are blended, the weight of the next one is the low [`FRACTION_BITS`] of this.
    pub fixed: Option<Value>,
    pub filter: Filter,
    pub probes: Option<Probes>,
}

/// Half the binary logarithm of a positive float, within 1/256, and exact at powers of two.
fn half_log2(b: &Builder, x: Value) -> Value {
    const MANTISSA: f32 = (1 << 23) as f32;
    let linear = b.fmul(b.int_to_float(b.sub(x, 1f32.to_bits())), 1.0 / MANTISSA);
    let fraction = b.fsub(linear, b.floor(linear));
    b.fma(
        b.fma(fraction, -0.1733, 0.1733),
        fraction,
        b.fmul(linear, 0.5),
    )
}

impl Sampling<'_> {
    fn parameter(&self, offset: usize) -> Value {
        self.b.member(self.sampler, offset)
    }

    /// The squared length in texels of a step in the coordinates.
    fn squared_length(&self, step: &[Value]) -> Value {
        let b = self.b;
        let texels = step.iter().enumerate().map(|(axis, &change)| {
            b.fmul(change, b.int_to_float(self.view.size(axis, b.constant(0))))
        });
        let squares = texels.fold(None, |sum, x| {
            Some(sum.map_or_else(|| b.fmul(x, x), |sum| b.fma(x, x, sum)))
        });
        squares.unwrap_or(b.constant(0))
    }

    /// The derivatives in x and y of the coordinates within the image or face.
    fn derivatives(&self) -> [Vec<Value>; 2] {
        let (b, coords) = (self.b, self.operands.vector(self.b, slot::COORDS));
        [(slot::DX, 1), (slot::DY, 2)].map(|(slots, lane)| {
            let change = match self.operands.get(slot::DX) {
                Some(_) => self.operands.vector(b, slots),
                None => coords.map(|coord| {
                    b.fsub(
                        b.quad_swizzle(coord, [lane; 4]),
                        b.quad_swizzle(coord, [0; 4]),
                    )
                }),
            };
            match self.request.dim {
                Dim::Cube => Face::of(b, coords).derivative(coords, change).to_vec(),
                _ => change[..self.request.coordinates()].to_vec(),
            }
        })
    }

    /// The square of the scale factor.
    fn isotropic(&self) -> Value {
        let b = self.b;
        if self.request.dim == Dim::Cube || self.operands.get(slot::DX).is_some() {
            let [x, y] = self.derivatives().map(|step| self.squared_length(&step));
            return b.fmax(x, y);
        }
        // The even lanes of a quad work on the derivative in x, while the odd ones work on that in y.
        let coords: [Value; 3] = self.operands.vector(b, slot::COORDS);
        let change = |&coord: &Value| {
            b.fsub(
                b.quad_swizzle(coord, [1, 2, 1, 2]),
                b.quad_swizzle(coord, [0; 4]),
            )
        };
        let own = self.squared_length(
            &coords[..self.request.coordinates()]
                .iter()
                .map(change)
                .collect::<Vec<_>>(),
        );
        b.fmax(own, b.quad_swizzle(own, [1, 0, 3, 2]))
    }

    /// The square of the scale factor for each probe.
    fn anisotropic(&self) -> (Value, Probes) {
        let b = self.b;
        let steps = self.derivatives();
        let [x, y] = [0, 1].map(|index| self.squared_length(&steps[index]));
        let (longer, limit) = (
            b.fmax(x, y),
            self.parameter(offset_of!(Sampler, max_anisotropy)),
        );
        let squared_ratio = b.fclamp(b.fdiv(longer, b.fmin(x, y)), 1.0, b.fmul(limit, limit));
        // Probes less than a texel apart would only repeat each other.
        let useful = b.fmin(b.fmax(longer, 1.0), squared_ratio);
        let count = b.ceil(b.fsub(b.sqrt(useful), PROBE_SLACK));
        let axis = [0, 1].map(|axis| b.select(b.fgt(x, y), steps[0][axis], steps[1][axis]));
        (b.fdiv(longer, squared_ratio), Probes { count, axis })
    }

    /// The level of detail with its biases, before clamping.
    fn biased_lod(&self) -> (Value, Option<Probes>) {
        let b = self.b;
        let (bias, operand) = (
            self.parameter(offset_of!(Sampler, lod_bias)),
            self.operands.get(slot::LOD),
        );
        if self.request.operation == Operation::SampleLod {
            return (b.fadd(operand.unwrap_or(b.constant(0)), bias), None);
        }
        let (squared, probes) = if self.has_probes() {
            let (squared, probes) = self.anisotropic();
            (squared, Some(probes))
        } else {
            (self.isotropic(), None)
        };
        let bias = operand.map_or(bias, |own| {
            b.fclamp(b.fadd(own, bias), -MAX_LOD_BIAS, MAX_LOD_BIAS)
        });
        (b.fadd(half_log2(b, squared), bias), probes)
    }

    fn has_probes(&self) -> bool {
        let filters = !self.view_key.format().is_integer() && !self.view_key.converts;
        self.key.anisotropic
            && self.request.dim == Dim::D2
            && self.request.operation != Operation::SampleLod
            && filters
    }

    /// The clamped level of detail, and the same within the view's levels.
    fn clamp_lod(&self, lod: Value) -> (Value, Value) {
        let b = self.b;
        let (low, high) = (
            self.parameter(offset_of!(Sampler, min_lod)),
            self.parameter(offset_of!(Sampler, max_lod)),
        );
        let low = self
            .operands
            .get(slot::MIN_LOD)
            .map_or(low, |own| b.fmax(own, low));
        // Clamping the bounds instead of the value moves that work out of the shader's loops.
        let last = b.int_to_float(b.sub(self.view.levels(), 1));
        let within = |bound: Value| b.fclamp(bound, self.view.min_lod(), last);
        (
            b.fclamp(lod, low, high),
            b.fclamp(lod, within(low), within(high)),
        )
    }

    fn nearest_level(&self, level: Value) -> Value {
        self.b.ceil(self.b.fsub(level, 0.5))
    }

    pub fn select(&self) -> Selection {
        let (b, key) = (self.b, self.key);
        let filters = !self.view_key.format().is_integer();
        let filter = if key.mag_linear && filters {
            Filter::Linear
        } else {
            Filter::Nearest
        };
        let mut selection = Selection {
            level: b.constant(0),
            fixed: None,
            filter,
            probes: None,
        };
        let chooses_filter = filters && key.mag_linear != key.min_linear;
        let chooses_level =
            self.view_key.mipmapped && (!key.first_level_only || self.view_key.has_min_lod);
        if !(chooses_filter || chooses_level || self.has_probes()) {
            return selection;
        }
        let (lod, probes) = self.biased_lod();
        let (lod, level) = self.clamp_lod(lod);
        selection.probes = probes;
        if chooses_filter {
            // Probes lie less than a texel apart, so the nearest texels would mostly be the same one.
            let probed = probes.map_or(b.constant(false), |probes| b.fgt(probes.count, 1.0));
            selection.filter = Filter::Mixed(b.either(
                probed,
                if key.mag_linear {
                    b.fle(lod, 0.0)
                } else {
                    b.fgt(lod, 0.0)
                },
            ));
        }
        if chooses_level && key.mip_linear && filters {
            let fixed = b.round_to_int(b.fmul(level, STEPS));
            (selection.level, selection.fixed) = (b.shr(fixed, FRACTION_BITS), Some(fixed));
        } else if chooses_level {
            selection.level = b.float_to_int(self.nearest_level(level));
        }
        selection
    }

    pub fn query_lod(&self) -> [Value; 4] {
        let (b, (lod, _)) = (self.b, self.biased_lod());
        let (_, level) = self.clamp_lod(lod);
        [
            if self.key.mip_linear {
                level
            } else {
                b.fabs(self.nearest_level(level))
            },
            lod,
            b.constant(0),
            b.constant(0),
        ]
    }
}
