//! Lowers loads, stores and atomics to the cheapest machine access that their offsets allow, with their bounds checks.
//!
//! | Offset | Access | Bounds check |
//! | --- | --- | --- |
//! | Uniform | One scalar access for each element. | One scalar compare. |
//! | Linear | [Vector accesses and permutes](super::pattern). | One scalar compare, for the whole span. |
//! | Varying | A gather or a scatter, or a [window](super::window). | A mask. |
//!
//! A varying offset often turns out uniform or consecutive at run time. So the code may first test that [`Guess`], and
//! take the cheaper way if it holds.
//!
//! ```text
//! ; Before
//! %offset = Add %n, [0, 4, 8, 12, 16, 20, 24, 28]
//! %x = Load(Word, 1, ReadOnly, Checked) Param(1), %offset, 1024
//!
//! ; After
//! %out_of_bounds = ULe 993, %n
//! If(cold) %out_of_bounds
//!   %offset = Add %n, [0, 4, 8, 12, 16, 20, 24, 28]
//!   %mask = ULt %offset, 1021
//!   %gathered = Gather(Word, 1, ReadOnly) Param(1), %offset, %mask
//!   Set x, %gathered
//! Else
//!   %start = PtrAdd Param(1), %n
//!   %vector = ReadVector(ReadOnly, 0) %start, true
//!   Set x, %vector
//! End
//! %x = Get x
//! ```
//!
//! # Invariants
//!
//! - The gather or scatter is always right. Every faster way falls back on it where a check or a guess fails.
//! - A load that is out of bounds gives zero, and a store or an atomic that is out of bounds is dropped.
//! - Of lanes that store to one address, the highest wins.

use super::machine::{Address, Elements, LaneAddresses, WORD_BYTES, add_pattern, any_lane};
use super::pattern::PatternAccess;
use super::window::Window;
use crate::jit::builder::Builder;
use crate::jit::ir::{Access, Atomic, Bounds, LaneWords, Memory, Op, Sharing, Type, Value};

/// What a uniform load reads in place of memory that is out of bounds.
static ZEROS: [u32; 4] = [0; 4];

#[derive(Clone, Copy)]
pub enum Offset<'a> {
    Uniform(Value),
    /// A uniform base, plus a constant for each lane.
    Linear(Value, &'a LaneWords),
    Varying(Value),
}

pub struct StoredElements<'a> {
    pub words: &'a [Value],
    pub are_uniform: bool,
}

/// A guess, tested at run time, that the active lanes' offsets are lane 0's plus some pattern.
struct Guess {
    base: Value,
    /// Uniform.
    is_wrong: Value,
}

/// One load, store or atomic, with its operands lowered.
pub struct MemoryAccess<'a> {
    pub b: &'a Builder,
    pub access: Access,
    pub base: Value,
    pub offset: Offset<'a>,
    pub limit: Value,
    pub active: Value,
}

/// Offsets and bounds.
impl MemoryAccess<'_> {
    /// The bytes that one lane accesses.
    fn lane_bytes(&self) -> u32 {
        self.access.width as u32 * u32::from(self.access.count)
    }

    /// The offset in every lane.
    fn lane_offsets(&self) -> Value {
        match self.offset {
            Offset::Uniform(offsets) | Offset::Varying(offsets) => offsets,
            Offset::Linear(base, pattern) => add_pattern(self.b, base, pattern),
        }
    }

    /// The pattern of lanes that each start where the one before ends.
    fn consecutive_pattern(&self) -> LaneWords {
        std::array::from_fn(|lane| lane as u32 * self.lane_bytes())
    }

    /// Whether `span` bytes from `offset` are in bounds.
    fn in_bounds(&self, offset: Value, span: u32) -> Value {
        let b = self.b;
        if self.access.bounds != Bounds::Checked {
            return b.constant(true);
        }
        if let Some(offset) = b.as_word(offset) {
            return b.ule(offset.saturating_add(span), self.limit);
        }
        // `offset + span` could wrap, so the limit is lowered instead, as far as zero.
        let first_bad_offset = b.sub(b.umax(self.limit, span - 1), span - 1);
        b.ult(offset, first_bad_offset)
    }

    /// The addresses of the lanes that are active and in bounds.
    fn checked_addresses(&self) -> LaneAddresses {
        let offsets = self.lane_offsets();
        let in_bounds = self.in_bounds(offsets, self.lane_bytes());
        LaneAddresses {
            base: self.base,
            offsets,
            mask: self.b.both(self.active, in_bounds),
        }
    }

    fn guess(&self, offsets: Value, pattern: &LaneWords) -> Guess {
        let b = self.b;
        let base = b.extract(offsets, 0);
        let differs = b.ne(offsets, add_pattern(b, base, pattern));
        Guess {
            base,
            is_wrong: any_lane(b, b.both(self.active, differs)),
        }
    }

    /// Branches to `fast`, unless the access is `out_of_bounds`, which is rare, or `unsuited`, which may not be.
    fn fast_or_general<const N: usize>(
        &self,
        out_of_bounds: Value,
        unsuited: Option<Value>,
        fast: impl FnOnce() -> [Value; N],
        general: impl FnOnce() -> [Value; N],
    ) -> [Value; N] {
        let b = self.b;
        match unsuited {
            Some(unsuited) => b.choose(b.either(unsuited, out_of_bounds), general, fast),
            None => b.rarely(out_of_bounds, general, fast),
        }
    }
}

/// Loads.
impl MemoryAccess<'_> {
    pub fn load(&self) -> Elements {
        match self.offset {
            Offset::Uniform(offset) => self.load_uniform(offset),
            Offset::Linear(base, pattern) => self.load_linear(base, pattern, None),
            Offset::Varying(offsets) => self.load_varying(offsets),
        }
    }

    fn load_uniform(&self, offset: Value) -> Elements {
        let b = self.b;
        let in_bounds = self.in_bounds(offset, self.lane_bytes());
        let pointer = b.select(
            in_bounds,
            b.ptr_add(self.base, offset),
            b.address_of(&ZEROS),
        );
        std::array::from_fn(|element| {
            if element < self.access.count.into() {
                let address = Address::word(pointer, element as u32);
                address.read(b, self.access.width, self.access.memory)
            } else {
                b.constant(0)
            }
        })
    }

    /// `wrong_guess` is given if the offsets are only guessed to be `base` plus `pattern`.
    fn load_linear(
        &self,
        base: Value,
        pattern: &LaneWords,
        wrong_guess: Option<Value>,
    ) -> Elements {
        let b = self.b;
        let Some(pattern) = PatternAccess::new(b, pattern, self.access) else {
            return self.gather();
        };
        // The offset of an inactive lane means nothing if nothing checks it, and only a contiguous load takes a mask.
        let needs_mask = self.access.bounds == Bounds::Raw;
        if !pattern.is_fast_to_load() || needs_mask && !pattern.is_contiguous() {
            return self.gather();
        }

        let start = b.add(base, pattern.lowest_offset());
        let out_of_bounds = b.not(self.in_bounds(start, pattern.span()));
        // The reads are safe only behind the check, so they must not be hoisted above it.
        let memory = match self.access.memory {
            Memory::Constant | Memory::ReadOnly => Memory::ReadOnly,
            Memory::Mutable => Memory::Mutable,
        };
        let mask = if needs_mask {
            self.active
        } else {
            b.constant(true)
        };
        let fast = || pattern.load(b.ptr_add(self.base, start), mask, memory);
        self.fast_or_general(out_of_bounds, wrong_guess, fast, || self.gather())
    }

    fn load_varying(&self, offsets: Value) -> Elements {
        let b = self.b;
        if let Some(window) = Window::of(b, self.access, self.base, offsets) {
            return window.load(|| self.gather());
        }
        // Texture fetches are trusted and read-only, and never have the luck that the guesses look for.
        let worth_guessing =
            self.access.bounds == Bounds::Checked || self.access.memory == Memory::Mutable;
        if !worth_guessing {
            self.gather()
        } else if self.access.memory == Memory::Constant {
            let same_in_all_lanes = LaneWords::default();
            let guess = self.guess(offsets, &same_in_all_lanes);
            b.choose(
                guess.is_wrong,
                || self.gather(),
                || self.load_uniform(guess.base),
            )
        } else {
            let pattern = self.consecutive_pattern();
            let guess = self.guess(offsets, &pattern);
            self.load_linear(guess.base, &pattern, Some(guess.is_wrong))
        }
    }

    fn gather(&self) -> Elements {
        let addresses = if self.access.bounds.is_trusted() {
            LaneAddresses {
                base: self.base,
                offsets: self.lane_offsets(),
                mask: self.b.constant(true),
            }
        } else {
            self.checked_addresses()
        };
        addresses.gather(self.b, self.access)
    }
}

/// Stores.
impl MemoryAccess<'_> {
    pub fn store(&self, elements: StoredElements<'_>) {
        match self.offset {
            Offset::Uniform(offset) => self.store_uniform(offset, elements),
            Offset::Linear(base, pattern) => self.store_linear(base, pattern, None, elements.words),
            Offset::Varying(offsets) => {
                let pattern = self.consecutive_pattern();
                let guess = self.guess(offsets, &pattern);
                self.store_linear(guess.base, &pattern, Some(guess.is_wrong), elements.words);
            }
        }
    }

    /// All lanes collide, so the highest active one stores.
    fn store_uniform(&self, offset: Value, elements: StoredElements<'_>) {
        let b = self.b;
        b.when(self.in_bounds(offset, self.lane_bytes()), || {
            let pointer = b.ptr_add(self.base, offset);
            let active_bits = b.emit(Op::Ballot, Type::Word, &[self.active]);
            let highest_lane = b.sub(u32::BITS - 1, b.clz(active_bits));
            for (element, &words) in (0..).zip(elements.words) {
                let word = if elements.are_uniform {
                    words
                } else {
                    b.extract(words, highest_lane)
                };
                Address::word(pointer, element).write(b, self.access.width, word);
            }
        });
    }

    /// `wrong_guess` is given if the offsets are only guessed to be `base` plus `pattern`.
    fn store_linear(
        &self,
        base: Value,
        pattern: &LaneWords,
        wrong_guess: Option<Value>,
        elements: &[Value],
    ) {
        let b = self.b;
        let pattern = PatternAccess::new(b, pattern, self.access);
        let Some(pattern) = pattern.filter(PatternAccess::is_fast_to_store) else {
            self.scatter(elements);
            return;
        };

        let start = b.add(base, pattern.lowest_offset());
        let out_of_bounds = b.not(self.in_bounds(start, pattern.span()));
        let mut unsuited = wrong_guess;
        // Only a contiguous store takes a mask. Any other needs every lane to be active.
        if !pattern.is_contiguous() {
            let some_inactive = any_lane(b, b.not(self.active));
            unsuited = Some(match wrong_guess {
                Some(wrong_guess) => b.either(wrong_guess, some_inactive),
                None => some_inactive,
            });
        }
        let fast = || {
            pattern.store(b.ptr_add(self.base, start), self.active, elements);
            []
        };
        let general = || {
            self.scatter(elements);
            []
        };
        self.fast_or_general(out_of_bounds, unsuited, fast, general);
    }

    fn scatter(&self, elements: &[Value]) {
        let addresses = self.checked_addresses();
        addresses.scatter(self.b, self.access.width, elements);
    }
}

/// Atomics.
impl MemoryAccess<'_> {
    /// Gives each lane's old word.
    pub fn atomic(&self, op: Atomic, sharing: Sharing, value: Value, comparator: Value) -> Value {
        let b = self.b;
        let offsets = self.lane_offsets();
        let run_lanes = |lanes: Value, value: Value| {
            let mask = b.both(lanes, self.in_bounds(offsets, WORD_BYTES));
            let args = [self.base, offsets, mask, value, comparator];
            b.emit(Op::AtomicLanes(op, sharing), Type::Word, &args)
        };
        let adds_to_one_word = op == Atomic::Add && matches!(self.offset, Offset::Uniform(_));
        if !adds_to_one_word {
            return run_lanes(self.active, value);
        }

        // The last lane adds the total, and each lane gets the old word plus the sum of the lanes before it.
        let addends = b.select(self.active, value, 0);
        let sums = inclusive_prefix_sums(b, addends);
        let last_lane = b.lanes() - 1;
        let old = b.extract(run_lanes(b.lanes_of(1u32 << last_lane), sums), last_lane);
        let in_bounds = self.in_bounds(offsets, WORD_BYTES);
        b.select(in_bounds, b.add(old, b.sub(sums, addends)), 0)
    }
}

/// In each lane, the sum of the words up to and including its own (Hillis and Steele, "Data parallel algorithms").
fn inclusive_prefix_sums(b: &Builder, words: Value) -> Value {
    let mut sums = words;
    for step in 0..b.lanes().ilog2() {
        let distance = 1 << step;
        let earlier = b.shuffle(sums, b.pattern(|lane| lane.saturating_sub(distance)));
        let has_earlier = b.lanes_of(u32::MAX << distance);
        sums = b.add(sums, b.select(has_earlier, earlier, 0));
    }
    sums
}
