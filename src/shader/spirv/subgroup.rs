//! The instructions that look across lanes: derivatives and subgroup operations. A subgroup is one vector.

use spirv::{GroupOperation, Op};

use super::error::{Result, fail, require};
use super::instruction::{Id, Instruction, unsupported};
use super::scope::{Words, join, split};
use super::translator::Translator;
use super::types::{Class, Scalar, Type};
use crate::jit::Value;
use crate::shader::math::{Num, convert};

impl Translator<'_> {
    pub fn derivative(&mut self, inst: Instruction<'_>) -> Result<Words> {
        self.seen.interface.needs_helpers = true;
        let is_coarse = matches!(inst.op, Op::DPdxCoarse | Op::DPdyCoarse | Op::FwidthCoarse);
        self.scope.map_floats(inst, 2, |r, [x]| {
            let difference = |to, from| {
                r.b.fsub(r.b.quad_swizzle(x.low, to), r.b.quad_swizzle(x.low, from))
            };
            let across = || {
                if is_coarse {
                    difference([1; 4], [0; 4])
                } else {
                    difference([1, 1, 3, 3], [0, 0, 2, 2])
                }
            };
            let down = || {
                if is_coarse {
                    difference([2; 4], [0; 4])
                } else {
                    difference([2, 3, 2, 3], [0, 1, 0, 1])
                }
            };
            Num::from(match inst.op {
                Op::DPdx | Op::DPdxFine | Op::DPdxCoarse => across(),
                Op::DPdy | Op::DPdyFine | Op::DPdyCoarse => down(),
                _ => r.b.fadd(r.b.fabs(across()), r.b.fabs(down())),
            })
        })
    }

    pub fn subgroup(&mut self, inst: Instruction<'_>, ty: &Type) -> Result<Words> {
        self.seen.interface.uses_subgroups = true;
        self.seen.interface.needs_helpers |= matches!(
            inst.op,
            Op::GroupNonUniformQuadBroadcast | Op::GroupNonUniformQuadSwap
        );
        let (b, scope, lane) = (self.b, &self.scope, self.b.lane_index());
        // The instructions of the older extensions have no scope.
        let has_scope = inst.op == Op::GroupNonUniformRotateKHR
            || inst.op as u32 <= Op::GroupNonUniformQuadSwap as u32;
        let operand = |n: usize| inst.word(2 + usize::from(has_scope) + n);
        let index = || scope.index(operand(1)?);
        let one = |word: Value| Ok(Words::from_elem(word, 1));
        let moved = |each: &dyn Fn(Value) -> Value| self.move_words(operand(0)?, each);
        let shuffled = |from: Value| moved(&|word| b.shuffle(word, from));
        let ballot = |n: usize| {
            scope
                .index(operand(n)?)
                .map(|bits| b.and(bits, (1u32 << b.lanes()) - 1))
        };
        let count = |word: Value| {
            ty.scalar()
                .map(|to| join(to, [scope.math.ints(32).resize(word.into(), true, to.bits)]))
        };
        match inst.op {
            Op::GroupNonUniformElect => one(b.eq(lane, b.ctz(b.ballot(true)))),
            Op::GroupNonUniformAll | Op::SubgroupAllKHR => {
                one(b.all(scope.condition(operand(0)?)?))
            }
            Op::GroupNonUniformAny | Op::SubgroupAnyKHR => {
                one(b.any(scope.condition(operand(0)?)?))
            }
            Op::GroupNonUniformAllEqual | Op::SubgroupAllEqualKHR => {
                one(self.all_equal(operand(0)?)?)
            }
            Op::GroupNonUniformBroadcastFirst | Op::SubgroupFirstInvocationKHR => {
                moved(&|word| b.first(word))
            }
            Op::GroupNonUniformBroadcast | Op::SubgroupReadInvocationKHR => {
                let from = b.first(index()?);
                moved(&|word| b.extract(word, from))
            }
            Op::GroupNonUniformBallot | Op::SubgroupBallotKHR => {
                let zero = b.constant(0);
                Ok(Words::from_slice(&[
                    b.ballot(scope.condition(operand(0)?)?),
                    zero,
                    zero,
                    zero,
                ]))
            }
            Op::GroupNonUniformInverseBallot => one(b.test(ballot(0)?, b.shl(1, lane))),
            Op::GroupNonUniformBallotBitExtract => {
                let (words, bit) = (scope.indices(operand(0)?)?, index()?);
                let word = words
                    .iter()
                    .zip(0u32..)
                    .fold(words[0], |other, (&word, n)| {
                        b.select(b.eq(b.shr(bit, 5), n), word, other)
                    });
                one(b.test(b.shr(word, bit), 1))
            }
            Op::GroupNonUniformBallotBitCount => {
                let counted = match inst.enumerant(3, GroupOperation::from_u32)? {
                    GroupOperation::InclusiveScan => b.pattern(|lane| (2 << lane) - 1),
                    GroupOperation::ExclusiveScan => b.pattern(|lane| (1 << lane) - 1),
                    _ => b.constant(u32::MAX),
                };
                count(b.popcount(b.and(ballot(1)?, counted)))
            }
            Op::GroupNonUniformBallotFindLSB => count(b.ctz(ballot(0)?)),
            Op::GroupNonUniformBallotFindMSB => count(b.sub(31, b.clz(ballot(0)?))),
            Op::GroupNonUniformShuffle => shuffled(index()?),
            Op::GroupNonUniformShuffleXor => shuffled(b.xor(lane, index()?)),
            Op::GroupNonUniformShuffleUp => shuffled(b.sub(lane, index()?)),
            Op::GroupNonUniformShuffleDown => shuffled(b.add(lane, index()?)),
            Op::GroupNonUniformQuadBroadcast => shuffled(b.or(b.and(lane, !3), b.and(index()?, 3))),
            Op::GroupNonUniformQuadSwap => {
                let flip = (self.module.literal(operand(1)?)? as u8 % 3) + 1;
                moved(&|word| b.quad_swizzle(word, [0, 1, 2, 3].map(|lane| lane ^ flip)))
            }
            Op::GroupNonUniformRotateKHR => {
                let within = self.cluster_size(operand(2).ok())? - 1;
                shuffled(b.or(b.and(lane, !within), b.and(b.add(lane, index()?), within)))
            }
            _ => self.scan(inst),
        }
    }

    pub fn quad_vote(&mut self, inst: Instruction<'_>) -> Result<Words> {
        (
            self.seen.interface.uses_subgroups,
            self.seen.interface.needs_helpers,
        ) = (true, true);
        let (b, condition) = (self.b, self.scope.condition(inst.word(2)?)?);
        let any = |condition| b.test(b.ballot(condition), b.pattern(|lane| 0xf << (lane & !3)));
        let vote = if inst.op == Op::GroupNonUniformQuadAnyKHR {
            any(condition)
        } else {
            b.not(any(b.not(condition)))
        };
        Ok(Words::from_elem(vote, 1))
    }

    fn move_words(&self, id: Id, each: &dyn Fn(Value) -> Value) -> Result<Words> {
        let data = self.scope.data(id)?;
        Ok(self.scope.restore_bools(
            data.ty,
            data.words
                .iter()
                .map(|&word| each(self.scope.erase_bool(word)))
                .collect(),
        ))
    }

    fn cluster_size(&self, id: Option<Id>) -> Result<u32> {
        let size = id.map_or(Ok(self.b.lanes()), |id| self.module.literal(id))?;
        require(
            size.is_power_of_two(),
            "the cluster size is not a power of two",
        )
        .and(Ok(size.min(self.b.lanes())))
    }

    fn all_equal(&self, id: Id) -> Result<Value> {
        let (b, data) = (self.b, self.scope.data(id)?);
        let scalar = data.ty.scalar()?;
        let words: Words = data
            .words
            .iter()
            .map(|&word| self.scope.erase_bool(word))
            .collect();
        let equal = split(scalar, &words).into_iter().map(|x| {
            let first = self.scope.math.pair(b.first(x.low), b.first(x.high));
            let [wide, wide_first] = [x, first].map(|x| convert::widen(b, x, scalar.bits));
            match scalar.class {
                Class::Float => self
                    .scope
                    .math
                    .reals(scalar.bits, false)
                    .equal(wide, wide_first),
                _ => self.scope.math.ints(scalar.bits).equal(x, first),
            }
        });
        Ok(b.all(equal.fold(b.constant(true), |all, one| b.both(all, one))))
    }

    /// Reductions and scans. Lanes that are not active take part with the operation's identity.
    fn scan(&self, inst: Instruction<'_>) -> Result<Words> {
        let (b, math, data) = (self.b, &self.scope.math, self.scope.data(inst.word(4)?)?);
        let (scalar, operation) = (
            data.ty.scalar()?,
            inst.enumerant(3, GroupOperation::from_u32)?,
        );
        let identity = self.identity(inst.op, scalar)?;
        let shuffle =
            |x: Num, from: Value| math.pair(b.shuffle(x.low, from), b.shuffle(x.high, from));
        let earlier = |x: Num, distance: u32| {
            let moved = shuffle(x, b.pattern(|lane| lane.saturating_sub(distance)));
            math.select(b.lanes_of(u32::MAX << distance), moved, identity)
        };
        let combine = |x, y| self.combine(inst.op, scalar, x, y);
        let cluster = self.cluster_size(
            inst.word(5)
                .ok()
                .filter(|_| operation == GroupOperation::ClusteredReduce),
        )?;
        let distances = || (0..cluster.ilog2()).map(|step| 1u32 << step);
        let reduce = |x| {
            distances().fold(x, |x, distance| {
                combine(x, shuffle(x, b.pattern(|lane| lane ^ distance)))
            })
        };
        let prefix = |x| distances().fold(x, |x, distance| combine(earlier(x, distance), x));
        let words: Words = data
            .words
            .iter()
            .map(|&word| self.scope.erase_bool(word))
            .collect();
        let is_float = scalar.class == Class::Float;
        let each = |x: Num| {
            let own = math.select(
                b.active(),
                if is_float {
                    convert::widen(b, x, scalar.bits)
                } else {
                    x
                },
                identity,
            );
            let result = match operation {
                GroupOperation::Reduce => {
                    let all = reduce(own);
                    math.pair(b.extract(all.low, 0), b.extract(all.high, 0))
                }
                GroupOperation::ClusteredReduce => reduce(own),
                GroupOperation::InclusiveScan => prefix(own),
                GroupOperation::ExclusiveScan => earlier(prefix(own), 1),
                _ => return fail(format_args!("{operation:?} is not supported")),
            };
            Ok(if is_float {
                convert::narrow(b, result, scalar.bits)
            } else {
                result
            })
        };
        let results = split(scalar, &words)
            .into_iter()
            .map(each)
            .collect::<Result<Vec<_>>>()?;
        Ok(self.scope.restore_bools(data.ty, join(scalar, results)))
    }

    fn identity(&self, op: Op, scalar: Scalar) -> Result<Num> {
        let (i, r) = (
            self.scope.math.ints(scalar.bits),
            self.scope.math.reals(scalar.bits, false),
        );
        Ok(match op {
            Op::GroupNonUniformIAdd | Op::GroupNonUniformUMax | Op::GroupNonUniformBitwiseOr => {
                i.constant(0)
            }
            Op::GroupNonUniformBitwiseXor
            | Op::GroupNonUniformLogicalOr
            | Op::GroupNonUniformLogicalXor => i.constant(0),
            Op::GroupNonUniformIMul | Op::GroupNonUniformLogicalAnd => i.constant(1),
            Op::GroupNonUniformUMin | Op::GroupNonUniformBitwiseAnd => i.highest(false),
            Op::GroupNonUniformSMin => i.highest(true),
            Op::GroupNonUniformSMax => i.complement(i.highest(true)),
            Op::GroupNonUniformFAdd => r.constant(0.0),
            Op::GroupNonUniformFMul => r.constant(1.0),
            Op::GroupNonUniformFMin => r.constant(f64::INFINITY),
            Op::GroupNonUniformFMax => r.constant(f64::NEG_INFINITY),
            _ => return unsupported(),
        })
    }

    fn combine(&self, op: Op, scalar: Scalar, x: Num, y: Num) -> Num {
        let (i, r) = (
            self.scope.math.ints(scalar.bits),
            self.scope.math.reals(scalar.bits, false),
        );
        match op {
            Op::GroupNonUniformIAdd => i.plus(x, y),
            Op::GroupNonUniformIMul => i.times(x, y),
            Op::GroupNonUniformUMin | Op::GroupNonUniformSMin => {
                i.min(x, y, op == Op::GroupNonUniformSMin)
            }
            Op::GroupNonUniformUMax | Op::GroupNonUniformSMax => {
                i.max(x, y, op == Op::GroupNonUniformSMax)
            }
            Op::GroupNonUniformBitwiseAnd | Op::GroupNonUniformLogicalAnd => i.and(x, y),
            Op::GroupNonUniformBitwiseOr | Op::GroupNonUniformLogicalOr => i.or(x, y),
            Op::GroupNonUniformFAdd => r.plus(x, y),
            Op::GroupNonUniformFMul => r.times(x, y),
            Op::GroupNonUniformFMin => r.min(x, y),
            Op::GroupNonUniformFMax => r.max(x, y),
            _ => i.xor(x, y),
        }
    }
}
