//! Opens the driver for a test, and shortens shaders, draws and comparisons.

use std::ffi::{CStr, c_void};
use std::fmt::Debug;
use std::ops::Deref;
use std::path::PathBuf;
use std::process::Command;
use std::sync::{Arc, OnceLock};

use ash::{ext, vk};
use bytemuck::Pod;
use parking_lot::Mutex;
use scoria_client::{
    Attachment, Binding, Gpu, Graphics, Image, Instance, Pass, Result, Set, VertexLayout,
};

use crate::support;

pub const RGBA8: vk::Format = vk::Format::R8G8B8A8_UNORM;
pub const RGBA32F: vk::Format = vk::Format::R32G32B32A32_SFLOAT;

/// With this variable set, each picture that a test compares is named on stderr, with its hash.
pub const REPORT_PICTURES: &str = "SCORIA_TEST_PICTURES";

/// The manifest of the driver under test.
pub fn manifest() -> &'static PathBuf {
    static MANIFEST: OnceLock<PathBuf> = OnceLock::new();
    MANIFEST.get_or_init(|| match std::env::var_os("SCORIA_TEST_ICD") {
        Some(path) => path.into(),
        None => support::library()
            .and_then(|library| support::manifest(&library))
            .expect("a manifest is written"),
    })
}

/// The system's loader, which sees the driver under test and no other.
pub fn loader() -> ash::Entry {
    static LOADER: OnceLock<ash::Entry> = OnceLock::new();
    let load = || unsafe {
        // No C code reads the environment yet: every test that reaches the loader or a display waits here first.
        std::env::set_var("VK_DRIVER_FILES", manifest());
        ash::Entry::load().expect("the Vulkan loader is installed (scripts/test does that)")
    };
    LOADER.get_or_init(load).clone()
}

/// Runs `body` in a process of its own that has `variables`, and returns what it wrote to stderr.
///
/// The process runs the calling test again up to this call, so a test that makes several varies the variables, and
/// checks what they return after the last.
pub fn isolated(variables: &[(&str, &str)], body: impl FnOnce() -> Result) -> Result<String> {
    const CALL: &str = "SCORIA_TEST_ISOLATED";
    let call = format!("{variables:?}");
    match std::env::var(CALL) {
        Ok(wanted) if wanted == call => {
            // A hang fails the test, and does not stall the whole run.
            unsafe { libc::alarm(300) };
            body()?;
            std::process::exit(0)
        }
        Ok(_) => Ok(String::new()),
        Err(_) => {
            let test = std::thread::current()
                .name()
                .ok_or("the test's thread has no name")?
                .to_owned();
            let mut command = Command::new(std::env::current_exe()?);
            command
                .args(["--exact", &test, "--nocapture"])
                .envs(variables.iter().copied())
                .env(CALL, call);
            let output = command.output()?;
            let log = String::from_utf8_lossy(&output.stderr).into_owned();
            assert!(
                output.status.success(),
                "with {variables:?}: {}\n{log}",
                output.status
            );
            Ok(log)
        }
    }
}

type Messages = Mutex<Vec<String>>;

/// Collects an instance's debug messages.
pub struct Messenger {
    instance: Arc<Instance>,
    handle: vk::DebugUtilsMessengerEXT,
    messages: Box<Messages>,
}

impl Messenger {
    pub fn new(
        instance: &Arc<Instance>,
        severities: vk::DebugUtilsMessageSeverityFlagsEXT,
        kinds: vk::DebugUtilsMessageTypeFlagsEXT,
    ) -> Result<Self> {
        unsafe extern "system" fn collect(
            _: vk::DebugUtilsMessageSeverityFlagsEXT,
            _: vk::DebugUtilsMessageTypeFlagsEXT,
            data: *const vk::DebugUtilsMessengerCallbackDataEXT<'_>,
            messages: *mut c_void,
        ) -> vk::Bool32 {
            let (message, messages) = unsafe {
                (
                    CStr::from_ptr((*data).p_message),
                    &*messages.cast::<Messages>(),
                )
            };
            messages.lock().push(message.to_string_lossy().into_owned());
            vk::FALSE
        }
        let messages = Box::<Messages>::default();
        let info = vk::DebugUtilsMessengerCreateInfoEXT::default()
            .message_severity(severities)
            .message_type(kinds)
            .pfn_user_callback(Some(collect))
            .user_data((&raw const *messages).cast_mut().cast());
        let handle = unsafe { debug_utils(instance).create_debug_utils_messenger(&info, None) }?;
        Ok(Self {
            instance: instance.clone(),
            handle,
            messages,
        })
    }

    pub fn messages(&self) -> String {
        self.messages.lock().join("\n")
    }
}

impl Drop for Messenger {
    fn drop(&mut self) {
        unsafe { debug_utils(&self.instance).destroy_debug_utils_messenger(self.handle, None) };
    }
}

/// A device under the validation layer. Dropping it fails the test if the layer has reported an error.
pub struct Validated {
    gpu: Option<Gpu>,
    errors: Messenger,
}

pub fn gpu() -> Result<Validated> {
    gpu_with(&[], &[], &mut [])
}

pub fn gpu_with(
    instance_extensions: &[&CStr],
    device_extensions: &[&CStr],
    features: &mut [&mut dyn vk::ExtendsDeviceCreateInfo],
) -> Result<Validated> {
    let extensions = [&[ext::debug_utils::NAME], instance_extensions].concat();
    let instance = Instance::new(loader(), &[c"VK_LAYER_KHRONOS_validation"], &extensions)?;
    let gpu = Gpu::with_extensions(instance, device_extensions, features)?;
    let errors = Messenger::new(
        &gpu.instance,
        vk::DebugUtilsMessageSeverityFlagsEXT::ERROR,
        vk::DebugUtilsMessageTypeFlagsEXT::VALIDATION,
    )?;
    Ok(Validated {
        gpu: Some(gpu),
        errors,
    })
}

fn debug_utils(instance: &Instance) -> ext::debug_utils::Instance {
    ext::debug_utils::Instance::new(&instance.entry, &instance.raw)
}

impl Deref for Validated {
    type Target = Gpu;

    fn deref(&self) -> &Gpu {
        self.gpu.as_ref().expect("only `drop` takes the device")
    }
}

impl Drop for Validated {
    fn drop(&mut self) {
        self.gpu = None;
        let errors = self.errors.messages();
        assert!(
            errors.is_empty() || std::thread::panicking(),
            "the validation layer reports:\n{errors}"
        );
    }
}

/// Compiles GLSL 4.50 for Vulkan 1.0, or for Vulkan 1.3 if the source has a `#version` line of its own.
pub fn shader(stage: &str, source: &str) -> Vec<u32> {
    let compiled = if source.trim_start().starts_with("#version") {
        support::glsl(stage, "vulkan1.3", source.trim_start())
    } else {
        support::glsl(stage, "vulkan1.0", &format!("#version 450\n{source}"))
    };
    compiled.unwrap_or_else(|error| panic!("{error}"))
}

/// A vertex shader whose three vertices cover the viewport. `uv`, at location 0, runs from 0 to 1.
pub fn full_screen() -> Vec<u32> {
    shader(
        "vert",
        "layout(location = 0) out vec2 uv;
        void main() {
            uv = vec2(gl_VertexIndex & 2, gl_VertexIndex << 1 & 2);
            gl_Position = vec4(uv * 2 - 1, 0, 1);
        }",
    )
}

/// Runs a fragment shader on every pixel of `target`. It has `uv`, writes `color`, and finds `bindings` in set 0.
pub fn shade(gpu: &Gpu, target: Image, bindings: &[Binding<'_>], source: &str) -> Result {
    let interface = "layout(location = 0) in vec2 uv; layout(location = 0) out vec4 color;";
    let vertex = full_screen();
    let fragment = shader("frag", &format!("{interface}\n{source}"));
    let pass = Pass::new(&[Attachment::clear(target, [0.0; 4])]);
    let sets = sets(gpu, bindings)?;
    gpu.draw(
        &Graphics {
            sets: &sets,
            ..Graphics::new(&pass, &vertex, &fragment)
        },
        3,
    )
}

/// A position in clip space, and a colour.
pub type Vertex = [[f32; 4]; 2];

pub const CLEAR: [f32; 4] = [0.0; 4];
pub const RED: [f32; 4] = [1.0, 0.0, 0.0, 1.0];
pub const GREEN: [f32; 4] = [0.0, 1.0, 0.0, 1.0];
pub const BLUE: [f32; 4] = [0.0, 0.0, 1.0, 1.0];

/// Two triangles over the viewport, whose depth runs from `depths[0]` on the left to `depths[1]` on the right.
pub fn quad(depths: [f32; 2], color: [f32; 4]) -> [Vertex; 6] {
    [(0, 0), (0, 1), (1, 0), (1, 0), (0, 1), (1, 1)].map(|(x, y)| {
        [
            [2.0 * x as f32 - 1.0, 2.0 * y as f32 - 1.0, depths[x], 1.0],
            color,
        ]
    })
}

/// Draws coloured vertices, with the state as `change` leaves it.
pub fn paint(
    gpu: &Gpu,
    pass: &Pass,
    vertices: &[Vertex],
    change: impl FnOnce(&mut Graphics<'_>),
) -> Result {
    let vertex = shader(
        "vert",
        "layout(location = 0) in vec4 position; layout(location = 1) in vec4 tint; layout(location = 0) out vec4 shade;
        void main() { gl_Position = position; gl_PointSize = 1; shade = tint; }",
    );
    let fragment = shader(
        "frag",
        "layout(location = 0) in vec4 shade; layout(location = 0) out vec4 color; void main() { color = shade; }",
    );
    let layout = VertexLayout {
        stride: 32,
        rate: vk::VertexInputRate::VERTEX,
        attributes: &[(RGBA32F, 0), (RGBA32F, 16)],
    };
    let mut state = Graphics {
        vertices: &[layout],
        ..Graphics::new(pass, &vertex, &fragment)
    };
    change(&mut state);
    let pipeline = gpu.graphics(&state)?;
    let buffer = gpu.buffer(vertices)?;
    gpu.run(|commands| {
        commands.render(pass, |commands| {
            commands.bind(pipeline, &[]);
            commands.vertices(0, buffer);
            commands.draw(vertices.len() as u32, 1);
        });
    })
}

/// Runs a compute shader that finds `bindings` in set 0.
pub fn dispatch(gpu: &Gpu, groups: [u32; 3], bindings: &[Binding<'_>], source: &str) -> Result {
    let sets = sets(gpu, bindings)?;
    let pipeline = gpu.compute(&shader("comp", source), &sets)?;
    gpu.run(|commands| {
        commands.bind(pipeline, &sets);
        commands.dispatch(groups);
    })
}

/// Runs a compute shader on a storage buffer at binding 0, and returns what that holds afterwards.
pub fn transform<T: Pod>(gpu: &Gpu, groups: u32, data: &[T], source: &str) -> Result<Vec<T>> {
    let buffer = gpu.buffer(data)?;
    dispatch(gpu, [groups, 1, 1], &[Binding::Storage(buffer)], source)?;
    gpu.read(buffer)
}

fn sets(gpu: &Gpu, bindings: &[Binding<'_>]) -> Result<Vec<Set>> {
    Ok(if bindings.is_empty() {
        Vec::new()
    } else {
        vec![gpu.set(bindings)?]
    })
}

/// Checks that every texel of `image` is `expected(x, y)`. Layers and slices continue downwards.
#[track_caller]
pub fn expect<T: Pod + PartialEq + Debug>(
    gpu: &Gpu,
    image: Image,
    expected: impl Fn(u32, u32) -> T,
) -> Result {
    compare(gpu, image, expected, |found, expected| found == expected)
}

/// Like [`expect`], but each of a texel's `N` channels may be off by `tolerance`.
#[track_caller]
pub fn expect_near<T: Pod + Into<f64> + Debug, const N: usize>(
    gpu: &Gpu,
    image: Image,
    tolerance: f64,
    expected: impl Fn(u32, u32) -> [T; N],
) -> Result {
    compare(gpu, image, expected, |found, expected| {
        found
            .iter()
            .zip(expected)
            .all(|(&found, &expected)| (found.into() - expected.into()).abs() <= tolerance)
    })
}

#[track_caller]
fn compare<T: Pod + Debug>(
    gpu: &Gpu,
    image: Image,
    expected: impl Fn(u32, u32) -> T,
    matches: impl Fn(&T, &T) -> bool,
) -> Result {
    let width = image.spec.size[0];
    let texels = gpu.download::<T>(image)?;
    if std::env::var_os(REPORT_PICTURES).is_some() {
        let hash = xxhash_rust::xxh3::xxh3_64(bytemuck::cast_slice(&texels));
        eprintln!(
            "picture {} {hash:x}",
            std::thread::current().name().unwrap_or_default()
        );
    }
    for (index, found) in (0..).zip(texels) {
        let x = index % width;
        let y = index / width;
        let expected = expected(x, y);
        assert!(
            matches(&found, &expected),
            "at ({x}, {y}): found {found:?}, expected {expected:?}"
        );
    }
    Ok(())
}
