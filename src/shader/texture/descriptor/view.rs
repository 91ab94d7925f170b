//! An image view or buffer view, laid out for generated code to read.

use ash::vk;
use bytemuck::Zeroable;

use super::view_key::{Conversion, ViewKey, canonical_swizzle};
use crate::format::{self, Encoding, Format, MAX_IMAGE_BYTES, MAX_LEVELS, Surface};

/// One more than the levels, so that the level after the last can be looked up too.
pub const TABLE_ENTRIES: usize = MAX_LEVELS as usize + 1;

/// A word for each mip level, or for each plane of a YCbCr view. The last one fills the rest.
pub type LevelTable = [u32; TABLE_ENTRIES];

#[derive(Clone, Copy, Debug, Default)]
pub struct ViewInfo<'a> {
    /// The format that the texels are read in. For depth or stencil, that of the plane.
    pub format: vk::Format,
    /// The view's mip levels, each cut to the view's layers or slices. For a multi-planar `format`, its planes.
    pub surfaces: &'a [Surface],
    pub swizzle: vk::ComponentMapping,
    /// Counted from the view's first level.
    pub min_lod: f32,
    pub conversion: Option<Conversion>,
}

/// It must stay at one address while a descriptor names it. The view's type is the shader's business.
#[repr(C, align(64))]
#[derive(Clone, Debug, Zeroable)]
pub struct View {
    /// Width, height, and slices or layers.
    pub(super) sizes: [LevelTable; 3],
    /// The bytes from one row, and from one slice or layer, to the next.
    pub(super) pitches: [LevelTable; 2],
    /// The bytes from the start of the plane to each level.
    pub(super) offsets: LevelTable,
    /// By plane.
    pub(super) addresses: [u64; 3],
    /// Zero if the view has no texel, and is then used as the null descriptor is.
    pub key: u64,
    /// From the first texel to the end of the last level.
    pub(super) bytes: u32,
    pub(super) levels: u32,
    /// The layers that every level has.
    pub(super) layers: u32,
    pub(super) samples: u32,
    pub(super) sample_pitch: u32,
    pub(super) min_lod: f32,
}

/// What the null descriptor stands for: a view whose sizes are all zero.
pub static NULL_VIEW: View = bytemuck::zeroed();

#[derive(Clone, Copy, PartialEq, Eq)]
enum Resource {
    Image,
    Buffer,
}

impl View {
    /// The surfaces must come from one `ImageLayout`, which leaves room to read past the last texel.
    pub fn new(info: &ViewInfo<'_>) -> Self {
        Self::build(info, Resource::Image).unwrap_or_else(|| NULL_VIEW.clone())
    }

    pub fn buffer(address: u64, format: vk::Format, bytes: u64) -> Self {
        Self::build_buffer(address, format, bytes).unwrap_or_else(|| NULL_VIEW.clone())
    }

    /// A texel buffer is an image of one row.
    fn build_buffer(address: u64, format: vk::Format, bytes: u64) -> Option<Self> {
        let description = format::describe(format)?;
        if description.encoding == Encoding::Planar {
            return None;
        }
        let texels = bytes.min(MAX_IMAGE_BYTES) / u64::from(description.block_bytes);
        let row = Surface::packed(address, format, [texels as u32, 1, 1], [0, 0]);
        let info = ViewInfo {
            format,
            surfaces: &[row],
            ..ViewInfo::default()
        };
        Self::build(&info, Resource::Buffer)
    }

    fn build(info: &ViewInfo<'_>, resource: Resource) -> Option<Self> {
        let format = format::describe(info.format)?;
        let surfaces = table_entries(format, info.surfaces)?;
        let entry = |index: usize| &surfaces[index.min(surfaces.len() - 1)];
        let table = |word: &dyn Fn(&Surface) -> u64| -> LevelTable {
            std::array::from_fn(|index| word(entry(index)) as u32)
        };

        // The entries of a YCbCr view are planes, each with an address of its own, and it has one level.
        let has_planes = format.is_ycbcr();
        let levels = if has_planes { 1 } else { surfaces.len() as u32 };
        let first = entry(0);
        let last = entry(levels as usize - 1);
        let offset = |surface: &Surface| {
            if has_planes {
                0
            } else {
                surface.address - first.address
            }
        };

        let key = ViewKey {
            format_id: format.id,
            swizzle: canonical_swizzle(info.swizzle),
            mipmapped: levels > 1,
            has_min_lod: info.min_lod > 0.0,
            is_buffer: resource == Resource::Buffer,
            has_conversion: has_planes || info.conversion.is_some(),
            conversion: info.conversion.unwrap_or_default(),
        };
        Some(Self {
            sizes: [
                table(&|surface| surface.width.into()),
                table(&|surface| surface.height.into()),
                table(&|surface| surface.layers.into()),
            ],
            pitches: [
                table(&|surface| surface.row_pitch.into()),
                table(&|surface| surface.layer_pitch),
            ],
            offsets: table(&offset),
            addresses: std::array::from_fn(|plane| entry(plane).address),
            key: key.pack(),
            bytes: (offset(last) + last.span()) as u32,
            levels,
            layers: surfaces.iter().map(|surface| surface.layers).min()?,
            samples: first.samples,
            sample_pitch: first.sample_pitch as u32,
            min_lod: info.min_lod.max(0.0).min((levels - 1) as f32),
        })
    }
}

/// The levels or planes that the tables describe, if the surfaces suit the format and none is empty.
fn table_entries(format: &Format, surfaces: &[Surface]) -> Option<Vec<Surface>> {
    let first = *surfaces.first()?;
    let entries: Vec<Surface> = match format.encoding {
        // Depth and stencil are viewed one at a time.
        Encoding::Planar if !format.is_color() => return None,
        Encoding::Planar => surfaces.get(..format.planes.len())?.to_vec(),
        // Luma and chroma are read as two planes that share their memory.
        Encoding::Paired => {
            let chroma = Surface {
                width: first.blocks()[0],
                ..first
            };
            vec![first, chroma]
        }
        _ => surfaces
            .iter()
            .take(MAX_LEVELS as usize)
            .map(|surface| surface.viewed_as(format.vk))
            .collect(),
    };
    for (index, entry) in entries.iter().enumerate() {
        let plane = format.planes[index.min(format.planes.len() - 1)];
        if entry.format != plane.format || entry.span() == 0 {
            return None;
        }
    }
    Some(entries)
}
