//! Votes, ballots and shuffles. A subgroup is one vector, so a ballot's bits all lie in its first word.

use spirv::{GroupOperation, Op};

use super::quad::WITHIN_QUAD;
use super::translator::Translator;
use crate::jit::Value;
use crate::shader::math::convert;
use crate::shader::spirv::error::{Result, require};
use crate::shader::spirv::parse::operand::{group, group_arithmetic, subgroup_khr};
use crate::shader::spirv::parse::{Id, Instruction, Type};
use crate::shader::spirv::translate::values::{Words, join, one_word, split};

/// Whether the instruction comes from one of the older extensions, whose operands start without a scope.
fn lacks_scope(inst: Instruction<'_>) -> bool {
    inst.op != Op::GroupNonUniformRotateKHR
        && !inst.is_between(Op::GroupNonUniformElect, Op::GroupNonUniformQuadSwap)
}

/// The value, predicate or ballot that the instruction works on.
fn value_operand(inst: Instruction<'_>) -> Result<Id> {
    if lacks_scope(inst) {
        inst.id(subgroup_khr::VALUE)
    } else {
        inst.id(group::VALUE)
    }
}

/// The lane, distance, mask, direction or bit that follows the value.
fn index_operand(inst: Instruction<'_>) -> Result<Id> {
    if lacks_scope(inst) {
        inst.id(subgroup_khr::INDEX)
    } else {
        inst.id(group::INDEX)
    }
}

impl Translator<'_> {
    pub(super) fn subgroup(&mut self, inst: Instruction<'_>, ty: &Type) -> Result<Words> {
        self.interface.uses_subgroups = true;
        self.interface.needs_helpers |= matches!(
            inst.op,
            Op::GroupNonUniformQuadBroadcast | Op::GroupNonUniformQuadSwap
        );
        let b = self.b;
        let lane = b.lane_index();
        let predicate = || self.scope.condition(value_operand(inst)?);
        let index = || self.scope.index(index_operand(inst)?);
        let ballot = || self.ballot_bits(value_operand(inst)?);
        match inst.op {
            // Votes.
            Op::GroupNonUniformElect => Ok(one_word(b.eq(lane, b.ctz(b.ballot(true))))),
            Op::GroupNonUniformAll | Op::SubgroupAllKHR => Ok(one_word(b.all(predicate()?))),
            Op::GroupNonUniformAny | Op::SubgroupAnyKHR => Ok(one_word(b.any(predicate()?))),
            Op::GroupNonUniformAllEqual | Op::SubgroupAllEqualKHR => self.all_equal(inst),

            // Ballots.
            Op::GroupNonUniformBallot | Op::SubgroupBallotKHR => {
                let mut words = Words::from_elem(b.constant(0), 4);
                words[0] = b.ballot(predicate()?);
                Ok(words)
            }
            Op::GroupNonUniformInverseBallot => Ok(one_word(b.test(ballot()?, b.shl(1, lane)))),
            Op::GroupNonUniformBallotBitExtract => self.extract_ballot_bit(inst),
            Op::GroupNonUniformBallotBitCount => self.count_ballot_bits(inst, ty),
            Op::GroupNonUniformBallotFindLSB => self.integer_result(ty, b.ctz(ballot()?)),
            Op::GroupNonUniformBallotFindMSB => {
                self.integer_result(ty, b.sub(u32::BITS - 1, b.clz(ballot()?)))
            }

            // Broadcasts and shuffles.
            Op::GroupNonUniformBroadcastFirst | Op::SubgroupFirstInvocationKHR => {
                self.move_words(inst, |word| b.first(word))
            }
            Op::GroupNonUniformBroadcast | Op::SubgroupReadInvocationKHR => {
                let source = b.first(index()?);
                self.move_words(inst, |word| b.extract(word, source))
            }
            Op::GroupNonUniformShuffle => self.shuffle_from(inst, index()?),
            Op::GroupNonUniformShuffleXor => self.shuffle_from(inst, b.xor(lane, index()?)),
            Op::GroupNonUniformShuffleUp => self.shuffle_from(inst, b.sub(lane, index()?)),
            Op::GroupNonUniformShuffleDown => self.shuffle_from(inst, b.add(lane, index()?)),
            Op::GroupNonUniformQuadBroadcast => {
                let quad_start = b.and(lane, !WITHIN_QUAD);
                self.shuffle_from(inst, b.or(quad_start, b.and(index()?, WITHIN_QUAD)))
            }
            Op::GroupNonUniformQuadSwap => {
                // The directions 0, 1 and 2 are horizontal, vertical and diagonal.
                let direction = self.module.literal(index_operand(inst)?)? as u8 % 3;
                let sources = [0, 1, 2, 3].map(|lane| lane ^ (direction + 1));
                self.move_words(inst, |word| b.quad_swizzle(word, sources))
            }
            Op::GroupNonUniformRotateKHR => {
                let within_cluster = self.cluster_size(inst.optional_id(group::CLUSTER_SIZE))? - 1;
                let cluster_start = b.and(lane, !within_cluster);
                let rotated = b.and(b.add(lane, index()?), within_cluster);
                self.shuffle_from(inst, b.or(cluster_start, rotated))
            }

            _ => self.reduce_or_scan(inst),
        }
    }

    /// Without a constant that gives a size, the cluster is the whole subgroup.
    pub(super) fn cluster_size(&self, constant: Option<Id>) -> Result<u32> {
        let lanes = self.b.lanes();
        let size = match constant {
            Some(id) => self.module.literal(id)?,
            None => lanes,
        };
        require(
            size.is_power_of_two(),
            "the cluster size is not a power of two",
        )?;
        Ok(size.min(lanes))
    }

    fn all_equal(&self, inst: Instruction<'_>) -> Result<Words> {
        let b = self.b;
        let math = &self.scope.math;
        let value = self.scope.data(value_operand(inst)?)?;
        let scalar = value.ty.scalar()?;
        let components = split(scalar, &self.scope.erase_bools(&value.words));
        let mut equals_first = b.constant(true);
        for own in components {
            let first = math.pair(b.first(own.low), b.first(own.high));
            let own_float = convert::widen(b, own, scalar.bits);
            let first_float = convert::widen(b, first, scalar.bits);
            let is_equal = if scalar.is_float() {
                self.scope.exact_reals(scalar).equal(own_float, first_float)
            } else {
                math.ints(scalar.bits).equal(own, first)
            };
            equals_first = b.both(equals_first, is_equal);
        }
        Ok(one_word(b.all(equals_first)))
    }

    /// Those bits of a ballot that stand for lanes.
    fn ballot_bits(&self, ballot: Id) -> Result<Value> {
        let first_word = self.scope.index(ballot)?;
        Ok(self.b.and(first_word, (1u32 << self.b.lanes()) - 1))
    }

    /// Any of the ballot's 128 bits.
    fn extract_ballot_bit(&self, inst: Instruction<'_>) -> Result<Words> {
        let b = self.b;
        let words = self.scope.indices(value_operand(inst)?)?;
        let bit = self.scope.index(index_operand(inst)?)?;
        let word_index = b.shr(bit, u32::BITS.ilog2());
        let mut chosen = words[0];
        for (&word, index) in words.iter().zip(0u32..) {
            chosen = b.select(b.eq(word_index, index), word, chosen);
        }
        // A shift takes its count modulo 32.
        Ok(one_word(b.test(b.shr(chosen, bit), 1)))
    }

    fn count_ballot_bits(&self, inst: Instruction<'_>, ty: &Type) -> Result<Words> {
        let b = self.b;
        let counted = match inst.enumerant(group_arithmetic::OPERATION, GroupOperation::from_u32)? {
            GroupOperation::InclusiveScan => b.pattern(|lane| (2 << lane) - 1),
            GroupOperation::ExclusiveScan => b.pattern(|lane| (1 << lane) - 1),
            _ => b.constant(u32::MAX),
        };
        let ballot = self.ballot_bits(inst.id(group_arithmetic::VALUE)?)?;
        self.integer_result(ty, b.popcount(b.and(ballot, counted)))
    }

    /// A count or a bit's index, in the width of the result's type.
    fn integer_result(&self, ty: &Type, word: Value) -> Result<Words> {
        let scalar = ty.scalar()?;
        Ok(join(scalar, [self.scope.resize_signed(word, scalar)]))
    }

    /// Each lane gets the instruction's value from the lane that `source` names there.
    fn shuffle_from(&self, inst: Instruction<'_>, source: Value) -> Result<Words> {
        self.move_words(inst, |word| self.b.shuffle(word, source))
    }

    /// Moves each word of the instruction's value between lanes.
    fn move_words(&self, inst: Instruction<'_>, each: impl Fn(Value) -> Value) -> Result<Words> {
        let mut value = self.scope.data(value_operand(inst)?)?;
        for word in &mut value.words {
            *word = each(self.b.bool_as_word(*word));
        }
        Ok(self.scope.restore_bools(value.ty, value.words))
    }
}
