//! The physical device. Each instance has one of its own.

use ash::prelude::VkResult;
use ash::vk::{self, QueueFlags};

use crate::messages::{self, Level, report};
use crate::objects::capabilities::features::Feature;
use crate::objects::capabilities::{exposure, profile};
use crate::objects::memory::Heap;
use crate::os::threads;
use crate::settings;

#[derive(Clone)]
pub struct PhysicalDevice {
    /// The version that the instance was created for, or the device's if that is lower.
    pub api_version: u32,
    pub instance_extensions: Vec<&'static str>,
    pub families: Vec<vk::QueueFamilyProperties>,
    /// Whether a command that breaks its queue family's rules fails its command buffer.
    pub(super) strict: bool,
    pub heap: Heap,
}

impl PhysicalDevice {
    pub fn new(api_version: u32, instance_extensions: Vec<&'static str>) -> VkResult<Self> {
        // The first use of the settings also starts the log.
        let settings = settings::get();
        threads::claim_cores();
        let isa = settings.target.isa.name();
        report!(
            Info,
            "instruction set: {isa}, threads: {}",
            settings.threads()
        );
        let exposure = exposure::get();
        if !exposure.hidden().is_empty() {
            report!(Info, "hidden extensions: {:?}", exposure.hidden());
        }
        let families = match profile::queue_families() {
            Ok(families) => families,
            Err(error) => {
                messages::announce(Level::Error, format_args!("{error}"));
                return Err(vk::Result::ERROR_INITIALIZATION_FAILED);
            }
        };
        Ok(Self {
            api_version: api_version.min(exposure.api_version()),
            instance_extensions,
            families,
            strict: settings::flag("SCORIA_STRICT"),
            heap: Heap::new(),
        })
    }

    /// Whether a feature is on offer through one of its structures.
    pub fn supports(&self, feature: &Feature, structure: vk::StructureType) -> bool {
        // A profile without a sparse queue family takes the sparse features away.
        if feature.is_sparse() && !self.has_sparse_family() {
            return false;
        }
        let exposure = exposure::get();
        feature.supported && exposure.has_structure(structure) && exposure.allows_feature(feature)
    }

    fn has_sparse_family(&self) -> bool {
        let mut families = self.families.iter();
        families.any(|family| family.queue_flags.contains(QueueFlags::SPARSE_BINDING))
    }

    /// Whether the family exists, and has at least `count` queues.
    pub fn has_queues(&self, family_index: u32, count: u32) -> bool {
        let family = self.families.get(family_index as usize);
        family.is_some_and(|family| count <= family.queue_count)
    }

    /// Whether every family with graphics or compute has timestamps.
    pub fn has_timestamps_on_graphics_and_compute(&self) -> bool {
        let runs_shaders = QueueFlags::GRAPHICS | QueueFlags::COMPUTE;
        self.families
            .iter()
            .filter(|family| family.queue_flags.intersects(runs_shaders))
            .all(|family| family.timestamp_valid_bits != 0)
    }
}
