//! Surfaces of the kinds that only other drivers make, for which the loader passes its own record.

use ash::vk::Handle;
use ash::{ext, khr, vk};
use scoria_client::Result;

use super::{FORMAT, LOST, open_directly, present_rectangle_count};
use crate::harness::isolated;

/// The values of `VkIcdWsiPlatform`, with room for later ones. That of `VK_KHR_display` is 8.
const PLATFORMS: std::ops::Range<u64> = 0..32;

#[test]
fn a_surface_of_another_driver_is_unsupported() -> Result {
    isolated(&[], || {
        let gpu = open_directly(ext::headless_surface::NAME)?;
        let entry = &gpu.instance.entry;
        let instance = &gpu.instance.raw;
        let surfaces = khr::surface::Instance::new(entry, instance);
        let surfaces2 = khr::get_surface_capabilities2::Instance::new(entry, instance);
        let swapchains = khr::swapchain::Device::new(instance, &gpu.device);
        let physical = gpu.physical;
        for platform in PLATFORMS {
            let mut record = [0; 32];
            record[0] = platform;
            let surface = vk::SurfaceKHR::from_raw(record.as_ptr().expose_provenance() as u64);
            let info = vk::PhysicalDeviceSurfaceInfo2KHR::default().surface(surface);
            let swapchain = vk::SwapchainCreateInfoKHR::default()
                .surface(surface)
                .image_format(FORMAT)
                .image_extent(vk::Extent2D::default().width(1).height(1));
            unsafe {
                let support = surfaces.get_physical_device_surface_support(physical, 0, surface);
                assert_eq!(support, Ok(false), "platform {platform}");

                // A program that asks no further is valid. One that does gets errors.
                let mut capabilities = Default::default();
                let errors = [
                    surfaces
                        .get_physical_device_surface_capabilities(physical, surface)
                        .err(),
                    surfaces
                        .get_physical_device_surface_formats(physical, surface)
                        .err(),
                    surfaces
                        .get_physical_device_surface_present_modes(physical, surface)
                        .err(),
                    surfaces2
                        .get_physical_device_surface_capabilities2(
                            physical,
                            &info,
                            &mut capabilities,
                        )
                        .err(),
                    surfaces2
                        .get_physical_device_surface_formats2_len(physical, &info)
                        .err(),
                    swapchains
                        .get_device_group_surface_present_modes(surface)
                        .err(),
                    swapchains.create_swapchain(&swapchain, None).err(),
                ];
                assert_eq!(errors, [Some(LOST); 7]);
                assert_eq!(present_rectangle_count(&gpu, surface), Ok(0));
                surfaces.destroy_surface(surface, None);
            }
        }
        Ok(())
    })?;
    Ok(())
}
