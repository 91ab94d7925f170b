//! Runs dispatches on the thread pool.

use std::sync::atomic::{AtomicU32, Ordering};
use std::time::{Duration, Instant};

use crate::jit::Frames;
use crate::pool::{self, Tickets};
use crate::settings;
use crate::shader::Shader;
use crate::shader::bindings::{BoundSets, PUSH_CONSTANT_BYTES};
use crate::shader::fixed::compute::{self, Args, Layout};
use crate::shader::fixed::{Environment, params};

/// Less work than this, in invocations times `Interface::cost`, is not worth waking a thread for.
const THREAD_COST: u64 = 200_000;
/// The cost can only guess how long loops run, so a dispatch that outlasts this gets all the threads after all.
const TRIAL: Duration = Duration::from_micros(50);
/// More jobs than threads even out their differences.
const JOBS_PER_THREAD: u64 = 16;
/// The most workgroups in one call of the routine.
const MAX_RUN: u64 = 4096;

pub struct Dispatch<'a> {
    pub shader: &'a Shader,
    pub sets: &'a BoundSets,
    pub push_constants: &'a [u8; PUSH_CONSTANT_BYTES],
    pub base_group: [u32; 3],
    pub groups: [u32; 3],
}

/// Runs every workgroup. It ends early once `cancel` is not zero.
///
/// # Safety
/// The sets, and all that the shader reaches through them, must be alive.
pub unsafe fn dispatch(work: &Dispatch<'_>, cancel: &AtomicU32) {
    let (interface, settings) = (&work.shader.interface, settings::get());
    let [width, height, depth] = work.groups.map(u64::from);
    let total = (width * height).saturating_mul(depth);
    if total == 0 {
        return;
    }
    // SAFETY: the caller keeps the sets alive.
    let routine = compute::routine(work.shader, &unsafe { work.shader.textures(work.sets) });
    let (subgroups, step) = match Layout::of(interface, settings.target.lanes) {
        Layout::Subgroups(count) => (count, 1),
        Layout::Groups => (1, 1),
        Layout::Rows => (
            1,
            u64::from(settings.target.lanes >> interface.workgroup_size[0].trailing_zeros()),
        ),
    };
    let group_cost = u64::from(interface.workgroup_size.iter().product::<u32>())
        * u64::from(interface.cost.max(1));
    let job = (total / (settings.threads as u64 * JOBS_PER_THREAD))
        .max(1)
        .next_multiple_of(step);
    let jobs = total.div_ceil(job);
    let tickets = Tickets::new(jobs as usize);
    let run_until = |deadline: Option<Instant>| {
        let mut frames = Frames::default();
        let mut memory = vec![0u8; interface.shared_bytes as usize + 64];
        let misalignment = memory.as_ptr().align_offset(64);
        let shared = &mut memory[misalignment..];
        let environment = Environment::new(work.sets, work.push_constants.as_ptr(), cancel);
        for ticket in tickets.draw() {
            let mut next = ticket as u64 * job;
            let end = total.min(next.saturating_add(job));
            while next < end && cancel.load(Ordering::Relaxed) == 0 {
                let at = [next % width, next / width % height, next / width / height];
                let count = (end - next)
                    .min(width - at[0])
                    .min(if interface.zero_shared { 1 } else { MAX_RUN });
                if interface.zero_shared {
                    shared.fill(0);
                }
                let first =
                    [0, 1, 2].map(|axis| work.base_group[axis].wrapping_add(at[axis] as u32));
                let args = Args {
                    shared: shared.as_mut_ptr(),
                    first,
                    count: count as u32,
                    groups: work.groups,
                };
                // SAFETY: the arguments are as the routine expects, and the caller vouches for the rest.
                unsafe { routine.run(params![&args, &environment], subgroups, &mut frames) };
                next += count;
            }
            if deadline.is_some_and(|deadline| Instant::now() > deadline) {
                return;
            }
        }
    };
    let most = jobs.min(settings.threads as u64) - 1;
    let helpers = most.min(total.saturating_mul(group_cost) / THREAD_COST);
    let deadline = (helpers < most).then(|| Instant::now() + TRIAL);
    pool::broadcast("workgroups", helpers as usize, || run_until(deadline));
    if tickets.any_left() {
        pool::broadcast("workgroups", most as usize, || run_until(None));
    }
}
