//! The atomic operations that the IR lacks: those on 16 or 64 bits, and those on floats.
//!
//! Each is a call to Rust, which updates the lanes' targets one after another.

use std::ops::Add;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::{AtomicU16, AtomicU32, AtomicU64};

use half::f16;

use super::host::{Bits, CallBuffer};
use super::number::{Math, Num};
use crate::jit::ir::{Atomic, Bounds, MAX_LANES, Sharing};
use crate::jit::{Region, Value};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum AtomicOp {
    Integer(Atomic),
    FAdd,
    FMin,
    FMax,
}

/// One operation on numbers of one size.
struct Update {
    op: AtomicOp,
    bytes: u32,
    new_bits: fn(old: u64, value: u64, comparator: u64) -> u64,
}

/// Applies `f` to the bits of two numbers.
fn on<T: Bits>(old: u64, value: u64, f: impl Fn(T, T) -> T) -> u64 {
    f(T::decode(old), T::decode(value)).encode()
}

/// Generated code names an update by its index here.
#[rustfmt::skip]
static UPDATES: [Update; 21] = {
    use Atomic::{Add, And, CompareExchange, Exchange, Or, SMax, SMin, UMax, UMin, Xor};
    use AtomicOp::{FAdd, FMax, FMin, Integer};
    [
        Update { op: Integer(Add),      bytes: 8, new_bits: |old, x, _| old.wrapping_add(x) },
        Update { op: Integer(And),      bytes: 8, new_bits: |old, x, _| old & x },
        Update { op: Integer(Or),       bytes: 8, new_bits: |old, x, _| old | x },
        Update { op: Integer(Xor),      bytes: 8, new_bits: |old, x, _| old ^ x },
        Update { op: Integer(SMin),     bytes: 8, new_bits: |old, x, _| on(old, x, i64::min) },
        Update { op: Integer(SMax),     bytes: 8, new_bits: |old, x, _| on(old, x, i64::max) },
        Update { op: Integer(UMin),     bytes: 8, new_bits: |old, x, _| old.min(x) },
        Update { op: Integer(UMax),     bytes: 8, new_bits: |old, x, _| old.max(x) },
        Update { op: Integer(Exchange), bytes: 8, new_bits: |_, x, _| x },
        Update { op: Integer(CompareExchange), bytes: 8, new_bits: compare_exchange },
        Update { op: FAdd,              bytes: 8, new_bits: |old, x, _| on(old, x, f64::add) },
        Update { op: FMin,              bytes: 8, new_bits: |old, x, _| on(old, x, f64::min) },
        Update { op: FMax,              bytes: 8, new_bits: |old, x, _| on(old, x, f64::max) },
        Update { op: FAdd,              bytes: 4, new_bits: |old, x, _| on(old, x, f32::add) },
        Update { op: FMin,              bytes: 4, new_bits: |old, x, _| on(old, x, f32::min) },
        Update { op: FMax,              bytes: 4, new_bits: |old, x, _| on(old, x, f32::max) },
        Update { op: Integer(Or),       bytes: 2, new_bits: |old, x, _| old | x },
        Update { op: Integer(Exchange), bytes: 2, new_bits: |_, x, _| x },
        Update { op: FAdd,              bytes: 2, new_bits: |old, x, _| on(old, x, f16::add) },
        Update { op: FMin,              bytes: 2, new_bits: |old, x, _| on(old, x, f16::min) },
        Update { op: FMax,              bytes: 2, new_bits: |old, x, _| on(old, x, f16::max) },
    ]
};

/// The index for a lane that is not active, or is out of bounds.
const NO_UPDATE: u32 = u32::MAX;

fn compare_exchange(old: u64, value: u64, comparator: u64) -> u64 {
    if old == comparator { value } else { old }
}

// The operands of the call.
const VALUE: usize = 0;
const COMPARATOR: usize = 1;
/// The low word is the offset, and the high word an index of [`UPDATES`].
const TARGET: usize = 2;
/// The low word is the number of lanes, and the high word the [`Sharing`]. Both are uniform.
const CONTEXT: usize = 3;

impl Math<'_> {
    /// Gives the old number, or `None` if there is no such operation on that many bytes.
    pub fn atomic(
        &self,
        (op, bytes): (AtomicOp, u32),
        sharing: Sharing,
        at: Region,
        offset: Value,
        [value, comparator]: [Num; 2],
    ) -> Option<Num> {
        let b = self.b;
        let index = UPDATES
            .iter()
            .position(|update| update.op == op && update.bytes == bytes)?;
        let in_bounds = if at.bounds == Bounds::Checked {
            // The end alone could wrap around.
            let starts_inside = b.ult(offset, at.limit);
            b.both(starts_inside, b.ule(b.add(offset, bytes), at.limit))
        } else {
            b.constant(true)
        };
        let updates = b.both(b.active(), in_bounds);
        let target = self.pair(offset, b.select(updates, index as u32, NO_UPDATE));
        let context = self.pair(b.lanes(), sharing as u32);
        let operands = [value, comparator, target, context];
        Some(self.call_host(update_lanes, &operands, Some(at.base)))
    }
}

/// A lane gives zero and does nothing if it names no update, or if other threads may use its address and that is not
/// aligned.
///
/// # Safety
/// `buffer` must point to a [`CallBuffer`] that nothing else is using, and each offset that counts must lead
/// from `base` to writable memory.
unsafe extern "C" fn update_lanes(buffer: *mut u8, base: *mut u8, _: *mut u8) {
    // SAFETY: the caller passes its own scratch memory, which is aligned and large enough.
    let buffer = unsafe { &mut *buffer.cast::<CallBuffer>() };
    let context = &buffer.operands[CONTEXT];
    let lanes = (context.low[0] as usize).min(MAX_LANES);
    let is_thread_private = context.high[0] == Sharing::Thread as u32;

    for lane in 0..lanes {
        let target = &buffer.operands[TARGET];
        let Some(update) = UPDATES.get(target.high[lane] as usize) else {
            buffer.set_result(lane, 0);
            continue;
        };
        let address = base.wrapping_offset(target.low[lane] as i32 as isize);
        let value = buffer.operands[VALUE].get(lane);
        let comparator = buffer.operands[COMPARATOR].get(lane);

        // Updates the `$bits` at the address, and gives the old ones.
        macro_rules! apply {
            ($atomic:ty, $bits:ty) => {{
                let next = |old: $bits| (update.new_bits)(old.into(), value, comparator) as $bits;
                let address = address.cast::<$bits>();
                // SAFETY: the caller vouches for the address, and it is used as an atomic only if it is aligned.
                unsafe {
                    if is_thread_private {
                        let old = address.read_unaligned();
                        address.write_unaligned(next(old));
                        old.into()
                    } else if address.addr().is_multiple_of(size_of::<$bits>()) {
                        <$atomic>::from_ptr(address).update(SeqCst, SeqCst, next).into()
                    } else {
                        0
                    }
                }
            }};
        }
        let old: u64 = match update.bytes {
            2 => apply!(AtomicU16, u16),
            4 => apply!(AtomicU32, u32),
            _ => apply!(AtomicU64, u64),
        };
        buffer.set_result(lane, old);
    }
}
