//! Places the vertices of each domain, and joins them into lines or triangles.

use super::spacing::{Cuts, Fixed, ONE};

/// The vertices and primitives of one patch.
#[derive(Default)]
pub struct Pattern {
    /// The u and v of each vertex.
    pub coordinates: Vec<[f32; 2]>,
    pub corners: Vec<u32>,
}

/// A vertex on a straight line.
#[derive(Clone, Copy)]
struct Point {
    vertex: u32,
    /// How far along the line it is.
    along: Fixed,
}

/// The vertices along one side of a ring or one row of a grid, with both ends.
type Chain = Vec<Point>;

impl Pattern {
    /// A line for each cut of v but the last.
    pub(super) fn add_isolines(&mut self, v_cuts: &[Fixed], u_cuts: &[Fixed]) {
        for &v in &v_cuts[..v_cuts.len() - 1] {
            let line = self.add_row(u_cuts, v);
            for ends in line.windows(2) {
                self.corners.extend([ends[0].vertex, ends[1].vertex]);
            }
        }
    }

    /// Concentric rings, each with two segments fewer on a side, down to a point or a triangle. The
    /// edges run from w = 1 to u = 1 to v = 1, and back.
    pub(super) fn add_triangle(&mut self, edges: [Cuts; 3], inside: Option<Cuts>) {
        let edges = edges.each_ref().map(Vec::as_slice);
        let mut outer = self.add_ring(edges, |side, along| on_triangle_ring(0, side, along));
        let mut cuts = inside.as_deref().unwrap_or_default();
        while cuts.len() > 2 {
            cuts = &cuts[1..cuts.len() - 1];
            let inner = if let &[along] = cuts {
                let vertex = self.add_vertex([ONE / 3; 2]);
                std::array::from_fn(|_| vec![Point { vertex, along }])
            } else {
                let inset = cuts[0];
                self.add_ring([cuts; 3], |side, along| {
                    on_triangle_ring(inset, side, along)
                })
            };
            self.stitch_rings(&outer, &inner);
            outer = inner;
        }
        let ends_in_a_triangle = outer[0].len() == 2;
        if ends_in_a_triangle {
            self.corners.extend(outer.map(|side| side[0].vertex));
        }
    }

    /// A ring around a grid. The edges start along v = 0, and turn left.
    pub(super) fn add_quad(&mut self, edges: [Cuts; 4], inside: Option<[Cuts; 2]>) {
        let outer = self.add_ring(edges.each_ref().map(Vec::as_slice), on_quad_edge);
        let Some(inside) = inside else {
            let [a, b, c, d] = outer.map(|side| side[0].vertex);
            self.corners.extend([a, b, d, b, c, d]);
            return;
        };
        let [u_cuts, v_cuts] = inside.each_ref().map(|cuts| &cuts[1..cuts.len() - 1]);
        let mut rows = Vec::with_capacity(v_cuts.len());
        for &v in v_cuts {
            rows.push(self.add_row(u_cuts, v));
        }
        self.fill_grid(&rows, v_cuts);
        self.stitch_rings(&outer, &grid_border(&rows, v_cuts));
    }

    /// It gives the vertex's number.
    fn add_vertex(&mut self, at: [Fixed; 2]) -> u32 {
        let coordinates = at.map(|fixed| fixed as f32 / ONE as f32);
        self.coordinates.push(coordinates);
        self.coordinates.len() as u32 - 1
    }

    fn add_row(&mut self, u_cuts: &[Fixed], v: Fixed) -> Chain {
        let mut row = Chain::with_capacity(u_cuts.len());
        for &u in u_cuts {
            let vertex = self.add_vertex([u, v]);
            row.push(Point { vertex, along: u });
        }
        row
    }

    /// A closed ring with these cuts on its sides. `locate` gives the u and v of a point, from its
    /// side and how far along that it is.
    fn add_ring<const SIDES: usize>(
        &mut self,
        cuts: [&[Fixed]; SIDES],
        locate: impl Fn(usize, Fixed) -> [Fixed; 2],
    ) -> [Chain; SIDES] {
        let mut sides = cuts.map(|cuts| Chain::with_capacity(cuts.len()));
        for (side, cuts) in cuts.iter().enumerate() {
            for &along in &cuts[..cuts.len() - 1] {
                let vertex = self.add_vertex(locate(side, along));
                sides[side].push(Point { vertex, along });
            }
        }
        // Each side ends with the vertex that starts the next.
        for (side, cuts) in cuts.iter().enumerate() {
            let vertex = sides[(side + 1) % SIDES][0].vertex;
            let along = cuts[cuts.len() - 1];
            sides[side].push(Point { vertex, along });
        }
        sides
    }

    /// Cuts each cell of a grid into two triangles.
    fn fill_grid(&mut self, rows: &[Chain], v_cuts: &[Fixed]) {
        for (rows, v) in rows.windows(2).zip(v_cuts.windows(2)) {
            for (lower, upper) in rows[0].windows(2).zip(rows[1].windows(2)) {
                let [a, b, c, d] = [lower[0], lower[1], upper[1], upper[0]].map(|at| at.vertex);
                // Each diagonal points towards the middle, so that the triangles make concentric
                // rings. These are twice the coordinates of the cell's centre.
                let twice_u = lower[0].along + lower[1].along;
                let twice_v = v[0] + v[1];
                let is_middle = twice_u == ONE && twice_v == ONE;
                if (twice_u < ONE) == (twice_v < ONE) && !is_middle {
                    self.corners.extend([a, b, c, a, c, d]);
                } else {
                    self.corners.extend([a, b, d, b, c, d]);
                }
            }
        }
    }

    fn stitch_rings(&mut self, outer: &[Chain], inner: &[Chain]) {
        for (outer, inner) in outer.iter().zip(inner) {
            self.stitch(outer, inner);
        }
    }

    /// Fills the gap between a chain and the one to its left. Each triangle takes a segment from
    /// the chain whose next segment has its middle first.
    fn stitch(&mut self, mut outer: &[Point], mut inner: &[Point]) {
        let twice_next_middle = |chain: &[Point]| match chain {
            [from, to, ..] => from.along + to.along,
            _ => Fixed::MAX,
        };
        while outer.len() + inner.len() > 2 {
            let on_outer = outer[0].vertex;
            let on_inner = inner[0].vertex;
            let next = if twice_next_middle(outer) < twice_next_middle(inner) {
                outer = &outer[1..];
                outer[0].vertex
            } else {
                inner = &inner[1..];
                inner[0].vertex
            };
            self.corners.extend([on_outer, next, on_inner]);
        }
    }
}

/// A point on the ring whose sides start `inset` along the inner cuts. Such a ring has its corners
/// where the perpendiculars through those cuts meet.
fn on_triangle_ring(inset: Fixed, side: usize, along: Fixed) -> [Fixed; 2] {
    // The weights of the corner opposite this side, of the one at its end, and of its start.
    let opposite = inset / 3 * 2;
    let end = along - inset / 3;
    let start = ONE - opposite - end;
    match side {
        0 => [end, opposite],
        1 => [start, end],
        _ => [opposite, start],
    }
}

fn on_quad_edge(side: usize, along: Fixed) -> [Fixed; 2] {
    match side {
        0 => [along, 0],
        1 => [ONE, along],
        2 => [ONE - along, ONE],
        _ => [0, ONE - along],
    }
}

/// The four sides of a grid, each running as the quad's edge beside it does.
fn grid_border(rows: &[Chain], v_cuts: &[Fixed]) -> [Chain; 4] {
    let column = |index: usize| -> Chain {
        let point = |(row, &v): (&Chain, &Fixed)| Point {
            vertex: row[index].vertex,
            along: v,
        };
        rows.iter().zip(v_cuts).map(point).collect()
    };
    let reversed = |chain: &Chain| -> Chain {
        let mirrored = |point: &Point| Point {
            vertex: point.vertex,
            along: ONE - point.along,
        };
        chain.iter().rev().map(mirrored).collect()
    };
    [
        rows[0].clone(),
        column(rows[0].len() - 1),
        reversed(&rows[rows.len() - 1]),
        reversed(&column(0)),
    ]
}
