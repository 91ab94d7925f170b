//! Runs a pass in rounds. In each, the front end bins until its memory is full, and then the tiles are drawn.

use std::sync::atomic::{AtomicU16, AtomicU32, Ordering};

use parking_lot::Mutex;

use super::arena::{Arena, Records};
use super::bins::{Bins, Grid, JOB_SHIFT, Lists, Merge};
use super::buffer::Words;
use super::emitter::{self, Emitter};
use super::feedback;
use super::geometry::{self, Geometry};
use super::pass::Pass;
use super::plan::Plans;
use super::planner::{Planner, Task};
use super::rasterizer::{self, Rasterizer};
use super::target::{Span, Target};
use super::tile::{Actions, Tile};
use crate::pool::{self, Tickets};
use crate::settings;
use crate::shader::fixed::tile::PLANE_WORDS;

/// What the vertices of one job can take, if each is as large as can be and every triangle is clipped.
const JOB_BYTES: usize = 48 << 20;
const MAX_JOBS: u32 = (1 << (u32::BITS - JOB_SHIFT)) - 1;

/// The bytes of vertices and bins at which a round ends.
fn budget() -> usize {
    (settings::get().threads + 1).min(64) * (4 << 20)
}

/// The memory that one pass works in. Passes that run at the same time each have their own.
struct Workspace {
    arena: Arena,
    geometry: Mutex<Vec<(geometry::Scratch, emitter::Scratch)>>,
    lists: Mutex<Vec<Lists>>,
    tiles: Mutex<Vec<(Words, rasterizer::Scratch)>>,
}

static IDLE: Mutex<Vec<Workspace>> = Mutex::new(Vec::new());

/// Frees the memory that is kept for later passes.
pub fn release_memory() {
    IDLE.lock().clear();
}

/// Hands out jobs in order, until the round is full.
struct Dispenser<'a> {
    planner: Planner<'a>,
    jobs: u32,
    bin_bytes: usize,
}

/// Draws `spans`, in order, into `target`. It ends early once `cancel` is not zero.
///
/// # Safety
/// All the memory that the target and the draws name must be alive.
pub unsafe fn render(target: &Target, spans: &[Span<'_>], cancel: &AtomicU32) {
    // SAFETY: as the caller promises.
    let pass = unsafe { Pass::new(target, cancel) };
    // SAFETY: as the caller promises.
    let mut planner = unsafe { Planner::new(spans, pass.views().len() as u32) };
    let idle = IDLE.lock().pop();
    let mut workspace = idle.unwrap_or_else(|| Workspace {
        arena: Arena::new((budget() + settings::get().threads * JOB_BYTES).min(1 << 31)),
        geometry: Mutex::default(),
        lists: Mutex::default(),
        tiles: Mutex::default(),
    });
    let (actions, helpers) = (
        Actions::of(&pass),
        Planner::estimate(spans, settings::get().threads).saturating_sub(1),
    );
    let tiles = if pass.area.is_empty() {
        0
    } else {
        pass.area.tiles().size().into_iter().product()
    };
    let begun: Vec<AtomicU16> = (0..tiles * pass.layers.len())
        .map(|_| AtomicU16::new(0))
        .collect();
    loop {
        let bins;
        (bins, planner) = workspace.bin(&pass, planner, helpers);
        let last = planner.is_done() || pass.is_cancelled();
        workspace.draw_tiles(&pass, &actions, &bins, &begun, last);
        let most = 2 * budget() / bins.len();
        workspace
            .lists
            .get_mut()
            .extend(bins.into_iter().map(|bins| bins.into_lists(most)));
        workspace.arena.reset();
        if last {
            return IDLE.lock().push(workspace);
        }
    }
}

impl Workspace {
    fn bin<'a>(
        &self,
        pass: &Pass<'a>,
        planner: Planner<'a>,
        helpers: usize,
    ) -> (Vec<Bins<'a>>, Planner<'a>) {
        let (dispenser, all) = (
            Mutex::new(Dispenser {
                planner,
                jobs: 0,
                bin_bytes: 0,
            }),
            Mutex::new(Vec::new()),
        );
        let captured = Mutex::new(Vec::new());
        pool::broadcast("geometry", helpers, || {
            let (mut scratch, mut job) =
                (self.geometry.lock().pop().unwrap_or_default(), Vec::new());
            let bins = Bins::new(
                self.lists.lock().pop().unwrap_or_default(),
                Grid::covering(pass.area),
            );
            let records = Records::new(&self.arena);
            let emitter = Emitter {
                pass,
                records,
                bins,
                captured: Vec::new(),
                scratch: &mut scratch.1,
            };
            let mut geometry = Geometry {
                emitter,
                scratch: &mut scratch.0,
                plans: Plans::default(),
            };
            loop {
                let mut next = dispenser.lock();
                next.bin_bytes += std::mem::take(&mut geometry.emitter.bins.bytes);
                if next.bin_bytes + self.arena.taken() >= budget()
                    || next.jobs == MAX_JOBS
                    || pass.is_cancelled()
                {
                    break;
                }
                next.planner.next_job(&mut job);
                geometry.emitter.bins.begin_job(next.jobs);
                next.jobs += 1;
                if job.is_empty() {
                    break;
                }
                // A stipple runs on from one part of a strip to the next, so such jobs take turns.
                let turn = job.iter().any(Task::is_stippled_part).then_some(next);
                turn.as_ref()
                    .inspect(|turn| geometry.emitter.scratch.stipple = turn.planner.stipple);
                job.drain(..).for_each(|task| geometry.run(task));
                turn.into_iter()
                    .for_each(|mut turn| turn.planner.stipple = geometry.emitter.scratch.stipple);
            }
            all.lock().push(geometry.emitter.bins);
            captured.lock().extend(geometry.emitter.captured);
            self.geometry.lock().push(scratch);
        });
        // SAFETY: the pass's maker keeps the buffers alive.
        unsafe { feedback::write_all(captured.into_inner()) };
        (all.into_inner(), dispenser.into_inner().planner)
    }

    /// `begun` has, for each tile of each layer, the attachments that earlier rounds have stored.
    fn draw_tiles(
        &self,
        pass: &Pass<'_>,
        actions: &Actions,
        bins: &[Bins<'_>],
        begun: &[AtomicU16],
        last: bool,
    ) {
        let (tiles, tickets) = (pass.area.tiles(), Tickets::new(begun.len()));
        pool::broadcast("tiles", begun.len().saturating_sub(1), || {
            let (mut planes, mut scratch) = self.tiles.lock().pop().unwrap_or_default();
            let mut rasterizer = Rasterizer::new(&self.arena, &mut scratch);
            for index in tickets.draw().take_while(|_| !pass.is_cancelled()) {
                let [across, down] = tiles.size();
                let at = [
                    tiles.first[0] + (index % across) as i32,
                    tiles.first[1] + (index / across % down) as i32,
                ];
                let layer = pass.layers[index / across / down];
                let mut tile = Tile::new(
                    pass,
                    planes.at_least(pass.plane_count * PLANE_WORDS),
                    actions,
                    at,
                    layer,
                );
                tile.begun = begun[index].load(Ordering::Relaxed);
                rasterizer.draw(&mut tile, Merge::new(bins, layer, at));
                tile.finish(last, rasterizer.frames);
                if !last {
                    begun[index].store(tile.begun, Ordering::Relaxed);
                }
            }
            self.tiles.lock().push((planes, scratch));
        });
    }
}
