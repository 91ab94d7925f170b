//! Evaluates source form as its definition reads, with no pass in between.
//!
//! It walks every instruction, whether or not a lane is active, and runs each for one active lane after another.
//! Every `unsafe fn` here has the contract of [`run`].

use std::ptr::with_exposed_provenance_mut;
use std::{array, mem, slice};

use smallvec::SmallVec;

use crate::ids::{Table, table};
use crate::jit::analysis::nesting::Nesting;
use crate::jit::ir::{
    Access, Array, Bounds, Function, HostFn, Inst, MAX_ELEMENTS, MAX_LANES, Op, PARAMS, Value, Var,
    Width, eval,
};

/// A word, a Bool or an address for each lane.
type Lanes = [usize; MAX_LANES];
/// Bit n is lane n.
type LaneMask = u32;

/// # Safety
/// Every access that the function makes through `params` must be valid.
pub unsafe fn run(function: &Function, params: [*const u8; PARAMS], subgroups: u32) {
    let mut running: Vec<Subgroup> = (0..subgroups as usize)
        .map(|index| Subgroup::new(function, params, index))
        .collect();
    while running.iter().any(|subgroup| !subgroup.has_ended()) {
        for subgroup in &mut running {
            // SAFETY: the caller vouches for the function's accesses.
            unsafe { subgroup.run_to_barrier() };
        }
    }
}

/// A `Block`, `Loop` or `If` that is running.
struct Construct {
    opener: Value,
    /// The lanes that have reached its end.
    arrived: LaneMask,
    /// The lanes that wait for its second arm.
    waiting: LaneMask,
}

struct Subgroup<'a> {
    function: &'a Function,
    values: Table<Value, Lanes>,
    vars: Table<Var, Lanes>,
    arrays: Table<Array, Vec<Lanes>>,
    /// What the latest load read, for its `Part`s.
    elements: [Lanes; MAX_ELEMENTS],
    /// It is kept only because values point into it.
    _scratch: Vec<u8>,
    open: Vec<Construct>,
    active: LaneMask,
    next: Value,
    /// The opener of each subroutine, in the order of their ends.
    subroutines: Vec<Value>,
    /// The `Invoke` of each subroutine that is running.
    calls: Vec<Value>,
}

fn subroutine_openers(function: &Function) -> Vec<Value> {
    let nesting = Nesting::of(function);
    let mut openers: Vec<Value> = function.insts.keys().collect();
    openers.retain(|&value| function.op(value) == Op::Subroutine);
    openers.sort_by_key(|&opener| nesting.end(opener));
    openers
}

/// Control flow.
impl<'a> Subgroup<'a> {
    fn new(function: &'a Function, params: [*const u8; PARAMS], index: usize) -> Self {
        let mut scratch = vec![0u8; function.scratch as usize];
        let scratch_address = scratch.as_mut_ptr().expose_provenance();
        let literal = |op: Op, lane: usize| match op {
            Op::Word(bits) => bits as usize,
            Op::Bool(truth) => truth.into(),
            Op::Lanes(pattern) => function.pattern(pattern)[lane] as usize,
            Op::Static(address) => address,
            Op::Data(offset) => function.data.as_ptr().expose_provenance() + offset as usize,
            Op::Scratch(offset) => scratch_address + offset as usize,
            Op::Param(n) => params[usize::from(n)].expose_provenance(),
            Op::Subgroup => index,
            // Each vector runs alone, as member 0 of 1.
            Op::Members => 1,
            _ => 0,
        };
        let first_value = |inst: &Inst| array::from_fn(|lane| literal(inst.op, lane));
        let zeros = |&words: &u32| vec![Lanes::default(); words as usize];
        Self {
            function,
            values: function.insts.iter().map(first_value).collect(),
            vars: table![Lanes::default(); function.vars.len()],
            arrays: function.arrays.iter().map(zeros).collect(),
            elements: Default::default(),
            _scratch: scratch,
            open: Vec::new(),
            active: (1 << function.target.lanes) - 1,
            next: Value(0),
            subroutines: subroutine_openers(function),
            calls: Vec::new(),
        }
    }

    fn has_ended(&self) -> bool {
        self.next == self.function.insts.next_key()
    }

    unsafe fn run_to_barrier(&mut self) {
        while let Some(inst) = self.function.insts.get(self.next) {
            let value = self.next;
            self.next = Value(value.0 + 1);
            match inst.op {
                Op::Block | Op::Loop => self.enter(value, self.active),
                Op::If { .. } => self.enter(value, self.ballot(inst.args[0])),
                Op::Else => {
                    let construct = self.open.last_mut().unwrap();
                    construct.arrived |= self.active;
                    self.active = construct.waiting;
                }
                Op::End => self.end(),
                Op::Break(label) => {
                    let target = self.open.iter_mut().rfind(|open| open.opener == label);
                    target.unwrap().arrived |= self.active;
                    self.active = 0;
                }
                // Where it stands, its body is walked with no lane active.
                Op::Subroutine => self.enter(value, 0),
                Op::Invoke(callee) if self.active != 0 => {
                    let opener = self.subroutines[usize::from(callee)];
                    self.enter(value, self.active);
                    self.calls.push(value);
                    self.next = Value(opener.0 + 1);
                }
                Op::Barrier if self.active != 0 => return,
                op if op.is_literal() => {}
                _ => {
                    for lane in self.active_lanes() {
                        // SAFETY: the caller vouches for the function's accesses.
                        unsafe { self.run_lane(value, inst, lane) };
                    }
                }
            }
        }
    }

    fn enter(&mut self, opener: Value, entering: LaneMask) {
        self.open.push(Construct {
            opener,
            arrived: 0,
            waiting: self.active & !entering,
        });
        self.active = entering;
    }

    fn end(&mut self) {
        let opener = self.open.last().unwrap().opener;
        match self.function.op(opener) {
            Op::Loop if self.active != 0 => self.next = Value(opener.0 + 1),
            Op::Subroutine => self.active = self.open.pop().unwrap().waiting,
            Op::Invoke(_) => {
                self.open.pop();
                self.calls.pop();
                self.next = Value(opener.0 + 1);
            }
            _ => self.active |= self.open.pop().unwrap().arrived,
        }
    }

    fn active_lanes(&self) -> impl Iterator<Item = usize> + use<> {
        let active = self.active;
        (0..MAX_LANES).filter(move |lane| active >> lane & 1 != 0)
    }

    /// The active lanes in which a Bool is true.
    fn true_lanes(&self, condition: Value) -> impl Iterator<Item = usize> {
        self.active_lanes()
            .filter(move |&lane| self.values[condition][lane] != 0)
    }

    fn ballot(&self, condition: Value) -> LaneMask {
        self.true_lanes(condition).map(|lane| 1 << lane).sum()
    }
}

/// The operands of one instruction in one lane.
struct Args(SmallVec<[usize; 8]>);

impl Args {
    fn get(&self, n: usize) -> usize {
        self.0[n]
    }

    fn word(&self, n: usize) -> u32 {
        self.0[n] as u32
    }

    fn bool(&self, n: usize) -> bool {
        self.0[n] != 0
    }

    fn address(&self, n: usize, disp: i32) -> usize {
        self.0[n].wrapping_add_signed(disp as isize)
    }

    /// For operands that start with `[pointer, offset, limit]`: the address, unless the access is out of bounds.
    fn checked_address(&self, bounds: Bounds, bytes: usize) -> Option<usize> {
        if bounds == Bounds::Checked && self.get(1) + bytes > self.get(2) {
            return None;
        }
        Some(self.address(0, self.word(1) as i32))
    }

    fn address_of_access(&self, access: Access) -> Option<usize> {
        self.checked_address(
            access.bounds,
            access.width.bytes() * usize::from(access.count),
        )
    }
}

/// One instruction in one lane.
impl Subgroup<'_> {
    unsafe fn run_lane(&mut self, value: Value, inst: &Inst, lane: usize) {
        let args = Args(
            inst.args
                .iter()
                .map(|&arg| self.values[arg][lane])
                .collect(),
        );
        match inst.op {
            Op::Set(var) => self.vars[var][lane] = args.get(0),
            Op::SetElement(array) => self.element(array, args.get(0))[lane] = args.get(1),
            Op::ClearArray(array) => {
                for element in &mut self.arrays[array] {
                    element[lane] = 0;
                }
            }
            op if op.has_effect() || op.reads().is_some() => {
                // SAFETY: the caller vouches for the function's accesses.
                self.values[value][lane] = unsafe { self.access(op, &args, lane) };
            }
            _ => self.values[value][lane] = self.compute(inst, &args, lane),
        }
    }

    /// The index is clamped.
    fn element(&mut self, array: Array, index: usize) -> &mut Lanes {
        let elements = &mut self.arrays[array];
        let last = elements.len() - 1;
        &mut elements[index.min(last)]
    }

    fn compute(&mut self, inst: &Inst, args: &Args, lane: usize) -> usize {
        let lane_count = self.function.target.lanes as usize;
        let in_lane = |n: usize, lane: usize| self.values[inst.args[n]][lane % lane_count];
        match inst.op {
            Op::Unary(op) => eval::unary(op, args.word(0)) as usize,
            Op::Binary(op) => eval::binary(op, args.word(0), args.word(1)) as usize,
            Op::Compare(op) => eval::compare(op, args.word(0), args.word(1)).into(),
            Op::Logic(op) => eval::logic(op, args.bool(0), args.bool(1)).into(),
            Op::Not => (!args.bool(0)).into(),
            Op::Fma(op) => eval::fma(op, args.word(0), args.word(1), args.word(2)) as usize,
            Op::Double { op, high } => {
                let bits = eval::double(op, inst.args.len(), |n| args.word(n));
                eval::word_of_double(bits, high) as usize
            }
            Op::Select if args.bool(0) => args.get(1),
            Op::Select => args.get(2),
            Op::PtrAdd => args.address(0, args.word(1) as i32),
            Op::Active => 1,
            Op::Any => (self.ballot(inst.args[0]) != 0).into(),
            Op::Ballot => self.ballot(inst.args[0]) as usize,
            Op::FromBits => args.get(0) >> lane & 1,
            Op::Extract | Op::Shuffle => in_lane(0, args.get(1)),
            Op::QuadShuffle(from) => {
                let in_quad = lane % 4;
                let operand = if in_quad < 2 { 0 } else { 1 };
                in_lane(operand, lane - in_quad + usize::from(from[in_quad]))
            }
            Op::Compress => match self.true_lanes(inst.args[0]).nth(lane) {
                Some(source) => in_lane(1, source),
                None => 0,
            },
            Op::Part(n) => self.elements[usize::from(n)][lane],
            Op::Argument(n) => {
                let call = self.function.inst(*self.calls.last().unwrap());
                self.values[call.args[n as usize]][lane]
            }
            Op::Get(var) => self.vars[var][lane],
            Op::GetElement(array) => self.element(array, args.get(0))[lane],
            op => unimplemented!("no test makes {op:?}"),
        }
    }

    /// Gives what was read, and otherwise zero.
    unsafe fn access(&mut self, op: Op, args: &Args, lane: usize) -> usize {
        let quad = lane / 4;
        let offset_in_quad = lane % 4 * 4;
        // SAFETY: the caller vouches for the function's accesses.
        unsafe {
            match op {
                Op::Read { width, disp, .. } => read(args.address(0, disp), width),
                Op::ReadVector { disp, .. } => read(args.address(0, disp) + lane * 4, Width::Word),
                Op::ReadQuads { disp, .. } => {
                    read(args.address(quad, disp) + offset_in_quad, Width::Word)
                }
                Op::Load(access) => {
                    let start = args.address_of_access(access);
                    for n in 0..usize::from(access.count) {
                        self.elements[n][lane] =
                            start.map_or(0, |start| read(start + n * 4, access.width));
                    }
                    self.elements[0][lane]
                }
                Op::Atomic(op, _, bounds) => {
                    let Some(address) = args.checked_address(bounds, 4) else {
                        return 0;
                    };
                    let old = read(address, Width::Word);
                    let new = eval::atomic(op, old as u32, args.word(3), args.word(4));
                    write(address, Width::Word, new as usize);
                    old
                }
                _ => {
                    self.perform(op, args, lane);
                    0
                }
            }
        }
    }

    /// An effect that has no result.
    unsafe fn perform(&self, op: Op, args: &Args, lane: usize) {
        // SAFETY: the caller vouches for the function's accesses, and for the function that `Call` names.
        unsafe {
            match op {
                Op::WriteVector { disp } => {
                    write(args.address(0, disp) + lane * 4, Width::Word, args.get(2))
                }
                Op::WriteQuads { disp } => {
                    if args.bool(0) {
                        let quad = args.address(2 + lane / 4, disp);
                        write(quad + lane % 4 * 4, Width::Word, args.get(1));
                    }
                }
                Op::Store(access) => {
                    if let Some(start) = args.address_of_access(access) {
                        for n in 0..usize::from(access.count) {
                            write(start + n * 4, access.width, args.get(3 + n));
                        }
                    }
                }
                Op::Call => {
                    // It is called once for the whole vector.
                    if self.active_lanes().next() == Some(lane) {
                        let [callee, a, b, c] =
                            array::from_fn(|n| with_exposed_provenance_mut(args.get(n)));
                        mem::transmute::<*mut u8, HostFn>(callee)(a, b, c);
                    }
                }
                Op::Fence | Op::Poll => {}
                op => unimplemented!("no test makes {op:?}"),
            }
        }
    }
}

unsafe fn read(address: usize, width: Width) -> usize {
    // SAFETY: the caller vouches for the element.
    let element =
        unsafe { slice::from_raw_parts(with_exposed_provenance_mut(address), width.bytes()) };
    let mut bytes = [0; size_of::<usize>()];
    bytes[..width.bytes()].copy_from_slice(element);
    usize::from_le_bytes(bytes)
}

unsafe fn write(address: usize, width: Width, word: usize) {
    // SAFETY: the caller vouches for the element.
    let element =
        unsafe { slice::from_raw_parts_mut(with_exposed_provenance_mut(address), width.bytes()) };
    element.copy_from_slice(&word.to_le_bytes()[..width.bytes()]);
}
