//! Runs the routine of any geometry stage, and takes the last stage's primitives to feedback and the bins.

use std::sync::Arc;
use std::sync::atomic::Ordering;

use ash::vk;

use super::arena::Records;
use super::bins::Bins;
use super::buffer::Words;
use super::feedback::Captured;
use super::list::Draw;
use super::pass::Pass;
use super::plan::Plan;
use super::primitives::{Batch, Primitives, Shaded};
use super::widen::StippleCounters;
use crate::jit::ir::MAX_LANES;
use crate::jit::{Frames, Routine};
use crate::shader::fixed::output::Output;
use crate::shader::fixed::params;
use crate::shader::fixed::project::{self, Extra, MAX_VERTICES, Transform};
use crate::shader::fixed::tile::SUBPIXELS;
use crate::shader::state::MAX_VIEWPORTS;

/// A thread's working memory, which it keeps from one pass to the next.
#[derive(Default)]
pub struct Scratch {
    /// What the vertex, control and evaluation stages pass on.
    passed: [Words; 3],
    extras: Words,
    survivors: Words,
    frames: Frames,
    pub stipple: StippleCounters,
    viewports: [Transform; MAX_VIEWPORTS],
}

/// A draw, as it is run for one view.
#[derive(Clone, Copy)]
pub struct Job<'j, 'a> {
    pub draw: Draw<'a>,
    pub plan: &'j Arc<Plan<'a>>,
    pub view: u32,
}

/// Which stage runs, and how many vertices it writes at most.
#[derive(Clone, Copy)]
pub enum Level {
    Vertices(usize),
    /// This one counts words.
    Patches(usize),
    Evaluated(usize),
    Emitted(usize),
}

/// What a stage has left. It lasts until the same stage runs again.
#[derive(Clone, Copy)]
pub struct Written {
    pub memory: *const u32,
    /// The offset and the words of its records, if it was the last stage.
    records: Option<(u32, usize)>,
    /// The order that its first triangle will have.
    start: u32,
}

pub struct Emitter<'g, 'a> {
    pub pass: &'g Pass<'a>,
    pub records: Records<'g>,
    pub bins: Bins<'a>,
    pub captured: Vec<Captured<'a>>,
    pub scratch: &'g mut Scratch,
}

fn near(plan: &Plan<'_>) -> f32 {
    if plan.program.raster.depth_negative_one_to_one {
        -1.0
    } else {
        0.0
    }
}

fn transform(viewport: &vk::Viewport, plan: &Plan<'_>) -> Transform {
    let vk::Viewport {
        x,
        y,
        width,
        height,
        min_depth,
        max_depth,
    } = *viewport;
    let (depth, offset) = match plan.program.raster.depth_negative_one_to_one {
        true => ((max_depth - min_depth) / 2.0, (max_depth + min_depth) / 2.0),
        false => (max_depth - min_depth, min_depth),
    };
    let half = SUBPIXELS as f32 / 2.0;
    Transform {
        scale: [width * half, height * half, depth],
        offset: [(2.0 * x + width) * half, (2.0 * y + height) * half, offset],
    }
}

impl<'a> Emitter<'_, 'a> {
    /// Runs a routine with its arguments, on so many subgroups.
    ///
    /// # Safety
    /// The arguments must be valid, and the routine must write no more than `level` says, rounded up to a vector.
    pub unsafe fn run<A>(
        &mut self,
        job: Job<'_, 'a>,
        (routine, args, subgroups): (&Routine, &A, u32),
        output: &Output,
        level: Level,
    ) -> Written {
        let Scratch {
            passed,
            extras,
            frames,
            viewports,
            ..
        } = &mut *self.scratch;
        let words_of = |vertices: usize| vertices.next_multiple_of(MAX_LANES) * output.words();
        let (index, words) = match level {
            Level::Vertices(count) | Level::Emitted(count) => (0, words_of(count)),
            Level::Patches(words) => (1, words),
            Level::Evaluated(count) => (2, words_of(count)),
        };
        let records =
            matches!(output, Output::Projected(_)).then(|| (self.records.allocate(words), words));
        let memory = match records {
            Some((first, _)) => self.records.get_mut(first, words),
            None => passed[index].at_least(words),
        };
        if let Level::Patches(_) = level {
            // A word that the shader leaves alone must not depend on what this thread ran before.
            memory.fill(0);
        }
        // An index past the last viewport is given the last, since its scissor is too.
        let (given, routed) = (
            job.draw.viewports(),
            job.plan.stages.last.writes(spirv::BuiltIn::ViewportIndex),
        );
        for (index, slot) in
            viewports
                .iter_mut()
                .enumerate()
                .take(if routed { MAX_VIEWPORTS } else { 1 })
        {
            *slot = transform(&given[index.min(given.len() - 1)].0, job.plan);
        }
        let extras = extras.at_least(Extra::COLUMNS * MAX_VERTICES).as_mut_ptr();
        let to = project::Args {
            records: memory.as_mut_ptr(),
            extras,
            viewports,
            near: near(job.plan),
        };
        // SAFETY: the outputs have the room that the caller asked for, and the pass's maker vouches for the rest.
        unsafe {
            routine.run(
                params![args, &job.draw.environment(self.pass.cancel), &to],
                subgroups,
                frames,
            )
        };
        Written {
            memory: to.records,
            records,
            start: self.bins.position(),
        }
    }

    /// One of the extras of the vertices that the last stage has left.
    pub fn extras(&mut self, extra: Extra) -> &[u32] {
        &self.scratch.extras.at_least(Extra::COLUMNS * MAX_VERTICES)
            [extra.column() * MAX_VERTICES..]
    }

    /// Takes primitives of the last stage's vertices.
    pub fn deliver(&mut self, job: Job<'_, 'a>, written: Written, stream: u32, batch: Batch<'_>) {
        let (Job { draw, plan, view }, Some((first_record, words))) = (job, written.records) else {
            return;
        };
        if let Some(generated) = draw.span.streams[stream as usize].generated {
            generated.fetch_add(batch.count as u64, Ordering::Relaxed);
        }
        if !plan.varyings.captured.is_empty() {
            let records = self.records.get(first_record, words);
            let captured = Captured::new(job, self.bins.position(), stream, records, batch);
            self.bins.bytes += captured.bytes();
            self.captured.push(captured);
        }
        if plan.program.raster.discard || stream != plan.program.raster.stream {
            return;
        }
        let Scratch {
            extras,
            survivors,
            frames,
            viewports,
            stipple,
            ..
        } = &mut *self.scratch;
        let shaded = Shaded {
            first_record,
            extras: extras.at_least(Extra::COLUMNS * MAX_VERTICES),
            viewports,
            near: near(plan),
        };
        Primitives::new(
            self.pass,
            &mut self.records,
            &mut self.bins,
            (draw, plan),
            shaded,
            (view, stipple),
        )
        .bin_all(batch, (survivors, frames));
    }

    /// Takes back a stage's records, if no triangle came of them.
    pub fn release(&mut self, written: Written) {
        if let Some((first, words)) = written
            .records
            .filter(|_| self.bins.position() == written.start)
        {
            self.records.release(first, words);
        }
    }
}
