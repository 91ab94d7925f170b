//! Loads and stores texels of any size, touching no byte outside them.

use super::decode::decode;
use super::encode::encode;
use crate::format::Format;
use crate::jit::{Builder, Region, Value, Width};

/// The components of the texel at a byte offset. Out of bounds, those of a texel of zeros.
pub fn load(b: &Builder, format: &Format, from: Region, offset: Value) -> [Value; 4] {
    decode(b, format, &load_words(b, format.block_bytes, from, offset))
}

pub fn store(b: &Builder, format: &Format, to: Region, offset: Value, components: [Value; 4]) {
    let words = encode(b, format, components);
    store_words(b, format.block_bytes, to, offset, &words);
}

/// Some of the bytes that follow a texel's last whole word.
struct Piece {
    width: Width,
    /// In bytes, from the start of the texel.
    offset: u32,
}

impl Piece {
    /// Its lowest bit in its word.
    fn shift(&self) -> u32 {
        self.offset % 4 * 8
    }
}

/// What is left of `bytes` after the whole words: a half, a byte, both or nothing.
fn tail(bytes: u32) -> impl Iterator<Item = Piece> {
    let half = (bytes % 4 >= 2).then_some(Piece {
        width: Width::Half,
        offset: bytes / 4 * 4,
    });
    let byte = (bytes % 2 == 1).then_some(Piece {
        width: Width::Byte,
        offset: bytes / 2 * 2,
    });
    half.into_iter().chain(byte)
}

/// At most 16 bytes, zero-extended to four words.
pub fn load_words(b: &Builder, bytes: u32, from: Region, offset: Value) -> [Value; 4] {
    let whole_words = bytes as usize / 4;
    let mut words = if whole_words > 0 {
        b.load_words(from, offset, whole_words)
    } else {
        [b.constant(0); 4]
    };
    for piece in tail(bytes) {
        let bits = b.load_narrow(from, b.add(offset, piece.offset), piece.width);
        words[whole_words] = b.or(words[whole_words], b.shl(bits, piece.shift()));
    }
    words
}

fn store_words(b: &Builder, bytes: u32, to: Region, offset: Value, words: &[Value]) {
    let whole_words = bytes as usize / 4;
    if whole_words > 0 {
        b.store_words(to, offset, &words[..whole_words]);
    }
    for piece in tail(bytes) {
        let at = b.add(offset, piece.offset);
        let bits = b.shr(words[whole_words], piece.shift());
        b.store_narrow(to, at, piece.width, bits);
    }
}
