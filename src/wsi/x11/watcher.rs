//! What has become of a swapchain's window, as far as the server has said.
//!
//! An acquire may not wait for the server, so it cannot ask. Two kinds of news come by themselves:
//!
//! - The Present extension sends an event whenever the window is moved or resized.
//! - A `GetGeometry` request follows each frame. Its reply says that the server has drawn the
//!   frame, and gives the size where there is no Present. An error says that the window is gone.

use std::collections::VecDeque;
use std::io::IoSlice;
use std::mem;

use ash::prelude::VkResult;
use ash::vk;
use parking_lot::Mutex;
use x11rb::connection::{Connection, ReplyOrError, RequestConnection, SequenceNumber};
use x11rb::cookie::VoidCookie;
use x11rb::errors::{ConnectionError, ReplyError};
use x11rb::protocol::xproto::{ConnectionExt as _, GetGeometryReply};
use x11rb::utils::CSlice;
use x11rb::x11_utils::TryParse;
use x11rb::xcb_ffi::XCBConnection;

use super::libxcb::{EventQueue, PRESENT_NAME, Poller};
use super::window::X11Window;
use crate::wsi::presenter::surface_lost;

// The one request and the one event of Present that are needed. With `x11rb`'s module for them,
// five more extensions would be compiled.
const SELECT_INPUT_OPCODE: u8 = 3;
const SELECT_INPUT_WORDS: u16 = 4;
const CONFIGURE_NOTIFY_MASK: u32 = 1;
const NO_EVENTS_MASK: u32 = 0;
/// Where the width lies in the event. The height follows it.
const CONFIGURE_NOTIFY_SIZE_OFFSET: usize = 24;

/// A subscription to a window's changes of size.
struct SizeEvents {
    window: X11Window,
    major_opcode: u8,
    event_id: u32,
    queue: EventQueue,
}

impl SizeEvents {
    /// `None` if the server lacks the extension.
    fn subscribe(window: &X11Window, poller: &Poller) -> Option<Self> {
        let name = PRESENT_NAME.to_str().ok()?;
        let extension = window.xcb().extension_information(name).ok()??;
        let event_id = window.xcb().generate_id().ok()?;
        let events = Self {
            window: window.clone(),
            major_opcode: extension.major_opcode,
            event_id,
            queue: poller.present_events(event_id)?,
        };
        events.select_input(CONFIGURE_NOTIFY_MASK).ok()?;
        Some(events)
    }

    fn select_input(&self, mask: u32) -> Result<(), ReplyError> {
        let mut request = vec![self.major_opcode, SELECT_INPUT_OPCODE];
        request.extend(SELECT_INPUT_WORDS.to_ne_bytes());
        for word in [self.event_id, self.window.id, mask] {
            request.extend(word.to_ne_bytes());
        }
        let xcb = self.window.xcb();
        xcb.send_request_without_reply(&[IoSlice::new(&request)], Vec::new())?
            .check()
    }

    fn poll(&self) -> Option<vk::Extent2D> {
        let event = self.queue.poll()?;
        let (width, rest) = u16::try_parse(&event[CONFIGURE_NOTIFY_SIZE_OFFSET..]).ok()?;
        let (height, _) = u16::try_parse(rest).ok()?;
        Some(extent(width, height))
    }
}

impl Drop for SizeEvents {
    /// After the round trip no event is under way, which would go to the program once the queue is
    /// gone. It fails only for a window that sends no more.
    fn drop(&mut self) {
        let _ = self.select_input(NO_EVENTS_MASK);
    }
}

fn extent(width: u16, height: u16) -> vk::Extent2D {
    vk::Extent2D {
        width: width.into(),
        height: height.into(),
    }
}

/// Takes over the duty to collect a request's answer.
pub fn detach(cookie: VoidCookie<'_, XCBConnection>) -> SequenceNumber {
    let request = cookie.sequence_number();
    mem::forget(cookie);
    request
}

/// The requests of a frame that the server has not answered.
struct SentFrame {
    puts: Vec<SequenceNumber>,
    get_geometry: SequenceNumber,
}

struct State {
    /// The oldest is first.
    sent_frames: VecDeque<SentFrame>,
    extent: vk::Extent2D,
    /// Whether the window may not hold the last frame: it has had none, or was resized since.
    is_blank: bool,
    /// An error once the server has refused a request.
    status: VkResult<()>,
}

impl State {
    fn set_extent(&mut self, extent: vk::Extent2D) {
        self.is_blank |= extent != self.extent;
        self.extent = extent;
    }
}

pub struct Watcher {
    window: X11Window,
    poller: Poller,
    size_events: Option<SizeEvents>,
    /// It is never held while waiting for the server.
    state: Mutex<State>,
}

impl Watcher {
    pub fn new(window: &X11Window) -> VkResult<Self> {
        let poller = window.connection.poller()?;
        // This comes first, so that no resize falls between the two.
        let size_events = SizeEvents::subscribe(window, &poller);
        let state = State {
            sent_frames: VecDeque::new(),
            extent: window.geometry()?.extent,
            is_blank: true,
            status: Ok(()),
        };
        Ok(Self {
            window: window.clone(),
            poller,
            size_events,
            state: Mutex::new(state),
        })
    }

    /// The window's size by the latest news. It neither waits nor sends.
    pub fn extent(&self) -> VkResult<vk::Extent2D> {
        self.window.connection.check_alive()?;
        let mut state = self.state.lock();
        self.read_news(&mut state);
        state.status?;
        Ok(state.extent)
    }

    /// Whether the next frame must be sent whole, which the caller then does.
    pub fn take_blank(&self) -> bool {
        let mut state = self.state.lock();
        self.read_news(&mut state);
        mem::take(&mut state.is_blank)
    }

    /// Follows the [detached](detach) requests of a frame with the one that is answered.
    pub fn end_frame(&self, puts: Vec<SequenceNumber>) -> Result<(), ConnectionError> {
        let cookie = self.window.xcb().get_geometry(self.window.id)?;
        let get_geometry = cookie.sequence_number();
        mem::forget(cookie);
        self.window.xcb().flush()?;
        let frame = SentFrame { puts, get_geometry };
        self.state.lock().sent_frames.push_back(frame);
        Ok(())
    }

    /// Waits until the server has drawn all but the last `count` frames.
    pub fn wait_for_all_but(&self, count: usize) -> Result<(), ConnectionError> {
        loop {
            let mut state = self.state.lock();
            if state.sent_frames.len() <= count {
                return Ok(());
            }
            let frame = state
                .sent_frames
                .pop_front()
                .expect("the length is above 0");
            drop(state);
            let answer = self
                .window
                .xcb()
                .wait_for_reply_or_raw_error(frame.get_geometry)?;
            self.finish_frame(&mut self.state.lock(), &frame, answer);
        }
    }

    fn read_news(&self, state: &mut State) {
        while let Some(frame) = state.sent_frames.front()
            && let Some(answer) = self.poller.answer(frame.get_geometry)
            && let Some(frame) = state.sent_frames.pop_front()
        {
            self.finish_frame(state, &frame, answer);
        }
        if let Some(events) = &self.size_events {
            while let Some(extent) = events.poll() {
                state.set_extent(extent);
            }
        }
    }

    fn finish_frame(&self, state: &mut State, frame: &SentFrame, answer: ReplyOrError<CSlice>) {
        // The server answers in order, so the errors of the earlier requests have come.
        for &put in &frame.puts {
            if let Some(ReplyOrError::Error(error)) = self.poller.answer(put) {
                self.lose(state, &error);
            }
        }
        match answer {
            ReplyOrError::Error(error) => self.lose(state, &error),
            // The reply may be older than an event that has been read.
            ReplyOrError::Reply(_) if self.size_events.is_some() => {}
            ReplyOrError::Reply(reply) => {
                if let Ok((geometry, _)) = GetGeometryReply::try_parse(&reply) {
                    state.set_extent(extent(geometry.width, geometry.height));
                }
            }
        }
    }

    fn lose(&self, state: &mut State, error: &[u8]) {
        let cause = match self.window.xcb().parse_error(error) {
            Ok(error) => ReplyError::from(error),
            Err(error) => ReplyError::from(error),
        };
        if state.status.is_ok() {
            state.status = Err(surface_lost(cause));
        }
    }
}

impl Drop for Watcher {
    /// The program's connection would keep the answers for ever. A broken one has none.
    fn drop(&mut self) {
        let _ = self.wait_for_all_but(0);
    }
}
