//! The instructions that make one pointer from another. None of them touches memory.

use spirv::Op;

use super::translator::Translator;
use crate::jit::Value;
use crate::shader::spirv::error::{Result, error, fail, require};
use crate::shader::spirv::parse::operand::{FIRST_ARGUMENT, access_chain, ptr_access_chain};
use crate::shader::spirv::parse::{Id, Instruction, MatrixLayout, Sequence, Type};
use crate::shader::spirv::translate::pointer::{AddressSpace, Base, IoRef, Layout, Pointer};
use crate::shader::spirv::translate::values::SIGNED;

impl Translator<'_> {
    pub(super) fn access_chain(&mut self, inst: Instruction<'_>) -> Result<()> {
        let base = inst.id(access_chain::BASE)?;
        let (mut pointer, base_type) = self.scope.pointer_and_type(base)?;
        let mut first_index = access_chain::INDICES;
        if inst.op == Op::PtrAccessChain {
            pointer = self.advance(pointer, base_type, inst.id(ptr_access_chain::ELEMENT)?)?;
            first_index = ptr_access_chain::INDICES;
        }
        for index in inst.ids_from(first_index) {
            pointer = self.part_pointer(pointer, self.scope.index(index)?)?;
        }
        self.scope
            .define_pointer(inst.result()?, inst.result_type()?, pointer)
    }

    /// A bitcast of a logical pointer. Zink keeps buffers as arrays of integers, and casts for its float atomics.
    pub(super) fn cast_pointer(&mut self, inst: Instruction<'_>) -> Result<()> {
        let source = inst.id(FIRST_ARGUMENT)?;
        let ty = self.module.result_type(inst)?;
        let pointee = ty.pointer()?.pointee;
        let mut pointer = self.scope.pointer(source)?;
        require(
            matches!(pointer.base, Base::Memory(_)),
            "a pointer of this storage class cannot be cast",
        )?;
        pointer.pointee = pointee;
        pointer.matrix = MatrixLayout::default();
        self.scope.define_pointer(inst.result()?, ty.id, pointer)
    }

    /// The layout of what a pointer into `space` leads to.
    pub(super) fn layout(&self, space: AddressSpace, pointer: Pointer) -> Layout {
        match space {
            AddressSpace::ConstantTable { .. } => Layout::Packed,
            AddressSpace::Workgroup if !self.storage.workgroup_is_explicit => Layout::Packed,
            _ => Layout::Explicit(pointer.matrix),
        }
    }

    /// Treats the pointee as an element of an array, and moves on by `count` elements.
    fn advance(&self, mut pointer: Pointer, pointer_type: &Type, count: Id) -> Result<Pointer> {
        let b = self.b;
        let index = self.scope.index(count)?;
        let Base::Memory(space) = pointer.base else {
            let stays = b.as_word(index) == Some(0);
            require(stays, "the pointer does not lie in an array")?;
            return Ok(pointer);
        };
        let stride = match self.layout(space, pointer) {
            Layout::Explicit(_) => pointer_type.array_stride,
            Layout::Packed => Layout::packed_size(self.module.ty(pointer.pointee)?),
        };
        if let Base::Memory(AddressSpace::Physical(base)) = &mut pointer.base {
            // The count may have 64 bits, so the address moves, and not the offset.
            let math = &self.scope.math;
            let count = self.scope.numbers(count)?;
            let count_ints = math.ints(count.scalar.bits);
            let count = count_ints.resize(count.components[0], SIGNED, 64);
            let wide = math.ints(64);
            let bytes = wide.mul(count, wide.constant(stride.into()));
            base.address = wide.add(base.address, bytes);
        } else {
            pointer.offset = b.add(pointer.offset, b.mul(index, stride));
        }
        Ok(pointer)
    }

    /// The pointer to one member or element.
    pub(super) fn part_pointer(&self, pointer: Pointer, index: Value) -> Result<Pointer> {
        let ty = self.module.ty(pointer.pointee)?;
        match ty.sequence() {
            Some(sequence) => self.element_pointer(pointer, ty, sequence, index),
            None => self.member_pointer(pointer, ty, index),
        }
    }

    fn element_pointer(
        &self,
        mut pointer: Pointer,
        ty: &Type,
        sequence: Sequence,
        index: Value,
    ) -> Result<Pointer> {
        let b = self.b;
        let element = self.module.ty(sequence.element)?;
        pointer.pointee = element.id;
        match pointer.base {
            Base::Memory(space) => {
                let layout = self.layout(space, pointer);
                let stride = layout.stride(ty, sequence.kind, element);
                if let Base::Memory(AddressSpace::Physical(base)) = &mut pointer.base {
                    base.note_index(b, index, stride, sequence.count);
                }
                pointer.offset = b.add(pointer.offset, b.mul(index, stride));
                Ok(pointer)
            }
            Base::Descriptors { .. } => {
                // Arrays of arrays of descriptors are flattened.
                pointer.offset = b.add(b.mul(pointer.offset, sequence.count), index);
                self.resolve_block(pointer)
            }
            Base::BufferArray(array, memory) => {
                let space = AddressSpace::Buffer(array.element(b, index), memory);
                Ok(Pointer::in_memory(b, element.id, space))
            }
            Base::IoVertices(variable) => {
                let vertex = Some(index);
                pointer.base = Base::Io(IoRef { variable, vertex });
                Ok(pointer)
            }
            Base::Leaves(leaf) => {
                pointer.base = Base::InLeaf(leaf);
                self.index_words(pointer, index, sequence.count, element.words)
            }
            Base::InLeaf(_) | Base::Io(_) | Base::Texel(_) => {
                self.index_words(pointer, index, sequence.count, element.words)
            }
        }
    }

    /// Moves a pointer whose offset counts words to one of `count` elements, which have `stride` words each.
    fn index_words(
        &self,
        mut pointer: Pointer,
        mut index: Value,
        count: u32,
        stride: u32,
    ) -> Result<Pointer> {
        let b = self.b;
        require(count > 0, "only a buffer may hold a runtime array")?;
        if let Some(constant) = b.as_word(index) {
            // This keeps the range within the variable.
            let clamped = constant.min(count - 1);
            index = b.constant(clamped);
            pointer.offset_range = pointer.offset_range.plus_constant(clamped * stride);
        } else {
            pointer.offset_range = pointer.offset_range.plus_index(count, stride);
        }
        pointer.offset = b.add(pointer.offset, b.mul(index, stride));
        Ok(pointer)
    }

    fn member_pointer(&self, mut pointer: Pointer, ty: &Type, index: Value) -> Result<Pointer> {
        let b = self.b;
        let member = b
            .as_word(index)
            .and_then(|index| ty.members().get(index as usize))
            .ok_or_else(|| error(format_args!("an index does not name a part of {}", ty.id)))?;
        pointer.pointee = member.ty;
        match pointer.base {
            Base::Leaves(first) => pointer.base = Base::Leaves(first.plus(member.first_leaf)),
            Base::Memory(space) => {
                let (bytes, inner) = self.layout(space, pointer).member(member);
                pointer.offset = b.add(pointer.offset, bytes);
                if let Layout::Explicit(matrix) = inner {
                    pointer.matrix = matrix;
                }
            }
            Base::InLeaf(_) | Base::Io(_) => {
                pointer.offset = b.add(pointer.offset, member.first_word);
                pointer.offset_range = pointer.offset_range.plus_constant(member.first_word);
            }
            _ => return fail("the pointer cannot be indexed"),
        }
        Ok(pointer)
    }
}
