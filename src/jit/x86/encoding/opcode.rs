//! What the table says about one instruction.

/// The mandatory prefix. The values are those of the `pp` field of VEX and EVEX.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Prefix {
    None = 0,
    P66 = 1,
    PF3 = 2,
    PF2 = 3,
}

/// The opcode map, named for its escape bytes. The values are those of the `mm` field of VEX and EVEX.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Map {
    OneByte = 0,
    M0F = 1,
    M0F38 = 2,
    M0F3A = 3,
}

/// The size of the memory operand, by which EVEX scales a short displacement. Fixed sizes are named in bits.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum MemorySize {
    M8,
    M16,
    M32,
    M64,
    M128,
    /// Half of the instruction's vector.
    Half,
    Full,
}

/// A set of facts about an opcode.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Flags(u16);

impl Flags {
    pub const NONE: Self = Self(0);
    /// It is encoded without VEX or EVEX.
    pub const LEGACY: Self = Self(1);
    pub const EVEX_ONLY: Self = Self(1 << 1);
    /// Its `W` bit is always set.
    pub const W: Self = Self(1 << 2);
    pub const IMM8: Self = Self(1 << 3);
    pub const IMM32: Self = Self(1 << 4);
    /// It works on 32-bit elements, so EVEX can mask it by lane and broadcast its memory operand.
    pub const WORDS: Self = Self(1 << 5);
    /// Its sources may swap, with no change even to which NaN comes out.
    pub const COMMUTES: Self = Self(1 << 6);
    pub const NO_MEMORY: Self = Self(1 << 7);
    /// Only its EVEX form takes a memory operand.
    pub const EVEX_MEMORY: Self = Self(1 << 8);
    /// Its destination is the `r/m` operand.
    pub const REVERSED: Self = Self(1 << 9);
    /// It names a byte register.
    pub const BYTE_REGISTER: Self = Self(1 << 10);
    /// It is the 231 form of a fused multiply-add, and may be exchanged for the other two.
    pub const FUSED: Self = Self(1 << 11);
    /// The top four bits of its immediate name a fourth register.
    pub const IS4: Self = Self(1 << 12);
    /// Its memory operand has a vector for an index.
    pub const VSIB: Self = Self(1 << 13);
    /// It has an operand in `vvvv`.
    pub const VVVV: Self = Self(1 << 14);
    /// It works on mask registers, with a length of 256 bits if it has two sources.
    pub const MASKS: Self = Self(1 << 15);

    pub const fn union(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Opcode {
    pub prefix: Prefix,
    pub map: Map,
    pub byte: u8,
    /// What extends the opcode in the `reg` field.
    pub digit: Option<u8>,
    pub memory_size: MemorySize,
    pub flags: Flags,
}

impl Opcode {
    pub fn has(self, flag: Flags) -> bool {
        self.flags.0 & flag.0 != 0
    }

    pub fn without(self, flag: Flags) -> Self {
        Self {
            flags: Flags(self.flags.0 & !flag.0),
            ..self
        }
    }

    pub fn immediate_bytes(self) -> u8 {
        if self.has(Flags::IMM32) {
            4
        } else if self.has(Flags::IMM8) {
            1
        } else {
            0
        }
    }

    /// Of a fused multiply-add, the form that computes `vvvv * reg + r/m`.
    pub fn form_213(self) -> Self {
        Self {
            byte: self.byte - 0x10,
            ..self
        }
    }

    /// Of a fused multiply-add, the form that computes `reg * r/m + vvvv`.
    pub fn form_132(self) -> Self {
        Self {
            byte: self.byte - 0x20,
            ..self
        }
    }
}
