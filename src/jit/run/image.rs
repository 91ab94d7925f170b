//! What a back end makes: constants and code in one block, and the frames that the code expects.
//!
//! ```text
//! an image:   | constants | code |          a frame:   | spills | Header | scratch memory |
//!                         ^ entry                      |- below -|-------- above ---------|
//!                                                                ^ the frame pointer
//! ```

use std::ptr;

use bytemuck::{Pod, Zeroable};

use crate::jit::ir::PARAMS;

/// What the frame pointer points to.
#[repr(C, align(64))]
pub struct Header {
    pub params: [*const u8; PARAMS],
    pub subgroup: usize,
    /// With barriers, each subgroup has a frame, and the frames form a ring.
    pub next: *mut Header,
    /// Where this subgroup continues after the barrier at which it waits.
    pub resume: *const u8,
}

/// How generated code is called: with the first frame, and a number of subgroups that is not zero.
pub type Entry = unsafe extern "C" fn(*mut Header, u32);

#[repr(C)]
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
pub struct Layout {
    /// Where the constants end and the code starts.
    pub code_start: u32,
    /// Where the main function starts.
    pub entry: u32,
    /// The bytes of a frame below its header: a multiple of 64.
    pub below: u32,
    /// The bytes of a frame from its header on: a multiple of 64.
    pub above: u32,
    /// 0 or 1. It is a word so that the struct can be saved as plain bytes.
    pub has_barrier: u32,
}

pub struct Image {
    pub bytes: Vec<u8>,
    /// The relocations: where `bytes` holds addresses in this library. Nothing else in it depends on the process.
    pub statics: Vec<u32>,
    pub layout: Layout,
}

impl Image {
    /// The layout, the number of relocations, the relocations, and the bytes with each address made relative.
    pub fn save(mut self) -> Option<Vec<u8>> {
        self.relocate(library_anchor().wrapping_neg())?;
        let count = self.statics.len() as u32;
        let sections = [
            bytemuck::bytes_of(&self.layout),
            bytemuck::bytes_of(&count),
            bytemuck::cast_slice(&self.statics),
            &self.bytes,
        ];
        Some(sections.concat())
    }

    /// The inverse of [`Self::save`].
    pub fn load(saved: &[u8]) -> Option<Self> {
        let (layout, rest) = saved.split_at_checked(size_of::<Layout>())?;
        let (count, rest) = rest.split_first_chunk()?;
        let count = u32::from_ne_bytes(*count) as usize;
        let (statics, bytes) = rest.split_at_checked(count * size_of::<u32>())?;
        let mut image = Self {
            bytes: bytes.to_vec(),
            statics: bytemuck::pod_collect_to_vec(statics),
            layout: bytemuck::pod_read_unaligned(layout),
        };
        if image.layout.entry as usize >= image.bytes.len() {
            return None;
        }
        image.relocate(library_anchor())?;
        Some(image)
    }

    /// Adds `distance` to each address. It fails if a relocation lies outside the bytes.
    fn relocate(&mut self, distance: usize) -> Option<()> {
        for &offset in &self.statics {
            let bytes = self.bytes.get_mut(offset as usize..)?.first_chunk_mut()?;
            let address = usize::from_ne_bytes(*bytes);
            *bytes = address.wrapping_add(distance).to_ne_bytes();
        }
        Some(())
    }
}

/// An address to which every static and function of this library keeps its distance, wherever the library is loaded.
fn library_anchor() -> usize {
    static ANCHOR: u8 = 0;
    ptr::from_ref(&ANCHOR).addr()
}
