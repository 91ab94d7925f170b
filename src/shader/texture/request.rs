//! One access as plain data, so that it can be inlined or handed to a shared routine alike.

use std::mem::offset_of;
use std::ops::Range;

use super::key::Codec;
use super::sample::Sampling;
use super::sampler::SamplerKey;
use super::view::{ViewKey, ViewRef};
use super::{Dim, Lookup, Position, access, ycbcr};
use crate::jit::{Builder, Value};
use crate::shader::bindings::Descriptor;
use crate::shader::interface::TextureKey;

/// Where each operand lies in [`Operands`]. Those that no operation has together may overlap.
pub mod slot {
    use std::ops::Range;

    pub const COORDS: Range<usize> = 0..4;
    /// A bias, an explicit level of detail, or an integer level.
    pub const LOD: Range<usize> = 4..5;
    pub const REFERENCE: Range<usize> = 5..6;
    pub const MIN_LOD: Range<usize> = 6..7;
    pub const OFFSET: Range<usize> = 7..10;
    pub const DX: Range<usize> = 10..13;
    pub const DY: Range<usize> = 13..16;
    pub const SAMPLE: Range<usize> = 5..6;
    pub const TEXEL: Range<usize> = 6..10;
    pub const COUNT: usize = DY.end;
}

#[derive(Clone, Copy, Default)]
pub struct Operands(pub [Option<Value>; slot::COUNT]);

impl Operands {
    pub fn with(mut self, slots: Range<usize>, values: &[Value]) -> Self {
        slots
            .zip(values)
            .for_each(|(slot, &value)| self.0[slot] = Some(value));
        self
    }

    pub fn of_lookup(b: &Builder, lookup: Lookup<'_>) -> Self {
        let mut operands = Self::default()
            .with(slot::COORDS, lookup.coords)
            .with(slot::REFERENCE, lookup.reference.as_slice())
            .with(slot::MIN_LOD, lookup.min_lod.as_slice())
            .with(slot::OFFSET, lookup.offset);
        for offset in &mut operands.0[slot::OFFSET] {
            offset.take_if(|offset| b.as_word(*offset) == Some(0));
        }
        operands
    }

    pub fn of_position(at: Position<'_>) -> Self {
        let operands = Self::default().with(slot::COORDS, at.coords);
        operands
            .with(slot::LOD, at.level.as_slice())
            .with(slot::SAMPLE, at.sample.as_slice())
    }

    pub fn get(&self, slots: Range<usize>) -> Option<Value> {
        self.0[slots.start]
    }

    /// The first `N` of these slots, with zero for each that is missing.
    pub fn vector<const N: usize>(&self, b: &Builder, slots: Range<usize>) -> [Value; N] {
        std::array::from_fn(|n| self.0[slots.start + n].unwrap_or_else(|| b.constant(0)))
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operation {
    /// With gradients, or else with implicit derivatives.
    Sample,
    SampleLod,
    Gather(u8),
    QueryLod,
    Fetch,
    Read,
    Write,
}

#[derive(Clone, Copy, Debug)]
pub struct Request {
    pub operation: Operation,
    pub dim: Dim,
    pub arrayed: bool,
}

impl Default for Request {
    fn default() -> Self {
        Self {
            operation: Operation::Fetch,
            dim: Dim::D2,
            arrayed: false,
        }
    }
}

impl Request {
    pub fn fields(&mut self, codec: &mut Codec) {
        use Operation::{Fetch, Gather, QueryLod, Read, Sample, SampleLod, Write};
        let all = [
            Sample,
            SampleLod,
            Gather(0),
            Gather(1),
            Gather(2),
            Gather(3),
            QueryLod,
            Fetch,
            Read,
            Write,
        ];
        codec.choice(&mut self.operation, &all);
        codec.choice(&mut self.dim, &[Dim::D1, Dim::D2, Dim::D3, Dim::Cube]);
        codec.flag(&mut self.arrayed);
    }

    /// How many coordinates come before the layer.
    pub fn coordinates(self) -> usize {
        match self.dim {
            Dim::D1 => 1,
            Dim::D2 => 2,
            Dim::D3 | Dim::Cube => 3,
        }
    }

    /// The code for this access, given pointers to the descriptors of its image and its sampler.
    pub fn emit(
        self,
        b: &Builder,
        [image, sampler]: [Value; 2],
        key: TextureKey,
        operands: &Operands,
    ) -> [Value; 4] {
        let nothing = [b.constant(0); 4];
        let Some(view_key) = ViewKey::unpack(key.view) else {
            return nothing;
        };
        let (view, format) = (
            ViewRef::of_descriptor(b, image, Some(key.view)),
            view_key.format(),
        );
        let sampling = || {
            let key = SamplerKey::unpack(key.sampler).filter(|_| !view_key.is_buffer)?;
            let sampler = b.member_ptr(sampler, offset_of!(Descriptor, sampler));
            Some(Sampling {
                b,
                view,
                view_key,
                sampler,
                key,
                request: self,
                operands,
            })
        };
        let result = match self.operation {
            Operation::QueryLod => sampling().map(|sampling| sampling.query_lod()),
            Operation::Sample | Operation::SampleLod if view_key.converts => {
                sampling().map(ycbcr::sample)
            }
            Operation::Sample | Operation::SampleLod => {
                sampling().map(|sampling| sampling.sample())
            }
            _ if format.is_ycbcr() => None,
            Operation::Gather(component) => {
                sampling().map(|sampling| sampling.gather(component.into()))
            }
            Operation::Fetch => Some(access::fetch(view, view_key, self, operands)),
            Operation::Read | Operation::Write => {
                Some(access::storage(view, format, self, operands))
            }
        };
        result.unwrap_or(nothing)
    }
}
