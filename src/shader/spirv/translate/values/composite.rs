//! The instructions that move words between values without computing with them.

use std::ops::Range;

use super::scope::Scope;
use super::words::{Words, join};
use crate::shader::math::linear;
use crate::shader::spirv::error::{Result, require};
use crate::shader::spirv::limits::Limit;
use crate::shader::spirv::parse::operand::{
    FIRST_ARGUMENT, composite_construct, composite_extract, composite_insert, select,
    vector_extract, vector_insert, vector_shuffle,
};
use crate::shader::spirv::parse::{Instruction, Type};

/// The component of `OpVectorShuffle` that has no source.
const UNDEFINED_COMPONENT: u32 = u32::MAX;

impl Scope<'_> {
    pub(super) fn construct(&self, inst: Instruction<'_>) -> Result<Words> {
        let mut words = Words::new();
        for constituent in inst.ids_from(composite_construct::CONSTITUENTS) {
            words.extend_from_slice(&self.data(constituent)?.words);
            Limit::VALUE_SIZE.check(words.len())?;
        }
        Ok(words)
    }

    pub(super) fn extract(&self, inst: Instruction<'_>) -> Result<Words> {
        let whole = self.data(inst.id(composite_extract::COMPOSITE)?)?;
        let part = self.locate(whole.ty, inst.words_from(composite_extract::INDICES))?;
        Ok(Words::from_slice(&whole.words[part]))
    }

    pub(super) fn insert(&self, inst: Instruction<'_>) -> Result<Words> {
        let object = self.data(inst.id(composite_insert::OBJECT)?)?;
        let mut whole = self.data(inst.id(composite_insert::COMPOSITE)?)?;
        let part = self.locate(whole.ty, inst.words_from(composite_insert::INDICES))?;
        require(
            part.len() == object.words.len(),
            "the object does not have the part's type",
        )?;
        whole.words[part].copy_from_slice(&object.words);
        Ok(whole.words)
    }

    /// The words of the part that a list of literal indices leads to.
    fn locate(&self, whole: &Type, indices: &[u32]) -> Result<Range<usize>> {
        let mut ty = whole;
        let mut start = 0;
        for &index in indices {
            let (part, offset) = self.module.part(ty, index)?;
            ty = part;
            start += offset;
        }
        Ok(start as usize..(start + ty.words) as usize)
    }

    pub(super) fn shuffle(&self, inst: Instruction<'_>) -> Result<Words> {
        let first = self.data(inst.id(vector_shuffle::FIRST_VECTOR)?)?;
        let second = self.data(inst.id(vector_shuffle::SECOND_VECTOR)?)?;
        let component_words = first.ty.scalar()?.words() as usize;
        let mut both = first.words;
        both.extend_from_slice(&second.words);

        let mut words = Words::new();
        for &component in inst.words_from(vector_shuffle::COMPONENTS) {
            let start = match component {
                UNDEFINED_COMPONENT => 0,
                _ => component as usize * component_words,
            };
            let end = start + component_words;
            require(end <= both.len(), "a component is out of range")?;
            words.extend_from_slice(&both[start..end]);
        }
        Ok(words)
    }

    /// An index that is out of range gives the first component.
    pub(super) fn extract_dynamic(&self, inst: Instruction<'_>) -> Result<Words> {
        let vector = self.data(inst.id(vector_extract::VECTOR)?)?;
        let index = self.index(inst.id(vector_extract::INDEX)?)?;
        let component_words = vector.ty.scalar()?.words() as usize;
        let (first, others) = vector.words.split_at(component_words);
        let mut result = Words::from_slice(first);
        for (component, position) in others.chunks(component_words).zip(1u32..) {
            let is_chosen = self.b.eq(index, position);
            for (word, &candidate) in result.iter_mut().zip(component) {
                *word = self.b.select(is_chosen, candidate, *word);
            }
        }
        Ok(result)
    }

    /// An index that is out of range changes nothing.
    pub(super) fn insert_dynamic(&self, inst: Instruction<'_>) -> Result<Words> {
        let mut vector = self.data(inst.id(vector_insert::VECTOR)?)?;
        let new = self.data(inst.id(vector_insert::COMPONENT)?)?;
        let index = self.index(inst.id(vector_insert::INDEX)?)?;
        self.check_type(self.module.part_type(vector.ty, 0)?, &new.words)?;
        let component_words = vector.ty.scalar()?.words() as usize;
        for (component, position) in vector.words.chunks_mut(component_words).zip(0u32..) {
            let is_chosen = self.b.eq(index, position);
            for (word, &new_word) in component.iter_mut().zip(&new.words) {
                *word = self.b.select(is_chosen, new_word, *word);
            }
        }
        Ok(vector.words)
    }

    pub(super) fn select(&self, inst: Instruction<'_>) -> Result<Words> {
        let conditions = self.bools(inst.id(select::CONDITION)?)?;
        let yes = self.data(inst.id(select::IF_TRUE)?)?;
        let no = self.data(inst.id(select::IF_FALSE)?)?;
        self.check_type(yes.ty, &no.words)?;
        let count = yes.words.len();
        let mut words = Words::new();
        for index in 0..count {
            // Each condition governs an equal share of the words: all of them, or those of one component.
            let condition = conditions[index * conditions.len() / count];
            words.push(self.b.select(condition, yes.words[index], no.words[index]));
        }
        Ok(words)
    }

    pub(super) fn transpose(&self, inst: Instruction<'_>) -> Result<Words> {
        let id = inst.id(FIRST_ARGUMENT)?;
        let matrix = self.numbers(id)?;
        let transposed = linear::transpose(&matrix.components, self.matrix_rows(id)?);
        Ok(join(matrix.scalar, transposed))
    }
}
