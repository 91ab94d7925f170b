//! Constant folding and algebraic identities. Every rule gives the bits that the operation would have.

use super::Builder;
use crate::jit::ir::eval;
use crate::jit::ir::{
    Binary, Compare, Function, Fused, LaneWords, Logic, MAX_LANES, Op, Type, Unary, Value, Width,
};

const ONE: u32 = 1f32.to_bits();
const NEGATIVE_ZERO: u32 = (-0f32).to_bits();
/// Constants up to this move from an offset into the displacement. That changes no address but one within this
/// distance of two gibibytes below its pointer.
const MAX_DISPLACEMENT: u32 = 1 << 20;

/// A simpler value that equals the instruction, if there is one.
pub fn simplify(b: &Builder, op: Op, args: &[Value]) -> Option<Value> {
    let is_constant = |&arg: &Value| {
        matches!(
            b.function().op(arg),
            Op::Word(_) | Op::Bool(_) | Op::Lanes(_) | Op::FromBits
        )
    };
    if op.is_pure()
        && args.iter().all(is_constant)
        && let Some(constant) = evaluate(b, op, args)
    {
        return Some(constant);
    }
    match (op, args) {
        (Op::Unary(op), &[x]) => unary(b, op, x),
        (Op::Binary(op), &[x, y]) => binary(b, op, x, y),
        (Op::Compare(op), &[x, y]) => compare(b, op, x, y),
        (Op::Logic(op), &[x, y]) => logic(b, op, x, y),
        (Op::Not, &[x]) => not(b, x),
        (Op::Fma(op), &[x, y, z]) => fma(b, op, x, y, z),
        (Op::Select, &[condition, yes, no]) => select(b, condition, yes, no),
        (Op::Any | Op::Ballot, &[x]) => {
            let (Op::FromBits, [bits, ..]) = view(b, x) else {
                return None;
            };
            let bits = b.and(bits, (1u32 << b.lanes()) - 1);
            Some(if op == Op::Any { b.ne(bits, 0) } else { bits })
        }
        (Op::Extract | Op::Shuffle, &[x, _]) => b.as_word(x).map(|_| x),
        (Op::QuadShuffle([0, 1, 2, 3]), &[x, y]) if x == y => Some(x),
        (Op::PtrAdd, &[pointer, offset]) => offset_pointer(b, pointer, offset),
        (Op::Read { .. } | Op::ReadPtr { .. } | Op::ReadVector { .. }, &[pointer, ..]) => {
            read(b, op, pointer, args)
        }
        _ => None,
    }
}

/// An instruction's operation and first operands.
fn view(b: &Builder, value: Value) -> (Op, [Value; 3]) {
    let function = b.function();
    let inst = function.inst(value);
    (
        inst.op,
        std::array::from_fn(|n| inst.args.get(n).copied().unwrap_or_default()),
    )
}

/// `x` and `c`, if `value` is `x op c` for a constant `c`.
fn with_constant(b: &Builder, value: Value, op: Binary) -> Option<(Value, u32)> {
    let (found, [x, y, _]) = view(b, value);
    if found == Op::Binary(op) {
        Some((x, b.as_word(y)?))
    } else {
        None
    }
}

/// Each lane's word, or 0 or 1 for a Bool, if the value is constant.
fn known(function: &Function, value: Value) -> Option<LaneWords> {
    match function.op(value) {
        Op::Word(bits) => Some([bits; MAX_LANES]),
        Op::Bool(truth) => Some([truth.into(); MAX_LANES]),
        Op::Lanes(index) => Some(function.patterns[index as usize]),
        Op::FromBits => {
            let bits = function.word(function.inst(value).args[0])?;
            Some(std::array::from_fn(|lane| bits >> lane & 1))
        }
        _ => None,
    }
}

#[inline(never)]
fn evaluate(b: &Builder, op: Op, args: &[Value]) -> Option<Value> {
    let (lanes, operands @ [x, y, z, ..], uniform) = {
        let function = b.function();
        let mut operands = [[0; MAX_LANES]; 6];
        for (operand, &arg) in operands.iter_mut().zip(args) {
            *operand = known(&function, arg)?;
        }
        let uniform = args
            .iter()
            .all(|&arg| matches!(function.op(arg), Op::Word(_) | Op::Bool(_)));
        (function.target.lanes as usize, operands, uniform)
    };
    let ballot =
        |each: &dyn Fn(usize) -> bool| (0..lanes).fold(0, |bits, n| bits | u32::from(each(n)) << n);
    let words = |each: &dyn Fn(usize) -> u32| {
        if uniform {
            b.constant(each(0))
        } else {
            b.pattern(|n| each(n as usize))
        }
    };
    let bools = |each: &dyn Fn(usize) -> bool| {
        if uniform {
            b.constant(each(0))
        } else {
            b.lanes_of(ballot(each))
        }
    };
    Some(match op {
        Op::Unary(op) => words(&|n| eval::unary(op, x[n])),
        Op::Binary(op) => words(&|n| eval::binary(op, x[n], y[n])),
        Op::Fma(op) => words(&|n| eval::fma(op, x[n], y[n], z[n])),
        Op::Double { op, high } => {
            words(&|n| eval::double(op, high, args.len(), |word| operands[word][n]))
        }
        Op::Compare(op) => bools(&|n| eval::compare(op, x[n], y[n])),
        Op::Logic(op) => bools(&|n| eval::logic(op, x[n] != 0, y[n] != 0)),
        Op::Not => bools(&|n| x[n] == 0),
        Op::Select if b.type_of(args[1]) == Type::Word => {
            words(&|n| if x[n] != 0 { y[n] } else { z[n] })
        }
        Op::Any => b.constant(ballot(&|n| x[n] != 0) != 0),
        Op::Ballot => b.constant(ballot(&|n| x[n] != 0)),
        Op::FromBits => match ballot(&|n| x[0] >> n & 1 != 0).count_ones() as usize {
            0 => b.constant(false),
            count if count == lanes => b.constant(true),
            _ => return None,
        },
        Op::Extract | Op::Shuffle => words(&|n| x[y[n] as usize % lanes]),
        Op::QuadShuffle(from) => b.pattern(|n| {
            [x, y][n as usize >> 1 & 1][(n & !3 | u32::from(from[n as usize & 3])) as usize]
        }),
        _ => return None,
    })
}

fn at_most(b: &Builder, value: Value, limit: u32) -> bool {
    b.bits(value).most <= limit
}

/// `x + y`, with their constant terms added last, where an address can absorb them.
pub fn add_constants_last(b: &Builder, x: Value, y: Value) -> Value {
    let [(x, c), (y, d)] =
        [x, y].map(|term| with_constant(b, term, Binary::Add).unwrap_or((term, 0)));
    b.add(b.add(x, y), c.wrapping_add(d))
}

fn offset_pointer(b: &Builder, pointer: Value, offset: Value) -> Option<Value> {
    if b.as_word(offset) == Some(0) {
        return Some(pointer);
    }
    let (rest, constant) = with_constant(b, offset, Binary::Add)
        .filter(|&(_, constant)| constant <= MAX_DISPLACEMENT)?;
    Some(b.ptr_add(b.ptr_add(pointer, rest), constant))
}

fn unary(b: &Builder, op: Unary, x: Value) -> Option<Value> {
    match (op, view(b, x)) {
        (Unary::Bytes([0, 1, 2, 3]) | Unary::Shr16(0), _) => Some(x),
        (Unary::Bytes(outer), (Op::Unary(Unary::Bytes(inner)), [x, ..])) => Some(b.unary(
            Unary::Bytes(outer.map(|n| inner.get(usize::from(n)).copied().unwrap_or(0x80))),
            x,
        )),
        (Unary::HalfToFloat, _) => match with_constant(b, x, Binary::And) {
            Some((x, 0xffff)) => Some(b.half_to_float(x)),
            _ => None,
        },
        (Unary::FloatToInt, (Op::Unary(Unary::Trunc), [x, ..])) => Some(b.float_to_int(x)),
        (Unary::FloatToInt, (Op::Unary(Unary::RoundEven), [x, ..])) => Some(b.round_to_int(x)),
        (Unary::UintToFloat, _) if at_most(b, x, i32::MAX as u32) => Some(b.int_to_float(x)),
        _ => None,
    }
}

fn binary(b: &Builder, op: Binary, x: Value, y: Value) -> Option<Value> {
    use Binary::{Add, And, FAdd, FMul, Mul, Or, SMax, SMin, Sub, UMax, UMin, UMulHigh, Xor};
    if let Some(constant) = b.as_word(y) {
        return binary_with_constant(b, op, x, constant);
    }
    // Which of two NaNs survives depends on their order, so floats swap only with a constant that is none.
    let swaps = match (op, b.as_word(x)) {
        (Add | Mul | UMulHigh | And | Or | Xor | SMin | SMax | UMin | UMax, constant) => {
            constant.is_some()
        }
        (FAdd | FMul, Some(bits)) => !f32::from_bits(bits).is_nan(),
        _ => false,
    };
    match op {
        _ if swaps => Some(b.binary(op, y, x)),
        Sub | Xor if x == y => Some(b.constant(0)),
        And | Or | SMin | SMax | UMin | UMax if x == y => Some(x),
        // The remainder by a power of two.
        Sub => {
            let (quotient, count) = with_constant(b, y, Binary::Shl)?;
            (with_constant(b, quotient, Binary::Shr)? == (x, count))
                .then(|| b.and(x, (1u32 << count) - 1))
        }
        _ => None,
    }
}

fn binary_with_constant(b: &Builder, op: Binary, x: Value, c: u32) -> Option<Value> {
    use Binary::{
        Add, And, FAdd, FDiv, FMul, FSub, Mul, Or, SMax, SMin, Sar, Shl, Shr, Sub, UDiv, UMin, Xor,
    };
    let positive = c <= i32::MAX as u32;
    Some(match (op, c) {
        (Add | Sub | Or | Xor | Shl | Shr | Sar | FSub, 0)
        | (FMul, ONE)
        | (FAdd, NEGATIVE_ZERO) => x,
        (Mul | And | UMin, 0) | (Or, u32::MAX) => b.constant(c),
        (UDiv, 0) => b.constant(u32::MAX),
        (Shl | Shr | Sar, 32..) => b.binary(op, x, c & 31),
        (Sub, _) => b.add(x, c.wrapping_neg()),
        (Mul, _) if c.is_power_of_two() => b.shl(x, c.ilog2()),
        (UDiv, _) if c.is_power_of_two() => b.shr(x, c.ilog2()),
        (FDiv, _)
            if c << 9 == 0
                && f32::from_bits(c).is_normal()
                && f32::from_bits(c).recip().is_normal() =>
        {
            b.fmul(x, f32::from_bits(c).recip())
        }
        (And, _) if b.bits(x).possible() & !c == 0 => x,
        (And, _) if b.bits(x).possible() & c == 0 => b.constant(0),
        (UMin, _) if at_most(b, x, c) => x,
        (SMin, _) if positive && at_most(b, x, c) => x,
        (SMax, 0) if at_most(b, x, i32::MAX as u32) => x,
        (Shr, _) if at_most(b, x, (1 << c) - 1) => b.constant(0),
        (Shr, _) => {
            let (x, count) =
                with_constant(b, x, Shl).filter(|&(x, count)| at_most(b, x, u32::MAX >> count))?;
            if count >= c {
                b.shl(x, count - c)
            } else {
                b.shr(x, c - count)
            }
        }
        (Sar, _) if at_most(b, x, i32::MAX as u32) => b.shr(x, c),
        (Add | And | Or | Xor, _) => {
            let (x, inner) = with_constant(b, x, op)?;
            b.binary(op, x, eval::binary(op, inner, c))
        }
        (Mul | Shl, _) => {
            // Constants move outwards, so that `a[i]` and `a[i + 1]` share their product.
            if let Some((x, inner)) = with_constant(b, x, Add) {
                return Some(b.add(b.binary(op, x, c), eval::binary(op, inner, c)));
            }
            let factor = eval::binary(op, 1, c);
            let shifted = with_constant(b, x, Shl).map(|(x, count)| (x, 1 << count));
            let (x, inner) = shifted.or_else(|| with_constant(b, x, Mul))?;
            b.mul(x, inner.wrapping_mul(factor))
        }
        _ => return None,
    })
}

fn compare(b: &Builder, op: Compare, x: Value, y: Value) -> Option<Value> {
    use Compare::{Eq, Ne, SLe, SLt, ULe, ULt};
    match (op, b.as_word(y)) {
        (Eq | Ne | SLt | SLe | ULt | ULe, _) if x == y => Some(b.constant(eval::compare(op, 0, 0))),
        (Eq | Ne, None) if b.as_word(x).is_some() => Some(b.compare(op, y, x)),
        (ULt | ULe, None) if b.as_word(x).is_some_and(|c| b.bits(y).most < c) => {
            Some(b.constant(false))
        }
        (ULt, Some(0)) => Some(b.constant(false)),
        (ULt, Some(c)) if at_most(b, x, c - 1) => Some(b.constant(true)),
        (ULe, Some(c)) if at_most(b, x, c) => Some(b.constant(true)),
        (_, Some(c)) => {
            let (Op::Select, [condition, yes, no]) = view(b, x) else {
                return None;
            };
            let (yes, no) = (b.as_word(yes)?, b.as_word(no)?);
            Some(b.select(
                condition,
                eval::compare(op, yes, c),
                eval::compare(op, no, c),
            ))
        }
        _ => None,
    }
}

fn logic(b: &Builder, op: Logic, x: Value, y: Value) -> Option<Value> {
    let by_table = |other: Value, if_false: bool, if_true: bool| match (if_false, if_true) {
        (false, true) => other,
        (true, false) => b.not(other),
        (same, _) => b.constant(same),
    };
    match (b.as_bool(x), b.as_bool(y)) {
        (Some(c), _) => {
            return Some(by_table(
                y,
                eval::logic(op, c, false),
                eval::logic(op, c, true),
            ));
        }
        (_, Some(c)) => {
            return Some(by_table(
                x,
                eval::logic(op, false, c),
                eval::logic(op, true, c),
            ));
        }
        _ if x == y => return Some(by_table(x, false, eval::logic(op, true, true))),
        _ => {}
    }
    match (op, view(b, x), view(b, y)) {
        (Logic::And, _, (Op::Not, [y, ..])) => Some(b.but_not(x, y)),
        (Logic::And, (Op::Not, [x, ..]), _) => Some(b.but_not(y, x)),
        (Logic::AndNot, _, (Op::Not, [y, ..])) => Some(b.both(x, y)),
        _ => None,
    }
}

fn not(b: &Builder, x: Value) -> Option<Value> {
    use Compare::{Eq, FEq, FLe, FLt, FNe, Ne, SLe, SLt, ULe, ULt};
    match view(b, x) {
        (Op::Not, [x, ..]) => Some(x),
        (Op::Compare(op), [x, y, _]) => match op {
            Eq => Some(b.ne(x, y)),
            Ne => Some(b.eq(x, y)),
            FEq => Some(b.fne(x, y)),
            FNe => Some(b.feq(x, y)),
            SLt => Some(b.sge(x, y)),
            SLe => Some(b.sgt(x, y)),
            ULt => Some(b.uge(x, y)),
            ULe => Some(b.ugt(x, y)),
            FLt | FLe => None,
        },
        _ => None,
    }
}

fn fma(b: &Builder, op: Fused, x: Value, y: Value, z: Value) -> Option<Value> {
    let factor = match (b.as_word(x), b.as_word(y)) {
        (_, Some(ONE)) => x,
        // Only the second factor can be an operand in memory.
        (Some(bits), None) if !f32::from_bits(bits).is_nan() => return Some(b.fused(op, y, x, z)),
        (Some(ONE), _) => y,
        _ => return None,
    };
    match op {
        Fused::MulAdd => Some(b.fadd(factor, z)),
        Fused::MulSub => Some(b.fsub(factor, z)),
        Fused::NegMulAdd => None,
    }
}

fn select(b: &Builder, condition: Value, yes: Value, no: Value) -> Option<Value> {
    Some(match (view(b, condition), view(b, yes), view(b, no)) {
        _ if yes == no => yes,
        ((Op::Bool(true), _), ..) | (_, _, (Op::Undef, _)) => yes,
        ((Op::Bool(false), _), ..) | (_, (Op::Undef, _), _) => no,
        ((Op::Not, [condition, ..]), ..) => b.select(condition, no, yes),
        (_, (Op::Bool(true), _), _) => b.either(condition, no),
        (_, (Op::Bool(false), _), _) => b.but_not(no, condition),
        (_, _, (Op::Bool(false), _)) => b.both(condition, yes),
        (_, (Op::Select, [inner, yes, _]), _) if inner == condition => b.select(condition, yes, no),
        (_, _, (Op::Select, [inner, _, no])) if inner == condition => b.select(condition, yes, no),
        _ => return None,
    })
}

/// Moves a constant offset into the displacement, and reads constant tables now.
fn read(b: &Builder, mut op: Op, pointer: Value, args: &[Value]) -> Option<Value> {
    match (view(b, pointer), &mut op) {
        (
            (Op::PtrAdd, [base, offset, _]),
            Op::Read { disp, .. } | Op::ReadPtr { disp, .. } | Op::ReadVector { disp, .. },
        ) => {
            *disp = disp
                .checked_add(b.as_word(offset)? as i32)
                .filter(|sum| sum.unsigned_abs() < 1 << 30)?;
            let ty = if matches!(op, Op::ReadPtr { .. }) {
                Type::Ptr
            } else {
                Type::Word
            };
            Some(b.emit(op, ty, &[&[base], &args[1..]].concat()))
        }
        (
            (Op::Data(start), _),
            Op::Read {
                width: Width::Word,
                disp,
                ..
            },
        ) => {
            let bytes = *b
                .function()
                .data
                .get(start.checked_add_signed(*disp)? as usize..)?
                .first_chunk()?;
            Some(b.constant(u32::from_le_bytes(bytes)))
        }
        _ => None,
    }
}
