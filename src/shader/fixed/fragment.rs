//! The fragment stage: the shader, the tests that must follow it, and the writing of colours.

use std::sync::Arc;

use ash::vk;
use smallvec::SmallVec;
use spirv::BuiltIn;

pub use super::blend::ColorOutput;
use super::coverage::Batch;
use super::depth_stencil::{Fragment, Tests, interpolated_depth};
use super::interpolate::Interpolator;
use super::lines::Lines;
use super::tile::{
    ATTACHMENTS, BlockRecord, Pixels, Planes, QuadRecord, Sample, TILE, Triangles, block_pixels,
    lane_position,
};
use super::varyings::Varyings;
use super::{Environment, argument};
use crate::jit::{Builder, Memory, Routine, Value, Var, Width};
use crate::shader::Shader;
use crate::shader::interface::Outputs;
use crate::shader::state::MultisampleState;
use crate::shader::variants::{Textures, Tier};

#[repr(C)]
pub struct Args {
    /// With room for a vector to be read from the last one.
    pub records: *const u32,
    /// The samples that each record covers, if there are several.
    pub sample_lanes: *const u8,
    /// The batch's columns of varyings.
    pub varyings: *const u32,
    /// Receives the number of samples that pass, if the key asks for it.
    pub passed: *mut u32,
    /// The address of each attachment's first texel.
    pub attachments: *const [u64; ATTACHMENTS],
    pub count: u32,
    /// The tile's first pixel.
    pub origin: [i32; 2],
    pub layer: u32,
    pub view: u32,
}

/// What fills a vector.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Packing {
    /// One [`BlockRecord`].
    Blocks,
    /// A [`QuadRecord`] for each four lanes. Their triangles lie in one aligned vector of the batch.
    Quads,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Key {
    pub varyings: Varyings,
    pub colors: SmallVec<[ColorOutput; 2]>,
    /// The attachments that are read from the tile if the shader has them as inputs.
    pub inputs: Vec<(usize, Planes)>,
    pub lines: Lines,
    pub logic_op: Option<vk::LogicOp>,
    pub multisample: MultisampleState,
    /// The tests that follow the shader.
    pub tests: Tests,
    pub counts_samples: bool,
    pub textures: Textures,
}

/// The records of one vector.
struct Work {
    pixels: Pixels,
    triangles: Triangles,
    at: [Value; 2],
    /// The lanes with any sample covered.
    lanes: Value,
    /// The offset of the first record in bytes.
    offset: Value,
    packing: Packing,
}

impl Work {
    fn read(b: &Builder, packing: Packing, offset: Value) -> Self {
        let records = b.ptr_add(argument!(b, Args, *records), offset);
        let first = b.member(records, 0);
        if packing == Packing::Blocks {
            return Self {
                pixels: Pixels::of_block(b, Batch::planes(b), first),
                triangles: Triangles::of_block(b, first),
                at: block_pixels(b, first),
                lanes: b.lanes_of(b.shr(first, BlockRecord::LANES_SHIFT)),
                offset,
                packing,
            };
        }
        let own = own_quad(b, records);
        let quad = |n| {
            b.ptr_add(
                Batch::planes(b),
                b.and(b.member(records, n * 4), QuadRecord::OFFSET),
            )
        };
        let vector = b.and(
            b.shr(first, QuadRecord::TRIANGLE_SHIFT - 2),
            !(b.lanes() * 4 - 1),
        );
        let at = [0, 1].map(|axis| {
            let corner = b.and(b.shr(own, 3 + axis as u32 * (TILE / 2).ilog2()), TILE - 2);
            b.int_to_float(b.or(corner, b.pattern(|lane| lane_position(lane & 3)[axis])))
        });
        Self {
            pixels: Pixels::Quads((0..b.lanes() as usize / 4).map(quad).collect()),
            triangles: Triangles::Several(vector, b.shr(own, QuadRecord::TRIANGLE_SHIFT)),
            at,
            lanes: b.test(own, b.pattern(|lane| 1 << (lane & 3))),
            offset,
            packing,
        }
    }

    fn covered(&self, b: &Builder, samples: u32, Sample(sample): Sample) -> Value {
        let all = argument!(b, Args, *sample_lanes);
        match self.packing {
            _ if samples == 1 => self.lanes,
            Packing::Blocks => {
                let offset = b.add(b.shl(self.offset, 2), b.shl(sample, 1));
                b.lanes_of(b.load_narrow(b.trusted(all, Memory::Constant), offset, Width::Half))
            }
            Packing::Quads => b.test(
                own_quad(b, b.ptr_add(all, self.offset)),
                b.shl(b.pattern(|lane| 1 << (lane & 3)), b.shl(sample, 2)),
            ),
        }
    }

    /// Those of `lanes` and their neighbours that make whole quads.
    fn whole_quads(b: &Builder, lanes: Value) -> Value {
        let bits = b.ballot(lanes);
        let pairs = b.or(bits, b.shr(bits, 2));
        b.lanes_of(b.mul(b.and(b.or(pairs, b.shr(pairs, 1)), 0x1111), 15))
    }
}

/// Gives each four lanes one of the consecutive words at `words`.
fn own_quad(b: &Builder, words: Value) -> Value {
    b.shuffle(
        b.read_vector(words, 0, Memory::Constant),
        b.pattern(|lane| lane / 4),
    )
}

impl Key {
    /// How many consecutive samples of a pixel share one run of the shader.
    pub fn samples_per_invocation(&self, shader: &Shader) -> u32 {
        if shader.interface.per_sample {
            1
        } else {
            self.multisample.samples / self.multisample.invocations
        }
    }

    pub fn routine(&self, shader: &Shader, packing: Packing, tier: Tier) -> Arc<Routine> {
        shader
            .variants
            .get("fragment", &(self, packing, tier), |b| {
                let samples = self.multisample.samples;
                let group = self.samples_per_invocation(shader);
                if (packing, tier) == (Packing::Blocks, Tier::Tuned) {
                    b.expect_rows(2);
                }
                let passed = b.var(0);
                let step = if packing == Packing::Blocks {
                    4
                } else {
                    b.lanes()
                };
                let vectors = b.udiv(b.add(b.shl(argument!(b, Args, count), 2), step - 1), step);
                let each = |nth: Value| {
                    let work = Work::read(b, packing, b.mul(nth, step));
                    if group < samples {
                        b.for_range(0, samples, group, |sample| {
                            self.shade(b, shader, &work, Some(sample), passed)
                        });
                    } else {
                        self.shade(b, shader, &work, None, passed);
                    }
                };
                if tier == Tier::Quick
                    || self.counts_samples
                    || shader.interface.has_side_effects
                    || !self.inputs.is_empty()
                {
                    b.for_range(0, vectors, 1, each);
                } else {
                    b.for_each_in_step(vectors, each);
                }
                if self.counts_samples {
                    let total = (0..b.lanes().ilog2()).fold(b.get(passed), |sums, step| {
                        b.add(sums, b.shuffle(sums, b.pattern(|lane| lane ^ (1 << step))))
                    });
                    b.store(
                        b.trusted(argument!(b, Args, *passed), Memory::Mutable),
                        0,
                        b.extract(total, 0),
                    );
                }
            })
    }

    fn shade(&self, b: &Builder, shader: &Shader, work: &Work, sample: Option<Value>, passed: Var) {
        let samples = self.multisample.samples;
        let group = self.samples_per_invocation(shader);
        let own: Vec<_> = (0..group)
            .map(|n| Sample(b.add(sample.unwrap_or(b.constant(0)), n)))
            .collect();
        let any = || {
            own.iter().fold(b.constant(false), |any, &one| {
                b.either(any, work.covered(b, samples, one))
            })
        };
        let covered = if sample.is_some() { any() } else { work.lanes };
        let inputs = Interpolator {
            key: self,
            pixels: &work.pixels,
            triangles: work.triangles,
            at: work.at,
            sample,
            group,
            covered,
        };
        let drawn = self.lines.drawn(b, &inputs);
        let inputs @ Interpolator { covered, .. } = Interpolator {
            covered: b.both(covered, drawn),
            ..inputs
        };
        b.when(
            if shader.interface.needs_helpers {
                Work::whole_quads(b, covered)
            } else {
                covered
            },
            || {
                inputs.prepare(b);
                let mut outputs = shader.emit(
                    b,
                    Environment::resources(b, self.textures.as_deref()),
                    &inputs,
                );
                if let Some(alpha) = outputs.slots.get_mut(&3).filter(|_| self.lines.smooth) {
                    *alpha = b.fmul(*alpha, Lines::coverage(b, &inputs));
                }
                for &sample in &own {
                    let kept = b.both(
                        b.both(work.covered(b, samples, sample), drawn),
                        self.kept(b, &outputs, sample),
                    );
                    let lanes = self.tests.run(
                        b,
                        &work.pixels,
                        late_fragment(b, &inputs, &outputs, sample),
                        kept,
                    );
                    if self.counts_samples {
                        b.set(passed, b.add(b.get(passed), b.select(lanes, 1, 0)));
                    }
                    for color in &self.colors {
                        color.write(b, self, &outputs, (&work.pixels, sample, lanes));
                    }
                }
            },
        );
    }

    /// The lanes in which the shader's results leave `sample` covered.
    fn kept(&self, b: &Builder, outputs: &Outputs, Sample(sample): Sample) -> Value {
        let mut kept = outputs
            .discarded
            .map_or(b.constant(true), |discarded| b.not(discarded));
        if let Some(&[mask, ..]) = outputs.builtin(BuiltIn::SampleMask) {
            kept = b.both(kept, b.test(mask, b.shl(1, sample)));
        }
        if let Some(&alpha) = outputs
            .slots
            .get(&3)
            .filter(|_| self.multisample.alpha_to_coverage)
        {
            let threshold = b.fmul(
                b.fadd(b.int_to_float(sample), 0.5),
                1.0 / self.multisample.samples as f32,
            );
            kept = b.both(kept, b.fge(alpha, threshold));
        }
        kept
    }
}

fn late_fragment(
    b: &Builder,
    inputs: &Interpolator<'_>,
    outputs: &Outputs,
    sample: Sample,
) -> Fragment {
    let written = |builtin| outputs.builtin(builtin).and_then(<[Value]>::first).copied();
    let interpolated = || {
        interpolated_depth(
            b,
            inputs.triangles,
            inputs.at,
            inputs.sample_offset(b, sample.0),
        )
    };
    Fragment {
        triangles: inputs.triangles,
        sample,
        depth: written(BuiltIn::FragDepth).unwrap_or_else(interpolated),
        reference: written(BuiltIn::FragStencilRefEXT),
    }
}
