//! Device profiles: another GPU's queue families, and the rules that come with them.

use std::path::PathBuf;

use ash::vk::{self, Format, ImageLayout};
use scoria_client::{Gpu, ImageSpec, Result, record};
use serde_json::{Value, json};

use crate::cli::{scoria, text};
use crate::harness::isolated;
use crate::support;

pub fn family(
    flags: &[&str],
    count: u32,
    timestamp_bits: u32,
    [width, height, depth]: [u32; 3],
) -> Value {
    let flags: Vec<_> = flags
        .iter()
        .map(|flag| format!("VK_QUEUE_{flag}"))
        .collect();
    json!({ "VkQueueFamilyProperties": {
        "queueFlags": flags, "queueCount": count, "timestampValidBits": timestamp_bits,
        "minImageTransferGranularity": { "width": width, "height": height, "depth": depth },
    }})
}

pub fn main_family() -> Value {
    family(
        &["GRAPHICS_BIT", "COMPUTE_BIT", "TRANSFER_BIT"],
        1,
        64,
        [1; 3],
    )
}

/// What `vulkaninfo --json` writes.
pub fn report(families: &[Value]) -> String {
    format!(
        "{:#}",
        json!({ "capabilities": { "device": { "queueFamiliesProperties": families } } })
    )
}

/// Families 1 and 2 transfer in boxes of (16,16,8) and in whole levels. Family 3 only decodes video.
fn discrete_gpu() -> String {
    report(&[
        main_family(),
        family(&["TRANSFER_BIT"], 2, 20, [16, 16, 8]),
        family(&["TRANSFER_BIT"], 1, 0, [0; 3]),
        family(&["VIDEO_DECODE_BIT_KHR"], 3, 32, [1; 3]),
    ])
}

type Transfer = (u32, Format, [i32; 2], [u32; 2], bool);

pub fn file(bytes: impl AsRef<[u8]>) -> Result<PathBuf> {
    let path = support::scratch("profiles")?.join(format!(
        "{:016x}.json",
        xxhash_rust::xxh3::xxh3_64(bytes.as_ref())
    ));
    support::write(&path, bytes.as_ref())?;
    Ok(path)
}

#[test]
fn the_families_are_the_reports_in_any_encoding() -> Result {
    let marked = format!("\u{FEFF}{}", discrete_gpu().replace('\n', "\r\n"));
    let wide = |unit: fn(u16) -> [u8; 2]| marked.encode_utf16().flat_map(unit).collect();
    for bytes in [
        discrete_gpu().into_bytes(),
        marked.clone().into_bytes(),
        wide(u16::to_le_bytes),
        wide(u16::to_be_bytes),
    ] {
        let variables = [("SCORIA_PROFILE", &*file(bytes)?.display().to_string())];
        isolated(&variables, || {
            let describe = |family: &vk::QueueFamilyProperties| {
                let vk::Extent3D {
                    width,
                    height,
                    depth,
                } = family.min_image_transfer_granularity;
                (
                    family.queue_flags.as_raw(),
                    family.queue_count,
                    family.timestamp_valid_bits,
                    [width, height, depth],
                )
            };
            let found: Vec<_> = Gpu::new(vulkan_scoria::entry())?
                .families
                .iter()
                .map(describe)
                .collect();
            assert_eq!(
                found,
                [
                    (7, 1, 64, [1; 3]),
                    (4, 2, 36, [16, 16, 8]),
                    (4, 1, 0, [0; 3]),
                    (0, 3, 36, [1; 3])
                ]
            );
            Ok(())
        })?;
    }
    Ok(())
}

#[test]
fn a_whole_number_is_read_however_it_is_written() -> Result {
    for form in ["N.0", "Ne0", "N0e-1", "\"N\"", "\"N.0\""] {
        let [flags, count, bits, width, height, depth] =
            ["4", "3", "48", "16", "8", "2"].map(|number| form.replace('N', number));
        let text = format!(
            r#"{{ "queues": [{}, {{ "flags": {flags}, "count": {count}, "timestampValidBits": {bits},
                "minImageTransferGranularity": {{ "width": {width}, "height": {height}, "depth": {depth} }} }}] }}"#,
            main_family()
        );
        let path = file(text)?.display().to_string();
        isolated(&[("SCORIA_PROFILE", &path)], || {
            let found = Gpu::new(vulkan_scoria::entry())?.families[1];
            let granularity = vk::Extent3D::default().width(16).height(8).depth(2);
            assert_eq!(found.queue_flags, vk::QueueFlags::TRANSFER);
            assert_eq!([found.queue_count, found.timestamp_valid_bits], [3, 48]);
            assert_eq!(found.min_image_transfer_granularity, granularity);
            Ok(())
        })?;
    }
    Ok(())
}

#[test]
fn a_bad_file_fails_with_one_line_that_names_the_cause() -> Result {
    let beside_main = |count, granularity| {
        file(report(&[
            main_family(),
            family(&["TRANSFER_BIT"], count, 64, granularity),
        ]))
    };
    let with_count = |count: Value| {
        let mut family = main_family();
        family["VkQueueFamilyProperties"]["queueCount"] = count;
        file(report(&[family]))
    };
    for (path, cause) in [
        (with_count(json!(4.5))?, "queueCount"),
        (with_count(json!(-4.0))?, "queueCount"),
        (with_count(json!(4_294_967_300.0))?, "queueCount"),
        (with_count(json!("NaN"))?, "queueCount"),
        (PathBuf::from("no-such-profile.json"), "No such file"),
        (file("{ \"capabilities\": ")?, "not JSON"),
        (file("{}")?, "no queue families"),
        (file(discrete_gpu() + &" ".repeat(16 << 20))?, "16 MiB"),
        (
            file(report(&[family(&["COMPUTE_BIT"], 1, 64, [1; 3])]))?,
            "graphics and compute",
        ),
        (file(report(&vec![main_family(); 33]))?, "33"),
        (beside_main(0, [1; 3])?, "queueCount of 0"),
        (beside_main(65, [1; 3])?, "queueCount of 65"),
        (beside_main(1, [3, 4, 1])?, "(3,4,1)"),
        (beside_main(1, [0, 4, 1])?, "(0,4,1)"),
        (
            file(report(&[family(
                &["GRAPHICS_BIT", "COMPUTE_BIT"],
                1,
                64,
                [2; 3],
            )]))?,
            "(2,2,2)",
        ),
    ] {
        let output = scoria().arg("info").env("SCORIA_PROFILE", path).output()?;
        let lines: Vec<_> = text(&output.stderr).lines().collect();
        assert!(!output.status.success());
        assert!(
            matches!(lines[..], [why, result] if why.contains(cause) && result.contains("INITIALIZATION_FAILED")),
            "{lines:?}"
        );
    }
    Ok(())
}

/// A family, a format, the offset and the extent of a copy into an image of 100 by 100 texels, and whether it is legal.
const COPIES: [Transfer; 8] = [
    (1, Format::R8_UINT, [16, 32], [32, 16], true),
    (1, Format::R8_UINT, [96, 0], [4, 100], true),
    (1, Format::R8_UINT, [8, 0], [16, 16], false),
    (1, Format::R8_UINT, [0, 0], [16, 20], false),
    (1, Format::BC1_RGB_UNORM_BLOCK, [64, 0], [36, 64], true),
    (1, Format::BC1_RGB_UNORM_BLOCK, [16, 0], [64, 64], false),
    (2, Format::R8_UINT, [0, 0], [100, 100], true),
    (2, Format::R8_UINT, [0, 0], [64, 100], false),
];

/// Makes the copies, and then sets graphics state on a transfer queue.
fn misuse_queues(strict: bool) -> Result {
    let gpu = Gpu::new(vulkan_scoria::entry())?;
    let sevens = gpu.buffer(&[7_u8; 10_000])?;
    for (family, format, [x, y], [width, height], legal) in COPIES {
        let image = gpu.image(ImageSpec::new(
            format,
            [100; 2],
            vk::ImageUsageFlags::empty(),
        ))?;
        let region = vk::BufferImageCopy::default()
            .image_subresource(image.layers())
            .image_offset(vk::Offset3D { x, y, z: 0 })
            .image_extent(vk::Extent3D {
                width,
                height,
                depth: 1,
            });
        let result = gpu.recorder(family, 0)?.run(|commands| {
            record!(commands.cmd_copy_buffer_to_image(
                sevens.handle,
                image.handle,
                ImageLayout::GENERAL,
                &[region]
            ));
        });
        assert_eq!(result.is_ok(), legal || !strict, "{region:?}");
        if result.is_ok() && format == Format::R8_UINT {
            assert_eq!(gpu.download::<u8>(image)?[(100 * y + x) as usize], 7);
        }
    }
    let result = gpu
        .recorder(1, 0)?
        .run(|commands| record!(commands.cmd_set_line_width(1.0)));
    assert_eq!(result.is_ok(), !strict);
    Ok(())
}

#[test]
fn a_broken_rule_is_logged_and_fails_only_when_strict() -> Result {
    let path = file(discrete_gpu())?.display().to_string();
    let run = |strict| {
        isolated(
            &[("SCORIA_PROFILE", &path), ("SCORIA_STRICT", strict)],
            || misuse_queues(strict == "1"),
        )
    };
    for log in [run("0")?, run("1")?] {
        let expected = [
            ["vkCmdCopyBufferToImage", "offset (8,0,0)", "multiple of 16"],
            [
                "vkCmdCopyBufferToImage",
                "extent (16,20,1)",
                "multiple of 16",
            ],
            [
                "vkCmdCopyBufferToImage",
                "offset (16,0,0)",
                "multiple of 64",
            ],
            [
                "vkCmdCopyBufferToImage",
                "extent (64,100,1)",
                "whole mip levels",
            ],
            ["vkCmdSetLineWidth", "family 1", "GRAPHICS"],
        ];
        assert_eq!(log.lines().count(), expected.len(), "{log}");
        assert!(
            log.lines()
                .zip(expected)
                .all(|(line, words)| words.iter().all(|word| line.contains(word))),
            "{log}"
        );
    }
    Ok(())
}
