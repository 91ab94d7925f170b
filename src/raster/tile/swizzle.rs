//! Moves texels between the rows of a surface and the quads of a tile.
//!
//! ```text
//! two rows of a surface:  a b c d ...      one row of quads in a plane:  a b e f  c d g h  ...
//!                         e f g h ...
//! ```
//!
//! A texel of more than four bytes is spread over several planes, a word in each.

use crate::cpu::{prefetch_to_read, prefetch_to_write};
use crate::format::Surface;
use crate::raster::rect::Rect;
use crate::shader::fixed::tile::{PLANE_WORDS, TILE_SIDE};

/// A tile's side, in pixels.
const SIDE: usize = TILE_SIDE as usize;
/// The words of a plane that hold one row of quads.
const QUAD_ROW_WORDS: usize = 2 * SIDE;
const CACHE_LINE_BYTES: usize = 64;
/// About as many cache lines as a core can be waiting for.
const LINES_AHEAD: usize = 32;

/// The word of a plane that holds a pixel.
pub fn word_of(x: usize, y: usize) -> usize {
    let quad_row = (y & !1) * SIDE;
    let quad = (x & !1) * 2;
    quad_row + (y & 1) * 2 + quad + (x & 1)
}

/// One sample of part of a tile, in a surface.
#[derive(Clone, Copy)]
pub struct SurfaceRegion<'a> {
    pub surface: &'a Surface,
    /// The tile's first pixel.
    pub origin: [i32; 2],
    /// Within the tile.
    pub area: Rect,
    pub layer: u32,
    pub sample: u32,
}

/// Calls the instance of a method that is specialised on the size of the region's texels.
macro_rules! by_texel_size {
    ($region:ident.$method:ident($planes:ident)) => {
        match $region.surface.block_bytes {
            1 => $region.$method::<1>($planes),
            2 => $region.$method::<2>($planes),
            3 => $region.$method::<3>($planes),
            4 => $region.$method::<4>($planes),
            6 => $region.$method::<6>($planes),
            8 => $region.$method::<8>($planes),
            12 => $region.$method::<12>($planes),
            16 => $region.$method::<16>($planes),
            bytes => unreachable!("no attachment has texels of {bytes} bytes"),
        }
    };
}

impl SurfaceRegion<'_> {
    /// Fills `planes`, which starts with that of the sample's first word. It does nothing if the
    /// surface lacks the layer.
    ///
    /// # Safety
    /// The surface must be alive, and the area must lie within it.
    pub unsafe fn load(self, planes: &mut [u32]) {
        if self.layer < self.surface.layers {
            // SAFETY: as the caller promises.
            unsafe { by_texel_size!(self.load_texels(planes)) }
        }
    }

    /// The reverse of [`Self::load`].
    ///
    /// # Safety
    /// As [`Self::load`], and no other thread may be using the area.
    pub unsafe fn store(self, planes: &[u32]) {
        if self.layer < self.surface.layers {
            // SAFETY: as the caller promises.
            unsafe { by_texel_size!(self.store_texels(planes)) }
        }
    }

    /// # Safety
    /// As [`Self::load`], and the surface must have the layer.
    unsafe fn load_texels<const BYTES: usize>(self, planes: &mut [u32]) {
        let [first_x, first_y] = self.area.first.map(|at| at as usize);
        let rows = Rows::<BYTES>::of(self);
        rows.prefetch_first(prefetch_to_read);
        for index in 0..rows.height {
            rows.prefetch_ahead_of(index, prefetch_to_read);
            // SAFETY: the row lies within the surface.
            let row = unsafe { std::slice::from_raw_parts(rows.start_of(index), rows.width) };
            load_row(row, first_x, first_y + index, planes);
        }
    }

    /// # Safety
    /// As [`Self::store`], and the surface must have the layer.
    unsafe fn store_texels<const BYTES: usize>(self, planes: &[u32]) {
        let [first_x, first_y] = self.area.first.map(|at| at as usize);
        let rows = Rows::<BYTES>::of(self);
        rows.prefetch_first(prefetch_to_write);
        for index in 0..rows.height {
            rows.prefetch_ahead_of(index, prefetch_to_write);
            // SAFETY: the row lies within the surface, and is this thread's.
            let row = unsafe { std::slice::from_raw_parts_mut(rows.start_of(index), rows.width) };
            store_row(row, first_x, first_y + index, planes);
        }
    }
}

/// The rows of a region whose texels have `BYTES` bytes.
///
/// They are prefetched, because the hardware's own prefetching does not follow short rows that lie
/// so far apart.
struct Rows<const BYTES: usize> {
    first: *mut u8,
    pitch: usize,
    width: usize,
    height: usize,
}

impl<const BYTES: usize> Rows<BYTES> {
    /// How many rows are prefetched at a time. A row has a cache line for each byte of a texel.
    const AHEAD: usize = LINES_AHEAD.div_ceil(BYTES);

    #[inline]
    fn of(region: SurfaceRegion<'_>) -> Self {
        let [x, y] = [0, 1].map(|axis| (region.origin[axis] + region.area.first[axis]) as u32);
        let [width, height] = region.area.size();
        Self {
            first: region.surface.block(x, y, region.layer, region.sample),
            pitch: region.surface.row_pitch as usize,
            width,
            height,
        }
    }

    #[inline]
    fn start_of(&self, row: usize) -> *mut [u8; BYTES] {
        self.first.wrapping_add(row * self.pitch).cast()
    }

    #[inline]
    fn prefetch_first(&self, prefetch: impl Fn(*const u8) + Copy) {
        for row in 0..Self::AHEAD.min(self.height) {
            self.prefetch_row(row, prefetch);
        }
    }

    #[inline]
    fn prefetch_ahead_of(&self, row: usize, prefetch: impl Fn(*const u8)) {
        if row + Self::AHEAD < self.height {
            self.prefetch_row(row + Self::AHEAD, prefetch);
        }
    }

    #[inline]
    fn prefetch_row(&self, row: usize, prefetch: impl Fn(*const u8)) {
        for offset in (0..self.width * BYTES).step_by(CACHE_LINE_BYTES) {
            prefetch(self.first.wrapping_add(row * self.pitch + offset));
        }
    }
}

/// Copies texels into row `y` of the planes, from `first_x` on.
#[inline(always)]
fn load_row<const BYTES: usize>(row: &[[u8; BYTES]], first_x: usize, y: usize, planes: &mut [u32]) {
    for word in 0..BYTES.div_ceil(4) {
        let plane = &mut planes[word * PLANE_WORDS + word_of(0, y)..][..QUAD_ROW_WORDS];
        let read = |texel: &[u8; BYTES]| {
            let part = &texel[word * 4..BYTES.min(word * 4 + 4)];
            let mut bytes = [0; 4];
            bytes[..part.len()].copy_from_slice(part);
            u32::from_le_bytes(bytes)
        };
        // A whole row has a loop of its own, whose length the compiler knows.
        if let Ok(whole_row) = <&[_; SIDE]>::try_from(row) {
            let quads = plane.as_chunks_mut::<4>().0;
            for (quad, [left, right]) in quads.iter_mut().zip(whole_row.as_chunks().0) {
                quad[..2].copy_from_slice(&[read(left), read(right)]);
            }
        } else {
            for (x, texel) in (first_x..).zip(row) {
                plane[word_of(x, 0)] = read(texel);
            }
        }
    }
}

/// Copies texels out of row `y` of the planes, from `first_x` on.
#[inline(always)]
fn store_row<const BYTES: usize>(
    row: &mut [[u8; BYTES]],
    first_x: usize,
    y: usize,
    planes: &[u32],
) {
    // With a constant length, the loop over a whole row needs no bounds checks.
    let last_plane = (BYTES.div_ceil(4) - 1) * PLANE_WORDS;
    let planes = &planes[word_of(0, y)..][..last_plane + QUAD_ROW_WORDS];
    let texel_at = |x: usize| {
        let mut texel = [0; BYTES];
        for (word, part) in texel.chunks_mut(4).enumerate() {
            let bytes = planes[word * PLANE_WORDS + word_of(x, 0)].to_le_bytes();
            part.copy_from_slice(&bytes[..part.len()]);
        }
        texel
    };
    if let Ok(whole_row) = <&mut [_; SIDE]>::try_from(&mut *row) {
        for (quad, pair) in whole_row.as_chunks_mut::<2>().0.iter_mut().enumerate() {
            *pair = [texel_at(2 * quad), texel_at(2 * quad + 1)];
        }
    } else {
        for (x, texel) in (first_x..).zip(row) {
            *texel = texel_at(x);
        }
    }
}
