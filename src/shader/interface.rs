//! What a shader exchanges with the fixed-function code that is compiled around it.

use std::collections::BTreeMap;

use spirv::BuiltIn;

use super::bindings::DescriptorAddress;
use crate::jit::{Builder, Value};

/// One word of user input or output: `location * 4 + component`. A 64-bit component takes two.
///
/// Narrow types are widened here: a half is passed as a float, and a 16-bit integer is extended by its sign.
pub type Slot = u32;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Interpolation {
    Perspective,
    Linear,
    Flat,
}

/// Where in the pixel a fragment input is evaluated.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum At {
    Center,
    Centroid,
    /// The sample that the invocation shades.
    OwnSample,
    Sample(Value),
    /// In pixels from the centre.
    Offset([Value; 2]),
}

/// What the shader's entry point can reach, known without compiling it.
#[derive(Clone, Debug, Default)]
pub struct Interface {
    /// The user inputs that it may read. Outside fragment shaders the interpolation means nothing.
    pub inputs: BTreeMap<Slot, Interpolation>,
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
    pub early_fragment_tests: bool,
    pub uses_subgroups: bool,
    /// Whether it waits at workgroup barriers.
    pub has_barriers: bool,
    pub workgroup_size: [u32; 3],
    pub shared_bytes: u32,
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

    fn input(&self, b: &Builder, slot: Slot, at: At) -> Value;
}

/// The words that a shader leaves in its outputs. Those that it never writes may be missing.
#[derive(Debug, Default)]
pub struct Outputs {
    pub slots: BTreeMap<Slot, Value>,
    /// Fragment outputs with `Index` 1, for dual-source blending.
    pub second_source: BTreeMap<Slot, Value>,
    pub builtins: Vec<(BuiltIn, Vec<Value>)>,
    /// True in lanes that were killed or demoted, if the shader can do that.
    pub discarded: Option<Value>,
}

impl Outputs {
    pub fn builtin(&self, builtin: BuiltIn) -> Option<&[Value]> {
        self.builtins.iter().find(|(which, _)| *which == builtin).map(|(_, words)| words.as_slice())
    }
}
