//! `scoria install` and `scoria uninstall`.

use std::io::{ErrorKind, Write};
use std::path::{Path, PathBuf};
use std::{env, fs};

use scoria_client::Result;

use crate::library::{self, File, LIBRARY, MANIFEST, user_folder};

/// Where an installation's three files are.
pub struct Layout {
    program: PathBuf,
    library: PathBuf,
    pub manifest: PathBuf,
    /// How the manifest names the library.
    library_path: PathBuf,
}

impl Layout {
    /// The manifest's path to the library is relative, so the tree can be moved.
    fn under(prefix: &Path) -> Layout {
        Layout {
            program: prefix.join("bin/scoria"),
            library: prefix.join("lib").join(LIBRARY),
            manifest: prefix.join("share/vulkan/icd.d").join(MANIFEST),
            library_path: Path::new("../../../lib").join(LIBRARY),
        }
    }

    fn of_user() -> Result<Layout> {
        let local = Layout::under(&user_folder(None, ".local")?);
        let manifest = user_folder(Some("XDG_DATA_HOME"), ".local/share")?
            .join("vulkan/icd.d")
            .join(MANIFEST);
        Ok(Layout {
            manifest,
            library_path: local.library.clone(),
            ..local
        })
    }

    fn new(prefix: Option<&Path>) -> Result<Layout> {
        prefix.map_or_else(Layout::of_user, |prefix| {
            Ok(Layout::under(&std::path::absolute(prefix)?))
        })
    }

    /// The installation that the running program is part of.
    pub fn of_this_program() -> Option<Layout> {
        let program = env::current_exe().ok()?;
        let layouts = [
            Layout::of_user().ok(),
            program.ancestors().nth(2).map(Layout::under),
        ];
        let is_ours =
            |layout: &Layout| fs::canonicalize(&layout.program).is_ok_and(|path| path == program);
        layouts
            .into_iter()
            .flatten()
            .find(|layout| is_ours(layout) && layout.manifest.is_file() && layout.library.is_file())
    }
}

pub fn install(out: &mut dyn Write, prefix: Option<&Path>) -> Result {
    let layout = Layout::new(prefix)?;
    // The manifest comes last: it is what makes the loader look for the library.
    let files = [
        File {
            path: &layout.library,
            bytes: &library::bytes()?,
            mode: 0o644,
        },
        File {
            path: &layout.program,
            bytes: &fs::read(env::current_exe()?)?,
            mode: 0o755,
        },
        File {
            path: &layout.manifest,
            bytes: &library::manifest(&layout.library_path)?,
            mode: 0o644,
        },
    ];
    library::replace(&files)?;
    for file in files {
        writeln!(out, "installed {}", file.path.display())?;
    }
    let on_path = |folder: &Path| {
        env::split_paths(&env::var_os("PATH").unwrap_or_default()).any(|each| each == folder)
    };
    if let Some(folder) = layout.program.parent().filter(|folder| !on_path(folder)) {
        writeln!(out, "{} is not on your PATH", folder.display())?;
    }
    Ok(())
}

pub fn uninstall(out: &mut dyn Write, prefix: Option<&Path>) -> Result {
    // With no prefix it undoes `install`. Only if there is nothing to undo does a moved tree remove itself.
    let is_named =
        prefix.is_some() || Layout::of_user().is_ok_and(|layout| layout.manifest.is_file());
    let layout = match Layout::of_this_program().filter(|_| !is_named) {
        Some(layout) if layout.program == Path::new("/usr/bin/scoria") => {
            return Err(
                "/usr belongs to the package manager: remove the package, or pass --prefix /usr"
                    .into(),
            );
        }
        Some(layout) => layout,
        None => Layout::new(prefix)?,
    };
    let mut removed = Vec::new();
    for path in [&layout.manifest, &layout.library, &layout.program] {
        match fs::remove_file(path) {
            Ok(()) => removed.push(path),
            Err(error) if error.kind() == ErrorKind::NotFound => {}
            Err(error) => return Err(format!("cannot remove {}: {error}", path.display()).into()),
        }
    }
    if removed.is_empty() {
        return Err(format!("nothing is installed at {}", layout.manifest.display()).into());
    }
    for path in removed {
        writeln!(out, "removed {}", path.display())?;
    }
    Ok(())
}
