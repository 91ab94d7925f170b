//! What all the threads of one pass know about its target.

use std::sync::atomic::{AtomicU32, Ordering};

use smallvec::SmallVec;

use super::program::Program;
use super::target::{Attachment, RenderTarget, has_attachment};
use crate::format::Surface;
use crate::raster::rect::Rect;
use crate::shader::fixed::tile::{ATTACHMENTS, DEPTH, Planes};

const LARGEST_FRAMEBUFFER: Rect = Rect::of_size(16_384, 16_384);

/// A pass that is running.
///
/// Whoever makes one vouches that all the memory that its target and its draws name outlives it.
pub struct Pass<'a> {
    /// The colours, then depth, then stencil.
    pub attachments: [Option<&'a Attachment>; ATTACHMENTS],
    /// Where each attachment lies in a tile.
    pub planes: [Option<Planes>; ATTACHMENTS],
    /// The planes of all the attachments together.
    pub plane_count: usize,
    /// The render area, cut to the attachments.
    pub area: Rect,
    /// The layers or views that are drawn.
    pub layers: SmallVec<[u32; 8]>,
    /// Not zero once the pass is to end early.
    pub cancel: &'a AtomicU32,
    /// The address of each attachment, or zero.
    pub addresses: [u64; ATTACHMENTS],
    pub unrestricted_depth: bool,
    view_mask: u32,
}

impl<'a> Pass<'a> {
    /// # Safety
    /// All the memory that the target and the pass's draws name must outlive the pass.
    pub unsafe fn new(target: &'a RenderTarget, cancel: &'a AtomicU32) -> Self {
        let attachments: [_; ATTACHMENTS] = std::array::from_fn(|index| match index {
            0..DEPTH => target.colors[index].as_ref(),
            DEPTH => target.depth.as_ref(),
            _ => target.stencil.as_ref(),
        });
        let mut area = Rect::from(target.area).intersect(LARGEST_FRAMEBUFFER);
        let mut planes = [None; ATTACHMENTS];
        let mut plane_count = 0;
        let mut addresses = [0; ATTACHMENTS];
        for (index, attachment) in attachments.into_iter().enumerate() {
            let Some(attachment) = attachment else {
                continue;
            };
            let surface = &attachment.surface;
            area = area.intersect(extent_of(surface));
            if let Some(resolve) = &attachment.resolve {
                area = area.intersect(extent_of(&resolve.surface));
            }
            let own_planes = Planes::new(surface.format, plane_count, surface.samples);
            plane_count += own_planes.count();
            planes[index] = Some(own_planes);
            addresses[index] = surface.address;
        }
        Self {
            attachments,
            planes,
            plane_count: plane_count as usize,
            area,
            layers: layers_of(target),
            cancel,
            addresses,
            unrestricted_depth: target.unrestricted_depth,
            view_mask: target.view_mask,
        }
    }

    /// Where an attachment lies in a tile, if `program` uses it.
    pub fn planes_for(&self, program: &Program, index: usize) -> Option<Planes> {
        if has_attachment(program.unused, index) {
            return None;
        }
        self.planes[index]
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

fn extent_of(surface: &Surface) -> Rect {
    Rect::of_size(surface.width as i32, surface.height as i32)
}

fn layers_of(target: &RenderTarget) -> SmallVec<[u32; 8]> {
    if target.view_mask == 0 {
        return (0..target.layers.max(1)).collect();
    }
    (0..u32::BITS)
        .filter(|view| target.view_mask >> view & 1 != 0)
        .collect()
}
