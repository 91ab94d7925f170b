//! Hands the jobs of a pass to the front end's threads, and gives paused jobs their turns.
//!
//! A round usually ends between jobs. A job that runs out of memory *pauses* instead, and that
//! closes the round. When every thread has paused or left, the paused jobs go on one at a time, the
//! earliest first. Each has all that came before it drawn, and draws the rest of itself.
//!
//! ```text
//! thread A   [job 0][job 2 ..  paused  [draw 0, 1, 2][.. 2][draw 2]
//! thread B   [job 1   ][job 4 ..   paused                          [draw 3, 4][.. 4][draw 4]
//! thread C       [job 3    ][job 5    ]                                                     [draw 5]
//! ```

use std::collections::BTreeSet;

use parking_lot::{Condvar, Mutex};

use super::binning::{MAX_JOBS, StippleCounters};
use super::jobs::{Job, Planner};

pub struct Dispenser<'a> {
    state: Mutex<State<'a>>,
    changed: Condvar,
    /// The bytes of vertex records and bins at which a round ends.
    budget: usize,
}

struct State<'a> {
    planner: Planner<'a>,
    /// As the last job with a stippled part left them. There are none while such a job runs.
    stipple: Option<StippleCounters>,
    /// How many jobs this round has had.
    jobs: u32,
    /// What the threads have reported of the growth of their bins in this round.
    bin_bytes: usize,
    /// Whether this round gives no more jobs.
    closed: bool,
    /// The threads that have joined the round, and have neither paused nor left.
    working: usize,
    paused_jobs: BTreeSet<u32>,
}

/// A thread's part in a round. It must have handed over its bins before it drops this.
pub struct Worker<'d, 'a>(&'d Dispenser<'a>);

pub enum Assignment {
    Job,
    /// The job has the stipple's counters, and no other starts until it gives them back.
    StippledJob(Box<StippleCounters>),
}

impl<'a> Dispenser<'a> {
    pub fn new(planner: Planner<'a>, budget: usize) -> Self {
        let state = State {
            planner,
            stipple: Some(StippleCounters::default()),
            jobs: 0,
            bin_bytes: 0,
            closed: false,
            working: 0,
            paused_jobs: BTreeSet::new(),
        };
        Self {
            state: Mutex::new(state),
            changed: Condvar::new(),
            budget,
        }
    }

    pub fn begin_round(&mut self) {
        let state = self.state.get_mut();
        state.jobs = 0;
        state.bin_bytes = 0;
        state.closed = false;
    }

    pub fn is_done(&mut self) -> bool {
        self.state.get_mut().planner.is_done()
    }

    pub fn join(&self) -> Worker<'_, 'a> {
        self.state.lock().working += 1;
        Worker(self)
    }
}

impl<'a> Worker<'_, 'a> {
    /// Fills `job` with the next tasks, unless the round is full or the pass has none left.
    /// `new_bin_bytes` is what this thread's last job added, and `record_bytes` is the round's total.
    pub fn next_job(
        &self,
        job: &mut Job<'a>,
        new_bin_bytes: usize,
        record_bytes: usize,
    ) -> Option<Assignment> {
        let mut state = self.0.state.lock();
        while state.stipple.is_none() && !state.closed {
            self.0.changed.wait(&mut state);
        }
        state.bin_bytes += new_bin_bytes;
        if state.closed || state.bin_bytes + record_bytes >= self.0.budget || state.jobs == MAX_JOBS
        {
            return None;
        }
        state.planner.next_job(job);
        if job.tasks.is_empty() {
            return None;
        }
        job.number = state.jobs;
        state.jobs += 1;
        if job.continues_a_stipple() {
            return state
                .stipple
                .take()
                .map(Box::new)
                .map(Assignment::StippledJob);
        }
        Some(Assignment::Job)
    }

    pub fn return_stipple(&self, counters: &StippleCounters) {
        self.0.state.lock().stipple = Some(*counters);
        self.0.changed.notify_all();
    }

    /// Waits until every earlier job has ended, and no other thread works. This thread must have
    /// handed over its bins.
    pub fn pause(&self, job: u32) {
        let mut state = self.0.state.lock();
        state.paused_jobs.insert(job);
        self.stop_working(&mut state);
        while state.working > 0 || state.paused_jobs.first() != Some(&job) {
            self.0.changed.wait(&mut state);
        }
        state.paused_jobs.remove(&job);
        state.working += 1;
    }

    fn stop_working(&self, state: &mut State<'_>) {
        state.closed = true;
        state.working -= 1;
        self.0.changed.notify_all();
    }
}

/// This also runs if the thread panics, so that no other waits for it for ever.
impl Drop for Worker<'_, '_> {
    fn drop(&mut self) {
        self.stop_working(&mut self.0.state.lock());
    }
}
