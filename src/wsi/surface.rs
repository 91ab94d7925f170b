//! Surfaces, and what can be presented to them.

use std::fs::File;

use ash::prelude::VkResult;
use ash::vk::{self, CompositeAlphaFlagsKHR as Alpha, ImageUsageFlags as Usage};

use super::presenter::{FrameLayout, HeadlessPresenter, Presenter};
use super::wayland::WaylandWindow;
use super::x11::{X11Presenter, X11Window};
use crate::objects::capabilities::limits::MAX_IMAGE_DIMENSION;

/// Blue, green and red in rising bytes are what Wayland always takes, and X11 nearly always.
pub const FORMATS: [vk::SurfaceFormatKHR; 2] = [
    srgb_nonlinear(vk::Format::B8G8R8A8_SRGB),
    srgb_nonlinear(vk::Format::B8G8R8A8_UNORM),
];

/// A swapchain can change between any of them.
pub const PRESENT_MODES: [vk::PresentModeKHR; 3] = [
    vk::PresentModeKHR::FIFO,
    vk::PresentModeKHR::MAILBOX,
    vk::PresentModeKHR::IMMEDIATE,
];

/// The extent of a surface that takes the size of its swapchain.
const ANY_EXTENT: vk::Extent2D = square(u32::MAX);

const fn srgb_nonlinear(format: vk::Format) -> vk::SurfaceFormatKHR {
    vk::SurfaceFormatKHR {
        format,
        color_space: vk::ColorSpaceKHR::SRGB_NONLINEAR,
    }
}

const fn square(side: u32) -> vk::Extent2D {
    vk::Extent2D {
        width: side,
        height: side,
    }
}

pub enum Surface {
    Headless,
    X11(X11Window),
    Wayland(WaylandWindow),
}

impl Surface {
    pub fn is_supported(&self) -> VkResult<bool> {
        match self {
            Self::X11(window) => window.is_supported(),
            Self::Wayland(window) => window.check_alive().map(|()| true),
            Self::Headless => Ok(true),
        }
    }

    pub fn capabilities(&self) -> VkResult<vk::SurfaceCapabilitiesKHR> {
        let mut capabilities = vk::SurfaceCapabilitiesKHR {
            // A present is over once the window system has the pixels, so it holds no image back.
            min_image_count: 2,
            max_image_count: 0,
            current_extent: ANY_EXTENT,
            min_image_extent: square(1),
            max_image_extent: square(MAX_IMAGE_DIMENSION),
            max_image_array_layers: 1,
            supported_transforms: vk::SurfaceTransformFlagsKHR::IDENTITY,
            current_transform: vk::SurfaceTransformFlagsKHR::IDENTITY,
            supported_composite_alpha: Alpha::OPAQUE | Alpha::PRE_MULTIPLIED,
            supported_usage_flags: Usage::TRANSFER_SRC
                | Usage::TRANSFER_DST
                | Usage::SAMPLED
                | Usage::STORAGE
                | Usage::COLOR_ATTACHMENT
                | Usage::INPUT_ATTACHMENT,
        };
        if let Self::Wayland(window) = self {
            window.check_alive()?;
        }
        // Only an X11 window has a size of its own, and its depth decides what alpha does.
        if let Self::X11(window) = self {
            let geometry = window.geometry()?;
            capabilities.current_extent = geometry.extent;
            capabilities.min_image_extent = geometry.extent;
            capabilities.max_image_extent = geometry.extent;
            capabilities.supported_composite_alpha = if geometry.has_alpha {
                Alpha::INHERIT | Alpha::PRE_MULTIPLIED
            } else {
                Alpha::INHERIT | Alpha::OPAQUE
            };
        }
        Ok(capabilities)
    }

    pub fn present_rectangle(&self) -> VkResult<vk::Rect2D> {
        Ok(self.capabilities()?.max_image_extent.into())
    }

    /// `image_files` hold the swapchain's images.
    pub(super) fn new_presenter(
        &self,
        image_files: &[&File],
        layout: FrameLayout,
    ) -> VkResult<Box<dyn Presenter>> {
        Ok(match self {
            Self::Headless => Box::new(HeadlessPresenter),
            Self::X11(window) => Box::new(X11Presenter::new(window, image_files, layout)?),
            Self::Wayland(window) => Box::new(window.new_presenter(layout)?),
        })
    }
}
