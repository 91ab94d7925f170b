//! Draws a small window of each of many primitives, side by side in a target of the greatest length, and checks
//! every pixel.
//!
//! A rasterizer rounds positions, so no bound on a value's own error can hold where the value changes quickly. The
//! bound here is on the place: each value must be the exact one of some point within a *reach* of its pixel's centre,
//! give or take a few roundings of a float.

use ash::vk::{self, Format, LineRasterizationModeKHR as LineMode, PrimitiveTopology as Topology};
use bytemuck::{Pod, Zeroable};
use glam::{DVec2, DVec3, IVec2, Vec4};
use scoria_client::{Attachment, Gpu, Graphics, Pass, Result, VertexLayout, record};

use super::exact::{Exact, Interval};
use crate::harness::{CLEAR, RGBA32F, shader};

pub const LARGEST_SIDE: u32 = 16_384;
/// The side of the square within which triangles are not clipped.
const GUARD_BAND: u32 = 32_000;
/// A window's side, in pixels.
pub const WINDOW: i32 = 12;
/// Relative to the size of a value.
const ROUNDING: f64 = 4.0 * f32::EPSILON as f64;
/// What two of the varyings are at every corner.
const CONSTANT: f32 = 0.7;

const VERTEX: &str = "
    layout(location = 0) in vec4 position;
    layout(location = 1) in vec4 values;
    layout(location = 0) out vec3 place;
    layout(location = 1) out vec2 correct;
    layout(location = 2) noperspective out vec2 linear;
    out gl_PerVertex { invariant vec4 gl_Position; float gl_ClipDistance[1]; };
    void main() {
        gl_Position = position;
        place = position.xyw;
        correct = values.xw;
        linear = values.yw;
        gl_ClipDistance[0] = values.z;
    }";

const FRAGMENT: &str = "
    layout(location = 0) in vec3 place;
    layout(location = 1) in vec2 correct;
    layout(location = 2) noperspective in vec2 linear;
    in float gl_ClipDistance[1];
    layout(location = 0) out vec4 found[3];
    void main() {
        found[0] = vec4(place, correct.y);
        found[1] = vec4(gl_ClipDistance[0], correct.x, linear);
        found[2] = vec4(gl_FragCoord.zw, dFdxFine(place.x), dFdyFine(place.z));
    }";

/// What the fragment shader writes.
#[repr(C)]
#[derive(Clone, Copy, Debug, PartialEq, Pod, Zeroable)]
struct Found {
    place: [f32; 3],
    /// It is the first alpha, which a smooth line multiplies by its coverage.
    perspective_constant: f32,
    clip_distance: f32,
    perspective: f32,
    linear: f32,
    linear_constant: f32,
    depth: f32,
    inverse_w: f32,
    x_along_x: f32,
    w_along_y: f32,
}

#[repr(C)]
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
pub struct Corner {
    pub position: Vec4,
    /// Two varyings, from -1 to 1.
    perspective: f32,
    linear: f32,
    pub clip_distance: f32,
    constant: f32,
}

impl Corner {
    pub fn new(position: Vec4, [perspective, linear]: [f32; 2]) -> Self {
        Self {
            position,
            perspective,
            linear,
            clip_distance: position.w.abs(),
            constant: CONSTANT,
        }
    }
}

#[derive(Clone, Debug)]
pub struct Case {
    pub corners: Vec<Corner>,
    /// Of the square viewport.
    pub side: u32,
    /// The first pixel of the viewport that is drawn.
    pub window: IVec2,
}

#[derive(Clone, Copy)]
pub struct Options {
    /// Whether clipping may put corners anywhere in the guard band.
    pub clipped: bool,
    /// Whether the corners lie on subpixels. Only then is a primitive's continuation into helper invocations known.
    pub on_subpixels: bool,
    pub depth_clamp: bool,
    pub line_mode: LineMode,
}

impl Options {
    /// In pixels. It is a subpixel for the rounding of the corners, and sixteen roundings of the distance from them.
    pub fn reach(self, side: u32) -> f64 {
        let distance = if self.clipped { GUARD_BAND } else { side };
        let roundings = 8.0 * f64::from(f32::EPSILON) * f64::from(distance);
        // The other modes move a line's ends by up to half a pixel on each axis, and the varyings go with them.
        match self.line_mode {
            LineMode::RECTANGULAR => 1.0 / 256.0 + roundings,
            _ => 0.75,
        }
    }
}

/// A case, and its exact values.
pub struct Reference<'a> {
    case: &'a Case,
    exact: Exact,
    options: Options,
    /// In pixels.
    reach: f64,
}

impl<'a> Reference<'a> {
    pub fn new(case: &'a Case, options: Options, reach: f64) -> Self {
        let corners = case.corners.iter();
        let positions: Vec<_> = corners.map(|corner| corner.position.as_dvec4()).collect();
        Self {
            case,
            exact: Exact::new(&positions, case.side),
            options,
            reach,
        }
    }

    fn at_corners(&self, value: impl Fn(&Corner) -> f32) -> DVec3 {
        let mut values = DVec3::ZERO;
        for (index, corner) in self.case.corners.iter().enumerate() {
            values[index] = value(corner).into();
        }
        values
    }

    /// The corners of the square within reach. A ratio of linear functions has its extremes there.
    fn around(&self, pixel: DVec2) -> [DVec2; 4] {
        [[-1.0, -1.0], [1.0, -1.0], [-1.0, 1.0], [1.0, 1.0]]
            .map(|corner| pixel + DVec2::from(corner) * self.reach)
    }

    /// Whether the pixel is covered, unless it is within reach of an edge or a clipping plane.
    pub fn covers(&self, pixel: DVec2) -> Option<bool> {
        let mut planes = vec![self.at_corners(|corner| corner.clip_distance)];
        if !self.options.depth_clamp {
            let z = self.at_corners(|corner| corner.position.z);
            planes.extend([z, self.at_corners(|corner| corner.position.w) - z]);
        }
        let points = self.around(pixel);
        let edges = points.map(|point| self.exact.edges(point));
        let shares = points.map(|point| self.exact.shares(point));
        let edges = (0..4).map(|edge| edges.map(|edges| edges[edge]));
        let planes = planes.iter().map(|&at| shares.map(|shares| shares.dot(at)));
        let mut is_certain = true;
        for distances in edges.chain(planes).map(Interval::spanning) {
            if distances.high < 0.0 {
                return Some(false);
            }
            is_certain &= distances.low >= 0.0;
        }
        is_certain.then_some(true)
    }

    /// Of something that is linear on the screen, given its value times w at each corner.
    fn linear(&self, pixel: DVec2, times_w: DVec3) -> Interval {
        let points = self.around(pixel);
        Interval::spanning(points.map(|point| self.exact.shares(point).dot(times_w)))
    }

    fn perspective(&self, pixel: DVec2, value: impl Fn(&Corner) -> f32) -> Interval {
        let values = self.at_corners(value);
        let shares = self.around(pixel).map(|point| self.exact.shares(point));
        if shares.iter().any(|shares| shares.element_sum() <= 0.0) {
            return Interval::ALL; // The horizon is within reach.
        }
        Interval::spanning(shares.map(|shares| shares.dot(values) / shares.element_sum()))
    }

    /// Of a component of the position. Its rounding is relative to w at the pixel, however far the corners are.
    fn place(&self, pixel: DVec2, component: usize) -> Interval {
        let w = self.perspective(pixel, |corner| corner.position.w);
        self.perspective(pixel, |corner| corner.position[component])
            .widened(ROUNDING * w.magnitude())
    }

    /// Of a component of the position, as the difference within a quad. Windows start on even pixels.
    fn derivative(&self, pixel: DVec2, axis: usize, component: usize) -> Interval {
        let mut first = pixel;
        first[axis] = (pixel[axis] / 2.0).floor() * 2.0 + 0.5;
        let second = first + DVec2::AXES[axis];
        let is_covered = |pixel| self.covers(pixel) == Some(true);
        if self.options.on_subpixels || (is_covered(first) && is_covered(second)) {
            self.place(second, component)
                .minus(self.place(first, component))
        } else {
            Interval::ALL
        }
    }

    /// Names each quantity of a drawn pixel that is wrong.
    fn faults(&self, pixel: DVec2, found: Found) -> Vec<String> {
        let relative = |exact: Interval| exact.widened(ROUNDING * exact.magnitude());
        let w = self.at_corners(|corner| corner.position.w);
        let depth = self.linear(pixel, self.at_corners(|corner| corner.position.z));
        let inverse_w = self.linear(pixel, DVec3::ONE);
        let linear = self.linear(pixel, self.at_corners(|corner| corner.linear) * w);
        let linear = relative(linear).widened(ROUNDING);
        let perspective = self.perspective(pixel, |corner| corner.perspective);
        let perspective = perspective.widened(ROUNDING);
        let clip_distance = self.perspective(pixel, |corner| corner.clip_distance);
        let constant = Interval::spanning([CONSTANT.into(); 4]);
        let mut alpha = constant;
        if self.options.line_mode == LineMode::RECTANGULAR_SMOOTH {
            alpha.low = 0.0;
        }

        let mut faults = Vec::new();
        for (name, value, exact) in [
            ("x", found.place[0], self.place(pixel, 0)),
            ("y", found.place[1], self.place(pixel, 1)),
            ("w", found.place[2], self.place(pixel, 3)),
            (
                "clip distance",
                found.clip_distance,
                relative(clip_distance),
            ),
            ("perspective", found.perspective, perspective),
            ("linear", found.linear, linear),
            ("constant", found.perspective_constant, alpha),
            ("linear constant", found.linear_constant, constant),
            ("depth", found.depth, relative(depth)),
            ("1/w", found.inverse_w, relative(inverse_w)),
            ("dx/dx", found.x_along_x, self.derivative(pixel, 0, 0)),
            ("dw/dy", found.w_along_y, self.derivative(pixel, 1, 3)),
        ] {
            if !exact.contains(value) {
                faults.push(format!("{name} is {value}, not in {exact:?}"));
            }
        }
        if found.inverse_w <= 0.0 {
            faults.push(format!("1/w is {}, behind the eye", found.inverse_w));
        }
        let miss = self.miss(pixel, found);
        if miss > self.reach * std::f64::consts::SQRT_2 {
            faults.push(format!("the position projects {miss} pixels away"));
        }
        faults
    }

    fn miss(&self, pixel: DVec2, found: Found) -> f64 {
        self.exact.miss(pixel, found.place.map(f64::from).into())
    }
}

/// The first pixel of a case's window in the target. The windows spread over its whole length.
fn cell(index: usize, count: usize, along: IVec2) -> IVec2 {
    let spacing = LARGEST_SIDE as i32 / count as i32 / 2 * 2;
    assert!(spacing >= WINDOW);
    along * (LARGEST_SIDE as i32 - WINDOW - index as i32 * spacing)
}

/// Draws depth alone, and then the colours where depth is equal to that. It gives the target's pixels.
fn draw(gpu: &Gpu, cases: &[Case], options: Options, along: IVec2) -> Result<[Vec<Vec4>; 3]> {
    let size = (along * LARGEST_SIDE as i32).max(IVec2::splat(WINDOW));
    let target = |format| gpu.target(format, size.as_uvec2().to_array());
    let colors = [target(RGBA32F)?, target(RGBA32F)?, target(RGBA32F)?];
    let pass = Pass::new(&colors.map(|color| Attachment::clear(color, CLEAR)))
        .with_depth(Attachment::clear_depth(target(Format::D32_SFLOAT)?, 0.5));

    let (vertex, fragment) = (shader("vert", VERTEX), shader("frag", FRAGMENT));
    let layouts = [VertexLayout {
        stride: size_of::<Corner>() as u32,
        rate: vk::VertexInputRate::VERTEX,
        attributes: &[(RGBA32F, 0), (RGBA32F, 16)],
    }];
    let mut lines = vk::PipelineRasterizationLineStateCreateInfoKHR::default()
        .line_rasterization_mode(options.line_mode);
    let mut shaded = Graphics::new(&pass, &vertex, &fragment);
    shaded.vertices = &layouts;
    shaded.raster = shaded.raster.depth_clamp_enable(options.depth_clamp);
    shaded.depth.depth_compare_op = vk::CompareOp::EQUAL;
    let corner_count = cases[0].corners.len() as u32;
    if corner_count == 2 {
        shaded.assembly.topology = Topology::LINE_LIST;
        shaded.raster = shaded.raster.push_next(&mut lines);
    }
    let mut depth_only = shaded.clone();
    depth_only.stages.truncate(1);
    depth_only.blend.color_write_mask = vk::ColorComponentFlags::empty();
    depth_only.depth.depth_compare_op = vk::CompareOp::ALWAYS;
    let pipelines = [gpu.graphics(&depth_only)?, gpu.graphics(&shaded)?];

    let corners: Vec<_> = cases.iter().flat_map(|case| case.corners.clone()).collect();
    let corners = gpu.buffer(&corners)?;
    let square = |IVec2 { x, y }, side| vk::Rect2D {
        offset: vk::Offset2D { x, y },
        extent: vk::Extent2D::default().width(side).height(side),
    };
    gpu.run(|commands| {
        commands.render(&pass, |commands| {
            commands.vertices(0, corners);
            for pipeline in pipelines {
                commands.bind(pipeline, &[]);
                for (index, case) in cases.iter().enumerate() {
                    let cell = cell(index, cases.len(), along);
                    let IVec2 { x, y } = cell - case.window;
                    let side = case.side as f32;
                    let viewport = vk::Viewport::default().x(x as f32).y(y as f32);
                    let viewport = viewport.width(side).height(side).max_depth(1.0);
                    record!(commands.cmd_set_viewport(0, &[viewport]));
                    commands.scissor(square(cell, WINDOW as u32));
                    record!(commands.cmd_draw(corner_count, 1, index as u32 * corner_count, 0));
                }
            }
        });
    })?;
    let [first, second, third] = colors.map(|color| gpu.download(color));
    Ok([first?, second?, third?])
}

/// Checks the cases in a target that is long on the axis `along`.
pub fn check(gpu: &Gpu, cases: &[Case], options: Options, along: IVec2) -> Result {
    let colors = draw(gpu, cases, options, along)?;
    let width = (along.x * LARGEST_SIDE as i32).max(WINDOW);
    let mut faults = Vec::new();
    let mut drawn = 0;
    let mut worst = 0.0;
    for (index, case) in cases.iter().enumerate() {
        let reference = Reference::new(case, options, options.reach(case.side));
        let cell = cell(index, cases.len(), along);
        for within in (0..WINDOW * WINDOW).map(|at| IVec2::new(at % WINDOW, at / WINDOW)) {
            let texel = (cell + within).dot(IVec2::new(1, width)) as usize;
            let found: Found = bytemuck::cast(colors.each_ref().map(|color| color[texel]));
            let is_drawn = found != Found::zeroed();
            let pixel = (case.window + within).as_dvec2() + 0.5;
            let mut own = Vec::new();
            if reference.covers(pixel) == Some(!is_drawn) {
                own.push(format!("drawn is {is_drawn}"));
            } else if is_drawn {
                own = reference.faults(pixel, found);
                worst = reference.miss(pixel, found).max(worst);
                drawn += 1;
            }
            if !own.is_empty() {
                faults.push(format!("at {pixel}: {own:?} in {case:?}"));
            }
        }
    }
    println!("{drawn} pixels, of which the worst projects {worst:.4} away");
    let some: Vec<_> = faults.iter().step_by(faults.len() / 4 + 1).collect();
    assert!(faults.is_empty(), "{} are wrong: {some:#?}", faults.len());
    assert!(drawn >= cases.len() / 2, "only {drawn} pixels are drawn");
    Ok(())
}
