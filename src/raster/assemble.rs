//! Primitive assembly: from a run of a draw's indices to primitives, and the distinct vertices that they use.

use std::ops::Range;

use ash::vk;

use super::list::{Draw, DrawRange};
use super::state::Program;

/// Slots in the table that finds vertices again. More would not stay in the first-level cache.
const CACHE_SLOTS: usize = 4096;

/// Indices that lie closer together than this have a slot each.
const DIRECT_SLOTS: usize = 1 << 15;

/// How the vertices of a strip or list become primitives.
#[derive(Clone, Copy, Debug)]
pub struct Topology {
    kind: vk::PrimitiveTopology,
    provoking_last: bool,
    /// The vertices that the first primitive takes, and those that each later one adds.
    first: u32,
    pub step: u32,
    /// The vertices that each primitive hands on.
    pub corners: usize,
    /// Roughly how many triangles later stages make of each primitive.
    pub amplification: u32,
}

impl Topology {
    pub fn of(program: &Program) -> Self {
        use vk::PrimitiveTopology as Kind;
        let (kind, points) = (
            program.raster.topology,
            program.raster.patch_control_points.clamp(1, 32),
        );
        let (first, step, corners) = match kind {
            _ if program.tessellator().is_some() => (points, points, points),
            Kind::POINT_LIST | Kind::PATCH_LIST => (1, 1, 1),
            Kind::LINE_LIST => (2, 2, 2),
            Kind::LINE_STRIP => (2, 1, 2),
            Kind::LINE_LIST_WITH_ADJACENCY => (4, 4, 2),
            Kind::LINE_STRIP_WITH_ADJACENCY => (4, 1, 2),
            Kind::TRIANGLE_STRIP | Kind::TRIANGLE_FAN => (3, 1, 3),
            Kind::TRIANGLE_LIST_WITH_ADJACENCY => (6, 6, 3),
            Kind::TRIANGLE_STRIP_WITH_ADJACENCY => (6, 2, 3),
            _ => (3, 3, 3),
        };
        // Only a geometry shader sees adjacent vertices.
        let corners = if program.geometry.is_some() {
            first
        } else {
            corners
        } as usize;
        let (provoking_last, amplification) =
            (program.raster.provoking_last, program.amplification());
        Self {
            kind,
            provoking_last,
            first,
            step,
            corners,
            amplification,
        }
    }

    /// The strips of points, lines or triangles that a geometry shader emits.
    pub fn strips(corners: usize, provoking_last: bool) -> Self {
        let kind = if corners == 3 {
            vk::PrimitiveTopology::TRIANGLE_STRIP
        } else {
            vk::PrimitiveTopology::LINE_STRIP
        };
        Self {
            kind,
            provoking_last,
            first: corners as u32,
            step: 1,
            corners,
            amplification: 1,
        }
    }

    /// Roughly the work that so many vertices give the front end, counted in triangles.
    pub fn weight(self, vertices: u32) -> u32 {
        vertices
            .div_ceil(self.step)
            .max(1)
            .saturating_mul(self.amplification)
    }

    /// How many primitives a strip of so many vertices holds.
    pub fn primitives(self, vertices: u32) -> u32 {
        vertices
            .checked_sub(self.first)
            .map_or(0, |rest| rest / self.step + 1)
    }

    /// Gives `each` the places in its strip of the vertices of primitive `n`, in the specification's order.
    pub fn places(self, n: u32, is_last: impl Fn() -> bool, mut each: impl FnMut(u32)) {
        use vk::PrimitiveTopology as Kind;
        let (at, odd) = (n * self.step, n % 2 * self.step);
        let (second, third) = (at + self.step, at.wrapping_add(2 * self.step));
        let triangle = match self.kind {
            Kind::TRIANGLE_FAN if self.provoking_last => [0, second, third],
            Kind::TRIANGLE_FAN => [second, third, 0],
            Kind::TRIANGLE_STRIP | Kind::TRIANGLE_STRIP_WITH_ADJACENCY => match self.provoking_last
            {
                true => [at + odd, second - odd, third],
                false => [at, second + odd, third - odd],
            },
            _ if self.corners == self.first as usize => {
                return (at..at + self.first).for_each(each);
            }
            Kind::TRIANGLE_LIST_WITH_ADJACENCY => [at, at + 2, at + 4],
            _ => return (at + 1..at + 3).for_each(each),
        };
        for (corner, &place) in triangle.iter().enumerate() {
            each(place);
            if self.corners == 6 {
                // The vertex across the edge to the next corner is found by the corner that faces that edge.
                each(match triangle[(corner + 2) % 3] - at {
                    0 => at + 6 - u32::from(is_last()),
                    2 => at + 3,
                    _ => at.checked_sub(2).unwrap_or(1),
                });
            }
        }
    }
}

/// Where a draw's indices come from.
#[derive(Clone, Copy)]
pub enum Indices<'a> {
    /// Each is its place in the draw.
    Counted,
    Stored {
        bytes: &'a [u8],
        width: usize,
        restart: bool,
    },
}

impl<'a> Indices<'a> {
    /// # Safety
    /// The draw's index buffer must be alive.
    pub unsafe fn of(draw: Draw<'a>, range: &DrawRange, indexed: bool) -> Self {
        if !indexed {
            return Self::Counted;
        }
        let buffer = draw.index_buffer();
        let (width, restart) = (
            buffer.index_bytes.max(1) as usize,
            draw.program().raster.primitive_restart,
        );
        let all: &[u8] = match buffer.address {
            0 => &[],
            // SAFETY: the caller keeps the buffer alive, and the size is that of its bound range.
            at => unsafe {
                std::slice::from_raw_parts(
                    std::ptr::with_exposed_provenance(at as usize),
                    buffer.size as usize,
                )
            },
        };
        Self::Stored {
            bytes: all.get(range.first as usize * width..).unwrap_or_default(),
            width,
            restart,
        }
    }

    /// Appends the indices at these places. Those past the buffer's end are zero.
    fn read(self, places: Range<u32>, out: &mut Vec<u32>) {
        let Self::Stored { bytes, width, .. } = self else {
            return out.extend(places);
        };
        let end = out.len() + places.len();
        let bytes = bytes
            .get(places.start as usize * width..)
            .unwrap_or_default();
        let bytes = &bytes[..bytes.len().min(places.len() * width)];
        match width {
            1 => out.extend(bytes.iter().map(|&index| u32::from(index))),
            2 => out.extend(
                bytes
                    .as_chunks()
                    .0
                    .iter()
                    .map(|&index| u32::from(u16::from_le_bytes(index))),
            ),
            _ => out.extend(
                bytes
                    .as_chunks()
                    .0
                    .iter()
                    .map(|&index| u32::from_le_bytes(index)),
            ),
        }
        out.resize(end, 0);
    }

    fn restart(self) -> Option<u32> {
        match self {
            Self::Stored {
                width,
                restart: true,
                ..
            } => Some(u32::MAX >> (32 - 8 * width)),
            _ => None,
        }
    }
}

/// A run of places in a draw. The primitives that end within it are its own.
#[derive(Clone, Debug, Default)]
pub struct Cut {
    pub places: Range<u32>,
    /// Where the strip that its first place belongs to began.
    strip: u32,
    /// How many primitives the strips before that one hold.
    earlier: u32,
}

impl Cut {
    pub fn first(length: u32) -> Self {
        Self {
            places: 0..length,
            ..Self::default()
        }
    }

    /// The cut from the end of this one to `end`.
    pub fn next(
        &self,
        end: u32,
        topology: Topology,
        indices: Indices<'_>,
        scratch: &mut Vec<u32>,
    ) -> Self {
        let mut next = Self {
            places: self.places.end..end,
            ..*self
        };
        if let Some(restart) = indices.restart() {
            scratch.clear();
            indices.read(self.places.clone(), scratch);
            for (_, place) in scratch
                .iter()
                .zip(self.places.clone())
                .filter(|(index, _)| **index == restart)
            {
                next.earlier += topology.primitives(place - next.strip);
                next.strip = place + 1;
            }
        }
        next
    }

    /// The `PrimitiveId` of its first primitive.
    pub fn first_primitive(&self, topology: Topology) -> u32 {
        self.earlier + topology.primitives(self.places.start - self.strip)
    }
}

#[derive(Default)]
pub struct Assembly {
    /// The vertices of each primitive: first as indices, and then as places in `vertices`.
    pub corners: Vec<u32>,
    /// The indices to shade.
    pub vertices: Vec<u32>,
    /// As `Batch::joined`.
    pub joined: Vec<bool>,
    window: Vec<u32>,
    /// For each hash of an index, the place in `vertices` at which such an index was last put.
    cache: Vec<u16>,
    /// For each index from the least on, the serial number that its vertex last got.
    serials: Vec<u32>,
    next_serial: u32,
}

impl Assembly {
    /// Lists the primitives of a cut of a draw of `count` places, and gives the number of its places that are not restarts.
    pub fn assemble(
        &mut self,
        topology: Topology,
        indices: Indices<'_>,
        cut: &Cut,
        count: u32,
    ) -> usize {
        self.corners.clear();
        self.joined.clear();
        let restart = indices.restart();
        if restart.is_none() && topology.step as usize == topology.corners {
            let [first, end] =
                [cut.places.start, cut.places.end].map(|place| place - place % topology.step);
            indices.read(first..end, &mut self.corners);
            return cut.places.len();
        }
        // The window reaches over a primitive and its neighbours. It opens with the strip's first index, for a fan.
        let start = cut
            .places
            .start
            .saturating_sub(topology.first + 2)
            .max(cut.strip);
        self.window.clear();
        indices.read(cut.strip..cut.strip.saturating_add(1), &mut self.window);
        indices.read(start..cut.places.end.saturating_add(2), &mut self.window);
        let index =
            |place: u32| self.window[place.checked_sub(start).map_or(0, |n| n as usize + 1)];
        let (mut strip, mut restarts) = (cut.strip, 0);
        let mut next = topology.primitives(cut.places.start - strip);
        for place in cut.places.clone() {
            if Some(index(place)) == restart {
                (strip, next, restarts) = (place + 1, 0, restarts + 1);
            } else if place - strip
                == (topology.first - 1).wrapping_add(next.wrapping_mul(topology.step))
            {
                let is_last = || {
                    count - place <= 2
                        || [1, 2]
                            .into_iter()
                            .any(|n| Some(index(place + n)) == restart)
                };
                topology.places(next, is_last, |n| self.corners.push(index(strip + n)));
                if topology.corners == 2 {
                    self.joined.push(topology.step == 1 && next > 0);
                }
                next += 1;
            }
        }
        cut.places.len() - restarts
    }

    /// Chooses the vertices to shade. Unless `exact`, they may include some that no primitive uses.
    pub fn number(&mut self, exact: bool) {
        self.vertices.clear();
        // Signed comparisons are the ones that every x86-64 has for vectors.
        let extend = |(least, most): (i32, i32), &index: &u32| {
            (least.min(index as i32), most.max(index as i32))
        };
        let (least, most) = self.corners.iter().fold((i32::MAX, i32::MIN), extend);
        let span = most.abs_diff(least) as usize;
        if !exact && span < self.corners.len().min(self.corners.len() / 3 + 64) {
            self.vertices
                .extend((0..span as u32 + 1).map(|n| n.wrapping_add(least as u32)));
            self.corners
                .iter_mut()
                .for_each(|index| *index = index.wrapping_sub(least as u32));
            return;
        }
        self.vertices.resize(self.corners.len(), 0);
        let count = if span < DIRECT_SLOTS {
            self.number_directly(least as u32)
        } else {
            self.number_by_hash()
        };
        self.vertices.truncate(count);
    }

    fn number_directly(&mut self, least: u32) -> usize {
        if self.serials.is_empty() || self.next_serial > u32::MAX / 2 {
            (self.serials, self.next_serial) = (vec![0; DIRECT_SLOTS], 1);
        }
        let (serials, vertices, first) = (
            &mut self.serials[..DIRECT_SLOTS],
            &mut self.vertices[..],
            self.next_serial,
        );
        let mut next = first;
        for corner in &mut self.corners {
            let slot = &mut serials[corner.wrapping_sub(least) as usize % DIRECT_SLOTS];
            vertices[(next - first) as usize] = *corner;
            let is_new = *slot < first;
            *slot = std::hint::select_unpredictable(is_new, next, *slot);
            next += u32::from(is_new);
            *corner = *slot - first;
        }
        self.next_serial = next;
        (next - first) as usize
    }

    fn number_by_hash(&mut self) -> usize {
        self.cache.resize(CACHE_SLOTS, 0);

        let (cache, vertices, mut count) =
            (&mut self.cache[..CACHE_SLOTS], &mut self.vertices[..], 0);
        for corner in &mut self.corners {
            // A stale slot is harmless: it is believed only if that place really holds the index.
            let slot = &mut cache[*corner as usize % CACHE_SLOTS];
            vertices[count] = *corner;
            let earlier = usize::from(*slot).min(count);
            let place =
                std::hint::select_unpredictable(vertices[earlier] == *corner, earlier, count);
            count += usize::from(place == count);
            (*slot, *corner) = (place as u16, place as u32);
        }
        count
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn primitives(
        kind: vk::PrimitiveTopology,
        indices: &[u8],
        length: u32,
    ) -> Vec<(u32, Vec<u32>)> {
        let mut program = Program::default();
        program.raster.topology = kind;
        let (topology, end) = (Topology::of(&program), indices.len() as u32);
        let indices = Indices::Stored {
            bytes: indices,
            width: 1,
            restart: true,
        };
        let (mut assembly, mut all) = (Assembly::default(), Vec::new());
        let mut cut = Cut::first(length.min(end));
        while !cut.places.is_empty() {
            assembly.assemble(topology, indices, &cut, end);
            assembly.number(true);
            let each = assembly.corners.chunks(topology.corners);
            let each = each.map(|corners| {
                corners
                    .iter()
                    .map(|&n| assembly.vertices[n as usize])
                    .collect()
            });
            all.extend((cut.first_primitive(topology)..).zip(each));
            cut = cut.next(
                end.min(cut.places.end + length),
                topology,
                indices,
                &mut Vec::new(),
            );
        }
        all
    }

    #[test]
    fn each_index_is_shaded_once_however_far_apart_they_lie() {
        let mut assembly = Assembly::default();
        for scale in [1, 7, 7, 100_003, 7] {
            let indices = [9, 2, 30, 2, 30, 5, 9, 5, 0].map(|index| index * scale);
            assembly.corners = indices.to_vec();
            assembly.number(true);
            assert_eq!(
                assembly.vertices,
                [9, 2, 30, 5, 0].map(|index| index * scale)
            );
            assert_eq!(assembly.corners, [0, 1, 2, 1, 2, 3, 0, 3, 4]);
        }
    }

    #[test]
    fn cuts_of_any_length_give_the_same_primitives() {
        let indices = [1, 2, 3, 4, 255, 5, 6, 255, 7, 8, 9, 10, 11, 12, 13, 14];
        let cases: [(_, &[[u32; 3]]); 4] = [
            (
                vk::PrimitiveTopology::TRIANGLE_LIST,
                &[[1, 2, 3], [7, 8, 9], [10, 11, 12]],
            ),
            (
                vk::PrimitiveTopology::TRIANGLE_STRIP_WITH_ADJACENCY,
                &[[7, 9, 11], [9, 13, 11]],
            ),
            (
                vk::PrimitiveTopology::TRIANGLE_STRIP,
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
            ),
            (
                vk::PrimitiveTopology::TRIANGLE_FAN,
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
            ),
        ];
        for (kind, expected) in cases {
            let expected: Vec<_> = (0..)
                .zip(expected.iter().map(|corners| corners.to_vec()))
                .collect();
            (1..=16).for_each(|length| {
                assert_eq!(
                    primitives(kind, &indices, length),
                    expected,
                    "{kind:?} by {length}"
                )
            });
        }
    }
}
