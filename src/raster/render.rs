//! Runs a pass in rounds. In each, the front end bins until its memory is full, and then the tiles
//! are drawn.
//!
//! ```text
//!                 +-> front end -> records, bins -+   +-> tile, tile, ... -+
//! spans -> jobs --+-> front end -> records, bins -+---+-> tile, tile, ... -+-> attachments
//!           ^     +-> front end -> records, bins -+   +-> tile, tile, ... -+
//!           +------------------ the next round, if jobs are left ----------+
//! ```
//!
//! A job that outgrows the memory on its own is drawn in pieces, as `dispenser.rs` describes.

use std::cell::Cell;
use std::ops::Range;
use std::sync::atomic::{AtomicU16, AtomicU32, Ordering};

use parking_lot::Mutex;

use super::aligned::AlignedWords;
use super::arena::Arena;
use super::binning::{BinLists, Bins, MAX_JOBS, Merge};
use super::dispenser::{Assignment, Dispenser, Worker};
use super::geometry::{self, Binned, Captured, FrontEnd};
use super::jobs::{self, Job, Planner};
use super::state::{Pass, RenderTarget, Span};
use super::tile::{self, LoadStoreOps, Rasterizer, Round, Tile};
use crate::pool::{self, IndexQueue};
use crate::settings;
use crate::shader::fixed::tile::PLANE_WORDS;

/// The most threads in the front end, since the arena has room for each and offsets have 31 bits.
const MAX_GEOMETRY_THREADS: usize = 64;
const ROUND_BYTES_PER_THREAD: usize = 4 << 20;
/// Each thread may start a job just before the budget is reached. One of this size need not pause.
const LARGE_JOB_BYTES: usize = 16 << 20;
const ALL_JOBS: Range<u32> = 0..MAX_JOBS;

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
    let mut workspace = Workspace::take();
    let mut dispenser = Dispenser::new(planner, round_budget(workspace.threads));
    let tiles = Tiles::of(&pass);
    let helpers = jobs::estimate_count(spans, workspace.threads).saturating_sub(1);
    loop {
        dispenser.begin_round();
        let mut backlog = workspace.run_front_end(&pass, &tiles, &dispenser, helpers);
        let round = if dispenser.is_done() || pass.is_cancelled() {
            Round::Last
        } else {
            Round::Intermediate
        };
        workspace.draw(&pass, &tiles, &mut backlog, ALL_JOBS.end, round);
        workspace.recycle(backlog.bins);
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

/// What a pass maps if it finds no idle workspace. Only heavy amplification touches much of it.
pub fn pass_address_space() -> usize {
    let threads = geometry_threads();
    Arena::size(arena_limit(threads), threads)
}

fn geometry_threads() -> usize {
    settings::get().threads().min(MAX_GEOMETRY_THREADS)
}

fn arena_limit(geometry_threads: usize) -> usize {
    round_budget(geometry_threads) + geometry_threads * LARGE_JOB_BYTES
}

/// The bytes of vertex records and bins at which a round ends.
fn round_budget(geometry_threads: usize) -> usize {
    (geometry_threads + 1) * ROUND_BYTES_PER_THREAD
}

/// What threads of the front end have handed over.
#[derive(Default)]
struct Backlog<'a> {
    bins: Vec<Bins<'a>>,
    captured: Vec<Captured<'a>>,
    /// The bins still hold the triangles of the jobs before this one, but those are drawn.
    first_job: u32,
}

impl<'a> Backlog<'a> {
    fn add(&mut self, binned: Binned<'a>) {
        self.bins.push(binned.bins);
        self.captured.extend(binned.captured);
    }
}

/// Runs jobs on this thread, until the round is full or the pass has none left.
fn run_jobs<'a>(
    pass: &Pass<'a>,
    arena: &Arena,
    worker: &Worker<'_, 'a>,
    front_end: &mut FrontEnd<'_, 'a>,
) {
    let mut job = Job::default();
    while !pass.is_cancelled() {
        match worker.next_job(&mut job, front_end.take_bytes_added(), arena.bytes_taken()) {
            Some(Assignment::Job) => front_end.run(&mut job),
            Some(Assignment::StippledJob(mut counters)) => {
                front_end.run_stippled(&mut job, &mut counters);
                worker.return_stipple(&counters);
            }
            None => return,
        }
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
    /// How many threads the arena has room for.
    threads: usize,
    arena: Arena,
    geometry_scratch: Mutex<Vec<geometry::Scratch>>,
    bin_lists: Mutex<Vec<BinLists>>,
    tile_memory: Mutex<Vec<TileMemory>>,
}

impl Workspace {
    /// An idle workspace, or else a new one.
    fn take() -> Self {
        let threads = geometry_threads();
        // A forked child may have inherited one for another number of threads.
        if let Some(idle) = IDLE.lock().pop()
            && idle.threads == threads
        {
            return idle;
        }
        Self {
            threads,
            arena: Arena::new(arena_limit(threads), threads),
            geometry_scratch: Mutex::default(),
            bin_lists: Mutex::default(),
            tile_memory: Mutex::default(),
        }
    }

    /// The first half of a round. It gives what is left to draw.
    fn run_front_end<'a>(
        &self,
        pass: &Pass<'a>,
        tiles: &Tiles,
        dispenser: &Dispenser<'a>,
        helpers: usize,
    ) -> Backlog<'a> {
        let backlog = Mutex::new(Backlog::default());
        pool::broadcast("geometry", helpers, || {
            self.work_in_front_end(pass, tiles, &dispenser.join(), &backlog);
        });
        backlog.into_inner()
    }

    /// One thread's share of the first half.
    fn work_in_front_end<'a>(
        &self,
        pass: &Pass<'a>,
        tiles: &Tiles,
        worker: &Worker<'_, 'a>,
        backlog: &Mutex<Backlog<'a>>,
    ) {
        // Once a paused job has its turn, all that it makes is next in the order of drawing.
        let has_turn = Cell::new(false);
        let hand_over = |binned: Binned<'a>| {
            if has_turn.get() {
                let mut own = Backlog::default();
                own.add(binned);
                self.draw(pass, tiles, &mut own, ALL_JOBS.end, Round::Intermediate);
            } else {
                backlog.lock().add(binned);
            }
        };
        let flush = |job: u32, binned: Binned<'a>| {
            hand_over(binned);
            if !has_turn.replace(true) {
                worker.pause(job);
                self.draw(
                    pass,
                    tiles,
                    &mut backlog.lock(),
                    job + 1,
                    Round::Intermediate,
                );
            }
        };

        let mut scratch = self.geometry_scratch.lock().pop().unwrap_or_default();
        let lists = self.bin_lists.lock().pop().unwrap_or_default();
        let bins = Bins::new(lists, pass.area);
        let mut front_end = FrontEnd::new(pass, &self.arena, bins, &flush, &mut scratch);
        run_jobs(pass, &self.arena, worker, &mut front_end);
        hand_over(front_end.finish());
        self.geometry_scratch.lock().push(scratch);
    }

    /// The second half of a round: it writes and draws what is left of the jobs before `end_job`.
    fn draw(
        &self,
        pass: &Pass<'_>,
        tiles: &Tiles,
        backlog: &mut Backlog<'_>,
        end_job: u32,
        round: Round,
    ) {
        // SAFETY: the pass's maker keeps the buffers alive.
        unsafe { geometry::write_feedback(&mut backlog.captured, end_job) };
        self.draw_tiles(
            pass,
            tiles,
            &backlog.bins,
            backlog.first_job..end_job,
            round,
        );
        backlog.first_job = end_job;
    }

    fn draw_tiles(
        &self,
        pass: &Pass<'_>,
        tiles: &Tiles,
        bins: &[Bins<'_>],
        jobs: Range<u32>,
        round: Round,
    ) {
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
                let mut runs = Merge::new(bins, layer, position);
                if jobs != ALL_JOBS {
                    runs.keep_jobs(&jobs);
                }
                rasterizer.draw(&mut tile, runs);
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
        let max_bytes_each = 2 * round_budget(self.threads) / all_bins.len();
        for bins in all_bins {
            let lists = bins.into_lists(max_bytes_each);
            self.bin_lists.get_mut().push(lists);
        }
        self.arena.reset();
    }
}
