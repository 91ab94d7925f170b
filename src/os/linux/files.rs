//! Files and descriptors.

use std::ffi::{CStr, c_int};
use std::fs::File;
use std::io::{self, Write};
use std::mem::ManuallyDrop;
use std::os::fd::{AsFd, AsRawFd, BorrowedFd, FromRawFd, IntoRawFd};
use std::os::unix::fs::{FileExt, OpenOptionsExt};
use std::os::unix::net::UnixStream;
use std::time::Duration;

/// A file that lives in memory, for other processes to map.
pub fn memory_file(name: &CStr, bytes: u64) -> io::Result<File> {
    // SAFETY: the name is a C string.
    let descriptor = unsafe { libc::memfd_create(name.as_ptr(), libc::MFD_CLOEXEC) };
    if descriptor < 0 {
        return Err(io::Error::last_os_error());
    }
    // SAFETY: the descriptor is new, and has no other owner.
    let file = unsafe { File::from_raw_fd(descriptor) };
    file.set_len(bytes)?;
    Ok(file)
}

/// The file behind a program's descriptor. It stays open until it is taken out and dropped.
///
/// # Safety
/// The descriptor must be open, and nobody else may close it while the result lives.
pub unsafe fn import_file(descriptor: c_int) -> ManuallyDrop<File> {
    // SAFETY: the caller vouches for the descriptor.
    ManuallyDrop::new(unsafe { File::from_raw_fd(descriptor) })
}

/// Gives a file away, as a descriptor that the program must close.
pub fn export_file(file: File) -> c_int {
    file.into_raw_fd()
}

/// The descriptor of a file, for a window system to send.
pub fn borrow_descriptor(file: &File) -> BorrowedFd<'_> {
    file.as_fd()
}

/// Writes at an offset, and leaves the file's own position alone.
pub fn write_all_at(file: &File, bytes: &[u8], offset: u64) -> io::Result<()> {
    file.write_all_at(bytes, offset)
}

/// Whether a connection is a Unix socket, the only kind that can carry files.
pub fn is_local_socket(connection: &impl AsFd) -> bool {
    let socket = connection
        .as_fd()
        .try_clone_to_owned()
        .map(UnixStream::from);
    socket.is_ok_and(|socket| socket.local_addr().is_ok())
}

/// Says whether a read would return at once, after waiting for that no longer than `timeout`.
pub fn wait_until_readable(connection: &impl AsFd, timeout: Duration) -> bool {
    let mut request = libc::pollfd {
        fd: connection.as_fd().as_raw_fd(),
        events: libc::POLLIN,
        revents: 0,
    };
    // SAFETY: the pointer is to one `pollfd`.
    unsafe { libc::poll(&raw mut request, 1, timeout.as_millis() as c_int) > 0 }
}

/// Whether the other end of a socket has closed it. Nothing is read, and nothing waited for.
pub fn has_hung_up(connection: &impl AsFd) -> bool {
    // Errors and a full close are reported unasked.
    let mut request = libc::pollfd {
        fd: connection.as_fd().as_raw_fd(),
        events: libc::POLLRDHUP,
        revents: 0,
    };
    // SAFETY: the pointer is to one `pollfd`.
    unsafe { libc::poll(&raw mut request, 1, 0) > 0 }
}

/// Names generated code for `perf`, in `/tmp/perf-PID.map`.
pub fn append_to_perf_map(code: &[u8], name: &str) -> io::Result<()> {
    let path = format!("/tmp/perf-{}.map", std::process::id());
    // Anyone may write to that folder, so a link there is not followed.
    let mut map = File::options()
        .create(true)
        .append(true)
        .custom_flags(libc::O_NOFOLLOW)
        .open(path)?;
    let line = format!("{:x} {:x} {name}\n", code.as_ptr().addr(), code.len());
    map.write_all(line.as_bytes())
}
