//! What all image instructions share: their handles, the way to the sampler, and their results.

use spirv::{Dim, Op};

use super::translator::Translator;
use crate::jit::Value;
use crate::shader::bindings::DescriptorAddress;
use crate::shader::interface::TextureKey;
use crate::shader::math::Num;
use crate::shader::spirv::error::{Result, fail, unsupported};
use crate::shader::spirv::parse::operand::{image_query_size, image_read, sampled_image};
use crate::shader::spirv::parse::{Id, ImageType, Instruction, ScalarKind, Type};
use crate::shader::spirv::translate::pass::{Pass, opaque_word};
use crate::shader::spirv::translate::pointer::DescriptorRef;
use crate::shader::spirv::translate::values::{Words, join};
use crate::shader::texture::{self, Texture};

/// What one access adds to the shader's cost.
const ACCESS_COST: u32 = 60;
/// Descriptors beyond this many are not specialised on.
const MAX_KEYS: usize = 128;

/// One image, with the sampler that goes with it.
#[derive(Clone, Copy)]
pub struct TextureRef {
    pub ty: ImageType,
    image: DescriptorRef,
    sampler: DescriptorRef,
    /// What the code may be specialised on.
    key: Option<TextureKey>,
}

/// The sampler's name for an image's dimensions.
pub fn texture_dim(ty: ImageType) -> texture::Dim {
    match ty.dim {
        Dim::Dim1D | Dim::DimBuffer => texture::Dim::D1,
        Dim::Dim3D => texture::Dim::D3,
        Dim::DimCube => texture::Dim::Cube,
        _ => texture::Dim::D2,
    }
}

impl Translator<'_> {
    /// `OpSampledImage` and `OpImage`.
    pub(super) fn derive_handle(&mut self, inst: Instruction<'_>) -> Result<()> {
        let mut handle = self.scope.handle(inst.id(sampled_image::IMAGE)?)?;
        if inst.op == Op::SampledImage {
            handle.sampler = self.scope.handle(inst.id(sampled_image::SAMPLER)?)?.sampler;
        }
        self.scope.define_handle(inst.result()?, handle)
    }

    /// Any image instruction that gives a value.
    pub(super) fn read_image(&mut self, inst: Instruction<'_>, ty: &Type) -> Result<Words> {
        let b = self.b;
        let scalar = ty.scalar()?;
        let image = self.image_alone(inst.id(image_read::IMAGE)?)?;
        let words = match inst.op {
            Op::ImageQueryFormat | Op::ImageQueryOrder => return unsupported(),
            Op::ImageQuerySize | Op::ImageQuerySizeLod => {
                let level = match inst.optional_id(image_query_size::LEVEL) {
                    Some(level) => Some(self.scope.index(level)?),
                    None => None,
                };
                self.with_texture(image, |texture| texture.size(b, level))
            }
            Op::ImageQueryLevels => self.with_texture(image, |texture| [texture.levels(b); 4]),
            Op::ImageQuerySamples => self.with_texture(image, |texture| [texture.samples(b); 4]),
            Op::ImageFetch | Op::ImageRead => self.read_texel(inst, image)?,
            _ => self.sample(inst)?,
        };

        // The sampler gives four 32-bit components, whatever the result's type.
        let components = words.into_iter().map(Num::from).take(ty.components());
        if scalar.is_float() {
            return Ok(self.scope.join_floats(scalar, components));
        }
        let signed = scalar.kind == ScalarKind::Signed;
        let resize = |x| self.scope.math.ints(32).resize(x, signed, scalar.bits);
        Ok(join(scalar, components.map(resize)))
    }

    pub(super) fn image_with_sampler(&self, id: Id) -> Result<TextureRef> {
        let handle = self.scope.handle(id)?;
        let Some(image) = handle.image else {
            return fail(format_args!("{id} is not an image"));
        };
        Ok(TextureRef {
            ty: image.ty,
            image: image.descriptor,
            sampler: handle.sampler,
            key: None,
        })
    }

    /// For an access that needs no sampler. The image's own descriptor stands in for one.
    pub(super) fn image_alone(&self, id: Id) -> Result<TextureRef> {
        let mut texture = self.image_with_sampler(id)?;
        texture.sampler = texture.image;
        Ok(texture)
    }

    /// Adds the keys of the texture's descriptors, if constants name those.
    pub(super) fn specialise(&mut self, mut texture: TextureRef) -> TextureRef {
        let image_key = self.descriptor_key(texture.image);
        let sampler_key = self.descriptor_key(texture.sampler);
        if let Some(image_key) = image_key
            && let Some(sampler_key) = sampler_key
        {
            texture.key = Some(TextureKey {
                view: image_key.view,
                sampler: sampler_key.sampler,
            });
        }
        texture
    }

    /// The survey lists the descriptors whose keys are wanted. Later translations get the keys in the same order.
    fn descriptor_key(&mut self, descriptor: DescriptorRef) -> Option<TextureKey> {
        let address = DescriptorAddress {
            set: self.b.as_word(descriptor.set)?,
            offset: self.b.as_word(descriptor.offset)?,
        };
        match self.pass {
            Pass::Survey => {
                let listed = &mut self.interface.textures;
                if listed.len() < MAX_KEYS && !listed.contains(&address) {
                    listed.push(address);
                }
                None
            }
            Pass::Emit(survey) => {
                let keys = self.resources.textures?;
                let listed = &survey.interface.textures;
                let index = listed.iter().position(|&other| other == address)?;
                keys.get(index).copied()
            }
        }
    }

    /// Runs `access` for each group of lanes that agree on the descriptors.
    pub(super) fn with_texture<const N: usize>(
        &mut self,
        texture: TextureRef,
        access: impl FnOnce(Texture) -> [Value; N],
    ) -> [Value; N] {
        let b = self.b;
        if self.is_survey() {
            // No operand can make the sampler fail, so the survey need not pay for it.
            self.add_cost(ACCESS_COST);
            return std::array::from_fn(|_| opaque_word(b));
        }
        let address = |descriptor, offset| {
            self.descriptor_address(DescriptorRef {
                offset,
                ..descriptor
            })
        };
        let offsets = [texture.image.offset, texture.sampler.offset];
        b.for_each_distinct(offsets, |[image_offset, sampler_offset]| {
            access(Texture {
                image: address(texture.image, image_offset),
                sampler: address(texture.sampler, sampler_offset),
                key: texture.key,
                dim: texture_dim(texture.ty),
                // An input attachment is read at the fragment's layer.
                arrayed: texture.ty.arrayed || texture.ty.dim == Dim::DimSubpassData,
            })
        })
    }
}
