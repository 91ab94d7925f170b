//! Fully unrolls the innermost loops that have a small, constant trip count.
//!
//! The loop becomes a `Block` of copies of its body, each with its exit test. The [`ssa`](super::ssa) pass that
//! follows finds the counter constant in each copy, and folds the tests away.
//!
//! ```text
//! ; Before                           ; After this pass and `ssa`
//! Set i, 0                           Write(Word, 0) Param(2), 0
//! %loop: Loop                        Write(Word, 0) Param(2), 1
//!   %i = Get i                       Write(Word, 0) Param(2), 2
//!   %done = SLe 3, %i
//!   If %done
//!     Break %loop
//!   Else
//!   End
//!   Write(Word, 0) Param(2), %i
//!   %next = Add %i, 1
//!   Set i, %next
//! End
//! ```
//!
//! # Phases
//!
//! 1. For each innermost loop, find an exit test that depends on one counter alone, and get the trip count by running
//!    that counter. So it may step in any way.
//! 2. Choose the loops whose copies fit the budgets.
//! 3. Copy the function, and repeat the bodies of those loops.
//!
//! # Invariants
//!
//! - The function must have come through `ssa`. The result holds plain variables, so `ssa` must follow too.
//! - The trip count is an upper bound. The loop's other exits stay, and leave the `Block`.

use rustc_hash::FxHashMap;

use super::copier::Copier;
use crate::jit::analysis::nesting::Nesting;
use crate::jit::analysis::order::{FIRST, after, before, non_literals, positions};
use crate::jit::ir::{Function, Op, Value, Var, eval};
use crate::jit::work;

const MAX_TRIP_COUNT: u32 = 64;
/// The most instructions that one unrolled loop may have.
const LOOP_BUDGET: usize = 600;
/// The same for a loop that indexes an array, since unrolling may move the array into registers.
const ARRAY_LOOP_BUDGET: usize = 4000;
/// The most instructions that one run of the pass may add.
const TOTAL_BUDGET: usize = 12_000;
/// How many operations may lie between a counter and its test, or its next value.
const MAX_EXPRESSION_DEPTH: u32 = 4;

/// The trip count of each loop that is to be unrolled, by its opener.
type TripCounts = FxHashMap<Value, u32>;

/// `None` if there is no loop to unroll.
pub fn run(function: &Function) -> Option<Function> {
    if !function.insts.iter().any(|inst| inst.op == Op::Loop) {
        return None;
    }
    let nesting = Nesting::of(function);
    let chosen = choose_loops(function, &nesting);
    if chosen.is_empty() {
        return None;
    }
    Some(unroll(function, &nesting, &chosen))
}

fn choose_loops(function: &Function, nesting: &Nesting) -> TripCounts {
    let mut chosen = TripCounts::default();
    let mut total_size = 0;
    for (opener, inst) in function.iter() {
        if inst.op != Op::Loop {
            continue;
        }
        let body = &function.insts[nesting.arm_after(opener)];
        if body.iter().any(|inst| inst.op == Op::Loop) {
            continue;
        }
        let Some(trips) = trip_count(function, nesting, opener) else {
            continue;
        };

        let indexes_array = body
            .iter()
            .any(|inst| matches!(inst.op, Op::GetElement(_) | Op::SetElement(_)));
        let budget = if indexes_array {
            ARRAY_LOOP_BUDGET
        } else {
            LOOP_BUDGET
        };
        let size = trips as usize * non_literals(function, opener..nesting.end(opener)).count();
        if size <= budget && total_size + size <= TOTAL_BUDGET {
            total_size += size;
            chosen.insert(opener, trips);
        }
    }
    chosen
}

/// How often the loop reaches its end at most, if a test on a counter decides that.
fn trip_count(function: &Function, nesting: &Nesting, opener: Value) -> Option<u32> {
    let counters = counters(function, nesting, opener);
    for value in positions(nesting.arm_after(opener)) {
        // Only a test that every iteration passes through counts, and this jump may skip those that follow.
        if matches!(function.op(value), Op::Break(label) if label > opener) {
            return None;
        }
        let Some(test) = ExitTest::at(function, nesting, opener, value) else {
            continue;
        };
        if let Some(var) = first_phi_in(function, test.condition, MAX_EXPRESSION_DEPTH)
            && let Some(counter) = counters.get(&var)
            && let Some(trips) = counter.trips_until(test)
        {
            return Some(trips);
        }
    }
    None
}

/// An `If` with an arm that leaves the loop.
#[derive(Clone, Copy)]
struct ExitTest {
    condition: Value,
    /// The value of the condition that takes that arm.
    exits_on: bool,
}

impl ExitTest {
    /// The test at `branch`, if that is an exit test of the loop and lies in no other `If`.
    fn at(function: &Function, nesting: &Nesting, opener: Value, branch: Value) -> Option<Self> {
        let is_if = |value: Value| matches!(function.op(value), Op::If { .. });
        if !is_if(branch) || nesting.ancestors_inside(branch, opener).any(is_if) {
            return None;
        }
        let leaves_loop = |arm_end: Value| match function.op(before(arm_end)) {
            Op::Break(label) => label <= opener,
            _ => false,
        };
        let exits_on = if leaves_loop(nesting.arm_after(branch).end) {
            true
        } else if leaves_loop(nesting.end(branch)) {
            false
        } else {
            return None;
        };
        Some(Self {
            condition: function.inst(branch).args[0],
            exits_on,
        })
    }
}

/// A phi at the head of a loop that starts from a constant.
struct Counter<'a> {
    function: &'a Function,
    var: Var,
    initial: u32,
    /// What the end of the body stores in it.
    next: Value,
}

fn counters<'a>(
    function: &'a Function,
    nesting: &Nesting,
    opener: Value,
) -> FxHashMap<Var, Counter<'a>> {
    let next_values: FxHashMap<Var, Value> = sets_before(function, nesting.end(opener)).collect();
    let mut counters = FxHashMap::default();
    for (var, initial) in sets_before(function, opener) {
        if let Some(initial) = function.word(initial)
            && let Some(&next) = next_values.get(&var)
        {
            let counter = Counter {
                function,
                var,
                initial,
                next,
            };
            counters.insert(var, counter);
        }
    }
    counters
}

/// The only phi that can be an expression's counter, since the expression may read no other.
fn first_phi_in(function: &Function, value: Value, depth_left: u32) -> Option<Var> {
    let inst = function.inst(value);
    if let Op::Get(var) = inst.op {
        return Some(var);
    }
    let depth_left = depth_left.checked_sub(1)?;
    let mut args = inst.args.iter();
    args.find_map(|&arg| first_phi_in(function, arg, depth_left))
}

/// The variable and the operand of each `Set` that comes straight before `edge`, last first.
fn sets_before(function: &Function, edge: Value) -> impl Iterator<Item = (Var, Value)> {
    non_literals(function, FIRST..edge)
        .rev()
        .map_while(|(_, inst)| match inst.op {
            Op::Set(var) => Some((var, inst.args[0])),
            _ => None,
        })
}

impl Counter<'_> {
    /// How many whole iterations run before the test exits. `None` if that is too many, or depends on other values.
    fn trips_until(&self, test: ExitTest) -> Option<u32> {
        let mut current = self.initial;
        for trips in 0..=MAX_TRIP_COUNT {
            let condition = self.evaluate(test.condition, current, MAX_EXPRESSION_DEPTH)? != 0;
            if condition == test.exits_on {
                return Some(trips);
            }
            current = self.evaluate(self.next, current, MAX_EXPRESSION_DEPTH)?;
        }
        None
    }

    /// The bits of `value` while the counter holds `current`. A Bool is 0 or 1.
    fn evaluate(&self, value: Value, current: u32, depth_left: u32) -> Option<u32> {
        work::count();
        let inst = self.function.inst(value);
        let arg = |n: usize| self.evaluate(inst.args[n], current, depth_left.checked_sub(1)?);
        match inst.op {
            Op::Get(var) if var == self.var => Some(current),
            Op::Word(bits) => Some(bits),
            Op::Not => Some(arg(0)? ^ 1),
            Op::Binary(op) => Some(eval::binary(op, arg(0)?, arg(1)?)),
            Op::Compare(op) => Some(eval::compare(op, arg(0)?, arg(1)?).into()),
            _ => None,
        }
    }
}

fn unroll(function: &Function, nesting: &Nesting, chosen: &TripCounts) -> Function {
    let mut copier = Copier::new(function);
    let mut at = FIRST;
    while let Some(inst) = function.insts.get(at) {
        if inst.op == Op::Loop
            && let Some(&trips) = chosen.get(&at)
        {
            unroll_loop(&mut copier, nesting, at, trips);
            at = nesting.end(at);
        } else {
            copier.copy_instruction(at);
        }
        at = after(at);
    }
    copier.b.finish()
}

fn unroll_loop(copier: &mut Copier<'_>, nesting: &Nesting, opener: Value, trips: u32) {
    copier.labels.insert(opener, copier.b.begin_block());
    // One more copy runs as far as the exit test.
    for _ in 0..=trips {
        for value in positions(nesting.arm_after(opener)) {
            // A `Poll` is there to cancel an endless loop.
            if copier.function.op(value) != Op::Poll {
                copier.copy_instruction(value);
            }
        }
    }
    copier.b.end();
}
