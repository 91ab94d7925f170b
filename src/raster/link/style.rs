//! How a program's primitives are drawn: as points, lines or triangles, and with which faces culled.

use ash::vk;

use super::stages::rasterized_corners;
use crate::raster::state::{LineMode, Program, RasterState};
use crate::shader::fixed::cull;
use crate::shader::fixed::lines::Lines;
use crate::shader::fixed::setup::BACK_FACING;

/// What primitives come to once the polygon mode is applied.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum DrawnAs {
    Points,
    Lines,
    FilledTriangles,
}

#[derive(Clone, Copy)]
pub struct Style {
    drawn_as: DrawnAs,
    /// It is plain unless lines are drawn.
    pub lines: Lines,
    /// Whether coverage is decided at the pixel's centre, for all its samples.
    pub centred: bool,
}

impl Style {
    pub(super) fn of(program: &Program) -> Self {
        let raster = &program.raster;
        let drawn_as = match rasterized_corners(program) {
            1 => DrawnAs::Points,
            2 => DrawnAs::Lines,
            3 if raster.polygon_mode == vk::PolygonMode::POINT => DrawnAs::Points,
            3 if raster.polygon_mode == vk::PolygonMode::LINE => DrawnAs::Lines,
            _ => DrawnAs::FilledTriangles,
        };
        let draws_lines = drawn_as == DrawnAs::Lines;
        Self {
            drawn_as,
            lines: Lines {
                stippled: draws_lines && raster.line_stipple,
                smooth: draws_lines && raster.line_mode == LineMode::Smooth,
            },
            centred: draws_lines && raster.line_mode != LineMode::Rectangular,
        }
    }

    #[inline]
    pub fn draws_points(self) -> bool {
        self.drawn_as == DrawnAs::Points
    }

    /// Whether it draws triangles, and fills them.
    #[inline]
    pub fn is_filled(self) -> bool {
        self.drawn_as == DrawnAs::FilledTriangles
    }
}

/// Which side of a primitive is seen. Points and lines always show their front.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Facing {
    Front,
    Back,
}

impl Facing {
    /// The flag that a binned triangle has in its first vertex offset.
    #[inline]
    pub fn flag(self) -> u32 {
        match self {
            Facing::Front => 0,
            Facing::Back => BACK_FACING,
        }
    }
}

/// The side that a triangle of each winding shows, or `None` if it is culled.
#[derive(Clone, Copy)]
pub struct Faces {
    pub clockwise: Option<Facing>,
    pub counter_clockwise: Option<Facing>,
}

impl Faces {
    pub(super) fn of(raster: &RasterState) -> Self {
        let shown = |winding: vk::FrontFace| {
            let (facing, face) = if winding == raster.front_face {
                (Facing::Front, vk::CullModeFlags::FRONT)
            } else {
                (Facing::Back, vk::CullModeFlags::BACK)
            };
            (!raster.cull.contains(face)).then_some(facing)
        };
        Self {
            clockwise: shown(vk::FrontFace::CLOCKWISE),
            counter_clockwise: shown(vk::FrontFace::COUNTER_CLOCKWISE),
        }
    }

    /// As `cull::Args::facing`.
    #[inline]
    pub fn to_words(self) -> [u32; 2] {
        [self.clockwise, self.counter_clockwise]
            .map(|facing| facing.map_or(cull::CULLED, Facing::flag))
    }
}
