//! The instructions of `GLSL.std.450` that treat a vector or a matrix as a whole: packing, and geometry.

use spirv::{FPRoundingMode, GlslStd450Op as Glsl};

use super::operands::Numbers;
use super::scope::Scope;
use super::words::{Words, one_word};
use crate::shader::math::convert::{self, Normalised};
use crate::shader::math::{Num, Nums, linear};
use crate::shader::spirv::error::{Result, error, fail, require};
use crate::shader::spirv::parse::Instruction;
use crate::shader::spirv::parse::operand::ext_inst::{
    FIRST_ARGUMENT, SECOND_ARGUMENT, THIRD_ARGUMENT,
};

impl Scope<'_> {
    pub(super) fn pack_normalised(&self, inst: Instruction<'_>, op: Glsl) -> Result<Words> {
        let vector = self.floats(inst.id(FIRST_ARGUMENT)?)?.components;
        Ok(one_word(normalised_fields(op).pack(self.b, &vector)))
    }

    pub(super) fn unpack_normalised(&self, inst: Instruction<'_>, op: Glsl) -> Result<Words> {
        let packed = self.index(inst.id(FIRST_ARGUMENT)?)?;
        let fields = normalised_fields(op);
        let unpack = |component| fields.unpack(self.b, packed, component);
        Ok((0..u32::BITS / fields.bits).map(unpack).collect())
    }

    pub(super) fn pack_halves(&self, inst: Instruction<'_>) -> Result<Words> {
        let b = self.b;
        let [x, y] = exactly(&self.floats(inst.id(FIRST_ARGUMENT)?)?.components)?;
        let low = b.float_to_half(x.low);
        let high = b.float_to_half(y.low);
        Ok(one_word(b.or(low, b.shl(high, 16))))
    }

    pub(super) fn unpack_halves(&self, inst: Instruction<'_>) -> Result<Words> {
        let packed = self.index(inst.id(FIRST_ARGUMENT)?)?;
        let halves = [packed, self.b.shr(packed, 16)];
        let flushed = halves.map(|half| self.flush(half.into(), 16));
        let floats = flushed.map(|half| convert::widen(self.b, half, 16).low);
        Ok(Words::from_slice(&floats))
    }

    /// The geometric and matrix functions. Any other instruction is refused.
    pub(super) fn geometric(&self, inst: Instruction<'_>, op: Glsl) -> Result<Words> {
        let Numbers {
            scalar,
            components: x,
        } = self.floats(inst.id(FIRST_ARGUMENT)?)?;
        let r = self.float_math(inst, scalar)?;
        let vector = |operand| -> Result<Nums> { Ok(self.floats(inst.id(operand)?)?.components) };
        let single = |number: Num| Nums::from_elem(number, 1);
        let result = match op {
            Glsl::Length => single(linear::length(r, &x)),
            Glsl::Distance => {
                let pairs = x.iter().zip(vector(SECOND_ARGUMENT)?);
                let difference: Nums = pairs.map(|(&x, y)| r.sub(x, y)).collect();
                single(linear::length(r, &difference))
            }
            Glsl::Normalize => linear::normalize(r, &x),
            Glsl::Cross => linear::cross(r, exactly(&x)?, exactly(&vector(SECOND_ARGUMENT)?)?),
            Glsl::FaceForward => {
                let incident = vector(SECOND_ARGUMENT)?;
                let reference = vector(THIRD_ARGUMENT)?;
                linear::face_forward(r, &x, &incident, &reference)
            }
            Glsl::Reflect => linear::reflect(r, &x, &vector(SECOND_ARGUMENT)?),
            Glsl::Refract => {
                let eta = self.refraction_ratio(inst, scalar.bits)?;
                linear::refract(r, &x, &vector(SECOND_ARGUMENT)?, eta)
            }
            Glsl::Determinant => single(linear::determinant(r, &x, square_size(&x)?)),
            Glsl::MatrixInverse => linear::inverse(r, &x, square_size(&x)?),
            _ => return fail(format_args!("{op:?} is not supported")),
        };
        Ok(self.join_floats(scalar, result))
    }

    /// The last operand of `Refract` may have any width. This gives it in the one that the vectors are computed in.
    fn refraction_ratio(&self, inst: Instruction<'_>, vector_bits: u32) -> Result<Num> {
        let eta = self.numbers(inst.id(THIRD_ARGUMENT)?)?;
        Ok(convert::float_to_float(
            &self.math,
            eta.components[0],
            eta.scalar.bits,
            vector_bits.max(32),
            FPRoundingMode::RTE,
        ))
    }
}

/// The fields of the word that a packing or unpacking instruction works on.
fn normalised_fields(op: Glsl) -> Normalised {
    let (bits, signed) = match op {
        Glsl::PackSnorm4x8 | Glsl::UnpackSnorm4x8 => (8, true),
        Glsl::PackUnorm4x8 | Glsl::UnpackUnorm4x8 => (8, false),
        Glsl::PackSnorm2x16 | Glsl::UnpackSnorm2x16 => (16, true),
        _ => (16, false),
    };
    Normalised { bits, signed }
}

/// The number of rows and of columns.
fn square_size(matrix: &[Num]) -> Result<usize> {
    let size = matrix.len().isqrt();
    let is_square = size > 1 && size * size == matrix.len();
    require(is_square, "the matrix is not square")?;
    Ok(size)
}

fn exactly<const N: usize>(components: &[Num]) -> Result<[Num; N]> {
    components
        .try_into()
        .map_err(|_| error(format_args!("an operand does not have {N} components")))
}
