//! One table that describes every format.

mod surface;

pub use surface::Surface;
