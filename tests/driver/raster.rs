//! Primitives: assembly, clipping, culling, coverage and interpolation.

use ash::vk::{self, Format, PrimitiveTopology as Topology};
use scoria_client::noise::random;
use scoria_client::{Attachment, Gpu, Graphics, Image, Pass, Result, VertexLayout, blend, record};

use crate::harness::{
    BLUE, CLEAR, GREEN, RED, RGBA32F, Vertex, expect, expect_near, gpu, paint, quad, shade, shader,
};

/// Larger than a tile, and a power of two so that positions in pixels are exact in clip space.
const SIDE: u32 = 256;

fn canvas(gpu: &Gpu) -> Result<(Image, Pass)> {
    let target = gpu.target(RGBA32F, [SIDE; 2])?;
    Ok((target, Pass::new(&[Attachment::clear(target, CLEAR)])))
}

/// A vertex at a position in pixels.
fn at(x: f32, y: f32, color: [f32; 4]) -> Vertex {
    [
        [
            2.0 * x / SIDE as f32 - 1.0,
            2.0 * y / SIDE as f32 - 1.0,
            0.0,
            1.0,
        ],
        color,
    ]
}

fn add(state: &mut Graphics<'_>) {
    state.blend = blend(vk::BlendFactor::ONE, vk::BlendFactor::ONE);
}

/// Whether a triangle, in sixteenths of a pixel, covers a pixel's centre by the top-left rule.
fn covers(mut corners: [[i64; 2]; 3], x: u32, y: u32) -> bool {
    let side = |[ax, ay]: [i64; 2], [bx, by]: [i64; 2], [x, y]: [i64; 2]| {
        (bx - ax) * (y - ay) - (by - ay) * (x - ax)
    };
    if side(corners[0], corners[1], corners[2]) < 0 {
        corners.swap(1, 2);
    }
    (0..3).all(|edge| {
        let from = corners[edge];
        let to = corners[(edge + 1) % 3];
        let top_left = to[1] < from[1] || (to[1] == from[1] && to[0] > from[0]);
        side(from, to, [x, y].map(|pixel| 16 * i64::from(pixel) + 8)) + i64::from(top_left) > 0
    })
}

#[test]
fn random_triangles_cover_exactly_their_pixels() -> Result {
    let gpu = gpu()?;
    let (target, pass) = canvas(&gpu)?;
    let triangles: Vec<[[i64; 2]; 3]> = (0..300)
        .map(|index| {
            // Half of them have corners on half pixels, where edges meet pixel centres.
            let reach = [2.0, 9.0, 40.0, 120.0][index % 4];
            let step = [1, 8][index / 4 % 2];
            [0, 1, 2].map(|corner| {
                [0, 1].map(|axis| {
                    let place = random(axis, index) * SIDE as f32
                        + (random(2 + axis, 3 * index + corner) - 0.5) * reach;
                    (place.clamp(0.0, SIDE as f32) * 16.0) as i64 / step * step
                })
            })
        })
        .collect();
    let vertices: Vec<_> = triangles
        .iter()
        .flatten()
        .map(|&[x, y]| at(x as f32 / 16.0, y as f32 / 16.0, [1.0; 4]))
        .collect();
    paint(&gpu, &pass, &vertices, add)?;
    expect_near(&gpu, target, 1e-3, |x, y| {
        [triangles
            .iter()
            .filter(|&&corners| covers(corners, x, y))
            .count() as f32; 4]
    })
}

#[test]
fn a_fan_that_leaves_the_viewport_covers_each_pixel_once() -> Result {
    let gpu = gpu()?;
    let (target, pass) = canvas(&gpu)?;
    for reach in [300.0, 1e6] {
        let rim = (0..=37).map(|step| (step % 37) as f32 * std::f32::consts::TAU / 37.0);
        let rim = rim.map(|angle| {
            at(
                128.0 + reach * angle.cos(),
                128.0 + reach * angle.sin(),
                [1.0; 4],
            )
        });
        let vertices: Vec<_> = [at(100.5, 90.5, [1.0; 4])].into_iter().chain(rim).collect();
        paint(&gpu, &pass, &vertices, |state| {
            add(state);
            state.assembly.topology = Topology::TRIANGLE_FAN;
        })?;
        expect_near(&gpu, target, 1e-3, |_, _| [1_f32; 4])?;
    }
    Ok(())
}

#[test]
fn later_triangles_land_on_earlier_ones() -> Result {
    let gpu = gpu()?;
    let (target, pass) = canvas(&gpu)?;
    // Triangle n covers the first 256 - n / 40 columns of the top row.
    let triangle = |n: u32| {
        let right = (SIDE - n / 40) as f32;
        [(right, 0.0), (right, 1.0), (-right, 0.5)].map(|(x, y)| at(x, y, [n as f32; 4]))
    };
    paint(
        &gpu,
        &pass,
        &(0..40 * SIDE).flat_map(triangle).collect::<Vec<_>>(),
        |_| {},
    )?;
    expect_near(&gpu, target, 0.1, |x, y| {
        [if y == 0 {
            (40 * (SIDE - x) - 1) as f32
        } else {
            0.0
        }; 4]
    })
}

#[test]
fn culling_follows_the_winding() -> Result {
    let gpu = gpu()?;
    let (target, pass) = canvas(&gpu)?;
    let mut clockwise = quad([0.0; 2], GREEN);
    clockwise.reverse();
    let vertices = [quad([0.0; 2], RED), clockwise].concat();
    for (cull, front, expected) in [
        (
            vk::CullModeFlags::NONE,
            vk::FrontFace::COUNTER_CLOCKWISE,
            [1.0, 1.0, 0.0, 2.0],
        ),
        (
            vk::CullModeFlags::BACK,
            vk::FrontFace::COUNTER_CLOCKWISE,
            RED,
        ),
        (vk::CullModeFlags::BACK, vk::FrontFace::CLOCKWISE, GREEN),
        (
            vk::CullModeFlags::FRONT,
            vk::FrontFace::COUNTER_CLOCKWISE,
            GREEN,
        ),
        (
            vk::CullModeFlags::FRONT_AND_BACK,
            vk::FrontFace::CLOCKWISE,
            CLEAR,
        ),
    ] {
        paint(&gpu, &pass, &vertices, |state| {
            add(state);
            state.raster = state.raster.cull_mode(cull).front_face(front);
        })?;
        expect_near(&gpu, target, 1e-5, |_, _| expected)?;
    }
    Ok(())
}

#[test]
fn the_near_and_far_planes_clip_unless_depth_is_clamped() -> Result {
    let gpu = gpu()?;
    let (target, pass) = canvas(&gpu)?;
    for (clamp, visible) in [(false, 64..192), (true, 0..SIDE)] {
        paint(&gpu, &pass, &quad([-0.5, 1.5], BLUE), |state| {
            state.raster.depth_clamp_enable = clamp.into()
        })?;
        expect_near(&gpu, target, 1e-5, |x, _| {
            if visible.contains(&x) { BLUE } else { CLEAR }
        })?;
    }
    Ok(())
}

#[test]
fn a_floor_that_passes_behind_the_eye_is_in_perspective() -> Result {
    let gpu = gpu()?;
    let (target, pass) = canvas(&gpu)?;
    // The floor is one unit below the eye. Its colour is its own place, sideways and ahead.
    let corner = |(side, ahead): (f32, f32)| {
        [
            [side, 1.0, 0.5 * ahead - 0.25, ahead],
            [side, ahead, 0.0, 1.0],
        ]
    };
    paint(
        &gpu,
        &pass,
        &[(-8.0, -3.0), (8.0, -3.0), (-8.0, 4.0), (8.0, 4.0)].map(corner),
        |state| {
            state.assembly.topology = Topology::TRIANGLE_STRIP;
        },
    )?;
    expect_near(&gpu, target, 0.01, |x, y| {
        let [x, y] = [x, y].map(|pixel| (2 * pixel + 1) as f32 / SIDE as f32 - 1.0);
        if y > 0.25 {
            [x / y, 1.0 / y, 0.0, 1.0]
        } else {
            CLEAR
        }
    })
}

#[test]
fn points_and_lines_light_their_pixels() -> Result {
    let gpu = gpu()?;
    let (target, pass) = canvas(&gpu)?;
    let points = [(3, 4), (127, 128), (255, 0)];
    let vertices = points.map(|(x, y)| at(x as f32 + 0.5, y as f32 + 0.5, RED));
    paint(&gpu, &pass, &vertices, |state| {
        state.assembly.topology = Topology::POINT_LIST
    })?;
    expect_near(&gpu, target, 1e-5, |x, y| {
        if points.contains(&(x, y)) { RED } else { CLEAR }
    })?;

    let ends = [(-9.0, 20.5), (300.0, 20.5), (70.5, -9.0), (70.5, 300.0)];
    paint(&gpu, &pass, &ends.map(|(x, y)| at(x, y, GREEN)), |state| {
        state.assembly.topology = Topology::LINE_LIST
    })?;
    expect_near(&gpu, target, 1e-5, |x, y| {
        if x == 70 || y == 20 { GREEN } else { CLEAR }
    })
}

#[test]
fn varyings_are_interpolated_at_pixel_centres() -> Result {
    let gpu = gpu()?;
    let target = gpu.target(RGBA32F, [150, 70])?;
    shade(
        &gpu,
        target,
        &[],
        "void main() { color = vec4(uv * vec2(150, 70), gl_FragCoord.xy); }",
    )?;
    expect_near(&gpu, target, 1e-3, |x, y| {
        [x, y, x, y].map(|side| side as f32 + 0.5)
    })
}

#[test]
fn derivatives_are_differences_within_a_quad() -> Result {
    let gpu = gpu()?;
    let target = gpu.target(RGBA32F, [37, 21])?;
    let source = "void main() {
        float f = gl_FragCoord.x * gl_FragCoord.y;
        color = vec4(dFdxFine(f), dFdyFine(f), fwidth(2 * gl_FragCoord.x - 3 * gl_FragCoord.y), dFdx(uv.x) * 37);
    }";
    shade(&gpu, target, &[], source)?;
    expect_near(&gpu, target, 1e-3, |x, y| {
        [y as f32 + 0.5, x as f32 + 0.5, 5.0, 1.0]
    })
}

#[test]
fn the_viewport_places_and_the_scissor_cuts() -> Result {
    let gpu = gpu()?;
    let (target, pass) = canvas(&gpu)?;
    let source = "layout(location = 0) in vec2 uv; layout(location = 0) out vec4 color;
        void main() { color = vec4(uv * 100, gl_FragCoord.zw); }";
    let pipeline = gpu.graphics(&Graphics::new(
        &pass,
        &crate::harness::full_screen(),
        &shader("frag", source),
    ))?;
    let flipped = vk::Viewport {
        x: 30.0,
        y: 150.0,
        width: 100.0,
        height: -100.0,
        min_depth: 0.25,
        max_depth: 1.0,
    };
    gpu.run(|commands| {
        commands.render(&pass, |commands| {
            commands.bind(pipeline, &[]);
            record!(commands.cmd_set_viewport(0, &[flipped]));
            commands.scissor(vk::Rect2D {
                offset: vk::Offset2D { x: 41, y: 0 },
                extent: vk::Extent2D {
                    width: 200,
                    height: 133,
                },
            });
            commands.draw(3, 1);
        });
    })?;
    expect_near(&gpu, target, 1e-2, |x, y| {
        let inside = (41..130).contains(&x) && (50..133).contains(&y);
        if inside {
            [x as f32 - 29.5, 149.5 - y as f32, 0.25, 1.0]
        } else {
            CLEAR
        }
    })
}

#[test]
fn indexed_instances_restart_their_strips_and_take_flat_values_from_the_first_vertex() -> Result {
    let gpu = gpu()?;
    let target = gpu.target(Format::R32G32B32A32_UINT, [3, 4])?;
    let pass = Pass::new(&[Attachment::clear(target, CLEAR)]);
    let vertex = shader(
        "vert",
        "layout(location = 0) in uvec2 corner; layout(location = 1) in uint tag; layout(location = 0) out uvec4 seen;
        void main() {
            gl_Position = vec4(vec2(corner.x, corner.y + gl_InstanceIndex) / vec2(1.5, 2) - 1, 0, 1);
            seen = uvec4(tag, gl_InstanceIndex, gl_VertexIndex, 1);
        }",
    );
    let fragment = shader(
        "frag",
        "layout(location = 0) flat in uvec4 seen; layout(location = 0) out uvec4 color; void main() { color = seen; }",
    );
    let layouts = [
        VertexLayout {
            stride: 2,
            rate: vk::VertexInputRate::VERTEX,
            attributes: &[(Format::R8G8_UINT, 0)],
        },
        VertexLayout {
            stride: 4,
            rate: vk::VertexInputRate::INSTANCE,
            attributes: &[(Format::R16_UINT, 2)],
        },
    ];
    let base = Graphics::new(&pass, &vertex, &fragment);
    let assembly = base
        .assembly
        .topology(Topology::TRIANGLE_STRIP)
        .primitive_restart_enable(true);
    let pipeline = gpu.graphics(&Graphics {
        vertices: &layouts,
        assembly,
        ..base
    })?;
    let corners = gpu.buffer(&[
        [9_u8, 9],
        [0, 0],
        [0, 1],
        [3, 1],
        [3, 0],
        [1, 1],
        [1, 0],
        [2, 0],
        [2, 1],
        [4, 1],
        [2, 1],
    ])?;
    let tags = gpu.buffer(&[0_u16, 10, 0, 11, 0, 12, 0, 13])?;
    let indices = gpu.buffer(&[7_u16, 0, 1, 2, 0xFFFF, 6, 7, 8])?;
    gpu.run(|commands| {
        commands.render(&pass, |commands| {
            commands.bind(pipeline, &[]);
            commands.vertices(0, corners);
            commands.vertices(1, tags);
            commands.indices(indices, vk::IndexType::UINT16);
            record!(commands.cmd_draw_indexed(7, 2, 1, 1, 1));
        });
    })?;
    let triangles = [
        ([[0, 0], [0, 16], [48, 16]], 1),
        ([[32, 0], [32, 16], [64, 16]], 7),
    ];
    expect(&gpu, target, |x, y| {
        let first = triangles
            .iter()
            .rfind(|(corners, _)| (1..3).contains(&y) && covers(*corners, x, 0));
        first.map_or([0; 4], |&(_, vertex)| [10 + y, y, vertex, 1])
    })
}

#[test]
fn a_wide_line_keeps_to_its_viewport_and_clipping_makes_no_points() -> Result {
    let gpu = gpu()?;
    let target = gpu.target(crate::harness::RGBA32F, [16, 16])?;
    let pass = Pass::new(&[Attachment::clear(target, CLEAR)]);
    let vertex = shader(
        "vert",
        "void main() { gl_Position = vec4(gl_VertexIndex * 2 - 1, 0, 0, 1); }",
    );
    let fragment = shader(
        "frag",
        "layout(location = 0) out vec4 color; void main() { color = vec4(1, 0, 0, 1); }",
    );
    let mut state = scoria_client::Graphics::new(&pass, &vertex, &fragment);
    state.assembly.topology = vk::PrimitiveTopology::LINE_LIST;
    state.raster.line_width = 64.0;
    let pipeline = gpu.graphics(&state)?;
    gpu.run(|commands| {
        commands.render(&pass, |commands| {
            commands.bind(pipeline, &[]);
            commands.viewport(
                vk::Extent2D {
                    width: 8,
                    height: 8,
                }
                .into(),
            );
            commands.scissor(pass.area());
            commands.draw(2, 1);
        });
    })?;
    expect(
        &gpu,
        target,
        |x, y| if x < 8 && y < 8 { RED } else { CLEAR },
    )?;
    let outside = [[-2.0, -2.0], [-2.0, 9.0], [9.0, -2.0]].map(|[x, y]| [[x, y, 0.0, 1.0], RED]);
    paint(&gpu, &pass, &outside, |state| {
        state.raster.polygon_mode = vk::PolygonMode::POINT
    })?;
    expect(&gpu, target, |_, _| CLEAR)
}
