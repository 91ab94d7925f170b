//! Records draws, each with the state that it had. A draw copies only the parts of the state that
//! changed since the draw before, and shares the rest.

use ash::vk;
use rustc_hash::FxHashMap;

use super::call::{Clear, DRAW_OVERHEAD, DrawCall};
use super::draw_state::{
    ArrayStart, DrawState, IndexBuffer, ParametersId, ProgramId, SetsId, Viewports,
};
use super::program::Program;
use crate::ids::Table;
use crate::shader::bindings::{BoundSets, PUSH_CONSTANT_BYTES};
use crate::shader::state::{Parameters, VertexBuffer};

/// The draws and clears of a command buffer. It knows nothing of attachments, and any number of
/// passes may run it at once.
#[derive(Default)]
pub struct DrawList {
    pub(super) entries: Vec<RecordedEntry>,
    /// For each entry, as [`DrawCall::cost`].
    pub(super) costs: Vec<u32>,
    /// Each distinct program once.
    pub(super) programs: Table<ProgramId, RecordedProgram>,
    program_ids: FxHashMap<Program, ProgramId>,
    pub(super) parameters: Table<ParametersId, Parameters>,
    pub(super) viewports: Vec<ViewportScissor>,
    pub(super) vertex_buffers: Vec<VertexBuffer>,
    pub(super) sets: Table<SetsId, BoundSets>,
    /// Each copy is only as long as what was written. A whole range of zeros follows the last, so
    /// that a shader may read a whole range from the start of any.
    pub(super) push_constants: Vec<u8>,
}

pub(super) enum RecordedEntry {
    Draw(RecordedDraw),
    Clear(Clear),
}

/// One draw, and where the list keeps its state.
#[derive(Clone, Copy)]
pub(super) struct RecordedDraw {
    pub program: ProgramId,
    pub parameters: ParametersId,
    pub viewports: ArrayStart,
    pub viewport_count: u32,
    pub vertex_buffers: ArrayStart,
    pub sets: SetsId,
    pub push_constants: ArrayStart,
    pub index_buffer: IndexBuffer,
    pub call: DrawCall,
}

pub(super) struct RecordedProgram {
    pub program: Program,
    /// How many vertex bindings it reads.
    vertex_bindings: usize,
}

#[derive(Clone, Copy)]
pub struct ViewportScissor {
    pub viewport: vk::Viewport,
    pub scissor: vk::Rect2D,
}

impl DrawList {
    /// The index that the next draw or clear will have.
    pub fn position(&self) -> u32 {
        self.entries.len() as u32
    }

    pub fn draw(&mut self, state: &mut DrawState, call: DrawCall) {
        let program = state.program.save(|program| self.intern(program));
        let bindings = self.programs[program].vertex_bindings;
        // A copy holds only the bindings that its program read, and this one may read more.
        if let Some(start) = state.vertex_buffers.saved
            && self.vertex_buffers.len() - (start as usize) < bindings
        {
            state.vertex_buffers.saved = None;
        }
        let recorded = RecordedDraw {
            program,
            parameters: state
                .parameters
                .save(|&parameters| self.parameters.push_and_get_key(parameters)),
            viewports: state.viewports.save(|all| self.copy_viewports(all)),
            viewport_count: state.viewports.used() as u32,
            vertex_buffers: state
                .vertex_buffers
                .save(|all| self.copy_vertex_buffers(&all[..bindings])),
            sets: state.sets.save(|&sets| self.sets.push_and_get_key(sets)),
            push_constants: state
                .push_constants
                .save(|constants| self.copy_push_constants(constants.written())),
            index_buffer: state.index_buffer,
            call,
        };
        self.entries.push(RecordedEntry::Draw(recorded));
        self.costs.push(call.cost(&state.program));
    }

    pub fn clear(&mut self, clear: Clear) {
        self.entries.push(RecordedEntry::Clear(clear));
        self.costs.push(DRAW_OVERHEAD);
    }

    /// Empties the list and keeps its memory.
    pub fn reset(&mut self) {
        self.entries.clear();
        self.costs.clear();
        self.programs.clear();
        self.program_ids.clear();
        self.parameters.clear();
        self.viewports.clear();
        self.vertex_buffers.clear();
        self.sets.clear();
        self.push_constants.clear();
    }

    fn intern(&mut self, program: &Program) -> ProgramId {
        if let Some(&id) = self.program_ids.get(program) {
            return id;
        }
        let id = self.programs.push_and_get_key(RecordedProgram {
            program: program.clone(),
            vertex_bindings: program.vertex_binding_count(),
        });
        self.program_ids.insert(program.clone(), id);
        id
    }

    fn copy_viewports(&mut self, all: &Viewports) -> ArrayStart {
        let start = self.viewports.len();
        let pairs = (0..all.used()).map(|index| ViewportScissor {
            viewport: all.viewports[index],
            scissor: all.scissors[index],
        });
        self.viewports.extend(pairs);
        start as ArrayStart
    }

    fn copy_vertex_buffers(&mut self, buffers: &[VertexBuffer]) -> ArrayStart {
        let start = self.vertex_buffers.len();
        self.vertex_buffers.extend(buffers.iter().copied());
        start as ArrayStart
    }

    fn copy_push_constants(&mut self, written: &[u8]) -> ArrayStart {
        let all = &mut self.push_constants;
        // The copy starts where the closing zeros do.
        let start = all.len().saturating_sub(PUSH_CONSTANT_BYTES);
        let end = start + written.len();
        all.resize(end + PUSH_CONSTANT_BYTES, 0);
        all[start..end].copy_from_slice(written);
        start as ArrayStart
    }
}
