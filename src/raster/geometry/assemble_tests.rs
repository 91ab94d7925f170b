use ash::vk::PrimitiveTopology as Kind;

use super::assemble::Assembly;
use super::vertex_cache::{UnusedVertices, VertexCache};
use crate::raster::jobs::{Indices, Segment};
use crate::raster::state::{Program, Topology};

const RESTART: u8 = 255;

/// The ID and the indices of each primitive of a draw that is assembled `length` indices at a time.
fn primitives(kind: Kind, indices: &[u8], length: u32) -> Vec<(u32, Vec<u32>)> {
    let mut program = Program::default();
    program.raster.topology = kind;
    let topology = Topology::of(&program);
    let draw_length = indices.len() as u32;
    let indices = Indices::Buffer {
        bytes: indices,
        index_bytes: 1,
        primitive_restart: true,
    };

    let mut assembly = Assembly::default();
    let mut cache = VertexCache::default();
    let mut vertices = Vec::new();
    let mut all = Vec::new();
    let mut segment = Segment::first(length.min(draw_length));
    while !segment.positions.is_empty() {
        assembly.assemble(topology, indices, &segment, draw_length);
        let corners = &mut assembly.corners;
        cache.number(corners, &mut vertices, UnusedVertices::Forbidden);
        let ids = segment.first_primitive_id(topology)..;
        for (id, numbers) in ids.zip(corners.chunks(topology.corners)) {
            let own_indices = numbers.iter().map(|&number| vertices[number as usize]);
            all.push((id, own_indices.collect()));
        }
        let end = draw_length.min(segment.positions.end + length);
        segment = segment.next(end, topology, indices, &mut Vec::new());
    }
    all
}

#[test]
fn each_index_is_shaded_once_however_far_apart_they_lie() {
    let mut cache = VertexCache::default();
    let mut vertices = Vec::new();
    for scale in [1, 7, 7, 100_003, 7] {
        let mut corners = [9, 2, 30, 2, 30, 5, 9, 5, 0].map(|index| index * scale);
        cache.number(&mut corners, &mut vertices, UnusedVertices::Forbidden);
        assert_eq!(vertices, [9, 2, 30, 5, 0].map(|index| index * scale));
        assert_eq!(corners, [0, 1, 2, 1, 2, 3, 0, 3, 4]);
    }
}

#[test]
fn segments_of_any_length_give_the_same_primitives() {
    let indices = [
        1, 2, 3, 4, RESTART, 5, 6, RESTART, 7, 8, 9, 10, 11, 12, 13, 14,
    ];
    let check = |kind: Kind, triangles: &[[u32; 3]]| {
        let expected: Vec<_> = (0..)
            .zip(triangles.iter().map(|corners| corners.to_vec()))
            .collect();
        for length in 1..=16 {
            let found = primitives(kind, &indices, length);
            assert_eq!(found, expected, "{kind:?} by {length}");
        }
    };
    check(Kind::TRIANGLE_LIST, &[[1, 2, 3], [7, 8, 9], [10, 11, 12]]);
    check(
        Kind::TRIANGLE_STRIP_WITH_ADJACENCY,
        &[[7, 9, 11], [9, 13, 11]],
    );
    check(
        Kind::TRIANGLE_STRIP,
        &[
            [1, 2, 3],
            [2, 4, 3],
            [7, 8, 9],
            [8, 10, 9],
            [9, 10, 11],
            [10, 12, 11],
            [11, 12, 13],
            [12, 14, 13],
        ],
    );
    check(
        Kind::TRIANGLE_FAN,
        &[
            [2, 3, 1],
            [3, 4, 1],
            [8, 9, 7],
            [9, 10, 7],
            [10, 11, 7],
            [11, 12, 7],
            [12, 13, 7],
            [13, 14, 7],
        ],
    );
}
