//! Where a geometry stage's vertices go: to the next stage, or through projection to the rasterizer.

use spirv::BuiltIn;

use super::project;
use crate::jit::{Builder, Region, Value};
use crate::shader::fixed::idioms::{WIDE_WORDS, WORD_BYTES};
use crate::shader::interface::{Interface, Outputs, Varying};

const WIDE_BYTES: u32 = WIDE_WORDS as u32 * WORD_BYTES;
const CACHE_LINE_BYTES: usize = 64;
/// How far ahead of the stores records are prefetched, in vectors of vertices.
const PREFETCH_DISTANCE: u32 = 2;

/// The words of a vertex or a patch that one stage leaves for the next, in order.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct StageLayout(pub Vec<Varying>);

impl StageLayout {
    /// The words of a vertex that `stage` writes, less the user outputs that `reader` ignores.
    pub fn of(stage: &Interface, reader: Option<&Interface>) -> Self {
        let mut varyings = Vec::new();
        for &(builtin, words) in &stage.builtin_outputs {
            if is_per_vertex(builtin) {
                varyings.extend(Varying::builtin_words(builtin, words));
            }
        }
        for &slot in &stage.outputs {
            if reader.is_none_or(|reader| reader.inputs.contains_key(&slot)) {
                varyings.push(Varying::Slot(slot));
            }
        }
        Self(varyings)
    }

    /// With the padding.
    pub fn words(&self) -> usize {
        self.0.len().next_multiple_of(WIDE_WORDS)
    }

    pub(super) fn bytes(&self) -> u32 {
        self.words() as u32 * WORD_BYTES
    }

    pub(super) fn index_of(&self, varying: Varying) -> Option<usize> {
        self.0.iter().position(|&other| other == varying)
    }

    /// Reads one of the words that start at `offset`, or gives zero if `varying` is not among them.
    pub(super) fn load(&self, b: &Builder, from: Region, offset: Value, varying: Varying) -> Value {
        let Some(index) = self.index_of(varying) else {
            return b.constant(0);
        };
        // Its neighbours come with it, since a wide gather costs no more.
        let group_offset = (index / WIDE_WORDS) as u32 * WIDE_BYTES;
        let group = b.load_words(from, b.add(offset, group_offset), WIDE_WORDS);
        group[index % WIDE_WORDS]
    }

    fn record(&self, b: &Builder, outputs: &Outputs) -> Vec<Value> {
        self.0
            .iter()
            .map(|&varying| outputs.word_or_zero(b, varying))
            .collect()
    }
}

/// Whether a built-in is a member of `gl_PerVertex`, which the next stage can read.
fn is_per_vertex(builtin: BuiltIn) -> bool {
    matches!(
        builtin,
        BuiltIn::Position | BuiltIn::PointSize | BuiltIn::ClipDistance | BuiltIn::CullDistance
    )
}

/// What a stage writes for each vertex.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub enum Output {
    /// The stage runs for its side effects alone.
    #[default]
    Nothing,
    /// The inputs of the next shader.
    NextStage(StageLayout),
    /// A vertex record for the rasterizer.
    Projected(project::Key),
}

impl Output {
    /// Of each vertex.
    pub fn words(&self) -> usize {
        match self {
            Output::Nothing => 0,
            Output::NextStage(passed) => passed.words(),
            Output::Projected(key) => key.varyings.record_words(),
        }
    }

    /// Writes the vertex with each lane's `number`.
    pub(super) fn write(&self, b: &Builder, outputs: &Outputs, number: Value) {
        let mut record = match self {
            Output::Nothing => return,
            Output::NextStage(passed) => passed.record(b, outputs),
            Output::Projected(key) => key.project(b, outputs, number),
        };
        record.resize(self.words(), b.constant(0));

        let record_bytes = record.len() as u32 * WORD_BYTES;
        let records = project::Args::records(b);
        let offset = b.mul(number, record_bytes);
        if let Output::Projected(_) = self {
            prefetch_ahead(b, records, offset, record_bytes);
        }
        for (index, words) in (0..).zip(record.chunks(WIDE_WORDS)) {
            b.store_words(records, b.add(offset, index * WIDE_BYTES), words);
        }
    }
}

/// Asks early for the records that a later vector will write. The threads that drew the last round's tiles still
/// hold these cache lines, and give them up slowly.
fn prefetch_ahead(b: &Builder, records: Region, offset: Value, record_bytes: u32) {
    let vector_bytes = b.lanes() * record_bytes;
    let later_offset = b.add(b.extract(offset, 0), PREFETCH_DISTANCE * vector_bytes);
    let later_records = b.ptr_add(records.base, later_offset);
    for line in (0..vector_bytes).step_by(CACHE_LINE_BYTES) {
        b.prefetch_to_write(b.ptr_add(later_records, line));
    }
}
