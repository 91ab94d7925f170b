//! The compute workloads.

use ash::vk;
use scoria_client::noise::random;
use scoria_client::{Binding, Commands, Gpu, ImageSpec, Result};

use super::data::{self, MACHINES_PER_PROGRAM, PROGRAM_LENGTH, REDUCTION_RUN};
use super::{Load, Output, Scene, shader};

/// Returns what records one dispatch of `files`, with `n` as its push constant.
fn kernel(
    gpu: &Gpu,
    files: &[&str],
    bindings: &[Binding<'_>],
    n: usize,
    [x, y]: [usize; 2],
) -> Result<impl Fn(&mut Commands<'_>) + use<>> {
    let sets = [gpu.set(bindings)?];
    let pipeline = gpu.compute(&shader(files)?, &sets)?;
    Ok(move |commands: &mut Commands<'_>| {
        commands.bind(pipeline, &sets);
        commands.push(&(n as u32));
        commands.dispatch([x as u32, y as u32, 1]);
    })
}

/// A kernel from two arrays of random floats to a third.
fn on_floats(
    gpu: &Gpu,
    file: &str,
    [inputs, outputs]: [usize; 2],
    n: usize,
    groups: [usize; 2],
) -> Result<Scene> {
    let input = |stream| gpu.buffer_from(inputs, |index| random(stream, index));
    let output = gpu.buffer_from(outputs, |_| 0_f32)?;
    let bindings = [input(1)?, input(2)?, output].map(Binding::Storage);
    Scene::new(
        Output::Buffer(output),
        kernel(gpu, &["buffers.glsl", file], &bindings, n, groups)?,
    )
}

pub fn matmul(gpu: &Gpu, load: Load) -> Result<Scene> {
    on_floats(
        gpu,
        "matmul.comp",
        [load.side.pow(2); 2],
        load.side,
        [load.side / 16; 2],
    )
}

pub fn matmul_tiled(gpu: &Gpu, load: Load) -> Result<Scene> {
    on_floats(
        gpu,
        "matmul_tiled.comp",
        [load.side.pow(2); 2],
        load.side,
        [load.side / 16; 2],
    )
}

pub fn stream(gpu: &Gpu, load: Load) -> Result<Scene> {
    on_floats(
        gpu,
        "stream.comp",
        [load.stream_length(); 2],
        load.stream_length(),
        [load.stream_length() / 256, 1],
    )
}

pub fn reduction(gpu: &Gpu, load: Load) -> Result<Scene> {
    let groups = load.stream_length() / REDUCTION_RUN;
    on_floats(
        gpu,
        "reduce.comp",
        [load.stream_length(), groups],
        load.stream_length(),
        [groups, 1],
    )
}

pub fn nbody(gpu: &Gpu, load: Load) -> Result<Scene> {
    let pulls = gpu.buffer_from(load.bodies(), |_| [0_f32; 4])?;
    let bindings = [gpu.buffer_from(load.bodies(), data::body)?, pulls].map(Binding::Storage);
    Scene::new(
        Output::Buffer(pulls),
        kernel(
            gpu,
            &["nbody.comp"],
            &bindings,
            load.bodies(),
            [load.bodies() / 64, 1],
        )?,
    )
}

pub fn histogram(gpu: &Gpu, load: Load) -> Result<Scene> {
    let bins = gpu.buffer(&[0_u32; 256])?;
    let bindings = [gpu.buffer_from(4 * load.pixels(), data::photo)?, bins].map(Binding::Storage);
    let count = kernel(
        gpu,
        &["histogram.comp"],
        &bindings,
        4 * load.pixels(),
        [(4 * load.pixels()).div_ceil(4096), 1],
    )?;
    Scene::new(Output::Buffer(bins), move |commands| {
        commands.fill(bins, 0);
        count(commands);
    })
}

pub fn filter(gpu: &Gpu, load: Load) -> Result<Scene> {
    let spec = ImageSpec::new(
        vk::Format::R8G8B8A8_UNORM,
        load.size,
        vk::ImageUsageFlags::STORAGE,
    );
    let source = gpu.image(spec)?;
    gpu.upload(
        source,
        &(0..load.pixels()).map(data::photo).collect::<Vec<_>>(),
    )?;
    let target = gpu.image(spec)?;
    let bindings = [source, target].map(Binding::StorageImage);
    let groups = load.size.map(|side| side.div_ceil(8) as usize);
    Scene::new(
        Output::Image(target),
        kernel(gpu, &["filter.comp"], &bindings, 0, groups)?,
    )
}

pub fn interpreter(gpu: &Gpu, load: Load) -> Result<Scene> {
    let machines = load.virtual_machines();
    let programs = machines / MACHINES_PER_PROGRAM;
    let code = gpu.buffer_from(programs * PROGRAM_LENGTH, data::instruction)?;
    let results = gpu.buffer_from(machines, |_| 0_u32)?;
    let bindings = [code, results].map(Binding::Storage);
    let groups = [machines / 64, 1];
    Scene::new(
        Output::Buffer(results),
        kernel(
            gpu,
            &["interpreter.comp"],
            &bindings,
            PROGRAM_LENGTH,
            groups,
        )?,
    )
}

pub fn helpers(gpu: &Gpu, load: Load) -> Result<Scene> {
    let count = load.helper_trees();
    let results = gpu.buffer_from(count, |_| 0_u32)?;
    let bindings = [Binding::Storage(results)];
    Scene::new(
        Output::Buffer(results),
        kernel(gpu, &["helpers.comp"], &bindings, 0, [count / 64, 1])?,
    )
}
