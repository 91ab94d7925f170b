//! What all the threads of one pass know about its target.

use std::sync::atomic::{AtomicU32, Ordering};

use smallvec::SmallVec;

use super::rect::Rect;
use super::state::Program;
use super::target::{Attachment, Target};
use crate::shader::fixed::tile::{ATTACHMENTS, DEPTH, Planes};

/// The side of the largest framebuffer.
const MAX_SIDE: i32 = 16_384;

/// Whoever makes one vouches that all the memory that its target and its draws name outlives it.
pub struct Pass<'a> {
    pub attachments: [Option<&'a Attachment>; ATTACHMENTS],
    /// Where each attachment lies in a tile.
    pub planes: [Option<Planes>; ATTACHMENTS],
    pub plane_count: usize,
    /// The render area, cut to the attachments.
    pub area: Rect,
    /// The layers or views that are drawn.
    pub layers: SmallVec<[u32; 8]>,
    pub cancel: &'a AtomicU32,
    /// Of each attachment, or zero.
    pub addresses: [u64; ATTACHMENTS],
    pub unrestricted_depth: bool,
    view_mask: u32,
}

impl<'a> Pass<'a> {
    /// # Safety
    /// As the type says.
    pub unsafe fn new(target: &'a Target, cancel: &'a AtomicU32) -> Self {
        let attachments: [_; ATTACHMENTS] = std::array::from_fn(|index| match index {
            0..DEPTH => target.colors[index].as_ref(),
            DEPTH => target.depth.as_ref(),
            _ => target.stencil.as_ref(),
        });
        let mut area = Rect::from(target.area).intersect(Rect {
            first: [0; 2],
            last: [MAX_SIDE - 1; 2],
        });
        let mut plane_count = 0;
        let planes = attachments.map(|attachment| {
            let Attachment {
                surface, resolve, ..
            } = attachment?;
            for surface in resolve
                .iter()
                .map(|resolve| &resolve.surface)
                .chain([surface])
            {
                area = area.intersect(Rect {
                    first: [0; 2],
                    last: [surface.width, surface.height].map(|n| n as i32 - 1),
                });
            }
            let planes = Planes::new(surface.format, plane_count, surface.samples);
            plane_count += planes.count();
            Some(planes)
        });
        let view_mask = target.view_mask;
        let layers = match view_mask {
            0 => (0..target.layers.max(1)).collect(),
            _ => (0..u32::BITS)
                .filter(|view| view_mask >> view & 1 != 0)
                .collect(),
        };
        let addresses = attachments
            .map(|attachment| attachment.map_or(0, |attachment| attachment.surface.address));
        Self {
            addresses,
            unrestricted_depth: target.unrestricted_depth,
            attachments,
            planes,
            plane_count: plane_count as usize,
            area,
            layers,
            cancel,
            view_mask,
        }
    }

    /// Where an attachment lies in a tile, if `program` uses it.
    pub fn planes_for(&self, program: &Program, index: usize) -> Option<Planes> {
        self.planes[index].filter(|_| program.unused >> index & 1 == 0)
    }

    pub fn is_multiview(&self) -> bool {
        self.view_mask != 0
    }

    /// The values of `ViewIndex` that each draw is run for.
    pub fn views(&self) -> &[u32] {
        if self.is_multiview() {
            &self.layers
        } else {
            &[0]
        }
    }

    pub fn is_cancelled(&self) -> bool {
        self.cancel.load(Ordering::Relaxed) != 0
    }
}
