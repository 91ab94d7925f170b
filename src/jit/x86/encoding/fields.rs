//! The operands of an instruction, under the names of the fields that encode them.

/// A register's number within its class. The opcode says which class that is.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Reg(pub u8);

impl Reg {
    /// The part that fits in ModRM or SIB.
    pub(super) fn low_bits(self) -> u8 {
        self.0 & 0b111
    }

    /// The part that needs REX, VEX or EVEX.
    pub(super) fn bit_3(self) -> bool {
        self.0 & (1 << 3) != 0
    }

    /// The part that needs EVEX.
    pub(super) fn bit_4(self) -> bool {
        self.0 & (1 << 4) != 0
    }
}

/// The width of an operation. `Word` and `Pointer` are those of the scalar unit: 32 and 64 bits.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Size {
    #[default]
    Word,
    Pointer,
    Xmm,
    Ymm,
    Zmm,
}

impl Size {
    /// The vector of this many 32-bit lanes.
    pub fn of_lanes(lanes: u32) -> Self {
        match lanes {
            4 => Size::Xmm,
            8 => Size::Ymm,
            16 => Size::Zmm,
            _ => unreachable!("no vector has {lanes} lanes"),
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Index {
    pub register: Reg,
    pub scale_log2: u8,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Memory {
    /// Without one, the displacement counts from the next instruction, and is the last field before the immediate.
    pub base: Option<Reg>,
    pub index: Option<Index>,
    pub disp: i32,
    /// Whether one word stands for all lanes.
    pub broadcast: bool,
}

/// The operand that may be in memory.
#[derive(Clone, Copy, Debug)]
pub enum Rm {
    Register(Reg),
    Memory(Memory),
}

impl From<Reg> for Rm {
    fn from(register: Reg) -> Self {
        Rm::Register(register)
    }
}

impl Rm {
    /// `[base + disp]`.
    pub fn at(base: Reg, disp: i32) -> Self {
        Rm::Memory(Memory {
            base: Some(base),
            disp,
            ..Memory::default()
        })
    }

    /// `[base + index + disp]`.
    pub fn indexed(base: Reg, index: Reg, disp: i32) -> Self {
        Self::scaled(base, index, 1, disp)
    }

    /// `[base + index * scale + disp]`, where the scale is 1, 2, 4 or 8.
    pub fn scaled(base: Reg, index: Reg, scale: u8, disp: i32) -> Self {
        Rm::Memory(Memory {
            base: Some(base),
            index: Some(Index {
                register: index,
                scale_log2: scale.trailing_zeros() as u8,
            }),
            disp,
            broadcast: false,
        })
    }
}

/// A field that the opcode does not have is zero.
#[derive(Clone, Copy, Debug)]
pub struct Fields {
    pub size: Size,
    pub reg: Reg,
    pub vvvv: Reg,
    pub rm: Rm,
    /// The mask register that selects the lanes to write. `k0` means all.
    pub mask: Reg,
    /// Whether the other lanes become zero, and do not keep what they had.
    pub zeroing: bool,
    pub imm: i32,
}

impl Fields {
    pub fn new(size: Size, reg: Reg, rm: impl Into<Rm>) -> Self {
        Self {
            size,
            reg,
            vvvv: Reg::default(),
            rm: rm.into(),
            mask: Reg::default(),
            zeroing: false,
            imm: 0,
        }
    }

    /// For an opcode whose `reg` field is a digit.
    pub fn rm_only(size: Size, rm: impl Into<Rm>) -> Self {
        Self::new(size, Reg::default(), rm)
    }

    pub fn vvvv(self, vvvv: Reg) -> Self {
        Self { vvvv, ..self }
    }

    pub fn mask(self, mask: Reg) -> Self {
        Self { mask, ..self }
    }

    pub fn imm(self, imm: i32) -> Self {
        Self { imm, ..self }
    }
}
