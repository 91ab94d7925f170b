//! The part of a sampler that generated code is specialised on.

use ash::vk::{CompareOp, SamplerAddressMode, SamplerReductionMode};

use super::bit_field::{BitField, EnumField, VALID};

const ADDRESS_MODES: &[SamplerAddressMode] = &[
    SamplerAddressMode::REPEAT,
    SamplerAddressMode::MIRRORED_REPEAT,
    SamplerAddressMode::CLAMP_TO_EDGE,
    SamplerAddressMode::CLAMP_TO_BORDER,
    SamplerAddressMode::MIRROR_CLAMP_TO_EDGE,
];
const COMPARE_OPS: &[CompareOp] = &[
    CompareOp::NEVER,
    CompareOp::LESS,
    CompareOp::EQUAL,
    CompareOp::LESS_OR_EQUAL,
    CompareOp::GREATER,
    CompareOp::NOT_EQUAL,
    CompareOp::GREATER_OR_EQUAL,
    CompareOp::ALWAYS,
];
const REDUCTION_MODES: &[SamplerReductionMode] = &[
    SamplerReductionMode::WEIGHTED_AVERAGE,
    SamplerReductionMode::MIN,
    SamplerReductionMode::MAX,
];

const MAG_LINEAR: BitField = BitField::flag(1);
const MIN_LINEAR: BitField = BitField::flag(2);
const MIP_LINEAR: BitField = BitField::flag(3);
const FIRST_LEVEL_ONLY: BitField = BitField::flag(4);
const ANISOTROPIC: BitField = BitField::flag(5);
const UNNORMALIZED: BitField = BitField::flag(6);
const SEAMLESS: BitField = BitField::flag(7);
const PLAIN_BORDER: BitField = BitField::flag(8);
const ADDRESS_MODE: [EnumField<SamplerAddressMode>; 3] = [
    EnumField::new(9..12, ADDRESS_MODES),
    EnumField::new(12..15, ADDRESS_MODES),
    EnumField::new(15..18, ADDRESS_MODES),
];
const COMPARE: EnumField<CompareOp> = EnumField::new(18..21, COMPARE_OPS);
const REDUCTION: EnumField<SamplerReductionMode> = EnumField::new(21..23, REDUCTION_MODES);

#[derive(Clone, Copy, Debug)]
pub struct SamplerKey {
    pub mag_linear: bool,
    pub min_linear: bool,
    pub mip_linear: bool,
    /// Whether `max_lod` keeps every access on the first level.
    pub first_level_only: bool,
    pub anisotropic: bool,
    pub unnormalized: bool,
    /// Whether a filter reads across the edges of a cube's faces.
    pub seamless: bool,
    /// Whether each component of the border, as a float, is 0 or 1. It holds too if the border is never used.
    pub plain_border: bool,
    pub address_modes: [SamplerAddressMode; 3],
    pub compare: CompareOp,
    pub reduction: SamplerReductionMode,
}

impl SamplerKey {
    pub(super) fn pack(&self) -> u32 {
        let mut key = VALID.pack(true)
            | MAG_LINEAR.pack(self.mag_linear)
            | MIN_LINEAR.pack(self.min_linear)
            | MIP_LINEAR.pack(self.mip_linear)
            | FIRST_LEVEL_ONLY.pack(self.first_level_only)
            | ANISOTROPIC.pack(self.anisotropic)
            | UNNORMALIZED.pack(self.unnormalized)
            | SEAMLESS.pack(self.seamless)
            | PLAIN_BORDER.pack(self.plain_border)
            | COMPARE.pack(self.compare)
            | REDUCTION.pack(self.reduction);
        for (field, mode) in ADDRESS_MODE.into_iter().zip(self.address_modes) {
            key |= field.pack(mode);
        }
        key as u32
    }

    /// Gives nothing for a descriptor without a sampler.
    pub fn unpack(key: u32) -> Option<Self> {
        if key == 0 {
            return None;
        }
        let key = u64::from(key);
        Some(Self {
            mag_linear: MAG_LINEAR.is_set(key),
            min_linear: MIN_LINEAR.is_set(key),
            mip_linear: MIP_LINEAR.is_set(key),
            first_level_only: FIRST_LEVEL_ONLY.is_set(key),
            anisotropic: ANISOTROPIC.is_set(key),
            unnormalized: UNNORMALIZED.is_set(key),
            seamless: SEAMLESS.is_set(key),
            plain_border: PLAIN_BORDER.is_set(key),
            address_modes: ADDRESS_MODE.map(|field| field.get(key)),
            compare: COMPARE.get(key),
            reduction: REDUCTION.get(key),
        })
    }
}
