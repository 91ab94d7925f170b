//! Word to a watcher of `scoria run`, which may be outside this process's sandbox.
//!
//! A watcher has a named pipe, which crosses network namespaces and read-only mounts. It also has
//! an abstract socket with the pipe's file name, which needs no file system. Neither is an
//! inherited descriptor, whose number the program could have given to a file of its own.

use std::fs::File;
use std::io::{self, Write};
use std::os::linux::net::SocketAddrExt;
use std::os::unix::fs::{FileTypeExt, OpenOptionsExt};
use std::os::unix::net::{SocketAddr, UnixDatagram};
use std::path::Path;

/// Sends one byte, and never blocks.
pub fn tell_watcher(pipe: &Path) -> io::Result<()> {
    // The pipe goes first, since a sandbox is more likely to forbid sockets than `open`.
    write_to_pipe(pipe).or_else(|_| send_to_socket(pipe))
}

fn write_to_pipe(path: &Path) -> io::Result<()> {
    // With a reader of its own, the write cannot raise `SIGPIPE`.
    let mut pipe = File::options()
        .read(true)
        .write(true)
        .custom_flags(libc::O_NONBLOCK | libc::O_NOFOLLOW | libc::O_NOCTTY)
        .open(path)?;
    if !pipe.metadata()?.file_type().is_fifo() {
        return Err(io::ErrorKind::InvalidInput.into());
    }
    pipe.write_all(&[1])
}

fn send_to_socket(pipe: &Path) -> io::Result<()> {
    let name = pipe.file_name().ok_or(io::ErrorKind::InvalidInput)?;
    let address = SocketAddr::from_abstract_name(name.as_encoded_bytes())?;
    let socket = UnixDatagram::unbound()?;
    socket.set_nonblocking(true)?;
    socket.send_to_addr(&[1], &address).map(drop)
}
