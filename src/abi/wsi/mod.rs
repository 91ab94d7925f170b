//! The entry points of surfaces and swapchains.
//!
//! They take the application's windows and connections, and give them to [`crate::wsi`], which
//! alone talks to the window system.
//!
//! - `surface`: creating surfaces, and what a physical device says about them.
//! - `swapchain`: creating swapchains, acquiring and presenting.

pub mod surface;
pub mod swapchain;
