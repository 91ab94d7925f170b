//! Sending images to a window.
//!
//! A local server maps the swapchain's images through MIT-SHM, and an image is in use until the
//! server has read it. Any other server gets the pixels over the socket, as does a window for which
//! they are converted. The image is then free once it is sent, so a long link does not set the pace.

use std::fs::File;

use ash::prelude::VkResult;
use ash::vk;
use parking_lot::Mutex;
use x11rb::connection::{Connection, RequestConnection, SequenceNumber};
use x11rb::errors::ConnectionError;
use x11rb::protocol::shm::{self, ConnectionExt as _};
use x11rb::protocol::xproto::{ConnectionExt as _, CreateGCAux, Gcontext, ImageFormat};

use super::visual::{Converter, Visual};
use super::watcher::{Watcher, detach};
use super::window::X11Window;
use crate::messages::report;
use crate::wsi::damage::{Damage, Rectangle};
use crate::wsi::presenter::{Frame, FrameLayout, PIXEL_BYTES, Presenter, surface_lost};

/// Room for the fields of a `PutImage` request.
const REQUEST_HEADER_BYTES: usize = 32;
/// How many frames may still be on their way over the socket when a present ends. More would give
/// a higher rate on a long link, and more lag on a narrow one.
const MAX_FRAMES_UNDER_WAY: usize = 2;

pub struct X11Presenter {
    window: X11Window,
    context: Gcontext,
    visual: Visual,
    converter: Option<Converter>,
    layout: FrameLayout,
    /// For each image, its memory as the server knows it, if it does.
    segments: Vec<Option<shm::Seg>>,
    watcher: Watcher,
    /// The pixels of one request. The lock also makes the presents of two queues take turns.
    band: Mutex<Vec<u8>>,
}

impl X11Presenter {
    /// `image_files` hold the swapchain's images.
    pub fn new(window: &X11Window, image_files: &[&File], layout: FrameLayout) -> VkResult<Self> {
        let Some(visual) = window.visual()? else {
            report!(
                Error,
                "a window needs a TrueColor or DirectColor visual with 16 or 32 bits to a pixel"
            );
            return Err(vk::Result::ERROR_INITIALIZATION_FAILED);
        };
        let converter = visual.converter();
        let watcher = Watcher::new(window)?;
        let context = new_graphics_context(window)?;
        let connection = &window.connection;
        let segments = if converter.is_none() && connection.can_share_files().unwrap_or(false) {
            image_files
                .iter()
                .map(|file| connection.share(file))
                .collect()
        } else {
            vec![None; image_files.len()]
        };
        Ok(Self {
            window: window.clone(),
            context,
            visual,
            converter,
            layout,
            segments,
            watcher,
            band: Mutex::default(),
        })
    }

    fn send(&self, frame: &Frame<'_>) -> Result<(), ConnectionError> {
        let mut band = self.band.lock();
        let whole = Damage::whole(self.layout.extent);
        let damage = if self.watcher.take_blank() {
            &whole
        } else {
            frame.damage
        };

        let segment = self.segments[frame.image_index];
        let mut puts = Vec::new();
        for rectangle in damage.rectangles() {
            match segment {
                Some(segment) => puts.push(self.put_shared(segment, rectangle)?),
                None => self.put_over_socket(frame.pixels, rectangle, &mut band, &mut puts)?,
            }
        }
        self.watcher.end_frame(puts)?;
        match segment {
            Some(_) => self.watcher.wait_for_all_but(0),
            None => self.watcher.wait_for_all_but(MAX_FRAMES_UNDER_WAY),
        }
    }

    fn put_shared(
        &self,
        segment: shm::Seg,
        rectangle: &Rectangle,
    ) -> Result<SequenceNumber, ConnectionError> {
        let total_width = self.layout.row_bytes / PIXEL_BYTES;
        let request = self.window.xcb().shm_put_image(
            self.window.id,
            self.context,
            total_width as u16,
            self.layout.extent.height as u16,
            rectangle.columns.start as u16, // src_x
            rectangle.rows.start as u16,    // src_y
            rectangle.width() as u16,
            rectangle.height() as u16,
            rectangle.columns.start as i16, // dst_x
            rectangle.rows.start as i16,    // dst_y
            self.visual.depth,
            ImageFormat::Z_PIXMAP.into(),
            false, // send_event
            segment,
            0, // offset
        )?;
        Ok(detach(request))
    }

    /// Sends the rectangle in bands that each fit in one request, and adds those to `puts`.
    fn put_over_socket(
        &self,
        pixels: &[u8],
        rectangle: &Rectangle,
        band: &mut Vec<u8>,
        puts: &mut Vec<SequenceNumber>,
    ) -> Result<(), ConnectionError> {
        let xcb = self.window.xcb();
        let row_bytes = self.visual.row_bytes(rectangle.width());
        // The maximum of a broken connection is 0.
        let max_band_bytes = xcb
            .maximum_request_bytes()
            .saturating_sub(REQUEST_HEADER_BYTES);
        let rows_per_band = (max_band_bytes / row_bytes).max(1);
        for top in rectangle.rows.clone().step_by(rows_per_band) {
            let height = rows_per_band.min((rectangle.rows.end - top) as usize);
            band.resize(height * row_bytes, 0);
            for (y, target) in (top..).zip(band.chunks_mut(row_bytes)) {
                let start = self.layout.offset_of(rectangle.columns.start, y);
                let source = &pixels[start..self.layout.offset_of(rectangle.columns.end, y)];
                match &self.converter {
                    Some(converter) => converter.convert_row(source, target),
                    None => target.copy_from_slice(source),
                }
            }
            let request = xcb.put_image(
                ImageFormat::Z_PIXMAP,
                self.window.id,
                self.context,
                rectangle.width() as u16,
                height as u16,
                rectangle.columns.start as i16, // dst_x
                top as i16,                     // dst_y
                0,                              // left_pad
                self.visual.depth,
                band,
            )?;
            puts.push(detach(request));
        }
        Ok(())
    }
}

fn new_graphics_context(window: &X11Window) -> VkResult<Gcontext> {
    let context = window.xcb().generate_id().map_err(surface_lost)?;
    let values = CreateGCAux::new().graphics_exposures(0);
    let request = window.xcb().create_gc(context, window.id, &values);
    request
        .map_err(surface_lost)?
        .check()
        .map_err(surface_lost)?;
    Ok(context)
}

impl Presenter for X11Presenter {
    fn show(&self, frame: &Frame<'_>) -> VkResult<()> {
        self.send(frame).map_err(surface_lost)
    }

    fn status(&self) -> VkResult<()> {
        if self.watcher.extent()? == self.layout.extent {
            Ok(())
        } else {
            Err(vk::Result::SUBOPTIMAL_KHR)
        }
    }
}

impl Drop for X11Presenter {
    /// The requests fail only if the server is gone, and has nothing left to free.
    fn drop(&mut self) {
        let xcb = self.window.xcb();
        let mut requests = vec![xcb.free_gc(self.context)];
        for &segment in self.segments.iter().flatten() {
            requests.push(xcb.shm_detach(segment));
        }
        // All are sent before the first is checked, so they share one round trip.
        for request in requests.into_iter().flatten() {
            let _ = request.check();
        }
    }
}
