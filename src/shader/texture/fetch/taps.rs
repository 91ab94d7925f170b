//! What addressing hands to the fetch and to the filter.

use crate::jit::Value;

/// The two texels around a coordinate, along one axis.
#[derive(Clone, Copy)]
pub struct Taps {
    /// Both are inside the level in every lane.
    pub index: [Value; 2],
    /// The position in fixed point. Its fraction is the weight of the second texel.
    pub position: Value,
    /// Whether the border takes the place of each texel.
    pub is_border: [Value; 2],
    /// Whether the texel after the first in memory can stand for the second.
    pub adjacent: bool,
}
