//! Lowers loads, stores and atomics to the cheapest machine access that their offsets allow, with
//! their bounds checks. A uniform or linear access costs one scalar compare.

use super::pattern::Pattern;
use super::window;
use crate::jit::builder::Builder;
use crate::jit::ir::{
    Access, Atomic, Bounds, Function, LaneWords, Memory, Op, Sharing, Type, Value, Width,
};

/// What a uniform load reads in place of memory that is out of bounds.
static ZEROS: [u32; 4] = [0; 4];

#[derive(Clone, Copy)]
pub enum Offset {
    Uniform(Value),
    /// A uniform base, plus a constant for each lane.
    Linear(Value, LaneWords),
    Varying(Value),
}

pub struct Lowering<'a> {
    b: &'a Builder,
    second_row: Option<u32>,
}

impl<'a> Lowering<'a> {
    pub fn new(b: &'a Builder, function: &'a Function) -> Self {
        Self {
            b,
            second_row: function.second_row,
        }
    }

    pub fn place(&self, access: Access, base: Value, limit: Value, active: Value) -> Place<'a> {
        Place {
            b: self.b,
            access,
            base,
            limit,
            active,
            second_row: self.second_row,
        }
    }

    pub fn word_place(
        &self,
        bounds: Bounds,
        base: Value,
        limit: Value,
        active: Value,
    ) -> Place<'a> {
        self.place(
            Access {
                width: Width::Word,
                count: 1,
                memory: Memory::Mutable,
                bounds,
            },
            base,
            limit,
            active,
        )
    }
}

/// One access, all but its offset.
pub struct Place<'a> {
    b: &'a Builder,
    access: Access,
    base: Value,
    limit: Value,
    active: Value,
    second_row: Option<u32>,
}

impl Place<'_> {
    fn count(&self) -> usize {
        self.access.count.into()
    }

    fn bytes(&self) -> u32 {
        self.access.width as u32 * u32::from(self.access.count)
    }

    /// Whether `span` bytes from `offset` are in bounds.
    fn fits(&self, offset: Value, span: u32) -> Value {
        let b = self.b;
        match (self.access.bounds, b.as_word(offset)) {
            (Bounds::Checked, Some(known)) => b.ule(known.saturating_add(span), self.limit),
            (Bounds::Checked, None) => b.ult(offset, b.sub(b.umax(self.limit, span - 1), span - 1)),
            _ => b.constant(true),
        }
    }

    fn spread(&self, offset: Offset) -> Value {
        match offset {
            Offset::Uniform(offset) | Offset::Varying(offset) => offset,
            Offset::Linear(base, pattern) => self
                .b
                .add(base, self.b.pattern(|lane| pattern[lane as usize])),
        }
    }

    fn any(&self, lanes: Value) -> Value {
        self.b.emit(Op::Any, Type::Bool, &[lanes])
    }

    fn active_bits(&self) -> Value {
        self.b.emit(Op::Ballot, Type::Word, &[self.active])
    }

    /// The offsets that consecutive lanes have when they access consecutive elements.
    fn consecutive(&self) -> LaneWords {
        std::array::from_fn(|lane| lane as u32 * self.bytes())
    }

    /// A guess at run time that the offsets are lane 0's plus `pattern`: that base, and whether it is wrong.
    fn guess(&self, offset: Value, pattern: LaneWords) -> (Value, Value) {
        let b = self.b;
        let base = b.extract(offset, 0);
        (
            base,
            self.any(b.both(
                self.active,
                b.ne(offset, self.spread(Offset::Linear(base, pattern))),
            )),
        )
    }

    pub fn load(&self, offset: Offset) -> [Value; 4] {
        let b = self.b;
        // Texture fetches are trusted and read-only, and never have the luck that the guesses look for.
        let worth_guessing =
            self.access.bounds == Bounds::Checked || self.access.memory == Memory::Mutable;
        match offset {
            Offset::Uniform(offset) => self.load_uniform(offset),
            Offset::Linear(base, pattern) => self.load_linear(base, pattern, None, offset),
            Offset::Varying(words)
                if let (Bounds::Padded { stride }, Some(second)) =
                    (self.access.bounds, self.second_row) =>
            {
                window::load(
                    b,
                    self.access,
                    [self.base, words],
                    [second, stride.into()],
                    || self.gather(offset),
                )
            }
            Offset::Varying(_) if !worth_guessing => self.gather(offset),
            Offset::Varying(words) if self.access.memory == Memory::Constant => {
                let (base, wrong) = self.guess(words, LaneWords::default());
                b.choose(wrong, || self.gather(offset), || self.load_uniform(base))
            }
            Offset::Varying(words) => {
                let (base, wrong) = self.guess(words, self.consecutive());
                self.load_linear(base, self.consecutive(), Some(wrong), offset)
            }
        }
    }

    fn load_uniform(&self, offset: Value) -> [Value; 4] {
        let (b, Access { width, memory, .. }) = (self.b, self.access);
        let at = b.select(
            self.fits(offset, self.bytes()),
            b.ptr_add(self.base, offset),
            b.address_of(&ZEROS),
        );
        std::array::from_fn(|n| match n < self.count() {
            true => b.emit(
                Op::Read {
                    width,
                    memory,
                    disp: n as i32 * 4,
                },
                Type::Word,
                &[at],
            ),
            false => b.constant(0),
        })
    }

    fn load_linear(
        &self,
        base: Value,
        pattern: LaneWords,
        wrong: Option<Value>,
        offset: Offset,
    ) -> [Value; 4] {
        let b = self.b;
        let pattern = Pattern::new(b, pattern, self.access).filter(Pattern::loads_well);
        // A guess rests on lane 0, whose offset means nothing if it is not active and nothing checks it.
        let only_active = self.access.bounds == Bounds::Raw;
        let Some(pattern) = pattern.filter(|pattern| !only_active || pattern.is_contiguous())
        else {
            return self.gather(offset);
        };
        let start = b.add(base, pattern.lowest());
        let outside = b.not(self.fits(start, pattern.span()));
        // The reads are safe only behind the check, so they must not be hoisted above it.
        let memory = if self.access.memory == Memory::Mutable {
            Memory::Mutable
        } else {
            Memory::ReadOnly
        };
        let mask = if only_active {
            self.active
        } else {
            b.constant(true)
        };
        let fast = || pattern.load(b.ptr_add(self.base, start), mask, memory);
        match wrong {
            Some(wrong) => b.choose(b.either(wrong, outside), || self.gather(offset), fast),
            None => b.rarely(outside, || self.gather(offset), fast),
        }
    }

    fn gather(&self, offset: Offset) -> [Value; 4] {
        let (
            b,
            Access {
                width,
                count,
                memory,
                bounds,
            },
        ) = (self.b, self.access);
        let offset = self.spread(offset);
        let mask = if bounds.is_trusted() {
            b.constant(true)
        } else {
            self.permitted(offset)
        };
        b.parts(
            b.emit(
                Op::Gather {
                    width,
                    count,
                    memory,
                },
                Type::Word,
                &[self.base, offset, mask],
            ),
            self.count(),
        )
    }

    fn permitted(&self, offset: Value) -> Value {
        self.b.both(self.active, self.fits(offset, self.bytes()))
    }

    pub fn store(&self, offset: Offset, elements: &[Value], uniform_elements: bool) {
        let b = self.b;
        match offset {
            Offset::Uniform(offset) => b.when(self.fits(offset, self.bytes()), || {
                let (at, last_lane) = (
                    b.ptr_add(self.base, offset),
                    b.sub(31, b.clz(self.active_bits())),
                );
                for (&element, disp) in elements.iter().zip((0..).step_by(4)) {
                    let word = if uniform_elements {
                        element
                    } else {
                        b.extract(element, last_lane)
                    };
                    b.emit(
                        Op::Write {
                            width: self.access.width,
                            disp,
                        },
                        Type::Void,
                        &[at, word],
                    );
                }
            }),
            Offset::Linear(base, pattern) => {
                self.store_linear(base, pattern, None, offset, elements)
            }
            Offset::Varying(words) => {
                let (base, wrong) = self.guess(words, self.consecutive());
                self.store_linear(base, self.consecutive(), Some(wrong), offset, elements);
            }
        }
    }

    fn store_linear(
        &self,
        base: Value,
        pattern: LaneWords,
        wrong: Option<Value>,
        offset: Offset,
        elements: &[Value],
    ) {
        let b = self.b;
        let scatter = || {
            let offset = self.spread(offset);
            let operands = [&[self.base, offset, self.permitted(offset)], elements].concat();
            b.emit(
                Op::Scatter {
                    width: self.access.width,
                },
                Type::Void,
                &operands,
            );
            []
        };
        let Some(pattern) = Pattern::new(b, pattern, self.access).filter(Pattern::stores_well)
        else {
            scatter();
            return;
        };
        let start = b.add(base, pattern.lowest());
        let outside = b.not(self.fits(start, pattern.span()));
        let fast = || {
            pattern.store(b.ptr_add(self.base, start), self.active, elements);
            []
        };
        let partial = (!pattern.is_contiguous()).then(|| self.any(b.not(self.active)));
        match wrong
            .into_iter()
            .chain(partial)
            .reduce(|a, c| b.either(a, c))
        {
            Some(unfit) => b.choose(b.either(unfit, outside), scatter, fast),
            None => b.rarely(outside, scatter, fast),
        };
    }

    pub fn atomic(
        &self,
        op: Atomic,
        sharing: Sharing,
        offset: Offset,
        [value, comparator]: [Value; 2],
    ) -> Value {
        let b = self.b;
        let words = self.spread(offset);
        let run = |mask: Value, value: Value| {
            let mask = b.both(mask, self.fits(words, 4));
            b.emit(
                Op::AtomicLanes(op, sharing),
                Type::Word,
                &[self.base, words, mask, value, comparator],
            )
        };
        if op != Atomic::Add || !matches!(offset, Offset::Uniform(_)) {
            return run(self.active, value);
        }
        // One addition serves all lanes: each gets the old word plus the sum of the lanes before it.
        let own = b.select(self.active, value, 0);
        let sums = (0..b.lanes().ilog2()).fold(own, |sums, step| {
            let earlier = b.shuffle(sums, b.pattern(|lane| lane.saturating_sub(1 << step)));
            b.add(
                sums,
                b.select(b.lanes_of(u32::MAX << (1 << step)), earlier, 0),
            )
        });
        let last = b.lanes() - 1;
        let old = b.extract(run(b.lanes_of(1u32 << last), sums), last);
        b.select(self.fits(words, 4), b.add(old, b.sub(sums, own)), 0)
    }
}
