//! Swapchains: headless, on an X server and on a Wayland compositor that the tests start themselves.

use std::ffi::{CStr, CString};
use std::io::{BufRead, BufReader};
use std::os::unix::net::UnixStream;
use std::path::PathBuf;
use std::process::{Child, Command, Stdio};
use std::time::Duration;

use ash::prelude::VkResult;
use ash::{ext, khr, vk};
use scoria_client::{Gpu, Image, ImageSpec, Instance, Result};
use wayland_client::globals::{GlobalListContents, registry_queue_init};
use wayland_client::protocol::wl_compositor::WlCompositor;
use wayland_client::protocol::wl_registry::{self, WlRegistry};
use wayland_client::protocol::wl_surface::WlSurface;
use wayland_client::{Dispatch, Proxy, QueueHandle, delegate_noop};
use x11rb::connection::Connection;
use x11rb::protocol::xproto::{ConfigureWindowAux, ConnectionExt, ImageFormat, WindowClass};
use x11rb::xcb_ffi::XCBConnection;

use crate::cli::text;
use crate::harness::{Validated, gpu_with, loader, manifest, shade};
use crate::support;

const FORMAT: vk::Format = vk::Format::B8G8R8A8_UNORM;
const LOST: vk::Result = vk::Result::ERROR_SURFACE_LOST_KHR;
/// Its rows are padded in memory.
const SIZE: [u32; 2] = [101, 60];

/// A display server, which is stopped when this is dropped.
struct Server(Child);

impl Drop for Server {
    fn drop(&mut self) {
        unsafe { libc::kill(self.0.id() as i32, libc::SIGTERM) };
        let _ = self.0.wait();
    }
}

/// Returns the display's name too.
fn x_server(options: &[&str]) -> Result<(Server, String)> {
    loader();
    let mut command = Command::new("Xvfb");
    command
        .args([
            "-displayfd",
            "1",
            "-noreset",
            "-extension",
            "GLX",
            "-screen",
            "0",
            "640x600x24",
        ])
        .args(options);
    let mut server = Server(
        command
            .stdout(Stdio::piped())
            .stderr(Stdio::null())
            .spawn()?,
    );
    let number = BufReader::new(server.0.stdout.as_mut().ok_or("no pipe")?)
        .lines()
        .next()
        .ok_or("Xvfb did not start")??;
    Ok((server, format!(":{number}")))
}

fn open(platform: &CStr) -> Result<Validated> {
    gpu_with(
        &[khr::surface::NAME, platform],
        &[khr::swapchain::NAME],
        &mut [],
    )
}

/// A surface with a swapchain of two images.
struct Chain<'a> {
    gpu: &'a Gpu,
    functions: khr::swapchain::Device,
    surface: vk::SurfaceKHR,
    handle: vk::SwapchainKHR,
    images: Vec<vk::Image>,
}

impl<'a> Chain<'a> {
    fn new(gpu: &'a Gpu, surface: vk::SurfaceKHR) -> Result<Self> {
        let functions = khr::swapchain::Device::new(&gpu.instance.raw, &gpu.device);
        let mut chain = Chain {
            gpu,
            functions,
            surface,
            handle: vk::SwapchainKHR::null(),
            images: Vec::new(),
        };
        assert!(unsafe {
            chain
                .surfaces()
                .get_physical_device_surface_support(gpu.physical, 0, surface)
        }?);
        let info = vk::SwapchainCreateInfoKHR::default()
            .surface(surface)
            .min_image_count(2)
            .image_format(FORMAT)
            .image_extent(vk::Extent2D {
                width: SIZE[0],
                height: SIZE[1],
            })
            .image_array_layers(1)
            .image_usage(vk::ImageUsageFlags::COLOR_ATTACHMENT)
            .pre_transform(vk::SurfaceTransformFlagsKHR::IDENTITY)
            .composite_alpha(vk::CompositeAlphaFlagsKHR::OPAQUE)
            .present_mode(vk::PresentModeKHR::FIFO);
        chain.handle = unsafe { chain.functions.create_swapchain(&info, None) }?;
        chain.images = unsafe { chain.functions.get_swapchain_images(chain.handle) }?;
        Ok(chain)
    }

    fn headless(gpu: &'a Gpu) -> Result<Self> {
        let functions =
            ext::headless_surface::Instance::new(&gpu.instance.entry, &gpu.instance.raw);
        Self::new(gpu, unsafe {
            functions.create_headless_surface(&Default::default(), None)
        }?)
    }

    fn surfaces(&self) -> khr::surface::Instance {
        khr::surface::Instance::new(&self.gpu.instance.entry, &self.gpu.instance.raw)
    }

    fn current_extent(&self) -> VkResult<[u32; 2]> {
        let capabilities = unsafe {
            self.surfaces()
                .get_physical_device_surface_capabilities(self.gpu.physical, self.surface)
        }?;
        Ok([
            capabilities.current_extent.width,
            capabilities.current_extent.height,
        ])
    }

    /// The image's index, and whether the swapchain is suboptimal.
    fn acquire(&self, timeout: u64) -> VkResult<(u32, bool)> {
        let device = &self.gpu.device;
        unsafe {
            let fence = self.gpu.own(
                device.create_fence(&Default::default(), None)?,
                ash::Device::destroy_fence,
            );
            let acquired = self.functions.acquire_next_image(
                self.handle,
                timeout,
                vk::Semaphore::null(),
                fence,
            )?;
            device
                .wait_for_fences(&[fence], true, u64::MAX)
                .map(|()| acquired)
        }
    }

    /// Gives each pixel its x and y in red and green, and `blue`.
    fn draw(&self, index: u32, blue: u8) -> Result {
        let handle = self.images[index as usize];
        let range = vk::ImageSubresourceRange::default()
            .aspect_mask(vk::ImageAspectFlags::COLOR)
            .level_count(1)
            .layer_count(1);
        let image = self.gpu.view(Image {
            handle,
            view: vk::ImageView::null(),
            spec: ImageSpec::target(FORMAT, SIZE),
            range,
        })?;
        self.gpu.run(|commands| {
            commands.transition(image, vk::ImageLayout::UNDEFINED, vk::ImageLayout::GENERAL)
        })?;
        shade(
            self.gpu,
            image,
            &[],
            &format!("void main() {{ color = vec4(floor(gl_FragCoord.xy), {blue}, 255) / 255; }}"),
        )?;
        self.gpu.run(|commands| {
            commands.transition(
                image,
                vk::ImageLayout::GENERAL,
                vk::ImageLayout::PRESENT_SRC_KHR,
            )
        })
    }

    /// Whether the swapchain is suboptimal. The present is over when this returns.
    fn present(&self, index: u32) -> VkResult<bool> {
        let swapchains = [self.handle];
        let indices = [index];
        let queue = self.gpu.queue(0, 0).lock();
        let info = vk::PresentInfoKHR::default()
            .swapchains(&swapchains)
            .image_indices(&indices);
        let result = unsafe { self.functions.queue_present(*queue, &info) };
        unsafe { self.gpu.device.queue_wait_idle(*queue) }.and(result)
    }

    fn frame(&self, blue: u8) -> Result<(u32, bool)> {
        let (index, suboptimal) = self.acquire(u64::MAX)?;
        self.draw(index, blue)?;
        assert_eq!(self.present(index)?, suboptimal);
        Ok((index, suboptimal))
    }
}

impl Drop for Chain<'_> {
    fn drop(&mut self) {
        unsafe {
            self.functions.destroy_swapchain(self.handle, None);
            self.surfaces().destroy_surface(self.surface, None);
        }
    }
}

struct Window {
    connection: XCBConnection,
    id: u32,
}

impl Window {
    fn new(display: &str) -> Result<Window> {
        let (connection, _) = XCBConnection::connect(Some(&CString::new(display)?))?;
        let (id, root, [width, height]) = (
            connection.generate_id()?,
            connection.setup().roots[0].root,
            SIZE.map(|side| side as u16),
        );
        connection.create_window(
            0,
            id,
            root,
            0,
            0,
            width,
            height,
            0,
            WindowClass::INPUT_OUTPUT,
            0,
            &Default::default(),
        )?;
        connection.map_window(id)?.check()?;
        Ok(Window { connection, id })
    }

    fn chain<'a>(&self, gpu: &'a Gpu) -> Result<Chain<'a>> {
        let info = vk::XcbSurfaceCreateInfoKHR::default()
            .connection(self.connection.get_raw_xcb_connection())
            .window(self.id);
        let functions = khr::xcb_surface::Instance::new(&gpu.instance.entry, &gpu.instance.raw);
        Chain::new(gpu, unsafe { functions.create_xcb_surface(&info, None) }?)
    }

    /// Checks that it shows what [`Chain::draw`] draws.
    fn expect(&self, blue: u8) -> Result {
        let image = self
            .connection
            .get_image(
                ImageFormat::Z_PIXMAP,
                self.id,
                0,
                0,
                SIZE[0] as u16,
                SIZE[1] as u16,
                !0,
            )?
            .reply()?;
        let found: Vec<_> = image
            .data
            .chunks(4)
            .map(|pixel| [pixel[2], pixel[1], pixel[0]])
            .collect();
        assert!(found.into_iter().eq((0..SIZE[0] * SIZE[1]).map(|at| [
            (at % SIZE[0]) as u8,
            (at / SIZE[0]) as u8,
            blue
        ])));
        Ok(())
    }
}

#[test]
fn headless_images_take_turns() -> Result {
    let gpu = open(ext::headless_surface::NAME)?;
    let chain = Chain::headless(&gpu)?;
    assert_eq!(chain.current_extent()?, [u32::MAX; 2]);
    assert_eq!(
        (0..5).map(|_| chain.frame(0)).collect::<Result<Vec<_>>>()?,
        [0, 1, 0, 1, 0].map(|index| (index, false))
    );
    Ok(())
}

#[test]
fn acquiring_with_no_image_left_is_not_ready_or_times_out() -> Result {
    let instance = Instance::new(
        vulkan_scoria::entry(),
        &[],
        &[khr::surface::NAME, ext::headless_surface::NAME],
    )?;
    let gpu = Gpu::with_extensions(instance, &[khr::swapchain::NAME], &mut [])?;
    let chain = Chain::headless(&gpu)?;
    let results = [0, 0, 0, 1000].map(|timeout| chain.acquire(timeout));
    assert_eq!(
        results,
        [
            Ok((0, false)),
            Ok((1, false)),
            Err(vk::Result::NOT_READY),
            Err(vk::Result::TIMEOUT)
        ]
    );
    chain.present(1)?;
    assert_eq!(chain.acquire(0), Ok((1, false)));
    Ok(())
}

#[test]
fn an_x11_window_shows_each_frame_with_or_without_shared_memory() -> Result {
    for (options, shares) in [(&[][..], true), (&["-extension", "MIT-SHM"], false)] {
        let (server, display) = x_server(options)?;
        let window = Window::new(&display)?;
        let gpu = open(khr::xcb_surface::NAME)?;
        let chain = window.chain(&gpu)?;
        for blue in [10, 20, 30] {
            chain.frame(blue)?;
            window.expect(blue)?;
        }
        assert_eq!(
            std::fs::read_to_string(format!("/proc/{}/maps", server.0.id()))?
                .contains("memfd:scoria"),
            shares
        );
    }
    Ok(())
}

#[test]
fn an_xlib_display_reaches_the_same_window() -> Result {
    let (_server, name) = x_server(&[])?;
    let window = Window::new(&name)?;
    let gpu = open(khr::xlib_surface::NAME)?;
    unsafe {
        let xlib = libloading::Library::new("libX11.so.6")?;
        xlib.get::<unsafe extern "C" fn() -> i32>(b"XInitThreads")?();
        let open_display = xlib
            .get::<unsafe extern "C" fn(*const std::ffi::c_char) -> *mut vk::Display>(
                b"XOpenDisplay",
            )?;
        let display = open_display(CString::new(name)?.as_ptr());
        let info = vk::XlibSurfaceCreateInfoKHR::default()
            .dpy(display)
            .window(window.id.into());
        let functions = khr::xlib_surface::Instance::new(&gpu.instance.entry, &gpu.instance.raw);
        Chain::new(&gpu, functions.create_xlib_surface(&info, None)?)?.frame(77)?;
        xlib.get::<unsafe extern "C" fn(*mut vk::Display) -> i32>(b"XCloseDisplay")?(display);
    }
    window.expect(77)
}

#[test]
fn a_resized_window_is_suboptimal_and_a_closed_one_is_lost() -> Result {
    for stop_server in [false, true] {
        let (server, display) = x_server(&[])?;
        let window = Window::new(&display)?;
        let gpu = open(khr::xcb_surface::NAME)?;
        let chain = window.chain(&gpu)?;
        window
            .connection
            .configure_window(window.id, &ConfigureWindowAux::new().width(200))?
            .check()?;
        assert_eq!(
            (chain.frame(5)?, chain.current_extent()?),
            ((0, true), [200, 60])
        );
        window.expect(5)?;

        let (index, _) = chain.acquire(u64::MAX)?;
        chain.draw(index, 6)?;
        if stop_server {
            drop(server);
        } else {
            window.connection.destroy_window(window.id)?.check()?;
        }
        assert_eq!(
            (
                chain.present(index),
                chain.acquire(0),
                chain.current_extent()
            ),
            (Err(LOST), Err(LOST), Err(LOST))
        );
        assert!(
            stop_server || window.connection.poll_for_event()?.is_none(),
            "an error reached the program's events"
        );
    }
    Ok(())
}

#[track_caller]
fn spin_cube(command: &mut Command) -> Result {
    let output = command
        .args(["--validate", "--c", "5"])
        .env("VK_DRIVER_FILES", manifest())
        .output()?;
    let log = format!("{}{}", text(&output.stdout), text(&output.stderr));
    assert!(
        output.status.success() && log.contains("Scoria") && !log.contains("VUID"),
        "{}: {log}",
        output.status
    );
    Ok(())
}

#[test]
fn vkcube_runs_clean_on_x11() -> Result {
    let (_server, display) = x_server(&[])?;
    spin_cube(Command::new("vkcube").env("DISPLAY", display))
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
fn a_wayland_surface_takes_new_swapchains_and_is_lost_with_its_compositor() -> Result {
    struct Client;
    impl Dispatch<WlRegistry, GlobalListContents> for Client {
        fn event(
            _: &mut Self,
            _: &WlRegistry,
            _: wl_registry::Event,
            _: &GlobalListContents,
            _: &wayland_client::Connection,
            _: &QueueHandle<Self>,
        ) {
        }
    }
    delegate_noop!(Client: WlCompositor);
    delegate_noop!(Client: ignore WlSurface);
    let (gpu, (server, socket)) = (open(khr::wayland_surface::NAME)?, compositor("lost")?);
    let connection = wayland_client::Connection::from_socket(UnixStream::connect(socket)?)?;
    let (globals, queue) = registry_queue_init::<Client>(&connection)?;
    let window = globals
        .bind::<WlCompositor, _, _>(&queue.handle(), 1..=1, ())?
        .create_surface(&queue.handle(), ());
    let info = vk::WaylandSurfaceCreateInfoKHR::default()
        .display(connection.backend().display_ptr().cast())
        .surface(window.id().as_ptr().cast());
    let functions = khr::wayland_surface::Instance::new(&gpu.instance.entry, &gpu.instance.raw);
    let mut first = Chain::new(&gpu, unsafe {
        functions.create_wayland_surface(&info, None)
    }?)?;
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
