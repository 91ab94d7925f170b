//! The record that the geometry stages leave for each vertex, and the routine that turns the records of a
//! batch's triangles into columns.

use std::sync::{Arc, OnceLock};

use smallvec::SmallVec;
use spirv::BuiltIn;

use super::lines::{LineWord, Lines};
use super::setup::{BACK_FACING, Column};
use super::tile::COLUMN_WORDS;
use super::{SHARED, argument};
use crate::jit::{Builder, Memory, Routine};
use crate::shader::interface::{Interface, Interpolation, Varying};

/// A record starts with x and y in subpixels, then z and 1/w as floats. Its varyings follow.
pub const HEADER_WORDS: usize = 4;

/// The words that a fragment shader reads from vertices, in the order in which records hold them.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Varyings {
    /// Those that are interpolated with perspective, and then those without.
    pub smooth: SmallVec<[Varying; 16]>,
    pub perspective: usize,
    /// They start at a multiple of four words.
    pub flat: SmallVec<[Varying; 4]>,
    /// What transform feedback reads. They too start at a multiple of four words.
    pub captured: Vec<Varying>,
}

impl Varyings {
    pub fn of(fragment: &Interface, points: bool, lines: Lines) -> Self {
        let slots = |wanted| {
            let slots = fragment
                .inputs
                .iter()
                .filter(move |(_, interpolation)| **interpolation == wanted);
            slots.map(|(&slot, _)| Varying::Slot(slot))
        };
        let words = |builtin, count: u32| {
            let count = if fragment.builtins.contains(&builtin) {
                count
            } else {
                0
            };
            (0..count).map(move |word| Varying::Builtin(builtin, word))
        };
        let mut smooth: SmallVec<_> = slots(Interpolation::Perspective).collect();
        smooth.extend(words(BuiltIn::ClipDistance, fragment.clip_distances));
        smooth.extend(words(BuiltIn::CullDistance, fragment.cull_distances));
        let perspective = smooth.len();
        smooth.extend(
            slots(Interpolation::Linear)
                .chain(words(BuiltIn::PointCoord, if points { 2 } else { 0 })),
        );
        let line_words = (0..LineWord::COUNT).filter(|_| !lines.are_plain());
        smooth.extend(line_words.map(|word| Varying::Builtin(BuiltIn::PointCoord, word)));
        let flat = slots(Interpolation::Flat).chain(words(BuiltIn::PrimitiveId, 1));
        let flat = flat
            .chain(words(BuiltIn::ViewportIndex, 1))
            .chain(words(BuiltIn::Layer, 1))
            .collect();
        Self {
            smooth,
            perspective,
            flat,
            captured: Vec::new(),
        }
    }

    /// The word of a record at which the flat varyings start.
    pub fn first_flat(&self) -> usize {
        HEADER_WORDS + self.smooth.len().next_multiple_of(4)
    }

    pub fn record_words(&self) -> usize {
        self.shaded_words() + self.captured.len().next_multiple_of(4)
    }

    /// The word of a record at which the flat varyings end.
    pub fn shaded_words(&self) -> usize {
        self.first_flat() + self.flat.len().next_multiple_of(4)
    }

    /// The word of a record that holds `varying`.
    pub fn word(&self, varying: Varying) -> Option<usize> {
        let find = |list: &[Varying], first: usize| {
            list.iter()
                .position(|&one| one == varying)
                .map(|n| first + n)
        };
        find(&self.smooth, HEADER_WORDS).or_else(|| find(&self.flat, self.first_flat()))
    }

    /// The first column for a word of the record. A smooth word has three: its value at the first vertex, and
    /// how much more it is at the second and at the third.
    pub(super) fn column(&self, word: usize) -> usize {
        (word.min(self.first_flat()) - HEADER_WORDS) * 3 + word.saturating_sub(self.first_flat())
    }

    pub fn columns(&self) -> usize {
        self.column(self.shaded_words())
    }
}

#[repr(C)]
pub struct Args {
    /// The memory that holds every vertex record.
    pub vertices: *const u8,
    /// The batch's columns from triangle setup.
    pub setup: *const u32,
    pub columns: *mut u32,
    pub triangles: u32,
    pub first_flat: u32,
    pub shaded_words: u32,
}

pub fn routine() -> &'static Routine {
    static ROUTINE: OnceLock<Arc<Routine>> = OnceLock::new();
    ROUTINE.get_or_init(|| SHARED.get("varyings", &(), build))
}

fn build(b: &Builder) {
    const COLUMN: usize = COLUMN_WORDS * 4;
    let (first_flat, end) = (
        argument!(b, Args, first_flat),
        argument!(b, Args, shaded_words),
    );
    b.for_range(0, argument!(b, Args, triangles), b.lanes(), |first| {
        let [setup, columns] = [argument!(b, Args, *setup), argument!(b, Args, *columns)]
            .map(|base| b.ptr_add(base, b.shl(first, 2)));
        let vertex =
            |column: Column| b.read_vector(setup, column.index() * COLUMN, Memory::Constant);
        let load = |word, vertex| {
            let records = b.trusted(
                b.ptr_add(argument!(b, Args, *vertices), b.shl(word, 2)),
                Memory::ReadOnly,
            );
            b.load_words(records, vertex, 4)
        };
        b.for_range(HEADER_WORDS as u32, first_flat, 4, |word| {
            let out = b.ptr_add(
                columns,
                b.mul(b.sub(word, HEADER_WORDS as u32), 3 * COLUMN as u32),
            );
            let [v0, v1, v2] = [0, 1, 2].map(|corner| load(word, vertex(Column::Vertex(corner))));
            for n in 0..4 {
                for (column, value) in [v0[n], b.fsub(v1[n], v0[n]), b.fsub(v2[n], v0[n])]
                    .into_iter()
                    .enumerate()
                {
                    b.write_vector(out, (n * 3 + column) * COLUMN, value);
                }
            }
        });
        b.for_range(first_flat, end, 4, |word| {
            let column = b.sub(b.add(word, b.shl(first_flat, 1)), 3 * HEADER_WORDS as u32);
            let words = load(word, b.and(vertex(Column::Provoking), !BACK_FACING));
            for (n, value) in words.into_iter().enumerate() {
                b.write_vector(
                    b.ptr_add(columns, b.mul(column, COLUMN as u32)),
                    n * COLUMN,
                    value,
                );
            }
        });
    });
}
