//! Physical storage buffer addresses.
//!
//! The IR accesses memory at one uniform address plus a signed 32-bit offset for each lane, while a physical pointer
//! has 64 bits in each lane. So the address space is cut into *segments* of 256 MiB. Lanes in the same segment share
//! one access, and their offsets within it cannot overflow.

use crate::jit::{Builder, Value};
use crate::shader::math::{Math, Num};

const SEGMENT_BITS: u32 = 28;
const SEGMENT_BYTES: u32 = 1 << SEGMENT_BITS;

/// What a physical pointer's offset is added to.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct PhysicalBase {
    pub address: Num,
    /// The offset wraps round at 32 bits, so this says roughly how large it is, in segments.
    pub offset_segments: Value,
}

impl PhysicalBase {
    /// Takes note that the offset grows by element `index` of an array. A runtime array's `count` is zero.
    pub fn note_index(&mut self, b: &Builder, index: Value, stride: u32, count: u32) {
        let may_span_segments = count == 0 || count.saturating_mul(stride) >= SEGMENT_BYTES;
        if may_span_segments {
            let segments = estimate_segments(b, index, stride);
            self.offset_segments = b.add(self.offset_segments, segments);
        }
    }

    /// The same place as an address and a small offset: the offset's whole segments are moved into the address.
    fn rebase(self, math: &Math<'_>, offset: Value) -> (Num, Value) {
        let b = math.b;
        let bytes = math.pair(
            b.shl(self.offset_segments, SEGMENT_BITS),
            b.sar(self.offset_segments, 32 - SEGMENT_BITS),
        );
        let address = math.ints(64).add(self.address, bytes);
        (address, b.sub(offset, bytes.low))
    }

    /// The whole address, with the offset added.
    pub fn address_at(self, math: &Math<'_>, offset: Value) -> Num {
        let (address, offset) = self.rebase(math, offset);
        let wide_offset = math.ints(32).resize(offset.into(), true, 64);
        math.ints(64).add(address, wide_offset)
    }

    /// Runs `access` for each group of lanes in one segment, with a uniform IR pointer and the offsets from that.
    pub fn for_each_segment<R>(
        self,
        math: &Math<'_>,
        offset: Value,
        access: impl FnOnce(Value, Value) -> R,
    ) -> R {
        let b = math.b;
        let within_segment = SEGMENT_BYTES - 1;
        let offset = b.add(b.and(self.address.low, within_segment), offset);
        let segment_low = b.and(self.address.low, !within_segment);
        let keys = [segment_low, self.address.high, self.offset_segments];
        b.for_each_distinct(keys, |[low, high, offset_segments]| {
            let segment = Self {
                address: math.pair(low, high),
                offset_segments,
            };
            let (start, offset) = segment.rebase(math, offset);
            access(b.ptr_from_words(start.low, start.high), offset)
        })
    }
}

/// Roughly how many segments `index` elements take. The exact product may not fit in 32 bits.
fn estimate_segments(b: &Builder, index: Value, stride: u32) -> Value {
    let rounded_stride = stride.clamp(1, SEGMENT_BYTES).next_power_of_two();
    let segments = b.sar(index, SEGMENT_BITS - rounded_stride.ilog2());
    if stride == rounded_stride {
        return segments;
    }
    let correction = stride as f32 / rounded_stride as f32;
    b.float_to_int(b.fmul(b.int_to_float(segments), correction))
}
