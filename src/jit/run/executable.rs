//! Generated code in memory, ready to run.

use std::{io, mem, ptr};

use super::frames::{Frames, Line};
use super::image::{Entry, Header, Image, Layout};
use crate::jit::ir::PARAMS;
use crate::messages::report;
use crate::os::{self, CodePages};
use crate::settings;

/// An [`Image`] whose bytes are in executable pages.
pub struct Executable {
    pages: CodePages,
    statics: Vec<u32>,
    layout: Layout,
}

impl Executable {
    pub fn new(name: &str, image: Image) -> io::Result<Self> {
        let pages = CodePages::new(&image.bytes)?;
        if settings::get().perf_map
            && let Err(error) = os::append_to_perf_map(pages.bytes(), name)
        {
            report!(Warn, "cannot write the perf map: {error}");
        }
        Ok(Self {
            pages,
            statics: image.statics,
            layout: image.layout,
        })
    }

    /// The size of its constants and code, in bytes.
    pub fn length(&self) -> usize {
        self.pages.bytes().len()
    }

    pub fn image(&self) -> Image {
        Image {
            bytes: self.pages.bytes().to_vec(),
            statics: self.statics.clone(),
            layout: self.layout,
        }
    }

    /// # Safety
    /// Every access that the code makes through `params` must be valid.
    pub unsafe fn run(&self, params: [*const u8; PARAMS], subgroups: u32, frames: &mut Frames) {
        if subgroups == 0 {
            return;
        }
        let first_frame = self.set_up_frames(params, subgroups, frames);
        // SAFETY: the back end made an `Entry` there, for frames of this layout. The caller vouches for the rest.
        unsafe {
            let start = self.pages.bytes().as_ptr().add(self.layout.entry as usize);
            let entry = mem::transmute::<*const u8, Entry>(start);
            entry(first_frame, subgroups);
        }
    }

    /// Makes a ring of frames in `frames`, and gives the first one's header.
    #[inline]
    fn set_up_frames(
        &self,
        params: [*const u8; PARAMS],
        subgroups: u32,
        frames: &mut Frames,
    ) -> *mut Header {
        // Without barriers, the subgroups run one after another in the same frame.
        let count = if self.layout.has_barrier == 0 {
            1
        } else {
            subgroups as usize
        };
        let below = self.layout.below as usize;
        let frame_bytes = below + self.layout.above as usize;
        // With an odd number of lines each, the frames spread over all the sets of the cache.
        let frame_lines = frame_bytes.div_ceil(size_of::<Line>()) | 1;

        let memory = frames.lines(frame_lines * count).as_mut_ptr();
        let header_of = |subgroup: usize| {
            let frame = memory.wrapping_add(subgroup * frame_lines);
            frame.wrapping_byte_add(below).cast::<Header>()
        };
        for subgroup in 0..count {
            let next = if subgroup + 1 == count {
                0
            } else {
                subgroup + 1
            };
            let header = Header {
                params,
                subgroup,
                next: header_of(next),
                resume: ptr::null(),
            };
            // SAFETY: the header is one line of this subgroup's frame.
            unsafe { header_of(subgroup).write(header) };
        }
        header_of(0)
    }
}
