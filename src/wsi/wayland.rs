//! Wayland surfaces, over the program's own connection but with an event queue of the driver's.
//!
//! A compositor may keep a buffer until it gets the next, so each present copies its image into a
//! spare one.

use std::ffi::c_void;
use std::fs::File;
use std::time::{Duration, Instant};

use ash::prelude::VkResult;
use ash::vk;
use parking_lot::Mutex;
use wayland_client::backend::{Backend, ObjectId};
use wayland_client::globals::{GlobalListContents, registry_queue_init};
use wayland_client::protocol::wl_buffer::{self, WlBuffer};
use wayland_client::protocol::wl_callback::{self, WlCallback};
use wayland_client::protocol::wl_registry::{self, WlRegistry};
use wayland_client::protocol::wl_shm::{Format, WlShm};
use wayland_client::protocol::wl_shm_pool::WlShmPool;
use wayland_client::protocol::wl_surface::WlSurface;
use wayland_client::{Connection, Dispatch, EventQueue, Proxy, QueueHandle, delegate_noop};

use super::presenter::{FrameLayout, Presenter, surface_lost};
use crate::os::{self, memory_file};

/// A hidden window gets no frame callbacks, and must not stop the program for good.
const MAX_WAIT: Duration = Duration::from_millis(250);
const MAX_BUFFERS: usize = 4;
const SHM_VERSION: u32 = 1;

/// The compositor's shared-memory interface. The protocol cannot free it, so all of a window's
/// swapchains share one.
struct ShmGlobal {
    shm: WlShm,
    /// Where the events of the interface and of the registry go.
    _queue: EventQueue<State>,
}

pub struct WaylandWindow {
    connection: Connection,
    surface: WlSurface,
    shm_global: Mutex<Option<ShmGlobal>>,
}

impl WaylandWindow {
    /// # Safety
    /// `display` is a `wl_display` and `surface` one of its `wl_surface`s. Both outlive the result
    /// and its swapchains.
    pub unsafe fn new(display: *mut c_void, surface: *mut c_void) -> VkResult<Self> {
        // SAFETY: the caller's promise. The display stays the program's.
        let backend = unsafe { Backend::from_foreign_display(display.cast()) };
        // SAFETY: the caller's promise. The surface stays the program's.
        let id = unsafe { ObjectId::from_ptr(WlSurface::interface(), surface.cast()) };
        let id = id.map_err(surface_lost)?;
        let connection = Connection::from_backend(backend);
        let surface = WlSurface::from_id(&connection, id).map_err(surface_lost)?;
        Ok(Self {
            connection,
            surface,
            shm_global: Mutex::default(),
        })
    }

    pub(super) fn new_presenter(&self, layout: FrameLayout) -> VkResult<WaylandPresenter> {
        let shm = self.shm()?;
        let events = Events {
            queue: self.connection.new_event_queue(),
            state: State::default(),
        };
        Ok(WaylandPresenter {
            connection: self.connection.clone(),
            surface: self.surface.clone(),
            shm,
            layout,
            events: Mutex::new(events),
        })
    }

    /// Binds the interface at its first use.
    fn shm(&self) -> VkResult<WlShm> {
        let mut global = self.shm_global.lock();
        if let Some(global) = &*global {
            return Ok(global.shm.clone());
        }
        let (globals, queue) = registry_queue_init(&self.connection).map_err(surface_lost)?;
        let shm: WlShm = globals
            .bind(&queue.handle(), SHM_VERSION..=SHM_VERSION, ())
            .map_err(surface_lost)?;
        *global = Some(ShmGlobal {
            shm: shm.clone(),
            _queue: queue,
        });
        Ok(shm)
    }
}

struct Buffer {
    proxy: WlBuffer,
    file: File,
    /// Whether the compositor may still read it.
    is_busy: bool,
}

/// What the compositor's events change.
#[derive(Default)]
struct State {
    buffers: Vec<Buffer>,
    /// Whether the compositor has yet to ask for the next frame.
    awaits_frame_callback: bool,
}

impl State {
    fn spare_buffer(&self) -> Option<usize> {
        self.buffers.iter().position(|buffer| !buffer.is_busy)
    }

    /// Whether there is a spare buffer, or one more can be made.
    fn can_get_buffer(&self) -> bool {
        self.spare_buffer().is_some() || self.buffers.len() < MAX_BUFFERS
    }
}

/// A buffer's only event is its release. Its data is its index.
impl Dispatch<WlBuffer, usize> for State {
    fn event(
        state: &mut Self,
        _: &WlBuffer,
        _: wl_buffer::Event,
        &index: &usize,
        _: &Connection,
        _: &QueueHandle<Self>,
    ) {
        state.buffers[index].is_busy = false;
    }
}

/// The only callbacks are those of frames.
impl Dispatch<WlCallback, ()> for State {
    fn event(
        state: &mut Self,
        _: &WlCallback,
        _: wl_callback::Event,
        _: &(),
        _: &Connection,
        _: &QueueHandle<Self>,
    ) {
        state.awaits_frame_callback = false;
    }
}

/// Globals that come and go later do not matter.
impl Dispatch<WlRegistry, GlobalListContents> for State {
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

delegate_noop!(State: ignore WlShm);
delegate_noop!(State: WlShmPool);

struct Events {
    queue: EventQueue<State>,
    state: State,
}

impl Events {
    /// Handles the events that have come, and then more until `done` or for [`MAX_WAIT`].
    fn dispatch_until(&mut self, done: impl Fn(&State) -> bool) -> VkResult<()> {
        let deadline = Instant::now() + MAX_WAIT;
        loop {
            let timeout = if done(&self.state) {
                Duration::ZERO
            } else {
                deadline.saturating_duration_since(Instant::now())
            };
            if let Some(reader) = self.queue.prepare_read()
                && os::wait_until_readable(&reader.connection_fd(), timeout)
            {
                // Another thread may have taken the bytes, and a real error comes again from the
                // next call.
                let _ = reader.read();
            }
            self.queue
                .dispatch_pending(&mut self.state)
                .map_err(surface_lost)?;
            if done(&self.state) || timeout.is_zero() {
                return Ok(());
            }
        }
    }
}

pub(super) struct WaylandPresenter {
    connection: Connection,
    surface: WlSurface,
    shm: WlShm,
    layout: FrameLayout,
    events: Mutex<Events>,
}

impl WaylandPresenter {
    /// A buffer that the compositor is not reading, which is new if there is no other.
    fn free_buffer<'a>(&self, events: &'a mut Events) -> VkResult<&'a mut Buffer> {
        let Events { queue, state } = events;
        let index = match state.spare_buffer() {
            Some(index) => index,
            None => {
                let index = state.buffers.len();
                state.buffers.push(self.new_buffer(&queue.handle(), index)?);
                index
            }
        };
        Ok(&mut state.buffers[index])
    }

    fn new_buffer(&self, queue: &QueueHandle<State>, index: usize) -> VkResult<Buffer> {
        let width = self.layout.extent.width as i32;
        let height = self.layout.extent.height as i32;
        let stride = self.layout.row_bytes as i32;
        let size = stride * height;
        let format = if self.layout.is_opaque {
            Format::Xrgb8888
        } else {
            Format::Argb8888
        };

        let file = memory_file(c"scoria-window", size as u64).map_err(surface_lost)?;
        let pool = self
            .shm
            .create_pool(os::borrow_descriptor(&file), size, queue, ());
        let proxy = pool.create_buffer(0, width, height, stride, format, queue, index);
        pool.destroy();
        Ok(Buffer {
            proxy,
            file,
            is_busy: false,
        })
    }
}

impl Presenter for WaylandPresenter {
    fn show(&self, _: usize, pixels: &[u8], mode: vk::PresentModeKHR) -> VkResult<()> {
        let events = &mut *self.events.lock();
        let is_paced = mode == vk::PresentModeKHR::FIFO;
        events.dispatch_until(|state| {
            let is_too_early = is_paced && state.awaits_frame_callback;
            state.can_get_buffer() && !is_too_early
        })?;
        // A compositor that has stopped reading misses frames.
        if !events.state.can_get_buffer() {
            return self.status();
        }

        let buffer = self.free_buffer(events)?;
        os::write_all_at(&buffer.file, pixels, 0).map_err(surface_lost)?;
        buffer.is_busy = true;
        self.surface.attach(Some(&buffer.proxy), 0, 0);
        self.surface.damage(0, 0, i32::MAX, i32::MAX);
        if is_paced && !events.state.awaits_frame_callback {
            self.surface.frame(&events.queue.handle(), ());
            events.state.awaits_frame_callback = true;
        }
        self.surface.commit();
        // A full socket is flushed later, and a broken one shows in the status.
        let _ = self.connection.flush();
        self.status()
    }

    fn status(&self) -> VkResult<()> {
        match self.connection.backend().last_error() {
            Some(error) => Err(surface_lost(error)),
            None => Ok(()),
        }
    }

    /// The specification lets a driver commit the surface only during that call.
    fn is_synchronous(&self) -> bool {
        true
    }
}

impl Drop for WaylandPresenter {
    fn drop(&mut self) {
        for buffer in &self.events.get_mut().state.buffers {
            buffer.proxy.destroy();
        }
    }
}
