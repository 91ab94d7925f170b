//! The driver as its users see it: through the system's loader with the validation layer, and through plain `dlopen`.
//!
//! `VK_DRIVER_FILES` is ignored. To check a test's expectations on another driver, name its manifest in
//! `SCORIA_TEST_ICD`.
#![allow(clippy::undocumented_unsafe_blocks, reason = "the validation layer checks these Vulkan calls")]

#[path = "../../src/bin/scoria/client/mod.rs"]
mod client;
mod harness;
#[path = "../support/mod.rs"]
mod support;

mod compute;
mod raster;
mod shaders;
