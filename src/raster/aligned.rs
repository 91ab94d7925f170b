//! Working memory for routines.

/// The words of a cache line.
const LINE_WORDS: usize = 16;

/// Words that start on a cache line. Those that are never touched cost no memory.
#[derive(Default)]
pub struct AlignedWords(Vec<u32>);

impl AlignedWords {
    /// The first `count` words. If the buffer has to grow for that, it loses what it held.
    pub fn at_least(&mut self, count: usize) -> &mut [u32] {
        if self.0.len() < count + LINE_WORDS {
            self.0 = vec![0; count + LINE_WORDS];
        }
        let words_to_next_line = self.0.as_ptr().addr().wrapping_neg() / 4 % LINE_WORDS;
        &mut self.0[words_to_next_line..][..count]
    }
}
