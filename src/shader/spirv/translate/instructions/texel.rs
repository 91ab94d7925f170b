//! The image instructions that name one texel by integer coordinates: fetches, reads, writes and texel pointers.

use ash::vk::Format;
use spirv::{BuiltIn, Dim, Op};

use super::image::{TextureRef, texture_dim};
use super::translator::Translator;
use crate::jit::{Region, Value};
use crate::shader::spirv::error::{Result, fail, require};
use crate::shader::spirv::parse::operand::{image_read, image_texel_pointer, image_write};
use crate::shader::spirv::parse::{ImageType, Instruction};
use crate::shader::spirv::translate::pointer::{Base, DescriptorRef, Pointer, TexelRef};
use crate::shader::spirv::translate::values::Words;
use crate::shader::texture::{Position, Texture};

/// By the value of SPIR-V's `ImageFormat`.
#[rustfmt::skip]
const FORMATS: [Format; 42] = [
    Format::UNDEFINED, Format::R32G32B32A32_SFLOAT, Format::R16G16B16A16_SFLOAT, Format::R32_SFLOAT,
    Format::R8G8B8A8_UNORM, Format::R8G8B8A8_SNORM, Format::R32G32_SFLOAT, Format::R16G16_SFLOAT,
    Format::B10G11R11_UFLOAT_PACK32, Format::R16_SFLOAT, Format::R16G16B16A16_UNORM, Format::A2B10G10R10_UNORM_PACK32,
    Format::R16G16_UNORM, Format::R8G8_UNORM, Format::R16_UNORM, Format::R8_UNORM,
    Format::R16G16B16A16_SNORM, Format::R16G16_SNORM, Format::R8G8_SNORM, Format::R16_SNORM,
    Format::R8_SNORM, Format::R32G32B32A32_SINT, Format::R16G16B16A16_SINT, Format::R8G8B8A8_SINT,
    Format::R32_SINT, Format::R32G32_SINT, Format::R16G16_SINT, Format::R8G8_SINT,
    Format::R16_SINT, Format::R8_SINT, Format::R32G32B32A32_UINT, Format::R16G16B16A16_UINT,
    Format::R8G8B8A8_UINT, Format::R32_UINT, Format::A2B10G10R10_UINT_PACK32, Format::R32G32_UINT,
    Format::R16G16_UINT, Format::R8G8_UINT, Format::R16_UINT, Format::R8_UINT,
    Format::R64_UINT, Format::R64_SINT,
];

/// The view's format wins over this one where it is known, as on GPUs: FFmpeg declares `rgba8` for all.
fn declared_format(image: ImageType) -> Format {
    let format = FORMATS.get(image.format as usize);
    format.copied().unwrap_or(Format::UNDEFINED)
}

impl Translator<'_> {
    /// `OpImageFetch` and `OpImageRead`.
    pub(super) fn read_texel(
        &mut self,
        inst: Instruction<'_>,
        image: TextureRef,
    ) -> Result<[Value; 4]> {
        let b = self.b;
        let operands = self.image_operands(inst, image_read::OPERANDS)?;
        let mut coords = self.scope.indices(inst.id(image_read::COORDINATE)?)?;
        for (coord, &offset) in coords.iter_mut().zip(&operands.offset) {
            *coord = b.add(*coord, offset);
        }
        let is_attachment = image.ty.dim == Dim::DimSubpassData;
        if is_attachment {
            coords = self.attachment_coordinates(&coords)?;
        }
        let position = Position {
            coords: &coords,
            level: operands.lod,
            sample: operands.sample,
        };
        let image = self.specialise(image);
        if inst.op == Op::ImageFetch {
            return Ok(self.with_texture(image, |texture| texture.fetch(b, position)));
        }

        let format = declared_format(image.ty);
        let sample = operands.sample.unwrap_or_else(|| b.constant(0));
        let inputs = self.inputs;
        Ok(self.with_texture(image, |texture| {
            let read_memory = || texture.read(b, position, format);
            if is_attachment {
                // The tile may hold something newer than the image's memory.
                inputs.attachment(b, texture.address(b), sample, &read_memory)
            } else {
                read_memory()
            }
        }))
    }

    /// The x, y and layer in an input attachment, whose coordinates are relative to the fragment.
    fn attachment_coordinates(&mut self, relative: &[Value]) -> Result<Words> {
        let b = self.b;
        require(
            self.is_fragment() && relative.len() >= 2,
            "only fragment shaders have input attachments",
        )?;
        self.interface.has_input_attachments = true;
        let mut coords = Words::new();
        for (axis, &offset) in (0..2).zip(relative) {
            let pixel = b.float_to_int(self.implicit_builtin(BuiltIn::FragCoord, axis));
            coords.push(b.add(pixel, offset));
        }
        // A pass renders either to layers or to views, so one of these is zero.
        let layer = self.read_builtin(BuiltIn::Layer, 0);
        let view = self.implicit_builtin(BuiltIn::ViewIndex, 0);
        coords.push(b.umax(layer, view));
        Ok(coords)
    }

    pub(super) fn write_image(&mut self, inst: Instruction<'_>) -> Result<()> {
        let b = self.b;
        let image = inst.id(image_write::IMAGE)?;
        let coords = inst.id(image_write::COORDINATE)?;
        let texel = inst.id(image_write::TEXEL)?;
        let operands = self.image_operands(inst, image_write::OPERANDS)?;
        let image = self.specialise(self.image_alone(image)?);
        let coords = self.scope.indices(coords)?;
        let texel = self.sampler_argument(texel)?;
        let has_texel_size = (1..=4).contains(&texel.len());
        require(has_texel_size, "the texel has the wrong size")?;
        let position = Position {
            coords: &coords,
            level: operands.lod,
            sample: operands.sample,
        };
        let writers = self.note_side_effect();
        b.when(writers, || {
            self.with_texture(image, |texture| {
                texture.write(b, position, declared_format(image.ty), &texel);
                []
            })
        });
        Ok(())
    }

    pub(super) fn texel_pointer(&mut self, inst: Instruction<'_>) -> Result<()> {
        let b = self.b;
        let variable = self.scope.pointer(inst.id(image_texel_pointer::IMAGE)?)?;
        let Some(image) = self.load_handle(variable)?.image else {
            return fail("the pointer does not lead to an image");
        };
        let given = self
            .scope
            .indices(inst.id(image_texel_pointer::COORDINATE)?)?;
        let sample = self.scope.index(inst.id(image_texel_pointer::SAMPLE)?)?;
        let coordinates = std::array::from_fn(|axis| match given.get(axis) {
            Some(&coordinate) => coordinate,
            None => b.constant(0),
        });
        let texel = TexelRef {
            image,
            coordinates,
            sample,
        };
        let ty = self.module.result_type(inst)?;
        let pointer = Pointer::new(b, ty.pointer()?.pointee, Base::Texel(texel));
        self.scope.define_pointer(inst.result()?, ty.id, pointer)
    }

    /// As [`Self::with_region`], for a texel of this many bytes.
    pub(super) fn with_texel_region<R>(
        &self,
        texel: TexelRef,
        bytes: u32,
        access: impl FnOnce(Region, Value) -> R,
    ) -> R {
        let b = self.b;
        let image = texel.image;
        let position = Position {
            coords: &texel.coordinates,
            level: None,
            sample: image.ty.multisampled.then_some(texel.sample),
        };
        b.for_each_distinct([image.descriptor.offset], |[offset]| {
            let descriptor = self.descriptor_address(DescriptorRef {
                offset,
                ..image.descriptor
            });
            let texture = Texture {
                image: descriptor,
                sampler: descriptor,
                key: None,
                dim: texture_dim(image.ty),
                arrayed: image.ty.arrayed,
            };
            let (region, offset) = texture.texel_address(b, position, bytes);
            access(region, offset)
        })
    }
}
