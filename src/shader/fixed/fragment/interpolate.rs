//! A fragment shader's inputs.
//!
//! # The mathematics
//! All is in floats, and in pixels. Let `n` and `f` lead from a triangle's nearest and farthest vertices to the point
//! where an input is evaluated: a pixel's centre, plus an offset for a sample, the centroid or `InterpolateAtOffset`.
//! Both are sheared, as `rasterize/slopes.rs` explains. `varyings` has left each smooth input as its value `v` at the
//! nearest vertex, and the slope of its change from there:
//!
//! ```text
//! linear         value = v + n · slope
//! perspective    value = v + n · slope / (InverseWStart + f · InverseW)
//! ```
//!
//! The divisor is 1/w at that point, relative to 1/w at the farthest vertex. All inputs share `n` over the divisor, as
//! the *weights* of their slopes, so each costs two fused multiply-adds.
//!
//! # Invariants
//! - Nothing is stepped from one pixel to the next. So every pixel gets the same bits however it was packed into a
//!   vector.
//! - A finite input that is equal at all three vertices has that value everywhere, since its slope is zero.

use spirv::BuiltIn;

use super::key::{Args, Key};
use super::vector::FragmentVector;
use crate::format::Format;
use crate::jit::{Builder, Memory, Value, Var};
use crate::shader::fixed::call::argument;
use crate::shader::fixed::idioms::{AXES, X, Y, byte_offset, is_known_zero};
use crate::shader::fixed::tile::{
    Column, EdgeFunctions, Origin, Planes, Sample, Slope, sample_offsets, sixteenths_to_pixels,
};
use crate::shader::interface::{Inputs, InterpolateAt, Interpolation, Slot, Varying};
use crate::shader::texel;

/// From a pixel's centre to a point near it, in pixels.
type Offset = [Value; 2];

/// The inputs of one run of the shader.
pub struct Interpolator<'a> {
    pub key: &'a Key,
    pub vector: &'a FragmentVector,
    /// The first of the samples that are being shaded, if the shader runs several times for a pixel.
    pub first_sample: Option<Value>,
    /// How many samples are being shaded.
    pub sample_count: u32,
    /// The lanes that are not helpers.
    pub covered: Value,
}

/// Where in the pixel an input is evaluated.
impl Interpolator<'_> {
    fn offset(&self, b: &Builder, at: InterpolateAt) -> Offset {
        match at {
            InterpolateAt::Offset(offset) => offset,
            InterpolateAt::Sample(sample) => self.sample_offset(b, sample),
            InterpolateAt::Center if self.key.multisample.invocations == 1 => [b.constant(0.0); 2],
            InterpolateAt::Centroid if self.sample_count > 1 => self.centroid_offset(b),
            InterpolateAt::Center | InterpolateAt::Centroid | InterpolateAt::OwnSample => {
                self.own_offset(b)
            }
        }
    }

    pub fn sample_offset(&self, b: &Builder, sample: Value) -> Offset {
        let samples = self.key.multisample.samples;
        let offsets: Vec<[f32; 2]> = sample_offsets(samples)
            .iter()
            .map(|offset| offset.map(sixteenths_to_pixels))
            .collect();
        // A shader may ask for any number.
        let sample = b.and(sample, samples - 1);
        if let Some(known) = b.as_word(sample) {
            return offsets[known as usize].map(|offset| b.constant(offset));
        }
        let table = b.trusted(b.table(bytemuck::cast_slice(&offsets)), Memory::Constant);
        let [x, y, ..] = b.load_words(table, byte_offset::<[f32; 2]>(b, sample), AXES.len());
        [x, y]
    }

    /// The invocation's first sample, or the centre if it shades the whole pixel.
    fn own_offset(&self, b: &Builder) -> Offset {
        let centre = [b.constant(0.0); 2];
        match self.first_sample {
            Some(sample) => self.sample_offset(b, sample),
            None => centre,
        }
    }

    /// The first covered sample, if the triangle covers only some of the invocation's. Otherwise the usual place.
    fn centroid_offset(&self, b: &Builder) -> Offset {
        let inside = self.samples_inside(b);
        let own = self.own_samples(b);
        let covered = b.and(inside, own);
        // Neither none nor all: with one taken away, none wraps round to the largest number.
        let is_partial = b.ult(b.sub(covered, 1), b.sub(own, 1));
        let first_covered = self.sample_offset(b, b.ctz(covered));
        let usual = self.own_offset(b);
        AXES.map(|axis| b.select(is_partial, first_covered[axis], usual[axis]))
    }

    /// A bit for each sample that the invocation shades.
    fn own_samples(&self, b: &Builder) -> Value {
        let first = self.first_sample.unwrap_or(b.constant(0));
        b.shl((1u32 << self.sample_count) - 1, first)
    }

    /// A bit for each sample inside the triangle. The records cannot tell, since they have lost the hidden ones.
    fn samples_inside(&self, b: &Builder) -> Value {
        let pixel = self
            .vector
            .position
            .map(|coordinate| b.float_to_int(coordinate));
        let edges = EdgeFunctions::at(b, self.vector.triangles, pixel);
        let mut bits = b.constant(0);
        for sample in 0..self.key.multisample.samples as usize {
            let inside = edges.contain(b, sample, b.constant(0));
            bits = b.or(bits, b.select(inside, 1u32 << sample, 0));
        }
        bits
    }
}

/// Interpolation.
impl Interpolator<'_> {
    /// Computes the usual weights before the shader starts, so that all its branches share them. The builder finds
    /// them again wherever the shader asks, and those that it never asks for are dropped.
    pub fn precompute_weights(&self, b: &Builder) {
        let offset = self.offset(b, InterpolateAt::Center);
        self.perspective_weights(b, offset);
        self.linear_weights(b, offset);
    }

    /// The sheared way from a vertex to the point.
    fn way_from(&self, b: &Builder, origin: Origin, offset: Offset) -> [Value; 2] {
        let triangles = self.vector.triangles;
        let mut way = triangles.way_from(b, origin, self.vector.position);
        for axis in AXES {
            if !is_known_zero(b, offset[axis]) {
                way[axis] = b.fadd(way[axis], offset[axis]);
            }
        }
        let shear = triangles.column(b, Column::Shear);
        [way[X], b.fma(shear, way[X], way[Y])]
    }

    fn relative_inverse_w(&self, b: &Builder, offset: Offset) -> Value {
        let triangles = self.vector.triangles;
        let way = self.way_from(b, Origin::Farthest, offset);
        let slope = AXES.map(|axis| triangles.slope(b, Slope::InverseW, axis));
        let start = triangles.column(b, Column::InverseWStart);
        b.fma(way[Y], slope[Y], b.fma(way[X], slope[X], start))
    }

    fn linear_weights(&self, b: &Builder, offset: Offset) -> [Value; 2] {
        self.way_from(b, Origin::Nearest, offset)
    }

    fn perspective_weights(&self, b: &Builder, offset: Offset) -> [Value; 2] {
        let relative_w = b.fdiv(1.0, self.relative_inverse_w(b, offset));
        self.linear_weights(b, offset)
            .map(|weight| b.fmul(weight, relative_w))
    }

    /// It is zero if the vertex records do not hold it.
    fn varying(&self, b: &Builder, varying: Varying, at: InterpolateAt) -> Value {
        let layout = &self.key.varyings;
        let Some(word) = layout.word(varying) else {
            return b.constant(0);
        };
        let column = |index: usize| {
            let columns = argument!(b, Args, *varyings);
            self.vector
                .triangles
                .read(b, columns, layout.column(word) + index)
        };
        let weights = match layout.interpolation(word) {
            Interpolation::Flat => return column(0),
            Interpolation::Linear => self.linear_weights(b, self.offset(b, at)),
            Interpolation::Perspective => self.perspective_weights(b, self.offset(b, at)),
        };
        let slope = AXES.map(|axis| column(1 + axis));
        let at_nearest = column(0);
        let partial_sum = b.fma(weights[X], slope[X], at_nearest);
        b.fma(weights[Y], slope[Y], partial_sum)
    }

    fn frag_coord(&self, b: &Builder, component: usize) -> Value {
        const Z: usize = 2;
        let vector = self.vector;
        let offset = self.own_offset(b);
        match component {
            X | Y => {
                let tile_corner = b.int_to_float(argument!(b, Args, origin[component]));
                let first_centre = b.fadd(tile_corner, 0.5);
                let in_first_pixel = b.fadd(first_centre, offset[component]);
                b.fadd(vector.position[component], in_first_pixel)
            }
            Z => vector.triangles.depth_at(b, vector.position, offset),
            _ => {
                let relative = self.relative_inverse_w(b, offset);
                b.fmul(relative, vector.triangles.column(b, Column::InverseW))
            }
        }
    }
}

/// Input attachments. One that is being drawn to is newer in the tile than in memory.
impl Interpolator<'_> {
    /// Whether `address`, as a low and a high word, is that of the attachment with this index.
    fn is_attachment(b: &Builder, address: [Value; 2], index: usize) -> Value {
        let addresses = argument!(b, Args, *attachments);
        let [low_equal, high_equal] = [0, 1].map(|half| {
            let offset = index * size_of::<u64>() + half * size_of::<u32>();
            b.eq(address[half], b.member(addresses, offset))
        });
        b.both(low_equal, high_equal)
    }

    /// Reads each lane's own `sample` of its pixel into `result`.
    fn read_tile(&self, b: &Builder, planes: Planes, sample: Value, result: [Var; 4]) {
        b.for_each_distinct([sample], |[sample]| {
            let words = self.vector.pixels.read_texel(b, planes, Sample(sample));
            set_all(
                b,
                result,
                texel::decode(b, Format::of(planes.format), &words),
            );
        });
    }
}

fn set_all(b: &Builder, vars: [Var; 4], values: [Value; 4]) {
    for (var, value) in vars.into_iter().zip(values) {
        b.set(var, value);
    }
}

impl Inputs for Interpolator<'_> {
    fn builtin(&self, b: &Builder, builtin: BuiltIn, component: u32) -> Value {
        let is_in_records = || {
            self.key
                .varyings
                .word(Varying::Builtin(builtin, 0))
                .is_some()
        };
        match builtin {
            BuiltIn::FragCoord => self.frag_coord(b, component as usize),
            BuiltIn::FrontFacing => b.not(self.vector.triangles.is_back_facing(b)),
            BuiltIn::HelperInvocation => b.not(self.covered),
            // For input attachments. A shader that reads the built-in itself gets the number that was written.
            BuiltIn::Layer if !is_in_records() => argument!(b, Args, layer),
            BuiltIn::ViewIndex => argument!(b, Args, view),
            BuiltIn::SampleId => self.first_sample.unwrap_or_else(|| b.constant(0)),
            BuiltIn::SamplePosition => {
                let axis = component as usize % AXES.len();
                b.fadd(self.own_offset(b)[axis], 0.5)
            }
            BuiltIn::SampleMask if component == 0 => {
                let enabled = b.and(self.samples_inside(b), self.key.multisample.sample_mask);
                b.and(enabled, self.own_samples(b))
            }
            _ => self.varying(
                b,
                Varying::Builtin(builtin, component),
                InterpolateAt::Center,
            ),
        }
    }

    fn input(&self, b: &Builder, slot: Slot, at: InterpolateAt) -> Value {
        self.varying(b, Varying::Slot(slot), at)
    }

    fn attachment(
        &self,
        b: &Builder,
        address: [Value; 2],
        sample: Value,
        stored: &dyn Fn() -> [Value; 4],
    ) -> [Value; 4] {
        let Some(&(_, first_input)) = self.key.inputs.first() else {
            return stored();
        };
        let last_sample = first_input.samples - 1;
        let result = [0; 4].map(|zero| b.var(zero));
        b.block(|found| {
            for &(index, planes) in &self.key.inputs {
                b.when(Self::is_attachment(b, address, index), || {
                    self.read_tile(b, planes, b.umin(sample, last_sample), result);
                    b.leave(found);
                });
            }
            set_all(b, result, stored());
        });
        result.map(|var| b.get(var))
    }
}
