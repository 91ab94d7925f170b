//! Checks commands against their queue family: its capabilities, and its image transfer
//! granularity.

use std::fmt::Arguments;

use ash::prelude::VkResult;
use ash::vk::{self, QueueFlags};

use crate::messages::{self, Level};

/// For each axis, the names of an offset and of an extent along it.
const AXIS_NAMES: [(&str, &str); 3] = [("x", "width"), ("y", "height"), ("z", "depth")];

/// A box of texels that a transfer reads or writes.
#[derive(Clone, Copy)]
pub struct TransferBox {
    pub offset: [i32; 3],
    pub extent: [u32; 3],
    /// The size of the whole mip level.
    pub level_extent: [u32; 3],
    /// The size of a texel block.
    pub block_extent: [u32; 3],
}

impl TransferBox {
    /// The rule that the box breaks along one axis, if any. `granularity` is in blocks.
    fn violation(&self, axis: usize, granularity: u32) -> Option<String> {
        let (offset_name, extent_name) = AXIS_NAMES[axis];
        let offset = self.offset[axis].unsigned_abs();
        let extent = self.extent[axis];
        let size = self.level_extent[axis];
        let step = u64::from(granularity) * u64::from(self.block_extent[axis]);
        let reaches_edge = offset.checked_add(extent) == Some(size);

        if step == 0 {
            if offset != 0 || !reaches_edge {
                return Some(format!(
                    "only whole mip levels, whose {extent_name} is {size}, may be copied"
                ));
            }
        } else if u64::from(offset) % step != 0 {
            return Some(format!(
                "the {offset_name} offset must be a multiple of {step}"
            ));
        } else if u64::from(extent) % step != 0 && !reaches_edge {
            return Some(format!(
                "the {extent_name} must be a multiple of {step}, or end at the mip level's edge \
                 at {size}"
            ));
        }
        None
    }
}

/// Checks the commands of one command buffer. A violation is logged, and the command still runs.
#[derive(Clone)]
pub struct FamilyChecker {
    family_index: u32,
    family: vk::QueueFamilyProperties,
    /// Whether a violation fails the command buffer.
    strict: bool,
    /// The name of the command that is being recorded.
    command: &'static str,
    found_violation: bool,
}

impl FamilyChecker {
    pub fn new(family_index: u32, mut family: vk::QueueFamilyProperties, strict: bool) -> Self {
        // Graphics and compute imply transfer, which a family need not report.
        if family
            .queue_flags
            .intersects(QueueFlags::GRAPHICS | QueueFlags::COMPUTE)
        {
            family.queue_flags |= QueueFlags::TRANSFER;
        }
        Self {
            family_index,
            family,
            strict,
            command: "",
            found_violation: false,
        }
    }

    pub(super) fn reset(&mut self) {
        self.found_violation = false;
    }

    /// The result of `vkEndCommandBuffer`.
    pub(super) fn result(&self) -> VkResult<()> {
        if self.strict && self.found_violation {
            Err(vk::Result::ERROR_VALIDATION_FAILED_EXT)
        } else {
            Ok(())
        }
    }

    /// Starts a command that needs one of `capabilities`.
    #[inline]
    pub fn begin_command(&mut self, name: &'static str, capabilities: QueueFlags) {
        self.command = name;
        self.require("the command", capabilities);
    }

    /// Checks that the family has one of `capabilities`, unless there are none.
    #[inline]
    pub fn require(&mut self, subject: &str, capabilities: QueueFlags) {
        if !capabilities.is_empty() && !self.family.queue_flags.intersects(capabilities) {
            self.report_missing(subject, capabilities);
        }
    }

    /// The bits that a timestamp has.
    pub fn timestamp_mask(&mut self) -> u64 {
        let valid_bits = self.family.timestamp_valid_bits;
        if valid_bits == 0 {
            self.report(format_args!("the family's timestampValidBits is 0"));
            return u64::MAX;
        }
        u64::MAX >> (u64::BITS - valid_bits)
    }

    /// `role` tells which image of the command this is.
    pub fn check_granularity(&mut self, region_index: usize, role: &str, area: TransferBox) {
        let vk::Extent3D {
            width,
            height,
            depth,
        } = self.family.min_image_transfer_granularity;
        let granularity = [width, height, depth];
        let Some(rule) = (0..3).find_map(|axis| area.violation(axis, granularity[axis])) else {
            return;
        };
        let [x, y, z] = area.offset;
        let [w, h, d] = area.extent;
        self.report(format_args!(
            "region {region_index} of the {role} image, offset ({x},{y},{z}) extent ({w},{h},{d}), \
             breaks minImageTransferGranularity ({width},{height},{depth}): {rule}"
        ));
    }

    #[cold]
    fn report_missing(&mut self, subject: &str, capabilities: QueueFlags) {
        let present = if self.family.queue_flags.is_empty() {
            "none".into()
        } else {
            format!("{:?}", self.family.queue_flags)
        };
        self.report(format_args!(
            "{subject} needs one of the capabilities {capabilities:?}, and the family has {present}"
        ));
    }

    #[cold]
    fn report(&mut self, message: Arguments<'_>) {
        self.found_violation = true;
        let level = if self.strict {
            Level::Error
        } else {
            Level::Warn
        };
        let Self {
            command,
            family_index,
            ..
        } = self;
        messages::send(
            level,
            format_args!("{command} on queue family {family_index}: {message}"),
        );
    }
}
