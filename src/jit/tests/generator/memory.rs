//! Random loads, stores and atomics, and the recording of results.

use super::operations::ATOMIC;
use super::state::{Generator, MAX_VECTORS};
use crate::jit::ir::{Atomic, Bounds, Sharing};
use crate::jit::tests::buffers::{CHECKED_BYTES, MAPPED_BYTES};
use crate::jit::{Memory, Region, Value, Width};

#[derive(Clone, Copy, PartialEq)]
enum AccessKind {
    LoadNarrow,
    LoadWords,
    StoreNarrow,
    StoreWords,
    Atomic,
}

/// Each is listed as often as it is to be chosen, and the loads come first.
const ACCESSES: [AccessKind; 9] = [
    AccessKind::LoadNarrow,
    AccessKind::LoadNarrow,
    AccessKind::LoadWords,
    AccessKind::LoadWords,
    AccessKind::StoreNarrow,
    AccessKind::StoreNarrow,
    AccessKind::StoreWords,
    AccessKind::StoreWords,
    AccessKind::Atomic,
];
const LOADS: &[AccessKind] = ACCESSES.split_at(4).0;

impl Generator<'_> {
    pub fn access(&mut self) {
        let b = self.b;
        let width = self.random.pick(&[Width::Byte, Width::Half, Width::Word]);
        let kind = self
            .random
            .pick(if self.in_gang { LOADS } else { &ACCESSES });
        let count = 1 + self.random.below(4) as usize;
        let params: &[u8] = if LOADS.contains(&kind) {
            &[0, 1, 2]
        } else {
            &[1, 2]
        };
        let param = self.random.pick(params);
        let alignment = match kind {
            AccessKind::Atomic => 4,
            _ => self.random.pick(&[1, 4, 4, 4]),
        };
        let (region, offset) = self.region_and_offset(param, alignment);
        match kind {
            AccessKind::LoadNarrow => self.scope.words.push(b.load_narrow(region, offset, width)),
            AccessKind::LoadWords => {
                let words = b.load_words(region, offset, count);
                self.scope.words.extend(&words[..count]);
            }
            AccessKind::StoreNarrow => b.store_narrow(region, offset, width, self.word()),
            AccessKind::StoreWords => {
                let words: Vec<Value> = (0..count).map(|_| self.word()).collect();
                b.store_words(region, offset, &words);
            }
            AccessKind::Atomic => self.atomic(region, offset),
        }
    }

    fn atomic(&mut self, region: Region, offset: Value) {
        let op = if self.random.one_in(3) {
            Atomic::Add
        } else {
            self.random.pick(&ATOMIC)
        };
        let sharing = self.random.pick(&[Sharing::Thread, Sharing::Device]);
        let operands = [self.word(), self.word()];
        let old = self.b.atomic(op, sharing, region, offset, operands);
        if self.random.one_in(2) {
            self.scope.words.push(old);
        }
    }

    fn region_and_offset(&mut self, param: u8, alignment: u32) -> (Region, Value) {
        let b = self.b;
        let base = b.param(param);
        let memory = match param {
            0 => self.random.pick(&[Memory::Constant, Memory::ReadOnly]),
            _ => Memory::Mutable,
        };
        let region = match self.random.below(6) {
            0 => b.trusted(base, memory),
            1 if memory != Memory::Constant => b.raw(base, memory),
            2 => b.checked(base, b.umin(self.uniform(), CHECKED_BYTES), memory),
            _ => b.checked(base, CHECKED_BYTES, memory),
        };
        // Only a checked access may leave the buffer.
        let largest_base = match region.bounds {
            Bounds::Checked => self.random.pick(&[0xff, 0x3ff, 0x7ff, u32::MAX]),
            _ => 0x1ff,
        };
        let mask = largest_base & alignment.wrapping_neg();
        (region, self.offset(mask, alignment))
    }

    /// An offset of one of the shapes that the passes tell apart. Its random part has only the bits of `mask`.
    fn offset(&mut self, mask: u32, alignment: u32) -> Value {
        let b = self.b;
        let uniform = b.and(self.uniform(), mask);
        let stride = self.random.pick(&[1, 2, 4, 4, 4, 8, 12, 16, 28]);
        let linear = b.add(uniform, b.mul(b.lane_index(), stride.max(alignment)));
        match self.random.below(7) {
            0 => uniform,
            1 | 2 => linear,
            3 => {
                let quad = b.shr(b.lane_index(), 2);
                b.add(uniform, b.mul(quad, self.random.pick(&[4, 64])))
            }
            // It is nearly always linear, but only at run time.
            4 => b.select(b.ne(self.word(), 0x8000), linear, uniform),
            _ => b.and(self.word(), mask),
        }
    }

    /// Stores a word in the results. Each result has a row for each vector, and the buffer is used as a ring.
    pub fn record(&mut self, word: Value) {
        let b = self.b;
        let row_bytes = b.lanes() * 4;
        let result_bytes = row_bytes * MAX_VECTORS;
        let capacity = MAPPED_BYTES as u32 / result_bytes;
        let start = self.results % capacity * result_bytes;
        let within_result = b.add(b.mul(self.vector, row_bytes), b.mul(b.lane_index(), 4));
        let offset = b.add(within_result, start);
        b.store(b.trusted(b.param(3), Memory::Mutable), offset, word);
        self.results += 1;
    }
}
