//! The compute workloads.

use ash::vk;

use super::data::{self, BODIES, HISTOGRAM_PIXELS, MATRIX_SIDE, PHOTO, REDUCTION_RUN, STREAM_LENGTH};
use crate::client::noise::random;
use super::{Output, Scene, shader};
use crate::client::{Binding, Commands, Gpu, ImageSpec, Result};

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
fn on_floats(gpu: &Gpu, file: &str, [inputs, outputs]: [usize; 2], n: usize, groups: [usize; 2]) -> Result<Scene> {
    let input = |stream| gpu.buffer_from(inputs, |index| random(stream, index));
    let output = gpu.buffer_from(outputs, |_| 0_f32)?;
    let bindings = [input(1)?, input(2)?, output].map(Binding::Storage);
    Scene::new(Output::Buffer(output), kernel(gpu, &["buffers.glsl", file], &bindings, n, groups)?)
}

pub fn matmul(gpu: &Gpu) -> Result<Scene> {
    on_floats(gpu, "matmul.comp", [MATRIX_SIDE.pow(2); 2], MATRIX_SIDE, [MATRIX_SIDE / 16; 2])
}

pub fn matmul_tiled(gpu: &Gpu) -> Result<Scene> {
    on_floats(gpu, "matmul_tiled.comp", [MATRIX_SIDE.pow(2); 2], MATRIX_SIDE, [MATRIX_SIDE / 16; 2])
}

pub fn stream(gpu: &Gpu) -> Result<Scene> {
    on_floats(gpu, "stream.comp", [STREAM_LENGTH; 2], STREAM_LENGTH, [STREAM_LENGTH / 256, 1])
}

pub fn reduction(gpu: &Gpu) -> Result<Scene> {
    let groups = STREAM_LENGTH / REDUCTION_RUN;
    on_floats(gpu, "reduce.comp", [STREAM_LENGTH, groups], STREAM_LENGTH, [groups, 1])
}

pub fn nbody(gpu: &Gpu) -> Result<Scene> {
    let pulls = gpu.buffer(&[[0_f32; 4]; BODIES])?;
    let bindings = [gpu.buffer_from(BODIES, data::body)?, pulls].map(Binding::Storage);
    Scene::new(Output::Buffer(pulls), kernel(gpu, &["nbody.comp"], &bindings, BODIES, [BODIES / 64, 1])?)
}

pub fn histogram(gpu: &Gpu) -> Result<Scene> {
    let bins = gpu.buffer(&[0_u32; 256])?;
    let bindings = [gpu.buffer_from(HISTOGRAM_PIXELS, data::photo)?, bins].map(Binding::Storage);
    let count = kernel(gpu, &["histogram.comp"], &bindings, HISTOGRAM_PIXELS, [HISTOGRAM_PIXELS.div_ceil(4096), 1])?;
    Scene::new(Output::Buffer(bins), move |commands| {
        commands.fill(bins, 0);
        count(commands);
    })
}

pub fn filter(gpu: &Gpu) -> Result<Scene> {
    let spec = ImageSpec::new(vk::Format::R8G8B8A8_UNORM, PHOTO, vk::ImageUsageFlags::STORAGE);
    let source = gpu.image(spec)?;
    gpu.upload(source, &(0..(PHOTO[0] * PHOTO[1]) as usize).map(data::photo).collect::<Vec<_>>())?;
    let target = gpu.image(spec)?;
    let (bindings, groups) = ([source, target].map(Binding::StorageImage), PHOTO.map(|side| side.div_ceil(8) as usize));
    Scene::new(Output::Image(target), kernel(gpu, &["filter.comp"], &bindings, 0, groups)?)
}
