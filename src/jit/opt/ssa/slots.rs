//! Gives a slot to everything that is promoted to SSA values, and finds where each slot is read and written.

use rustc_hash::FxHashMap;
use smallvec::{SmallVec, smallvec};

use crate::ids::{Table, table, typed_id};
use crate::jit::analysis::nesting::Nesting;
use crate::jit::analysis::order::FIRST;
use crate::jit::ir::{Array, Function, Inst, Op, Type, Value, Var};

typed_id! {
    /// Something that holds a value: a variable, an element of an array, or a value that escapes from its arm.
    pub struct Slot;
}

impl Slot {
    /// The variables have the first slots, in order.
    pub fn of_var(var: Var) -> Self {
        Self(var.0)
    }
}

#[derive(Clone, Copy)]
pub struct SlotInfo {
    pub ty: Type,
    /// The first and the last instruction that reads or writes it.
    pub first_access: Value,
    pub last_access: Value,
}

impl SlotInfo {
    fn never_accessed(ty: Type) -> Self {
        Self {
            ty,
            first_access: Value(u32::MAX),
            last_access: FIRST,
        }
    }
}

#[derive(Clone, Copy)]
pub struct Write {
    pub at: Value,
    pub slot: Slot,
}

/// The slot of each element of an array that is accessed, by its index.
type Elements = FxHashMap<u32, Slot>;

pub struct Slots {
    pub info: Table<Slot, SlotInfo>,
    /// In program order.
    pub writes: Vec<Write>,
    /// `None` for an array that stays in memory, since one of its indices is not constant.
    arrays: Table<Array, Option<Elements>>,
    escaping: Table<Value, Option<Slot>>,
}

impl Slots {
    pub fn of(function: &Function, nesting: &Nesting) -> Self {
        let vars = function.vars.iter();
        let mut slots = Self {
            info: vars.map(|&ty| SlotInfo::never_accessed(ty)).collect(),
            writes: Vec::new(),
            arrays: table![Some(Elements::default()); function.arrays.len()],
            escaping: table![None; function.insts.len()],
        };
        for (value, inst) in function.iter() {
            if let Op::GetElement(array) | Op::SetElement(array) = inst.op {
                slots.add_element(array, constant_index(function, array, inst.args[0]));
            }
            for &arg in &inst.args {
                if nesting.arm_end(arg) < value && !function.op(arg).is_literal() {
                    slots.add_escaping_use(arg, function.inst(arg).ty, value);
                }
            }
        }
        // Only after that walk is it known which arrays are promoted, and which values escape.
        for (value, inst) in function.iter() {
            slots.record_accesses(function, nesting, value, inst);
        }
        slots
    }

    pub fn is_promoted(&self, array: Array) -> bool {
        self.arrays[array].is_some()
    }

    /// The slot of a value that is used after the end of its arm.
    pub fn of_escaping(&self, value: Value) -> Option<Slot> {
        self.escaping[value]
    }

    /// The slots of the variable or the promoted elements that the instruction reads or writes.
    pub fn accessed_by(&self, function: &Function, inst: &Inst) -> SmallVec<[Slot; 2]> {
        match inst.op {
            Op::Get(var) | Op::Set(var) => smallvec![Slot::of_var(var)],
            Op::GetElement(array) | Op::SetElement(array)
                if let Some(elements) = &self.arrays[array]
                    && let Some(index) = constant_index(function, array, inst.args[0]) =>
            {
                smallvec![elements[&index]]
            }
            Op::ClearArray(array) if let Some(elements) = &self.arrays[array] => {
                elements.values().copied().collect()
            }
            _ => SmallVec::new(),
        }
    }

    /// `index` is `None` if it is not constant.
    fn add_element(&mut self, array: Array, index: Option<u32>) {
        let Some(index) = index else {
            self.arrays[array] = None;
            return;
        };
        if let Some(elements) = &mut self.arrays[array] {
            let info = SlotInfo::never_accessed(Type::Word);
            elements
                .entry(index)
                .or_insert_with(|| self.info.push_and_get_key(info));
        }
    }

    fn add_escaping_use(&mut self, value: Value, ty: Type, user: Value) {
        let info = SlotInfo::never_accessed(ty);
        let slot = *self.escaping[value].get_or_insert_with(|| self.info.push_and_get_key(info));
        self.record_access(slot, user);
    }

    fn record_accesses(&mut self, function: &Function, nesting: &Nesting, at: Value, inst: &Inst) {
        let is_write = match inst.op {
            Op::Set(var) => !stores_own_phi(function, nesting, var, at),
            Op::SetElement(_) | Op::ClearArray(_) => true,
            _ => false,
        };
        for slot in self.accessed_by(function, inst) {
            self.record_access(slot, at);
            if is_write {
                self.writes.push(Write { at, slot });
            }
        }
        // The definition of an escaping value is the one write to its slot.
        if let Some(slot) = self.escaping[at] {
            self.record_access(slot, at);
            self.writes.push(Write { at, slot });
        }
    }

    fn record_access(&mut self, slot: Slot, at: Value) {
        let info = &mut self.info[slot];
        info.first_access = info.first_access.min(at);
        info.last_access = info.last_access.max(at);
    }
}

/// The index, clamped to the array, if it is constant.
fn constant_index(function: &Function, array: Array, index: Value) -> Option<u32> {
    let index = function.word(index)?;
    let length = function.arrays[array];
    Some(index.min(length - 1))
}

/// Whether `set` stores, on every iteration of a loop, the value that `var` had on entering that iteration.
///
/// That is no write: a phi that only feeds itself keeps its first value. Any other write to `var` in the loop gives it
/// a phi anyway.
fn stores_own_phi(function: &Function, nesting: &Nesting, var: Var, set: Value) -> bool {
    let stored = function.inst(set).args[0];
    let Some(opener) = nesting.parent(set) else {
        return false;
    };
    function.op(opener) == Op::Loop
        && function.op(stored) == Op::Get(var)
        && nesting.parent(stored) == Some(opener)
}
