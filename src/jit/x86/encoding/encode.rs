//! Turns an opcode and its operands into bytes, in the legacy, VEX or EVEX encoding.
//!
//! ```text
//! legacy:  [66|F2|F3] [REX] [0F]  \
//! VEX:     C5 .  or  C4 . .        >  opcode  ModRM  [SIB]  [displacement]  [immediate]
//! EVEX:    62 . . .               /
//! ```
//!
//! EVEX is the longest, so it is used only where the opcode or its operands need it.

use super::bit_fields::{Evex, ModRm, Mode, Rex, Sib, VectorLength, Vex};
use super::fields::{Fields, Memory, Reg, Rm, Size};
use super::opcode::{Flags, Map, MemorySize, Opcode, Prefix};

const MAX_BYTES: usize = 16;
const WORD_BYTES: u32 = 4;

/// The bytes of one instruction so far.
#[derive(Default)]
struct Buffer {
    bytes: [u8; MAX_BYTES],
    length: usize,
}

impl Buffer {
    #[inline(always)]
    fn push(&mut self, byte: u8) {
        self.extend([byte]);
    }

    #[inline(always)]
    fn extend<const N: usize>(&mut self, bytes: [u8; N]) {
        self.bytes[self.length..][..N].copy_from_slice(&bytes);
        self.length += N;
    }

    #[inline(always)]
    fn append_to(&self, out: &mut Vec<u8>) {
        // A copy of fixed size is much faster than one of the true size.
        let end = out.len() + self.length;
        out.extend_from_slice(&self.bytes);
        out.truncate(end);
    }
}

/// Appends one instruction to `out`.
pub fn encode(out: &mut Vec<u8>, opcode: Opcode, fields: &Fields) {
    let reg = opcode.digit.map_or(fields.reg, Reg);
    let mut buffer = Buffer::default();
    let displacement_scale = write_prefixes(&mut buffer, opcode, reg, fields);
    buffer.push(opcode.byte);
    match fields.rm {
        Rm::Register(rm) => write_mod_rm(&mut buffer, Mode::Register, reg, rm.low_bits()),
        Rm::Memory(memory) => write_address(&mut buffer, reg, memory, displacement_scale),
    }
    match opcode.immediate_bytes() {
        0 => {}
        1 => buffer.push(fields.imm as u8),
        _ => buffer.extend(fields.imm.to_le_bytes()),
    }
    buffer.append_to(out);
}

/// Writes all that comes before the opcode's byte. Gives the bytes that a short displacement counts in.
#[inline(always)]
fn write_prefixes(buffer: &mut Buffer, opcode: Opcode, reg: Reg, fields: &Fields) -> u32 {
    let rex = rex(opcode, reg, fields);
    if opcode.has(Flags::LEGACY) {
        write_legacy_prefixes(buffer, opcode, rex);
        return 1;
    }
    let vex = Vex {
        rex,
        map: opcode.map,
        vvvv: fields.vvvv,
        length: vector_length(fields.size),
        prefix: opcode.prefix,
    };
    if opcode.has(Flags::EVEX_ONLY) || needs_evex(reg, fields) {
        let evex = Evex {
            vex,
            high_reg: reg.bit_4(),
            high_vvvv: fields.vvvv.bit_4() || index_of(fields.rm).bit_4(),
            zeroing: fields.zeroing,
            broadcast: is_broadcast(fields.rm),
            mask: fields.mask,
        };
        buffer.extend(evex.bytes());
        return memory_bytes(opcode, &evex);
    }
    if vex.fits_two_bytes() {
        buffer.extend(vex.two_bytes());
    } else {
        buffer.extend(vex.three_bytes());
    }
    1
}

#[inline(always)]
fn write_legacy_prefixes(buffer: &mut Buffer, opcode: Opcode, rex: Rex) {
    match opcode.prefix {
        Prefix::None => {}
        Prefix::P66 => buffer.push(0x66),
        Prefix::PF3 => buffer.push(0xf3),
        Prefix::PF2 => buffer.push(0xf2),
    }
    // Without a REX prefix, byte registers 4 to 7 are the high bytes of the first four.
    if rex.is_needed() || opcode.has(Flags::BYTE_REGISTER) {
        buffer.push(rex.byte());
    }
    // The table has no legacy instruction in the three-byte maps.
    if opcode.map == Map::M0F {
        buffer.push(0x0f);
    }
}

fn rex(opcode: Opcode, reg: Reg, fields: &Fields) -> Rex {
    let (x, b) = match fields.rm {
        Rm::Register(rm) => (rm.bit_4(), rm.bit_3()),
        Rm::Memory(memory) => (
            index_of(fields.rm).bit_3(),
            memory.base.is_some_and(Reg::bit_3),
        ),
    };
    Rex {
        w: opcode.has(Flags::W) || fields.size == Size::Pointer,
        r: reg.bit_3(),
        x,
        b,
    }
}

fn vector_length(size: Size) -> VectorLength {
    match size {
        Size::Word | Size::Pointer | Size::Xmm => VectorLength::Bits128,
        Size::Ymm => VectorLength::Bits256,
        Size::Zmm => VectorLength::Bits512,
    }
}

/// Register zero if there is no index, since that sets no bit in a prefix.
fn index_of(rm: Rm) -> Reg {
    match rm {
        Rm::Memory(Memory {
            index: Some(index), ..
        }) => index.register,
        _ => Reg(0),
    }
}

fn is_broadcast(rm: Rm) -> bool {
    matches!(rm, Rm::Memory(memory) if memory.broadcast)
}

/// Whether VEX has no room for these operands.
fn needs_evex(reg: Reg, fields: &Fields) -> bool {
    let rm_or_index = match fields.rm {
        Rm::Register(rm) => rm,
        Rm::Memory(_) => index_of(fields.rm),
    };
    let has_high_register = reg.bit_4() || fields.vvvv.bit_4() || rm_or_index.bit_4();
    let is_masked = fields.mask != Reg(0);
    fields.size == Size::Zmm || has_high_register || is_masked || is_broadcast(fields.rm)
}

/// The size of the memory operand.
fn memory_bytes(opcode: Opcode, evex: &Evex) -> u32 {
    if evex.broadcast {
        return WORD_BYTES;
    }
    match opcode.memory_size {
        MemorySize::M8 => 1,
        MemorySize::M16 => 2,
        MemorySize::M32 => 4,
        MemorySize::M64 => 8,
        MemorySize::M128 => 16,
        MemorySize::Half => evex.vex.length.bytes() / 2,
        MemorySize::Full => evex.vex.length.bytes(),
    }
}

#[inline(always)]
fn write_mod_rm(buffer: &mut Buffer, mode: Mode, reg: Reg, rm: u8) {
    let reg = reg.low_bits();
    buffer.push(ModRm { mode, reg, rm }.byte());
}

/// Writes ModRM, SIB and the displacement.
#[inline(always)]
fn write_address(buffer: &mut Buffer, reg: Reg, memory: Memory, displacement_scale: u32) {
    let Some(base) = memory.base.map(Reg::low_bits) else {
        write_mod_rm(buffer, Mode::NoDisplacement, reg, ModRm::RIP_RELATIVE);
        buffer.extend(memory.disp.to_le_bytes());
        return;
    };
    let sib = match memory.index {
        Some(index) => Some(Sib {
            scale_log2: index.scale_log2,
            index: index.register.low_bits(),
            base,
        }),
        None if base == ModRm::HAS_SIB => Some(Sib {
            scale_log2: 0,
            index: Sib::NO_INDEX,
            base,
        }),
        None => None,
    };
    let write_base = |buffer: &mut Buffer, mode: Mode| match sib {
        Some(sib) => {
            write_mod_rm(buffer, mode, reg, ModRm::HAS_SIB);
            buffer.push(sib.byte());
        }
        None => write_mod_rm(buffer, mode, reg, base),
    };
    match short_displacement(memory.disp, displacement_scale) {
        Some(0) if base != ModRm::RIP_RELATIVE => write_base(buffer, Mode::NoDisplacement),
        Some(short) => {
            write_base(buffer, Mode::Displacement8);
            buffer.push(short as u8);
        }
        None => {
            write_base(buffer, Mode::Displacement32);
            buffer.extend(memory.disp.to_le_bytes());
        }
    }
}

/// The displacement as one byte that counts in `scale`, a power of two, if it can be written so.
fn short_displacement(disp: i32, scale: u32) -> Option<i8> {
    let shift = scale.trailing_zeros();
    if disp.trailing_zeros() < shift {
        return None;
    }
    i8::try_from(disp >> shift).ok()
}
