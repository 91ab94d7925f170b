//! Accesses at the edges of their buffers, where a stray byte meets a guard page and ends the test.

use super::buffers::CHECKED_BYTES;
use super::compare::{check, targets};
use crate::cpu::Target;
use crate::jit::ir::{Atomic, Function, PADDING, Sharing};
use crate::jit::{Builder, Memory, Region, Value, Width};

/// Accesses the region at an offset, and gives a word that depends on what it read. The count is 1 to 4.
type Access = fn(&Builder, Region, Value, usize) -> Value;

fn load_words(b: &Builder, region: Region, offset: Value, count: usize) -> Value {
    let words = b.load_words(region, offset, count);
    let mut combined = b.constant(0);
    for word in words {
        combined = b.xor(combined, word);
    }
    combined
}

fn store_words(b: &Builder, region: Region, offset: Value, count: usize) -> Value {
    b.store_words(region, offset, &[offset; 4][..count]);
    offset
}

fn increment_narrow(b: &Builder, region: Region, offset: Value, count: usize) -> Value {
    let width = if count.is_multiple_of(2) {
        Width::Half
    } else {
        Width::Byte
    };
    let incremented = b.add(b.load_narrow(region, offset, width), 1);
    b.store_narrow(region, offset, width, incremented);
    offset
}

fn add_atomically(b: &Builder, region: Region, offset: Value, _count: usize) -> Value {
    let aligned = b.and(offset, !3);
    b.atomic(Atomic::Add, Sharing::Device, region, aligned, [offset; 2])
}

/// An offset in a parameter's buffer at which accesses change between allowed and dropped, or change sign.
#[derive(Clone, Copy)]
struct Edge {
    param: u8,
    offset: u32,
}

/// Buffer 1 ends at a guard page, and buffer 2 starts at one.
const BUFFER_EDGES: [Edge; 3] = [
    Edge {
        param: 1,
        offset: CHECKED_BYTES,
    },
    Edge {
        param: 2,
        offset: 0,
    },
    Edge {
        param: 1,
        offset: 1 << 31,
    },
];

/// Moves an access across the edge, with offsets of each shape.
fn sweep_across(edge: Edge, access: Access, count: usize, target: Target) -> Function {
    let b = Builder::new(target);
    let region = b.checked(b.param(edge.param), CHECKED_BYTES, Memory::Mutable);
    let sum = b.var(0);
    b.for_range(-270, 20, 3, |distance| {
        let start = b.add(distance, edge.offset);
        for stride in [0, 1, 4, 4 * count as u32] {
            let linear = b.add(start, b.mul(b.lane_index(), stride));
            let varying = b.smax(linear, start);
            for offset in [linear, varying] {
                b.set(sum, b.add(b.get(sum), access(&b, region, offset, count)));
            }
        }
    });
    let results = b.trusted(b.param(3), Memory::Mutable);
    b.store(results, b.mul(b.lane_index(), 4), b.get(sum));
    b.finish()
}

#[test]
fn checked_accesses_touch_nothing_outside() {
    for target in targets() {
        for access in [load_words, store_words, increment_narrow, add_atomically] {
            for count in 1..=4 {
                for edge in BUFFER_EDGES {
                    let function = sweep_across(edge, access, count, target);
                    check(&function, 0..1, "the edge of a buffer");
                }
            }
        }
    }
}

/// Loads `bytes` at multiples of `stride`, as a sampler would for two rows of pixels, at 256 scales and slopes.
/// Buffer 1 ends at a guard page, and the last offsets leave just the padding before it.
fn padded_loads(stride: u8, bytes: usize, target: Target) -> Function {
    let b = Builder::new(target);
    b.expect_rows(2);
    let texels = b.padded(b.param(1), Memory::ReadOnly, stride);
    let results = b.trusted(b.param(3), Memory::Mutable);
    let stride = u32::from(stride);
    let last_texel = (CHECKED_BYTES - PADDING as u32) / stride;
    b.for_range(0, 256, 1, |case| {
        // These are in quarters of a texel. The step between the rows may be negative.
        let step_right = b.and(case, 15);
        let step_down = b.mul(b.sub(b.shr(case, 4), 6), 23);
        let x = b.pattern(|lane| lane / 4 * 2 + lane % 2);
        let y = b.pattern(|lane| lane / 2 % 2);
        let from_origin = b.add(b.mul(x, step_right), b.mul(y, step_down));
        let origin = b.mul(case, 16 / stride);

        let texel = b.sar(b.add(from_origin, origin), 2);
        let offset = b.mul(b.sclamp(texel, 0, last_texel), stride);
        let words = match bytes {
            1 => [b.load_narrow(texels, offset, Width::Byte); 4],
            2 => [b.load_narrow(texels, offset, Width::Half); 4],
            _ => b.load_words(texels, offset, bytes / 4),
        };
        let index = b.add(b.mul(case, target.lanes), b.lane_index());
        b.store_words(results, b.shl(index, 4), &words);
    });
    b.finish()
}

#[test]
fn padded_loads_give_the_same_words_however_their_lanes_lie() {
    let strides_and_sizes = [
        (1, 1),
        (1, 2),
        (2, 2),
        (2, 4),
        (4, 4),
        (4, 8),
        (8, 8),
        (8, 16),
        (16, 16),
    ];
    for target in targets() {
        for (stride, bytes) in strides_and_sizes {
            let case = format!("{bytes} bytes at multiples of {stride}");
            check(&padded_loads(stride, bytes, target), 0..1, &case);
        }
    }
}
