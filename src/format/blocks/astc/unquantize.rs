//! "Endpoint Unquantization" and "Weight Unquantization" in the specification, as a table for each range.

use std::sync::LazyLock;

use super::integer_sequence::Packing::{self, Bits, Quint, Trit};
use super::integer_sequence::{PACKINGS, Range, WEIGHT_RANGES};
use crate::format::blocks::bits::replicate;

/// By the stored value: its digit above its plain bits.
type Table = [u8; 256];

/// The specification's parameters for a range that has both a digit and plain bits.
struct Parameters {
    packing: Packing,
    /// Where the plain bits go. The letter `b` is bit 1, `c` is bit 2, and so on.
    b: &'static str,
    /// The digit's factor.
    c: u32,
}

#[rustfmt::skip]
const ENDPOINT_PARAMETERS: &[Parameters] = &[
    Parameters { packing: Trit(1),  b: "000000000", c: 204 },
    Parameters { packing: Trit(2),  b: "b000b0bb0", c: 93 },
    Parameters { packing: Trit(3),  b: "cb000cbcb", c: 44 },
    Parameters { packing: Trit(4),  b: "dcb000dcb", c: 22 },
    Parameters { packing: Trit(5),  b: "edcb000ed", c: 11 },
    Parameters { packing: Trit(6),  b: "fedcb000f", c: 5 },
    Parameters { packing: Quint(1), b: "000000000", c: 113 },
    Parameters { packing: Quint(2), b: "b0000bb00", c: 54 },
    Parameters { packing: Quint(3), b: "cb0000cbc", c: 26 },
    Parameters { packing: Quint(4), b: "dcb0000dc", c: 13 },
    Parameters { packing: Quint(5), b: "edcb0000e", c: 6 },
];

#[rustfmt::skip]
const WEIGHT_PARAMETERS: &[Parameters] = &[
    Parameters { packing: Trit(1),  b: "0000000", c: 50 },
    Parameters { packing: Trit(2),  b: "b000b0b", c: 23 },
    Parameters { packing: Trit(3),  b: "cb000cb", c: 11 },
    Parameters { packing: Quint(1), b: "0000000", c: 28 },
    Parameters { packing: Quint(2), b: "b0000b0", c: 13 },
];

/// Its entries are from 0 to 255.
pub fn endpoint_table(range: Range) -> &'static Table {
    static TABLES: LazyLock<[Table; PACKINGS.len()]> =
        LazyLock::new(|| tabulate(|packing, value| widen(packing, value, 8, ENDPOINT_PARAMETERS)));
    &TABLES[range.index()]
}

/// Its entries are from 0 to 64.
pub fn weight_table(range: Range) -> &'static Table {
    static TABLES: LazyLock<[Table; WEIGHT_RANGES]> = LazyLock::new(|| {
        tabulate(|packing, value| {
            // The upper half moves up by one, so that the greatest weight is 64 and not 63.
            let weight = widen(packing, value, 6, WEIGHT_PARAMETERS);
            if weight > 32 { weight + 1 } else { weight }
        })
    });
    &TABLES[range.index()]
}

/// The tables of the first `N` ranges.
fn tabulate<const N: usize>(entry: impl Fn(Packing, u32) -> u32) -> [Table; N] {
    std::array::from_fn(|range| {
        std::array::from_fn(|value| entry(PACKINGS[range], value as u32) as u8)
    })
}

/// Widens a stored value to `width` bits.
fn widen(packing: Packing, value: u32, width: u32, table: &[Parameters]) -> u32 {
    // A lone digit is spaced evenly, with a half rounded up.
    let space_evenly = |base: u32| (value * ((1 << width) - 1) + base / 2) / (base - 1);
    let plain_bits = match packing {
        Bits(count) => return replicate(value, count, width),
        Trit(0) => return space_evenly(3),
        Quint(0) => return space_evenly(5),
        Trit(count) | Quint(count) => count,
    };
    let parameters = table
        .iter()
        .find(|parameters| parameters.packing == packing)
        .expect("the table covers every range that is tabulated");

    // The lowest bit mirrors the result within its range. The specification's A is that bit, repeated.
    let a = if value & 1 == 0 { 0 } else { (2 << width) - 1 };
    let b = spread_bits(value, parameters.b);
    let digit = value >> plain_bits;
    let mirrored = (digit * parameters.c + b) ^ a;
    let top_bit = a & (1 << (width - 1));
    top_bit | (mirrored >> 2)
}

/// The number that a pattern such as `cb000cb` spells with the bits of `value`.
fn spread_bits(value: u32, pattern: &str) -> u32 {
    let mut spread = 0;
    for letter in pattern.bytes() {
        spread <<= 1;
        if letter != b'0' {
            spread |= (value >> (letter - b'a')) & 1;
        }
    }
    spread
}
