//! Surfaces and swapchains, on display servers that the tests start themselves.

mod foreign;
mod headless;
mod wayland;
mod x11;

use std::ffi::CStr;
use std::fmt::Display;
use std::process::{Child, Command};
use std::ptr;

use ash::prelude::VkResult;
use ash::{ext, khr, vk};
use scoria_client::{Gpu, Image, ImageSpec, Instance, Result};

use crate::cli::text;
use crate::harness::{Validated, gpu_with, manifest, shade};

const FORMAT: vk::Format = vk::Format::B8G8R8A8_UNORM;
const LOST: vk::Result = vk::Result::ERROR_SURFACE_LOST_KHR;
/// Its rows are padded in memory.
const SIZE: [u32; 2] = [101, 60];

/// A display server, which is stopped when this is dropped.
struct Server(Child);

impl Drop for Server {
    fn drop(&mut self) {
        unsafe { libc::kill(self.0.id() as i32, libc::SIGTERM) };
        let _ = self.0.wait();
    }
}

fn open(platform: &CStr) -> Result<Validated> {
    gpu_with(
        &[khr::surface::NAME, platform],
        &[khr::swapchain::NAME, khr::incremental_present::NAME],
        &mut [],
    )
}

/// With no loader and no validation layer, which makes calls of its own and forbids some.
fn open_directly(platform: &CStr) -> Result<Gpu> {
    let extensions = [
        khr::surface::NAME,
        khr::get_surface_capabilities2::NAME,
        platform,
    ];
    let instance = Instance::new(vulkan_scoria::entry(), &[], &extensions)?;
    let extensions = [khr::swapchain::NAME, khr::incremental_present::NAME];
    Gpu::with_extensions(instance, &extensions, &mut [])
}

fn rectangle([x, y]: [i32; 2], [width, height]: [u32; 2]) -> vk::RectLayerKHR {
    vk::RectLayerKHR {
        offset: vk::Offset2D { x, y },
        extent: vk::Extent2D { width, height },
        layer: 0,
    }
}

fn present_rectangle_count(gpu: &Gpu, surface: vk::SurfaceKHR) -> VkResult<u32> {
    let functions = khr::swapchain::Instance::new(&gpu.instance.entry, &gpu.instance.raw);
    let query = functions.fp().get_physical_device_present_rectangles_khr;
    let mut count = u32::MAX;
    unsafe { query(gpu.physical, surface, &mut count, ptr::null_mut()) }.result_with_success(count)
}

/// A surface with a swapchain of two images.
struct Chain<'a> {
    gpu: &'a Gpu,
    functions: khr::swapchain::Device,
    surface: vk::SurfaceKHR,
    handle: vk::SwapchainKHR,
    images: Vec<vk::Image>,
}

impl<'a> Chain<'a> {
    fn new(gpu: &'a Gpu, surface: vk::SurfaceKHR) -> Result<Self> {
        let functions = khr::swapchain::Device::new(&gpu.instance.raw, &gpu.device);
        let mut chain = Chain {
            gpu,
            functions,
            surface,
            handle: vk::SwapchainKHR::null(),
            images: Vec::new(),
        };
        assert!(unsafe {
            chain
                .surfaces()
                .get_physical_device_surface_support(gpu.physical, 0, surface)
        }?);
        let info = vk::SwapchainCreateInfoKHR::default()
            .surface(surface)
            .min_image_count(2)
            .image_format(FORMAT)
            .image_extent(vk::Extent2D {
                width: SIZE[0],
                height: SIZE[1],
            })
            .image_array_layers(1)
            .image_usage(vk::ImageUsageFlags::COLOR_ATTACHMENT)
            .pre_transform(vk::SurfaceTransformFlagsKHR::IDENTITY)
            .composite_alpha(vk::CompositeAlphaFlagsKHR::OPAQUE)
            .present_mode(vk::PresentModeKHR::FIFO);
        chain.handle = unsafe { chain.functions.create_swapchain(&info, None) }?;
        chain.images = unsafe { chain.functions.get_swapchain_images(chain.handle) }?;
        Ok(chain)
    }

    fn headless(gpu: &'a Gpu) -> Result<Self> {
        let functions =
            ext::headless_surface::Instance::new(&gpu.instance.entry, &gpu.instance.raw);
        Self::new(gpu, unsafe {
            functions.create_headless_surface(&Default::default(), None)
        }?)
    }

    fn surfaces(&self) -> khr::surface::Instance {
        khr::surface::Instance::new(&self.gpu.instance.entry, &self.gpu.instance.raw)
    }

    fn current_extent(&self) -> VkResult<[u32; 2]> {
        let capabilities = unsafe {
            self.surfaces()
                .get_physical_device_surface_capabilities(self.gpu.physical, self.surface)
        }?;
        Ok([
            capabilities.current_extent.width,
            capabilities.current_extent.height,
        ])
    }

    /// The image's index, and whether the swapchain is suboptimal.
    fn acquire(&self, timeout: u64) -> VkResult<(u32, bool)> {
        let device = &self.gpu.device;
        unsafe {
            let fence = self.gpu.own(
                device.create_fence(&Default::default(), None)?,
                ash::Device::destroy_fence,
            );
            let acquired = self.functions.acquire_next_image(
                self.handle,
                timeout,
                vk::Semaphore::null(),
                fence,
            )?;
            device
                .wait_for_fences(&[fence], true, u64::MAX)
                .map(|()| acquired)
        }
    }

    /// Gives each pixel its x and y in red and green, and `blue`, which is an expression in GLSL.
    fn draw(&self, index: u32, blue: impl Display) -> Result {
        let handle = self.images[index as usize];
        let range = vk::ImageSubresourceRange::default()
            .aspect_mask(vk::ImageAspectFlags::COLOR)
            .level_count(1)
            .layer_count(1);
        let image = self.gpu.view(Image {
            handle,
            view: vk::ImageView::null(),
            spec: ImageSpec::target(FORMAT, SIZE),
            range,
        })?;
        self.gpu.run(|commands| {
            commands.transition(image, vk::ImageLayout::UNDEFINED, vk::ImageLayout::GENERAL)
        })?;
        shade(
            self.gpu,
            image,
            &[],
            &format!("void main() {{ color = vec4(floor(gl_FragCoord.xy), {blue}, 255) / 255; }}"),
        )?;
        self.gpu.run(|commands| {
            commands.transition(
                image,
                vk::ImageLayout::GENERAL,
                vk::ImageLayout::PRESENT_SRC_KHR,
            )
        })
    }

    /// Whether the swapchain is suboptimal. No rectangles stand for the whole image.
    fn start_present(&self, index: u32, changed: &[vk::RectLayerKHR]) -> VkResult<bool> {
        let swapchains = [self.handle];
        let indices = [index];
        let regions = [vk::PresentRegionKHR::default().rectangles(changed)];
        let mut regions = vk::PresentRegionsKHR::default().regions(&regions);
        let mut info = vk::PresentInfoKHR::default()
            .swapchains(&swapchains)
            .image_indices(&indices);
        if !changed.is_empty() {
            info = info.push_next(&mut regions);
        }
        let queue = self.gpu.queue(0, 0).lock();
        unsafe { self.functions.queue_present(*queue, &info) }
    }

    fn wait_idle(&self) -> VkResult<()> {
        let queue = self.gpu.queue(0, 0).lock();
        unsafe { self.gpu.device.queue_wait_idle(*queue) }
    }

    /// Whether the swapchain is suboptimal. The present is over when this returns.
    fn present(&self, index: u32) -> VkResult<bool> {
        let result = self.start_present(index, &[]);
        self.wait_idle().and(result)
    }

    /// Draws a whole frame, and says that only some of it has changed.
    fn partial_frame(&self, blue: impl Display, changed: &[vk::RectLayerKHR]) -> Result {
        let (index, _) = self.acquire(u64::MAX)?;
        self.draw(index, blue)?;
        self.start_present(index, changed)?;
        Ok(self.wait_idle()?)
    }

    fn frame(&self, blue: u8) -> Result<(u32, bool)> {
        let (index, suboptimal) = self.acquire(u64::MAX)?;
        self.draw(index, blue)?;
        assert_eq!(self.present(index)?, suboptimal);
        Ok((index, suboptimal))
    }
}

impl Drop for Chain<'_> {
    fn drop(&mut self) {
        unsafe {
            self.functions.destroy_swapchain(self.handle, None);
            self.surfaces().destroy_surface(self.surface, None);
        }
    }
}

#[track_caller]
fn spin_cube(command: &mut Command) -> Result {
    let output = command
        .args(["--validate", "--c", "5"])
        .env("VK_DRIVER_FILES", manifest())
        .output()?;
    let log = format!("{}{}", text(&output.stdout), text(&output.stderr));
    assert!(
        output.status.success() && log.contains("Scoria") && !log.contains("VUID"),
        "{}: {log}",
        output.status
    );
    Ok(())
}
