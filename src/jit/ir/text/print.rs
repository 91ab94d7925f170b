//! Writes a function as text.

use std::fmt::{self, Display, Formatter};
use std::hash::Hash;
use std::ops::Range;

use rustc_hash::FxHashMap;

use super::targets::TARGETS;
use crate::jit::ir::{Access, Array, Bounds, Function, Inst, Op, Type, Unary, Value, Var};

/// A word of less than this magnitude is probably an integer.
const INTEGER_LIMIT: u32 = 1 << 20;
/// A word with such a magnitude as a float is probably one.
const FLOAT_MAGNITUDES: Range<f32> = 1e-6..1e6;

impl Display for Function {
    fn fmt(&self, out: &mut Formatter<'_>) -> fmt::Result {
        Printer::new(self, &|_| None).fmt(out)
    }
}

impl Function {
    /// The text, with a comment after each instruction for which `note` gives one.
    #[cfg(test)]
    pub fn annotated(&self, note: impl Fn(Value) -> Option<String>) -> String {
        Printer::new(self, &note).to_string()
    }
}

/// Numbers IDs from zero, in the order in which they are added.
#[derive(Default)]
struct DenseNumbers<Id> {
    numbers: FxHashMap<Id, usize>,
    in_order: Vec<Id>,
}

impl<Id: Copy + Eq + Hash + Into<usize>> DenseNumbers<Id> {
    fn add(&mut self, id: Id) {
        if !self.numbers.contains_key(&id) {
            self.numbers.insert(id, self.in_order.len());
            self.in_order.push(id);
        }
    }

    fn write(&self, out: &mut Formatter<'_>, prefix: &str, id: Id) -> fmt::Result {
        if out.alternate() {
            return write!(out, "{prefix}{}", id.into());
        }
        match self.numbers.get(&id) {
            Some(number) => write!(out, "{prefix}{number}"),
            // Only a malformed function uses an instruction that has no result.
            None => write!(out, "{prefix}?"),
        }
    }
}

struct Printer<'a> {
    function: &'a Function,
    note: &'a dyn Fn(Value) -> Option<String>,
    values: DenseNumbers<Value>,
    vars: DenseNumbers<Var>,
    arrays: DenseNumbers<Array>,
}

impl Display for Printer<'_> {
    fn fmt(&self, out: &mut Formatter<'_>) -> fmt::Result {
        self.declarations(out)?;
        let mut depth = 0usize;
        for (value, inst) in self.function.iter() {
            if inst.op.is_literal() {
                continue;
            }
            if matches!(inst.op, Op::Else | Op::End) {
                depth = depth.saturating_sub(1);
            }
            write!(out, "{:1$}", "", depth * 2)?;
            self.instruction(out, value, inst)?;
            if inst.op.opens() || inst.op == Op::Else {
                depth += 1;
            }
        }
        Ok(())
    }
}

impl<'a> Printer<'a> {
    fn new(function: &'a Function, note: &'a dyn Fn(Value) -> Option<String>) -> Self {
        let mut printer = Self {
            function,
            note,
            values: DenseNumbers::default(),
            vars: DenseNumbers::default(),
            arrays: DenseNumbers::default(),
        };
        for (value, inst) in function.iter() {
            if has_name(inst) {
                printer.values.add(value);
            }
            match inst.op {
                Op::Get(var) | Op::Set(var) => printer.vars.add(var),
                Op::ClearArray(array) | Op::GetElement(array) | Op::SetElement(array) => {
                    printer.arrays.add(array)
                }
                _ => {}
            }
        }
        printer
    }

    fn declarations(&self, out: &mut Formatter<'_>) -> fmt::Result {
        let function = self.function;
        match TARGETS
            .iter()
            .find(|(_, target)| *target == function.target)
        {
            Some((name, _)) => writeln!(out, "target {name}")?,
            None => writeln!(out, "target {:?}", function.target)?,
        }
        if function.scratch != 0 {
            writeln!(out, "scratch {}", function.scratch)?;
        }
        if !function.data.is_empty() {
            write!(out, "data ")?;
            for byte in &function.data {
                write!(out, "{byte:02x}")?;
            }
            writeln!(out)?;
        }
        if function.lockstep {
            writeln!(out, "lockstep")?;
        }
        if let Some(lane) = function.second_row {
            writeln!(out, "second_row {lane}")?;
        }
        for &array in &self.arrays.in_order {
            self.arrays.write(out, "array a", array)?;
            writeln!(out, ": {}", function.arrays[array])?;
        }
        Ok(())
    }

    fn instruction(&self, out: &mut Formatter<'_>, value: Value, inst: &Inst) -> fmt::Result {
        if has_name(inst) {
            self.values.write(out, "%", value)?;
            match inst.ty {
                Type::Void => write!(out, ": ")?,
                ty => write!(out, ": {ty:?} = ")?,
            }
        }
        self.operation(out, inst.op)?;
        let mut separator = match inst.op {
            Op::Set(_) | Op::GetElement(_) | Op::SetElement(_) => ", ",
            _ => " ",
        };
        for &arg in &inst.args {
            out.write_str(separator)?;
            self.operand(out, arg)?;
            separator = ", ";
        }
        if let Some(note) = (self.note)(value) {
            write!(out, "  ; {note}")?;
        }
        writeln!(out)
    }

    fn operation(&self, out: &mut Formatter<'_>, op: Op) -> fmt::Result {
        match op {
            Op::Unary(Unary::Bytes([a, b, c, d])) => write!(out, "Bytes({a}, {b}, {c}, {d})"),
            Op::Unary(op) => write!(out, "{op:?}"),
            Op::Binary(op) => write!(out, "{op:?}"),
            Op::Compare(op) => write!(out, "{op:?}"),
            Op::Logic(op) => write!(out, "{op:?}"),
            Op::Fma(op) => write!(out, "{op:?}"),
            Op::Double { op, high: false } => write!(out, "Double({op:?}, low)"),
            Op::Double { op, high: true } => write!(out, "Double({op:?}, high)"),
            Op::QuadShuffle([a, b, c, d]) => write!(out, "QuadShuffle({a}, {b}, {c}, {d})"),

            Op::Load(access) => write!(out, "Load({})", access_text(access)),
            Op::Store(access) => write!(out, "Store({})", access_text(access)),
            Op::Atomic(op, sharing, bounds) => {
                write!(out, "Atomic({op:?}, {sharing:?}, {})", bounds_text(bounds))
            }
            Op::ClearArray(array) => self.arrays.write(out, "ClearArray a", array),
            Op::GetElement(array) => self.arrays.write(out, "GetElement a", array),
            Op::SetElement(array) => self.arrays.write(out, "SetElement a", array),

            Op::Read {
                width,
                memory,
                disp,
            } => write!(out, "Read({width:?}, {memory:?}, {disp})"),
            Op::Invoke(callee) => write!(out, "Invoke({})", callee.0),
            Op::ReadPtr { memory, disp } => write!(out, "ReadPtr({memory:?}, {disp})"),
            Op::Write { width, disp } => write!(out, "Write({width:?}, {disp})"),
            Op::ReadVector { memory, disp } => write!(out, "ReadVector({memory:?}, {disp})"),
            Op::WriteVector { disp } => write!(out, "WriteVector({disp})"),
            Op::ReadQuads { memory, disp } => write!(out, "ReadQuads({memory:?}, {disp})"),
            Op::WriteQuads { disp } => write!(out, "WriteQuads({disp})"),
            Op::Gather {
                width,
                count,
                memory,
            } => {
                write!(out, "Gather({width:?}, {count}, {memory:?})")
            }
            Op::Scatter { width } => write!(out, "Scatter({width:?})"),
            Op::Prefetch { written: false } => write!(out, "Prefetch(read)"),
            Op::Prefetch { written: true } => write!(out, "Prefetch(write)"),

            Op::Get(var) => self.vars.write(out, "Get v", var),
            Op::Set(var) => self.vars.write(out, "Set v", var),
            Op::If { cold: false } => write!(out, "If"),
            Op::If { cold: true } => write!(out, "If(cold)"),
            Op::Break(label) => self.values.write(out, "Break %", label),
            op => write!(out, "{op:?}"),
        }
    }

    fn operand(&self, out: &mut Formatter<'_>, value: Value) -> fmt::Result {
        let inst = self.function.inst(value);
        match inst.op {
            Op::Word(bits) => out.write_str(&word_text(bits)),
            Op::Bool(truth) => write!(out, "{truth}"),
            Op::Lanes(index) => {
                let lanes = self.function.target.lanes as usize;
                out.write_str(&pattern_text(&self.function.pattern(index)[..lanes]))
            }
            Op::Undef if inst.ty != Type::Word => write!(out, "Undef({:?})", inst.ty),
            Op::Static(address) => write!(out, "Static({address:#x})"),
            op if op.is_literal() => write!(out, "{op:?}"),
            _ => self.values.write(out, "%", value),
        }
    }
}

/// Whether other instructions can refer to this one by a name.
fn has_name(inst: &Inst) -> bool {
    let is_label = matches!(inst.op, Op::Block | Op::Loop);
    is_label || (inst.ty != Type::Void && !inst.op.is_literal())
}

fn word_text(bits: u32) -> String {
    let integer = bits as i32;
    let float = f32::from_bits(bits);
    if integer.unsigned_abs() < INTEGER_LIMIT {
        integer.to_string()
    } else if FLOAT_MAGNITUDES.contains(&float.abs()) {
        format!("{float:?}")
    } else {
        format!("{bits:#x}")
    }
}

fn pattern_text(words: &[u32]) -> String {
    if words.iter().copied().eq(0..words.len() as u32) {
        return "LaneIndex".into();
    }
    let texts: Vec<String> = words.iter().map(|&word| word_text(word)).collect();
    format!("[{}]", texts.join(", "))
}

fn access_text(access: Access) -> String {
    let Access {
        width,
        count,
        memory,
        bounds,
    } = access;
    format!("{width:?}, {count}, {memory:?}, {}", bounds_text(bounds))
}

fn bounds_text(bounds: Bounds) -> String {
    match bounds {
        Bounds::Padded { stride } => format!("Padded({stride})"),
        _ => format!("{bounds:?}"),
    }
}
