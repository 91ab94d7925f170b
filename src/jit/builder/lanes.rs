//! Methods that work across lanes. Reading a lane that is not active gives an arbitrary word.

use super::operand::Operand;
use super::state::Builder;
use crate::jit::ir::{Op, Type, Value};

impl Builder {
    pub fn lane_index(&self) -> Value {
        self.pattern(|lane| lane)
    }

    /// A hint that the lanes are two rows of neighbouring pixels, the second from `lane` on.
    pub fn expect_rows(&self, lane: u32) {
        self.state_mut().function.second_row = Some(lane);
    }

    /// The index of this vector among those that the routine was started with.
    pub fn subgroup(&self) -> Value {
        self.emit(Op::Subgroup, Type::Word, &[])
    }

    /// True in the lanes that are active here.
    pub fn active(&self) -> Value {
        self.emit(Op::Active, Type::Bool, &[])
    }

    /// Whether `condition` holds in some active lane. The result is uniform.
    pub fn any(&self, condition: Value) -> Value {
        let holds = self.both(condition, self.active());
        self.emit(Op::Any, Type::Bool, &[holds])
    }

    /// Whether `condition` holds in every active lane. The result is uniform.
    pub fn all(&self, condition: Value) -> Value {
        self.not(self.any(self.not(condition)))
    }

    /// A uniform word with a bit for each active lane in which `condition` holds.
    pub fn ballot(&self, condition: impl Operand) -> Value {
        let holds = self.both(condition, self.active());
        self.emit(Op::Ballot, Type::Word, &[holds])
    }

    /// The inverse of a ballot. `bits` must be uniform.
    pub fn lanes_of(&self, bits: impl Operand) -> Value {
        self.emit(Op::FromBits, Type::Bool, &[bits.value(self)])
    }

    /// The word in one lane, as a uniform. `lane` must be uniform.
    pub fn extract(&self, word: Value, lane: impl Operand) -> Value {
        self.emit(Op::Extract, Type::Word, &[word, lane.value(self)])
    }

    /// The word in the first active lane, as a uniform. It is free if the word is uniform already.
    pub fn first(&self, word: Value) -> Value {
        let first_active = self.ctz(self.ballot(true));
        self.extract(word, first_active)
    }

    /// Each lane reads the word of the lane that it names.
    pub fn shuffle(&self, word: Value, lane: Value) -> Value {
        self.emit(Op::Shuffle, Type::Word, &[word, lane])
    }

    /// Packs the words of the lanes in `mask` into the lowest lanes, in order. The rest are zero.
    pub fn compress(&self, mask: Value, word: Value) -> Value {
        self.emit(Op::Compress, Type::Word, &[mask, word])
    }

    /// Lane n of every four reads lane `from[n]` of those four.
    pub fn quad_swizzle(&self, word: Value, from: [u8; 4]) -> Value {
        self.quad_shuffle(word, word, from)
    }

    /// As [`Self::quad_swizzle`], but the first two of every four lanes read `a`, and the last two read `b`.
    pub fn quad_shuffle(&self, a: Value, b: Value, from: [u8; 4]) -> Value {
        self.emit(Op::QuadShuffle(from), Type::Word, &[a, b])
    }

    /// Transposes the 4x4 matrix that each four lanes of the four rows make.
    pub fn transpose(&self, [a, b, c, d]: [Value; 4]) -> [Value; 4] {
        let ab_left = self.quad_shuffle(a, b, [0, 1, 0, 1]); // a0 a1 b0 b1
        let cd_left = self.quad_shuffle(c, d, [0, 1, 0, 1]); // c0 c1 d0 d1
        let ab_right = self.quad_shuffle(a, b, [2, 3, 2, 3]); // a2 a3 b2 b3
        let cd_right = self.quad_shuffle(c, d, [2, 3, 2, 3]); // c2 c3 d2 d3
        [
            self.quad_shuffle(ab_left, cd_left, [0, 2, 0, 2]),
            self.quad_shuffle(ab_left, cd_left, [1, 3, 1, 3]),
            self.quad_shuffle(ab_right, cd_right, [0, 2, 0, 2]),
            self.quad_shuffle(ab_right, cd_right, [1, 3, 1, 3]),
        ]
    }
}
