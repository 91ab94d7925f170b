//! Runs a pass in rounds. In each, the front end bins until its memory is full, and then the tiles
//! are drawn.
//!
//! ```text
//!                 +-> front end -> records, bins -+   +-> tile, tile, ... -+
//! spans -> jobs --+-> front end -> records, bins -+---+-> tile, tile, ... -+-> attachments
//!           ^     +-> front end -> records, bins -+   +-> tile, tile, ... -+
//!           +------------------ the next round, if jobs are left ----------+
//! ```

use std::sync::atomic::{AtomicU16, AtomicU32, Ordering};

use parking_lot::Mutex;

use super::aligned::AlignedWords;
use super::arena::Arena;
use super::binning::{BinLists, Bins, MAX_JOBS, Merge, StippleCounters};
use super::geometry::{self, FrontEnd};
use super::jobs::{self, Job, Planner};
use super::state::{Pass, RenderTarget, Span};
use super::tile::{self, LoadStoreOps, Rasterizer, Round, Tile};
use crate::pool::{self, IndexQueue};
use crate::settings;
use crate::shader::fixed::tile::PLANE_WORDS;

/// What one job's vertices can take, if each is as large as can be and every triangle is clipped.
const MAX_JOB_BYTES: usize = 48 << 20;
const MAX_ARENA_BYTES: usize = 1 << 31;
const ROUND_BYTES_PER_THREAD: usize = 4 << 20;

/// The workspaces that no pass is using.
static IDLE: Mutex<Vec<Workspace>> = Mutex::new(Vec::new());

/// Draws `spans`, in order, into `target`. It ends early once `cancel` is not zero.
///
/// # Safety
/// All the memory that the target and the draws name must be alive.
pub unsafe fn render(target: &RenderTarget, spans: &[Span<'_>], cancel: &AtomicU32) {
    // SAFETY: as the caller promises.
    let pass = unsafe { Pass::new(target, cancel) };
    // SAFETY: as the caller promises.
    let planner = unsafe { Planner::new(spans, pass.views().len() as u32) };
    let mut dispenser = Mutex::new(Dispenser::new(planner));
    let mut workspace = Workspace::take();
    let tiles = Tiles::of(&pass);
    let helpers = jobs::estimate_count(spans, settings::get().threads).saturating_sub(1);
    loop {
        dispenser.get_mut().begin_round();
        let bins = workspace.run_front_end(&pass, &dispenser, helpers);
        let round = if dispenser.get_mut().planner.is_done() || pass.is_cancelled() {
            Round::Last
        } else {
            Round::Intermediate
        };
        workspace.draw_tiles(&pass, &tiles, &bins, round);
        workspace.recycle(bins);
        if round == Round::Last {
            break;
        }
    }
    IDLE.lock().push(workspace);
}

/// Frees the memory that is kept for later passes.
pub fn release_memory() {
    IDLE.lock().clear();
}

/// The bytes of vertex records and bins at which a round ends.
fn round_budget() -> usize {
    (settings::get().threads + 1).min(64) * ROUND_BYTES_PER_THREAD
}

/// Hands out jobs in order, until the round is full.
struct Dispenser<'a> {
    planner: Planner<'a>,
    /// As the last job with a stippled part left them.
    stipple: StippleCounters,
    /// How many jobs this round has had.
    jobs: u32,
    /// What the threads have reported of the growth of their bins in this round.
    bin_bytes: usize,
}

impl<'a> Dispenser<'a> {
    fn new(planner: Planner<'a>) -> Self {
        Self {
            planner,
            stipple: StippleCounters::default(),
            jobs: 0,
            bin_bytes: 0,
        }
    }

    fn begin_round(&mut self) {
        self.jobs = 0;
        self.bin_bytes = 0;
    }

    fn round_is_full(&self, arena: &Arena) -> bool {
        self.bin_bytes + arena.bytes_taken() >= round_budget() || self.jobs == MAX_JOBS
    }

    /// Fills `job` with the next tasks, and says whether there were any.
    fn next_job(&mut self, job: &mut Job<'a>) -> bool {
        self.planner.next_job(job);
        job.number = self.jobs;
        self.jobs += 1;
        !job.tasks.is_empty()
    }
}

/// The tiles of a pass, numbered by row within each layer.
struct Tiles {
    ops: LoadStoreOps,
    /// For each tile, the attachments that earlier rounds have stored.
    stored: Vec<AtomicU16>,
}

impl Tiles {
    fn of(pass: &Pass<'_>) -> Self {
        let per_layer = if pass.area.is_empty() {
            0
        } else {
            pass.area.tiles().count()
        };
        let count = per_layer * pass.layers.len();
        Self {
            ops: LoadStoreOps::of(pass),
            stored: (0..count).map(|_| AtomicU16::new(0)).collect(),
        }
    }

    fn count(&self) -> usize {
        self.stored.len()
    }

    /// The x and y of a tile, counted in tiles, and its layer.
    fn locate(pass: &Pass<'_>, index: usize) -> ([i32; 2], u32) {
        let area = pass.area.tiles();
        let [columns, rows] = area.size();
        let x = area.first[0] + (index % columns) as i32;
        let y = area.first[1] + (index / columns % rows) as i32;
        ([x, y], pass.layers[index / columns / rows])
    }
}

/// What one thread draws tiles in.
#[derive(Default)]
struct TileMemory {
    planes: AlignedWords,
    scratch: tile::Scratch,
}

/// The memory that one pass works in. Passes that run at the same time each have their own.
///
/// A thread takes one item from each list that it needs, and puts it back when it is done.
struct Workspace {
    arena: Arena,
    geometry_scratch: Mutex<Vec<geometry::Scratch>>,
    bin_lists: Mutex<Vec<BinLists>>,
    tile_memory: Mutex<Vec<TileMemory>>,
}

impl Workspace {
    /// An idle workspace, or else a new one.
    fn take() -> Self {
        if let Some(idle) = IDLE.lock().pop() {
            return idle;
        }
        // Each thread may start a job just before the budget is reached.
        let arena_bytes = round_budget() + settings::get().threads * MAX_JOB_BYTES;
        Self {
            arena: Arena::new(arena_bytes.min(MAX_ARENA_BYTES)),
            geometry_scratch: Mutex::default(),
            bin_lists: Mutex::default(),
            tile_memory: Mutex::default(),
        }
    }

    /// The first half of a round. It gives the bins of each thread that took part.
    fn run_front_end<'a>(
        &self,
        pass: &Pass<'a>,
        dispenser: &Mutex<Dispenser<'a>>,
        helpers: usize,
    ) -> Vec<Bins<'a>> {
        let all_bins = Mutex::new(Vec::new());
        let all_captured = Mutex::new(Vec::new());
        pool::broadcast("geometry", helpers, || {
            let mut scratch = self.geometry_scratch.lock().pop().unwrap_or_default();
            let lists = self.bin_lists.lock().pop().unwrap_or_default();
            let bins = Bins::new(lists, pass.area);
            let mut front_end = FrontEnd::new(pass, &self.arena, bins, &mut scratch);
            self.run_jobs(pass, dispenser, &mut front_end);
            let (bins, captured) = front_end.finish();
            all_bins.lock().push(bins);
            all_captured.lock().extend(captured);
            self.geometry_scratch.lock().push(scratch);
        });
        // SAFETY: the pass's maker keeps the buffers alive.
        unsafe { geometry::write_feedback(all_captured.into_inner()) };
        all_bins.into_inner()
    }

    /// Runs jobs on this thread, until the round is full or the pass has none left.
    fn run_jobs<'a>(
        &self,
        pass: &Pass<'a>,
        dispenser: &Mutex<Dispenser<'a>>,
        front_end: &mut FrontEnd<'_, 'a>,
    ) {
        let mut job = Job::default();
        loop {
            let mut dispenser = dispenser.lock();
            dispenser.bin_bytes += front_end.take_bytes_added();
            if dispenser.round_is_full(&self.arena) || pass.is_cancelled() {
                return;
            }
            if !dispenser.next_job(&mut job) {
                return;
            }
            if job.continues_a_stipple() {
                // The pattern runs on from the job before, so the lock is held until this one ends.
                front_end.run_stippled(&mut job, &mut dispenser.stipple);
            } else {
                drop(dispenser);
                front_end.run(&mut job);
            }
        }
    }

    /// The second half of a round.
    fn draw_tiles(&self, pass: &Pass<'_>, tiles: &Tiles, bins: &[Bins<'_>], round: Round) {
        let indices = IndexQueue::new(tiles.count());
        pool::broadcast("tiles", tiles.count().saturating_sub(1), || {
            let mut memory = self.tile_memory.lock().pop().unwrap_or_default();
            let mut rasterizer = Rasterizer::new(&self.arena, &mut memory.scratch);
            for index in indices.claim() {
                if pass.is_cancelled() {
                    break;
                }
                let (position, layer) = Tiles::locate(pass, index);
                let planes = memory.planes.at_least(pass.plane_count * PLANE_WORDS);
                let mut tile = Tile::new(pass, planes, &tiles.ops, position, layer);
                tile.stored = tiles.stored[index].load(Ordering::Relaxed);
                rasterizer.draw(&mut tile, Merge::new(bins, layer, position));
                tile.finish(round, rasterizer.frames);
                if round == Round::Intermediate {
                    tiles.stored[index].store(tile.stored, Ordering::Relaxed);
                }
            }
            self.tile_memory.lock().push(memory);
        });
    }

    /// Empties the arena and the bins, for the next round or pass.
    fn recycle(&mut self, all_bins: Vec<Bins<'_>>) {
        let max_bytes_each = 2 * round_budget() / all_bins.len();
        for bins in all_bins {
            let lists = bins.into_lists(max_bytes_each);
            self.bin_lists.get_mut().push(lists);
        }
        self.arena.reset();
    }
}
