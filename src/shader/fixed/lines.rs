//! Stippled and smooth lines. They are drawn as triangles whose vertices say where on the line they lie, and the
//! fragment routine turns that into coverage (`fragment/line_coverage.rs`).

/// How lines are drawn.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Lines {
    pub stippled: bool,
    pub smooth: bool,
}

impl Lines {
    /// Whether they cover all of their triangles, and so need no [`LineWord`]s.
    pub fn is_plain(self) -> bool {
        !self.stippled && !self.smooth
    }
}

/// The words that such a line's vertices have where a point's have `PointCoord`. All are floats that count pixels.
#[derive(Clone, Copy)]
pub enum LineWord {
    StippleCounter,
    /// The signed distance from the line's middle, along the line.
    Along,
    /// How far the line reaches in that direction.
    HalfLength,
    /// The signed distance from the line's middle, across the line.
    Across,
    /// How far the line reaches in that direction.
    HalfWidth,
}

impl LineWord {
    pub const COUNT: u32 = LineWord::HalfWidth as u32 + 1;
}
