//! What a back end makes: constants and code in one block, and the frames that the code expects.

use bytemuck::{Pod, Zeroable};

use crate::jit::ir::PARAMS;

/// What the frame pointer points to.
#[repr(C, align(64))]
pub struct Header {
    pub params: [*const u8; PARAMS],
    pub subgroup: usize,
    /// With barriers, each subgroup has a frame. They form a ring, and each says where its subgroup continues.
    pub next: *mut Header,
    pub resume: *const u8,
}

/// How generated code is called: with the first frame, and a number of subgroups that is not zero.
pub type Entry = unsafe extern "C" fn(*mut Header, u32);

#[repr(C)]
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
pub struct Layout {
    /// Where the code starts.
    pub entry: u32,
    /// The bytes of a frame below its header, and from there on. Both are multiples of 64.
    pub below: u32,
    pub above: u32,
    /// 0 or 1.
    pub has_barrier: u32,
}

pub struct Image {
    pub bytes: Vec<u8>,
    /// Where `bytes` holds addresses in this library. Nothing else in it depends on the process.
    pub statics: Vec<u32>,
    pub layout: Layout,
}

impl Image {
    /// An address that every static and function of this library keeps its distance to.
    fn anchor() -> usize {
        static ANCHOR: u8 = 0;
        std::ptr::from_ref(&ANCHOR).addr()
    }

    fn shift_statics(&mut self, distance: usize) -> Option<()> {
        for &offset in &self.statics {
            let address = self.bytes.get_mut(offset as usize..)?.first_chunk_mut()?;
            *address = usize::from_ne_bytes(*address)
                .wrapping_add(distance)
                .to_ne_bytes();
        }
        Some(())
    }

    pub fn save(mut self) -> Option<Vec<u8>> {
        self.shift_statics(Self::anchor().wrapping_neg())?;
        let count = (self.statics.len() as u32).to_ne_bytes();
        Some(
            [
                bytemuck::bytes_of(&self.layout),
                &count,
                bytemuck::cast_slice(&self.statics),
                &self.bytes,
            ]
            .concat(),
        )
    }

    pub fn load(saved: &[u8]) -> Option<Self> {
        let (layout, rest) = saved.split_at_checked(size_of::<Layout>())?;
        let (count, rest) = rest.split_first_chunk()?;
        let (statics, bytes) =
            rest.split_at_checked(u32::from_ne_bytes(*count) as usize * size_of::<u32>())?;
        let statics = statics
            .as_chunks()
            .0
            .iter()
            .copied()
            .map(u32::from_ne_bytes)
            .collect();
        let mut image = Self {
            bytes: bytes.to_vec(),
            statics,
            layout: bytemuck::pod_read_unaligned(layout),
        };
        image.shift_statics(Self::anchor())?;
        ((image.layout.entry as usize) < image.bytes.len()).then_some(image)
    }
}
