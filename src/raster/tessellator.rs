//! The fixed-function tessellator. Coordinates lie on a grid of 2^-21, so that `1 - x` is always exact and
//! neighbouring patches meet without cracks.

use spirv::ExecutionMode;

use crate::shader::fixed::amplify::LEVELS;

pub const MAX_LEVEL: usize = 64;
const ONE: u32 = 1 << 21;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Domain {
    Triangles,
    Quads,
    Isolines,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Spacing {
    Equal,
    FractionalEven,
    FractionalOdd,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Tessellator {
    pub domain: Domain,
    spacing: Spacing,
    /// Whether triangles have a negative area in (u, v).
    reversed: bool,
    points: bool,
}

/// The vertices and primitives of one patch.
#[derive(Default)]
pub struct Pattern {
    /// What it was made from.
    source: Option<(Tessellator, [u32; LEVELS])>,
    pub coordinates: Vec<[f32; 2]>,
    pub corners: Vec<u32>,
}

/// Vertices along a line, each with how far along it is.
type Chain = Vec<(u32, u32)>;

impl Spacing {
    /// The ends of the segments that a level cuts 0..=ONE into. An `inner` level is treated as above one.
    fn cut(self, level: f32, inner: bool) -> Vec<u32> {
        let (least, most) = match self {
            Spacing::Equal => (1.0, MAX_LEVEL),
            Spacing::FractionalEven => (2.0, MAX_LEVEL),
            Spacing::FractionalOdd => (1.0, MAX_LEVEL - 1),
        };
        let level = f64::from(level)
            .max(least)
            .max(if inner { 1f64.next_up() } else { 0.0 })
            .min(most as f64);
        let whole = level.ceil() as u32;
        let segments = match self {
            Spacing::Equal => whole,
            Spacing::FractionalEven => whole.next_multiple_of(2),
            Spacing::FractionalOdd => whole | 1,
        };
        // As on GPUs, each point slides from its place among two segments fewer, and a new segment opens in each half
        // at a place that visits all the old ones in turn.
        let fewer = if self == Spacing::Equal || segments < 3 {
            segments
        } else {
            segments - 2
        };
        let share = if fewer == segments {
            1.0
        } else {
            (level - f64::from(fewer)) / 2.0
        };
        let opened = (fewer / 2)
            .checked_ilog2()
            .map_or(0, |top| (fewer / 2 - (1 << top)) * 2 + 1);
        let place = |n: u32| {
            let before = f64::from(n - u32::from(n > opened)) / f64::from(fewer);
            ((before * (1.0 - share) + f64::from(n) / f64::from(segments) * share) * f64::from(ONE))
                .round() as u32
        };
        // However short the new segment is, its ends stay apart, unless it opens at the very edge.
        let half = |n: u32| match n {
            _ if 2 * n == segments => ONE / 2,
            1.. if n == opened => place(n).min(place(n + 1) - 1),
            _ => place(n),
        };
        (0..=segments)
            .map(|n| {
                if n <= segments / 2 {
                    half(n)
                } else {
                    ONE - half(segments - n)
                }
            })
            .collect()
    }
}

impl Tessellator {
    /// `has` says whether either tessellation shader has a mode.
    pub fn new(has: impl Fn(ExecutionMode) -> bool, lower_left_origin: bool) -> Self {
        let domains = [
            (ExecutionMode::Quads, Domain::Quads),
            (ExecutionMode::Isolines, Domain::Isolines),
        ];
        let spacings = [
            (
                ExecutionMode::SpacingFractionalEven,
                Spacing::FractionalEven,
            ),
            (ExecutionMode::SpacingFractionalOdd, Spacing::FractionalOdd),
        ];
        Self {
            domain: domains
                .into_iter()
                .find(|&(mode, _)| has(mode))
                .map_or(Domain::Triangles, |found| found.1),
            spacing: spacings
                .into_iter()
                .find(|&(mode, _)| has(mode))
                .map_or(Spacing::Equal, |found| found.1),
            reversed: has(ExecutionMode::VertexOrderCw) == lower_left_origin,
            points: has(ExecutionMode::PointMode),
        }
    }

    /// The vertices of each primitive that it makes.
    pub fn corners(self) -> usize {
        match self.domain {
            _ if self.points => 1,
            Domain::Isolines => 2,
            _ => 3,
        }
    }

    /// Makes `pattern` that of a patch, given the bits of its outer and then its inner levels.
    pub fn run(self, bits: [u32; LEVELS], pattern: &mut Pattern) {
        if pattern.source.replace((self, bits)) == Some((self, bits)) {
            return;
        }
        pattern.coordinates.clear();
        pattern.corners.clear();
        let levels = bits.map(f32::from_bits);
        let (outer, inner) = match self.domain {
            Domain::Triangles => (&levels[..3], &levels[4..5]),
            Domain::Quads => (&levels[..4], &levels[4..]),
            Domain::Isolines => (&levels[..2], &levels[..0]),
        };
        if !outer.iter().all(|&level| level > 0.0) {
            return;
        }
        let plain = outer
            .iter()
            .chain(inner)
            .all(|&level| self.spacing.cut(level, false).len() == 2);
        let (edge, inside) = (
            |n: usize| self.spacing.cut(outer[n], false),
            |n: usize| self.spacing.cut(inner[n], true),
        );
        match self.domain {
            Domain::Isolines => pattern.isolines(&Spacing::Equal.cut(outer[0], false), &edge(1)),
            Domain::Triangles => pattern.triangle([1, 2, 0].map(edge), (!plain).then(|| inside(0))),
            Domain::Quads => pattern.quad(
                [1, 2, 3, 0].map(edge),
                (!plain).then(|| [inside(0), inside(1)]),
            ),
        }
        if self.points {
            pattern.corners.clear();
            pattern.corners.extend(0..pattern.coordinates.len() as u32);
        } else if self.reversed && self.domain != Domain::Isolines {
            pattern
                .corners
                .as_chunks_mut::<3>()
                .0
                .iter_mut()
                .for_each(|corners| corners.swap(1, 2));
        }
    }
}

impl Pattern {
    fn vertex(&mut self, at: [u32; 2]) -> u32 {
        self.coordinates
            .push(at.map(|units| units as f32 / ONE as f32));
        self.coordinates.len() as u32 - 1
    }

    fn isolines(&mut self, lines: &[u32], along: &[u32]) {
        for &v in &lines[..lines.len() - 1] {
            let line: Vec<u32> = along.iter().map(|&u| self.vertex([u, v])).collect();
            self.corners.extend(line.windows(2).flatten());
        }
    }

    /// A closed ring with these cuts on its sides. `place` gives a point from its side and how far along it is.
    fn ring<const N: usize>(
        &mut self,
        cuts: [&[u32]; N],
        place: impl Fn(usize, u32) -> [u32; 2],
    ) -> [Chain; N] {
        let mut sides: [Chain; N] = std::array::from_fn(|side| {
            cuts[side][..cuts[side].len() - 1]
                .iter()
                .map(|&along| (self.vertex(place(side, along)), along))
                .collect()
        });
        for side in 0..N {
            let corner = sides[(side + 1) % N][0].0;
            sides[side].push((corner, cuts[side][cuts[side].len() - 1]));
        }
        sides
    }

    /// Fills the gap between a chain and the one to its left.
    fn stitch<'c>(&mut self, mut outer: &'c [(u32, u32)], mut inner: &'c [(u32, u32)]) {
        let middle =
            |chain: &[(u32, u32)]| chain.get(1).map_or(u32::MAX, |next| chain[0].1 + next.1);
        while outer.len() + inner.len() > 2 {
            let (first, last) = (outer[0].0, inner[0].0);
            let advanced = if middle(outer) < middle(inner) {
                &mut outer
            } else {
                &mut inner
            };
            *advanced = &advanced[1..];
            self.corners.extend([first, advanced[0].0, last]);
        }
    }

    /// The edges run from w = 1 to u = 1 to v = 1, and back.
    fn triangle(&mut self, edges: [Vec<u32>; 3], inside: Option<Vec<u32>>) {
        // A ring that is `depth` along the inner cuts has its corners where their perpendiculars meet.
        let place = |depth: u32| {
            move |side: usize, along: u32| {
                let (away, towards) = (depth / 3 * 2, along - depth / 3);
                let from = ONE - away - towards;
                [[towards, away], [from, towards], [away, from]][side]
            }
        };
        let mut outer = self.ring(edges.each_ref().map(Vec::as_slice), place(0));
        let mut cuts = inside.as_deref().unwrap_or_default();
        while let [_, rest @ .., _] = cuts
            && !rest.is_empty()
        {
            cuts = rest;
            let inner = match cuts {
                &[middle] => [self.vertex([ONE / 3; 2]); 3].map(|centre| vec![(centre, middle)]),
                _ => self.ring([cuts; 3], place(cuts[0])),
            };
            outer
                .iter()
                .zip(&inner)
                .for_each(|(outer, inner)| self.stitch(outer, inner));
            outer = inner;
        }
        if outer[0].len() == 2 {
            self.corners.extend(outer.map(|side| side[0].0));
        }
    }

    /// The edges start along v = 0, and turn left.
    fn quad(&mut self, edges: [Vec<u32>; 4], inside: Option<[Vec<u32>; 2]>) {
        let place = |side: usize, along: u32| {
            [
                [along, 0],
                [ONE, along],
                [ONE - along, ONE],
                [0, ONE - along],
            ][side]
        };
        let outer = self.ring(edges.each_ref().map(Vec::as_slice), place);
        let Some(inside) = inside else {
            return self
                .corners
                .extend([0, 1, 3, 1, 2, 3].map(|side| outer[side][0].0));
        };
        let [us, vs] = inside.each_ref().map(|cuts| &cuts[1..cuts.len() - 1]);
        let rows: Vec<Chain> = vs
            .iter()
            .map(|&v| us.iter().map(|&u| (self.vertex([u, v]), u)).collect())
            .collect();
        for (pair, v) in rows.windows(2).zip(vs.windows(2)) {
            for (n, u) in us.windows(2).enumerate() {
                let [a, b, c, d] = [pair[0][n], pair[0][n + 1], pair[1][n + 1], pair[1][n]]
                    .map(|(vertex, _)| vertex);
                // Each diagonal points towards the middle, so that the triangles make concentric rings.
                let [across, down] = [u[0] + u[1], v[0] + v[1]];
                let rises = (across < ONE) == (down < ONE) && [across, down] != [ONE; 2];
                self.corners.extend(if rises {
                    [a, b, c, a, c, d]
                } else {
                    [a, b, d, b, c, d]
                });
            }
        }

        let column = |n: usize| {
            rows.iter()
                .zip(vs)
                .map(|(row, &v)| (row[n].0, v))
                .collect::<Chain>()
        };
        let backwards = |chain: &Chain| {
            chain
                .iter()
                .rev()
                .map(|&(vertex, along)| (vertex, ONE - along))
                .collect()
        };
        let inner = [
            rows[0].clone(),
            column(us.len() - 1),
            backwards(&rows[rows.len() - 1]),
            backwards(&column(0)),
        ];
        outer
            .iter()
            .zip(&inner)
            .for_each(|(outer, inner)| self.stitch(outer, inner));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn triangles_tile_the_domain_and_all_face_one_way() {
        let levels = [1.0, 1.5, 2.0, 3.0, 4.2, 7.0, 63.5, 100.0f32];
        for (domain, area) in [(Domain::Triangles, 1.0), (Domain::Quads, 2.0)] {
            for spacing in [
                Spacing::Equal,
                Spacing::FractionalEven,
                Spacing::FractionalOdd,
            ] {
                for seed in 0..200usize {
                    let chosen = std::array::from_fn(|n| {
                        levels[((seed * (2 * n + 1)) >> (n / 2)) % 8].to_bits()
                    });
                    let mut pattern = Pattern::default();
                    Tessellator {
                        domain,
                        spacing,
                        reversed: false,
                        points: false,
                    }
                    .run(chosen, &mut pattern);
                    let areas = pattern.corners.as_chunks::<3>().0.iter().map(|corners| {
                        let [a, b, c] = corners
                            .map(|n| glam::Vec2::from(pattern.coordinates[n as usize]).as_dvec2());
                        (b - a).perp_dot(c - a)
                    });
                    assert!(
                        areas.clone().all(|area| area >= 0.0),
                        "{domain:?} {spacing:?} {seed}"
                    );
                    assert_eq!(areas.sum::<f64>(), area, "{domain:?} {spacing:?} {seed}");
                }
            }
        }
    }

    #[test]
    fn each_triangle_of_a_quad_joins_two_concentric_rings() {
        let (domain, spacing, mut pattern) = (Domain::Quads, Spacing::Equal, Pattern::default());
        Tessellator {
            domain,
            spacing,
            reversed: false,
            points: false,
        }
        .run([8f32.to_bits(); _], &mut pattern);
        let ring = |n: u32| {
            pattern.coordinates[n as usize]
                .map(|at| (at.min(1.0 - at) * 8.0) as u32)
                .into_iter()
                .min()
        };
        for corners in pattern.corners.as_chunks::<3>().0 {
            let [a, b, c] = corners.map(ring);
            assert!(a != b || b != c, "{corners:?} lies in ring {a:?}");
        }
    }

    #[test]
    fn edges_are_cut_symmetrically_into_the_rounded_number_of_segments() {
        for (spacing, level, segments) in [
            (Spacing::Equal, 4.2, 5),
            (Spacing::FractionalEven, 4.2, 6),
            (Spacing::FractionalOdd, 3.1, 5),
        ] {
            let cuts = spacing.cut(level, false);
            assert_eq!(cuts.len(), segments + 1);
            assert!(
                cuts.iter()
                    .zip(cuts.iter().rev())
                    .all(|(a, b)| a + b == ONE)
                    && cuts.is_sorted()
            );
        }
    }

    #[test]
    fn fractional_spacing_gives_two_short_segments_that_grow_with_the_level() {
        assert_eq!(
            Spacing::FractionalOdd.cut(2.0, false),
            [0, ONE / 6, ONE - ONE / 6, ONE]
        );
        for (spacing, least) in [(Spacing::FractionalOdd, 1), (Spacing::FractionalEven, 2)] {
            for fewer in (least..62).step_by(2) {
                let shortest = [1e-5, 0.3, 1.0, 1.9].map(|more| {
                    let cuts = spacing.cut(fewer as f32 + more, false);
                    let mut lengths: Vec<_> =
                        cuts.windows(2).map(|ends| ends[1] - ends[0]).collect();
                    lengths.sort_unstable();
                    assert!(
                        lengths[0] == lengths[1] && lengths[fewer + 1] - lengths[2] <= 2,
                        "{lengths:?}"
                    );
                    lengths[0]
                });
                assert!(
                    shortest[0] > 0 && shortest.is_sorted(),
                    "{spacing:?} above {fewer}"
                );
            }
        }
    }
}
