//! The stages that read whole primitives: tessellation control and evaluation, and geometry shaders.
//!
//! One lane is one invocation. The invocations of a call are numbered from zero, primitive by primitive.
//!
//! | Stage | An invocation for each | Reads | Writes |
//! | --- | --- | --- | --- |
//! | Control | output vertex of a patch | vertices, through `corners` | a [`Patch`], as the shader runs |
//! | Evaluation | vertex from the tessellator | a [`Patch`] | one vertex, at the end |
//! | Geometry | instance of a primitive | vertices, through `corners` | a vertex at each `EmitVertex` |

use std::sync::Arc;

use spirv::{BuiltIn, ExecutionMode};

use super::output::{Output, StageLayout};
use super::project::{self, VertexExtra};
use crate::jit::{Builder, Region, Routine, Value, Var};
use crate::shader::Shader;
use crate::shader::fixed::call::{Environment, argument};
use crate::shader::fixed::idioms::{WORD_BYTES, byte_offset, load_element, read_only, writable};
use crate::shader::interface::{Inputs, Interface, InterpolateAt, Outputs, STREAMS, Slot, Varying};
use crate::shader::variants::Textures;

const OUTER_LEVELS: u32 = 4;
const INNER_LEVELS: u32 = 2;
/// The outer tessellation levels and then the inner ones open a patch's memory.
pub const LEVELS: usize = (OUTER_LEVELS + INNER_LEVELS) as usize;

/// A geometry shader's vertex has its stream in the top byte of [`VertexExtra::Link`], and its place in its strip below.
pub const STREAM_SHIFT: u32 = 24;

/// The limits of a geometry shader, within which all that it makes of one primitive is written at once.
pub const MAX_INVOCATIONS: u32 = 32;
pub const MAX_EMITTED: u32 = 256;

/// The patch of an evaluation shader's vertex that only fills up a vector.
pub const PADDING_PATCH: u32 = u32::MAX;

#[repr(C)]
pub struct Args {
    /// What the stage before has left: vertices, or for an evaluation shader patches.
    pub input: *const u32,
    /// The numbers of each primitive's vertices. An evaluation shader has the patch of each vertex here.
    pub corners: *const u32,
    /// Each primitive's or patch's `PrimitiveId`.
    pub ids: *const u32,
    /// For an evaluation shader, each vertex's u and v, up to a whole vector.
    pub coordinates: *const [f32; 2],
    /// Receives the number of vertices that each invocation of a geometry shader has emitted.
    pub emitted: *mut u32,
    /// How many invocations to run.
    pub count: u32,
    pub view: u32,
}

/// What a control shader leaves of a patch.
///
/// ```text
/// | levels, outputs of the whole patch | vertex 0 | vertex 1 | ...
/// ```
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Patch {
    per_patch: StageLayout,
    per_vertex: StageLayout,
    pub vertices: u32,
}

impl Patch {
    pub fn of(control: &Interface, vertices: u32) -> Self {
        let mut per_patch = Vec::new();
        per_patch.extend(Varying::builtin_words(
            BuiltIn::TessLevelOuter,
            OUTER_LEVELS,
        ));
        per_patch.extend(Varying::builtin_words(
            BuiltIn::TessLevelInner,
            INNER_LEVELS,
        ));
        per_patch.extend(control.patch_outputs.iter().copied().map(Varying::Slot));
        Self {
            per_patch: StageLayout(per_patch),
            per_vertex: StageLayout::of(control, None),
            vertices,
        }
    }

    pub fn words(&self) -> usize {
        self.per_patch.words() + self.per_vertex.words() * self.vertices as usize
    }

    /// Finds the words of the whole patch with number `patch`, or those of one of its vertices.
    fn locate(&self, b: &Builder, patch: Value, vertex: Option<Value>) -> Record<'_> {
        let start = b.mul(patch, self.words() as u32 * WORD_BYTES);
        let Some(vertex) = vertex else {
            return Record {
                layout: &self.per_patch,
                offset: start,
            };
        };
        let vertex = b.umin(vertex, self.vertices - 1);
        let vertex_offset = b.mul(vertex, self.per_vertex.bytes());
        let first_vertex = b.add(start, self.per_patch.bytes());
        Record {
            layout: &self.per_vertex,
            offset: b.add(first_vertex, vertex_offset),
        }
    }
}

/// The primitives that a control or geometry shader reads.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Primitives {
    /// The words of each vertex.
    pub vertex: StageLayout,
    /// How many vertices each primitive has.
    pub corners: u32,
}

impl Primitives {
    /// Finds the words of the vertex at one corner of a primitive.
    fn locate(&self, b: &Builder, primitive: Value, corner: Value) -> Record<'_> {
        let first_corner = b.mul(primitive, self.corners);
        let index = b.add(first_corner, b.umin(corner, self.corners - 1));
        let vertex_number = load_element(b, argument!(b, Args, *corners), index);
        Record {
            layout: &self.vertex,
            offset: b.mul(vertex_number, self.vertex.bytes()),
        }
    }
}

/// The words of one vertex or patch for each lane.
struct Record<'a> {
    layout: &'a StageLayout,
    /// In bytes.
    offset: Value,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Stage {
    /// The routine is started with a subgroup for each vector of invocations, so that barriers work.
    Control(Primitives, Patch),
    /// The vertices of one vector belong to one patch.
    Evaluation { patch: Patch, triangles: bool },
    /// Each invocation has room for `vertices` of its own.
    Geometry {
        input: Primitives,
        invocations: u32,
        vertices: u32,
    },
}

impl Stage {
    pub fn geometry(shader: &Interface, input: Primitives) -> Self {
        let invocations = shader.mode(ExecutionMode::Invocations).unwrap_or(1);
        let vertices = shader.mode(ExecutionMode::OutputVertices).unwrap_or(1);
        Self::Geometry {
            input,
            invocations: invocations.clamp(1, MAX_INVOCATIONS),
            vertices: vertices.min(MAX_EMITTED),
        }
    }

    /// For each primitive or patch.
    pub fn invocations(&self) -> u32 {
        match self {
            Stage::Control(_, patch) => patch.vertices,
            Stage::Evaluation { .. } => 1,
            Stage::Geometry { invocations, .. } => *invocations,
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Key {
    pub stage: Stage,
    pub output: Output,
    pub textures: Textures,
}

impl Key {
    pub fn routine(&self, shader: &Shader) -> Arc<Routine> {
        shader.variants.get("primitive", self, |b| {
            if let Stage::Control(..) = self.stage {
                self.run_vector(b, shader, b.mul(b.subgroup(), b.lanes()));
            } else {
                b.for_range(0, argument!(b, Args, count), b.lanes(), |first| {
                    self.run_vector(b, shader, first);
                });
            }
        })
    }

    /// Runs the invocations from number `first` on.
    fn run_vector(&self, b: &Builder, shader: &Shader, first: Value) {
        let number = b.add(first, b.lane_index());
        let count = argument!(b, Args, count);
        if let Stage::Evaluation { .. } = self.stage {
            let patch_of = |vertex| load_element(b, argument!(b, Args, *corners), vertex);
            let patch = patch_of(first);
            // The spare lanes repeat a vertex, which nothing but a side effect could show.
            let is_real = b.ne(patch_of(number), PADDING_PATCH);
            let active = b.either(!shader.interface.has_side_effects, is_real);
            b.when(active, || self.run_shader(b, shader, number, patch));
        } else {
            // The lanes past the end name the last primitive, so that their addresses are valid.
            let valid_number = b.umin(number, b.sub(count, 1));
            let primitive = b.udiv(valid_number, self.stage.invocations());
            let active = b.slt(number, count);
            b.when(active, || self.run_shader(b, shader, number, primitive));
        }
    }

    fn run_shader(&self, b: &Builder, shader: &Shader, number: Value, primitive: Value) {
        let invocations = Invocations {
            key: self,
            number,
            primitive,
            emitted: b.var(0),
            strip_lengths: std::array::from_fn(|_| b.var(0)),
        };
        let resources = Environment::resources(b, self.textures.as_deref());
        let outputs = shader.emit(b, resources, &invocations);
        match self.stage {
            Stage::Control(..) => {}
            Stage::Evaluation { .. } => self.output.write(b, &outputs, number),
            Stage::Geometry { .. } => {
                let counts = writable(b, argument!(b, Args, *emitted));
                let offset = byte_offset::<u32>(b, number);
                b.store(counts, offset, b.get(invocations.emitted));
            }
        }
    }
}

/// The invocations of one vector.
struct Invocations<'a> {
    key: &'a Key,
    /// Among all those of this call.
    number: Value,
    /// The number of the primitive or patch, among all those of this call.
    primitive: Value,
    /// How many vertices a geometry shader has emitted.
    emitted: Var,
    /// How many of those are in the current strip of each stream.
    strip_lengths: [Var; STREAMS],
}

impl Invocations<'_> {
    /// One word of input, of a vertex or of the whole patch. It is zero if the stage before left no such word.
    fn read_input(&self, b: &Builder, vertex: Option<Value>, varying: Varying) -> Value {
        let record = match &self.key.stage {
            Stage::Evaluation { patch, .. } => patch.locate(b, self.primitive, vertex),
            Stage::Control(input, _) | Stage::Geometry { input, .. } => match vertex {
                Some(corner) => input.locate(b, self.primitive, corner),
                None => return b.constant(0),
            },
        };
        let input = read_only(b, argument!(b, Args, *input));
        record.layout.load(b, input, record.offset, varying)
    }

    /// The memory and the offset at which a control shader keeps one word of its output.
    fn output_address(
        &self,
        b: &Builder,
        vertex: Option<Value>,
        varying: Varying,
    ) -> Option<(Region, Value)> {
        let Stage::Control(_, patch) = &self.key.stage else {
            return None;
        };
        let record = patch.locate(b, self.primitive, vertex);
        let patches = project::Args::records(b);
        let word = record.layout.index_of(varying)? as u32;
        Some((patches, b.add(record.offset, word * WORD_BYTES)))
    }

    /// `TessCoord`. Its third component is zero, except on triangles.
    fn tessellation_coordinates(&self, b: &Builder) -> [Value; 3] {
        let coordinates = read_only(b, argument!(b, Args, *coordinates));
        let offset = byte_offset::<[f32; 2]>(b, self.number);
        let [u, v, ..] = b.load_words(coordinates, offset, 2);
        let w = match self.key.stage {
            Stage::Evaluation {
                triangles: true, ..
            } => b.fsub(b.fsub(1.0, u), v),
            _ => b.constant(0.0),
        };
        [u, v, w]
    }
}

impl Inputs for Invocations<'_> {
    fn builtin(&self, b: &Builder, builtin: BuiltIn, component: u32) -> Value {
        let stage = &self.key.stage;
        let from_stage_before = || self.read_input(b, None, Varying::Builtin(builtin, component));
        match builtin {
            BuiltIn::InvocationId => b.urem(self.number, stage.invocations()),
            BuiltIn::PrimitiveId => load_element(b, argument!(b, Args, *ids), self.primitive),
            BuiltIn::ViewIndex => argument!(b, Args, view),
            BuiltIn::PatchVertices => match stage {
                Stage::Control(input, _) => b.constant(input.corners),
                Stage::Evaluation { patch, .. } => b.constant(patch.vertices),
                Stage::Geometry { .. } => from_stage_before(),
            },
            BuiltIn::TessCoord if matches!(stage, Stage::Evaluation { .. }) => {
                self.tessellation_coordinates(b)[component.min(2) as usize]
            }
            _ => from_stage_before(),
        }
    }

    fn input(&self, b: &Builder, slot: Slot, _: InterpolateAt) -> Value {
        self.read_input(b, None, Varying::Slot(slot))
    }

    fn vertex_input(&self, b: &Builder, vertex: Value, varying: Varying) -> Value {
        self.read_input(b, Some(vertex), varying)
    }

    fn load_output(&self, b: &Builder, vertex: Option<Value>, varying: Varying) -> Value {
        match self.output_address(b, vertex, varying) {
            Some((patches, offset)) => b.load(patches, offset),
            None => b.constant(0),
        }
    }

    fn store_output(&self, b: &Builder, vertex: Option<Value>, varying: Varying, word: Value) {
        if let Some((patches, offset)) = self.output_address(b, vertex, varying) {
            b.store(patches, offset, word);
        }
    }

    fn emit_vertex(&self, b: &Builder, stream: u32, outputs: &Outputs) {
        let Stage::Geometry {
            vertices: capacity, ..
        } = self.key.stage
        else {
            return;
        };
        let emitted = b.get(self.emitted);
        let strip = self.strip_lengths[stream as usize];
        let strip_length = b.get(strip);
        // Vertices beyond those that the shader declared are dropped.
        b.when(b.ult(emitted, capacity), || {
            let vertex_number = b.add(b.mul(self.number, capacity), emitted);
            self.key.output.write(b, outputs, vertex_number);
            let link = b.or(strip_length, stream << STREAM_SHIFT);
            VertexExtra::Link.store(b, vertex_number, link);
        });
        b.set(self.emitted, b.umin(b.add(emitted, 1), capacity));
        b.set(strip, b.add(strip_length, 1));
    }

    fn end_primitive(&self, b: &Builder, stream: u32) {
        b.set(self.strip_lengths[stream as usize], 0);
    }
}
