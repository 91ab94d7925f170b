//! Evaluates source form as its definition reads, with no pass in between.

use std::ptr::with_exposed_provenance_mut;

use crate::jit::ir::eval;
use crate::jit::ir::{Bounds, Function, HostFn, Inst, MAX_LANES, Op, PARAMS, Value};

/// A word, a Bool or an address for each lane.
type Lanes = [usize; MAX_LANES];

struct Construct {
    opener: Value,
    /// The lanes that have reached the end, and those that wait for the second arm.
    arrived: u32,
    waiting: u32,
}

struct Subgroup<'a> {
    function: &'a Function,
    values: Vec<Lanes>,
    vars: Vec<Lanes>,
    arrays: Vec<Vec<Lanes>>,
    elements: [Lanes; 4],
    open: Vec<Construct>,
    active: u32,
    at: usize,
}

/// # Safety
/// Every access that the function makes through `params` must be valid.
pub unsafe fn run(function: &Function, params: [*const u8; PARAMS], subgroups: u32) {
    let mut scratch = vec![vec![0u8; function.scratch as usize]; subgroups as usize];
    let start = |(index, scratch): (usize, &mut Vec<u8>)| {
        let scratch = scratch.as_mut_ptr().expose_provenance();
        let literal = |op: Op, lane: usize| match op {
            Op::Word(bits) => bits as usize,
            Op::Bool(truth) => truth.into(),
            Op::Lanes(pattern) => function.patterns[pattern as usize][lane] as usize,
            Op::Static(address) => address,
            Op::Data(offset) => function.data.as_ptr().expose_provenance() + offset as usize,
            Op::Scratch(offset) => scratch + offset as usize,
            Op::Param(n) => params[usize::from(n)].expose_provenance(),
            Op::Subgroup => index,
            Op::Members => 1,
            _ => 0,
        };
        Subgroup {
            function,
            values: function
                .insts
                .iter()
                .map(|inst| std::array::from_fn(|lane| literal(inst.op, lane)))
                .collect(),
            vars: vec![Lanes::default(); function.vars.len()],
            arrays: function
                .arrays
                .iter()
                .map(|&length| vec![Lanes::default(); length as usize])
                .collect(),
            elements: Default::default(),
            open: Vec::new(),
            active: (1 << function.target.lanes) - 1,
            at: 0,
        }
    };
    let mut running: Vec<_> = scratch.iter_mut().enumerate().map(start).collect();
    while !running.is_empty() {
        // SAFETY: the caller vouches for the function's accesses.
        running.retain_mut(|subgroup| unsafe { subgroup.run_to_barrier() });
    }
}

impl Subgroup<'_> {
    fn lanes(&self) -> impl Iterator<Item = usize> + use<> {
        let active = self.active;
        (0..MAX_LANES).filter(move |lane| active >> lane & 1 != 0)
    }

    fn ballot(&self, value: Value) -> u32 {
        self.lanes()
            .map(|lane| (self.values[value.index()][lane] as u32) << lane)
            .sum()
    }

    /// Says whether there is more to run.
    unsafe fn run_to_barrier(&mut self) -> bool {
        while let Some(inst) = self.function.insts.raw.get(self.at) {
            let value = Value(self.at as u32);
            self.at += 1;
            match inst.op {
                Op::Block | Op::Loop | Op::If { .. } => {
                    let entering = inst
                        .args
                        .first()
                        .map_or(self.active, |&condition| self.ballot(condition));
                    self.open.push(Construct {
                        opener: value,
                        arrived: 0,
                        waiting: self.active & !entering,
                    });
                    self.active = entering;
                }
                Op::Else => {
                    let construct = self.open.last_mut().unwrap();
                    construct.arrived |= std::mem::replace(&mut self.active, construct.waiting);
                }
                Op::End => match self.open.last().unwrap().opener {
                    opener if self.function.op(opener) == Op::Loop && self.active != 0 => {
                        self.at = opener.index() + 1
                    }
                    _ => self.active |= self.open.pop().unwrap().arrived,
                },
                Op::Break(label) => {
                    let construct = self
                        .open
                        .iter_mut()
                        .find(|construct| construct.opener == label)
                        .unwrap();
                    construct.arrived |= std::mem::take(&mut self.active);
                }
                Op::Barrier if self.active != 0 => return true,
                op if op.is_literal() => {}
                _ => self.lanes().for_each(|lane| {
                    // SAFETY: the caller vouches for the function's accesses.
                    self.values[value.index()][lane] = unsafe { self.lane(inst, lane) }
                }),
            }
        }
        false
    }

    unsafe fn lane(&mut self, inst: &Inst, lane: usize) -> usize {
        let of = |n: usize, lane: usize| {
            self.values[inst.args[n].index()][lane % self.function.target.lanes as usize]
        };
        let (arg, word) = (|n: usize| of(n, lane), |n: usize| of(n, lane) as u32);
        let place = |bounds: Bounds, bytes: usize| {
            let inside = bounds != Bounds::Checked || arg(1) + bytes <= arg(2);
            inside.then(|| arg(0).wrapping_add_signed(word(1) as i32 as isize))
        };
        let displaced = |n: usize, disp: i32| arg(n).wrapping_add_signed(disp as isize);
        // SAFETY: the caller vouches for the function's accesses.
        let bytes = |at: usize, count| unsafe {
            std::slice::from_raw_parts_mut(with_exposed_provenance_mut(at), count)
        };
        let read = |at, count| {
            bytes(at, count)
                .iter()
                .rfold(0, |sum, &byte: &u8| sum << 8 | usize::from(byte))
        };
        let write =
            |at, count, word: usize| bytes(at, count).copy_from_slice(&word.to_le_bytes()[..count]);
        match inst.op {
            Op::Unary(op) => return eval::unary(op, word(0)) as usize,
            Op::Binary(op) => return eval::binary(op, word(0), word(1)) as usize,
            Op::Compare(op) => return eval::compare(op, word(0), word(1)).into(),
            Op::Logic(op) => return eval::logic(op, arg(0) != 0, arg(1) != 0).into(),
            Op::Not => return arg(0) ^ 1,
            Op::Fma(op) => return eval::fma(op, word(0), word(1), word(2)) as usize,
            Op::Double { op, high } => {
                return eval::double(op, high, inst.args.len(), word) as usize;
            }
            Op::Select => return arg(2 - arg(0)),
            Op::PtrAdd => return displaced(0, word(1) as i32),
            Op::Active => return 1,
            Op::Any => return (self.ballot(inst.args[0]) != 0).into(),
            Op::Ballot => return self.ballot(inst.args[0]) as usize,
            Op::FromBits => return arg(0) >> lane & 1,
            Op::Extract | Op::Shuffle => return of(0, arg(1)),
            Op::QuadShuffle(from) => {
                return of(lane % 4 / 2, lane / 4 * 4 + usize::from(from[lane % 4]));
            }
            Op::Compress => {
                return self
                    .lanes()
                    .filter(|&n| of(0, n) != 0)
                    .nth(lane)
                    .map_or(0, |n| of(1, n));
            }
            Op::Read { width, disp, .. } => return read(displaced(0, disp), width as usize),
            Op::ReadVector { disp, .. } => return read(displaced(0, disp) + lane * 4, 4),
            Op::ReadQuads { disp, .. } => return read(displaced(lane / 4, disp) + lane % 4 * 4, 4),
            Op::WriteVector { disp } => write(displaced(0, disp) + lane * 4, 4, arg(2)),
            Op::WriteQuads { disp } if arg(0) != 0 => {
                write(displaced(2 + lane / 4, disp) + lane % 4 * 4, 4, arg(1))
            }
            Op::Load(access) => {
                let (width, count) = (access.width as usize, usize::from(access.count));
                let at = place(access.bounds, width * count);
                (0..count).for_each(|n| {
                    self.elements[n][lane] = at.map_or(0, |at| read(at + n * 4, width))
                });
                return self.elements[0][lane];
            }
            Op::Part(n) => return self.elements[usize::from(n)][lane],
            Op::Store(access) => {
                let (width, count) = (access.width as usize, usize::from(access.count));
                if let Some(at) = place(access.bounds, width * count) {
                    (0..count).for_each(|n| write(at + n * 4, width, arg(3 + n)));
                }
            }
            Op::Atomic(op, _, bounds) => {
                let Some(at) = place(bounds, 4) else { return 0 };
                let old = read(at, 4);
                write(
                    at,
                    4,
                    eval::atomic(op, old as u32, word(3), word(4)) as usize,
                );
                return old;
            }
            Op::Call if self.lanes().next() == Some(lane) => {
                let [target, a, b, c] = [0, 1, 2, 3].map(|n| with_exposed_provenance_mut(arg(n)));
                // SAFETY: the first operand is a `HostFn`.
                unsafe { std::mem::transmute::<*mut u8, HostFn>(target)(a, b, c) };
            }
            Op::ClearArray(array) => self.arrays[array.0 as usize]
                .iter_mut()
                .for_each(|words| words[lane] = 0),
            Op::GetElement(array) | Op::SetElement(array) => {
                let words = &mut self.arrays[array.0 as usize];
                let index = arg(0).min(words.len() - 1);
                if inst.args.len() == 2 {
                    words[index][lane] = arg(1);
                }
                return words[index][lane];
            }
            Op::Get(var) => return self.vars[var.index()][lane],
            Op::Set(var) => self.vars[var.index()][lane] = arg(0),
            Op::WriteQuads { .. } | Op::Call | Op::Fence | Op::Poll => {}
            op => unimplemented!("no test makes {op:?}"),
        }
        0
    }
}
