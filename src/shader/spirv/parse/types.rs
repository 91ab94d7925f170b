//! SPIR-V's types, and how a value of each lies in words.
//!
//! A value is a flat list of words. A 64-bit number takes two, low first, and any other scalar takes one.

use spirv::{Dim, ImageFormat, StorageClass};

use super::instruction::Id;
use crate::shader::spirv::error::{Result, fail};

pub const WORD_BYTES: u32 = 4;

/// The words of a pointer to a storage buffer or to workgroup memory.
const LOGICAL_POINTER_WORDS: u32 = 4;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ScalarKind {
    Bool,
    Signed,
    Unsigned,
    Float,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Scalar {
    pub kind: ScalarKind,
    /// 8, 16, 32 or 64. A Boolean counts as 32.
    pub bits: u32,
}

impl Scalar {
    pub fn words(self) -> u32 {
        self.bits.div_ceil(u32::BITS)
    }

    pub fn bytes(self) -> u32 {
        self.bits / u8::BITS
    }

    pub fn is_bool(self) -> bool {
        self.kind == ScalarKind::Bool
    }

    pub fn is_float(self) -> bool {
        self.kind == ScalarKind::Float
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SequenceKind {
    Vector,
    /// Its elements are its columns.
    Matrix,
    Array,
    /// Its count is zero.
    RuntimeArray,
}

/// A composite whose parts all have one type.
#[derive(Clone, Copy, Debug)]
pub struct Sequence {
    pub kind: SequenceKind,
    pub element: Id,
    pub count: u32,
}

/// How the matrices in a member of an explicitly laid out structure lie.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct MatrixLayout {
    pub stride: u32,
    pub row_major: bool,
}

#[derive(Clone, Copy, Debug)]
pub struct Member {
    pub ty: Id,
    /// The words and the leaves of the members before it.
    pub first_word: u32,
    pub first_leaf: u32,
    /// In bytes, in an explicit layout.
    pub offset: u32,
    pub matrix: MatrixLayout,
}

#[derive(Clone, Copy, Debug)]
pub struct PointerType {
    pub class: StorageClass,
    /// [`Id::NONE`] for as long as only an `OpTypeForwardPointer` has declared the pointer.
    pub pointee: Id,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct ImageType {
    pub dim: Dim,
    pub arrayed: bool,
    pub multisampled: bool,
    pub format: ImageFormat,
}

#[derive(Clone, Debug)]
pub enum TypeKind {
    /// Void, or a function's type.
    Void,
    Scalar,
    Sequence(Sequence),
    Struct(Box<[Member]>),
    Pointer(PointerType),
    /// An image, with or without a sampler.
    Image(ImageType),
    Sampler,
}

/// A type. Its counts saturate, since a module may declare types that are too large for any value.
#[derive(Clone, Debug)]
pub struct Type {
    pub id: Id,
    pub kind: TypeKind,
    /// The components' type, for a scalar, vector or matrix. A physical pointer counts as an integer.
    pub scalar: Option<Scalar>,
    /// The `ArrayStride` of an array or pointer.
    pub array_stride: u32,
    pub words: u32,
    /// How many parts remain when structures are split into their members, and those in turn. An array stays whole.
    pub leaves: u32,
    /// Words and members, which bounds the work of a walk over the type.
    pub walk_cost: u32,
    /// Whether some part is a Boolean.
    pub has_bool: bool,
    /// Whether some part has 64 bits.
    pub has_64_bits: bool,
    /// How deeply composites nest in it.
    pub(super) depth: u32,
}

impl Type {
    /// A type with no parts and no words.
    pub(super) fn opaque(id: Id, kind: TypeKind) -> Self {
        Self {
            id,
            kind,
            scalar: None,
            array_stride: 0,
            words: 0,
            leaves: 1,
            walk_cost: 1,
            has_bool: false,
            has_64_bits: false,
            depth: 0,
        }
    }

    pub(super) fn new_scalar(id: Id, kind: ScalarKind, bits: u32) -> Self {
        let scalar = Scalar { kind, bits };
        Self {
            scalar: Some(scalar),
            words: scalar.words(),
            walk_cost: scalar.words(),
            has_bool: scalar.is_bool(),
            has_64_bits: bits == 64,
            ..Self::opaque(id, TypeKind::Scalar)
        }
    }

    pub(super) fn new_pointer(id: Id, class: StorageClass, pointee: Id) -> Self {
        let kind = TypeKind::Pointer(PointerType { class, pointee });
        if class == StorageClass::PhysicalStorageBuffer {
            Self {
                kind,
                ..Self::new_scalar(id, ScalarKind::Unsigned, 64)
            }
        } else {
            Self {
                words: LOGICAL_POINTER_WORDS,
                walk_cost: LOGICAL_POINTER_WORDS,
                ..Self::opaque(id, kind)
            }
        }
    }

    /// The number of scalars in a scalar, vector or matrix.
    pub fn components(&self) -> usize {
        match self.scalar {
            Some(scalar) => (self.words / scalar.words()) as usize,
            None => 0,
        }
    }

    pub fn scalar(&self) -> Result<Scalar> {
        let id = self.id;
        match self.scalar {
            Some(scalar) => Ok(scalar),
            None => fail(format_args!("{id} is not a scalar, vector or matrix type")),
        }
    }

    pub fn pointer(&self) -> Result<PointerType> {
        match self.kind {
            TypeKind::Pointer(pointer) => Ok(pointer),
            _ => fail(format_args!("{} is not a pointer type", self.id)),
        }
    }

    pub fn sequence(&self) -> Option<Sequence> {
        match self.kind {
            TypeKind::Sequence(sequence) => Some(sequence),
            _ => None,
        }
    }

    /// Anything but a structure has none.
    pub fn members(&self) -> &[Member] {
        match &self.kind {
            TypeKind::Struct(members) => members,
            _ => &[],
        }
    }

    /// The type of an array's elements.
    pub fn array_element(&self) -> Option<Id> {
        let sequence = self.sequence()?;
        match sequence.kind {
            SequenceKind::Array | SequenceKind::RuntimeArray => Some(sequence.element),
            SequenceKind::Vector | SequenceKind::Matrix => None,
        }
    }
}
