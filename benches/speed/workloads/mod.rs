//! The table of workloads. They know nothing of timing, so the tests run them too.

use scoria_client::{Buffer, Commands, Gpu, Image, Result};

pub mod compare;
mod data;
mod frames;
mod kernels;
pub mod latency;
mod native;
mod world;

/// How much work there is to do.
#[derive(Clone, Copy)]
pub struct Load {
    pub size: [u32; 2],
    /// Multiplies the number of triangles or draws, in the scenes that are about them.
    pub objects: f32,
    /// The side of the matrices: a multiple of 64.
    pub side: usize,
}

impl Load {
    pub const USUAL: Load = Load {
        size: [1920, 1080],
        objects: 1.0,
        side: 512,
    };

    fn pixels(self) -> usize {
        (self.size[0] * self.size[1]) as usize
    }

    fn bodies(self) -> usize {
        8 * self.side
    }

    fn virtual_machines(self) -> usize {
        self.side * self.side / 4
    }

    fn helper_trees(self) -> usize {
        self.side * self.side / 16
    }

    fn stream_length(self) -> usize {
        32 * self.side * self.side
    }
}

/// A frame or a dispatch, ready to be recorded again and again.
pub struct Scene {
    pub record: Box<dyn Fn(&mut Commands<'_>)>,
    pub output: Output,
}

pub enum Output {
    Image(Image),
    Buffer(Buffer),
}

impl Scene {
    fn new(output: Output, record: impl Fn(&mut Commands<'_>) + 'static) -> Result<Scene> {
        Ok(Scene {
            record: Box::new(record),
            output,
        })
    }

    pub fn read(&self, gpu: &Gpu) -> Result<Vec<u32>> {
        match self.output {
            Output::Image(image) => gpu.download(image),
            Output::Buffer(buffer) => gpu.read(buffer),
        }
    }
}

type Kernel = dyn Fn(&mut [u32]);

/// A kernel in Rust. Each call overwrites the output.
pub struct Native {
    pub words: usize,
    pub run: Box<Kernel>,
}

/// What an output's words are, and so how two outputs are compared.
#[derive(Clone, Copy, PartialEq)]
pub enum Words {
    /// Drivers may round, filter and place edges differently.
    Frame([u32; 2]),
    /// Pixels that may differ by rounding alone.
    Pixels([u32; 2]),
    Floats,
    Integers,
}

#[derive(Clone, Copy)]
pub enum Kind {
    Frame(fn(&Gpu, Load) -> Result<Scene>),
    /// `native` gives the right output. If it is `tuned`, its time shows the machine's limit.
    Compute {
        build: fn(&Gpu, Load) -> Result<Scene>,
        native: fn(Load) -> Native,
        tuned: bool,
        words: Words,
    },
    NewPipeline,
    CachedPipeline,
    Start,
}

pub struct Workload {
    pub name: &'static str,
    pub kind: Kind,
}

impl Workload {
    pub fn words(&self) -> Words {
        match self.kind {
            Kind::Frame(_) => Words::Frame(Load::USUAL.size),
            Kind::Compute { words, .. } => words,
            Kind::NewPipeline | Kind::CachedPipeline | Kind::Start => Words::Frame(latency::SIZE),
        }
    }

    pub fn group(&self) -> &'static str {
        match self.kind {
            Kind::Frame(_) => "frame",
            Kind::Compute { .. } => "compute",
            Kind::NewPipeline | Kind::CachedPipeline | Kind::Start => "latency",
        }
    }
}

const fn frame(name: &'static str, build: fn(&Gpu, Load) -> Result<Scene>) -> Workload {
    Workload {
        name,
        kind: Kind::Frame(build),
    }
}

const fn compute(
    name: &'static str,
    build: fn(&Gpu, Load) -> Result<Scene>,
    native: fn(Load) -> Native,
    tuned: bool,
    words: Words,
) -> Workload {
    Workload {
        name,
        kind: Kind::Compute {
            build,
            native,
            tuned,
            words,
        },
    }
}

pub const ALL: [Workload; 20] = [
    frame("layers", frames::layers),
    frame("texturing", frames::texturing),
    frame("triangles", frames::triangles),
    frame("draws", frames::draws),
    frame("lights", frames::lights),
    frame("multisampling", frames::multisampling),
    frame("ray-marching", frames::ray_marching),
    frame("deferred", frames::deferred),
    compute(
        "matmul",
        kernels::matmul,
        native::matmul,
        true,
        Words::Floats,
    ),
    compute(
        "matmul-tiled",
        kernels::matmul_tiled,
        native::matmul,
        true,
        Words::Floats,
    ),
    compute("n-body", kernels::nbody, native::nbody, true, Words::Floats),
    compute(
        "stream",
        kernels::stream,
        native::stream,
        true,
        Words::Floats,
    ),
    compute(
        "reduction",
        kernels::reduction,
        native::reduction,
        false,
        Words::Floats,
    ),
    compute(
        "histogram",
        kernels::histogram,
        native::histogram,
        false,
        Words::Integers,
    ),
    compute(
        "image-filter",
        kernels::filter,
        native::filter,
        false,
        Words::Pixels(Load::USUAL.size),
    ),
    compute(
        "interpreter",
        kernels::interpreter,
        native::interpreter,
        false,
        Words::Integers,
    ),
    compute(
        "helpers",
        kernels::helpers,
        native::helpers,
        false,
        Words::Integers,
    ),
    Workload {
        name: "new-pipeline",
        kind: Kind::NewPipeline,
    },
    Workload {
        name: "cached-pipeline",
        kind: Kind::CachedPipeline,
    },
    Workload {
        name: "start",
        kind: Kind::Start,
    },
];

/// Joins files of `shaders/` and compiles them. The last one's extension is the stage.
fn shader(files: &[&str]) -> Result<Vec<u32>> {
    let read = |file| {
        std::fs::read_to_string(format!(
            "{}/benches/speed/shaders/{file}",
            env!("CARGO_MANIFEST_DIR")
        ))
    };
    let source = files
        .iter()
        .map(read)
        .collect::<std::io::Result<String>>()?;
    let stage = files
        .last()
        .and_then(|file| file.rsplit('.').next())
        .ok_or("no shader is named")?;
    crate::support::glsl(stage, "vulkan1.0", &source)
}
