//! The depth bounds, stencil and depth tests.

use std::mem::offset_of;

use ash::vk;

use super::coverage::Batch;
use super::setup::{BACK_FACING, Column, Slope};
use super::tile::{Pixels, Planes, Sample, Triangles};
use crate::jit::{Builder, Value};
use crate::shader::state::{DepthStencilState, Parameters, StencilOps};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct DepthTests {
    pub planes: Planes,
    pub compare: vk::CompareOp,
    pub write: bool,
    pub bounds: bool,
}

/// The tests that can have an effect. The default passes everything.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Tests {
    pub depth: Option<DepthTests>,
    /// The operations are for the front, then the back.
    pub stencil: Option<(Planes, [StencilOps; 2])>,
}

/// One sample of each of a vector's pixels.
#[derive(Clone, Copy)]
pub(super) struct Fragment {
    pub triangles: Triangles,
    pub sample: Sample,
    /// Not yet clamped.
    pub depth: Value,
    /// A stencil reference from the shader.
    pub reference: Option<Value>,
}

/// The depth at `offset` from the centres of the pixels `at`.
pub(super) fn interpolated_depth(
    b: &Builder,
    triangles: Triangles,
    at: [Value; 2],
    offset: [Value; 2],
) -> Value {
    let column = |column| Batch::setup(b, triangles, column);
    let slope = [0, 1].map(|axis| column(Column::Slope(Slope::Depth, axis)));
    let climb = |from: Value, by: [Value; 2]| b.fma(by[0], slope[0], b.fma(by[1], slope[1], from));
    let centre = climb(
        column(Column::Depth),
        [0, 1].map(|axis| b.fsub(at[axis], column(Column::Origin(axis)))),
    );
    if offset.iter().all(|&offset| b.as_word(offset) == Some(0)) {
        centre
    } else {
        climb(centre, offset)
    }
}

pub(super) fn parameter(b: &Builder, offset: usize) -> Value {
    b.member(Batch::pointer(b, offset_of!(Batch, parameters)), offset)
}

pub(super) fn is_back_facing(b: &Builder, triangles: Triangles) -> Value {
    b.test(Batch::setup(b, triangles, Column::Provoking), BACK_FACING)
}

/// The largest value of a fixed-point depth format.
pub fn depth_scale(format: vk::Format) -> Option<u32> {
    match format {
        vk::Format::D16_UNORM => Some(0xffff),
        vk::Format::X8_D24_UNORM_PACK32 => Some(0xff_ffff),
        _ => None,
    }
}

fn compare(b: &Builder, op: vk::CompareOp, floats: bool, new: Value, old: Value) -> Value {
    let less = |x, y| if floats { b.flt(x, y) } else { b.slt(x, y) };
    let at_most = |x, y| if floats { b.fle(x, y) } else { b.sle(x, y) };
    let equal = || {
        if floats {
            b.feq(new, old)
        } else {
            b.eq(new, old)
        }
    };
    match op {
        vk::CompareOp::NEVER => b.constant(false),
        vk::CompareOp::LESS => less(new, old),
        vk::CompareOp::EQUAL => equal(),
        vk::CompareOp::LESS_OR_EQUAL => at_most(new, old),
        vk::CompareOp::GREATER => less(old, new),
        vk::CompareOp::NOT_EQUAL => b.not(equal()),
        vk::CompareOp::GREATER_OR_EQUAL => at_most(old, new),
        _ => b.constant(true),
    }
}

fn stencil_op(b: &Builder, op: vk::StencilOp, old: Value, reference: Value) -> Value {
    match op {
        vk::StencilOp::ZERO => b.constant(0),
        vk::StencilOp::REPLACE => reference,
        vk::StencilOp::INCREMENT_AND_CLAMP => b.umin(b.add(old, 1), 0xff),
        vk::StencilOp::DECREMENT_AND_CLAMP => b.smax(b.sub(old, 1), 0),
        vk::StencilOp::INVERT => b.xor(old, 0xff),
        vk::StencilOp::INCREMENT_AND_WRAP => b.add(old, 1),
        vk::StencilOp::DECREMENT_AND_WRAP => b.sub(old, 1),
        _ => old,
    }
}

impl Tests {
    pub fn new(state: &DepthStencilState, depth: Option<Planes>, stencil: Option<Planes>) -> Self {
        let depth = depth.map(|planes| DepthTests {
            planes,
            compare: if state.depth_test {
                state.depth_compare
            } else {
                vk::CompareOp::ALWAYS
            },
            write: state.depth_test && state.depth_write,
            bounds: state.depth_bounds_test,
        });
        Self {
            depth: depth.filter(|depth| {
                depth.compare != vk::CompareOp::ALWAYS || depth.write || depth.bounds
            }),
            stencil: stencil
                .filter(|_| state.stencil_test)
                .map(|planes| (planes, state.stencil)),
        }
    }

    pub fn writes_depth(self) -> bool {
        self.depth.is_some_and(|depth| depth.write)
    }

    pub fn writes_stencil(self) -> bool {
        let keeps =
            |ops: StencilOps| [ops.fail, ops.pass, ops.depth_fail] == [vk::StencilOp::KEEP; 3];
        self.stencil
            .is_some_and(|(_, faces)| !faces.into_iter().all(keeps))
    }

    /// Tests that write nothing, and reject only what these would, whatever these write in the meantime.
    pub fn conservative(self) -> Self {
        let unsteady = |depth: &DepthTests| {
            depth.write && (depth.bounds || depth.compare == vk::CompareOp::NOT_EQUAL)
        };
        let depth = self
            .depth
            .filter(|depth| !unsteady(depth))
            .map(|depth| DepthTests {
                write: false,
                ..depth
            });
        if self.writes_stencil() {
            Self::default()
        } else {
            Self { depth, ..self }
        }
    }

    /// Updates the tile, and gives those of `lanes` that pass.
    pub(super) fn run(
        self,
        b: &Builder,
        pixels: &Pixels,
        fragment: Fragment,
        mut lanes: Value,
    ) -> Value {
        let mut depth_passes = b.constant(true);
        let depth = self.depth.map(|tests| {
            let scale = depth_scale(tests.planes.format);
            let quantised =
                |depth| scale.map_or(depth, |scale| b.round_to_int(b.fmul(depth, scale as f32)));
            let word = pixels.read(b, tests.planes, fragment.sample, 0);
            let old = scale
                .filter(|&scale| scale > 0xffff)
                .map_or(word, |scale| b.and(word, scale));
            if tests.bounds {
                let bound = |n| parameter(b, offset_of!(Parameters, depth_bounds) + n);
                let [low, high] = [0, 4]
                    .map(|n| scale.map_or(bound(n), |_| quantised(b.fclamp(bound(n), -1.0, 2.0))));
                let at_most =
                    |x, y| compare(b, vk::CompareOp::LESS_OR_EQUAL, scale.is_none(), x, y);
                lanes = b.both(lanes, b.both(at_most(low, old), at_most(old, high)));
            }
            let [low, high] =
                [0, 4].map(|n| b.member(b.param(2), offset_of!(Batch, depth_range) + n));
            let new = quantised(b.fclamp(fragment.depth, low, high));
            depth_passes = compare(b, tests.compare, scale.is_none(), new, old);
            (tests, new, word)
        });
        let passing = b.both(
            b.both(
                lanes,
                self.stencil(b, pixels, fragment, lanes, depth_passes),
            ),
            depth_passes,
        );
        if let Some((tests, new, old)) = depth.filter(|(tests, ..)| tests.write) {
            pixels.write(
                b,
                (tests.planes, fragment.sample, 0),
                passing,
                new,
                Some(old),
            );
        }
        passing
    }

    fn stencil(
        self,
        b: &Builder,
        pixels: &Pixels,
        fragment: Fragment,
        lanes: Value,
        depth_passes: Value,
    ) -> Value {
        let Some((planes, faces)) = self.stencil else {
            return b.constant(true);
        };
        let back = is_back_facing(b, fragment.triangles);
        let by_face =
            |each: &dyn Fn(StencilOps) -> Value| b.select(back, each(faces[1]), each(faces[0]));
        let byte = |offset| {
            b.and(
                b.select(back, parameter(b, offset + 4), parameter(b, offset)),
                0xff,
            )
        };
        let own = fragment.reference.map(|reference| b.and(reference, 0xff));
        let reference = own.unwrap_or_else(|| byte(offset_of!(Parameters, stencil_reference)));
        let old = pixels.read(b, planes, fragment.sample, 0);
        let compared = [reference, old]
            .map(|value| b.and(value, byte(offset_of!(Parameters, stencil_compare_mask))));
        let passes = by_face(&|ops| compare(b, ops.compare, false, compared[0], compared[1]));
        if self.writes_stencil() {
            let new = by_face(&|ops| {
                let [fail, depth_fail, pass] = [ops.fail, ops.depth_fail, ops.pass]
                    .map(|op| stencil_op(b, op, old, reference));
                b.select(passes, b.select(depth_passes, pass, depth_fail), fail)
            });
            let changed = b.and(
                b.xor(new, old),
                byte(offset_of!(Parameters, stencil_write_mask)),
            );
            pixels.write(
                b,
                (planes, fragment.sample, 0),
                lanes,
                b.xor(old, changed),
                Some(old),
            );
        }
        passes
    }
}
