//! The vocabulary for writing IR by hand: one short method for each operation and common idiom.

use super::{Builder, Label, Operand};
use crate::jit::ir::{
    Access, Array, Atomic, Binary, Bounds, Compare, Double, Fused, HostFn, Logic, MAX_MEMBERS,
    Memory, Op, Sharing, Type, Unary, Value, Width,
};

/// The sign bit of a word.
pub const SIGN: u32 = 1 << 31;

/// Memory that loads and stores address by a byte offset.
#[derive(Clone, Copy, Debug)]
pub struct Region {
    pub base: Value,
    /// The size in bytes. It matters only if `bounds` is `Checked`.
    pub limit: Value,
    pub memory: Memory,
    pub bounds: Bounds,
}

macro_rules! unary {
    ($($name:ident: $op:ident),*) => {$(
        pub fn $name(&self, a: impl Operand) -> Value {
            self.unary(Unary::$op, a)
        }
    )*};
}

macro_rules! two_operands {
    ($general:ident, $kind:ident; $($name:ident: $op:ident),*) => {
        $(pub fn $name(&self, a: impl Operand, b: impl Operand) -> Value {
            self.$general($kind::$op, a, b)
        })*
    };
}

macro_rules! swapped {
    ($($name:ident: $op:ident),*) => {$(
        pub fn $name(&self, a: impl Operand, b: impl Operand) -> Value {
            self.compare(Compare::$op, b, a)
        }
    )*};
}

/// Arithmetic.
impl Builder {
    pub fn constant(&self, literal: impl Operand) -> Value {
        literal.value(self)
    }

    pub fn unary(&self, op: Unary, a: impl Operand) -> Value {
        self.emit(Op::Unary(op), Type::Word, &[a.value(self)])
    }

    pub fn binary(&self, op: Binary, a: impl Operand, b: impl Operand) -> Value {
        self.emit(Op::Binary(op), Type::Word, &[a.value(self), b.value(self)])
    }

    pub fn compare(&self, op: Compare, a: impl Operand, b: impl Operand) -> Value {
        self.emit(Op::Compare(op), Type::Bool, &[a.value(self), b.value(self)])
    }

    pub fn logic(&self, op: Logic, a: impl Operand, b: impl Operand) -> Value {
        self.emit(Op::Logic(op), Type::Bool, &[a.value(self), b.value(self)])
    }

    pub fn fused(&self, op: Fused, a: impl Operand, b: impl Operand, c: impl Operand) -> Value {
        self.emit(
            Op::Fma(op),
            Type::Word,
            &[a.value(self), b.value(self), c.value(self)],
        )
    }

    /// The operands and the result are each a low and a high word.
    pub fn double(&self, op: Double, operands: &[[Value; 2]]) -> [Value; 2] {
        [false, true]
            .map(|high| self.emit(Op::Double { op, high }, Type::Word, operands.as_flattened()))
    }

    unary!(abs: Abs, clz: Clz, ctz: Ctz, popcount: Popcount, sqrt: Sqrt, floor: Floor, ceil: Ceil, trunc: Trunc,
        round_even: RoundEven, float_to_int: FloatToInt, round_to_int: RoundToInt, float_to_uint: FloatToUint,
        int_to_float: IntToFloat, uint_to_float: UintToFloat, float_to_half: FloatToHalf, half_to_float: HalfToFloat);
    two_operands!(binary, Binary; add: Add, sub: Sub, mul: Mul, umul_high: UMulHigh, udiv: UDiv, and: And, or: Or,
        xor: Xor, shl: Shl, shr: Shr, sar: Sar, smin: SMin, smax: SMax, umin: UMin, umax: UMax, fadd: FAdd,
        fsub: FSub, fmul: FMul, fdiv: FDiv, fmin: FMin, fmax: FMax);
    two_operands!(compare, Compare; eq: Eq, ne: Ne, slt: SLt, sle: SLe, ult: ULt, ule: ULe, feq: FEq, fne: FNe,
        flt: FLt, fle: FLe);
    two_operands!(logic, Logic; both: And, either: Or, differ: Xor, but_not: AndNot);
    swapped!(sgt: SLt, sge: SLe, ugt: ULt, uge: ULe, fgt: FLt, fge: FLe);

    pub fn not(&self, a: Value) -> Value {
        self.emit(Op::Not, Type::Bool, &[a])
    }

    /// `a * b + c`, rounded once.
    pub fn fma(&self, a: impl Operand, b: impl Operand, c: impl Operand) -> Value {
        self.fused(Fused::MulAdd, a, b, c)
    }

    /// The coefficients start with the constant term.
    pub fn polynomial<const N: usize>(&self, x: Value, coefficients: [f32; N]) -> Value {
        coefficients[..N - 1]
            .iter()
            .rfold(self.constant(coefficients[N - 1]), |sum, &term| {
                self.fma(sum, x, term)
            })
    }

    pub fn select(&self, condition: Value, yes: impl Operand, no: impl Operand) -> Value {
        let (yes, no) = (yes.value(self), no.value(self));
        self.emit(Op::Select, self.type_of(yes), &[condition, yes, no])
    }

    pub fn fneg(&self, a: Value) -> Value {
        self.xor(a, SIGN)
    }

    pub fn fabs(&self, a: Value) -> Value {
        self.and(a, !SIGN)
    }

    /// NaN gives `low`.
    pub fn fclamp(&self, a: Value, low: impl Operand, high: impl Operand) -> Value {
        self.fmin(self.fmax(a, low), high)
    }

    pub fn sclamp(&self, a: Value, low: impl Operand, high: impl Operand) -> Value {
        self.smin(self.smax(a, low), high)
    }

    pub fn urem(&self, a: Value, divisor: impl Operand) -> Value {
        self.sub(a, self.mul(self.udiv(a, divisor), divisor))
    }

    /// Whether `a` has any of `bits` set.
    pub fn test(&self, a: Value, bits: impl Operand) -> Value {
        self.ne(self.and(a, bits), 0)
    }

    /// The `count` bits (1 to 32) of `a` from bit `first`, zero-extended.
    pub fn field(&self, a: Value, first: u32, count: u32) -> Value {
        let low = self.shr(a, first);
        if first + count >= 32 {
            low
        } else {
            self.and(low, (1u32 << count) - 1)
        }
    }

    /// The `count` bits (1 to 32) of `a` from bit `first`, sign-extended.
    pub fn signed_field(&self, a: Value, first: u32, count: u32) -> Value {
        self.sar(self.shl(a, 32 - first - count), 32 - count)
    }
}

/// Operations across lanes. Reading a lane that is not active gives an arbitrary word.
impl Builder {
    pub fn lane_index(&self) -> Value {
        self.pattern(|lane| lane)
    }

    pub fn subgroup(&self) -> Value {
        self.emit(Op::Subgroup, Type::Word, &[])
    }

    pub fn active(&self) -> Value {
        self.emit(Op::Active, Type::Bool, &[])
    }

    /// Whether `condition` holds in some active lane. The result is uniform.
    pub fn any(&self, condition: Value) -> Value {
        self.emit(Op::Any, Type::Bool, &[self.both(condition, self.active())])
    }

    /// Whether `condition` holds in every active lane. The result is uniform.
    pub fn all(&self, condition: Value) -> Value {
        self.not(self.any(self.not(condition)))
    }

    /// A uniform word with a bit for each active lane in which `condition` holds.
    pub fn ballot(&self, condition: impl Operand) -> Value {
        self.emit(
            Op::Ballot,
            Type::Word,
            &[self.both(condition, self.active())],
        )
    }

    /// The inverse of a ballot. `bits` must be uniform.
    pub fn lanes_of(&self, bits: impl Operand) -> Value {
        self.emit(Op::FromBits, Type::Bool, &[bits.value(self)])
    }

    /// The word in one lane, as a uniform. `lane` must be uniform.
    pub fn extract(&self, word: Value, lane: impl Operand) -> Value {
        self.emit(Op::Extract, Type::Word, &[word, lane.value(self)])
    }

    /// The word in the first active lane, as a uniform. It is free if the word is uniform already.
    pub fn first(&self, word: Value) -> Value {
        self.extract(word, self.ctz(self.ballot(true)))
    }

    pub fn shuffle(&self, word: Value, lane: Value) -> Value {
        self.emit(Op::Shuffle, Type::Word, &[word, lane])
    }

    /// Packs the words of the lanes in `mask` into the lowest lanes, in order. The rest are zero.
    pub fn compress(&self, mask: Value, word: Value) -> Value {
        self.emit(Op::Compress, Type::Word, &[mask, word])
    }

    /// Lane n of every four reads lane `from[n]` of those four.
    pub fn quad_swizzle(&self, word: Value, from: [u8; 4]) -> Value {
        self.quad_shuffle(word, word, from)
    }

    pub fn quad_shuffle(&self, a: Value, b: Value, from: [u8; 4]) -> Value {
        self.emit(Op::QuadShuffle(from), Type::Word, &[a, b])
    }

    /// Transposes the 4x4 matrix that each four lanes of the four rows make.
    pub fn transpose(&self, [r0, r1, r2, r3]: [Value; 4]) -> [Value; 4] {
        let halves = |from| {
            (
                self.quad_shuffle(r0, r1, from),
                self.quad_shuffle(r2, r3, from),
            )
        };
        let (low, high) = (halves([0, 1, 0, 1]), halves([2, 3, 2, 3]));
        [(low, 0), (low, 1), (high, 0), (high, 1)]
            .map(|((a, b), n)| self.quad_shuffle(a, b, [n, n + 2, n, n + 2]))
    }
}

/// Memory.
impl Builder {
    pub fn param(&self, index: u8) -> Value {
        self.emit(Op::Param(index), Type::Ptr, &[])
    }

    /// The address of a `static` item. It must not be leaked heap memory, since code is cached across runs.
    pub fn address_of<T>(&self, item: &'static T) -> Value {
        self.emit(
            Op::Static(std::ptr::from_ref(item).expose_provenance()),
            Type::Ptr,
            &[],
        )
    }

    /// `offset` is signed, and must be uniform.
    pub fn ptr_add(&self, pointer: Value, offset: impl Operand) -> Value {
        self.emit(Op::PtrAdd, Type::Ptr, &[pointer, offset.value(self)])
    }

    /// Both words must be uniform.
    pub fn ptr_from_words(&self, low: impl Operand, high: impl Operand) -> Value {
        self.emit(
            Op::PtrFromWords,
            Type::Ptr,
            &[low.value(self), high.value(self)],
        )
    }

    pub fn checked(&self, base: Value, limit: impl Operand, memory: Memory) -> Region {
        Region {
            base,
            limit: limit.value(self),
            memory,
            bounds: Bounds::Checked,
        }
    }

    pub fn trusted(&self, base: Value, memory: Memory) -> Region {
        Region {
            base,
            limit: self.constant(0),
            memory,
            bounds: Bounds::Trusted,
        }
    }

    pub fn padded(&self, base: Value, memory: Memory, stride: u8) -> Region {
        Region {
            bounds: Bounds::Padded { stride },
            ..self.trusted(base, memory)
        }
    }

    pub fn raw(&self, base: Value, memory: Memory) -> Region {
        Region {
            bounds: Bounds::Raw,
            ..self.trusted(base, memory)
        }
    }

    /// A word of a `#[repr(C)]` struct that stays as it is while the routine runs. Use `offset_of!`.
    pub fn member(&self, pointer: Value, offset: usize) -> Value {
        let op = Op::Read {
            width: Width::Word,
            memory: Memory::Constant,
            disp: offset as i32,
        };
        self.emit(op, Type::Word, &[pointer])
    }

    /// As [`Self::member`], for a pointer.
    pub fn member_ptr(&self, pointer: Value, offset: usize) -> Value {
        self.emit(
            Op::ReadPtr {
                memory: Memory::Constant,
                disp: offset as i32,
            },
            Type::Ptr,
            &[pointer],
        )
    }

    fn load_elements(&self, from: Region, offset: Value, width: Width, count: u8) -> Value {
        let access = Access {
            width,
            count,
            memory: from.memory,
            bounds: from.bounds,
        };
        self.emit(
            Op::Load(access),
            Type::Word,
            &[from.base, offset, from.limit],
        )
    }

    fn store_elements(&self, to: Region, offset: Value, width: Width, elements: &[Value]) {
        let access = Access {
            width,
            count: elements.len() as u8,
            memory: Memory::Mutable,
            bounds: to.bounds,
        };
        self.emit(
            Op::Store(access),
            Type::Void,
            &[&[to.base, offset, to.limit], elements].concat(),
        );
    }

    pub fn load(&self, from: Region, offset: impl Operand) -> Value {
        self.load_narrow(from, offset, Width::Word)
    }

    pub fn load_narrow(&self, from: Region, offset: impl Operand, width: Width) -> Value {
        self.load_elements(from, offset.value(self), width, 1)
    }

    /// One to four consecutive words, which is much faster than loading each. The rest of the result is zero.
    pub fn load_words(&self, from: Region, offset: impl Operand, count: usize) -> [Value; 4] {
        let load = self.load_elements(from, offset.value(self), Width::Word, count as u8);
        self.parts(load, count)
    }

    pub(in crate::jit) fn parts(&self, load: Value, count: usize) -> [Value; 4] {
        std::array::from_fn(|n| match n {
            0 => load,
            _ if n < count => self.emit(Op::Part(n as u8), Type::Word, &[load]),
            _ => self.constant(0),
        })
    }

    pub fn store(&self, to: Region, offset: impl Operand, word: impl Operand) {
        self.store_narrow(to, offset, Width::Word, word);
    }

    pub fn store_narrow(&self, to: Region, offset: impl Operand, width: Width, word: impl Operand) {
        self.store_elements(to, offset.value(self), width, &[word.value(self)]);
    }

    /// One to four consecutive words.
    pub fn store_words(&self, to: Region, offset: impl Operand, words: &[Value]) {
        self.store_elements(to, offset.value(self), Width::Word, words);
    }

    /// `operands` are the value and the comparator. Only `CompareExchange` reads the second.
    pub fn atomic(
        &self,
        op: Atomic,
        sharing: Sharing,
        at: Region,
        offset: Value,
        operands: [Value; 2],
    ) -> Value {
        self.emit(
            Op::Atomic(op, sharing, at.bounds),
            Type::Word,
            &[at.base, offset, at.limit, operands[0], operands[1]],
        )
    }

    pub fn element(&self, array: Array, index: impl Operand) -> Value {
        self.emit(Op::GetElement(array), Type::Word, &[index.value(self)])
    }

    pub fn set_element(&self, array: Array, index: impl Operand, word: Value) {
        self.emit(
            Op::SetElement(array),
            Type::Void,
            &[index.value(self), word],
        );
    }

    /// Consecutive words for all lanes, active or not.
    pub fn read_vector(&self, pointer: Value, disp: usize, memory: Memory) -> Value {
        self.emit(
            Op::ReadVector {
                memory,
                disp: disp as i32,
            },
            Type::Word,
            &[pointer, self.constant(true)],
        )
    }

    /// Writes consecutive words for all lanes, active or not.
    pub fn write_vector(&self, pointer: Value, disp: usize, word: Value) {
        self.emit(
            Op::WriteVector { disp: disp as i32 },
            Type::Void,
            &[pointer, self.constant(true), word],
        );
    }

    pub fn read_quads(&self, pointers: &[Value], disp: usize, memory: Memory) -> Value {
        self.emit(
            Op::ReadQuads {
                memory,
                disp: disp as i32,
            },
            Type::Word,
            pointers,
        )
    }

    pub fn write_quads(&self, pointers: &[Value], disp: usize, mask: Value, word: Value) {
        self.emit(
            Op::WriteQuads { disp: disp as i32 },
            Type::Void,
            &[&[mask, word], pointers].concat(),
        );
    }

    pub fn prefetch(&self, pointer: Value, written: bool) {
        self.emit(Op::Prefetch { written }, Type::Void, &[pointer]);
    }

    pub fn fence(&self) {
        self.emit(Op::Fence, Type::Void, &[]);
    }

    /// Calls `function` once if any lane is active. Pass vectors through [`Self::scratch`].
    pub fn call(&self, function: HostFn, [a, b, c]: [Value; 3]) {
        let target = self.emit(Op::Static(function as usize), Type::Ptr, &[]);
        self.emit(Op::Call, Type::Void, &[target, a, b, c]);
    }

    pub fn poll(&self, cancel_flag: Value) {
        self.emit(Op::Poll, Type::Void, &[cancel_flag]);
    }

    pub fn barrier(&self) {
        self.emit(Op::Barrier, Type::Void, &[]);
    }
}

/// Control flow. Each lane takes its own path; a uniform condition becomes a real branch.
impl Builder {
    pub fn when<R>(&self, condition: Value, then: impl FnOnce() -> R) -> R {
        self.begin_if(condition);
        let result = then();
        self.end();
        result
    }

    /// The values of `yes` where the condition holds, and those of `no` elsewhere.
    pub fn choose<const N: usize>(
        &self,
        condition: Value,
        yes: impl FnOnce() -> [Value; N],
        no: impl FnOnce() -> [Value; N],
    ) -> [Value; N] {
        self.choose_hinted(condition, false, yes, no)
    }

    /// As [`Self::choose`], where `yes` is rarely needed.
    pub fn rarely<const N: usize>(
        &self,
        condition: Value,
        yes: impl FnOnce() -> [Value; N],
        no: impl FnOnce() -> [Value; N],
    ) -> [Value; N] {
        self.choose_hinted(condition, true, yes, no)
    }

    fn choose_hinted<const N: usize>(
        &self,
        condition: Value,
        cold: bool,
        yes: impl FnOnce() -> [Value; N],
        no: impl FnOnce() -> [Value; N],
    ) -> [Value; N] {
        if let Some(known) = self.as_bool(condition) {
            return if known { yes() } else { no() };
        }
        self.begin_if_hinted(condition, cold);
        let results = yes().map(|value| self.var(value));
        self.begin_else();
        results
            .iter()
            .zip(no())
            .for_each(|(&var, value)| self.set(var, value));
        self.end();
        results.map(|var| self.get(var))
    }

    pub fn leave_if(&self, condition: Value, label: Label) {
        self.when(condition, || self.leave(label));
    }

    pub fn block<R>(&self, body: impl FnOnce(Label) -> R) -> R {
        let result = body(self.begin_block());
        self.end();
        result
    }

    /// Runs `body` until every lane has left the label.
    pub fn repeat<R>(&self, body: impl FnOnce(Label) -> R) -> R {
        let result = body(self.begin_loop());
        self.end();
        result
    }

    /// Runs `body` for `start`, `start + step` and so on, while that is below `end` as a signed number.
    pub fn for_range(
        &self,
        start: impl Operand,
        end: impl Operand,
        step: impl Operand,
        body: impl FnOnce(Value),
    ) {
        let counter = self.var(start);
        self.repeat(|done| {
            let index = self.get(counter);
            self.leave_if(self.sge(index, end), done);
            body(index);
            self.set(counter, self.add(index, step));
        });
    }

    /// Runs `body` for each index below `count`, perhaps for several side by side, which speeds up its loops.
    ///
    /// The code between two loops that only compute still runs for the indices in order. No variable may carry a
    /// value from one index to another, and the function must have no effect outside `body`.
    pub fn for_each_together(&self, count: impl Operand, body: impl FnOnce(Value)) {
        let (member, count) = (self.emit(Op::Member, Type::Word, &[]), count.value(self));
        let even = self.bits(count).zeros >= MAX_MEMBERS.ilog2();
        self.for_range(0, count, self.emit(Op::Members, Type::Word, &[]), |first| {
            let index = self.add(first, member);
            let exists = if even {
                self.constant(true)
            } else {
                self.either(self.eq(member, 0), self.slt(index, count))
            };
            self.when(exists, || body(index));
        });
    }

    /// As [`Self::for_each_together`], but all up to the body's first effect or read of mutable memory may run side by
    /// side, loop or not. That hides the latency of long chains, such as sampling. The body's trusted loads must be valid
    /// whichever way its branches went.
    pub fn for_each_in_step(&self, count: Value, body: impl FnOnce(Value)) {
        self.allow_steps();
        // A member past the end still reads constant memory.
        self.for_each_together(count, |index| body(self.umin(index, self.sub(count, 1))));
    }

    /// Runs `body` once for each distinct `keys` among the active lanes, with just those lanes active and
    /// the keys as uniforms. The loop vanishes if the keys are uniform already.
    pub fn for_each_distinct<const N: usize, R>(
        &self,
        keys: [Value; N],
        body: impl FnOnce([Value; N]) -> R,
    ) -> R {
        if keys.iter().all(|&key| self.as_word(key).is_some()) {
            return body(keys);
        }
        self.repeat(|done| {
            let chosen = keys.map(|key| self.first(key));
            let equal = keys
                .iter()
                .zip(chosen)
                .map(|(&key, first)| self.eq(key, first));
            self.when(
                equal.fold(self.constant(true), |all, one| self.both(all, one)),
                || {
                    let result = body(chosen);
                    self.leave(done);
                    result
                },
            )
        })
    }
}
