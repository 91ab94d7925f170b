//! The bytes of an instruction that are packed from fields. Each is drawn with its highest bit on the left, and `~`
//! marks a field that is stored inverted.

use super::fields::Reg;
use super::opcode::{Map, Prefix};

fn bit(is_set: bool, position: u8) -> u8 {
    u8::from(is_set) << position
}

/// What the `r/m` field of ModRM is.
#[derive(Clone, Copy)]
pub enum Mode {
    NoDisplacement = 0b00,
    Displacement8 = 0b01,
    Displacement32 = 0b10,
    Register = 0b11,
}

/// `[mode:2 reg:3 rm:3]`
pub struct ModRm {
    pub mode: Mode,
    pub reg: u8,
    pub rm: u8,
}

impl ModRm {
    /// The `rm` that says that a SIB byte follows. It would have meant `rsp` or `r12`.
    pub const HAS_SIB: u8 = 0b100;
    /// The `rm` that, with [`Mode::NoDisplacement`], counts 32 bits from the next instruction. It would have meant
    /// `rbp` or `r13`.
    pub const RIP_RELATIVE: u8 = 0b101;

    pub fn byte(self) -> u8 {
        (self.mode as u8) << 6 | self.reg << 3 | self.rm
    }
}

/// `[scale:2 index:3 base:3]`
pub struct Sib {
    pub scale_log2: u8,
    pub index: u8,
    pub base: u8,
}

impl Sib {
    pub const NO_INDEX: u8 = 0b100;

    pub fn byte(self) -> u8 {
        self.scale_log2 << 6 | self.index << 3 | self.base
    }
}

/// `[0100 W R X B]`. VEX and EVEX hold the same four bits.
#[derive(Clone, Copy)]
pub struct Rex {
    /// A 64-bit operand, or part of the opcode.
    pub w: bool,
    /// Bit 3 of `reg`.
    pub r: bool,
    /// Bit 3 of the index. In EVEX, it is also bit 4 of a register in `r/m`.
    pub x: bool,
    /// Bit 3 of the base, or of a register in `r/m`.
    pub b: bool,
}

impl Rex {
    pub fn is_needed(self) -> bool {
        self.w || self.r || self.x || self.b
    }

    pub fn byte(self) -> u8 {
        0b0100 << 4 | bit(self.w, 3) | bit(self.r, 2) | bit(self.x, 1) | bit(self.b, 0)
    }

    /// `[~R ~X ~B 00000]`
    fn inverted_rxb(self) -> u8 {
        bit(!self.r, 7) | bit(!self.x, 6) | bit(!self.b, 5)
    }
}

/// The `L` field of VEX, and `L'L` of EVEX.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum VectorLength {
    Bits128 = 0,
    Bits256 = 1,
    Bits512 = 2,
}

impl VectorLength {
    pub fn bytes(self) -> u32 {
        16 << self as u32
    }
}

pub struct Vex {
    pub rex: Rex,
    pub map: Map,
    pub vvvv: Reg,
    pub length: VectorLength,
    pub prefix: Prefix,
}

impl Vex {
    pub fn fits_two_bytes(&self) -> bool {
        self.map == Map::M0F && !self.rex.w && !self.rex.x && !self.rex.b
    }

    /// `C5 [~R ~vvvv:4 L pp:2]`
    pub fn two_bytes(&self) -> [u8; 2] {
        [0xc5, bit(!self.rex.r, 7) | self.vvvv_length_prefix()]
    }

    /// `C4 [~R ~X ~B map:5] [W ~vvvv:4 L pp:2]`
    pub fn three_bytes(&self) -> [u8; 3] {
        [
            0xc4,
            self.rex.inverted_rxb() | self.map as u8,
            bit(self.rex.w, 7) | self.vvvv_length_prefix(),
        ]
    }

    fn vvvv_length_prefix(&self) -> u8 {
        inverted_vvvv(self.vvvv) | (self.length as u8) << 2 | self.prefix as u8
    }
}

/// `[0 ~vvvv:4 000]`
fn inverted_vvvv(vvvv: Reg) -> u8 {
    (!vvvv.0 & 0b1111) << 3
}

/// The fields of VEX, and those that EVEX adds.
pub struct Evex {
    pub vex: Vex,
    /// `R'`: bit 4 of `reg`.
    pub high_reg: bool,
    /// `V'`: bit 4 of `vvvv`, or of a vector index.
    pub high_vvvv: bool,
    pub zeroing: bool,
    pub broadcast: bool,
    pub mask: Reg,
}

impl Evex {
    /// `62 [~R ~X ~B ~R' 00 map:2] [W ~vvvv:4 1 pp:2] [z L'L:2 b ~V' mask:3]`
    pub fn bytes(&self) -> [u8; 4] {
        let vex = &self.vex;
        let p0 = vex.rex.inverted_rxb() | bit(!self.high_reg, 4) | vex.map as u8;
        let p1 = bit(vex.rex.w, 7) | inverted_vvvv(vex.vvvv) | bit(true, 2) | vex.prefix as u8;
        let p2 = bit(self.zeroing, 7)
            | (vex.length as u8) << 5
            | bit(self.broadcast, 4)
            | bit(!self.high_vvvv, 3)
            | self.mask.0;
        [0x62, p0, p1, p2]
    }
}
