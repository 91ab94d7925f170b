//! Runs a compiled function of a texel's position over every texel of a surface.

use std::hash::Hash;
use std::mem::offset_of;
use std::sync::LazyLock;

use super::for_each_band;
use crate::format::{Format, Surface};
use crate::jit::{Builder, Frames, Memory, Value};
use crate::shader::texel;
use crate::shader::variants::Variants;

/// Converting a texel takes about as long as copying this many bytes.
const TEXEL_COST: u64 = 16;

/// Some rows of one layer.
#[repr(C)]
struct Band {
    /// The layer's first texel.
    start: *mut u8,
    width: u32,
    row_pitch: u32,
    rows: [u32; 2],
    layer: u32,
}

/// Writes the components that `shade` gives for a pointer to `arguments` and for each x, y and layer. Of
/// these, only x differs between lanes, and it may be past the row's end in those that are not active. `key`
/// must determine the code that `shade` makes.
///
/// # Safety
/// The surface's memory must be valid, and so must every access that the code makes.
pub unsafe fn run<T: Sync>(
    (name, key): (&str, impl Hash),
    destination: &Surface,
    arguments: &T,
    shade: impl FnOnce(&Builder, Value, [Value; 3]) -> [Value; 4],
) {
    static ROUTINES: LazyLock<Variants> = LazyLock::new(Variants::default);
    let format = Format::of(destination.format);
    let routine = ROUTINES.get(name, &(key, format.id), |b| {
        b.expect_rows(b.lanes() / 2);
        let member = |offset| b.member(b.param(0), offset);
        let (width, rows) = (member(offset_of!(Band, width)), offset_of!(Band, rows));
        b.for_range(member(rows), member(rows + 4), 1, |y| {
            let start = b.member_ptr(b.param(0), offset_of!(Band, start));
            let row = b.raw(
                b.ptr_add(start, b.mul(y, member(offset_of!(Band, row_pitch)))),
                Memory::Mutable,
            );
            b.for_range(0, width, b.lanes(), |first| {
                let x = b.add(b.lane_index(), first);
                b.when(b.slt(x, width), || {
                    let components = shade(b, b.param(1), [x, y, member(offset_of!(Band, layer))]);
                    texel::store(b, format, row, b.mul(x, format.block_bytes), components);
                });
            });
        });
    });
    let &Surface {
        width,
        height,
        layers,
        row_pitch,
        ..
    } = destination;
    for_each_band(
        layers,
        height,
        u64::from(width) * TEXEL_COST,
        |layer, rows| {
            let band = Band {
                start: destination.block(0, 0, layer, 0),
                width,
                row_pitch,
                rows: [rows.start, rows.end],
                layer,
            };
            let (band, arguments) = (
                std::ptr::from_ref(&band).cast(),
                std::ptr::from_ref(arguments).cast(),
            );
            // SAFETY: the band lies within the surface, and the caller vouches for the rest.
            unsafe { routine.run([band, arguments, band, band], 1, &mut Frames::default()) };
        },
    );
}
