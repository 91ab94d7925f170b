//! A mutex for state that a forked child goes on using.
//!
//! A child has only the thread that forked, so a plain mutex that another thread held at that moment stays locked for
//! ever. These mutexes all lie behind one gate, which `fork` also passes. So no other thread holds one, or waits for
//! one, when the process is copied.

use std::cell::Cell;
use std::marker::PhantomData;
use std::mem::ManuallyDrop;
use std::ops::{Deref, DerefMut};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{self, PoisonError};

use parking_lot::{Mutex, MutexGuard};

/// The standard library's, since `parking_lot` could hand it over to a waiter that the child does not have.
static GATE: sync::Mutex<()> = sync::Mutex::new(());

thread_local! {
    /// How many times this thread has entered and not left.
    static DEPTH: Cell<u32> = const { Cell::new(0) };
    /// It has no destructor, so that it still works while a thread exits.
    static GATE_GUARD: Cell<Option<ManuallyDrop<sync::MutexGuard<'static, ()>>>> = const { Cell::new(None) };
}

extern "C" fn enter() {
    if DEPTH.replace(DEPTH.get() + 1) == 0 {
        let guard = GATE.lock().unwrap_or_else(PoisonError::into_inner);
        GATE_GUARD.set(Some(ManuallyDrop::new(guard)));
    }
}

extern "C" fn leave() {
    if DEPTH.replace(DEPTH.get() - 1) == 1 {
        drop(GATE_GUARD.take().map(ManuallyDrop::into_inner));
    }
}

/// One passage through the gate. It stays on its thread.
struct Passage(PhantomData<*const ()>);

impl Passage {
    fn new() -> Self {
        // Not a `Once`, which a child could inherit half run. Handlers that are registered twice only nest.
        static HAS_HANDLERS: AtomicBool = AtomicBool::new(false);
        if !HAS_HANDLERS.load(Ordering::Acquire) {
            // SAFETY: the handlers stay loaded, since the library is never unloaded.
            unsafe { libc::pthread_atfork(Some(enter), Some(leave), Some(leave)) };
            HAS_HANDLERS.store(true, Ordering::Release);
        }
        enter();
        Self(PhantomData)
    }
}

impl Drop for Passage {
    fn drop(&mut self) {
        leave();
    }
}

/// A thread may hold several, in any order. While it does, other threads wait for all of them.
pub struct ForkSafeMutex<T>(Mutex<T>);

impl<T> ForkSafeMutex<T> {
    pub const fn new(value: T) -> Self {
        Self(Mutex::new(value))
    }

    pub fn lock(&self) -> ForkSafeGuard<'_, T> {
        let passage = Passage::new();
        ForkSafeGuard {
            guard: self.0.lock(),
            _passage: passage,
        }
    }
}

pub struct ForkSafeGuard<'a, T> {
    guard: MutexGuard<'a, T>,
    /// It is dropped last.
    _passage: Passage,
}

impl<T> Deref for ForkSafeGuard<'_, T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.guard
    }
}

impl<T> DerefMut for ForkSafeGuard<'_, T> {
    fn deref_mut(&mut self) -> &mut T {
        &mut self.guard
    }
}
