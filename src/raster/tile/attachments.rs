//! A tile's attachments: each is loaded or cleared when first needed, and stored or resolved at the
//! end.

use std::sync::Arc;

use ash::vk;

use super::swizzle::{SurfaceRegion, word_of};
use crate::format::{Format, Surface};
use crate::jit::{Frames, Routine};
use crate::raster::rect::Rect;
use crate::raster::state::{
    Attachment, AttachmentMask, Clear, Load, Pass, attachment_bit, has_attachment,
};
use crate::shader::fixed::resolve;
use crate::shader::fixed::tile::{
    ATTACHMENTS, DEPTH, PLANE_WORDS, Planes, STENCIL, TILE_PIXELS, TILE_SIDE,
};
use crate::shader::texel;

pub(super) const WHOLE_TILE: Rect = Rect::of_size(TILE_SIDE as i32, TILE_SIDE as i32);

/// The words of a texel, encoded in its attachment's format.
type Texel = [u32; 4];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Round {
    /// The pass will come back to each tile.
    Intermediate,
    Last,
}

/// How each attachment starts and ends, worked out once for all tiles.
pub struct LoadStoreOps {
    /// There is none where the attachment is loaded from memory.
    clears: [Option<Texel>; ATTACHMENTS],
    /// There is none where the first sample is the result.
    resolves: [Option<Arc<Routine>>; ATTACHMENTS],
}

impl LoadStoreOps {
    pub fn of(pass: &Pass<'_>) -> Self {
        let resolve = |index: usize| {
            let mode = pass.attachments[index]?.resolve?.mode;
            resolve_routine(pass.planes[index]?, mode)
        };
        Self {
            clears: pass.attachments.map(|attachment| clear_texel(attachment?)),
            resolves: std::array::from_fn(resolve),
        }
    }
}

fn clear_texel(attachment: &Attachment) -> Option<Texel> {
    match attachment.load {
        Load::Clear(value) => {
            let format = Format::of(attachment.surface.format);
            Some(texel::encode_clear_value(format, value))
        }
        // Zeros are quicker than memory, and unlike the last tile's leftovers they are the same
        // every time.
        Load::DontCare if !attachment.store => Some([0; 4]),
        Load::DontCare | Load::Keep => None,
    }
}

fn resolve_routine(planes: Planes, mode: vk::ResolveModeFlags) -> Option<Arc<Routine>> {
    let averages_integers =
        mode == vk::ResolveModeFlags::AVERAGE && Format::of(planes.format).is_integer();
    if mode == vk::ResolveModeFlags::SAMPLE_ZERO || averages_integers {
        return None;
    }
    Some(resolve::routine(planes, mode))
}

/// One tile of one layer, while it is drawn.
pub struct Tile<'t, 'a> {
    pub(super) pass: &'t Pass<'a>,
    /// The planes of all its attachments.
    pub(super) planes: &'t mut [u32],
    /// Its first pixel.
    pub(super) origin: [i32; 2],
    pub(super) layer: u32,
    /// The part that is in the render area, relative to the origin.
    pub(super) area: Rect,
    ops: &'t LoadStoreOps,
    /// The attachments that a round of this pass has left in memory. They are not cleared again.
    pub stored: AttachmentMask,
    /// Those whose planes hold their contents.
    loaded: AttachmentMask,
    /// Those whose planes may differ from memory.
    dirty: AttachmentMask,
}

impl<'t, 'a> Tile<'t, 'a> {
    /// `position` is an x and y, counted in tiles.
    pub fn new(
        pass: &'t Pass<'a>,
        planes: &'t mut [u32],
        ops: &'t LoadStoreOps,
        position: [i32; 2],
        layer: u32,
    ) -> Self {
        let origin = position.map(|at| at * TILE_SIDE as i32);
        Self {
            pass,
            planes,
            origin,
            layer,
            area: pass.area.relative_to(origin).intersect(WHOLE_TILE),
            ops,
            stored: 0,
            loaded: 0,
            dirty: 0,
        }
    }

    /// Makes attachments ready to be read, and notes those that will be written.
    pub(super) fn prepare(&mut self, reads: AttachmentMask, writes: AttachmentMask) {
        self.dirty |= writes;
        let missing = reads & !self.loaded;
        if missing == 0 {
            return;
        }
        for index in 0..ATTACHMENTS {
            if has_attachment(missing, index) {
                self.load(index);
            }
        }
        self.loaded |= reads;
    }

    /// Runs a clear in the middle of the pass.
    pub(super) fn clear(&mut self, clear: &Clear) {
        let index = match clear.aspect {
            vk::ImageAspectFlags::DEPTH => DEPTH,
            vk::ImageAspectFlags::STENCIL => STENCIL,
            _ => (clear.color_index as usize).min(DEPTH - 1),
        };
        let Some(planes) = self.pass.planes[index] else {
            return;
        };
        let area = Rect::from(clear.rect.rect)
            .relative_to(self.origin)
            .intersect(self.area);
        if area.is_empty() {
            return;
        }
        let bit = attachment_bit(index);
        if area == self.area {
            // Nothing of the old contents will be left, so they need not be loaded.
            self.loaded |= bit;
        }
        self.prepare(bit, bit);
        let texel = texel::encode_clear_value(Format::of(planes.format), clear.value);
        self.fill(planes, area, texel);
    }

    /// Writes the tile out.
    pub fn finish(&mut self, round: Round, frames: &mut Frames) {
        for index in 0..ATTACHMENTS {
            let Some((attachment, planes)) = self.attachment(index) else {
                continue;
            };
            if round == Round::Intermediate {
                // The next round needs it, even if nothing after the pass does.
                self.store_if_dirty(index, &attachment.surface, planes);
                continue;
            }
            // An attachment that nothing drew to must still be cleared and resolved.
            let owes_clear = attachment.store && self.pending_clear(index).is_some();
            if owes_clear || attachment.resolve.is_some() {
                self.prepare(attachment_bit(index), 0);
            }
            if attachment.store {
                self.store_if_dirty(index, &attachment.surface, planes);
            }
            if let Some(resolve) = &attachment.resolve {
                self.resolve_into_first_sample(index, frames);
                self.store_sample(&resolve.surface, planes, 0);
            }
        }
    }

    fn attachment(&self, index: usize) -> Option<(&'a Attachment, Planes)> {
        self.pass.attachments[index].zip(self.pass.planes[index])
    }

    /// What an attachment is cleared to when the pass begins, unless memory has that already.
    fn pending_clear(&self, index: usize) -> Option<Texel> {
        if has_attachment(self.stored, index) {
            return None;
        }
        self.ops.clears[index]
    }

    fn load(&mut self, index: usize) {
        let Some((attachment, planes)) = self.attachment(index) else {
            return;
        };
        if let Some(texel) = self.pending_clear(index) {
            self.dirty |= attachment_bit(index);
            self.fill(planes, WHOLE_TILE, texel);
            return;
        }
        for sample in 0..planes.samples {
            let region = self.region(&attachment.surface, sample);
            let words = &mut self.planes[planes.index(sample, 0) * PLANE_WORDS..];
            // SAFETY: the pass keeps the surface alive, and its area lies within every attachment.
            unsafe { region.load(words) };
        }
    }

    /// Sets every sample of some pixels of an attachment.
    fn fill(&mut self, planes: Planes, area: Rect, texel: Texel) {
        let indices = planes.first..planes.first + planes.count();
        // Each sample has a plane for each word of the texel.
        let words = texel[..planes.words as usize].iter().cycle();
        for (index, &word) in indices.zip(words) {
            let plane = &mut self.planes[index as usize * PLANE_WORDS..][..TILE_PIXELS];
            if area == WHOLE_TILE {
                plane.fill(word);
                continue;
            }
            for y in area.first[1] as usize..area.last[1] as usize + 1 {
                for x in area.first[0] as usize..area.last[0] as usize + 1 {
                    plane[word_of(x, y)] = word;
                }
            }
        }
    }

    fn resolve_into_first_sample(&mut self, index: usize, frames: &mut Frames) {
        if let Some(routine) = &self.ops.resolves[index] {
            let planes = self.planes.as_mut_ptr().cast_const().cast();
            // SAFETY: the routine keeps to the attachment's planes.
            unsafe { routine.run([planes; _], 1, frames) };
        }
    }

    fn store_if_dirty(&mut self, index: usize, surface: &'a Surface, planes: Planes) {
        if !has_attachment(self.dirty, index) {
            return;
        }
        for sample in 0..planes.samples {
            self.store_sample(surface, planes, sample);
        }
        self.stored |= attachment_bit(index);
    }

    fn store_sample(&self, surface: &'a Surface, planes: Planes, sample: u32) {
        let words = &self.planes[planes.index(sample, 0) * PLANE_WORDS..];
        // SAFETY: the pass keeps the surface alive, its area lies within it, and a tile has one
        // thread.
        unsafe { self.region(surface, sample).store(words) };
    }

    fn region(&self, surface: &'a Surface, sample: u32) -> SurfaceRegion<'a> {
        SurfaceRegion {
            surface,
            origin: self.origin,
            area: self.area,
            layer: self.layer,
            sample,
        }
    }
}
