//! Literals: virtual registers that no instruction defines, since the allocator loads them from their homes.

use super::selector::Selector;
use crate::cpu::Masks;
use crate::jit::ir::{LaneWords, MAX_LANES, Op, Type, Value};
use crate::jit::regalloc::Class;
use crate::jit::regalloc::lir::{Address, Home, VirtReg, VirtRegInfo};
use crate::jit::x86::frame;

const NO_LANES: u32 = 0;
const ALL_LANES: u32 = u32::MAX;

fn in_frame(offset: i32) -> Home {
    Home::Memory(Address::Frame(offset))
}

fn in_pool(offset: i32) -> Home {
    Home::Memory(Address::Pool(offset))
}

/// The address that a pointer literal stands for, if it needs no register.
pub fn fixed_address(pointer: Op) -> Option<Address> {
    match pointer {
        Op::Data(offset) => Some(Address::Pool(offset as i32)),
        Op::Scratch(offset) => Some(Address::Frame(frame::SCRATCH + offset as i32)),
        _ => None,
    }
}

pub fn has_lane(mask_bits: u32, lane: usize) -> bool {
    mask_bits & (1 << lane) != 0
}

impl Selector<'_> {
    /// A register that is valid everywhere.
    pub fn literal(&mut self, class: Class, home: Home) -> VirtReg {
        self.code.add_value(VirtRegInfo {
            class,
            broadcast: false,
            home,
            loop_depth: 0,
            cold_depth: 0,
        })
    }

    /// A vector that is valid everywhere, and whose home holds one word for all lanes.
    fn broadcast_literal(&mut self, home: Home) -> VirtReg {
        let literal = self.literal(Class::Vector, home);
        self.code.values[literal].broadcast = true;
        literal
    }

    pub fn scalar_literal(&mut self, literal: Op) -> VirtReg {
        let home = match literal {
            Op::Word(bits) => Home::Immediate(bits),
            Op::Bool(truth) => Home::Immediate(truth.into()),
            Op::Undef => Home::Immediate(0),
            Op::Static(address) => in_pool(self.pool.add_static(address)),
            Op::Param(n) => in_frame(frame::param(n)),
            Op::Subgroup => in_frame(frame::SUBGROUP),
            other => match fixed_address(other) {
                Some(address) => Home::AddressOf(address),
                None => unreachable!("{other:?} has no scalar form"),
            },
        };
        self.literal(Class::Scalar, home)
    }

    pub fn lanes_literal(&mut self, literal: Op, ty: Type) -> VirtReg {
        match literal {
            Op::Word(bits) => self.splat(bits),
            Op::Lanes(index) => {
                let words = self.function.patterns[index as usize];
                self.pattern(|lane| words[lane])
            }
            Op::Bool(true) => self.constant_mask(ALL_LANES),
            Op::Bool(false) | Op::Undef if ty == Type::Bool => self.constant_mask(NO_LANES),
            Op::Undef => self.splat(0),
            Op::Subgroup => self.broadcast_literal(in_frame(frame::SUBGROUP)),
            other => unreachable!("{other:?} has no vector form"),
        }
    }

    /// The same word in all lanes. Only EVEX can broadcast an operand, so without it the pool holds whole vectors.
    pub fn splat(&mut self, bits: u32) -> VirtReg {
        if let Some(&known) = self.splats.get(&bits) {
            return known;
        }
        let splat = if self.has_avx512() {
            let home = self.home_of_copies(bits, 1);
            self.broadcast_literal(home)
        } else {
            let home = self.home_of_copies(bits, self.target.lanes as usize);
            self.literal(Class::Vector, home)
        };
        self.splats.insert(bits, splat);
        splat
    }

    fn home_of_copies(&mut self, bits: u32, copies: usize) -> Home {
        if bits == 0 {
            return Home::Immediate(0);
        }
        let words = [bits; MAX_LANES];
        in_pool(self.pool.add(bytemuck::cast_slice(&words[..copies])))
    }

    /// A constant vector, from the word of each lane.
    pub fn pattern(&mut self, word_of: impl Fn(usize) -> u32) -> VirtReg {
        let lanes = self.target.lanes as usize;
        let words: LaneWords =
            std::array::from_fn(|lane| if lane < lanes { word_of(lane) } else { 0 });
        if let Some(&known) = self.patterns.get(&words) {
            return known;
        }
        let offset = self.pool.add(bytemuck::cast_slice(&words[..lanes]));
        let pattern = self.literal(Class::Vector, in_pool(offset));
        self.patterns.insert(words, pattern);
        pattern
    }

    /// A mask from a bit for each lane.
    pub fn constant_mask(&mut self, bits: u32) -> VirtReg {
        let is_uniform = matches!(bits, NO_LANES | ALL_LANES);
        match self.target.masks {
            Masks::Registers if is_uniform => self.literal(Class::Mask, Home::Immediate(bits)),
            Masks::Registers => {
                let offset = self.pool.add(&bits.to_le_bytes());
                self.literal(Class::Mask, in_pool(offset))
            }
            Masks::Vectors if is_uniform => self.splat(bits),
            Masks::Vectors => self.pattern(|lane| if has_lane(bits, lane) { u32::MAX } else { 0 }),
        }
    }

    /// The bits of a mask that is known at compile time.
    pub fn known_mask(&self, value: Value) -> Option<u32> {
        let inst = self.inst(value);
        match inst.op {
            Op::FromBits => self.function.word(inst.args[0]),
            Op::Bool(true) => Some(ALL_LANES),
            Op::Bool(false) => Some(NO_LANES),
            _ => None,
        }
    }
}
