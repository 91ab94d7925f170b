//! Working memory for routines.

/// The words of a cache line.
const LINE: usize = 16;

/// Words that start on a cache line. Those that are never touched cost no memory.
#[derive(Default)]
pub struct Words(Vec<u32>);

impl Words {
    /// Growing it loses what it held.
    pub fn at_least(&mut self, count: usize) -> &mut [u32] {
        if self.0.len() < count + LINE {
            self.0 = vec![0; count + LINE];
        }
        let skipped = self.0.as_ptr().addr().wrapping_neg() / 4 % LINE;
        &mut self.0[skipped..][..count]
    }
}
