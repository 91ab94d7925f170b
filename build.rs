//! Sets the link options that the Vulkan loader needs, and gives the build an identity.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::{Path, PathBuf};
use std::{env, fs, io};

fn hash_tree(path: &Path, hasher: &mut DefaultHasher) -> io::Result<()> {
    if !path.is_dir() {
        fs::read(path)?.hash(hasher);
        return Ok(());
    }
    let mut entries = fs::read_dir(path)?
        .map(|entry| Ok(entry?.path()))
        .collect::<io::Result<Vec<_>>>()?;
    entries.sort();
    for entry in &entries {
        hash_tree(entry, hasher)?;
    }
    Ok(())
}

/// Where Cargo will put the shared library, which the command line carries inside itself.
fn library_path() -> Option<PathBuf> {
    let folder = Path::new(&env::var_os("OUT_DIR")?)
        .ancestors()
        .nth(3)?
        .join("deps");
    // In a package from a registry, the library's name has a hash that is not known here.
    (folder.is_dir() && !Path::new("Cargo.toml.orig").exists())
        .then(|| folder.join("libvulkan_scoria.so"))
}

fn main() -> io::Result<()> {
    // The driver's own `vk*` names must not resolve to the loader's.
    println!("cargo::rustc-cdylib-link-arg=-Wl,-Bsymbolic");
    // The loader unloads drivers, and worker threads must not lose their code.
    println!("cargo::rustc-cdylib-link-arg=-Wl,-z,nodelete");

    println!("cargo::rustc-check-cfg=cfg(embedded_library)");
    // The path goes into an assembler directive as it is.
    if let Some(path) = library_path()
        .as_deref()
        .and_then(Path::to_str)
        .filter(|path| !path.contains(['"', '\\', '{', '}']))
    {
        println!("cargo::rustc-cfg=embedded_library");
        println!("cargo::rustc-env=SCORIA_LIBRARY={path}");
    }

    // Cached machine code depends on the sources, and on the layouts that the compiler gives their types.
    let mut hasher = DefaultHasher::new();
    for input in ["src", "Cargo.toml"] {
        println!("cargo::rerun-if-changed={input}");
        hash_tree(Path::new(input), &mut hasher)?;
    }
    let compiler = std::process::Command::new(env::var_os("RUSTC").unwrap_or("rustc".into()))
        .arg("-vV")
        .output()?;
    compiler.stdout.hash(&mut hasher);
    env::var_os("PROFILE").hash(&mut hasher);
    env::var_os("TARGET").hash(&mut hasher);
    println!("cargo::rustc-env=SCORIA_BUILD={:016x}", hasher.finish());
    Ok(())
}
