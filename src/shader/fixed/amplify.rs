//! The stages that read whole primitives: tessellation control and evaluation, and geometry shaders.

use std::mem::offset_of;
use std::sync::Arc;

use spirv::{BuiltIn, ExecutionMode};

use super::output::{Output, Passed};
use super::project::{self, Extra};
use super::{Environment, argument};
use crate::jit::{Builder, Memory, Region, Routine, Value, Var};
use crate::shader::Shader;
use crate::shader::interface::{At, Inputs, Interface, Outputs, Slot, Varying};
use crate::shader::variants::Textures;

/// The four outer tessellation levels and the two inner ones open a patch's memory.
pub const LEVELS: usize = 6;
/// A geometry shader's vertex has its stream in the top byte of [`Extra::Link`], and its place in its strip below.
pub const STREAM_SHIFT: u32 = 24;
/// The limits of a geometry shader, within which all that it makes of one primitive is written at once.
pub const MAX_INVOCATIONS: u32 = 32;
pub const MAX_EMITTED: u32 = 256;

/// The patch of an evaluation shader's vertex that only fills up a vector.
pub const SPARE: u32 = u32::MAX;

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

/// What a control shader leaves of a patch: its own words, and then its vertices.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Patch {
    own: Passed,
    vertex: Passed,
    pub vertices: u32,
}

impl Patch {
    pub fn of(control: &Interface, vertices: u32) -> Self {
        let levels = [(BuiltIn::TessLevelOuter, 4), (BuiltIn::TessLevelInner, 2)];
        let levels = levels
            .into_iter()
            .flat_map(|(which, count)| (0..count).map(move |n| Varying::Builtin(which, n)));
        let own = Passed(
            levels
                .chain(
                    control
                        .patch_outputs
                        .iter()
                        .map(|&slot| Varying::Slot(slot)),
                )
                .collect(),
        );
        Self {
            own,
            vertex: Passed::of(control, None),
            vertices,
        }
    }

    pub fn words(&self) -> usize {
        self.own.words() + self.vertex.words() * self.vertices as usize
    }

    /// The words of a patch or of one of its vertices, and their offset.
    fn part(&self, b: &Builder, patch: Value, vertex: Option<Value>) -> (&Passed, Value) {
        let start = b.mul(patch, self.words() as u32 * 4);
        let Some(vertex) = vertex else {
            return (&self.own, start);
        };
        let within = b.mul(b.umin(vertex, self.vertices - 1), self.vertex.bytes());
        (&self.vertex, b.add(b.add(start, self.own.bytes()), within))
    }
}

/// The primitives that a control or geometry shader reads.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Primitives {
    pub vertex: Passed,
    pub corners: u32,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Stage {
    /// The routine is started with a subgroup for each vector of invocations.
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

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Key {
    pub stage: Stage,
    pub output: Output,
    pub textures: Textures,
}

impl Stage {
    pub fn geometry(shader: &Interface, input: Primitives) -> Self {
        let mode = |mode, most: u32| shader.mode(mode).unwrap_or(1).min(most);
        let invocations = mode(ExecutionMode::Invocations, MAX_INVOCATIONS).max(1);
        Self::Geometry {
            input,
            invocations,
            vertices: mode(ExecutionMode::OutputVertices, MAX_EMITTED),
        }
    }

    /// For each primitive or patch.
    pub fn invocations(&self) -> u32 {
        match *self {
            Stage::Control(_, Patch { vertices, .. }) => vertices,
            Stage::Evaluation { .. } => 1,
            Stage::Geometry { invocations, .. } => invocations,
        }
    }
}

struct Invocations<'a> {
    key: &'a Key,
    /// Among all those of this run.
    number: Value,
    primitive: Value,
    /// How many vertices a geometry shader has emitted, and how many of those are in its current strip.
    emitted: Var,
    in_strip: Var,
}

fn read_only(b: &Builder, pointer: Value) -> Region {
    b.trusted(pointer, Memory::ReadOnly)
}

impl Key {
    pub fn routine(&self, shader: &Shader) -> Arc<Routine> {
        shader
            .variants
            .get("primitive", self, |b| match self.stage {
                Stage::Control(..) => self.run(b, shader, b.mul(b.subgroup(), b.lanes())),
                _ => b.for_range(0, argument!(b, Args, count), b.lanes(), |first| {
                    self.run(b, shader, first)
                }),
            })
    }

    fn run(&self, b: &Builder, shader: &Shader, first: Value) {
        let (number, count) = (b.add(first, b.lane_index()), argument!(b, Args, count));
        let (primitive, wanted) = match self.stage {
            // The spare lanes repeat a vertex, which nothing but a side effect could show.
            Stage::Evaluation { .. } => {
                let patch =
                    |vertex| b.load(read_only(b, argument!(b, Args, *corners)), b.shl(vertex, 2));
                (
                    patch(first),
                    b.either(
                        !shader.interface.has_side_effects,
                        b.ne(patch(number), SPARE),
                    ),
                )
            }
            _ => (
                b.udiv(b.umin(number, b.sub(count, 1)), self.stage.invocations()),
                b.slt(number, count),
            ),
        };
        b.when(wanted, || {
            let inputs = Invocations {
                key: self,
                number,
                primitive,
                emitted: b.var(0),
                in_strip: b.var(0),
            };
            let outputs = shader.emit(
                b,
                Environment::resources(b, self.textures.as_deref()),
                &inputs,
            );
            match self.stage {
                Stage::Control(..) => {}
                Stage::Evaluation { .. } => self.output.write(b, &outputs, number),
                Stage::Geometry { .. } => {
                    b.store(
                        b.trusted(argument!(b, Args, *emitted), Memory::Mutable),
                        b.shl(number, 2),
                        b.get(inputs.emitted),
                    );
                }
            }
        });
    }
}

impl Invocations<'_> {
    /// Where a control shader keeps one word of its output.
    fn own_word(
        &self,
        b: &Builder,
        vertex: Option<Value>,
        varying: Varying,
    ) -> Option<(Region, Value)> {
        let Stage::Control(_, patch) = &self.key.stage else {
            return None;
        };
        let (words, offset) = patch.part(b, self.primitive, vertex);
        let patches = b.trusted(
            b.member_ptr(b.param(2), offset_of!(project::Args, records)),
            Memory::Mutable,
        );
        Some((patches, b.add(offset, words.place(varying)? as u32 * 4)))
    }

    fn read(&self, b: &Builder, vertex: Option<Value>, varying: Varying) -> Value {
        let (words, offset) = match (&self.key.stage, vertex) {
            (Stage::Evaluation { patch, .. }, _) => patch.part(b, self.primitive, vertex),
            (Stage::Control(input, _) | Stage::Geometry { input, .. }, Some(vertex)) => {
                let corner = b.add(
                    b.mul(self.primitive, input.corners),
                    b.umin(vertex, input.corners - 1),
                );
                let number = b.load(read_only(b, argument!(b, Args, *corners)), b.shl(corner, 2));
                (&input.vertex, b.mul(number, input.vertex.bytes()))
            }
            _ => return b.constant(0),
        };
        words.load(b, read_only(b, argument!(b, Args, *input)), offset, varying)
    }
}

impl Inputs for Invocations<'_> {
    fn builtin(&self, b: &Builder, builtin: BuiltIn, component: u32) -> Value {
        match (builtin, &self.key.stage) {
            (BuiltIn::InvocationId, stage) => b.urem(self.number, stage.invocations()),
            (BuiltIn::PrimitiveId, _) => b.load(
                read_only(b, argument!(b, Args, *ids)),
                b.shl(self.primitive, 2),
            ),
            (BuiltIn::ViewIndex, _) => argument!(b, Args, view),
            (BuiltIn::PatchVertices, Stage::Control(input, _)) => b.constant(input.corners),
            (BuiltIn::PatchVertices, Stage::Evaluation { patch, .. }) => b.constant(patch.vertices),
            (BuiltIn::TessCoord, &Stage::Evaluation { triangles, .. }) => {
                let [u, v, zero, _] = b.load_words(
                    read_only(b, argument!(b, Args, *coordinates)),
                    b.shl(self.number, 3),
                    2,
                );
                [
                    u,
                    v,
                    if triangles {
                        b.fsub(b.fsub(1.0, u), v)
                    } else {
                        zero
                    },
                ][component.min(2) as usize]
            }
            _ => self.read(b, None, Varying::Builtin(builtin, component)),
        }
    }

    fn input(&self, b: &Builder, slot: Slot, _: At) -> Value {
        self.read(b, None, Varying::Slot(slot))
    }

    fn vertex_input(&self, b: &Builder, vertex: Value, varying: Varying) -> Value {
        self.read(b, Some(vertex), varying)
    }

    fn load_output(&self, b: &Builder, vertex: Option<Value>, varying: Varying) -> Value {
        self.own_word(b, vertex, varying).map_or_else(
            || b.constant(0),
            |(patches, offset)| b.load(patches, offset),
        )
    }

    fn store_output(&self, b: &Builder, vertex: Option<Value>, varying: Varying, word: Value) {
        if let Some((patches, offset)) = self.own_word(b, vertex, varying) {
            b.store(patches, offset, word);
        }
    }

    fn emit_vertex(&self, b: &Builder, stream: u32, outputs: &Outputs) {
        let Stage::Geometry { vertices, .. } = self.key.stage else {
            return;
        };
        let (emitted, in_strip) = (b.get(self.emitted), b.get(self.in_strip));
        b.when(b.ult(emitted, vertices), || {
            let number = b.add(b.mul(self.number, vertices), emitted);
            self.key.output.write(b, outputs, number);
            Extra::Link.store(b, number, b.or(in_strip, stream << STREAM_SHIFT));
        });
        b.set(self.emitted, b.umin(b.add(emitted, 1), vertices));
        b.set(self.in_strip, b.add(in_strip, 1));
    }

    fn end_primitive(&self, b: &Builder, _: u32) {
        b.set(self.in_strip, 0);
    }
}
