//! One access as plain data, so that it can be inlined or handed to a shared routine alike.
//!
//! A [`Request`] is the part that is fixed when the shader is compiled, and [`Operands`] are the values.

use std::ops::Range;

use crate::jit::{Builder, Value};

/// The layers that make up one cube.
pub const CUBE_FACES: u32 = 6;

/// A texel buffer is `D1`. An input attachment is an arrayed `D2`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Dim {
    D1,
    D2,
    D3,
    Cube,
}

/// Where the level of detail comes from.
#[derive(Clone, Copy, Debug)]
pub enum Lod<'a> {
    /// From the differences within each quad of lanes, plus an optional bias.
    Implicit(Option<Value>),
    Explicit(Value),
    /// The derivatives of the coordinates in x and in y.
    Gradients(&'a [Value], &'a [Value]),
}

/// The operands that sampling and gathering share.
#[derive(Clone, Copy, Debug, Default)]
pub struct Lookup<'a> {
    /// Floats, with the layer last, after any projection. Extra ones are ignored.
    pub coords: &'a [Value],
    /// The depth to compare with, after any projection.
    pub reference: Option<Value>,
    /// Whole texels, one for each dimension, or none.
    pub offset: &'a [Value],
    pub min_lod: Option<Value>,
}

/// One texel, by integers.
#[derive(Clone, Copy, Debug, Default)]
pub struct Position<'a> {
    /// With the layer last, and any offset added. A cube's third is `6 * layer + face`. Extra ones are ignored.
    pub coords: &'a [Value],
    pub level: Option<Value>,
    pub sample: Option<Value>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operation {
    /// With gradients, or else with implicit derivatives.
    Sample,
    SampleLod,
    /// With the index of the component.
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

impl Request {
    /// How many coordinates come before the layer.
    pub fn coordinate_count(self) -> usize {
        match self.dim {
            Dim::D1 => 1,
            Dim::D2 => 2,
            Dim::D3 | Dim::Cube => 3,
        }
    }
}

/// Pointers to the two `Descriptor`s of an access.
#[derive(Clone, Copy)]
pub struct Descriptors {
    pub image: Value,
    pub sampler: Value,
}

/// Where each operand lies in [`Operands`]. Those that no operation has together may overlap.
pub mod slot {
    use std::ops::Range;

    pub const COORDS: Range<usize> = 0..4;
    /// A bias, an explicit level of detail, or an integer level.
    pub const LOD: Range<usize> = 4..5;

    // Only with a sampler.
    pub const REFERENCE: Range<usize> = 5..6;
    pub const MIN_LOD: Range<usize> = 6..7;
    pub const OFFSET: Range<usize> = 7..10;
    pub const DX: Range<usize> = 10..13;
    pub const DY: Range<usize> = 13..16;

    // Only without one.
    pub const SAMPLE: Range<usize> = 5..6;
    pub const TEXEL: Range<usize> = 6..10;

    pub const COUNT: usize = DY.end;
}

#[derive(Clone, Copy, Default)]
pub struct Operands {
    pub slots: [Option<Value>; slot::COUNT],
}

impl Operands {
    pub fn of_lookup(b: &Builder, lookup: Lookup<'_>) -> Self {
        let mut operands = Self::default()
            .with(slot::COORDS, lookup.coords)
            .with(slot::REFERENCE, lookup.reference.as_slice())
            .with(slot::MIN_LOD, lookup.min_lod.as_slice())
            .with(slot::OFFSET, lookup.offset);
        // Addressing is cheaper along an axis that has no offset.
        for offset in &mut operands.slots[slot::OFFSET] {
            if offset.is_some_and(|offset| b.as_word(offset) == Some(0)) {
                *offset = None;
            }
        }
        operands
    }

    pub fn of_position(at: Position<'_>) -> Self {
        Self::default()
            .with(slot::COORDS, at.coords)
            .with(slot::LOD, at.level.as_slice())
            .with(slot::SAMPLE, at.sample.as_slice())
    }

    /// Fills as many of `slots` as there are values. Extra values are ignored.
    pub fn with(mut self, slots: Range<usize>, values: &[Value]) -> Self {
        for (slot, &value) in slots.zip(values) {
            self.slots[slot] = Some(value);
        }
        self
    }

    /// The first of these slots.
    pub fn get(&self, slots: Range<usize>) -> Option<Value> {
        self.slots[slots.start]
    }

    pub fn has(&self, slots: Range<usize>) -> bool {
        self.get(slots).is_some()
    }

    /// The first `N` of these slots, with zero for each that is missing.
    pub fn vector<const N: usize>(&self, b: &Builder, slots: Range<usize>) -> [Value; N] {
        std::array::from_fn(|n| self.slots[slots.start + n].unwrap_or_else(|| b.constant(0)))
    }

    /// The offset in texels along one axis.
    pub fn offset(&self, axis: usize) -> Option<Value> {
        self.slots[slot::OFFSET][axis]
    }
}
