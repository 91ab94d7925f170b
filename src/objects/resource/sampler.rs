//! Samplers and YCbCr conversions.

use std::ptr;

use ash::vk;

use crate::shader::bindings::Descriptor;
use crate::shader::texture::{self, Conversion, SamplerInfo};

pub struct Sampler(texture::Sampler);

impl Sampler {
    pub fn new(info: &SamplerInfo) -> Self {
        Self(texture::Sampler::new(info))
    }

    /// `descriptor`, with this as its sampler.
    pub fn combined_with(&self, descriptor: Descriptor) -> Descriptor {
        Descriptor {
            sampler: ptr::from_ref(&self.0).expose_provenance() as u64,
            sampler_key: self.0.key,
            ..descriptor
        }
    }
}

/// An image view takes a copy. Its sampler must name the same conversion, and so needs none.
#[derive(Clone, Copy)]
pub struct YcbcrConversion {
    pub conversion: Conversion,
    pub swizzle: vk::ComponentMapping,
}
