//! How a window's pixels are laid out, and converting those of the surface formats to that.
//!
//! Every window takes the same formats, as `VK_GOOGLE_surfaceless_query` promises. Those of 24 and
//! 32 bits nearly always have the same layout as well, and need no conversion.

use std::array;

use x11rb::protocol::xproto::{ImageOrder, Setup, VisualClass, Visualid};

use crate::wsi::presenter::PIXEL_BYTES;

const CHANNELS: usize = PIXEL_BYTES as usize;
/// Where blue, green and red lie in the surface formats.
const SURFACE_MASKS: [u32; 3] = [0x00_00FF, 0x00_FF00, 0xFF_0000];

pub struct Visual {
    pub depth: u8,
    /// Of blue, green, red and alpha, which is their order in the surface formats.
    masks: [u32; CHANNELS],
    /// 2 or 4.
    pixel_bytes: usize,
    /// What the length of a row is rounded up to, in bytes.
    row_alignment: usize,
    is_little_endian: bool,
}

impl Visual {
    /// `None` unless its pixels are of two or four bytes, with a field for each channel.
    pub fn find(setup: &Setup, id: Visualid) -> Option<Self> {
        let mut depths = setup.roots.iter().flat_map(|screen| &screen.allowed_depths);
        let (depth, visual) = depths.find_map(|depth| {
            let visual = depth.visuals.iter().find(|visual| visual.visual_id == id)?;
            Some((depth.depth, visual))
        })?;
        let formats = &setup.pixmap_formats;
        let format = formats.iter().find(|format| format.depth == depth)?;
        let has_fields = matches!(
            visual.class,
            VisualClass::TRUE_COLOR | VisualClass::DIRECT_COLOR
        );
        if !has_fields || !matches!(format.bits_per_pixel, 16 | 32) {
            return None;
        }

        // The protocol knows no alpha. Compositors take for it the bits that colour leaves over.
        let used_bits = !u32::MAX.unbounded_shl(depth.into());
        let alpha_mask = used_bits & !(visual.blue_mask | visual.green_mask | visual.red_mask);
        Some(Self {
            depth,
            masks: [
                visual.blue_mask,
                visual.green_mask,
                visual.red_mask,
                alpha_mask,
            ],
            pixel_bytes: usize::from(format.bits_per_pixel / 8),
            row_alignment: usize::from(format.scanline_pad / 8).max(1),
            is_little_endian: setup.image_byte_order == ImageOrder::LSB_FIRST,
        })
    }

    /// The length of a row in a request.
    pub fn row_bytes(&self, width: u32) -> usize {
        (width as usize * self.pixel_bytes).next_multiple_of(self.row_alignment)
    }

    /// `None` if the pixels of the surface formats suit it as they are.
    pub fn converter(&self) -> Option<Converter> {
        if self.is_little_endian && self.masks.starts_with(&SURFACE_MASKS) {
            return None;
        }
        let table = |mask| array::from_fn(|value| self.encode(value as u8, mask));
        Some(Converter {
            tables: Box::new(self.masks.map(table)),
            pixel_bytes: self.pixel_bytes,
        })
    }

    /// The nearest value that the field under `mask` has, with the first byte to be sent lowest.
    fn encode(&self, value: u8, mask: u32) -> u32 {
        if mask == 0 {
            return 0;
        }
        let shift = mask.trailing_zeros();
        let fraction = f64::from(value) / f64::from(u8::MAX);
        let bits = ((fraction * f64::from(mask >> shift)).round() as u32) << shift;
        if self.is_little_endian {
            bits
        } else {
            let unused_bytes = size_of::<u32>() - self.pixel_bytes;
            bits.swap_bytes() >> (8 * unused_bytes)
        }
    }
}

pub struct Converter {
    /// For each channel, the bits that each of its values sets in the window's pixel.
    tables: Box<[[u32; 256]; CHANNELS]>,
    pixel_bytes: usize,
}

impl Converter {
    pub fn convert_row(&self, source: &[u8], target: &mut [u8]) {
        if self.pixel_bytes == 2 {
            self.convert::<2>(source, target);
        } else {
            self.convert::<4>(source, target);
        }
    }

    fn convert<const TARGET_BYTES: usize>(&self, source: &[u8], target: &mut [u8]) {
        let (sources, _) = source.as_chunks::<CHANNELS>();
        let (targets, _) = target.as_chunks_mut::<TARGET_BYTES>();
        for (source, target) in sources.iter().zip(targets) {
            let mut pixel = 0;
            for (table, &value) in self.tables.iter().zip(source) {
                pixel |= table[usize::from(value)];
            }
            target.copy_from_slice(&pixel.to_le_bytes()[..TARGET_BYTES]);
        }
    }
}

#[cfg(test)]
mod tests {
    use x11rb::protocol::xproto::{Depth, Format, Screen, Visualtype};

    use super::*;

    /// Converts a pixel whose blue, green, red and alpha are 0, 128, 255 and 170, for a server with
    /// one visual. Xvfb has none of these.
    fn convert(
        depth: u8,
        [red_mask, green_mask, blue_mask]: [u32; 3],
        order: ImageOrder,
    ) -> Vec<u8> {
        let class = VisualClass::TRUE_COLOR;
        let visuals = vec![Visualtype {
            class,
            red_mask,
            green_mask,
            blue_mask,
            ..Default::default()
        }];
        let allowed_depths = vec![Depth { depth, visuals }];
        let bits_per_pixel = depth.next_multiple_of(16);
        let setup = Setup {
            image_byte_order: order,
            pixmap_formats: vec![Format {
                depth,
                bits_per_pixel,
                scanline_pad: 8,
            }],
            roots: vec![Screen {
                allowed_depths,
                ..Default::default()
            }],
            ..Default::default()
        };
        let visual = Visual::find(&setup, 0).unwrap();
        let mut row = vec![0; visual.row_bytes(1)];
        visual
            .converter()
            .unwrap()
            .convert_row(&[0, 128, 255, 170], &mut row);
        row
    }

    #[test]
    fn channels_follow_the_masks_and_the_byte_order() {
        let little = ImageOrder::LSB_FIRST;
        let big = ImageOrder::MSB_FIRST;
        assert_eq!(
            convert(24, [0xFF, 0xFF00, 0xFF_0000], little),
            [255, 128, 0, 0]
        );
        assert_eq!(
            convert(32, [0xFF_0000, 0xFF00, 0xFF], big),
            [170, 255, 128, 0]
        );
        assert_eq!(convert(16, [0xF800, 0x7E0, 0x1F], big), [0xFC, 0x00]);
        let ten_bits: u32 = 2 << 30 | 1023 << 20 | 514 << 10;
        assert_eq!(
            convert(32, [0x3FF << 20, 0x3FF << 10, 0x3FF], little),
            ten_bits.to_le_bytes()
        );
    }
}
