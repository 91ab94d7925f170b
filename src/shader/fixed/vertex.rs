//! The vertex stage: attribute fetch, the vertex shader, and projection.

use std::collections::BTreeMap;
use std::mem::offset_of;
use std::sync::Arc;

use smallvec::SmallVec;
use spirv::BuiltIn;

use super::output::Output;
use super::{Environment, argument};
use crate::format::Format;
use crate::jit::{Builder, Memory, Routine, Value};
use crate::shader::interface::{At, Inputs, Slot};
use crate::shader::state::{InputRate, MAX_VERTEX_BINDINGS, VertexAttribute, VertexBuffer};
use crate::shader::variants::Textures;
use crate::shader::{Shader, texel};

#[repr(C)]
pub struct Args {
    /// As many as the attributes name.
    pub buffers: *const VertexBuffer,
    /// `VertexIndex` for each vertex, and for the rest of the last vector.
    pub vertices: *const u32,
    /// The same for the instance, counted from the draw's first.
    pub instances: *const u32,
    pub count: u32,
    pub base_vertex: u32,
    pub base_instance: u32,
    pub draw_index: u32,
    pub view: u32,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Key {
    pub attributes: SmallVec<[VertexAttribute; 8]>,
    pub output: Output,
    pub textures: Textures,
}

/// Whether the vertices of one vector belong to one instance.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Instances {
    OnePerVector,
    Mixed,
}

struct Vertices {
    vertex: Value,
    instance: Value,
    /// The attributes, by location.
    fetched: BTreeMap<u32, [Value; 4]>,
}

impl Key {
    pub fn routine(&self, shader: &Shader, instances: Instances) -> Arc<Routine> {
        shader.variants.get("vertex", &(self, instances), |b| {
            let count = argument!(b, Args, count);
            b.for_range(0, count, b.lanes(), |first| {
                let number = b.add(first, b.lane_index());
                let read =
                    |list, number| b.load(b.trusted(list, Memory::ReadOnly), b.shl(number, 2));
                let mut inputs = Vertices {
                    fetched: BTreeMap::new(),
                    vertex: read(argument!(b, Args, *vertices), number),
                    instance: read(
                        argument!(b, Args, *instances),
                        if instances == Instances::Mixed {
                            number
                        } else {
                            first
                        },
                    ),
                };
                inputs.fetched = self
                    .attributes
                    .iter()
                    .map(|one| (one.location, inputs.fetch(b, one)))
                    .collect();
                // The spare lanes repeat a vertex, which nothing but a side effect could show.
                let wanted = if shader.interface.has_side_effects {
                    b.slt(number, count)
                } else {
                    b.constant(true)
                };
                b.when(wanted, || {
                    let outputs = shader.emit(
                        b,
                        Environment::resources(b, self.textures.as_deref()),
                        &inputs,
                    );
                    self.output.write(b, &outputs, number);
                });
            });
        })
    }
}

impl Vertices {
    fn fetch(&self, b: &Builder, attribute: &VertexAttribute) -> [Value; 4] {
        let binding = attribute.binding as usize % MAX_VERTEX_BINDINGS * size_of::<VertexBuffer>();
        let buffer = b.ptr_add(argument!(b, Args, *buffers), binding as u32);
        let [size, stride] = [
            offset_of!(VertexBuffer, size),
            offset_of!(VertexBuffer, stride),
        ]
        .map(|at| b.member(buffer, at));
        let index = match attribute.rate {
            InputRate::Vertex => self.vertex,
            InputRate::Instance { divisor: 0 } => argument!(b, Args, base_instance),
            InputRate::Instance { divisor } => b.add(
                b.udiv(self.instance, divisor),
                argument!(b, Args, base_instance),
            ),
        };
        // An offset that would wrap round stops between 2^31 and 2^32, and so outside every buffer.
        let offset = b.add(
            b.mul(b.umin(index, b.shl(1, b.clz(stride))), stride),
            attribute.offset,
        );
        let region = b.checked(
            b.member_ptr(buffer, offset_of!(VertexBuffer, address)),
            size,
            Memory::ReadOnly,
        );
        let format = Format::of(attribute.format);
        texel::load(b, format, region, offset)
    }
}

impl Inputs for Vertices {
    fn builtin(&self, b: &Builder, builtin: BuiltIn, _: u32) -> Value {
        match builtin {
            BuiltIn::VertexIndex => self.vertex,
            BuiltIn::InstanceIndex => b.add(self.instance, argument!(b, Args, base_instance)),
            BuiltIn::BaseVertex => argument!(b, Args, base_vertex),
            BuiltIn::BaseInstance => argument!(b, Args, base_instance),
            BuiltIn::DrawIndex => argument!(b, Args, draw_index),
            BuiltIn::ViewIndex => argument!(b, Args, view),
            _ => b.constant(0),
        }
    }

    fn input(&self, b: &Builder, slot: Slot, _: At) -> Value {
        self.fetched
            .get(&(slot / 4))
            .map_or_else(|| b.constant(0), |words| words[slot as usize % 4])
    }
}
