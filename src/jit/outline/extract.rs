//! Copies one function out of the whole, with what crosses its boundary turned into accesses to scratch memory.

use rustc_hash::FxHashMap;

use super::layout::Layout;
use super::passed::{Passed, PassedShapes};
use crate::ids::{Table, table};
use crate::jit::analysis::order::{FIRST, after};
use crate::jit::builder::{Builder, Label, Region};
use crate::jit::ir::{Array, Function, Inst, Memory, Op, SubroutineId, Type, Value, Var};
use crate::jit::rewrite::copy;

/// Each value, and each variable or array that is not shared, belongs to one function. So these tables serve all the
/// functions in turn, and the work stays linear in the size of the whole.
pub struct Extractor<'a> {
    whole: &'a Function,
    layout: &'a Layout,
    values: Table<Value, Value>,
    vars: Table<Var, Option<Var>>,
    arrays: Table<Array, Option<Array>>,
    labels: FxHashMap<Value, Label>,
}

impl<'a> Extractor<'a> {
    pub fn new(whole: &'a Function, layout: &'a Layout) -> Self {
        Self {
            whole,
            layout,
            values: table![Value::default(); whole.insts.len()],
            vars: table![None; whole.vars.len()],
            arrays: table![None; whole.arrays.len()],
            labels: FxHashMap::default(),
        }
    }

    /// Gives the source form of a subroutine, or of the main function.
    pub fn extract(
        &mut self,
        subroutine: Option<SubroutineId>,
        scratch_start: u32,
        passed: &PassedShapes,
    ) -> Function {
        let mut shell = Function::new(self.whole.target);
        shell.scratch = scratch_start;
        shell.second_row = self.whole.second_row;
        if subroutine.is_none() {
            shell.data = self.whole.data.clone();
        }
        let b = Builder::like(&shell);
        let mut copier = Copier {
            tables: self,
            subroutine,
            passed,
            b: &b,
        };
        match subroutine {
            Some(subroutine) => copier.copy_subroutine(subroutine),
            None => copier.copy_main(),
        }
        b.finish()
    }
}

/// The copying of one function.
struct Copier<'a, 'whole> {
    tables: &'a mut Extractor<'whole>,
    subroutine: Option<SubroutineId>,
    passed: &'a PassedShapes,
    b: &'a Builder,
}

/// Instructions.
impl Copier<'_, '_> {
    fn copy_main(&mut self) {
        let Extractor { whole, layout, .. } = *self.tables;
        for &table in &layout.captured_tables {
            self.pass(layout.place_of_captured(table), self.literal(table));
        }
        self.copy_range(FIRST, whole.insts.next_key());
    }

    fn copy_subroutine(&mut self, subroutine: SubroutineId) {
        let layout = self.tables.layout;
        let opener = layout.opener(subroutine);
        let lanes = self.receive(layout.place_of_lanes(subroutine), Type::Word);
        self.b.begin_if(self.b.lanes_of(lanes));
        self.copy_range(after(opener), layout.end(opener));
        self.b.end();
    }

    fn copy_range(&mut self, start: Value, end: Value) {
        let Extractor { whole, layout, .. } = *self.tables;
        let mut pending_exports: Vec<Value> = Vec::new();
        let mut at = start;
        while at < end {
            let inst = whole.inst(at);
            // Nothing may come between a load and its parts.
            if !matches!(inst.op, Op::Part(_)) && !inst.op.is_literal() {
                for value in pending_exports.drain(..) {
                    self.pass(layout.place_of_captured(value), self.tables.values[value]);
                }
            }
            if inst.op == Op::Subroutine {
                at = layout.end(at);
            } else if !inst.op.is_literal() {
                self.copy_instruction(at, inst);
                pending_exports.extend(layout.exports_after(at));
            }
            at = after(at);
        }
    }

    fn copy_instruction(&mut self, at: Value, inst: &Inst) {
        let b = self.b;
        let operand = |n: usize| self.operand(inst.args[n], at);
        match inst.op {
            Op::Block => {
                self.tables.labels.insert(at, b.begin_block());
            }
            Op::Loop => {
                self.tables.labels.insert(at, b.begin_loop());
            }
            Op::If { cold } => b.begin_if_hinted(operand(0), cold),
            Op::Else => b.begin_else(),
            Op::End => b.end(),
            Op::Break(opener) => b.leave(self.tables.labels[&opener]),
            Op::Invoke(callee) => self.invoke(callee, at, inst),
            Op::Argument(n) => {
                let subroutine = self.subroutine.expect("only a subroutine has arguments");
                let place = self.tables.layout.place_of_argument(subroutine, n);
                self.tables.values[at] = self.receive(place, inst.ty);
            }
            Op::Get(var) => self.tables.values[at] = self.get(var),
            Op::Set(var) => self.set(var, operand(0)),
            Op::ClearArray(array) => self.clear(array),
            Op::GetElement(array) => self.tables.values[at] = self.element(array, operand(0)),
            Op::SetElement(array) => self.set_element(array, operand(0), operand(1)),
            _ => self.tables.values[at] = copy(b, inst, |arg| self.operand(arg, at)),
        }
    }

    fn operand(&self, value: Value, user: Value) -> Value {
        let Extractor { whole, layout, .. } = *self.tables;
        if layout.is_captured_by(whole, value, user) {
            self.receive(layout.place_of_captured(value), whole.inst(value).ty)
        } else if whole.op(value).is_literal() {
            self.literal(value)
        } else {
            self.tables.values[value]
        }
    }

    fn literal(&self, value: Value) -> Value {
        let whole = self.tables.whole;
        match whole.op(value) {
            Op::Lanes(index) => self.b.pattern(|lane| whole.pattern(index)[lane as usize]),
            Op::Member => self.b.constant(0),
            Op::Members => self.b.constant(1),
            op => self.b.emit(op, whole.inst(value).ty, &[]),
        }
    }

    fn invoke(&self, callee: SubroutineId, at: Value, inst: &Inst) {
        let layout = self.tables.layout;
        self.pass(layout.place_of_lanes(callee), self.b.ballot(true));
        for (n, &arg) in (0..).zip(&inst.args) {
            self.pass(layout.place_of_argument(callee, n), self.operand(arg, at));
        }
        self.b.invoke(callee, &[]);
    }
}

/// Values in scratch memory.
impl Copier<'_, '_> {
    fn address(&self, place: u32) -> Value {
        self.b.emit(Op::Scratch(place), Type::Ptr, &[])
    }

    /// Writes a value for all lanes, active or not.
    fn pass(&self, place: u32, value: Value) {
        let b = self.b;
        let address = self.address(place);
        match b.type_of(value) {
            Type::Ptr => {
                b.emit(Op::WritePtr, Type::Void, &[address, value]);
            }
            _ => b.write_vector(address, 0, b.bool_as_word(value)),
        }
    }

    fn receive(&self, place: u32, ty: Type) -> Value {
        let b = self.b;
        let address = self.address(place);
        if ty == Type::Ptr {
            return b.member_ptr(address, 0);
        }
        let word = match self.passed.at(place) {
            Passed::Constant(bits) => b.constant(bits),
            Passed::Uniform => b.member(address, 0),
            Passed::Varying => b.read_vector(address, 0, Memory::Constant),
        };
        b.word_as(ty, word)
    }
}

/// Variables and arrays. Those that several functions use are in scratch memory, with a vector for each word.
impl Copier<'_, '_> {
    fn own_var(&mut self, old: Var) -> Var {
        let ty = self.tables.whole.vars[old];
        *self.tables.vars[old].get_or_insert_with(|| self.b.unset_var(ty))
    }

    fn get(&mut self, var: Var) -> Value {
        let Some(place) = self.tables.layout.shared_vars[var] else {
            return self.b.get(self.own_var(var));
        };
        let word = self.b.read_vector(self.address(place), 0, Memory::Mutable);
        self.b.word_as(self.tables.whole.vars[var], word)
    }

    fn set(&mut self, var: Var, value: Value) {
        let b = self.b;
        let Some(place) = self.tables.layout.shared_vars[var] else {
            return b.set(self.own_var(var), value);
        };
        assert!(
            b.type_of(value) != Type::Ptr,
            "functions share no pointer variable"
        );
        // A blend and a whole store are much faster than a masked store on AVX2.
        let address = self.address(place);
        let old = b.read_vector(address, 0, Memory::Mutable);
        b.write_vector(address, 0, b.select(b.active(), b.bool_as_word(value), old));
    }

    fn length(&self, array: Array) -> u32 {
        self.tables.whole.arrays[array]
    }

    fn own_array(&mut self, old: Array) -> Array {
        let length = self.length(old);
        *self.tables.arrays[old].get_or_insert_with(|| self.b.unset_array(length))
    }

    fn shared_region(&self, array: Array) -> Option<Region> {
        let place = self.tables.layout.shared_arrays[array]?;
        Some(self.b.trusted(self.address(place), Memory::Mutable))
    }

    /// Each lane's own word of the element that it names.
    fn offsets(&self, array: Array, index: Value) -> Value {
        let b = self.b;
        let index = b.umin(index, self.length(array) - 1);
        let in_vector = b.pattern(|lane| lane * size_of::<u32>() as u32);
        b.add(b.mul(index, self.tables.layout.vector_bytes()), in_vector)
    }

    fn clear(&mut self, array: Array) {
        let b = self.b;
        let Some(region) = self.shared_region(array) else {
            b.emit(Op::ClearArray(self.own_array(array)), Type::Void, &[]);
            return;
        };
        let step = self.tables.layout.vector_bytes();
        b.for_range(0, self.length(array) * step, step, |offset| {
            b.write_vector(b.ptr_add(region.base, offset), 0, b.constant(0));
        });
    }

    fn element(&mut self, array: Array, index: Value) -> Value {
        match self.shared_region(array) {
            Some(region) => self.b.load(region, self.offsets(array, index)),
            None => self.b.element(self.own_array(array), index),
        }
    }

    fn set_element(&mut self, array: Array, index: Value, word: Value) {
        match self.shared_region(array) {
            Some(region) => self.b.store(region, self.offsets(array, index), word),
            None => self.b.set_element(self.own_array(array), index, word),
        }
    }
}
