//! Runs the routine of any geometry stage, and delivers the last stage's primitives to transform
//! feedback and the binner.

use std::sync::atomic::Ordering;

use ash::vk;
use spirv::BuiltIn;

use super::feedback::Captured;
use crate::jit::ir::MAX_LANES;
use crate::jit::{Frames, Routine};
use crate::raster::aligned::AlignedWords;
use crate::raster::arena::{Arena, RecordAllocator, RecordOffset};
use crate::raster::binning::{
    Binner, Bins, Extras, Order, PrimitiveBatch, ShadedVertices, StippleCounters,
};
use crate::raster::link::LinkedDraw;
use crate::raster::state::{Pass, RasterState};
use crate::shader::fixed::output::Output;
use crate::shader::fixed::project::{self, MAX_VERTICES, Transform};
use crate::shader::fixed::tile::SUBPIXELS;
use crate::shader::fixed::{amplify, params};
use crate::shader::state::MAX_VIEWPORTS;

/// The most vertices that one run of a stage is asked for. It leaves room for a spare vector.
pub const MAX_STAGE_VERTICES: usize = MAX_VERTICES - MAX_LANES;

/// A thread's working memory, which it keeps from one pass to the next.
#[derive(Default)]
pub struct Scratch {
    /// What the vertex shader passes to the next stage.
    vertices: AlignedWords,
    /// What the control shader passes on.
    patches: AlignedWords,
    /// What the evaluation shader passes on.
    evaluated: AlignedWords,
    extras: AlignedWords,
    cull_survivors: AlignedWords,
    frames: Frames,
    stipple: StippleCounters,
    viewports: [Transform; MAX_VIEWPORTS],
}

/// One run of a stage's routine.
pub struct Launch<'l, Args> {
    pub routine: &'l Routine,
    pub args: &'l Args,
    pub subgroups: u32,
    pub output: &'l Output,
    pub size: OutputSize,
}

/// The most that a run writes. Each stage has its own variant.
#[derive(Clone, Copy)]
pub enum OutputSize {
    Vertices(usize),
    PatchWords(usize),
    EvaluatedVertices(usize),
    EmittedVertices(usize),
}

/// What a stage has written. It lasts until the same stage runs again.
#[derive(Clone, Copy)]
pub struct StageOutput {
    pub memory: *const u32,
    /// Only the last stage writes vertex records.
    records: Option<Allocation>,
    /// The order that its first triangle will have.
    first_order: Order,
}

#[derive(Clone, Copy)]
struct Allocation {
    first: RecordOffset,
    words: usize,
}

impl StageOutput {
    /// The arguments with which a later stage reads this output.
    pub fn args_for_reader(
        self,
        corners: &[u32],
        ids: &[u32],
        invocations: usize,
        view: u32,
    ) -> amplify::Args {
        amplify::Args {
            input: self.memory,
            corners: corners.as_ptr(),
            ids: ids.as_ptr(),
            coordinates: std::ptr::null(),
            emitted: std::ptr::null_mut(),
            count: invocations as u32,
            view,
        }
    }
}

/// All that one thread's stages write to in a round.
pub struct StageRunner<'r, 'a> {
    pub pass: &'r Pass<'a>,
    pub bins: Bins<'a>,
    pub captured: Vec<Captured<'a>>,
    records: RecordAllocator<'r>,
    scratch: &'r mut Scratch,
}

impl<'r, 'a> StageRunner<'r, 'a> {
    pub fn new(
        pass: &'r Pass<'a>,
        arena: &'r Arena,
        bins: Bins<'a>,
        scratch: &'r mut Scratch,
    ) -> Self {
        Self {
            pass,
            bins,
            captured: Vec::new(),
            records: RecordAllocator::new(arena),
            scratch,
        }
    }

    /// # Safety
    /// The arguments must be valid, and the routine must write no more than the launch's size,
    /// rounded up to a vector.
    pub unsafe fn run<Args>(
        &mut self,
        current: LinkedDraw<'_, 'a>,
        launch: Launch<'_, Args>,
    ) -> StageOutput {
        let (memory, records) = self.allocate(launch.output, launch.size);
        let scratch = &mut *self.scratch;
        set_viewports(&mut scratch.viewports, current);
        let destination = project::Args {
            records: memory,
            extras: scratch.extras.at_least(Extras::WORDS).as_mut_ptr(),
            viewports: &scratch.viewports,
            near: current.linked.program.raster.near_plane(),
        };
        let environment = current.draw.environment(self.pass.cancel);
        let params = params![launch.args, &environment, &destination];
        let frames = &mut scratch.frames;
        // SAFETY: the outputs have the room that the caller asked for, and the pass's maker vouches
        // for the rest.
        unsafe { launch.routine.run(params, launch.subgroups, frames) };
        StageOutput {
            memory,
            records,
            first_order: self.bins.next_order(),
        }
    }

    /// Finds room for a stage's output: in the arena for the last stage, and else in the scratch.
    #[inline]
    fn allocate(&mut self, output: &Output, size: OutputSize) -> (*mut u32, Option<Allocation>) {
        let scratch = &mut *self.scratch;
        let words_of = |vertices: usize| vertices.next_multiple_of(MAX_LANES) * output.words();
        let (buffer, words) = match size {
            // A geometry shader is the last stage, so it never uses the buffer.
            OutputSize::Vertices(count) | OutputSize::EmittedVertices(count) => {
                (&mut scratch.vertices, words_of(count))
            }
            OutputSize::PatchWords(words) => (&mut scratch.patches, words),
            OutputSize::EvaluatedVertices(count) => (&mut scratch.evaluated, words_of(count)),
        };
        if let Output::Projected(_) = output {
            let first = self.records.allocate(words);
            let memory = self.records.get_mut(first, words);
            return (memory.as_mut_ptr(), Some(Allocation { first, words }));
        }
        let memory = buffer.at_least(words);
        if let OutputSize::PatchWords(_) = size {
            // A word that the shader leaves alone must not depend on what this thread ran before.
            memory.fill(0);
        }
        (memory.as_mut_ptr(), None)
    }

    /// The extras of the vertices that the last stage has written.
    pub fn extras(&mut self) -> Extras<'_> {
        Extras(self.scratch.extras.at_least(Extras::WORDS))
    }

    pub fn stipple(&mut self) -> &mut StippleCounters {
        &mut self.scratch.stipple
    }

    /// Counts, captures and bins primitives of one stream, made of the last stage's `vertices`.
    pub fn deliver(
        &mut self,
        current: LinkedDraw<'_, 'a>,
        vertices: StageOutput,
        stream: u32,
        batch: PrimitiveBatch<'_>,
    ) {
        let Some(allocation) = vertices.records else {
            return;
        };
        if let Some(generated) = current.draw.span.streams[stream as usize].generated {
            generated.fetch_add(batch.count as u64, Ordering::Relaxed);
        }
        if !current.linked.varyings.captured.is_empty() {
            let records = self.records.get(allocation.first, allocation.words);
            let job = self.bins.next_order().job();
            let captured = Captured::new(current, job, stream, records, batch);
            self.bins.bytes_added += captured.bytes();
            self.captured.push(captured);
        }
        let raster = &current.linked.program.raster;
        if !raster.discard && stream == raster.stream {
            self.bin(current, allocation.first, batch);
        }
    }

    #[inline]
    fn bin(
        &mut self,
        current: LinkedDraw<'_, 'a>,
        first_record: RecordOffset,
        batch: PrimitiveBatch<'_>,
    ) {
        let scratch = &mut *self.scratch;
        let vertices = ShadedVertices {
            first_record,
            extras: Extras(scratch.extras.at_least(Extras::WORDS)),
            viewports: &scratch.viewports,
        };
        let mut binner = Binner::new(
            self.pass,
            current,
            vertices,
            &mut self.records,
            &mut self.bins,
            &mut scratch.stipple,
        );
        binner.bin(batch, &mut scratch.cull_survivors, &mut scratch.frames);
    }

    /// Takes back a stage's records, if no triangle came of them.
    pub fn release(&mut self, vertices: StageOutput) {
        if let Some(allocation) = vertices.records
            && self.bins.next_order() == vertices.first_order
        {
            self.records.release(allocation.first, allocation.words);
        }
    }
}

/// Sets the transform of each viewport that a draw's vertices may name.
#[inline]
fn set_viewports(transforms: &mut [Transform; MAX_VIEWPORTS], current: LinkedDraw<'_, '_>) {
    let linked = current.linked;
    let given = current.draw.viewports();
    let count = if linked.stages.last.writes(BuiltIn::ViewportIndex) {
        MAX_VIEWPORTS
    } else {
        1
    };
    for (index, transform) in transforms[..count].iter_mut().enumerate() {
        // An index past the last viewport is given the last, since its scissor is too.
        let viewport = &given[index.min(given.len() - 1)].viewport;
        *transform = viewport_transform(viewport, &linked.program.raster);
    }
}

fn viewport_transform(viewport: &vk::Viewport, raster: &RasterState) -> Transform {
    let vk::Viewport {
        x,
        y,
        width,
        height,
        min_depth,
        max_depth,
    } = *viewport;
    let (depth_scale, depth_offset) = if raster.depth_negative_one_to_one {
        ((max_depth - min_depth) / 2.0, (max_depth + min_depth) / 2.0)
    } else {
        (max_depth - min_depth, min_depth)
    };
    let half_pixel = SUBPIXELS as f32 / 2.0;
    let centre_x = (2.0 * x + width) * half_pixel;
    let centre_y = (2.0 * y + height) * half_pixel;
    Transform {
        scale: [width * half_pixel, height * half_pixel, depth_scale],
        offset: [centre_x, centre_y, depth_offset],
    }
}
