//! X11 windows, over the program's own xcb or Xlib connection.
//!
//! A local server maps the swapchain's images through MIT-SHM. Any other gets their pixels over the
//! socket. Every request is checked here, so that no error reaches the program's event queue.

use std::ffi::c_void;
use std::fs::File;
use std::sync::{Arc, LazyLock};

use ash::prelude::VkResult;
use ash::vk;
use libloading::Library;
use x11rb::connection::{Connection, RequestConnection};
use x11rb::errors::ReplyOrIdError;
use x11rb::protocol::shm::{self, ConnectionExt as _};
use x11rb::protocol::xproto::{
    ConnectionExt as _, CreateGCAux, Gcontext, ImageFormat, ImageOrder, Visualtype,
};
use x11rb::xcb_ffi::{XCBConnection, load_libxcb};

use super::presenter::{FrameLayout, PIXEL_BYTES, Presenter, surface_lost};
use crate::messages::report;
use crate::os;

/// The first major and minor version of MIT-SHM that takes file descriptors.
const SHM_VERSION_WITH_FILES: (u16, u16) = (1, 2);
/// Room for the fields of a `PutImage` request.
const REQUEST_HEADER_BYTES: usize = 32;

// The depths of windows whose pixels are those of the surface formats.
const OPAQUE_DEPTH: u8 = 24;
const ALPHA_DEPTH: u8 = 32;
const RED_MASK: u32 = 0xFF_0000;
const BLUE_MASK: u32 = 0x00_00FF;

/// The library that gives the xcb connection of an Xlib display.
static XLIB_XCB: LazyLock<Result<Library, libloading::Error>> = LazyLock::new(|| {
    // SAFETY: the library has no initialiser with requirements.
    unsafe { Library::new("libX11-xcb.so.1") }
});

type XGetXcbConnection = unsafe extern "C" fn(display: *mut c_void) -> *mut c_void;

#[derive(Clone)]
pub struct X11Connection {
    xcb: Arc<XCBConnection>,
}

impl X11Connection {
    /// # Safety
    /// `connection` is an `xcb_connection_t` that outlives the result and all that is made from it.
    pub unsafe fn from_xcb(connection: *mut c_void) -> VkResult<Self> {
        load_libxcb().map_err(surface_lost)?;
        let close_on_drop = false;
        // SAFETY: the caller's promise. The program keeps the duty to close the connection.
        let xcb = unsafe { XCBConnection::from_raw_xcb_connection(connection, close_on_drop) };
        Ok(Self {
            xcb: Arc::new(xcb.map_err(surface_lost)?),
        })
    }

    /// # Safety
    /// `display` is an Xlib `Display` that outlives the result and all that is made from it.
    pub unsafe fn from_xlib(display: *mut c_void) -> VkResult<Self> {
        let library = match &*XLIB_XCB {
            Ok(library) => library,
            Err(error) => {
                report!(Error, "Xlib windows need libX11-xcb: {error}");
                return Err(surface_lost(error));
            }
        };
        // SAFETY: this is the function's signature.
        let get_connection = unsafe { library.get::<XGetXcbConnection>(b"XGetXCBConnection") };
        let get_connection = get_connection.map_err(surface_lost)?;
        // SAFETY: the caller's promise, and the connection lives as long as the display.
        unsafe { Self::from_xcb(get_connection(display)) }
    }

    /// Whether the visual's pixels are those of the surface formats.
    pub fn supports_visual(&self, visual_id: u32) -> bool {
        let setup = self.xcb.setup();
        if setup.image_byte_order != ImageOrder::LSB_FIRST {
            return false;
        }
        let is_bgr =
            |visual: &Visualtype| visual.red_mask == RED_MASK && visual.blue_mask == BLUE_MASK;
        setup
            .roots
            .iter()
            .flat_map(|screen| &screen.allowed_depths)
            .filter(|depth| matches!(depth.depth, OPAQUE_DEPTH | ALPHA_DEPTH))
            .flat_map(|depth| &depth.visuals)
            .any(|visual| visual.visual_id == visual_id && is_bgr(visual))
    }

    fn can_share_files(&self) -> Result<bool, ReplyOrIdError> {
        // Files can be passed only over a Unix socket.
        if !os::is_local_socket(&self.xcb) {
            return Ok(false);
        }
        if self
            .xcb
            .extension_information(shm::X11_EXTENSION_NAME)?
            .is_none()
        {
            return Ok(false);
        }
        let version = self.xcb.shm_query_version()?.reply()?;
        Ok((version.major_version, version.minor_version) >= SHM_VERSION_WITH_FILES)
    }

    /// Has the server map a file.
    fn share(&self, file: &File) -> Option<shm::Seg> {
        let segment = self.xcb.generate_id().ok()?;
        let copy = file.try_clone().ok()?;
        let read_only = true;
        let request = self.xcb.shm_attach_fd(segment, copy, read_only).ok()?;
        request.check().ok()?;
        Some(segment)
    }
}

pub(super) struct WindowGeometry {
    pub extent: vk::Extent2D,
    pub has_alpha: bool,
}

#[derive(Clone)]
pub struct X11Window {
    pub connection: X11Connection,
    pub id: u32,
}

impl X11Window {
    fn xcb(&self) -> &XCBConnection {
        &self.connection.xcb
    }

    pub(super) fn is_supported(&self) -> VkResult<bool> {
        let request = self
            .xcb()
            .get_window_attributes(self.id)
            .map_err(surface_lost)?;
        let attributes = request.reply().map_err(surface_lost)?;
        Ok(self.connection.supports_visual(attributes.visual))
    }

    pub(super) fn geometry(&self) -> VkResult<WindowGeometry> {
        let request = self.xcb().get_geometry(self.id).map_err(surface_lost)?;
        let reply = request.reply().map_err(surface_lost)?;
        Ok(WindowGeometry {
            extent: vk::Extent2D {
                width: reply.width.into(),
                height: reply.height.into(),
            },
            has_alpha: reply.depth == ALPHA_DEPTH,
        })
    }

    pub(super) fn new_presenter(
        &self,
        image_files: &[&File],
        layout: FrameLayout,
    ) -> VkResult<X11Presenter> {
        let depth = if self.geometry()?.has_alpha {
            ALPHA_DEPTH
        } else {
            OPAQUE_DEPTH
        };
        let context = self.new_graphics_context()?;
        let segments = if self.connection.can_share_files().unwrap_or(false) {
            image_files
                .iter()
                .map(|file| self.connection.share(file))
                .collect()
        } else {
            vec![None; image_files.len()]
        };
        Ok(X11Presenter {
            window: self.clone(),
            context,
            depth,
            layout,
            segments,
        })
    }

    fn new_graphics_context(&self) -> VkResult<Gcontext> {
        let context = self.xcb().generate_id().map_err(surface_lost)?;
        let values = CreateGCAux::new().graphics_exposures(0);
        let request = self
            .xcb()
            .create_gc(context, self.id, &values)
            .map_err(surface_lost)?;
        request.check().map_err(surface_lost)?;
        Ok(context)
    }
}

pub(super) struct X11Presenter {
    window: X11Window,
    context: Gcontext,
    depth: u8,
    layout: FrameLayout,
    /// For each image, its memory as the server knows it, if it does.
    segments: Vec<Option<shm::Seg>>,
}

impl X11Presenter {
    fn put_shared(&self, segment: shm::Seg) -> Result<(), ReplyOrIdError> {
        let width = self.layout.extent.width as u16;
        let height = self.layout.extent.height as u16;
        let row_pixels = (self.layout.row_bytes / PIXEL_BYTES) as u16;
        let request = self.window.xcb().shm_put_image(
            self.window.id,
            self.context,
            row_pixels, // total_width
            height,     // total_height
            0,          // src_x
            0,          // src_y
            width,
            height,
            0, // dst_x
            0, // dst_y
            self.depth,
            ImageFormat::Z_PIXMAP.into(),
            false, // send_event
            segment,
            0, // offset
        )?;
        // The check is a round trip, after which the server has read the pixels.
        Ok(request.check()?)
    }

    /// Sends the rows without their padding, in bands that each fit in one request.
    fn put_over_socket(&self, pixels: &[u8]) -> Result<(), ReplyOrIdError> {
        let xcb = self.window.xcb();
        let width = self.layout.extent.width as u16;
        let packed_row_bytes = usize::from(width) * PIXEL_BYTES as usize;
        let max_band_bytes = xcb.maximum_request_bytes() - REQUEST_HEADER_BYTES;
        let rows_per_band = (max_band_bytes / packed_row_bytes).max(1);
        let rows: Vec<&[u8]> = pixels
            .chunks(self.layout.row_bytes as usize)
            .map(|row| &row[..packed_row_bytes])
            .collect();
        for (index, band) in rows.chunks(rows_per_band).enumerate() {
            let top = (index * rows_per_band) as i16;
            let request = xcb.put_image(
                ImageFormat::Z_PIXMAP,
                self.window.id,
                self.context,
                width,
                band.len() as u16,
                0, // dst_x
                top,
                0, // left_pad
                self.depth,
                &band.concat(),
            )?;
            request.check()?;
        }
        Ok(())
    }
}

impl Presenter for X11Presenter {
    fn show(&self, image_index: usize, pixels: &[u8], _: vk::PresentModeKHR) -> VkResult<()> {
        let result = match self.segments[image_index] {
            Some(segment) => self.put_shared(segment),
            None => self.put_over_socket(pixels),
        };
        result.map_err(surface_lost)
    }

    fn status(&self) -> VkResult<()> {
        if self.window.geometry()?.extent == self.layout.extent {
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
        if let Ok(request) = xcb.free_gc(self.context) {
            let _ = request.check();
        }
        for &segment in self.segments.iter().flatten() {
            if let Ok(request) = xcb.shm_detach(segment) {
                let _ = request.check();
            }
        }
    }
}
