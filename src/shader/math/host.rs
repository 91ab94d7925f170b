//! Calls Rust for the 64-bit operations that the IR lacks.

use half::f16;

use super::{Math, Num};
use crate::jit::ir::{HostFn, LaneWords, MAX_LANES};
use crate::jit::{Memory, Value};

/// The low and high words of up to four operands. The result replaces the first.
#[repr(C)]
pub struct Exchange(pub [[LaneWords; 2]; 4]);

impl Exchange {
    pub fn get(&self, operand: usize, lane: usize) -> u64 {
        u64::from(self.0[operand][0][lane]) | u64::from(self.0[operand][1][lane]) << 32
    }

    pub fn set_result(&mut self, lane: usize, bits: u64) {
        (self.0[0][0][lane], self.0[0][1][lane]) = (bits as u32, (bits >> 32) as u32);
    }
}

/// # Safety
/// `exchange` must point to an [`Exchange`] that nothing else is using.
unsafe extern "C" fn each_lane<F: Lanewise>(exchange: *mut u8, _: *mut u8, _: *mut u8) {
    // SAFETY: the caller passes its own scratch memory, which is aligned and large enough.
    let exchange = unsafe { &mut *exchange.cast::<Exchange>() };
    for lane in 0..MAX_LANES {
        exchange.set_result(
            lane,
            F::apply([0, 1].map(|operand| exchange.get(operand, lane))),
        );
    }
}

/// A total function on the bits of one lane's operands.
pub trait Lanewise {
    fn apply(operands: [u64; 2]) -> u64;
}

/// A type that passes through an [`Exchange`].
pub trait Bits {
    fn decode(bits: u64) -> Self;
    fn encode(self) -> u64;
}

macro_rules! bits {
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

bits! {
    u64: u64::from, u64::from;
    i64: u64::cast_signed, i64::cast_unsigned;
    f16: |bits| f16::from_bits(bits as u16), |x: f16| x.to_bits().into();
    f64: f64::from_bits, f64::to_bits;
    f32: |bits| f32::from_bits(bits as u32), |x: f32| x.to_bits().into();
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
    pub(super) fn lanewise<F: Lanewise>(&self, operands: &[Num]) -> Num {
        match [0, 1].map(|n| operands.get(n).map_or(Some(0), |&x| self.known(x))) {
            [Some(x), Some(y)] => self.wide_constant(F::apply([x, y])),
            _ => self.call(each_lane::<F>, operands, None),
        }
    }

    /// Calls `function` with an [`Exchange`] that holds `operands`, and with `pointer`.
    pub(super) fn call(&self, function: HostFn, operands: &[Num], pointer: Option<Value>) -> Num {
        let b = self.b;
        let exchange = *self
            .exchange
            .get_or_init(|| b.scratch(size_of::<Exchange>() as u32));
        for (n, word) in operands.iter().flat_map(|x| [x.low, x.high]).enumerate() {
            b.write_vector(exchange, n * size_of::<LaneWords>(), word);
        }
        b.call(function, [exchange, pointer.unwrap_or(exchange), exchange]);
        let [low, high] =
            [0, size_of::<LaneWords>()].map(|at| b.read_vector(exchange, at, Memory::Mutable));
        Num { low, high }
    }
}
