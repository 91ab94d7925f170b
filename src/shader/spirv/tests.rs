//! Interfaces, limits, and seeded mutations of the shaders in `tests/shaders`.

use std::io::Write;
use std::process::{Command, Stdio};
use std::sync::Arc;

use spirv::{BuiltIn, ExecutionMode, ExecutionModel, Op};

use super::error::Result;
use super::parse::Instruction;
use super::parse::operand::{FIRST_ARGUMENT, entry_point};
use super::translate::{OpaqueInputs, opaque_resources};
use super::{Program, ShaderSource};
use crate::jit::{Builder, Routine};
use crate::settings;
use crate::shader::bindings::{BindingKind, BindingLayout, SetLayout};
use crate::shader::interface::{Capture, Interpolation, Varying};

const SHADERS: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/shaders");
/// The environment variable that asks for more mutations of each shader.
const MUTATIONS: &str = "SCORIA_TEST_MUTATIONS";
const DEFAULT_MUTATIONS: u64 = 300;
const HEADER_WORDS: usize = 5;
const SMALL_STACK_BYTES: usize = 192 << 10;

/// Runs a tool that turns its input into SPIR-V.
pub(super) fn pipe(program: &str, arguments: &[&str], input: &[u8]) -> Vec<u32> {
    let mut tool = Command::new(program)
        .args(arguments)
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .spawn()
        .expect("the tool is installed");
    let mut stdin = tool.stdin.take().expect("a pipe");
    stdin.write_all(input).expect("the tool reads");
    drop(stdin);
    let output = tool.wait_with_output().expect("the tool runs");
    assert!(
        output.status.success(),
        "{}",
        String::from_utf8_lossy(&output.stdout)
    );
    bytemuck::pod_collect_to_vec(&output.stdout)
}

fn glsl(stage: &str, source: &str) -> Vec<u32> {
    let arguments = [
        "--quiet",
        "--stdin",
        "-S",
        stage,
        "--target-env",
        "vulkan1.1",
        "-o",
        "/dev/stdout",
    ];
    pipe("glslangValidator", &arguments, source.as_bytes())
}

fn compile_file(name: &str) -> Vec<u32> {
    let source = std::fs::read_to_string(format!("{SHADERS}/{name}")).expect("the shader exists");
    glsl(name.rsplit('.').next().expect("a stage"), &source)
}

/// The instructions up to the first that is malformed.
fn instructions(words: &[u32]) -> impl Iterator<Item = Instruction<'_>> {
    let first = Instruction::at(words, HEADER_WORDS).ok();
    std::iter::successors(first, |inst| Instruction::at(words, inst.end()).ok())
}

fn first_execution_model(words: &[u32]) -> Option<ExecutionModel> {
    let inst = instructions(words).find(|inst| inst.op == Op::EntryPoint)?;
    ExecutionModel::from_u32(inst.optional_word(entry_point::MODEL)?)
}

/// Four bindings of four descriptors each. The second is partially bound.
fn set_layout() -> SetLayout {
    let mut set = SetLayout::new();
    for binding in 0..4 {
        let layout = BindingLayout {
            kind: BindingKind::Descriptors,
            offset: binding * 128,
            count: 4,
            partially_bound: binding == 1,
        };
        set.insert(binding, layout);
    }
    set
}

/// Reads the module's first entry point, on a small stack.
pub(super) fn read(words: &[u32]) -> Result<Program> {
    let source = ShaderSource {
        words,
        model: first_execution_model(words).unwrap_or(ExecutionModel::Vertex),
        entry_point: "main",
        constants: &[],
        sets: &[Arc::new(set_layout())],
    };
    std::thread::scope(|scope| {
        let thread = std::thread::Builder::new()
            .stack_size(SMALL_STACK_BYTES)
            .spawn_scoped(scope, || Program::new(&source))
            .expect("a thread starts");
        thread.join().expect("the reader does not panic")
    })
}

/// The passes verify their result in a build with debug assertions.
pub(super) fn compile(program: &Program) {
    let b = Builder::new(settings::get().target);
    let outputs = program.emit(&b, opaque_resources(&b), &OpaqueInputs);
    for &word in outputs.slots.values() {
        b.write_vector(b.param(0), 0, word);
    }
    Routine::compile("test", b.finish());
}

#[track_caller]
pub(super) fn assert_refused(words: &[u32], reason: &str) {
    let message = read(words).err().expect("the module is refused").0;
    assert!(message.contains(reason), "{message}");
}

#[test]
fn a_fragment_shader_reports_what_it_reaches() -> Result<()> {
    let program = read(&compile_file("images.frag"))?;
    let interface = program.interface();
    assert_eq!(interface.inputs.len(), 14);
    assert_eq!(interface.inputs[&11], Interpolation::Perspective);
    assert_eq!(interface.inputs[&12], Interpolation::Flat);
    assert_eq!(interface.builtin_outputs, [(BuiltIn::FragDepth, 1)]);
    let textures = interface.textures.iter();
    let offsets: Vec<_> = textures.map(|address| address.offset).collect();
    assert_eq!(offsets, [0, 32, 64, 384]);
    assert!(interface.discards);
    assert!(interface.needs_helpers);
    assert!(interface.has_side_effects);
    assert!(!interface.per_sample);
    Ok(())
}

#[test]
fn a_geometry_shader_reports_its_outputs() -> Result<()> {
    let program = read(&compile_file("lines.geom"))?;
    let interface = program.interface();
    let capture = |component: u32| Capture {
        varying: Varying::Slot(4 + component),
        stream: 0,
        buffer: 1,
        stride: 16,
        offset: 4 + component * 4,
    };
    assert_eq!(interface.captures, [capture(0), capture(1)]);
    assert_eq!(interface.builtin_outputs, [(BuiltIn::Position, 4)]);
    Ok(())
}

#[test]
fn a_tessellation_control_shader_reports_its_outputs() -> Result<()> {
    let program = read(&compile_file("patch.tesc"))?;
    let interface = program.interface();
    assert_eq!(interface.outputs, [0].into());
    assert_eq!(interface.patch_outputs, [4].into());
    assert_eq!(interface.mode(ExecutionMode::OutputVertices), Some(3));
    assert!(interface.has_barriers);
    Ok(())
}

#[test]
fn an_error_names_its_instruction() {
    let mut words = compile_file("control.comp");
    let product = instructions(&words).find(|inst| inst.op == Op::IMul);
    let position = product.expect("a product").position;
    words[position + 1 + FIRST_ARGUMENT] = 9999;
    let message = format!("OpIMul at word {position}: %9999 is not a value");
    assert_refused(&words, &message);
    assert_refused(&words[..position], "ends inside a function");
    assert_refused(&words[1..], "header");
}

/// A compute shader with a buffer that holds `uint x`.
fn compute_shader(text: &str) -> Vec<u32> {
    let head = "#version 450\nlayout(binding = 0) buffer B { uint x; };";
    glsl("comp", &format!("{head}\n{text}"))
}

#[test]
fn too_many_operations_are_refused() {
    let copies = "a = b; b[x] = a[x + 1];".repeat(20);
    let text = format!("void main() {{ uint a[50000], b[50000]; {copies} x = b[x]; }}");
    assert_refused(&compute_shader(&text), "after inlining");
}

#[test]
fn limits_on_memory_are_named() {
    let private = compute_shader("void main() { uint a[200000]; a[x] = 1; x = a[0]; }");
    assert_refused(&private, "bytes of private arrays");
    let shared = compute_shader("shared uint a[1 << 20]; void main() { x = a[x]; }");
    assert_refused(&shared, "bytes of workgroup memory");
}

#[test]
fn deep_nesting_is_read_up_to_its_limit() {
    let nested = |depth| {
        let conditions = "if (x++ > 0) ".repeat(depth);
        compute_shader(&format!("void main() {{ {conditions} x = 0; }}"))
    };
    assert!(read(&nested(1000)).is_ok());
    assert_refused(&nested(1100), "levels of nested control flow");
}

fn set_opcode(first_word: &mut u32, opcode: u32) {
    const OPCODE_MASK: u32 = 0xffff;
    *first_word = *first_word & !OPCODE_MASK | opcode & OPCODE_MASK;
}

/// Changes one to three words, mostly to something that could have stood there.
fn mutate(words: &mut [u32], mut seed: u64) {
    /// The opcodes below this are those of core SPIR-V.
    const CORE_OPCODES: usize = 404;
    let mut random_below = |limit: usize| {
        seed = xxhash_rust::xxh3::xxh3_64(&seed.to_le_bytes());
        seed as usize % limit
    };
    let starts: Vec<_> = instructions(words).map(|inst| inst.position).collect();
    for _ in 0..=random_below(3) {
        let any_word = random_below(words.len());
        let first_word = starts[random_below(starts.len())];
        match random_below(6) {
            0 => {
                let other_instruction = words[starts[random_below(starts.len())]];
                set_opcode(&mut words[first_word], other_instruction);
            }
            1 => set_opcode(&mut words[first_word], random_below(CORE_OPCODES) as u32),
            2 => words[any_word] ^= 1 << random_below(32),
            3 => {
                let nudge = random_below(7) as i32 - 3;
                words[any_word] = words[any_word].wrapping_add_signed(nudge);
            }
            _ => words[any_word] = words[random_below(words.len())],
        }
    }
}

/// The optimiser makes the phis and the shapes of control flow that glslang does not.
fn optimise(words: &[u32]) -> Vec<u32> {
    let arguments = ["-O", "--skip-validation", "-", "-o", "-"];
    pipe("spirv-opt", &arguments, bytemuck::cast_slice(words))
}

fn assert_mutations_do_not_panic(name: &str, original: &[u32], count: u64) {
    compile(&read(original).unwrap_or_else(|error| panic!("{name}: {error}")));
    for seed in 0..count {
        let mut words = original.to_vec();
        mutate(&mut words, seed);
        let outcome = std::panic::catch_unwind(|| {
            if let Ok(program) = read(&words) {
                compile(&program);
            }
        });
        assert!(outcome.is_ok(), "{name}, seed {seed}");
    }
}

#[test]
fn mutated_modules_are_refused_or_compile() {
    let count = match std::env::var(MUTATIONS) {
        Ok(count) => count.parse().expect("a number"),
        Err(_) => DEFAULT_MUTATIONS,
    };
    for file in std::fs::read_dir(SHADERS).expect("the shaders exist") {
        let name = file.expect("the shader exists").file_name();
        let name = name.to_str().expect("a plain name");
        let plain = compile_file(name);
        assert_mutations_do_not_panic(name, &plain, count);
        assert_mutations_do_not_panic(name, &optimise(&plain), count);
    }
}
