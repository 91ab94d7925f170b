//! `scoria run`: starts a program with Scoria as its only Vulkan driver.

use std::ffi::OsString;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Command, ExitCode};
use std::{env, fs, io};

use scoria_client::Result;

use crate::install::Layout;
use crate::library::{self, File, LIBRARY, MANIFEST};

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
pub fn run<'a>(profile: Option<&Path>, mut words: impl Iterator<Item = &'a OsString>) -> Result {
    let program = words.next().ok_or("no program is named")?;
    let manifest = Layout::of_this_program().map_or_else(unpack, |layout| Ok(layout.manifest))?;
    let mut command = Command::new(program);
    // Loaders before 1.3.207 know only the second name.
    command
        .args(words)
        .env("VK_DRIVER_FILES", &manifest)
        .env("VK_ICD_FILENAMES", &manifest);
    // wgpu hides a driver that Khronos has not certified.
    command.env("WGPU_ALLOW_UNDERLYING_NONCOMPLIANT_ADAPTER", "1");
    if let Some(profile) = profile {
        fs::metadata(profile)
            .map_err(|error| format!("cannot read the profile {}: {error}", profile.display()))?;
        command.env("SCORIA_PROFILE", std::path::absolute(profile)?);
    }
    Err(NotStarted {
        program: program.clone(),
        cause: command.exec(),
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
