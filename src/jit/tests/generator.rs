//! Makes random functions in source form that end, and that stay inside their buffers.
//!
//! Parameter 0 is constant, 1 and 2 are mutable, and 3 takes the results.

use super::support::{CHECKED_BYTES, MAPPED_BYTES, Random};
use crate::cpu::Target;
use crate::jit::ir::{Atomic, Binary, Compare, Function, Fused, Logic, Sharing, Unary};
use crate::jit::{Array, Builder, Label, Memory, Region, Value, Var, Width};

pub const SUBGROUPS: u32 = 3;
const GANG_ROUNDS: u32 = 7;

pub const UNARY: [Unary; 20] = {
    use Unary as U;
    [
        U::Abs,
        U::Clz,
        U::Ctz,
        U::Popcount,
        U::Bytes([2, 0x80, 0, 3]),
        U::Bytes([1, 0x80, 0x80, 0x80]),
        U::Shr16(3),
        U::Shr16(8),
        U::Sqrt,
        U::Floor,
        U::Ceil,
        U::Trunc,
        U::RoundEven,
        U::FloatToInt,
        U::RoundToInt,
        U::FloatToUint,
        U::IntToFloat,
        U::UintToFloat,
        U::FloatToHalf,
        U::HalfToFloat,
    ]
};
/// Those that make addresses come first.
pub const BINARY: [Binary; 25] = {
    use Binary as B;
    [
        B::Add,
        B::Sub,
        B::Mul,
        B::And,
        B::Or,
        B::Xor,
        B::Shl,
        B::Shr,
        B::Sar,
        B::SMin,
        B::SMax,
        B::UMin,
        B::UMax,
        B::UMulHigh,
        B::UDiv,
        B::FAdd,
        B::FSub,
        B::FMul,
        B::FDiv,
        B::FMin,
        B::FMax,
        B::Add16,
        B::Sub16,
        B::MulRound16,
        B::Dot8,
    ]
};
pub const COMPARE: [Compare; 10] = {
    use Compare as C;
    [
        C::Eq,
        C::Ne,
        C::SLt,
        C::SLe,
        C::ULt,
        C::ULe,
        C::FEq,
        C::FNe,
        C::FLt,
        C::FLe,
    ]
};
pub const FUSED: [Fused; 3] = [Fused::MulAdd, Fused::MulSub, Fused::NegMulAdd];
const ATOMIC: [Atomic; 10] = {
    use Atomic as A;
    [
        A::Add,
        A::And,
        A::Or,
        A::Xor,
        A::SMin,
        A::SMax,
        A::UMin,
        A::UMax,
        A::Exchange,
        A::CompareExchange,
    ]
};

#[derive(Clone, Copy)]
pub struct Shape {
    pub statements: u32,
    pub depth: u32,
    /// How many of the latest values may be operands, which sets the register pressure.
    pub window: usize,
}

/// What the current arm or body can use.
#[derive(Clone, Default)]
struct Scope {
    words: Vec<Value>,
    uniforms: Vec<Value>,
    bools: Vec<Value>,
    vars: Vec<Var>,
    flags: Vec<Var>,
    arrays: Vec<Array>,
    labels: Vec<Label>,
    depth: u32,
    loops: u32,
    /// Whether some lanes may be inactive.
    divergent: bool,
}

struct Generator<'a> {
    b: &'a Builder,
    random: Random,
    shape: Shape,
    scope: Scope,
    results: u32,
    /// Which vector this is, and whether it must leave the others alone.
    vector: Value,
    together: bool,
}

pub fn program(random: Random, target: Target, shape: Shape) -> Function {
    let b = Builder::new(target);
    write(&b, random, shape, None);
    b.finish()
}

/// A function whose rounds are independent, so that they may run side by side.
pub fn gang_program(random: Random, target: Target, shape: Shape) -> Function {
    let b = Builder::new(target);
    let rounds = b.add(b.subgroup(), GANG_ROUNDS - SUBGROUPS + 1);
    b.for_each_together(rounds, |round| write(&b, random, shape, Some(round)));
    b.finish()
}

pub fn in_step_program(random: Random, target: Target, shape: Shape) -> Function {
    let b = Builder::new(target);
    let rounds = b.add(b.subgroup(), GANG_ROUNDS - SUBGROUPS + 1);
    b.for_each_in_step(rounds, |round| write(&b, random, shape, Some(round)));
    b.finish()
}

fn write(b: &Builder, random: Random, shape: Shape, round: Option<Value>) {
    let (input, vector) = (
        b.trusted(b.param(0), Memory::Constant),
        round.unwrap_or_else(|| b.subgroup()),
    );
    let thread = b.add(b.mul(vector, b.lanes()), b.lane_index());
    let words = vec![
        thread,
        b.load(input, b.mul(thread, 4)),
        b.load(input, b.mul(thread, 8)),
    ];
    let scope = Scope {
        uniforms: vec![vector, b.member(b.param(0), 4)],
        bools: vec![b.test(words[1], 2)],
        vars: vec![b.var(words[2]), b.var(0)],
        flags: vec![b.var(false)],
        arrays: vec![b.array(3)],
        words,
        ..Scope::default()
    };
    let mut generator = Generator {
        b,
        random,
        shape,
        scope,
        results: 0,
        vector,
        together: round.is_some(),
    };
    generator.statements(shape.statements);
    let Scope {
        words, vars, flags, ..
    } = generator.scope.clone();
    words
        .iter()
        .rev()
        .take(shape.window)
        .for_each(|&word| generator.record(word));
    vars.iter().for_each(|&var| generator.record(b.get(var)));
    flags
        .iter()
        .for_each(|&flag| generator.record(b.select(b.get(flag), 1, 2)));
}

unsafe extern "C" fn count_call(counter: *mut u8, _: *mut u8, step: *mut u8) {
    // SAFETY: the generator passes its buffers.
    unsafe { *counter = (*counter).wrapping_mul(3).wrapping_add(*step) };
}

impl Generator<'_> {
    fn recent(&mut self, pool: fn(&Scope) -> &[Value]) -> Value {
        let pool = pool(&self.scope);
        self.random
            .pick(&pool[pool.len().saturating_sub(self.shape.window)..])
    }

    fn uniform(&mut self) -> Value {
        match self.random.below(8) {
            0 => self.b.constant(self.random.word()),
            1 => self
                .b
                .member(self.b.param(0), self.random.below(64) as usize * 4),
            _ => self.recent(|scope| &scope.uniforms),
        }
    }

    fn word(&mut self) -> Value {
        match self.random.below(10) {
            0 | 1 => self.uniform(),
            2 => self.b.constant(self.random.word()),
            3 => self.b.get(self.random.pick(&self.scope.vars)),
            _ => self.recent(|scope| &scope.words),
        }
    }

    fn uniform_condition(&mut self) -> Value {
        let (b, x, y) = (self.b, self.uniform(), self.uniform());
        match self.random.below(6) {
            0 => b.any(self.recent(|scope| &scope.bools)),
            1 => b.test(x, 1u32 << self.random.below(8)),
            2 => b.logic(
                self.random.pick(&[Logic::And, Logic::Or, Logic::AndNot]),
                b.test(x, 4),
                b.slt(x, y),
            ),
            _ => b.compare(self.random.pick(&COMPARE), x, y),
        }
    }

    fn condition(&mut self) -> Value {
        let b = self.b;
        let condition = match self.random.below(10) {
            0 | 1 => self.uniform_condition(),
            2 => b.get(self.random.pick(&self.scope.flags)),
            3 => b.not(self.recent(|scope| &scope.bools)),
            4 | 5 => {
                let op = self
                    .random
                    .pick(&[Logic::And, Logic::Or, Logic::Xor, Logic::AndNot]);
                b.logic(op, self.recent(|scope| &scope.bools), self.condition())
            }
            6 => b.test(self.word(), 1u32 << self.random.below(5)),
            7 if self.random.one_in(2) => b.lanes_of(self.uniform()),
            7 => b.select(
                self.condition(),
                self.recent(|scope| &scope.bools),
                self.uniform_condition(),
            ),
            _ => b.compare(self.random.pick(&COMPARE), self.word(), self.word()),
        };
        self.scope.bools.push(condition);
        condition
    }

    fn arithmetic(
        &mut self,
        operand: fn(&mut Self) -> Value,
        condition: fn(&mut Self) -> Value,
    ) -> Value {
        let (b, x, y) = (self.b, operand(self), operand(self));
        // Folding `x * 1.0` away leaves a signalling NaN as it was, which the reference would make quiet.
        let quiet = |x| b.fadd(x, 0f32);
        match self.random.below(12) {
            0 => b.unary(self.random.pick(&UNARY), x),
            1 => quiet(b.fused(self.random.pick(&FUSED), x, y, operand(self))),
            2 => b.select(condition(self), x, y),
            3 => b.select(
                condition(self),
                b.binary(self.random.pick(&BINARY[..13]), x, y),
                x,
            ),
            4..=6 => match self.random.pick(&BINARY) {
                op @ (Binary::FAdd | Binary::FSub | Binary::FMul | Binary::FDiv) => {
                    quiet(b.binary(op, x, y))
                }
                op => b.binary(op, x, y),
            },
            7 => b.binary(self.random.pick(&BINARY[..15]), x, self.random.below(20)),
            _ => b.binary(self.random.pick(&BINARY[..9]), x, y),
        }
    }

    /// An offset of one of the shapes that the passes tell apart, mostly inside the buffer.
    fn offset(&mut self, alignment: u32, inside: bool) -> Value {
        let b = self.b;
        let range = if inside {
            0x1ff
        } else {
            self.random.pick(&[0xff, 0x3ff, 0x7ff, u32::MAX])
        };
        let base = b.and(self.uniform(), range & alignment.wrapping_neg());
        let linear = b.add(
            base,
            b.mul(
                b.lane_index(),
                alignment.max(self.random.pick(&[1, 2, 4, 4, 4, 8, 12, 16, 28])),
            ),
        );
        match self.random.below(7) {
            0 => base,
            1 | 2 => linear,
            3 => b.add(
                base,
                b.mul(b.shr(b.lane_index(), 2), self.random.pick(&[4, 64])),
            ),
            4 => b.select(b.ne(self.word(), 0x8000), linear, base),
            _ => b.and(self.word(), range & alignment.wrapping_neg()),
        }
    }

    fn place(&mut self, param: u8, alignment: u32) -> (Region, Value) {
        let (b, base) = (self.b, self.b.param(param));
        let memory = if param == 0 {
            self.random.pick(&[Memory::Constant, Memory::ReadOnly])
        } else {
            Memory::Mutable
        };
        match self.random.below(6) {
            0 => (b.trusted(base, memory), self.offset(alignment, true)),
            1 if memory != Memory::Constant => (b.raw(base, memory), self.offset(alignment, true)),
            2 => (
                b.checked(base, b.umin(self.uniform(), CHECKED_BYTES), memory),
                self.offset(alignment, false),
            ),
            _ => (
                b.checked(base, CHECKED_BYTES, memory),
                self.offset(alignment, false),
            ),
        }
    }

    fn access(&mut self) {
        let (b, width) = (
            self.b,
            self.random.pick(&[Width::Byte, Width::Half, Width::Word]),
        );
        let (kind, count) = (
            self.random.below(if self.together { 4 } else { 9 }),
            1 + self.random.below(4) as usize,
        );
        let param = if kind < 4 {
            self.random.below(3)
        } else {
            1 + self.random.below(2)
        };
        let alignment = if kind == 8 {
            4
        } else {
            self.random.pick(&[1, 4, 4, 4])
        };
        let (region, offset) = self.place(param as u8, alignment);
        match kind {
            0 | 1 => self.scope.words.push(b.load_narrow(region, offset, width)),
            2 | 3 => self
                .scope
                .words
                .extend(&b.load_words(region, offset, count)[..count]),
            4 | 5 => b.store_narrow(region, offset, width, self.word()),
            6 | 7 => b.store_words(
                region,
                offset,
                &(0..count).map(|_| self.word()).collect::<Vec<_>>(),
            ),
            _ => {
                let op = if self.random.one_in(3) {
                    Atomic::Add
                } else {
                    self.random.pick(&ATOMIC)
                };
                let sharing = self.random.pick(&[Sharing::Thread, Sharing::Device]);
                let old = b.atomic(op, sharing, region, offset, [self.word(), self.word()]);
                self.scope
                    .words
                    .extend(self.random.one_in(2).then_some(old));
            }
        }
    }

    /// Something that needs every lane to be active.
    fn collective(&mut self) {
        let (b, x, y) = (self.b, self.word(), self.word());
        let quads: Vec<_> = (0..b.lanes() / 4)
            .map(|_| b.ptr_add(b.param(1), b.and(self.uniform(), 0x70)))
            .collect();
        let result = match self.random.below(8) {
            6 => b.compress(self.condition(), x),
            0 => b.shuffle(x, y),
            1 => b.quad_shuffle(x, y, [0; 4].map(|_| self.random.below(4) as u8)),
            2 => b.extract(x, self.uniform()),
            3 => b.read_quads(&quads, 16, Memory::Mutable),
            4 => return b.write_quads(&quads, 16, self.condition(), x),
            5 => {
                let scratch = b.scratch(64);
                b.write_vector(scratch, 0, x);
                b.barrier();
                b.read_vector(scratch, 0, Memory::Mutable)
            }
            _ => return b.barrier(),
        };
        self.scope.words.push(result);
    }

    fn record(&mut self, word: Value) {
        let (b, row) = (self.b, self.b.lanes() * 4);
        let start = self.results % (MAPPED_BYTES as u32 / row / GANG_ROUNDS) * row * GANG_ROUNDS;
        let offset = b.add(
            b.add(b.mul(self.vector, row), b.mul(b.lane_index(), 4)),
            start,
        );
        b.store(b.trusted(b.param(3), Memory::Mutable), offset, word);
        self.results += 1;
    }

    fn index(&mut self) -> Value {
        match self.random.below(4) {
            0 => self.b.and(self.word(), 15),
            1 => self.b.and(self.uniform(), 7),
            _ => self.b.constant(self.random.below(4)),
        }
    }

    fn statements(&mut self, mut budget: u32) {
        let b = self.b;
        while budget > 0 {
            budget -= 1;
            let (var, array) = (
                self.random.pick(&self.scope.vars),
                self.random.pick(&self.scope.arrays),
            );
            match self.random.below(32) {
                0..=4 if self.scope.depth < self.shape.depth => {
                    let inner = self.random.below(budget.min(60) + 1);
                    budget -= inner;
                    self.construct(inner + 2);
                }
                5 | 6 if !self.scope.labels.is_empty() => {
                    let (condition, label) = (
                        self.branch_condition(),
                        self.random.pick(&self.scope.labels),
                    );
                    self.nested(|this| {
                        b.when(condition, || {
                            this.statements(budget % 3);
                            b.leave(label);
                        });
                    });
                }
                7..=10 => self.access(),
                11..=13 => b.set(var, self.arithmetic(Self::word, Self::condition)),
                14 => b.set(var, self.uniform()),
                15 => b.set(self.random.pick(&self.scope.flags), self.condition()),
                16 => match self.random.below(6) {
                    0 => self
                        .scope
                        .arrays
                        .push(b.array(self.random.pick(&[2, 6, 12, 20, 70]))),
                    1 => self.scope.flags.push(b.var(self.random.one_in(2))),
                    2 if !self.together => b.call(count_call, [b.param(2), b.param(1), b.param(0)]),
                    _ => self.scope.vars.push(b.var(self.random.word())),
                },
                17 => b.set_element(array, self.index(), self.word()),
                18 => {
                    let element = b.element(array, self.index());
                    self.scope.words.push(element);
                }
                19 if !self.scope.divergent && !self.together => self.collective(),
                20 => {
                    let word = self.word();
                    self.record(word);
                }
                21..=24 => {
                    let uniform = match self.random.below(8) {
                        0 => b.first(self.word()),
                        1 => b.ballot(self.condition()),
                        _ => self.arithmetic(Self::uniform, Self::uniform_condition),
                    };
                    self.scope.uniforms.push(uniform);
                }
                _ => {
                    let word = self.arithmetic(Self::word, Self::condition);
                    self.scope.words.push(word);
                }
            }
        }
    }

    /// Where lanes are still together, they mostly stay so: a loop that has run a barrier cannot part them.
    fn branch_condition(&mut self) -> Value {
        if self.scope.divergent && !self.random.one_in(3) {
            self.condition()
        } else {
            self.uniform_condition()
        }
    }

    fn nested(&mut self, body: impl FnOnce(&mut Self)) {
        let outer = self.scope.clone();
        self.scope.depth += 1;
        body(self);
        self.scope = outer;
    }

    fn construct(&mut self, budget: u32) {
        let b = self.b;
        let mut escaping = None;
        self.nested(|this| {
            if !this.scope.divergent && this.random.below(3) > 0 {
                (this.scope.divergent, this.scope.labels) = (true, Vec::new());
            }
            match this.random.below(8) {
                0 => b.block(|label| {
                    this.scope.labels.push(label);
                    escaping = Some(this.arithmetic(Self::word, Self::condition));
                    this.statements(budget);
                }),
                1..=3 if this.scope.loops < 3 => escaping = Some(this.repeat(budget)),
                4 if this.scope.divergent => {
                    escaping = Some(b.for_each_distinct([b.and(this.word(), 3)], |[key]| {
                        this.scope.labels.clear();
                        this.scope.uniforms.push(key);
                        this.statements(budget.min(4));
                        this.word()
                    }));
                }
                kind => {
                    let first = if kind == 5 {
                        budget
                    } else {
                        this.random.below(budget + 1)
                    };
                    b.begin_if_hinted(this.branch_condition(), this.random.one_in(4));
                    this.nested(|this| this.statements(first));
                    b.begin_else();
                    this.statements(budget - first);
                    b.end();
                }
            }
        });
        self.scope.words.extend(escaping);
    }

    /// Gives a value of the loop's last round.
    fn repeat(&mut self, budget: u32) -> Value {
        let b = self.b;
        let rounds = match self.random.below(3) {
            0 => b.constant(self.random.below(4)),
            1 if self.scope.divergent => b.and(self.word(), 3),
            _ => b.and(self.uniform(), 3),
        };
        let counter = b.var(0);
        b.repeat(|done| {
            let round = b.get(counter);
            let last = b.xor(round, self.word());
            b.leave_if(b.uge(round, rounds), done);
            self.scope.loops += 1;
            self.scope.uniforms.push(round);
            self.scope.labels.push(done);
            b.block(|next| {
                self.scope
                    .labels
                    .extend(self.random.one_in(2).then_some(next));
                self.statements(budget);
            });
            b.poll(b.ptr_add(b.param(2), CHECKED_BYTES));
            b.set(counter, b.add(round, 1));
            last
        })
    }
}
