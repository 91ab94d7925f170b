//! `scoria run`: its flags for a lesser device, and its notice that no device was created.

use std::fs;
use std::io::{BufRead, BufReader, Read};
use std::os::unix::process::ExitStatusExt;
use std::process::{Command, Stdio};

use scoria_client::Result;
use serde_json::Value;

use crate::cli::{scoria, text};
use crate::support;

const SCORIA: &str = env!("CARGO_BIN_EXE_scoria");
const NOTICE: &str = "without creating a Scoria device";

/// `scoria run` on a shell script, in which `$DRAW` creates a device and `$0` is the `scoria` command.
fn script(source: &str) -> Command {
    let mut command = scoria();
    command
        .args(["run", "--", "sh", "-c", source, SCORIA])
        .env("DRAW", "vulkaninfo --summary");
    command
}

/// How often a command that must succeed gives the notice.
#[track_caller]
fn notices(command: &mut Command) -> Result<usize> {
    let output = command.output()?;
    let log = text(&output.stderr);
    assert!(output.status.success(), "{command:?}: {log}");
    Ok(log.matches(NOTICE).count())
}

/// The version and the extensions that a program sees under these flags.
fn device_under(flags: &[&str], hidden: &str) -> Result<(String, Vec<String>)> {
    let output = scoria()
        .arg("run")
        .args(flags)
        .args(["--", SCORIA, "info", "--json"])
        .env("SCORIA_HIDE", hidden)
        .output()?;
    assert!(output.status.success(), "{}", text(&output.stderr));
    let report: Value = serde_json::from_slice(&output.stdout)?;
    let device = &report["devices"][0];
    let version = device["api_version"].as_str().ok_or("no version")?;
    let extensions = serde_json::from_value(device["extensions"].clone())?;
    Ok((version[.."1.x".len()].to_owned(), extensions))
}

#[test]
fn flags_make_a_lesser_device() -> Result {
    let (version, all) = device_under(&[], "")?;
    assert_eq!(version, "1.3");
    let lacks = |flags: &[&str], hidden| -> Result<String> {
        let (mut summary, extensions) = device_under(flags, hidden)?;
        for name in all.iter().filter(|name| !extensions.contains(name)) {
            summary += &format!(" {name}");
        }
        Ok(summary)
    };
    assert_eq!(lacks(&["--wgpu"], "")?, "1.1 VK_KHR_driver_properties");
    assert_eq!(
        lacks(&["--wgpu"], "VK_EXT_robustness2")?,
        "1.1 VK_EXT_robustness2 VK_KHR_driver_properties"
    );
    let flags = [
        "--api-version=1.2",
        "--hide=VK_EXT_robustness2,VK_EXT_shader_object",
        "--hide=VK_KHR_map_memory2",
    ];
    assert_eq!(
        lacks(&flags, "")?,
        "1.2 VK_EXT_robustness2 VK_EXT_shader_object VK_KHR_map_memory2"
    );
    Ok(())
}

#[test]
fn a_bad_flag_is_explained_and_nothing_runs() -> Result {
    for (flags, reason) in [
        (&["--api-version", "1.4"][..], "1.0, 1.1, 1.2 or 1.3"),
        (&["--hide", "VK_KHR_swapchian"], "no such extension"),
        (&["--wgpu", "--api-version", "1.2"], "1.1 at most"),
    ] {
        let output = scoria()
            .arg("run")
            .args(flags)
            .args(["--", "echo", "ran"])
            .output()?;
        let log = text(&output.stderr);
        assert!(!output.status.success() && log.contains(reason), "{log}");
        assert_eq!(text(&output.stdout), "");
    }
    Ok(())
}

#[test]
fn a_command_that_creates_no_device_is_pointed_to_the_docs() -> Result {
    let output = script("echo out; exit 42").output()?;
    let log = text(&output.stderr);
    assert!(
        log.contains(NOTICE) && log.contains("docs/clients.md"),
        "{log}"
    );
    assert_eq!(
        (output.status.code(), text(&output.stdout)),
        (Some(42), "out\n")
    );
    // An instance is not enough: wgpu creates one too, before it turns to OpenGL.
    assert_eq!(notices(&mut script("\"$0\" info"))?, 1);
    assert_eq!(notices(scoria().args(["run", "--quiet", "true"]))?, 0);
    let missing = scoria().args(["run", "no-such-program"]).output()?;
    assert!(!text(&missing.stderr).contains(NOTICE));
    Ok(())
}

#[test]
fn a_device_is_noticed_wherever_it_is_created() -> Result {
    let folder = support::scratch("run")?.join(std::process::id().to_string());
    fs::create_dir_all(&folder)?;
    let mut sources = vec!["exec $DRAW", "(cd / && $DRAW); true", "\"$0\" run $DRAW"];
    let can_confine = Command::new("unshare").args(["-Urnm", "true"]).output();
    if can_confine.is_ok_and(|output| output.status.success()) {
        sources.extend([
            "unshare -Urn $DRAW",
            "unshare -Urm sh -c 'mount -t tmpfs -o ro none \"$TMPDIR\" && $DRAW'",
        ]);
    }
    for source in sources {
        let count = notices(script(source).env("TMPDIR", &folder))?;
        assert_eq!(count, 0, "{source}");
    }
    assert_eq!(notices(script("true").env("TMPDIR", &folder))?, 1);
    // This fails if anything was left there.
    fs::remove_dir(&folder)?;

    // Now there is no folder to write to.
    assert_eq!(notices(script("$DRAW").env("TMPDIR", &folder))?, 0);
    assert_eq!(notices(script("true").env("TMPDIR", &folder))?, 1);
    Ok(())
}

#[test]
fn the_command_keeps_the_process_its_signals_and_its_descriptors() -> Result {
    for signal in [libc::SIGTERM, libc::SIGKILL] {
        let mut child = script("echo $$; exec sleep 300 >&-")
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .spawn()?;
        let mut stdout = BufReader::new(child.stdout.take().ok_or("no stdout")?);
        let mut line = String::new();
        stdout.read_line(&mut line)?;
        assert_eq!(line.trim(), child.id().to_string());
        // The pipe ends when the command closes it, so nothing else holds it.
        assert_eq!(stdout.read_to_string(&mut line)?, 0);
        unsafe { libc::kill(child.id().try_into()?, signal) };
        let output = child.wait_with_output()?;
        assert_eq!(output.status.signal(), Some(signal));
        assert!(text(&output.stderr).contains(NOTICE));
    }

    let list = ["ls", "/proc/self/fd"];
    let plain = Command::new(list[0]).arg(list[1]).output()?;
    let under_run = scoria().arg("run").args(list).output()?;
    assert_eq!(text(&under_run.stdout), text(&plain.stdout));
    Ok(())
}

#[test]
fn the_driver_writes_to_no_file_that_took_the_pipes_place() -> Result {
    let file = support::scratch("run")?.join("not a pipe");
    fs::write(&file, "kept")?;
    let output = scoria()
        .args(["demo", "--size", "1x1", "-o", "/dev/null"])
        .env("SCORIA_RUN_WATCHERS", &file)
        .output()?;
    assert!(output.status.success(), "{}", text(&output.stderr));
    assert_eq!(fs::read_to_string(file)?, "kept");
    Ok(())
}
