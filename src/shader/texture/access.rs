//! Accesses by integer coordinates, and size queries.

use super::Dim;
use super::level::Level;
use super::request::{Operands, Operation, Request, slot};
use super::view::{ViewKey, ViewRef};
use crate::format::Format;
use crate::jit::{Memory, Region, Value};
use crate::shader::texel;

/// Beyond every region, even after the few bytes that a texel adds.
const OUTSIDE: u32 = 0xc000_0000;

/// A texel's place, with layer or slice as its third coordinate.
struct Place {
    coords: [Value; 3],
    level: Value,
    sample: Value,
    inside: Value,
}

impl Place {
    fn new(view: ViewRef<'_>, request: Request, operands: &Operands, mipmapped: bool) -> Self {
        let b = view.b;
        let ([x, second, third], zero) = (operands.vector(b, slot::COORDS), b.constant(0));
        let coords = match (request.dim, request.arrayed) {
            (Dim::D1, false) => [x, zero, zero],
            (Dim::D1, true) => [x, zero, second],
            (Dim::D2, false) => [x, second, zero],
            _ => [x, second, third],
        };
        let ([asked], [sample]) = (
            operands.vector(b, slot::LOD),
            operands.vector(b, slot::SAMPLE),
        );
        let level = if mipmapped { asked } else { zero };
        let mut inside = b.ult(x, view.size(0, level));
        let limits = [
            view.size(1, level),
            view.size(2, level),
            view.levels(),
            view.samples(),
        ];
        // A view that has any width has at least one of each of these.
        for (index, limit) in [coords[1], coords[2], asked, sample]
            .into_iter()
            .zip(limits)
        {
            if index != zero {
                inside = b.both(inside, b.ult(index, limit));
            }
        }
        Self {
            coords,
            level,
            sample,
            inside,
        }
    }

    fn offset(&self, level: &Level<'_>) -> Value {
        let b = level.view.b;
        b.add(
            level.offset(self.coords),
            b.mul(self.sample, level.view.sample_pitch()),
        )
    }
}

pub fn fetch(view: ViewRef<'_>, key: ViewKey, request: Request, operands: &Operands) -> [Value; 4] {
    let (b, format) = (view.b, key.format());
    let mut place = Place::new(view, request, operands, key.mipmapped);
    if key.has_min_lod {
        place.inside = b.both(
            place.inside,
            b.uge(place.level, b.float_to_int(view.min_lod())),
        );
    }
    let level = Level::new(view, format, place.level);
    let or_zero = |value: Value| b.select(place.inside, value, 0);
    let words = if format.is_compressed() {
        level.read(&[place.coords.map(or_zero)])[0]
    } else {
        level.load(or_zero(place.offset(&level)))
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
    let place = Place::new(view, request, operands, operands.get(slot::LOD).is_some());
    let offset = place.offset(&Level::of_bytes(view, texel_bytes, place.level));
    (
        b.checked(view.address(0), view.bytes(), Memory::Mutable),
        b.select(place.inside, offset, OUTSIDE),
    )
}

/// A read or a write.
pub fn storage(
    view: ViewRef<'_>,
    format: &Format,
    request: Request,
    operands: &Operands,
) -> [Value; 4] {
    let (b, nothing) = (view.b, [view.b.constant(0); 4]);
    if format.is_compressed() {
        return nothing;
    }
    let (region, offset) = locate(view, request, operands, format.block_bytes);
    if request.operation == Operation::Read {
        return texel::load(b, format, region, offset);
    }
    texel::store(b, format, region, offset, operands.vector(b, slot::TEXEL));
    nothing
}

pub fn size(view: ViewRef<'_>, dim: Dim, level: Option<Value>) -> [Value; 4] {
    let (b, zero) = (view.b, view.b.constant(0));
    let [width, height, layers] = [0, 1, 2].map(|axis| view.size(axis, level.unwrap_or(zero)));
    match dim {
        Dim::D1 => [width, layers, zero, zero],
        Dim::D2 | Dim::D3 => [width, height, layers, zero],
        Dim::Cube => [width, height, b.udiv(layers, 6), zero],
    }
}
