//! Finds what crosses from one function to another, and gives each thing a place in scratch memory.
//!
//! ```text
//! | the function's own scratch | arguments and captured values | shared variables and arrays |
//! ```

use std::ops::Range;

use rustc_hash::FxHashMap;

use crate::ids::{Table, table};
use crate::jit::analysis::nesting::Nesting;
use crate::jit::ir::{Array, Function, MAX_LANES, Op, SubroutineId, Value, Var};

/// What scratch memory is aligned to.
const ALIGNMENT: u32 = (MAX_LANES * size_of::<u32>()) as u32;

/// The function that an instruction belongs to: the opener of its subroutine, or `None` for the main one.
type Owner = Option<Value>;

/// Which functions use a variable or an array.
#[derive(Clone, Copy, PartialEq)]
enum Users {
    None,
    One(Owner),
    Several,
}

impl Users {
    fn add(&mut self, owner: Owner) {
        *self = match *self {
            Self::None => Self::One(owner),
            Self::One(known) if known == owner => Self::One(owner),
            _ => Self::Several,
        };
    }
}

pub struct Layout {
    nesting: Nesting,
    owners: Table<Value, Owner>,
    openers: Table<SubroutineId, Value>,
    vector_bytes: u32,
    next_offset: u32,
    passed_bytes: Range<u32>,
    /// Where each subroutine's lanes are passed. Its arguments follow.
    lanes: FxHashMap<SubroutineId, u32>,
    captured: FxHashMap<Value, u32>,
    /// The captured values to write after each instruction.
    exports: FxHashMap<Value, Vec<Value>>,
    /// The pointers to constant tables that subroutines use. Only the main function keeps the tables.
    pub captured_tables: Vec<Value>,
    pub shared_vars: Table<Var, Option<u32>>,
    pub shared_arrays: Table<Array, Option<u32>>,
}

impl Layout {
    pub fn of(function: &Function) -> Self {
        let mut layout = Self {
            nesting: Nesting::of(function),
            owners: Table::with_capacity(function.insts.len()),
            openers: Table::new(),
            vector_bytes: function.target.vector_bytes(),
            next_offset: function.scratch,
            passed_bytes: 0..0,
            lanes: FxHashMap::default(),
            captured: FxHashMap::default(),
            exports: FxHashMap::default(),
            captured_tables: Vec::new(),
            shared_vars: table![None; function.vars.len()],
            shared_arrays: table![None; function.arrays.len()],
        };
        layout.find_owners(function);
        layout.place_passed_values(function);
        layout.passed_bytes = function.scratch..layout.next_offset;
        layout.place_shared_storage(function);
        layout
    }

    fn find_owners(&mut self, function: &Function) {
        let mut open: Vec<Value> = Vec::new();
        for (value, inst) in function.iter() {
            self.owners.push(open.last().copied());
            if inst.op == Op::Subroutine {
                open.push(value);
            } else if let Some(opener) = open.pop_if(|opener| self.nesting.end(*opener) == value) {
                self.openers.push(opener);
            }
        }
    }

    fn allocate(&mut self, vectors: u32) -> u32 {
        let offset = self.next_offset;
        self.next_offset += vectors * self.vector_bytes;
        offset
    }

    fn place_passed_values(&mut self, function: &Function) {
        for (user, inst) in function.iter() {
            if let Op::Invoke(callee) = inst.op
                && !self.lanes.contains_key(&callee)
            {
                let offset = self.allocate(1 + inst.args.len() as u32);
                self.lanes.insert(callee, offset);
            }
            for &arg in &inst.args {
                if self.is_captured_by(function, arg, user) {
                    self.capture(function, arg, user);
                }
            }
        }
    }

    /// Whether the instruction `user` needs `value` from another function.
    pub fn is_captured_by(&self, function: &Function, value: Value, user: Value) -> bool {
        match function.op(value) {
            Op::Data(_) => self.owners[user].is_some(),
            op => !op.is_literal() && self.owners[value] != self.owners[user],
        }
    }

    fn capture(&mut self, function: &Function, value: Value, user: Value) {
        let is_new = !self.captured.contains_key(&value);
        if is_new {
            let offset = self.allocate(1);
            self.captured.insert(value, offset);
        }
        if function.op(value).is_literal() {
            if is_new {
                self.captured_tables.push(value);
            }
            return;
        }
        // Lanes leave a construct at different times, so a value from inside it is whole only after its end.
        let mut whole_after = value;
        for opener in self.nesting.ancestors(value) {
            if self.nesting.end(opener) > user {
                break;
            }
            assert!(
                function.op(opener) != Op::Subroutine,
                "a value is used outside the subroutine that makes it"
            );
            whole_after = self.nesting.end(opener);
        }
        let exports = self.exports.entry(whole_after).or_default();
        if !exports.contains(&value) {
            exports.push(value);
        }
    }

    fn place_shared_storage(&mut self, function: &Function) {
        let mut var_users: Table<Var, Users> = table![Users::None; function.vars.len()];
        let mut array_users: Table<Array, Users> = table![Users::None; function.arrays.len()];
        for (value, inst) in function.iter() {
            match inst.op {
                Op::Get(var) | Op::Set(var) => var_users[var].add(self.owners[value]),
                Op::ClearArray(array) | Op::GetElement(array) | Op::SetElement(array) => {
                    array_users[array].add(self.owners[value]);
                }
                _ => {}
            }
        }
        for (var, &users) in var_users.iter_enumerated() {
            if users == Users::Several {
                self.shared_vars[var] = Some(self.allocate(1));
            }
        }
        for (array, &users) in array_users.iter_enumerated() {
            if users == Users::Several {
                let length = function.arrays[array];
                self.shared_arrays[array] = Some(self.allocate(length));
            }
        }
    }

    pub fn subroutine_count(&self) -> usize {
        self.openers.len()
    }

    pub fn opener(&self, subroutine: SubroutineId) -> Value {
        self.openers[subroutine]
    }

    pub fn end(&self, opener: Value) -> Value {
        self.nesting.end(opener)
    }

    pub fn vector_bytes(&self) -> u32 {
        self.vector_bytes
    }

    /// Where all these places end.
    pub fn scratch_bytes(&self) -> u32 {
        self.next_offset.next_multiple_of(ALIGNMENT)
    }

    /// The part of scratch memory that holds arguments and captured values.
    pub fn passed_bytes(&self) -> Range<u32> {
        self.passed_bytes.clone()
    }

    /// Where a caller leaves the ballot of the lanes that make the call.
    pub fn place_of_lanes(&self, callee: SubroutineId) -> u32 {
        self.lanes[&callee]
    }

    pub fn place_of_argument(&self, callee: SubroutineId, n: u32) -> u32 {
        self.lanes[&callee] + (1 + n) * self.vector_bytes
    }

    pub fn place_of_captured(&self, value: Value) -> u32 {
        self.captured[&value]
    }

    /// The captured values that are whole once this instruction has run.
    pub fn exports_after(&self, value: Value) -> &[Value] {
        self.exports.get(&value).map_or(&[], Vec::as_slice)
    }
}
