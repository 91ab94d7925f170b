//! Reads compressed texels through a cache of decoded blocks, which each thread keeps for each format.
//!
//! Generated code calls [`look_up`] once for all the texels of a footprint, and passes them in scratch memory:
//!
//! ```text
//!           before the call                      after it
//! byte 0    the header
//!      64   list 0: each texel's block offset    each texel's first word
//!           list 1: its index in that block      its second word
//! ```

use std::cell::RefCell;
use std::mem::offset_of;
use std::panic::{AssertUnwindSafe, catch_unwind};

use super::block_cache::BlockCache;
use super::level::{Level, Words};
use crate::format::{self, Format};
use crate::jit::{Builder, Memory, Value};
use crate::messages::report;

#[repr(C)]
struct Header {
    format_id: u32,
    /// The length of each list.
    texels: u32,
}

/// The header is padded, so that the vectors after it are aligned.
const HEADER_BYTES: usize = 64;
const OFFSET_LIST: usize = 0;
const INDEX_LIST: usize = 1;
const LISTS: usize = 2;

/// A texel coordinate divided by the size of a block. It is exact for any coordinate in an image, and any block size.
fn block_coordinate(b: &Builder, coordinate: Value, block_size: u32) -> Value {
    const RECIPROCAL_BITS: u32 = 18;
    if block_size.is_power_of_two() {
        return b.udiv(coordinate, block_size);
    }
    let reciprocal = (1u32 << RECIPROCAL_BITS).div_ceil(block_size);
    b.shr(b.mul(coordinate, reciprocal), RECIPROCAL_BITS)
}

impl Level<'_> {
    /// The words of the decoded texel at each position.
    pub(super) fn read_compressed(&self, format: &Format, positions: &[[Value; 3]]) -> Vec<Words> {
        let b = self.view.b;
        let vector_bytes = b.lanes() as usize * size_of::<u32>();
        let vector_offset = |list: usize, position: usize| {
            HEADER_BYTES + (list * positions.len() + position) * vector_bytes
        };
        let scratch = b.scratch(vector_offset(LISTS, 0) as u32);

        let header = b.trusted(scratch, Memory::Mutable);
        let set_field = |offset: usize, word: u32| b.store(header, offset as u32, word);
        let texels = positions.len() as u32 * b.lanes();
        set_field(offset_of!(Header, format_id), format.id.into());
        set_field(offset_of!(Header, texels), texels);

        let [width, height] = format.block_extent;
        for (position, &[x, y, z]) in positions.iter().enumerate() {
            let column = block_coordinate(b, x, width);
            let row = block_coordinate(b, y, height);
            let x_in_block = b.sub(x, b.mul(column, width));
            let y_in_block = b.sub(y, b.mul(row, height));
            let index_in_block = b.add(x_in_block, b.mul(y_in_block, width));
            let block_offset = self.byte_offset([column, row, z]);
            b.write_vector(scratch, vector_offset(OFFSET_LIST, position), block_offset);
            b.write_vector(scratch, vector_offset(INDEX_LIST, position), index_in_block);
        }

        b.call(look_up, [scratch, self.view.address(0), scratch]);

        let decoded_word = |position: usize, word: usize| {
            if word < format.decoded_words() {
                b.read_vector(scratch, vector_offset(word, position), Memory::Mutable)
            } else {
                b.constant(0)
            }
        };
        (0..positions.len())
            .map(|position| std::array::from_fn(|word| decoded_word(position, word)))
            .collect()
    }
}

/// One thread's caches, by the ID of their format. Each is made when it is first needed.
struct BlockCaches(Vec<Option<BlockCache>>);

impl BlockCaches {
    fn of_format(&mut self, id: usize) -> &mut BlockCache {
        if self.0.len() <= id {
            self.0.resize_with(id + 1, || None);
        }
        self.0[id].get_or_insert_with(|| BlockCache::new(&format::all()[id]))
    }
}

/// # Safety
/// The pointers must be those that [`Level::read_compressed`] passes.
unsafe extern "C" fn look_up(scratch: *mut u8, image: *mut u8, _: *mut u8) {
    thread_local!(static CACHES: RefCell<BlockCaches> = const { RefCell::new(BlockCaches(Vec::new())) });

    // SAFETY: the scratch memory starts with the header.
    let header = unsafe { scratch.cast::<Header>().read() };
    let texels = header.texels as usize;
    // SAFETY: the header gives the length of both lists that follow it, and nothing else is using them.
    let lists = unsafe {
        std::slice::from_raw_parts_mut(scratch.add(HEADER_BYTES).cast::<u32>(), LISTS * texels)
    };
    let (offsets, indices) = lists.split_at_mut(texels);
    // SAFETY: every offset is that of a block in the image, and the padding of its layout covers 16 bytes.
    let bytes_at =
        |offset: u32| unsafe { image.add(offset as usize).cast::<u128>().read_unaligned() };

    let resolve = |caches: &mut BlockCaches| {
        let cache = caches.of_format(header.format_id as usize);
        cache.resolve(offsets, indices, bytes_at);
    };
    // A panic must not unwind into generated code.
    if catch_unwind(AssertUnwindSafe(|| CACHES.with_borrow_mut(resolve))).is_err() {
        report!(
            Error,
            "a compressed block could not be decoded, and its texels are undefined"
        );
    }
}
