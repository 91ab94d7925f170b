//! The names, versions and UUIDs that identify the driver and its device.

use ash::vk;

use crate::cpu::Isa;
use crate::settings;
use crate::shader::variants::digest;

/// In the range that Khronos keeps for vendors without a PCI ID, and given to none of them.
pub const VENDOR_ID: u32 = 0x10000;

/// The crate's major, minor and patch version.
fn version() -> [u32; 3] {
    let parts = [
        env!("CARGO_PKG_VERSION_MAJOR"),
        env!("CARGO_PKG_VERSION_MINOR"),
        env!("CARGO_PKG_VERSION_PATCH"),
    ];
    parts.map(|part| part.parse().unwrap_or(0))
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

pub fn device_uuid() -> [u8; vk::UUID_SIZE] {
    digest(&device_name()).to_le_bytes()
}

/// Names this build, whose memory layouts other processes can share.
pub fn driver_uuid() -> [u8; vk::UUID_SIZE] {
    digest(&env!("SCORIA_BUILD")).to_le_bytes()
}

/// Names this build and instruction set, whose machine code other processes can share.
pub fn pipeline_cache_uuid() -> [u8; vk::UUID_SIZE] {
    digest(&(driver_uuid(), settings::get().target.isa)).to_le_bytes()
}
