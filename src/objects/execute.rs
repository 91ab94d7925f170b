//! Runs a recording on a queue's thread. The draws of a pass are collected, and rendered together.

use std::fmt;
use std::sync::atomic::Ordering;

use ash::vk;

use super::query;
use super::recording::{Command, Dispatch, Groups, QuerySlot, Recording};
use super::sync::Signals;
use crate::compute;
use crate::raster::{self, Attachment, Load, Span, Target};

const COMPUTE_INVOCATIONS: usize =
    vk::QueryPipelineStatisticFlags::COMPUTE_SHADER_INVOCATIONS.as_raw().ilog2() as usize;

/// The handles of the pipelines that were running when the device was lost.
#[derive(Default)]
pub struct Interrupted(Vec<u64>);

impl fmt::Display for Interrupted {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut words = std::iter::once(", in pipeline").chain(std::iter::repeat(" or"));
        self.0.iter().zip(&mut words).try_for_each(|(pipeline, word)| write!(f, "{word} {pipeline:#x}"))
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
    active: Vec<&'a QuerySlot>,
    skipping: bool,
}

pub fn run(recording: &Recording, signals: &Signals) -> Result<(), Interrupted> {
    let (spans, pipelines, ending, active) = Default::default();
    Executor { signals, target: None, spans, pipelines, ending, active, skipping: false }.run(recording)
}

fn attachments(target: &mut Target) -> impl Iterator<Item = &mut Attachment> {
    target.colors.iter_mut().chain([&mut target.depth, &mut target.stencil]).flatten()
}

impl<'a> Executor<'a> {
    fn run(&mut self, recording: &'a Recording) -> Result<(), Interrupted> {
        for command in &recording.commands {
            match command {
                Command::Draws { .. } | Command::Dispatch(_) if self.skipping => {}
                Command::BeginPass(target) => self.target = Some(Target::clone(target)),
                Command::Draws { range, pipeline } => {
                    let occlusion = self.counters(vk::QueryType::OCCLUSION).map(|counters| &counters[0]);
                    let statistics = self.counters(vk::QueryType::PIPELINE_STATISTICS);
                    self.spans.push(Span { list: &recording.draws, range: range.clone(), occlusion, statistics });
                    self.pipelines.push(*pipeline);
                }
                Command::Barrier => self.split_pass()?,
                Command::EndPass => self.end_pass()?,
                Command::Dispatch(dispatch) => self.dispatch(dispatch)?,
                Command::Execute(secondary) => self.run(secondary)?,
                Command::BeginQuery(slot) => self.active.push(slot),
                Command::EndQuery(slot) => {
                    self.active.retain(|active| active.pool.kind != slot.pool.kind);
                    self.end_query(slot, None);
                }
                Command::Timestamp { slot, mask } => self.end_query(slot, Some(*mask)),
                Command::BeginCondition { word, inverted } => self.skipping = (word.read::<u32>() == 0) != *inverted,
                Command::EndCondition => self.skipping = false,
                Command::Wait(points) => {
                    self.signals.stall_for(points);
                    self.split_pass()?;
                }
                Command::Run(work) => work(self.signals),
            }
            if self.signals.is_lost() {
                return Err(Interrupted::default());
            }
        }
        Ok(())
    }

    fn counters(&self, kind: vk::QueryType) -> Option<&'a raster::Statistics> {
        let slot = self.active.iter().find(|slot| slot.pool.kind == kind)?;
        Some(&slot.pool.query(slot.index).counters)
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
        let views = self.target.as_ref().map_or(0, |target| target.view_mask.count_ones()).max(1);
        for (QuerySlot { pool, index }, timestamp_mask) in self.ending.drain(..) {
            if let Some(mask) = timestamp_mask {
                pool.query(*index).counters[0].store(query::timestamp() & mask, Ordering::Relaxed);
            }
            pool.make_available(&(*index..index + views));
        }
        self.signals.notify();
    }

    fn render(&mut self, target: &Target) -> Result<(), Interrupted> {
        // SAFETY: valid usage keeps all that a pending command buffer names alive.
        unsafe { raster::render(target, &self.spans, &self.signals.cancel) };
        self.spans.clear();
        self.finish_pipelines()?;
        self.publish_queries();
        Ok(())
    }

    /// Brings the attachments' memory up to date in the middle of a pass, for shaders that read it.
    fn split_pass(&mut self) -> Result<(), Interrupted> {
        let Some(rest) = &mut self.target else { return Ok(()) };
        if self.spans.is_empty() && !attachments(rest).any(|attachment| matches!(attachment.load, Load::Clear(_))) {
            return Ok(());
        }
        let mut part = rest.clone();
        attachments(&mut part).for_each(|attachment| (attachment.store, attachment.resolve) = (true, None));
        attachments(rest).for_each(|attachment| attachment.load = Load::Keep);
        self.render(&part)
    }

    fn end_pass(&mut self) -> Result<(), Interrupted> {
        let result = self.target.clone().map_or(Ok(()), |target| self.render(&target));
        self.target = None;
        result
    }

    fn dispatch(&mut self, dispatch: &Dispatch) -> Result<(), Interrupted> {
        let Dispatch { shader, sets, push_constants, groups, pipeline } = dispatch;
        let (base_group, groups) = match *groups {
            Groups::Direct { base, count } => (base, count),
            Groups::Indirect(arguments) => ([0; 3], arguments.read()),
        };
        if let Some(counters) = self.counters(vk::QueryType::PIPELINE_STATISTICS) {
            let factors = groups.into_iter().chain(shader.interface.workgroup_size).map(u64::from);
            counters[COMPUTE_INVOCATIONS].fetch_add(factors.fold(1, u64::wrapping_mul), Ordering::Relaxed);
        }
        let work = compute::Dispatch { shader, sets, push_constants, base_group, groups };
        // SAFETY: valid usage keeps all that a pending command buffer names alive.
        unsafe { compute::dispatch(&work, &self.signals.cancel) };
        self.pipelines.push(*pipeline);
        self.finish_pipelines()
    }
}
