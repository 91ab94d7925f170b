//! Accesses with an offset for each lane: gathers, scatters and atomic operations.
//!
//! The operands of each start with `[pointer, offsets, mask]`. Most go one lane at a time, through the frame's staging
//! rows.

use smallvec::{SmallVec, smallvec};

use super::immediates::{EVEN_LANES, ODD_LANES, quad_order};
use super::selector::{Elements, Selector};
use crate::cpu::Masks;
use crate::jit::ir::{Atomic, Sharing, Value, Width};
use crate::jit::regalloc::Class;
use crate::jit::regalloc::lir::{Address, Home, Properties, VirtReg};
use crate::jit::x86::encoding::{Condition, Size, opcodes as op};
use crate::jit::x86::frame::Row;
use crate::jit::x86::instruction::{AtomicUpdate, Element, Instruction};

// The indices of the operands.
const POINTER: usize = 0;
const OFFSETS: usize = 1;
const MASK: usize = 2;
const DATA: usize = 3;

const WORD_BYTES: i32 = 4;

/// The address of each lane.
#[derive(Clone, Copy)]
struct LaneAddresses {
    base: VirtReg,
    offsets: VirtReg,
}

fn staging(row: Row) -> Address {
    Address::Frame(row.offset())
}

impl Selector<'_> {
    fn lane_addresses(&mut self, args: &[Value]) -> LaneAddresses {
        LaneAddresses {
            base: self.scalar(args[POINTER]),
            offsets: self.lanes(args[OFFSETS]),
        }
    }

    /// The gather instruction takes as long for one word of each lane as plain loads do for four. So it is used only
    /// for a lone word, and for the last of three.
    pub fn gather(&mut self, args: &[Value], width: Width, count: u8) -> Elements {
        let addresses = self.lane_addresses(args);
        let mask = self.mask_unless_full(args[MASK]);
        if width == Width::Word && count == 1 {
            return smallvec![self.gather_word(addresses, mask, 0)];
        }

        let mut elements = match mask {
            None => self.load_each_lane(addresses, width, count),
            Some(mask) => {
                let safe = self.redirect_inactive_lanes(addresses, mask);
                let mut elements = self.load_each_lane(safe, width, count);
                for element in &mut elements {
                    *element = self.zero_outside(mask, *element);
                }
                elements
            }
        };
        if count == 3 {
            elements.push(self.gather_word(addresses, mask, 2 * WORD_BYTES));
        }
        elements
    }

    fn gather_word(
        &mut self,
        addresses: LaneAddresses,
        mask: Option<VirtReg>,
        disp: i32,
    ) -> VirtReg {
        let properties = match self.target.masks {
            Masks::Registers => Properties::EARLY_CLOBBER | Properties::MASK_TEMPORARY,
            Masks::Vectors => Properties::EARLY_CLOBBER,
        };
        let uses = [None, Some(addresses.base), Some(addresses.offsets), mask];
        self.define_by_sequence(
            Class::Vector,
            Instruction::Gather { disp },
            properties,
            uses,
        )
    }

    /// Reads every lane's elements by plain loads. Of three words, it reads the first two.
    fn load_each_lane(&mut self, addresses: LaneAddresses, width: Width, count: u8) -> Elements {
        self.stage(Row::OFFSETS, addresses.offsets);
        let base = addresses.base;
        match count {
            1 if width == Width::Byte => {
                smallvec![self.load_at_staged_offsets(base, Element::Byte)]
            }
            1 => smallvec![self.load_at_staged_offsets(base, Element::Half)],
            4 => {
                let rows = [0, 1, 2, 3]
                    .map(|lane| self.load_at_staged_offsets(base, Element::FourWords { lane }));
                self.transpose(rows).into()
            }
            _ => {
                let lanes_01 = self.load_at_staged_offsets(base, Element::TwoWords { lane: 0 });
                let lanes_23 = self.load_at_staged_offsets(base, Element::TwoWords { lane: 2 });
                let first = self.vector_binary_imm(op::VSHUFPS, lanes_01, lanes_23, EVEN_LANES);
                let second = self.vector_binary_imm(op::VSHUFPS, lanes_01, lanes_23, ODD_LANES);
                smallvec![first, second]
            }
        }
    }

    fn load_at_staged_offsets(&mut self, base: VirtReg, element: Element) -> VirtReg {
        let uses = [None, Some(base), None, None];
        self.define_by_sequence(
            Class::Vector,
            Instruction::LoadLanes(element),
            Properties::NONE,
            uses,
        )
    }

    /// Makes the lanes outside the mask read what the first one inside does, or the frame if there is none.
    fn redirect_inactive_lanes(
        &mut self,
        addresses: LaneAddresses,
        mask: VirtReg,
    ) -> LaneAddresses {
        let bits = self.bits_of_mask(mask);
        let active_offsets = self.zero_outside(mask, addresses.offsets);
        let first_lane = self.scalar_unary(op::TZCNT, Size::Word, bits);
        let first_lane = self.broadcast(first_lane);
        let first_offset = self.vector_binary(op::VPERMD, first_lane, active_offsets);

        let in_frame = self.literal(Class::Scalar, Home::AddressOf(staging(Row::OFFSETS)));
        self.compare_with_constant(bits, 0);
        LaneAddresses {
            base: self.conditional_move(Condition::EQUAL, Size::Pointer, in_frame, addresses.base),
            offsets: self.blend(mask, addresses.offsets, first_offset),
        }
    }

    /// Transposes the 4x4 words in each quad of four vectors.
    fn transpose(&mut self, [a, b, c, d]: [VirtReg; 4]) -> [VirtReg; 4] {
        const LOW_PAIRS: u32 = quad_order([0, 1, 0, 1]);
        const HIGH_PAIRS: u32 = quad_order([2, 3, 2, 3]);
        let mut shuffle = |x, y, order| self.vector_binary_imm(op::VSHUFPS, x, y, order);
        let ab_low = shuffle(a, b, LOW_PAIRS);
        let cd_low = shuffle(c, d, LOW_PAIRS);
        let ab_high = shuffle(a, b, HIGH_PAIRS);
        let cd_high = shuffle(c, d, HIGH_PAIRS);
        [
            shuffle(ab_low, cd_low, EVEN_LANES),
            shuffle(ab_low, cd_low, ODD_LANES),
            shuffle(ab_high, cd_high, EVEN_LANES),
            shuffle(ab_high, cd_high, ODD_LANES),
        ]
    }

    pub fn scatter(&mut self, args: &[Value], width: Width) {
        let rows = self.lanes_of_each(&args[DATA..]);
        let store_lanes = Instruction::StoreLanes {
            width,
            count: rows.len() as u8,
        };
        match *rows {
            [words] if width == Width::Word && self.has_opcode(op::VSCATTERDPS) => {
                let LaneAddresses { base, offsets } = self.lane_addresses(args);
                let mask = self.mask_unless_full(args[MASK]);
                let uses = [Some(words), Some(base), Some(offsets), mask];
                self.effect_by_sequence(Instruction::Scatter, Properties::MASK_TEMPORARY, uses);
            }
            [x, y, z, w] => {
                let transposed = self.transpose([x, y, z, w]);
                self.loop_over_lanes(store_lanes, args, &transposed);
            }
            _ => self.loop_over_lanes(store_lanes, args, &rows),
        }
    }

    pub fn atomic(&mut self, value: Value, args: &[Value], atomic: Atomic, sharing: Sharing) {
        let data = if atomic == Atomic::CompareExchange {
            &args[DATA..]
        } else {
            &args[DATA..=DATA]
        };
        let rows = self.lanes_of_each(data);
        let update = AtomicUpdate {
            op: atomic,
            sharing,
            returns: self.facts.get(value).uses > 0,
        };
        self.loop_over_lanes(Instruction::UpdateLanes(update), args, &rows);

        let mut old = self.define_vector(
            self.vector_inst(op::VMOVUPS)
                .at(staging(Row::ATOMIC_RESULTS)),
        );
        if let Some(mask) = self.mask_unless_full(args[MASK]) {
            old = self.zero_outside(mask, old);
        }
        self.bind(value, old);
    }

    fn lanes_of_each(&mut self, values: &[Value]) -> SmallVec<[VirtReg; 4]> {
        let mut vectors = SmallVec::new();
        for &value in values {
            vectors.push(self.lanes(value));
        }
        vectors
    }

    /// Stages the offsets and the rows of data, and adds a sequence that loops over the active lanes.
    fn loop_over_lanes(&mut self, sequence: Instruction, args: &[Value], rows: &[VirtReg]) {
        let addresses = self.lane_addresses(args);
        let mask = self.lanes(args[MASK]);
        self.stage(Row::OFFSETS, addresses.offsets);
        for (n, &words) in rows.iter().enumerate() {
            self.stage(Row::data(n), words);
        }
        let bits = self.bits_of_mask(mask);
        self.effect_by_sequence(
            sequence,
            Properties::NONE,
            [None, Some(addresses.base), Some(bits), None],
        );
    }

    fn stage(&mut self, row: Row, words: VirtReg) {
        self.effect(
            self.vector_inst(op::VMOVUPS_STORE)
                .reg(words)
                .at(staging(row)),
        );
    }
}
