//! Reads the fields of a view, as IR.

use std::mem::offset_of;

use super::view::{LevelTable, NULL_VIEW, TABLE_ENTRIES, View};
use super::view_key::ViewKey;
use crate::jit::ir::{Op, Type};
use crate::jit::{Builder, Memory, Value};
use crate::shader::bindings::Descriptor;

const WORD_BYTES: usize = size_of::<u32>();

/// A pointer to a [`View`], in the function being built.
#[derive(Clone, Copy)]
pub struct ViewRef<'a> {
    pub b: &'a Builder,
    pointer: Value,
    /// Whether it is known to be an image, with room to read past its last texel.
    pub is_padded: bool,
}

impl<'a> ViewRef<'a> {
    /// `key` is the view's, if it is known. The null descriptor gives a view whose sizes are all zero.
    pub fn of_descriptor(b: &'a Builder, descriptor: Value, key: Option<u64>) -> Self {
        let pointer = match key {
            Some(0) => b.address_of(&NULL_VIEW),
            Some(_) => b.member_ptr(descriptor, offset_of!(Descriptor, address)),
            None => view_or_null(b, descriptor),
        };
        let known_key = key.and_then(ViewKey::unpack);
        Self {
            b,
            pointer,
            is_padded: known_key.is_some_and(|key| !key.is_buffer),
        }
    }

    /// The width, the height, or the slices or layers: axis 0, 1 or 2.
    pub fn size(self, axis: usize, level: Value) -> Value {
        let table = offset_of!(View, sizes) + axis * size_of::<LevelTable>();
        self.look_up(table, level)
    }

    /// The bytes of one step along axis 1 or 2.
    pub fn pitch(self, axis: usize, level: Value) -> Value {
        let table = offset_of!(View, pitches) + (axis - 1) * size_of::<LevelTable>();
        self.look_up(table, level)
    }

    /// The bytes from the start of the plane to a level.
    pub fn level_offset(self, level: Value) -> Value {
        if self.b.as_word(level) == Some(0) {
            return self.b.constant(0);
        }
        self.look_up(offset_of!(View, offsets), level)
    }

    pub fn address(self, plane: usize) -> Value {
        let offset = offset_of!(View, addresses) + plane * size_of::<u64>();
        self.b.member_ptr(self.pointer, offset)
    }

    /// The low and the high word of the first plane's address.
    pub fn address_words(self) -> [Value; 2] {
        let low = offset_of!(View, addresses);
        [self.word(low), self.word(low + WORD_BYTES)]
    }

    pub fn bytes(self) -> Value {
        self.word(offset_of!(View, bytes))
    }

    pub fn levels(self) -> Value {
        self.word(offset_of!(View, levels))
    }

    pub fn layers(self) -> Value {
        self.word(offset_of!(View, layers))
    }

    pub fn samples(self) -> Value {
        self.word(offset_of!(View, samples))
    }

    pub fn sample_pitch(self) -> Value {
        self.word(offset_of!(View, sample_pitch))
    }

    pub fn min_lod(self) -> Value {
        self.word(offset_of!(View, min_lod))
    }

    fn word(self, offset: usize) -> Value {
        self.b.member(self.pointer, offset)
    }

    /// The entry that each lane names, of the table at the byte offset `table`. Any index is safe.
    fn look_up(self, table: usize, index: Value) -> Value {
        let b = self.b;
        if let Some(known) = b.as_word(index) {
            return self.word(table + known as usize % TABLE_ENTRIES * WORD_BYTES);
        }
        // A table fills only a few vectors, so each of them is shuffled, in place of a gather.
        let from_vector_at = |first: u32| {
            let offset = table + first as usize * WORD_BYTES;
            b.shuffle(b.read_vector(self.pointer, offset, Memory::Constant), index)
        };
        let mut entry = from_vector_at(0);
        for first in (b.lanes()..TABLE_ENTRIES as u32).step_by(b.lanes() as usize) {
            entry = b.select(b.ult(index, first), entry, from_vector_at(first));
        }
        entry
    }
}

/// A pointer to the view of a descriptor that may turn out to be the null one.
fn view_or_null(b: &Builder, descriptor: Value) -> Value {
    let is_bound = b.ne(b.member(descriptor, offset_of!(Descriptor, view_key)), 0);
    // A descriptor that the shader does not reach may be stale, so it must not be followed early, as it could be if
    // this were constant memory.
    let read = Op::ReadPtr {
        memory: Memory::ReadOnly,
        disp: offset_of!(Descriptor, address) as i32,
    };
    let view = b.emit(read, Type::Ptr, &[descriptor]);
    b.select(is_bound, view, b.address_of(&NULL_VIEW))
}
