//! The image instructions that go through a sampler: sampling, gathering, and the query of the level of detail.

use spirv::{Dim, Op};

use super::image::TextureRef;
use super::image_operands::ImageOperands;
use super::translator::Translator;
use crate::jit::Value;
use crate::shader::spirv::error::{Result, fail};
use crate::shader::spirv::parse::operand::{image_compare, image_gather, image_read};
use crate::shader::spirv::parse::{ImageType, Instruction};
use crate::shader::spirv::translate::values::Words;
use crate::shader::texture::{Lod, Lookup};

/// Where to sample, and the depth to compare with.
struct Coordinates {
    coords: Words,
    reference: Option<Value>,
}

impl Translator<'_> {
    pub(super) fn sample(&mut self, inst: Instruction<'_>) -> Result<[Value; 4]> {
        let b = self.b;
        let texture = self.image_with_sampler(inst.id(image_read::IMAGE)?)?;
        let texture = self.specialise(texture);
        let Coordinates { coords, reference } = self.sample_coordinates(inst, texture.ty)?;
        let mask_index = match inst.op {
            Op::ImageGather => image_gather::OPERANDS,
            op if compares_depth(op) => image_compare::OPERANDS,
            _ => image_read::OPERANDS,
        };
        let operands = self.image_operands(inst, mask_index)?;
        let lookup = Lookup {
            coords: &coords,
            reference,
            offset: &operands.offset,
            min_lod: operands.min_lod,
        };
        if matches!(inst.op, Op::ImageGather | Op::ImageDrefGather) {
            return self.gather(inst, texture, lookup, &operands.gather_offsets);
        }

        let lod = level_of_detail(&operands);
        self.interface.needs_helpers |= matches!(lod, Lod::Implicit(_));
        if inst.op == Op::ImageQueryLod {
            return Ok(self.with_texture(texture, |texture| {
                let [level, lod] = texture.query_lod(b, &coords);
                [level, lod, lod, lod]
            }));
        }
        Ok(self.with_texture(texture, |texture| texture.sample(b, lookup, lod)))
    }

    fn sample_coordinates(&self, inst: Instruction<'_>, image: ImageType) -> Result<Coordinates> {
        let b = self.b;
        let mut coords = self.sampler_argument(inst.id(image_read::COORDINATE)?)?;
        let mut reference = None;
        if compares_depth(inst.op) {
            let depth = self.scope.floats(inst.id(image_compare::REFERENCE)?)?;
            reference = Some(depth.components[0].low);
        }
        if is_projective(inst.op) {
            let Some(&divisor) = coords.get(spatial_coordinates(image)) else {
                return fail("the coordinate is too short");
            };
            let scale = b.fdiv(1.0, divisor);
            for word in coords.iter_mut().chain(&mut reference) {
                *word = b.fmul(*word, scale);
            }
        }
        Ok(Coordinates { coords, reference })
    }

    fn gather(
        &mut self,
        inst: Instruction<'_>,
        texture: TextureRef,
        lookup: Lookup<'_>,
        offsets: &[Value],
    ) -> Result<[Value; 4]> {
        let b = self.b;
        let component = match inst.op {
            Op::ImageGather => self.module.literal(inst.id(image_gather::COMPONENT)?)?,
            _ => 0,
        };
        let (pairs, _) = offsets.as_chunks();
        let own_offsets = <[[Value; 2]; 4]>::try_from(pairs);
        Ok(self.with_texture(texture, |texture| match own_offsets {
            Ok(offsets) => texture.gather_each(b, lookup, component, offsets),
            Err(_) => texture.gather(b, lookup, component),
        }))
    }
}

fn compares_depth(op: Op) -> bool {
    matches!(
        op,
        Op::ImageSampleDrefImplicitLod
            | Op::ImageSampleDrefExplicitLod
            | Op::ImageSampleProjDrefImplicitLod
            | Op::ImageSampleProjDrefExplicitLod
            | Op::ImageDrefGather
    )
}

fn is_projective(op: Op) -> bool {
    matches!(
        op,
        Op::ImageSampleProjImplicitLod
            | Op::ImageSampleProjExplicitLod
            | Op::ImageSampleProjDrefImplicitLod
            | Op::ImageSampleProjDrefExplicitLod
    )
}

/// How many coordinates come before the layer, or before a projection's divisor.
fn spatial_coordinates(image: ImageType) -> usize {
    match image.dim {
        Dim::Dim1D | Dim::DimBuffer => 1,
        Dim::Dim3D | Dim::DimCube => 3,
        _ => 2,
    }
}

fn level_of_detail(operands: &ImageOperands) -> Lod<'_> {
    if let Some(lod) = operands.lod {
        Lod::Explicit(lod)
    } else if operands.gradient_x.is_empty() {
        Lod::Implicit(operands.bias)
    } else {
        Lod::Gradients(&operands.gradient_x, &operands.gradient_y)
    }
}
