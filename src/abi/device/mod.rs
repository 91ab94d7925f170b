//! The entry points of instances, physical devices and devices.
//!
//! They take create infos and queries, and answer from `objects::capabilities` and
//! `objects::device`. They write only to a command's outputs.
//!
//! - `exposed`: filling only those structures of a chain that the device has.
//! - `extensions`: listing and enabling extensions and layers.
//! - `features`: reporting and checking features.
//! - `messenger`: debug messengers.
//! - `instance`: creating an instance, and finding its physical device.
//! - `physical`: queue families, memory heaps, tools and clocks.
//! - `properties`: `VkPhysicalDeviceProperties` and its chain.
//! - `formats`: what formats can do.
//! - `external`: which handles can be imported and exported.
//! - `logical`: creating a device and its queues, and private data.

mod exposed;
pub mod extensions;
pub mod external;
pub mod features;
pub mod formats;
pub mod instance;
pub mod logical;
pub mod messenger;
pub mod physical;
pub mod properties;
