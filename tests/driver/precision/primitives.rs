//! Seeded triangles and lines, each in every order of its vertices, under the three usual projections of depth.

use std::f64::consts::TAU;

use ash::vk::LineRasterizationModeKHR as LineMode;
use ash::{ext, vk};
use glam::{DVec2, DVec3, IVec2};
use scoria_client::Result;
use scoria_client::noise::random;

use super::strip::{Case, Corner, LARGEST_SIDE, Options, Reference, WINDOW, check};
use crate::harness::gpu_with;

const LEAST_W: f64 = 1e-3;
const GREATEST_W: f64 = 1e6;
const NEAR: f64 = LEAST_W / 2.0;
const SUBPIXELS: f64 = 256.0;
/// In each target.
const CASES: usize = 360;

const IN_VIEW: Options = Options {
    clipped: false,
    on_subpixels: false,
    depth_clamp: false,
    line_mode: LineMode::RECTANGULAR,
};
const ON_SUBPIXELS: Options = Options {
    on_subpixels: true,
    ..IN_VIEW
};
const ANYWHERE: Options = Options {
    clipped: true,
    ..IN_VIEW
};

/// Draws the numbers for the primitives of one viewport.
struct Dice {
    seed: u32,
    thrown: usize,
    /// In pixels.
    side: f64,
}

impl Dice {
    fn between(&mut self, low: f64, high: f64) -> f64 {
        self.thrown += 1;
        low + f64::from(random(self.seed, self.thrown)) * (high - low)
    }

    /// Every order of magnitude is as likely.
    fn magnitude(&mut self, low: f64, high: f64) -> f64 {
        self.between(low.ln(), high.ln()).exp()
    }

    /// The extremes are as likely as all that is between them.
    fn w(&mut self) -> f64 {
        let w = self.magnitude(LEAST_W / 3e4, GREATEST_W * 3e4);
        w.clamp(LEAST_W, GREATEST_W) * self.between(1.0, 1.01)
    }

    fn direction(&mut self) -> DVec2 {
        DVec2::from_angle(self.between(0.0, TAU))
    }

    fn pixel(&mut self) -> DVec2 {
        DVec2::new(self.between(0.0, self.side), self.between(0.0, self.side))
    }

    /// The `(x, y, w)` of a point that projects onto `pixel`.
    fn point(&self, pixel: DVec2, w: f64) -> DVec3 {
        (pixel * 2.0 / self.side - 1.0).extend(1.0) * w
    }

    /// The same on the nearest subpixel, with a power of two for w so that floats hold it exactly.
    fn exact_point(&self, pixel: DVec2, w: f64) -> DVec3 {
        let pixel = (pixel * SUBPIXELS).round() / SUBPIXELS;
        self.point(pixel, w.log2().round().exp2())
    }

    fn in_view(&mut self) -> DVec3 {
        let (pixel, w) = (self.pixel(), self.w());
        self.point(pixel, w)
    }

    /// In the view, far beside it, or behind the eye.
    fn anywhere(&mut self) -> DVec3 {
        let w = self.w() * self.between(-1.0, 2.0).signum();
        (self.direction() * self.magnitude(0.1, 1000.0)).extend(1.0) * w
    }

    /// The corners of a primitive with one of the projections: finite, infinite, or reversed and infinite.
    fn corners(&mut self, points: &[DVec3]) -> Vec<Corner> {
        let projection = self.between(0.0, 3.0) as u32;
        let far = GREATEST_W / 2.0;
        let is_cut = self.between(0.0, 1.0) < 0.25;
        let mut corners = Vec::new();
        for &DVec3 { x, y, z: w } in points {
            let z = match projection {
                0 => (w - NEAR) * far / (far - NEAR),
                1 => w - NEAR,
                _ => NEAR,
            };
            let position = glam::DVec4::new(x, y, z, w).as_vec4();
            let mut corner = Corner::new(position, [0; 2].map(|_| self.between(-1.0, 1.0) as f32));
            if is_cut {
                corner.clip_distance *= self.between(-1.0, 2.0) as f32;
            }
            corners.push(corner);
        }
        corners
    }

    /// A pixel that is likely to be near a corner or an edge of the primitive, if it has any part in view.
    fn pixel_on(&mut self, points: &[DVec3]) -> DVec2 {
        let mut sum = DVec3::ZERO;
        for point in points {
            sum += point / point.z.abs() * self.magnitude(1e-5, 1.0);
        }
        (sum.truncate() / sum.z + 1.0) * self.side / 2.0
    }
}

/// A window in which the primitive covers a pixel, if one is found.
fn find_window(dice: &mut Dice, points: &[DVec3], case: &Case, options: Options) -> Option<IVec2> {
    let reference = Reference::new(case, options, 0.0);
    // Lines are cut at the viewport's sides by their centres, which the reference leaves out.
    let allowed = 2..=case.side as i32 - WINDOW - 2;
    for attempt in 0..200 {
        let near = match attempt % 4 {
            3 => dice.pixel(),
            _ => dice.pixel_on(points),
        };
        let pixel = near.clamp(DVec2::ZERO, DVec2::splat(dice.side)).floor();
        let window = (pixel.as_ivec2() - WINDOW / 2) & !1;
        let is_allowed = allowed.contains(&window.x) && allowed.contains(&window.y);
        if is_allowed && reference.covers(pixel + 0.5) == Some(true) {
            return Some(window);
        }
    }
    None
}

/// Checks primitives with the `(x, y, w)` that `shape` gives, in a usual viewport and in the largest.
fn check_shapes<const N: usize>(options: Options, shape: fn(&mut Dice) -> [DVec3; N]) -> Result {
    let mut lines = vk::PhysicalDeviceLineRasterizationFeaturesKHR::default()
        .rectangular_lines(true)
        .bresenham_lines(true)
        .smooth_lines(true);
    let gpu = gpu_with(&[], &[ext::line_rasterization::NAME], &mut [&mut lines])?;
    let seed = std::env::var("SCORIA_TEST_SHAPES").map_or(Ok(0), |seed| seed.parse::<u32>())?;
    for (side, along) in [(1024, IVec2::Y), (LARGEST_SIDE, IVec2::X)] {
        let mut dice = Dice {
            seed: seed ^ side << 16,
            thrown: 0,
            side: side.into(),
        };
        let mut cases = Vec::new();
        while cases.len() < CASES {
            let points = shape(&mut dice);
            let mut case = Case {
                corners: dice.corners(&points),
                side,
                window: IVec2::ZERO,
            };
            // Corners that a clip distance makes lie anywhere.
            if options.on_subpixels {
                for corner in &mut case.corners {
                    corner.clip_distance = corner.clip_distance.abs();
                    corner.position.z = corner.position.z.min(corner.position.w);
                }
            }
            let Some(window) = find_window(&mut dice, &points, &case, options) else {
                continue;
            };
            case.window = window;
            // A line has two orders, and a triangle three of each winding.
            for order in 1..=N * (N - 1) {
                cases.push(case.clone());
                case.corners.rotate_left(1);
                if order == N {
                    case.corners.reverse();
                }
            }
        }
        check(&gpu, &cases, options, along)?;
    }
    Ok(())
}

#[test]
fn triangles_in_view_are_exact() -> Result {
    check_shapes(IN_VIEW, |dice| [0; 3].map(|_| dice.in_view()))
}

#[test]
fn triangles_of_every_size_are_exact_in_their_helpers_too() -> Result {
    check_shapes(ON_SUBPIXELS, |dice| {
        let centre = dice.pixel();
        let size = dice.magnitude(0.5, dice.side / 4.0);
        [0; 3].map(|_| {
            let (pixel, w) = (centre + dice.direction() * size, dice.w());
            dice.exact_point(pixel, w)
        })
    })
}

#[test]
fn clipped_triangles_are_exact() -> Result {
    check_shapes(ANYWHERE, |dice| [0; 3].map(|_| dice.anywhere()))
}

#[test]
fn triangles_with_no_near_plane_are_exact() -> Result {
    let options = Options {
        depth_clamp: true,
        ..ANYWHERE
    };
    check_shapes(options, |dice| [0; 3].map(|_| dice.anywhere()))
}

#[test]
fn floors_under_a_tilted_camera_are_exact() -> Result {
    check_shapes(ANYWHERE, |dice| {
        let height = dice.magnitude(LEAST_W, 100.0);
        let roll = dice.direction();
        [0; 3].map(|_| {
            let on_floor = dice.direction() * dice.magnitude(1e3, GREATEST_W);
            let beside = roll.rotate(DVec2::new(on_floor.x, height));
            beside.extend(on_floor.y)
        })
    })
}

#[test]
fn slivers_are_exact() -> Result {
    check_shapes(IN_VIEW, |dice| {
        let [from, to] = [dice.pixel(), dice.pixel()];
        let across = (to - from).normalize().perp() * dice.magnitude(0.01, 2.0);
        let between = from.lerp(to, dice.between(0.0, 1.0)) + across;
        // Half of them face the camera, and the others are seen from the side.
        let common_w = (dice.between(0.0, 1.0) < 0.5).then(|| dice.w());
        [from, to, between].map(|pixel| {
            let w = common_w.unwrap_or_else(|| dice.w());
            dice.point(pixel, w)
        })
    })
}

/// There 1/w is all but zero, and must not be rounded to zero or below.
#[test]
fn a_horizon_through_the_centres_of_pixels_is_exact() -> Result {
    check_shapes(ON_SUBPIXELS, |dice| {
        let centre = (dice.pixel() / 2.0 + dice.side / 4.0).floor() + 0.5;
        let step = (dice.direction() * 2.0).round();
        let [from, to] = [-1.0, 1.0].map(|way| {
            let steps = dice.between(8.0, dice.side / 8.0).round();
            dice.exact_point(centre + step * steps * way, GREATEST_W)
        });
        let near = dice.pixel();
        [from, to, dice.exact_point(near, LEAST_W)]
    })
}

#[test]
fn lines_in_view_are_exact() -> Result {
    check_shapes(IN_VIEW, |dice| [0; 2].map(|_| dice.in_view()))
}

#[test]
fn clipped_lines_are_exact() -> Result {
    // Lines are clipped to the viewport.
    check_shapes(IN_VIEW, |dice| [dice.in_view(), dice.anywhere()])
}

/// What is left of them is a tiny difference of their ends.
#[test]
fn long_lines_that_graze_the_eye_are_exact() -> Result {
    check_shapes(IN_VIEW, |dice| {
        [-1.0, 1.0].map(|way| {
            let beside = dice.direction() * dice.between(0.0, LEAST_W);
            beside.extend(way * dice.magnitude(1e5, GREATEST_W))
        })
    })
}

#[test]
fn bresenham_and_smooth_lines_are_right_within_a_pixel() -> Result {
    for line_mode in [LineMode::BRESENHAM, LineMode::RECTANGULAR_SMOOTH] {
        let options = Options {
            line_mode,
            ..IN_VIEW
        };
        check_shapes(options, |dice| [dice.in_view(), dice.anywhere()])?;
    }
    Ok(())
}
