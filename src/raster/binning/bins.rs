//! One front-end thread's lists of the triangles that may touch each tile.
//!
//! A list holds only vertex offsets and orders. What they belong to is kept once, in *labels*, each
//! of which covers some consecutive orders.

use std::sync::Arc;

use crate::raster::link::LinkedProgram;
use crate::raster::rect::Rect;
use crate::raster::state::{Clear, Draw, Pass, ViewportScissor};
use crate::shader::fixed::setup::Triangle;

/// The bits of an [`Order`] that count within a job.
const COUNT_BITS: u32 = 20;
/// The most jobs that one round's orders can tell apart.
pub const MAX_JOBS: u32 = (1 << (u32::BITS - COUNT_BITS)) - 1;

/// A triangle that spans more tiles than this goes to the coarse lists, which bounds a job's memory.
const MAX_FINE_TILES: usize = 24;
/// A coarse list serves a *cell* of 8x8 tiles.
const CELL_BITS: u32 = 3;

/// A triangle's place in the order of drawing: its job's number, and then a count within the job.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Order(u32);

impl Order {
    #[inline]
    pub(super) fn of(triangle: &Triangle) -> Self {
        Self(triangle.order)
    }

    #[inline]
    pub fn job(self) -> u32 {
        self.0 >> COUNT_BITS
    }
}

/// What a tile does with some triangles.
#[derive(Clone)]
pub enum Command<'a> {
    Draw(BinnedDraw<'a>),
    /// Its triangles have no vertices. They only give the clear its place in the lists.
    Clear(&'a Clear),
}

/// A draw, through one of its viewports.
#[derive(Clone)]
pub struct BinnedDraw<'a> {
    pub draw: Draw<'a>,
    pub linked: Arc<LinkedProgram<'a>>,
    pub viewport: usize,
}

impl<'a> BinnedDraw<'a> {
    #[inline]
    pub fn viewport_scissor(&self) -> &'a ViewportScissor {
        &self.draw.viewports()[self.viewport]
    }
}

/// The command of the orders from the label before up to `end`, which is not included.
pub(super) struct Label<'a> {
    pub end: Order,
    pub command: Command<'a>,
}

type List = Vec<Triangle>;

/// The lists of each layer, as [`Grid`] numbers them. They keep their memory from pass to pass.
#[derive(Default)]
pub struct BinLists(Vec<Vec<List>>);

/// Numbers the lists of a layer: those of the tiles by row, and then those of the cells.
#[derive(Clone, Copy)]
struct Grid {
    /// How many there are across and down.
    tiles: [usize; 2],
    cells: [usize; 2],
}

impl Grid {
    /// It starts at the framebuffer's origin, wherever the area does.
    fn covering(area: Rect) -> Self {
        let size = |rect: Rect| rect.last.map(|last| last.max(0) as usize + 1);
        Self {
            tiles: size(area.tiles()),
            cells: size(area.tiles().coarser(CELL_BITS)),
        }
    }

    fn tile_list(self, [x, y]: [i32; 2]) -> usize {
        y as usize * self.tiles[0] + x as usize
    }

    fn cell_list(self, [x, y]: [i32; 2]) -> usize {
        self.tiles[0] * self.tiles[1] + y as usize * self.cells[0] + x as usize
    }

    fn list_count(self) -> usize {
        self.tiles[0] * self.tiles[1] + self.cells[0] * self.cells[1]
    }
}

pub struct Bins<'a> {
    lists: BinLists,
    grid: Grid,
    /// Sorted by order.
    labels: Vec<Label<'a>>,
    next_order: Order,
    /// The memory that has been added since the round's budget was last charged.
    pub bytes_added: usize,
}

impl<'a> Bins<'a> {
    /// Bins for a render area, in the memory of some empty lists.
    pub fn new(lists: BinLists, area: Rect) -> Self {
        Self {
            lists,
            grid: Grid::covering(area),
            labels: Vec::new(),
            next_order: Order(0),
            bytes_added: 0,
        }
    }

    /// Empties the lists, and frees them if they have grown beyond `max_bytes`.
    pub fn into_lists(mut self, max_bytes: usize) -> BinLists {
        let mut bytes = 0;
        for list in self.lists.0.iter_mut().flatten() {
            list.clear();
            bytes += size_of::<List>() + list.capacity() * size_of::<Triangle>();
        }
        if bytes > max_bytes {
            BinLists::default()
        } else {
            self.lists
        }
    }

    pub fn begin_job(&mut self, number: u32) {
        self.next_order = Order(number << COUNT_BITS);
    }

    /// The order that the next triangle will have.
    pub fn next_order(&self) -> Order {
        self.next_order
    }

    /// Lists a clear in each tile that it touches.
    pub fn add_clear(&mut self, clear: &'a Clear, pass: &Pass<'_>) {
        let area = pass.area.intersect(Rect::from(clear.rect.rect));
        if area.is_empty() {
            return;
        }
        let start = self.next_order;
        for &layer in &pass.layers {
            let is_named = layer.wrapping_sub(clear.rect.base_array_layer) < clear.rect.layer_count;
            // With multiview, a clear applies to every view.
            if is_named || pass.is_multiview() {
                self.layer(layer).add([0; 3], area.tiles());
            }
        }
        self.label(start, || Command::Clear(clear));
    }

    /// Labels the triangles from `start` on, if there are any.
    pub(super) fn label(&mut self, start: Order, command: impl FnOnce() -> Command<'a>) {
        if self.next_order != start {
            self.labels.push(Label {
                end: self.next_order,
                command: command(),
            });
            self.bytes_added += size_of::<Label<'_>>();
        }
    }

    /// The lists of one layer, which are made when it is first drawn to.
    pub(super) fn layer(&mut self, layer: u32) -> LayerBins<'_> {
        let layer = layer as usize;
        let layers = &mut self.lists.0;
        if layers.len() <= layer {
            layers.resize_with(layer + 1, Vec::new);
        }
        let lists = &mut layers[layer];
        if lists.len() < self.grid.list_count() {
            lists.resize_with(self.grid.list_count(), List::new);
        }
        LayerBins {
            lists,
            grid: self.grid,
            next_order: &mut self.next_order,
            bytes_added: &mut self.bytes_added,
        }
    }

    /// The triangles that are listed for a tile.
    #[inline]
    pub(super) fn fine_list(&self, layer: u32, tile: [i32; 2]) -> &[Triangle] {
        self.list(layer, self.grid.tile_list(tile))
    }

    /// The triangles that are listed for a tile's whole cell.
    #[inline]
    pub(super) fn coarse_list(&self, layer: u32, tile: [i32; 2]) -> &[Triangle] {
        let cell = tile.map(|at| at >> CELL_BITS);
        self.list(layer, self.grid.cell_list(cell))
    }

    #[inline]
    fn list(&self, layer: u32, index: usize) -> &[Triangle] {
        let lists = self.lists.0.get(layer as usize);
        let list = lists.and_then(|lists| lists.get(index));
        list.map_or(&[], List::as_slice)
    }

    /// The label that covers an order.
    #[inline]
    pub(super) fn label_of(&self, order: Order) -> &Label<'a> {
        &self.labels[self.labels.partition_point(|label| label.end <= order)]
    }
}

/// Adds triangles to one layer of some [`Bins`].
pub(super) struct LayerBins<'b> {
    lists: &'b mut [List],
    grid: Grid,
    next_order: &'b mut Order,
    bytes_added: &'b mut usize,
}

impl LayerBins<'_> {
    /// Lists a triangle in some tiles. `vertices` is as [`Triangle::vertices`].
    #[inline(always)]
    pub fn add(&mut self, vertices: [u32; 3], tiles: Rect) {
        let triangle = Triangle {
            vertices,
            order: self.next_order.0,
        };
        self.next_order.0 += 1;
        *self.bytes_added += size_of::<Triangle>();
        if tiles.first == tiles.last {
            self.lists[self.grid.tile_list(tiles.first)].push(triangle);
        } else {
            self.add_to_several(triangle, tiles);
        }
    }

    /// It is kept out of line, so that the loop over small triangles stays short.
    #[inline(never)]
    fn add_to_several(&mut self, triangle: Triangle, tiles: Rect) {
        let is_coarse = tiles.count() > MAX_FINE_TILES;
        let squares = if is_coarse {
            tiles.coarser(CELL_BITS)
        } else {
            tiles
        };
        let [width, _] = squares.size();
        for y in squares.first[1]..squares.last[1] + 1 {
            let row_start = [squares.first[0], y];
            let first_list = if is_coarse {
                self.grid.cell_list(row_start)
            } else {
                self.grid.tile_list(row_start)
            };
            for list in &mut self.lists[first_list..][..width] {
                list.push(triangle);
            }
            *self.bytes_added += width * size_of::<Triangle>();
        }
    }
}
