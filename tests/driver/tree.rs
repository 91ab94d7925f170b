//! The source tree: its layers, its committed SPIR-V, and the manual's list of settings.

use std::fs;
use std::path::{Path, PathBuf};

use scoria_client::Result;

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

/// The top-level modules that `source` reaches through `crate::a` or `crate::{a, b::c}`.
fn modules_used(source: &str) -> impl Iterator<Item = &str> {
    source.split("crate::").skip(1).flat_map(|rest| {
        let paths = rest.strip_prefix('{').map_or(vec![rest], |list| {
            list.split(';')
                .take(1)
                .flat_map(|list| list.split(','))
                .collect()
        });
        paths.into_iter().filter_map(|path| {
            path.trim_start()
                .split(|letter: char| !letter.is_alphanumeric() && letter != '_')
                .next()
        })
    })
}

#[test]
fn imports_point_down() -> Result {
    let row = |module: &str| LAYERS.iter().position(|modules| modules.contains(&module));
    let mut upward = Vec::new();
    for path in files(Path::new("src"), &["rs"])? {
        let own = path
            .iter()
            .nth(1)
            .and_then(|name| Path::new(name).file_stem()?.to_str())
            .ok_or("an odd path")?;
        // A unit test may use a higher layer to set its scene.
        if own == "bin" || own == "lib" || path.ends_with("tests.rs") {
            continue;
        }
        let own_row = row(own).ok_or(format!("{own} has no layer"))?;
        let source = fs::read_to_string(&path)?;
        let wrong = modules_used(&source)
            .filter(|&used| used != own && row(used).is_some_and(|row| row <= own_row));
        upward.extend(wrong.map(|used| format!("{} uses {used}", path.display())));
    }
    assert!(upward.is_empty(), "{upward:#?}");
    Ok(())
}

#[test]
fn the_committed_spirv_was_compiled_from_the_committed_glsl() -> Result {
    let sources =
        ["src", "examples"].map(|folder| files(Path::new(folder), &["vert", "frag", "comp"]));
    let sources = sources.into_iter().collect::<Result<Vec<_>>>()?.concat();
    assert!(!sources.is_empty());
    for path in sources {
        let (mut source, module) = (
            fs::read(&path)?,
            fs::read(path.with_added_extension("spv"))?,
        );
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
