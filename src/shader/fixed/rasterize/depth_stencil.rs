//! The depth bounds, stencil and depth tests.
//!
//! They take effect in that order. A sample outside the bounds changes nothing. Any other updates the stencil,
//! by an operation that depends on both remaining tests, and writes its depth if it has passed them.

use std::mem::offset_of;

use ash::vk;

use crate::jit::{Builder, Value};
use crate::shader::fixed::call::{context, member};
use crate::shader::fixed::tile::{Batch, Pixels, Plane, Planes, Sample, Triangles};
use crate::shader::state::{BACK, DepthStencilState, FRONT, Parameters, StencilOps};

const MAX_STENCIL: u32 = 0xff;
const MAX_DEPTH_16: u32 = 0xffff;
const MAX_DEPTH_24: u32 = 0xff_ffff;

/// The largest value of a fixed-point depth format.
pub fn depth_scale(format: vk::Format) -> Option<u32> {
    match format {
        vk::Format::D16_UNORM => Some(MAX_DEPTH_16),
        vk::Format::X8_D24_UNORM_PACK32 => Some(MAX_DEPTH_24),
        _ => None,
    }
}

/// One sample of each of a vector's pixels.
#[derive(Clone, Copy)]
pub(in crate::shader::fixed) struct Fragment {
    pub triangles: Triangles,
    pub sample: Sample,
    /// Not yet clamped.
    pub depth: Value,
    /// If the shader gives one.
    pub stencil_reference: Option<Value>,
}

/// The tests that can have an effect. The default passes everything.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Tests {
    pub depth: Option<DepthTests>,
    pub stencil: Option<StencilTest>,
}

impl Tests {
    /// `depth` and `stencil` are the attachments, where there are any.
    pub fn new(state: &DepthStencilState, depth: Option<Planes>, stencil: Option<Planes>) -> Self {
        Self {
            depth: depth.and_then(|planes| DepthTests::new(state, planes)),
            stencil: stencil.and_then(|planes| StencilTest::new(state, planes)),
        }
    }

    pub fn writes_depth(self) -> bool {
        self.depth.is_some_and(|depth| depth.write)
    }

    pub fn writes_stencil(self) -> bool {
        self.stencil.is_some_and(StencilTest::writes)
    }

    /// Tests that write nothing, and reject only what these would, whatever these write in the meantime.
    pub fn conservative(self) -> Self {
        if self.writes_stencil() {
            return Self::default();
        }
        Self {
            depth: self.depth.and_then(DepthTests::conservative),
            stencil: self.stencil,
        }
    }

    /// Updates the tile, and gives those of `lanes` that pass.
    pub(in crate::shader::fixed) fn run(
        self,
        b: &Builder,
        pixels: &Pixels,
        fragment: Fragment,
        mut lanes: Value,
    ) -> Value {
        let mut depth_passes = b.constant(true);
        let mut depth_write = None;
        if let Some(tests) = self.depth {
            let encoding = DepthEncoding::of(tests.planes.format);
            let plane = tests.planes.plane(fragment.sample, 0);
            let old_word = pixels.read(b, plane);
            let old = encoding.depth_in(b, old_word);
            if tests.bounds {
                lanes = b.both(lanes, encoding.is_within_bounds(b, old));
            }
            let [low, high] = [0, 1].map(|end| context!(b, Batch, depth_range[end]));
            let new = encoding.encode(b, b.fclamp(fragment.depth, low, high));
            depth_passes = encoding.number_kind().compare(b, tests.compare, new, old);
            if tests.write {
                depth_write = Some(DepthWrite {
                    plane,
                    new,
                    old_word,
                });
            }
        }

        let stencil_passes = match self.stencil {
            Some(test) => test.run(b, pixels, fragment, lanes, depth_passes),
            None => b.constant(true),
        };
        let passing = b.both(b.both(lanes, stencil_passes), depth_passes);
        if let Some(write) = depth_write {
            pixels.write(b, write.plane, passing, write.new, Some(write.old_word));
        }
        passing
    }
}

/// The depth test and the depth bounds test.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct DepthTests {
    planes: Planes,
    compare: vk::CompareOp,
    write: bool,
    bounds: bool,
}

impl DepthTests {
    /// There are none if they would have no effect.
    fn new(state: &DepthStencilState, planes: Planes) -> Option<Self> {
        let compare = if state.depth_test {
            state.depth_compare
        } else {
            vk::CompareOp::ALWAYS
        };
        let write = state.depth_test && state.depth_write;
        let bounds = state.depth_bounds_test;
        let has_effect = compare != vk::CompareOp::ALWAYS || write || bounds;
        has_effect.then_some(Self {
            planes,
            compare,
            write,
            bounds,
        })
    }

    /// As [`Tests::conservative`].
    fn conservative(self) -> Option<Self> {
        // With these, a write can let through what would have failed before it.
        if self.write && (self.bounds || self.compare == vk::CompareOp::NOT_EQUAL) {
            return None;
        }
        Some(Self {
            write: false,
            ..self
        })
    }
}

/// A depth that waits for the result of the stencil test.
struct DepthWrite {
    plane: Plane,
    new: Value,
    old_word: Value,
}

/// How a plane holds depth. Tests compare in this form, so that a depth equals the one that it was stored as.
#[derive(Clone, Copy)]
enum DepthEncoding {
    Float,
    Fixed { max: u32 },
}

impl DepthEncoding {
    fn of(format: vk::Format) -> Self {
        match depth_scale(format) {
            Some(max) => Self::Fixed { max },
            None => Self::Float,
        }
    }

    fn number_kind(self) -> NumberKind {
        match self {
            Self::Float => NumberKind::Float,
            Self::Fixed { .. } => NumberKind::Integer,
        }
    }

    fn encode(self, b: &Builder, depth: Value) -> Value {
        match self {
            Self::Float => depth,
            Self::Fixed { max } => b.round_to_int(b.fmul(depth, max as f32)),
        }
    }

    /// A plane's word without the format's unused bits, which may hold anything.
    fn depth_in(self, b: &Builder, word: Value) -> Value {
        match self {
            Self::Fixed { max: MAX_DEPTH_24 } => b.and(word, MAX_DEPTH_24),
            _ => word,
        }
    }

    /// The depth bounds test of a stored depth.
    fn is_within_bounds(self, b: &Builder, stored: Value) -> Value {
        let parameters = context!(b, Batch, *parameters);
        let [low, high] = [0, 1].map(|end| {
            let bound = member!(b, parameters, Parameters, depth_bounds[end]);
            match self {
                Self::Float => bound,
                // A bound beyond 0 to 1 must stay beyond every depth, and yet fit in a word.
                Self::Fixed { .. } => self.encode(b, b.fclamp(bound, -1.0, 2.0)),
            }
        });
        let kind = self.number_kind();
        b.both(kind.at_most(b, low, stored), kind.at_most(b, stored, high))
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct StencilTest {
    planes: Planes,
    /// Front, then back.
    faces: [StencilOps; 2],
}

impl StencilTest {
    fn new(state: &DepthStencilState, planes: Planes) -> Option<Self> {
        state.stencil_test.then_some(Self {
            planes,
            faces: state.stencil,
        })
    }

    fn writes(self) -> bool {
        self.faces
            .iter()
            .flat_map(|face| [face.fail, face.pass, face.depth_fail])
            .any(|op| op != vk::StencilOp::KEEP)
    }

    /// Updates the stencil in `lanes`, and says where the test passes.
    fn run(
        self,
        b: &Builder,
        pixels: &Pixels,
        fragment: Fragment,
        lanes: Value,
        depth_passes: Value,
    ) -> Value {
        let facing = Facing {
            is_back: fragment.triangles.is_back_facing(b),
        };
        let reference = match fragment.stencil_reference {
            Some(from_shader) => b.and(from_shader, MAX_STENCIL),
            None => facing.parameter(b, offset_of!(Parameters, stencil_reference)),
        };
        let plane = self.planes.plane(fragment.sample, 0);
        let old = pixels.read(b, plane);

        let compare_mask = facing.parameter(b, offset_of!(Parameters, stencil_compare_mask));
        let masked_reference = b.and(reference, compare_mask);
        let masked_old = b.and(old, compare_mask);
        let passes = facing.select(b, |face| {
            NumberKind::Integer.compare(b, self.faces[face].compare, masked_reference, masked_old)
        });

        if self.writes() {
            let new = facing.select(b, |face| {
                let ops = self.faces[face];
                let on_fail = stencil_op(b, ops.fail, old, reference);
                let on_depth_fail = stencil_op(b, ops.depth_fail, old, reference);
                let on_pass = stencil_op(b, ops.pass, old, reference);
                let by_depth = b.select(depth_passes, on_pass, on_depth_fail);
                b.select(passes, by_depth, on_fail)
            });
            let differences = b.xor(new, old);
            let write_mask = facing.parameter(b, offset_of!(Parameters, stencil_write_mask));
            let merged = b.xor(old, b.and(differences, write_mask));
            pixels.write(b, plane, lanes, merged, Some(old));
        }
        passes
    }
}

/// Which face of its triangle each lane sees.
#[derive(Clone, Copy)]
struct Facing {
    is_back: Value,
}

impl Facing {
    /// `of_face` is called with [`BACK`] and with [`FRONT`].
    fn select(self, b: &Builder, of_face: impl Fn(usize) -> Value) -> Value {
        b.select(self.is_back, of_face(BACK), of_face(FRONT))
    }

    /// The stencil's bits of this face's word, in the pair at `offset` in the [`Parameters`].
    fn parameter(self, b: &Builder, offset: usize) -> Value {
        let parameters = context!(b, Batch, *parameters);
        let word = self.select(b, |face| {
            b.member(parameters, offset + face * size_of::<u32>())
        });
        b.and(word, MAX_STENCIL)
    }
}

/// The result may spill out of the stencil's bits. The write mask cuts it back, which is how two of these wrap.
fn stencil_op(b: &Builder, op: vk::StencilOp, old: Value, reference: Value) -> Value {
    match op {
        vk::StencilOp::ZERO => b.constant(0),
        vk::StencilOp::REPLACE => reference,
        vk::StencilOp::INCREMENT_AND_CLAMP => b.umin(b.add(old, 1), MAX_STENCIL),
        vk::StencilOp::DECREMENT_AND_CLAMP => b.smax(b.sub(old, 1), 0),
        vk::StencilOp::INVERT => b.xor(old, MAX_STENCIL),
        vk::StencilOp::INCREMENT_AND_WRAP => b.add(old, 1),
        vk::StencilOp::DECREMENT_AND_WRAP => b.sub(old, 1),
        _ => old,
    }
}

/// How the words of a depth or stencil plane are compared.
#[derive(Clone, Copy)]
pub(in crate::shader::fixed) enum NumberKind {
    Integer,
    Float,
}

impl NumberKind {
    pub fn less(self, b: &Builder, left: Value, right: Value) -> Value {
        match self {
            Self::Integer => b.slt(left, right),
            Self::Float => b.flt(left, right),
        }
    }

    fn at_most(self, b: &Builder, left: Value, right: Value) -> Value {
        match self {
            Self::Integer => b.sle(left, right),
            Self::Float => b.fle(left, right),
        }
    }

    fn equal(self, b: &Builder, left: Value, right: Value) -> Value {
        match self {
            Self::Integer => b.eq(left, right),
            Self::Float => b.feq(left, right),
        }
    }

    fn compare(self, b: &Builder, op: vk::CompareOp, new: Value, old: Value) -> Value {
        match op {
            vk::CompareOp::NEVER => b.constant(false),
            vk::CompareOp::LESS => self.less(b, new, old),
            vk::CompareOp::EQUAL => self.equal(b, new, old),
            vk::CompareOp::LESS_OR_EQUAL => self.at_most(b, new, old),
            vk::CompareOp::GREATER => self.less(b, old, new),
            vk::CompareOp::NOT_EQUAL => b.not(self.equal(b, new, old)),
            vk::CompareOp::GREATER_OR_EQUAL => self.at_most(b, old, new),
            _ => b.constant(true),
        }
    }
}
