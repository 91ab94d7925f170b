//! Image instructions: decodes their operands, and hands them to the sampler.

use ash::vk::Format;
use spirv::{BuiltIn, Dim, ImageOperands, Op};

use super::atomics::Update;
use super::error::{Result, error, fail, require};
use super::instruction::{Id, Instruction, unsupported};
use super::pointer::{DescriptorRef, Handle, Place, Pointer};
use super::scope::{Words, join};
use super::translator::{Translator, unknown};
use super::types::{Class, ImageType, Type};
use crate::jit::Value;
use crate::jit::ir::Sharing;
use crate::shader::bindings::DescriptorAddress;
use crate::shader::interface::TextureKey;
use crate::shader::math::Num;
use crate::shader::texture::{self, Lod, Lookup, Position, Texture};

/// What one access adds to the shader's cost.
const ACCESS_COST: u32 = 60;
/// Descriptors beyond this many are not specialised on.
const MAX_KEYS: usize = 128;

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

/// The optional operands of an image instruction. Those that it lacks are empty.
#[derive(Default)]
struct Options {
    bias: Words,
    lod: Words,
    gradients: [Words; 2],
    offset: Words,
    offsets: Words,
    sample: Words,
    min_lod: Words,
}

/// One image, with the sampler that goes with it.
#[derive(Clone, Copy)]
struct Target {
    descriptors: [DescriptorRef; 2],
    ty: ImageType,
    key: Option<TextureKey>,
}

impl ImageType {
    fn declared_format(self) -> Format {
        FORMATS
            .get(self.format as usize)
            .copied()
            .unwrap_or(Format::UNDEFINED)
    }

    /// The coordinates before the layer, and the sampler's name for that shape.
    fn shape(self) -> (usize, texture::Dim) {
        match self.dim {
            Dim::Dim1D | Dim::DimBuffer => (1, texture::Dim::D1),
            Dim::Dim3D => (3, texture::Dim::D3),
            Dim::DimCube => (3, texture::Dim::Cube),
            _ => (2, texture::Dim::D2),
        }
    }
}

impl Translator<'_> {
    pub fn derive_handle(&mut self, inst: Instruction<'_>) -> Result<()> {
        let [ty, id, source] = inst.words(0)?;
        if inst.op == Op::ImageTexelPointer {
            let image = self.load_handle(self.scope.pointer(source)?.0)?.image;
            let (descriptor, image) =
                image.ok_or_else(|| error("the pointer does not lead to an image"))?;
            let (given, sample) = (
                self.scope.indices(inst.word(3)?)?,
                self.scope.index(inst.word(4)?)?,
            );
            let coordinates =
                [0, 1, 2].map(|n| given.get(n).copied().unwrap_or_else(|| self.b.constant(0)));
            let place = Place::Texel {
                descriptor,
                image,
                coordinates,
                sample,
            };
            return self.scope.define_pointer(
                id,
                ty,
                Pointer::new(self.b, self.module.ty(ty)?.pointer()?.1, place),
            );
        }
        let handle = self.scope.handle(source)?;
        let sampler = if inst.op == Op::SampledImage {
            self.scope.handle(inst.word(3)?)?
        } else {
            handle
        }
        .sampler;
        self.scope.define_handle(id, Handle { sampler, ..handle })
    }

    fn target(&self, id: Id, uses_sampler: bool) -> Result<Target> {
        let handle = self.scope.handle(id)?;
        let (image, ty) = handle
            .image
            .ok_or_else(|| error(format_args!("%{id} is not an image")))?;
        Ok(Target {
            descriptors: [image, if uses_sampler { handle.sampler } else { image }],
            ty,
            key: None,
        })
    }

    /// Adds the keys of the target's descriptors, if constants name those.
    fn specialised(&mut self, target: Target) -> Target {
        let [image, sampler] = target.descriptors.map(|descriptor| self.key(descriptor));
        let key = image.zip(sampler).map(|(image, sampler)| TextureKey {
            view: image.view,
            sampler: sampler.sampler,
        });
        Target { key, ..target }
    }

    fn key(&mut self, descriptor: DescriptorRef) -> Option<TextureKey> {
        let address = DescriptorAddress {
            set: self.b.as_word(descriptor.set)?,
            offset: self.b.as_word(descriptor.offset)?,
        };
        let Some(known) = self.known else {
            let textures = &mut self.seen.interface.textures;
            textures.extend(
                (textures.len() < MAX_KEYS && !textures.contains(&address)).then_some(address),
            );
            return None;
        };
        self.resources
            .textures?
            .get(
                known
                    .interface
                    .textures
                    .iter()
                    .position(|&listed| listed == address)?,
            )
            .copied()
    }

    /// Runs `access` for each group of lanes that agree on the descriptors.
    fn with_texture<const N: usize>(
        &mut self,
        target: Target,
        access: impl FnOnce(Texture) -> [Value; N],
    ) -> [Value; N] {
        if self.known.is_none() {
            // No operand can make the sampler fail, so the first translation need not pay for it.
            self.add_cost(ACCESS_COST);
            return std::array::from_fn(|_| unknown(self.b));
        }
        self.b.for_each_distinct(
            target.descriptors.map(|descriptor| descriptor.offset),
            |offsets| {
                let [image, sampler] = [0, 1].map(|n| {
                    self.descriptor_address(DescriptorRef {
                        offset: offsets[n],
                        ..target.descriptors[n]
                    })
                });
                let arrayed = target.ty.arrayed || target.ty.dim == Dim::DimSubpassData;
                access(Texture {
                    image,
                    sampler,
                    key: target.key,
                    dim: target.ty.shape().1,
                    arrayed,
                })
            },
        )
    }

    /// The components of an operand, as 32-bit floats or integers.
    fn components(&self, id: Id) -> Result<Words> {
        let data = self.scope.data(id)?;
        match data.ty.scalar {
            Some(scalar) if scalar.class == Class::Float => {
                Ok(self.scope.floats(id)?.1.iter().map(|x| x.low).collect())
            }
            Some(_) => self.scope.indices(id),
            None => require(!data.ty.has_bool, "an operand is not numeric").and(Ok(data.words)),
        }
    }

    fn options(&self, inst: Instruction<'_>, first: usize) -> Result<Options> {
        let mut options = Options::default();
        let Some((&mask, ids)) = inst.rest(first).split_first() else {
            return Ok(options);
        };
        let (mask, mut ids) = (ImageOperands::from_bits_retain(mask), ids.iter());
        let [dx, dy] = &mut options.gradients;
        let in_order = [
            (ImageOperands::BIAS, &mut options.bias),
            (ImageOperands::LOD, &mut options.lod),
            (ImageOperands::GRAD, dx),
            (ImageOperands::GRAD, dy),
            (
                ImageOperands::CONST_OFFSET | ImageOperands::OFFSET,
                &mut options.offset,
            ),
            (ImageOperands::CONST_OFFSETS, &mut options.offsets),
            (ImageOperands::SAMPLE, &mut options.sample),
            (ImageOperands::MIN_LOD, &mut options.min_lod),
        ];
        for (_, operand) in in_order
            .into_iter()
            .filter(|(flag, _)| mask.intersects(*flag))
        {
            *operand = self.components(
                *ids.next()
                    .ok_or_else(|| error("an image operand is missing"))?,
            )?;
        }
        if let Some(&last) = ids.last().filter(|_| mask.contains(ImageOperands::OFFSETS)) {
            options.offsets = self.components(last)?;
        }
        Ok(options)
    }

    pub fn read_image(&mut self, inst: Instruction<'_>, ty: &Type) -> Result<Words> {
        let (b, scalar) = (self.b, ty.scalar()?);
        let target = self.target(inst.word(2)?, false)?;
        let words = match inst.op {
            Op::ImageQueryFormat | Op::ImageQueryOrder => return unsupported(),
            Op::ImageQuerySize | Op::ImageQuerySizeLod => {
                let level = inst
                    .word(3)
                    .ok()
                    .map(|id| self.scope.index(id))
                    .transpose()?;
                self.with_texture(target, |texture| texture.size(b, level))
            }
            Op::ImageQueryLevels => self.with_texture(target, |texture| [texture.levels(b); 4]),
            Op::ImageQuerySamples => self.with_texture(target, |texture| [texture.samples(b); 4]),
            Op::ImageFetch | Op::ImageRead => self.fetch(inst, target)?,
            _ => self.sample(inst)?,
        };
        let nums = words.into_iter().map(Num::from).take(ty.components());
        Ok(match scalar.class {
            Class::Float => self.scope.join_floats(scalar, nums),
            class => join(
                scalar,
                nums.map(|x| {
                    self.scope
                        .math
                        .ints(32)
                        .resize(x, class == Class::Signed, scalar.bits)
                }),
            ),
        })
    }

    /// The view's format wins over the declared one where it is known, as on GPUs: FFmpeg declares `rgba8` for all.
    fn with_format(&mut self, target: Target) -> (Target, Format) {
        (self.specialised(target), target.ty.declared_format())
    }

    fn fetch(&mut self, inst: Instruction<'_>, target: Target) -> Result<[Value; 4]> {
        let (b, options, mut coords) = (
            self.b,
            self.options(inst, 4)?,
            self.scope.indices(inst.word(3)?)?,
        );
        coords
            .iter_mut()
            .zip(&options.offset)
            .for_each(|(coord, &offset)| *coord = b.add(*coord, offset));
        if target.ty.dim == Dim::DimSubpassData {
            require(
                self.is_fragment() && coords.len() >= 2,
                "only fragment shaders have input attachments",
            )?;
            self.seen.interface.has_input_attachments = true;
            let [x, y] = [0, 1].map(|n| {
                b.add(
                    b.float_to_int(self.builtin(BuiltIn::FragCoord, n)),
                    coords[n as usize],
                )
            });
            let layer = b.umax(
                self.read_builtin(BuiltIn::Layer, 0),
                self.builtin(BuiltIn::ViewIndex, 0),
            );
            coords = Words::from_slice(&[x, y, layer]);
        }
        let at = Position {
            coords: &coords,
            level: options.lod.first().copied(),
            sample: options.sample.first().copied(),
        };
        if inst.op == Op::ImageFetch {
            let target = self.specialised(target);
            return Ok(self.with_texture(target, |texture| texture.fetch(b, at)));
        }
        let (target, format) = self.with_format(target);
        let (inputs, sample) = (self.inputs, at.sample.unwrap_or_else(|| b.constant(0)));
        Ok(self.with_texture(target, |texture| match target.ty.dim {
            Dim::DimSubpassData => inputs.attachment(b, texture.address(b), sample, &|| {
                texture.read(b, at, format)
            }),
            _ => texture.read(b, at, format),
        }))
    }

    fn sample(&mut self, inst: Instruction<'_>) -> Result<[Value; 4]> {
        use Op::{ImageSampleProjDrefExplicitLod, ImageSampleProjDrefImplicitLod};
        let (b, target) = (self.b, self.specialised(self.target(inst.word(2)?, true)?));
        let is_projected_comparison = matches!(
            inst.op,
            ImageSampleProjDrefImplicitLod | ImageSampleProjDrefExplicitLod
        );
        let compares = is_projected_comparison
            || matches!(
                inst.op,
                Op::ImageSampleDrefImplicitLod
                    | Op::ImageSampleDrefExplicitLod
                    | Op::ImageDrefGather
            );
        let mut coords = self.components(inst.word(3)?)?;
        let mut reference = compares
            .then(|| self.scope.floats(inst.word(4)?))
            .transpose()?
            .map(|(_, nums)| nums[0].low);
        if is_projected_comparison
            || matches!(
                inst.op,
                Op::ImageSampleProjImplicitLod | Op::ImageSampleProjExplicitLod
            )
        {
            let divisor = *coords
                .get(target.ty.shape().0)
                .ok_or_else(|| error("the coordinate is too short"))?;
            let scale = b.fdiv(1.0, divisor);
            coords
                .iter_mut()
                .chain(&mut reference)
                .for_each(|word| *word = b.fmul(*word, scale));
        }
        let options = self.options(
            inst,
            4 + usize::from(compares || inst.op == Op::ImageGather),
        )?;
        let lookup = Lookup {
            coords: &coords,
            reference,
            offset: &options.offset,
            min_lod: options.min_lod.first().copied(),
        };
        if let Op::ImageGather | Op::ImageDrefGather = inst.op {
            let component = if compares {
                0
            } else {
                self.module.literal(inst.word(4)?)?
            };
            return Ok(self.with_texture(target, |texture| {
                match <[_; 4]>::try_from(options.offsets.as_chunks().0) {
                    Ok(offsets) => texture.gather_each(b, lookup, component, offsets),
                    Err(_) => texture.gather(b, lookup, component),
                }
            }));
        }
        let lod = match (options.lod.first(), &options.gradients) {
            (Some(&lod), _) => Lod::Explicit(lod),
            (_, [dx, dy]) if !dx.is_empty() => Lod::Gradients(dx, dy),
            _ => Lod::Implicit(options.bias.first().copied()),
        };
        self.seen.interface.needs_helpers |= matches!(lod, Lod::Implicit(_));
        Ok(self.with_texture(target, |texture| match inst.op {
            Op::ImageQueryLod => {
                let [level, lod] = texture.query_lod(b, &coords);
                [level, lod, lod, lod]
            }
            _ => texture.sample(b, lookup, lod),
        }))
    }

    pub fn write_image(&mut self, inst: Instruction<'_>) -> Result<()> {
        let [image, coords, texel] = inst.words(0)?;
        let (b, options, (target, format)) = (
            self.b,
            self.options(inst, 3)?,
            self.with_format(self.target(image, false)?),
        );
        let (coords, texel) = (self.scope.indices(coords)?, self.components(texel)?);
        require(
            (1..=4).contains(&texel.len()),
            "the texel has the wrong size",
        )?;
        let at = Position {
            coords: &coords,
            level: options.lod.first().copied(),
            sample: options.sample.first().copied(),
        };
        b.when(self.side_effect(), || {
            self.with_texture(target, |texture| {
                texture.write(b, at, format, &texel);
                []
            })
        });
        Ok(())
    }

    pub fn update_texel(&mut self, pointer: Pointer, update: Update) -> Result<Num> {
        let Place::Texel {
            descriptor,
            image,
            coordinates,
            sample,
        } = pointer.place
        else {
            return fail("the pointer does not lead to a texel");
        };
        let (b, at) = (
            self.b,
            Position {
                coords: &coordinates,
                level: None,
                sample: image.multisampled.then_some(sample),
            },
        );
        b.for_each_distinct([descriptor.offset], |[offset]| {
            let address = self.descriptor_address(DescriptorRef {
                offset,
                ..descriptor
            });
            let texture = Texture {
                image: address,
                sampler: address,
                key: None,
                dim: image.shape().1,
                arrayed: image.arrayed,
            };
            let (region, offset) = texture.texel_address(b, at, update.bytes);
            self.apply(update, Sharing::Device, region, offset)
        })
    }
}
