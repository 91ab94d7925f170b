//! One access through a sampler, and the point that it samples.

use ash::vk::SamplerAddressMode;

use super::cube::Face;
use crate::jit::{Builder, Value};
use crate::shader::texture::descriptor::{SamplerKey, SamplerRef, ViewKey, ViewRef};
use crate::shader::texture::request::{CUBE_FACES, Dim, Operands, Request, slot};

/// One access through a sampler.
#[derive(Clone, Copy)]
pub struct Sampling<'a> {
    pub b: &'a Builder,
    pub view: ViewRef<'a>,
    pub view_key: ViewKey,
    pub sampler: SamplerRef<'a>,
    pub sampler_key: SamplerKey,
    pub request: Request,
    pub operands: &'a Operands,
}

/// Where to sample, whatever the level.
#[derive(Clone, Copy)]
pub struct Point {
    /// For a cube, within the face.
    pub coords: [Value; 3],
    /// For a cube, the layer of its first face.
    pub layer: Value,
    pub face: Option<Value>,
}

impl Sampling<'_> {
    /// How many axes are addressed and filtered.
    pub(super) fn axes(&self) -> usize {
        if self.request.dim == Dim::Cube {
            2
        } else {
            self.request.coordinate_count()
        }
    }

    pub(super) fn is_seamless_cube(&self) -> bool {
        self.request.dim == Dim::Cube && self.sampler_key.seamless
    }

    pub(super) fn address_mode(&self, axis: usize) -> SamplerAddressMode {
        if self.is_seamless_cube() {
            SamplerAddressMode::CLAMP_TO_EDGE
        } else {
            self.sampler_key.address_modes[axis]
        }
    }

    pub(super) fn point(&self) -> Point {
        let b = self.b;
        let zero = b.constant(0);
        let operands: [Value; 4] = self.operands.vector(b, slot::COORDS);
        let [x, y, z, _] = operands;
        let layer_coord = operands[self.request.coordinate_count()];
        if self.request.dim != Dim::Cube {
            return Point {
                coords: [x, y, z],
                layer: self.array_index(layer_coord, self.view.layers()),
                face: None,
            };
        }

        let face = Face::of(b, [x, y, z]);
        let [s, t] = face.coords([x, y, z]);
        let layer = if self.request.arrayed {
            let cubes = b.udiv(self.view.layers(), CUBE_FACES);
            b.mul(self.array_index(layer_coord, cubes), CUBE_FACES)
        } else {
            zero
        };
        Point {
            coords: [s, t, zero],
            layer,
            face: Some(face.index()),
        }
    }

    /// The nearest of `count` layers or cubes.
    fn array_index(&self, coord: Value, count: Value) -> Value {
        let b = self.b;
        let last = b.int_to_float(b.sub(count, 1));
        if self.request.arrayed {
            b.round_to_int(b.fclamp(coord, 0.0, last))
        } else {
            b.constant(0)
        }
    }
}
