//! The record that the geometry stages leave for each vertex. It is a run of words in four sections, each padded
//! to a multiple of four:
//!
//! ```text
//! | x  y  z  1/w | smooth: perspective, then linear | flat | captured |
//! 0              HEADER_WORDS                       ^      ^          ^ record_words()
//!                                        first_flat()      shaded_words()
//! ```

use smallvec::SmallVec;
use spirv::BuiltIn;

use super::idioms::WIDE_WORDS;
use super::lines::{LineWord, Lines};
use crate::shader::interface::{Interface, Interpolation, Varying};

/// A record starts with x and y in subpixels, then z and 1/w as floats. Its varyings follow.
pub const HEADER_WORDS: usize = 4;

/// A batch has three columns for each smooth word: its value at the nearest vertex, and its slope along each axis. A
/// flat word has one.
pub const COLUMNS_PER_SMOOTH_WORD: usize = 3;

/// The words that a fragment shader reads from vertices, in the order in which records hold them.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Varyings {
    /// Those that are interpolated with perspective, and then those without.
    pub smooth: SmallVec<[Varying; 16]>,
    /// How many of them have perspective.
    pub perspective: usize,
    pub flat: SmallVec<[Varying; 4]>,
    /// What transform feedback reads.
    pub captured: Vec<Varying>,
}

impl Varyings {
    /// What `fragment` reads. `points` says whether the primitives may be drawn as points.
    pub fn of(fragment: &Interface, points: bool, lines: Lines) -> Self {
        let mut smooth = SmallVec::new();
        smooth.extend(user_inputs(fragment, Interpolation::Perspective));
        smooth.extend(builtin_input(
            fragment,
            BuiltIn::ClipDistance,
            fragment.clip_distances,
        ));
        smooth.extend(builtin_input(
            fragment,
            BuiltIn::CullDistance,
            fragment.cull_distances,
        ));
        let perspective = smooth.len();

        smooth.extend(user_inputs(fragment, Interpolation::Linear));
        if points {
            smooth.extend(builtin_input(fragment, BuiltIn::PointCoord, 2));
        }
        if !lines.is_plain() {
            smooth.extend(Varying::builtin_words(BuiltIn::PointCoord, LineWord::COUNT));
        }

        let mut flat = SmallVec::new();
        flat.extend(user_inputs(fragment, Interpolation::Flat));
        for builtin in [BuiltIn::PrimitiveId, BuiltIn::ViewportIndex, BuiltIn::Layer] {
            flat.extend(builtin_input(fragment, builtin, 1));
        }

        Self {
            smooth,
            perspective,
            flat,
            captured: Vec::new(),
        }
    }

    /// The word of a record at which the varyings without perspective start, or the flat ones if there are none.
    pub fn first_linear(&self) -> usize {
        if self.perspective < self.smooth.len() {
            HEADER_WORDS + self.perspective
        } else {
            self.first_flat()
        }
    }

    /// The word of a record at which the flat varyings start.
    pub fn first_flat(&self) -> usize {
        HEADER_WORDS + self.smooth.len().next_multiple_of(WIDE_WORDS)
    }

    /// The word of a record at which the flat varyings end.
    pub fn shaded_words(&self) -> usize {
        self.first_flat() + self.flat.len().next_multiple_of(WIDE_WORDS)
    }

    pub fn record_words(&self) -> usize {
        self.shaded_words() + self.captured.len().next_multiple_of(WIDE_WORDS)
    }

    /// The word of a record that holds `varying` for the fragment shader.
    pub fn word(&self, varying: Varying) -> Option<usize> {
        if let Some(index) = self.smooth.iter().position(|&other| other == varying) {
            return Some(HEADER_WORDS + index);
        }
        let index = self.flat.iter().position(|&other| other == varying)?;
        Some(self.first_flat() + index)
    }

    /// How a word of the record is interpolated.
    pub(super) fn interpolation(&self, word: usize) -> Interpolation {
        if word >= self.first_flat() {
            Interpolation::Flat
        } else if word < self.first_linear() {
            Interpolation::Perspective
        } else {
            Interpolation::Linear
        }
    }

    /// A batch's first column for a word of the record.
    pub(super) fn column(&self, word: usize) -> usize {
        let smooth_words_before = word.min(self.first_flat()) - HEADER_WORDS;
        let flat_words_before = word.saturating_sub(self.first_flat());
        smooth_words_before * COLUMNS_PER_SMOOTH_WORD + flat_words_before
    }

    /// How many columns of varyings a batch has.
    pub fn columns(&self) -> usize {
        self.column(self.shaded_words())
    }
}

fn user_inputs(fragment: &Interface, wanted: Interpolation) -> impl Iterator<Item = Varying> {
    fragment
        .inputs
        .iter()
        .filter(move |&(_, &interpolation)| interpolation == wanted)
        .map(|(&slot, _)| Varying::Slot(slot))
}

/// The words of a built-in, or none if the shader does not read it.
fn builtin_input(
    fragment: &Interface,
    builtin: BuiltIn,
    words: u32,
) -> impl Iterator<Item = Varying> {
    let is_read = fragment.builtins.contains(&builtin);
    Varying::builtin_words(builtin, if is_read { words } else { 0 })
}
