//! The instance, the physical device and logical devices.
//!
//! It takes the version and the extensions that the application enables, and gives the state that
//! all of a device's objects share. It reads the settings, calls the application's debug
//! messengers, and tells `scoria run` of each device.
//!
//! - `instance`: `VkInstance`, and its debug messengers.
//! - `physical`: `VkPhysicalDevice`.
//! - `logical`: `VkDevice`.
//! - `private_data`: values that the application attaches to objects.

mod instance;
mod logical;
mod physical;
mod private_data;

pub use instance::{Instance, Messenger};
pub use logical::{Device, DeviceQueue};
pub use physical::PhysicalDevice;
pub use private_data::{PrivateData, PrivateDataSlot};
