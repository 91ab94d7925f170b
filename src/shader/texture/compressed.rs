//! Reads compressed texels through a cache of decoded blocks, which each thread keeps for each format.

use std::cell::RefCell;
use std::panic::{AssertUnwindSafe, catch_unwind};

use super::block_cache::BlockCache;
use super::level::{Level, Words};
use crate::format::{self, Format};
use crate::jit::{Builder, Memory, Value};
use crate::messages::report;

/// The header holds the format's index and the number of texels.
const HEADER_BYTES: usize = 64;

/// Exact for any index in an image, and any block size.
fn divide(b: &Builder, index: Value, divisor: u32) -> Value {
    const SHIFT: u32 = 18;
    if divisor.is_power_of_two() {
        b.udiv(index, divisor)
    } else {
        b.shr(b.mul(index, (1u32 << SHIFT).div_ceil(divisor)), SHIFT)
    }
}

/// The scratch memory holds each texel's block offset, then each one's index in its block. The first and the
/// second word of each decoded texel replace them.
pub fn read(level: &Level<'_>, format: &Format, positions: &[[Value; 3]]) -> Vec<Words> {
    let (b, [width, height]) = (level.view.b, format.block_extent);
    let slot = |half: usize, index: usize| {
        HEADER_BYTES + (half * positions.len() + index) * b.lanes() as usize * 4
    };
    let scratch = b.scratch(slot(2, 0) as u32);
    let header = b.trusted(scratch, Memory::Mutable);
    b.store(header, 0, u32::from(format.id));
    b.store(header, 4, positions.len() as u32 * b.lanes());
    for (index, &[x, y, z]) in positions.iter().enumerate() {
        let (column, row) = (divide(b, x, width), divide(b, y, height));
        let within = b.add(
            b.sub(x, b.mul(column, width)),
            b.mul(b.sub(y, b.mul(row, height)), width),
        );
        b.write_vector(scratch, slot(0, index), level.offset([column, row, z]));
        b.write_vector(scratch, slot(1, index), within);
    }
    b.call(look_up, [scratch, level.view.address(0), scratch]);
    let word = |half: usize, index: usize| match half < format.decoded_words() {
        true => b.read_vector(scratch, slot(half, index), Memory::Mutable),
        false => b.constant(0),
    };
    (0..positions.len())
        .map(|index| std::array::from_fn(|half| word(half, index)))
        .collect()
}

/// # Safety
/// The pointers must be those that [`read`] passes.
unsafe extern "C" fn look_up(scratch: *mut u8, image: *mut u8, _: *mut u8) {
    thread_local!(static CACHES: RefCell<Vec<Option<BlockCache>>> = const { RefCell::new(Vec::new()) });

    // SAFETY: the header gives the length of both lists that follow it, and nothing else is using them.
    let (id, (offsets, indices)) = unsafe {
        let [id, count] = scratch.cast::<[u32; 2]>().read().map(|word| word as usize);
        (
            id,
            std::slice::from_raw_parts_mut(scratch.add(HEADER_BYTES).cast::<u32>(), 2 * count)
                .split_at_mut(count),
        )
    };
    // SAFETY: every offset is that of a block in the image, and the padding of its layout covers 16 bytes.
    let bytes_at =
        |offset: u32| unsafe { image.add(offset as usize).cast::<u128>().read_unaligned() };
    let resolve = |caches: &mut Vec<Option<BlockCache>>| {
        caches.resize_with(caches.len().max(id + 1), || None);
        caches[id]
            .get_or_insert_with(|| BlockCache::new(&format::all()[id]))
            .resolve(offsets, indices, bytes_at);
    };
    if catch_unwind(AssertUnwindSafe(|| CACHES.with_borrow_mut(resolve))).is_err() {
        report!(
            Error,
            "a compressed block could not be decoded, and its texels are undefined"
        );
    }
}
