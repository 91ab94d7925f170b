//! Linux, through `libc`, `/proc` and `/sys`.

pub mod clock;
pub mod code;
pub mod files;
pub mod fork_safe;
pub mod futex;
pub mod mapping;
pub mod memory_limit;
pub mod threads;
pub mod watcher;
