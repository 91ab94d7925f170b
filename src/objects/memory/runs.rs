//! Predicts how many mappings a sparse resource takes.
//!
//! The system merges neighbouring mappings that show neighbouring pages of one allocation, and neighbouring holes. So a
//! resource takes one mapping for each *run*:
//!
//! ```text
//! block    0    1    2    3    4    5
//! memory | a0   a1 | a5 | -    -  | b0 |    four runs
//! ```

use std::collections::BTreeMap;
use std::ops::Range;

/// What a part of a resource shows. It is the same all along a run.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Contents {
    Hole,
    /// The memory at the address that is this far from the resource's offset. The sum wraps.
    Memory {
        displacement: u64,
    },
}

/// How to undo one change to [`Runs`].
pub(super) struct Undo {
    start: u64,
    before: Option<Contents>,
}

/// Each run by the offset at which it starts. The last has no end.
pub(super) struct Runs(BTreeMap<u64, Contents>);

impl Runs {
    /// One hole.
    pub fn new() -> Self {
        Self(BTreeMap::from([(0, Contents::Hole)]))
    }

    pub fn count(&self) -> u64 {
        self.0.len() as u64
    }

    fn at(&self, offset: u64) -> Option<Contents> {
        let (_, &contents) = self.0.range(..=offset).next_back()?;
        Some(contents)
    }

    /// Adds to `log` what would undo it, from the last entry to the first.
    pub fn set(&mut self, range: Range<u64>, contents: Contents, log: &mut Vec<Undo>) {
        let left = range.start.checked_sub(1).and_then(|last| self.at(last));
        let right = self.at(range.end);
        while let Some((&start, _)) = self.0.range(range.start..=range.end).next() {
            log.push(self.replace(start, None));
        }
        if left != Some(contents) {
            log.push(self.replace(range.start, Some(contents)));
        }
        if right != Some(contents) {
            log.push(self.replace(range.end, right));
        }
    }

    pub fn undo(&mut self, log: Vec<Undo>) {
        for Undo { start, before } in log.into_iter().rev() {
            self.replace(start, before);
        }
    }

    fn replace(&mut self, start: u64, contents: Option<Contents>) -> Undo {
        let before = match contents {
            Some(contents) => self.0.insert(start, contents),
            None => self.0.remove(&start),
        };
        Undo { start, before }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::{Contents, Runs};

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..ProptestConfig::default() })]

        #[test]
        fn runs_agree_with_a_list_of_blocks(
            binds in prop::collection::vec((0..24u64, 1..8u64, 0..3u64, any::<bool>()), 1..40)
        ) {
            let mut runs = Runs::new();
            let mut blocks = [Contents::Hole; 32];
            for (start, length, displacement, is_refused) in binds {
                let contents = match displacement {
                    0 => Contents::Hole,
                    _ => Contents::Memory { displacement },
                };
                let mut log = Vec::new();
                runs.set(start..start + length, contents, &mut log);
                if is_refused {
                    runs.undo(log);
                } else {
                    blocks[start as usize..][..length as usize].fill(contents);
                }
                prop_assert_eq!(runs.count(), blocks.chunk_by(|a, b| a == b).count() as u64);
                for (block, &expected) in (0..).zip(&blocks) {
                    prop_assert_eq!(runs.at(block), Some(expected));
                }
            }
        }
    }
}
