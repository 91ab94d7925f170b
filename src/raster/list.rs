//! Recorded draws, each with the state that it had.

use std::sync::atomic::{AtomicU32, Ordering};

use ash::vk;
use rustc_hash::FxHashMap;

use super::assemble::Topology;
use super::state::{DrawState, IndexBuffer, Program};
use super::target::Span;
use crate::shader::bindings::{BoundSets, PUSH_CONSTANT_BYTES};
use crate::shader::fixed::Environment;
use crate::shader::state::{MAX_VERTEX_BINDINGS, MAX_VIEWPORTS, Parameters, VertexBuffer};

/// What a draw costs before its first primitive, counted in primitives.
pub(super) const LEAST_WEIGHT: u32 = 32;

/// The numbers of one draw.
#[derive(Clone, Copy, Debug, Default)]
pub struct DrawRange {
    /// Vertices or indices.
    pub count: u32,
    pub first: u32,
    pub instances: u32,
    pub first_instance: u32,
    /// Added to each index.
    pub vertex_offset: i32,
}

/// Draws whose numbers are read from memory when the pass runs.
#[derive(Clone, Copy, Debug)]
pub struct Indirect {
    pub address: u64,
    /// The bytes that may be read from `address`.
    pub size: u64,
    pub stride: u32,
    pub max_draws: u32,
    /// The address of a `u32` that may lower `max_draws`.
    pub count_address: Option<u64>,
}

#[derive(Clone, Copy, Debug)]
pub enum DrawCall {
    Direct(DrawRange),
    Indexed(DrawRange),
    Indirect(Indirect),
    IndexedIndirect(Indirect),
    /// As many vertices as a transform feedback counter's bytes hold. The range's own count is ignored.
    ByteCount {
        range: DrawRange,
        counter_address: u64,
        skipped: u32,
        stride: u32,
    },
}

impl DrawRange {
    /// Roughly the work that it gives the front end, counted in primitives.
    pub(super) fn weight(&self, topology: Topology) -> u32 {
        topology
            .weight(self.count)
            .saturating_mul(self.instances)
            .saturating_add(LEAST_WEIGHT)
    }
}

impl DrawCall {
    fn weight(&self, program: &Program) -> u32 {
        match self {
            DrawCall::Direct(range) | DrawCall::Indexed(range) => {
                range.weight(Topology::of(program))
            }
            _ => u32::MAX,
        }
    }
}

/// Clears part of one attachment in the middle of a pass.
#[derive(Clone, Copy, Debug)]
pub struct Clear {
    /// One aspect.
    pub aspect: vk::ImageAspectFlags,
    pub color_index: u32,
    /// As [`Load::Clear`](super::Load::Clear).
    pub value: [u32; 4],
    pub rect: vk::ClearRect,
}

/// One draw, with the places of its state in the list.
#[derive(Clone, Copy)]
struct Recorded {
    program: u32,
    parameters: u32,
    viewports: u32,
    viewport_count: u32,
    vertex_buffers: u32,
    sets: u32,
    push_constants: u32,
    index_buffer: IndexBuffer,
    call: DrawCall,
}

enum Stored {
    Draw(Recorded),
    Clear(Clear),
}

/// The draws and clears of a command buffer. It knows nothing of attachments, and any number of passes may
/// run it at once.
#[derive(Default)]
pub struct DrawList {
    entries: Vec<Stored>,
    /// For each entry, as [`DrawCall::weight`].
    weights: Vec<u32>,
    /// Each distinct program once, with the number of vertex bindings that it reads.
    programs: Vec<(Program, usize)>,
    program_numbers: FxHashMap<Program, u32>,
    parameters: Vec<Parameters>,
    viewports: Vec<(vk::Viewport, vk::Rect2D)>,
    vertex_buffers: Vec<VertexBuffer>,
    sets: Vec<BoundSets>,
    /// Each copy is only as long as what was written, and the last is followed by a whole range of zeros.
    push_constants: Vec<u8>,
}

/// Appends to an arena, and gives the place.
fn append<T>(arena: &mut Vec<T>, items: impl IntoIterator<Item = T>) -> u32 {
    let place = arena.len() as u32;
    arena.extend(items);
    place
}

impl DrawList {
    /// The index that the next draw or clear will have.
    pub fn position(&self) -> u32 {
        self.entries.len() as u32
    }

    pub fn draw(&mut self, state: &mut DrawState, call: DrawCall) {
        let program = state.program.save(|program| self.intern(program));
        let bindings = self.programs[program as usize].1;
        state
            .vertex_buffers
            .saved
            .take_if(|first| self.vertex_buffers.len() - (*first as usize) < bindings);
        let viewport_count = (state.viewports.count as usize).clamp(1, MAX_VIEWPORTS);
        let recorded = Recorded {
            program,
            parameters: state
                .parameters
                .save(|&parameters| append(&mut self.parameters, [parameters])),
            viewports: state.viewports.save(|all| {
                append(
                    &mut self.viewports,
                    (0..viewport_count).map(|n| (all.viewports[n], all.scissors[n])),
                )
            }),
            viewport_count: viewport_count as u32,
            vertex_buffers: state
                .vertex_buffers
                .save(|all| append(&mut self.vertex_buffers, all[..bindings].iter().copied())),
            sets: state.sets.save(|&sets| append(&mut self.sets, [sets])),
            push_constants: state.push_constants.save(|constants| {
                let place = self
                    .push_constants
                    .len()
                    .saturating_sub(PUSH_CONSTANT_BYTES);
                let length = constants.written().len();
                self.push_constants
                    .resize(place + length + PUSH_CONSTANT_BYTES, 0);
                self.push_constants[place..place + length].copy_from_slice(constants.written());
                place as u32
            }),
            index_buffer: state.index_buffer,
            call,
        };
        self.entries.push(Stored::Draw(recorded));
        self.weights.push(call.weight(&state.program));
    }

    fn intern(&mut self, program: &Program) -> u32 {
        if let Some(&number) = self.program_numbers.get(program) {
            return number;
        }
        let bindings = program
            .attributes
            .iter()
            .map(|attribute| attribute.binding as usize % MAX_VERTEX_BINDINGS + 1);
        let number = append(
            &mut self.programs,
            [(program.clone(), bindings.max().unwrap_or(0))],
        );
        self.program_numbers.insert(program.clone(), number);
        number
    }

    pub fn clear(&mut self, clear: Clear) {
        self.entries.push(Stored::Clear(clear));
        self.weights.push(LEAST_WEIGHT);
    }

    /// Empties the list and keeps its memory.
    pub fn reset(&mut self) {
        self.entries.clear();
        self.weights.clear();
        self.programs.clear();
        self.program_numbers.clear();
        self.parameters.clear();
        self.viewports.clear();
        self.vertex_buffers.clear();
        self.sets.clear();
        self.push_constants.clear();
    }

    pub(super) fn weights(&self) -> &[u32] {
        &self.weights
    }
}

pub(super) enum Entry<'a> {
    Draw(Draw<'a>),
    Clear(&'a Clear),
}

impl<'a> Span<'a> {
    pub(super) fn entry(&'a self, index: u32) -> Entry<'a> {
        match &self.list.entries[index as usize] {
            Stored::Draw(recorded) => Entry::Draw(Draw {
                span: self,
                recorded,
            }),
            Stored::Clear(clear) => Entry::Clear(clear),
        }
    }
}

/// A recorded draw that is being run.
#[derive(Clone, Copy)]
pub(super) struct Draw<'a> {
    pub span: &'a Span<'a>,
    recorded: &'a Recorded,
}

impl PartialEq for Draw<'_> {
    fn eq(&self, other: &Self) -> bool {
        std::ptr::eq(self.span, other.span) && std::ptr::eq(self.recorded, other.recorded)
    }
}

impl<'a> Draw<'a> {
    pub fn call(self) -> DrawCall {
        self.recorded.call
    }

    pub fn index_buffer(self) -> IndexBuffer {
        self.recorded.index_buffer
    }

    pub fn program(self) -> &'a Program {
        &self.span.list.programs[self.recorded.program as usize].0
    }

    pub fn parameters(self) -> &'a Parameters {
        &self.span.list.parameters[self.recorded.parameters as usize]
    }

    /// There is at least one. Each comes with its scissor.
    pub fn viewports(self) -> &'a [(vk::Viewport, vk::Rect2D)] {
        &self.span.list.viewports[self.recorded.viewports as usize..]
            [..self.recorded.viewport_count as usize]
    }

    /// At least as many as the program reads.
    pub fn vertex_buffers(self) -> &'a [VertexBuffer] {
        &self.span.list.vertex_buffers[self.recorded.vertex_buffers as usize..]
    }

    pub fn sets(self) -> &'a BoundSets {
        &self.span.list.sets[self.recorded.sets as usize]
    }

    pub fn environment(self, cancel: &AtomicU32) -> Environment {
        let push_constants =
            &self.span.list.push_constants[self.recorded.push_constants as usize..];
        Environment::new(self.sets(), push_constants.as_ptr(), cancel)
    }

    /// Adds to one of the pipeline statistics, if they are being gathered.
    pub fn count(self, which: vk::QueryPipelineStatisticFlags, amount: impl FnOnce() -> u64) {
        if let Some(counters) = self.span.statistics {
            counters[which.as_raw().trailing_zeros() as usize]
                .fetch_add(amount(), Ordering::Relaxed);
        }
    }
}
