//! Finds descriptors, and the bounded memory behind each kind of pointer.

use std::mem::offset_of;

use spirv::{Decoration, StorageClass};

use super::error::{Result, fail};
use super::instruction::Id;
use super::module::{Module, Variable};
use super::pointer::{
    DescriptorRef, Descriptors, Handle, Place, Pointer, Space, WINDOW_BITS, rebased,
};
use super::translator::Translator;
use super::types::{Kind, Type};
use crate::jit::{Builder, Memory, Region, Value};
use crate::shader::bindings::{
    BindingKind, BindingLayout, BoundSet, Descriptor, MAX_SETS, PUSH_CONSTANT_BYTES,
};

/// An offset that lies beyond the memory of any set.
const NOWHERE: u32 = 1 << 31;

impl Descriptors {
    /// One of them, and where its dynamic offset lies.
    pub fn nth(self, b: &Builder, index: Value) -> (DescriptorRef, Value) {
        let offset = b.add(
            b.mul(index, size_of::<Descriptor>() as u32),
            self.first.offset,
        );
        let is_dynamic = b.as_word(self.dynamic) != Some(NOWHERE);
        let dynamic = if is_dynamic {
            b.add(b.mul(index, 4), self.dynamic)
        } else {
            self.dynamic
        };
        (
            DescriptorRef {
                offset: b.select(b.ult(index, self.count), offset, NOWHERE),
                ..self.first
            },
            dynamic,
        )
    }
}

impl Module {
    /// The block that a type is an array of, if it is one.
    pub fn block_of_array(&self, ty: Id) -> Result<Option<&Type>> {
        let Kind::Sequence { element, .. } = self.ty(ty)?.kind else {
            return Ok(None);
        };
        self.decorations
            .of(element)
            .has(Decoration::Block)
            .then(|| self.ty(element))
            .transpose()
    }
}

impl Translator<'_> {
    fn binding(&self, variable: Id) -> Option<(u32, BindingLayout)> {
        let decorated = self.module.decorations.of(variable);
        let set = decorated
            .get(Decoration::DescriptorSet)
            .filter(|&set| (set as usize) < MAX_SETS)?;
        Some((
            set,
            *self
                .sets
                .get(set as usize)?
                .get(&decorated.get(Decoration::Binding)?)?,
        ))
    }

    /// What the layout lacks is null.
    fn descriptors(&self, variable: Id) -> Descriptors {
        let b = self.b;
        let absent = BindingLayout {
            kind: BindingKind::Descriptors,
            offset: NOWHERE,
            count: 0,
            partially_bound: false,
        };
        let binding = self
            .binding(variable)
            .filter(|(_, layout)| layout.kind != BindingKind::Inline);
        let (set, layout) = binding.unwrap_or((0, absent));
        let dynamic = if let BindingKind::DynamicBuffers { first_offset } = layout.kind {
            first_offset * 4
        } else {
            NOWHERE
        };
        let [set, offset, dynamic, count] =
            [set, layout.offset, dynamic, layout.count].map(|word| b.constant(word));
        Descriptors {
            first: DescriptorRef {
                set,
                offset,
                may_be_stale: layout.partially_bound,
            },
            dynamic,
            count,
        }
    }

    /// The pointer to a whole variable that has descriptors.
    pub fn resource(&self, variable: Variable) -> Result<Pointer> {
        let Variable {
            id, class, pointee, ..
        } = variable;
        let Some(block) = self
            .module
            .block_of_array(pointee)?
            .filter(|_| class == StorageClass::StorageBuffer)
        else {
            return self.resolve_block(Pointer::new(
                self.b,
                pointee,
                Place::Descriptors {
                    variable: id,
                    class,
                },
            ));
        };
        let all = self.descriptors(id);
        let memory = self.buffer_memory(id, class, block, all.first.may_be_stale)?;
        Ok(Pointer::new(self.b, pointee, Place::Buffers(all, memory)))
    }

    /// Turns a pointer among descriptors into one to memory, once it has reached a block.
    pub fn resolve_block(&self, pointer: Pointer) -> Result<Pointer> {
        let block = self.module.ty(pointer.ty)?;
        let (Place::Descriptors { variable, class }, Kind::Struct(_)) =
            (pointer.place, &block.kind)
        else {
            return Ok(pointer);
        };
        let space = match self.binding(variable) {
            Some((
                set,
                BindingLayout {
                    kind: BindingKind::Inline,
                    offset,
                    count,
                    ..
                },
            )) => Space::Inline {
                set,
                start: offset,
                size: count,
            },
            _ => {
                let (descriptor, dynamic) = self.descriptors(variable).nth(self.b, pointer.offset);
                Space::Buffer {
                    descriptor,
                    dynamic,
                    memory: self.buffer_memory(variable, class, block, descriptor.may_be_stale)?,
                }
            }
        };
        Ok(Pointer::new(self.b, block.id, Place::Memory(space)))
    }

    fn buffer_memory(
        &self,
        variable: Id,
        class: StorageClass,
        block: &Type,
        may_be_stale: bool,
    ) -> Result<Memory> {
        let decorations = &self.module.decorations;
        if decorations.of(block.id).has(Decoration::Block) && class == StorageClass::Uniform {
            return Ok(if may_be_stale {
                Memory::ReadOnly
            } else {
                Memory::Constant
            });
        }
        self.scope.charge(block.members().len())?;
        let members = || {
            (0..block.members().len() as u32).map(|member| decorations.of_member(block.id, member))
        };
        let everywhere = |decoration| {
            decorations.of(variable).has(decoration) || members().all(|of| of.has(decoration))
        };
        let anywhere = |decoration| {
            decorations.of(variable).has(decoration) || members().any(|of| of.has(decoration))
        };
        let may_change = [
            Decoration::Coherent,
            Decoration::Volatile,
            Decoration::Aliased,
        ]
        .into_iter()
        .any(anywhere);
        Ok(if everywhere(Decoration::NonWritable) && !may_change {
            Memory::ReadOnly
        } else {
            Memory::Mutable
        })
    }

    pub fn load_handle(&self, pointer: Pointer) -> Result<Handle> {
        let Place::Descriptors { variable, .. } = pointer.place else {
            return fail("a handle must come from a descriptor");
        };
        let (descriptor, _) = self.descriptors(variable).nth(self.b, pointer.offset);
        Ok(match self.module.ty(pointer.ty)?.kind {
            Kind::Image(image) => Handle {
                image: Some((descriptor, image)),
                sampler: descriptor,
            },
            _ => Handle {
                image: None,
                sampler: descriptor,
            },
        })
    }

    /// One of a bound set's two areas. `set` must be uniform.
    fn set_area(&self, set: Value, address: usize, size: usize) -> Region {
        let b = self.b;
        let bound = b.ptr_add(
            self.resources.sets,
            b.mul(
                b.umin(set, MAX_SETS as u32 - 1),
                size_of::<BoundSet>() as u32,
            ),
        );
        b.checked(
            b.member_ptr(bound, address),
            b.member(bound, size),
            Memory::Constant,
        )
    }

    /// The memory of a set's descriptors. `set` must be uniform.
    fn set_memory(&self, set: Value) -> Region {
        self.set_area(
            set,
            offset_of!(BoundSet, memory),
            offset_of!(BoundSet, size),
        )
    }

    /// A pointer to the descriptor, whose words must be uniform.
    pub fn descriptor_address(&self, descriptor: DescriptorRef) -> Value {
        static NULL: [u64; size_of::<Descriptor>() / 8] = [0; _];
        let (b, set) = (self.b, self.set_memory(descriptor.set));
        let fits = b.ule(
            b.add(descriptor.offset, size_of::<Descriptor>() as u32),
            set.limit,
        );
        let mut address = b.select(
            fits,
            b.ptr_add(set.base, descriptor.offset),
            b.address_of(&NULL),
        );
        if descriptor.may_be_stale {
            // What depends on a read of this kind stays where the shader put it.
            address = b.ptr_add(
                address,
                b.load(b.trusted(b.address_of(&NULL), Memory::ReadOnly), 0),
            );
        }
        address
    }

    fn shared_region(&self) -> Region {
        let size = self
            .resources
            .shared
            .map_or(0, |_| self.seen.interface.shared_bytes);
        self.b.checked(
            self.resources.shared.unwrap_or(self.resources.cancel),
            size,
            Memory::Mutable,
        )
    }

    /// Runs `access` with the space's memory, and the offset in that. Where lanes disagree on the memory, it
    /// runs for each group of them.
    pub fn with_region<R>(
        &self,
        space: Space,
        offset: Value,
        access: impl FnOnce(Region, Value) -> R,
    ) -> R {
        let b = self.b;
        let region = match space {
            Space::Buffer {
                descriptor,
                dynamic,
                memory,
            } => {
                let keys = [descriptor.set, descriptor.offset, dynamic];
                return b.for_each_distinct(keys, |keys| access(self.buffer(keys, memory), offset));
            }
            Space::Physical { base, windows } => {
                let (math, within) = (&self.scope.math, (1u32 << WINDOW_BITS) - 1);
                let offset = b.add(b.and(base.low, within), offset);
                return b.for_each_distinct(
                    [b.and(base.low, !within), base.high, windows],
                    |[low, high, windows]| {
                        let (start, offset) = rebased(math, math.pair(low, high), windows, offset);
                        access(
                            b.raw(b.ptr_from_words(start.low, start.high), Memory::Mutable),
                            offset,
                        )
                    },
                );
            }
            Space::Inline { set, start, size } => {
                let all = self.set_memory(b.constant(set));
                let left = b.sub(b.umax(all.limit, start), start);
                b.checked(
                    b.ptr_add(all.base, start),
                    b.umin(left, size),
                    Memory::Constant,
                )
            }
            Space::PushConstants => b.checked(
                self.resources.push_constants,
                PUSH_CONSTANT_BYTES as u32,
                Memory::Constant,
            ),
            Space::Shared => self.shared_region(),
            Space::Table { base, size } => b.checked(base, size, Memory::Constant),
        };
        access(region, offset)
    }

    /// The keys must be uniform.
    fn buffer(&self, [set, descriptor, dynamic]: [Value; 3], memory: Memory) -> Region {
        const { assert!(offset_of!(Descriptor, address) == 0 && offset_of!(Descriptor, size) == 8) };
        let b = self.b;
        let [low, high, size, _] = b.load_words(self.set_memory(set), descriptor, 3);
        let mut address = self.scope.math.pair(low, high);
        if b.as_word(dynamic) != Some(NOWHERE) {
            let offsets = self.set_area(
                set,
                offset_of!(BoundSet, dynamic_offsets),
                offset_of!(BoundSet, dynamic_size),
            );
            address = self
                .scope
                .math
                .ints(64)
                .plus(address, self.scope.math.pair(b.load(offsets, dynamic), 0));
        }
        b.checked(b.ptr_from_words(address.low, address.high), size, memory)
    }

    /// The bytes from the pointer to the end of its buffer.
    pub fn bytes_from(&self, pointer: Pointer) -> Result<Value> {
        let Place::Memory(space) = pointer.place else {
            return fail("the pointer does not lead into a buffer");
        };
        Ok(self.with_region(space, pointer.offset, |region, offset| {
            self.b.sub(self.b.umax(region.limit, offset), offset)
        }))
    }
}
