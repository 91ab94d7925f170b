//! Finds the distinct vertices that some primitives use, so that each is shaded once.
//!
//! ```text
//! corners, as indices:  9 2 30  2 30 5
//! vertices to shade:    9 2 30 5
//! corners, as numbers:  0 1 2   1 2 3
//! ```
//!
//! The method depends on how far apart the indices lie. A dense range is shaded whole. A narrow one
//! has a slot for each index. A wide one goes through a direct-mapped cache, and a vertex that is
//! evicted from that is shaded again.

use std::hint::select_unpredictable;

/// Indices that lie closer together than this have a slot each.
const DIRECT_SLOTS: usize = 1 << 15;

/// The slots for indices that lie further apart. More would not stay in the first-level cache.
const HASHED_SLOTS: usize = 4096;

/// Whether vertices that no primitive uses may be shaded too.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum UnusedVertices {
    Allowed,
    Forbidden,
}

#[derive(Default)]
pub struct VertexCache {
    /// For each index from the least on, the serial number that its vertex last got. The numbers
    /// run on from call to call, so the table need not be cleared.
    serials: Vec<u32>,
    next_serial: u32,
    /// For each hash of an index, the number that a vertex with such an index last got.
    hashed: Vec<u16>,
}

impl VertexCache {
    /// Lists the indices to shade in `vertices`, and makes each corner a place in that list.
    pub fn number(&mut self, corners: &mut [u32], vertices: &mut Vec<u32>, unused: UnusedVertices) {
        vertices.clear();
        let (least, spread) = least_and_spread(corners);
        let is_dense = spread < corners.len().min(corners.len() / 3 + 64);
        if unused == UnusedVertices::Allowed && is_dense {
            vertices.extend((0..spread as u32 + 1).map(|number| number.wrapping_add(least)));
            for corner in corners {
                *corner = corner.wrapping_sub(least);
            }
            return;
        }
        vertices.resize(corners.len(), 0);
        let count = if spread < DIRECT_SLOTS {
            self.number_directly(corners, vertices, least)
        } else {
            self.number_by_hash(corners, vertices)
        };
        vertices.truncate(count);
    }

    /// It gives the number of vertices.
    fn number_directly(&mut self, corners: &mut [u32], vertices: &mut [u32], least: u32) -> usize {
        if self.serials.is_empty() || self.next_serial > u32::MAX / 2 {
            self.serials = vec![0; DIRECT_SLOTS];
            self.next_serial = 1;
        }
        let serials = &mut self.serials[..DIRECT_SLOTS];
        let first_serial = self.next_serial;
        let mut next_serial = first_serial;
        // Whether a vertex is new cannot be predicted, so this has no branch: every index is
        // appended, and the list grows only if it was new.
        for corner in corners {
            let serial = &mut serials[corner.wrapping_sub(least) as usize % DIRECT_SLOTS];
            vertices[(next_serial - first_serial) as usize] = *corner;
            let is_new = *serial < first_serial;
            *serial = select_unpredictable(is_new, next_serial, *serial);
            next_serial += u32::from(is_new);
            *corner = *serial - first_serial;
        }
        self.next_serial = next_serial;
        (next_serial - first_serial) as usize
    }

    /// It gives the number of vertices.
    fn number_by_hash(&mut self, corners: &mut [u32], vertices: &mut [u32]) -> usize {
        self.hashed.resize(HASHED_SLOTS, 0);
        let slots = &mut self.hashed[..HASHED_SLOTS];
        let mut count = 0;
        // This too has no branch.
        for corner in corners {
            let slot = &mut slots[*corner as usize % HASHED_SLOTS];
            vertices[count] = *corner;
            // A stale slot is harmless: it is believed only if that vertex really has the index.
            let earlier = usize::from(*slot).min(count);
            let number = select_unpredictable(vertices[earlier] == *corner, earlier, count);
            count += usize::from(number == count);
            *slot = number as u16;
            *corner = number as u32;
        }
        count
    }
}

/// The least of some indices, and how far above it the greatest is.
#[inline]
fn least_and_spread(indices: &[u32]) -> (u32, usize) {
    // Signed comparisons are the ones that every x86-64 has for vectors.
    let mut least = i32::MAX;
    let mut most = i32::MIN;
    for &index in indices {
        least = least.min(index as i32);
        most = most.max(index as i32);
    }
    (least as u32, most.abs_diff(least) as usize)
}
