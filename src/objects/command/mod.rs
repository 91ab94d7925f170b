pub mod buffer;
pub mod execute;
pub mod family;
pub mod query;
pub mod queue;
pub mod recording;
pub mod render_pass;
pub mod transfer;
