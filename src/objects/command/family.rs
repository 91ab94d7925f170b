//! Checks commands against their queue family: its capabilities, and its image transfer granularity.

use std::fmt::Arguments;

use ash::prelude::VkResult;
use ash::vk::{self, QueueFlags};

use crate::messages::{self, Level};

/// A box of texels that a transfer reads or writes.
#[derive(Clone, Copy)]
pub struct TransferBox {
    pub offset: [i32; 3],
    pub extent: [u32; 3],
    /// The size of the whole mip level.
    pub level: [u32; 3],
    /// The size of a texel block.
    pub block: [u32; 3],
}

/// A broken rule is logged, and the command still runs.
#[derive(Clone)]
pub struct FamilyRules {
    index: u32,
    family: vk::QueueFamilyProperties,
    strict: bool,
    /// The command that is being recorded.
    command: &'static str,
    broken: bool,
}

impl FamilyRules {
    pub fn new(index: u32, mut family: vk::QueueFamilyProperties, strict: bool) -> Self {
        // Graphics and compute imply transfer, which a family need not report.
        if family
            .queue_flags
            .intersects(QueueFlags::GRAPHICS | QueueFlags::COMPUTE)
        {
            family.queue_flags |= QueueFlags::TRANSFER;
        }
        Self {
            index,
            family,
            strict,
            command: "",
            broken: false,
        }
    }

    pub fn reset(&mut self) {
        self.broken = false;
    }

    /// The result of `vkEndCommandBuffer`.
    pub fn verdict(&self) -> VkResult<()> {
        if self.strict && self.broken {
            Err(vk::Result::ERROR_VALIDATION_FAILED_EXT)
        } else {
            Ok(())
        }
    }

    #[cold]
    fn report(&mut self, message: Arguments<'_>) {
        self.broken = true;
        let level = if self.strict {
            Level::Error
        } else {
            Level::Warn
        };
        messages::send(
            level,
            format_args!("{} on queue family {}: {message}", self.command, self.index),
        );
    }

    /// Starts a command that needs one of `queues`.
    #[inline]
    pub fn enter(&mut self, command: &'static str, queues: QueueFlags) {
        self.command = command;
        self.require("the command", queues);
    }

    #[inline]
    pub fn require(&mut self, what: &str, queues: QueueFlags) {
        let has = self.family.queue_flags;
        if !queues.is_empty() && !has.intersects(queues) {
            let has = if has.is_empty() {
                "none".into()
            } else {
                format!("{has:?}")
            };
            self.report(format_args!(
                "{what} needs one of the capabilities {queues:?}, and the family has {has}"
            ));
        }
    }

    /// The bits that a timestamp has.
    pub fn timestamp_mask(&mut self) -> u64 {
        let bits = self.family.timestamp_valid_bits;
        if bits == 0 {
            self.report(format_args!("the family's timestampValidBits is 0"));
        }
        u64::MAX.checked_shr(64 - bits).unwrap_or(u64::MAX)
    }

    /// `side` tells which image of the command this is.
    pub fn check_granularity(&mut self, region: usize, side: &str, area: TransferBox) {
        let vk::Extent3D {
            width,
            height,
            depth,
        } = self.family.min_image_transfer_granularity;
        if let Some(rule) = broken_rule([width, height, depth], area) {
            let ([x, y, z], [w, h, d]) = (area.offset, area.extent);
            self.report(format_args!(
                "region {region} of the {side} image, offset ({x},{y},{z}) extent ({w},{h},{d}), breaks \
                 minImageTransferGranularity ({width},{height},{depth}): {rule}"
            ));
        }
    }
}

fn broken_rule(granularity: [u32; 3], area: TransferBox) -> Option<String> {
    (0..3).find_map(|axis| {
        let (offset, extent, size) = (area.offset[axis].unsigned_abs(), area.extent[axis], area.level[axis]);
        let (place, length) = [("x", "width"), ("y", "height"), ("z", "depth")][axis];
        let step = u64::from(granularity[axis]) * u64::from(area.block[axis]);
        // A copy from an uncompressed image counts whole blocks, and so may overhang the edge.
        let reaches_edge = offset.saturating_add(extent) >= size;
        if step == 0 {
            (offset != 0 || !reaches_edge)
                .then(|| format!("only whole mip levels, whose {length} is {size}, may be copied"))
        } else if u64::from(offset) % step != 0 {
            Some(format!("the {place} offset must be a multiple of {step}"))
        } else {
            (u64::from(extent) % step != 0 && !reaches_edge)
                .then(|| format!("the {length} must be a multiple of {step}, or end at the mip level's edge at {size}"))
        }
    })
}
