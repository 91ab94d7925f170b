//! Physical registers, and what the allocator is told about a processor's register files.

use std::ops::{BitAnd, BitOr, Index, IndexMut, Sub};

/// Which register file a value lives in.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Class {
    Scalar,
    Mask,
    Vector,
}

impl Class {
    /// Scalars come last, since moves of the other classes may need an address that is still in its old register.
    pub const ALL: [Class; 3] = [Class::Vector, Class::Mask, Class::Scalar];
}

/// One `T` for each class.
#[derive(Clone, Copy, Debug, Default)]
pub struct PerClass<T>([T; Class::ALL.len()]);

impl<T: Copy> PerClass<T> {
    pub fn filled(value: T) -> Self {
        Self([value; _])
    }
}

impl<T> Index<Class> for PerClass<T> {
    type Output = T;

    fn index(&self, class: Class) -> &T {
        &self.0[class as usize]
    }
}

impl<T> IndexMut<Class> for PerClass<T> {
    fn index_mut(&mut self, class: Class) -> &mut T {
        &mut self.0[class as usize]
    }
}

/// A physical register. The back end numbers them across all classes, below [`PhysReg::LIMIT`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct PhysReg(pub u8);

impl PhysReg {
    pub const LIMIT: usize = u64::BITS as usize;
}

/// One `T` for each physical register.
#[derive(Clone)]
pub struct PerRegister<T>([T; PhysReg::LIMIT]);

impl<T: Copy> PerRegister<T> {
    pub const fn filled(value: T) -> Self {
        Self([value; _])
    }
}

impl<T> Index<PhysReg> for PerRegister<T> {
    type Output = T;

    fn index(&self, register: PhysReg) -> &T {
        &self.0[usize::from(register.0)]
    }
}

impl<T> IndexMut<PhysReg> for PerRegister<T> {
    fn index_mut(&mut self, register: PhysReg) -> &mut T {
        &mut self.0[usize::from(register.0)]
    }
}

/// A set of physical registers. `&`, `|` and `-` are intersection, union and difference.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct RegSet(u64);

impl RegSet {
    pub const EMPTY: Self = Self(0);
    pub const ALL: Self = Self(u64::MAX);

    /// `count` consecutive registers. There must be fewer than [`PhysReg::LIMIT`].
    pub fn range(first: PhysReg, count: u32) -> Self {
        Self(((1 << count) - 1) << first.0)
    }

    pub fn contains(self, register: PhysReg) -> bool {
        self.0 & (1 << register.0) != 0
    }

    pub fn is_empty(self) -> bool {
        self == Self::EMPTY
    }

    pub fn len(self) -> u32 {
        self.0.count_ones()
    }

    pub fn insert(&mut self, register: PhysReg) {
        self.0 |= 1 << register.0;
    }

    pub fn remove(&mut self, register: PhysReg) {
        self.0 &= !(1 << register.0);
    }

    /// The member with the lowest number.
    pub fn first(self) -> Option<PhysReg> {
        if self.is_empty() {
            return None;
        }
        Some(PhysReg(self.0.trailing_zeros() as u8))
    }

    /// The members, lowest first. It works on a copy, so the set may change meanwhile.
    pub fn iter(mut self) -> impl Iterator<Item = PhysReg> {
        std::iter::from_fn(move || {
            let first = self.first()?;
            self.0 &= self.0 - 1; // Clears the lowest bit.
            Some(first)
        })
    }
}

impl FromIterator<PhysReg> for RegSet {
    fn from_iter<I: IntoIterator<Item = PhysReg>>(registers: I) -> Self {
        let mut set = Self::EMPTY;
        for register in registers {
            set.insert(register);
        }
        set
    }
}

impl BitAnd for RegSet {
    type Output = Self;

    fn bitand(self, other: Self) -> Self {
        Self(self.0 & other.0)
    }
}

impl BitOr for RegSet {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

impl Sub for RegSet {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        Self(self.0 & !other.0)
    }
}

/// The registers of one class.
#[derive(Clone, Copy, Debug)]
pub struct RegisterFile {
    /// Empty if the processor has no such registers.
    pub allocatable: RegSet,
    /// A register outside those, which holds nothing between instructions.
    pub scratch: PhysReg,
}

/// The bytes of a spill slot, which is aligned to its size.
#[derive(Clone, Copy, Debug)]
pub struct SlotSizes {
    /// For a scalar, a mask, or the one word of a broadcast vector. It divides `vector`.
    pub small: u32,
    pub vector: u32,
}

/// All that the allocator knows about a processor.
#[derive(Clone, Copy, Debug)]
pub struct RegisterFiles {
    pub scalar: RegisterFile,
    pub mask: RegisterFile,
    pub vector: RegisterFile,
    /// The registers that hold no value across a call.
    pub call_clobbers: RegSet,
    pub slot_sizes: SlotSizes,
}

impl Index<Class> for RegisterFiles {
    type Output = RegisterFile;

    fn index(&self, class: Class) -> &RegisterFile {
        match class {
            Class::Scalar => &self.scalar,
            Class::Mask => &self.mask,
            Class::Vector => &self.vector,
        }
    }
}
