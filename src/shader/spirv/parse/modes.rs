//! What the entry point's execution modes ask for: its workgroup size, and its float controls.

use spirv::{Decoration, ExecutionMode, ExecutionModel, FPFastMathMode, FPRoundingMode};

use super::instruction::Id;
use super::module::Module;
use crate::shader::spirv::error::{Result, fail};
use crate::shader::spirv::limits::Limit;

impl Module {
    /// The operands of a mode, if the entry point has it.
    pub fn mode(&self, mode: ExecutionMode) -> Option<&[u32]> {
        let entry = self.modes.iter().find(|entry| entry.mode == mode)?;
        Some(&entry.operands)
    }

    /// Outside compute shaders, it is one invocation.
    pub fn workgroup_size(&self) -> Result<[u32; 3]> {
        if self.model != ExecutionModel::GLCompute {
            return Ok([1; 3]);
        }
        match self.declared_workgroup_size() {
            Some(&[x, y, z]) if x > 0 && y > 0 && z > 0 => {
                Limit::WORKGROUP_SIZE.check(x.saturating_mul(y).saturating_mul(z))?;
                Ok([x, y, z])
            }
            _ => fail("the workgroup size is missing or zero"),
        }
    }

    /// A constant that is decorated `WorkgroupSize` takes precedence over the modes.
    fn declared_workgroup_size(&self) -> Option<&[u32]> {
        if let Some(id) = self.workgroup_size_constant
            && let Some(constant) = self.constant(id)
        {
            return Some(&constant.words);
        }
        self.mode(ExecutionMode::LocalSizeId)
            .or(self.mode(ExecutionMode::LocalSize))
    }

    /// The remaining operands of a mode whose first operand is a width of float.
    fn float_mode(&self, mode: ExecutionMode, bits: u32) -> Option<&[u32]> {
        self.modes
            .iter()
            .filter(|entry| entry.mode == mode)
            .find_map(|entry| entry.operands.strip_prefix(&[bits]))
    }

    pub fn rounding(&self, bits: u32) -> FPRoundingMode {
        match self.float_mode(ExecutionMode::RoundingModeRTZ, bits) {
            Some(_) => FPRoundingMode::RTZ,
            None => FPRoundingMode::RTE,
        }
    }

    pub fn flushes_denormals(&self, bits: u32) -> bool {
        self.float_mode(ExecutionMode::DenormFlushToZero, bits)
            .is_some()
    }

    /// What the instruction with this result may assume. It is `None` if the module restricts nothing.
    fn fast_math(&self, result: Id, bits: u32) -> Option<FPFastMathMode> {
        let flags = match self.decorations.of(result).get(Decoration::FPFastMathMode) {
            Some(flags) => flags,
            None => *self
                .float_mode(ExecutionMode::FPFastMathDefault, bits)?
                .first()?,
        };
        let flags = FPFastMathMode::from_bits_retain(flags);
        if flags.contains(FPFastMathMode::FAST) {
            return None;
        }
        Some(flags)
    }

    /// Whether the instruction with this result may be fused with others, or rearranged.
    pub fn may_contract(&self, result: Id, bits: u32) -> bool {
        if self.decorations.of(result).has(Decoration::NoContraction) {
            return false;
        }
        self.fast_math(result, bits)
            .is_none_or(|flags| flags.contains(FPFastMathMode::ALLOW_CONTRACT))
    }

    /// Whether the extended instruction with this result must mind NaNs, infinities or the sign of zero.
    pub fn preserves_special_values(&self, result: Id, bits: u32) -> bool {
        let ignores_all = FPFastMathMode::NOT_NAN | FPFastMathMode::NOT_INF | FPFastMathMode::NSZ;
        self.fast_math(result, bits)
            .is_some_and(|flags| !flags.contains(ignores_all))
    }
}
