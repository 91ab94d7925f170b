//! Encodes every row of the table with many operands, and has an independent disassembler read them back.

use iced_x86::{Decoder, DecoderOptions, Instruction, OpKind, Register};

use super::fields::Index;
use super::{Fields, Flags, Memory, Opcode, Reg, Rm, Size, encode, opcodes as op};

const CASES: u8 = 64;
const DISPLACEMENTS: [i32; 8] = [0, 4, -64, 127, 128, 8128, 8192, -3];

/// A row of the table.
struct Row {
    name: &'static str,
    opcode: Opcode,
}

impl Row {
    fn has(&self, flag: Flags) -> bool {
        self.opcode.has(flag)
    }

    fn is_vector(&self) -> bool {
        self.name.starts_with('V')
    }

    /// Whether its EVEX form writes a mask register.
    fn gives_mask(&self) -> bool {
        (self.is_vector() && self.name.contains("CMP")) || self.name.starts_with("VPTEST")
    }

    /// The sizes that it may have, and that the back end may use it at.
    fn sizes(&self) -> &'static [Size] {
        if self.has(Flags::MASKS) && self.has(Flags::VVVV) {
            &[Size::Ymm]
        } else if self.has(Flags::MASKS) {
            &[Size::Xmm]
        } else if self.has(Flags::VSIB) {
            // Under VEX, a gather has its mask in a vector, which the table does not describe.
            &[Size::Zmm]
        } else if matches!(self.name, "VPMOVSXBD" | "VPCMPEQD" | "VPCMPGTD") {
            &[Size::Xmm, Size::Ymm]
        } else if self.is_vector() {
            &[Size::Xmm, Size::Ymm, Size::Zmm]
        } else {
            &[Size::Word, Size::Pointer]
        }
    }

    fn register_count(&self) -> u8 {
        if self.has(Flags::MASKS) {
            8
        } else if self.has(Flags::WORDS) && !self.name.contains("CMP") {
            32
        } else {
            16
        }
    }

    /// The nth set of operands. Each field runs through its values at a pace of its own.
    fn operands(&self, size: Size, n: u8) -> Fields {
        let count = self.register_count();
        let reg = Reg((n * 3 + 1) % if self.gives_mask() { 8 } else { count });
        let rm = if n.is_multiple_of(2) && !self.has(Flags::NO_MEMORY) {
            Rm::Memory(self.memory_operand(size, n))
        } else {
            Rm::Register(Reg((n / 2 + 3) % count))
        };
        let mut fields = Fields::new(size, reg, rm).imm(i32::from(n) << 2);
        if self.has(Flags::VVVV) {
            fields.vvvv = Reg(n / 2 % count);
        }
        if size == Size::Zmm && (self.has(Flags::WORDS) || self.has(Flags::VSIB)) {
            fields.mask = Reg(1 + n % 7);
            fields.zeroing = self.has(Flags::WORDS) && !self.gives_mask() && n.is_multiple_of(3);
        }
        fields
    }

    fn memory_operand(&self, size: Size, n: u8) -> Memory {
        let index = Index {
            register: Reg(5 + n % 11),
            scale_log2: n % 4,
        };
        Memory {
            base: Some(Reg(n / 4)),
            index: (n.is_multiple_of(3) || self.has(Flags::VSIB)).then_some(index),
            disp: DISPLACEMENTS[usize::from(n / 2) % DISPLACEMENTS.len()],
            broadcast: size == Size::Zmm && self.has(Flags::WORDS) && n.is_multiple_of(5),
        }
    }

    /// Whether the disassembler's name for an instruction is the table's, or its EVEX or predicated spelling.
    fn names(&self, instruction: &Instruction) -> bool {
        let found = format!("{:?}", instruction.mnemonic())
            .to_uppercase()
            .replace("VRNDSCALE", "VROUND");
        let stem = self.name.split('_').next().unwrap();
        found == stem || (self.name.ends_with("_QUAD") && found.starts_with(stem))
    }

    /// The registers that the decoder must find, in Intel's order: those of the fields that the opcode has.
    fn expected_registers(&self, fields: &Fields) -> Vec<Reg> {
        let reg = self.opcode.digit.is_none().then_some(fields.reg);
        let vvvv = self.has(Flags::VVVV).then_some(fields.vvvv);
        let rm = match fields.rm {
            Rm::Register(rm) => Some(rm),
            Rm::Memory(_) => None,
        };
        let fourth = self.has(Flags::IS4).then_some(Reg(fields.imm as u8 >> 4));
        let order = match self.opcode {
            op::SHLX | op::SHRX | op::SARX => [reg, rm, vvvv, fourth],
            _ if self.has(Flags::REVERSED) => [rm, vvvv, reg, fourth],
            _ => [reg, vvvv, rm, fourth],
        };
        order.into_iter().flatten().collect()
    }

    /// Says whether the combination exists. If it does, it must decode to what was asked for.
    fn round_trips(&self, fields: &Fields) -> bool {
        let mut bytes = Vec::new();
        encode(&mut bytes, self.opcode, fields);
        let found = Decoder::new(64, &bytes, DecoderOptions::NONE).decode();
        if !self.names(&found) {
            return false;
        }
        let case = format!("{} {fields:?} gave {found}", self.name);
        assert_eq!(found.len(), bytes.len(), "{case}");
        assert_eq!(registers(&found), self.expected_registers(fields), "{case}");
        assert_eq!(number(found.op_mask()), fields.mask, "{case}");
        assert_eq!(found.zeroing_masking(), fields.zeroing, "{case}");
        if let Rm::Memory(memory) = fields.rm {
            let index = memory.index.map_or(Reg(0), |index| index.register);
            let scale = memory.index.map_or(1, |index| 1 << index.scale_log2);
            assert_eq!(Some(number(found.memory_base())), memory.base, "{case}");
            assert_eq!(found.memory_displacement32() as i32, memory.disp, "{case}");
            assert_eq!(number(found.memory_index()), index, "{case}");
            assert_eq!(found.memory_index_scale(), scale, "{case}");
            assert_eq!(found.is_broadcast(), memory.broadcast, "{case}");
        }
        true
    }
}

/// A register's number within its class, which is zero for none.
fn number(register: Register) -> Reg {
    use Register::{AH, AL, AX, EAX, K0, RAX, XMM0, YMM0, ZMM0};
    let first = [K0, ZMM0, YMM0, XMM0, RAX, EAX, AX, AH, AL]
        .into_iter()
        .find(|&first| first <= register);
    Reg(first.map_or(0, |first| register as u8 - first as u8))
}

fn registers(instruction: &Instruction) -> Vec<Reg> {
    (0..instruction.op_count())
        .filter(|&n| instruction.op_kind(n) == OpKind::Register)
        .map(|n| number(instruction.op_register(n)))
        .collect()
}

#[test]
fn every_opcode_decodes_to_its_name_and_operands() {
    for &(name, opcode) in op::ALL {
        let row = Row { name, opcode };
        let mut valid = 0;
        for &size in row.sizes() {
            for n in 0..CASES {
                if row.round_trips(&row.operands(size, n)) {
                    valid += 1;
                }
            }
        }
        assert!(valid >= 24, "{name} decoded only {valid} times");
    }
}
