//! Wayland surfaces, over the program's own connection but with an event queue of the driver's.
//!
//! A compositor may keep a buffer until it gets the next, so each present copies its image into a spare one.

use std::ffi::c_void;
use std::fs::File;
use std::time::{Duration, Instant};

use ash::prelude::VkResult;
use ash::vk;
use parking_lot::Mutex;
use wayland_client::backend::{Backend, ObjectId};
use wayland_client::globals::{GlobalListContents, registry_queue_init};
use wayland_client::protocol::wl_buffer::WlBuffer;
use wayland_client::protocol::wl_callback::WlCallback;
use wayland_client::protocol::wl_registry::WlRegistry;
use wayland_client::protocol::wl_shm::{Format, WlShm};
use wayland_client::protocol::wl_shm_pool::WlShmPool;
use wayland_client::protocol::wl_surface::WlSurface;
use wayland_client::{Connection, Dispatch, EventQueue, Proxy, QueueHandle, delegate_noop};

use super::{Screen, Shape, lost};
use crate::os::{self, memory_file};

/// A hidden window gets no frame callbacks, and must not stop the program for good.
const LONGEST_WAIT: Duration = Duration::from_millis(250);
const MOST_BUFFERS: usize = 4;

pub struct WaylandWindow {
    connection: Connection,
    surface: WlSurface,
    /// The protocol cannot free these, so all the window's swapchains share them.
    shm: Mutex<Option<(WlShm, EventQueue<State>)>>,
}

impl WaylandWindow {
    /// # Safety
    /// `display` is a `wl_display` and `surface` one of its `wl_surface`s. Both outlive the result and its swapchains.
    pub unsafe fn new(display: *mut c_void, surface: *mut c_void) -> VkResult<Self> {
        // SAFETY: the caller's promise. Both objects stay the program's.
        let (backend, id) = unsafe {
            (
                Backend::from_foreign_display(display.cast()),
                ObjectId::from_ptr(WlSurface::interface(), surface.cast()),
            )
        };
        let connection = Connection::from_backend(backend);
        let surface = WlSurface::from_id(&connection, id.map_err(lost)?).map_err(lost)?;
        Ok(Self {
            connection,
            surface,
            shm: Mutex::default(),
        })
    }

    pub(super) fn screen(&self, shape: Shape) -> VkResult<WaylandScreen> {
        let mut known = self.shm.lock();
        let (shm, _) = match &mut *known {
            Some(bound) => bound,
            None => {
                let (globals, queue) = registry_queue_init(&self.connection).map_err(lost)?;
                known.insert((
                    globals.bind(&queue.handle(), 1..=1, ()).map_err(lost)?,
                    queue,
                ))
            }
        };
        let (shm, events) = (
            shm.clone(),
            Mutex::new((self.connection.new_event_queue(), State::default())),
        );
        Ok(WaylandScreen {
            connection: self.connection.clone(),
            surface: self.surface.clone(),
            shm,
            shape,
            events,
        })
    }
}

struct Buffer {
    proxy: WlBuffer,
    file: File,
    /// Whether the compositor may still read it.
    busy: bool,
}

#[derive(Default)]
struct State {
    buffers: Vec<Buffer>,
    /// Whether the compositor has yet to ask for the next frame.
    ahead: bool,
}

impl State {
    fn spare(&self) -> Option<usize> {
        self.buffers.iter().position(|buffer| !buffer.busy)
    }
}

/// Implements the handler of an interface's events, of which it has only one kind that matters.
macro_rules! on_event {
    ($($interface:ty, $data:ty => |$state:pat_param, $value:pat_param| $body:expr;)*) => {$(
        impl Dispatch<$interface, $data> for State {
            fn event($state: &mut Self, _: &$interface, _: <$interface as Proxy>::Event, $value: &$data, _: &Connection, _: &QueueHandle<Self>) {
                $body
            }
        }
    )*};
}

on_event! {
    WlBuffer, usize => |state, &index| state.buffers[index].busy = false;
    WlCallback, () => |state, _| state.ahead = false;
    WlRegistry, GlobalListContents => |_, _| {};
}
delegate_noop!(State: ignore WlShm);
delegate_noop!(State: WlShmPool);

pub(super) struct WaylandScreen {
    connection: Connection,
    surface: WlSurface,
    shm: WlShm,
    shape: Shape,
    events: Mutex<(EventQueue<State>, State)>,
}

impl WaylandScreen {
    fn new_buffer(&self, queue: &QueueHandle<State>, index: usize) -> VkResult<Buffer> {
        let [width, height, stride] = [
            self.shape.extent.width,
            self.shape.extent.height,
            self.shape.row_bytes,
        ]
        .map(|each| each as i32);
        let file = memory_file(c"scoria-window", (stride * height) as u64).map_err(lost)?;
        let pool = self
            .shm
            .create_pool(os::borrow_descriptor(&file), stride * height, queue, ());
        let format = if self.shape.opaque {
            Format::Xrgb8888
        } else {
            Format::Argb8888
        };
        let proxy = pool.create_buffer(0, width, height, stride, format, queue, index);
        pool.destroy();
        Ok(Buffer {
            proxy,
            file,
            busy: false,
        })
    }
}

/// Handles the events that have come, and then more until `done` or for `LONGEST_WAIT`.
fn dispatch(
    queue: &mut EventQueue<State>,
    state: &mut State,
    done: impl Fn(&State) -> bool,
) -> VkResult<()> {
    let deadline = Instant::now() + LONGEST_WAIT;
    loop {
        let patience = if done(state) {
            Duration::ZERO
        } else {
            deadline.saturating_duration_since(Instant::now())
        };
        if let Some(reader) = queue.prepare_read()
            && os::wait_until_readable(&reader.connection_fd(), patience)
        {
            // Another thread may have taken the bytes, and a real error comes again from the next call.
            drop(reader.read());
        }
        queue.dispatch_pending(state).map_err(lost)?;
        if done(state) || patience.is_zero() {
            return Ok(());
        }
    }
}

impl Screen for WaylandScreen {
    fn show(&self, _: usize, pixels: &[u8], mode: vk::PresentModeKHR) -> VkResult<()> {
        let (queue, state) = &mut *self.events.lock();
        let paced = mode == vk::PresentModeKHR::FIFO;
        let has_room =
            |state: &State| state.spare().is_some() || state.buffers.len() < MOST_BUFFERS;
        dispatch(queue, state, |state| {
            has_room(state) && !(paced && state.ahead)
        })?;
        // A compositor that has stopped reading misses frames.
        if !has_room(state) {
            return self.status();
        }
        let index = state.spare().unwrap_or(state.buffers.len());
        if index == state.buffers.len() {
            state.buffers.push(self.new_buffer(&queue.handle(), index)?);
        }
        let buffer = &mut state.buffers[index];
        os::write_all_at(&buffer.file, pixels, 0).map_err(lost)?;
        buffer.busy = true;
        self.surface.attach(Some(&buffer.proxy), 0, 0);
        self.surface.damage(0, 0, i32::MAX, i32::MAX);
        if paced && !state.ahead {
            self.surface.frame(&queue.handle(), ());
            state.ahead = true;
        }
        self.surface.commit();
        // A full socket is flushed later, and a broken one shows in the status.
        drop(self.connection.flush());
        self.status()
    }

    fn status(&self) -> VkResult<()> {
        self.connection
            .backend()
            .last_error()
            .map_or(Ok(()), |error| Err(lost(error)))
    }

    /// The specification lets a driver commit the surface only during that call.
    fn is_synchronous(&self) -> bool {
        true
    }
}

impl Drop for WaylandScreen {
    fn drop(&mut self) {
        self.events
            .get_mut()
            .1
            .buffers
            .iter()
            .for_each(|buffer| buffer.proxy.destroy());
    }
}
