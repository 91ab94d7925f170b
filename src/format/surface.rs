//! Where the texels of one mip level lie in memory.

use ash::vk;

/// One aspect or plane of one mip level, over a range of layers or depth slices.
///
/// Rows are linear, and each sample of a multisampled image is a whole picture of its own. Depth and stencil
/// are separate planes, so `format` is never a combined or multi-planar one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Surface {
    pub address: u64,
    pub format: vk::Format,
    /// In texels.
    pub width: u32,
    pub height: u32,
    /// Array layers or depth slices.
    pub layers: u32,
    pub samples: u32,
    /// The bytes of one texel, or one block of a compressed format.
    pub block_bytes: u32,
    pub row_pitch: u32,
    pub sample_pitch: u64,
    pub layer_pitch: u64,
}

impl Surface {
    /// The address of a texel block. `x` and `y` count blocks.
    pub fn block(&self, x: u32, y: u32, layer: u32, sample: u32) -> *mut u8 {
        let within = u64::from(x) * u64::from(self.block_bytes) + u64::from(y) * u64::from(self.row_pitch);
        let picture = u64::from(layer) * self.layer_pitch + u64::from(sample) * self.sample_pitch;
        std::ptr::with_exposed_provenance_mut((self.address + picture + within) as usize)
    }
}
