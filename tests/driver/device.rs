//! How the device describes itself through the loader.

use ash::vk::{self, QueueFlags};
use scoria_client::Result;

use crate::harness::{gpu, manifest};

#[test]
fn the_device_is_a_cpu_with_its_own_identity() -> Result {
    let gpu = gpu()?;
    let name = gpu.properties.device_name_as_c_str()?.to_str()?;
    let isa = std::env::var("SCORIA_ISA").unwrap_or_default();
    assert!(name.contains("Scoria") && name.contains(&isa), "{name}");
    assert_eq!(
        (gpu.properties.device_type, gpu.properties.vendor_id),
        (vk::PhysicalDeviceType::CPU, 0x10000)
    );
    assert_eq!(gpu.instance.physical_devices()?.len(), 1);

    let mut driver = vk::PhysicalDeviceDriverProperties::default();
    let mut properties = vk::PhysicalDeviceProperties2::default().push_next(&mut driver);
    unsafe {
        gpu.instance
            .raw
            .get_physical_device_properties2(gpu.physical, &mut properties)
    };
    let vk::ConformanceVersion {
        major,
        minor,
        subminor,
        patch,
    } = driver.conformance_version;
    assert_eq!(
        (driver.driver_id.as_raw(), [major, minor, subminor, patch]),
        (0, [0; 4])
    );
    Ok(())
}

#[test]
fn the_manifest_states_the_drivers_version_and_library() -> Result {
    let committed: serde_json::Value =
        serde_json::from_str(include_str!("../../icd/scoria_icd.json"))?;
    let version = gpu()?.properties.api_version;
    let parts = [
        vk::api_version_major,
        vk::api_version_minor,
        vk::api_version_patch,
    ]
    .map(|part| part(version).to_string());
    assert_eq!(committed["ICD"]["api_version"], parts.join("."));
    assert_eq!(
        committed["ICD"]["library_path"],
        "../target/release/libvulkan_scoria.so"
    );
    Ok(())
}

#[test]
fn there_are_three_queue_families() -> Result {
    let gpu = gpu()?;
    let graphics = QueueFlags::GRAPHICS;
    let compute = QueueFlags::COMPUTE;
    let transfer = QueueFlags::TRANSFER;
    let flags: Vec<_> = gpu
        .families
        .iter()
        .map(|family| family.queue_flags & (graphics | compute | transfer))
        .collect();
    assert_eq!(
        flags,
        [graphics | compute | transfer, compute | transfer, transfer]
    );
    for family in &gpu.families {
        let vk::Extent3D {
            width,
            height,
            depth,
        } = family.min_image_transfer_granularity;
        assert_eq!(
            (
                family.queue_count >= 2,
                family.timestamp_valid_bits,
                [width, height, depth]
            ),
            (true, 64, [1; 3])
        );
    }
    Ok(())
}

#[test]
fn the_largest_image_that_is_advertised_can_be_drawn_to_its_far_end() -> Result {
    let gpu = gpu()?;
    let side = gpu.properties.limits.max_image_dimension2_d;
    for size in [[side, 2], [2, side]] {
        let target = gpu.target(vk::Format::R32G32_SFLOAT, size)?;
        crate::harness::shade(
            &gpu,
            target,
            &[],
            "void main() { color = floor(gl_FragCoord); }",
        )?;
        crate::harness::expect(&gpu, target, |x, y| [x as f32, y as f32])?;
    }
    Ok(())
}

#[test]
fn vulkaninfo_describes_the_device() -> Result {
    let folder = crate::support::scratch("vulkaninfo")?;
    for arguments in [&[][..], &["--json", "--output", "/dev/stdout"]] {
        let mut command = std::process::Command::new("vulkaninfo");
        command
            .args(arguments)
            .current_dir(&folder)
            .env("VK_DRIVER_FILES", manifest());
        let output = command
            .env_remove("DISPLAY")
            .env_remove("WAYLAND_DISPLAY")
            .output()?;
        let text = String::from_utf8_lossy(&output.stdout);
        let log = String::from_utf8_lossy(&output.stderr);
        assert!(
            output.status.success() && text.contains("Scoria") && !log.contains("ERROR"),
            "{log}"
        );
    }
    Ok(())
}
