use glam::Vec2;

use super::cache::Tessellator;
use super::pattern::Pattern;
use super::spacing::{ONE, cuts};
use crate::raster::link::Spacing::{Equal, FractionalEven, FractionalOdd};
use crate::raster::link::{Domain, Spacing, TessellationMode};

fn mode(domain: Domain, spacing: Spacing) -> TessellationMode {
    TessellationMode {
        domain,
        spacing,
        reversed: false,
        points: false,
    }
}

/// Twice the signed area of each triangle.
fn doubled_areas(pattern: &Pattern) -> Vec<f64> {
    let position = |number: u32| Vec2::from(pattern.coordinates[number as usize]).as_dvec2();
    let area = |corners: &[u32; 3]| {
        let [a, b, c] = corners.map(position);
        (b - a).perp_dot(c - a)
    };
    pattern.corners.as_chunks().0.iter().map(area).collect()
}

#[test]
fn triangles_tile_the_domain_and_all_face_one_way() {
    let choices = [1.0, 1.5, 2.0, 3.0, 4.2, 7.0, 63.5, 100.0f32];
    for (domain, doubled_area) in [(Domain::Triangles, 1.0), (Domain::Quads, 2.0)] {
        for spacing in [Equal, FractionalEven, FractionalOdd] {
            for seed in 0..200usize {
                let level = |n: usize| choices[((seed * (2 * n + 1)) >> (n / 2)) % 8].to_bits();
                let levels = std::array::from_fn(level);
                let mut tessellator = Tessellator::default();
                let areas = doubled_areas(tessellator.tessellate(mode(domain, spacing), levels));

                let case = format!("{domain:?} {spacing:?} {seed}");
                assert!(areas.iter().all(|&area| area >= 0.0), "{case}");
                assert_eq!(areas.iter().sum::<f64>(), doubled_area, "{case}");
            }
        }
    }
}

#[test]
fn each_triangle_of_a_quad_joins_two_concentric_rings() {
    let mut tessellator = Tessellator::default();
    let pattern = tessellator.tessellate(mode(Domain::Quads, Equal), [8f32.to_bits(); _]);
    let ring = |number: u32| {
        let cells_from_edge = |at: f32| (at.min(1.0 - at) * 8.0) as u32;
        let [u, v] = pattern.coordinates[number as usize];
        cells_from_edge(u).min(cells_from_edge(v))
    };
    for corners in pattern.corners.as_chunks::<3>().0 {
        let [a, b, c] = corners.map(ring);
        assert!(a != b || b != c, "{corners:?} lies in ring {a}");
    }
}

#[test]
fn edges_are_cut_symmetrically_into_the_rounded_number_of_segments() {
    let check = |spacing: Spacing, level: f32, segments: usize| {
        let cuts = cuts(spacing, level);
        assert_eq!(cuts.len(), segments + 1);
        assert!(cuts.is_sorted());
        for (cut, mirrored) in cuts.iter().zip(cuts.iter().rev()) {
            assert_eq!(cut + mirrored, ONE);
        }
    };
    check(Equal, 4.2, 5);
    check(FractionalEven, 4.2, 6);
    check(FractionalOdd, 3.1, 5);
}

#[test]
fn fractional_spacing_gives_two_short_segments_that_grow_with_the_level() {
    assert_eq!(cuts(FractionalOdd, 2.0), [0, ONE / 6, ONE - ONE / 6, ONE]);
    for (spacing, least) in [(FractionalOdd, 1), (FractionalEven, 2)] {
        for whole in (least..62).step_by(2) {
            let mut shortest = Vec::new();
            for excess in [1e-5, 0.3, 1.0, 1.9] {
                let cuts = cuts(spacing, whole as f32 + excess);
                let mut lengths: Vec<_> = cuts.windows(2).map(|ends| ends[1] - ends[0]).collect();
                lengths.sort_unstable();
                // The two short ones are equal, and the rest differ only by rounding.
                assert_eq!(lengths[0], lengths[1], "{lengths:?}");
                assert!(lengths[whole + 1] - lengths[2] <= 2, "{lengths:?}");
                shortest.push(lengths[0]);
            }
            assert!(shortest[0] > 0, "{spacing:?} above {whole}");
            assert!(shortest.is_sorted(), "{spacing:?} above {whole}");
        }
    }
}
