//! X11 windows, over the program's own xcb or Xlib connection.
//!
//! Every request is checked here, so that no error reaches the program's event queue.

use std::ffi::c_void;
use std::fs::File;
use std::sync::{Arc, LazyLock};

use ash::prelude::VkResult;
use ash::vk;
use libloading::Library;
use x11rb::connection::{Connection, RequestConnection};
use x11rb::errors::ReplyOrIdError;
use x11rb::protocol::shm::{self, ConnectionExt as _};
use x11rb::protocol::xproto::{ConnectionExt as _, CreateGCAux, ImageFormat, ImageOrder};
use x11rb::xcb_ffi::{XCBConnection, load_libxcb};

use super::{PIXEL_BYTES, Screen, Shape, lost};
use crate::messages::report;

/// The first version of MIT-SHM that takes file descriptors.
const SHM_WITH_FILES: (u16, u16) = (1, 2);
/// Room for the fields of a `PutImage` request.
const REQUEST_HEADER_BYTES: usize = 32;

#[derive(Clone)]
pub struct X11Connection(Arc<XCBConnection>);

impl X11Connection {
    /// # Safety
    /// `connection` is an `xcb_connection_t` that outlives the result and all that is made from it.
    pub unsafe fn of_xcb(connection: *mut c_void) -> VkResult<Self> {
        load_libxcb().map_err(lost)?;
        // SAFETY: the caller's promise. The program keeps the duty to close the connection.
        Ok(Self(Arc::new(
            unsafe { XCBConnection::from_raw_xcb_connection(connection, false) }.map_err(lost)?,
        )))
    }

    /// # Safety
    /// `display` is an Xlib `Display` that outlives the result and all that is made from it.
    pub unsafe fn of_xlib(display: *mut c_void) -> VkResult<Self> {
        // SAFETY: the library has no initialiser with requirements.
        static BRIDGE: LazyLock<Result<Library, libloading::Error>> =
            LazyLock::new(|| unsafe { Library::new("libX11-xcb.so.1") });
        let bridge = BRIDGE
            .as_ref()
            .inspect_err(|error| report!(Error, "Xlib windows need libX11-xcb: {error}"))
            .map_err(lost)?;
        // SAFETY: this is the function's signature, and the connection that it returns lives as long as the display.
        unsafe {
            let connection_of = bridge
                .get::<unsafe extern "C" fn(*mut c_void) -> *mut c_void>(b"XGetXCBConnection");
            Self::of_xcb(connection_of.map_err(lost)?(display))
        }
    }

    /// Whether the visual's pixels are those of the swapchain's formats.
    pub fn supports(&self, visual: u32) -> bool {
        let setup = self.0.setup();
        let depths = setup.roots.iter().flat_map(|screen| &screen.allowed_depths);
        let mut visuals = depths
            .filter(|depth| matches!(depth.depth, 24 | 32))
            .flat_map(|depth| &depth.visuals);
        setup.image_byte_order == ImageOrder::LSB_FIRST
            && visuals.any(|each| {
                each.visual_id == visual && (each.red_mask, each.blue_mask) == (0xFF_0000, 0xFF)
            })
    }

    /// Files can be passed only over a Unix socket.
    fn takes_files(&self) -> Result<bool, ReplyOrIdError> {
        if !crate::os::is_local_socket(&self.0)
            || self
                .0
                .extension_information(shm::X11_EXTENSION_NAME)?
                .is_none()
        {
            return Ok(false);
        }
        let version = self.0.shm_query_version()?.reply()?;
        Ok((version.major_version, version.minor_version) >= SHM_WITH_FILES)
    }

    fn share(&self, file: &File) -> Option<shm::Seg> {
        let segment = self.0.generate_id().ok()?;
        self.0
            .shm_attach_fd(segment, file.try_clone().ok()?, true)
            .ok()?
            .check()
            .ok()
            .map(|()| segment)
    }
}

#[derive(Clone)]
pub struct X11Window {
    pub connection: X11Connection,
    pub id: u32,
}

impl X11Window {
    pub(super) fn is_supported(&self) -> VkResult<bool> {
        let attributes = self
            .connection
            .0
            .get_window_attributes(self.id)
            .map_err(lost)?
            .reply()
            .map_err(lost)?;
        Ok(self.connection.supports(attributes.visual))
    }

    /// The size, and whether there is an alpha channel.
    pub(super) fn geometry(&self) -> VkResult<(vk::Extent2D, bool)> {
        let geometry = self
            .connection
            .0
            .get_geometry(self.id)
            .map_err(lost)?
            .reply()
            .map_err(lost)?;
        Ok((
            vk::Extent2D {
                width: geometry.width.into(),
                height: geometry.height.into(),
            },
            geometry.depth == 32,
        ))
    }

    pub(super) fn screen(&self, files: &[&File], shape: Shape) -> VkResult<X11Screen> {
        let (connection, (_, has_alpha)) = (&self.connection, self.geometry()?);
        let context = connection.0.generate_id().map_err(lost)?;
        let values = CreateGCAux::new().graphics_exposures(0);
        connection
            .0
            .create_gc(context, self.id, &values)
            .map_err(lost)?
            .check()
            .map_err(lost)?;
        let takes_files = connection.takes_files().unwrap_or(false);
        let segments = files
            .iter()
            .map(|file| takes_files.then(|| connection.share(file)).flatten())
            .collect();
        Ok(X11Screen {
            window: self.clone(),
            context,
            depth: if has_alpha { 32 } else { 24 },
            shape,
            segments,
        })
    }
}

pub(super) struct X11Screen {
    window: X11Window,
    context: u32,
    depth: u8,
    shape: Shape,
    /// For each image, its memory as the server knows it, if it does.
    segments: Vec<Option<shm::Seg>>,
}

impl X11Screen {
    fn put(&self, index: usize, pixels: &[u8]) -> Result<(), ReplyOrIdError> {
        let Self {
            window:
                X11Window {
                    connection: X11Connection(connection),
                    id,
                },
            context,
            depth,
            shape,
            ..
        } = self;
        let (width, height) = (shape.extent.width as u16, shape.extent.height as u16);
        if let Some(segment) = self.segments[index] {
            let (pitch, format) = (
                (shape.row_bytes / PIXEL_BYTES) as u16,
                ImageFormat::Z_PIXMAP.into(),
            );
            let request = connection.shm_put_image(
                *id, *context, pitch, height, 0, 0, width, height, 0, 0, *depth, format, false,
                segment, 0,
            )?;
            // The check is a round trip, after which the server has read the pixels.
            return Ok(request.check()?);
        }
        let used_bytes = usize::from(width) * PIXEL_BYTES as usize;
        let band_rows =
            ((connection.maximum_request_bytes() - REQUEST_HEADER_BYTES) / used_bytes).max(1);
        let rows: Vec<_> = pixels
            .chunks(shape.row_bytes as usize)
            .map(|row| &row[..used_bytes])
            .collect();
        for (top, band) in (0..).step_by(band_rows).zip(rows.chunks(band_rows)) {
            let (format, rows) = (ImageFormat::Z_PIXMAP, band.len() as u16);
            connection
                .put_image(
                    format,
                    *id,
                    *context,
                    width,
                    rows,
                    0,
                    top as i16,
                    0,
                    *depth,
                    &band.concat(),
                )?
                .check()?;
        }
        Ok(())
    }
}

impl Screen for X11Screen {
    fn show(&self, index: usize, pixels: &[u8], _: vk::PresentModeKHR) -> VkResult<()> {
        self.put(index, pixels).map_err(lost)
    }

    fn status(&self) -> VkResult<()> {
        if self.window.geometry()?.0 == self.shape.extent {
            Ok(())
        } else {
            Err(vk::Result::SUBOPTIMAL_KHR)
        }
    }
}

impl Drop for X11Screen {
    fn drop(&mut self) {
        let connection = &self.window.connection.0;
        let detached = self
            .segments
            .iter()
            .flatten()
            .map(|&segment| connection.shm_detach(segment));
        // These fail only if the server is gone, and has nothing left to free.
        detached
            .chain([connection.free_gc(self.context)])
            .flatten()
            .for_each(|request| drop(request.check()));
    }
}
