//! The driver as files: the shared library that this program carries, and manifests for it.

use std::borrow::Cow;
use std::os::unix::fs::OpenOptionsExt;
use std::path::{Path, PathBuf};
use std::{env, fs, io, process};

use scoria_client::Result;

pub const LIBRARY: &str = "libvulkan_scoria.so";
pub const MANIFEST: &str = "scoria_icd.json";

// `cargo install` copies executables only, so the library travels inside this one. Cargo has built it by the time the
// assembler reads it, whereas `include_bytes!` would also run under `cargo check`, which builds none.
#[cfg(embedded_library)]
std::arch::global_asm!(
    // The build's identity keeps incremental compilation from reusing an older copy.
    concat!("/* ", env!("SCORIA_BUILD"), " */"),
    ".pushsection .rodata.scoria_library, \"a\"",
    ".globl SCORIA_LIBRARY_START, SCORIA_LIBRARY_END",
    "SCORIA_LIBRARY_START:",
    concat!(".incbin \"", env!("SCORIA_LIBRARY"), "\""),
    "SCORIA_LIBRARY_END:",
    ".popsection",
);

/// The shared library.
#[cfg(embedded_library)]
pub fn bytes() -> Result<Cow<'static, [u8]>> {
    unsafe extern "C" {
        static SCORIA_LIBRARY_START: u8;
        static SCORIA_LIBRARY_END: u8;
    }
    let start = &raw const SCORIA_LIBRARY_START;
    let end = &raw const SCORIA_LIBRARY_END;
    // SAFETY: the two symbols enclose read-only bytes of this executable.
    Ok(Cow::Borrowed(unsafe {
        std::slice::from_raw_parts(start, end.addr() - start.addr())
    }))
}

/// The shared library, from beside this program.
#[cfg(not(embedded_library))]
pub fn bytes() -> Result<Cow<'static, [u8]>> {
    let program = env::current_exe()?;
    let places = [
        program.with_file_name(LIBRARY),
        program.with_file_name("../lib").join(LIBRARY),
    ];
    let library = places.iter().find_map(|place| fs::read(place).ok());
    Ok(library
        .ok_or(format!(
            "{LIBRARY} is not beside this program: run `cargo build --release`"
        ))?
        .into())
}

/// A manifest for the library at `path`, which is absolute or relative to the manifest.
pub fn manifest(path: &Path) -> Result<Vec<u8>> {
    let mut manifest: serde_json::Value =
        serde_json::from_str(include_str!("../../../icd/scoria_icd.json"))?;
    manifest["ICD"]["library_path"] = path
        .to_str()
        .ok_or(format!("{} is not UTF-8", path.display()))?
        .into();
    Ok(format!("{manifest:#}\n").into_bytes())
}

/// The XDG folder that `variable` names, or its default under the home folder.
pub fn user_folder(variable: Option<&str>, default: &str) -> Result<PathBuf> {
    let absolute = |name| {
        env::var_os(name)
            .map(PathBuf::from)
            .filter(|path| path.is_absolute())
    };
    let folder = variable
        .and_then(absolute)
        .or_else(|| Some(absolute("HOME")?.join(default)));
    Ok(folder.ok_or("HOME is not set to an absolute path")?)
}

pub struct File<'a> {
    pub path: &'a Path,
    pub bytes: &'a [u8],
    pub mode: u32,
}

impl File<'_> {
    /// Where it is written before it takes its place.
    fn partial_path(&self) -> PathBuf {
        self.path
            .with_extension(format!("{}.partial", process::id()))
    }

    fn write_partial(&self) -> io::Result<()> {
        if self.path.is_dir() {
            return Err(io::ErrorKind::IsADirectory.into());
        }
        fs::create_dir_all(self.path.parent().unwrap_or(self.path))?;
        let mut output = fs::File::options()
            .write(true)
            .create_new(true)
            .mode(self.mode)
            .open(self.partial_path())?;
        io::Write::write_all(&mut output, self.bytes)?;
        output.sync_all()
    }

    fn failure(&self, error: &io::Error) -> String {
        format!("cannot write {}: {error}", self.path.display())
    }
}

fn write_then_rename(files: &[File<'_>]) -> Result {
    for file in files {
        file.write_partial().map_err(|error| file.failure(&error))?;
    }
    for file in files {
        fs::rename(file.partial_path(), file.path).map_err(|error| file.failure(&error))?;
    }
    Ok(())
}

/// Replaces files. All are written in full before any takes its place, so a failure leaves the old ones as they were,
/// and programs that have them open are not disturbed.
pub fn replace(files: &[File<'_>]) -> Result {
    let result = write_then_rename(files);
    if result.is_err() {
        for file in files {
            // Some were never written.
            let _ = fs::remove_file(file.partial_path());
        }
    }
    result
}
