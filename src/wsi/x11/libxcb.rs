//! The calls of libxcb that take a reply or an event if it has come, and never wait or send.

use std::ffi::{CStr, c_char, c_int, c_void};
use std::ptr;
use std::sync::atomic::AtomicI32;
use std::sync::{Arc, LazyLock};

use libloading::Library;
use x11rb::connection::{ReplyOrError, SequenceNumber};
use x11rb::utils::CSlice;
use x11rb::xcb_ffi::XCBConnection;

/// Every reply, error and event is at least this long.
const PACKET_BYTES: usize = 32;

pub const PRESENT_NAME: &CStr = c"Present";

/// An `xcb_extension_t`.
#[repr(C)]
struct Extension {
    name: *const c_char,
    /// Written by libxcb, under a lock.
    global_id: AtomicI32,
}

// SAFETY: the name is a constant.
unsafe impl Sync for Extension {}

static PRESENT: Extension = Extension {
    name: PRESENT_NAME.as_ptr(),
    global_id: AtomicI32::new(0),
};

type RawConnection = *mut c_void;
type RawQueue = *mut c_void;

struct Functions {
    poll_for_reply: unsafe extern "C" fn(RawConnection, u64, *mut *mut u8, *mut *mut u8) -> c_int,
    register: unsafe extern "C" fn(RawConnection, *const Extension, u32, *mut u32) -> RawQueue,
    poll_for_event: unsafe extern "C" fn(RawConnection, RawQueue) -> *mut u8,
    unregister: unsafe extern "C" fn(RawConnection, RawQueue),
    _library: Library,
}

static FUNCTIONS: LazyLock<Result<Functions, libloading::Error>> = LazyLock::new(|| {
    // SAFETY: the library has no initialiser with requirements, the fields have the functions'
    // signatures, and the library is kept beside them.
    unsafe {
        let library = Library::new("libxcb.so.1")?;
        Ok(Functions {
            poll_for_reply: *library.get(b"xcb_poll_for_reply64")?,
            register: *library.get(b"xcb_register_for_special_xge")?,
            poll_for_event: *library.get(b"xcb_poll_for_special_event")?,
            unregister: *library.get(b"xcb_unregister_for_special_event")?,
            _library: library,
        })
    }
});

/// The start of a packet, which is freed when the result is dropped.
///
/// # Safety
/// The pointer is null, or to a packet that libxcb has given away.
unsafe fn own_packet(packet: *mut u8) -> Option<CSlice> {
    if packet.is_null() {
        return None;
    }
    // SAFETY: the caller's promise.
    Some(unsafe { CSlice::new(packet, PACKET_BYTES) })
}

#[derive(Clone)]
pub struct Poller {
    xcb: Arc<XCBConnection>,
    functions: &'static Functions,
}

impl Poller {
    pub fn new(xcb: Arc<XCBConnection>) -> Result<Self, &'static libloading::Error> {
        let functions = FUNCTIONS.as_ref()?;
        Ok(Self { xcb, functions })
    }

    /// Takes the answer to a request, if it has come. A broken connection gives none.
    pub fn answer(&self, request: SequenceNumber) -> Option<ReplyOrError<CSlice>> {
        let connection = self.xcb.get_raw_xcb_connection();
        let mut reply = ptr::null_mut();
        let mut error = ptr::null_mut();
        // SAFETY: the connection is open, and the call gives away what it stores.
        unsafe {
            (self.functions.poll_for_reply)(connection, request, &raw mut reply, &raw mut error);
            match own_packet(error) {
                Some(error) => Some(ReplyOrError::Error(error)),
                None => own_packet(reply).map(ReplyOrError::Reply),
            }
        }
    }

    /// Diverts the Present extension's events that carry `event_id`.
    pub fn present_events(&self, event_id: u32) -> Option<EventQueue> {
        let connection = self.xcb.get_raw_xcb_connection();
        let no_counter = ptr::null_mut();
        // SAFETY: the connection is open.
        let raw = unsafe { (self.functions.register)(connection, &PRESENT, event_id, no_counter) };
        if raw.is_null() {
            return None;
        }
        let poller = self.clone();
        Some(EventQueue { poller, raw })
    }
}

/// Events that the program does not see.
pub struct EventQueue {
    poller: Poller,
    raw: RawQueue,
}

// SAFETY: libxcb uses the queue only under its connection's lock.
unsafe impl Send for EventQueue {}
// SAFETY: as above.
unsafe impl Sync for EventQueue {}

impl EventQueue {
    /// The start of the next event, if one has come.
    pub fn poll(&self) -> Option<CSlice> {
        let connection = self.poller.xcb.get_raw_xcb_connection();
        // SAFETY: the queue is this connection's, and the call gives away what it returns.
        unsafe { own_packet((self.poller.functions.poll_for_event)(connection, self.raw)) }
    }
}

impl Drop for EventQueue {
    fn drop(&mut self) {
        let connection = self.poller.xcb.get_raw_xcb_connection();
        // SAFETY: the queue is this connection's, and is used no more.
        unsafe { (self.poller.functions.unregister)(connection, self.raw) };
    }
}
