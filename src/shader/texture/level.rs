//! Reads the words of texels from one mip level, or one plane, of a view.

use super::address::Axis;
use super::compressed;
use super::view::ViewRef;
use crate::format::{Format, TAIL_BYTES};
use crate::jit::{Builder, Memory, Region, Value, ir};
use crate::shader::texel;

/// The bits of one texel. Those past its end are arbitrary.
pub type Words = [Value; 4];

/// Positions must be inside the level in every lane, active or not.
#[derive(Clone, Copy)]
pub struct Level<'a> {
    pub view: ViewRef<'a>,
    /// Each lane's entry in the view's tables.
    index: Value,
    plane: usize,
    bytes: u32,
    compressed: Option<&'a Format>,
}

impl<'a> Level<'a> {
    pub fn new(view: ViewRef<'a>, format: &'a Format, index: Value) -> Self {
        Self {
            compressed: format.is_compressed().then_some(format),
            ..Self::of_bytes(view, format.block_bytes, index)
        }
    }

    pub fn of_bytes(view: ViewRef<'a>, bytes: u32, index: Value) -> Self {
        Self {
            view,
            index,
            plane: 0,
            bytes,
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

    fn region(&self) -> Region {
        const _: () = assert!(TAIL_BYTES as usize >= ir::PADDING);
        let (b, address) = (self.view.b, self.view.address(self.plane));

        match self.view.is_padded && self.bytes.is_power_of_two() {
            true => b.padded(address, Memory::ReadOnly, self.bytes as u8),
            false => b.trusted(address, Memory::ReadOnly),
        }
    }

    /// The one mapping from a texel, or a block, to its byte offset.
    pub fn offset(&self, [x, y, z]: [Value; 3]) -> Value {
        let (b, view) = (self.view.b, self.view);
        let step = |start: Value, axis: usize, count: Value| match b.as_word(count) {
            Some(0) => start,
            _ => b.add(start, b.mul(count, view.pitch(axis, self.index))),
        };
        step(
            b.add(step(view.offset(self.index), 2, z), b.mul(x, self.bytes)),
            1,
            y,
        )
    }

    pub fn load(&self, offset: Value) -> Words {
        texel::load_words(self.view.b, self.bytes, self.region(), offset)
    }

    pub fn read(&self, positions: &[[Value; 3]]) -> Vec<Words> {
        match self.compressed {
            Some(format) => compressed::read(self, format, positions),
            None => positions
                .iter()
                .map(|&position| self.load(self.offset(position)))
                .collect(),
        }
    }

    /// Both texels of `x` in each of `rows`, which are a y and a z each.
    pub fn read_pairs(&self, x: &Axis, rows: &[[Value; 2]]) -> Vec<Words> {
        let b = self.view.b;
        let [left, right] = x.index;
        if self.compressed.is_some() || !matches!(self.bytes, 1 | 2 | 4 | 8) {
            return self.read(
                &rows
                    .iter()
                    .flat_map(|&[y, z]| [[left, y, z], [right, y, z]])
                    .collect::<Vec<_>>(),
            );
        }
        let mut texels: Vec<Words> = rows
            .iter()
            .flat_map(|&[y, z]| self.load_pair([left, y, z]))
            .collect();
        if !x.adjacent {
            let wraps = b.any(b.ne(right, b.add(left, 1)));
            replace_if(b, wraps, &mut texels, |texels| {
                for (pair, &[y, z]) in texels.chunks_mut(2).zip(rows) {
                    pair[1] = self.load(self.offset([right, y, z]));
                }
            });
        }
        texels
    }

    /// A texel and the one after it in memory, in one access.
    fn load_pair(&self, position: [Value; 3]) -> [Words; 2] {
        let (b, zero) = (self.view.b, self.view.b.constant(0));
        let both = texel::load_words(b, self.bytes * 2, self.region(), self.offset(position));
        match self.bytes {
            8 => [
                [both[0], both[1], zero, zero],
                [both[2], both[3], zero, zero],
            ],
            4 => [both[0], both[1]].map(|word| [word, zero, zero, zero]),
            narrow => [both[0], b.shr(both[0], narrow * 8)].map(|word| [word, zero, zero, zero]),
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
    let varying = |word: &Value| b.as_word(*word).is_none();
    let vars: Vec<_> = texels
        .as_flattened()
        .iter()
        .map(|word| varying(word).then(|| b.var(*word)))
        .collect();
    let rare = || {
        let mut replaced = texels.to_vec();
        replace(&mut replaced);
        for (var, &word) in vars.iter().zip(replaced.as_flattened()) {
            var.inspect(|&var| b.set(var, word));
        }
        []
    };
    b.rarely(condition, rare, || []);
    for (word, var) in texels.as_flattened_mut().iter_mut().zip(vars) {
        *word = var.map_or(*word, |var| b.get(var));
    }
}
