//! What the tests and the benchmark need outside Vulkan: a GLSL compiler and the library that Cargo built.
#![allow(
    dead_code,
    reason = "the tests and the benchmark each use a part of it"
)]

use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::sync::atomic::{AtomicU32, Ordering};
use std::{env, fs, process};

use scoria_client::{Result, spirv};

/// A folder under `target/` that outlives the run.
pub fn scratch(name: &str) -> Result<PathBuf> {
    let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join(name);
    fs::create_dir_all(&folder)?;
    Ok(folder)
}

/// Compiles GLSL for a stage such as "frag" and an environment such as "vulkan1.0". The result is kept on disk.
pub fn glsl(stage: &str, environment: &str, source: &str) -> Result<Vec<u32>> {
    let hash = xxhash_rust::xxh3::xxh3_128(source.as_bytes());
    let path = scratch("spirv")?.join(format!("{hash:032x}.{environment}.{stage}.spv"));
    if !path.exists() {
        let partial = unique_sibling(&path);
        let mut compiler = Command::new("glslangValidator")
            .args(["--stdin", "-S", stage, "--target-env", environment, "-o"])
            .arg(&partial)
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()
            .map_err(|error| {
                format!("cannot run glslangValidator (Debian package glslang-tools): {error}")
            })?;
        compiler
            .stdin
            .take()
            .ok_or("no pipe to glslangValidator")?
            .write_all(source.as_bytes())?;
        let output = compiler.wait_with_output()?;
        if !output.status.success() {
            return Err(format!("{}\n{source}", String::from_utf8_lossy(&output.stdout)).into());
        }
        fs::rename(partial, &path)?;
    }
    Ok(spirv(&fs::read(path)?))
}

/// The driver that Cargo built beside the running test or benchmark.
pub fn library() -> Result<PathBuf> {
    Ok(env::current_exe()?.with_file_name("libvulkan_scoria.so"))
}

/// Writes a manifest that gives `library` to the loader.
pub fn manifest(library: &Path) -> Result<PathBuf> {
    let mut manifest: serde_json::Value = serde_json::from_str(&fs::read_to_string(concat!(
        env!("CARGO_MANIFEST_DIR"),
        "/icd/scoria_icd.json"
    ))?)?;
    let library = std::path::absolute(library)?
        .to_str()
        .ok_or("the library's path is not UTF-8")?
        .to_owned();
    let path = scratch("manifests")?.join(format!(
        "{:016x}.json",
        xxhash_rust::xxh3::xxh3_64(library.as_bytes())
    ));
    manifest["ICD"]["library_path"] = library.into();
    write(&path, manifest.to_string().as_bytes())?;
    Ok(path)
}

/// Replaces a file in one step.
pub fn write(path: &Path, bytes: &[u8]) -> Result {
    let partial = unique_sibling(path);
    fs::write(&partial, bytes)?;
    Ok(fs::rename(partial, path)?)
}

/// Files are written under such a name and then renamed, since other threads and processes may be reading them.
fn unique_sibling(path: &Path) -> PathBuf {
    static COUNT: AtomicU32 = AtomicU32::new(0);
    path.with_extension(format!(
        "{}-{}",
        process::id(),
        COUNT.fetch_add(1, Ordering::Relaxed)
    ))
}
