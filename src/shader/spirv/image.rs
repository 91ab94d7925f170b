//! Image instructions.
use super::error::Result;
use super::instruction::{Instruction, unsupported};
use super::translator::Translator;
impl Translator<'_> {
    pub fn derive_handle(&mut self, _: Instruction<'_>) -> Result<()> {
        unsupported()
    }
    pub fn write_image(&mut self, _: Instruction<'_>) -> Result<()> {
        unsupported()
    }
    pub fn read_image(&mut self, _: Instruction<'_>, _: &super::types::Type) -> Result<super::scope::Words> {
        unsupported()
    }
    pub fn update_texel(
        &self,
        _: super::pointer::Pointer,
        _: super::atomics::Update,
    ) -> Result<crate::shader::math::Num> {
        unsupported()
    }
}
