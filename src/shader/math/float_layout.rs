//! The fields of IEEE 754 floats.

/// The word of a float that holds its sign and its exponent. For a double, that is the high word.
#[derive(Clone, Copy)]
pub struct FloatLayout {
    pub sign: u32,
    /// The exponent's lowest bit. Those below it are the mantissa's.
    pub exponent_shift: u32,
    pub bias: u32,
}

pub const HALF: FloatLayout = FloatLayout {
    sign: 1 << 15,
    exponent_shift: 10,
    bias: 15,
};

pub const SINGLE: FloatLayout = FloatLayout {
    sign: 1 << 31,
    exponent_shift: 23,
    bias: 127,
};

pub const DOUBLE: FloatLayout = FloatLayout {
    sign: 1 << 31,
    exponent_shift: 20,
    bias: 1023,
};

impl FloatLayout {
    pub const fn mantissa_mask(self) -> u32 {
        (1 << self.exponent_shift) - 1
    }

    /// This is also the word of infinity.
    pub const fn exponent_mask(self) -> u32 {
        (self.sign - 1) & !self.mantissa_mask()
    }
}
