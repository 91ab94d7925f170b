//! Each front-end thread's lists of the triangles that may touch each tile.
//!
//! A triangle's `order` is its job's number and then a count within the job. A tile merges every thread's
//! lists by that, so that no thread waits for another while it bins.

use std::sync::Arc;

use smallvec::SmallVec;

use super::list::{Clear, Draw};
use super::plan::Plan;
use super::rect::Rect;
use crate::shader::fixed::setup::Triangle;

/// The bits of an order that count within a job.
pub const JOB_SHIFT: u32 = 20;
/// A triangle that spans more tiles than this is listed in cells of 8x8 tiles, which bounds a job's memory.
const MAX_TILES: usize = 24;
const CELL_BITS: u32 = 3;

/// What some consecutive orders stand for.
#[derive(Clone)]
pub enum Content<'a> {
    Draw(Drawing<'a>),
    Clear(&'a Clear),
}

#[derive(Clone)]
pub struct Drawing<'a> {
    pub draw: Draw<'a>,
    pub plan: Arc<Plan<'a>>,
    pub viewport: usize,
}

/// The lists, which keep their memory from one pass to the next: for each layer, the tiles and then the cells.
#[derive(Default)]
pub struct Lists(Vec<Vec<Vec<Triangle>>>);

/// How lists are numbered.
#[derive(Clone, Copy)]
pub struct Grid {
    tiles: [usize; 2],
    cells: [usize; 2],
}

impl Grid {
    pub fn covering(area: Rect) -> Self {
        let size = |rect: Rect| rect.last.map(|last| last.max(0) as usize + 1);
        Self {
            tiles: size(area.tiles()),
            cells: size(area.tiles().coarser(CELL_BITS)),
        }
    }

    fn tile(self, [x, y]: [i32; 2]) -> usize {
        y as usize * self.tiles[0] + x as usize
    }

    fn cell(self, [x, y]: [i32; 2]) -> usize {
        self.tiles[0] * self.tiles[1] + y as usize * self.cells[0] + x as usize
    }
}

pub struct Bins<'a> {
    lists: Lists,
    grid: Grid,
    /// Each with the first order after it.
    contents: Vec<(u32, Content<'a>)>,
    next: u32,
    /// What has been added since this was last taken.
    pub bytes: usize,
}

impl<'a> Bins<'a> {
    pub fn new(lists: Lists, grid: Grid) -> Self {
        Self {
            lists,
            grid,
            contents: Vec::new(),
            next: 0,
            bytes: 0,
        }
    }

    /// Empties the lists, and frees them if they have grown beyond `most` bytes.
    pub fn into_lists(mut self, most: usize) -> Lists {
        let mut capacity = 0;
        for list in self.lists.0.iter_mut().flatten() {
            list.clear();
            capacity += size_of_val(list) + list.capacity() * size_of::<Triangle>();
        }
        if capacity > most {
            Lists::default()
        } else {
            self.lists
        }
    }

    pub fn begin_job(&mut self, number: u32) {
        self.next = number << JOB_SHIFT;
    }

    /// The order that the next triangle will have.
    pub fn position(&self) -> u32 {
        self.next
    }

    /// Says what the triangles from `start` on stand for, if there are any.
    pub fn label(&mut self, start: u32, content: impl FnOnce() -> Content<'a>) {
        if self.next != start {
            self.contents.push((self.next, content()));
            self.bytes += size_of::<(u32, Content<'_>)>();
        }
    }

    pub fn layer(&mut self, layer: u32) -> Layer<'_> {
        let layers = &mut self.lists.0;
        if layers.len() <= layer as usize {
            layers.resize_with(layer as usize + 1, Vec::new);
        }
        let (lists, count) = (
            &mut layers[layer as usize],
            self.grid.cell([0, self.grid.cells[1] as i32]),
        );
        if lists.len() < count {
            lists.resize_with(count, Vec::new);
        }
        Layer {
            lists,
            grid: self.grid,
            next: &mut self.next,
            bytes: &mut self.bytes,
        }
    }
}

pub struct Layer<'a> {
    lists: &'a mut [Vec<Triangle>],
    grid: Grid,
    next: &'a mut u32,
    bytes: &'a mut usize,
}

impl Layer<'_> {
    #[inline(always)]
    pub fn add(&mut self, vertices: [u32; 3], tiles: Rect) {
        let triangle = Triangle {
            vertices,
            order: *self.next,
        };
        *self.next += 1;
        *self.bytes += size_of::<Triangle>();
        if tiles.first == tiles.last {
            self.lists[self.grid.tile(tiles.first)].push(triangle);
        } else {
            self.spread(triangle, tiles);
        }
    }

    #[inline(never)]
    fn spread(&mut self, triangle: Triangle, tiles: Rect) {
        let large = tiles.size().into_iter().product::<usize>() > MAX_TILES;
        let squares = if large {
            tiles.coarser(CELL_BITS)
        } else {
            tiles
        };
        for y in squares.first[1]..squares.last[1] + 1 {
            let first = [squares.first[0], y];
            let first = if large {
                self.grid.cell(first)
            } else {
                self.grid.tile(first)
            };
            self.lists[first..][..squares.size()[0]]
                .iter_mut()
                .for_each(|list| list.push(triangle));
            *self.bytes += squares.size()[0] * size_of::<Triangle>();
        }
    }
}

/// Triangles that follow each other in the order of drawing, and stand for the same thing.
pub struct Run<'b, 'a> {
    pub content: &'b Content<'a>,
    pub triangles: &'b [Triangle],
    /// Whether they were listed for a whole cell, and so may lie far from the tile.
    pub coarse: bool,
}

/// The runs of one tile, in order.
pub struct Merge<'b, 'a> {
    /// None of the lists is empty.
    sources: SmallVec<[(&'b [Triangle], &'b Bins<'a>, bool); 8]>,
}

impl<'b, 'a> Merge<'b, 'a> {
    pub fn new(all: &'b [Bins<'a>], layer: u32, tile: [i32; 2]) -> Self {
        let sources = all.iter().flat_map(|bins| {
            let list = |index: usize| {
                bins.lists
                    .0
                    .get(layer as usize)?
                    .get(index)
                    .filter(|list| !list.is_empty())
            };
            let lists = [
                (bins.grid.tile(tile), false),
                (bins.grid.cell(tile.map(|at| at >> CELL_BITS)), true),
            ];
            lists.map(|(index, coarse)| list(index).map(|list| (list.as_slice(), bins, coarse)))
        });
        Self {
            sources: sources.flatten().collect(),
        }
    }
}

impl<'b, 'a> Iterator for Merge<'b, 'a> {
    type Item = Run<'b, 'a>;

    fn next(&mut self) -> Option<Self::Item> {
        let heads = || self.sources.iter().map(|(list, ..)| list[0].order);
        let (first, index) = heads().zip(0..).min()?;
        let (list, bins, coarse) = self.sources[index];
        let (end, content) =
            &bins.contents[bins.contents.partition_point(|(end, _)| *end <= first)];
        let end = heads().filter(|&head| head != first).fold(*end, u32::min);
        let (triangles, rest) = list.split_at(
            list.iter()
                .take_while(|triangle| triangle.order < end)
                .count(),
        );
        match rest {
            [] => drop(self.sources.swap_remove(index)),
            _ => self.sources[index].0 = rest,
        }
        Some(Run {
            content,
            triangles,
            coarse,
        })
    }
}
