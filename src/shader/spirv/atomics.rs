//! Atomic instructions. Each is sequentially consistent, so scopes and semantics ask for nothing more.

use spirv::Op;

use super::error::{Result, error, fail};
use super::instruction::{Instruction, unsupported};
use super::pointer::{Place, Pointer, Space};
use super::scope::{Words, join};
use super::translator::Translator;
use crate::jit::ir::{Atomic, Sharing};
use crate::jit::{Memory, Region, Value};
use crate::shader::math::{AtomicOp, Num};

/// One atomic operation, all but its target.
#[derive(Clone, Copy)]
pub struct Update {
    op: AtomicOp,
    pub bytes: u32,
    /// The value and the comparator.
    operands: [Num; 2],
    /// Whether it leaves the target as it is.
    only_reads: bool,
}

impl Translator<'_> {
    pub fn atomic(&mut self, inst: Instruction<'_>) -> Result<Words> {
        let (pointer, _) = self.scope.pointer(inst.word(2)?)?;
        let scalar = self.module.ty(pointer.ty)?.scalar()?;
        let ints = self.scope.math.ints(scalar.bits);
        let operand = |index: usize| {
            self.scope
                .numbers(inst.word(index)?)
                .map(|(_, nums)| nums[0])
        };
        let integer = |op: Atomic| operand(5).map(|value| (AtomicOp::Integer(op), value));
        let (op, value) = match inst.op {
            Op::AtomicLoad => (AtomicOp::Integer(Atomic::Or), ints.constant(0)),
            Op::AtomicIIncrement => (AtomicOp::Integer(Atomic::Add), ints.constant(1)),
            Op::AtomicIDecrement => (AtomicOp::Integer(Atomic::Add), ints.constant(-1)),
            Op::AtomicISub => (AtomicOp::Integer(Atomic::Add), ints.negate(operand(5)?)),
            Op::AtomicCompareExchange => (AtomicOp::Integer(Atomic::CompareExchange), operand(6)?),
            Op::AtomicExchange => integer(Atomic::Exchange)?,
            Op::AtomicIAdd => integer(Atomic::Add)?,
            Op::AtomicSMin => integer(Atomic::SMin)?,
            Op::AtomicUMin => integer(Atomic::UMin)?,
            Op::AtomicSMax => integer(Atomic::SMax)?,
            Op::AtomicUMax => integer(Atomic::UMax)?,
            Op::AtomicAnd => integer(Atomic::And)?,
            Op::AtomicOr => integer(Atomic::Or)?,
            Op::AtomicXor => integer(Atomic::Xor)?,
            Op::AtomicFAddEXT => (AtomicOp::FAdd, operand(5)?),
            Op::AtomicFMinEXT => (AtomicOp::FMin, operand(5)?),
            Op::AtomicFMaxEXT => (AtomicOp::FMax, operand(5)?),
            _ => return unsupported(),
        };
        let comparator = if inst.op == Op::AtomicCompareExchange {
            operand(7)?
        } else {
            value
        };
        let update = Update {
            op,
            bytes: scalar.bits / 8,
            operands: [value, comparator],
            only_reads: inst.op == Op::AtomicLoad,
        };
        Ok(join(scalar, [self.update(pointer, update)?]))
    }

    pub fn atomic_store(&mut self, inst: Instruction<'_>) -> Result<()> {
        let ((pointer, _), (scalar, value)) = (
            self.scope.pointer(inst.word(0)?)?,
            self.scope.numbers(inst.word(3)?)?,
        );
        let op = AtomicOp::Integer(Atomic::Exchange);
        self.update(
            pointer,
            Update {
                op,
                bytes: scalar.bits / 8,
                operands: [value[0]; 2],
                only_reads: false,
            },
        )
        .map(drop)
    }

    fn update(&mut self, pointer: Pointer, update: Update) -> Result<Num> {
        let b = self.b;
        let runs = match pointer.place {
            Place::Memory(Space::Buffer { .. } | Space::Physical { .. }) | Place::Texel { .. }
                if update.only_reads =>
            {
                b.constant(true)
            }
            Place::Memory(space) => self.may_write(space)?,
            Place::Texel { .. } => self.side_effect(),
            _ => return fail("the pointer's storage class has no atomics"),
        };
        let old = [b.var(0), b.var(0)];
        let result = b.when(runs, || {
            let result = match pointer.place {
                Place::Memory(space) => {
                    let sharing = if matches!(space, Space::Shared) {
                        Sharing::Thread
                    } else {
                        Sharing::Device
                    };
                    self.with_region(space, pointer.offset, |at, offset| {
                        self.apply(update, sharing, at, offset)
                    })
                }
                _ => self.update_texel(pointer, update),
            };
            result.map(|num| {
                old.into_iter()
                    .zip([num.low, num.high])
                    .for_each(|(var, word)| b.set(var, word))
            })
        });
        result.map(|()| Num {
            low: b.get(old[0]),
            high: b.get(old[1]),
        })
    }

    pub fn apply(
        &self,
        update: Update,
        sharing: Sharing,
        at: Region,
        offset: Value,
    ) -> Result<Num> {
        let Update {
            op,
            bytes,
            operands,
            only_reads,
        } = update;
        match (op, bytes) {
            (_, 4) if only_reads => Ok(self
                .b
                .load(
                    Region {
                        memory: Memory::Mutable,
                        ..at
                    },
                    offset,
                )
                .into()),
            (AtomicOp::Integer(op), 4) => Ok(self
                .b
                .atomic(op, sharing, at, offset, operands.map(|x| x.low))
                .into()),
            _ => self
                .scope
                .math
                .atomic((op, bytes), sharing, at, offset, operands)
                .ok_or_else(|| error("the type is not supported")),
        }
    }
}
