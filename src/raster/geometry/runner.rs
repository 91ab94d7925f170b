//! Runs the routine of any geometry stage, and delivers the last stage's primitives to transform
//! feedback and the binner.
//!
//! Tessellation and geometry shaders can make more of one job than any memory holds. So before each
//! run of the last stage, and each step of binning, the job looks whether it still has room. If not,
//! it hands what it has made to a [`Flush`], and goes on when that is drawn.

use std::mem;
use std::ops::Range;
use std::sync::atomic::Ordering;

use ash::vk;
use spirv::BuiltIn;

use super::feedback::Captured;
use crate::jit::ir::MAX_LANES;
use crate::jit::{Frames, Routine};
use crate::raster::aligned::AlignedWords;
use crate::raster::arena::{Arena, RecordAllocator, RecordOffset, STEP_BYTES};
use crate::raster::binning::{
    BinLists, Binner, Bins, Extras, MAX_JOBS, Order, PrimitiveBatch, ShadedVertices,
    StippleCounters, max_records_per_primitive,
};
use crate::raster::link::LinkedDraw;
use crate::raster::state::{Clear, Pass, RasterState};
use crate::shader::fixed::output::Output;
use crate::shader::fixed::project::{self, MAX_VERTICES, Transform};
use crate::shader::fixed::setup::Triangle;
use crate::shader::fixed::tile::SUBPIXELS;
use crate::shader::fixed::{amplify, params};
use crate::shader::state::MAX_VIEWPORTS;

/// The most vertices that one run of a stage is asked for. It leaves room for a spare vector.
pub const MAX_STAGE_VERTICES: usize = MAX_VERTICES - MAX_LANES;

/// What a job may add to its bins and to transform feedback between flushes. That many triangles
/// take half of its orders, and one step takes less than the other half.
const MAX_BYTES_ADDED: usize = (u32::MAX / (MAX_JOBS + 1) / 2) as usize * size_of::<Triangle>();

/// What one thread has made, and not yet handed over.
pub struct Binned<'a> {
    pub bins: Bins<'a>,
    pub captured: Vec<Captured<'a>>,
}

/// Takes what a thread has made up to the middle of the job with this number, and returns when it
/// is drawn. From then until the job ends, no other thread allocates records.
pub type Flush<'r, 'a> = &'r dyn Fn(u32, Binned<'a>);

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

impl Allocation {
    fn end(self) -> RecordOffset {
        self.first.plus_words(self.words as u32)
    }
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
    flush: Flush<'r, 'a>,
    scratch: &'r mut Scratch,
}

impl<'r, 'a> StageRunner<'r, 'a> {
    pub fn new(
        pass: &'r Pass<'a>,
        arena: &'r Arena,
        bins: Bins<'a>,
        flush: Flush<'r, 'a>,
        scratch: &'r mut Scratch,
    ) -> Self {
        Self {
            pass,
            bins,
            captured: Vec::new(),
            records: RecordAllocator::new(arena),
            flush,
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
            let first = self.allocate_records(words);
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

    #[inline]
    fn allocate_records(&mut self, words: usize) -> RecordOffset {
        if self.bins.bytes_added < MAX_BYTES_ADDED
            && let Some(first) = self.records.try_allocate(words)
        {
            return first;
        }
        self.flush(None);
        let first = self.records.try_allocate(words);
        first.expect("the reserve holds the output of any stage")
    }

    /// Makes sure of room for one step. The `live` records are still needed.
    #[inline]
    fn begin_step(&mut self, live: Option<Allocation>) {
        if self.bins.bytes_added >= MAX_BYTES_ADDED || !self.records.has_room_for_step() {
            self.flush(live);
        }
    }

    /// Has all that was binned drawn, and goes on with empty bins and records.
    #[cold]
    fn flush(&mut self, live: Option<Allocation>) {
        let job = self.bins.next_order().job();
        let mut bins = Bins::new(BinLists::default(), self.pass.area);
        bins.begin_job(job);
        let binned = Binned {
            bins: mem::replace(&mut self.bins, bins),
            captured: mem::take(&mut self.captured),
        };
        (self.flush)(job, binned);
        // SAFETY: the flush has drawn all that was in the reserve, and keeps other threads waiting.
        unsafe { self.records.restart_in_reserve(live.map(Allocation::end)) };
    }

    pub fn clear(&mut self, clear: &'a Clear) {
        self.begin_step(None);
        self.bins.add_clear(clear, self.pass);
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
            self.bin(current, allocation, batch);
        }
    }

    /// Bins a batch, in as many steps as it could need if every primitive were clipped to the full.
    #[inline]
    fn bin(&mut self, current: LinkedDraw<'_, 'a>, records: Allocation, batch: PrimitiveBatch<'_>) {
        let record_bytes = current.linked.varyings.record_words() * size_of::<u32>();
        let primitive_bytes = max_records_per_primitive(current.linked) * record_bytes;
        if batch.count * primitive_bytes <= STEP_BYTES {
            self.bin_step(current, records, batch);
            return;
        }
        let per_step = (STEP_BYTES / primitive_bytes).max(1);
        for first in (0..batch.count).step_by(per_step) {
            let primitives = first..batch.count.min(first + per_step);
            self.bin_some(current, records, batch, primitives);
        }
    }

    fn bin_some(
        &mut self,
        current: LinkedDraw<'_, 'a>,
        records: Allocation,
        batch: PrimitiveBatch<'_>,
        primitives: Range<usize>,
    ) {
        let first = primitives.start;
        let mut continues_strip = Vec::new();
        if !batch.continues_strip.is_empty() {
            let continues = |primitive| !batch.starts_strip(primitive);
            continues_strip.extend(primitives.clone().map(continues));
        }
        let some = PrimitiveBatch {
            corners: &batch.corners[first * current.linked.stages.corners..],
            count: primitives.len(),
            id: &|primitive| (batch.id)(first + primitive),
            continues_strip: &continues_strip,
        };
        self.bin_step(current, records, some);
    }

    #[inline]
    fn bin_step(
        &mut self,
        current: LinkedDraw<'_, 'a>,
        records: Allocation,
        batch: PrimitiveBatch<'_>,
    ) {
        self.begin_step(Some(records));
        let scratch = &mut *self.scratch;
        let vertices = ShadedVertices {
            first_record: records.first,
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
