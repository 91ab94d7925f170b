//! From a patch's levels to its pattern. Neighbouring patches often have the same levels, so the
//! last pattern is kept.

use super::pattern::Pattern;
use super::spacing::{cuts, inner_cuts};
use crate::raster::link::{Domain, Spacing, TessellationMode};
use crate::shader::fixed::amplify::LEVELS;

#[derive(Default)]
pub struct Tessellator {
    /// What the pattern was made from.
    key: Option<(TessellationMode, [u32; LEVELS])>,
    pattern: Pattern,
}

impl Tessellator {
    /// The pattern of a patch, given the bits of its four outer and then its two inner levels.
    pub fn tessellate(&mut self, mode: TessellationMode, level_bits: [u32; LEVELS]) -> &Pattern {
        let key = Some((mode, level_bits));
        if self.key != key {
            self.key = key;
            generate(mode, level_bits.map(f32::from_bits), &mut self.pattern);
        }
        &self.pattern
    }
}

fn generate(mode: TessellationMode, levels: [f32; LEVELS], pattern: &mut Pattern) {
    pattern.coordinates.clear();
    pattern.corners.clear();
    let (outer, inner) = levels.split_at(4);
    let (outer, inner) = match mode.domain {
        Domain::Triangles => (&outer[..3], &inner[..1]),
        Domain::Quads => (outer, inner),
        Domain::Isolines => (&outer[..2], &inner[..0]),
    };
    // An outer level that is zero, negative or NaN discards the patch.
    if !outer.iter().all(|&level| level > 0.0) {
        return;
    }

    let is_one_segment = |&level: &f32| cuts(mode.spacing, level).len() == 2;
    let has_inside = !outer.iter().chain(inner).all(is_one_segment);
    let edge = |index: usize| cuts(mode.spacing, outer[index]);
    let inside = |index: usize| inner_cuts(mode.spacing, inner[index]);
    match mode.domain {
        Domain::Isolines => pattern.add_isolines(&cuts(Spacing::Equal, outer[0]), &edge(1)),
        Domain::Triangles => {
            pattern.add_triangle([1, 2, 0].map(edge), has_inside.then(|| inside(0)));
        }
        Domain::Quads => {
            let inside = has_inside.then(|| [inside(0), inside(1)]);
            pattern.add_quad([1, 2, 3, 0].map(edge), inside);
        }
    }

    if mode.points {
        pattern.corners.clear();
        pattern.corners.extend(0..pattern.coordinates.len() as u32);
    } else if mode.reversed && mode.domain != Domain::Isolines {
        for triangle in pattern.corners.as_chunks_mut::<3>().0 {
            triangle.swap(1, 2);
        }
    }
}
