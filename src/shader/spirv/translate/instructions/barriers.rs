//! Control and memory barriers.

use spirv::{ExecutionModel, MemorySemantics, Scope};

use super::translator::Translator;
use crate::shader::spirv::error::Result;
use crate::shader::spirv::parse::Instruction;
use crate::shader::spirv::parse::operand::{control_barrier, memory_barrier};

impl Translator<'_> {
    pub(super) fn memory_barrier(&self, inst: Instruction<'_>) -> Result<()> {
        self.order_memory(inst, memory_barrier::MEMORY_SCOPE)
    }

    pub(super) fn control_barrier(&mut self, inst: Instruction<'_>) -> Result<()> {
        self.order_memory(inst, control_barrier::MEMORY_SCOPE)?;
        let scope = inst.id(control_barrier::EXECUTION_SCOPE)?;
        // The lanes of a subgroup run together anyway.
        if self.module.literal(scope)? == Scope::Workgroup as u32 {
            self.wait_for_workgroup();
        }
        Ok(())
    }

    /// Adds a fence, if the memory scope at `scope_index` and the semantics after it need one.
    fn order_memory(&self, inst: Instruction<'_>, scope_index: usize) -> Result<()> {
        let [scope, semantics] = inst.ids(scope_index)?;
        let scope = Scope::from_u32(self.module.literal(scope)?);
        if let Some(Scope::Workgroup | Scope::Subgroup | Scope::Invocation) = scope {
            // One thread runs a whole workgroup, and runs it in order.
            return Ok(());
        }
        let semantics = MemorySemantics::from_bits_retain(self.module.literal(semantics)?);
        if semantics.intersects(MemorySemantics::UNIFORM_MEMORY | MemorySemantics::IMAGE_MEMORY) {
            self.b.fence();
        }
        Ok(())
    }

    /// Waits for the other invocations of the workgroup or the patch.
    pub(super) fn wait_for_workgroup(&mut self) {
        match self.module.model {
            ExecutionModel::GLCompute => {
                // A workgroup that fits in one vector has nothing to wait for, but must still be kept together.
                self.interface.has_barriers = true;
                let invocations: u32 = self.interface.workgroup_size.iter().product();
                if invocations > self.b.lanes() {
                    self.b.barrier();
                }
            }
            ExecutionModel::TessellationControl => {
                self.interface.has_barriers = true;
                self.b.barrier();
            }
            _ => {}
        }
    }
}
