pub mod counter;
pub mod device_sync;
