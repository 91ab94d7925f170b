//! From a direction to a cube's face, and across the edges between faces.

use super::address::Axis;
use super::level::{Level, Words, replace_if};
use crate::jit::{Builder, Memory, SIGN, Value, Width};

/// For each face, the directions in which s and t grow, then its normal: an axis from 1 to 3, with a sign.
const FRAMES: [[i8; 3]; 6] = [
    [-3, -2, 1],
    [3, -2, -1],
    [1, 3, 2],
    [1, -3, -2],
    [1, -2, 3],
    [-1, -2, -3],
];

/// The flags above the face number in an entry of [`crossings`].
const ALONG_T: u32 = 8;
const REVERSED: u32 = 16;
const FAR_EDGE: u32 = 32;

/// The face that each lane's direction points at.
pub struct Face<'a> {
    b: &'a Builder,
    is_z: Value,
    /// Whether y wins where z does not.
    y_over_x: Value,
    sign: Value,
}

impl<'a> Face<'a> {
    pub fn of(b: &'a Builder, direction: [Value; 3]) -> Self {
        let [x, y, z] = direction.map(|component| b.fabs(component));
        let mut face = Self {
            b,
            is_z: b.fge(z, b.fmax(x, y)),
            y_over_x: b.fge(y, x),
            sign: b.constant(0),
        };
        face.sign = b.and(face.pick(direction), SIGN);
        face
    }

    fn pick(&self, [x, y, z]: [Value; 3]) -> Value {
        self.b
            .select(self.is_z, z, self.b.select(self.y_over_x, y, x))
    }

    pub fn number(&self) -> Value {
        self.b.add(
            self.pick([0, 2, 4].map(|face| self.b.constant(face))),
            self.b.shr(self.sign, 31),
        )
    }

    /// A vector in the frame of the face, as [`FRAMES`] has it.
    fn project(&self, vector @ [x, y, z]: [Value; 3]) -> [Value; 3] {
        let b = self.b;
        let signed = |value| b.xor(value, self.sign);
        let down = b.fneg(y);
        [
            self.pick([signed(b.fneg(z)), x, signed(x)]),
            self.pick([down, signed(z), down]),
            signed(self.pick(vector)),
        ]
    }

    /// The coordinates on the face, from 0 to 1.
    pub fn coords(&self, direction: [Value; 3]) -> [Value; 2] {
        let (b, [s, t, major]) = (self.b, self.project(direction));
        [s, t].map(|along| b.fma(along, b.fdiv(0.5, major), 0.5))
    }

    /// The derivative of [`Self::coords`], given that of the direction.
    pub fn derivative(&self, direction: [Value; 3], change: [Value; 3]) -> [Value; 2] {
        let (b, at, change) = (self.b, self.project(direction), self.project(change));
        let half = b.fdiv(0.5, at[2]);
        let growth = b.fmul(b.fmul(change[2], -2.0), half);
        [0, 1].map(|axis| b.fmul(b.fma(at[axis], growth, change[axis]), half))
    }
}

/// Where each face leads over its edges at low s, high s, low t and high t.
fn crossings() -> [u8; 24] {
    std::array::from_fn(|index| {
        let (frame, axis) = (FRAMES[index / 4], index / 2 % 2);
        let (outward, along) = (
            if index % 2 == 0 {
                -frame[axis]
            } else {
                frame[axis]
            },
            frame[1 - axis],
        );
        let face = FRAMES
            .iter()
            .position(|other| other[2] == outward)
            .expect("every direction has a face");
        let next = FRAMES[face];
        let along_t = next[1].abs() == along.abs();
        let (reversed, far) = (
            next[usize::from(along_t)] != along,
            next[usize::from(!along_t)] == frame[2],
        );
        (face as u32
            + u32::from(along_t) * ALONG_T
            + u32::from(reversed) * REVERSED
            + u32::from(far) * FAR_EDGE) as u8
    })
}

/// The 2x2 texels from `first`, which may lie one step over any edge. At a corner, where only three exist, the
/// missing one repeats a neighbour.
pub fn read_square(
    level: &Level<'_>,
    first: [Value; 2],
    face: Value,
    layer_of: impl Fn(Value) -> Value,
) -> Vec<Words> {
    let b = level.view.b;
    let last = [0, 1].map(|axis| b.sub(level.size(axis), 1));
    let clamp = |axis: usize, index: Value| b.sclamp(index, 0, last[axis]);
    let [x, y] = [0, 1].map(|axis| [first[axis], b.add(first[axis], 1)]);
    let columns = Axis {
        index: x.map(|x| clamp(0, x)),
        fixed: x[0],
        outside: [b.constant(false); 2],
        adjacent: true,
    };
    let mut texels = level.read_pairs(&columns, &y.map(|y| [clamp(1, y), layer_of(face)]));
    let crosses = b.any(b.either(b.uge(first[0], last[0]), b.uge(first[1], last[1])));
    replace_if(b, crosses, &mut texels, |texels| {
        let table = b.trusted(b.table(&crossings()), Memory::ReadOnly);
        let positions = [[x[0], y[0]], [x[1], y[0]], [x[0], y[1]], [x[1], y[1]]].map(|[x, y]| {
            let (over_s, over_t) = (b.ugt(x, last[0]), b.ugt(y, last[1]));
            let (along, across) = (b.select(over_s, clamp(1, y), x), b.select(over_s, x, y));
            let edge = b.add(b.select(over_s, 0, 2), b.select(b.slt(across, 0), 0, 1));
            let entry = b.load_narrow(table, b.add(b.shl(face, 2), edge), Width::Byte);
            let along = b.select(b.test(entry, REVERSED), b.sub(last[0], along), along);
            let (rim, along_t) = (
                b.select(b.test(entry, FAR_EDGE), last[0], 0),
                b.test(entry, ALONG_T),
            );
            let moved = |new: Value, old: Value| b.select(b.either(over_s, over_t), new, old);
            let (x, y) = (
                moved(b.select(along_t, rim, along), x),
                moved(b.select(along_t, along, rim), y),
            );
            [
                clamp(0, x),
                clamp(1, y),
                layer_of(moved(b.and(entry, ALONG_T - 1), face)),
            ]
        });
        texels.copy_from_slice(&level.read(&positions));
    });
    texels
}
