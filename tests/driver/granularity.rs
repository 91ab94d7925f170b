//! The transfer granularity of a queue family, for every pair of block sizes and image types.

use ash::vk::{self, Format, ImageLayout, ImageViewType as Kind};
use scoria_client::noise::random;
use scoria_client::{Commands, Gpu, Image, ImageSpec, Result, record};

use crate::harness::isolated;
use crate::profiles::{family, file, main_family, report};

/// That of each family.
const GRANULARITIES: [[u32; 3]; 4] = [[1; 3], [2; 3], [4, 2, 1], [0; 3]];
/// The blocks along each axis that an image has. The last block of a compressed one is partial.
const BLOCKS: u32 = 5;
const KINDS: [Kind; 3] = [Kind::TYPE_1D, Kind::TYPE_2D, Kind::TYPE_3D];
const COPIES_PER_PAIR: usize = 8;

/// Formats of 16 bytes a block, with the extent of the block.
const FORMATS: [(Format, [u32; 3]); 16] = [
    (Format::R32G32B32A32_UINT, [1, 1, 1]),
    (Format::BC7_UNORM_BLOCK, [4, 4, 1]),
    (Format::ASTC_4X4_UNORM_BLOCK, [4, 4, 1]),
    (Format::ASTC_5X4_UNORM_BLOCK, [5, 4, 1]),
    (Format::ASTC_5X5_UNORM_BLOCK, [5, 5, 1]),
    (Format::ASTC_6X5_UNORM_BLOCK, [6, 5, 1]),
    (Format::ASTC_6X6_UNORM_BLOCK, [6, 6, 1]),
    (Format::ASTC_8X5_UNORM_BLOCK, [8, 5, 1]),
    (Format::ASTC_8X6_UNORM_BLOCK, [8, 6, 1]),
    (Format::ASTC_8X8_UNORM_BLOCK, [8, 8, 1]),
    (Format::ASTC_10X5_UNORM_BLOCK, [10, 5, 1]),
    (Format::ASTC_10X6_UNORM_BLOCK, [10, 6, 1]),
    (Format::ASTC_10X8_UNORM_BLOCK, [10, 8, 1]),
    (Format::ASTC_10X10_UNORM_BLOCK, [10, 10, 1]),
    (Format::ASTC_12X10_UNORM_BLOCK, [12, 10, 1]),
    (Format::ASTC_12X12_UNORM_BLOCK, [12, 12, 1]),
];

#[derive(Clone, Copy)]
struct Subject {
    image: Image,
    block: [u32; 3],
    blocks: [u32; 3],
}

impl Subject {
    fn new(gpu: &Gpu, (format, block): (Format, [u32; 3]), dimensions: usize) -> Result<Self> {
        let mut blocks = [1; 3];
        let mut size = [1; 3];
        for axis in 0..dimensions {
            blocks[axis] = BLOCKS;
            size[axis] = BLOCKS * block[axis] - block[axis] / 2;
        }
        let image = gpu.image(ImageSpec {
            kind: KINDS[dimensions - 1],
            size,
            ..ImageSpec::new(format, [1; 2], vk::ImageUsageFlags::empty())
        })?;
        Ok(Self {
            image,
            block,
            blocks,
        })
    }

    /// The specification's rule, for a box that is given in blocks.
    fn allows(&self, first: [u32; 3], count: [u32; 3], granularity: [u32; 3]) -> bool {
        (0..3).all(|axis| {
            let reaches_edge = first[axis] + count[axis] == self.blocks[axis];
            match granularity[axis] {
                0 => first[axis] == 0 && reaches_edge,
                step => {
                    first[axis].is_multiple_of(step)
                        && (count[axis].is_multiple_of(step) || reaches_edge)
                }
            }
        })
    }

    /// The texels of a box of blocks.
    fn texels(&self, first: [u32; 3], count: [u32; 3]) -> (vk::Offset3D, vk::Extent3D) {
        let offset = [0, 1, 2].map(|axis| first[axis] * self.block[axis]);
        let left = |axis: usize| self.image.spec.size[axis] - offset[axis];
        let [width, height, depth] =
            [0, 1, 2].map(|axis| (count[axis] * self.block[axis]).min(left(axis)));
        let [x, y, z] = offset.map(|texels| texels as i32);
        (
            vk::Offset3D { x, y, z },
            vk::Extent3D {
                width,
                height,
                depth,
            },
        )
    }
}

/// A copy, in blocks.
#[derive(Debug, Default)]
struct Blocks {
    from: [u32; 3],
    to: [u32; 3],
    count: [u32; 3],
}

impl Blocks {
    /// Half of the axes take all that both images have, so that many copies are allowed.
    fn random(seed: usize, source: &Subject, destination: &Subject) -> Self {
        let mut copy = Self::default();
        for axis in 0..3 {
            let below = |stream: u32, limit: u32| {
                (random(stream, 3 * seed + axis) * limit as f32) as u32 % limit
            };
            let most = source.blocks[axis].min(destination.blocks[axis]);
            copy.count[axis] = most;
            if below(0, 2) == 0 {
                let count = 1 + below(1, most);
                copy.count[axis] = count;
                copy.from[axis] = below(2, source.blocks[axis] - count + 1);
                copy.to[axis] = below(3, destination.blocks[axis] - count + 1);
            }
        }
        copy
    }
}

/// Runs `body` on a strict device with a family for each granularity, and gives the log.
fn with_strict_families(body: impl FnOnce(&Gpu) -> Result) -> Result<String> {
    let mut families = vec![main_family()];
    for &granularity in &GRANULARITIES[1..] {
        families.push(family(&["TRANSFER_BIT"], 1, 64, granularity));
    }
    let path = file(report(&families))?.display().to_string();
    isolated(&[("SCORIA_PROFILE", &path), ("SCORIA_STRICT", "1")], || {
        body(&Gpu::new(vulkan_scoria::entry())?)
    })
}

fn subjects(gpu: &Gpu) -> Result<Vec<Subject>> {
    let mut subjects = Vec::new();
    for format in FORMATS {
        for dimensions in 1..=3 {
            subjects.push(Subject::new(gpu, format, dimensions)?);
        }
    }
    Ok(subjects)
}

fn copy_image(
    commands: &mut Commands<'_>,
    source: Image,
    destination: Image,
    region: vk::ImageCopy,
) {
    let region = region
        .src_subresource(source.layers())
        .dst_subresource(destination.layers());
    let layout = ImageLayout::GENERAL;
    record!(commands.cmd_copy_image(source.handle, layout, destination.handle, layout, &[region]));
}

#[test]
fn a_partial_block_from_an_edge_fills_a_whole_block_and_draws_no_warning() -> Result {
    let log = with_strict_families(|gpu| {
        let spec = |size| {
            ImageSpec::new(
                Format::ASTC_6X6_UNORM_BLOCK,
                size,
                vk::ImageUsageFlags::empty(),
            )
        };
        let row = gpu.image(ImageSpec {
            kind: Kind::TYPE_1D,
            ..spec([48, 1])
        })?;
        let square = gpu.image(spec([48, 48]))?;
        let blocks: Vec<[u32; 4]> = (1..=8).map(|n| [n; 4]).collect();
        let staging = gpu.buffer(&blocks)?;
        let copied = gpu.buffer(&[[0u32; 4]; 64])?;
        gpu.run(|commands| {
            commands.copy_to_image(staging, row);
            let region = vk::ImageCopy::default()
                .extent(row.extent())
                .dst_offset(vk::Offset3D::default().y(12));
            copy_image(commands, row, square, region);
            commands.barrier();
            commands.copy_to_buffer(square, copied);
        })?;
        assert_eq!(gpu.read::<[u32; 4]>(copied)?[16..24], blocks);
        Ok(())
    })?;
    assert_eq!(log, "");
    Ok(())
}

#[test]
fn a_copy_between_images_is_refused_just_if_its_blocks_break_the_rule() -> Result {
    with_strict_families(|gpu| {
        let subjects = subjects(gpu)?;
        let mut pairs = Vec::new();
        for source in &subjects {
            for destination in &subjects {
                // Two compressed formats must have the same blocks.
                if source.block == destination.block
                    || source.block == [1; 3]
                    || destination.block == [1; 3]
                {
                    pairs.extend([(source, destination); COPIES_PER_PAIR]);
                }
            }
        }
        for (family, granularity) in (0..).zip(GRANULARITIES) {
            let mut recorder = gpu.recorder(family, 0)?;
            for (seed, &(source, destination)) in pairs.iter().enumerate() {
                let copy = Blocks::random(seed, source, destination);
                let (src_offset, extent) = source.texels(copy.from, copy.count);
                let (dst_offset, _) = destination.texels(copy.to, copy.count);
                let region = vk::ImageCopy::default()
                    .src_offset(src_offset)
                    .dst_offset(dst_offset)
                    .extent(extent);
                let result = recorder.record(|commands| {
                    copy_image(commands, source.image, destination.image, region)
                });
                let allowed = source.allows(copy.from, copy.count, granularity)
                    && destination.allows(copy.to, copy.count, granularity);
                let sizes =
                    [source, destination].map(|subject| (subject.block, subject.image.spec.size));
                assert_eq!(
                    result.is_ok(),
                    allowed,
                    "{granularity:?} {sizes:?} {copy:?}"
                );
            }
        }
        Ok(())
    })
    .map(drop)
}

#[test]
fn a_copy_with_a_buffer_is_refused_just_if_its_texels_break_the_rule() -> Result {
    with_strict_families(|gpu| {
        let buffer = gpu.buffer(&[[0u32; 4]; 256])?.handle;
        let subjects = subjects(gpu)?;
        for (family, granularity) in (0..).zip(GRANULARITIES) {
            let mut recorder = gpu.recorder(family, 0)?;
            let mut check = |subject: &Subject, (offset, extent), allowed: bool| {
                let image = subject.image.handle;
                let layout = ImageLayout::GENERAL;
                let regions = [vk::BufferImageCopy::default()
                    .image_subresource(subject.image.layers())
                    .image_offset(offset)
                    .image_extent(extent)];
                let upload = recorder.record(|commands| {
                    record!(commands.cmd_copy_buffer_to_image(buffer, image, layout, &regions))
                });
                let download = recorder.record(|commands| {
                    record!(commands.cmd_copy_image_to_buffer(image, layout, buffer, &regions))
                });
                let block = subject.block;
                assert_eq!(
                    [upload.is_ok(), download.is_ok()],
                    [allowed; 2],
                    "{granularity:?} {block:?} {regions:?}"
                );
            };
            for (index, subject) in subjects.iter().enumerate() {
                for seed in index * COPIES_PER_PAIR..(index + 1) * COPIES_PER_PAIR {
                    let Blocks { from, count, .. } = Blocks::random(seed, subject, subject);
                    check(
                        subject,
                        subject.texels(from, count),
                        subject.allows(from, count, granularity),
                    );
                }
                // These widths stop short of the edge or pass it, so only a multiple is allowed.
                let whole = subject.image.extent();
                for width in [subject.block[0] + 1, BLOCKS * subject.block[0] + 2] {
                    let is_multiple = width.is_multiple_of(granularity[0] * subject.block[0]);
                    check(
                        subject,
                        (vk::Offset3D::default(), whole.width(width)),
                        is_multiple,
                    );
                }
            }
        }
        Ok(())
    })
    .map(drop)
}
