//! Geometry shaders, tessellation and transform feedback.

use ash::ext;
use ash::vk::{self, PrimitiveTopology as Topology, ShaderStageFlags as Stage};
use scoria_client::{Attachment, Buffer, Gpu, Graphics, Pass, Result};

use crate::harness::{CLEAR, RGBA32F, expect, expect_near, gpu, gpu_with, shader};

const SHOW: &str = "layout(location = 0) in vec4 shade; layout(location = 0) out vec4 color; void main() { color = shade; }";
const NUMBERED: &str = "layout(location = 0) out int number; void main() { number = gl_VertexIndex; gl_PointSize = 1; }";

fn draw(
    gpu: &Gpu,
    pass: &Pass,
    topology: Topology,
    later: &[(Stage, &[u32])],
    vertices: u32,
) -> Result {
    let vertex = shader("vert", NUMBERED);
    let fragment = shader("frag", SHOW);
    let mut state = Graphics {
        patch_points: 1,
        ..Graphics::new(pass, &vertex, &fragment)
    };
    state.assembly.topology = topology;
    state.stages.extend(later);
    gpu.draw(&state, vertices)
}

#[test]
fn a_geometry_shaders_invocations_draw_strips_into_their_own_layers() -> Result {
    let gpu = gpu()?;
    let spec = scoria_client::ImageSpec::target(RGBA32F, [100, 4]);
    let target = gpu.image(scoria_client::ImageSpec {
        layers: 2,
        kind: vk::ImageViewType::TYPE_2D_ARRAY,
        ..spec
    })?;
    let source = "layout(points, invocations = 2) in; layout(triangle_strip, max_vertices = 4) out;
        layout(location = 0) in int number[]; layout(location = 0) out vec4 shade;
        void main() {
            for (int corner = 0; corner < (number[0] % 3 == 0 ? 0 : 4); corner++) {
                gl_Position = vec4((number[0] + corner / 2) / 50.0 - 1, corner % 2 * 2 - 1, 0, 1);
                gl_Layer = gl_InvocationID;
                shade = vec4(number[0], gl_PrimitiveIDIn, gl_InvocationID, 1);
                EmitVertex();
            }
        }";
    let pass = Pass::new(&[Attachment::clear(target, CLEAR)]);
    draw(
        &gpu,
        &pass,
        Topology::POINT_LIST,
        &[(Stage::GEOMETRY, &shader("geom", source))],
        100,
    )?;
    expect(&gpu, target, |x, y| {
        if x % 3 == 0 {
            CLEAR
        } else {
            [x, x, y / 4, 1].map(|n| n as f32)
        }
    })
}

#[test]
fn a_missing_layer_is_drawn_into_the_first_and_keeps_its_number() -> Result {
    let gpu = gpu()?;
    let target = gpu.target(RGBA32F, [4, 1])?;
    let geometry = "layout(points) in; layout(points, max_vertices = 1) out; layout(location = 0) in int number[];
        void main() {
            gl_Position = vec4(number[0] / 2.0 - 0.75, 0, 0, 1);
            gl_Layer = number[0] * 1000 - 1000;
            gl_PointSize = 1;
            EmitVertex();
        }";
    let fragment = "layout(location = 0) out vec4 color; void main() { color = vec4(gl_Layer); }";
    let [vertex, geometry, fragment] = [("vert", NUMBERED), ("geom", geometry), ("frag", fragment)]
        .map(|(stage, source)| shader(stage, source));
    let pass = Pass::new(&[Attachment::clear(target, CLEAR)]);
    let mut state = Graphics::new(&pass, &vertex, &fragment);
    state.assembly.topology = Topology::POINT_LIST;
    state.stages.push((Stage::GEOMETRY, &geometry));
    gpu.draw(&state, 4)?;
    expect(&gpu, target, |x, _| [x as f32 * 1000.0 - 1000.0; 4])
}

#[test]
fn a_tessellated_quad_follows_a_curve_in_straight_pieces() -> Result {
    let gpu = gpu()?;
    let target = gpu.target(RGBA32F, [64, 8])?;
    let control = "layout(vertices = 1) out; layout(location = 0) patch out float height;
        void main() { gl_TessLevelOuter = float[](4, 4, 4, 4); gl_TessLevelInner = float[](4, 4); height = 16; }";
    let evaluation = "layout(quads) in; layout(location = 0) patch in float height; layout(location = 0) out vec4 shade;
        void main() { gl_Position = vec4(gl_TessCoord.xy * 2 - 1, 0, 1); shade = vec4(height * pow(gl_TessCoord.x, 2)); }";
    let stages = [
        (Stage::TESSELLATION_CONTROL, &shader("tesc", control)[..]),
        (Stage::TESSELLATION_EVALUATION, &shader("tese", evaluation)),
    ];
    draw(
        &gpu,
        &Pass::new(&[Attachment::clear(target, CLEAR)]),
        Topology::PATCH_LIST,
        &stages,
        1,
    )?;
    expect_near(&gpu, target, 0.01, |x, _| {
        let piece = (x / 16) as f32;
        let along = ((x % 16) as f32 + 0.5) / 16.0;
        [piece * piece + along * (2.0 * piece + 1.0); 4]
    })
}

#[test]
fn an_evaluation_shader_with_side_effects_runs_once_for_each_point() -> Result {
    let gpu = gpu()?;
    let count = gpu.buffer(&[0u32])?;
    let pass = Pass::new(&[Attachment::clear(gpu.target(RGBA32F, [1, 1])?, CLEAR)]);
    let control = shader(
        "tesc",
        "layout(vertices = 1) out; void main() { gl_TessLevelOuter = float[](1, 4, 0, 0); }",
    );
    let evaluation =
        "layout(isolines, point_mode) in; layout(binding = 0) buffer B { uint count; };
        void main() { atomicAdd(count, 1); gl_PointSize = 1; }";
    let vertex = shader("vert", "void main() {}");
    let evaluation = shader("tese", evaluation);
    let sets = [gpu.set(&[scoria_client::Binding::Storage(count)])?];
    let mut state = Graphics {
        sets: &sets,
        ..Graphics::new(&pass, &vertex, &[])
    };
    state.assembly.topology = Topology::PATCH_LIST;
    state.stages.extend([
        (Stage::TESSELLATION_CONTROL, &control[..]),
        (Stage::TESSELLATION_EVALUATION, &evaluation),
    ]);
    gpu.draw(&state, 6)?;
    assert_eq!(gpu.read::<u32>(count)?, [2 * 5]);
    Ok(())
}

pub fn draw_with_feedback(
    gpu: &Gpu,
    state: &Graphics<'_>,
    buffer: Buffer,
    vertices: u32,
) -> Result {
    let feedback = ext::transform_feedback::Device::new(&gpu.instance.raw, &gpu.device);
    let pipeline = gpu.graphics(state)?;
    gpu.run(|commands| {
        commands.render(state.pass, |commands| unsafe {
            let functions = feedback.fp();
            let handle = commands.handle;
            let none = std::ptr::null();
            commands.bind(pipeline, &[]);
            (functions.cmd_bind_transform_feedback_buffers_ext)(
                handle,
                0,
                1,
                &buffer.handle,
                &0,
                none,
            );
            (functions.cmd_begin_transform_feedback_ext)(handle, 0, 0, std::ptr::null(), none);
            commands.draw(vertices, 1);
            (functions.cmd_end_transform_feedback_ext)(handle, 0, 0, std::ptr::null(), none);
        });
    })
}

#[test]
fn each_stream_keeps_its_own_strip_while_they_take_turns() -> Result {
    let mut feature = vk::PhysicalDeviceTransformFeedbackFeaturesEXT::default()
        .transform_feedback(true)
        .geometry_streams(true);
    let gpu = gpu_with(&[], &[ext::transform_feedback::NAME], &mut [&mut feature])?;
    let info = vk::BufferCreateInfo::default().size(4 * 7);
    let usage = vk::BufferUsageFlags::TRANSFORM_FEEDBACK_BUFFER_EXT;
    let buffer = crate::sharing::bound_buffer(&gpu, info.usage(usage))?;
    gpu.map(buffer, |words: &mut [u32]| words.fill(7))?;
    let source = "layout(points) in; layout(line_strip, max_vertices = 8) out;
        layout(stream = 0, location = 0) out int other;
        layout(stream = 1, location = 1, xfb_buffer = 0, xfb_offset = 0) out int number;
        void main() {
            for (int n = 0; n < 4; n++) {
                other = 100;
                EmitStreamVertex(0);
                if (n == 2) EndStreamPrimitive(0);
                number = 10 + n;
                EmitStreamVertex(1);
            }
        }";
    let pass = Pass::new(&[Attachment::clear(gpu.target(RGBA32F, [1, 1])?, CLEAR)]);
    let vertex = shader("vert", "void main() {}");
    let geometry = shader("geom", source);
    let mut state = Graphics::new(&pass, &vertex, &[]);
    state.stages.push((Stage::GEOMETRY, &geometry));
    state.assembly.topology = Topology::POINT_LIST;
    state.raster.rasterizer_discard_enable = vk::TRUE;
    draw_with_feedback(&gpu, &state, buffer, 1)?;
    assert_eq!(gpu.read::<u32>(buffer)?, [10, 11, 11, 12, 12, 13, 7]);
    Ok(())
}

#[test]
fn transform_feedback_writes_whole_primitives_in_order_until_its_buffer_is_full() -> Result {
    /// Enough for the draw to be split among threads. The last one has room for two of its three vertices.
    const WORDS: usize = 3 * 10_000 + 2;
    let mut feature =
        vk::PhysicalDeviceTransformFeedbackFeaturesEXT::default().transform_feedback(true);
    let gpu = gpu_with(&[], &[ext::transform_feedback::NAME], &mut [&mut feature])?;
    let info = vk::BufferCreateInfo::default().size(4 * WORDS as u64);
    let buffer = crate::sharing::bound_buffer(
        &gpu,
        info.usage(vk::BufferUsageFlags::TRANSFORM_FEEDBACK_BUFFER_EXT),
    )?;
    gpu.map(buffer, |words: &mut [u32]| words.fill(7))?;
    let source = "layout(location = 0, xfb_offset = 0) out int number; void main() { number = gl_VertexIndex; }";
    let pass = Pass::new(&[Attachment::clear(gpu.target(RGBA32F, [1, 1])?, CLEAR)]);
    let vertex = shader("vert", source);
    let mut state = Graphics::new(&pass, &vertex, &[]);
    state.assembly.topology = Topology::TRIANGLE_STRIP;
    state.raster.rasterizer_discard_enable = vk::TRUE;
    draw_with_feedback(&gpu, &state, buffer, 11_000)?;
    let expected: Vec<u32> = (0..10_000)
        .flat_map(|n| [n, n + 1 + n % 2, n + 2 - n % 2])
        .chain([7, 7])
        .collect();
    assert!(gpu.read::<u32>(buffer)? == expected);
    Ok(())
}
