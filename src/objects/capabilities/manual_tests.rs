//! Writes `docs/features.md` from the tables of extensions, features and limits.

use std::fmt::{self, Write};
use std::fs;

use ash::vk;

use super::features::{API_VERSION, Extension, Feature, GROUPS, INSTANCE_EXTENSIONS, camel_case};
use super::limits::limits;
use crate::settings;

const INTRODUCTION: &str = "\
This page is generated from the driver's tables in `src/objects`. After a change to them, run
`SCORIA_BLESS=1 cargo test --lib manual`.

`vendorID` is 0x10000. `driverID` and `conformanceVersion` are 0, since only Khronos can grant them. `deviceID` has one
byte each for the major, minor and patch version and for the instruction set (0 portable, 1 AVX2, 2 AVX-512). A subgroup
has 16 invocations on AVX-512, and otherwise 8.

There is one memory heap, with two types that are both device-local, host-visible, coherent and cached. Type 0 uses huge
pages, and its small allocations share pages. Type 1 is the one that sparse resources take. A device profile without a
sparse queue family has no sparse features. `sparseAddressSpaceSize` is listed at its highest: it is 64 KiB for each of
three quarters of the mappings that `vm.max_map_count` allows, which is 3 GiB at the kernel's default.";

/// Writes the names in order under a title, unless there are none.
fn write_list(page: &mut String, title: &str, mut names: Vec<String>) -> fmt::Result {
    if names.is_empty() {
        return Ok(());
    }
    names.sort();
    writeln!(page, "\n{title}:\n")?;
    for name in names {
        writeln!(page, "- `{name}`")?;
    }
    Ok(())
}

fn write_extensions(page: &mut String, extensions: &[Extension]) -> fmt::Result {
    let names = extensions
        .iter()
        .map(|extension| extension.name().to_owned());
    write_list(page, "Extensions", names.collect())
}

fn write_features(page: &mut String, features: &[Feature]) -> fmt::Result {
    let supported = features.iter().filter(|feature| feature.supported);
    let unsupported = features.iter().filter(|feature| !feature.supported);
    write_list(page, "Features", supported.map(Feature::name).collect())?;
    write_list(
        page,
        "Not supported",
        unsupported.map(Feature::name).collect(),
    )
}

/// The names and values come from the structure's `Debug` text.
fn write_limits(page: &mut String) -> fmt::Result {
    writeln!(page, "\n## Limits\n\n| limit | value |\n| --- | --- |")?;
    // Puts each array on one line.
    let text = format!("{:#?}", limits())
        .replace("\n        ", " ")
        .replace(",\n    ]", " ]");
    for line in text.lines() {
        let Some((name, value)) = line.trim().trim_end_matches(',').split_once(": ") else {
            continue;
        };
        let value = value
            .trim_matches(['[', ']', ' '])
            .replace(" |", ",")
            .replace("TYPE_", "");
        writeln!(page, "| `{}` | {value} |", camel_case(name))?;
    }
    Ok(())
}

fn page() -> Result<String, fmt::Error> {
    let minor = vk::api_version_minor(API_VERSION);
    let patch = vk::api_version_patch(API_VERSION);
    let mut page = format!(
        "# Features\n\nScoria reports Vulkan 1.{minor}.{patch}.\n\n{INTRODUCTION}\n\n## Instance\n"
    );
    write_extensions(&mut page, INSTANCE_EXTENSIONS)?;
    for group in &GROUPS {
        writeln!(page, "\n## {}", group.title)?;
        write_extensions(&mut page, group.extensions)?;
        write_features(&mut page, group.features)?;
    }
    write_limits(&mut page)?;
    Ok(page)
}

#[test]
fn the_features_page_is_current() {
    let path = concat!(env!("CARGO_MANIFEST_DIR"), "/docs/features.md");
    let page = page().unwrap();
    if settings::flag("SCORIA_BLESS") {
        fs::write(path, &page).unwrap();
    }
    assert!(
        fs::read_to_string(path).unwrap() == page,
        "run `SCORIA_BLESS=1 cargo test --lib manual`"
    );
}
