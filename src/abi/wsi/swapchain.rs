//! Swapchains and presentation.

use ash::prelude::VkResult;
use ash::vk;

use crate::abi::boundary::adapter::Out;
use crate::abi::boundary::guest;
use crate::abi::boundary::handle::{self, Callbacks};
use crate::abi::queue::submit as sync;
use crate::objects::Device;
use crate::objects::Fence;
use crate::objects::Queue;
use crate::objects::Semaphore;
use crate::wsi::{Present, Swapchain};

pub fn create(
    device: &Device,
    info: &vk::SwapchainCreateInfoKHR,
    callbacks: Callbacks,
    out: Out<vk::SwapchainKHR>,
) -> VkResult<()> {
    let (swapchain, images) = Swapchain::new(device, handle::get(info.surface), info)?;
    let swapchain: vk::SwapchainKHR = handle::allocate(callbacks, swapchain)?;
    for image in images {
        let image = handle::allocate(callbacks, image)
            .inspect_err(|_| destroy(device, swapchain, callbacks))?;
        handle::get_mut(swapchain).handles.push(image);
    }
    out.write(swapchain);
    Ok(())
}

pub fn destroy(_: &Device, swapchain: vk::SwapchainKHR, _: Callbacks) {
    handle::try_get(swapchain)
        .iter()
        .flat_map(|swapchain| &swapchain.handles)
        .for_each(|&image| handle::free(image));
    handle::free(swapchain);
}

pub fn images(
    _: &Device,
    swapchain: &Swapchain,
    count: &mut u32,
    out: *mut vk::Image,
) -> VkResult<()> {
    guest::enumerate(count, out, swapchain.handles.iter().copied())
}

pub fn acquire(
    _: &Device,
    swapchain: vk::SwapchainKHR,
    timeout: u64,
    semaphore: Option<&Semaphore>,
    fence: Option<&Fence>,
    index: Out<u32>,
) -> VkResult<()> {
    let ready = || {
        semaphore
            .map(|semaphore| semaphore.signal_point(0))
            .into_iter()
            .chain(fence.map(Fence::point))
            .collect()
    };
    let (found, status) = handle::get(swapchain).acquire(timeout, ready)?;
    index.write(found);
    status
}

pub fn acquire2(
    device: &Device,
    info: &vk::AcquireNextImageInfoKHR,
    index: Out<u32>,
) -> VkResult<()> {
    acquire(
        device,
        info.swapchain,
        info.timeout,
        handle::try_get(info.semaphore),
        handle::try_get(info.fence),
        index,
    )
}

pub fn release(_: &Device, info: &vk::ReleaseSwapchainImagesInfoEXT) -> VkResult<()> {
    let swapchain = handle::get(info.swapchain);
    guest::slice(info.p_image_indices, info.image_index_count)
        .iter()
        .for_each(|&index| swapchain.release(index));
    Ok(())
}

pub fn present(queue: &Queue, info: &vk::PresentInfoKHR) -> VkResult<()> {
    /// The array that a structure of the chain has, with an element for each swapchain.
    macro_rules! chained {
        ($structure:ident.$array:ident) => {
            guest::chained::<vk::$structure>(info.p_next).map_or(&[][..], |link| {
                guest::slice(link.$array, link.swapchain_count)
            })
        };
    }
    let (modes, ids) = (
        chained!(SwapchainPresentModeInfoEXT.p_present_modes),
        chained!(PresentIdKHR.p_present_ids),
    );
    let fences = chained!(SwapchainPresentFenceInfoEXT.p_fences);
    let waits = sync::points(
        guest::slice(info.p_wait_semaphores, info.wait_semaphore_count),
        &[],
        Semaphore::wait_point,
    );
    let indices = guest::slice(info.p_image_indices, info.swapchain_count);
    let (results, mut worst) = (guest::outputs(info.p_results, info.swapchain_count), Ok(()));
    for (at, &swapchain) in guest::slice(info.p_swapchains, info.swapchain_count)
        .iter()
        .enumerate()
    {
        let present = Present {
            index: indices[at],
            mode: modes.get(at).copied(),
            id: ids.get(at).copied().unwrap_or(0),
            fence: fences
                .get(at)
                .and_then(|&fence| handle::try_get(fence))
                .map(Fence::point),
        };
        let result = handle::get(swapchain).present(queue, &waits, present);
        if let Some(out) = results.get_mut(at) {
            out.write(result.err().unwrap_or_default());
        }
        if matches!(worst, Ok(()) | Err(vk::Result::SUBOPTIMAL_KHR)) {
            worst = result.and(worst);
        }
    }
    worst
}

pub fn wait_for_present(_: &Device, swapchain: &Swapchain, id: u64, timeout: u64) -> VkResult<()> {
    swapchain.wait_for_present(id, timeout)
}

pub fn group_capabilities(
    _: &Device,
    out: &mut vk::DeviceGroupPresentCapabilitiesKHR,
) -> VkResult<()> {
    out.present_mask = std::array::from_fn(|device| (device == 0).into());
    out.modes = vk::DeviceGroupPresentModeFlagsKHR::LOCAL;
    Ok(())
}

pub fn group_modes(
    _: &Device,
    _: vk::SurfaceKHR,
    out: Out<vk::DeviceGroupPresentModeFlagsKHR>,
) -> VkResult<()> {
    out.write(vk::DeviceGroupPresentModeFlagsKHR::LOCAL);
    Ok(())
}
