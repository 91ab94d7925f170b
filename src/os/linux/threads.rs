//! Starts the driver's threads, so that they take on neither the signals nor the pinning of the thread that asks.

use std::io;
use std::mem::MaybeUninit;
use std::sync::atomic::{AtomicPtr, Ordering};
use std::thread::{self, JoinHandle};

/// Any of the threads may have to compile a shader at its first use.
pub const STACK_BYTES: usize = 8 << 20;
/// What a thread causes itself. Blocking these would hide a crash from the program's handler, or it from a profiler.
const OWN_SIGNALS: [libc::c_int; 7] = [
    libc::SIGSEGV,
    libc::SIGBUS,
    libc::SIGFPE,
    libc::SIGILL,
    libc::SIGTRAP,
    libc::SIGSYS,
    libc::SIGPROF,
];

/// The latest claim, which is never freed. It has no lock, since a fork could leave one held for ever.
static CLAIM: AtomicPtr<Claim> = AtomicPtr::new(std::ptr::null_mut());

/// What the driver's threads run on in one process.
struct Claim {
    process: u32,
    cpus: Option<Cpus>,
    cores: usize,
}

impl Claim {
    fn latest() -> Option<&'static Self> {
        // SAFETY: the pointer is null, or to a claim that is never changed or freed.
        unsafe { CLAIM.load(Ordering::Acquire).as_ref() }
    }

    /// The first thread that asks in each process decides. A forked child may have other CPUs than its parent.
    fn of_this_process() -> &'static Self {
        let process = std::process::id();
        if let Some(claim) = Self::latest()
            && claim.process == process
        {
            return claim;
        }
        let claim = Box::leak(Box::new(Self {
            process,
            cpus: Cpus::of_this_thread(),
            cores: thread::available_parallelism().map_or(1, usize::from),
        }));
        CLAIM.store(claim, Ordering::Release);
        claim
    }
}

/// The CPUs that a thread may run on.
#[derive(Clone, Copy)]
struct Cpus(libc::cpu_set_t);

impl Cpus {
    fn of_this_thread() -> Option<Self> {
        // SAFETY: all zeros is the empty set, and the call is given its size.
        unsafe {
            let mut set: libc::cpu_set_t = std::mem::zeroed();
            let status = libc::sched_getaffinity(0, size_of_val(&set), &raw mut set);
            (status == 0).then_some(Self(set))
        }
    }

    /// A set with no usable CPU is refused, and changes nothing.
    fn confine_this_thread(self) {
        // SAFETY: the call is given the set's size.
        unsafe { libc::sched_setaffinity(0, size_of_val(&self.0), &raw const self.0) };
    }
}

/// Makes the driver's threads run on the calling thread's CPUs, unless this process has claimed some already.
/// Starting a thread does the same.
pub fn claim_cores() {
    Claim::of_this_process();
}

/// How many cores were claimed. It makes no system call, so a forked child is given its parent's number until it
/// makes a claim of its own.
pub fn claimed_cores() -> usize {
    Claim::latest().unwrap_or_else(Claim::of_this_process).cores
}

pub fn spawn(name: String, work: impl FnOnce() + Send + 'static) -> io::Result<JoinHandle<()>> {
    let cpus = Claim::of_this_process().cpus;
    let start = move || {
        if let Some(cpus) = cpus {
            cpus.confine_this_thread();
        }
        work();
    };
    let mut blocked = MaybeUninit::uninit();
    let mut before = MaybeUninit::uninit();
    // SAFETY: each set is filled before it is read. A new thread inherits the mask, so it is never without it.
    unsafe {
        libc::sigfillset(blocked.as_mut_ptr());
        for signal in OWN_SIGNALS {
            libc::sigdelset(blocked.as_mut_ptr(), signal);
        }
        libc::pthread_sigmask(libc::SIG_SETMASK, blocked.as_ptr(), before.as_mut_ptr());
    }
    let thread = thread::Builder::new()
        .name(name)
        .stack_size(STACK_BYTES)
        .spawn(start);
    // SAFETY: the call above has filled the set.
    unsafe { libc::pthread_sigmask(libc::SIG_SETMASK, before.as_ptr(), std::ptr::null_mut()) };
    thread
}

/// The number by which profilers know this thread.
pub fn current_id() -> i32 {
    // SAFETY: `gettid` has no preconditions.
    unsafe { libc::gettid() }
}

pub fn current_cpu() -> Option<usize> {
    // SAFETY: `sched_getcpu` has no preconditions.
    let cpu = usize::try_from(unsafe { libc::sched_getcpu() }).ok()?;
    (cpu < libc::CPU_SETSIZE as usize).then_some(cpu)
}

/// Moves this thread off the CPU `busy`, and leaves its affinity as it was. Schedulers often wake a thread on its
/// waker's CPU, and some leave it there for many frames while another CPU is idle.
pub fn migrate_from(busy: usize) {
    if current_cpu() == Some(busy)
        && let Some(allowed) = Cpus::of_this_thread()
    {
        let mut others = allowed;
        // SAFETY: `current_cpu` gives only numbers that lie within a set.
        unsafe { libc::CPU_CLR(busy, &mut others.0) };
        others.confine_this_thread();
        allowed.confine_this_thread();
    }
}
