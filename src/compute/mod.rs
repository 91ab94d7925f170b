//! Runs dispatches on the thread pool.
//!
//! [`dispatch`] takes a compute shader, its bindings and a grid of workgroups, and returns when all have run. It
//! touches nothing but the memory that the shader reaches. The routine comes from `shader/fixed/compute.rs`.
//!
//! Workgroups are numbered with x changing fastest. Consecutive ones make a *job*, which one thread takes. A job
//! is cut into *runs*, each within one row of the grid, and a run is one call of the routine.
//!
//! ```text
//! y = 0   [ job 0           ][ job 1      ]
//! y = 1   [ job 1 ][ job 2           ][ ...     Job 1 is two runs.
//! ```

use std::sync::atomic::{AtomicU32, Ordering};
use std::time::{Duration, Instant};

use crate::jit::{Frames, Routine};
use crate::pool::{self, IndexQueue};
use crate::settings;
use crate::shader::Shader;
use crate::shader::bindings::{BoundSets, PUSH_CONSTANT_BYTES};
use crate::shader::fixed::compute::{self, Args, LaneMapping};
use crate::shader::fixed::{Environment, params};

/// Less work than this, in invocations times `Interface::cost`, is not worth waking a thread for.
const THREAD_COST: u64 = 200_000;
/// The cost can only guess how long loops run, so a dispatch that outlasts this gets all the threads after all.
const TRIAL_PERIOD: Duration = Duration::from_micros(50);
/// More jobs than threads even out their differences.
const JOBS_PER_THREAD: u64 = 16;
/// The most workgroups in one call of the routine.
const MAX_RUN: u64 = 4096;
/// Workgroup memory starts on a cache line.
const SHARED_ALIGNMENT: usize = 64;

pub struct Dispatch<'a> {
    pub shader: &'a Shader,
    pub sets: &'a BoundSets,
    pub push_constants: &'a [u8; PUSH_CONSTANT_BYTES],
    /// The `WorkgroupId` of the first workgroup.
    pub base_group: [u32; 3],
    /// The number of workgroups along each axis.
    pub groups: [u32; 3],
}

/// Runs every workgroup. It ends early once `cancel` is not zero.
///
/// # Safety
/// The sets, and all that the shader reaches through them, must be alive.
pub unsafe fn dispatch(work: &Dispatch<'_>, cancel: &AtomicU32) {
    let [width, height, depth] = work.groups.map(u64::from);
    let total_groups = (width * height).saturating_mul(depth);
    if total_groups == 0 {
        return;
    }

    let interface = &work.shader.interface;
    let threads = settings::get().threads() as u64;
    let mapping = LaneMapping::of(interface, settings::get().target.lanes);
    let groups_per_job = (total_groups / (threads * JOBS_PER_THREAD))
        .max(1)
        .next_multiple_of(mapping.groups_for_whole_vectors().into());
    let job_count = total_groups.div_ceil(groups_per_job);

    // SAFETY: the caller keeps the sets alive.
    let textures = unsafe { work.shader.textures(work.sets) };
    let jobs = Jobs {
        work,
        cancel,
        routine: &compute::routine(work.shader, &textures),
        subgroups: mapping.subgroups_per_call(),
        total_groups,
        groups_per_job,
        indices: IndexQueue::new(job_count as usize),
    };

    // This thread works too, so it is not among the helpers.
    let most_helpers = job_count.min(threads) - 1;
    let group_cost =
        u64::from(interface.invocations_per_workgroup()) * u64::from(interface.cost.max(1));
    let helpers = most_helpers.min(total_groups.saturating_mul(group_cost) / THREAD_COST);
    let trial_end = if helpers < most_helpers {
        Some(Instant::now() + TRIAL_PERIOD)
    } else {
        None
    };
    pool::broadcast("workgroups", helpers as usize, || {
        jobs.work_until(trial_end)
    });
    if jobs.indices.any_left() {
        pool::broadcast("workgroups", most_helpers as usize, || {
            jobs.work_until(None)
        });
    }
}

/// The jobs of one dispatch, which its threads share. It exists only within [`dispatch`], whose caller vouches for
/// the memory that the routine reaches.
struct Jobs<'a> {
    work: &'a Dispatch<'a>,
    cancel: &'a AtomicU32,
    routine: &'a Routine,
    /// How many subgroups the routine is started with.
    subgroups: u32,
    total_groups: u64,
    groups_per_job: u64,
    indices: IndexQueue,
}

impl Jobs<'_> {
    /// Takes jobs until none is left, or until one ends after the deadline.
    fn work_until(&self, deadline: Option<Instant>) {
        let shared_bytes = self.work.shader.interface.shared_bytes as usize;
        let mut memory = vec![0u8; shared_bytes + SHARED_ALIGNMENT];
        let padding = memory.as_ptr().align_offset(SHARED_ALIGNMENT);
        let shared = &mut memory[padding..];
        let mut frames = Frames::default();

        for job in self.indices.claim() {
            self.run_job(job as u64, shared, &mut frames);
            if deadline.is_some_and(|deadline| Instant::now() > deadline) {
                return;
            }
        }
    }

    fn run_job(&self, job: u64, shared: &mut [u8], frames: &mut Frames) {
        let work = self.work;
        let environment = Environment::new(work.sets, work.push_constants.as_ptr(), self.cancel);
        let [width, height, _] = work.groups.map(u64::from);
        // Workgroup memory is zeroed between calls, so each call can then have only one workgroup.
        let zero_shared = work.shader.interface.zero_shared;
        let longest_run = if zero_shared { 1 } else { MAX_RUN };

        let mut next = job * self.groups_per_job;
        let end = self
            .total_groups
            .min(next.saturating_add(self.groups_per_job));
        while next < end && self.cancel.load(Ordering::Relaxed) == 0 {
            let position = [next % width, next / width % height, next / width / height];
            let left_in_row = width - position[0];
            let count = (end - next).min(left_in_row).min(longest_run);
            if zero_shared {
                shared.fill(0);
            }
            let args = Args {
                shared: shared.as_mut_ptr(),
                first: [0, 1, 2]
                    .map(|axis| work.base_group[axis].wrapping_add(position[axis] as u32)),
                count: count as u32,
                groups: work.groups,
            };
            let params = params![&args, &environment];
            // SAFETY: the arguments are as the routine expects, and the caller of `dispatch` vouches for the rest.
            unsafe { self.routine.run(params, self.subgroups, frames) };
            next += count;
        }
    }
}
