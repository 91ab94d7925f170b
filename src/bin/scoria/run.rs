//! `scoria run`: starts a program with Scoria as its only Vulkan driver.

use std::ffi::OsString;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Command, ExitCode};
use std::{env, fs, io};

use ash::khr;
use scoria_client::Result;

use crate::install::Layout;
use crate::library::{self, File, LIBRARY, MANIFEST};
use crate::watcher::{self, Watcher};

/// Vulkan 1.2 took `VK_KHR_driver_properties` in.
const LAST_MINOR_VERSION_WITHOUT_DRIVER_PROPERTIES: u32 = 1;

pub struct Options<'a> {
    pub profile: Option<&'a Path>,
    pub minor_version: Option<u32>,
    pub hidden: Vec<String>,
    pub wgpu: bool,
    pub quiet: bool,
}

impl Options<'_> {
    /// wgpu hides a device whose conformance version is 0, but takes one that has no way to state it.
    fn lower_for_wgpu(&mut self) -> Result {
        let newest = LAST_MINOR_VERSION_WITHOUT_DRIVER_PROPERTIES;
        if *self.minor_version.get_or_insert(newest) > newest {
            return Err(format!("--wgpu needs an --api-version of 1.{newest} at most").into());
        }
        self.hidden
            .push(khr::driver_properties::NAME.to_str()?.into());
        Ok(())
    }

    /// Passes the options on as the driver's settings.
    fn set_variables(&self, command: &mut Command) -> Result {
        if let Some(profile) = self.profile {
            fs::metadata(profile).map_err(|error| {
                format!("cannot read the profile {}: {error}", profile.display())
            })?;
            command.env("SCORIA_PROFILE", std::path::absolute(profile)?);
        }
        if let Some(minor) = self.minor_version {
            command.env("SCORIA_API_VERSION", format!("1.{minor}"));
        }
        if !self.hidden.is_empty() {
            let mut list = env::var_os("SCORIA_HIDE").unwrap_or_default();
            for name in &self.hidden {
                if !list.is_empty() {
                    list.push(",");
                }
                list.push(name);
            }
            command.env("SCORIA_HIDE", list);
        }
        Ok(())
    }
}

#[derive(Debug, thiserror::Error)]
#[error("cannot run {}: {cause}", program.display())]
pub struct NotStarted {
    program: OsString,
    cause: io::Error,
}

impl NotStarted {
    /// As a shell reports it.
    pub fn status(&self) -> ExitCode {
        ExitCode::from(if self.cause.kind() == io::ErrorKind::NotFound {
            127
        } else {
            126
        })
    }
}

/// Becomes the program, so that signals and the exit status are its own. Returns only on failure.
pub fn run<'a>(mut options: Options<'_>, mut words: impl Iterator<Item = &'a OsString>) -> Result {
    let program = words.next().ok_or("no program is named")?;
    if options.wgpu {
        options.lower_for_wgpu()?;
    }
    let manifest = Layout::of_this_program().map_or_else(unpack, |layout| Ok(layout.manifest))?;
    let mut command = Command::new(program);
    // Loaders before 1.3.207 know only the second name.
    command
        .args(words)
        .env("VK_DRIVER_FILES", &manifest)
        .env("VK_ICD_FILENAMES", &manifest);
    // With this, a wgpu program that reads its environment takes the full device.
    command.env("WGPU_ALLOW_UNDERLYING_NONCOMPLIANT_ADAPTER", "1");
    options.set_variables(&mut command)?;

    // The program runs even where it cannot be watched.
    let watcher = if options.quiet {
        None
    } else {
        Watcher::start(program).ok()
    };
    if let Some(watcher) = &watcher {
        command.env(watcher::VARIABLE, &watcher.addresses);
    }
    let cause = command.exec();
    if let Some(watcher) = watcher {
        watcher.dismiss();
    }
    Err(NotStarted {
        program: program.clone(),
        cause,
    }
    .into())
}

/// Puts the library and a manifest in the user's cache, in one folder for each copy of this program.
fn unpack() -> Result<PathBuf> {
    let copy = xxhash_rust::xxh3::xxh3_64(env::current_exe()?.as_os_str().as_bytes());
    let folder =
        library::user_folder(Some("XDG_CACHE_HOME"), ".cache")?.join(format!("scoria/{copy:016x}"));
    let manifest = folder.join(MANIFEST);
    let files = [
        File {
            path: &folder.join(LIBRARY),
            bytes: &library::bytes()?,
            mode: 0o644,
        },
        File {
            path: &manifest,
            bytes: &library::manifest(&Path::new(".").join(LIBRARY))?,
            mode: 0o644,
        },
    ];
    if !files
        .iter()
        .all(|file| fs::read(file.path).is_ok_and(|bytes| bytes == file.bytes))
    {
        library::replace(&files).map_err(|error| {
            format!("{error}; set XDG_CACHE_HOME to a folder that you can write")
        })?;
    }
    Ok(manifest)
}
