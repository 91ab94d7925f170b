//! The fragment routine: the shader, the tests that must follow it, and the writing of colours.
//!
//! # Phases
//! ```text
//! for each vector of records                     a block, or quads of several triangles
//!     for each invocation of a pixel             one, unless samples are shaded apart
//!         find the lanes that are covered        less those that a line's stipple leaves out
//!         add helper lanes                       up to whole quads, if the shader takes derivatives
//!         run the shader                         which interpolates each input where it reads it
//!         for each sample of the invocation
//!             drop what the shader rejected      by discard, sample mask or alpha to coverage
//!             test depth and stencil             if coverage could not do so already
//!             count what is left                 for an occlusion query
//!             blend and write each colour
//! ```
//!
//! Positions here are floats, in pixels from the centre of the tile's first pixel.
//!
//! # Invariants
//! - Helper lanes run the shader, but never write the tile and are never counted.
//! - Vectors write the tile in the order of their records, which for each pixel is primitive order. In a gang, only
//!   the code before the first access to the tile runs side by side.
//! - A pixel gets the same bits with either [`Packing`], and in either [`Tier`].

use std::sync::Arc;

use spirv::BuiltIn;

use super::color::ColorWriter;
use super::interpolate::Interpolator;
use super::key::{Args, Key, Packing};
use super::line_coverage;
use super::vector::FragmentVector;
use crate::jit::{Builder, Routine, Value, Var};
use crate::shader::Shader;
use crate::shader::fixed::call::{Environment, argument};
use crate::shader::fixed::idioms::{byte_offset, writable};
use crate::shader::fixed::rasterize::depth_stencil::Fragment;
use crate::shader::fixed::tile::Sample;
use crate::shader::interface::{Outputs, Slot};
use crate::shader::variants::Tier;

/// The alpha of the output at location 0.
const FIRST_ALPHA: Slot = 3;
/// The lane at which a quad's second row starts.
const QUAD_SECOND_ROW: u32 = 2;

impl Key {
    pub fn routine(&self, shader: &Shader, packing: Packing, tier: Tier) -> Arc<Routine> {
        shader
            .variants
            .get("fragment", &(self, packing, tier), |b| {
                if packing == Packing::Blocks && tier == Tier::Tuned {
                    b.expect_rows(QUAD_SECOND_ROW);
                }
                let stage = FragmentStage {
                    b,
                    key: self,
                    shader,
                    passed: b.var(0),
                };
                stage.shade_records(packing, tier);
                if self.counts_samples {
                    stage.store_sample_count();
                }
            })
    }
}

/// Builds the routine.
struct FragmentStage<'a> {
    b: &'a Builder,
    key: &'a Key,
    shader: &'a Shader,
    /// How many samples have passed in each lane.
    passed: Var,
}

impl FragmentStage<'_> {
    fn shade_records(&self, packing: Packing, tier: Tier) {
        let b = self.b;
        let vector_bytes = FragmentVector::record_bytes(packing, b.lanes());
        let total_bytes = byte_offset::<u32>(b, argument!(b, Args, count));
        let vector_count = b.udiv(b.add(total_bytes, vector_bytes - 1), vector_bytes);
        let shade = |index: Value| {
            self.shade_vector(&FragmentVector::read(
                b,
                packing,
                b.mul(index, vector_bytes),
            ));
        };
        if tier == Tier::Tuned && self.allows_gangs() {
            b.for_each_in_lockstep(vector_count, shade);
        } else {
            b.for_range(0, vector_count, 1, shade);
        }
    }

    /// Whether the shaders of several vectors may run side by side: whether none can see what another has done.
    fn allows_gangs(&self) -> bool {
        !self.key.counts_samples
            && !self.shader.interface.has_side_effects
            && self.key.inputs.is_empty()
    }

    fn shade_vector(&self, vector: &FragmentVector) {
        let samples = self.key.multisample.samples;
        let per_invocation = self.key.samples_per_invocation(self.shader);
        if per_invocation < samples {
            self.b
                .for_range(0, samples, per_invocation, |first_sample| {
                    self.invoke(vector, Some(first_sample));
                });
        } else {
            self.invoke(vector, None);
        }
    }

    /// Runs the shader once, for the samples from `first_sample` on, or for all of them.
    fn invoke(&self, vector: &FragmentVector, first_sample: Option<Value>) {
        let b = self.b;
        let sample_count = self.key.samples_per_invocation(self.shader);
        let zero = b.constant(0);
        let samples: Vec<Sample> = (0..sample_count)
            .map(|index| Sample(b.add(first_sample.unwrap_or(zero), index)))
            .collect();
        let covered = match first_sample {
            Some(_) => self.covers_any(vector, &samples),
            None => vector.covered,
        };

        let mut inputs = Interpolator {
            key: self.key,
            vector,
            first_sample,
            sample_count,
            covered,
        };
        let in_stipple = if self.key.lines.stippled {
            line_coverage::stipple_test(b, &inputs)
        } else {
            b.constant(true)
        };
        inputs.covered = b.both(covered, in_stipple);

        let active = if self.shader.interface.needs_helpers {
            whole_quads(b, inputs.covered)
        } else {
            inputs.covered
        };
        b.when(active, || {
            let outputs = self.run_shader(&inputs);
            for &sample in &samples {
                let covered = b.both(self.covers(vector, sample), in_stipple);
                self.output_sample(&inputs, &outputs, sample, covered);
            }
        });
    }

    fn covers(&self, vector: &FragmentVector, sample: Sample) -> Value {
        vector.covers(self.b, self.key.multisample.samples, sample)
    }

    fn covers_any(&self, vector: &FragmentVector, samples: &[Sample]) -> Value {
        let mut any = self.b.constant(false);
        for &sample in samples {
            any = self.b.either(any, self.covers(vector, sample));
        }
        any
    }

    fn run_shader(&self, inputs: &Interpolator<'_>) -> Outputs {
        let b = self.b;
        inputs.precompute_weights(b);
        let resources = Environment::resources(b, self.key.textures.as_deref());
        let mut outputs = self.shader.emit(b, resources, inputs);
        if self.key.lines.smooth
            && let Some(alpha) = outputs.slots.get_mut(&FIRST_ALPHA)
        {
            *alpha = b.fmul(*alpha, line_coverage::smooth_coverage(b, inputs));
        }
        outputs
    }

    /// Takes the shader's results to one sample of the tile, in the lanes where that is `covered`.
    fn output_sample(
        &self,
        inputs: &Interpolator<'_>,
        outputs: &Outputs,
        sample: Sample,
        covered: Value,
    ) {
        let b = self.b;
        let pixels = &inputs.vector.pixels;
        let kept = b.both(covered, self.kept_by_shader(outputs, sample));
        let fragment = shaded_fragment(b, inputs, outputs, sample);
        let passing = self.key.tests.run(b, pixels, fragment, kept);
        if self.key.counts_samples {
            let so_far = b.get(self.passed);
            b.set(self.passed, b.add(so_far, b.select(passing, 1, 0)));
        }

        let writer = ColorWriter {
            b,
            outputs,
            logic_op: self.key.logic_op,
            alpha_to_one: self.key.multisample.alpha_to_one,
            pixels,
            sample,
            lanes: passing,
        };
        for color in &self.key.colors {
            writer.write(color);
        }
    }

    /// The lanes in which the shader's results leave `sample` covered.
    fn kept_by_shader(&self, outputs: &Outputs, Sample(sample): Sample) -> Value {
        let b = self.b;
        let multisample = self.key.multisample;
        let mut kept = b.constant(true);
        if let Some(discarded) = outputs.discarded {
            kept = b.not(discarded);
        }
        if let Some(mask) = outputs.scalar(BuiltIn::SampleMask) {
            kept = b.both(kept, b.test(mask, b.shl(1, sample)));
        }
        if multisample.alpha_to_coverage
            && let Some(&alpha) = outputs.slots.get(&FIRST_ALPHA)
        {
            // Sample n stays if alpha is at least (n + 1/2) / samples.
            let middle = b.fadd(b.int_to_float(sample), 0.5);
            let threshold = b.fmul(middle, 1.0 / multisample.samples as f32);
            kept = b.both(kept, b.fge(alpha, threshold));
        }
        kept
    }

    fn store_sample_count(&self) {
        let b = self.b;
        // A butterfly, which leaves the sum of all lanes in each.
        let mut sums = b.get(self.passed);
        for bit in 0..b.lanes().ilog2() {
            let partner = b.pattern(|lane| lane ^ (1 << bit));
            sums = b.add(sums, b.shuffle(sums, partner));
        }
        let passed = writable(b, argument!(b, Args, *passed));
        b.store(passed, 0, b.extract(sums, 0));
    }
}

/// `lanes`, and their neighbours that make whole quads.
fn whole_quads(b: &Builder, lanes: Value) -> Value {
    const FIRST_LANE_OF_EACH_QUAD: u32 = 0x1111;
    const ALL_LANES_OF_A_QUAD: u32 = 0b1111;
    // OR each quad's four bits into its lowest, and multiply that back over all four.
    let bits = b.ballot(lanes);
    let pairs = b.or(bits, b.shr(bits, 2));
    let quads = b.and(b.or(pairs, b.shr(pairs, 1)), FIRST_LANE_OF_EACH_QUAD);
    b.lanes_of(b.mul(quads, ALL_LANES_OF_A_QUAD))
}

/// One sample as the late tests see it, with the depth and the stencil reference that the shader may have written.
fn shaded_fragment(
    b: &Builder,
    inputs: &Interpolator<'_>,
    outputs: &Outputs,
    sample: Sample,
) -> Fragment {
    let vector = inputs.vector;
    let depth = outputs.scalar(BuiltIn::FragDepth).unwrap_or_else(|| {
        let offset = inputs.sample_offset(b, sample.0);
        vector.triangles.depth_at(b, vector.position, offset)
    });
    Fragment {
        triangles: vector.triangles,
        sample,
        depth,
        stencil_reference: outputs.scalar(BuiltIn::FragStencilRefEXT),
    }
}
