//! Swapchains: images that go round between the program, a queue and the window.
//!
//! ```text
//! free --acquire--> the program's --present--> on a queue --shown--> free
//! ```

use std::fs::File;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicI32, AtomicU64, AtomicUsize, Ordering};
use std::{ptr, slice};

use ash::prelude::VkResult;
use ash::vk;

use super::damage::Damage;
use super::presenter::{Frame, FrameLayout, Presenter};
use super::surface::Surface;
use crate::objects::command::{Batch, Queue, Work};
use crate::objects::device::Device;
use crate::objects::memory::{DeviceMemory, MemorySource};
use crate::objects::resource::Image;
use crate::objects::sync::{DeviceSync, Fence, NO_TIMEOUT, Semaphore, Sharing, SyncPoint};

/// What a present that is waiting on a queue needs of its swapchain.
struct Output {
    presenter: Box<dyn Presenter>,
    /// For each image.
    memories: Vec<DeviceMemory>,
    image_bytes: usize,
    /// Whether the presenter has failed to show an image.
    is_lost: AtomicBool,
}

impl Output {
    fn show(&self, image_index: usize, damage: &Damage, mode: vk::PresentModeKHR) {
        let start = ptr::with_exposed_provenance(self.memories[image_index].address as usize);
        // SAFETY: the memory holds the image, and nothing may write to one that is being presented.
        let pixels = unsafe { slice::from_raw_parts(start, self.image_bytes) };
        let frame = Frame {
            image_index,
            pixels,
            damage,
            mode,
        };
        if self.presenter.show(&frame).is_err() {
            self.is_lost.store(true, Ordering::Release);
        }
    }

    fn status(&self) -> VkResult<()> {
        if self.is_lost.load(Ordering::Acquire) {
            return Err(vk::Result::ERROR_SURFACE_LOST_KHR);
        }
        self.presenter.status()
    }
}

/// Who has one image.
struct ImageState {
    is_acquired: AtomicBool,
    /// Counts the presents of the image that a queue has taken.
    queued: AtomicU64,
    /// Counts those of them that are over.
    shown: Semaphore,
}

impl ImageState {
    fn new() -> VkResult<Self> {
        Ok(Self {
            is_acquired: AtomicBool::new(false),
            queued: AtomicU64::new(0),
            shown: Semaphore::timeline(0, Sharing::Private)?,
        })
    }

    /// The end of the latest present of the image.
    fn last_present(&self) -> SyncPoint {
        self.shown.wait_point(self.queued.load(Ordering::Relaxed))
    }

    /// The end of the next present, which nothing waits for until it is counted in `queued`.
    fn next_present(&self) -> SyncPoint {
        self.shown
            .signal_point(self.queued.load(Ordering::Relaxed) + 1)
    }

    fn is_free(&self) -> bool {
        !self.is_acquired.load(Ordering::Relaxed) && self.last_present().is_reached()
    }
}

pub struct AcquiredImage {
    pub index: u32,
    /// Whether the image no longer suits the window.
    pub is_suboptimal: bool,
}

/// One swapchain's part of `vkQueuePresentKHR`.
pub struct Present<'a> {
    pub image_index: u32,
    /// What has changed since the last present. It is empty if everything has.
    pub region: &'a [vk::RectLayerKHR],
    /// The mode for this present and later ones, if it changes.
    pub mode: Option<vk::PresentModeKHR>,
    /// 0 if it has none.
    pub id: u64,
    pub fence: Option<SyncPoint>,
}

/// One thread may wait for a present while another acquires and presents, so those change only
/// atomics.
pub struct Swapchain {
    pub image_handles: Vec<vk::Image>,
    output: Arc<Output>,
    images: Vec<ImageState>,
    extent: vk::Extent2D,
    /// Where the search for a free image starts, so that all take turns.
    next_image: AtomicUsize,
    /// A `VkPresentModeKHR`.
    mode: AtomicI32,
    /// Counts up to the ID of the latest present that is over.
    last_present_id: Semaphore,
    sync: Arc<DeviceSync>,
}

impl Swapchain {
    /// Also returns the images, for the caller to give handles to. It follows none of the info's
    /// pointers.
    pub fn new(
        device: &Device,
        surface: &Surface,
        info: &vk::SwapchainCreateInfoKHR<'_>,
    ) -> VkResult<(Self, Vec<Image>)> {
        let mut images = Vec::new();
        let mut memories = Vec::new();
        for _ in 0..info.min_image_count.max(1) {
            let (image, memory) = new_image(device, info)?;
            images.push(image);
            memories.push(memory);
        }

        let pixels = images[0].surface(vk::ImageAspectFlags::COLOR, 0, 0..1);
        let layout = FrameLayout {
            extent: info.image_extent,
            row_bytes: pixels.row_pitch,
            is_opaque: info.composite_alpha == vk::CompositeAlphaFlagsKHR::OPAQUE,
        };
        let files: Vec<&File> = memories
            .iter()
            .filter_map(|memory| memory.file.as_ref())
            .collect();
        let output = Output {
            presenter: surface.new_presenter(&files, layout)?,
            memories,
            image_bytes: pixels.span() as usize,
            is_lost: AtomicBool::new(false),
        };

        let states: VkResult<_> = images.iter().map(|_| ImageState::new()).collect();
        let swapchain = Self {
            image_handles: Vec::new(),
            output: Arc::new(output),
            images: states?,
            extent: info.image_extent,
            next_image: AtomicUsize::new(0),
            mode: AtomicI32::new(info.present_mode.as_raw()),
            last_present_id: Semaphore::timeline(0, Sharing::Private)?,
            sync: device.sync.clone(),
        };
        Ok((swapchain, images))
    }

    /// Makes `alias` share the memory of the image with this index.
    pub fn bind_alias(&self, image_index: u32, alias: &Image) {
        alias.bind(None, self.output.memories[image_index as usize].address);
    }

    /// Waits for a free image. It is ready at once, so the semaphore and the fence are signalled
    /// before this returns.
    pub fn acquire(
        &self,
        timeout: u64,
        semaphore: Option<&Semaphore>,
        fence: Option<&Fence>,
    ) -> VkResult<AcquiredImage> {
        let index = match self.wait_for_free_image(0) {
            Err(vk::Result::NOT_READY) => {
                self.is_suboptimal()?; // A surface that is lost already is not waited for.
                self.wait_for_free_image(timeout)?
            }
            result => result?,
        };
        // This comes after the wait, since the present that frees an image may bring news.
        let is_suboptimal = self.is_suboptimal()?;
        self.images[index]
            .is_acquired
            .store(true, Ordering::Relaxed);
        self.next_image.store(index + 1, Ordering::Relaxed);

        let mut points = Vec::new();
        points.extend(semaphore.map(|semaphore| semaphore.signal_point(0)));
        points.extend(fence.map(Fence::point));
        self.sync.signal(&points);
        Ok(AcquiredImage {
            index: index as u32,
            is_suboptimal,
        })
    }

    /// Fails if the surface is lost.
    fn is_suboptimal(&self) -> VkResult<bool> {
        match self.output.status() {
            Err(vk::Result::SUBOPTIMAL_KHR) => Ok(true),
            status => status.map(|()| false),
        }
    }

    fn wait_for_free_image(&self, timeout: u64) -> VkResult<usize> {
        let first = self.next_image.load(Ordering::Relaxed);
        let find_free = || {
            let mut indices = (first..self.images.len()).chain(0..first);
            indices.find(|&index| self.images[index].is_free())
        };
        match self.sync.wait_until(timeout, || find_free().is_some()) {
            Ok(()) => find_free().ok_or(vk::Result::NOT_READY),
            Err(vk::Result::TIMEOUT) if timeout == 0 => Err(vk::Result::NOT_READY),
            Err(code) => Err(code),
        }
    }

    /// Takes an image back without showing it.
    pub fn release(&self, image_index: u32) {
        let image = &self.images[image_index as usize];
        image.is_acquired.store(false, Ordering::Relaxed);
    }

    /// Whatever has become of the window, the semaphores are waited for, the fence is signalled
    /// and the image returns. A present that the queue cannot take leaves the swapchain as it was.
    pub fn present(
        &self,
        queue: &Queue,
        waits: &[SyncPoint],
        present: Present<'_>,
    ) -> VkResult<()> {
        let current_mode = vk::PresentModeKHR::from_raw(self.mode.load(Ordering::Relaxed));
        let mode = present.mode.unwrap_or(current_mode);
        let damage = Damage::of_region(present.region, self.extent);

        let index = present.image_index as usize;
        let shown = self.images[index].next_present();
        let mut signals = vec![shown.clone(), self.last_present_id.signal_point(present.id)];
        signals.extend(present.fence);
        let output = self.output.clone();
        let show = Work::call(move || {
            // A window that cannot be reached loses the surface, and not the device.
            output.show(index, &damage, mode);
            Ok(())
        });

        // The next frame is rendered while the window system copies this one.
        queue.submit_aside(Batch {
            waits: waits.to_vec(),
            work: vec![show],
            signals,
        })?;
        self.images[index].queued.fetch_add(1, Ordering::Relaxed);
        self.release(present.image_index);
        self.mode.store(mode.as_raw(), Ordering::Relaxed);

        if self.output.presenter.is_synchronous() {
            self.sync.wait_for_all(&[shown], NO_TIMEOUT)?;
        }
        self.output.status()
    }

    pub fn wait_for_present(&self, id: u64, timeout: u64) -> VkResult<()> {
        let point = self.last_present_id.wait_point(id);
        self.sync.wait_for_all(&[point], timeout)
    }
}

impl Drop for Swapchain {
    /// The program may close its connection next, so no present may be left on a queue.
    fn drop(&mut self) {
        let presents: Vec<SyncPoint> = self.images.iter().map(ImageState::last_present).collect();
        // A lost device has dropped its work.
        let _ = self.sync.wait_for_all(&presents, NO_TIMEOUT);
    }
}

/// An image, bound to memory in a file that the window system can map.
fn new_image(
    device: &Device,
    info: &vk::SwapchainCreateInfoKHR<'_>,
) -> VkResult<(Image, DeviceMemory)> {
    let image_info = vk::ImageCreateInfo::default()
        .image_type(vk::ImageType::TYPE_2D)
        .format(info.image_format)
        .extent(info.image_extent.into())
        .mip_levels(1)
        .array_layers(1)
        .samples(vk::SampleCountFlags::TYPE_1)
        .usage(info.image_usage);
    let image = Image::new(&image_info)?;
    let size = image.requirements(None).size;
    let memory = DeviceMemory::new(&device.physical.heap, size, MemorySource::Exportable)?;
    image.bind(None, memory.address);
    Ok((image, memory))
}
