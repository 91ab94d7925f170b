//! The immediates of vector instructions that hold bit fields.

/// The rounding modes of `vroundps`, `vroundpd` and `vcvtps2ph`.
#[derive(Clone, Copy)]
pub enum Rounding {
    ToEven = 0,
    Down = 1,
    Up = 2,
    ToZero = 3,
}

impl Rounding {
    /// For `vroundps` and `vroundpd`, with the precision exception turned off.
    pub fn quiet(self) -> u32 {
        const NO_PRECISION_EXCEPTION: u32 = 1 << 3;
        self as u32 | NO_PRECISION_EXCEPTION
    }
}

/// The immediate of a shuffle within four lanes: two bits for where each comes from. `vshufps` takes the first two
/// from its first operand, and the others from its second.
pub const fn quad_order([a, b, c, d]: [u8; 4]) -> u32 {
    (a | b << 2 | c << 4 | d << 6) as u32
}

/// For `vshufps`: lanes 0 and 2 of each operand.
pub const EVEN_LANES: u32 = quad_order([0, 2, 0, 2]);
/// For `vshufps`: lanes 1 and 3 of each operand.
pub const ODD_LANES: u32 = quad_order([1, 3, 1, 3]);

/// What `vcmpps`, `vpcmpd` and `vpcmpud` test.
#[derive(Clone, Copy)]
pub struct Predicate(pub u32);

impl Predicate {
    pub const EQUAL: Self = Self(0);
    pub const LESS: Self = Self(1);
    pub const LESS_OR_EQUAL: Self = Self(2);
    // These three are true for NaN.
    pub const NOT_EQUAL: Self = Self(4);
    pub const NOT_LESS: Self = Self(5);
    pub const NOT_LESS_OR_EQUAL: Self = Self(6);
    // These two are for floats only, and are false for NaN.
    pub const GREATER_OR_EQUAL: Self = Self(13);
    pub const GREATER: Self = Self(14);

    pub fn negated(self) -> Self {
        const NEGATION_BIT: u32 = 1 << 2;
        Self(self.0 ^ NEGATION_BIT)
    }
}

/// The truth tables that give each operand of `vpternlogd` unchanged. A bitwise function of them is its own table.
pub mod truth_table {
    pub const TIED: u32 = 0b1111_0000;
    pub const VVVV: u32 = 0b1100_1100;
    pub const RM: u32 = 0b1010_1010;
}
