//! Surfaces on Weston.

use std::fs;
use std::os::unix::net::UnixStream;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::Duration;

use ash::{khr, vk};
use scoria_client::{Gpu, Result};
use wayland_client::globals::{GlobalListContents, registry_queue_init};
use wayland_client::protocol::wl_compositor::WlCompositor;
use wayland_client::protocol::wl_registry::{self, WlRegistry};
use wayland_client::protocol::wl_surface::WlSurface;
use wayland_client::{Connection, Dispatch, EventQueue, Proxy, QueueHandle, delegate_noop};

use super::{
    Chain, LOST, SIZE, Server, open, open_directly, present_rectangle_count, rectangle, spin_cube,
};
use crate::harness::isolated;
use crate::support;

struct Client;

impl Dispatch<WlRegistry, GlobalListContents> for Client {
    fn event(
        _: &mut Self,
        _: &WlRegistry,
        _: wl_registry::Event,
        _: &GlobalListContents,
        _: &Connection,
        _: &QueueHandle<Self>,
    ) {
    }
}

delegate_noop!(Client: WlCompositor);
delegate_noop!(Client: ignore WlSurface);

/// It has no role, so the compositor never asks for a frame.
struct Window {
    surface: WlSurface,
    _queue: EventQueue<Client>,
    connection: Connection,
}

impl Window {
    /// `version` is that of `wl_surface`.
    fn new(socket: &Path, version: u32) -> Result<Self> {
        let connection = Connection::from_socket(UnixStream::connect(socket)?)?;
        let (globals, queue) = registry_queue_init::<Client>(&connection)?;
        let compositor: WlCompositor = globals.bind(&queue.handle(), version..=version, ())?;
        Ok(Self {
            surface: compositor.create_surface(&queue.handle(), ()),
            _queue: queue,
            connection,
        })
    }

    fn chain<'a>(&self, gpu: &'a Gpu) -> Result<Chain<'a>> {
        let info = vk::WaylandSurfaceCreateInfoKHR::default()
            .display(self.connection.backend().display_ptr().cast())
            .surface(self.surface.id().as_ptr().cast());
        let functions = khr::wayland_surface::Instance::new(&gpu.instance.entry, &gpu.instance.raw);
        Chain::new(gpu, unsafe {
            functions.create_wayland_surface(&info, None)
        }?)
    }
}

/// Returns the path of its socket too.
fn compositor(name: &str) -> Result<(Server, PathBuf)> {
    // A socket's path must be short, and the target folder's may not be.
    let socket = format!("scoria-{name}-{}", std::process::id());
    let folder = std::env::temp_dir();
    let log = support::scratch("weston")?.join(&socket);
    let mut weston = Command::new("weston");
    weston.args([
        "--backend=headless-backend.so",
        "--use-pixman",
        "--no-config",
        "--shell=kiosk-shell.so",
        "--socket",
        &socket,
    ]);
    let server = Server(
        weston
            .arg("--log")
            .arg(&log)
            .env("XDG_RUNTIME_DIR", &folder)
            .stderr(Stdio::null())
            .spawn()?,
    );
    let is_ready = |_| {
        std::thread::sleep(Duration::from_millis(50));
        folder.join(&socket).exists()
    };
    assert!(
        (0..600).any(is_ready),
        "weston did not start: see {}",
        log.display()
    );
    Ok((server, folder.join(socket)))
}

#[test]
fn vkcube_runs_clean_on_wayland() -> Result {
    let (_server, socket) = compositor("cube")?;
    spin_cube(Command::new("vkcube-wayland").env("WAYLAND_DISPLAY", socket))
}

#[test]
fn a_surface_takes_new_swapchains_and_is_lost_with_its_compositor() -> Result {
    let gpu = open(khr::wayland_surface::NAME)?;
    let (server, socket) = compositor("lost")?;
    let window = Window::new(&socket, 1)?;
    let mut first = window.chain(&gpu)?;
    assert_eq!(
        (first.frame(1)?, first.current_extent()?),
        ((0, false), [u32::MAX; 2])
    );
    let surface = std::mem::take(&mut first.surface);
    drop(first);

    let chain = Chain::new(&gpu, surface)?;
    chain.frame(2)?;
    let (index, _) = chain.acquire(u64::MAX)?;
    chain.draw(index, 3)?;
    drop(server);
    assert_eq!(
        (chain.present(index), chain.acquire(0)),
        (Err(LOST), Err(LOST))
    );
    Ok(())
}

#[test]
fn every_call_sees_that_the_compositor_is_gone() -> Result {
    let gpu = open_directly(khr::wayland_surface::NAME)?;
    let (server, socket) = compositor("gone")?;
    let window = Window::new(&socket, 1)?;
    let chain = window.chain(&gpu)?;
    drop(server);
    assert_eq!(chain.acquire(0), Err(LOST));
    assert_eq!(chain.current_extent(), Err(LOST));
    // That command may not return `VK_ERROR_SURFACE_LOST_KHR`.
    assert_eq!(present_rectangle_count(&gpu, chain.surface), Ok(0));
    Ok(())
}

/// Of the whole process.
fn processor_time() -> Duration {
    let mut time = libc::timespec::default();
    unsafe { libc::clock_gettime(libc::CLOCK_PROCESS_CPUTIME_ID, &mut time) };
    Duration::new(time.tv_sec as u64, time.tv_nsec as u32)
}

#[test]
fn a_dead_connection_ends_a_present_without_spinning_or_a_word() -> Result {
    // The compositor dies before the present, or while that waits for a frame callback.
    let logs = ["0", "50"].map(|delay| {
        isolated(
            &[("SCORIA_LOG", "off"), ("SCORIA_TEST_DELAY_MS", delay)],
            || {
                let gpu = open_directly(khr::wayland_surface::NAME)?;
                let (server, socket) = compositor("dying")?;
                let window = Window::new(&socket, 1)?;
                let chain = window.chain(&gpu)?;
                let held = [chain.acquire(0)?.0, chain.acquire(0)?.0];
                chain.present(held[0])?;

                let delay = Duration::from_millis(delay.parse()?);
                let killer = std::thread::spawn(move || {
                    std::thread::sleep(delay);
                    drop(server);
                });
                while delay.is_zero() && !killer.is_finished() {
                    std::thread::sleep(Duration::from_millis(1));
                }
                let start = processor_time();
                let mut result = chain.present(held[1]);
                // On a busy machine the compositor outlives some frames.
                while result.is_ok() {
                    result = chain
                        .acquire(u64::MAX)
                        .and_then(|(index, _)| chain.present(index));
                }
                assert_eq!(result, Err(LOST));
                assert!(processor_time() - start < Duration::from_millis(100));
                killer
                    .join()
                    .or(Err("the compositor was not stopped".into()))
            },
        )
    });
    for log in logs {
        assert_eq!(log?, "");
    }
    Ok(())
}

/// What each of the buffers that the driver has given to the compositor holds.
fn buffers() -> Result<Vec<Vec<u8>>> {
    let mut buffers = Vec::new();
    for entry in fs::read_dir("/proc/self/fd")? {
        let path = entry?.path();
        let target = fs::read_link(&path).unwrap_or_default();
        if target.to_string_lossy().contains("scoria-window") {
            buffers.push(fs::read(path)?);
        }
    }
    Ok(buffers)
}

/// Whether it holds what [`Chain::draw`] draws.
fn holds(buffer: &[u8], blue: impl Fn(u8, u8) -> u8) -> bool {
    let row_bytes = buffer.len() / SIZE[1] as usize;
    (0..).zip(buffer.chunks(row_bytes)).all(|(y, row)| {
        let mut pixels = (0..SIZE[0] as u8).zip(row.chunks(4));
        pixels.all(|(x, pixel)| pixel == [blue(x, y), y, x, 255])
    })
}

#[test]
fn regions_become_damage_and_each_buffer_catches_up() -> Result {
    let log = isolated(&[("WAYLAND_DEBUG", "client")], || {
        let gpu = open_directly(khr::wayland_surface::NAME)?;
        let (_server, socket) = compositor("regions")?;
        for (version, frames) in [(4, 5), (3, 2)] {
            let window = Window::new(&socket, version)?;
            let chain = window.chain(&gpu)?;
            // A bar grows downwards.
            for bottom in (10..).step_by(10).take(frames) {
                let blue = format!("gl_FragCoord.x < 50 && gl_FragCoord.y < {bottom} ? 200 : 0");
                chain.partial_frame(blue, &[rectangle([0, i32::from(bottom) - 10], [50, 10])])?;
                let blue = |x, y| if x < 50 && y < bottom { 200 } else { 0 };
                assert!(buffers()?.iter().any(|buffer| holds(buffer, blue)));
            }
        }
        Ok(())
    })?;
    let requests = log
        .lines()
        .filter_map(|line| line.find(".damage").map(|at| &line[at..]));
    assert_eq!(
        requests.collect::<Vec<_>>(),
        [
            ".damage_buffer(0, 0, 101, 60)",
            ".damage_buffer(0, 10, 50, 10)",
            ".damage_buffer(0, 20, 50, 10)",
            ".damage_buffer(0, 30, 50, 10)",
            ".damage_buffer(0, 40, 50, 10)",
            // Before version 4, damage is in the surface's coordinates, which the driver does not know.
            ".damage(0, 0, 2147483647, 2147483647)",
            ".damage(0, 0, 2147483647, 2147483647)",
        ]
    );
    Ok(())
}
