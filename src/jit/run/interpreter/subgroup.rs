//! The state of one running subgroup, and how its steps reach their operands.

use super::address::Address;
use super::program::{Cell, Code, Step};
use crate::jit::ir::{LaneWords, MAX_LANES, PARAMS};
use crate::jit::run::frames::Line;

/// The lane count is a constant so that the Rust compiler can unroll and vectorise each loop over the lanes.
pub struct Subgroup<'a, const LANES: usize> {
    pub code: &'a Code,
    pub cells: &'a mut [Line],
    pub scratch: Address,
    pub params: [*const u8; PARAMS],
    pub index: u32,
}

impl<const LANES: usize> Subgroup<'_, LANES> {
    #[inline(always)]
    pub fn words(&self, cell: Cell) -> &LaneWords {
        match cell {
            Cell::Frame(index) => &self.cells[index as usize].0,
            Cell::Constant(index) => &self.code.constants[index as usize],
        }
    }

    /// The word of a value that is the same in all lanes.
    #[inline(always)]
    pub fn uniform(&self, cell: Cell) -> u32 {
        self.words(cell)[0]
    }

    pub fn address(&self, cell: Cell) -> Address {
        Address::from_cell(self.words(cell))
    }

    /// The lanes in which a Bool is true, in order.
    #[inline(always)]
    pub fn true_lanes(&self, mask: Cell) -> impl Iterator<Item = usize> {
        let mask = self.words(mask);
        (0..LANES).filter(|&lane| mask[lane] != 0)
    }

    #[inline(always)]
    pub fn set_result(&mut self, step: &Step, words: LaneWords) {
        self.cells[step.destination as usize].0 = words;
    }

    /// A cell's contents, with the word that `word` gives for each lane.
    #[inline(always)]
    pub fn each_lane(word: impl Fn(usize) -> u32) -> LaneWords {
        let mut words = [0; MAX_LANES];
        for (lane, out) in words[..LANES].iter_mut().enumerate() {
            *out = word(lane);
        }
        words
    }
}
