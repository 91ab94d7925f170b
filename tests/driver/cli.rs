//! The `scoria` command.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use scoria_client::Result;
use serde_json::{Value, json};

use crate::support;

pub fn scoria() -> Command {
    program(Path::new(env!("CARGO_BIN_EXE_scoria")))
}

fn program(path: &Path) -> Command {
    let mut command = Command::new(path);
    for name in [
        "VK_DRIVER_FILES",
        "XDG_DATA_HOME",
        "DISPLAY",
        "WAYLAND_DISPLAY",
    ] {
        command.env_remove(name);
    }
    command.env("XDG_CACHE_HOME", env!("CARGO_TARGET_TMPDIR"));
    command
}

pub fn text(bytes: &[u8]) -> &str {
    std::str::from_utf8(bytes).expect("the output is UTF-8")
}

/// The output of a command that must succeed.
#[track_caller]
fn output(command: &mut Command) -> Result<String> {
    let output = command.output()?;
    assert!(
        output.status.success(),
        "{command:?}: {}\n{}{}",
        output.status,
        text(&output.stdout),
        text(&output.stderr)
    );
    Ok(text(&output.stdout).to_owned())
}

fn empty_folder(name: &str) -> Result<PathBuf> {
    fs::remove_dir_all(support::scratch(name)?)?;
    support::scratch(name)
}

fn files_under(folder: &Path) -> Result<Vec<String>> {
    let mut files: Vec<_> = output(
        Command::new("find")
            .args([".", "-type", "f"])
            .current_dir(folder),
    )?
    .lines()
    .map(String::from)
    .collect();
    files.sort();
    Ok(files)
}

#[test]
fn demo_draws_lava_below_a_dusk_sky() -> Result {
    let folder = empty_folder("demo")?;
    assert!(
        output(
            scoria()
                .args(["demo", "--size", "160x90"])
                .current_dir(&folder)
        )?
        .contains(" ms")
    );
    let mut reader = png::Decoder::new(std::io::BufReader::new(fs::File::open(
        folder.join("demo.png"),
    )?))
    .read_info()?;
    let mut pixels = vec![[0_u8; 3]; 160 * 90];
    assert_eq!(reader.next_frame(pixels.as_flattened_mut())?.width, 160);
    let ([red, _, blue], glowing) = (
        pixels[130],
        pixels[160 * 45..]
            .iter()
            .filter(|[red, _, blue]| *red > 230 && *blue < 160),
    );
    assert!(blue > red && blue < 128, "the sky is {:?}", pixels[130]);
    assert!((100..1000).contains(&glowing.count()));
    Ok(())
}

#[test]
fn info_gives_the_same_facts_as_text_and_as_json() -> Result {
    let report: Value = serde_json::from_str(&output(scoria().args(["info", "--json"]))?)?;
    let device = &report["devices"][0];
    assert_eq!(
        (&device["type"], &device["vendor_id"]),
        (&json!("CPU"), &json!(0x10000))
    );
    assert_eq!(
        [0, 1, 2].map(|index| &device["queue_families"][index]["flags"]),
        ["gct", "-ct", "--t"]
    );
    assert_eq!(device["color_attachments"]["R8G8B8A8_SRGB"], true);
    let lines = output(scoria().arg("info"))?;
    for fact in [
        device["name"].as_str().ok_or("no name")?,
        "0x10000",
        "1: -ct",
        "R16G16B16A16_SFLOAT: yes",
        "VK_KHR_swapchain",
    ] {
        assert!(lines.contains(fact), "{fact} is not in\n{lines}");
    }
    Ok(())
}

#[test]
fn info_lists_an_installed_scoria_once() -> Result {
    let report = output(
        scoria()
            .args(["info", "--json", "--all"])
            .env("VK_DRIVER_FILES", crate::harness::manifest()),
    )?;
    assert_eq!(
        serde_json::from_str::<Value>(&report)?["devices"]
            .as_array()
            .map(Vec::len),
        Some(1)
    );
    Ok(())
}

#[test]
fn run_gives_a_program_scoria_alone_and_returns_its_status() -> Result {
    let summary = output(scoria().args(["run", "--", "vulkaninfo", "--summary"]))?;
    assert!(
        summary.contains("Scoria") && !summary.contains("GPU1"),
        "{summary}"
    );
    assert_eq!(
        scoria()
            .args(["run", "sh", "-c", "exit 42"])
            .status()?
            .code(),
        Some(42)
    );
    assert_eq!(
        scoria()
            .args(["run", "--", "no-such-program"])
            .output()?
            .status
            .code(),
        Some(127)
    );
    // The program may change its folder, so the profile's path is made absolute.
    let profile = output(scoria().args([
        "run",
        "--profile",
        "Cargo.toml",
        "--",
        "printenv",
        "SCORIA_PROFILE",
    ]))?;
    assert_eq!(
        Path::new(profile.trim()),
        std::path::absolute("Cargo.toml")?
    );
    Ok(())
}

#[test]
fn bad_input_fails_and_is_named() -> Result {
    for (arguments, named) in [
        (&["demo", "--size", "0x9"][..], "0x9"),
        (
            &["demo", "--size", "1x1", "-o", "no/such/folder.png"],
            "no/such/folder.png",
        ),
        (
            &["run", "--profile", "missing.json", "--", "true"],
            "missing.json",
        ),
        (&["install", "--prefix", "Cargo.toml"], "Cargo.toml"),
        (
            &["uninstall", "--prefix", "no/such/folder"],
            "nothing is installed",
        ),
        (&["paint"], "paint"),
    ] {
        let output = scoria().args(arguments).output()?;
        assert!(
            !output.status.success() && text(&output.stderr).contains(named),
            "{arguments:?}: {}",
            text(&output.stderr)
        );
    }
    Ok(())
}

#[test]
fn every_command_has_help_and_a_version() -> Result {
    for name in ["demo", "info", "run", "install", "uninstall", "doctor"] {
        assert!(
            output(scoria().args([name, "--help"]))?.contains(&format!("Usage: scoria {name}"))
        );
        assert!(output(scoria().args([name, "--version"]))?.contains(env!("CARGO_PKG_VERSION")));
    }
    Ok(())
}

#[test]
fn the_loader_finds_a_users_installation_until_it_is_removed() -> Result {
    let home = empty_folder("home with spaces")?;
    let doctor = || {
        output(
            scoria()
                .arg("doctor")
                .env("HOME", &home)
                .env("XDG_DATA_DIRS", "/no/such/folder"),
        )
    };
    assert!(doctor()?.contains("the loader does not find Scoria"));
    output(scoria().arg("install").env("HOME", &home))?;
    let report = doctor()?;
    assert!(
        report.contains("the loader finds Scoria") && report.contains("triangle: rendered"),
        "{report}"
    );
    fs::write(home.join(".local/lib/other.so"), "")?;
    let other = home.join("other");
    output(scoria().arg("install").arg("--prefix").arg(&other))?;
    for left in [4, 1] {
        output(
            program(&other.join("bin/scoria"))
                .arg("uninstall")
                .env("HOME", &home),
        )?;
        assert_eq!(
            (
                files_under(&home)?.len(),
                home.join(".local/bin/scoria").exists()
            ),
            (left, false)
        );
    }
    assert_eq!(files_under(&home)?, ["./.local/lib/other.so"]);
    Ok(())
}

#[test]
fn an_installation_can_be_moved_and_survives_a_failed_one() -> Result {
    let folder = empty_folder("prefixes")?;
    let first = folder.join("first");
    let moved = folder.join("moved");
    output(scoria().arg("install").arg("--prefix").arg(&first))?;
    fs::rename(first, &moved)?;
    let run = || {
        output(
            program(&moved.join("bin/scoria"))
                .args(["run", "vulkaninfo", "--summary"])
                .env_remove("XDG_CACHE_HOME")
                .env_remove("HOME"),
        )
    };
    assert!(run()?.contains("Scoria"));

    // The last file cannot be written, so the library must stay as it is.
    let library = moved.join("lib/libvulkan_scoria.so");
    let manifests = moved.join("share/vulkan/icd.d");
    fs::write(&library, "earlier")?;
    fs::remove_dir_all(&manifests)?;
    fs::write(&manifests, "")?;
    assert!(
        !scoria()
            .arg("install")
            .arg("--prefix")
            .arg(&moved)
            .output()?
            .status
            .success()
    );
    assert_eq!(
        (
            fs::read_to_string(library)?.as_str(),
            files_under(&moved)?.len()
        ),
        ("earlier", 3)
    );
    Ok(())
}

#[test]
fn doctor_fails_on_a_display_that_is_not_there() -> Result {
    let missing = support::scratch("doctor")?.join("no-such-socket");
    let output = scoria()
        .arg("doctor")
        .env("WAYLAND_DISPLAY", missing)
        .output()?;
    assert!(
        !output.status.success() && text(&output.stdout).contains("FAILED   display"),
        "{}",
        text(&output.stdout)
    );
    Ok(())
}
