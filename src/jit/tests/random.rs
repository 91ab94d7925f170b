//! Seeded random numbers.

/// Integers and floats at the edges of what the operations do.
pub const EDGES: [u32; 28] = [
    0,
    1,
    2,
    31,
    32,
    0x80,
    0xff,
    0x7fff,
    0x8000,
    0xffff,
    0x80_0000,   // The smallest normal float.
    0x3f00_0000, // 0.5
    0x3f80_0000, // 1.0
    0x3fc0_0000, // 1.5
    0x4020_0000, // 2.5
    0x477f_f000, // 65520.0, the first to round to an infinite half.
    0x4f00_0000, // 2^31
    0x4f80_0000, // 2^32
    0x7f80_0000, // Infinity.
    0x7fc0_0001, // A quiet NaN with a payload.
    0x7fff_ffff,
    0x8000_0000,
    0x8000_8000,
    0xbf00_0000, // -0.5
    0xbf80_0000, // -1.0
    0xcf00_0000, // -2^31
    0xff80_0000, // Minus infinity.
    0xffff_ffff,
];

/// SplitMix64's sequence and multipliers. It gives the high word, and skips the last shift.
pub struct Random(u64);

impl Random {
    pub fn new(seed: u64) -> Self {
        Self(seed)
    }

    pub fn bits(&mut self) -> u32 {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mixed = (self.0 ^ self.0 >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        ((mixed ^ mixed >> 27).wrapping_mul(0x94d0_49bb_1331_11eb) >> 32) as u32
    }

    pub fn below(&mut self, end: u32) -> u32 {
        self.bits() % end
    }

    pub fn one_in(&mut self, odds: u32) -> bool {
        self.below(odds) == 0
    }

    pub fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.below(choices.len() as u32) as usize]
    }

    /// An edge value, a small integer, a float of ordinary size, or any bits.
    pub fn word(&mut self) -> u32 {
        match self.below(4) {
            0 => self.pick(&EDGES),
            1 => self.below(20),
            2 => ((self.below(4000) as f32 - 2000.0) / 16.0).to_bits(),
            _ => self.bits(),
        }
    }
}
