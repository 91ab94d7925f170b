//! Swapchains and presentation.

use ash::prelude::VkResult;
use ash::vk;

use super::surface;
use crate::abi::boundary::adapter::{Out, ReturnValue};
use crate::abi::boundary::guest::{self, chained_array};
use crate::abi::boundary::handle::{self, Callbacks};
use crate::abi::queue::semaphore::wait_points;
use crate::objects::command::Queue;
use crate::objects::device::Device;
use crate::objects::sync::{Fence, Semaphore};
use crate::wsi::{Present, Swapchain};

pub fn create(
    device: &Device,
    info: &vk::SwapchainCreateInfoKHR,
    callbacks: Callbacks,
    out: Out<vk::SwapchainKHR>,
) -> VkResult<()> {
    let (swapchain, images) = Swapchain::new(device, surface::find(info.surface)?, info)?;
    let swapchain: vk::SwapchainKHR = handle::allocate(callbacks, swapchain)?;
    for image in images {
        match handle::allocate(callbacks, image) {
            Ok(image) => handle::get_mut(swapchain).image_handles.push(image),
            Err(code) => {
                destroy(device, swapchain, callbacks);
                return Err(code);
            }
        }
    }
    out.write(swapchain);
    Ok(())
}

pub fn destroy(_: &Device, swapchain: vk::SwapchainKHR, _: Callbacks) {
    if let Some(swapchain) = handle::try_get(swapchain) {
        handle::free_all(swapchain.image_handles.iter().copied());
    }
    handle::free(swapchain);
}

pub fn images(
    _: &Device,
    swapchain: &Swapchain,
    count: &mut u32,
    out: *mut vk::Image,
) -> VkResult<()> {
    guest::enumerate(count, out, swapchain.image_handles.iter().copied())
}

pub fn acquire(
    _: &Device,
    swapchain: &Swapchain,
    timeout: u64,
    semaphore: Option<&Semaphore>,
    fence: Option<&Fence>,
    out: Out<u32>,
) -> VkResult<()> {
    let image = swapchain.acquire(timeout, semaphore, fence)?;
    out.write(image.index);
    if image.is_suboptimal {
        return Err(vk::Result::SUBOPTIMAL_KHR);
    }
    Ok(())
}

pub fn acquire2(
    device: &Device,
    info: &vk::AcquireNextImageInfoKHR,
    out: Out<u32>,
) -> VkResult<()> {
    let swapchain = handle::get(info.swapchain);
    let semaphore = handle::try_get(info.semaphore);
    let fence = handle::try_get(info.fence);
    acquire(device, swapchain, info.timeout, semaphore, fence, out)
}

pub fn release(_: &Device, info: &vk::ReleaseSwapchainImagesInfoEXT) -> VkResult<()> {
    let swapchain = handle::get(info.swapchain);
    for &index in guest::slice(info.p_image_indices, info.image_index_count) {
        swapchain.release(index);
    }
    Ok(())
}

/// Presents to every swapchain, even after one has failed.
pub fn present(queue: &Queue, info: &vk::PresentInfoKHR) -> VkResult<()> {
    let semaphores = guest::slice(info.p_wait_semaphores, info.wait_semaphore_count);
    let waits = wait_points(semaphores, &[]);
    let swapchains = guest::slice(info.p_swapchains, info.swapchain_count);
    let results = guest::outputs(info.p_results, info.swapchain_count);

    let mut worst = Ok(());
    for (index, &swapchain) in swapchains.iter().enumerate() {
        let result = handle::get(swapchain).present(queue, &waits, read_present(info, index));
        if let Some(out) = results.get_mut(index) {
            out.write(result.into_raw());
        }
        if severity(result) > severity(worst) {
            worst = result;
        }
    }
    worst
}

/// The specification's order, by which the result of one swapchain becomes that of the command.
fn severity(result: VkResult<()>) -> u8 {
    match result {
        Ok(()) => 0,
        Err(vk::Result::SUBOPTIMAL_KHR) => 1,
        Err(vk::Result::ERROR_SURFACE_LOST_KHR) => 3,
        Err(vk::Result::ERROR_DEVICE_LOST) => 4,
        Err(_) => 2,
    }
}

/// What the info and its chain say about the swapchain at `index`.
fn read_present<'a>(info: &vk::PresentInfoKHR<'a>, index: usize) -> Present<'a> {
    let chain = info.p_next;
    let modes = chained_array!(
        chain,
        SwapchainPresentModeInfoEXT,
        p_present_modes,
        swapchain_count
    );
    let ids = chained_array!(chain, PresentIdKHR, p_present_ids, swapchain_count);
    let fences = chained_array!(
        chain,
        SwapchainPresentFenceInfoEXT,
        p_fences,
        swapchain_count
    );
    let fence = fences.get(index).and_then(|&fence| handle::try_get(fence));
    let regions = chained_array!(chain, PresentRegionsKHR, p_regions, swapchain_count);
    let region = match regions.get(index) {
        Some(region) => guest::slice(region.p_rectangles, region.rectangle_count),
        None => &[],
    };
    Present {
        image_index: guest::slice(info.p_image_indices, info.swapchain_count)[index],
        region,
        mode: modes.get(index).copied(),
        id: ids.get(index).copied().unwrap_or(0),
        fence: fence.map(Fence::point),
    }
}

pub fn wait_for_present(_: &Device, swapchain: &Swapchain, id: u64, timeout: u64) -> VkResult<()> {
    swapchain.wait_for_present(id, timeout)
}

/// The group's one device presents its own images.
pub fn group_capabilities(
    _: &Device,
    out: &mut vk::DeviceGroupPresentCapabilitiesKHR,
) -> VkResult<()> {
    out.present_mask.fill(0);
    out.present_mask[0] = 1;
    out.modes = vk::DeviceGroupPresentModeFlagsKHR::LOCAL;
    Ok(())
}

pub fn group_modes(
    _: &Device,
    surface: vk::SurfaceKHR,
    out: Out<vk::DeviceGroupPresentModeFlagsKHR>,
) -> VkResult<()> {
    surface::find(surface)?;
    out.write(vk::DeviceGroupPresentModeFlagsKHR::LOCAL);
    Ok(())
}
