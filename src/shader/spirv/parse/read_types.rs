//! Reads the declarations of types.
//!
//! A composite may hold only types that are declared already, so no type contains itself.

use spirv::{Decoration, Dim, ImageFormat, Op, StorageClass};

use super::instruction::{Id, Instruction};
use super::module::Definition;
use super::operand::{
    type_declaration, type_image, type_pointer, type_sampled_image, type_sequence,
};
use super::reader::Reader;
use super::types::{
    ImageType, MatrixLayout, Member, ScalarKind, Sequence, SequenceKind, Type, TypeKind,
};
use crate::shader::spirv::error::{Result, fail, require, unsupported};
use crate::shader::spirv::limits::Limit;

impl Reader<'_> {
    pub fn read_type(&mut self, inst: Instruction<'_>) -> Result<()> {
        let id = inst.id(type_declaration::RESULT)?;
        let mut ty = self.decode_type(id, inst)?;
        Limit::TYPE_DEPTH.check(ty.depth)?;
        let decorated = self.module.decorations.of(id);
        ty.array_stride = decorated.get(Decoration::ArrayStride).unwrap_or(0);

        let module = &mut self.module;
        if let Definition::Type(index) = module.definition(id)
            && completes_forward_pointer(&ty, &module.types[index])
        {
            module.types[index] = ty;
        } else {
            module.define(id, Definition::Type(module.types.next_key()))?;
            module.types.push(ty);
        }
        Ok(())
    }

    fn decode_type(&self, id: Id, inst: Instruction<'_>) -> Result<Type> {
        match inst.op {
            Op::TypeVoid | Op::TypeFunction => Ok(Type::opaque(id, TypeKind::Void)),
            Op::TypeBool => Ok(Type::new_scalar(id, ScalarKind::Bool, 32)),
            Op::TypeInt | Op::TypeFloat => number_type(id, inst),
            Op::TypeVector => self.sequence_type(id, inst, SequenceKind::Vector),
            Op::TypeMatrix => self.sequence_type(id, inst, SequenceKind::Matrix),
            Op::TypeArray => self.sequence_type(id, inst, SequenceKind::Array),
            Op::TypeRuntimeArray => self.sequence_type(id, inst, SequenceKind::RuntimeArray),
            Op::TypeStruct => self.struct_type(id, inst),
            Op::TypePointer | Op::TypeForwardPointer => pointer_type(id, inst),
            Op::TypeImage => self.image_type(id, inst),
            Op::TypeSampledImage => {
                let image = self.module.ty(inst.id(type_sampled_image::IMAGE_TYPE)?)?;
                match image.kind {
                    TypeKind::Image(image) => Ok(Type::opaque(id, TypeKind::Image(image))),
                    _ => fail("the operand is not an image type"),
                }
            }
            Op::TypeSampler => Ok(Type::opaque(id, TypeKind::Sampler)),
            _ => unsupported(),
        }
    }

    fn sequence_type(&self, id: Id, inst: Instruction<'_>, kind: SequenceKind) -> Result<Type> {
        let count = match kind {
            SequenceKind::Vector | SequenceKind::Matrix => inst.word(type_sequence::COUNT)?,
            SequenceKind::Array => self.module.literal(inst.id(type_sequence::COUNT)?)?,
            SequenceKind::RuntimeArray => 0,
        };
        let element = self.module.ty(inst.id(type_sequence::ELEMENT)?)?;
        let is_valid = is_valid_sequence(kind, element, count);
        require(is_valid, "the element type or count is wrong")?;
        let scalar = match kind {
            SequenceKind::Vector | SequenceKind::Matrix => element.scalar,
            SequenceKind::Array | SequenceKind::RuntimeArray => None,
        };
        let sequence = Sequence {
            kind,
            element: element.id,
            count,
        };
        Ok(Type {
            scalar,
            words: element.words.saturating_mul(count),
            walk_cost: element.walk_cost.saturating_mul(count).saturating_add(1),
            has_bool: element.has_bool,
            has_64_bits: element.has_64_bits,
            depth: element.depth + 1,
            ..Type::opaque(id, TypeKind::Sequence(sequence))
        })
    }

    fn struct_type(&self, id: Id, inst: Instruction<'_>) -> Result<Type> {
        let member_types = inst.ids_from(type_declaration::OPERANDS);
        let mut members = Vec::with_capacity(member_types.len());
        let mut whole = Type {
            leaves: 0,
            ..Type::opaque(id, TypeKind::Void)
        };
        for (ty, index) in member_types.zip(0..) {
            let part = self.module.ty(ty)?;
            let decorated = self.module.decorations.of_member(id, index);
            members.push(Member {
                ty,
                first_word: whole.words,
                first_leaf: whole.leaves,
                offset: decorated.get(Decoration::Offset).unwrap_or(0),
                matrix: MatrixLayout {
                    stride: decorated.get(Decoration::MatrixStride).unwrap_or(0),
                    row_major: decorated.has(Decoration::RowMajor),
                },
            });
            whole.words = whole.words.saturating_add(part.words);
            whole.leaves = whole.leaves.saturating_add(part.leaves);
            whole.walk_cost = whole.walk_cost.saturating_add(part.walk_cost);
            whole.has_bool |= part.has_bool;
            whole.has_64_bits |= part.has_64_bits;
            whole.depth = whole.depth.max(part.depth + 1);
        }
        whole.kind = TypeKind::Struct(members.into());
        Ok(whole)
    }

    fn image_type(&self, id: Id, inst: Instruction<'_>) -> Result<Type> {
        let arrayed = inst.word(type_image::ARRAYED)? != 0;
        let multisampled = inst.word(type_image::MULTISAMPLED)? != 0;
        // The sampled type is only checked. Each access goes by the type of its own result.
        let sampled_type = self.module.ty(inst.id(type_image::SAMPLED_TYPE)?)?;
        sampled_type.scalar()?;
        let image = ImageType {
            dim: inst.enumerant(type_image::DIM, Dim::from_u32)?,
            arrayed,
            multisampled,
            format: inst.enumerant(type_image::FORMAT, ImageFormat::from_u32)?,
        };
        Ok(Type::opaque(id, TypeKind::Image(image)))
    }
}

fn number_type(id: Id, inst: Instruction<'_>) -> Result<Type> {
    const UNSIGNED: u32 = 0;
    const SIGNED: u32 = 1;
    let (kind, bits) = match (inst.op, inst.words_from(type_declaration::OPERANDS)) {
        (Op::TypeInt, &[bits @ (8 | 16 | 32 | 64), UNSIGNED]) => (ScalarKind::Unsigned, bits),
        (Op::TypeInt, &[bits @ (8 | 16 | 32 | 64), SIGNED]) => (ScalarKind::Signed, bits),
        (Op::TypeFloat, &[bits @ (16 | 32 | 64)]) => (ScalarKind::Float, bits),
        _ => return fail("this width or encoding is not supported"),
    };
    Ok(Type::new_scalar(id, kind, bits))
}

fn pointer_type(id: Id, inst: Instruction<'_>) -> Result<Type> {
    let class = inst.enumerant(type_pointer::STORAGE_CLASS, StorageClass::from_u32)?;
    let pointee = match inst.op {
        Op::TypeForwardPointer => Id::NONE,
        _ => inst.id(type_pointer::POINTEE)?,
    };
    Ok(Type::new_pointer(id, class, pointee))
}

fn is_valid_sequence(kind: SequenceKind, element: &Type, count: u32) -> bool {
    let is_short = (2..=4).contains(&count);
    match kind {
        SequenceKind::Vector => is_short && matches!(element.kind, TypeKind::Scalar),
        SequenceKind::Matrix => {
            let column = element.sequence();
            is_short && column.is_some_and(|column| column.kind == SequenceKind::Vector)
        }
        SequenceKind::Array => count > 0,
        SequenceKind::RuntimeArray => true,
    }
}

/// Whether `earlier` declared the pointer `ty` ahead, without its pointee.
fn completes_forward_pointer(ty: &Type, earlier: &Type) -> bool {
    match (&ty.kind, &earlier.kind) {
        (TypeKind::Pointer(pointer), TypeKind::Pointer(forward)) => {
            forward.class == pointer.class && forward.pointee == Id::NONE
        }
        _ => false,
    }
}
