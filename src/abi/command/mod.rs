pub mod bind;
pub mod buffer;
pub mod draw;
pub mod query;
pub mod render_pass;
pub mod state;
pub mod transfer;
pub mod transform_feedback;
