//! Branches and loops, written with closures. Each lane takes its own path; a uniform condition becomes a real
//! branch.

use super::control::Label;
use super::operand::Operand;
use super::state::Builder;
use crate::jit::ir::{MAX_MEMBERS, Op, Type, Value};

/// How often the first arm of a branch runs.
#[derive(Clone, Copy, PartialEq)]
enum Frequency {
    Unknown,
    Rare,
}

/// Branches.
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
        self.if_else(condition, Frequency::Unknown, yes, no)
    }

    /// As [`Self::choose`], where `yes` is rarely needed.
    pub fn rarely<const N: usize>(
        &self,
        condition: Value,
        yes: impl FnOnce() -> [Value; N],
        no: impl FnOnce() -> [Value; N],
    ) -> [Value; N] {
        self.if_else(condition, Frequency::Rare, yes, no)
    }

    fn if_else<const N: usize>(
        &self,
        condition: Value,
        frequency: Frequency,
        yes: impl FnOnce() -> [Value; N],
        no: impl FnOnce() -> [Value; N],
    ) -> [Value; N] {
        if let Some(known) = self.as_bool(condition) {
            return if known { yes() } else { no() };
        }
        self.begin_if_hinted(condition, frequency == Frequency::Rare);
        let results = yes().map(|value| self.var(value));
        self.begin_else();
        for (result, value) in results.into_iter().zip(no()) {
            self.set(result, value);
        }
        self.end();
        results.map(|result| self.get(result))
    }

    /// Runs `body` once. Lanes that leave the label skip the rest of it.
    pub fn block<R>(&self, body: impl FnOnce(Label) -> R) -> R {
        let result = body(self.begin_block());
        self.end();
        result
    }

    pub fn leave_if(&self, condition: Value, label: Label) {
        self.when(condition, || self.leave(label));
    }
}

/// Loops.
impl Builder {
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

    /// Runs `body` for each index below `count`, perhaps as a gang of several side by side, which speeds up its loops.
    ///
    /// Only loops without effects run in lockstep, and the code between them still runs for the indices in order. No
    /// variable may carry a value from one index to another, and the function must have no effect outside `body`.
    pub fn for_each_in_gangs(&self, count: impl Operand, body: impl FnOnce(Value)) {
        let member = self.emit(Op::Member, Type::Word, &[]);
        let count = count.value(self);
        let gang_size = self.emit(Op::Members, Type::Word, &[]);
        let every_gang_is_full = self.bits(count).trailing_zeros >= MAX_MEMBERS.ilog2();
        self.for_range(0, count, gang_size, |first| {
            let index = self.add(first, member);
            let in_range = if every_gang_is_full {
                self.constant(true)
            } else {
                // The loop has tested the first member's index, so for that member this folds to true.
                self.either(self.eq(member, 0), self.slt(index, count))
            };
            self.when(in_range, || body(index));
        });
    }

    /// As [`Self::for_each_in_gangs`], but everything up to the body's first effect or read of mutable memory may run
    /// in lockstep, loop or not. That hides the latency of long chains, such as sampling. The body's trusted loads
    /// must be valid whichever way its branches went.
    pub fn for_each_in_lockstep(&self, count: Value, body: impl FnOnce(Value)) {
        self.state_mut().function.lockstep = true;
        self.for_each_in_gangs(count, |index| {
            // A member past the end still reads constant memory, so it needs a valid index.
            let last = self.sub(count, 1);
            body(self.umin(index, last));
        });
    }

    /// Runs `body` once for each distinct `keys` among the active lanes, with just those lanes active and
    /// the keys as uniforms: a waterfall loop. The loop vanishes if the keys are uniform already.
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
            let mut has_chosen_keys = self.constant(true);
            for (key, chosen_key) in keys.into_iter().zip(chosen) {
                has_chosen_keys = self.both(has_chosen_keys, self.eq(key, chosen_key));
            }
            self.when(has_chosen_keys, || {
                let result = body(chosen);
                self.leave(done);
                result
            })
        })
    }
}
