//! From a direction to a cube's face, and across the edges between faces.

use crate::jit::{Builder, Memory, Region, SIGN, Value, Width};
use crate::shader::texture::fetch::{Level, Taps, Words, replace_if};
use crate::shader::texture::request::CUBE_FACES;

/// One of the axes below, or its negative.
type Direction = i8;
const X: Direction = 1;
const Y: Direction = 2;
const Z: Direction = 3;

/// How a face lies in space.
struct Basis {
    /// The directions in which s and t grow.
    axes: [Direction; 2],
    normal: Direction,
}

/// "Cube Map Face Selection" in the specification.
#[rustfmt::skip]
const FACES: [Basis; CUBE_FACES as usize] = [
    Basis { axes: [-Z, -Y], normal:  X },
    Basis { axes: [ Z, -Y], normal: -X },
    Basis { axes: [ X,  Z], normal:  Y },
    Basis { axes: [ X, -Z], normal: -Y },
    Basis { axes: [ X, -Y], normal:  Z },
    Basis { axes: [-X, -Y], normal: -Z },
];

/// Which component of each lane's direction is the largest.
#[derive(Clone, Copy)]
struct MajorAxis {
    is_z: Value,
    /// Whether y wins where z does not.
    y_over_x: Value,
}

impl MajorAxis {
    fn pick(self, b: &Builder, [x, y, z]: [Value; 3]) -> Value {
        b.select(self.is_z, z, b.select(self.y_over_x, y, x))
    }
}

/// A vector in the basis of a face.
struct Projected {
    /// Along s and t.
    minor: [Value; 2],
    /// Along the normal.
    major: Value,
}

/// The face that each lane's direction points at.
pub struct Face<'a> {
    b: &'a Builder,
    axis: MajorAxis,
    /// The sign bit of the largest component.
    sign: Value,
}

impl<'a> Face<'a> {
    pub fn of(b: &'a Builder, direction: [Value; 3]) -> Self {
        let [x, y, z] = direction.map(|component| b.fabs(component));
        let axis = MajorAxis {
            is_z: b.fge(z, b.fmax(x, y)),
            y_over_x: b.fge(y, x),
        };
        let sign = b.and(axis.pick(b, direction), SIGN);
        Self { b, axis, sign }
    }

    /// Its place in [`FACES`], which is also its layer.
    pub fn index(&self) -> Value {
        let b = self.b;
        let positive_face = self.axis.pick(b, [0, 2, 4].map(|face| b.constant(face)));
        b.add(positive_face, b.shr(self.sign, 31))
    }

    /// The coordinates on the face, from 0 to 1.
    pub fn coords(&self, direction: [Value; 3]) -> [Value; 2] {
        let b = self.b;
        let at = self.project(direction);
        let scale = b.fdiv(0.5, at.major);
        at.minor.map(|minor| b.fma(minor, scale, 0.5))
    }

    /// The derivative of [`Self::coords`] by the quotient rule, given that of the direction.
    pub fn derivative(&self, direction: [Value; 3], change: [Value; 3]) -> [Value; 2] {
        let b = self.b;
        let at = self.project(direction);
        let change = self.project(change);
        let scale = b.fdiv(0.5, at.major);
        // This is `-change.major / at.major`.
        let growth = b.fmul(b.fmul(change.major, -2.0), scale);
        [0, 1].map(|axis| b.fmul(b.fma(at.minor[axis], growth, change.minor[axis]), scale))
    }

    /// The table [`FACES`], as IR.
    fn project(&self, [x, y, z]: [Value; 3]) -> Projected {
        let b = self.b;
        let signed = |value| b.xor(value, self.sign);
        let down = b.fneg(y);
        let s = self.axis.pick(b, [signed(b.fneg(z)), x, signed(x)]);
        let t = self.axis.pick(b, [down, signed(z), down]);
        Projected {
            minor: [s, t],
            major: signed(self.axis.pick(b, [x, y, z])),
        }
    }
}

/// The fields of a byte that says where one edge of a face leads.
mod crossing {
    /// The index of the face beyond the edge.
    pub const FACE: u32 = 7;
    /// The edge runs along t in that face, and not along s.
    pub const ALONG_T: u32 = 8;
    /// The two faces count along the edge in opposite directions.
    pub const REVERSED: u32 = 16;
    /// The edge is that face's last row or column, and not its first.
    pub const FAR_EDGE: u32 = 32;
}

/// The edges of a face are at low s, high s, low t and high t, in that order.
const EDGES: usize = 4;

/// Where a face leads over one of its edges.
fn cross_edge(from: &Basis, edge: usize) -> u8 {
    let axis = edge / 2;
    let is_low = edge.is_multiple_of(2);
    let outward = if is_low {
        -from.axes[axis]
    } else {
        from.axes[axis]
    };
    let along = from.axes[1 - axis];

    let face = FACES
        .iter()
        .position(|other| other.normal == outward)
        .expect("every direction has a face");
    let mut entry = face as u32;
    let [mut next_along, mut next_across] = FACES[face].axes;
    if next_across.abs() == along.abs() {
        entry |= crossing::ALONG_T;
        std::mem::swap(&mut next_along, &mut next_across);
    }
    if next_along != along {
        entry |= crossing::REVERSED;
    }
    if next_across == from.normal {
        entry |= crossing::FAR_EDGE;
    }
    entry as u8
}

/// A byte for each edge of each face.
fn crossing_table() -> [u8; FACES.len() * EDGES] {
    std::array::from_fn(|index| cross_edge(&FACES[index / EDGES], index % EDGES))
}

/// Each lane's face in one level.
struct FaceTexels<'a> {
    b: &'a Builder,
    face: Value,
    /// The last column and the last row.
    last: [Value; 2],
}

impl FaceTexels<'_> {
    fn clamp(&self, axis: usize, index: Value) -> Value {
        self.b.sclamp(index, 0, self.last[axis])
    }

    /// The x, y and layer of a texel that may lie one step over an edge, and so in another face.
    fn locate(
        &self,
        crossings: Region,
        [x, y]: [Value; 2],
        layer_of: impl Fn(Value) -> Value,
    ) -> [Value; 3] {
        let b = self.b;
        // Faces are square.
        let last = self.last[0];

        // As an unsigned number, -1 is past the end too. At a corner, only the edge in s is crossed.
        let over_s = b.ugt(x, self.last[0]);
        let over_t = b.ugt(y, self.last[1]);
        let along = b.select(over_s, self.clamp(1, y), x);
        let across = b.select(over_s, x, y);
        let low_edge = b.select(over_s, 0, 2);
        let edge = b.add(low_edge, b.select(b.slt(across, 0), 0, 1));
        let entry_index = b.add(b.shl(self.face, EDGES.ilog2()), edge);
        let entry = b.load_narrow(crossings, entry_index, Width::Byte);

        // The same texel, as the next face counts.
        let is_reversed = b.test(entry, crossing::REVERSED);
        let next_along = b.select(is_reversed, b.sub(last, along), along);
        let next_across = b.select(b.test(entry, crossing::FAR_EDGE), last, 0);
        let along_t = b.test(entry, crossing::ALONG_T);

        let if_crossed = |next: Value, same: Value| b.select(b.either(over_s, over_t), next, same);
        let x = if_crossed(b.select(along_t, next_across, next_along), x);
        let y = if_crossed(b.select(along_t, next_along, next_across), y);
        [
            self.clamp(0, x),
            self.clamp(1, y),
            layer_of(if_crossed(b.and(entry, crossing::FACE), self.face)),
        ]
    }
}

/// The 2x2 texels from `first`, which may lie one step over any edge. At a corner, where only three exist, the
/// missing one repeats a neighbour.
pub fn read_seamless(
    level: &Level<'_>,
    first: [Value; 2],
    face: Value,
    layer_of: impl Fn(Value) -> Value,
) -> Vec<Words> {
    let b = level.view.b;
    let last = [0, 1].map(|axis| b.sub(level.size(axis), 1));
    let in_face = FaceTexels { b, face, last };
    let [left, top] = first;
    let right = b.add(left, 1);
    let bottom = b.add(top, 1);

    // Mostly every lane's square lies within its face.
    let columns = Taps {
        index: [in_face.clamp(0, left), in_face.clamp(0, right)],
        position: left,
        is_border: [b.constant(false); 2],
        adjacent: true,
    };
    let rows = [top, bottom].map(|y| [in_face.clamp(1, y), layer_of(face)]);
    let mut texels = level.read_pairs(&columns, &rows);

    let any_crosses = b.any(b.either(b.uge(left, last[0]), b.uge(top, last[1])));
    replace_if(b, any_crosses, &mut texels, |texels| {
        let crossings = b.trusted(b.table(&crossing_table()), Memory::ReadOnly);
        let corners = [[left, top], [right, top], [left, bottom], [right, bottom]];
        let positions = corners.map(|corner| in_face.locate(crossings, corner, &layer_of));
        texels.copy_from_slice(&level.read(&positions));
    });
    texels
}
