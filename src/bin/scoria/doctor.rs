//! `scoria doctor`: checks what Scoria needs from the machine.

use std::ffi::{c_char, c_int, c_void};
use std::io::Write;
use std::os::unix::net::UnixStream;
use std::path::PathBuf;
use std::{env, ptr};

use ash::vk;
use scoria_client::{Attachment, Graphics, Pass, Result, spirv};
use serde_json::Value;

use crate::info;

/// Below this, common programs run out of device memory.
const SMALL_HEAP_MIB: u64 = 512;

enum Finding {
    Good(String),
    /// Scoria works, but some programs will not, or not at full speed.
    Limited(String, &'static str),
}

struct Check {
    subject: &'static str,
    run: fn() -> Result<Finding>,
    /// What to do if `run` fails.
    remedy: &'static str,
}

const DRIVER_REMEDY: &str = "check the SCORIA_* variables, then run again with SCORIA_LOG=debug";

const CHECKS: [Check; 7] = [
    Check {
        subject: "CPU",
        run: cpu,
        remedy: DRIVER_REMEDY,
    },
    Check {
        subject: "loader",
        run: loader,
        remedy: "install the Vulkan loader (libvulkan1 on Debian and Ubuntu)",
    },
    Check {
        subject: "manifest",
        run: manifest,
        remedy: DRIVER_REMEDY,
    },
    Check {
        subject: "executable memory",
        run: executable_memory,
        remedy: "raise the limit on memory (ulimit -v)",
    },
    Check {
        subject: "limits",
        run: limits,
        remedy: DRIVER_REMEDY,
    },
    Check {
        subject: "display",
        run: display,
        remedy: "start the display server, or unset the variable that names it",
    },
    Check {
        subject: "triangle",
        run: triangle,
        remedy: DRIVER_REMEDY,
    },
];

pub fn run(out: &mut dyn Write) -> Result {
    let mut failed = Vec::new();
    for Check {
        subject,
        run,
        remedy,
    } in CHECKS
    {
        match run() {
            Ok(Finding::Good(text)) => writeln!(out, "ok       {subject}: {text}")?,
            Ok(Finding::Limited(text, remedy)) => writeln!(
                out,
                "warning  {subject}: {text}\n         To mend: {remedy}"
            )?,
            Err(error) => {
                failed.push(subject);
                writeln!(
                    out,
                    "FAILED   {subject}: {error}\n         To mend: {remedy}"
                )?;
            }
        }
    }
    if failed.is_empty() {
        Ok(())
    } else {
        Err(format!("failed checks: {}", failed.join(", ")).into())
    }
}

fn own_device() -> Result<Value> {
    Ok(info::devices(vulkan_scoria::entry())?
        .pop()
        .ok_or("the driver has no device")?)
}

fn cpu() -> Result<Finding> {
    let name = own_device()?["name"]
        .as_str()
        .unwrap_or_default()
        .to_owned();
    Ok(if name.to_lowercase().contains("avx") {
        Finding::Good(format!("the device is {name}"))
    } else {
        let remedy = "unset SCORIA_ISA, or use a CPU (and virtual machine) that has AVX2 and FMA";
        Finding::Limited(format!("{name} interprets shaders, which is slow"), remedy)
    })
}

fn loader() -> Result<Finding> {
    info::system_loader().map(|_| Finding::Good("libvulkan.so.1 loads".into()))
}

fn manifest() -> Result<Finding> {
    let own = own_device()?;
    let found = info::system_loader()
        .and_then(info::devices)
        .unwrap_or_default();
    if found
        .iter()
        .any(|device| device["vendor_id"] == own["vendor_id"])
    {
        return Ok(Finding::Good("the loader finds Scoria".into()));
    }
    for name in ["VK_DRIVER_FILES", "VK_ICD_FILENAMES"] {
        if env::var_os(name).is_some() {
            return Ok(Finding::Limited(
                format!("{name} hides Scoria from the loader"),
                "unset it, or start programs with `scoria run`",
            ));
        }
    }
    Ok(Finding::Limited(
        "the loader does not find Scoria".into(),
        "run `scoria install`, or start programs with `scoria run`",
    ))
}

fn executable_memory() -> Result<Finding> {
    const SIZE: usize = 4096;
    // SAFETY: the page is new, and nothing uses it.
    let allowed = unsafe {
        let flags = libc::MAP_PRIVATE | libc::MAP_ANONYMOUS;
        let page = libc::mmap(
            ptr::null_mut(),
            SIZE,
            libc::PROT_READ | libc::PROT_WRITE,
            flags,
            -1,
            0,
        );
        if page == libc::MAP_FAILED {
            return Err(std::io::Error::last_os_error().into());
        }
        let allowed = libc::mprotect(page, SIZE, libc::PROT_READ | libc::PROT_EXEC) == 0;
        libc::munmap(page, SIZE);
        allowed
    };
    Ok(if allowed {
        Finding::Good("allowed".into())
    } else {
        let remedy =
            "allow it in the sandbox (SELinux's execmem, systemd's MemoryDenyWriteExecute)";
        Finding::Limited(
            "denied, so shaders are interpreted, which is slow".into(),
            remedy,
        )
    })
}

fn limits() -> Result<Finding> {
    let cores = std::thread::available_parallelism()?;
    let heap = own_device()?["memory_heaps"][0]["bytes"]
        .as_u64()
        .unwrap_or_default()
        >> 20;
    let text = format!("{cores} usable cores, a heap of {heap} MiB");
    Ok(if heap < SMALL_HEAP_MIB {
        Finding::Limited(
            text,
            "raise the container's memory limit, or SCORIA_HEAP_MIB",
        )
    } else {
        Finding::Good(text)
    })
}

fn display() -> Result<Finding> {
    let variable = |name| env::var_os(name).filter(|value| !value.is_empty());
    let mut reached = Vec::new();
    if let Some(name) = variable("WAYLAND_DISPLAY") {
        let socket = PathBuf::from(variable("XDG_RUNTIME_DIR").unwrap_or_default()).join(&name);
        UnixStream::connect(socket)
            .map_err(|error| format!("WAYLAND_DISPLAY={}: {error}", name.display()))?;
        reached.push(format!("Wayland at {}", name.display()));
    }
    if let Some(name) = variable("DISPLAY") {
        connect_to_x11().map_err(|error| format!("DISPLAY={}: {error}", name.display()))?;
        reached.push(format!("X11 at {}", name.display()));
    }
    Ok(if reached.is_empty() {
        Finding::Limited(
            "none, so programs cannot open windows".into(),
            "if yours needs one, start it with xvfb-run",
        )
    } else {
        Finding::Good(reached.join(", "))
    })
}

fn connect_to_x11() -> Result {
    // SAFETY: the signatures are libxcb's, and even a failed connection may be asked for its error and closed.
    unsafe {
        let xcb = libloading::Library::new("libxcb.so.1")?;
        let connect = xcb.get::<unsafe extern "C" fn(*const c_char, *mut c_int) -> *mut c_void>(
            b"xcb_connect",
        )?;
        let has_error =
            xcb.get::<unsafe extern "C" fn(*mut c_void) -> c_int>(b"xcb_connection_has_error")?;
        let disconnect = xcb.get::<unsafe extern "C" fn(*mut c_void)>(b"xcb_disconnect")?;
        let connection = connect(ptr::null(), ptr::null_mut());
        let failed = has_error(connection) != 0;
        disconnect(connection);
        if failed {
            Err("no X server answers".into())
        } else {
            Ok(())
        }
    }
}

fn triangle() -> Result<Finding> {
    let gpu = info::own_gpu()?;
    let target = gpu.target(vk::Format::R8G8B8A8_UNORM, [64, 64])?;
    let pass = Pass::new(&[Attachment::clear(target, [0.0; 4])]);
    let vertex = spirv(include_bytes!(
        "../../../examples/shaders/triangle.vert.spv"
    ));
    let fragment = spirv(include_bytes!(
        "../../../examples/shaders/triangle.frag.spv"
    ));
    gpu.draw(&Graphics::new(&pass, &vertex, &fragment), 3)?;
    // The triangle's base and height are 48 pixels each.
    const AREA: usize = 48 * 48 / 2;
    let pixels = gpu.picture(target)?.pixels;
    let covered = pixels.iter().filter(|pixel| pixel[3] == u8::MAX).count();
    if covered != AREA {
        return Err(format!("it covers {covered} pixels in place of {AREA}").into());
    }
    Ok(Finding::Good("rendered".into()))
}
