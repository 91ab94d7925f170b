//! Surfaces and swapchains.
//!
//! It takes the program's windows and connections, and gives images to draw into, which it shows
//! when a queue gets to their present. It is the only layer that talks to a window system, whose
//! libraries are loaded when a program first names one of its windows.
//!
//! - `damage`: the parts of an image that have changed.
//! - `presenter`: what a swapchain needs of a window system.
//! - `x11`, `wayland`: one folder or file for each window system.
//! - `surface`: `VkSurfaceKHR`, and what can be presented to one.
//! - `swapchain`: `VkSwapchainKHR`: acquiring and presenting images.

mod damage;
mod presenter;
mod surface;
mod swapchain;
mod wayland;
mod x11;

pub use surface::{FORMATS, PRESENT_MODES, Surface};
pub use swapchain::{Present, Swapchain};
pub use wayland::WaylandWindow;
pub use x11::{X11Connection, X11Window};
