//! Reads the words of texels from one mip level, or one plane, of a view.

use super::taps::Taps;
use crate::format::{Format, TAIL_BYTES};
use crate::jit::{Builder, Memory, Region, Value, Var, ir};
use crate::shader::texel;
use crate::shader::texture::descriptor::ViewRef;

// A padded load may read on past the last texel of an image.
const _: () = assert!(TAIL_BYTES as usize >= ir::PADDING);

/// The bits of one texel. Those past its end are arbitrary.
pub type Words = [Value; 4];

/// Positions must be inside the level in every lane, active or not.
#[derive(Clone, Copy)]
pub struct Level<'a> {
    pub view: ViewRef<'a>,
    /// Each lane's entry in the view's tables.
    index: Value,
    plane: usize,
    /// The bytes of a texel, or of a compressed block.
    block_bytes: u32,
    compressed: Option<&'a Format>,
}

impl<'a> Level<'a> {
    pub fn new(view: ViewRef<'a>, format: &'a Format, index: Value) -> Self {
        Self {
            compressed: format.is_compressed().then_some(format),
            ..Self::of_bytes(view, format.block_bytes, index)
        }
    }

    /// A level of which only the size of a texel is known.
    pub fn of_bytes(view: ViewRef<'a>, block_bytes: u32, index: Value) -> Self {
        Self {
            view,
            index,
            plane: 0,
            block_bytes,
            compressed: None,
        }
    }

    pub fn of_plane(view: ViewRef<'a>, format: &'a Format, plane: usize) -> Self {
        Self {
            plane,
            ..Self::new(view, format, view.b.constant(plane as u32))
        }
    }

    pub fn size(&self, axis: usize) -> Value {
        self.view.size(axis, self.index)
    }

    /// The one mapping from a texel, or a block, to its byte offset.
    pub fn byte_offset(&self, [x, y, z]: [Value; 3]) -> Value {
        let b = self.view.b;
        let level = self.view.level_offset(self.index);
        let layer = self.advance(level, 2, z);
        let column = b.add(layer, b.mul(x, self.block_bytes));
        self.advance(column, 1, y)
    }

    /// Moves an offset by `count` rows (axis 1) or layers (axis 2).
    fn advance(&self, offset: Value, axis: usize, count: Value) -> Value {
        let b = self.view.b;
        if b.as_word(count) == Some(0) {
            return offset;
        }
        b.add(offset, b.mul(count, self.view.pitch(axis, self.index)))
    }

    fn region(&self) -> Region {
        let b = self.view.b;
        let address = self.view.address(self.plane);
        if self.view.is_padded && self.block_bytes.is_power_of_two() {
            b.padded(address, Memory::ReadOnly, self.block_bytes as u8)
        } else {
            b.trusted(address, Memory::ReadOnly)
        }
    }

    /// The uncompressed texel at a byte offset.
    pub fn load(&self, offset: Value) -> Words {
        texel::load_words(self.view.b, self.block_bytes, self.region(), offset)
    }

    /// The texel at each position.
    pub fn read(&self, positions: &[[Value; 3]]) -> Vec<Words> {
        match self.compressed {
            Some(format) => self.read_compressed(format, positions),
            None => positions
                .iter()
                .map(|&position| self.load(self.byte_offset(position)))
                .collect(),
        }
    }

    /// The left and the right texel of `columns` in each of `rows`, which are a y and a z each.
    pub fn read_pairs(&self, columns: &Taps, rows: &[[Value; 2]]) -> Vec<Words> {
        let b = self.view.b;
        let [left, right] = columns.index;
        let pair_is_one_load =
            self.compressed.is_none() && matches!(self.block_bytes, 1 | 2 | 4 | 8);
        if !pair_is_one_load {
            let positions: Vec<_> = rows
                .iter()
                .flat_map(|&[y, z]| [[left, y, z], [right, y, z]])
                .collect();
            return self.read(&positions);
        }

        let mut texels = Vec::with_capacity(2 * rows.len());
        for &[y, z] in rows {
            texels.extend(self.load_pair([left, y, z]));
        }
        if !columns.adjacent {
            // At an edge, the right texel is not the next one in memory.
            let any_wraps = b.any(b.ne(right, b.add(left, 1)));
            replace_if(b, any_wraps, &mut texels, |texels| {
                for (pair, &[y, z]) in texels.chunks_mut(2).zip(rows) {
                    pair[1] = self.load(self.byte_offset([right, y, z]));
                }
            });
        }
        texels
    }

    /// A texel and the one after it in memory, in one access.
    fn load_pair(&self, position: [Value; 3]) -> [Words; 2] {
        let b = self.view.b;
        let zero = b.constant(0);
        let region = self.region();
        let offset = self.byte_offset(position);
        let both = texel::load_words(b, self.block_bytes * 2, region, offset);
        let one_word = |word| [word, zero, zero, zero];
        match self.block_bytes {
            8 => [
                [both[0], both[1], zero, zero],
                [both[2], both[3], zero, zero],
            ],
            4 => [one_word(both[0]), one_word(both[1])],
            bytes => [one_word(both[0]), one_word(b.shr(both[0], bytes * 8))],
        }
    }
}

/// Lets `replace` change some of the texels, under a uniform condition that seldom holds.
pub fn replace_if(
    b: &Builder,
    condition: Value,
    texels: &mut [Words],
    replace: impl FnOnce(&mut [Words]),
) {
    // A constant word lies past the end of its texel, and needs no variable.
    let mut vars: Vec<(usize, Var)> = Vec::new();
    for (index, &word) in texels.as_flattened().iter().enumerate() {
        if b.as_word(word).is_none() {
            vars.push((index, b.var(word)));
        }
    }

    let rare_arm = || {
        let mut replaced = texels.to_vec();
        replace(&mut replaced);
        for &(index, var) in &vars {
            b.set(var, replaced.as_flattened()[index]);
        }
        []
    };
    b.rarely(condition, rare_arm, || []);

    for (index, var) in vars {
        texels.as_flattened_mut()[index] = b.get(var);
    }
}
