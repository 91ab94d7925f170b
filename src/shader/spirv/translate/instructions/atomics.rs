//! Atomic instructions. Each is sequentially consistent, so scopes and semantics ask for nothing more.

use spirv::Op;

use super::translator::Translator;
use crate::jit::ir::{Atomic, Sharing};
use crate::jit::{Memory, Region, Value};
use crate::shader::math::{AtomicOp, Num};
use crate::shader::spirv::error::{Result, error, fail, unsupported};
use crate::shader::spirv::parse::operand::{atomic, atomic_compare_exchange, atomic_store};
use crate::shader::spirv::parse::{Instruction, Scalar, WORD_BYTES};
use crate::shader::spirv::translate::pointer::{AddressSpace, Base, Pointer};
use crate::shader::spirv::translate::values::{Words, join};

/// One atomic operation, all but its target.
#[derive(Clone, Copy)]
struct Update {
    op: AtomicOp,
    bytes: u32,
    value: Num,
    /// Only a compare-exchange looks at it.
    comparator: Num,
    /// Whether it leaves the target as it is.
    only_reads: bool,
}

impl Update {
    fn new(op: AtomicOp, scalar: Scalar, value: Num) -> Self {
        Self {
            op,
            bytes: scalar.bytes(),
            value,
            comparator: value,
            only_reads: false,
        }
    }
}

impl Translator<'_> {
    /// Any atomic instruction that gives the target's old value.
    pub(super) fn atomic(&mut self, inst: Instruction<'_>) -> Result<Words> {
        let pointer = self.scope.pointer(inst.id(atomic::POINTER)?)?;
        let scalar = self.module.ty(pointer.pointee)?.scalar()?;
        let update = self.decode_update(inst, scalar)?;
        Ok(join(scalar, [self.update(pointer, update)?]))
    }

    pub(super) fn atomic_store(&mut self, inst: Instruction<'_>) -> Result<()> {
        let pointer = self.scope.pointer(inst.id(atomic_store::POINTER)?)?;
        let value = self.scope.numbers(inst.id(atomic_store::VALUE)?)?;
        let exchange = AtomicOp::Integer(Atomic::Exchange);
        let update = Update::new(exchange, value.scalar, value.components[0]);
        self.update(pointer, update)?;
        Ok(())
    }

    fn decode_update(&self, inst: Instruction<'_>, scalar: Scalar) -> Result<Update> {
        let i = self.scope.math.ints(scalar.bits);
        let operand =
            |index| -> Result<Num> { Ok(self.scope.numbers(inst.id(index)?)?.components[0]) };
        let value = || operand(atomic::VALUE);
        let integer = |op, value| Update::new(AtomicOp::Integer(op), scalar, value);
        Ok(match inst.op {
            Op::AtomicLoad => Update {
                only_reads: true,
                ..integer(Atomic::Or, i.constant(0))
            },
            Op::AtomicCompareExchange => {
                let value = operand(atomic_compare_exchange::VALUE)?;
                Update {
                    comparator: operand(atomic_compare_exchange::COMPARATOR)?,
                    ..integer(Atomic::CompareExchange, value)
                }
            }
            Op::AtomicExchange => integer(Atomic::Exchange, value()?),
            Op::AtomicIIncrement => integer(Atomic::Add, i.constant(1)),
            Op::AtomicIDecrement => integer(Atomic::Add, i.constant(-1)),
            Op::AtomicIAdd => integer(Atomic::Add, value()?),
            Op::AtomicISub => integer(Atomic::Add, i.negate(value()?)),
            Op::AtomicSMin => integer(Atomic::SMin, value()?),
            Op::AtomicUMin => integer(Atomic::UMin, value()?),
            Op::AtomicSMax => integer(Atomic::SMax, value()?),
            Op::AtomicUMax => integer(Atomic::UMax, value()?),
            Op::AtomicAnd => integer(Atomic::And, value()?),
            Op::AtomicOr => integer(Atomic::Or, value()?),
            Op::AtomicXor => integer(Atomic::Xor, value()?),
            Op::AtomicFAddEXT => Update::new(AtomicOp::FAdd, scalar, value()?),
            Op::AtomicFMinEXT => Update::new(AtomicOp::FMin, scalar, value()?),
            Op::AtomicFMaxEXT => Update::new(AtomicOp::FMax, scalar, value()?),
            _ => return unsupported(),
        })
    }

    /// Gives the target's old value, or zero in the lanes that may not update it.
    fn update(&mut self, pointer: Pointer, update: Update) -> Result<Num> {
        let b = self.b;
        let updaters = self.lanes_that_update(pointer, update)?;
        let old_low = b.var(0);
        let old_high = b.var(0);
        b.when(updaters, || -> Result<()> {
            let old = self.update_in_active_lanes(pointer, update)?;
            b.set(old_low, old.low);
            b.set(old_high, old.high);
            Ok(())
        })?;
        Ok(Num {
            low: b.get(old_low),
            high: b.get(old_high),
        })
    }

    /// Helper lanes may read, but not write.
    fn lanes_that_update(&mut self, pointer: Pointer, update: Update) -> Result<Value> {
        match pointer.base {
            Base::Memory(AddressSpace::Buffer(..) | AddressSpace::Physical(_)) | Base::Texel(_)
                if update.only_reads =>
            {
                Ok(self.b.constant(true))
            }
            Base::Memory(space) => self.lanes_that_write(space),
            Base::Texel(_) => Ok(self.note_side_effect()),
            _ => fail("the pointer's storage class has no atomics"),
        }
    }

    fn update_in_active_lanes(&self, pointer: Pointer, update: Update) -> Result<Num> {
        let sharing = match pointer.base {
            // One thread runs a whole workgroup.
            Base::Memory(AddressSpace::Workgroup) => Sharing::Thread,
            _ => Sharing::Device,
        };
        let apply = |region, offset| self.update_region(update, sharing, region, offset);
        match pointer.base {
            Base::Memory(space) => self.with_region(space, pointer.offset, apply),
            Base::Texel(texel) => self.with_texel_region(texel, update.bytes, apply),
            _ => fail("the pointer does not lead to a texel"),
        }
    }

    /// The IR has atomics on 32-bit integers. `Math` does the others.
    fn update_region(
        &self,
        update: Update,
        sharing: Sharing,
        region: Region,
        offset: Value,
    ) -> Result<Num> {
        let b = self.b;
        let is_word = update.bytes == WORD_BYTES;
        if is_word && update.only_reads {
            // A plain load will do, as long as the optimiser repeats it.
            let mutable = Region {
                memory: Memory::Mutable,
                ..region
            };
            return Ok(b.load(mutable, offset).into());
        }
        if is_word && let AtomicOp::Integer(op) = update.op {
            let operands = [update.value.low, update.comparator.low];
            return Ok(b.atomic(op, sharing, region, offset, operands).into());
        }
        let operands = [update.value, update.comparator];
        let math = &self.scope.math;
        math.atomic((update.op, update.bytes), sharing, region, offset, operands)
            .ok_or_else(|| error("the type is not supported"))
    }
}
