//! Runs a compiled function of a texel's position over every texel of a surface.

use std::hash::Hash;
use std::mem::offset_of;
use std::sync::LazyLock;

use super::jobs::{Rows, for_each_band};
use crate::format::{Format, Surface};
use crate::jit::{Builder, Frames, Memory, Value};
use crate::shader::fixed::params;
use crate::shader::texel;
use crate::shader::variants::Variants;

/// Converting a texel takes about as long as copying this many bytes.
const TEXEL_COST: u64 = 16;

/// The routine's parameters: a [`Band`], and the kernel's own arguments.
const BAND_PARAM: u8 = 0;
const ARGUMENTS_PARAM: u8 = 1;

static ROUTINES: LazyLock<Variants> = LazyLock::new(Variants::default);

/// The rows of one layer that one call of the routine writes.
#[repr(C)]
struct Band {
    /// The layer's first texel.
    start: *mut u8,
    width: u32,
    row_pitch: u32,
    first_row: u32,
    /// The row after the last.
    end_row: u32,
    layer: u32,
}

/// The texels of one vector, counted from the destination's corner.
#[derive(Clone, Copy)]
pub struct Position {
    /// Only this differs between lanes. It may be past the row's end in those that are not active.
    pub x: Value,
    pub y: Value,
    pub layer: Value,
}

/// A function of a texel's position.
pub struct Kernel<Key, Shade> {
    pub name: &'static str,
    /// It must determine the code that `shade` makes.
    pub key: Key,
    /// Gives the texels' components, from a pointer to the kernel's arguments and from their position.
    pub shade: Shade,
}

impl<Key, Shade> Kernel<Key, Shade>
where
    Key: Hash,
    Shade: FnOnce(&Builder, Value, Position) -> [Value; 4],
{
    /// Writes every texel of `destination`.
    ///
    /// # Safety
    /// The surface's memory must be valid, and so must every access that the kernel's code makes.
    pub unsafe fn run<Arguments: Sync>(self, destination: &Surface, arguments: &Arguments) {
        let format = Format::of(destination.format);
        let routine = ROUTINES.get(self.name, &(self.key, format.id), |b| {
            build(b, format, self.shade);
        });
        let rows = Rows {
            layers: destination.layers,
            per_layer: destination.height,
            row_cost: u64::from(destination.width) * TEXEL_COST,
        };
        for_each_band(rows, |layer, rows| {
            let band = Band {
                start: destination.block(0, 0, layer, 0),
                width: destination.width,
                row_pitch: destination.row_pitch,
                first_row: rows.start,
                end_row: rows.end,
                layer,
            };
            // SAFETY: the band lies within the surface, and the caller vouches for the rest.
            unsafe { routine.run(params![&band, arguments], 1, &mut Frames::default()) };
        });
    }
}

/// Loops over the rows of a band, and over the vectors of each row.
fn build(
    b: &Builder,
    format: &Format,
    shade: impl FnOnce(&Builder, Value, Position) -> [Value; 4],
) {
    b.expect_rows(b.lanes() / 2);
    let band = b.param(BAND_PARAM);
    let width = b.member(band, offset_of!(Band, width));
    let first_row = b.member(band, offset_of!(Band, first_row));
    let end_row = b.member(band, offset_of!(Band, end_row));
    b.for_range(first_row, end_row, 1, |y| {
        let start = b.member_ptr(band, offset_of!(Band, start));
        let row_pitch = b.member(band, offset_of!(Band, row_pitch));
        let row = b.raw(b.ptr_add(start, b.mul(y, row_pitch)), Memory::Mutable);
        b.for_range(0, width, b.lanes(), |first| {
            let x = b.add(b.lane_index(), first);
            b.when(b.slt(x, width), || {
                let arguments = b.param(ARGUMENTS_PARAM);
                let layer = b.member(band, offset_of!(Band, layer));
                let components = shade(b, arguments, Position { x, y, layer });
                texel::store(b, format, row, b.mul(x, format.block_bytes), components);
            });
        });
    });
}
