//! What the physical registers hold at one point of the code.

use super::lir::VirtReg;
use super::registers::{PerRegister, PhysReg, RegSet};

#[derive(Clone)]
pub struct Assignment {
    /// Meaningful for the occupied registers only.
    values: PerRegister<Option<VirtReg>>,
    occupied: RegSet,
    dirty: RegSet,
}

impl Assignment {
    pub const EMPTY: Self = Self {
        values: PerRegister::filled(None),
        occupied: RegSet::EMPTY,
        dirty: RegSet::EMPTY,
    };

    pub fn occupied(&self) -> RegSet {
        self.occupied
    }

    /// The registers whose value is not at its home too, and so must be stored before it is evicted.
    pub fn dirty(&self) -> RegSet {
        self.dirty
    }

    pub fn is_dirty(&self, register: PhysReg) -> bool {
        self.dirty.contains(register)
    }

    pub fn value_in(&self, register: PhysReg) -> VirtReg {
        self.values[register].expect("the register is occupied")
    }

    /// Puts in a value that is at its home too.
    pub fn put_clean(&mut self, register: PhysReg, value: VirtReg) {
        self.values[register] = Some(value);
        self.occupied.insert(register);
        self.dirty.remove(register);
    }

    /// Puts in a value that is nowhere else.
    pub fn put_dirty(&mut self, register: PhysReg, value: VirtReg) {
        self.values[register] = Some(value);
        self.occupied.insert(register);
        self.dirty.insert(register);
    }

    pub fn mark_dirty(&mut self, register: PhysReg) {
        self.dirty.insert(register);
    }

    pub fn clear(&mut self, register: PhysReg) {
        self.occupied.remove(register);
        self.dirty.remove(register);
    }
}
