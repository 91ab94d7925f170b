//! Runs a recording on a queue's thread. The draws of a pass are collected, and rendered together.

use std::fmt;
use std::sync::atomic::Ordering;

use ash::vk;

use crate::compute;
use crate::objects::command::recording::{
    Command, Dispatch, FeedbackRanges, Groups, QuerySlot, Recording,
};
use crate::objects::sync::device_sync::Signals;
use crate::raster::{
    self, Attachment, Feedback, FeedbackBuffer, Load, Span, StreamCounters, Target,
};
use crate::trace::{self, Label};

const COMPUTE_INVOCATIONS: usize = vk::QueryPipelineStatisticFlags::COMPUTE_SHADER_INVOCATIONS
    .as_raw()
    .ilog2() as usize;

/// The handles of the pipelines that were running when the device was lost.
#[derive(Default)]
pub struct Interrupted(Vec<u64>);

impl fmt::Display for Interrupted {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut words = std::iter::once(", in pipeline").chain(std::iter::repeat(" or"));
        self.0
            .iter()
            .zip(&mut words)
            .try_for_each(|(pipeline, word)| write!(f, "{word} {pipeline:#x}"))
    }
}

struct Executor<'a> {
    signals: &'a Signals,
    target: Option<Target>,
    /// The draws that are not rendered yet, and their pipelines.
    spans: Vec<Span<'a>>,
    pipelines: Vec<u64>,
    /// Queries that finish once those draws are rendered, each with the mask of a timestamp.
    ending: Vec<(&'a QuerySlot, Option<u64>)>,
    /// Labels that wait for those draws too, so that the timeline shows the pass within them.
    labels: Vec<&'a Label>,
    active: Vec<&'a QuerySlot>,
    skipping: bool,
    /// While transform feedback is active. It holds for all of `spans`.
    feedback: Option<Feedback>,
}

pub fn run(recording: &Recording, signals: &Signals) -> Result<(), Interrupted> {
    let (spans, pipelines, ending, labels, active) = Default::default();
    Executor {
        signals,
        target: None,
        spans,
        pipelines,
        ending,
        labels,
        active,
        skipping: false,
        feedback: None,
    }
    .run(recording)
}

fn attachments(target: &mut Target) -> impl Iterator<Item = &mut Attachment> {
    target
        .colors
        .iter_mut()
        .chain([&mut target.depth, &mut target.stencil])
        .flatten()
}

impl<'a> Executor<'a> {
    fn run(&mut self, recording: &'a Recording) -> Result<(), Interrupted> {
        for command in &recording.commands {
            match command {
                Command::Draws { .. } | Command::Dispatch(_) if self.skipping => {}
                Command::BeginPass(target) => self.target = Some(Target::clone(target)),
                Command::Draws { range, pipeline } => {
                    let occlusion = self
                        .counters(vk::QueryType::OCCLUSION, 0)
                        .map(|counters| &counters[0]);
                    let statistics = self.counters(vk::QueryType::PIPELINE_STATISTICS, 0);
                    self.spans.push(Span {
                        list: &recording.draws,
                        range: range.clone(),
                        occlusion,
                        statistics,
                        feedback: None,
                        streams: std::array::from_fn(|stream| self.stream_counters(stream as u32)),
                    });
                    self.pipelines.push(*pipeline);
                }
                Command::Barrier => self.split_pass()?,
                Command::EndPass => self.end_pass()?,
                Command::Dispatch(dispatch) => self.dispatch(dispatch)?,
                Command::Execute(secondary) => self.run(secondary)?,
                Command::BeginQuery(slot) => self.active.push(slot),
                Command::EndQuery(slot) => {
                    self.active.retain(|active| {
                        (active.pool.kind, active.stream) != (slot.pool.kind, slot.stream)
                    });
                    self.end_query(slot, None);
                }
                Command::Timestamp { slot, mask } => self.end_query(slot, Some(*mask)),
                Command::BeginCondition { word, inverted } => {
                    self.skipping = (word.read::<u32>() == 0) != *inverted
                }
                Command::EndCondition => self.skipping = false,
                Command::BeginFeedback(ranges) => self.begin_feedback(ranges)?,
                Command::EndFeedback(counters) => self.end_feedback(counters)?,
                Command::Wait(points) => {
                    self.signals.stall_for(points);
                    self.split_pass()?;
                }
                Command::Label(label) => self.label(label),
                Command::Run(work) => {
                    let _span = trace::span("command", "transfer or query");
                    work(self.signals);
                }
            }
            if self.signals.is_lost() {
                return Err(Interrupted::default());
            }
        }
        Ok(())
    }

    fn label(&mut self, label: &'a Label) {
        if self.spans.is_empty() {
            label.record()
        } else {
            self.labels.push(label)
        }
    }

    fn counters(&self, kind: vk::QueryType, stream: u32) -> Option<&'a raster::Statistics> {
        let slot = self
            .active
            .iter()
            .find(|slot| (slot.pool.kind, slot.stream) == (kind, stream))?;
        Some(&slot.pool.query(slot.index).counters)
    }

    fn stream_counters(&self, stream: u32) -> StreamCounters<'a> {
        let feedback = self.counters(vk::QueryType::TRANSFORM_FEEDBACK_STREAM_EXT, stream);
        let [written, needed] = [0, 1].map(|index| feedback.map(|counters| &counters[index]));
        let generated = self
            .counters(vk::QueryType::PRIMITIVES_GENERATED_EXT, stream)
            .map(|counters| &counters[0]);
        StreamCounters {
            written,
            needed,
            generated,
        }
    }

    fn begin_feedback(
        &mut self,
        [buffers, counters]: &[FeedbackRanges; 2],
    ) -> Result<(), Interrupted> {
        self.split_pass()?;
        self.feedback = Some(std::array::from_fn(|index| {
            let (address, size) =
                buffers[index].map_or((0, 0), |range| (range.address(), range.size()));
            FeedbackBuffer {
                address,
                size,
                offset: u64::from(counters[index].map_or(0, |word| word.read::<u32>())).into(),
            }
        }));
        Ok(())
    }

    fn end_feedback(&mut self, counters: &FeedbackRanges) -> Result<(), Interrupted> {
        self.split_pass()?;
        for (buffer, counter) in self.feedback.take().into_iter().flatten().zip(counters) {
            counter.inspect(|word| word.write(&(buffer.offset.into_inner() as u32).to_le_bytes()));
        }
        Ok(())
    }

    /// Forgets the pipelines that have run, unless the device was lost in one of them.
    fn finish_pipelines(&mut self) -> Result<(), Interrupted> {
        if !self.signals.is_lost() {
            self.pipelines.clear();
            return Ok(());
        }
        self.pipelines.sort_unstable();
        self.pipelines.dedup();
        Err(Interrupted(std::mem::take(&mut self.pipelines)))
    }

    fn end_query(&mut self, slot: &'a QuerySlot, timestamp_mask: Option<u64>) {
        self.ending.push((slot, timestamp_mask));
        if self.spans.is_empty() {
            self.publish_queries();
        }
    }

    fn publish_queries(&mut self) {
        if self.ending.is_empty() {
            return;
        }
        // With multiview a query takes a slot for each view. The first may hold the sum, and the others zero.
        let views = self
            .target
            .as_ref()
            .map_or(0, |target| target.view_mask.count_ones())
            .max(1);
        for (QuerySlot { pool, index, .. }, timestamp_mask) in self.ending.drain(..) {
            if let Some(mask) = timestamp_mask {
                pool.query(*index).counters[0]
                    .store(crate::os::monotonic_nanoseconds() & mask, Ordering::Relaxed);
            }
            pool.make_available(&(*index..index + views));
        }
        self.signals.notify();
    }

    fn render(&mut self, target: &Target) -> Result<(), Interrupted> {
        let spans: Vec<_> = self
            .spans
            .drain(..)
            .map(|span| Span {
                feedback: self.feedback.as_ref(),
                ..span
            })
            .collect();
        let vk::Extent2D { width, height } = target.area.extent;
        let draws = || spans.iter().map(|span| span.range.len()).sum::<usize>();
        let span = trace::span(
            "pass",
            fmt::from_fn(|f| write!(f, "pass of {width}x{height}, {} draws", draws())),
        );
        // SAFETY: valid usage keeps all that a pending command buffer names alive.
        unsafe { raster::render(target, &spans, &self.signals.cancel) };
        drop(span);
        self.labels.drain(..).for_each(Label::record);
        self.finish_pipelines()?;
        self.publish_queries();
        Ok(())
    }

    /// Brings the attachments' memory up to date in the middle of a pass, for shaders that read it.
    fn split_pass(&mut self) -> Result<(), Interrupted> {
        let Some(rest) = &mut self.target else {
            return Ok(());
        };
        if self.spans.is_empty()
            && !attachments(rest).any(|attachment| matches!(attachment.load, Load::Clear(_)))
        {
            return Ok(());
        }
        let mut part = rest.clone();
        attachments(&mut part)
            .for_each(|attachment| (attachment.store, attachment.resolve) = (true, None));
        attachments(rest).for_each(|attachment| attachment.load = Load::Keep);
        self.render(&part)
    }

    fn end_pass(&mut self) -> Result<(), Interrupted> {
        let result = self
            .target
            .clone()
            .map_or(Ok(()), |target| self.render(&target));
        self.target = None;
        result
    }

    fn dispatch(&mut self, dispatch: &Dispatch) -> Result<(), Interrupted> {
        let Dispatch {
            shader,
            sets,
            push_constants,
            groups,
            pipeline,
        } = dispatch;
        let (base_group, groups) = match *groups {
            Groups::Direct { base, count } => (base, count),
            Groups::Indirect(arguments) => ([0; 3], arguments.read()),
        };
        if let Some(counters) = self.counters(vk::QueryType::PIPELINE_STATISTICS, 0) {
            let factors = groups
                .into_iter()
                .chain(shader.interface.workgroup_size)
                .map(u64::from);
            counters[COMPUTE_INVOCATIONS]
                .fetch_add(factors.fold(1, u64::wrapping_mul), Ordering::Relaxed);
        }
        let _span = trace::span("dispatch", format_args!("dispatch of {groups:?}"));
        let work = compute::Dispatch {
            shader,
            sets,
            push_constants,
            base_group,
            groups,
        };
        // SAFETY: valid usage keeps all that a pending command buffer names alive.
        unsafe { compute::dispatch(&work, &self.signals.cancel) };
        self.pipelines.push(*pipeline);
        self.finish_pipelines()
    }
}
