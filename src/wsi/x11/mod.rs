//! X11 windows, over the program's own xcb or Xlib connection.
//!
//! Every request is a checked one, and the driver's events have a queue of their own, so nothing
//! of the driver's reaches the program's event loop.
//!
//! - `connection`: the program's connection, and what its server can do.
//! - `libxcb`: reading replies and events without waiting, which `x11rb` does not offer.
//! - `visual`: how a window's pixels are laid out, and converting to that.
//! - `window`: asking the server about a window.
//! - `watcher`: what has become of a swapchain's window, as far as the server has said.
//! - `presenter`: sending images to a window.

mod connection;
mod libxcb;
mod presenter;
mod visual;
mod watcher;
mod window;

pub use connection::X11Connection;
pub(super) use presenter::X11Presenter;
pub use window::X11Window;
