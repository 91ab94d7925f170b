//! Surfaces, and what a physical device says about them. Every queue family can present.
//!
//! A surface is an object of the loader's instance, so it may be of a kind that only another driver
//! makes. No command takes one as a `&Surface`: each goes through [`find`].

use ash::prelude::VkResult;
use ash::vk::{self, Handle};

use crate::abi::boundary::adapter::Out;
use crate::abi::boundary::guest::{self, fill_chain};
use crate::abi::boundary::handle::{self, Callbacks};
use crate::objects::device::{Instance, PhysicalDevice};
use crate::wsi::{FORMATS, PRESENT_MODES, Surface, WaylandWindow, X11Connection, X11Window};

/// The commands that create surfaces may not return `VK_ERROR_SURFACE_LOST_KHR`.
const CREATION_FAILED: vk::Result = vk::Result::ERROR_OUT_OF_HOST_MEMORY;

/// The surface behind a handle. One that is another driver's counts as lost.
pub(super) fn find<'a>(surface: vk::SurfaceKHR) -> VkResult<&'a Surface> {
    if surface.is_null() {
        // `VK_GOOGLE_surfaceless_query` allows this in queries.
        Ok(&Surface::Headless)
    } else if handle::is_own_surface(surface) {
        Ok(handle::get(surface))
    } else {
        Err(vk::Result::ERROR_SURFACE_LOST_KHR)
    }
}

pub fn create_headless(
    _: &Instance,
    _: &vk::HeadlessSurfaceCreateInfoEXT,
    callbacks: Callbacks,
    out: Out<vk::SurfaceKHR>,
) -> VkResult<()> {
    handle::create(callbacks, out, Surface::Headless)
}

pub fn create_xcb(
    _: &Instance,
    info: &vk::XcbSurfaceCreateInfoKHR,
    callbacks: Callbacks,
    out: Out<vk::SurfaceKHR>,
) -> VkResult<()> {
    // SAFETY: valid usage keeps the connection open for as long as the surface lives.
    let connection = unsafe { X11Connection::from_xcb(info.connection) };
    let window = X11Window {
        connection: connection.or(Err(CREATION_FAILED))?,
        id: info.window,
    };
    handle::create(callbacks, out, Surface::X11(window))
}

pub fn create_xlib(
    _: &Instance,
    info: &vk::XlibSurfaceCreateInfoKHR,
    callbacks: Callbacks,
    out: Out<vk::SurfaceKHR>,
) -> VkResult<()> {
    // SAFETY: valid usage keeps the display open for as long as the surface lives.
    let connection = unsafe { X11Connection::from_xlib(info.dpy.cast()) };
    let window = X11Window {
        connection: connection.or(Err(CREATION_FAILED))?,
        id: info.window as u32,
    };
    handle::create(callbacks, out, Surface::X11(window))
}

pub fn create_wayland(
    _: &Instance,
    info: &vk::WaylandSurfaceCreateInfoKHR,
    callbacks: Callbacks,
    out: Out<vk::SurfaceKHR>,
) -> VkResult<()> {
    // SAFETY: valid usage keeps both objects alive for as long as the surface lives.
    let window = unsafe { WaylandWindow::new(info.display, info.surface) };
    let window = window.or(Err(CREATION_FAILED))?;
    handle::create(callbacks, out, Surface::Wayland(window))
}

pub fn destroy(_: &Instance, surface: vk::SurfaceKHR, _: Callbacks) {
    if find(surface).is_ok() {
        handle::free(surface);
    }
}

pub fn xcb_support(
    _: &PhysicalDevice,
    _family: u32,
    connection: *mut vk::xcb_connection_t,
    visual: vk::xcb_visualid_t,
) -> bool {
    // SAFETY: the connection is open during the call.
    let connection = unsafe { X11Connection::from_xcb(connection) };
    connection.is_ok_and(|connection| connection.supports_visual(visual))
}

pub fn xlib_support(
    _: &PhysicalDevice,
    _family: u32,
    display: *mut vk::Display,
    visual: vk::VisualID,
) -> bool {
    // SAFETY: the display is open during the call.
    let connection = unsafe { X11Connection::from_xlib(display.cast()) };
    connection.is_ok_and(|connection| connection.supports_visual(visual))
}

pub fn wayland_support(_: &PhysicalDevice, _family: u32, _: *mut vk::wl_display) -> bool {
    true
}

pub fn support(
    _: &PhysicalDevice,
    _family: u32,
    surface: vk::SurfaceKHR,
    out: Out<vk::Bool32>,
) -> VkResult<()> {
    let is_supported = match find(surface) {
        Ok(surface) => surface.is_supported()?,
        Err(_) => false,
    };
    out.write(is_supported.into());
    Ok(())
}

pub fn capabilities(
    _: &PhysicalDevice,
    surface: vk::SurfaceKHR,
    out: Out<vk::SurfaceCapabilitiesKHR>,
) -> VkResult<()> {
    out.write(find(surface)?.capabilities()?);
    Ok(())
}

pub fn capabilities2(
    _: &PhysicalDevice,
    info: &vk::PhysicalDeviceSurfaceInfo2KHR,
    out: &mut vk::SurfaceCapabilities2KHR,
) -> VkResult<()> {
    let capabilities = find(info.surface)?.capabilities()?;
    out.surface_capabilities = capabilities;
    fill_chain! { out.p_next;
        SurfaceProtectedCapabilitiesKHR => { supports_protected: vk::FALSE }
        SurfacePresentScalingCapabilitiesEXT => {
            supported_present_scaling: vk::PresentScalingFlagsEXT::empty(),
            supported_present_gravity_x: vk::PresentGravityFlagsEXT::empty(),
            supported_present_gravity_y: vk::PresentGravityFlagsEXT::empty(),
            min_scaled_image_extent: capabilities.min_image_extent,
            max_scaled_image_extent: capabilities.max_image_extent,
        }
    }
    if let Some(compatibility) = guest::chained_mut(out.p_next) {
        let queried = guest::chained::<vk::SurfacePresentModeEXT>(info.p_next);
        report_compatible_modes(queried.map(|queried| queried.present_mode), compatibility);
    }
    Ok(())
}

/// However short the array, it must hold the mode that was asked about, so that comes first.
fn report_compatible_modes(
    queried: Option<vk::PresentModeKHR>,
    out: &mut vk::SurfacePresentModeCompatibilityEXT,
) {
    let others = PRESENT_MODES
        .into_iter()
        .filter(|&mode| Some(mode) != queried);
    let modes = queried.into_iter().chain(others);
    // A short array is no error here.
    let _ = guest::enumerate(&mut out.present_mode_count, out.p_present_modes, modes);
}

pub fn formats(
    _: &PhysicalDevice,
    surface: vk::SurfaceKHR,
    count: &mut u32,
    out: *mut vk::SurfaceFormatKHR,
) -> VkResult<()> {
    find(surface)?;
    guest::enumerate(count, out, FORMATS)
}

pub fn formats2(
    _: &PhysicalDevice,
    info: &vk::PhysicalDeviceSurfaceInfo2KHR,
    count: &mut u32,
    out: *mut vk::SurfaceFormat2KHR,
) -> VkResult<()> {
    find(info.surface)?;
    guest::enumerate_with(count, out, FORMATS, |out, format| {
        out.surface_format = format;
    })
}

pub fn present_modes(
    _: &PhysicalDevice,
    surface: vk::SurfaceKHR,
    count: &mut u32,
    out: *mut vk::PresentModeKHR,
) -> VkResult<()> {
    find(surface)?;
    guest::enumerate(count, out, PRESENT_MODES)
}

/// A surface that is lost has none, since this command may not return `VK_ERROR_SURFACE_LOST_KHR`.
pub fn present_rectangles(
    _: &PhysicalDevice,
    surface: vk::SurfaceKHR,
    count: &mut u32,
    out: *mut vk::Rect2D,
) -> VkResult<()> {
    let rectangle = find(surface).and_then(Surface::present_rectangle);
    guest::enumerate(count, out, rectangle.ok())
}
