//! The atomic operations that the IR lacks: those on 16 or 64 bits, and those on floats.

use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::{AtomicU16, AtomicU32, AtomicU64};

use half::f16;

use super::host::{Bits, Exchange};
use super::{Math, Num};
use crate::jit::ir::{Atomic, Bounds, MAX_LANES, Sharing};
use crate::jit::{Region, Value};

/// The new bits for the old ones, the value and the comparator.
type Update = fn(u64, u64, u64) -> u64;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum AtomicOp {
    Integer(Atomic),
    FAdd,
    FMin,
    FMax,
}

/// Each operation with its size in bytes.
static UPDATES: [(AtomicOp, u32, Update); 21] = {
    use AtomicOp::{FAdd, FMax, FMin, Integer};
    [
        (Integer(Atomic::Add), 8, |old, x, _| old.wrapping_add(x)),
        (Integer(Atomic::And), 8, |old, x, _| old & x),
        (Integer(Atomic::Or), 8, |old, x, _| old | x),
        (Integer(Atomic::Xor), 8, |old, x, _| old ^ x),
        (Integer(Atomic::SMin), 8, |old, x, _| {
            i64::decode(old).min(i64::decode(x)).encode()
        }),
        (Integer(Atomic::SMax), 8, |old, x, _| {
            i64::decode(old).max(i64::decode(x)).encode()
        }),
        (Integer(Atomic::UMin), 8, |old, x, _| old.min(x)),
        (Integer(Atomic::UMax), 8, |old, x, _| old.max(x)),
        (Integer(Atomic::Exchange), 8, |_, x, _| x),
        (Integer(Atomic::CompareExchange), 8, |old, x, comparator| {
            if old == comparator { x } else { old }
        }),
        (FAdd, 8, |old, x, _| {
            (f64::decode(old) + f64::decode(x)).encode()
        }),
        (FMin, 8, |old, x, _| {
            f64::decode(old).min(f64::decode(x)).encode()
        }),
        (FMax, 8, |old, x, _| {
            f64::decode(old).max(f64::decode(x)).encode()
        }),
        (FAdd, 4, |old, x, _| {
            (f32::decode(old) + f32::decode(x)).encode()
        }),
        (FMin, 4, |old, x, _| {
            f32::decode(old).min(f32::decode(x)).encode()
        }),
        (FMax, 4, |old, x, _| {
            f32::decode(old).max(f32::decode(x)).encode()
        }),
        (Integer(Atomic::Or), 2, |old, x, _| old | x),
        (Integer(Atomic::Exchange), 2, |_, x, _| x),
        (FAdd, 2, |old, x, _| {
            (f16::decode(old) + f16::decode(x)).encode()
        }),
        (FMin, 2, |old, x, _| {
            f16::decode(old).min(f16::decode(x)).encode()
        }),
        (FMax, 2, |old, x, _| {
            f16::decode(old).max(f16::decode(x)).encode()
        }),
    ]
};

/// The operands are the value, the comparator, the offset paired with an index of [`UPDATES`], and the lane count
/// paired with the [`Sharing`]. Lanes with any other index do nothing, and so do those whose address other threads may
/// use, unless it is aligned.
///
/// # Safety
/// `exchange` must point to an [`Exchange`] that nothing else is using, and each offset that counts must lead
/// from `base` to writable memory.
unsafe extern "C" fn update_lanes(exchange: *mut u8, base: *mut u8, _: *mut u8) {
    // SAFETY: the caller passes its own scratch memory, which is aligned and large enough.
    let exchange = unsafe { &mut *exchange.cast::<Exchange>() };
    let lanes = (exchange.0[3][0][0] as usize).min(MAX_LANES);
    let is_own = exchange.0[3][1][0] == Sharing::Thread as u32;
    for lane in 0..lanes {
        let (value, comparator) = (exchange.get(0, lane), exchange.get(1, lane));
        let at = base.wrapping_offset(exchange.0[2][0][lane] as i32 as isize);
        let Some(&(_, bytes, update)) = UPDATES.get(exchange.0[2][1][lane] as usize) else {
            exchange.set_result(lane, 0);
            continue;
        };
        macro_rules! apply {
            ($atomic:ty, $bits:ty) => {{
                let next = |old: $bits| update(old.into(), value, comparator) as $bits;
                // SAFETY: the caller vouches for the address, and it is used as an atomic only if it is aligned.
                unsafe {
                    if is_own {
                        let old = at.cast::<$bits>().read_unaligned();
                        at.cast::<$bits>().write_unaligned(next(old));
                        old.into()
                    } else {
                        <$atomic>::from_ptr(at.cast()).update(SeqCst, SeqCst, next).into()
                    }
                }
            }};
        }
        let old = match bytes {
            _ if !is_own && !at.addr().is_multiple_of(bytes as usize) => 0,
            2 => apply!(AtomicU16, u16),
            4 => apply!(AtomicU32, u32),
            _ => apply!(AtomicU64, u64),
        };
        exchange.set_result(lane, old);
    }
}

impl Math<'_> {
    /// Gives the old number, or `None` if there is no such operation on that many bytes.
    pub fn atomic(
        &self,
        (op, bytes): (AtomicOp, u32),
        sharing: Sharing,
        at: Region,
        offset: Value,
        operands: [Num; 2],
    ) -> Option<Num> {
        let b = self.b;
        let update = UPDATES
            .iter()
            .position(|&(known, size, _)| (known, size) == (op, bytes))?
            as u32;
        let fits = match at.bounds {
            Bounds::Checked => b.both(
                b.ult(offset, at.limit),
                b.ule(b.add(offset, bytes), at.limit),
            ),
            _ => b.constant(true),
        };
        let target = self.pair(offset, b.select(b.both(b.active(), fits), update, u32::MAX));
        let operands = [
            operands[0],
            operands[1],
            target,
            self.pair(b.lanes(), sharing as u32),
        ];
        Some(self.call(update_lanes, &operands, Some(at.base)))
    }
}
