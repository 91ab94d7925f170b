//! Draws whose vertices outgrow the memory of a round, and whose jobs must therefore pause.

use ash::vk::{self, PrimitiveTopology as Topology, ShaderStageFlags as Stage};
use ash::{ext, khr};
use scoria_client::{Attachment, Gpu, Graphics, Instance, Pass, Result, blend};

use crate::harness::{CLEAR, RGBA32F, expect, isolated, loader, shader};
use crate::sharing::bound_buffer;
use crate::stages::draw_with_feedback;

const EMPTY: &str = "void main() {}";
/// The vertices along each side of a quad at the highest level.
const SIDE: u32 = 65;
/// The patches that one job takes, when there is no geometry shader.
const PATCHES_PER_JOB: u32 = 16;

/// A control shader that gives the highest level to the patches that meet `condition`, and discards the rest.
fn control(condition: &str) -> Vec<u32> {
    let source = format!(
        "layout(vertices = 1) out;
        void main() {{
            float level = {condition} ? 64 : 0;
            gl_TessLevelOuter = float[](level, level, level, level);
            gl_TessLevelInner = float[](level, level);
        }}"
    );
    shader("tesc", &source)
}

fn tessellate<'a>(state: &mut Graphics<'a>, control: &'a [u32], evaluation: &'a [u32]) {
    state.assembly.topology = Topology::PATCH_LIST;
    state.patch_points = 1;
    state.stages.push((Stage::TESSELLATION_CONTROL, control));
    state
        .stages
        .push((Stage::TESSELLATION_EVALUATION, evaluation));
}

/// Runs `body` with each number of threads, and gives what each run wrote to stderr.
fn with_threads(counts: &[&str], body: impl Fn() -> Result) -> Result<Vec<String>> {
    let mut logs = Vec::new();
    for &threads in counts {
        logs.push(isolated(&[("SCORIA_THREADS", threads)], &body)?);
    }
    Ok(logs)
}

/// Each patch draws points nearer than those of the patch before, so a point that is drawn late is not counted. The
/// geometry shader declares room for 700 MiB of vertices in a patch. Every third patch draws only one pixel, and so
/// ends while those before it are paused.
#[test]
fn amplified_patches_are_all_drawn_in_order() -> Result {
    const PATCHES: u32 = 8;
    let evaluation = "layout(quads, point_mode) in; layout(location = 0) out ivec3 place;
        void main() { place = ivec3(round(gl_TessCoord.xy * 64), gl_PrimitiveID); }";
    let geometry = "layout(points, invocations = 32) in; layout(points, max_vertices = 170) out;
        layout(location = 0) in ivec3 place[]; layout(location = 0) flat out int number;
        void main() {
            if (gl_InvocationID > 0 || place[0].z % 3 == 1 && place[0].xy != ivec2(64)) return;
            gl_Position = vec4((place[0].xy + 0.5) / 32.5 - 1, 0.9 - place[0].z / 16.0, 1);
            gl_PointSize = 1;
            number = place[0].z;
            EmitVertex();
        }";
    let fragment = "layout(location = 0) flat in int number; layout(location = 0) out vec4 color;
        void main() { color = vec4(1 << number); }";
    with_threads(&["1", "3", "256"], || {
        let gpu = Gpu::new(loader())?;
        let target = gpu.target(RGBA32F, [SIDE; 2])?;
        let depth = gpu.target(vk::Format::D32_SFLOAT, [SIDE; 2])?;
        let pass = Pass::new(&[Attachment::clear(target, CLEAR)])
            .with_depth(Attachment::clear_depth(depth, 1.0));
        let vertex = shader("vert", EMPTY);
        let control = control("true");
        let evaluation = shader("tese", evaluation);
        let geometry = shader("geom", geometry);
        let fragment = shader("frag", fragment);
        let mut state = Graphics::new(&pass, &vertex, &fragment);
        tessellate(&mut state, &control, &evaluation);
        state.stages.push((Stage::GEOMETRY, &geometry));
        state.blend = blend(vk::BlendFactor::ONE, vk::BlendFactor::ONE);
        gpu.draw(&state, PATCHES)?;
        expect(&gpu, target, |x, y| {
            let is_last_pixel = [x, y] == [SIDE - 1; 2];
            let drawn = (0..PATCHES).filter(|patch| is_last_pixel || patch % 3 != 1);
            [drawn.map(|patch| 1 << patch).sum::<u32>() as f32; 4]
        })
    })
    .map(drop)
}

/// Draws three jobs of clipped outlines, with as many varyings as can be. Each makes about 80 MiB of vertices from
/// one run of the evaluation shader. It prints the picture's hash.
fn draw_clipped_outlines(stippled: bool) -> Result {
    let evaluation =
        "layout(quads) in; layout(location = 0) out vec4 many[30]; out float gl_ClipDistance[2];
        void main() {
            vec2 at = gl_TessCoord.xy;
            gl_Position = vec4(at * 2.1 - 1.05, 0.5, 1);
            gl_ClipDistance = float[](cos(at.x * 201.06) + 0.9, cos(at.y * 201.06) + 0.9);
            for (int n = 0; n < 30; n++) many[n] = vec4(at * n, gl_PrimitiveID, 1);
        }";
    let fragment = "layout(location = 0) in vec4 many[30]; layout(location = 0) out vec4 color;
        void main() {
            color = vec4(0);
            for (int n = 0; n < 30; n++) color += many[n];
            color.a = 0.25;
        }";
    let mut feature = vk::PhysicalDeviceLineRasterizationFeaturesKHR::default()
        .rectangular_lines(true)
        .stippled_rectangular_lines(true);
    let gpu = Gpu::with_extensions(
        Instance::new(loader(), &[], &[])?,
        &[khr::line_rasterization::NAME],
        &mut [&mut feature],
    )?;
    let target = gpu.target(RGBA32F, [128; 2])?;
    let pass = Pass::new(&[Attachment::clear(target, CLEAR)]);
    let vertex = shader("vert", EMPTY);
    let control = control(&format!("gl_PrimitiveID % {PATCHES_PER_JOB} == 0"));
    let evaluation = shader("tese", evaluation);
    let fragment = shader("frag", fragment);
    let mut lines = vk::PipelineRasterizationLineStateCreateInfoKHR::default()
        .line_rasterization_mode(vk::LineRasterizationModeKHR::RECTANGULAR)
        .stippled_line_enable(stippled)
        .line_stipple_factor(1)
        .line_stipple_pattern(0xDDDD);
    let mut state = Graphics::new(&pass, &vertex, &fragment);
    tessellate(&mut state, &control, &evaluation);
    state.raster = state
        .raster
        .polygon_mode(vk::PolygonMode::LINE)
        .push_next(&mut lines);
    state.blend = scoria_client::ALPHA_BLEND;
    gpu.draw(&state, 3 * PATCHES_PER_JOB)?;

    let texels = gpu.download::<[f32; 4]>(target)?;
    let drawn = texels.iter().filter(|&&texel| texel != CLEAR).count();
    assert!(drawn > texels.len() / 2, "{drawn} pixels are drawn");
    eprintln!(
        "{:x}",
        xxhash_rust::xxh3::xxh3_64(bytemuck::cast_slice(&texels))
    );
    Ok(())
}

/// With few threads the jobs pause in the middle of a batch, and with many the arena holds them whole.
#[test]
fn clipped_outlines_with_many_varyings_give_the_same_bits() -> Result {
    let hashes = with_threads(&["1", "3", "1024"], || draw_clipped_outlines(false))?;
    assert!(hashes.iter().all(|hash| *hash == hashes[0]), "{hashes:?}");
    Ok(())
}

/// The other threads are waiting for the stipple's counters when the job that has them pauses.
#[test]
fn stippled_outlines_give_the_same_bits() -> Result {
    let hashes = with_threads(&["3", "256"], || draw_clipped_outlines(true))?;
    assert!(hashes.iter().all(|hash| *hash == hashes[0]), "{hashes:?}");
    Ok(())
}

/// Each job captures 17 MiB.
#[test]
fn transform_feedback_keeps_its_order_across_pauses() -> Result {
    const PATCHES: u32 = 3 * PATCHES_PER_JOB;
    type Captured = [u32; 64];
    let evaluation =
        "layout(quads, point_mode) in; layout(location = 0, xfb_offset = 0) out ivec4 many[16];
        void main() { for (int n = 0; n < 16; n++) many[n] = ivec4(gl_PrimitiveID + 1); }";
    with_threads(&["1", "3"], || {
        let mut feature =
            vk::PhysicalDeviceTransformFeedbackFeaturesEXT::default().transform_feedback(true);
        let gpu = Gpu::with_extensions(
            Instance::new(loader(), &[], &[])?,
            &[ext::transform_feedback::NAME],
            &mut [&mut feature],
        )?;
        let info = vk::BufferCreateInfo::default()
            .size(u64::from(PATCHES * SIDE * SIDE) * size_of::<Captured>() as u64)
            .usage(vk::BufferUsageFlags::TRANSFORM_FEEDBACK_BUFFER_EXT);
        let buffer = bound_buffer(&gpu, info)?;
        let pass = Pass::new(&[Attachment::clear(gpu.target(RGBA32F, [1, 1])?, CLEAR)]);
        let vertex = shader("vert", EMPTY);
        let control = control("true");
        let evaluation = shader("tese", evaluation);
        let mut state = Graphics::new(&pass, &vertex, &[]);
        tessellate(&mut state, &control, &evaluation);
        state.raster.rasterizer_discard_enable = vk::TRUE;
        draw_with_feedback(&gpu, &state, buffer, PATCHES)?;
        gpu.map(buffer, |vertices: &mut [Captured]| {
            for (index, vertex) in (0..).zip(vertices) {
                assert_eq!(*vertex, [index / (SIDE * SIDE) + 1; 64], "vertex {index}");
            }
        })
    })
    .map(drop)
}
