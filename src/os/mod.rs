//! Every call to the operating system that the standard library does not make portable.
//!
//! Each system has a folder that gives the names below. Code above this folder never names `libc`, `std::os` or a
//! system's files, and a test checks that. Nothing here uses the rest of the driver.

#[cfg(target_os = "linux")]
mod linux;
#[cfg(target_os = "linux")]
use linux as system;

pub use system::clock::monotonic_nanoseconds;
pub use system::code::CodePages;
pub use system::files::{
    append_to_perf_map, borrow_descriptor, export_file, has_hung_up, import_file, is_local_socket,
    memory_file, wait_until_readable, write_all_at,
};
pub use system::fork_safe::ForkSafeMutex;
pub use system::futex;
pub use system::mapping::{
    MAPPING_LIMIT_NAME, Mapping, PAGE_BYTES, absent_pages, count_mappings, mapping_limit,
};
pub use system::memory_limit::{ALLOCATOR_SPACE_PER_THREAD, memory_limit, memory_room};
pub use system::threads;
pub use system::watcher::tell_watcher;
