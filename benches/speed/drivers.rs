//! The contestants, and the environment that selects each.

use std::path::{Path, PathBuf};
use std::process::Command;

use scoria_client::Result;

use crate::support;

/// Each peer's name, Debian package and possible manifests.
const PEERS: [(&str, &str, &[&str]); 2] = [
    (
        "lavapipe",
        "mesa-vulkan-drivers",
        &[
            "/usr/share/vulkan/icd.d/lvp_icd.json",
            "/usr/share/vulkan/icd.d/lvp_icd.x86_64.json",
        ],
    ),
    (
        "SwiftShader",
        "chromium-common",
        &["/usr/lib/chromium/vk_swiftshader_icd.json"],
    ),
];

#[derive(Clone, Copy, PartialEq)]
pub enum Role {
    Scoria,
    Avx2,
    OneThread,
    Peer,
    /// Rust code with no driver.
    Native,
}

#[derive(Clone)]
pub struct Driver {
    pub name: &'static str,
    pub role: Role,
    manifest: PathBuf,
}

impl Driver {
    /// The Scoria that Cargo built, unless `other` names a manifest or a library.
    pub fn scoria(other: Option<&PathBuf>) -> Result<Driver> {
        let file = other.map_or_else(support::library, |path| Ok(path.clone()))?;
        if !file.is_file() {
            return Err(format!("{} does not exist", file.display()).into());
        }
        let manifest = if file.extension() == Some("json".as_ref()) {
            file
        } else {
            support::manifest(&file)?
        };
        Ok(Driver {
            name: "Scoria",
            role: Role::Scoria,
            manifest,
        })
    }

    pub fn select(&self, command: &mut Command) {
        // Mesa's implicit layer would otherwise add its start-up time to every driver.
        command
            .env("VK_DRIVER_FILES", &self.manifest)
            .env("NODEVICE_SELECT", "1")
            .env("MESA_SHADER_CACHE_DISABLE", "true");
        match self.role {
            Role::Avx2 => command.env("SCORIA_ISA", "avx2"),
            Role::OneThread => command.env("SCORIA_THREADS", "1"),
            Role::Scoria | Role::Peer | Role::Native => command,
        };
    }
}

/// Scoria first, then whatever else this machine has. A missing peer is named.
pub fn all(scoria: Driver) -> Vec<Driver> {
    let variant = |name, role| Driver {
        name,
        role,
        ..scoria.clone()
    };
    let mut drivers = vec![scoria.clone()];
    for (name, package, manifests) in PEERS {
        match manifests.iter().map(Path::new).find(|path| path.exists()) {
            Some(path) => drivers.push(Driver {
                name,
                role: Role::Peer,
                manifest: path.into(),
            }),
            None => eprintln!("{name} is missing: install the Debian package {package}"),
        }
    }
    drivers.extend([
        variant("AVX2", Role::Avx2),
        variant("1 thread", Role::OneThread),
        variant("native", Role::Native),
    ]);
    drivers
}
