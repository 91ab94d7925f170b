//! Each test is a few lines of LIR, and the code that the allocator makes of them for a mock machine.
//!
//! | LIR | Meaning |
//! | --- | --- |
//! | `a = load` | An instruction with a result. |
//! | `c = add a, b` | `a` is tied, `b` may be in memory, and the two commute. `sub` is the same, but they do not. |
//! | `store a` | An instruction with an effect, whose operands are in registers. |
//! | `call`, `barrier` | They clobber `r0` and `r1`, and every register. |
//! | `k = const 7` | A value that is rematerialised. |
//! | `branch there`, `jump there x=a` | A jump lists its phi moves. |
//! | `there:` | A label. One named `cold` is out of line, and one named `loop` heads a loop, up to `end`. |

use std::collections::HashMap;

use super::lir::{
    Address, Code, Home, Kind, Label, LabelKind, Node, Placement, Properties, Section, VirtReg,
    VirtRegInfo,
};
use super::{
    Class, Commuted, Machine, MemoryOperand, Operands, PhysReg, RegSet, RegisterFile,
    RegisterFiles, SlotSizes, Source, allocate,
};
use crate::ids::Table;

type Text = &'static str;

const SCRATCH: PhysReg = PhysReg(63);

struct Parser {
    code: Code<Text>,
    values: HashMap<Text, VirtReg>,
    label_names: Table<Label, Text>,
    loop_depth: u32,
    cold_depth: u32,
}

impl Parser {
    fn parse(lir: Text) -> Self {
        let mut parser = Self {
            code: Code::with_capacity(0),
            values: HashMap::new(),
            label_names: Table::new(),
            loop_depth: 0,
            cold_depth: 0,
        };
        for line in lines(lir) {
            let words: Vec<Text> = line
                .split([' ', ','])
                .filter(|word| !word.is_empty())
                .collect();
            if let [name, "=", "const", bits] = words[..] {
                parser.value(name, Home::Immediate(bits.parse().unwrap()));
            } else {
                let node = parser.node(&words);
                parser.code.segments.last_mut().unwrap().push(node);
            }
        }
        parser
    }

    fn node(&mut self, words: &[Text]) -> Node<Text> {
        match *words {
            [result, "=", op, ref sources @ ..] => Node {
                def: Some(self.value(result, Home::Slot)),
                ..self.instruction(op, sources)
            },
            ["branch", label] => Node::new(Kind::Branch("branch", self.label(label))),
            ["jump", label, ref moves @ ..] => self.jump(label, moves),
            ["end"] => {
                self.loop_depth -= 1;
                Node::new(Kind::LoopEnd)
            }
            [label] if label.ends_with(':') => {
                let label = self.label(label.trim_end_matches(':'));
                self.cold_depth = self.code.labels[label].placement.cold_depth;
                Node::new(Kind::Label(label))
            }
            [op, ref sources @ ..] => self.instruction(op, sources),
            [] => unreachable!("empty lines are skipped"),
        }
    }

    fn instruction(&mut self, op: Text, sources: &[Text]) -> Node<Text> {
        let source = |index: usize| sources.get(index).map(|name| self.values[name]);
        let properties = match op {
            "load" => Properties::NONE,
            "add" | "sub" => Properties::MEMORY_OPERAND,
            "store" => Properties::SIDE_EFFECT,
            "call" => Properties::SIDE_EFFECT | Properties::CALL,
            "barrier" => Properties::SIDE_EFFECT | Properties::CLOBBERS_ALL,
            other => panic!("unknown operation {other}"),
        };
        Node {
            properties,
            uses: [source(0), None, source(1), None],
            ..Node::new(Kind::Op(op))
        }
    }

    fn jump(&mut self, label: Text, moves: &[Text]) -> Node<Text> {
        // The phis of a loop belong to it, and so the loop starts at the jump into it.
        if label == "loop" && !self.label_names.contains(&label) {
            self.loop_depth += 1;
        }
        for phi_move in moves {
            let (phi, value) = phi_move.split_once('=').unwrap();
            let phi = self.value(phi, Home::Slot);
            self.code.add_phi_move(phi, self.values[value]);
        }
        Node::new(Kind::Jump(self.label(label), self.code.take_phi_moves()))
    }

    fn value(&mut self, name: Text, home: Home) -> VirtReg {
        *self.values.entry(name).or_insert_with(|| {
            self.code.add_value(VirtRegInfo {
                class: Class::Scalar,
                broadcast: false,
                home,
                loop_depth: self.loop_depth,
                cold_depth: self.cold_depth,
            })
        })
    }

    fn label(&mut self, name: Text) -> Label {
        if let Some(known) = self.label_names.position(|&other| other == name) {
            return known;
        }
        self.label_names.push(name);
        let cold = Placement {
            section: Section::MAIN.out_of_line(),
            cold_depth: 1,
        };
        match name {
            "loop" => self
                .code
                .add_label(LabelKind::LoopHeader, Placement::default()),
            "cold" => self.code.add_label(LabelKind::Plain, cold),
            _ => self.code.add_label(LabelKind::Plain, Placement::default()),
        }
    }
}

/// A machine that records what it is given, as text.
struct Recorder {
    lines: Vec<String>,
    label_names: Table<Label, Text>,
}

fn register_text(register: PhysReg) -> String {
    match register {
        SCRATCH => "scratch".into(),
        PhysReg(number) => format!("r{number}"),
    }
}

fn memory_text(memory: MemoryOperand) -> String {
    match memory.address {
        Address::Frame(offset) => format!("[fp{offset}]"),
        other => format!("{other:?}"),
    }
}

impl Machine for Recorder {
    type Op = Text;

    fn commutations(op: Text) -> [Option<Commuted<Text>>; 2] {
        let swapped = Commuted {
            op,
            order: [2, 1, 0],
        };
        [(op == "add").then_some(swapped), None]
    }

    fn instruction(&mut self, op: Text, operands: &Operands) {
        let registers = operands.uses.into_iter().flatten().map(register_text);
        let sources: Vec<String> = registers.chain(operands.memory.map(memory_text)).collect();
        let text = format!("{op} {}", sources.join(", "));
        self.lines.push(match operands.def {
            Some(def) => format!("{} = {}", register_text(def), text.trim()),
            None => text.trim().into(),
        });
    }

    fn load(&mut self, register: PhysReg, source: Source) {
        let source = match source {
            Source::Register(from) => register_text(from),
            Source::Immediate(bits) => bits.to_string(),
            Source::Memory(memory) => memory_text(memory),
            Source::AddressOf(address) => format!("&{address:?}"),
        };
        self.lines
            .push(format!("{} = {source}", register_text(register)));
    }

    fn store(&mut self, register: PhysReg, to: MemoryOperand) {
        self.lines
            .push(format!("{} = {}", memory_text(to), register_text(register)));
    }

    fn new_label(&mut self) -> Label {
        self.label_names.push_and_get_key("edge")
    }

    fn bind(&mut self, label: Label, _: LabelKind, _: Section) {
        self.lines.push(format!("{}:", self.label_names[label]));
    }

    fn jump(&mut self, label: Label) {
        self.lines.push(format!("jump {}", self.label_names[label]));
    }

    fn branch(&mut self, _: Text, label: Label) {
        self.lines
            .push(format!("branch {}", self.label_names[label]));
    }
}

fn lines(text: Text) -> impl Iterator<Item = Text> {
    text.lines().map(str::trim).filter(|line| !line.is_empty())
}

/// Allocates the LIR for a machine with this many scalar registers, and no others.
#[track_caller]
fn check(registers: u32, lir: Text, expected: Text) {
    let file = |count| RegisterFile {
        allocatable: RegSet::range(PhysReg(0), count),
        scratch: SCRATCH,
    };
    let files = RegisterFiles {
        scalar: file(registers),
        mask: file(0),
        vector: file(0),
        call_clobbers: RegSet::range(PhysReg(0), 2),
        slot_sizes: SlotSizes {
            small: 8,
            vector: 16,
        },
    };
    let Parser {
        code, label_names, ..
    } = Parser::parse(lir);
    let mut recorder = Recorder {
        lines: Vec::new(),
        label_names,
    };
    allocate(&code, &files, 0, &mut recorder);
    assert_eq!(recorder.lines, lines(expected).collect::<Vec<_>>());
}

#[test]
fn dead_instructions_are_dropped_with_all_that_only_they_use() {
    let lir = "
        a = load
        b = load
        c = add a, b
        store a";
    let expected = "
        r0 = load
        store r0";
    check(2, lir, expected);
}

#[test]
fn the_value_that_is_needed_last_is_spilled() {
    let lir = "
        a = load
        b = load
        c = load
        store c
        store b
        store a";
    let expected = "
        r0 = load
        r1 = load
        [fp-8] = r0
        r0 = load
        store r0
        store r1
        r0 = [fp-8]
        store r0";
    check(2, lir, expected);
}

#[test]
fn a_constant_is_rematerialised_and_never_stored() {
    let lir = "
        k = const 7
        store k
        a = load
        b = load
        store a, b
        store k";
    let expected = "
        r0 = 7
        store r0
        r1 = load
        r0 = load
        store r1, r0
        r0 = 7
        store r0";
    check(2, lir, expected);
}

#[test]
fn a_reload_is_folded_into_a_memory_operand() {
    let lir = "
        a = load
        b = load
        c = load
        d = add b, c
        e = add d, a
        store e";
    let expected = "
        r0 = load
        r1 = load
        [fp-8] = r0
        r0 = load
        r1 = add r0
        r1 = add [fp-8]
        store r1";
    check(2, lir, expected);
}

#[test]
fn a_tied_operand_that_lives_on_is_copied_unless_the_operands_commute() {
    let lir = "
        a = load
        b = load
        c = sub a, b
        d = add a, c
        store d, a";
    let expected = "
        r0 = load
        r1 = load
        r2 = r0
        r2 = sub r1
        r2 = add r0
        store r2, r0";
    check(3, lir, expected);
}

#[test]
fn a_call_spills_what_it_clobbers_and_a_barrier_everything() {
    let lir = "
        a = load
        b = load
        c = load
        call
        barrier
        store a, b
        store c";
    let expected = "
        r0 = load
        r1 = load
        r2 = load
        [fp-8] = r0
        [fp-16] = r1
        call
        [fp-24] = r2
        barrier
        r0 = [fp-8]
        r1 = [fp-16]
        store r0, r1
        r0 = [fp-24]
        store r0";
    check(3, lir, expected);
}

#[test]
fn a_cold_arm_keeps_its_spills_to_itself() {
    let lir = "
        a = load
        branch cold
        jump join
    cold:
        call
        jump join
    join:
        store a";
    let expected = "
        r0 = load
        branch cold
        jump join
    cold:
        [fp-8] = r0
        call
        r0 = [fp-8]
        jump join
    join:
        store r0";
    check(2, lir, expected);
}

#[test]
fn an_invariant_is_loaded_before_its_loop() {
    let lir = "
        k = const 7
        jump loop
    loop:
        store k
        jump loop
        end";
    let expected = "
        r0 = 7
        jump loop
    loop:
        store r0
        jump loop";
    check(2, lir, expected);
}

#[test]
fn a_cycle_of_moves_on_an_edge_goes_through_the_scratch_register() {
    let lir = "
        a = load
        b = load
        jump loop x=a y=b
    loop:
        store x, y
        jump loop x=y y=x
        end";
    let expected = "
        r0 = load
        r1 = load
        jump loop
    loop:
        store r0, r1
        scratch = r1
        r1 = r0
        r0 = scratch
        jump loop";
    check(2, lir, expected);
}
