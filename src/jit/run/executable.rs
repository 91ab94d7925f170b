//! Generated code in memory, ready to run.

use std::io;

use super::frames::{Frames, Line};
use super::image::{Entry, Header, Image, Layout};
use crate::jit::ir::PARAMS;
use crate::messages::report;
use crate::os::{self, CodePages};
use crate::settings;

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
                std::mem::transmute::<*const u8, Entry>(
                    self.pages.bytes().as_ptr().add(entry as usize),
                )(header(0), subgroups)
            };
        }
    }
}
