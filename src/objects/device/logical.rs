//! The instance, the physical device and logical devices.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use ash::prelude::VkResult;
use ash::vk;
use parking_lot::Mutex;

use crate::cpu::Isa;
use crate::messages::{self, Level};
use crate::objects::capabilities::features::Feature;
use crate::objects::capabilities::profile;
use crate::objects::device::messenger::Messenger;
use crate::objects::memory::heap::Heap;
use crate::objects::pipeline::cache::LiveShaders;
use crate::objects::sync::device_sync::Signals;
use crate::settings;
use crate::shader::variants::digest;

/// In the range that Khronos keeps for vendors without a PCI ID, and given to none of them.
pub const VENDOR_ID: u32 = 0x10000;

pub struct Instance {
    pub physical_device: vk::PhysicalDevice,
    pub messengers: Mutex<Vec<(vk::DebugUtilsMessengerEXT, Messenger)>>,
}

#[derive(Clone)]
pub struct PhysicalDevice {
    /// The version and the extensions that the instance was created for.
    pub api_version: u32,
    pub extensions: Vec<&'static str>,
    pub families: Vec<vk::QueueFamilyProperties>,
    /// Whether a command that breaks its queue family's rules fails its command buffer.
    pub strict: bool,
    pub heap: Arc<Heap>,
}

impl PhysicalDevice {
    pub fn new(api_version: u32, extensions: Vec<&'static str>) -> VkResult<Self> {
        // The first use of the settings also starts the log.
        let settings = settings::get();
        messages::report!(
            Info,
            "instruction set: {}, threads: {}",
            settings.target.isa.name(),
            settings.threads
        );
        let families = profile::queue_families().map_err(|error| {
            messages::announce(Level::Error, format_args!("{error}"));
            vk::Result::ERROR_INITIALIZATION_FAILED
        })?;
        Ok(Self {
            api_version,
            extensions,
            families,
            strict: settings::flag("SCORIA_STRICT"),
            heap: Arc::new(Heap::new()),
        })
    }

    /// A profile without a sparse queue family takes the sparse features away.
    pub fn supports(&self, feature: &Feature) -> bool {
        let binds = |family: &vk::QueueFamilyProperties| {
            family.queue_flags.contains(vk::QueueFlags::SPARSE_BINDING)
        };
        feature.supported && (!feature.is_sparse() || self.families.iter().any(binds))
    }
}

fn version() -> [u32; 3] {
    [
        env!("CARGO_PKG_VERSION_MAJOR"),
        env!("CARGO_PKG_VERSION_MINOR"),
        env!("CARGO_PKG_VERSION_PATCH"),
    ]
    .map(|part| part.parse().unwrap_or(0))
}

pub fn driver_version() -> u32 {
    let [major, minor, patch] = version();
    vk::make_api_version(0, major, minor, patch)
}

/// One byte each for the major, minor and patch version and the instruction set.
pub fn device_id() -> u32 {
    let [major, minor, patch] = version().map(|part| part as u8);
    let isa = match settings::get().target.isa {
        Isa::Portable => 0,
        Isa::Avx2 => 1,
        Isa::Avx512 => 2,
    };
    u32::from_be_bytes([major, minor, patch, isa])
}

pub fn device_name() -> String {
    format!("Scoria ({})", settings::get().target.isa.name())
}

/// Names this build, whose memory layouts other processes can share.
pub fn driver_uuid() -> [u8; vk::UUID_SIZE] {
    digest(&env!("SCORIA_BUILD")).to_le_bytes()
}

/// Names this build and instruction set, whose machine code other processes can share.
pub fn code_uuid() -> [u8; vk::UUID_SIZE] {
    digest(&(driver_uuid(), settings::get().target.isa)).to_le_bytes()
}

static LIVE_DEVICES: AtomicU64 = AtomicU64::new(0);

pub struct Device {
    pub physical: PhysicalDevice,
    pub api_version: u32,
    pub extensions: Vec<&'static str>,
    /// By family and index.
    pub queues: Vec<((u32, u32), vk::Queue)>,
    pub signals: Arc<Signals>,
    pub shaders: LiveShaders,
}

impl Device {
    pub fn new(physical: &PhysicalDevice, extensions: Vec<&'static str>) -> Self {
        LIVE_DEVICES.fetch_add(1, Ordering::Relaxed);
        Self {
            physical: physical.clone(),
            api_version: physical.api_version,
            extensions,
            queues: Vec::new(),
            signals: Arc::default(),
            shaders: LiveShaders::default(),
        }
    }
}

impl Drop for Device {
    fn drop(&mut self) {
        if LIVE_DEVICES.fetch_sub(1, Ordering::Relaxed) == 1 {
            crate::raster::release_memory();
        }
    }
}

pub struct PrivateDataSlot {
    /// Never reused, so that a new slot cannot see the values of a destroyed one.
    pub identity: u64,
}

impl PrivateDataSlot {
    pub fn unique() -> Self {
        static NEXT: AtomicU64 = AtomicU64::new(0);
        Self {
            identity: NEXT.fetch_add(1, Ordering::Relaxed),
        }
    }
}
