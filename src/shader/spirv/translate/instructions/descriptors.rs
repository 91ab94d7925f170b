//! From a variable to its descriptors, through the pipeline's layout. What the layout lacks is null.

use spirv::{Decoration, StorageClass};

use super::translator::Translator;
use crate::jit::Memory;
use crate::shader::bindings::{BindingKind, BindingLayout, MAX_SETS};
use crate::shader::spirv::error::{Result, fail};
use crate::shader::spirv::parse::{Id, Type, TypeKind, Variable, WORD_BYTES};
use crate::shader::spirv::translate::pointer::{
    AddressSpace, Base, DescriptorArray, DescriptorRef, Handle, ImageRef, NO_OFFSET, Pointer,
};

#[derive(Clone, Copy)]
struct Binding {
    set: u32,
    layout: BindingLayout,
}

impl Binding {
    /// Every index into it gives the null descriptor.
    const EMPTY: Self = Self {
        set: 0,
        layout: BindingLayout {
            kind: BindingKind::Descriptors,
            offset: NO_OFFSET,
            count: 0,
            partially_bound: false,
        },
    };

    fn is_inline_block(self) -> bool {
        self.layout.kind == BindingKind::Inline
    }
}

impl Translator<'_> {
    fn binding(&self, variable: Id) -> Option<Binding> {
        let decorated = self.module.decorations.of(variable);
        let set = decorated.get(Decoration::DescriptorSet)?;
        let number = decorated.get(Decoration::Binding)?;
        if set as usize >= MAX_SETS {
            return None;
        }
        let layout = *self.sets.get(set as usize)?.get(&number)?;
        Some(Binding { set, layout })
    }

    fn descriptor_array(&self, variable: Id) -> DescriptorArray {
        let b = self.b;
        let Binding { set, layout } = match self.binding(variable) {
            Some(binding) if !binding.is_inline_block() => binding,
            _ => Binding::EMPTY,
        };
        let first_dynamic_slot = match layout.kind {
            BindingKind::DynamicBuffers { first_offset } => first_offset * WORD_BYTES,
            _ => NO_OFFSET,
        };
        DescriptorArray {
            first: DescriptorRef {
                set: b.constant(set),
                offset: b.constant(layout.offset),
                may_be_stale: layout.partially_bound,
            },
            first_dynamic_slot: b.constant(first_dynamic_slot),
            count: b.constant(layout.count),
        }
    }

    /// The pointer to a whole variable that has descriptors.
    pub(super) fn resource_pointer(&self, variable: Variable) -> Result<Pointer> {
        let Variable {
            id, class, pointee, ..
        } = variable;
        if let Some(block) = self.module.block_of_array(pointee)?
            && class == StorageClass::StorageBuffer
        {
            let array = self.descriptor_array(id);
            let memory = self.buffer_memory(id, class, block, array.first)?;
            let base = Base::BufferArray(array, memory);
            return Ok(Pointer::new(self.b, pointee, base));
        }
        let base = Base::Descriptors {
            variable: id,
            class,
        };
        self.resolve_block(Pointer::new(self.b, pointee, base))
    }

    /// Turns a pointer among descriptors into one to memory, once it has reached a block.
    pub(super) fn resolve_block(&self, pointer: Pointer) -> Result<Pointer> {
        let block = self.module.ty(pointer.pointee)?;
        let Base::Descriptors { variable, class } = pointer.base else {
            return Ok(pointer);
        };
        if !matches!(block.kind, TypeKind::Struct(_)) {
            return Ok(pointer);
        }
        let space = match self.binding(variable) {
            Some(binding) if binding.is_inline_block() => AddressSpace::InlineBlock {
                set: binding.set,
                start: binding.layout.offset,
                size: binding.layout.count,
            },
            _ => {
                let array = self.descriptor_array(variable);
                let buffer = array.element(self.b, pointer.offset);
                let memory = self.buffer_memory(variable, class, block, buffer.descriptor)?;
                AddressSpace::Buffer(buffer, memory)
            }
        };
        Ok(Pointer::in_memory(self.b, block.id, space))
    }

    /// What the optimiser may assume about the contents of a buffer.
    fn buffer_memory(
        &self,
        variable: Id,
        class: StorageClass,
        block: &Type,
        descriptor: DescriptorRef,
    ) -> Result<Memory> {
        // An older module declares storage buffers as `Uniform` too, but decorates them `BufferBlock`.
        let is_uniform = class == StorageClass::Uniform && self.module.is_interface_block(block.id);
        if is_uniform && !descriptor.may_be_stale {
            Ok(Memory::Constant)
        } else if is_uniform || self.is_read_only(variable, block)? {
            Ok(Memory::ReadOnly)
        } else {
            Ok(Memory::Mutable)
        }
    }

    /// Whether a storage buffer is declared as written neither by this shader nor by anything beside it.
    fn is_read_only(&self, variable: Id, block: &Type) -> Result<bool> {
        let member_count = block.members().len();
        self.scope.charge(member_count)?;
        let decorations = &self.module.decorations;
        let whole = decorations.of(variable);
        let members = || (0..member_count as u32).map(|n| decorations.of_member(block.id, n));
        let everywhere = |kind| whole.has(kind) || members().all(|member| member.has(kind));
        let anywhere = |kind| whole.has(kind) || members().any(|member| member.has(kind));
        let others_may_write = anywhere(Decoration::Coherent)
            || anywhere(Decoration::Volatile)
            || anywhere(Decoration::Aliased);
        Ok(everywhere(Decoration::NonWritable) && !others_may_write)
    }

    pub(super) fn load_handle(&self, pointer: Pointer) -> Result<Handle> {
        let Base::Descriptors { variable, .. } = pointer.base else {
            return fail("a handle must come from a descriptor");
        };
        let array = self.descriptor_array(variable);
        let descriptor = array.element(self.b, pointer.offset).descriptor;
        let image = match self.module.ty(pointer.pointee)?.kind {
            TypeKind::Image(ty) => Some(ImageRef { descriptor, ty }),
            _ => None,
        };
        Ok(Handle {
            image,
            sampler: descriptor,
        })
    }
}
