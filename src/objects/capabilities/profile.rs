//! The queue families: Scoria's own, or those of the GPU that `SCORIA_PROFILE` describes.
//!
//! A profile is a JSON file from outside, so all of it is checked. Every error is one line for the
//! user.

use std::env;
use std::fs::File;
use std::io::Read;
use std::path::Path;

use ash::vk::{self, QueueFlags};
use serde_json::Value;

const MAX_FILE_BYTES: u64 = 16 << 20;
const MAX_FAMILIES: usize = 32;
const MAX_QUEUES: u32 = 64;
/// The fewest that Vulkan allows a family with timestamps.
const MIN_TIMESTAMP_BITS: u32 = 36;
const DEFAULT_QUEUE_COUNT: u32 = 4;
const BYTE_ORDER_MARK: char = '\u{FEFF}';

/// The capabilities that Scoria can serve, by the middle of their names.
const QUEUE_FLAGS: [(&str, QueueFlags); 4] = [
    ("GRAPHICS", QueueFlags::GRAPHICS),
    ("COMPUTE", QueueFlags::COMPUTE),
    ("TRANSFER", QueueFlags::TRANSFER),
    ("SPARSE_BINDING", QueueFlags::SPARSE_BINDING),
];

/// Where the profiles schema, the older device simulation schema and gpuinfo's own reports keep
/// the list of families.
const FAMILY_LIST_KEYS: [&str; 3] = [
    "queueFamiliesProperties",
    "ArrayOfVkQueueFamilyProperties",
    "queues",
];

/// The transfer granularity that restricts nothing.
const ONE_TEXEL: vk::Extent3D = vk::Extent3D {
    width: 1,
    height: 1,
    depth: 1,
};

type Families = Vec<vk::QueueFamilyProperties>;

pub fn queue_families() -> Result<Families, String> {
    match env::var_os("SCORIA_PROFILE") {
        Some(path) if !path.is_empty() => read_file(Path::new(&path))
            .and_then(|bytes| parse(&bytes))
            .map_err(|cause| format!("cannot use SCORIA_PROFILE={}: {cause}", path.display())),
        _ => Ok(default_families()),
    }
}

fn default_families() -> Families {
    let transfer = QueueFlags::TRANSFER | QueueFlags::SPARSE_BINDING;
    let compute = QueueFlags::COMPUTE | transfer;
    let graphics = QueueFlags::GRAPHICS | compute;
    let family = |queue_flags| vk::QueueFamilyProperties {
        queue_flags,
        queue_count: DEFAULT_QUEUE_COUNT,
        timestamp_valid_bits: u64::BITS,
        min_image_transfer_granularity: ONE_TEXEL,
    };
    vec![family(graphics), family(compute), family(transfer)]
}

fn read_file(path: &Path) -> Result<Vec<u8>, String> {
    let mut bytes = Vec::new();
    File::open(path)
        .and_then(|file| file.take(MAX_FILE_BYTES + 1).read_to_end(&mut bytes))
        .map_err(|error| error.to_string())?;
    if bytes.len() as u64 > MAX_FILE_BYTES {
        return Err(format!(
            "the file is larger than {} MiB",
            MAX_FILE_BYTES >> 20
        ));
    }
    Ok(bytes)
}

/// Decodes UTF-8 or UTF-16. Without a byte-order mark, the zero byte of the first ASCII character
/// gives the order.
fn decode_text(bytes: &[u8]) -> String {
    match bytes {
        [0xFF, 0xFE, ..] | [1..=0x7F, 0, ..] => decode_utf16(bytes, u16::from_le_bytes),
        [0xFE, 0xFF, ..] | [0, ..] => decode_utf16(bytes, u16::from_be_bytes),
        _ => String::from_utf8_lossy(bytes).into_owned(),
    }
}

fn decode_utf16(bytes: &[u8], code_unit: fn([u8; 2]) -> u16) -> String {
    let (pairs, _) = bytes.as_chunks();
    let units: Vec<u16> = pairs.iter().copied().map(code_unit).collect();
    String::from_utf16_lossy(&units)
}

pub fn parse(bytes: &[u8]) -> Result<Families, String> {
    let text = decode_text(bytes);
    let report: Value = serde_json::from_str(text.trim_start_matches(BYTE_ORDER_MARK))
        .map_err(|error| format!("the file is not JSON: {error}"))?;
    let entries = find_family_list(&report).ok_or("the file lists no queue families")?;
    let count = entries.len();
    if count > MAX_FAMILIES {
        return Err(format!(
            "{count} queue families are more than {MAX_FAMILIES}"
        ));
    }

    let mut families = Families::new();
    for (index, entry) in entries.iter().enumerate() {
        let family =
            parse_family(entry).map_err(|cause| format!("queue family {index}: {cause}"))?;
        families.push(family);
    }
    let universal = QueueFlags::GRAPHICS | QueueFlags::COMPUTE;
    if !families
        .iter()
        .any(|family| family.queue_flags.contains(universal))
    {
        return Err("no queue family has both graphics and compute".into());
    }
    Ok(families)
}

/// Searches nested objects, depth first.
fn find_family_list(value: &Value) -> Option<&Vec<Value>> {
    for key in FAMILY_LIST_KEYS {
        if let Some(list) = value[key].as_array() {
            return Some(list);
        }
    }
    value.as_object()?.values().find_map(find_family_list)
}

/// The schemas differ in how they name and nest the members.
fn parse_family(entry: &Value) -> Result<vk::QueueFamilyProperties, String> {
    let entry = entry.get("VkQueueFamilyProperties").unwrap_or(entry);
    let queue_flags = parse_flags(entry.get("queueFlags").unwrap_or(&entry["flags"]))?;
    Ok(vk::QueueFamilyProperties {
        queue_flags,
        queue_count: parse_queue_count(entry.get("queueCount").unwrap_or(&entry["count"]))?,
        timestamp_valid_bits: parse_timestamp_bits(&entry["timestampValidBits"])?,
        min_image_transfer_granularity: parse_granularity(entry, queue_flags)?,
    })
}

/// A whole number. JSON has only one kind of number, so `4.0` and `4e0` are 4 too. It may also be
/// written as a string.
fn parse_number(value: &Value, name: &str) -> Result<u32, String> {
    let number = value.as_f64().or_else(|| value.as_str()?.parse().ok());
    match number {
        // The cast truncates and saturates, so only a number that fits comes back the same.
        Some(number) if f64::from(number as u32) == number => Ok(number as u32),
        _ => Err(format!("{name} is missing or not a valid number")),
    }
}

/// A list of names, or a mask. Capabilities that Scoria lacks are dropped.
fn parse_flags(value: &Value) -> Result<QueueFlags, String> {
    let mut flags = QueueFlags::empty();
    if let Some(names) = value.as_array() {
        for name in names {
            let name = name
                .as_str()
                .ok_or("queueFlags holds something other than a name")?;
            flags |= flag_named(name);
        }
    } else {
        let mask = QueueFlags::from_raw(parse_number(value, "queueFlags")?);
        for (_, flag) in QUEUE_FLAGS {
            flags |= mask & flag;
        }
    }
    Ok(flags)
}

fn flag_named(name: &str) -> QueueFlags {
    let name = name
        .trim_start_matches("VK_")
        .trim_start_matches("QUEUE_")
        .trim_end_matches("_BIT");
    let row = QUEUE_FLAGS.iter().find(|&&(known, _)| known == name);
    row.map_or(QueueFlags::empty(), |&(_, flag)| flag)
}

fn parse_queue_count(value: &Value) -> Result<u32, String> {
    let count = parse_number(value, "queueCount")?;
    if !(1..=MAX_QUEUES).contains(&count) {
        return Err(format!(
            "a queueCount of {count} is not from 1 to {MAX_QUEUES}"
        ));
    }
    Ok(count)
}

fn parse_timestamp_bits(value: &Value) -> Result<u32, String> {
    let bits = parse_number(value, "timestampValidBits")?;
    match bits {
        0 => Ok(0),
        1..=64 => Ok(bits.max(MIN_TIMESTAMP_BITS)),
        _ => Err(format!("timestampValidBits of {bits} is above 64")),
    }
}

fn parse_granularity(entry: &Value, queue_flags: QueueFlags) -> Result<vk::Extent3D, String> {
    const KEY: &str = "minImageTransferGranularity";
    // A size is either under one dotted key, or in a nested object.
    let parse_size = |axis: &str| {
        let dotted = format!("{KEY}.{axis}");
        parse_number(entry.get(&dotted).unwrap_or(&entry[KEY][axis]), &dotted)
    };
    let width = parse_size("width")?;
    let height = parse_size("height")?;
    let depth = parse_size("depth")?;

    let sizes = [width, height, depth];
    if sizes != [0; 3] && !sizes.iter().all(|size| size.is_power_of_two()) {
        return Err(format!(
            "the granularity ({width},{height},{depth}) is neither all zero nor all powers of two"
        ));
    }
    if sizes != [1; 3] && queue_flags.intersects(QueueFlags::GRAPHICS | QueueFlags::COMPUTE) {
        return Err(format!(
            "graphics and compute need the granularity (1,1,1), not ({width},{height},{depth})"
        ));
    }
    Ok(vk::Extent3D {
        width,
        height,
        depth,
    })
}
