//! The queue families: Scoria's own, or those of the GPU that `SCORIA_PROFILE` describes.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use ash::vk::{self, QueueFlags};
use serde_json::Value;

const MAX_FILE_BYTES: u64 = 16 << 20;
const MAX_FAMILIES: usize = 32;
const MAX_QUEUES: u32 = 64;
const MIN_TIMESTAMP_BITS: u32 = 36;
const OWN_QUEUES: u32 = 4;

/// The capabilities that Scoria can serve, by the middle of their names.
const FLAGS: [(&str, QueueFlags); 4] = [
    ("GRAPHICS", QueueFlags::GRAPHICS),
    ("COMPUTE", QueueFlags::COMPUTE),
    ("TRANSFER", QueueFlags::TRANSFER),
    ("SPARSE_BINDING", QueueFlags::SPARSE_BINDING),
];

const ANY_TEXEL: vk::Extent3D = vk::Extent3D {
    width: 1,
    height: 1,
    depth: 1,
};

type Families = Vec<vk::QueueFamilyProperties>;

/// The error is one line for the user.
pub fn queue_families() -> Result<Families, String> {
    let Some(path) = std::env::var_os("SCORIA_PROFILE").filter(|path| !path.is_empty()) else {
        return Ok(own());
    };
    let families = read(Path::new(&path)).and_then(|bytes| parse(&bytes));
    families.map_err(|cause| format!("cannot use SCORIA_PROFILE={}: {cause}", path.display()))
}

fn union(flags: &[(&str, QueueFlags)]) -> QueueFlags {
    flags
        .iter()
        .fold(QueueFlags::empty(), |all, &(_, flag)| all | flag)
}

fn own() -> Families {
    let family = |first| vk::QueueFamilyProperties {
        queue_flags: union(&FLAGS[first..]),
        queue_count: OWN_QUEUES,
        timestamp_valid_bits: 64,
        min_image_transfer_granularity: ANY_TEXEL,
    };
    (0..3).map(family).collect()
}

fn read(path: &Path) -> Result<Vec<u8>, String> {
    let mut bytes = Vec::new();
    let result =
        File::open(path).and_then(|file| file.take(MAX_FILE_BYTES + 1).read_to_end(&mut bytes));
    match result.map_err(|error| error.to_string())? as u64 {
        ..=MAX_FILE_BYTES => Ok(bytes),
        _ => Err(format!(
            "the file is larger than {} MiB",
            MAX_FILE_BYTES >> 20
        )),
    }
}

/// Decodes UTF-8 or UTF-16. Without a byte-order mark, the zero byte of the first ASCII character gives the order.
fn decode(bytes: &[u8]) -> String {
    let wide = |unit: fn([u8; 2]) -> u16| {
        String::from_utf16_lossy(
            &bytes
                .as_chunks()
                .0
                .iter()
                .copied()
                .map(unit)
                .collect::<Vec<_>>(),
        )
    };
    match bytes {
        [0xFF, 0xFE, ..] | [1..=0x7F, 0, ..] => wide(u16::from_le_bytes),
        [0xFE, 0xFF, ..] | [0, ..] => wide(u16::from_be_bytes),
        _ => String::from_utf8_lossy(bytes).into_owned(),
    }
}

pub(crate) fn parse(bytes: &[u8]) -> Result<Families, String> {
    let report: Value = serde_json::from_str(decode(bytes).trim_start_matches('\u{FEFF}'))
        .map_err(|error| format!("the file is not JSON: {error}"))?;
    let entries = find_families(&report).ok_or("the file lists no queue families")?;
    if entries.len() > MAX_FAMILIES {
        return Err(format!(
            "{} queue families are more than {MAX_FAMILIES}",
            entries.len()
        ));
    }
    let families = (entries.iter().enumerate())
        .map(|(index, entry)| {
            family(entry).map_err(|cause| format!("queue family {index}: {cause}"))
        })
        .collect::<Result<Families, _>>()?;
    if !families.iter().any(|family| {
        family
            .queue_flags
            .contains(QueueFlags::GRAPHICS | QueueFlags::COMPUTE)
    }) {
        return Err("no queue family has both graphics and compute".into());
    }
    Ok(families)
}

/// Looks where the profiles schema, the older device simulation schema and gpuinfo's own reports keep the list.
fn find_families(value: &Value) -> Option<&Vec<Value>> {
    let here = [
        "queueFamiliesProperties",
        "ArrayOfVkQueueFamilyProperties",
        "queues",
    ]
    .map(|key| value[key].as_array());
    here.into_iter()
        .flatten()
        .next()
        .or_else(|| value.as_object()?.values().find_map(find_families))
}

fn number(value: &Value, name: &str) -> Result<u32, String> {
    let number = value.as_u64().or_else(|| value.as_str()?.parse().ok());
    number
        .and_then(|number| number.try_into().ok())
        .ok_or_else(|| format!("{name} is missing or not a valid number"))
}

fn flags(value: &Value) -> Result<QueueFlags, String> {
    let Some(names) = value.as_array() else {
        return Ok(QueueFlags::from_raw(number(value, "queueFlags")?) & union(&FLAGS));
    };
    names.iter().try_fold(QueueFlags::empty(), |all, name| {
        let name = name
            .as_str()
            .ok_or("queueFlags holds something other than a name")?;
        let name = name
            .trim_start_matches("VK_")
            .trim_start_matches("QUEUE_")
            .trim_end_matches("_BIT");
        Ok(FLAGS
            .iter()
            .find(|&&(known, _)| known == name)
            .map_or(all, |&(_, flag)| all | flag))
    })
}

fn family(entry: &Value) -> Result<vk::QueueFamilyProperties, String> {
    const GRANULARITY: &str = "minImageTransferGranularity";
    let entry = entry.get("VkQueueFamilyProperties").unwrap_or(entry);
    let queue_flags = flags(entry.get("queueFlags").unwrap_or(&entry["flags"]))?;
    let queue_count = number(
        entry.get("queueCount").unwrap_or(&entry["count"]),
        "queueCount",
    )?;
    if !(1..=MAX_QUEUES).contains(&queue_count) {
        return Err(format!(
            "a queueCount of {queue_count} is not from 1 to {MAX_QUEUES}"
        ));
    }
    let timestamp_valid_bits = match number(&entry["timestampValidBits"], "timestampValidBits")? {
        0 => 0,
        bits @ ..=64 => bits.max(MIN_TIMESTAMP_BITS),
        bits => return Err(format!("timestampValidBits of {bits} is above 64")),
    };
    let side = |axis: &str| {
        let name = format!("{GRANULARITY}.{axis}");
        number(entry.get(&name).unwrap_or(&entry[GRANULARITY][axis]), &name)
    };
    let sides @ [width, height, depth] = [side("width")?, side("height")?, side("depth")?];
    if sides != [0; 3] && !sides.iter().all(|side| side.is_power_of_two()) {
        return Err(format!(
            "the granularity ({width},{height},{depth}) is neither all zero nor all powers of two"
        ));
    }
    if sides != [1; 3] && queue_flags.intersects(QueueFlags::GRAPHICS | QueueFlags::COMPUTE) {
        return Err(format!(
            "graphics and compute need the granularity (1,1,1), not ({width},{height},{depth})"
        ));
    }
    let min_image_transfer_granularity = vk::Extent3D {
        width,
        height,
        depth,
    };
    Ok(vk::QueueFamilyProperties {
        queue_flags,
        queue_count,
        timestamp_valid_bits,
        min_image_transfer_granularity,
    })
}
