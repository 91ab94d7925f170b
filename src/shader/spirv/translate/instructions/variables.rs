//! Gives each global variable its storage, by its storage class, and binds its ID to a pointer there.

use spirv::{BuiltIn, Decoration, ExecutionModel, StorageClass};

use super::storage::PrivateOutput;
use super::translator::Translator;
use crate::shader::spirv::error::{Result, error, require};
use crate::shader::spirv::limits::Limit;
use crate::shader::spirv::parse::{Id, MatrixLayout, Type, TypeKind, Variable, WORD_BYTES};
use crate::shader::spirv::translate::io_layout;
use crate::shader::spirv::translate::pointer::{AddressSpace, Layout, Pointer};

/// No built-in has more words than the clip distances can.
const MAX_BUILTIN_WORDS: u32 = 8;
/// A workgroup variable that is at least as large as a cache line starts on one.
const CACHE_LINE_BYTES: u32 = 64;
const LARGEST_SCALAR_BYTES: u32 = 8;

impl<'a> Translator<'a> {
    pub fn declare_globals(&mut self) -> Result<()> {
        for &variable in &self.module.variables {
            self.declare_global(variable)
                .map_err(|cause| error(format_args!("OpVariable {}: {cause}", variable.id)))?;
        }
        self.track_writes_to_all_leaves();
        Ok(())
    }

    fn declare_global(&mut self, variable: Variable) -> Result<()> {
        let pointer = match variable.class {
            StorageClass::Private => return self.declare_private(variable),
            StorageClass::Input | StorageClass::Output => self.allocate_io(variable)?,
            StorageClass::PushConstant => {
                Pointer::in_memory(self.b, variable.pointee, AddressSpace::PushConstants)
            }
            StorageClass::Workgroup => self.allocate_workgroup(variable)?,
            StorageClass::Uniform | StorageClass::UniformConstant | StorageClass::StorageBuffer => {
                self.resource_pointer(variable)?
            }
            // Such a variable is an error only if the entry point uses it.
            _ => return Ok(()),
        };
        self.bind_variable(variable, pointer)
    }

    pub(super) fn bind_variable(&mut self, variable: Variable, pointer: Pointer) -> Result<()> {
        self.scope
            .define_pointer(variable.id, variable.pointer_type, pointer)
    }

    fn allocate_workgroup(&mut self, variable: Variable) -> Result<Pointer> {
        let ty = self.module.ty(variable.pointee)?;
        let used = self.interface.shared_bytes;
        let (start, bytes) = if self.module.is_interface_block(ty.id) {
            self.storage.workgroup_is_explicit = true;
            (0, self.explicit_size(ty, MatrixLayout::default())?)
        } else {
            let bytes = ty.words.saturating_mul(WORD_BYTES);
            let alignment = if bytes >= CACHE_LINE_BYTES {
                CACHE_LINE_BYTES
            } else {
                LARGEST_SCALAR_BYTES
            };
            (used.next_multiple_of(alignment), bytes)
        };
        let total = used.max(start.saturating_add(bytes));
        Limit::SHARED_BYTES.check(total)?;
        self.interface.shared_bytes = total.next_multiple_of(WORD_BYTES);
        // Vulkan allows no initializer here but the null constant.
        self.interface.zero_shared |= variable.initializer.is_some();
        let offset = self.b.constant(start);
        Ok(Pointer {
            offset,
            ..Pointer::in_memory(self.b, ty.id, AddressSpace::Workgroup)
        })
    }

    /// The bytes from the start of a value to the end of its last part, in an explicit layout.
    fn explicit_size(&self, ty: &Type, matrix: MatrixLayout) -> Result<u32> {
        self.scope.charge(1)?;
        match &ty.kind {
            TypeKind::Struct(members) => {
                let mut end = 0;
                for member in members {
                    let size = self.explicit_size(self.module.ty(member.ty)?, member.matrix)?;
                    end = member.offset.saturating_add(size).max(end);
                }
                Ok(end)
            }
            TypeKind::Sequence(sequence) => {
                let element = self.module.ty(sequence.element)?;
                let stride = Layout::Explicit(matrix).stride(ty, sequence.kind, element);
                let last_start = stride.saturating_mul(sequence.count.saturating_sub(1));
                Ok(last_start.saturating_add(self.explicit_size(element, matrix)?))
            }
            _ => Ok(ty.scalar.map_or(0, |scalar| scalar.bytes())),
        }
    }

    /// An input or an output.
    fn allocate_io(&mut self, variable: Variable) -> Result<Pointer> {
        let module = self.module;
        let ty = module.ty(variable.pointee)?;
        self.scope.charge_value(ty)?;
        let per_vertex = self.per_vertex_type(variable, ty)?;
        let decorated = module.decorations.of(variable.id);
        let words = io_layout::lay_out(module, per_vertex.unwrap_or(ty), decorated)?;
        for word in &words {
            if let Some((_, size)) = word.qualifiers.builtin {
                require(size <= MAX_BUILTIN_WORDS, "the built-in is too large")?;
            }
        }

        // The invocations of a patch see each other's outputs, so the stage keeps those.
        let is_private = variable.class == StorageClass::Output
            && module.model != ExecutionModel::TessellationControl;
        if !is_private {
            return self.allocate_in_stage(variable, words, per_vertex);
        }
        let first_leaf = self.storage.leaves.next_key();
        let pointer = self.allocate_leaves(variable, ty)?;
        self.storage.private_outputs.push(PrivateOutput {
            first_leaf,
            leaves: ty.leaves,
            words,
        });
        Ok(pointer)
    }

    /// The type for one vertex, if the variable is an array over the vertices of a primitive.
    fn per_vertex_type(&self, variable: Variable, ty: &Type) -> Result<Option<&'a Type>> {
        let has_vertices = match self.module.model {
            ExecutionModel::TessellationControl => true,
            ExecutionModel::TessellationEvaluation | ExecutionModel::Geometry => {
                variable.class == StorageClass::Input
            }
            _ => false,
        };
        match ty.array_element() {
            Some(element) if has_vertices && !self.is_per_patch(variable, element)? => {
                Ok(Some(self.module.ty(element)?))
            }
            _ => Ok(None),
        }
    }

    /// Whether an array of `element` belongs to the whole patch. A block may say so on its members.
    fn is_per_patch(&self, variable: Variable, element: Id) -> Result<bool> {
        let mut innermost = element;
        while let Some(inner) = self.module.ty(innermost)?.array_element() {
            innermost = inner;
        }
        let decorated = self.module.decorations.of(variable.id);
        let first_member = self.module.decorations.of_member(innermost, 0);
        let is_level = matches!(
            decorated.builtin(),
            Some(BuiltIn::TessLevelInner | BuiltIn::TessLevelOuter)
        );
        Ok(is_level || decorated.has(Decoration::Patch) || first_member.has(Decoration::Patch))
    }
}
