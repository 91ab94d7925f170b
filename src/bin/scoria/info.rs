//! `scoria info`: what a program would learn about each device.

use std::ffi::CStr;
use std::io::Write;

use ash::vk::{self, Format, QueueFlags};
use scoria_client::{Gpu, Instance, Result};
use serde_json::{Map, Value, json};

const FORMATS: [Format; 4] = [
    Format::R8G8B8A8_SRGB,
    Format::R8G8B8_SRGB,
    Format::R16G16B16A16_SFLOAT,
    Format::R16G16B16_SFLOAT,
];
const QUEUE_LETTERS: [(QueueFlags, char); 3] = [
    (QueueFlags::GRAPHICS, 'g'),
    (QueueFlags::COMPUTE, 'c'),
    (QueueFlags::TRANSFER, 't'),
];

pub fn run(out: &mut dyn Write, as_json: bool, all: bool) -> Result {
    let entry = vulkan_scoria::entry();
    // SAFETY: the command has no arguments to get wrong.
    let instance_version =
        unsafe { entry.try_enumerate_instance_version() }?.unwrap_or(vk::API_VERSION_1_0);
    let mut found = devices(entry)?;
    if all {
        match system_loader().and_then(devices) {
            Ok(others) => {
                let vendor = found.first().map(|own| own["vendor_id"].clone());
                found.extend(
                    others
                        .into_iter()
                        .filter(|device| Some(&device["vendor_id"]) != vendor.as_ref()),
                );
            }
            Err(error) => eprintln!("scoria: no other drivers: {error}"),
        }
    }
    let report = json!({ "instance_version": version(instance_version), "devices": found });
    if as_json {
        return Ok(writeln!(out, "{report:#}")?);
    }
    writeln!(out, "Vulkan instance {}", version(instance_version))?;
    for device in &found {
        print(out, device)?;
    }
    Ok(())
}

/// A device of the driver in this program, for the commands that draw.
pub fn own_gpu() -> Result<Gpu> {
    let gpu = Gpu::new(vulkan_scoria::entry())?;
    if gpu.properties.api_version < vk::API_VERSION_1_3 {
        return Err("this command draws with Vulkan 1.3: unset SCORIA_API_VERSION".into());
    }
    Ok(gpu)
}

pub fn system_loader() -> Result<ash::Entry> {
    // SAFETY: the system's loader is a well-behaved library.
    Ok(unsafe { ash::Entry::load() }?)
}

pub fn devices(entry: ash::Entry) -> Result<Vec<Value>> {
    let instance = Instance::new(entry, &[], &[])?;
    instance
        .physical_devices()?
        .into_iter()
        .map(|device| describe(&instance.raw, device))
        .collect()
}

/// The names of Scoria's extensions, of the instance and of the device.
pub fn own_extensions() -> Result<Vec<String>> {
    let instance = Instance::new(vulkan_scoria::entry(), &[], &[])?;
    // SAFETY: no layer is named.
    let mut extensions = unsafe { instance.entry.enumerate_instance_extension_properties(None) }?;
    for device in instance.physical_devices()? {
        // SAFETY: the device belongs to the instance.
        extensions.extend(unsafe { instance.raw.enumerate_device_extension_properties(device) }?);
    }
    let mut names = Vec::new();
    for extension in &extensions {
        names.push(extension.extension_name_as_c_str()?.to_str()?.to_owned());
    }
    Ok(names)
}

fn describe_heap(heap: &vk::MemoryHeap) -> Value {
    let device_local = heap.flags.contains(vk::MemoryHeapFlags::DEVICE_LOCAL);
    json!({ "bytes": heap.size, "device_local": device_local })
}

fn describe_family(family: &vk::QueueFamilyProperties) -> Value {
    let mut flags = String::new();
    for (flag, letter) in QUEUE_LETTERS {
        let has_flag = family.queue_flags.contains(flag);
        flags.push(if has_flag { letter } else { '-' });
    }
    let unit = family.min_image_transfer_granularity;
    json!({
        "flags": flags,
        "count": family.queue_count,
        "granularity": [unit.width, unit.height, unit.depth],
    })
}

fn describe(instance: &ash::Instance, device: vk::PhysicalDevice) -> Result<Value> {
    let (properties, features, memory, families, extensions);
    // SAFETY: the device belongs to the instance.
    unsafe {
        properties = instance.get_physical_device_properties(device);
        features = instance.get_physical_device_features(device);
        memory = instance.get_physical_device_memory_properties(device);
        families = instance.get_physical_device_queue_family_properties(device);
        extensions = instance.enumerate_device_extension_properties(device)?;
    }
    let mut attachments = Map::new();
    for format in FORMATS {
        // SAFETY: as above.
        let support = unsafe { instance.get_physical_device_format_properties(device, format) };
        let features = support.optimal_tiling_features;
        let can_draw = features.contains(vk::FormatFeatureFlags::COLOR_ATTACHMENT);
        attachments.insert(format!("{format:?}"), can_draw.into());
    }
    let names = extensions
        .iter()
        .filter_map(|extension| extension.extension_name_as_c_str().ok());
    let mut names: Vec<_> = names.map(CStr::to_string_lossy).collect();
    names.sort();
    Ok(json!({
        "name": properties.device_name_as_c_str()?.to_string_lossy(),
        "api_version": version(properties.api_version),
        "type": format!("{:?}", properties.device_type),
        "vendor_id": properties.vendor_id,
        "device_id": properties.device_id,
        "max_image_dimension_2d": properties.limits.max_image_dimension2_d,
        "geometry_shaders": features.geometry_shader == vk::TRUE,
        "double_precision": features.shader_float64 == vk::TRUE,
        "memory_heaps": Value::from_iter(memory.memory_heaps_as_slice().iter().map(describe_heap)),
        "queue_families": Value::from_iter(families.iter().map(describe_family)),
        "color_attachments": attachments,
        "extensions": names,
    }))
}

fn print(out: &mut dyn Write, device: &Value) -> Result {
    let list = |key: &str| device[key].as_array().into_iter().flatten();
    let number = |value: &Value| value.as_u64().unwrap_or_default();
    let heaps = list("memory_heaps").map(|heap| {
        format!(
            "{} MiB{}",
            number(&heap["bytes"]) >> 20,
            if heap["device_local"] == true {
                ", device-local"
            } else {
                ""
            }
        )
    });
    let families = list("queue_families").enumerate().map(|(index, family)| {
        let granularity = [0, 1, 2]
            .map(|axis| text(&family["granularity"][axis]))
            .join(",");
        format!(
            "{index}: {} x{}, granularity ({granularity})",
            text(&family["flags"]),
            family["count"]
        )
    });
    let attachments = FORMATS.map(|format| {
        format!(
            "{format:?}: {}",
            text(&device["color_attachments"][format!("{format:?}")])
        )
    });
    let rows = [
        ("Vulkan version", vec![text(&device["api_version"])]),
        ("type", vec![text(&device["type"])]),
        (
            "vendor ID",
            vec![format!("{:#06x}", number(&device["vendor_id"]))],
        ),
        (
            "device ID",
            vec![format!("{:#06x}", number(&device["device_id"]))],
        ),
        (
            "largest 2D image",
            vec![text(&device["max_image_dimension_2d"])],
        ),
        ("geometry shaders", vec![text(&device["geometry_shaders"])]),
        ("double precision", vec![text(&device["double_precision"])]),
        ("memory heaps", heaps.collect()),
        ("queue families", families.collect()),
        ("colour attachments", attachments.to_vec()),
        ("extensions", list("extensions").map(text).collect()),
    ];
    writeln!(out, "\n{}", text(&device["name"]))?;
    for (title, lines) in rows {
        for (index, line) in lines.iter().enumerate() {
            writeln!(out, "  {:20}{line}", if index == 0 { title } else { "" })?;
        }
    }
    Ok(())
}

fn text(value: &Value) -> String {
    match value {
        Value::String(text) => text.clone(),
        Value::Bool(true) => "yes".into(),
        Value::Bool(false) => "no".into(),
        other => other.to_string(),
    }
}

fn version(packed: u32) -> String {
    format!(
        "{}.{}.{}",
        vk::api_version_major(packed),
        vk::api_version_minor(packed),
        vk::api_version_patch(packed)
    )
}
