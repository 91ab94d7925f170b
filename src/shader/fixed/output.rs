//! Where a geometry stage's vertices go: to the next stage, or through projection to the rasterizer.

use std::mem::offset_of;

use spirv::BuiltIn;

use super::project;
use crate::jit::{Builder, Memory, Region, Value};
use crate::shader::interface::{Interface, Outputs, Varying};

/// The words of a vertex or a patch that one stage leaves for the next, in order.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Passed(pub Vec<Varying>);

impl Passed {
    /// The words of a vertex that `stage` writes, less the user outputs that `reader` ignores.
    pub fn of(stage: &Interface, reader: Option<&Interface>) -> Self {
        use BuiltIn::{ClipDistance, CullDistance, PointSize, Position};
        let builtins = stage.builtin_outputs.iter().filter(|(which, _)| {
            matches!(which, Position | PointSize | ClipDistance | CullDistance)
        });
        let builtins = builtins
            .flat_map(|&(which, words)| (0..words).map(move |word| Varying::Builtin(which, word)));
        let slots = stage
            .outputs
            .iter()
            .filter(|slot| reader.is_none_or(|reader| reader.inputs.contains_key(slot)));
        Self(
            builtins
                .chain(slots.map(|&slot| Varying::Slot(slot)))
                .collect(),
        )
    }

    pub fn words(&self) -> usize {
        self.0.len().next_multiple_of(4)
    }

    pub(super) fn bytes(&self) -> u32 {
        self.words() as u32 * 4
    }

    pub(super) fn place(&self, varying: Varying) -> Option<usize> {
        self.0.iter().position(|&one| one == varying)
    }

    /// One word of those at `offset`. Its neighbours come with it, since a wide gather costs no more.
    pub(super) fn load(&self, b: &Builder, from: Region, offset: Value, varying: Varying) -> Value {
        let load =
            |word: usize| b.load_words(from, b.add(offset, word as u32 / 4 * 16), 4)[word % 4];
        self.place(varying).map_or_else(|| b.constant(0), load)
    }
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub enum Output {
    /// The stage runs for its side effects alone.
    #[default]
    Nothing,
    Passed(Passed),
    Projected(project::Key),
}

impl Output {
    /// Of each vertex.
    pub fn words(&self) -> usize {
        match self {
            Output::Nothing => 0,
            Output::Passed(passed) => passed.words(),
            Output::Projected(key) => key.varyings.record_words(),
        }
    }

    /// Writes the vertex with each lane's `number`.
    pub(super) fn write(&self, b: &Builder, outputs: &Outputs, number: Value) {
        let mut record = match self {
            Output::Nothing => return,
            Output::Passed(passed) => passed
                .0
                .iter()
                .map(|&varying| word(b, outputs, varying))
                .collect(),
            Output::Projected(key) => key.record(b, outputs, number),
        };
        record.resize(self.words(), b.constant(0));
        let records = b.trusted(
            b.member_ptr(b.param(2), offset_of!(project::Args, records)),
            Memory::Mutable,
        );
        let first = b.mul(number, record.len() as u32 * 4);
        if let Output::Projected(_) = self {
            // The threads that drew the last round's tiles still hold these lines, and give them up slowly.
            let bytes = b.lanes() * record.len() as u32 * 4;
            let ahead = b.ptr_add(records.base, b.add(b.extract(first, 0), 2 * bytes));
            (0..bytes)
                .step_by(64)
                .for_each(|line| b.prefetch(b.ptr_add(ahead, line), true));
        }
        for (words, offset) in record.chunks(4).zip((0u32..).step_by(16)) {
            b.store_words(records, b.add(first, offset), words);
        }
    }
}

/// One word of a shader's outputs, or zero if it has no such output.
pub(super) fn word(b: &Builder, outputs: &Outputs, varying: Varying) -> Value {
    let value = match varying {
        Varying::Slot(slot) => outputs.slots.get(&slot),
        Varying::Builtin(which, index) => outputs
            .builtin(which)
            .and_then(|words| words.get(index as usize)),
    };
    value.copied().unwrap_or_else(|| b.constant(0))
}
