//! SPIR-V's types, and how a value of each lies in words.
//!
//! A value is a flat list of words. A 64-bit number takes two, low first, and any other scalar takes one.

use spirv::{Decoration, Dim, ImageFormat, Op, StorageClass};

use super::error::{Limit, Result, error, fail, require};
use super::instruction::{Id, Instruction, unsupported};
use super::module::Module;

/// The words of a pointer to a storage buffer or to workgroup memory.
pub const LOGICAL_POINTER_WORDS: u32 = 4;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Class {
    Bool,
    Signed,
    Unsigned,
    Float,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Scalar {
    pub class: Class,
    pub bits: u32,
}

impl Scalar {
    pub fn words(self) -> u32 {
        self.bits.div_ceil(32)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sequence {
    Vector,
    Matrix,
    Array,
    /// Its count is zero.
    RuntimeArray,
}

/// How the matrices in a member of an explicitly laid out structure lie.
#[derive(Clone, Copy, Debug, Default)]
pub struct MatrixLayout {
    pub stride: u32,
    pub row_major: bool,
}

#[derive(Clone, Copy, Debug)]
pub struct Member {
    pub ty: Id,
    pub first_word: u32,
    pub first_cell: u32,
    /// In bytes, in an explicit layout.
    pub offset: u32,
    pub matrix: MatrixLayout,
}

#[derive(Clone, Copy, Debug)]
pub struct ImageType {
    pub dim: Dim,
    pub arrayed: bool,
    pub multisampled: bool,
    pub format: ImageFormat,
}

#[derive(Clone, Debug)]
pub enum Kind {
    /// Void, or a function's type.
    Nothing,
    Scalar,
    Sequence {
        of: Sequence,
        element: Id,
        count: u32,
    },
    Struct(Box<[Member]>),
    Pointer {
        class: StorageClass,
        pointee: Id,
    },
    /// An image, with or without a sampler.
    Image(ImageType),
    Sampler,
}

#[derive(Clone, Debug)]
pub struct Type {
    pub id: Id,
    pub kind: Kind,
    /// The components' type, for a scalar, vector or matrix. A physical pointer counts as an integer.
    pub scalar: Option<Scalar>,
    /// The `ArrayStride` of an array or pointer.
    pub stride: u32,
    /// This and the next two saturate.
    pub words: u32,
    /// How many cells a variable takes: one for each member that is not itself a structure.
    pub cells: u32,
    /// Words and members, which bounds the work of a walk over the type.
    pub size: u32,
    pub has_bool: bool,
    /// Whether some part has 64 bits.
    pub has_wide: bool,
    depth: u32,
}

impl Type {
    /// The number of scalars in a scalar, vector or matrix.
    pub fn components(&self) -> usize {
        self.scalar.map_or(0, |scalar| self.words / scalar.words()) as usize
    }

    pub fn scalar(&self) -> Result<Scalar> {
        self.scalar.ok_or_else(|| {
            error(format_args!(
                "%{} is not a scalar, vector or matrix type",
                self.id
            ))
        })
    }

    pub fn pointer(&self) -> Result<(StorageClass, Id)> {
        match self.kind {
            Kind::Pointer { class, pointee } => Ok((class, pointee)),
            _ => fail(format_args!("%{} is not a pointer type", self.id)),
        }
    }

    pub fn members(&self) -> &[Member] {
        if let Kind::Struct(members) = &self.kind {
            members
        } else {
            &[]
        }
    }

    /// The type of an array's elements.
    pub fn array_element(&self) -> Option<Id> {
        match self.kind {
            Kind::Sequence {
                of: Sequence::Array | Sequence::RuntimeArray,
                element,
                ..
            } => Some(element),
            _ => None,
        }
    }

    fn leaf(id: Id, kind: Kind, words: u32, scalar: Option<Scalar>) -> Self {
        let has_bool = scalar.is_some_and(|scalar| scalar.class == Class::Bool);
        let has_wide = scalar.is_some_and(|scalar| scalar.bits == 64);
        Self {
            id,
            kind,
            scalar,
            stride: 0,
            words,
            cells: 1,
            size: words.max(1),
            has_bool,
            has_wide,
            depth: 0,
        }
    }

    fn number(id: Id, class: Class, bits: u32) -> Self {
        let scalar = Scalar { class, bits };
        Self::leaf(id, Kind::Scalar, scalar.words(), Some(scalar))
    }

    fn pointer_to(id: Id, class: StorageClass, pointee: Id) -> Self {
        let kind = Kind::Pointer { class, pointee };
        match class {
            StorageClass::PhysicalStorageBuffer => Self {
                kind,
                ..Self::number(id, Class::Unsigned, 64)
            },
            _ => Self::leaf(id, kind, LOGICAL_POINTER_WORDS, None),
        }
    }
}

impl Module {
    pub(super) fn read_type(&self, inst: Instruction<'_>) -> Result<Type> {
        let id = inst.word(0)?;
        let ty = match inst.op {
            Op::TypeVoid | Op::TypeFunction => Type::leaf(id, Kind::Nothing, 0, None),
            Op::TypeBool => Type::number(id, Class::Bool, 32),
            Op::TypeInt | Op::TypeFloat => match (inst.op, inst.rest(1)) {
                (Op::TypeInt, &[bits @ (8 | 16 | 32 | 64), 0]) => {
                    Type::number(id, Class::Unsigned, bits)
                }
                (Op::TypeInt, &[bits @ (8 | 16 | 32 | 64), 1]) => {
                    Type::number(id, Class::Signed, bits)
                }
                (Op::TypeFloat, &[bits @ (16 | 32 | 64)]) => Type::number(id, Class::Float, bits),
                _ => return fail("this width or encoding is not supported"),
            },
            Op::TypeVector => self.sequence(inst, Sequence::Vector, inst.word(2)?)?,
            Op::TypeMatrix => self.sequence(inst, Sequence::Matrix, inst.word(2)?)?,
            Op::TypeArray => self.sequence(inst, Sequence::Array, self.literal(inst.word(2)?)?)?,
            Op::TypeRuntimeArray => self.sequence(inst, Sequence::RuntimeArray, 0)?,
            Op::TypeStruct => self.structure(id, inst.rest(1))?,
            Op::TypeForwardPointer => {
                Type::pointer_to(id, inst.enumerant(1, StorageClass::from_u32)?, 0)
            }
            Op::TypePointer => Type::pointer_to(
                id,
                inst.enumerant(1, StorageClass::from_u32)?,
                inst.word(2)?,
            ),
            Op::TypeImage => {
                let [arrayed, multisampled] = inst.words(4)?.map(|flag| flag != 0);
                self.ty(inst.word(1)?)?.scalar()?;
                let (dim, format) = (
                    inst.enumerant(2, Dim::from_u32)?,
                    inst.enumerant(7, ImageFormat::from_u32)?,
                );
                Type::leaf(
                    id,
                    Kind::Image(ImageType {
                        dim,
                        arrayed,
                        multisampled,
                        format,
                    }),
                    0,
                    None,
                )
            }
            Op::TypeSampledImage => match self.ty(inst.word(1)?)?.kind {
                Kind::Image(image) => Type::leaf(id, Kind::Image(image), 0, None),
                _ => return fail("the operand is not an image type"),
            },
            Op::TypeSampler => Type::leaf(id, Kind::Sampler, 0, None),
            _ => return unsupported(),
        };
        Limit::TYPE_DEPTH.check(ty.depth)?;
        Ok(Type {
            stride: self
                .decorations
                .of(id)
                .get(Decoration::ArrayStride)
                .unwrap_or(0),
            ..ty
        })
    }

    fn sequence(&self, inst: Instruction<'_>, of: Sequence, count: u32) -> Result<Type> {
        let element = self.ty(inst.word(1)?)?;
        let (fits, scalar) = match (of, &element.kind) {
            (Sequence::Array, _) => (count > 0, None),
            (Sequence::RuntimeArray, _) => (true, None),
            (Sequence::Vector, Kind::Scalar)
            | (
                Sequence::Matrix,
                Kind::Sequence {
                    of: Sequence::Vector,
                    ..
                },
            ) => ((2..=4).contains(&count), element.scalar),
            _ => (false, None),
        };
        require(fits, "the element type or count is wrong")?;
        Ok(Type {
            id: inst.word(0)?,
            kind: Kind::Sequence {
                of,
                element: element.id,
                count,
            },
            scalar,
            words: element.words.saturating_mul(count),
            cells: 1,
            size: element.size.saturating_mul(count).saturating_add(1),
            depth: element.depth + 1,
            ..*element
        })
    }

    fn structure(&self, id: Id, member_types: &[Id]) -> Result<Type> {
        let mut whole = Type {
            cells: 0,
            ..Type::leaf(id, Kind::Nothing, 0, None)
        };
        let mut members = Vec::with_capacity(member_types.len());
        for (&ty, index) in member_types.iter().zip(0..) {
            let (part, decorated) = (self.ty(ty)?, self.decorations.of_member(id, index));
            let stride = decorated.get(Decoration::MatrixStride).unwrap_or(0);
            members.push(Member {
                ty,
                first_word: whole.words,
                first_cell: whole.cells,
                offset: decorated.get(Decoration::Offset).unwrap_or(0),
                matrix: MatrixLayout {
                    stride,
                    row_major: decorated.has(Decoration::RowMajor),
                },
            });
            whole.words = whole.words.saturating_add(part.words);
            whole.cells = whole.cells.saturating_add(part.cells);
            whole.size = whole.size.saturating_add(part.size);
            whole.has_bool |= part.has_bool;
            whole.has_wide |= part.has_wide;
            whole.depth = whole.depth.max(part.depth + 1);
        }
        Ok(Type {
            kind: Kind::Struct(members.into()),
            ..whole
        })
    }

    /// The type of one element or member, and its first word in the whole.
    pub fn part(&self, whole: &Type, index: u32) -> Result<(&Type, u32)> {
        match (&whole.kind, whole.members().get(index as usize)) {
            (&Kind::Sequence { element, count, .. }, _) if index < count => {
                let element = self.ty(element)?;
                Ok((element, element.words.saturating_mul(index)))
            }
            (_, Some(member)) => Ok((self.ty(member.ty)?, member.first_word)),
            _ => fail(format_args!("%{} has no part {index}", whole.id)),
        }
    }

    /// Calls `each` with the index of every word of the type that is a Boolean, counting from `first`.
    pub fn for_each_bool(&self, ty: &Type, first: u32, each: &mut dyn FnMut(usize)) {
        match ty.scalar {
            _ if !ty.has_bool => {}
            Some(_) => (first..first + ty.words).for_each(|word| each(word as usize)),
            None => {
                for (part, offset) in (0..).map_while(|index| self.part(ty, index).ok()) {
                    self.for_each_bool(part, first + offset, each);
                }
            }
        }
    }
}
