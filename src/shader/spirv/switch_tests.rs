//! Switches of every shape and size: what each lane computes, which lanes run together, and what that costs.

use std::sync::atomic::AtomicU32;

use spirv::BuiltIn;

use super::tests::{pipe, read};
use super::translate::opaque_resources;
use crate::cpu::Target;
use crate::jit::ir::MAX_LANES;
use crate::jit::{Builder, Frames, Memory, Routine, Value, work};
use crate::shader::interface::{Inputs, InterpolateAt, Resources, Slot};

/// How often the loop around the switch runs.
const ROUNDS: u32 = 2;
const VECTOR_BYTES: usize = MAX_LANES * size_of::<u32>();

/// Where a case goes when it ends.
#[derive(Clone, Copy, PartialEq)]
enum Ending {
    Break,
    FallThrough,
    /// It falls through if its result is odd, and else breaks.
    MayFallThrough,
    Continue,
    LeaveLoop,
}

/// A switch in a loop. Each case changes one register, by its own number and by how many lanes run it together.
struct Machine {
    selector_bits: u32,
    /// Each literal, with its case.
    literals: Vec<(u64, usize)>,
    cases: Vec<Ending>,
    /// `None` for the merge block.
    default: Option<usize>,
    registers: usize,
}

fn random(seed: u64, index: usize) -> u64 {
    xxhash_rust::xxh3::xxh3_64_with_seed(&index.to_le_bytes(), seed)
}

/// The module.
impl Machine {
    /// Every register is a phi wherever paths meet, as after `spirv-opt`.
    fn assembly(&self) -> String {
        let bits = self.selector_bits;
        let (selector_type, conversion) = match bits {
            64 => ("%wide", "OpBitcast %wide %words"),
            32 => ("%uint", "OpCopyObject %uint %low"),
            _ => ("%narrow", "OpUConvert %narrow %low"),
        };
        let mut text = format!(
            "OpCapability Shader
            OpMemoryModel Logical GLSL450
            OpEntryPoint Vertex %main \"main\" %input %output
            OpDecorate %input Location 0
            OpDecorate %output Location 0
            %void = OpTypeVoid
            %signature = OpTypeFunction %void
            %bool = OpTypeBool
            %uint = OpTypeInt 32 0
            %wide = OpTypeInt 64 0
            %narrow = OpTypeInt {} 0
            %pair = OpTypeVector %uint 2
            %to_input = OpTypePointer Input %pair
            %to_output = OpTypePointer Output %uint
            %input = OpVariable %to_input Input
            %output = OpVariable %to_output Output\n",
            bits.min(16)
        );
        for n in 0..self.cases.len().max(32) {
            text += &format!("%u{n} = OpConstant %uint {n}\n");
        }
        text += &format!(
            "%main = OpFunction %void None %signature
            %entry = OpLabel
            %words = OpLoad %pair %input
            %low = OpCompositeExtract %uint %words 0
            %first_selector = {conversion}
            OpBranch %head
            %head = OpLabel
            %round = OpPhi %uint %u0 %entry %next_round %next
            %selector = OpPhi {selector_type} %first_selector %entry %next_selector %next\n"
        );
        for r in 0..self.registers {
            text += &format!("%body_{r} = OpPhi %uint %u1 %entry %next_{r} %next\n");
        }
        text += "OpLoopMerge %done %next None\nOpBranch %body\n%body = OpLabel\n";
        text += "OpSelectionMerge %merge None\nOpSwitch %selector ";
        text += &self
            .default
            .map_or("%merge".into(), |n| format!("%case{n}"));
        for (literal, case) in &self.literals {
            text += &format!(" {literal} %case{case}");
        }
        text += "\n";
        for case in 0..self.cases.len() {
            text += &self.case_assembly(case);
        }

        let mut to_merge = self.cases_that(&[Ending::Break, Ending::MayFallThrough]);
        if self.default.is_none() {
            to_merge.push("body".into());
        }
        text += &self.block("merge", "merge", &to_merge);
        text += "OpBranch %next\n";
        let mut to_next = self.cases_that(&[Ending::Continue]);
        to_next.push("merge".into());
        text += &self.block("next", "next", &to_next);
        text += &format!(
            "%next_round = OpIAdd %uint %round %u1
            %next_selector = OpIAdd {selector_type} %selector %selector
            %goes_on = OpULessThan %bool %next_round %u{ROUNDS}
            OpBranchConditional %goes_on %head %done\n"
        );
        let mut to_done = self.cases_that(&[Ending::LeaveLoop]);
        to_done.push("next".into());
        text += &self.block("done", "done", &to_done);
        text += "%sum0 = OpCopyObject %uint %u0\n";
        for r in 0..self.registers {
            text += &format!("%sum{} = OpIAdd %uint %sum{r} %done_{r}\n", r + 1);
        }
        text + &format!(
            "OpStore %output %sum{}\nOpReturn\nOpFunctionEnd",
            self.registers
        )
    }

    fn cases_that(&self, endings: &[Ending]) -> Vec<String> {
        let cases = (0..self.cases.len()).filter(|&case| endings.contains(&self.cases[case]));
        cases.map(|case| format!("case{case}")).collect()
    }

    /// A label, and a phi `%{name}_{register}` for each register. Each block leaves those in `%{label}_{register}`.
    fn block(&self, label: &str, name: &str, predecessors: &[String]) -> String {
        let mut text = format!("%{label} = OpLabel\n");
        for r in 0..self.registers {
            text += &format!("%{name}_{r} = OpPhi %uint");
            for from in predecessors {
                text += &format!(" %{from}_{r} %{from}");
            }
            text += "\n";
        }
        text
    }

    fn case_assembly(&self, n: usize) -> String {
        let mut predecessors = vec!["body".to_string()];
        if n > 0
            && matches!(
                self.cases[n - 1],
                Ending::FallThrough | Ending::MayFallThrough
            )
        {
            predecessors.push(format!("case{}", n - 1));
        }
        let mut text = self.block(&format!("case{n}"), &format!("in{n}"), &predecessors);
        let changed = n % self.registers;
        for r in (0..self.registers).filter(|&r| r != changed) {
            text += &format!("%case{n}_{r} = OpCopyObject %uint %in{n}_{r}\n");
        }
        text += &format!(
            "%lanes{n} = OpGroupNonUniformIAdd %uint %u3 Reduce %u1
            %product{n} = OpIMul %uint %in{n}_{changed} %u31
            %term{n} = OpBitwiseXor %uint %product{n} %u{n}
            %case{n}_{changed} = OpIAdd %uint %term{n} %lanes{n}\n"
        );
        text + &match self.cases[n] {
            Ending::Break => "OpBranch %merge\n".into(),
            Ending::FallThrough => format!("OpBranch %case{}\n", n + 1),
            Ending::MayFallThrough => format!(
                "%bit{n} = OpBitwiseAnd %uint %case{n}_{changed} %u1
                %odd{n} = OpIEqual %bool %bit{n} %u1
                OpBranchConditional %odd{n} %case{} %merge\n",
                n + 1
            ),
            Ending::Continue => "OpBranch %next\n".into(),
            Ending::LeaveLoop => "OpBranch %done\n".into(),
        }
    }

    fn assemble(&self) -> Vec<u32> {
        let arguments = ["--target-env", "vulkan1.1", "-", "-o", "-"];
        pipe("spirv-as", &arguments, self.assembly().as_bytes())
    }
}

/// What it should compute.
impl Machine {
    fn truncate(&self, number: u64) -> u64 {
        number & u64::MAX >> (u64::BITS - self.selector_bits)
    }

    fn case_of(&self, selector: u64) -> Option<usize> {
        let selector = self.truncate(selector);
        let named = self
            .literals
            .iter()
            .find(|&&(literal, _)| literal == selector);
        named.map(|&(_, case)| case).or(self.default)
    }

    fn expected(&self, selectors: &[u64]) -> Vec<u32> {
        let mut registers = vec![vec![1_u32; self.registers]; selectors.len()];
        let mut has_left = vec![false; selectors.len()];
        for round in 0..ROUNDS {
            let mut waits_at = Vec::new();
            for (&selector, &has_left) in selectors.iter().zip(&has_left) {
                waits_at.push(self.case_of(selector << round).filter(|_| !has_left));
            }
            for (case, &ending) in self.cases.iter().enumerate() {
                let lanes = (0..selectors.len()).filter(|&lane| waits_at[lane] == Some(case));
                let lanes: Vec<usize> = lanes.collect();
                for &lane in &lanes {
                    let register = &mut registers[lane][case % self.registers];
                    let term = register.wrapping_mul(31) ^ case as u32;
                    *register = term.wrapping_add(lanes.len() as u32);
                    let is_odd = *register % 2 == 1;
                    if ending == Ending::FallThrough || ending == Ending::MayFallThrough && is_odd {
                        waits_at[lane] = Some(case + 1);
                    }
                    has_left[lane] = ending == Ending::LeaveLoop;
                }
            }
        }
        let sum = |own: &Vec<u32>| own.iter().copied().fold(0, u32::wrapping_add);
        registers.iter().map(sum).collect()
    }
}

/// The first parameter holds a vector of low words, and one of high words.
struct Selectors {
    are_uniform: bool,
}

impl Inputs for Selectors {
    fn builtin(&self, b: &Builder, _: BuiltIn, _: u32) -> Value {
        b.constant(0)
    }

    fn input(&self, b: &Builder, slot: Slot, _: InterpolateAt) -> Value {
        let offset = slot as usize * VECTOR_BYTES;
        if self.are_uniform {
            b.member(b.param(0), offset)
        } else {
            b.read_vector(b.param(0), offset, Memory::Constant)
        }
    }
}

fn compile(module: &[u32], target: Target, are_uniform: bool) -> Routine {
    let program = read(module).unwrap_or_else(|error| panic!("{error}"));
    let b = Builder::new(target);
    let resources = Resources {
        cancel: b.param(2),
        ..opaque_resources(&b)
    };
    let outputs = program.emit(&b, resources, &Selectors { are_uniform });
    b.write_vector(b.param(1), 0, outputs.slots[&0]);
    Routine::compile("switch", b.finish())
}

/// There must be a selector for each lane.
fn run(routine: &Routine, selectors: &[u64]) -> Vec<u32> {
    let mut input = [[0_u32; MAX_LANES]; 2];
    for (lane, &selector) in selectors.iter().enumerate() {
        input[0][lane] = selector as u32;
        input[1][lane] = (selector >> 32) as u32;
    }
    let mut output = [0_u32; MAX_LANES];
    let cancel = AtomicU32::new(0);
    let params = [
        input.as_ptr().cast(),
        output.as_mut_ptr().cast_const().cast(),
        cancel.as_ptr().cast_const().cast(),
        std::ptr::null(),
    ];
    // SAFETY: the routine reads two vectors of input and the flag, and writes one vector.
    unsafe { routine.run(params, 1, &mut Frames::default()) };
    output[..selectors.len()].to_vec()
}

/// Gives the nth literal.
type Spacing = fn(usize) -> u64;

const CONSECUTIVE: Spacing = |n| n as u64;
const AROUND_ZERO: Spacing = |n| (n as u64).wrapping_sub(9);
const WITH_HOLES: Spacing = |n| 5 + n as u64 * 3 / 2;
/// The factor is odd, so these differ at every width.
const SCATTERED: Spacing = |n| (n as u64).wrapping_mul(0x9e37_79b9_7f4a_7c15);
const SAME_LOW_WORD: Spacing = |n| (n as u64) << 32 | 7;

impl Machine {
    /// One literal for each case.
    fn plain(count: usize, selector_bits: u32, spacing: Spacing, ending: Ending) -> Self {
        let mut machine = Self {
            selector_bits,
            literals: Vec::new(),
            cases: vec![ending; count],
            default: None,
            registers: 1,
        };
        machine.cases[count - 1] = Ending::Break;
        for case in 0..count {
            machine
                .literals
                .push((machine.truncate(spacing(case)), case));
        }
        machine
    }

    /// Cases of every ending, with several literals each, and the default among them.
    fn mixed(count: usize, selector_bits: u32, spacing: Spacing, seed: u64) -> Self {
        use Ending::{Break, Continue, FallThrough, LeaveLoop, MayFallThrough};
        let mut machine = Self::plain(count, selector_bits, spacing, Break);
        let case_count = count.div_ceil(2);
        machine.registers = 3;
        machine.cases.truncate(case_count);
        for case in 0..case_count - 1 {
            let endings = [Break, FallThrough, MayFallThrough, Continue, LeaveLoop];
            machine.cases[case] = endings[random(seed, case) as usize % endings.len()];
        }
        for n in case_count..count {
            machine.literals[n].1 = random(seed, n) as usize % case_count;
        }
        machine.default = Some(random(seed, count) as usize % case_count);
        machine
    }

    /// Tries every literal, and the numbers next to it, in lanes that share some of them.
    fn check(&self, what: &str) {
        let module = self.assemble();
        let mut candidates = vec![u64::MAX, 1 << 31, 1 << 32, 1 << 63];
        for &(literal, _) in &self.literals {
            candidates.extend([literal.wrapping_sub(1), literal, literal.wrapping_add(1)]);
            candidates.push(literal ^ 1 << 40);
        }
        for target in Target::available() {
            let lanes = target.lanes as usize;
            let varying = compile(&module, target, false);
            let uniform = compile(&module, target, true);
            for (n, &selector) in candidates.iter().enumerate() {
                let mut selectors = vec![selector; lanes];
                let expected = self.expected(&selectors);
                assert_eq!(run(&uniform, &selectors), expected, "{what}: {selector}");

                for (lane, other) in selectors.iter_mut().enumerate().skip(1) {
                    let distance = random(n as u64, lane) as usize % (1 << lane);
                    *other = candidates[(n + distance) % candidates.len()];
                }
                let expected = self.expected(&selectors);
                assert_eq!(run(&varying, &selectors), expected, "{what}: {selectors:?}");
            }
        }
    }
}

#[test]
fn each_lane_runs_its_cases_together_with_the_others_there() {
    let spacings = [CONSECUTIVE, AROUND_ZERO, WITH_HOLES, SCATTERED];
    for (seed, spacing) in spacings.into_iter().enumerate() {
        for (count, bits) in [(6, 32), (73, 16), (140, 8), (140, 32), (140, 64)] {
            let what = format!("spacing {seed}, {count} literals of {bits} bits");
            Machine::plain(count, bits, spacing, Ending::Break).check(&what);
            Machine::mixed(count, bits, spacing, seed as u64).check(&what);
        }
    }
    Machine::mixed(140, 64, SAME_LOW_WORD, 0).check("equal low words");
}

/// The interpreter's steps, when the lanes take this many different cases from the end of the switch.
fn steps(machine: &Machine, different_cases: usize) -> usize {
    let target = Target::AVX2.interpreted();
    let routine = compile(&machine.assemble(), target, false);
    let last = machine.literals.len() - 1;
    let mut selectors = Vec::new();
    for lane in 0..target.lanes as usize {
        selectors.push(machine.literals[last - lane % different_cases].0);
    }
    work::measure(|| assert_eq!(run(&routine, &selectors), machine.expected(&selectors)))
}

#[test]
fn ten_times_the_cases_cost_a_vector_less_than_twice_as_much() {
    for (bits, spacing, ending) in [
        (32, CONSECUTIVE, Ending::Break),
        (32, CONSECUTIVE, Ending::FallThrough),
        (32, WITH_HOLES, Ending::Continue),
        (32, SCATTERED, Ending::LeaveLoop),
        (64, SCATTERED, Ending::Break),
    ] {
        // The lanes enter a chain of fallthroughs at its end, so the cases that they run are few.
        let few = steps(&Machine::plain(200, bits, spacing, ending), 2);
        let many = steps(&Machine::plain(2000, bits, spacing, ending), 2);
        assert!(many < 2 * few, "from {few} to {many} steps");
    }
}

#[test]
fn an_interpreter_with_a_dozen_registers_has_code_in_proportion() {
    let code_bytes = |count| {
        let machine = Machine {
            registers: 12,
            ..Machine::plain(count, 32, CONSECUTIVE, Ending::Break)
        };
        let target = Target::available().next().expect("there is a target");
        let routine = compile(&machine.assemble(), target, false);
        let selectors: Vec<u64> = (0..target.lanes.into()).map(|lane| lane * 11).collect();
        assert_eq!(run(&routine, &selectors), machine.expected(&selectors));
        routine.length().unwrap_or(0)
    };
    let usual = code_bytes(200);
    let tenfold = code_bytes(2000);
    assert!(tenfold <= 12 * usual, "from {usual} to {tenfold} bytes");
}
