//! A tile's attachments: each is loaded or cleared when first needed, and stored or resolved at the end.

use std::sync::Arc;

use ash::vk;

use super::list::Clear;
use super::pass::Pass;
use super::plan::Attachments;
use super::rect::Rect;
use super::swizzle::{Window, word_of};
use super::target::{Attachment, Load};
use crate::format::{Format, Surface};
use crate::jit::{Frames, Routine};
use crate::shader::fixed::resolve;
use crate::shader::fixed::tile::{
    ATTACHMENTS, DEPTH, PLANE_WORDS, Planes, STENCIL, TILE, TILE_PIXELS,
};
use crate::shader::texel;

pub const WHOLE: Rect = Rect {
    first: [0; 2],
    last: [TILE as i32 - 1; 2],
};

/// How each attachment starts and ends, worked out once for all tiles.
pub struct Actions {
    clears: [Option<[u32; 4]>; ATTACHMENTS],
    /// There is none where the first sample is the result.
    resolves: [Option<Arc<Routine>>; ATTACHMENTS],
}

impl Actions {
    pub fn of(pass: &Pass<'_>) -> Self {
        let clears = pass.attachments.map(|attachment| match *attachment? {
            Attachment {
                load: Load::Clear(value),
                surface,
                ..
            } => Some(texel::encode_one(Format::of(surface.format), value)),
            // Zeros are quicker than memory, and unlike the last tile's leftovers they are the same every time.
            Attachment {
                load: Load::DontCare,
                store: false,
                ..
            } => Some([0; 4]),
            _ => None,
        });
        let resolves = std::array::from_fn(|index| {
            let (mode, planes) = (pass.attachments[index]?.resolve?.mode, pass.planes[index]?);
            let unblendable =
                mode == vk::ResolveModeFlags::AVERAGE && Format::of(planes.format).is_integer();
            (mode != vk::ResolveModeFlags::SAMPLE_ZERO && !unblendable)
                .then(|| resolve::routine(planes, mode))
        });
        Self { clears, resolves }
    }
}

pub struct Tile<'t, 'a> {
    pub pass: &'t Pass<'a>,
    pub planes: &'t mut [u32],
    /// The first pixel.
    pub origin: [i32; 2],
    pub layer: u32,
    /// The part that is in the render area, relative to the origin.
    pub area: Rect,
    actions: &'t Actions,
    /// The attachments that an earlier round of this pass has left in memory.
    pub begun: Attachments,
    loaded: Attachments,
    changed: Attachments,
}

fn each(attachments: Attachments) -> impl Iterator<Item = usize> {
    (0..ATTACHMENTS).filter(move |index| attachments >> index & 1 != 0)
}

impl<'t, 'a> Tile<'t, 'a> {
    pub fn new(
        pass: &'t Pass<'a>,
        planes: &'t mut [u32],
        actions: &'t Actions,
        [x, y]: [i32; 2],
        layer: u32,
    ) -> Self {
        let origin = [x, y].map(|at| at * TILE as i32);
        let area = pass.area.relative_to(origin).intersect(WHOLE);
        Self {
            pass,
            planes,
            origin,
            layer,
            area,
            actions,
            begun: 0,
            loaded: 0,
            changed: 0,
        }
    }

    fn attachment(&self, index: usize) -> Option<(&'a Attachment, Planes)> {
        self.pass.attachments[index].zip(self.pass.planes[index])
    }

    fn window(&self, surface: &'a Surface, sample: u32) -> Window<'a> {
        Window {
            surface,
            origin: self.origin,
            area: self.area,
            layer: self.layer,
            sample,
        }
    }

    fn pending_clear(&self, index: usize) -> Option<[u32; 4]> {
        self.actions.clears[index].filter(|_| self.begun >> index & 1 == 0)
    }

    /// Makes attachments ready to be read, and notes those that will be written.
    pub fn prepare(&mut self, reads: Attachments, writes: Attachments) {
        self.changed |= writes;
        if reads & !self.loaded != 0 {
            each(reads & !self.loaded).for_each(|index| self.load(index));
            self.loaded |= reads;
        }
    }

    fn load(&mut self, index: usize) {
        let Some((attachment, planes)) = self.attachment(index) else {
            return;
        };
        if let Some(texel) = self.pending_clear(index) {
            self.changed |= 1 << index;
            return self.fill(planes, WHOLE, texel);
        }
        for sample in 0..planes.samples {
            let window = self.window(&attachment.surface, sample);
            // SAFETY: the pass keeps the surface alive, and its area lies within every attachment.
            unsafe { window.load(&mut self.planes[planes.index(sample, 0) * PLANE_WORDS..]) };
        }
    }

    fn fill(&mut self, planes: Planes, area: Rect, texel: [u32; 4]) {
        for (index, &word) in (planes.first..planes.first + planes.count())
            .zip(texel[..planes.words as usize].iter().cycle())
        {
            let plane = &mut self.planes[index as usize * PLANE_WORDS..][..TILE_PIXELS];
            if area == WHOLE {
                plane.fill(word);
                continue;
            }
            let [xs, ys] =
                [0, 1].map(|axis| area.first[axis] as usize..area.last[axis] as usize + 1);
            ys.for_each(|y| xs.clone().for_each(|x| plane[word_of(x, y)] = word));
        }
    }

    pub fn clear(&mut self, clear: &Clear) {
        let index = match clear.aspect {
            vk::ImageAspectFlags::DEPTH => DEPTH,
            vk::ImageAspectFlags::STENCIL => STENCIL,
            _ => (clear.color_index as usize).min(DEPTH - 1),
        };
        let area = Rect::from(clear.rect.rect)
            .relative_to(self.origin)
            .intersect(self.area);
        let Some(planes) = self.pass.planes[index].filter(|_| !area.is_empty()) else {
            return;
        };
        if area == self.area {
            self.loaded |= 1 << index;
        }
        self.prepare(1 << index, 1 << index);
        self.fill(
            planes,
            area,
            texel::encode_one(Format::of(planes.format), clear.value),
        );
    }

    /// Writes the tile out. Unless this round is the `last`, the pass will come back to it.
    pub fn finish(&mut self, last: bool, frames: &mut Frames) {
        for index in 0..ATTACHMENTS {
            let Some((attachment, planes)) = self.attachment(index) else {
                continue;
            };
            let resolve = attachment.resolve.as_ref().filter(|_| last);
            if resolve.is_some() || last && attachment.store && self.pending_clear(index).is_some()
            {
                self.prepare(1 << index, 0);
            }
            if self.changed >> index & 1 != 0 && (attachment.store || !last) {
                (0..planes.samples)
                    .for_each(|sample| self.store(&attachment.surface, planes, sample));
                self.begun |= 1 << index;
            }
            if let Some(resolve) = resolve {
                if let Some(routine) = &self.actions.resolves[index] {
                    // SAFETY: the routine keeps to the attachment's planes.
                    unsafe {
                        routine.run([self.planes.as_mut_ptr().cast_const().cast(); _], 1, frames)
                    };
                }
                self.store(&resolve.surface, planes, 0);
            }
        }
    }

    fn store(&self, surface: &'a Surface, planes: Planes, sample: u32) {
        // SAFETY: the pass keeps the surface alive, its area lies within it, and a tile has one thread.
        unsafe {
            self.window(surface, sample)
                .store(&self.planes[planes.index(sample, 0) * PLANE_WORDS..])
        };
    }
}
