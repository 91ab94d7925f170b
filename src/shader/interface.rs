//! What a shader exchanges with the fixed-function code that is compiled around it.
//!
//! An [`Interface`] says what the shader uses, before any routine is built. While one is built, the stage hands
//! the shader its [`Resources`] and [`Inputs`], and gets its [`Outputs`] back, all as IR values.

use std::collections::{BTreeMap, BTreeSet};

use spirv::{BuiltIn, ExecutionMode};

use super::bindings::DescriptorAddress;
use crate::jit::{Builder, Value};

/// One word of user input or output: `location * 4 + component`. A 64-bit component takes two.
///
/// Narrow types are widened here: a half is passed as a float, and a 16-bit integer is extended by its sign.
pub type Slot = u32;

pub const SLOTS_PER_LOCATION: u32 = 4;

/// The vertex streams that a geometry shader may emit to.
pub const STREAMS: usize = 4;

/// One word of any input or output.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Varying {
    Slot(Slot),
    /// The number counts the built-in's words.
    Builtin(BuiltIn, u32),
}

impl Varying {
    /// The first `count` words of a built-in.
    pub fn builtin_words(builtin: BuiltIn, count: u32) -> impl Iterator<Item = Self> {
        (0..count).map(move |word| Self::Builtin(builtin, word))
    }
}

/// A word that transform feedback writes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Capture {
    pub varying: Varying,
    pub stream: u32,
    pub buffer: u32,
    /// The buffer's bytes for each vertex.
    pub stride: u32,
    /// Where the word lies among those bytes.
    pub offset: u32,
}

/// How a fragment input varies across its primitive.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Interpolation {
    Perspective,
    /// Linear on the screen: SPIR-V's `NoPerspective`.
    Linear,
    /// The provoking vertex's value.
    Flat,
}

/// Where in the pixel a fragment input is evaluated.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum InterpolateAt {
    Center,
    Centroid,
    /// The sample that the invocation shades.
    OwnSample,
    /// The sample with this index.
    Sample(Value),
    /// In pixels from the centre.
    Offset([Value; 2]),
}

/// What the shader's entry point can reach, known without compiling it.
#[derive(Clone, Debug, Default)]
pub struct Interface {
    /// The user inputs that it may read. Outside fragment shaders the interpolation means nothing.
    pub inputs: BTreeMap<Slot, Interpolation>,
    /// The user outputs that it may write, other than a second source and those of a whole patch.
    pub outputs: BTreeSet<Slot>,
    /// The user outputs of a whole patch that a tessellation control shader may write.
    pub patch_outputs: BTreeSet<Slot>,
    /// Every output word with a transform feedback offset, written or not, if it has the `Xfb` mode.
    pub captures: Vec<Capture>,
    /// Its execution modes, each with its first operand or zero.
    pub modes: Vec<(ExecutionMode, u32)>,
    /// The built-in inputs that it may read.
    pub builtins: Vec<BuiltIn>,
    /// The built-in outputs that it may write, each with its size in words.
    pub builtin_outputs: Vec<(BuiltIn, u32)>,
    /// The lengths of the clip and cull distance arrays that it reads (fragment) or writes (other stages).
    pub clip_distances: u32,
    pub cull_distances: u32,
    /// The image, sampler and texel buffer descriptors whose keys its code is specialised on.
    pub textures: Vec<DescriptorAddress>,
    /// Whether it writes to a buffer or an image.
    pub has_side_effects: bool,
    /// Whether it may kill, terminate or demote an invocation.
    pub discards: bool,
    /// Whether it takes derivatives, explicitly or by sampling, or uses quad operations.
    pub needs_helpers: bool,
    /// Whether it has an input decorated `Sample`, or reads `SampleId` or `SamplePosition`.
    pub per_sample: bool,
    /// Whether it has the `EarlyFragmentTests` mode.
    pub early_fragment_tests: bool,
    pub has_input_attachments: bool,
    pub uses_subgroups: bool,
    /// Whether it has workgroup barriers.
    pub has_barriers: bool,
    pub workgroup_size: [u32; 3],
    /// The size of its workgroup memory.
    pub shared_bytes: u32,
    /// Whether workgroup memory must start as zeros.
    pub zero_shared: bool,
    /// A rough count of the scalar operations in one invocation.
    pub cost: u32,
}

impl Interface {
    /// Whether it may write a built-in output.
    pub fn writes(&self, wanted: BuiltIn) -> bool {
        self.builtin_outputs
            .iter()
            .any(|&(builtin, _)| builtin == wanted)
    }

    /// The first operand of an execution mode, if the shader has that mode.
    pub fn mode(&self, wanted: ExecutionMode) -> Option<u32> {
        let &(_, operand) = self.modes.iter().find(|&&(mode, _)| mode == wanted)?;
        Some(operand)
    }

    pub fn invocations_per_workgroup(&self) -> u32 {
        self.workgroup_size.iter().product()
    }
}

/// The keys of one of [`Interface::textures`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct TextureKey {
    pub view: u64,
    pub sampler: u32,
}

/// The memory that a shader reaches, as pointers in the function being built.
#[derive(Clone, Copy)]
pub struct Resources<'a> {
    /// A `BoundSets`.
    pub sets: Value,
    /// `PUSH_CONSTANT_BYTES` readable bytes.
    pub push_constants: Value,
    /// A word that ends the routine when it is not zero. Every loop polls it.
    pub cancel: Value,
    /// `Interface::shared_bytes` of workgroup memory, for a compute shader.
    pub shared: Option<Value>,
    /// One for each of [`Interface::textures`]. Without them, every image access calls a shared routine.
    pub textures: Option<&'a [TextureKey]>,
}

/// A stage's side of the shader's inputs. Methods are called where the shader reads, possibly many times.
pub trait Inputs {
    /// One word of a built-in input; a Bool for `FrontFacing` and `HelperInvocation` (which leaves out
    /// demotion). The translator itself supplies the subgroup's size, lane index and masks. It also asks a
    /// fragment stage for `FragCoord`, `Layer` and `ViewIndex` to read input attachments.
    fn builtin(&self, b: &Builder, builtin: BuiltIn, component: u32) -> Value;

    /// In a tessellation evaluation shader, this is an input of the whole patch.
    fn input(&self, b: &Builder, slot: Slot, at: InterpolateAt) -> Value;

    /// A sample of the input attachment whose first texel is at `address`. `stored` reads it from memory.
    fn attachment(
        &self,
        _: &Builder,
        _address: [Value; 2],
        _sample: Value,
        stored: &dyn Fn() -> [Value; 4],
    ) -> [Value; 4] {
        stored()
    }

    /// An input of one vertex of a geometry or tessellation shader's primitive. `vertex` may be any number.
    fn vertex_input(&self, b: &Builder, _vertex: Value, _varying: Varying) -> Value {
        b.constant(0)
    }

    /// A tessellation control shader's output, of one vertex or of the whole patch. `vertex` may be any number.
    fn load_output(&self, b: &Builder, _vertex: Option<Value>, _varying: Varying) -> Value {
        b.constant(0)
    }

    /// The counterpart of [`Self::load_output`], for the active lanes. Such a shader's [`Outputs`] are empty.
    fn store_output(&self, _: &Builder, _vertex: Option<Value>, _varying: Varying, _word: Value) {}

    /// A geometry shader emits a vertex in the active lanes. `outputs` holds those of all streams.
    fn emit_vertex(&self, _: &Builder, _stream: u32, _outputs: &Outputs) {}

    /// A geometry shader ends its strip in the active lanes.
    fn end_primitive(&self, _: &Builder, _stream: u32) {}
}

/// The words that a shader leaves in its outputs. Those that it never writes may be missing.
#[derive(Debug, Default)]
pub struct Outputs {
    /// The user outputs.
    pub slots: BTreeMap<Slot, Value>,
    /// Fragment outputs with `Index` 1, for dual-source blending.
    pub second_source: BTreeMap<Slot, Value>,
    pub builtins: Vec<(BuiltIn, Vec<Value>)>,
    /// True in lanes that were killed or demoted, if the shader can do that.
    pub discarded: Option<Value>,
}

impl Outputs {
    /// All the words of a built-in output.
    pub fn builtin(&self, wanted: BuiltIn) -> Option<&[Value]> {
        let (_, words) = self
            .builtins
            .iter()
            .find(|(builtin, _)| *builtin == wanted)?;
        Some(words)
    }

    /// The first word of a built-in output.
    pub fn scalar(&self, builtin: BuiltIn) -> Option<Value> {
        self.word(Varying::Builtin(builtin, 0))
    }

    pub fn word_or_zero(&self, b: &Builder, varying: Varying) -> Value {
        self.word(varying).unwrap_or_else(|| b.constant(0))
    }

    fn word(&self, varying: Varying) -> Option<Value> {
        match varying {
            Varying::Slot(slot) => self.slots.get(&slot).copied(),
            Varying::Builtin(builtin, index) => self.builtin(builtin)?.get(index as usize).copied(),
        }
    }
}
