//! Loads and stores through any pointer.
//!
//! In memory that is addressed in bytes, a value is first cut into *runs*, one for each scalar or contiguous vector.
//! Each run is then covered by as few IR accesses as can be.

use smallvec::SmallVec;
use spirv::MemoryAccess;

use super::translator::Translator;
use crate::jit::{Builder, Region, Value, Width};
use crate::shader::spirv::error::{Result, fail};
use crate::shader::spirv::parse::operand::{copy_memory, load, store};
use crate::shader::spirv::parse::{Instruction, SequenceKind, Type, TypeKind, WORD_BYTES};
use crate::shader::spirv::translate::pointer::{AddressSpace, Base, Layout, Pointer};
use crate::shader::spirv::translate::values::{Words, pack_fields};

/// The most that one IR load or store can move.
const MAX_ACCESS_WORDS: u32 = 4;

/// The instructions.
impl Translator<'_> {
    pub(super) fn translate_load(&mut self, inst: Instruction<'_>) -> Result<()> {
        let pointer = self.scope.pointer(inst.id(load::POINTER)?)?;
        let pointee = self.module.ty(pointer.pointee)?;
        if let TypeKind::Image(_) | TypeKind::Sampler = pointee.kind {
            let handle = self.load_handle(pointer)?;
            return self.scope.define_handle(inst.result()?, handle);
        }
        let access = inst.optional_word(load::MEMORY_ACCESS);
        let words = self.load(pointer.with_memory_access(access))?;
        let ty = self.module.result_type(inst)?;
        self.scope.define(inst.result()?, ty, &words)
    }

    pub(super) fn translate_store(&mut self, inst: Instruction<'_>) -> Result<()> {
        let pointer = self.scope.pointer(inst.id(store::POINTER)?)?;
        let object = self.scope.data(inst.id(store::OBJECT)?)?;
        self.store(pointer, &object.words)
    }

    pub(super) fn copy_memory(&mut self, inst: Instruction<'_>) -> Result<()> {
        let source = self.scope.pointer(inst.id(copy_memory::SOURCE)?)?;
        let words = self.load(source.with_memory_access(source_access(inst)))?;
        let target = self.scope.pointer(inst.id(copy_memory::TARGET)?)?;
        self.store(target, &words)
    }
}

/// The mask of memory operands for the source of a copy. Of two masks, the first is the target's. One alone is both's.
fn source_access(copy: Instruction<'_>) -> Option<u32> {
    /// Each of these bits adds one word after its mask.
    const WITH_OPERAND: MemoryAccess = MemoryAccess::ALIGNED
        .union(MemoryAccess::MAKE_POINTER_AVAILABLE)
        .union(MemoryAccess::MAKE_POINTER_VISIBLE)
        .union(MemoryAccess::ALIAS_SCOPE_INTEL_MASK)
        .union(MemoryAccess::NO_ALIAS_INTEL_MASK);
    let first = copy.optional_word(copy_memory::MEMORY_ACCESS)?;
    let operands = (first & WITH_OPERAND.bits()).count_ones() as usize;
    let second = copy.optional_word(copy_memory::MEMORY_ACCESS + 1 + operands);
    Some(second.unwrap_or(first))
}

/// Any pointer.
impl Translator<'_> {
    pub(super) fn load(&mut self, pointer: Pointer) -> Result<Words> {
        let ty = self.module.ty(pointer.pointee)?;
        self.scope.charge_value(ty)?;
        match pointer.base {
            Base::Leaves(first) => self.load_leaves(first, ty),
            Base::InLeaf(leaf) => self.load_in_leaf(leaf, pointer),
            Base::Io(io) => self.load_io(io, pointer, None),
            Base::IoVertices(_) => self.load_vertices(pointer, ty),
            Base::Memory(space) => self.load_memory(space, pointer, ty),
            Base::Descriptors { .. } | Base::BufferArray(..) | Base::Texel(_) => {
                fail("the pointer cannot be loaded through")
            }
        }
    }

    pub fn store(&mut self, pointer: Pointer, words: &[Value]) -> Result<()> {
        let ty = self.module.ty(pointer.pointee)?;
        self.scope.check_type(ty, words)?;
        match pointer.base {
            Base::Leaves(first) => self.store_leaves(first, ty, words),
            Base::InLeaf(leaf) => self.store_in_leaf(leaf, pointer, words),
            Base::Io(io) => self.store_io(io, pointer, words)?,
            Base::IoVertices(_) => self.store_vertices(pointer, ty, words)?,
            // The table holds this very value already.
            Base::Memory(AddressSpace::ConstantTable { .. }) => {}
            Base::Memory(space) => self.store_memory(space, pointer, ty, words)?,
            Base::Descriptors { .. } | Base::BufferArray(..) | Base::Texel(_) => {
                return fail("the pointer cannot be stored through");
            }
        }
        Ok(())
    }

    fn load_vertices(&mut self, pointer: Pointer, array: &Type) -> Result<Words> {
        let mut words = Words::new();
        for vertex in 0..element_count(array) {
            let element = self.part_pointer(pointer, self.b.constant(vertex))?;
            words.extend(self.load(element)?);
        }
        Ok(words)
    }

    fn store_vertices(&mut self, pointer: Pointer, array: &Type, words: &[Value]) -> Result<()> {
        // A malformed array may have no elements, or empty ones.
        let words_per_vertex = words.len() / element_count(array).max(1) as usize;
        for (vertex_words, vertex) in words.chunks(words_per_vertex.max(1)).zip(0u32..) {
            let element = self.part_pointer(pointer, self.b.constant(vertex))?;
            self.store(element, vertex_words)?;
        }
        Ok(())
    }
}

fn element_count(array: &Type) -> u32 {
    array.sequence().map_or(0, |sequence| sequence.count)
}

/// Memory that is addressed in bytes.
impl Translator<'_> {
    fn load_memory(&self, space: AddressSpace, pointer: Pointer, ty: &Type) -> Result<Words> {
        let runs = self.runs(ty, self.layout(space, pointer))?;
        let mut words = Words::new();
        self.with_region(space, pointer.offset, |region, offset| {
            for run in &runs {
                run.load(self.b, region, offset, &mut words);
            }
        });
        Ok(self.scope.restore_bools(ty, words))
    }

    fn store_memory(
        &mut self,
        space: AddressSpace,
        pointer: Pointer,
        ty: &Type,
        words: &[Value],
    ) -> Result<()> {
        let runs = self.runs(ty, self.layout(space, pointer))?;
        let writers = self.lanes_that_write(space)?;
        let mut pieces = words.iter().map(|&word| self.b.bool_as_word(word));
        self.b.when(writers, || {
            self.with_region(space, pointer.offset, |region, offset| {
                for run in &runs {
                    run.store(self.b, region, offset, &mut pieces);
                }
            });
        });
        Ok(())
    }

    /// The lanes whose writes to the space count.
    pub(super) fn lanes_that_write(&mut self, space: AddressSpace) -> Result<Value> {
        match space {
            AddressSpace::Workgroup => Ok(self.b.constant(true)),
            AddressSpace::Buffer(..) | AddressSpace::Physical(_) => Ok(self.note_side_effect()),
            _ => fail("the memory is read-only"),
        }
    }

    /// Notes a write to a buffer or an image, and gives the lanes that may do it: all but helpers.
    pub(super) fn note_side_effect(&mut self) -> Value {
        self.interface.has_side_effects = true;
        self.b.not(self.is_helper())
    }

    /// The runs of a value, in the order of its words.
    fn runs(&self, ty: &Type, layout: Layout) -> Result<Runs> {
        let mut runs = Runs::new();
        self.add_runs(ty, layout, 0, &mut runs)?;
        Ok(runs)
    }

    fn add_runs(&self, ty: &Type, layout: Layout, offset: u32, runs: &mut Runs) -> Result<()> {
        match &ty.kind {
            TypeKind::Struct(members) => {
                for member in members {
                    let (bytes, inner) = layout.member(member);
                    let member_type = self.module.ty(member.ty)?;
                    self.add_runs(member_type, inner, offset.wrapping_add(bytes), runs)?;
                }
            }
            TypeKind::Sequence(sequence)
                if sequence.kind != SequenceKind::Vector || !layout.has_contiguous_vectors() =>
            {
                let element = self.module.ty(sequence.element)?;
                let stride = layout.stride(ty, sequence.kind, element);
                for index in 0..sequence.count {
                    let bytes = index.wrapping_mul(stride);
                    self.add_runs(element, layout, offset.wrapping_add(bytes), runs)?;
                }
            }
            _ => runs.push(Run {
                offset,
                width: layout.width(ty),
                pieces: ty.words,
            }),
        }
        Ok(())
    }
}

/// Consecutive pieces of one scalar or vector. Each is one word of the value, and takes `width` in memory.
#[derive(Clone, Copy)]
struct Run {
    offset: u32,
    width: Width,
    pieces: u32,
}

type Runs = SmallVec<[Run; 4]>;

/// One IR load or store, at an offset from the start of the value.
#[derive(Clone, Copy)]
enum Access {
    /// Whole words, each of which may hold several narrow pieces.
    Words { offset: u32, count: u32 },
    /// One narrow piece.
    Narrow { offset: u32 },
}

impl Run {
    fn piece_bytes(self) -> u32 {
        self.width as u32
    }

    fn piece_bits(self) -> u32 {
        self.piece_bytes() * u8::BITS
    }

    fn pieces_per_word(self) -> u32 {
        WORD_BYTES / self.piece_bytes()
    }

    /// The accesses that cover the run. Narrow pieces that fill words are accessed as words.
    fn accesses(self) -> impl Iterator<Item = Access> {
        let words = self.pieces / self.pieces_per_word();
        let first_words = (0..words).step_by(MAX_ACCESS_WORDS as usize);
        let whole = first_words.map(move |word| Access::Words {
            offset: self.offset.wrapping_add(word * WORD_BYTES),
            count: (words - word).min(MAX_ACCESS_WORDS),
        });
        let remaining_pieces = words * self.pieces_per_word()..self.pieces;
        let narrow = remaining_pieces.map(move |piece| Access::Narrow {
            offset: self.offset.wrapping_add(piece * self.piece_bytes()),
        });
        whole.chain(narrow)
    }

    /// Appends the run's pieces, for a value that lies at `start`.
    fn load(self, b: &Builder, region: Region, start: Value, pieces: &mut Words) {
        let bits = self.piece_bits();
        for access in self.accesses() {
            match access {
                Access::Words { offset, count } => {
                    let count = count as usize;
                    let words = b.load_words(region, b.add(start, offset), count);
                    for &word in &words[..count] {
                        for piece in 0..self.pieces_per_word() {
                            pieces.push(b.field(word, piece * bits, bits));
                        }
                    }
                }
                Access::Narrow { offset } => {
                    pieces.push(b.load_narrow(region, b.add(start, offset), self.width));
                }
            }
        }
    }

    /// Takes the run's pieces and stores them, for a value that lies at `start`.
    fn store(
        self,
        b: &Builder,
        region: Region,
        start: Value,
        pieces: &mut impl Iterator<Item = Value>,
    ) {
        let mut pack_next = |count: u32| {
            let fields = pieces.by_ref().take(count as usize);
            pack_fields(b, fields, self.piece_bits())
        };
        for access in self.accesses() {
            match access {
                Access::Words { offset, count } => {
                    let offset = b.add(start, offset);
                    let mut words = Words::new();
                    for _ in 0..count {
                        words.push(pack_next(self.pieces_per_word()));
                    }
                    b.store_words(region, offset, &words);
                }
                Access::Narrow { offset } => {
                    b.store_narrow(region, b.add(start, offset), self.width, pack_next(1));
                }
            }
        }
    }
}
