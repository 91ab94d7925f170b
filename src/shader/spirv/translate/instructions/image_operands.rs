//! The optional operands of image instructions: a mask, and then IDs in the order of its bits.

use spirv::ImageOperands as Mask;

use super::translator::Translator;
use crate::jit::Value;
use crate::shader::spirv::error::{Result, fail, require};
use crate::shader::spirv::parse::{Id, Instruction};
use crate::shader::spirv::translate::values::Words;

/// Each as 32-bit floats or integers. Those that the instruction lacks are empty.
#[derive(Default)]
pub struct ImageOperands {
    pub bias: Option<Value>,
    pub lod: Option<Value>,
    pub gradient_x: Words,
    pub gradient_y: Words,
    pub offset: Words,
    /// The four offsets of a gather, as x and y in turn.
    pub gather_offsets: Words,
    pub sample: Option<Value>,
    pub min_lod: Option<Value>,
}

impl Translator<'_> {
    /// `mask_index` is the operand that has the mask, if the instruction is long enough.
    pub(super) fn image_operands(
        &self,
        inst: Instruction<'_>,
        mask_index: usize,
    ) -> Result<ImageOperands> {
        let Some(mask) = inst.optional_word(mask_index) else {
            return Ok(ImageOperands::default());
        };
        let mask = Mask::from_bits_retain(mask);
        let mut ids = inst.ids_from(mask_index + 1);
        let mut take = |bits: Mask| {
            if !mask.intersects(bits) {
                return Ok(Words::new());
            }
            match ids.next() {
                Some(id) => self.sampler_argument(id),
                None => fail("an image operand is missing"),
            }
        };
        let mut operands = ImageOperands {
            bias: take(Mask::BIAS)?.first().copied(),
            lod: take(Mask::LOD)?.first().copied(),
            gradient_x: take(Mask::GRAD)?,
            gradient_y: take(Mask::GRAD)?,
            offset: take(Mask::CONST_OFFSET | Mask::OFFSET)?,
            gather_offsets: take(Mask::CONST_OFFSETS)?,
            sample: take(Mask::SAMPLE)?.first().copied(),
            min_lod: take(Mask::MIN_LOD)?.first().copied(),
        };
        // This has the highest bit. The IDs before it are memory scopes, which ask for nothing here.
        if mask.contains(Mask::OFFSETS)
            && let Some(last) = ids.last()
        {
            operands.gather_offsets = self.sampler_argument(last)?;
        }
        Ok(operands)
    }

    /// The components of an operand, as the sampler takes them: 32-bit floats or integers.
    pub(super) fn sampler_argument(&self, id: Id) -> Result<Words> {
        let data = self.scope.data(id)?;
        match data.ty.scalar {
            Some(scalar) if scalar.is_float() => {
                let floats = self.scope.floats(id)?.components;
                Ok(floats.iter().map(|x| x.low).collect())
            }
            Some(_) => self.scope.indices(id),
            // An array of offsets.
            None => {
                require(!data.ty.has_bool, "an operand is not numeric")?;
                Ok(data.words)
            }
        }
    }
}
