//! Where the texels of one mip level lie in memory.

use std::ops::Range;

use ash::vk;

use super::description::Format;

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
    /// Texels as a buffer copy lays them out. `spacing` is the row length and the image height, in texels;
    /// zero means that of `extent`.
    pub fn packed(address: u64, format: vk::Format, extent: [u32; 3], spacing: [u32; 2]) -> Self {
        let description = Format::of(format);
        let block_bytes = description.block_bytes;
        let [block_width, block_height] = description.block_extent;
        let [width, height, layers] = extent;
        let [row_length, image_height] = spacing;
        let columns = row_length.max(width).div_ceil(block_width);
        let rows = image_height.max(height).div_ceil(block_height);
        let row_pitch = columns.saturating_mul(block_bytes);
        let layer_pitch = u64::from(row_pitch) * u64::from(rows);
        Self {
            address,
            format,
            width,
            height,
            layers,
            samples: 1,
            block_bytes,
            row_pitch,
            sample_pitch: layer_pitch,
            layer_pitch,
        }
    }

    /// The width and height in blocks.
    pub fn blocks(&self) -> [u32; 2] {
        let [block_width, block_height] = Format::of(self.format).block_extent;
        [
            self.width.div_ceil(block_width),
            self.height.div_ceil(block_height),
        ]
    }

    /// The bytes from the first block to the end of the last.
    pub fn span(&self) -> u64 {
        let [columns, rows] = self.blocks();
        if columns == 0 || rows == 0 || self.layers == 0 {
            return 0;
        }
        self.block_offset(columns, rows - 1, self.layers - 1, self.samples - 1)
    }

    /// Those of these layers or slices that exist.
    pub fn slices(self, layers: Range<u32>) -> Self {
        let first = layers.start.min(self.layers);
        let address = self.address + u64::from(first) * self.layer_pitch;
        Self {
            address,
            layers: layers.end.clamp(first, self.layers) - first,
            ..self
        }
    }

    /// The part of a rectangle that exists. It is given in texels, and starts at a block's corner.
    pub fn crop(self, [x, y]: [u32; 2], [width, height]: [u32; 2]) -> Self {
        let x = x.min(self.width);
        let y = y.min(self.height);
        let [block_width, block_height] = Format::of(self.format).block_extent;
        Self {
            address: self.address + self.block_offset(x / block_width, y / block_height, 0, 0),
            width: width.min(self.width - x),
            height: height.min(self.height - y),
            ..self
        }
    }

    /// The same blocks, read in another format. A format with another block size leaves it as it is.
    pub fn viewed_as(self, format: vk::Format) -> Self {
        let new = Format::of(format);
        if new.block_bytes != self.block_bytes {
            self
        } else if new.block_extent == Format::of(self.format).block_extent {
            Self { format, ..self }
        } else {
            let [columns, rows] = self.blocks();
            let [block_width, block_height] = new.block_extent;
            Self {
                format,
                width: columns * block_width,
                height: rows * block_height,
                ..self
            }
        }
    }

    /// The address of a texel block. `x` and `y` count blocks.
    pub fn block(&self, x: u32, y: u32, layer: u32, sample: u32) -> *mut u8 {
        let address = self.address + self.block_offset(x, y, layer, sample);
        std::ptr::with_exposed_provenance_mut(address as usize)
    }

    #[inline]
    fn block_offset(&self, x: u32, y: u32, layer: u32, sample: u32) -> u64 {
        u64::from(layer) * self.layer_pitch
            + u64::from(sample) * self.sample_pitch
            + u64::from(y) * u64::from(self.row_pitch)
            + u64::from(x) * u64::from(self.block_bytes)
    }
}
