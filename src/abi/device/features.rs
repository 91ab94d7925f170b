//! Reporting features, and checking those that a device is asked for.

use std::ffi::c_void;
use std::ptr;

use ash::prelude::VkResult;
use ash::vk;

use crate::abi::boundary::adapter::Out;
use crate::abi::boundary::guest;
use crate::messages::report;
use crate::objects::capabilities::features::{self, Feature};
use crate::objects::device::PhysicalDevice;

/// A feature's place in a chain.
struct Member {
    feature: &'static Feature,
    structure: vk::StructureType,
    address: *mut vk::Bool32,
}

fn members(chain: *const c_void) -> impl Iterator<Item = Member> {
    guest::links(chain).flat_map(|link| {
        features::all().filter_map(move |feature| {
            let offset = feature.offset_in(link.structure_type)?;
            Some(Member {
                feature,
                structure: link.structure_type,
                address: link.address.wrapping_byte_add(offset).cast(),
            })
        })
    })
}

pub fn get(physical: &PhysicalDevice, out: Out<vk::PhysicalDeviceFeatures>) {
    let mut chain = vk::PhysicalDeviceFeatures2::default();
    get2(physical, &raw mut chain);
    out.write(chain.features);
}

pub fn get2(physical: &PhysicalDevice, chain: *mut vk::PhysicalDeviceFeatures2) {
    for Member {
        feature,
        structure,
        address,
    } in members(chain.cast())
    {
        guest::write(address, physical.supports(feature, structure).into());
    }
}

/// Fails if the create info enables a feature that the device lacks.
pub(super) fn check(physical: &PhysicalDevice, info: &vk::DeviceCreateInfo) -> VkResult<()> {
    // Puts `pEnabledFeatures` at the head of the chain, so that one walk sees all.
    let chain = vk::PhysicalDeviceFeatures2 {
        p_next: info.p_next.cast_mut(),
        features: guest::optional(info.p_enabled_features)
            .copied()
            .unwrap_or_default(),
        ..Default::default()
    };
    for Member {
        feature,
        structure,
        address,
    } in members(ptr::from_ref(&chain).cast())
    {
        let is_requested = guest::optional(address) != Some(&vk::FALSE);
        if is_requested && !physical.supports(feature, structure) {
            report!(Info, "the feature {} is not supported", feature.name());
            return Err(vk::Result::ERROR_FEATURE_NOT_PRESENT);
        }
    }
    Ok(())
}
