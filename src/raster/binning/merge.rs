//! Merges every thread's lists for one tile into the order of drawing.

use std::ops::Range;

use smallvec::SmallVec;

use super::bins::{Bins, Command, Order};
use crate::shader::fixed::setup::Triangle;

/// Triangles that follow each other in a tile's order of drawing, and have the same command.
pub struct Run<'b, 'a> {
    pub command: &'b Command<'a>,
    pub triangles: &'b [Triangle],
    /// Whether they were listed for a whole cell, and so may lie far from the tile.
    pub coarse: bool,
}

/// The runs of one tile, in order.
pub struct Merge<'b, 'a> {
    sources: SmallVec<[Source<'b, 'a>; 8]>,
}

/// What is left of one list. It is never empty.
#[derive(Clone, Copy)]
struct Source<'b, 'a> {
    triangles: &'b [Triangle],
    /// The bins that have its labels.
    bins: &'b Bins<'a>,
    coarse: bool,
}

impl<'b, 'a> Merge<'b, 'a> {
    /// `tile` is an x and y, counted in tiles.
    pub fn new(all_bins: &'b [Bins<'a>], layer: u32, tile: [i32; 2]) -> Self {
        let mut sources = SmallVec::new();
        for bins in all_bins {
            let fine = Source {
                triangles: bins.fine_list(layer, tile),
                bins,
                coarse: false,
            };
            let coarse = Source {
                triangles: bins.coarse_list(layer, tile),
                bins,
                coarse: true,
            };
            for source in [fine, coarse] {
                if !source.triangles.is_empty() {
                    sources.push(source);
                }
            }
        }
        Self { sources }
    }

    /// Leaves out the triangles of all other jobs.
    pub fn keep_jobs(&mut self, jobs: &Range<u32>) {
        self.sources.retain(|source| {
            let list = source.triangles;
            let start_of =
                |job: u32| list.partition_point(|triangle| Order::of(triangle).job() < job);
            source.triangles = &list[start_of(jobs.start)..start_of(jobs.end)];
            !source.triangles.is_empty()
        });
    }

    /// The first order of each source.
    #[inline]
    fn heads(&self) -> impl Iterator<Item = Order> {
        let sources = self.sources.iter();
        sources.map(|source| Order::of(&source.triangles[0]))
    }
}

impl<'b, 'a> Iterator for Merge<'b, 'a> {
    type Item = Run<'b, 'a>;

    fn next(&mut self) -> Option<Self::Item> {
        let (first, index) = self.heads().zip(0..).min()?;
        let source = self.sources[index];
        let label = source.bins.label_of(first);

        // The run ends with its label, or where another list has the next triangle.
        let other_heads = self.heads().filter(|&head| head != first);
        let end = other_heads.fold(label.end, Order::min);
        let is_in_run = |triangle: &&Triangle| Order::of(triangle) < end;
        let length = source.triangles.iter().take_while(is_in_run).count();

        let (triangles, rest) = source.triangles.split_at(length);
        if rest.is_empty() {
            self.sources.swap_remove(index);
        } else {
            self.sources[index].triangles = rest;
        }
        Some(Run {
            command: &label.command,
            triangles,
            coarse: source.coarse,
        })
    }
}
