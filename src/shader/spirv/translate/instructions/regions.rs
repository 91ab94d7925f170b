//! Reads descriptors at run time, and finds the bounded memory behind each address space.
//!
//! An IR region has one address for all lanes. Where lanes may disagree on a descriptor, the access runs in a loop,
//! once for each distinct one. Constant descriptors, the usual case, need no loop.

use std::mem::offset_of;

use super::translator::Translator;
use crate::jit::{Memory, Region, Value};
use crate::shader::bindings::{BoundSet, Descriptor, MAX_SETS, PUSH_CONSTANT_BYTES};
use crate::shader::spirv::error::{Result, fail};
use crate::shader::spirv::parse::operand::array_length;
use crate::shader::spirv::parse::{Instruction, Type};
use crate::shader::spirv::translate::pointer::{AddressSpace, Base, DescriptorRef, NO_OFFSET};
use crate::shader::spirv::translate::values::{UNSIGNED, Words, join};

impl Translator<'_> {
    /// Runs `access` with the space's memory, and the offset in that. Where lanes disagree on the memory, it runs for
    /// each group of them.
    pub(super) fn with_region<R>(
        &self,
        space: AddressSpace,
        offset: Value,
        access: impl FnOnce(Region, Value) -> R,
    ) -> R {
        let b = self.b;
        match space {
            AddressSpace::Buffer(buffer, memory) => {
                let descriptor = buffer.descriptor;
                let keys = [descriptor.set, descriptor.offset, buffer.dynamic_slot];
                b.for_each_distinct(keys, |[set, descriptor_offset, dynamic_slot]| {
                    let region = self.buffer_region(set, descriptor_offset, dynamic_slot, memory);
                    access(region, offset)
                })
            }
            AddressSpace::Physical(base) => {
                base.for_each_segment(&self.scope.math, offset, |start, offset| {
                    access(b.raw(start, Memory::Mutable), offset)
                })
            }
            AddressSpace::InlineBlock { set, start, size } => {
                access(self.inline_block_region(set, start, size), offset)
            }
            AddressSpace::PushConstants => {
                let size = PUSH_CONSTANT_BYTES as u32;
                let region = b.checked(self.resources.push_constants, size, Memory::Constant);
                access(region, offset)
            }
            AddressSpace::Workgroup => access(self.workgroup_region(), offset),
            AddressSpace::ConstantTable { address, size } => {
                access(b.checked(address, size, Memory::Constant), offset)
            }
        }
    }

    /// The three values must be uniform.
    fn buffer_region(
        &self,
        set: Value,
        descriptor_offset: Value,
        dynamic_slot: Value,
        memory: Memory,
    ) -> Region {
        const { assert!(offset_of!(Descriptor, address) == 0 && offset_of!(Descriptor, size) == 8) };
        let b = self.b;
        let math = &self.scope.math;
        let [low, high, size, _] = b.load_words(self.set_memory(set), descriptor_offset, 3);
        let mut address = math.pair(low, high);
        if b.as_word(dynamic_slot) != Some(NO_OFFSET) {
            let dynamic_offset = b.load(self.dynamic_offsets(set), dynamic_slot);
            address = math.ints(64).add(address, math.pair(dynamic_offset, 0));
        }
        b.checked(b.ptr_from_words(address.low, address.high), size, memory)
    }

    /// The block is cut short if the set that is bound is too small for it.
    fn inline_block_region(&self, set: u32, start: u32, size: u32) -> Region {
        let b = self.b;
        let memory = self.set_memory(b.constant(set));
        let available = b.sub(b.umax(memory.limit, start), start);
        let address = b.ptr_add(memory.base, start);
        b.checked(address, b.umin(available, size), Memory::Constant)
    }

    fn workgroup_region(&self) -> Region {
        let (address, size) = match self.resources.shared {
            Some(address) => (address, self.interface.shared_bytes),
            // The stage has no workgroup memory. Any address will do for an empty region.
            None => (self.resources.cancel, 0),
        };
        self.b.checked(address, size, Memory::Mutable)
    }

    /// The memory of a set's descriptors. `set` must be uniform.
    fn set_memory(&self, set: Value) -> Region {
        let address = offset_of!(BoundSet, memory);
        self.bound_set_region(set, address, offset_of!(BoundSet, size))
    }

    /// The memory of a set's dynamic offsets. `set` must be uniform.
    fn dynamic_offsets(&self, set: Value) -> Region {
        let address = offset_of!(BoundSet, dynamic_offsets);
        self.bound_set_region(set, address, offset_of!(BoundSet, dynamic_size))
    }

    /// The region whose address and size are two fields of a [`BoundSet`].
    fn bound_set_region(&self, set: Value, address_field: usize, size_field: usize) -> Region {
        let b = self.b;
        // A variable pointer's set may be any number.
        let set = b.umin(set, MAX_SETS as u32 - 1);
        let bytes = b.mul(set, size_of::<BoundSet>() as u32);
        let bound_set = b.ptr_add(self.resources.sets, bytes);
        let address = b.member_ptr(bound_set, address_field);
        b.checked(address, b.member(bound_set, size_field), Memory::Constant)
    }

    /// A pointer to the descriptor, whose words must be uniform, or to the null descriptor if it lies outside its set.
    pub(super) fn descriptor_address(&self, descriptor: DescriptorRef) -> Value {
        static NULL: [u64; size_of::<Descriptor>() / size_of::<u64>()] = [0; _];
        let b = self.b;
        let set = self.set_memory(descriptor.set);
        let end = b.add(descriptor.offset, size_of::<Descriptor>() as u32);
        let is_in_set = b.ule(end, set.limit);
        let in_set = b.ptr_add(set.base, descriptor.offset);
        let address = b.select(is_in_set, in_set, b.address_of(&NULL));
        if !descriptor.may_be_stale {
            return address;
        }
        // What depends on a read of this kind stays where the shader put it, so a stale view is never read early.
        let pinned_zero = b.load(b.trusted(b.address_of(&NULL), Memory::ReadOnly), 0);
        b.ptr_add(address, pinned_zero)
    }

    /// The number of elements from the start of a runtime array to the end of its buffer.
    pub(super) fn array_length(&self, inst: Instruction<'_>, ty: &Type) -> Result<Words> {
        let b = self.b;
        let structure = self.scope.pointer(inst.id(array_length::STRUCTURE)?)?;
        let member = b.constant(inst.word(array_length::MEMBER)?);
        let array = self.part_pointer(structure, member)?;
        let Base::Memory(space) = array.base else {
            return fail("the pointer does not lead into a buffer");
        };
        let bytes = self.with_region(space, array.offset, |region, offset| {
            b.sub(b.umax(region.limit, offset), offset)
        });
        let stride = self.module.ty(array.pointee)?.array_stride;
        let length = b.udiv(bytes, stride.max(1));
        let result = ty.scalar()?;
        let i = self.scope.math.ints(32);
        let length = i.resize(length.into(), UNSIGNED, result.bits);
        Ok(join(result, [length]))
    }
}
