//! Collects instructions in sections, and resolves their labels.
//!
//! Every label follows a jump, so there are many jumps to tidy up, and that is done as they come:
//! - A jump is held back until the next label of its section is known, and is left out if it leads there.
//! - A label that only a jump follows becomes an alias of that jump's target, so jumps to jumps go straight on.
//!
//! Every jump has a 32-bit displacement, so no code ever moves within its section.

use crate::ids::Table;
use crate::jit::regalloc::lir::{Label, LabelKind, Section};
use crate::jit::x86::encoding::{Condition, Fields, Memory, Opcode, Reg, Rm, Size, encode};

/// Of the first instruction: a cache line.
const ENTRY_ALIGNMENT: usize = 64;
/// Sections start at this too, so that a loop which is aligned in its section is aligned in the image.
const LOOP_ALIGNMENT: usize = 32;

const INT3: u8 = 0xcc;
const JMP_REL32: u8 = 0xe9;
/// The first of the family of conditional jumps.
const JO_REL32: [u8; 2] = [0x0f, 0x80];
const REL32_BYTES: usize = 4;

/// A point in the code.
#[derive(Clone, Copy)]
struct Location {
    section: Section,
    offset: u32,
}

#[derive(Clone, Copy)]
enum Binding {
    Unbound,
    At(Location),
    AliasOf(Label),
}

#[derive(Clone, Copy)]
enum Referent {
    Pool(i32),
    /// Code that is in the image already.
    Image(u32),
    Label(Label),
}

/// A 32-bit field that counts from the end of its instruction, to be filled in once the sections are laid out.
struct Fixup {
    instruction_end: Location,
    /// The bytes of the instruction that come after the field.
    immediate_bytes: u8,
    referent: Referent,
}

#[derive(Default)]
struct SectionCode {
    bytes: Vec<u8>,
    /// The jump that ends it so far, which is not written until the next label is known.
    pending_jump: Option<Label>,
}

/// The label that was bound last, which is in the current section.
#[derive(Clone, Copy)]
struct LatestLabel {
    label: Label,
    offset: u32,
    /// Whether the code before it falls through to it.
    is_fallen_into: bool,
}

pub struct Assembler {
    sections: Table<Section, SectionCode>,
    current: Section,
    labels: Table<Label, Binding>,
    latest_label: Option<LatestLabel>,
    fixups: Vec<Fixup>,
}

impl Assembler {
    /// The first `taken_labels` are the LIR's. `capacity` is a guess at the bytes of the main section.
    pub fn new(taken_labels: usize, capacity: usize) -> Self {
        let main = SectionCode {
            bytes: Vec::with_capacity(capacity),
            pending_jump: None,
        };
        Self {
            sections: vec![main].into(),
            current: Section::MAIN,
            labels: vec![Binding::Unbound; taken_labels].into(),
            latest_label: None,
            fixups: Vec::new(),
        }
    }

    pub fn section(&self) -> Section {
        self.current
    }

    fn code(&mut self) -> &mut Vec<u8> {
        &mut self.sections[self.current].bytes
    }

    fn here(&self) -> Location {
        Location {
            section: self.current,
            offset: self.sections[self.current].bytes.len() as u32,
        }
    }

    pub fn bytes(&mut self, bytes: &[u8]) {
        self.code().extend_from_slice(bytes);
    }

    /// A memory operand with no base lies in the pool.
    #[inline]
    pub fn emit(&mut self, opcode: Opcode, fields: Fields) {
        encode(self.code(), opcode, &fields);
        if let Rm::Memory(memory) = fields.rm
            && memory.base.is_none()
        {
            self.add_fixup(Referent::Pool(memory.disp), opcode.immediate_bytes());
        }
    }

    /// An instruction whose memory operand is at a label.
    pub fn emit_at_label(&mut self, opcode: Opcode, size: Size, reg: Reg, label: Label) {
        let fields = Fields::new(size, reg, Rm::Memory(Memory::default()));
        encode(self.code(), opcode, &fields);
        self.add_fixup(Referent::Label(label), opcode.immediate_bytes());
    }

    /// Makes the instruction that was just written refer to something.
    fn add_fixup(&mut self, referent: Referent, immediate_bytes: u8) {
        self.fixups.push(Fixup {
            instruction_end: self.here(),
            immediate_bytes,
            referent,
        });
    }

    pub fn new_label(&mut self) -> Label {
        self.labels.push_and_get_key(Binding::Unbound)
    }

    /// Continues at the end of a section, with a label. It follows a jump.
    pub fn bind(&mut self, label: Label, kind: LabelKind, section: Section) {
        while self.sections.next_key() <= section {
            self.sections.push(SectionCode::default());
        }
        self.current = section;

        let pending_jump = self.sections[section].pending_jump;
        let is_fallen_into = pending_jump.is_some_and(|target| self.resolve(target) == label);
        if is_fallen_into {
            self.sections[section].pending_jump = None;
        } else {
            self.write_pending_jump();
        }
        if kind == LabelKind::LoopHeader {
            self.align_with_nops(LOOP_ALIGNMENT);
        }

        let location = self.here();
        self.labels[label] = Binding::At(location);
        self.latest_label = Some(LatestLabel {
            label,
            offset: location.offset,
            is_fallen_into,
        });
    }

    /// Binds a label that the code before it falls through to.
    pub fn fall_into(&mut self, label: Label) {
        self.jump(label);
        self.bind(label, LabelKind::Plain, self.current);
    }

    fn align_with_nops(&mut self, alignment: usize) {
        let length = self.code().len();
        let mut gap = length.next_multiple_of(alignment) - length;
        while gap > 0 {
            let nop = nop_within(gap);
            self.bytes(nop);
            gap -= nop.len();
        }
    }

    /// The label that jumps to this one end at.
    fn resolve(&mut self, label: Label) -> Label {
        let mut last = label;
        while let Binding::AliasOf(next) = self.labels[last] {
            last = next;
        }
        if last != label {
            self.labels[label] = Binding::AliasOf(last);
        }
        last
    }

    pub fn jump(&mut self, target: Label) {
        let target = self.resolve(target);
        // An empty endless loop keeps its label, which cannot be an alias of itself.
        if let Some(latest) = self.latest_label
            && latest.offset == self.here().offset
            && latest.label != target
        {
            self.labels[latest.label] = Binding::AliasOf(target);
            self.latest_label = None;
            if !latest.is_fallen_into {
                return; // Nothing reaches this jump any more.
            }
        }
        self.sections[self.current].pending_jump = Some(target);
    }

    /// Writes the jump that ends the current section, if there is one.
    pub fn write_pending_jump(&mut self) {
        if let Some(target) = self.sections[self.current].pending_jump.take() {
            self.bytes(&[JMP_REL32]);
            self.displacement_to(target);
        }
    }

    /// Jumps to another function, which starts at this offset in the image.
    pub fn jump_in_image(&mut self, entry: u32) {
        self.bytes(&[JMP_REL32]);
        self.bytes(&[0; REL32_BYTES]);
        self.add_fixup(Referent::Image(entry), 0);
    }

    pub fn branch(&mut self, condition: Condition, target: Label) {
        let [escape, first] = JO_REL32;
        self.bytes(&[escape, first + condition.code()]);
        self.displacement_to(target);
    }

    fn displacement_to(&mut self, target: Label) {
        self.bytes(&[0; REL32_BYTES]);
        self.add_fixup(Referent::Label(target), 0);
    }

    /// Appends the code to `image`, which holds the pool at `pool_start`, and says where it starts.
    pub fn finish(mut self, image: &mut Vec<u8>, pool_start: u32) -> u32 {
        let starts = self.lay_out_sections(image);
        let in_image = |location: Location| starts[location.section] + location.offset;
        for fixup in std::mem::take(&mut self.fixups) {
            let target = match fixup.referent {
                Referent::Pool(offset) => offset.wrapping_add_unsigned(pool_start),
                Referent::Image(offset) => offset as i32,
                Referent::Label(label) => in_image(self.location_of(label)) as i32,
            };
            let instruction_end = in_image(fixup.instruction_end);
            let distance = target.wrapping_sub(instruction_end as i32);
            let field = instruction_end as usize - usize::from(fixup.immediate_bytes) - REL32_BYTES;
            image[field..][..REL32_BYTES].copy_from_slice(&distance.to_le_bytes());
        }
        starts[Section::MAIN]
    }

    /// Gives where each section starts in the image.
    fn lay_out_sections(&mut self, image: &mut Vec<u8>) -> Table<Section, u32> {
        let mut starts = Table::new();
        for section in self.sections.keys() {
            self.current = section;
            self.write_pending_jump();
            let alignment = if section == Section::MAIN {
                ENTRY_ALIGNMENT
            } else {
                LOOP_ALIGNMENT
            };
            image.resize(image.len().next_multiple_of(alignment), INT3);
            starts.push(image.len() as u32);
            image.extend_from_slice(self.code());
        }
        starts
    }

    fn location_of(&mut self, label: Label) -> Location {
        let label = self.resolve(label);
        match self.labels[label] {
            Binding::At(location) => location,
            Binding::Unbound | Binding::AliasOf(_) => {
                unreachable!("a label that is jumped to is bound")
            }
        }
    }
}

/// An instruction that does nothing, and has at most this many bytes.
fn nop_within(bytes: usize) -> &'static [u8] {
    match bytes {
        1 => &[0x90],
        2 => &[0x66, 0x90],
        3 => &[0x66, 0x66, 0x90],
        4..8 => &[0x0f, 0x1f, 0x40, 0],
        8 => &[0x0f, 0x1f, 0x84, 0, 0, 0, 0, 0],
        9 => &[0x66, 0x0f, 0x1f, 0x84, 0, 0, 0, 0, 0],
        10 => &[0x66, 0x66, 0x0f, 0x1f, 0x84, 0, 0, 0, 0, 0],
        _ => &[0x66, 0x66, 0x66, 0x0f, 0x1f, 0x84, 0, 0, 0, 0, 0],
    }
}
