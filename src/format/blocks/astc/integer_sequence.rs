//! "Integer Sequence Encoding" in the specification.
//!
//! A value is some plain low bits, perhaps under one digit in base 3 (a *trit*) or base 5 (a *quint*). Five trits are
//! packed into 8 bits and three quints into 7, and those bits are spread between the plain ones of their group:
//!
//! ```text
//! | T7 | m4 | T6 T5 | m3 | T4 | m2 | T3 T2 | m1 | T1 T0 | m0 |     five values m, with the trits T
//! ```

use self::Packing::{Bits, Quint, Trit};
use crate::format::blocks::bits::{bit, bits, field};

/// How each value of a sequence is stored, with the number of its plain bits.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Packing {
    Bits(u32),
    Trit(u32),
    Quint(u32),
}

/// From 2 values up to 256.
#[rustfmt::skip]
pub const PACKINGS: [Packing; 21] = [
    Bits(1),            Trit(0),
    Bits(2), Quint(0),  Trit(1),
    Bits(3), Quint(1),  Trit(2),
    Bits(4), Quint(2),  Trit(3),
    Bits(5), Quint(3),  Trit(4),
    Bits(6), Quint(4),  Trit(5),
    Bits(7), Quint(5),  Trit(6),
    Bits(8),
];

/// Weights have the first ranges: this many of low precision, and as many of high.
const RANGES_PER_PRECISION: usize = 6;
pub const WEIGHT_RANGES: usize = 2 * RANGES_PER_PRECISION;
/// Endpoints need at least six values.
const FIRST_ENDPOINT_RANGE: usize = 4;

/// How many of a group's packed bits follow each of its values.
const TRIT_GROUP: [u32; 5] = [2, 2, 1, 2, 1];
const QUINT_GROUP: [u32; 3] = [3, 2, 2];

/// The set of values that a sequence can hold: an index of [`PACKINGS`].
#[derive(Clone, Copy)]
pub struct Range(usize);

impl Range {
    /// `r` is the block mode's R, from 2 to 7.
    pub fn low_precision_weights(r: u32) -> Self {
        Self(r as usize - 2)
    }

    pub fn high_precision_weights(r: u32) -> Self {
        Self(r as usize - 2 + RANGES_PER_PRECISION)
    }

    /// The finest range in which `count` endpoint values fit into `available_bits`.
    pub fn for_endpoints(count: u32, available_bits: u32) -> Option<Self> {
        (FIRST_ENDPOINT_RANGE..PACKINGS.len())
            .rev()
            .map(Self)
            .find(|range| range.sequence_bits(count) <= available_bits)
    }

    pub fn index(self) -> usize {
        self.0
    }

    /// The length of a sequence of `count` values.
    pub fn sequence_bits(self, count: u32) -> u32 {
        match PACKINGS[self.0] {
            Bits(plain) => count * plain,
            Trit(plain) => count * plain + (8 * count).div_ceil(5),
            Quint(plain) => count * plain + (7 * count).div_ceil(3),
        }
    }

    /// Reads `values` from the low bits of `sequence`, each through `table`.
    pub fn read(self, sequence: u128, table: &[u8; 256], values: &mut [u8]) {
        // A last group that is not full reads zeros for the rest of its bits.
        let length = self.sequence_bits(values.len() as u32);
        let mut reader = BitReader(sequence & ((1 << length) - 1));
        match PACKINGS[self.0] {
            Bits(plain) => {
                for value in values {
                    *value = table[reader.take(plain) as usize];
                }
            }
            Trit(plain) => reader.read_groups(plain, TRIT_GROUP, unpack_trits, table, values),
            Quint(plain) => reader.read_groups(plain, QUINT_GROUP, unpack_quints, table, values),
        }
    }
}

/// Bits that are read from the lowest up.
struct BitReader(u128);

impl BitReader {
    fn take(&mut self, count: u32) -> u32 {
        let value = bits(self.0, 0, count);
        self.0 >>= count;
        value
    }

    /// Reads values that have a digit above `plain_bits` bits, in groups of `N`.
    fn read_groups<const N: usize>(
        &mut self,
        plain_bits: u32,
        layout: [u32; N],
        unpack_digits: impl Fn(u32) -> [u32; N],
        table: &[u8; 256],
        values: &mut [u8],
    ) {
        for group in values.chunks_mut(N) {
            let mut low_parts = [0; N];
            let mut packed = 0;
            let mut packed_bits = 0;
            for (low_part, count) in low_parts.iter_mut().zip(layout) {
                *low_part = self.take(plain_bits);
                packed |= self.take(count) << packed_bits;
                packed_bits += count;
            }
            let digits = unpack_digits(packed);
            for (index, value) in group.iter_mut().enumerate() {
                *value = table[(digits[index] << plain_bits | low_parts[index]) as usize];
            }
        }
    }
}

/// The specification's procedure, with its names: `t` is the packed bits, and `c` those that hold the first three.
fn unpack_trits(t: u32) -> [u32; 5] {
    let (c, [t3, t4]) = if field(4, 2).get(t) == 0b111 {
        (field(7, 5).get(t) << 2 | field(1, 0).get(t), [2, 2])
    } else if field(6, 5).get(t) == 0b11 {
        (field(4, 0).get(t), [bit(7).get(t), 2])
    } else {
        (field(4, 0).get(t), [field(6, 5).get(t), bit(7).get(t)])
    };
    let [t0, t1, t2] = if field(1, 0).get(c) == 0b11 {
        [field(3, 2).get(c).min(2), bit(4).get(c), 2]
    } else if field(3, 2).get(c) == 0b11 {
        [field(1, 0).get(c), 2, 2]
    } else {
        [field(1, 0).get(c), field(3, 2).get(c), bit(4).get(c)]
    };
    [t0, t1, t2, t3, t4]
}

/// Likewise: `q` is the packed bits, and `c` those that hold the first two quints.
fn unpack_quints(q: u32) -> [u32; 3] {
    let top = field(6, 5).get(q);
    let (c, q2) = if field(2, 1).get(q) != 0b11 {
        (field(4, 0).get(q), top)
    } else if top != 0 {
        let c = field(4, 3).get(q) << 3 | (top ^ 0b11) << 1 | bit(0).get(q);
        (c, 4)
    } else if bit(0).is_set(q) {
        return [4, 4, 4];
    } else {
        return [4, 4, field(4, 3).get(q)];
    };
    if field(2, 0).get(c) == 0b101 {
        [field(4, 3).get(c), 4, q2]
    } else {
        [field(2, 0).get(c), field(4, 3).get(c), q2]
    }
}
