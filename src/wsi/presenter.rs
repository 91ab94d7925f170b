//! What a swapchain needs of a window system.

use std::fmt::Display;

use ash::prelude::VkResult;
use ash::vk;

use crate::messages::report;

/// The size of a pixel, in every surface format.
pub const PIXEL_BYTES: u32 = 4;

/// What all the images of a swapchain have in common.
#[derive(Clone, Copy)]
pub struct FrameLayout {
    pub extent: vk::Extent2D,
    pub row_bytes: u32,
    /// Whether the window system is to ignore alpha.
    pub is_opaque: bool,
}

/// Shows one swapchain's images in its window.
pub trait Presenter: Send + Sync {
    /// When it returns, the window system has finished with `pixels`.
    fn show(&self, image_index: usize, pixels: &[u8], mode: vk::PresentModeKHR) -> VkResult<()>;

    /// Fails with the code that tells the program how its window has changed.
    fn status(&self) -> VkResult<()> {
        Ok(())
    }

    /// Whether `show` must be over before `vkQueuePresentKHR` returns.
    fn is_synchronous(&self) -> bool {
        false
    }
}

pub struct HeadlessPresenter;

impl Presenter for HeadlessPresenter {
    fn show(&self, _: usize, _: &[u8], _: vk::PresentModeKHR) -> VkResult<()> {
        Ok(())
    }
}

/// Logs why a window cannot be reached, and gives the code for the program.
pub fn surface_lost(cause: impl Display) -> vk::Result {
    report!(Info, "the surface is lost: {cause}");
    vk::Result::ERROR_SURFACE_LOST_KHR
}
