//! Interfaces, limits, and seeded mutations of the shaders in `tests/shaders`.

use std::io::Write;
use std::process::{Command, Stdio};
use std::sync::Arc;

use spirv::{BuiltIn, ExecutionMode, ExecutionModel, Op};

use super::error::Result;
use super::instruction::Instruction;
use super::program::Unknown;
use super::{Program, ShaderSource};
use crate::jit::{Builder, Routine};
use crate::settings;
use crate::shader::bindings::{BindingKind, BindingLayout};
use crate::shader::interface::{Capture, Interpolation, Resources, Varying};

const SHADERS: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/shaders");
/// The environment variable that asks for more mutations of each shader.
const MUTATIONS: &str = "SCORIA_TEST_MUTATIONS";

/// Runs a tool that turns its input into SPIR-V.
fn pipe(program: &str, arguments: &[&str], input: &[u8]) -> Vec<u32> {
    let mut command = Command::new(program);
    let mut tool = command
        .args(arguments)
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .spawn()
        .expect("the tool is installed");
    tool.stdin
        .take()
        .expect("a pipe")
        .write_all(input)
        .expect("the tool reads");
    let output = tool.wait_with_output().expect("the tool runs");
    assert!(
        output.status.success(),
        "{}",
        String::from_utf8_lossy(&output.stdout)
    );
    output
        .stdout
        .as_chunks()
        .0
        .iter()
        .map(|&bytes| u32::from_ne_bytes(bytes))
        .collect()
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

fn instructions(words: &[u32]) -> impl Iterator<Item = Instruction<'_>> {
    std::iter::successors(Instruction::at(words, 5).ok(), |inst| {
        Instruction::at(words, inst.end()).ok()
    })
}

/// Reads the module's first entry point, on a small stack.
fn read(words: &[u32]) -> Result<Program> {
    let entry_point = instructions(words).find(|inst| inst.op == Op::EntryPoint);
    let model = entry_point
        .and_then(|inst| inst.enumerant(0, ExecutionModel::from_u32).ok())
        .unwrap_or(ExecutionModel::Vertex);
    let binding = |n| {
        (
            n,
            BindingLayout {
                kind: BindingKind::Descriptors,
                offset: n * 128,
                count: 4,
                partially_bound: n == 1,
            },
        )
    };
    let sets = [Arc::new((0..4).map(binding).collect())];
    let source = ShaderSource {
        words,
        model,
        entry_point: "main",
        constants: &[],
        sets: &sets,
    };
    std::thread::scope(|scope| {
        let thread = std::thread::Builder::new()
            .stack_size(192 << 10)
            .spawn_scoped(scope, || Program::new(&source));
        thread
            .expect("a thread starts")
            .join()
            .expect("the reader does not panic")
    })
}

/// The passes verify their result in a build with debug assertions.
fn compile(program: &Program) {
    let target = settings::get().target;
    let b = Builder::new(target);
    let any = b.param(0);
    let resources = Resources {
        sets: any,
        push_constants: any,
        cancel: any,
        shared: Some(any),
        textures: None,
    };
    let outputs = program.emit(&b, resources, &Unknown);
    outputs
        .slots
        .values()
        .for_each(|&word| b.write_vector(any, 0, word));
    Routine::compile("test", b.finish());
}

#[track_caller]
fn assert_refused(words: &[u32], reason: &str) {
    let message = read(words).err().expect("the module is refused").0;
    assert!(message.contains(reason), "{message}");
}

#[test]
fn a_fragment_shader_reports_what_it_reaches() -> Result<()> {
    let program = read(&compile_file("images.frag"))?;
    let interface = program.interface();
    assert_eq!(interface.inputs.len(), 14);
    assert_eq!(
        (interface.inputs[&11], interface.inputs[&12]),
        (Interpolation::Perspective, Interpolation::Flat)
    );
    assert_eq!(interface.builtin_outputs, [(BuiltIn::FragDepth, 1)]);
    assert_eq!(
        interface
            .textures
            .iter()
            .map(|address| address.offset)
            .collect::<Vec<_>>(),
        [0, 32, 64, 384]
    );
    assert!(
        interface.discards
            && interface.needs_helpers
            && interface.has_side_effects
            && !interface.per_sample
    );
    Ok(())
}

#[test]
fn geometry_and_tessellation_shaders_report_their_outputs() -> Result<()> {
    let (geometry, control) = (
        read(&compile_file("lines.geom"))?,
        read(&compile_file("patch.tesc"))?,
    );
    let capture = |n: u32| Capture {
        varying: Varying::Slot(4 + n),
        stream: 0,
        buffer: 1,
        stride: 16,
        offset: 4 + n * 4,
    };
    assert_eq!(geometry.interface().captures, [capture(0), capture(1)]);
    assert_eq!(
        geometry.interface().builtin_outputs,
        [(BuiltIn::Position, 4)]
    );
    let control = control.interface();
    assert_eq!(
        (&control.outputs, &control.patch_outputs),
        (&[0].into(), &[4].into())
    );
    assert_eq!(
        (
            control.mode(ExecutionMode::OutputVertices),
            control.has_barriers
        ),
        (Some(3), true)
    );
    Ok(())
}

#[test]
fn an_error_names_its_instruction() {
    let mut words = compile_file("control.comp");
    let position = instructions(&words)
        .find(|inst| inst.op == Op::IMul)
        .expect("a product")
        .position;
    words[position + 3] = 9999;
    assert_refused(
        &words,
        &format!("OpIMul at word {position}: %9999 is not a value"),
    );
    assert_refused(&words[..position], "ends inside a function");
    assert_refused(&words[1..], "header");
}

#[test]
fn limits_are_named() {
    let shader = |text: &str| {
        glsl(
            "comp",
            &format!("#version 450\nlayout(binding = 0) buffer B {{ uint x; }};\n{text}"),
        )
    };
    let doubling: String = (1..40)
        .map(|n| format!("void f{n}() {{ f{0}(); f{0}(); }}\n", n - 1))
        .collect();
    assert_refused(
        &shader(&format!(
            "void f0() {{ x *= x; }}\n{doubling} void main() {{ f39(); }}"
        )),
        "after inlining",
    );
    assert_refused(
        &shader("void main() { uint a[200000]; a[x] = 1; x = a[0]; }"),
        "bytes of private arrays",
    );
    assert_refused(
        &shader("shared uint a[1 << 20]; void main() { x = a[x]; }"),
        "bytes of workgroup memory",
    );
    let nested = |depth| {
        shader(&format!(
            "void main() {{ {} x = 0; }}",
            "if (x++ > 0) ".repeat(depth)
        ))
    };
    assert!(read(&nested(1000)).is_ok());
    assert_refused(&nested(1100), "levels of nested control flow");
}

/// Changes one to three words, mostly to something that could have stood there.
fn mutate(words: &mut [u32], mut seed: u64) {
    let mut below = |limit: usize| {
        seed = xxhash_rust::xxh3::xxh3_64(&seed.to_le_bytes());
        seed as usize % limit
    };
    let starts: Vec<_> = instructions(words).map(|inst| inst.position).collect();
    for _ in 0..=below(3) {
        let (at, start) = (below(words.len()), starts[below(starts.len())]);
        match below(6) {
            0 => {
                words[start] = words[start] & !0xffff | words[starts[below(starts.len())]] & 0xffff
            }
            1 => words[start] = words[start] & !0xffff | below(404) as u32,
            2 => words[at] ^= 1 << below(32),
            3 => words[at] = words[at].wrapping_add(below(7) as u32).wrapping_sub(3),
            _ => words[at] = words[below(words.len())],
        }
    }
}

#[test]
fn mutated_modules_are_refused_or_compile() {
    let rounds = std::env::var(MUTATIONS).map_or(300, |count| count.parse().expect("a number"));
    for file in std::fs::read_dir(SHADERS).expect("the shaders exist") {
        let name = file
            .expect("the shader exists")
            .file_name()
            .into_string()
            .expect("a plain name");
        let plain = compile_file(&name);
        // The optimiser makes the phis and the shapes of control flow that glslang does not.
        let optimised = pipe(
            "spirv-opt",
            &["-O", "--skip-validation", "-", "-o", "-"],
            bytemuck::cast_slice(&plain),
        );
        for original in [plain, optimised] {
            compile(&read(&original).unwrap_or_else(|error| panic!("{name}: {error}")));
            for seed in 0..rounds {
                let mut words = original.clone();
                mutate(&mut words, seed);
                let outcome = std::panic::catch_unwind(|| read(&words).iter().for_each(compile));
                assert!(outcome.is_ok(), "{name}, seed {seed}");
            }
        }
    }
}
