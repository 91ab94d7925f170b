//! A fragment shader's inputs. Every pixel gets the same bits however it was packed into a vector.

use spirv::BuiltIn;

use super::argument;
use super::coverage::{Batch, edge_steps};
use super::depth_stencil::{interpolated_depth, is_back_facing};
use super::fragment::{Args, Key};
use super::setup::{Column, Slope};
use super::tile::{Pixels, Sample, Triangles, sample_offsets};
use super::varyings::HEADER_WORDS;
use crate::format::Format;
use crate::jit::{Builder, Memory, Value};
use crate::shader::interface::{At, Inputs, Slot, Varying};
use crate::shader::texel;

#[derive(Clone, Copy)]
pub(super) struct Interpolator<'a> {
    pub key: &'a Key,
    pub pixels: &'a Pixels,
    pub triangles: Triangles,
    /// Each lane's pixel within the tile, as floats.
    pub at: [Value; 2],
    /// The first of the samples that are being shaded, if the shader runs several times for a pixel.
    pub sample: Option<Value>,
    /// How many samples are being shaded.
    pub group: u32,
    /// The lanes that are not helpers.
    pub covered: Value,
}

impl Interpolator<'_> {
    /// Computes the usual weights before the shader starts, so that all its branches share them.
    pub fn prepare(&self, b: &Builder) {
        let offset = self.offset(b, At::Center);
        self.weights(b, offset, true);
        self.weights(b, offset, false);
    }

    /// From a pixel's centre to one of its samples.
    pub fn sample_offset(&self, b: &Builder, sample: Value) -> [Value; 2] {
        let offsets: Vec<[f32; 2]> = sample_offsets(self.key.multisample.samples)
            .iter()
            .map(|offset| offset.map(|n| n as f32 / 16.0))
            .collect();
        let sample = b.and(sample, self.key.multisample.samples - 1);
        if let Some(known) = b.as_word(sample) {
            return offsets[known as usize].map(|offset| b.constant(offset));
        }
        let table = b.trusted(b.table(bytemuck::cast_slice(&offsets)), Memory::Constant);
        let [x, y, ..] = b.load_words(table, b.shl(sample, 3), 2);
        [x, y]
    }

    fn own_samples(&self, b: &Builder) -> Value {
        b.shl(
            (1u32 << self.group) - 1,
            self.sample.unwrap_or(b.constant(0)),
        )
    }

    fn own_offset(&self, b: &Builder) -> [Value; 2] {
        self.sample
            .map_or([b.constant(0); 2], |sample| self.sample_offset(b, sample))
    }

    fn offset(&self, b: &Builder, at: At) -> [Value; 2] {
        match at {
            At::Offset(offset) => offset,
            At::Sample(sample) => self.sample_offset(b, sample),
            At::Center if self.key.multisample.invocations == 1 => [b.constant(0); 2],
            At::Centroid if self.group > 1 => {
                let coverage = b.and(self.coverage(b), self.own_samples(b));
                let partial = b.ult(b.sub(coverage, 1), b.sub(self.own_samples(b), 1));
                let (inside, usual) = (self.sample_offset(b, b.ctz(coverage)), self.own_offset(b));
                [0, 1].map(|axis| b.select(partial, inside[axis], usual[axis]))
            }
            At::Center | At::Centroid | At::OwnSample => self.own_offset(b),
        }
    }

    /// The samples inside the triangle. The records cannot tell, since they have lost the hidden ones.
    fn coverage(&self, b: &Builder) -> Value {
        let steps = edge_steps(b, self.triangles, self.at.map(|at| b.float_to_int(at)));
        (0..self.key.multisample.samples as usize).fold(b.constant(0), |bits, sample| {
            let edges = (0..3)
                .map(|edge| b.add(steps[edge], self.column(b, Column::Edge { edge, sample })));
            let signs = edges.fold(b.constant(0), |signs, edge| b.or(signs, edge));
            b.or(bits, b.select(b.sge(signs, 0), 1u32 << sample, 0))
        })
    }

    fn column(&self, b: &Builder, column: Column) -> Value {
        Batch::setup(b, self.triangles, column)
    }

    /// How much something changes from the first vertex to `offset` from each pixel's centre, plus `start`.
    fn climb(&self, b: &Builder, slope: Slope, offset: [Value; 2], start: Option<f32>) -> Value {
        let [(x, along_x), (y, along_y)] = [0, 1].map(|axis| {
            let distance = b.fsub(self.at[axis], self.column(b, Column::Origin(axis)));
            let distance = if b.as_word(offset[axis]) == Some(0) {
                distance
            } else {
                b.fadd(distance, offset[axis])
            };
            (distance, self.column(b, Column::Slope(slope, axis)))
        });
        b.fma(
            x,
            along_x,
            start.map_or_else(|| b.fmul(y, along_y), |start| b.fma(y, along_y, start)),
        )
    }

    /// The shares of the second and the third vertex.
    fn weights(&self, b: &Builder, offset: [Value; 2], perspective: bool) -> [Value; 2] {
        if !perspective {
            return [0, 1].map(|vertex| self.climb(b, Slope::Linear(vertex), offset, None));
        }
        let w = b.fdiv(1.0, self.climb(b, Slope::InverseW, offset, Some(1.0)));
        [0, 1].map(|vertex| b.fmul(self.climb(b, Slope::Perspective(vertex), offset, None), w))
    }

    fn varying(&self, b: &Builder, varying: Varying, at: At) -> Value {
        let varyings = &self.key.varyings;
        let Some(word) = varyings.word(varying) else {
            return b.constant(0);
        };
        let read = |n| {
            self.triangles
                .read(b, argument!(b, Args, *varyings), varyings.column(word) + n)
        };
        if word >= varyings.first_flat() {
            return read(0);
        }
        let weights = self.weights(
            b,
            self.offset(b, at),
            word - HEADER_WORDS < varyings.perspective,
        );
        b.fma(weights[1], read(2), b.fma(weights[0], read(1), read(0)))
    }

    fn frag_coord(&self, b: &Builder, component: usize) -> Value {
        let offset = self.own_offset(b);
        match component {
            0 | 1 => {
                let centre = b.fadd(b.int_to_float(argument!(b, Args, origin[component])), 0.5);
                b.fadd(self.at[component], b.fadd(centre, offset[component]))
            }
            2 => interpolated_depth(b, self.triangles, self.at, offset),
            _ => b.fmul(
                self.climb(b, Slope::InverseW, offset, Some(1.0)),
                self.column(b, Column::InverseW),
            ),
        }
    }
}

impl Inputs for Interpolator<'_> {
    fn builtin(&self, b: &Builder, builtin: BuiltIn, component: u32) -> Value {
        match builtin {
            BuiltIn::FragCoord => self.frag_coord(b, component as usize),
            BuiltIn::FrontFacing => b.not(is_back_facing(b, self.triangles)),
            BuiltIn::HelperInvocation => b.not(self.covered),
            // For input attachments. A shader that reads the built-in itself gets the number that was written.
            BuiltIn::Layer
                if self
                    .key
                    .varyings
                    .word(Varying::Builtin(builtin, 0))
                    .is_none() =>
            {
                argument!(b, Args, layer)
            }
            BuiltIn::ViewIndex => argument!(b, Args, view),
            BuiltIn::SampleId => self.sample.unwrap_or_else(|| b.constant(0)),
            BuiltIn::SamplePosition => b.fadd(self.own_offset(b)[component as usize & 1], 0.5),
            BuiltIn::SampleMask if component == 0 => b.and(
                b.and(self.coverage(b), self.key.multisample.sample_mask),
                self.own_samples(b),
            ),
            _ => self.varying(b, Varying::Builtin(builtin, component), At::Center),
        }
    }

    fn input(&self, b: &Builder, slot: Slot, at: At) -> Value {
        self.varying(b, Varying::Slot(slot), at)
    }

    fn attachment(
        &self,
        b: &Builder,
        address: [Value; 2],
        sample: Value,
        stored: &dyn Fn() -> [Value; 4],
    ) -> [Value; 4] {
        let Some(&(_, first)) = self.key.inputs.first() else {
            return stored();
        };
        let texel = [0; 4].map(|zero| b.var(zero));
        let keep = |components: [Value; 4]| {
            texel
                .into_iter()
                .zip(components)
                .for_each(|(var, value)| b.set(var, value))
        };
        b.block(|found| {
            for &(index, planes) in &self.key.inputs {
                let [low, high] = [0, 1].map(|half| {
                    b.eq(
                        address[half],
                        b.member(argument!(b, Args, *attachments), index * 8 + half * 4),
                    )
                });
                b.when(b.both(low, high), || {
                    b.for_each_distinct([b.umin(sample, first.samples - 1)], |[sample]| {
                        let words: Vec<Value> = (0..planes.words)
                            .map(|word| self.pixels.read(b, planes, Sample(sample), word))
                            .collect();
                        keep(texel::decode(b, Format::of(planes.format), &words));
                    });
                    b.leave(found);
                });
            }
            keep(stored());
        });
        texel.map(|var| b.get(var))
    }
}
