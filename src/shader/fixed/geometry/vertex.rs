//! The vertex stage: attribute fetch, the vertex shader, and the writing of its outputs.

use std::collections::BTreeMap;
use std::sync::Arc;

use smallvec::SmallVec;
use spirv::BuiltIn;

use super::output::Output;
use crate::format::Format;
use crate::jit::{Builder, Memory, Routine, Value};
use crate::shader::fixed::call::{Environment, argument, member};
use crate::shader::fixed::idioms::load_element;
use crate::shader::interface::{Inputs, InterpolateAt, SLOTS_PER_LOCATION, Slot};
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
    /// How many vertices to shade.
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

/// Whether the vertices of one vector belong to one instance. If they do, all that depends on it is uniform.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Instances {
    OnePerVector,
    Mixed,
}

impl Key {
    pub fn routine(&self, shader: &Shader, instances: Instances) -> Arc<Routine> {
        shader.variants.get("vertex", &(self, instances), |b| {
            b.for_range(0, argument!(b, Args, count), b.lanes(), |first| {
                self.shade_vector(b, shader, instances, first);
            });
        })
    }

    /// Shades the vertices from number `first` on.
    fn shade_vector(&self, b: &Builder, shader: &Shader, instances: Instances, first: Value) {
        let number = b.add(first, b.lane_index());
        let instance_entry = match instances {
            Instances::OnePerVector => first,
            Instances::Mixed => number,
        };
        let mut vertices = Vertices {
            vertex_index: load_element(b, argument!(b, Args, *vertices), number),
            instance: load_element(b, argument!(b, Args, *instances), instance_entry),
            attributes: BTreeMap::new(),
        };
        for attribute in &self.attributes {
            let components = vertices.fetch(b, attribute);
            vertices.attributes.insert(attribute.location, components);
        }

        // The spare lanes repeat a vertex, which nothing but a side effect could show.
        let active = if shader.interface.has_side_effects {
            b.slt(number, argument!(b, Args, count))
        } else {
            b.constant(true)
        };
        b.when(active, || {
            let resources = Environment::resources(b, self.textures.as_deref());
            let outputs = shader.emit(b, resources, &vertices);
            self.output.write(b, &outputs, number);
        });
    }
}

/// The vertices of one vector.
struct Vertices {
    vertex_index: Value,
    /// Counted from the draw's first.
    instance: Value,
    /// By location.
    attributes: BTreeMap<u32, [Value; 4]>,
}

impl Vertices {
    /// Reads one attribute, with a check against its buffer's size.
    fn fetch(&self, b: &Builder, attribute: &VertexAttribute) -> [Value; 4] {
        let binding = attribute.binding as usize % MAX_VERTEX_BINDINGS;
        let binding_offset = (binding * size_of::<VertexBuffer>()) as u32;
        let buffer = b.ptr_add(argument!(b, Args, *buffers), binding_offset);
        let size = member!(b, buffer, VertexBuffer, size);
        let stride = member!(b, buffer, VertexBuffer, stride);

        // With this limit, an offset that would wrap round stops between 2^31 and 2^32, outside every buffer.
        let index = self.element_index(b, attribute.rate);
        let index_limit = b.shl(1, b.clz(stride));
        let element_offset = b.mul(b.umin(index, index_limit), stride);
        let offset = b.add(element_offset, attribute.offset);

        let address = member!(b, buffer, VertexBuffer, *address);
        let contents = b.checked(address, size, Memory::ReadOnly);
        texel::load(b, Format::of(attribute.format), contents, offset)
    }

    /// Which element of a vertex buffer each lane reads.
    fn element_index(&self, b: &Builder, rate: InputRate) -> Value {
        match rate {
            InputRate::Vertex => self.vertex_index,
            InputRate::Instance { divisor: 0 } => argument!(b, Args, base_instance),
            InputRate::Instance { divisor } => {
                let steps = b.udiv(self.instance, divisor);
                b.add(steps, argument!(b, Args, base_instance))
            }
        }
    }
}

impl Inputs for Vertices {
    fn builtin(&self, b: &Builder, builtin: BuiltIn, _: u32) -> Value {
        match builtin {
            BuiltIn::VertexIndex => self.vertex_index,
            BuiltIn::InstanceIndex => b.add(self.instance, argument!(b, Args, base_instance)),
            BuiltIn::BaseVertex => argument!(b, Args, base_vertex),
            BuiltIn::BaseInstance => argument!(b, Args, base_instance),
            BuiltIn::DrawIndex => argument!(b, Args, draw_index),
            BuiltIn::ViewIndex => argument!(b, Args, view),
            _ => b.constant(0),
        }
    }

    fn input(&self, b: &Builder, slot: Slot, _: InterpolateAt) -> Value {
        let location = slot / SLOTS_PER_LOCATION;
        let component = slot % SLOTS_PER_LOCATION;
        match self.attributes.get(&location) {
            Some(components) => components[component as usize],
            None => b.constant(0),
        }
    }
}
