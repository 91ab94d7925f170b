//! Grids and floors that reach from the camera to the horizon. Each passes its position on as a varying, which must
//! project back onto its pixel.

use ash::vk::PrimitiveTopology as Topology;
use glam::{DVec2, Vec4, Vec4Swizzles};
use scoria_client::{Attachment, Graphics, Pass, Result};

use super::exact::Exact;
use crate::harness::{CLEAR, RGBA32F, expect, gpu, paint, shader};

const SIDE: u32 = 1024;
const NEAR: f32 = 0.05;
const FAR: f32 = 100_000.0;
/// In pixels. Rounding the vertices to subpixels accounts for a third of it.
const MOST_MISS: f64 = 1.0 / 128.0;

/// Draws points that are given as the camera sees them, and expects about so many pixels.
fn expect_round_trip(topology: Topology, points: &[[f32; 3]], pixels: u32) -> Result {
    let gpu = gpu()?;
    let target = gpu.target(RGBA32F, [SIDE; 2])?;
    let pass = Pass::new(&[Attachment::clear(target, CLEAR)]);
    let mut vertices = Vec::new();
    let mut positions = Vec::new();
    for &[x, y, z] in points {
        vertices.push([[x, y, z - NEAR, z], [x, y, 1.0, z]]);
        positions.push(Vec4::new(x, y, z - NEAR, z).as_dvec4());
    }
    paint(&gpu, &pass, &vertices, |state| {
        state.assembly.topology = topology
    })?;

    let exact = Exact::new(&positions, SIDE);
    let mut drawn = 0_u32;
    let mut worst = 0.0;
    for (index, color) in (0..).zip(gpu.download::<Vec4>(target)?) {
        if color == Vec4::ZERO {
            continue;
        }
        assert!(color.is_finite(), "pixel {index} is {color}");
        let pixel = DVec2::new(f64::from(index % SIDE), f64::from(index / SIDE)) + 0.5;
        worst = exact.miss(pixel, color.xyw().as_dvec3()).max(worst);
        drawn += 1;
    }
    println!("{drawn} pixels, of which the worst is {worst:.4} off");
    assert!(worst <= MOST_MISS, "a pixel is {worst} off");
    assert!(drawn.abs_diff(pixels) <= pixels / 100, "{drawn} are drawn");
    Ok(())
}

#[test]
fn a_triangle_with_one_far_corner_projects_back() -> Result {
    let corners = [[0.0, 24_998.0, FAR], [-2.0, -1.0, 4.0], [2.0, -1.0, 4.0]];
    expect_round_trip(Topology::TRIANGLE_LIST, &corners, 512 * 256 / 2)
}

#[test]
fn a_floor_that_reaches_far_each_way_projects_back() -> Result {
    let corners = [[-FAR, -FAR], [FAR, -FAR], [-FAR, FAR], [FAR, FAR]].map(|[x, z]| [x, 1.0, z]);
    expect_round_trip(Topology::TRIANGLE_STRIP, &corners, SIDE * SIDE / 2)
}

#[test]
fn a_line_through_the_near_plane_projects_back() -> Result {
    // It runs from the middle to the bottom, with one pixel in each row.
    let ends = [[0.3, 1.0, -FAR], [0.3, 1.0, FAR]];
    expect_round_trip(Topology::LINE_LIST, &ends, SIDE / 2)
}

/// Without perspective, the ends of such a line have huge weights of opposite signs in what clipping leaves.
#[test]
fn clipping_close_to_the_eye_keeps_a_constant_exactly() -> Result {
    let gpu = gpu()?;
    let target = gpu.target(RGBA32F, [16, 1])?;
    let pass = Pass::new(&[Attachment::clear(target, CLEAR)]);
    let vertex = shader(
        "vert",
        "layout(location = 0) noperspective out vec4 constant;
        void main() {
            float w = gl_VertexIndex == 0 ? -777777.0 : 1e6;
            gl_Position = vec4(1e-5, 0, w / 2, w);
            constant = vec4(0.1, 0.3, 0.7, 0.9);
        }",
    );
    let fragment = shader(
        "frag",
        "layout(location = 0) noperspective in vec4 constant; layout(location = 0) out vec4 color;
        void main() { color = constant; }",
    );
    let mut state = Graphics::new(&pass, &vertex, &fragment);
    state.assembly.topology = Topology::LINE_LIST;
    gpu.draw(&state, 2)?;
    expect(&gpu, target, |x, _| {
        if x < 8 { CLEAR } else { [0.1, 0.3, 0.7, 0.9] }
    })
}
