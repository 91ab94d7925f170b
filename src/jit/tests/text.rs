//! The text form reads back as the function that was printed.

use super::generator::{EVERY_KIND, Size};
use super::random::Random;
use crate::cpu::Target;
use crate::jit::ir::{Function, Op, Type};
use crate::jit::passes;

/// An instruction, without what the printer renumbers.
#[derive(Debug, PartialEq)]
struct Outline {
    /// There is none if it names a variable, an array or a label.
    op: Option<Op>,
    ty: Type,
    operand_types: Vec<Type>,
}

fn outline(function: &Function) -> Vec<Outline> {
    let mut outline = Vec::new();
    for (_, inst) in function.iter() {
        let op = match inst.op {
            op if op.is_literal() => continue,
            Op::Get(_) | Op::Set(_) | Op::Break(_) => None,
            Op::ClearArray(_) | Op::GetElement(_) | Op::SetElement(_) => None,
            op => Some(op),
        };
        let operand_types = inst.args.iter().map(|&arg| function.inst(arg).ty);
        outline.push(Outline {
            op,
            ty: inst.ty,
            operand_types: operand_types.collect(),
        });
    }
    outline
}

fn assert_round_trip(function: &Function) {
    let text = function.to_string();
    let parsed = Function::parse(&text).unwrap_or_else(|error| panic!("{error}\n{text}"));
    assert_eq!(parsed.to_string(), text);
    assert_eq!(outline(&parsed), outline(function), "{text}");
}

#[test]
fn random_programs_read_back_in_both_forms() {
    let size = Size {
        statements: 40,
        depth: 4,
        live_values: 6,
    };
    for seed in 0..20 {
        for generate in EVERY_KIND {
            for target in [Target::AVX2, Target::AVX512] {
                let source_form = generate(Random::new(seed), target, size);
                assert_round_trip(&source_form);
                for function in passes::run(source_form, &mut |_, _| {}).functions() {
                    assert_round_trip(function);
                }
            }
        }
    }
}

#[test]
fn what_random_programs_lack_reads_back() {
    let text = "\
target avx2-interpreted
scratch 128
data 00ff10
lockstep
second_row 4
%0: Word = Double(MulAdd, high) 0, 1.5, -1, 0x7fc00001, Member, Members
%1: Ptr = PtrFromWords %0, Undef
%2: Ptr = ReadPtr(ReadOnly, -8) %1
%3: Ptr = Select Undef(Bool), Data(0), Scratch(64)
%4: Word = Load(Word, 2, Constant, Padded(4)) %3, [0, 8, 0, 8, 0, 8, 0, 0.5], 0
Prefetch(read) %2
Prefetch(write) Static(0x1000)
Fence
";
    assert_eq!(Function::parse(text).unwrap().to_string(), text);
}

#[test]
fn names_types_and_comments_are_optional() {
    let by_hand = "
        array table: 4
        %input = Param(0)  ; A literal can have a name.
        %x = Read(Word, Constant, 0) %input
        %small = ULt %x, 0x10
        %both = And %small, true
        Set flag, %both
        %flag = Get flag
        SetElement table, LaneIndex, %x";
    let printed = "\
target avx2
array a0: 4
%0: Word = Read(Word, Constant, 0) Param(0)
%1: Bool = ULt %0, 16
%2: Bool = And %1, true
Set v0, %2
%3: Bool = Get v0
SetElement a0, LaneIndex, %0
";
    assert_eq!(Function::parse(by_hand).unwrap().to_string(), printed);
}

#[test]
fn errors_name_their_line() {
    let error = |text| Function::parse(text).unwrap_err();
    assert_eq!(error("\n%x = Add %y, 1"), "line 2: `%y` is not defined");
    assert_eq!(error("%x = 1\n%x = 2"), "line 2: `%x` is defined twice");
    assert_eq!(error("Write(Wide, 0)"), "line 1: `Wide` is no Width");
    assert_eq!(error("%x = [1, 2]"), "line 1: a pattern needs 8 words");
    assert_eq!(
        error("%x = 0x100000000"),
        "line 1: `0x100000000` does not fit in a word"
    );
    assert_eq!(error("%x = Read(Word"), "line 1: the line ends too early");
}
