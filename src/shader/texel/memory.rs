//! Loads and stores texels of any size, touching no byte outside them.

use super::{decode, encode};
use crate::format::Format;
use crate::jit::{Builder, Region, Value, Width};

/// The components of the texel at a byte offset. Out of bounds, those of a texel of zeros.
pub fn load(b: &Builder, format: &Format, from: Region, offset: Value) -> [Value; 4] {
    decode(b, format, &load_words(b, format.block_bytes, from, offset))
}

pub fn store(b: &Builder, format: &Format, to: Region, offset: Value, components: [Value; 4]) {
    store_words(
        b,
        format.block_bytes,
        to,
        offset,
        &encode(b, format, components),
    );
}

/// The pieces of the bytes that follow the last whole word: the width and the offset of each.
fn tail(bytes: u32) -> impl Iterator<Item = (Width, u32)> {
    let pieces = [(Width::Half, bytes & !3), (Width::Byte, bytes & !1)];
    pieces
        .into_iter()
        .filter(move |&(width, _)| bytes & width as u32 != 0)
}

/// At most 16 bytes, zero-extended to four words.
pub fn load_words(b: &Builder, bytes: u32, from: Region, offset: Value) -> [Value; 4] {
    let whole = bytes as usize / 4;
    let mut words = if whole > 0 {
        b.load_words(from, offset, whole)
    } else {
        [b.constant(0); 4]
    };
    for (width, at) in tail(bytes) {
        words[whole] = b.or(
            words[whole],
            b.shl(b.load_narrow(from, b.add(offset, at), width), at % 4 * 8),
        );
    }
    words
}

pub fn store_words(b: &Builder, bytes: u32, to: Region, offset: Value, words: &[Value]) {
    let whole = bytes as usize / 4;
    if whole > 0 {
        b.store_words(to, offset, &words[..whole]);
    }
    for (width, at) in tail(bytes) {
        b.store_narrow(
            to,
            b.add(offset, at),
            width,
            b.shr(words[whole], at % 4 * 8),
        );
    }
}
