//! What a swapchain needs of a window system.

use std::fmt::Display;

use ash::prelude::VkResult;
use ash::vk;

use super::damage::Damage;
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

impl FrameLayout {
    /// Where a pixel starts, in bytes.
    pub fn offset_of(&self, x: u32, y: u32) -> usize {
        y as usize * self.row_bytes as usize + (x * PIXEL_BYTES) as usize
    }
}

/// An image to be shown.
pub struct Frame<'a> {
    pub image_index: usize,
    pub pixels: &'a [u8],
    /// What has changed since the swapchain's last frame.
    pub damage: &'a Damage,
    pub mode: vk::PresentModeKHR,
}

/// Shows one swapchain's images in its window.
pub trait Presenter: Send + Sync {
    /// When it returns, the window system has finished with the frame's pixels.
    fn show(&self, frame: &Frame<'_>) -> VkResult<()>;

    /// Fails with the code that tells the program how its window has changed. It never waits for
    /// the window system, nor for `show`.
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
    fn show(&self, _: &Frame<'_>) -> VkResult<()> {
        Ok(())
    }
}

/// Logs why a window cannot be reached, and gives the code for the program.
pub fn surface_lost(cause: impl Display) -> vk::Result {
    report!(Info, "the surface is lost: {cause}");
    vk::Result::ERROR_SURFACE_LOST_KHR
}
