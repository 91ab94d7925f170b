//! The program's connection, and what its server can do.

use std::ffi::c_void;
use std::fs::File;
use std::sync::{Arc, LazyLock};

use ash::prelude::VkResult;
use libloading::Library;
use x11rb::connection::{Connection, RequestConnection};
use x11rb::errors::ReplyOrIdError;
use x11rb::protocol::shm::{self, ConnectionExt as _};
use x11rb::xcb_ffi::{XCBConnection, load_libxcb};

use super::libxcb::Poller;
use super::visual::Visual;
use crate::messages::report;
use crate::os;
use crate::wsi::presenter::surface_lost;

/// The first major and minor version of MIT-SHM that takes file descriptors.
const SHM_VERSION_WITH_FILES: (u16, u16) = (1, 2);

/// The library that gives the xcb connection of an Xlib display.
static XLIB_XCB: LazyLock<Result<Library, libloading::Error>> = LazyLock::new(|| {
    // SAFETY: the library has no initialiser with requirements.
    unsafe { Library::new("libX11-xcb.so.1") }
});

type XGetXcbConnection = unsafe extern "C" fn(display: *mut c_void) -> *mut c_void;

#[derive(Clone)]
pub struct X11Connection {
    pub(super) xcb: Arc<XCBConnection>,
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

    pub fn supports_visual(&self, visual_id: u32) -> bool {
        Visual::find(self.xcb.setup(), visual_id).is_some()
    }

    /// Fails if the connection is known to be broken. It neither waits nor sends.
    pub(super) fn check_alive(&self) -> VkResult<()> {
        if let Some(error) = self.xcb.has_error() {
            return Err(surface_lost(error));
        }
        if os::has_hung_up(&self.xcb) {
            return Err(surface_lost("the X server has closed the connection"));
        }
        Ok(())
    }

    pub(super) fn poller(&self) -> VkResult<Poller> {
        Poller::new(self.xcb.clone()).map_err(surface_lost)
    }

    pub(super) fn can_share_files(&self) -> Result<bool, ReplyOrIdError> {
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
    pub(super) fn share(&self, file: &File) -> Option<shm::Seg> {
        let segment = self.xcb.generate_id().ok()?;
        let copy = file.try_clone().ok()?;
        let read_only = true;
        let request = self.xcb.shm_attach_fd(segment, copy, read_only).ok()?;
        request.check().ok()?;
        Some(segment)
    }
}
