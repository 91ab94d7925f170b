//! Transform feedback. Jobs capture their vertices in parallel, and these are then written out in order.

use std::sync::atomic::Ordering;

use super::bins::JOB_SHIFT;
use super::emitter::Job;
use super::primitives::Batch;
use super::target::Span;
use crate::shader::interface::Capture;

/// The captured words of some primitives of one stream.
pub struct Captured<'a> {
    job: u32,
    span: &'a Span<'a>,
    stream: usize,
    /// Those of this stream. Each vertex has a word for each.
    captures: Vec<&'a Capture>,
    corners: usize,
    primitives: usize,
    words: Vec<u32>,
}

impl<'a> Captured<'a> {
    /// `order` is any order of the job that made them.
    pub fn new(
        Job { draw, plan, .. }: Job<'_, 'a>,
        order: u32,
        stream: u32,
        records: &[u32],
        batch: Batch<'_>,
    ) -> Self {
        let all = plan
            .stages
            .last
            .captures
            .iter()
            .zip(plan.varyings.shaded_words()..);
        let (captures, places): (Vec<_>, Vec<_>) =
            all.filter(|(capture, _)| capture.stream == stream).unzip();
        let (corners, stride) = (plan.stages.corners, plan.varyings.record_words());
        let vertices = batch.corners[..batch.count * corners]
            .iter()
            .map(|&number| &records[number as usize * stride..]);
        let words = vertices
            .flat_map(|record| places.iter().map(|&place| record[place]))
            .collect();
        Self {
            job: order >> JOB_SHIFT,
            span: draw.span,
            stream: stream as usize,
            captures,
            corners,
            primitives: batch.count,
            words,
        }
    }

    pub fn bytes(&self) -> usize {
        size_of::<Self>() + size_of_val(self.words.as_slice())
    }

    /// # Safety
    /// The buffers must be alive.
    unsafe fn write(&self) {
        let Some(buffers) = self.span.feedback else {
            return;
        };
        let mut strides = [0; 4];
        self.captures
            .iter()
            .for_each(|capture| strides[capture.buffer as usize % 4] = u64::from(capture.stride));
        let offsets = buffers
            .each_ref()
            .map(|buffer| buffer.offset.load(Ordering::Relaxed));
        // A primitive is written whole, to all of its stream's buffers, or not at all.
        let room = |n: usize| {
            buffers[n]
                .size
                .saturating_sub(offsets[n])
                .checked_div(strides[n] * self.corners as u64)
        };
        let bound = (0..4).filter(|&n| buffers[n].address != 0);
        let written = bound
            .filter_map(room)
            .fold(self.primitives as u64, u64::min);
        let vertices = written * self.corners as u64;
        for (words, vertex) in self
            .words
            .chunks(self.captures.len().max(1))
            .zip(0..vertices)
        {
            for (&word, capture) in words.iter().zip(&self.captures) {
                let n = capture.buffer as usize % 4;
                let offset = offsets[n] + vertex * strides[n] + u64::from(capture.offset);
                if offset + 4 <= buffers[n].size {
                    let to = std::ptr::with_exposed_provenance_mut::<u32>(
                        (buffers[n].address + offset) as usize,
                    );
                    // SAFETY: the word lies within the buffer, which the caller keeps alive.
                    unsafe { to.write_unaligned(word) };
                }
            }
        }
        buffers.iter().zip(strides).for_each(|(buffer, stride)| {
            _ = buffer
                .offset
                .fetch_add(vertices * stride, Ordering::Relaxed)
        });
        let counters = self.span.streams[self.stream];
        for (counter, count) in [
            (counters.written, written),
            (counters.needed, self.primitives as u64),
        ] {
            counter.inspect(|counter| _ = counter.fetch_add(count, Ordering::Relaxed));
        }
    }
}

/// Writes out all that a round has captured. Each thread's share must be in the order in which it was made.
///
/// # Safety
/// The buffers must be alive.
pub unsafe fn write_all(mut all: Vec<Captured<'_>>) {
    all.sort_by_key(|captured| captured.job);
    // SAFETY: as the caller promises.
    all.iter().for_each(|captured| unsafe { captured.write() });
}
