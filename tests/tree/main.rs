//! The source tree: its layers, its committed SPIR-V, and the manual's list of settings.

mod imports;

use std::fs;
use std::path::{Path, PathBuf};

use scoria_client::Result;

use crate::imports::{Crate, Import, ModulePath};

/// From the top down. A module may use only those in later rows.
const LAYERS: [&[&str]; 11] = [
    &["abi"],
    &["wsi"],
    &["objects"],
    &["raster", "compute", "transfer"],
    &["shader"],
    &["jit"],
    &["format"],
    &["pool"],
    &["settings", "trace"],
    &["messages"],
    &["cpu", "os", "ids"],
];

/// Tests run in the package's root.
fn files(folder: &Path, extensions: &[&str]) -> Result<Vec<PathBuf>> {
    let mut found = Vec::new();
    for entry in fs::read_dir(folder)? {
        let path = entry?.path();
        if path.is_dir() {
            found.extend(files(&path, extensions)?);
        } else if extensions
            .iter()
            .any(|extension| path.extension() == Some(extension.as_ref()))
        {
            found.push(path);
        }
    }
    Ok(found)
}

/// The module that a file of `src/` defines.
fn module_of(file: &Path) -> ModulePath {
    let mut module = ModulePath::new();
    for name in file.with_extension("").iter().skip(1) {
        if name != "mod" && name != "lib" {
            module.push(name.to_string_lossy().into_owned());
        }
    }
    module
}

/// The files of the library, without its unit tests, which may use anything to set their scenes.
fn library_files() -> Result<Vec<PathBuf>> {
    let mut found = files(Path::new("src"), &["rs"])?;
    found.retain(|file| {
        let is_test = module_of(file).iter().any(|name| name.ends_with("tests"));
        !is_test && !file.starts_with("src/bin")
    });
    Ok(found)
}

fn library_imports() -> Result<Vec<Import>> {
    let mut library = Crate::default();
    for file in library_files()? {
        library.add(module_of(&file), &fs::read_to_string(&file)?)?;
    }
    let imports = library.imports();
    assert!(!imports.is_empty());
    Ok(imports)
}

fn layer_of(module: &ModulePath) -> Result<usize> {
    let top = module.first().map_or("lib.rs", String::as_str);
    let layer = LAYERS.iter().position(|names| names.contains(&top));
    Ok(layer.ok_or(format!("{top} has no layer"))?)
}

#[test]
fn imports_point_down_the_layers() -> Result {
    let mut upward = Vec::new();
    for Import { from, to } in library_imports()? {
        if from.first() != to.first() && layer_of(&to)? <= layer_of(&from)? {
            upward.push(format!("{} uses {}", from.join("::"), to.join("::")));
        }
    }
    assert!(upward.is_empty(), "{upward:#?}");
    Ok(())
}

#[test]
fn imports_point_one_way_in_every_folder() -> Result {
    let circles = imports::circles(&library_imports()?);
    assert!(circles.is_empty(), "{circles:#?}");
    Ok(())
}

#[test]
fn only_os_calls_the_system() -> Result {
    const SYSTEM_NAMES: [&str; 4] = ["libc::", "std::os::", "\"/proc/", "\"/sys/"];
    let mut strays = Vec::new();
    for file in library_files()? {
        let source = fs::read_to_string(&file)?;
        for name in SYSTEM_NAMES {
            if source.contains(name) && !file.starts_with("src/os") {
                strays.push(format!("{} has {name}", file.display()));
            }
        }
    }
    assert!(strays.is_empty(), "{strays:#?}");
    Ok(())
}

#[test]
fn the_committed_spirv_was_compiled_from_the_committed_glsl() -> Result {
    let mut sources = Vec::new();
    for folder in ["src", "examples"] {
        sources.extend(files(Path::new(folder), &["vert", "frag", "comp"])?);
    }
    assert!(!sources.is_empty());
    for path in sources {
        let module = fs::read(path.with_added_extension("spv"))?;
        // A module carries its source as a string, which ends in a zero byte.
        let mut source = fs::read(&path)?;
        source.push(0);
        assert!(
            module.windows(source.len()).any(|text| text == source),
            "{} changed: run scripts/shaders",
            path.display()
        );
    }
    Ok(())
}

#[test]
fn the_manual_has_every_setting() -> Result {
    let manual = fs::read_to_string("docs/settings.md")?;
    for path in files(Path::new("src"), &["rs"])? {
        let source = fs::read_to_string(&path)?;
        for (start, _) in source
            .match_indices("(\"SCORIA_")
            .filter(|&(start, _)| !source[..start].ends_with("env!"))
        {
            let name = source[start + 2..].split('"').next().unwrap_or_default();
            assert!(
                manual.contains(&format!("`{name}`")),
                "docs/settings.md lacks {name}, which {} reads",
                path.display()
            );
        }
    }
    Ok(())
}
