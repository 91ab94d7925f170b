//! Accesses whose lanes lie at constant distances from each other, done as vector accesses and permutes.

use smallvec::SmallVec;

use crate::jit::builder::Builder;
use crate::jit::ir::{Access, LaneWords, Memory, Op, Type, Value, Width};

/// With more vector accesses than this for each element, a gather or scatter is as fast.
const MAX_WINDOWS: usize = 8;
const MAX_SPAN: u32 = 1 << 24;

pub struct Pattern<'a> {
    b: &'a Builder,
    access: Access,
    lowest: u32,
    /// Each lane's byte offset from the lowest.
    offsets: SmallVec<[u32; 16]>,
    /// The first words of the vectors that between them hold every word accessed.
    windows: SmallVec<[u32; 8]>,
    /// From the first word accessed to just past the last.
    words: u32,
}

impl<'a> Pattern<'a> {
    pub fn new(b: &'a Builder, pattern: LaneWords, access: Access) -> Option<Self> {
        let lanes = b.lanes();
        let pattern = &pattern[..lanes as usize];
        let lowest = pattern.iter().map(|&offset| offset as i32).min()? as u32;
        let offsets: SmallVec<[u32; 16]> = pattern
            .iter()
            .map(|offset| offset.wrapping_sub(lowest))
            .collect();
        let (width, count) = (access.width as u32, u32::from(access.count));
        let highest = offsets
            .iter()
            .copied()
            .max()
            .filter(|&highest| highest < MAX_SPAN)?;
        let span = highest + width * count;
        if offsets.iter().any(|offset| offset % width != 0) || span % 4 != 0 {
            return None;
        }
        let mut needed: Vec<u32> = offsets
            .iter()
            .flat_map(|offset| offset / 4..offset / 4 + count)
            .collect();
        needed.sort_unstable();
        let words = span / 4;
        let mut windows: SmallVec<[u32; 8]> = SmallVec::new();
        for word in needed {
            if windows.last().is_none_or(|first| word >= first + lanes) {
                windows.push(word.min(words.saturating_sub(lanes)));
            }
        }
        Some(Self {
            b,
            access,
            lowest,
            offsets,
            windows,
            words,
        })
    }

    pub fn lowest(&self) -> u32 {
        self.lowest
    }

    pub fn span(&self) -> u32 {
        self.words * 4
    }

    fn has_stride(&self, stride: u32) -> bool {
        self.offsets
            .iter()
            .zip(0..)
            .all(|(&offset, lane)| offset == lane * stride)
    }

    /// Whether lane n accesses just word n.
    pub fn is_contiguous(&self) -> bool {
        self.access.width == Width::Word && self.access.count == 1 && self.has_stride(4)
    }

    fn is_vec4(&self) -> bool {
        self.access.count == 4
    }

    pub fn loads_well(&self) -> bool {
        self.is_vec4() || self.windows.len() * usize::from(self.access.count) <= MAX_WINDOWS + 4
    }

    pub fn stores_well(&self) -> bool {
        let mut sorted = self.offsets.clone();
        sorted.sort_unstable();
        let apart = sorted
            .windows(2)
            .all(|pair| pair[1] - pair[0] >= u32::from(self.access.count) * 4);
        self.access.width == Width::Word
            && apart
            && (self.is_vec4() || self.windows.len() <= MAX_WINDOWS / 2)
    }

    fn lanes_where(&self, holds: impl Fn(u32) -> bool) -> Value {
        self.b.lanes_of(
            (0..self.b.lanes()).fold(0u32, |bits, lane| bits | u32::from(holds(lane)) << lane),
        )
    }

    fn word_of(&self, lane: u32, element: u32) -> u32 {
        self.offsets[lane as usize] / 4 + element
    }

    /// The addresses of lane `k` of each four.
    fn quad_pointers(&self, at: Value, k: usize) -> Vec<Value> {
        self.offsets
            .iter()
            .skip(k)
            .step_by(4)
            .map(|&offset| self.b.ptr_add(at, offset))
            .collect()
    }

    /// Transposing whole vectors of consecutive four-word elements leaves element `n` in this lane.
    fn transposed_lane(&self, n: u32) -> u32 {
        let quads = self.b.lanes() / 4;
        n % quads * 4 + n / quads
    }

    /// `mask` applies to a contiguous pattern only.
    pub fn load(&self, at: Value, mask: Value, memory: Memory) -> [Value; 4] {
        let (b, lanes) = (self.b, self.b.lanes());
        let vector = |word: u32, mask| {
            b.emit(
                Op::ReadVector {
                    memory,
                    disp: word as i32 * 4,
                },
                Type::Word,
                &[at, mask],
            )
        };
        if self.is_vec4() && self.has_stride(16) {
            let order = b.pattern(|lane| self.transposed_lane(lane));
            return b
                .transpose([0, 1, 2, 3].map(|n| vector(n * lanes, b.constant(true))))
                .map(|x| b.shuffle(x, order));
        }
        if self.is_vec4() && self.windows.len() > 2 {
            return b.transpose(
                [0, 1, 2, 3].map(|k| b.read_quads(&self.quad_pointers(at, k), 0, memory)),
            );
        }
        let mask = b.both(mask, self.lanes_where(|lane| lane < self.words));
        let mut vectors: SmallVec<[Option<Value>; 8]> = self.windows.iter().map(|_| None).collect();
        std::array::from_fn(|element| {
            let element = element as u32;
            if element >= self.access.count.into() {
                return b.constant(0);
            }
            let mut result = None;
            for (&first, loaded) in self.windows.iter().zip(&mut vectors) {
                let index = |lane: u32| {
                    self.word_of(lane, element)
                        .checked_sub(first)
                        .filter(|&index| index < lanes)
                };
                let Some(lowest) = (0..lanes).find_map(index) else {
                    continue;
                };
                let part = if (0..lanes).filter_map(index).all(|index| index == lowest) {
                    let disp = (first + lowest) as i32 * 4;
                    b.emit(
                        Op::Read {
                            width: Width::Word,
                            memory,
                            disp,
                        },
                        Type::Word,
                        &[at],
                    )
                } else {
                    let whole = *loaded.get_or_insert_with(|| vector(first, mask));
                    self.permute(whole, |lane| index(lane).unwrap_or(lane))
                };
                let here = self.lanes_where(|lane| index(lane).is_some());
                result = Some(result.map_or(part, |earlier| b.select(here, part, earlier)));
            }
            self.narrow(result.expect("the windows hold every word"))
        })
    }

    fn permute(&self, vector: Value, from: impl Fn(u32) -> u32) -> Value {
        let identity = (0..self.b.lanes()).all(|lane| from(lane) == lane);
        if identity {
            vector
        } else {
            self.b.shuffle(vector, self.b.pattern(from))
        }
    }

    /// Picks each lane's byte or half out of the word that holds it.
    fn narrow(&self, words: Value) -> Value {
        let (b, bits) = (self.b, self.access.width as u32 * 8);
        b.field(
            b.shr(words, b.pattern(|lane| self.offsets[lane as usize] % 4 * 8)),
            0,
            bits,
        )
    }

    /// Unless the pattern is contiguous, every lane must be active.
    pub fn store(&self, at: Value, active: Value, elements: &[Value]) {
        let (b, lanes) = (self.b, self.b.lanes());
        let write = |word: u32, mask, vector| {
            b.emit(
                Op::WriteVector {
                    disp: word as i32 * 4,
                },
                Type::Void,
                &[at, mask, vector],
            )
        };
        match *elements {
            [word] if self.is_contiguous() => _ = write(0, active, word),
            [x, y, z, w] if self.has_stride(16) => {
                let order = b.pattern(|lane| {
                    (0..lanes)
                        .find(|&n| self.transposed_lane(n) == lane)
                        .unwrap_or(0)
                });
                for (vector, n) in b
                    .transpose([x, y, z, w].map(|x| b.shuffle(x, order)))
                    .into_iter()
                    .zip(0..)
                {
                    write(n * lanes, b.constant(true), vector);
                }
            }
            [x, y, z, w] => {
                for (k, vector) in b.transpose([x, y, z, w]).into_iter().enumerate() {
                    b.write_quads(&self.quad_pointers(at, k), 0, b.constant(true), vector);
                }
            }
            _ => {
                for &first in &self.windows {
                    let writer = |element: u32, index: u32| {
                        (0..lanes).find(|&lane| self.word_of(lane, element) == first + index)
                    };
                    let (mut vector, mut mask) = (None, b.constant(false));
                    for (&words, element) in elements.iter().zip(0..) {
                        let moved =
                            self.permute(words, |index| writer(element, index).unwrap_or(index));
                        let here = self.lanes_where(|index| writer(element, index).is_some());
                        vector =
                            Some(vector.map_or(moved, |earlier| b.select(here, moved, earlier)));
                        mask = b.either(mask, here);
                    }
                    write(first, mask, vector.expect("a store has an element"));
                }
            }
        }
    }
}
