//! How much of itself the driver shows: all, or the lesser device that `SCORIA_API_VERSION` and
//! `SCORIA_HIDE` ask for.
//!
//! An extension that the device's version took in can be hidden, but only its name goes: the core
//! keeps what it took.

use std::ffi::CStr;
use std::sync::OnceLock;

use ash::vk;

use super::features::{API_VERSION, Extension, Feature, GROUPS, INSTANCE_EXTENSIONS};
use super::requirements::{self, Need, Table};
use crate::messages::{self, Level};
use crate::settings;

const VERSIONS: &str = "1.0, 1.1, 1.2 or 1.3";

pub struct Exposure {
    minor_version: u32,
    /// The extensions that were named, and those that cannot be without them or a later version.
    hidden: Vec<&'static CStr>,
}

/// The process's exposure, read on first use. The list of instance extensions depends on it, so it
/// cannot be an instance's own.
pub fn get() -> &'static Exposure {
    static EXPOSURE: OnceLock<Exposure> = OnceLock::new();
    EXPOSURE.get_or_init(|| {
        let minor_version = settings::variable("SCORIA_API_VERSION", VERSIONS, parse_minor_version);
        let hidden = settings::variable("SCORIA_HIDE", "a list of extensions", |text| {
            Some(parse_hidden_list(text))
        });
        let mut exposure = Exposure {
            minor_version: minor_version.unwrap_or(vk::api_version_minor(API_VERSION)),
            hidden: hidden.unwrap_or_default(),
        };
        exposure.hide_dependents();
        exposure
    })
}

/// Reads a value of `SCORIA_API_VERSION`.
fn parse_minor_version(text: &str) -> Option<u32> {
    (0..=vk::api_version_minor(API_VERSION)).find(|minor| text == format!("1.{minor}"))
}

/// Reads one name of `SCORIA_HIDE`.
fn parse_hidden_extension(name: &str) -> Result<&'static CStr, &'static str> {
    let extension = GROUPS
        .iter()
        .flat_map(|group| group.extensions)
        .chain(INSTANCE_EXTENSIONS)
        .find(|extension| extension.name() == name)
        .ok_or("Scoria has no such extension (expected a name such as VK_EXT_shader_object)")?;
    if requirements::CORE_INSTANCE_EXTENSIONS.contains(&extension.name) {
        return Err("it is part of the instance's version, which cannot be lowered");
    }
    Ok(extension.name)
}

/// One bad name does not bring the others back.
fn parse_hidden_list(text: &str) -> Vec<&'static CStr> {
    let mut hidden = Vec::new();
    for name in text.split(',').flat_map(str::split_whitespace) {
        match parse_hidden_extension(name) {
            Ok(extension) => hidden.push(extension),
            Err(reason) => messages::announce(
                Level::Warn,
                format_args!("ignoring {name} in SCORIA_HIDE: {reason}"),
            ),
        }
    }
    hidden
}

impl Exposure {
    /// Hides extensions until every one that is left has what it needs.
    fn hide_dependents(&mut self) {
        loop {
            let count_before = self.hidden.len();
            for &(need, dependents) in requirements::EXTENSIONS {
                if self.meets(need) {
                    continue;
                }
                for dependent in dependents {
                    if self.lists(dependent) {
                        self.hidden.push(dependent);
                    }
                }
            }
            if self.hidden.len() == count_before {
                return;
            }
        }
    }

    /// The device's version.
    pub fn api_version(&self) -> u32 {
        vk::make_api_version(0, 1, self.minor_version, vk::api_version_patch(API_VERSION))
    }

    pub fn hidden(&self) -> &[&'static CStr] {
        &self.hidden
    }

    pub fn instance_extensions(&self) -> impl Iterator<Item = &'static Extension> + Clone {
        INSTANCE_EXTENSIONS
            .iter()
            .filter(|extension| self.lists(extension.name))
    }

    pub fn device_extensions(&self) -> impl Iterator<Item = &'static Extension> + Clone {
        GROUPS
            .iter()
            .flat_map(|group| group.extensions)
            .filter(|extension| self.lists(extension.name))
    }

    fn lists(&self, extension: &CStr) -> bool {
        !self.hidden.contains(&extension)
    }

    /// Whether the device has one of Scoria's extensions, by that name or in its core.
    pub fn has(&self, extension: &CStr) -> bool {
        self.lists(extension) || self.is_in_core(extension)
    }

    fn is_in_core(&self, name: &CStr) -> bool {
        for group in &GROUPS {
            if group.extensions.iter().any(|known| known.name == name) {
                return group
                    .core_version
                    .is_some_and(|minor| minor <= self.minor_version);
            }
        }
        false
    }

    fn meets(&self, need: Need) -> bool {
        match need {
            Need::Version(minor) => minor <= self.minor_version,
            Need::Has(extension) => self.has(extension),
            Need::Lists(extension) => self.lists(extension),
        }
    }

    /// Whether the device meets one of a subject's rows, or the subject has none.
    fn allows<Subject>(
        &self,
        table: Table<Subject>,
        is_subject: impl Fn(&Subject) -> bool,
    ) -> bool {
        let mut has_row = false;
        for &(need, subjects) in table {
            if subjects.iter().any(&is_subject) {
                if self.meets(need) {
                    return true;
                }
                has_row = true;
            }
        }
        !has_row
    }

    /// The subjects whose need the device does not meet.
    fn lacks<Subject>(&self, table: Table<Subject>) -> impl Iterator<Item = &'static Subject> {
        let unmet = table.iter().filter(|(need, _)| !self.meets(*need));
        unmet.flat_map(|&(_, subjects)| subjects)
    }

    pub fn has_structure(&self, structure: vk::StructureType) -> bool {
        self.allows(requirements::STRUCTURES, |&known| known == structure)
    }

    /// Whether the device has the extensions that a feature needs besides its structure's.
    pub fn allows_feature(&self, feature: &Feature) -> bool {
        self.allows(requirements::FEATURES, |&name| feature.is_named(name))
    }

    /// Whether the device has the extensions that a command needs besides its own.
    pub fn allows_command(&self, name: &str) -> bool {
        self.allows(requirements::COMMANDS, |&known| known == name)
    }

    pub fn has_format(&self, format: vk::Format) -> bool {
        self.allows(requirements::FORMATS, |range| range.contains(&format))
    }

    pub fn has_layout(&self, layout: vk::ImageLayout) -> bool {
        self.allows(requirements::IMAGE_LAYOUTS, |&known| known == layout)
    }

    pub fn has_usage(&self, usage: vk::ImageUsageFlags) -> bool {
        !self
            .lacks(requirements::IMAGE_USAGES)
            .any(|&lacking| usage.contains(lacking))
    }

    /// Those of a format's features that the device shows.
    pub fn format_features(
        &self,
        format: vk::Format,
        mut features: vk::FormatFeatureFlags2,
    ) -> vk::FormatFeatureFlags2 {
        if !self.has_format(format) {
            return vk::FormatFeatureFlags2::empty();
        }
        for &lacking in self.lacks(requirements::FORMAT_FEATURES) {
            features &= !lacking;
        }
        features
    }
}
