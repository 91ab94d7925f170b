//! Loads and stores through any pointer, and the layout of values in memory.

use smallvec::SmallVec;

use super::error::{Result, fail};
use super::pointer::{Place, Pointer, Space};
use super::scope::Words;
use super::translator::Translator;
use super::types::{Kind, MatrixLayout, Sequence, Type};
use crate::jit::{Builder, Region, Value, Width};

/// Consecutive pieces of one scalar or vector. Each is one word of the value.
#[derive(Clone, Copy)]
struct Run {
    offset: u32,
    width: Width,
    pieces: u32,
}

type Runs = SmallVec<[Run; 4]>;

impl Run {
    /// The accesses that cover the run: their offset, width, and number of elements. Narrow pieces that fill
    /// words are accessed as words.
    fn accesses(self) -> impl Iterator<Item = (u32, Width, u32)> {
        let size = self.width as u32;
        let words = self.pieces * size / 4;
        let whole = (0..words)
            .step_by(4)
            .map(move |word| (word * 4, Width::Word, (words - word).min(4)));
        let rest = (words * 4 / size..self.pieces).map(move |piece| (piece * size, self.width, 1));
        whole
            .chain(rest)
            .map(move |(at, width, count)| (self.offset.wrapping_add(at), width, count))
    }

    fn load(self, b: &Builder, from: Region, offset: Value, words: &mut Words) {
        let bits = self.width as u32 * 8;
        for (at, width, count) in self.accesses() {
            let at = b.add(offset, at);
            if width != Width::Word {
                words.push(b.load_narrow(from, at, width));
                continue;
            }
            for &word in &b.load_words(from, at, count as usize)[..count as usize] {
                words.extend((0..32 / bits).map(|n| b.field(word, n * bits, bits)));
            }
        }
    }

    fn store(
        self,
        b: &Builder,
        to: Region,
        offset: Value,
        pieces: &mut impl Iterator<Item = Value>,
    ) {
        let bits = self.width as u32 * 8;
        for (at, width, count) in self.accesses() {
            let mut element = || {
                let shifted = (0..width as u32 / self.width as u32)
                    .zip(&mut *pieces)
                    .map(|(n, piece)| b.shl(piece, n * bits));
                shifted.fold(b.constant(0), |word, piece| b.or(word, piece))
            };
            match width {
                Width::Word => b.store_words(
                    to,
                    b.add(offset, at),
                    &(0..count).map(|_| element()).collect::<Words>(),
                ),
                _ => b.store_narrow(to, b.add(offset, at), width, element()),
            }
        }
    }
}

impl Translator<'_> {
    pub fn load(&mut self, pointer: Pointer) -> Result<Words> {
        let (b, ty) = (self.b, self.module.ty(pointer.ty)?);
        self.scope.admit(ty)?;
        let mut words = Words::new();
        match pointer.place {
            Place::Cells(first) => {
                for cell in first..first + ty.cells {
                    words.extend(self.load_cell(cell, self.cell(cell))?);
                }
            }
            Place::Within(cell) => words = self.load_cell(cell, pointer)?,
            Place::Varying { index, vertex } => {
                words = self.load_varying(index, vertex, pointer, None)?
            }
            Place::Vertices(_) => {
                for vertex in 0..count(ty) {
                    words.extend(self.load(self.step(pointer, b.constant(vertex))?)?);
                }
            }
            Place::Memory(space) => {
                let runs = self.runs(pointer, space)?;
                self.with_region(space, pointer.offset, |from, offset| {
                    runs.iter()
                        .for_each(|run| run.load(b, from, offset, &mut words));
                });
                words = self.scope.restore_bools(ty, words);
            }
            Place::Descriptors { .. } | Place::Buffers(..) | Place::Texel { .. } => {
                return fail("the pointer cannot be loaded through");
            }
        }
        Ok(words)
    }

    pub fn store(&mut self, pointer: Pointer, mut words: &[Value]) -> Result<()> {
        let (b, ty) = (self.b, self.module.ty(pointer.ty)?);
        self.scope.conform(ty, words)?;
        match pointer.place {
            Place::Cells(first) => {
                for cell in first..first + ty.cells {
                    let whole = self.cell(cell);
                    let own;
                    (own, words) = words.split_at(self.module.ty(whole.ty)?.words as usize);
                    self.store_cell(cell, whole, own);
                }
            }
            Place::Within(cell) => self.store_cell(cell, pointer, words),
            Place::Varying { index, vertex } => {
                self.store_varying(index, vertex, pointer, words)?
            }
            Place::Vertices(_) => {
                for (part, vertex) in words
                    .chunks((words.len() / count(ty).max(1) as usize).max(1))
                    .zip(0u32..)
                {
                    self.store(self.step(pointer, b.constant(vertex))?, part)?;
                }
            }
            // The table holds this very value already.
            Place::Memory(Space::Table { .. }) => {}
            Place::Memory(space) => {
                let (runs, writes) = (self.runs(pointer, space)?, self.may_write(space)?);
                let mut pieces = words.iter().map(|&word| self.scope.erase_bool(word));
                b.when(writes, || {
                    self.with_region(space, pointer.offset, |to, offset| {
                        runs.iter()
                            .for_each(|run| run.store(b, to, offset, &mut pieces));
                    });
                });
            }
            Place::Descriptors { .. } | Place::Buffers(..) | Place::Texel { .. } => {
                return fail("the pointer cannot be stored through");
            }
        }
        Ok(())
    }

    /// The lanes whose writes to the space count.
    pub fn may_write(&mut self, space: Space) -> Result<Value> {
        match space {
            Space::Shared => Ok(self.b.constant(true)),
            Space::Buffer { .. } | Space::Physical { .. } => Ok(self.side_effect()),
            _ => fail("the memory is read-only"),
        }
    }

    /// The lanes that may write to buffers and images.
    pub fn side_effect(&mut self) -> Value {
        self.seen.interface.has_side_effects = true;
        self.b.not(self.is_helper())
    }

    fn runs(&self, pointer: Pointer, space: Space) -> Result<Runs> {
        let mut runs = Runs::new();
        self.add_runs(
            self.module.ty(pointer.ty)?,
            self.is_explicit(space).then_some(pointer.matrix),
            0,
            &mut runs,
        )?;
        Ok(runs)
    }

    /// `explicit` is `None` where each word of the value takes four bytes.
    fn add_runs(
        &self,
        ty: &Type,
        explicit: Option<MatrixLayout>,
        offset: u32,
        runs: &mut Runs,
    ) -> Result<()> {
        let is_strided = explicit.is_some_and(|matrix| matrix.row_major);
        match &ty.kind {
            Kind::Struct(members) => members.iter().try_for_each(|member| {
                let at = if explicit.is_some() {
                    member.offset
                } else {
                    member.first_word * 4
                };
                self.add_runs(
                    self.module.ty(member.ty)?,
                    explicit.and(Some(member.matrix)),
                    offset.wrapping_add(at),
                    runs,
                )
            }),
            &Kind::Sequence { of, element, count } if of != Sequence::Vector || is_strided => {
                let element = self.module.ty(element)?;
                let stride = explicit.map_or(element.words.wrapping_mul(4), |matrix| {
                    Self::explicit_stride(ty, of, matrix)
                });
                (0..count).try_for_each(|n| {
                    self.add_runs(
                        element,
                        explicit,
                        offset.wrapping_add(n.wrapping_mul(stride)),
                        runs,
                    )
                })
            }
            _ => {
                let width = match explicit.and(ty.scalar).map(|scalar| scalar.bits) {
                    Some(8) => Width::Byte,
                    Some(16) => Width::Half,
                    _ => Width::Word,
                };
                runs.push(Run {
                    offset,
                    width,
                    pieces: ty.words,
                });
                Ok(())
            }
        }
    }

    /// The bytes from the start of a value to the end of its last part, in an explicit layout.
    pub fn explicit_size(&self, ty: &Type, matrix: MatrixLayout) -> Result<u32> {
        self.scope.charge(1)?;
        match &ty.kind {
            Kind::Struct(members) => members.iter().try_fold(0u32, |size, member| {
                Ok(size.max(member.offset.saturating_add(
                    self.explicit_size(self.module.ty(member.ty)?, member.matrix)?,
                )))
            }),
            &Kind::Sequence { of, element, count } => {
                let last =
                    Self::explicit_stride(ty, of, matrix).saturating_mul(count.saturating_sub(1));
                Ok(last.saturating_add(self.explicit_size(self.module.ty(element)?, matrix)?))
            }
            _ => Ok(ty.scalar.map_or(0, |scalar| scalar.bits / 8)),
        }
    }
}

fn count(array: &Type) -> u32 {
    if let Kind::Sequence { count, .. } = array.kind {
        count
    } else {
        0
    }
}
