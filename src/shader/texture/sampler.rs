//! A sampler as generated code reads it, and the key that such code is specialised on.

use ash::vk::{CompareOp, Filter, SamplerAddressMode, SamplerMipmapMode, SamplerReductionMode};

use super::key::Codec;
use super::{MAX_ANISOTROPY, MAX_LOD_BIAS};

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

/// It must stay at one address while a descriptor names it.
#[repr(C)]
#[derive(Clone, Debug)]
pub struct Sampler {
    pub key: u32,
    pub(super) lod_bias: f32,
    pub(super) min_lod: f32,
    pub(super) max_lod: f32,
    pub(super) max_anisotropy: f32,
    pub(super) border: [u32; 4],
}

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct SamplerKey {
    pub mag_linear: bool,
    pub min_linear: bool,
    pub mip_linear: bool,
    /// Whether `max_lod` keeps every access on the first level.
    pub first_level_only: bool,
    pub anisotropic: bool,
    pub unnormalized: bool,
    pub seamless: bool,
    /// Whether each component of the border, as a float, is 0 or 1.
    pub plain_border: bool,
    pub address_modes: [SamplerAddressMode; 3],
    pub compare: CompareOp,
    pub reduction: SamplerReductionMode,
}

impl SamplerKey {
    fn fields(&mut self, codec: &mut Codec) {
        let Self {
            mag_linear,
            min_linear,
            mip_linear,
            first_level_only,
            anisotropic,
            unnormalized,
            seamless,
            ..
        } = self;
        for flag in [
            mag_linear,
            min_linear,
            mip_linear,
            first_level_only,
            anisotropic,
            unnormalized,
            seamless,
        ] {
            codec.flag(flag);
        }
        codec.flag(&mut self.plain_border);
        for mode in &mut self.address_modes {
            codec.choice(mode, &[0, 1, 2, 3, 4].map(SamplerAddressMode::from_raw));
        }
        codec.choice(
            &mut self.compare,
            &[0, 1, 2, 3, 4, 5, 6, 7].map(CompareOp::from_raw),
        );
        codec.choice(
            &mut self.reduction,
            &[0, 1, 2].map(SamplerReductionMode::from_raw),
        );
    }

    pub fn unpack(key: u32) -> Option<Self> {
        Codec::unpack(key.into(), Self::fields)
    }
}

impl Sampler {
    pub fn new(info: &SamplerInfo) -> Self {
        let max_lod = if info.unnormalized { 0.0 } else { info.max_lod };
        let mip_linear = info.mipmap_mode == SamplerMipmapMode::LINEAR;
        // Where the clamps leave only one of the two filters in reach, the level of detail need not choose.
        let [mag_filter, min_filter] = match (max_lod <= 0.0, info.min_lod > 0.0) {
            (true, _) => [info.mag_filter; 2],
            (_, true) => [info.min_filter; 2],
            _ => [info.mag_filter, info.min_filter],
        };
        let max_anisotropy = info.max_anisotropy.unwrap_or(1.0).min(MAX_ANISOTROPY);
        let averages = info.reduction == SamplerReductionMode::WEIGHTED_AVERAGE;
        let mut key = SamplerKey {
            mag_linear: mag_filter == Filter::LINEAR,
            min_linear: min_filter == Filter::LINEAR,
            mip_linear,
            first_level_only: max_lod <= if mip_linear { 0.0 } else { 0.5 },
            anisotropic: max_anisotropy > 1.0
                && [min_filter, mag_filter].contains(&Filter::LINEAR)
                && averages
                && !info.unnormalized,
            unnormalized: info.unnormalized,
            seamless: !info.non_seamless_cubes,
            plain_border: !info
                .address_modes
                .contains(&SamplerAddressMode::CLAMP_TO_BORDER)
                || info
                    .border
                    .iter()
                    .all(|&bits| bits == 0 || bits == 1f32.to_bits()),
            address_modes: info.address_modes,
            compare: info.compare.unwrap_or_default(),
            reduction: info.reduction,
        };
        Self {
            key: Codec::pack(|codec| key.fields(codec)) as u32,
            lod_bias: info.lod_bias.clamp(-MAX_LOD_BIAS, MAX_LOD_BIAS),
            min_lod: info.min_lod,
            max_lod,
            max_anisotropy,
            border: info.border,
        }
    }
}
