//! Swapchains: images that go round between the program, a queue and the screen.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicI32, AtomicUsize, Ordering};

use ash::prelude::VkResult;
use ash::vk;

use super::{Screen, Shape, Surface};
use crate::objects::memory::allocation::Origin;
use crate::objects::{Batch, Device, DeviceMemory, Image, Point, Queue, Semaphore, Signals, Work};

/// What a present that is waiting on a queue needs.
struct Shared {
    screen: Box<dyn Screen>,
    memory: Vec<DeviceMemory>,
    picture_bytes: usize,
    /// Whether the screen has failed to show an image.
    lost: AtomicBool,
}

impl Shared {
    fn show(&self, index: usize, mode: vk::PresentModeKHR) {
        let start = std::ptr::with_exposed_provenance(self.memory[index].address as usize);
        // SAFETY: the memory holds the picture, and nothing may write to an image that is being presented.
        let pixels = unsafe { std::slice::from_raw_parts(start, self.picture_bytes) };
        if self.screen.show(index, pixels, mode).is_err() {
            self.lost.store(true, Ordering::Release);
        }
    }

    fn status(&self) -> VkResult<()> {
        if self.lost.load(Ordering::Acquire) {
            Err(vk::Result::ERROR_SURFACE_LOST_KHR)
        } else {
            self.screen.status()
        }
    }
}

struct Slot {
    acquired: AtomicBool,
    /// Each present of the image signals it.
    shown: Semaphore,
}

impl Slot {
    fn is_free(&self) -> bool {
        !self.acquired.load(Ordering::Relaxed) && self.shown.wait_point(0).is_reached()
    }
}

/// One swapchain's part of `vkQueuePresentKHR`.
pub struct Present {
    pub index: u32,
    /// The mode for this present and later ones, if it changes.
    pub mode: Option<vk::PresentModeKHR>,
    /// 0 if it has none.
    pub id: u64,
    pub fence: Option<Point>,
}

/// One thread may wait for a present while another acquires and presents, so those change only atomics.
pub struct Swapchain {
    pub handles: Vec<vk::Image>,
    shared: Arc<Shared>,
    slots: Vec<Slot>,
    /// Where the search for a free image starts, so that all take turns.
    next: AtomicUsize,
    /// A `VkPresentModeKHR`.
    mode: AtomicI32,
    /// Counts up to the ID of the latest present that is over.
    last_id: Semaphore,
    signals: Arc<Signals>,
}

impl Swapchain {
    /// Also returns the images, for the caller to give handles to. It takes none of the info's pointers.
    pub fn new(
        device: &Device,
        surface: &Surface,
        info: &vk::SwapchainCreateInfoKHR<'_>,
    ) -> VkResult<(Self, Vec<Image>)> {
        let plan = vk::ImageCreateInfo::default()
            .image_type(vk::ImageType::TYPE_2D)
            .format(info.image_format)
            .extent(info.image_extent.into())
            .mip_levels(1)
            .array_layers(1)
            .samples(vk::SampleCountFlags::TYPE_1)
            .usage(info.image_usage);
        let (mut images, mut memory) = (Vec::new(), Vec::new());
        for _ in 0..info.min_image_count.max(1) {
            let image = Image::new(&plan)?;
            let backing = DeviceMemory::new(
                &device.physical.heap,
                image.requirements(None).size,
                Origin::Exportable,
            )?;
            image.bind(None, backing.address);
            images.push(image);
            memory.push(backing);
        }
        let picture = images[0].surface(vk::ImageAspectFlags::COLOR, 0, 0..1);
        let opaque = info.composite_alpha == vk::CompositeAlphaFlagsKHR::OPAQUE;
        let files: Vec<_> = memory
            .iter()
            .filter_map(|each| each.file.as_ref())
            .collect();
        let screen = surface.screen(
            &files,
            Shape {
                extent: info.image_extent,
                row_bytes: picture.row_pitch,
                opaque,
            },
        )?;
        let swapchain = Self {
            handles: Vec::new(),
            shared: Arc::new(Shared {
                screen,
                memory,
                picture_bytes: picture.span() as usize,
                lost: false.into(),
            }),
            slots: images
                .iter()
                .map(|_| {
                    Ok(Slot {
                        acquired: false.into(),
                        shown: Semaphore::private(false)?,
                    })
                })
                .collect::<VkResult<_>>()?,
            next: 0.into(),
            mode: info.present_mode.as_raw().into(),
            last_id: Semaphore::private(true)?,
            signals: device.signals.clone(),
        };
        Ok((swapchain, images))
    }

    /// Makes `image` an alias of the image with this index.
    pub fn bind(&self, index: u32, image: &Image) {
        image.bind(None, self.shared.memory[index as usize].address);
    }

    /// Finds a free image and signals `ready`. With the image's index comes whether it still suits the window.
    pub fn acquire(
        &self,
        timeout: u64,
        ready: impl FnOnce() -> Vec<Point>,
    ) -> VkResult<(u32, VkResult<()>)> {
        let status = self.shared.status();
        if status != Err(vk::Result::SUBOPTIMAL_KHR) {
            status?;
        }
        let next = self.next.load(Ordering::Relaxed);
        let free = || {
            (next..self.slots.len())
                .chain(0..next)
                .find(|&index| self.slots[index].is_free())
        };
        match self.signals.wait_until(timeout, || free().is_some()) {
            Err(vk::Result::TIMEOUT) if timeout == 0 => return Err(vk::Result::NOT_READY),
            other => other?,
        }
        let found = free().ok_or(vk::Result::NOT_READY)?;
        self.slots[found].acquired.store(true, Ordering::Relaxed);
        self.next.store(found + 1, Ordering::Relaxed);
        self.signals.signal(&ready());
        Ok((found as u32, status))
    }

    /// Takes an image back without showing it.
    pub fn release(&self, index: u32) {
        self.slots[index as usize]
            .acquired
            .store(false, Ordering::Relaxed);
    }

    /// Whatever has become of the window, the semaphores are waited for, the fence is signalled and the image returns.
    pub fn present(&self, queue: &Queue, waits: &[Point], present: Present) -> VkResult<()> {
        present
            .mode
            .into_iter()
            .for_each(|mode| self.mode.store(mode.as_raw(), Ordering::Relaxed));
        let mode = vk::PresentModeKHR::from_raw(self.mode.load(Ordering::Relaxed));
        self.release(present.index);
        let (shared, index) = (self.shared.clone(), present.index as usize);
        let shown = self.slots[index].shown.signal_point(0);
        // A window that cannot be reached loses the surface, and not the device.
        let show = move || {
            shared.show(index, mode);
            Ok(())
        };
        let batch = Batch {
            waits: waits.to_vec(),
            work: vec![Work::Call(Box::new(show))],
            signals: [shown.clone(), self.last_id.signal_point(present.id)]
                .into_iter()
                .chain(present.fence)
                .collect(),
        };
        // The next frame is rendered while the window system copies this one.
        queue.submit_aside(batch)?;
        if self.shared.screen.is_synchronous() {
            self.signals.wait_for(&[shown], true, u64::MAX)?;
        }
        self.shared.status()
    }

    pub fn wait_for_present(&self, id: u64, timeout: u64) -> VkResult<()> {
        self.signals
            .wait_for(&[self.last_id.wait_point(id)], true, timeout)
    }
}

impl Drop for Swapchain {
    /// The program may close its connection next, so no present may be left on a queue.
    fn drop(&mut self) {
        let shown: Vec<_> = self
            .slots
            .iter()
            .map(|slot| slot.shown.wait_point(0))
            .collect();
        // A lost device has dropped its work.
        let _ = self.signals.wait_for(&shown, true, u64::MAX);
    }
}
