//! Turns an opcode and its operands into bytes, in the legacy, VEX or EVEX encoding.

use super::opcodes::{self as op, Opcode};

/// The width of an operation. `Word` and `Pointer` are those of the scalar unit.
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
    fn length(self) -> u8 {
        (self as u8).saturating_sub(Size::Xmm as u8)
    }
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Memory {
    /// Without one, the displacement counts from the next instruction, and is the last field before the immediate.
    pub base: Option<u8>,
    /// A register, and the logarithm of its scale.
    pub index: Option<(u8, u8)>,
    pub disp: i32,
    pub broadcast: bool,
}

#[derive(Clone, Copy, Debug)]
pub enum Rm {
    Register(u8),
    Memory(Memory),
}

impl Default for Rm {
    fn default() -> Self {
        Rm::Register(0)
    }
}

impl Rm {
    pub fn at(base: u8, disp: i32) -> Self {
        Rm::Memory(Memory {
            base: Some(base),
            disp,
            ..Memory::default()
        })
    }

    pub fn indexed(base: u8, index: u8, shift: u8, disp: i32) -> Self {
        Rm::Memory(Memory {
            base: Some(base),
            index: Some((index, shift)),
            disp,
            broadcast: false,
        })
    }
}

/// Registers are numbered within their class.
#[derive(Clone, Copy, Debug, Default)]
pub struct Fields {
    pub size: Size,
    pub reg: u8,
    pub v: u8,
    pub rm: Rm,
    /// Zero for none.
    pub mask: u8,
    pub zeroing: bool,
    pub imm: i32,
}

const MAX_BYTES: usize = 16;

struct Bytes {
    bytes: [u8; MAX_BYTES],
    length: usize,
}

impl Bytes {
    #[inline(always)]
    fn add<const N: usize>(&mut self, bytes: [u8; N]) {
        self.bytes[self.length..][..N].copy_from_slice(&bytes);
        self.length += N;
    }
}

pub fn immediate_bytes(code: Opcode) -> u8 {
    u8::from(code.has(op::IMM8)) + 4 * u8::from(code.has(op::IMM32))
}

pub fn encode(out: &mut Vec<u8>, code: Opcode, fields: &Fields) {
    let bit = |register: u8, n: u8| register >> n & 1;
    let reg = code.digit.unwrap_or(fields.reg);
    let (b, index, broadcast) = match fields.rm {
        Rm::Register(rm) => (bit(rm, 3), rm >> 1 & 8, false),
        Rm::Memory(at) => (
            bit(at.base.unwrap_or(0), 3),
            at.index.map_or(0, |(index, _)| index),
            at.broadcast,
        ),
    };
    let (w, length) = (
        u8::from(code.has(op::W) || fields.size == Size::Pointer),
        fields.size.length(),
    );
    let rxb = bit(reg, 3) << 2 | bit(index, 3) << 1 | b;
    let high = (reg | fields.v | index) >= 16 || matches!(fields.rm, Rm::Register(16..));
    let evex = length == 2 || high || broadcast || fields.mask != 0 || code.has(op::EVEX_ONLY);
    let tail = w << 7 | (!fields.v & 15) << 3 | code.prefix;
    let mut bytes = Bytes {
        bytes: [0; MAX_BYTES],
        length: 0,
    };
    if code.has(op::LEGACY) {
        if code.prefix != 0 {
            bytes.add([[0x66, 0xf3, 0xf2][usize::from(code.prefix) - 1]]);
        }
        // Without a REX prefix, byte registers 4 to 7 are the high bytes of the first four.
        if w | rxb != 0 || code.has(op::BYTE) {
            bytes.add([0x40 | w << 3 | rxb]);
        }
        if code.map == 1 {
            bytes.add([0x0f]);
        }
    } else if evex {
        let last =
            u8::from(fields.zeroing) << 7 | length << 5 | u8::from(broadcast) << 4 | fields.mask;
        let first = (rxb << 1 | bit(reg, 4)) << 4 ^ 0xf0 | code.map;
        bytes.add([
            0x62,
            first,
            tail | 4,
            last | (bit(fields.v | index, 4) ^ 1) << 3,
        ]);
    } else if code.map == 1 && w == 0 && rxb & 3 == 0 {
        bytes.add([0xc5, (bit(reg, 3) ^ 1) << 7 | tail | length << 2]);
    } else {
        bytes.add([0xc4, (rxb ^ 7) << 5 | code.map, tail | length << 2]);
    }
    match fields.rm {
        Rm::Register(rm) => bytes.add([code.byte, 0xc0 | (reg & 7) << 3 | rm & 7]),
        Rm::Memory(memory) => {
            let unit = match code.unit {
                _ if !evex => 1,
                _ if broadcast => 4,
                op::FULL => 16 << length,
                op::HALF => 8 << length,
                unit => unit,
            };
            bytes.add([code.byte]);
            address(&mut bytes, (reg & 7) << 3, memory, unit.trailing_zeros());
        }
    }
    match immediate_bytes(code) {
        0 => {}
        1 => bytes.add([fields.imm as u8]),
        _ => bytes.add(fields.imm.to_le_bytes()),
    }
    // A copy of fixed size is much faster than one of the true size.
    let end = out.len() + bytes.length;
    out.extend_from_slice(&bytes.bytes);
    out.truncate(end);
}

#[inline(always)]
fn address(
    bytes: &mut Bytes,
    reg: u8,
    Memory {
        base, index, disp, ..
    }: Memory,
    unit_shift: u32,
) {
    const HAS_SIB: u8 = 4;
    const NO_BASE: u8 = 5;
    let Some(base) = base.map(|base| base & 7) else {
        bytes.add([reg | NO_BASE]);
        return bytes.add(disp.to_le_bytes());
    };
    let short = i8::try_from(disp >> unit_shift)
        .ok()
        .filter(|_| disp.trailing_zeros() >= unit_shift);
    let mode = match short {
        Some(0) if base != NO_BASE => 0,
        Some(_) => 0x40,
        None => 0x80,
    };
    match index {
        Some((index, shift)) => {
            bytes.add([mode | reg | HAS_SIB, shift << 6 | (index & 7) << 3 | base])
        }
        None if base == HAS_SIB => bytes.add([mode | reg | HAS_SIB, HAS_SIB << 3 | base]),
        None => bytes.add([mode | reg | base]),
    }
    match short {
        _ if mode == 0 => {}
        Some(short) => bytes.add([short as u8]),
        None => bytes.add(disp.to_le_bytes()),
    }
}

#[cfg(test)]
mod tests {
    use iced_x86::{Decoder, DecoderOptions, Instruction, OpKind, Register};

    use super::{Fields, Memory, Opcode, Rm, Size, encode, op};

    /// Whether the disassembler's name for an instruction is the table's, or its EVEX or predicated spelling.
    fn is_named(instruction: &Instruction, name: &str) -> bool {
        let found = format!("{:?}", instruction.mnemonic())
            .to_uppercase()
            .replace("VRNDSCALE", "VROUND");
        let stem = name.split('_').next().unwrap();
        found == stem || name.ends_with("_QUAD") && found.starts_with(stem)
    }

    /// A register's number within its class, which is zero for none.
    fn number(register: Register) -> usize {
        use Register::{AH, AL, AX, EAX, K0, RAX, XMM0, YMM0, ZMM0};
        let first = [K0, ZMM0, YMM0, XMM0, RAX, EAX, AX, AH, AL]
            .into_iter()
            .find(|&first| first <= register);
        first.map_or(0, |first| register as usize - first as usize)
    }

    /// The registers that the decoder must find: those of the fields that the opcode has.
    fn registers(code: Opcode, fields: &Fields) -> Vec<usize> {
        let rm = if let Rm::Register(rm) = fields.rm {
            Some(rm)
        } else {
            None
        };
        let (reg, v) = (
            code.digit.is_none().then_some(fields.reg),
            code.has(op::V).then_some(fields.v),
        );
        let order = match code {
            op::SHLX | op::SHRX | op::SARX => [reg, rm, v],
            _ if code.has(op::REVERSED) => [rm, v, reg],
            _ => [reg, v, rm],
        };
        let fourth = code.has(op::FOURTH).then_some(fields.imm as u8 >> 4);
        order
            .into_iter()
            .chain([fourth])
            .flatten()
            .map(usize::from)
            .collect()
    }

    /// Says whether the combination exists. If it does, it must decode to what was asked for.
    fn round_trips(name: &str, code: Opcode, fields: &Fields) -> bool {
        let mut bytes = Vec::new();
        encode(&mut bytes, code, fields);
        let found = Decoder::new(64, &bytes, DecoderOptions::NONE).decode();
        if !is_named(&found, name) {
            return false;
        }
        let case = format!("{name} {fields:?} gave {found}");
        assert_eq!(found.len(), bytes.len(), "{case}");
        let is_register = |&n: &u32| found.op_kind(n) == OpKind::Register;
        let named: Vec<_> = (0..found.op_count())
            .filter(is_register)
            .map(|n| number(found.op_register(n)))
            .collect();
        assert_eq!(named, registers(code, fields), "{case}");
        assert_eq!(
            (number(found.op_mask()), found.zeroing_masking()),
            (fields.mask.into(), fields.zeroing),
            "{case}"
        );
        if let Rm::Memory(Memory {
            base: Some(base),
            index,
            disp,
            broadcast,
        }) = fields.rm
        {
            assert_eq!(
                (
                    number(found.memory_base()),
                    found.memory_displacement32() as i32
                ),
                (base.into(), disp),
                "{case}"
            );
            let (index, shift) = index.unwrap_or_default();
            assert_eq!(
                (number(found.memory_index()), found.memory_index_scale()),
                (index.into(), 1 << shift),
                "{case}"
            );
            assert_eq!(found.is_broadcast(), broadcast, "{case}");
        }
        true
    }

    #[test]
    fn every_opcode_decodes_to_its_name_and_operands() {
        for &(name, code) in op::ALL {
            let is_vector = name.starts_with('V');
            let sizes: &[Size] = match () {
                () if code.has(op::MASKS) => &[if code.has(op::V) {
                    Size::Ymm
                } else {
                    Size::Xmm
                }],
                () if is_vector => &[Size::Xmm, Size::Ymm, Size::Zmm],
                () => &[Size::Word, Size::Pointer],
            };
            let count = if code.has(op::MASKS) {
                8
            } else {
                16 << u8::from(code.has(op::WORDS) && !name.contains("CMP"))
            };
            let mut valid = 0;
            for (&size, n) in sizes
                .iter()
                .flat_map(|size| (0..64u8).map(move |n| (size, n)))
            {
                let evex = size == Size::Zmm;
                if evex && (name == "VPMOVSXBD" || name == "VPCMPEQD" || name == "VPCMPGTD") {
                    continue;
                }
                let to_mask = name.contains("CMP") && is_vector || name.starts_with("VPTEST");
                let disp = [0, 4, -64, 127, 128, 8128, 8192, -3][usize::from(n / 2 % 8)];
                let index = (n % 3 == 0 || code.has(op::VSIB)).then_some((5 + n % 11, n % 4));
                let broadcast = evex && code.has(op::WORDS) && n % 5 == 0;
                let memory = Rm::Memory(Memory {
                    base: Some(n / 4),
                    index,
                    disp,
                    broadcast,
                });
                let gathers_by_vector = code.has(op::VSIB) && !evex;
                let fields = Fields {
                    size,
                    reg: (n * 3 + 1) % if to_mask { 8 } else { count },
                    v: if code.has(op::V) { n / 2 % count } else { 0 },
                    rm: if n % 2 == 0 && !code.has(op::NO_MEMORY) {
                        memory
                    } else {
                        Rm::Register((n / 2 + 3) % count)
                    },
                    mask: if evex && code.has(op::WORDS | op::VSIB) {
                        1 + n % 7
                    } else {
                        0
                    },
                    zeroing: evex && code.has(op::WORDS) && !to_mask && n % 3 == 0,
                    imm: i32::from(n) << 2,
                };
                valid += u32::from(!gathers_by_vector && round_trips(name, code, &fields));
            }
            assert!(valid >= 24, "{name} decoded only {valid} times");
        }
    }
}
