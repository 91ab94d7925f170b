//! Asking the server about a window. Each question is a round trip.

use ash::prelude::VkResult;
use ash::vk;
use x11rb::connection::Connection;
use x11rb::protocol::xproto::ConnectionExt as _;
use x11rb::xcb_ffi::XCBConnection;

use super::connection::X11Connection;
use super::visual::Visual;
use crate::wsi::presenter::surface_lost;

/// The one depth that has bits left over for alpha.
const ALPHA_DEPTH: u8 = 32;

pub struct WindowGeometry {
    pub extent: vk::Extent2D,
    pub has_alpha: bool,
}

#[derive(Clone)]
pub struct X11Window {
    pub connection: X11Connection,
    pub id: u32,
}

impl X11Window {
    pub(super) fn xcb(&self) -> &XCBConnection {
        &self.connection.xcb
    }

    pub fn is_supported(&self) -> VkResult<bool> {
        Ok(self.visual()?.is_some())
    }

    /// `None` if the driver cannot write its pixels.
    pub(super) fn visual(&self) -> VkResult<Option<Visual>> {
        let request = self
            .xcb()
            .get_window_attributes(self.id)
            .map_err(surface_lost)?;
        let attributes = request.reply().map_err(surface_lost)?;
        Ok(Visual::find(self.xcb().setup(), attributes.visual))
    }

    pub fn geometry(&self) -> VkResult<WindowGeometry> {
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
}
