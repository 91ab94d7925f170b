//! Moves texels between the rows of a surface and the quads of a tile.

use super::rect::Rect;
use crate::cpu::{prefetch_to_read, prefetch_to_write};
use crate::format::Surface;
use crate::shader::fixed::tile::{PLANE_WORDS, TILE};

const SIDE: usize = TILE as usize;
/// About as many cache lines as a core can be waiting for. A row has one for each byte of a texel.
const LINES_AHEAD: usize = 32;

/// One sample of part of a tile, in a surface.
#[derive(Clone, Copy)]
pub struct Window<'a> {
    pub surface: &'a Surface,
    pub origin: [i32; 2],
    /// Within the tile.
    pub area: Rect,
    pub layer: u32,
    pub sample: u32,
}

/// The word of a plane that holds a pixel.
pub fn word_of(x: usize, y: usize) -> usize {
    (y & !1) * SIDE + (y & 1) * 2 + (x & !1) * 2 + (x & 1)
}

macro_rules! by_texel_size {
    ($window:ident.$method:ident($planes:ident)) => {
        match $window.surface.block_bytes {
            _ if $window.layer >= $window.surface.layers => {}
            1 => $window.$method::<1>($planes),
            2 => $window.$method::<2>($planes),
            3 => $window.$method::<3>($planes),
            4 => $window.$method::<4>($planes),
            6 => $window.$method::<6>($planes),
            8 => $window.$method::<8>($planes),
            12 => $window.$method::<12>($planes),
            16 => $window.$method::<16>($planes),
            bytes => unreachable!("no attachment has texels of {bytes} bytes"),
        }
    };
}

impl Window<'_> {
    /// Fills `planes`, which starts with that of the sample's first word.
    ///
    /// # Safety
    /// The surface must be alive, and the area must lie within it.
    pub unsafe fn load(self, planes: &mut [u32]) {
        // SAFETY: as the caller promises.
        unsafe { by_texel_size!(self.load_texels(planes)) }
    }

    /// # Safety
    /// As [`Self::load`], and no other thread may be using the area.
    pub unsafe fn store(self, planes: &[u32]) {
        // SAFETY: as the caller promises.
        unsafe { by_texel_size!(self.store_texels(planes)) }
    }

    /// Each row's number in the tile, and the address of its first texel in the area.
    fn rows<const BYTES: usize>(
        self,
        written: bool,
    ) -> impl Iterator<Item = (usize, *mut [u8; BYTES])> {
        let [x, y] = [0, 1].map(|axis| (self.origin[axis] + self.area.first[axis]) as u32);
        let (first, pitch) = (
            self.surface.block(x, y, self.layer, self.sample),
            self.surface.row_pitch as usize,
        );
        // The hardware's own prefetching does not follow short rows that lie so far apart.
        let ([width, height], ahead) = (self.area.size(), LINES_AHEAD.div_ceil(BYTES));
        let fetch = move |n: usize| {
            (0..width * BYTES).step_by(64).for_each(|at| {
                let line = first.wrapping_add(n * pitch + at);
                if written {
                    prefetch_to_write(line)
                } else {
                    prefetch_to_read(line)
                }
            })
        };
        (0..ahead.min(height)).for_each(fetch);
        (0..height).map(move |n| {
            if n + ahead < height {
                fetch(n + ahead);
            }
            (
                self.area.first[1] as usize + n,
                first.wrapping_add(n * pitch).cast(),
            )
        })
    }

    unsafe fn load_texels<const BYTES: usize>(self, planes: &mut [u32]) {
        for (y, row) in self.rows::<BYTES>(false) {
            // SAFETY: the row lies within the surface.
            let row = unsafe { std::slice::from_raw_parts(row, self.area.size()[0]) };
            for word in 0..BYTES.div_ceil(4) {
                let plane = &mut planes[word * PLANE_WORDS + word_of(0, y)..][..2 * SIDE];
                let read = |texel: &[u8; BYTES]| {
                    let (mut bytes, part) = ([0; 4], &texel[word * 4..BYTES.min(word * 4 + 4)]);
                    bytes[..part.len()].copy_from_slice(part);
                    u32::from_le_bytes(bytes)
                };
                if let Ok(row) = <&[_; SIDE]>::try_from(row) {
                    for (quad, [left, right]) in plane
                        .as_chunks_mut::<4>()
                        .0
                        .iter_mut()
                        .zip(row.as_chunks().0)
                    {
                        quad[..2].copy_from_slice(&[read(left), read(right)]);
                    }
                } else {
                    (self.area.first[0] as usize..)
                        .zip(row)
                        .for_each(|(x, texel)| plane[word_of(x, 0)] = read(texel));
                }
            }
        }
    }

    unsafe fn store_texels<const BYTES: usize>(self, planes: &[u32]) {
        for (y, row) in self.rows::<BYTES>(true) {
            // SAFETY: the row lies within the surface, and is this thread's.
            let row = unsafe { std::slice::from_raw_parts_mut(row, self.area.size()[0]) };
            let planes =
                &planes[word_of(0, y)..][..(BYTES.div_ceil(4) - 1) * PLANE_WORDS + 2 * SIDE];
            let texel = |x: usize| {
                let mut texel = [0; BYTES];
                for (word, part) in texel.chunks_mut(4).enumerate() {
                    part.copy_from_slice(
                        &planes[word * PLANE_WORDS + word_of(x, 0)].to_le_bytes()[..part.len()],
                    );
                }
                texel
            };
            if let Ok(row) = <&mut [_; SIDE]>::try_from(&mut *row) {
                for (n, pair) in row.as_chunks_mut::<2>().0.iter_mut().enumerate() {
                    *pair = [texel(2 * n), texel(2 * n + 1)];
                }
            } else {
                (self.area.first[0] as usize..)
                    .zip(row)
                    .for_each(|(x, out)| *out = texel(x));
            }
        }
    }
}
