//! Turns variables, arrays with constant indices, and values used outside their construct into SSA values
//! and phis. It also drops blocks that nothing leaves, loops that never repeat, and branches on constants.
//!
//! Control flow is structured, so one forward walk is enough (Brandis and Mössenböck, "Single-pass
//! generation of static single-assignment form for structured languages").

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::jit::analysis::nesting::Nesting;
use crate::jit::builder::{Builder, Label};
use crate::jit::ir::{Array, Function, Op, Type, Value, Var};
use crate::jit::rewrite::{copy, undef};

/// Something that holds a value: a variable, an array element, or a value that outlives its construct.
type Slot = usize;

#[derive(Clone, Copy)]
struct Lifetime {
    ty: Type,
    first: Value,
    last: Value,
}

/// Who reads and writes each slot.
#[derive(Default)]
struct Slots {
    lifetimes: Vec<Lifetime>,
    /// In program order.
    writes: Vec<(Value, Slot)>,
    /// By array; `None` for one with an index that is not constant.
    elements: Vec<Option<FxHashMap<u32, Slot>>>,
    escaping: Vec<Option<Slot>>,
}

impl Slots {
    fn of(function: &Function, nesting: &Nesting) -> Self {
        let mut slots = Self {
            escaping: vec![None; function.insts.len()],
            ..Self::default()
        };
        function.vars.iter().for_each(|&ty| _ = slots.add(ty));
        slots.elements = vec![Some(FxHashMap::default()); function.arrays.len()];
        for (value, inst) in function.iter() {
            if let Op::GetElement(array) | Op::SetElement(array) = inst.op {
                let fresh = slots.add(Type::Word);
                match (
                    constant_index(function, array, inst.args[0]),
                    &mut slots.elements[array.0 as usize],
                ) {
                    (Some(index), Some(elements)) => _ = elements.entry(index).or_insert(fresh),
                    (_, elements) => *elements = None,
                }
            }
            for &arg in &inst.args {
                if nesting.arm_end(arg) < value && !function.op(arg).is_literal() {
                    let slot = slots.escaping[arg.index()]
                        .unwrap_or_else(|| slots.add(function.inst(arg).ty));
                    slots.escaping[arg.index()] = Some(slot);
                    slots.touch(slot, value);
                }
            }
        }
        for (value, inst) in function.iter() {
            let accessed = slots.accessed(function, value);
            accessed.iter().for_each(|&slot| slots.touch(slot, value));
            // A phi that only feeds itself round a loop keeps its first value.
            let idle = matches!(inst.op, Op::Set(var) if is_own_phi(function, var, value, nesting));
            if !idle && !matches!(inst.op, Op::Get(_) | Op::GetElement(_)) {
                slots
                    .writes
                    .extend(accessed.iter().map(|&slot| (value, slot)));
            }
            if let Some(slot) = slots.escaping[value.index()] {
                slots.touch(slot, value);
                slots.writes.push((value, slot));
            }
        }
        slots
    }

    fn add(&mut self, ty: Type) -> Slot {
        self.lifetimes.push(Lifetime {
            ty,
            first: Value(u32::MAX),
            last: Value(0),
        });
        self.lifetimes.len() - 1
    }

    fn touch(&mut self, slot: Slot, at: Value) {
        let lifetime = &mut self.lifetimes[slot];
        (lifetime.first, lifetime.last) = (lifetime.first.min(at), lifetime.last.max(at));
    }

    fn is_promoted(&self, array: Array) -> bool {
        self.elements[array.0 as usize].is_some()
    }

    fn accessed(&self, function: &Function, value: Value) -> SmallVec<[Slot; 2]> {
        let inst = function.inst(value);
        let elements = |array: Array| self.elements[array.0 as usize].iter();
        match inst.op {
            Op::Get(var) | Op::Set(var) => SmallVec::from_slice(&[var.index()]),
            Op::GetElement(array) | Op::SetElement(array) => elements(array)
                .filter_map(|slots| {
                    slots
                        .get(&constant_index(function, array, inst.args[0])?)
                        .copied()
                })
                .collect(),
            Op::ClearArray(array) => elements(array)
                .flat_map(|slots| slots.values().copied())
                .collect(),
            _ => SmallVec::new(),
        }
    }
}

fn constant_index(function: &Function, array: Array, index: Value) -> Option<u32> {
    Some(
        function
            .word(index)?
            .min(function.arrays[array.0 as usize] - 1),
    )
}

/// Whether `set` stores the value that `var` had on entering this round of the loop, on every round. Any
/// other write to `var` in the loop gives it a phi anyway.
fn is_own_phi(function: &Function, var: Var, set: Value, nesting: &Nesting) -> bool {
    let source = function.inst(set).args[0];
    let same_loop = nesting
        .parent(set)
        .filter(|&opener| function.op(opener) == Op::Loop);
    function.op(source) == Op::Get(var)
        && same_loop.is_some()
        && nesting.parent(source) == same_loop
}

/// A slot that is written inside a construct.
#[derive(Clone, Copy)]
struct Written {
    slot: Slot,
    /// Whether it is read after the construct.
    read_after: bool,
    /// Whether it flows round the loop.
    carried: bool,
}

fn written_slots(
    function: &Function,
    nesting: &Nesting,
    slots: &Slots,
) -> FxHashMap<Value, Vec<Written>> {
    let mut written: FxHashMap<Value, Vec<Written>> = FxHashMap::default();
    let mut previous = vec![None; slots.lifetimes.len()];
    for &(at, slot) in &slots.writes {
        let Lifetime { first, last, .. } = slots.lifetimes[slot];
        let earlier = previous[slot].replace(at);
        for opener in nesting
            .ancestors(at)
            .take_while(|&opener| earlier < Some(opener))
        {
            let comes_round = nesting
                .enclosing_loop(opener)
                .is_some_and(|outer| first < outer);
            let read_after = last > nesting.end(opener) || comes_round;
            let carried = first < opener && function.op(opener) == Op::Loop;
            written.entry(opener).or_default().push(Written {
                slot,
                read_after,
                carried,
            });
            if first > opener && !read_after {
                break;
            }
        }
    }
    written
}

/// What has flowed into a phi so far.
#[derive(Clone, Copy, PartialEq)]
enum Incoming {
    Nothing,
    One(Value),
    Several,
}

struct Phi {
    slot: Slot,
    var: Var,
    incoming: Incoming,
}

struct Frame {
    /// Whether the construct is kept. If not, its contents join the enclosing one.
    kept: bool,
    label: Option<Label>,
    repeats: bool,
    /// Values below this were made before the construct.
    start: Value,
    /// Each written slot, with its value on entry.
    entry: Vec<(Written, Option<Value>)>,
    carried: Vec<(Slot, Var)>,
    exit: Vec<Phi>,
}

struct Walk<'a> {
    b: Builder,
    slots: &'a Slots,
    current: Vec<Option<Value>>,
    frames: Vec<Frame>,
}

impl Walk<'_> {
    fn read(&self, slot: Slot) -> Value {
        self.current[slot].unwrap_or_else(|| undef(&self.b, self.slots.lifetimes[slot].ty))
    }

    fn write(&mut self, slot: Slot, value: Value) {
        if self.b.is_reachable() {
            self.current[slot] = Some(value);
        }
    }

    fn open(
        &mut self,
        written: Vec<Written>,
        kept: bool,
        repeats: bool,
        begin: impl FnOnce(&Builder) -> Option<Label>,
    ) {
        let new_var = |slot: Slot| self.b.unset_var(self.slots.lifetimes[slot].ty);
        let carried: Vec<_> = written
            .iter()
            .filter(|w| repeats && w.carried)
            .map(|w| (w.slot, new_var(w.slot)))
            .collect();
        let merged = written.iter().filter(|w| kept && w.read_after);
        let exit = merged
            .map(|w| Phi {
                slot: w.slot,
                var: new_var(w.slot),
                incoming: Incoming::Nothing,
            })
            .collect();
        let entry = written.iter().map(|&w| (w, self.current[w.slot])).collect();
        carried
            .iter()
            .for_each(|&(slot, var)| self.b.set(var, self.read(slot)));
        let start = Value(self.b.function().insts.len() as u32);
        let label = begin(&self.b);
        carried
            .iter()
            .for_each(|&(slot, var)| self.write(slot, self.b.get(var)));
        self.frames.push(Frame {
            kept,
            label,
            repeats,
            start,
            entry,
            carried,
            exit,
        });
    }

    /// Feeds the phis after the end of a construct, on the way there.
    fn edge(&mut self, frame: usize) {
        if !self.b.is_reachable() {
            return;
        }
        for n in 0..self.frames[frame].exit.len() {
            let value = self.read(self.frames[frame].exit[n].slot);
            let phi = &mut self.frames[frame].exit[n];
            self.b.set(phi.var, value);
            phi.incoming = match phi.incoming {
                known
                    if self.b.function().op(value) == Op::Undef
                        || known == Incoming::One(value) =>
                {
                    known
                }
                Incoming::Nothing => Incoming::One(value),
                _ => Incoming::Several,
            };
        }
    }

    fn second_arm(&mut self) {
        let top = self.frames.len() - 1;
        self.edge(top);
        self.b.begin_else();
        if self.frames[top].kept {
            self.frames[top]
                .entry
                .iter()
                .for_each(|&(written, value)| self.current[written.slot] = value);
        }
    }

    fn close(&mut self, is_branch: bool) {
        let top = self.frames.len() - 1;
        if self.frames[top].repeats {
            self.frames[top]
                .carried
                .iter()
                .for_each(|&(slot, var)| self.b.set(var, self.read(slot)));
        } else {
            self.edge(top);
        }
        let Some(frame) = self.frames.pop() else {
            return;
        };
        if frame.kept || is_branch {
            self.b.end();
        }
        for (written, _) in frame
            .entry
            .iter()
            .filter(|(written, _)| !written.read_after)
        {
            self.current[written.slot] = None;
        }
        for phi in frame.exit {
            self.current[phi.slot] = match phi.incoming {
                Incoming::Nothing => None,
                Incoming::One(value)
                    if value < frame.start || self.b.function().op(value).is_literal() =>
                {
                    Some(value)
                }
                _ => Some(self.b.get(phi.var)),
            };
        }
    }
}

/// Whether a `Break` leads where its block would end anyway.
fn falls_through(function: &Function, nesting: &Nesting, at: Value, label: Value) -> bool {
    let rest = function.insts.raw[at.index() + 1..]
        .iter()
        .position(|inst| !inst.op.is_literal());
    rest.is_some_and(|skipped| at.index() + 1 + skipped == nesting.end(label).index())
}

/// Also says whether it changed the control flow, after which another run may find more.
pub fn run(function: &Function) -> (Function, bool) {
    let nesting = Nesting::of(function);
    let slots = Slots::of(function, &nesting);
    let mut written = written_slots(function, &nesting, &slots);
    // Which constructs are left by a `Break` that matters, and which loops never come round.
    let (mut left, mut runs_once) = (
        vec![false; function.insts.len()],
        vec![false; function.insts.len()],
    );
    for (value, inst) in function.iter() {
        if let Op::Break(label) = inst.op {
            left[label.index()] |= !falls_through(function, &nesting, value, label);
            nesting
                .parent(value)
                .into_iter()
                .for_each(|opener| runs_once[opener.index()] = true);
        }
    }
    let b = Builder::like(function);
    let mut walk = Walk {
        b,
        slots: &slots,
        current: vec![None; slots.lifetimes.len()],
        frames: Vec::new(),
    };
    let mut renamed = vec![Value::default(); function.insts.len()];
    let mut frame_of = FxHashMap::default();
    let mut reshaped = false;
    for (value, inst) in function.iter() {
        let operand = |arg: Value| match slots.escaping[arg.index()] {
            Some(slot) if nesting.arm_end(arg) < value => walk.read(slot),
            _ => renamed[arg.index()],
        };
        let reachable = walk.b.is_reachable();
        let mut written = || {
            written
                .remove(&value)
                .filter(|_| reachable)
                .unwrap_or_default()
        };
        let promoted = |array| slots.is_promoted(array);
        let result = match inst.op {
            Op::Block | Op::Loop => {
                let repeats = inst.op == Op::Loop && !runs_once[value.index()];
                let kept = repeats || left[value.index()];
                frame_of.insert(value, walk.frames.len());
                walk.open(written(), kept, repeats, |b| {
                    kept.then(|| {
                        if repeats {
                            b.begin_loop()
                        } else {
                            b.begin_block()
                        }
                    })
                });
                continue;
            }
            Op::If { cold } => {
                let condition = operand(inst.args[0]);
                let kept = walk.b.as_bool(condition).is_none();
                reshaped |= !kept;
                walk.open(written(), kept, false, |b| {
                    b.begin_if_hinted(condition, cold);
                    None
                });
                continue;
            }
            Op::Else => {
                walk.second_arm();
                continue;
            }
            Op::End => {
                walk.close(
                    nesting
                        .parent(value)
                        .is_some_and(|opener| matches!(function.op(opener), Op::If { .. })),
                );
                continue;
            }
            Op::Break(opener) => {
                let frame = frame_of[&opener];
                if let Some(label) = walk.frames[frame]
                    .label
                    .filter(|_| !falls_through(function, &nesting, value, opener))
                {
                    walk.edge(frame);
                    walk.b.leave(label);
                }
                continue;
            }
            Op::Get(var) => walk.read(var.index()),
            Op::GetElement(array) if promoted(array) => {
                walk.read(slots.accessed(function, value)[0])
            }
            Op::Set(_) | Op::SetElement(_) | Op::ClearArray(_) if !matches!(inst.op, Op::SetElement(a) | Op::ClearArray(a) if !promoted(a)) =>
            {
                let stored = inst
                    .args
                    .last()
                    .map_or_else(|| walk.b.constant(0), |&arg| operand(arg));
                slots
                    .accessed(function, value)
                    .into_iter()
                    .for_each(|slot| walk.write(slot, stored));
                continue;
            }
            _ => copy(&walk.b, inst, operand),
        };
        renamed[value.index()] = result;
        if let Some(slot) = slots.escaping[value.index()] {
            walk.write(slot, result);
        }
    }
    let result = walk.b.finish();
    let promotable = has_promotable_array(&result);
    (result, reshaped || promotable)
}

fn has_promotable_array(function: &Function) -> bool {
    let mut constant: Vec<Option<bool>> = vec![None; function.arrays.len()];
    for inst in &function.insts {
        if let Op::GetElement(array) | Op::SetElement(array) = inst.op {
            *constant[array.0 as usize].get_or_insert(true) &=
                function.word(inst.args[0]).is_some();
        }
    }
    constant.contains(&Some(true))
}
