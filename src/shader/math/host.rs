//! Calls Rust for the 64-bit operations that the IR lacks.
//!
//! Generated code writes the operands of all lanes to a [`CallBuffer`] in scratch memory. One call then loops over the
//! lanes, and leaves the results there. The [`host!`] macro makes such a call from a Rust expression.

use std::mem::offset_of;

use half::f16;

use super::number::{Math, Num};
use crate::jit::ir::{HostFn, LaneWords, MAX_LANES};
use crate::jit::{Memory, Value};

/// A [`Num`] in memory, for all lanes.
#[repr(C)]
pub struct LaneNums {
    pub low: LaneWords,
    pub high: LaneWords,
}

impl LaneNums {
    pub fn get(&self, lane: usize) -> u64 {
        u64::from(self.high[lane]) << 32 | u64::from(self.low[lane])
    }
}

/// The operands of a call. The result replaces the first.
#[repr(C)]
pub struct CallBuffer {
    pub operands: [LaneNums; 4],
}

impl CallBuffer {
    pub fn set_result(&mut self, lane: usize, bits: u64) {
        let result = &mut self.operands[0];
        result.low[lane] = bits as u32;
        result.high[lane] = (bits >> 32) as u32;
    }
}

/// A function on the bits of one lane's operands. It must be total, since it runs on inactive lanes too.
pub trait Lanewise {
    fn apply(operands: [u64; 2]) -> u64;
}

/// # Safety
/// `buffer` must point to a [`CallBuffer`] that nothing else is using.
unsafe extern "C" fn apply_to_lanes<F: Lanewise>(buffer: *mut u8, _: *mut u8, _: *mut u8) {
    // SAFETY: the caller passes its own scratch memory, which is aligned and large enough.
    let buffer = unsafe { &mut *buffer.cast::<CallBuffer>() };
    for lane in 0..MAX_LANES {
        let [x, y, ..] = &buffer.operands;
        let result = F::apply([x.get(lane), y.get(lane)]);
        buffer.set_result(lane, result);
    }
}

/// A type that passes through a [`CallBuffer`], in the low bits of 64.
pub trait Bits {
    fn decode(bits: u64) -> Self;
    fn encode(self) -> u64;
}

/// Implements [`Bits`] for each type, from its two conversions.
macro_rules! impl_bits {
    ($($ty:ty: $decode:expr, $encode:expr;)*) => {$(
        impl Bits for $ty {
            fn decode(bits: u64) -> Self {
                $decode(bits)
            }

            fn encode(self) -> u64 {
                $encode(self)
            }
        }
    )*};
}

impl_bits! {
    u64: u64::from, u64::from;
    i64: u64::cast_signed, i64::cast_unsigned;
    f16: |bits| f16::from_bits(bits as u16), |x: f16| x.to_bits().into();
    f32: |bits| f32::from_bits(bits as u32), |x: f32| x.to_bits().into();
    f64: f64::from_bits, f64::to_bits;
}

/// `host!(math, |x: f64, y: f64| x + y)` applies the expression in each lane to the [`Num`]s named `x` and `y`.
macro_rules! host {
    ($math:expr, |$($name:ident: $ty:ty),*| $body:expr) => {{
        use $crate::shader::math::host::{Bits, Lanewise};
        struct Operation;
        impl Lanewise for Operation {
            fn apply(operands: [u64; 2]) -> u64 {
                let [$($name,)* ..] = operands;
                $(let $name = <$ty>::decode($name);)*
                Bits::encode($body)
            }
        }
        $math.lanewise::<Operation>(&[$($name),*])
    }};
}
pub(super) use host;

impl Math<'_> {
    /// Applies `F` to one or two operands: now if they are constants, and else by a call.
    pub(super) fn lanewise<F: Lanewise>(&self, operands: &[Num]) -> Num {
        let mut constants = [0; 2];
        for (constant, &operand) in constants.iter_mut().zip(operands) {
            match self.as_wide_constant(operand) {
                Some(bits) => *constant = bits,
                None => return self.call_host(apply_to_lanes::<F>, operands, None),
            }
        }
        self.wide_constant(F::apply(constants))
    }

    /// Calls `function` with a [`CallBuffer`] that holds `operands`, and with `pointer`.
    pub(super) fn call_host(
        &self,
        function: HostFn,
        operands: &[Num],
        pointer: Option<Value>,
    ) -> Num {
        const LOW: usize = offset_of!(LaneNums, low);
        const HIGH: usize = offset_of!(LaneNums, high);
        let b = self.b;
        let reserve = || b.scratch(size_of::<CallBuffer>() as u32);
        let buffer = *self.host_scratch.get_or_init(reserve);
        for (index, operand) in operands.iter().enumerate() {
            let start = index * size_of::<LaneNums>();
            b.write_vector(buffer, start + LOW, operand.low);
            b.write_vector(buffer, start + HIGH, operand.high);
        }
        // The buffer also stands in for each pointer that the function does not read.
        b.call(function, [buffer, pointer.unwrap_or(buffer), buffer]);
        Num {
            low: b.read_vector(buffer, LOW, Memory::Mutable),
            high: b.read_vector(buffer, HIGH, Memory::Mutable),
        }
    }
}
