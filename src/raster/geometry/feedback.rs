//! Transform feedback. Jobs capture their vertices in parallel, and these are then written out in
//! order, since where a vertex goes depends on all those before it.

use std::sync::atomic::Ordering;

use crate::raster::binning::PrimitiveBatch;
use crate::raster::link::LinkedDraw;
use crate::raster::state::{FEEDBACK_BUFFERS, Feedback, Span};
use crate::shader::interface::Capture;

/// A number of bytes for each buffer.
type PerBuffer = [u64; FEEDBACK_BUFFERS];

/// The captured words of some primitives of one stream.
pub struct Captured<'a> {
    /// The number of the job that made them.
    job: u32,
    span: &'a Span<'a>,
    stream: usize,
    /// Those of this stream. Each vertex has a word for each.
    captures: Vec<&'a Capture>,
    /// The vertices of each primitive.
    corners: usize,
    primitives: usize,
    words: Vec<u32>,
}

/// Writes out, and takes from `all`, what the jobs before `end_job` have captured. Each thread's
/// share must be in the order in which it was made.
///
/// # Safety
/// The buffers must be alive.
pub unsafe fn write_feedback(all: &mut Vec<Captured<'_>>, end_job: u32) {
    // The sort is stable, which keeps the order within each job.
    all.sort_by_key(|captured| captured.job);
    let count = all.partition_point(|captured| captured.job < end_job);
    for captured in all.drain(..count) {
        // SAFETY: as the caller promises.
        unsafe { captured.write() };
    }
}

impl<'a> Captured<'a> {
    /// Copies a stream's words out of the `records` of a batch's vertices.
    pub(super) fn new(
        current: LinkedDraw<'_, 'a>,
        job: u32,
        stream: u32,
        records: &[u32],
        batch: PrimitiveBatch<'_>,
    ) -> Self {
        let linked = current.linked;
        // In a record, the captures of all the streams follow what the fragment stage reads.
        let first_word = linked.varyings.shaded_words();
        let mut captures = Vec::new();
        let mut words_in_record = Vec::new();
        for (capture, word) in linked.stages.last.captures.iter().zip(first_word..) {
            if capture.stream == stream {
                captures.push(capture);
                words_in_record.push(word);
            }
        }

        let corners = linked.stages.corners;
        let record_words = linked.varyings.record_words();
        let mut words = Vec::new();
        for &number in &batch.corners[..batch.count * corners] {
            let record = &records[number as usize * record_words..];
            words.extend(words_in_record.iter().map(|&word| record[word]));
        }
        Self {
            job,
            span: current.draw.span,
            stream: stream as usize,
            captures,
            corners,
            primitives: batch.count,
            words,
        }
    }

    /// The memory that it takes, which counts towards the round's budget.
    pub(super) fn bytes(&self) -> usize {
        size_of::<Self>() + size_of_val(self.words.as_slice())
    }

    /// Appends as many primitives as fit to the buffers, and counts them.
    ///
    /// # Safety
    /// The buffers must be alive.
    unsafe fn write(&self) {
        let Some(buffers) = self.span.feedback else {
            return;
        };
        let strides = self.strides();
        let starts = buffers
            .each_ref()
            .map(|buffer| buffer.offset.load(Ordering::Relaxed));
        let primitives = self.primitives_that_fit(buffers, starts, strides);
        let vertices = primitives * self.corners as u64;

        let vertex_words = self.words.chunks(self.captures.len().max(1));
        for (words, vertex) in vertex_words.zip(0..vertices) {
            for (&word, capture) in words.iter().zip(&self.captures) {
                let index = buffer_of(capture);
                let buffer = &buffers[index];
                let offset = starts[index] + vertex * strides[index] + u64::from(capture.offset);
                if offset + 4 <= buffer.size {
                    let address = (buffer.address + offset) as usize;
                    let to = std::ptr::with_exposed_provenance_mut::<u32>(address);
                    // SAFETY: the word lies within the buffer, which the caller keeps alive.
                    unsafe { to.write_unaligned(word) };
                }
            }
        }

        for (buffer, stride) in buffers.iter().zip(strides) {
            let bytes = vertices * stride;
            buffer.offset.fetch_add(bytes, Ordering::Relaxed);
        }
        let counters = self.span.streams[self.stream];
        if let Some(written) = counters.written {
            written.fetch_add(primitives, Ordering::Relaxed);
        }
        if let Some(needed) = counters.needed {
            needed.fetch_add(self.primitives as u64, Ordering::Relaxed);
        }
    }

    /// The bytes of a vertex in each buffer. It is zero for those that this stream does not write.
    fn strides(&self) -> PerBuffer {
        let mut strides = [0; FEEDBACK_BUFFERS];
        for capture in &self.captures {
            strides[buffer_of(capture)] = u64::from(capture.stride);
        }
        strides
    }

    /// A primitive is written whole, to all of its stream's buffers, or not at all.
    fn primitives_that_fit(
        &self,
        buffers: &Feedback,
        starts: PerBuffer,
        strides: PerBuffer,
    ) -> u64 {
        let mut fitting = self.primitives as u64;
        for (index, buffer) in buffers.iter().enumerate() {
            let primitive_bytes = strides[index] * self.corners as u64;
            let is_bound = buffer.address != 0;
            if is_bound && primitive_bytes != 0 {
                let room = buffer.size.saturating_sub(starts[index]);
                fitting = fitting.min(room / primitive_bytes);
            }
        }
        fitting
    }
}

fn buffer_of(capture: &Capture) -> usize {
    capture.buffer as usize % FEEDBACK_BUFFERS
}
