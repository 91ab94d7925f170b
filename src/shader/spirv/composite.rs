//! The instructions that move words between values without computing with them.

use std::ops::Range;

use spirv::Op;

use super::error::{Limit, Result, require};
use super::instruction::{Instruction, unsupported};
use super::scope::{Data, Scope, Words, join};
use super::types::{Class, Type};
use crate::shader::math::linear;

/// The component of `OpVectorShuffle` that has no source.
const UNDEFINED_COMPONENT: u32 = u32::MAX;

impl Scope<'_> {
    pub(super) fn rearrange(&self, inst: Instruction<'_>, ty: &Type) -> Result<Words> {
        let operand = |index: usize| self.data(inst.word(index)?);
        match inst.op {
            Op::Undef => self.zero(ty),
            Op::CopyLogical | Op::ExpectKHR => Ok(operand(2)?.words),
            Op::CompositeConstruct => {
                let mut words = Words::new();
                for &part in inst.rest(2) {
                    words.extend_from_slice(&self.data(part)?.words);
                    Limit::VALUE_SIZE.check(words.len())?;
                }
                Ok(words)
            }
            Op::CompositeExtract => {
                let whole = operand(2)?;
                Ok(whole.words[self.locate(whole.ty, inst.rest(3))?].into())
            }
            Op::CompositeInsert => {
                let (part, mut whole) = (operand(2)?, operand(3)?);
                let range = self.locate(whole.ty, inst.rest(4))?;
                require(
                    range.len() == part.words.len(),
                    "the object does not have the part's type",
                )?;
                whole.words[range].copy_from_slice(&part.words);
                Ok(whole.words)
            }
            Op::VectorShuffle => self.shuffle(operand(2)?, operand(3)?, inst.rest(4)),
            Op::VectorExtractDynamic => {
                let (vector, index) = (operand(2)?, self.index(inst.word(3)?)?);
                let size = vector.ty.scalar()?.words() as usize;
                let mut chosen = Words::from_slice(&vector.words[..size]);
                for (n, &word) in vector.words.iter().enumerate().skip(size) {
                    chosen[n % size] =
                        self.b
                            .select(self.b.eq(index, (n / size) as u32), word, chosen[n % size]);
                }
                Ok(chosen)
            }
            Op::VectorInsertDynamic => {
                let (vector, part, index) = (operand(2)?, operand(3)?, self.index(inst.word(4)?)?);
                self.conform(self.module.part(vector.ty, 0)?.0, &part.words)?;
                let size = vector.ty.scalar()?.words() as usize;
                let each = |(n, &old)| {
                    self.b.select(
                        self.b.eq(index, (n / size) as u32),
                        part.words[n % size],
                        old,
                    )
                };
                Ok(vector.words.iter().enumerate().map(each).collect())
            }
            Op::Select => {
                let (conditions, yes, no) = (self.bools(inst.word(2)?)?, operand(3)?, operand(4)?);
                self.conform(yes.ty, &no.words)?;
                let count = yes.words.len();
                let each = |n: usize| {
                    self.b.select(
                        conditions[n * conditions.len() / count],
                        yes.words[n],
                        no.words[n],
                    )
                };
                Ok((0..count).map(each).collect())
            }
            Op::Transpose => {
                let (scalar, matrix) = self.numbers(inst.word(2)?)?;
                let rows = self.module.part(operand(2)?.ty, 0)?.0.components();
                Ok(join(scalar, linear::transpose(&matrix, rows)))
            }
            Op::Bitcast => self.bitcast(operand(2)?, ty),
            Op::PtrEqual | Op::PtrNotEqual | Op::PtrDiff => self.relate_pointers(inst, ty),
            _ => unsupported(),
        }
    }

    /// The words of the part that a list of literal indices leads to.
    fn locate(&self, whole: &Type, indices: &[u32]) -> Result<Range<usize>> {
        let step = |(ty, start): (&Type, u32), &index: &u32| {
            self.module
                .part(ty, index)
                .map(|(part, offset)| (part, start + offset))
        };
        let (part, start) = indices
            .iter()
            .try_fold((self.module.ty(whole.id)?, 0), step)?;
        Ok(start as usize..(start + part.words) as usize)
    }

    fn shuffle(&self, first: Data<'_>, second: Data<'_>, components: &[u32]) -> Result<Words> {
        let size = first.ty.scalar()?.words() as usize;
        let mut both = first.words;
        both.extend_from_slice(&second.words);
        let mut words = Words::new();
        for &component in components {
            let start = if component == UNDEFINED_COMPONENT {
                0
            } else {
                component as usize * size
            };
            require(start + size <= both.len(), "a component is out of range")?;
            words.extend_from_slice(&both[start..start + size]);
        }
        Ok(words)
    }

    fn bitcast(&self, source: Data<'_>, ty: &Type) -> Result<Words> {
        let (b, scalars) = (self.b, [source.ty.scalar()?, ty.scalar()?]);
        require(
            scalars.iter().all(|scalar| scalar.class != Class::Bool),
            "a Boolean has no bits",
        )?;
        let [from, to] = scalars.map(|scalar| scalar.bits.min(32));
        if from <= to {
            let pack = |parts: &[_]| {
                parts
                    .iter()
                    .zip(0..)
                    .fold(b.constant(0), |word, (&part, n)| {
                        b.or(word, b.shl(part, n * from))
                    })
            };
            return Ok(source
                .words
                .chunks((to / from) as usize)
                .map(pack)
                .collect());
        }
        Ok(source
            .words
            .iter()
            .flat_map(|&word| (0..from / to).map(move |n| b.field(word, n * to, to)))
            .collect())
    }

    fn relate_pointers(&self, inst: Instruction<'_>, ty: &Type) -> Result<Words> {
        let (b, x, y) = (self.b, self.data(inst.word(2)?)?, self.data(inst.word(3)?)?);
        let (_, pointee) = x.ty.pointer()?;
        require(
            x.ty.pointer()?.0 == y.ty.pointer()?.0,
            "the pointers differ in storage class",
        )?;
        if inst.op == Op::PtrDiff {
            let stride = if x.ty.stride != 0 {
                x.ty.stride
            } else {
                self.module.ty(pointee)?.words.wrapping_mul(4)
            };
            let (ints, scalar) = (self.math.ints(32), ty.scalar()?);
            let count = ints.sdiv(
                b.sub(x.words[0], y.words[0]).into(),
                b.constant(stride).into(),
            );
            return Ok(join(scalar, [ints.resize(count, true, scalar.bits)]));
        }
        let equal = x
            .words
            .iter()
            .zip(&y.words)
            .fold(b.constant(true), |all, (&x, &y)| b.both(all, b.eq(x, y)));
        Ok([if inst.op == Op::PtrEqual {
            equal
        } else {
            b.not(equal)
        }]
        .into_iter()
        .collect())
    }
}
