//! What the device reports of itself.
//!
//! It takes the settings, the format table and the limits of the lower layers, and gives the
//! answers to physical-device queries. It holds no state, and reads one file: the device profile.
//!
//! - `identity`: names, versions and UUIDs.
//! - `features`: the table of extensions and features.
//! - `requirements`: which version or extension each part of the API needs.
//! - `exposure`: the version and the extensions that are shown, and all that follows from them.
//! - `limits`: `VkPhysicalDeviceLimits`, and the limits that other code shares.
//! - `formats`: the features of each format, and which images can be created.
//! - `profile`: the queue families.
//! - `manual_tests`: writes `docs/features.md` from the tables.

pub mod exposure;
pub mod features;
pub mod formats;
pub mod identity;
pub mod limits;
#[cfg(test)]
mod manual_tests;
pub mod profile;
mod requirements;
