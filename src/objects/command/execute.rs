//! Runs a recording on a queue's thread.
//!
//! Commands run one after another, except for draws. The rasterizer works tile by tile, so the
//! draws of a pass are collected and rendered together when it ends. The ends of queries,
//! timestamps and labels that follow a collected draw wait for it.
//!
//! A barrier, an event or a change of transform feedback needs the results of the draws so far, and
//! so splits the pass in two:
//!
//! ```text
//! BeginPass  Draws  Draws  Barrier  Draws  EndPass
//! |----- load, draw, store ------|  |- reload, draw, resolve, store -|
//! ```

use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering};
use std::{array, fmt, mem};

use ash::vk::{self, QueryType};

use super::query::{
    COMPUTE_INVOCATIONS, PRIMITIVES_NEEDED, PRIMITIVES_WRITTEN, QuerySlot, SOLE_COUNTER,
};
use super::recording::{
    Command, Dispatch, FeedbackBindings, FeedbackRanges, Groups, PipelineHandle, Recording,
};
use crate::objects::sync::DeviceSync;
use crate::raster::{
    self, Attachment, DrawList, Feedback, FeedbackBuffer, Load, RenderTarget, Span, Statistics,
    StreamCounters,
};
use crate::trace::{self, Label};
use crate::{compute, os};

/// The device was lost before the work ended.
#[derive(Default)]
pub struct Interrupted {
    /// Those that were running.
    pipelines: Vec<PipelineHandle>,
}

/// The end of a sentence, which is empty if no pipeline was running.
impl fmt::Display for Interrupted {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut prefix = ", in pipeline";
        for pipeline in &self.pipelines {
            write!(f, "{prefix} {pipeline:#x}")?;
            prefix = " or";
        }
        Ok(())
    }
}

pub fn run(recording: &Recording, sync: &DeviceSync) -> Result<(), Interrupted> {
    Executor::new(sync).run(recording)
}

/// A query that has ended, but whose result is not available yet.
struct EndedQuery<'a> {
    slot: &'a QuerySlot,
    /// The valid bits, if the query is a timestamp.
    timestamp_mask: Option<u64>,
}

struct Executor<'a> {
    sync: &'a DeviceSync,
    /// That of the current pass.
    target: Option<RenderTarget>,
    /// The draws that are not rendered yet.
    pending_draws: Vec<Span<'a>>,
    /// Those of the pending draws, or that of the running dispatch.
    pending_pipelines: Vec<PipelineHandle>,
    /// Queries that finish once the pending draws are rendered.
    pending_queries: Vec<EndedQuery<'a>>,
    /// Labels that wait for those draws too, so that the timeline shows the pass within them.
    pending_labels: Vec<&'a Label>,
    active_queries: Vec<&'a QuerySlot>,
    /// Whether conditional rendering discards draws and dispatches.
    skipping: bool,
    /// While transform feedback is active. It holds for all the pending draws.
    feedback: Option<Feedback>,
}

impl<'a> Executor<'a> {
    fn new(sync: &'a DeviceSync) -> Self {
        Self {
            sync,
            target: None,
            pending_draws: Vec::new(),
            pending_pipelines: Vec::new(),
            pending_queries: Vec::new(),
            pending_labels: Vec::new(),
            active_queries: Vec::new(),
            skipping: false,
            feedback: None,
        }
    }

    fn run(&mut self, recording: &'a Recording) -> Result<(), Interrupted> {
        for command in &recording.commands {
            self.run_command(command, &recording.draws)?;
            if self.sync.is_lost() {
                return Err(Interrupted::default());
            }
        }
        Ok(())
    }

    fn run_command(
        &mut self,
        command: &'a Command,
        draws: &'a DrawList,
    ) -> Result<(), Interrupted> {
        match command {
            Command::Draws { .. } | Command::Dispatch(_) if self.skipping => {}
            Command::BeginPass(target) => self.target = Some(RenderTarget::clone(target)),
            Command::Draws { range, pipeline } => {
                self.collect_draws(draws, range.clone());
                self.pending_pipelines.push(*pipeline);
            }
            Command::Barrier => self.split_pass()?,
            Command::EndPass => self.end_pass()?,
            Command::Dispatch(dispatch) => self.dispatch(dispatch)?,
            Command::Execute(secondary) => self.run(secondary)?,
            Command::BeginQuery(slot) => self.active_queries.push(slot),
            Command::EndQuery(slot) => self.end_query(slot),
            Command::Timestamp { slot, mask } => self.publish_after_draws(EndedQuery {
                slot,
                timestamp_mask: Some(*mask),
            }),
            Command::BeginCondition {
                predicate,
                inverted,
            } => {
                let is_zero = predicate.read::<u32>() == 0;
                self.skipping = if *inverted { !is_zero } else { is_zero };
            }
            Command::EndCondition => self.skipping = false,
            Command::BeginFeedback(bindings) => self.begin_feedback(bindings)?,
            Command::EndFeedback(counters) => self.end_feedback(counters)?,
            Command::Wait(points) => {
                self.sync.stall_for(points);
                self.split_pass()?;
            }
            Command::Label(label) if self.pending_draws.is_empty() => label.record(),
            Command::Label(label) => self.pending_labels.push(label),
            Command::Call(work) => {
                let _span = trace::span("command", "transfer or query");
                work(self.sync);
            }
        }
        Ok(())
    }

    /// Forgets the pipelines that have run, unless the device was lost in one of them.
    fn retire_pipelines(&mut self) -> Result<(), Interrupted> {
        if self.sync.is_lost() {
            let mut pipelines = mem::take(&mut self.pending_pipelines);
            pipelines.sort_unstable();
            pipelines.dedup();
            return Err(Interrupted { pipelines });
        }
        self.pending_pipelines.clear();
        Ok(())
    }
}

/// Passes and dispatches.
impl<'a> Executor<'a> {
    fn collect_draws(&mut self, list: &'a DrawList, range: Range<u32>) {
        let occlusion = self.active_counters(QueryType::OCCLUSION, 0);
        self.pending_draws.push(Span {
            list,
            range,
            occlusion: occlusion.map(|counters| &counters[SOLE_COUNTER]),
            statistics: self.active_counters(QueryType::PIPELINE_STATISTICS, 0),
            // `render` adds it.
            feedback: None,
            streams: array::from_fn(|stream| self.stream_counters(stream as u32)),
        });
    }

    /// Brings the attachments' memory up to date in the middle of a pass, for shaders that read it.
    fn split_pass(&mut self) -> Result<(), Interrupted> {
        let Some(second_half) = &mut self.target else {
            return Ok(());
        };
        let is_cleared = |attachment: &mut Attachment| matches!(attachment.load, Load::Clear(_));
        if self.pending_draws.is_empty() && !attachments(second_half).any(is_cleared) {
            return Ok(());
        }
        let mut first_half = second_half.clone();
        for attachment in attachments(&mut first_half) {
            attachment.store = true;
            attachment.resolve = None;
        }
        for attachment in attachments(second_half) {
            attachment.load = Load::Keep;
        }
        self.render(&first_half)
    }

    fn end_pass(&mut self) -> Result<(), Interrupted> {
        // The target stays set while it is rendered, since queries need its view mask.
        if let Some(target) = self.target.clone() {
            self.render(&target)?;
        }
        self.target = None;
        Ok(())
    }

    /// Renders the pending draws, and then finishes all that waited for them.
    fn render(&mut self, target: &RenderTarget) -> Result<(), Interrupted> {
        let feedback = self.feedback.as_ref();
        let draws: Vec<Span<'_>> = self
            .pending_draws
            .drain(..)
            .map(|span| Span { feedback, ..span })
            .collect();
        let description = fmt::from_fn(|f| {
            let vk::Extent2D { width, height } = target.area.extent;
            let count: usize = draws.iter().map(|span| span.range.len()).sum();
            write!(f, "pass of {width}x{height}, {count} draws")
        });
        let trace_span = trace::span("pass", description);
        // SAFETY: valid usage keeps all that a pending command buffer names alive.
        unsafe { raster::render(target, &draws, &self.sync.cancel) };
        drop(trace_span);

        for label in self.pending_labels.drain(..) {
            label.record();
        }
        self.retire_pipelines()?;
        self.publish_queries();
        Ok(())
    }

    fn dispatch(&mut self, dispatch: &Dispatch) -> Result<(), Interrupted> {
        let (base_group, groups) = match dispatch.groups {
            Groups::Direct { base, count } => (base, count),
            Groups::Indirect(arguments) => ([0; 3], arguments.read()),
        };
        if let Some(counters) = self.active_counters(QueryType::PIPELINE_STATISTICS, 0) {
            let workgroup_size = dispatch.shader.interface.workgroup_size;
            let invocations =
                wrapping_product(groups).wrapping_mul(wrapping_product(workgroup_size));
            counters[COMPUTE_INVOCATIONS].fetch_add(invocations, Ordering::Relaxed);
        }
        let _span = trace::span("dispatch", format_args!("dispatch of {groups:?}"));
        let work = compute::Dispatch {
            shader: &dispatch.shader,
            sets: &dispatch.sets,
            push_constants: &dispatch.push_constants,
            base_group,
            groups,
        };
        // SAFETY: valid usage keeps all that a pending command buffer names alive.
        unsafe { compute::dispatch(&work, &self.sync.cancel) };
        self.pending_pipelines.push(dispatch.pipeline);
        self.retire_pipelines()
    }
}

/// Transform feedback.
impl Executor<'_> {
    fn begin_feedback(&mut self, bindings: &FeedbackBindings) -> Result<(), Interrupted> {
        self.split_pass()?;
        self.feedback = Some(array::from_fn(|index| {
            let buffer = bindings.buffers[index].unwrap_or_default();
            let offset = bindings.counters[index].map_or(0, |counter| counter.read::<u32>());
            FeedbackBuffer {
                address: buffer.address(),
                size: buffer.size(),
                offset: AtomicU64::new(offset.into()),
            }
        }));
        Ok(())
    }

    fn end_feedback(&mut self, counters: &FeedbackRanges) -> Result<(), Interrupted> {
        self.split_pass()?;
        let Some(buffers) = self.feedback.take() else {
            return Ok(());
        };
        for (buffer, counter) in buffers.into_iter().zip(counters) {
            if let Some(counter) = counter {
                let offset = buffer.offset.into_inner() as u32;
                counter.write(&offset.to_le_bytes());
            }
        }
        Ok(())
    }
}

/// Queries.
impl<'a> Executor<'a> {
    fn active_counters(&self, query_type: QueryType, stream: u32) -> Option<&'a Statistics> {
        let slot = self
            .active_queries
            .iter()
            .find(|slot| slot.matches(query_type, stream))?;
        Some(slot.counters())
    }

    fn stream_counters(&self, stream: u32) -> StreamCounters<'a> {
        let feedback = self.active_counters(QueryType::TRANSFORM_FEEDBACK_STREAM_EXT, stream);
        let generated = self.active_counters(QueryType::PRIMITIVES_GENERATED_EXT, stream);
        StreamCounters {
            written: feedback.map(|counters| &counters[PRIMITIVES_WRITTEN]),
            needed: feedback.map(|counters| &counters[PRIMITIVES_NEEDED]),
            generated: generated.map(|counters| &counters[SOLE_COUNTER]),
        }
    }

    fn end_query(&mut self, slot: &'a QuerySlot) {
        self.active_queries
            .retain(|active| !active.matches(slot.pool.query_type, slot.stream));
        self.publish_after_draws(EndedQuery {
            slot,
            timestamp_mask: None,
        });
    }

    fn publish_after_draws(&mut self, query: EndedQuery<'a>) {
        self.pending_queries.push(query);
        if self.pending_draws.is_empty() {
            self.publish_queries();
        }
    }

    fn publish_queries(&mut self) {
        if self.pending_queries.is_empty() {
            return;
        }
        // With multiview a query takes a slot for each view. The first may hold the sum, and the
        // others zero.
        let view_mask = self.target.as_ref().map_or(0, |target| target.view_mask);
        let slot_count = view_mask.count_ones().max(1);
        for EndedQuery {
            slot,
            timestamp_mask,
        } in self.pending_queries.drain(..)
        {
            if let Some(mask) = timestamp_mask {
                let time = os::monotonic_nanoseconds() & mask;
                slot.counters()[SOLE_COUNTER].store(time, Ordering::Relaxed);
            }
            slot.pool
                .make_available(&(slot.index..slot.index + slot_count));
        }
        self.sync.notify();
    }
}

fn attachments(target: &mut RenderTarget) -> impl Iterator<Item = &mut Attachment> {
    let depth_stencil = [&mut target.depth, &mut target.stencil];
    target.colors.iter_mut().chain(depth_stencil).flatten()
}

fn wrapping_product(factors: [u32; 3]) -> u64 {
    let [x, y, z] = factors.map(u64::from);
    (x * y).wrapping_mul(z)
}
