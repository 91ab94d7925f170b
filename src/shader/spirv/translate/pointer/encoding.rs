//! Pointers as data, for variable pointers and physical addresses.
//!
//! | Pointer to               | Words                                              |
//! | ------------------------ | -------------------------------------------------- |
//! | part of a storage buffer | offset, set + 1, descriptor's offset, dynamic slot |
//! | an array of buffers      | count, set + 1, descriptor's offset, dynamic slot  |
//! | workgroup memory         | offset, 1, 0, 0                                    |
//! | a physical address       | low, high                                          |
//!
//! The second word of a logical pointer is never zero, so only the null pointer is all zeros.

use smallvec::{SmallVec, smallvec};
use spirv::StorageClass;

use super::descriptor::{BufferRef, DescriptorArray, DescriptorRef};
use super::model::{AddressSpace, Base, Pointer};
use super::physical::PhysicalBase;
use crate::jit::{Builder, Memory, Value};
use crate::shader::math::{Math, Num};
use crate::shader::spirv::error::{Result, fail};
use crate::shader::spirv::parse::{Module, Type};

impl Pointer {
    pub fn encode(self, math: &Math<'_>) -> Result<SmallVec<[Value; 4]>> {
        let b = math.b;
        Ok(match self.base {
            Base::Memory(AddressSpace::Buffer(buffer, _)) => {
                let DescriptorRef { set, offset, .. } = buffer.descriptor;
                smallvec![self.offset, b.add(set, 1), offset, buffer.dynamic_slot]
            }
            Base::BufferArray(array, _) => {
                let DescriptorRef { set, offset, .. } = array.first;
                smallvec![array.count, b.add(set, 1), offset, array.first_dynamic_slot]
            }
            Base::Memory(AddressSpace::Workgroup) => {
                smallvec![self.offset, b.constant(1), b.constant(0), b.constant(0)]
            }
            Base::Memory(AddressSpace::Physical(base)) => {
                let address = base.address_at(math, self.offset);
                smallvec![address.low, address.high]
            }
            _ => return fail("a pointer of this storage class cannot be used as a value"),
        })
    }

    /// The pointer that `words`, of the pointer type `ty`, stand for.
    ///
    /// The words do not say how the buffer was declared, so it is taken to be mutable, and perhaps stale.
    pub fn decode(b: &Builder, module: &Module, ty: &Type, words: &[Value]) -> Result<Self> {
        let ty = ty.pointer()?;
        let at_offset = |space, offset| Self {
            offset,
            ..Self::in_memory(b, ty.pointee, space)
        };
        match (ty.class, words) {
            (StorageClass::PhysicalStorageBuffer, &[low, high]) => {
                let base = PhysicalBase {
                    address: Num { low, high },
                    offset_segments: b.constant(0),
                };
                Ok(Self::in_memory(b, ty.pointee, AddressSpace::Physical(base)))
            }
            (StorageClass::StorageBuffer, &[offset_or_count, set_plus_one, at, dynamic_slot]) => {
                let descriptor = DescriptorRef {
                    set: b.sub(set_plus_one, 1),
                    offset: at,
                    may_be_stale: true,
                };
                if module.block_of_array(ty.pointee)?.is_some() {
                    let array = DescriptorArray {
                        first: descriptor,
                        first_dynamic_slot: dynamic_slot,
                        count: offset_or_count,
                    };
                    let base = Base::BufferArray(array, Memory::Mutable);
                    return Ok(Self::new(b, ty.pointee, base));
                }
                let buffer = BufferRef {
                    descriptor,
                    dynamic_slot,
                };
                let space = AddressSpace::Buffer(buffer, Memory::Mutable);
                Ok(at_offset(space, offset_or_count))
            }
            (StorageClass::Workgroup, &[offset, ..]) => {
                Ok(at_offset(AddressSpace::Workgroup, offset))
            }
            (class, _) => fail(format_args!(
                "variable pointers to {class:?} are not supported"
            )),
        }
    }
}
