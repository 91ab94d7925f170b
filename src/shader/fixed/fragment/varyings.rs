//! The routine that turns the vertex records of a batch's triangles into columns of varyings.
//!
//! One lane is one triangle. A smooth word gives three columns: its value at the nearest vertex, and the slope of its
//! change from there, which with perspective is that change times the relative 1/w. A flat word gives one column, from
//! the provoking vertex.
//!
//! ```text
//! record     | header | smooth s, smooth t, ...                | flat f, ...
//! columns             | s, ds/dx, ds/dy, t, dt/dx, dt/dy, ...  | f, ...
//! ```

use std::sync::{Arc, OnceLock};

use crate::jit::{Builder, Memory, Routine, Value};
use crate::shader::fixed::call::{SHARED_ROUTINES, argument};
use crate::shader::fixed::idioms::{AXES, WIDE_WORDS, X, Y, byte_offset, read_only};
use crate::shader::fixed::tile::{COLUMN_BYTES, Column, Slope};
use crate::shader::fixed::triangle::{BACK_FACING, CORNERS};
use crate::shader::fixed::vertex_record::COLUMNS_PER_SMOOTH_WORD;
pub use crate::shader::fixed::vertex_record::{HEADER_WORDS, Varyings};

#[repr(C)]
pub struct Args {
    /// The memory that holds every vertex record.
    pub vertices: *const u8,
    /// The batch's columns from triangle setup.
    pub setup: *const u32,
    /// Receives [`Varyings::columns`] columns.
    pub columns: *mut u32,
    /// How many triangles the batch has.
    pub triangles: u32,
    /// As the methods of [`Varyings`].
    pub first_linear: u32,
    pub first_flat: u32,
    pub shaded_words: u32,
}

pub fn routine() -> &'static Routine {
    static ROUTINE: OnceLock<Arc<Routine>> = OnceLock::new();
    ROUTINE.get_or_init(|| SHARED_ROUTINES.get("varyings", &(), build))
}

fn build(b: &Builder) {
    let first_flat = argument!(b, Args, first_flat);
    let first_linear = argument!(b, Args, first_linear);
    let shaded_words = argument!(b, Args, shaded_words);
    b.for_range(0, argument!(b, Args, triangles), b.lanes(), |first| {
        let setup = argument!(b, Args, *setup);
        let columns = argument!(b, Args, *columns);
        let offset = byte_offset::<u32>(b, first);
        let transposer = Transposer {
            b,
            setup: b.ptr_add(setup, offset),
            columns: b.ptr_add(columns, offset),
        };
        // Most shaders have only varyings with perspective, and so never choose between two slopes.
        let first_mixed = b.and(first_linear, !(WIDE_WORDS as u32 - 1));
        b.for_range(
            HEADER_WORDS as u32,
            first_mixed,
            WIDE_WORDS as u32,
            |word| {
                transposer.write_smooth(word, |_| b.constant(false));
            },
        );
        b.for_range(first_mixed, first_flat, WIDE_WORDS as u32, |word| {
            transposer.write_smooth(word, |word| b.uge(word, first_linear));
        });
        b.for_range(first_flat, shaded_words, WIDE_WORDS as u32, |word| {
            transposer.write_flat(word, first_flat);
        });
    });
}

/// Builds the code for one vector of triangles.
struct Transposer<'a> {
    b: &'a Builder,
    /// The vector's place in the first of setup's columns, and in the first column of varyings.
    setup: Value,
    columns: Value,
}

impl Transposer<'_> {
    fn read_setup(&self, column: Column) -> Value {
        self.b
            .read_vector(self.setup, column.offset(), Memory::Constant)
    }

    /// Four words of each lane's vertex record, from `first_word` on.
    fn load(&self, record: Value, first_word: Value) -> [Value; WIDE_WORDS] {
        let b = self.b;
        let vertices = argument!(b, Args, *vertices);
        let base = b.ptr_add(vertices, byte_offset::<u32>(b, first_word));
        b.load_words(read_only(b, base), record, WIDE_WORDS)
    }

    /// The slope of the middle vertex's share in a word. The farthest vertex's is the same with perspective and without,
    /// since 1/w is relative to its own.
    fn middle_slope(&self, is_linear: Value) -> [Value; 2] {
        let b = self.b;
        let [linear, perspective] = [Slope::Middle, Slope::MiddleOverW]
            .map(|of| Column::Slope { of, axis: X }.offset() as u32);
        let columns = b.ptr_add(self.setup, b.select(is_linear, linear, perspective));
        AXES.map(|axis| b.read_vector(columns, axis * COLUMN_BYTES, Memory::Constant))
    }

    /// Writes the columns of four smooth words.
    fn write_smooth(&self, first_word: Value, is_linear: impl Fn(Value) -> Value) {
        const BYTES_PER_WORD: usize = COLUMNS_PER_SMOOTH_WORD * COLUMN_BYTES;
        let b = self.b;
        let words_before = b.sub(first_word, HEADER_WORDS as u32);
        let columns = b.ptr_add(self.columns, b.mul(words_before, BYTES_PER_WORD as u32));
        let [nearest, middle, farthest] =
            CORNERS.map(|corner| self.load(self.read_setup(Column::Vertex { corner }), first_word));
        let of = Slope::Farthest;
        let farthest_slope = AXES.map(|axis| self.read_setup(Column::Slope { of, axis }));
        for word in 0..WIDE_WORDS {
            let middle_slope = self.middle_slope(is_linear(b.add(first_word, word as u32)));
            let to_middle = b.fsub(middle[word], nearest[word]);
            let to_farthest = b.fsub(farthest[word], nearest[word]);
            let slope = AXES.map(|axis| {
                let from_farthest = b.fmul(to_farthest, farthest_slope[axis]);
                b.fma(to_middle, middle_slope[axis], from_farthest)
            });
            for (column, value) in [nearest[word], slope[X], slope[Y]].into_iter().enumerate() {
                let displacement = word * BYTES_PER_WORD + column * COLUMN_BYTES;
                b.write_vector(columns, displacement, value);
            }
        }
    }

    /// Writes the columns of four flat words.
    fn write_flat(&self, first_word: Value, first_flat: Value) {
        let b = self.b;
        // `Varyings::column`, multiplied out: 3 * (first_flat - HEADER_WORDS) + (first_word - first_flat).
        let header_columns = (COLUMNS_PER_SMOOTH_WORD * HEADER_WORDS) as u32;
        let first_column = b.sub(b.add(first_word, b.shl(first_flat, 1)), header_columns);
        let provoking = b.and(self.read_setup(Column::Provoking), !BACK_FACING);
        let words = self.load(provoking, first_word);
        let columns = b.ptr_add(self.columns, b.mul(first_column, COLUMN_BYTES as u32));
        for (column, value) in words.into_iter().enumerate() {
            b.write_vector(columns, column * COLUMN_BYTES, value);
        }
    }
}
