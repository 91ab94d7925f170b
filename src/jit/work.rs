//! Counts units of work in test builds, so that a test can bound a cost without timing it.

#[cfg(test)]
thread_local! {
    static DONE: std::cell::Cell<usize> = const { std::cell::Cell::new(0) };
}

/// Counts one unit. Outside tests it is nothing.
#[inline(always)]
pub fn count() {
    #[cfg(test)]
    DONE.set(DONE.get() + 1);
}

/// The units that `task` counts on this thread.
#[cfg(test)]
pub fn measure<R>(task: impl FnOnce() -> R) -> usize {
    let before = DONE.get();
    task();
    DONE.get() - before
}
