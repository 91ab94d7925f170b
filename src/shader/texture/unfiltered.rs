//! Accesses by integer coordinates, and size queries.

use super::descriptor::{ViewKey, ViewRef};
use super::fetch::Level;
use super::request::{CUBE_FACES, Dim, Operands, Operation, Request, slot};
use crate::format::Format;
use crate::jit::{Memory, Region, Value};
use crate::shader::texel;

/// An offset beyond every region, even after the few bytes that a texel adds.
const OUT_OF_BOUNDS: u32 = 0xc000_0000;

/// The mip levels that an access may reach.
#[derive(Clone, Copy)]
enum Levels {
    /// The level operand is only checked, so the view's tables are read at a constant index.
    First,
    Any,
}

/// The texel that the operands name.
struct TexelIndex {
    /// The third is the layer or the slice.
    coords: [Value; 3],
    level: Value,
    sample: Value,
    in_bounds: Value,
}

impl TexelIndex {
    fn new(view: ViewRef<'_>, request: Request, operands: &Operands, levels: Levels) -> Self {
        let b = view.b;
        let [x, second, third] = operands.vector(b, slot::COORDS);
        let zero = b.constant(0);
        let [y, z] = match request.dim {
            Dim::D1 if request.arrayed => [zero, second],
            Dim::D1 => [zero, zero],
            Dim::D2 if !request.arrayed => [second, zero],
            Dim::D2 | Dim::D3 | Dim::Cube => [second, third],
        };
        let [requested_level] = operands.vector(b, slot::LOD);
        let [sample] = operands.vector(b, slot::SAMPLE);
        let level = match levels {
            Levels::First => zero,
            Levels::Any => requested_level,
        };

        let mut in_bounds = b.ult(x, view.size(0, level));
        let limits = [
            (y, view.size(1, level)),
            (z, view.size(2, level)),
            (requested_level, view.levels()),
            (sample, view.samples()),
        ];
        for (index, limit) in limits {
            // A view that has any width has at least one of each of these.
            if index != zero {
                in_bounds = b.both(in_bounds, b.ult(index, limit));
            }
        }
        Self {
            coords: [x, y, z],
            level,
            sample,
            in_bounds,
        }
    }

    fn byte_offset(&self, level: &Level<'_>) -> Value {
        let b = level.view.b;
        let first_sample = level.byte_offset(self.coords);
        b.add(first_sample, b.mul(self.sample, level.view.sample_pitch()))
    }
}

/// A texel of a sampled image or a uniform texel buffer.
pub fn fetch(view: ViewRef<'_>, key: ViewKey, request: Request, operands: &Operands) -> [Value; 4] {
    let b = view.b;
    let format = key.format();
    let levels = if key.mipmapped {
        Levels::Any
    } else {
        Levels::First
    };
    let mut index = TexelIndex::new(view, request, operands, levels);
    if key.has_min_lod {
        let first_allowed = b.float_to_int(view.min_lod());
        index.in_bounds = b.both(index.in_bounds, b.uge(index.level, first_allowed));
    }

    // A lane that is out of bounds reads a texel that exists, and then drops its bits.
    let or_zero = |value: Value| b.select(index.in_bounds, value, 0);
    let level = Level::new(view, format, index.level);
    let words = if format.is_compressed() {
        level.read(&[index.coords.map(or_zero)])[0]
    } else {
        level.load(or_zero(index.byte_offset(&level)))
    };
    key.swizzled(b, texel::decode(b, format, &words.map(or_zero)))
}

/// A checked region and an offset, which lies outside it unless the texel exists.
pub fn locate(
    view: ViewRef<'_>,
    request: Request,
    operands: &Operands,
    texel_bytes: u32,
) -> (Region, Value) {
    let b = view.b;
    let levels = if operands.has(slot::LOD) {
        Levels::Any
    } else {
        Levels::First
    };
    let index = TexelIndex::new(view, request, operands, levels);
    let offset = index.byte_offset(&Level::of_bytes(view, texel_bytes, index.level));
    let region = b.checked(view.address(0), view.bytes(), Memory::Mutable);
    (region, b.select(index.in_bounds, offset, OUT_OF_BOUNDS))
}

/// Reads or writes a texel of a storage image or a storage texel buffer. A write gives zeros.
pub fn storage(
    view: ViewRef<'_>,
    format: &Format,
    request: Request,
    operands: &Operands,
) -> [Value; 4] {
    let b = view.b;
    let zeros = [b.constant(0); 4];
    if format.is_compressed() {
        return zeros;
    }
    let (region, offset) = locate(view, request, operands, format.block_bytes);
    if request.operation == Operation::Read {
        texel::load(b, format, region, offset)
    } else {
        texel::store(b, format, region, offset, operands.vector(b, slot::TEXEL));
        zeros
    }
}

/// The size of a level in each dimension, then its layers or cubes.
pub fn size(view: ViewRef<'_>, dim: Dim, level: Option<Value>) -> [Value; 4] {
    let b = view.b;
    let zero = b.constant(0);
    let level = level.unwrap_or(zero);
    let [width, height, layers] = [0, 1, 2].map(|axis| view.size(axis, level));
    match dim {
        Dim::D1 => [width, layers, zero, zero],
        Dim::D2 | Dim::D3 => [width, height, layers, zero],
        Dim::Cube => [width, height, b.udiv(layers, CUBE_FACES), zero],
    }
}
