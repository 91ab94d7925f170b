//! Writes `docs/features.md` from the tables of extensions, features and limits.

use std::fmt::Write;

use crate::objects::capabilities::features::{
    API_VERSION, Extension, Feature, GROUPS, INSTANCE_EXTENSIONS,
};
use crate::objects::capabilities::limits::{camel_case, limits};

const INTRODUCTION: &str = "\
This page is generated from the driver's tables in `src/objects`. After a change to them, run
`SCORIA_BLESS=1 cargo test --lib manual`.

`vendorID` is 0x10000. `driverID` and `conformanceVersion` are 0, since only Khronos can grant them. `deviceID` has one
byte each for the major, minor and patch version and for the instruction set (0 portable, 1 AVX2, 2 AVX-512). A subgroup
has 16 invocations on AVX-512, and otherwise 8.

There is one memory heap, with two types that are both device-local, host-visible, coherent and cached. Type 0 uses huge
pages. Type 1 is the one that sparse resources take. A device profile without a sparse queue family has no sparse features.";

fn list(page: &mut String, title: &str, names: impl Iterator<Item = String>) -> std::fmt::Result {
    let mut names: Vec<_> = names.collect();
    names.sort();
    if !names.is_empty() {
        writeln!(page, "\n{title}:\n")?;
    }
    names
        .iter()
        .try_for_each(|name| writeln!(page, "- `{name}`"))
}

fn page() -> Result<String, std::fmt::Error> {
    let names = |extensions: &'static [Extension]| {
        extensions
            .iter()
            .map(|extension| extension.name().to_owned())
    };
    let (minor, patch) = (
        ash::vk::api_version_minor(API_VERSION),
        ash::vk::api_version_patch(API_VERSION),
    );
    let mut page = format!(
        "# Features\n\nScoria reports Vulkan 1.{minor}.{patch}.\n\n{INTRODUCTION}\n\n## Instance\n"
    );
    list(&mut page, "Extensions", names(INSTANCE_EXTENSIONS))?;
    for group in &GROUPS {
        let features = |supported| {
            group
                .features
                .iter()
                .filter(move |feature| feature.supported == supported)
        };
        writeln!(page, "\n## {}", group.title)?;
        list(&mut page, "Extensions", names(group.extensions))?;
        list(&mut page, "Features", features(true).map(Feature::name))?;
        list(
            &mut page,
            "Not supported",
            features(false).map(Feature::name),
        )?;
    }
    page += "\n## Limits\n\n| limit | value |\n| --- | --- |\n";
    let limits = format!("{:#?}", limits())
        .replace("\n        ", " ")
        .replace(",\n    ]", " ]");
    for (name, value) in limits
        .lines()
        .filter_map(|line| line.trim().trim_end_matches(',').split_once(": "))
    {
        let value = value
            .trim_matches(['[', ']', ' '])
            .replace(" |", ",")
            .replace("TYPE_", "");
        writeln!(page, "| `{}` | {value} |", camel_case(name))?;
    }
    Ok(page)
}

#[test]
fn the_features_page_is_current() {
    let (path, page) = (
        concat!(env!("CARGO_MANIFEST_DIR"), "/docs/features.md"),
        page().unwrap(),
    );
    if crate::settings::flag("SCORIA_BLESS") {
        std::fs::write(path, &page).unwrap();
    }
    assert!(
        std::fs::read_to_string(path).unwrap() == page,
        "run `SCORIA_BLESS=1 cargo test --lib manual`"
    );
}
