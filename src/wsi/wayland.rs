//! Wayland surfaces, over the program's own connection but with an event queue of the driver's.
//!
//! A compositor may keep a buffer until it gets the next, so each present brings a spare one up to
//! date, by copying the rows that have changed since its last use.

use std::ffi::c_void;
use std::fs::File;
use std::mem;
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
use wayland_client::protocol::wl_surface::{self, WlSurface};
use wayland_client::{Connection, Dispatch, EventQueue, Proxy, QueueHandle, delegate_noop};

use super::damage::Damage;
use super::presenter::{Frame, FrameLayout, Presenter, surface_lost};
use crate::os::{self, memory_file};

/// A hidden window gets no frame callbacks, and must not stop the program for good.
const MAX_WAIT: Duration = Duration::from_millis(250);
const MAX_BUFFERS: usize = 4;
const SHM_VERSION: u32 = 1;

/// Fails if the connection is known to be broken. It neither waits nor sends.
fn check_alive(connection: &Connection) -> VkResult<()> {
    // `EventQueue::dispatch_pending` drops the connection's errors, but they are kept here.
    if let Some(error) = connection.backend().last_error() {
        return Err(surface_lost(error));
    }
    if os::has_hung_up(connection) {
        return Err(surface_lost("the compositor has closed the connection"));
    }
    Ok(())
}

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

    pub(super) fn check_alive(&self) -> VkResult<()> {
        check_alive(&self.connection)
    }

    pub(super) fn new_presenter(&self, layout: FrameLayout) -> VkResult<WaylandPresenter> {
        self.check_alive()?;
        let shm = self.shm()?;
        let events = Events {
            queue: self.connection.new_event_queue(),
            state: State {
                damage: Damage::whole(layout.extent),
                ..State::default()
            },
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
    /// Where it differs from the latest frame.
    stale: Damage,
}

/// What presents and the compositor's events change.
#[derive(Default)]
struct State {
    buffers: Vec<Buffer>,
    /// What has changed since the last commit.
    damage: Damage,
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
    fn dispatch_until(
        &mut self,
        connection: &Connection,
        done: impl Fn(&State) -> bool,
    ) -> VkResult<()> {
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
                // Another thread may have taken the bytes, and a real error is found below.
                let _ = reader.read();
            }
            self.queue
                .dispatch_pending(&mut self.state)
                .map_err(surface_lost)?;
            check_alive(connection)?;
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
            stale: Damage::whole(self.layout.extent),
        })
    }

    /// One write takes all from the first stale pixel to the last.
    fn refresh(&self, buffer: &mut Buffer, pixels: &[u8]) -> VkResult<()> {
        let Some(stale) = mem::take(&mut buffer.stale).bounds() else {
            return Ok(());
        };
        let start = self.layout.offset_of(stale.columns.start, stale.rows.start);
        let end = self.layout.offset_of(stale.columns.end, stale.rows.end - 1);
        os::write_all_at(&buffer.file, &pixels[start..end], start as u64).map_err(surface_lost)
    }

    fn send_damage(&self, damage: &Damage) {
        if self.surface.version() < wl_surface::REQ_DAMAGE_BUFFER_SINCE {
            // This request depends on the surface's scale and transform, which are the program's.
            self.surface.damage(0, 0, i32::MAX, i32::MAX);
            return;
        }
        for rectangle in damage.rectangles() {
            self.surface.damage_buffer(
                rectangle.columns.start as i32,
                rectangle.rows.start as i32,
                rectangle.width() as i32,
                rectangle.height() as i32,
            );
        }
    }
}

impl Presenter for WaylandPresenter {
    fn show(&self, frame: &Frame<'_>) -> VkResult<()> {
        let events = &mut *self.events.lock();
        events.state.damage.add(frame.damage);
        for buffer in &mut events.state.buffers {
            buffer.stale.add(frame.damage);
        }

        let is_paced = frame.mode == vk::PresentModeKHR::FIFO;
        events.dispatch_until(&self.connection, |state| {
            let is_too_early = is_paced && state.awaits_frame_callback;
            state.can_get_buffer() && !is_too_early
        })?;
        // A compositor that has stopped reading misses frames, and gets their damage later.
        if !events.state.can_get_buffer() {
            return Ok(());
        }

        let buffer = self.free_buffer(events)?;
        self.refresh(buffer, frame.pixels)?;
        buffer.is_busy = true;
        self.surface.attach(Some(&buffer.proxy), 0, 0);
        self.send_damage(&mem::take(&mut events.state.damage));
        if is_paced && !events.state.awaits_frame_callback {
            self.surface.frame(&events.queue.handle(), ());
            events.state.awaits_frame_callback = true;
        }
        self.surface.commit();
        // A full socket is flushed later, and a broken one shows in the status.
        let _ = self.connection.flush();
        Ok(())
    }

    fn status(&self) -> VkResult<()> {
        check_alive(&self.connection)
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
