//! Surfaces and swapchains. A window system's libraries are loaded when a program first names one of its windows.

mod swapchain;
mod wayland;
mod x11;

use std::fs::File;

use ash::prelude::VkResult;
use ash::vk::{self, CompositeAlphaFlagsKHR as Alpha, ImageUsageFlags as Usage};

pub use swapchain::{Present, Swapchain};
pub use wayland::WaylandWindow;
pub use x11::{X11Connection, X11Window};

use crate::messages::report;
use crate::objects::capabilities::limits::IMAGE_SIDE;

/// Blue, green and red in rising bytes are what X11 and Wayland always take.
pub const FORMATS: [vk::SurfaceFormatKHR; 2] = [
    nonlinear(vk::Format::B8G8R8A8_SRGB),
    nonlinear(vk::Format::B8G8R8A8_UNORM),
];
const PIXEL_BYTES: u32 = 4;

/// A swapchain can change between any of them.
pub const PRESENT_MODES: [vk::PresentModeKHR; 3] = [
    vk::PresentModeKHR::FIFO,
    vk::PresentModeKHR::MAILBOX,
    vk::PresentModeKHR::IMMEDIATE,
];

/// The extent of a surface that takes the size of its swapchain.
const ANY_EXTENT: vk::Extent2D = vk::Extent2D {
    width: u32::MAX,
    height: u32::MAX,
};

const fn nonlinear(format: vk::Format) -> vk::SurfaceFormatKHR {
    vk::SurfaceFormatKHR {
        format,
        color_space: vk::ColorSpaceKHR::SRGB_NONLINEAR,
    }
}

/// Logs why a window cannot be reached.
fn lost(cause: impl std::fmt::Display) -> vk::Result {
    report!(Info, "the surface is lost: {cause}");
    vk::Result::ERROR_SURFACE_LOST_KHR
}

pub enum Surface {
    Headless,
    X11(X11Window),
    Wayland(WaylandWindow),
}

impl Surface {
    pub fn is_supported(&self) -> VkResult<bool> {
        if let Self::X11(window) = self {
            window.is_supported()
        } else {
            Ok(true)
        }
    }

    /// The size of the window, if it has one of its own, and what it can do with alpha.
    fn describe(&self) -> VkResult<(Option<vk::Extent2D>, Alpha)> {
        let Self::X11(window) = self else {
            return Ok((None, Alpha::OPAQUE | Alpha::PRE_MULTIPLIED));
        };
        let (extent, has_alpha) = window.geometry()?;
        Ok((
            Some(extent),
            Alpha::INHERIT
                | if has_alpha {
                    Alpha::PRE_MULTIPLIED
                } else {
                    Alpha::OPAQUE
                },
        ))
    }

    pub fn capabilities(&self) -> VkResult<vk::SurfaceCapabilitiesKHR> {
        let (extent, supported_composite_alpha) = self.describe()?;
        let square = |side| vk::Extent2D {
            width: side,
            height: side,
        };
        Ok(vk::SurfaceCapabilitiesKHR {
            // A present is over once the window system has the pixels, so it holds no image back.
            min_image_count: 2,
            max_image_count: 0,
            current_extent: extent.unwrap_or(ANY_EXTENT),
            min_image_extent: extent.unwrap_or(square(1)),
            max_image_extent: extent.unwrap_or(square(IMAGE_SIDE)),
            max_image_array_layers: 1,
            supported_transforms: vk::SurfaceTransformFlagsKHR::IDENTITY,
            current_transform: vk::SurfaceTransformFlagsKHR::IDENTITY,
            supported_composite_alpha,
            supported_usage_flags: Usage::TRANSFER_SRC
                | Usage::TRANSFER_DST
                | Usage::SAMPLED
                | Usage::STORAGE
                | Usage::COLOR_ATTACHMENT
                | Usage::INPUT_ATTACHMENT,
        })
    }

    pub fn present_rectangle(&self) -> VkResult<vk::Rect2D> {
        Ok(self.capabilities()?.max_image_extent.into())
    }

    /// `files` hold the swapchain's images.
    fn screen(&self, files: &[&File], shape: Shape) -> VkResult<Box<dyn Screen>> {
        Ok(match self {
            Self::Headless => Box::new(Nowhere),
            Self::X11(window) => Box::new(window.screen(files, shape)?),
            Self::Wayland(window) => Box::new(window.screen(shape)?),
        })
    }
}

/// What all the images of a swapchain have in common.
#[derive(Clone, Copy)]
struct Shape {
    extent: vk::Extent2D,
    row_bytes: u32,
    opaque: bool,
}

/// Where one swapchain's images go.
trait Screen: Send + Sync {
    /// Shows the image with this index. When it returns, the window system has finished with `pixels`.
    fn show(&self, index: usize, pixels: &[u8], mode: vk::PresentModeKHR) -> VkResult<()>;

    /// Fails with the code that tells the program how its window has changed.
    fn status(&self) -> VkResult<()> {
        Ok(())
    }

    /// Whether `show` must be over before `vkQueuePresentKHR` returns.
    fn is_synchronous(&self) -> bool {
        false
    }
}

struct Nowhere;

impl Screen for Nowhere {
    fn show(&self, _: usize, _: &[u8], _: vk::PresentModeKHR) -> VkResult<()> {
        Ok(())
    }
}
