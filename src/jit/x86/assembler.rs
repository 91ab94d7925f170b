//! Collects instructions in sections, and resolves their labels. Jumps to the next instruction are left out, and
//! jumps to jumps go straight on.

use super::encode::{Fields, Memory, Rm, encode, immediate_bytes};
use super::opcodes::Opcode;
use crate::jit::regalloc::lir::Label;

const LOOP_ALIGNMENT: usize = 32;
const TRAP: u8 = 0xcc;

/// A condition code. The lowest bit negates it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Condition(u8);

impl Condition {
    pub const BELOW: Self = Self(2);
    pub const EQUAL: Self = Self(4);
    pub const NOT_EQUAL: Self = Self(5);
    pub const BELOW_OR_EQUAL: Self = Self(6);
    pub const ABOVE: Self = Self(7);
    pub const LESS: Self = Self(12);
    pub const LESS_OR_EQUAL: Self = Self(14);
    pub const GREATER: Self = Self(15);

    pub fn negated(self) -> Self {
        Self(self.0 ^ 1)
    }

    /// The member of a family of opcodes that has this condition.
    pub fn of(self, first: Opcode) -> Opcode {
        first.plus(self.0 as i8)
    }
}

#[derive(Clone, Copy)]
enum Target {
    Code { section: u32, offset: u32 },
    Pool(i32),
    Label(Label),
}

/// A 32-bit field that counts from the end of its instruction.
struct Fixup {
    section: u32,
    /// The end of the field, and the bytes of the instruction after it.
    end: u32,
    trailing: u8,
    target: Target,
}

#[derive(Default)]
struct Section {
    bytes: Vec<u8>,
    /// The jump that ends it so far, which is not written until the next label is known.
    exit: Option<Label>,
}

pub struct Assembler {
    sections: Vec<Section>,
    current: u32,
    labels: Vec<Target>,
    fixups: Vec<Fixup>,
    /// The labels bound most recently, all at one offset, and whether code falls through to them.
    fresh: Vec<Label>,
    fresh_at: usize,
    falls_in: bool,
}

impl Assembler {
    /// `labels` are taken already.
    pub fn new(labels: usize, capacity: usize) -> Self {
        let sections = vec![Section {
            bytes: Vec::with_capacity(capacity),
            exit: None,
        }];
        let labels = vec![Target::Pool(0); labels];
        Self {
            sections,
            current: 0,
            labels,
            fixups: Vec::new(),
            fresh: Vec::new(),
            fresh_at: 0,
            falls_in: true,
        }
    }

    fn code(&mut self) -> &mut Vec<u8> {
        &mut self.sections[self.current as usize].bytes
    }

    pub fn section(&self) -> u32 {
        self.current
    }

    pub fn bytes(&mut self, bytes: &[u8]) {
        self.code().extend_from_slice(bytes);
    }

    fn refer(&mut self, target: Target, trailing: u8) {
        let end = self.code().len() as u32 - u32::from(trailing);
        self.fixups.push(Fixup {
            section: self.current,
            end,
            trailing,
            target,
        });
    }

    /// A memory operand with no base lies in the pool.
    pub fn put(&mut self, code: Opcode, fields: &Fields) {
        encode(self.code(), code, fields);
        if let Rm::Memory(Memory {
            base: None, disp, ..
        }) = fields.rm
        {
            self.refer(Target::Pool(disp), immediate_bytes(code));
        }
    }

    /// An instruction whose memory operand is at a label.
    pub fn put_at_label(&mut self, code: Opcode, fields: Fields, label: Label) {
        encode(
            self.code(),
            code,
            &Fields {
                rm: Rm::Memory(Memory::default()),
                ..fields
            },
        );
        self.refer(Target::Label(label), immediate_bytes(code));
    }

    pub fn new_label(&mut self) -> Label {
        self.labels.push(Target::Pool(0));
        Label(self.labels.len() as u32 - 1)
    }

    /// Writes the jump that ends the section, if there is one.
    pub fn flush_exit(&mut self) {
        if let Some(label) = self.sections[self.current as usize].exit.take() {
            self.bytes(&[0xe9, 0, 0, 0, 0]);
            self.refer(Target::Label(label), 0);
        }
    }

    /// Follows a jump.
    pub fn bind(&mut self, label: Label, section: u32, aligned: bool) {
        self.sections.resize_with(
            self.sections.len().max(section as usize + 1),
            Section::default,
        );
        self.current = section;
        let exit = self.sections[section as usize].exit;
        self.falls_in = exit.is_some_and(|exit| self.resolve(exit) == label);
        self.sections[section as usize].exit = exit.filter(|_| !self.falls_in);
        self.flush_exit();
        if aligned {
            let length = self.code().len();
            self.pad(length.next_multiple_of(LOOP_ALIGNMENT) - length);
        }
        self.fresh_at = self.code().len();
        self.fresh.clear();
        self.fresh.push(label);
        self.labels[label.index()] = Target::Code {
            section,
            offset: self.fresh_at as u32,
        };
    }

    /// Binds a label that the code before it falls through to.
    pub fn mark(&mut self, label: Label) {
        self.jump(label);
        self.bind(label, self.current, false);
    }

    fn pad(&mut self, mut bytes: usize) {
        const LONG_NOP: [u8; 11] = [0x66, 0x66, 0x66, 0x0f, 0x1f, 0x84, 0, 0, 0, 0, 0];
        while bytes > 0 {
            let nop: &[u8] = match bytes {
                8.. => &LONG_NOP[LONG_NOP.len().saturating_sub(bytes)..],
                4.. => &[0x0f, 0x1f, 0x40, 0],
                _ => &[0x66, 0x66, 0x90][3 - bytes..],
            };
            self.bytes(nop);
            bytes -= nop.len();
        }
    }

    /// The label that jumps to this one end at.
    fn resolve(&mut self, label: Label) -> Label {
        let mut last = label;
        while let Target::Label(next) = self.labels[last.index()] {
            last = next;
        }
        if last != label {
            self.labels[label.index()] = Target::Label(last);
        }
        last
    }

    pub fn jump(&mut self, label: Label) {
        let label = self.resolve(label);
        if self.fresh_at == self.code().len()
            && !self.fresh.is_empty()
            && !self.fresh.contains(&label)
        {
            self.fresh
                .drain(..)
                .for_each(|fresh| self.labels[fresh.index()] = Target::Label(label));
            if !self.falls_in {
                return;
            }
        }
        self.sections[self.current as usize].exit = Some(label);
    }

    pub fn branch(&mut self, condition: Condition, label: Label) {
        self.bytes(&[0x0f, 0x80 | condition.0, 0, 0, 0, 0]);
        self.refer(Target::Label(label), 0);
    }

    /// Appends the code to the pool, and says where it starts.
    pub fn finish(mut self, image: &mut Vec<u8>) -> usize {
        let mut starts = Vec::new();
        for section in 0..self.sections.len() {
            self.current = section as u32;
            self.flush_exit();
            image.resize(
                image
                    .len()
                    .next_multiple_of(if section == 0 { 64 } else { LOOP_ALIGNMENT }),
                TRAP,
            );
            starts.push(image.len() as i32);
            image.extend_from_slice(self.code());
        }
        for Fixup {
            section,
            end,
            trailing,
            mut target,
        } in std::mem::take(&mut self.fixups)
        {
            if let Target::Label(label) = target {
                let label = self.resolve(label);
                target = self.labels[label.index()];
            }
            let position = match target {
                Target::Code { section, offset } => starts[section as usize] + offset as i32,
                Target::Pool(offset) => offset,
                Target::Label(_) => unreachable!("the label was resolved"),
            };
            let end = starts[section as usize] + end as i32;
            let distance = position.wrapping_sub(end + i32::from(trailing));
            image[end as usize - 4..end as usize].copy_from_slice(&distance.to_le_bytes());
        }
        starts[0] as usize
    }
}
