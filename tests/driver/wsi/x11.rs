//! Windows on Xvfb.

use std::ffi::CString;
use std::io::{BufRead, BufReader};
use std::process::{Command, Stdio};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread;
use std::time::Duration;

use ash::{khr, vk};
use scoria_client::{Gpu, Result};
use x11rb::connection::{Connection, RequestConnection};
use x11rb::protocol::xproto::{ConfigureWindowAux, ConnectionExt, ImageFormat, WindowClass};
use x11rb::xcb_ffi::XCBConnection;

use super::{
    Chain, LOST, SIZE, Server, open, open_directly, present_rectangle_count, rectangle, spin_cube,
};
use crate::harness::loader;

// Options of the server.
const USUAL: &[&str] = &[];
const NO_SHARED_MEMORY: &[&str] = &["-extension", "MIT-SHM"];
/// Xinerama turns the Present extension off.
const NO_PRESENT: &[&str] = &["+xinerama", "-screen", "1", "640x600x24"];
const DEPTH_15: &[&str] = &["-screen", "0", "640x600x15"];
const DEPTH_16: &[&str] = &["-screen", "0", "640x600x16"];
const DEPTH_30: &[&str] = &["-screen", "0", "640x600x30"];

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

    fn resize(&self, width: u32) -> Result {
        let size = ConfigureWindowAux::new().width(width);
        Ok(self.connection.configure_window(self.id, &size)?.check()?)
    }

    /// Checks that it shows what [`Chain::draw`] draws.
    fn expect(&self, blue: u8) -> Result {
        self.expect_blues(|_, _| blue)
    }

    /// Each channel must be the nearest that the window's visual has.
    fn expect_blues(&self, blue: impl Fn(u32, u32) -> u8) -> Result {
        let [width, height] = SIZE.map(|side| side as u16);
        let format = ImageFormat::Z_PIXMAP;
        let request = self
            .connection
            .get_image(format, self.id, 0, 0, width, height, !0)?;
        let image = request.reply()?;
        let depths = &self.connection.setup().roots[0].allowed_depths;
        let mut visuals = depths.iter().flat_map(|depth| &depth.visuals);
        let visual = visuals
            .find(|visual| visual.visual_id == image.visual)
            .ok_or("no visual")?;
        let masks = [visual.red_mask, visual.green_mask, visual.blue_mask];
        let pixel_bytes = if image.depth > 16 { 4 } else { 2 };

        for (y, row) in (0..).zip(image.data.chunks(image.data.len() / SIZE[1] as usize)) {
            for (x, bytes) in (0..SIZE[0]).zip(row.chunks(pixel_bytes)) {
                let mut word = [0; 4];
                word[..pixel_bytes].copy_from_slice(bytes);
                let pixel = u32::from_le_bytes(word);
                for (mask, drawn) in masks.into_iter().zip([x, y, blue(x, y).into()]) {
                    let shift = mask.trailing_zeros();
                    let expected = (f64::from(drawn) / 255.0 * f64::from(mask >> shift)).round();
                    let found = (pixel & mask) >> shift;
                    assert_eq!(found, expected as u32, "mask {mask:x} at ({x}, {y})");
                }
            }
        }
        Ok(())
    }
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
fn windows_of_15_16_and_30_bits_show_the_nearest_colours() -> Result {
    let gpu = open(khr::xcb_surface::NAME)?;
    for (options, depth) in [(DEPTH_15, 15), (DEPTH_16, 16), (DEPTH_30, 30)] {
        let (_server, display) = x_server(options)?;
        let window = Window::new(&display)?;
        assert_eq!(window.connection.setup().roots[0].root_depth, depth);
        let chain = window.chain(&gpu)?;
        chain.partial_frame("int(gl_FragCoord.x + gl_FragCoord.y * 100) % 256", &[])?;
        window.expect_blues(|x, y| (x + y * 100 + 50) as u8)?;
    }
    Ok(())
}

#[test]
fn only_the_regions_of_a_present_are_sent() -> Result {
    let gpu = open(khr::xcb_surface::NAME)?;
    let changed = [rectangle([3, 5], [7, 9]), rectangle([90, 50], [11, 10])];
    let is_changed = |x, y| (3..10).contains(&x) && (5..14).contains(&y) || x >= 90 && y >= 50;
    for options in [USUAL, NO_SHARED_MEMORY, DEPTH_16] {
        let (_server, display) = x_server(options)?;
        let window = Window::new(&display)?;
        let chain = window.chain(&gpu)?;
        // The window has nothing yet that the first frame could be a change of.
        chain.partial_frame(40, &changed)?;
        window.expect(40)?;
        chain.partial_frame(80, &changed)?;
        window.expect_blues(|x, y| if is_changed(x, y) { 80 } else { 40 })?;
        chain.frame(120)?;
        window.expect(120)?;

        // A resize discards what the window held.
        window.resize(50)?;
        window.resize(SIZE[0])?;
        chain.partial_frame(160, &changed)?;
        window.expect(160)?;
    }
    Ok(())
}

#[test]
fn regions_that_are_many_or_outside_the_image_are_safe() -> Result {
    let gpu = open_directly(khr::xcb_surface::NAME)?;
    for options in [USUAL, NO_SHARED_MEMORY] {
        let (_server, display) = x_server(options)?;
        let window = Window::new(&display)?;
        let chain = window.chain(&gpu)?;
        chain.frame(1)?;
        let outside = [
            rectangle([-5, -5], [10, 10]),
            rectangle([95, 55], [u32::MAX; 2]),
            rectangle([i32::MAX; 2], [u32::MAX; 2]),
            rectangle([20, 20], [0, 9]),
        ];
        chain.partial_frame(2, &outside)?;
        let is_changed = |x, y| x < 5 && y < 5 || x >= 95 && y >= 55;
        window.expect_blues(|x, y| if is_changed(x, y) { 2 } else { 1 })?;

        chain.frame(3)?;
        let pixels = (0..2000).map(|at| rectangle([at % 100, 10 + at / 100], [1, 1]));
        chain.partial_frame(4, &pixels.collect::<Vec<_>>())?;
        window.expect_blues(|x, y| {
            if x < 100 && (10..30).contains(&y) {
                4
            } else {
                3
            }
        })?;
    }
    Ok(())
}

/// Runs `body` while another client has the server to itself. Fails if it waits for the server.
fn while_grabbed(display: &str, body: impl FnOnce() -> Result) -> Result {
    let (grabber, _) = XCBConnection::connect(Some(&CString::new(display)?))?;
    grabber.grab_server()?.check()?;
    let (running, finished) = mpsc::channel::<()>();
    // The grab ends with its connection.
    let holder = thread::spawn(move || {
        let end = finished.recv_timeout(Duration::from_secs(20));
        drop(grabber);
        end
    });
    let result = body();
    drop(running);
    let end = holder.join().ok();
    assert_eq!(
        end,
        Some(Err(RecvTimeoutError::Disconnected)),
        "a call waited for the server"
    );
    result
}

#[test]
fn acquiring_and_presenting_do_not_wait_for_the_server() -> Result {
    let gpu = open_directly(khr::xcb_surface::NAME)?;
    let (_server, display) = x_server(USUAL)?;
    let window = Window::new(&display)?;
    let chain = window.chain(&gpu)?;
    chain.frame(1)?;
    chain.frame(2)?;
    window.expect(2)?;
    while_grabbed(&display, || {
        for index in [0, 1] {
            assert_eq!(chain.acquire(0), Ok((index, false)));
            assert_eq!(chain.start_present(index, &[]), Ok(false));
        }
        // The server has yet to read both images.
        assert_eq!(chain.acquire(0), Err(vk::Result::NOT_READY));
        assert_eq!(chain.acquire(1_000_000), Err(vk::Result::TIMEOUT));
        Ok(())
    })?;
    chain.frame(3)?;
    window.expect(3)
}

#[test]
fn a_few_frames_travel_over_a_socket_at_once() -> Result {
    let gpu = open_directly(khr::xcb_surface::NAME)?;
    let (_server, display) = x_server(NO_SHARED_MEMORY)?;
    let window = Window::new(&display)?;
    let chain = window.chain(&gpu)?;
    chain.frame(1)?;
    chain.frame(2)?;
    window.expect(2)?;
    let one_pixel = [rectangle([0, 0], [1, 1])];
    while_grabbed(&display, || {
        // Two frames are sent and over, the third is sent, and the fourth is queued.
        for index in [0, 1, 0, 1] {
            assert_eq!(chain.acquire(u64::MAX), Ok((index, false)));
            assert_eq!(chain.start_present(index, &one_pixel), Ok(false));
        }
        assert_eq!(chain.acquire(100_000_000), Err(vk::Result::TIMEOUT));
        Ok(())
    })?;
    chain.frame(3)?;
    window.expect(3)
}

#[test]
fn a_resized_window_is_suboptimal_at_once() -> Result {
    let gpu = open(khr::xcb_surface::NAME)?;
    for options in [USUAL, NO_SHARED_MEMORY] {
        let (_server, display) = x_server(options)?;
        let window = Window::new(&display)?;
        let chain = window.chain(&gpu)?;
        window.resize(200)?;
        assert_eq!(
            (chain.frame(5)?, chain.current_extent()?),
            ((0, true), [200, 60])
        );
        window.expect(5)?;
        window.resize(SIZE[0])?;
        assert_eq!(chain.frame(6)?, (1, false));

        drop(chain);
        window.resize(300)?;
        let event = window.connection.poll_for_event()?;
        assert!(event.is_none(), "the driver's event reached the program");
    }
    Ok(())
}

#[test]
fn without_the_present_extension_a_resize_shows_after_a_frame() -> Result {
    let gpu = open(khr::xcb_surface::NAME)?;
    for options in [NO_PRESENT, &[NO_PRESENT, NO_SHARED_MEMORY].concat()] {
        let (_server, display) = x_server(options)?;
        let window = Window::new(&display)?;
        assert!(
            window
                .connection
                .extension_information("Present")?
                .is_none()
        );
        let chain = window.chain(&gpu)?;
        window.resize(200)?;
        chain.partial_frame(5, &[])?;
        window.expect(5)?;
        assert_eq!(chain.frame(6)?, (1, true));
    }
    Ok(())
}

#[test]
fn a_destroyed_window_is_lost_after_a_frame() -> Result {
    let gpu = open(khr::xcb_surface::NAME)?;
    for options in [USUAL, NO_SHARED_MEMORY] {
        let (_server, display) = x_server(options)?;
        let window = Window::new(&display)?;
        let chain = window.chain(&gpu)?;
        assert_eq!(present_rectangle_count(&gpu, chain.surface), Ok(1));
        let (index, _) = chain.acquire(u64::MAX)?;
        chain.draw(index, 6)?;
        window.connection.destroy_window(window.id)?.check()?;
        // The call may be over before the server answers.
        assert!(matches!(chain.present(index), Ok(false) | Err(LOST)));
        assert_eq!(chain.current_extent(), Err(LOST));
        assert_eq!(chain.acquire(0), Err(LOST));
        // That command may not return `VK_ERROR_SURFACE_LOST_KHR`.
        assert_eq!(present_rectangle_count(&gpu, chain.surface), Ok(0));

        drop(chain);
        let event = window.connection.poll_for_event()?;
        assert!(event.is_none(), "an error reached the program's events");
    }
    Ok(())
}

#[test]
fn a_window_is_lost_with_its_server_at_once() -> Result {
    let gpu = open(khr::xcb_surface::NAME)?;
    for options in [USUAL, NO_SHARED_MEMORY, NO_PRESENT] {
        let (server, display) = x_server(options)?;
        let window = Window::new(&display)?;
        let chain = window.chain(&gpu)?;
        let (index, _) = chain.acquire(u64::MAX)?;
        chain.draw(index, 6)?;
        drop(server);
        assert_eq!(chain.present(index), Err(LOST));
        assert_eq!(chain.acquire(0), Err(LOST));
        assert_eq!(chain.current_extent(), Err(LOST));
    }
    Ok(())
}

#[test]
fn vkcube_runs_clean_on_x11() -> Result {
    let (_server, display) = x_server(&[])?;
    spin_cube(Command::new("vkcube").env("DISPLAY", display))
}
