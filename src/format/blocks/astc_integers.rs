//! ASTC's integer sequence encoding, and the widening of its values.

use std::sync::LazyLock;

use super::{bits, replicate};

/// The values of a sequence: a digit in base 1, 3 or 5, above some plain bits.
#[derive(Clone, Copy)]
pub struct Range(pub usize);

#[rustfmt::skip]
const RANGES: [(u32, u32); 21] = [
    (1, 1), (3, 0), (1, 2), (5, 0), (3, 1), (1, 3), (5, 1), (3, 2), (1, 4), (5, 2), (3, 3), (1, 5), (5, 3), (3, 4),
    (1, 6), (5, 4), (3, 5), (1, 7), (5, 5), (3, 6), (1, 8),
];
const WEIGHT_RANGES: usize = 12;
const FIRST_COLOR_RANGE: usize = 4;

/// By base and bits: the digit's factor, and where the plain bits go. `b` is bit 1, `c` bit 2 and so on.
type Spreads = [((u32, u32), u32, &'static str)];

#[rustfmt::skip]
const COLOR_SPREADS: &Spreads = &[
    ((3, 1), 204, ""), ((3, 2), 93, "b000b0bb0"), ((3, 3), 44, "cb000cbcb"), ((3, 4), 22, "dcb000dcb"),
    ((3, 5), 11, "edcb000ed"), ((3, 6), 5, "fedcb000f"), ((5, 1), 113, ""), ((5, 2), 54, "b0000bb00"),
    ((5, 3), 26, "cb0000cbc"), ((5, 4), 13, "dcb0000dc"), ((5, 5), 6, "edcb0000e"),
];
const WEIGHT_SPREADS: &Spreads = &[
    ((3, 1), 50, ""),
    ((3, 2), 23, "b000b0b"),
    ((3, 3), 11, "cb000cb"),
    ((5, 1), 28, ""),
    ((5, 2), 13, "b0000b0"),
];

fn trits(packed: u32) -> [u32; 5] {
    let t = |first, count| bits(packed, first, count);
    let (low, [t3, t4]) = match (t(2, 3), t(5, 2)) {
        (7, _) => (t(5, 3) << 2 | t(0, 2), [2, 2]),
        (_, 3) => (t(0, 5), [t(7, 1), 2]),
        (_, t3) => (t(0, 5), [t3, t(7, 1)]),
    };
    match (bits(low, 0, 2), bits(low, 2, 2), low >> 4) {
        (3, middle, top) => [middle.min(2), top, 2, t3, t4],
        (t0, 3, _) => [t0, 2, 2, t3, t4],
        (t0, t1, t2) => [t0, t1, t2, t3, t4],
    }
}

fn quints(packed: u32) -> [u32; 5] {
    let q = |first, count| bits(packed, first, count);
    let (low, q2) = match (q(1, 2), q(5, 2)) {
        (3, 0) => return [4, 4, if q(0, 1) == 1 { 4 } else { q(3, 2) }, 0, 0],
        (3, top) => (q(3, 2) << 3 | (top ^ 3) << 1 | q(0, 1), 4),
        (_, top) => (q(0, 5), top),
    };
    if low & 7 == 5 {
        [low >> 3, 4, q2, 0, 0]
    } else {
        [low & 7, low >> 3, q2, 0, 0]
    }
}

/// Widens a value of a range to `width` bits.
fn widen((base, plain): (u32, u32), value: u32, width: u32, spreads: &Spreads) -> u32 {
    let Some(&(_, factor, pattern)) = spreads.iter().find(|spread| spread.0 == (base, plain))
    else {
        // A lone digit is spaced evenly, with a half rounded up.
        let largest = (1 << width) - 1;
        return if base == 1 {
            replicate(value, plain, width)
        } else {
            (value * largest + base / 2) / (base - 1)
        };
    };
    let bit = |letter: u8| {
        letter
            .checked_sub(b'a')
            .map_or(0, |index| value >> index & 1)
    };
    let spread = pattern
        .bytes()
        .fold(0, |spread, letter| spread << 1 | bit(letter));
    let flip = (value & 1) * ((2 << width) - 1);
    (flip & 1 << (width - 1)) | (((value >> plain) * factor + spread) ^ flip) >> 2
}

impl Range {
    /// The finest range in which `count` colour values fit into `available` bits.
    pub fn for_colors(count: u32, available: u32) -> Option<Self> {
        (FIRST_COLOR_RANGE..RANGES.len())
            .rev()
            .map(Range)
            .find(|range| range.bits(count) <= available)
    }

    pub fn bits(self, count: u32) -> u32 {
        match RANGES[self.0] {
            (3, plain) => count * plain + (8 * count).div_ceil(5),
            (5, plain) => count * plain + (7 * count).div_ceil(3),
            (_, plain) => count * plain,
        }
    }

    /// Reads `values` from the low bits of `stream`, each through `table`.
    fn read(self, stream: u128, table: &[u8; 256], values: &mut [u8]) {
        let (base, plain) = RANGES[self.0];
        let mut stream = stream & ((1 << self.bits(values.len() as u32)) - 1);
        let mut take = |count: u32| {
            let value = bits(stream, 0, count);
            stream >>= count;
            value
        };
        let shares: &[u32] = match base {
            3 => &[2, 2, 1, 2, 1],
            5 => &[3, 2, 2],
            _ => return values.fill_with(|| table[take(plain) as usize]),
        };
        for group in values.chunks_mut(shares.len()) {
            let (mut low, mut packed, mut used) = ([0; 5], 0, 0);
            for (low, &share) in low.iter_mut().zip(shares) {
                *low = take(plain);
                packed |= take(share) << used;
                used += share;
            }
            let digits = if base == 3 {
                trits(packed)
            } else {
                quints(packed)
            };
            for ((value, low), digit) in group.iter_mut().zip(low).zip(digits) {
                *value = table[(digit << plain | low) as usize];
            }
        }
    }

    /// From 0 to 255.
    pub fn read_colors(self, stream: u128, values: &mut [u8]) {
        static TABLES: LazyLock<[[u8; 256]; RANGES.len()]> = LazyLock::new(|| {
            RANGES.map(|range| {
                std::array::from_fn(|n| widen(range, n as u32, 8, COLOR_SPREADS) as u8)
            })
        });
        self.read(stream, &TABLES[self.0], values);
    }

    /// From 0 to 64.
    pub fn read_weights(self, stream: u128, values: &mut [u8]) {
        static TABLES: LazyLock<[[u8; 256]; WEIGHT_RANGES]> = LazyLock::new(|| {
            let weight =
                |range: usize, value: usize| widen(RANGES[range], value as u32, 6, WEIGHT_SPREADS);
            std::array::from_fn(|range| {
                std::array::from_fn(|n| (weight(range, n) + u32::from(weight(range, n) > 32)) as u8)
            })
        });
        self.read(stream, &TABLES[self.0], values);
    }
}
