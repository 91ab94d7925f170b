//! Reads an operand as the kind of value that its instruction needs, and refuses it if it is not one.

use super::scope::Scope;
use super::words::{Words, join, split};
use crate::jit::Value;
use crate::shader::math::{Num, Nums, convert};
use crate::shader::spirv::error::{Result, require};
use crate::shader::spirv::parse::{Id, Scalar};

/// A numeric scalar, vector or matrix.
pub struct Numbers {
    pub scalar: Scalar,
    /// There is at least one.
    pub components: Nums,
}

impl Scope<'_> {
    /// The components of a Boolean scalar or vector. There is at least one.
    pub fn bools(&self, id: Id) -> Result<Words> {
        let data = self.data(id)?;
        require(data.ty.scalar()?.is_bool(), "an operand is not Boolean")?;
        Ok(data.words)
    }

    pub fn condition(&self, id: Id) -> Result<Value> {
        Ok(self.bools(id)?[0])
    }

    /// The components as they are stored.
    pub fn numbers(&self, id: Id) -> Result<Numbers> {
        let data = self.data(id)?;
        let scalar = data.ty.scalar()?;
        require(!scalar.is_bool(), "an operand is not numeric")?;
        let components = split(scalar, &data.words);
        Ok(Numbers { scalar, components })
    }

    /// The components of an integer scalar or vector as 32-bit words, extended by their sign.
    pub fn indices(&self, id: Id) -> Result<Words> {
        let Numbers { scalar, components } = self.numbers(id)?;
        let ints = self.math.ints(scalar.bits);
        Ok(components.iter().map(|&x| ints.signed(x)).collect())
    }

    pub fn index(&self, id: Id) -> Result<Value> {
        Ok(self.indices(id)?[0])
    }

    /// The components, ready for arithmetic: denormals are flushed if that is asked for, and halves are widened.
    pub fn floats(&self, id: Id) -> Result<Numbers> {
        let mut numbers = self.numbers(id)?;
        let bits = numbers.scalar.bits;
        for x in &mut numbers.components {
            *x = convert::widen(self.b, self.flush(*x, bits), bits);
        }
        Ok(numbers)
    }

    /// The inverse of [`Self::floats`]. It finishes each component before it asks for the next.
    pub fn join_floats(&self, scalar: Scalar, components: impl IntoIterator<Item = Num>) -> Words {
        let finish = |mut x: Num| {
            if scalar.bits == 16 {
                x = convert::to_half(self.b, x.low, self.module.rounding(16)).into();
            }
            self.flush(x, scalar.bits)
        };
        join(scalar, components.into_iter().map(finish))
    }

    /// Flushes a denormal, if the entry point asks for that.
    pub fn flush(&self, x: Num, bits: u32) -> Num {
        if self.module.flushes_denormals(bits) {
            convert::flush_denormal(&self.math, x, bits)
        } else {
            x
        }
    }

    /// Several operands with the same number of components, each read by `read`, and the first one's scalar type.
    pub fn same_sized<const N: usize>(
        &self,
        ids: [Id; N],
        read: fn(&Self, Id) -> Result<Numbers>,
    ) -> Result<(Scalar, [Nums; N])> {
        const { assert!(N > 0) };
        let mut operands = std::array::from_fn(|_| Nums::new());
        let Numbers { scalar, components } = read(self, ids[0])?;
        let size = components.len();
        operands[0] = components;
        for (operand, id) in operands.iter_mut().zip(ids).skip(1) {
            *operand = read(self, id)?.components;
            require(operand.len() == size, "the operands differ in size")?;
        }
        Ok((scalar, operands))
    }
}
