//! Says so when the command of `scoria run` ends without having created a Scoria device.
//!
//! `scoria run` becomes the command, and no parent could pass on every signal as faithfully. So the watcher is a
//! process on the side: in a session of its own, which signals for the command's group do not reach, and no child of
//! the command, which might wait for it. It sleeps until the command ends, and then looks for word from a driver.
//! `os/linux/watcher.rs` is the driver's end.

use std::ffi::{CString, OsStr, OsString, c_int};
use std::fs::{self, File};
use std::hash::{BuildHasher, RandomState};
use std::io::{self, Read, Write};
use std::os::fd::{AsRawFd, FromRawFd, OwnedFd, RawFd};
use std::os::linux::net::SocketAddrExt;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::OpenOptionsExt;
use std::os::unix::net::{SocketAddr, UnixDatagram};
use std::path::{Path, PathBuf};
use std::{env, process};

/// The pipes of all the watchers above a process, since one `scoria run` may start another.
pub const VARIABLE: &str = "SCORIA_RUN_WATCHERS";

/// Where drivers leave word. Either way may be closed to this process, or to theirs.
struct Mailbox {
    path: PathBuf,
    pipe: Option<File>,
    socket: Option<UnixDatagram>,
}

impl Mailbox {
    fn open(path: PathBuf) -> io::Result<Self> {
        let (pipe, socket) = match (create_pipe(&path), bind_socket(&path)) {
            (Err(error), Err(_)) => return Err(error),
            (pipe, socket) => (pipe.ok(), socket.ok()),
        };
        Ok(Self { path, pipe, socket })
    }

    fn descriptors(&self) -> impl Iterator<Item = RawFd> {
        let pipe = self.pipe.iter().map(File::as_raw_fd);
        pipe.chain(self.socket.iter().map(UnixDatagram::as_raw_fd))
    }

    fn leave_word(&self) -> io::Result<()> {
        if let Some(mut pipe) = self.pipe.as_ref() {
            pipe.write_all(&[1])?;
        } else if let Some(socket) = &self.socket {
            socket.send_to_addr(&[1], &socket.local_addr()?)?;
        }
        Ok(())
    }

    fn has_word(&self) -> bool {
        let is_in_pipe = |mut pipe: &File| pipe.read(&mut [0]).is_ok();
        let is_in_socket = |socket: &UnixDatagram| socket.recv(&mut [0]).is_ok();
        self.pipe.as_ref().is_some_and(is_in_pipe) || self.socket.as_ref().is_some_and(is_in_socket)
    }

    fn remove_pipe(&self) {
        if self.pipe.is_some() {
            // The command may have cleared the folder.
            let _ = fs::remove_file(&self.path);
        }
    }
}

fn create_pipe(path: &Path) -> io::Result<File> {
    let name = CString::new(path.as_os_str().as_bytes())?;
    // SAFETY: the name is a C string.
    check(unsafe { libc::mkfifo(name.as_ptr(), 0o600) })?;
    // With a writer of its own, an empty pipe does not read as ended.
    File::options()
        .read(true)
        .write(true)
        .custom_flags(libc::O_NONBLOCK)
        .open(path)
}

fn bind_socket(pipe: &Path) -> io::Result<UnixDatagram> {
    let name = pipe.file_name().unwrap_or_default();
    let socket = UnixDatagram::bind_addr(&SocketAddr::from_abstract_name(name.as_bytes())?)?;
    socket.set_nonblocking(true)?;
    Ok(socket)
}

/// The watcher, as `scoria run` sees it. Its descriptors all close on `exec`.
pub struct Watcher {
    mailbox: Mailbox,
    /// The value of [`VARIABLE`] for the command.
    pub addresses: OsString,
}

impl Watcher {
    /// Starts to watch this process, which must have one thread.
    pub fn start(program: &OsStr) -> io::Result<Self> {
        if adopts_orphans() {
            return Err(io::ErrorKind::Unsupported.into());
        }
        // Containers that share a folder or a network may repeat process IDs.
        let unique = RandomState::new().hash_one(process::id());
        let path = std::path::absolute(env::temp_dir().join(format!("scoria-run-{unique:016x}")))?;
        let mut paths = vec![path.clone()];
        if let Some(outer) = env::var_os(VARIABLE) {
            paths.extend(env::split_paths(&outer));
        }
        let addresses = env::join_paths(paths).map_err(io::Error::other)?;

        let command = open_own_process()?;
        let mailbox = Mailbox::open(path)?;
        detach(|| watch(&command, &mailbox, program)).inspect_err(|_| mailbox.remove_pipe())?;
        Ok(Self { mailbox, addresses })
    }

    /// Keeps the watcher silent.
    pub fn dismiss(self) {
        // At worst, the notice follows an error that says more.
        let _ = self.mailbox.leave_word();
    }
}

/// Such a process, as a container's first is, would get the watcher for a child after all.
fn adopts_orphans() -> bool {
    let mut is_subreaper: c_int = 0;
    // SAFETY: the call writes one integer.
    unsafe { libc::prctl(libc::PR_GET_CHILD_SUBREAPER, &raw mut is_subreaper) };
    process::id() == 1 || is_subreaper != 0
}

/// A descriptor that becomes readable when this process ends, whatever program it has become.
fn open_own_process() -> io::Result<OwnedFd> {
    // SAFETY: the call takes no pointer.
    let descriptor =
        check(unsafe { libc::syscall(libc::SYS_pidfd_open, process::id(), 0) } as c_int)?;
    // SAFETY: the descriptor is new, and has no other owner.
    Ok(unsafe { OwnedFd::from_raw_fd(descriptor) })
}

/// Runs `work` in an orphaned copy of this process, in a new session.
fn detach(work: impl FnOnce()) -> io::Result<()> {
    let mut status = 0;
    // SAFETY: the process has one thread, so its copies may run any code. They never return.
    unsafe {
        let child = check(libc::fork())?;
        if child == 0 {
            libc::setsid();
            let orphan = libc::fork();
            if orphan == 0 {
                work();
            }
            libc::_exit(c_int::from(orphan < 0));
        }
        libc::waitpid(child, &raw mut status, 0);
    }
    if status != 0 {
        return Err(io::Error::other("cannot fork"));
    }
    Ok(())
}

fn watch(command: &OwnedFd, mailbox: &Mailbox, program: &OsStr) {
    let mut needed = vec![libc::STDERR_FILENO, command.as_raw_fd()];
    needed.extend(mailbox.descriptors());
    close_all_but(&needed);

    let has_ended = wait_until_readable(command).is_ok();
    mailbox.remove_pipe();
    if has_ended && !mailbox.has_word() {
        let notice = format!(
            "scoria: {} ended without creating a Scoria device. If it uses wgpu, try `scoria run --wgpu`; \
             for other programs, see \"What some programs need\" in Scoria's docs/clients.md.\n",
            program.display()
        );
        // There may be no reader left.
        let _ = io::stderr().write_all(notice.as_bytes());
    }
}

/// A pipe or a lock must be released when the command closes it, and not when it ends.
fn close_all_but(needed: &[RawFd]) {
    let mut open = vec![libc::STDIN_FILENO, libc::STDOUT_FILENO];
    if let Ok(entries) = fs::read_dir("/proc/self/fd") {
        let number = |entry: fs::DirEntry| entry.file_name().to_str()?.parse().ok();
        open = entries.flatten().filter_map(number).collect();
    }
    for descriptor in open {
        if !needed.contains(&descriptor) {
            // SAFETY: the watcher uses only the needed ones, and exits without dropping anything.
            unsafe { libc::close(descriptor) };
        }
    }
}

fn wait_until_readable(descriptor: &OwnedFd) -> io::Result<()> {
    const NO_TIMEOUT: c_int = -1;
    let mut request = libc::pollfd {
        fd: descriptor.as_raw_fd(),
        events: libc::POLLIN,
        revents: 0,
    };
    loop {
        // SAFETY: the pointer is to one `pollfd`.
        match check(unsafe { libc::poll(&raw mut request, 1, NO_TIMEOUT) }) {
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            result => return result.map(drop),
        }
    }
}

fn check(result: c_int) -> io::Result<c_int> {
    if result < 0 {
        return Err(io::Error::last_os_error());
    }
    Ok(result)
}
