//! Logical devices.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use ash::vk;
use rustc_hash::FxHashSet;

use super::physical::PhysicalDevice;
use crate::objects::command::{CommandPool, FamilyChecker};
use crate::objects::pipeline::LiveShaders;
use crate::objects::sync::DeviceSync;
use crate::{os, raster, settings};

/// All devices share the rasterizer's memory, which is released with the last of them.
static LIVE_DEVICES: AtomicU64 = AtomicU64::new(0);

pub struct DeviceQueue {
    pub family_index: u32,
    pub index: u32,
    pub handle: vk::Queue,
}

pub struct Device {
    pub physical: PhysicalDevice,
    extensions: Vec<&'static str>,
    pub queues: Vec<DeviceQueue>,
    pub sync: Arc<DeviceSync>,
    pub shaders: LiveShaders,
}

impl Device {
    /// A device without queues, which the caller adds.
    pub fn new(physical: &PhysicalDevice, extensions: Vec<&'static str>) -> Self {
        LIVE_DEVICES.fetch_add(1, Ordering::Relaxed);
        Self {
            physical: physical.clone(),
            extensions,
            queues: Vec::new(),
            sync: Arc::default(),
            shaders: LiveShaders::default(),
        }
    }

    /// Tells `scoria run` that its command has created a device.
    pub fn tell_watchers() {
        for watcher in &settings::get().watchers {
            // A watcher that is gone or out of reach is no reason to fail.
            let _ = os::tell_watcher(watcher);
        }
    }

    /// Whether the device or its instance was created with the extension.
    pub fn has_enabled(&self, extension: &str) -> bool {
        self.extensions.contains(&extension)
            || self.physical.instance_extensions.contains(&extension)
    }

    /// Null if the device was not created with that queue.
    pub fn queue(&self, family_index: u32, index: u32) -> vk::Queue {
        self.queues
            .iter()
            .find(|queue| queue.family_index == family_index && queue.index == index)
            .map_or(vk::Queue::null(), |queue| queue.handle)
    }

    pub fn new_command_pool(&self, family_index: u32) -> CommandPool {
        let family = self.physical.families[family_index as usize];
        CommandPool {
            checker: FamilyChecker::new(family_index, family, self.physical.strict),
            unrestricted_depth: self.has_enabled("VK_EXT_depth_range_unrestricted"),
            buffers: FxHashSet::default(),
        }
    }
}

impl Drop for Device {
    fn drop(&mut self) {
        let was_last = LIVE_DEVICES.fetch_sub(1, Ordering::Relaxed) == 1;
        if was_last {
            raster::release_memory();
        }
    }
}
