//! Generated code in memory, ready to run.
//!
//! Each routine has pages of its own. They are written once and then made executable, so they are never both, and
//! no other thread's code is disturbed.

use std::io::{self, Write};

use super::backend::{Entry, Header, Image, Layout};
use super::ir::PARAMS;
use super::routine::{Frames, Line};
use crate::messages::report;
use crate::settings;

pub struct Executable {
    start: *mut u8,
    length: usize,
    statics: Vec<u32>,
    layout: Layout,
}

// SAFETY: the pages never change once the value exists, and running them changes only the caller's frames.
unsafe impl Send for Executable {}
// SAFETY: as above.
unsafe impl Sync for Executable {}

impl Executable {
    pub fn new(
        name: &str,
        Image {
            bytes,
            statics,
            layout,
        }: Image,
    ) -> io::Result<Self> {
        let (length, flags) = (
            bytes.len(),
            libc::MAP_PRIVATE | libc::MAP_ANONYMOUS | libc::MAP_POPULATE,
        );
        // SAFETY: this asks for fresh pages, wherever there is room.
        let start = unsafe {
            libc::mmap(
                std::ptr::null_mut(),
                length,
                libc::PROT_READ | libc::PROT_WRITE,
                flags,
                -1,
                0,
            )
        };
        if start == libc::MAP_FAILED {
            return Err(io::Error::last_os_error());
        }
        let executable = Self {
            start: start.cast(),
            length,
            statics,
            layout,
        };
        // SAFETY: the pages are writable, long enough, and known to no one else.
        let status = unsafe {
            executable
                .start
                .copy_from_nonoverlapping(bytes.as_ptr(), length);
            libc::mprotect(start, length, libc::PROT_READ | libc::PROT_EXEC)
        };
        if status != 0 {
            return Err(io::Error::last_os_error());
        }
        if settings::get().perf_map {
            executable
                .name_for_perf(name)
                .unwrap_or_else(|error| report!(Warn, "cannot write the perf map: {error}"));
        }
        Ok(executable)
    }

    fn name_for_perf(&self, name: &str) -> io::Result<()> {
        use std::os::unix::fs::OpenOptionsExt;
        let path = format!("/tmp/perf-{}.map", std::process::id());
        let mut map = std::fs::File::options()
            .create(true)
            .append(true)
            .custom_flags(libc::O_NOFOLLOW)
            .open(path)?;
        map.write_all(format!("{:x} {:x} {name}\n", self.start.addr(), self.length).as_bytes())
    }

    pub fn length(&self) -> usize {
        self.length
    }

    pub fn image(&self) -> Image {
        // SAFETY: the pages are readable for as long as `self` lives.
        let bytes = unsafe { std::slice::from_raw_parts(self.start, self.length) };
        Image {
            bytes: bytes.to_vec(),
            statics: self.statics.clone(),
            layout: self.layout,
        }
    }

    /// # Safety
    /// Every access that the code makes through `params` must be valid.
    pub unsafe fn run(&self, params: [*const u8; PARAMS], subgroups: u32, frames: &mut Frames) {
        let Layout {
            entry,
            below,
            above,
            has_barrier,
        } = self.layout;
        let count = if has_barrier == 0 {
            subgroups.min(1)
        } else {
            subgroups
        } as usize;
        // With an odd number of lines each, the frames spread over all the sets of the cache.
        let lines = (below as usize + above as usize).div_ceil(size_of::<Line>()) | 1;
        let first = frames
            .lines(lines * count)
            .as_mut_ptr()
            .wrapping_byte_add(below as usize);
        let header = |subgroup: usize| first.wrapping_add(subgroup * lines).cast::<Header>();
        for subgroup in 0..count {
            let next = header(if subgroup + 1 == count {
                0
            } else {
                subgroup + 1
            });
            // SAFETY: the header is one line of this subgroup's frame.
            unsafe {
                header(subgroup).write(Header {
                    params,
                    subgroup,
                    next,
                    resume: std::ptr::null(),
                })
            };
        }
        if count > 0 {
            // SAFETY: the back end made an `Entry` there, for frames of this layout. The caller vouches for the rest.
            unsafe {
                std::mem::transmute::<*mut u8, Entry>(self.start.add(entry as usize))(
                    header(0),
                    subgroups,
                )
            };
        }
    }
}

impl Drop for Executable {
    fn drop(&mut self) {
        // SAFETY: the pages are this value's own, and nothing runs them without borrowing it.
        unsafe { libc::munmap(self.start.cast(), self.length) };
    }
}
