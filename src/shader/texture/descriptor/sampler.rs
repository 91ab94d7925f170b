//! A sampler, laid out for generated code to read.

use std::mem::offset_of;

use ash::vk::{CompareOp, Filter, SamplerAddressMode, SamplerMipmapMode, SamplerReductionMode};

use super::sampler_key::SamplerKey;
use crate::jit::{Builder, Value};
use crate::shader::bindings::Descriptor;
use crate::shader::texture::limits::{MAX_ANISOTROPY, MAX_LOD_BIAS};

#[derive(Clone, Copy, Debug, Default)]
pub struct SamplerInfo {
    pub mag_filter: Filter,
    pub min_filter: Filter,
    pub mipmap_mode: SamplerMipmapMode,
    pub address_modes: [SamplerAddressMode; 3],
    pub lod_bias: f32,
    pub min_lod: f32,
    pub max_lod: f32,
    pub max_anisotropy: Option<f32>,
    pub compare: Option<CompareOp>,
    pub reduction: SamplerReductionMode,
    /// The bits of four floats or four integers. The view's swizzle is applied to it.
    pub border: [u32; 4],
    pub unnormalized: bool,
    pub non_seamless_cubes: bool,
}

impl SamplerInfo {
    fn has_plain_border(&self) -> bool {
        let uses_border = self
            .address_modes
            .contains(&SamplerAddressMode::CLAMP_TO_BORDER);
        let is_zero_or_one = |&bits: &u32| bits == 0 || bits == 1f32.to_bits();
        !uses_border || self.border.iter().all(is_zero_or_one)
    }
}

/// It must stay at one address while a descriptor names it.
#[repr(C)]
#[derive(Clone, Debug)]
pub struct Sampler {
    pub key: u32,
    lod_bias: f32,
    min_lod: f32,
    max_lod: f32,
    max_anisotropy: f32,
    border: [u32; 4],
}

impl Sampler {
    pub fn new(info: &SamplerInfo) -> Self {
        let max_lod = if info.unnormalized { 0.0 } else { info.max_lod };
        let max_anisotropy = info.max_anisotropy.unwrap_or(1.0).min(MAX_ANISOTROPY);

        // Where the clamps leave only one of the two filters in reach, the level of detail need not choose.
        let mut mag_linear = info.mag_filter == Filter::LINEAR;
        let mut min_linear = info.min_filter == Filter::LINEAR;
        if max_lod <= 0.0 {
            min_linear = mag_linear;
        } else if info.min_lod > 0.0 {
            mag_linear = min_linear;
        }

        let mip_linear = info.mipmap_mode == SamplerMipmapMode::LINEAR;
        let first_level_end = if mip_linear { 0.0 } else { 0.5 };
        let averages =
            (mag_linear || min_linear) && info.reduction == SamplerReductionMode::WEIGHTED_AVERAGE;
        let key = SamplerKey {
            mag_linear,
            min_linear,
            mip_linear,
            first_level_only: max_lod <= first_level_end,
            anisotropic: max_anisotropy > 1.0 && averages && !info.unnormalized,
            unnormalized: info.unnormalized,
            seamless: !info.non_seamless_cubes,
            plain_border: info.has_plain_border(),
            address_modes: info.address_modes,
            compare: info.compare.unwrap_or_default(),
            reduction: info.reduction,
        };
        Self {
            key: key.pack(),
            lod_bias: info.lod_bias.clamp(-MAX_LOD_BIAS, MAX_LOD_BIAS),
            min_lod: info.min_lod,
            max_lod,
            max_anisotropy,
            border: info.border,
        }
    }
}

/// A pointer to a [`Sampler`], in the function being built.
#[derive(Clone, Copy)]
pub struct SamplerRef<'a> {
    b: &'a Builder,
    pointer: Value,
}

impl<'a> SamplerRef<'a> {
    /// The descriptor must have a sampler.
    pub fn of_descriptor(b: &'a Builder, descriptor: Value) -> Self {
        let pointer = b.member_ptr(descriptor, offset_of!(Descriptor, sampler));
        Self { b, pointer }
    }

    pub fn lod_bias(self) -> Value {
        self.word(offset_of!(Sampler, lod_bias))
    }

    pub fn min_lod(self) -> Value {
        self.word(offset_of!(Sampler, min_lod))
    }

    pub fn max_lod(self) -> Value {
        self.word(offset_of!(Sampler, max_lod))
    }

    pub fn max_anisotropy(self) -> Value {
        self.word(offset_of!(Sampler, max_anisotropy))
    }

    pub fn border(self, component: usize) -> Value {
        self.word(offset_of!(Sampler, border) + component * size_of::<u32>())
    }

    fn word(self, offset: usize) -> Value {
        self.b.member(self.pointer, offset)
    }
}
