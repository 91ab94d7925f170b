//! Copies, blits and clears.

use ash::vk::{self, Filter, Format, ImageLayout, ImageUsageFlags, ImageViewType};
use scoria_client::{Gpu, Image, ImageSpec, Result, record};

use crate::harness::{RGBA8, RGBA32F, expect, expect_near, gpu};

const GENERAL: ImageLayout = ImageLayout::GENERAL;

fn plain(format: Format, size: [u32; 2]) -> ImageSpec {
    ImageSpec::new(format, size, ImageUsageFlags::empty())
}

/// An image of 32-bit texels, each holding `1000 * y + x`.
fn numbered(gpu: &Gpu, spec: ImageSpec) -> Result<Image> {
    let (image, [width, height, depth]) = (gpu.image(spec)?, spec.size);
    let count = width * height * depth * spec.layers;
    gpu.upload(
        image,
        &(0..count)
            .map(|index| 1000 * (index / width) + index % width)
            .collect::<Vec<_>>(),
    )?;
    Ok(image)
}

#[test]
fn buffers_are_filled_updated_and_copied() -> Result {
    let gpu = gpu()?;
    let source = gpu.buffer_from(1 << 20, |index| index as u32)?;
    let target = gpu.buffer(&vec![0_u32; 1 << 20])?;
    gpu.run(|commands| {
        record!(commands.cmd_fill_buffer(target.handle, 4, 8, 77));
        record!(commands.cmd_update_buffer(target.handle, 12, &[1, 1, 0, 0]));
        let rest = vk::BufferCopy {
            src_offset: 0,
            dst_offset: 20,
            size: (4 << 20) - 20,
        };
        record!(commands.cmd_copy_buffer(source.handle, target.handle, &[rest]));
        commands.barrier();
    })?;
    assert!(
        gpu.read::<u32>(target)?
            .into_iter()
            .eq([0, 77, 77, 257, 0].into_iter().chain(0..(1 << 20) - 5))
    );
    Ok(())
}

#[test]
fn a_buffer_with_padded_rows_fills_part_of_an_image() -> Result {
    let gpu = gpu()?;
    let image = numbered(&gpu, plain(Format::R32_UINT, [50, 40]))?;
    let buffer = gpu.buffer_from(999, |index| !(index as u32))?;
    let region = vk::BufferImageCopy {
        buffer_offset: 8,
        buffer_row_length: 31,
        buffer_image_height: 0,
        image_subresource: image.layers(),
        image_offset: vk::Offset3D { x: 7, y: 9, z: 0 },
        image_extent: vk::Extent3D {
            width: 21,
            height: 13,
            depth: 1,
        },
    };
    gpu.run(|commands| {
        record!(commands.cmd_copy_buffer_to_image(buffer.handle, image.handle, GENERAL, &[region]));
        commands.barrier();
    })?;
    expect(&gpu, image, |x, y| {
        if (7..28).contains(&x) && (9..22).contains(&y) {
            !(2 + (y - 9) * 31 + x - 7)
        } else {
            1000 * y + x
        }
    })
}

#[test]
fn slices_of_a_volume_are_copied_to_layers_of_another_format() -> Result {
    let gpu = gpu()?;
    let volume = numbered(
        &gpu,
        ImageSpec {
            kind: ImageViewType::TYPE_3D,
            size: [9, 10, 4],
            ..plain(Format::R32_UINT, [1; 2])
        },
    )?;
    let array = gpu.image(ImageSpec {
        layers: 2,
        ..plain(RGBA8, [6, 5])
    })?;
    let region = vk::ImageCopy::default()
        .src_subresource(volume.layers())
        .src_offset(vk::Offset3D { x: 3, y: 2, z: 1 })
        .dst_subresource(array.layers())
        .extent(array.extent().depth(2));
    gpu.run(|commands| {
        record!(commands.cmd_copy_image(volume.handle, GENERAL, array.handle, GENERAL, &[region]));
        commands.barrier();
    })?;
    expect(&gpu, array, |x, y| {
        1000 * (10 * (1 + y / 5) + 2 + y % 5) + 3 + x
    })
}

#[test]
fn a_blit_mirrors_and_magnifies() -> Result {
    let gpu = gpu()?;
    let source = numbered(&gpu, plain(Format::R32_UINT, [8, 8]))?;
    let target = gpu.image(plain(Format::R32_UINT, [24, 16]))?;
    let corner = |x, y, z| vk::Offset3D { x, y, z };
    let region = vk::ImageBlit {
        src_subresource: source.layers(),
        src_offsets: [corner(8, 0, 0), corner(0, 8, 1)],
        dst_subresource: target.layers(),
        dst_offsets: [corner(0, 0, 0), corner(24, 16, 1)],
    };
    gpu.run(|commands| {
        record!(commands.cmd_blit_image(
            source.handle,
            GENERAL,
            target.handle,
            GENERAL,
            &[region],
            Filter::NEAREST
        ));
        commands.barrier();
    })?;
    expect(&gpu, target, |x, y| 1000 * (y / 2) + 7 - x / 3)
}

#[test]
fn a_linear_blit_averages_and_converts() -> Result {
    let gpu = gpu()?;
    let source = gpu.texture(Format::B8G8R8A8_UNORM, [40, 20], |x, y| {
        [6 * x, 12 * y, x % 2 * 200, 255].map(|value| value as u8)
    })?;
    let target = gpu.image(plain(RGBA32F, [20, 10]))?;
    gpu.run(|commands| commands.blit(source, target, Filter::LINEAR))?;
    expect_near(&gpu, target, 0.004, |x, y| {
        [100, 24 * y + 6, 12 * x + 3, 255].map(|value| value as f32 / 255.0)
    })
}

#[test]
fn a_clear_keeps_to_its_layers_and_aspects() -> Result {
    let gpu = gpu()?;
    let color = numbered(
        &gpu,
        ImageSpec {
            layers: 3,
            ..plain(RGBA8, [33, 10])
        },
    )?;
    let both = gpu.image(plain(Format::D32_SFLOAT_S8_UINT, [33, 10]))?;
    let depth = both.aspect(vk::ImageAspectFlags::DEPTH);
    let stencil = both.aspect(vk::ImageAspectFlags::STENCIL);
    gpu.run(|commands| {
        let value = vk::ClearColorValue {
            float32: [1.0, 0.2, -1.0, 2.0],
        };
        record!(commands.cmd_clear_color_image(
            color.handle,
            GENERAL,
            &value,
            &[color.layer(1).range]
        ));
        for (part, depth, stencil) in [(both, 0.25, 3), (stencil, 1.0, 9)] {
            let value = vk::ClearDepthStencilValue { depth, stencil };
            record!(commands.cmd_clear_depth_stencil_image(
                both.handle,
                GENERAL,
                &value,
                &[part.range]
            ));
            commands.barrier();
        }
    })?;
    expect(&gpu, color, |x, y| {
        if y / 10 == 1 {
            0xFF00_33FF
        } else {
            1000 * y + x
        }
    })?;
    expect(&gpu, depth, |_, _| 0.25_f32)?;
    expect(&gpu, stencil, |_, _| 9_u8)
}
