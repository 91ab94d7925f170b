//! The driver as its users see it: through the system's loader with the validation layer, and through plain `dlopen`.
//!
//! `VK_DRIVER_FILES` is ignored. To check a test's expectations on another driver, name its manifest in
//! `SCORIA_TEST_ICD`.
#![allow(
    clippy::undocumented_unsafe_blocks,
    reason = "the validation layer checks these Vulkan calls"
)]

mod harness;
#[path = "../support/mod.rs"]
mod support;
#[path = "../../benches/speed/workloads/mod.rs"]
#[allow(dead_code, reason = "the tests time nothing")]
mod workloads;

mod allocation;
mod bounds;
mod budget;
mod cache;
mod calls;
mod cli;
mod compute;
mod confined;
mod copies;
mod device;
mod diagnostics;
mod dlopen;
mod extensions;
mod glsl;
mod granularity;
mod guard_pages;
mod guest;
mod heavy_geometry;
mod lesser;
mod libraries;
mod loss;
mod memory_operands;
mod output;
mod passes;
mod precision;
mod profiles;
mod queues;
mod raster;
mod recording;
mod roadmap;
mod run;
mod same_bits;
mod sampling;
mod settings;
mod shaders;
mod shared_waits;
mod sharing;
mod sparse;
mod stages;
mod state;
mod variants;
mod wsi;
