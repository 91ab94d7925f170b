//! Runs machine form without generating code: the oracle for the back ends, and the fallback for other CPUs.

use std::ptr::with_exposed_provenance_mut;
use std::sync::atomic::{self, AtomicU32, Ordering};

use smallvec::SmallVec;

use super::frames::{Frames, Line};
use crate::jit::ir::eval;
use crate::jit::ir::{
    Atomic, Binary, Compare, Function, Fused, HostFn, LaneWords, MAX_LANES, Op, PARAMS, Sharing,
    Unary,
};
use crate::jit::ir::{Value, Width};

/// Where a value lies: in the subgroup's frame, or among the constants. A Bool is 0 or 1 in each lane, and a
/// pointer is the first two words.
#[derive(Clone, Copy)]
enum Cell {
    Frame(u32),
    Constant(u32),
}

struct Step {
    op: Op,
    /// The frame cell of the result, or the step that a branch goes to.
    to: u32,
    args: SmallVec<[Cell; 3]>,
}

pub struct Program {
    lanes: u32,
    steps: Vec<Step>,
    constants: Vec<LaneWords>,
    _data: Vec<Line>,
    cells: usize,
    scratch_lines: usize,
    has_barrier: bool,
}

/// The frame cells that hold the elements of the latest gather. The variables come next.
const ELEMENT_CELLS: u32 = 4;

fn pointer_words(address: usize) -> LaneWords {
    let mut words = [0; MAX_LANES];
    (words[0], words[1]) = (address as u32, (address as u64 >> 32) as u32);
    words
}

/// For each instruction, the values that are no longer needed once it has run.
fn deaths(function: &Function) -> Vec<SmallVec<[Value; 2]>> {
    let mut last: Vec<Value> = function.iter().map(|(value, _)| value).collect();
    let (mut end, mut open, mut loops) = (last.clone(), Vec::new(), Vec::new());
    for (value, inst) in function.iter() {
        for &arg in &inst.args {
            // A value from outside a loop is needed again in its next round.
            last[arg.index()] = *loops
                .get(loops.partition_point(|&opener| opener < arg))
                .unwrap_or(&value);
        }
        if inst.op.opens() {
            open.push(value);
            loops.extend((inst.op == Op::Loop).then_some(value));
        } else if let Some(opener) = open.pop_if(|_| inst.op == Op::End) {
            end[opener.index()] = loops
                .pop_if(|innermost| *innermost == opener)
                .map_or(opener, |_| value);
        }
    }
    let mut deaths = vec![SmallVec::new(); last.len()];
    function
        .iter()
        .for_each(|(value, _)| deaths[end[last[value.index()].index()].index()].push(value));
    deaths
}

impl Program {
    pub fn new(function: &Function) -> Self {
        let data = Line::copy_of(&function.data);
        let (mut steps, mut constants) = (Vec::<Step>::new(), Vec::new());
        let mut cells = vec![Cell::Frame(0); function.insts.len()];
        let mut used = ELEMENT_CELLS + function.vars.len() as u32;
        for (value, inst) in function.iter().filter(|(_, inst)| inst.op.is_literal()) {
            constants.push(match inst.op {
                Op::Word(bits) => [bits; MAX_LANES],
                Op::Bool(truth) => [truth.into(); MAX_LANES],
                Op::Lanes(index) => function.patterns[index as usize],
                Op::Static(address) => pointer_words(address),
                Op::Data(offset) => {
                    pointer_words(data.as_ptr().expose_provenance() + offset as usize)
                }
                Op::Undef => [0; MAX_LANES],
                op => {
                    steps.push(Step {
                        op,
                        to: used,
                        args: SmallVec::new(),
                    });
                    cells[value.index()] = Cell::Frame(used);
                    used += 1;
                    continue;
                }
            });
            cells[value.index()] = Cell::Constant(constants.len() as u32 - 1);
        }
        let (reserved, mut free) = (used, Vec::new());
        // Each open construct, its first step, and the steps that jump to its end or its next arm.
        let mut open: Vec<(Value, u32, Vec<usize>)> = Vec::new();
        for ((value, inst), dying) in function
            .iter()
            .zip(deaths(function))
            .filter(|(x, _)| !x.1.op.is_literal())
        {
            let here = steps.len();
            let mut step = Step {
                op: inst.op,
                to: 0,
                args: inst.args.iter().map(|arg| cells[arg.index()]).collect(),
            };
            match inst.op {
                Op::Block | Op::Loop => open.push((value, here as u32, Vec::new())),
                Op::If { .. } => open.push((value, 0, vec![here])),
                Op::Else | Op::End => {
                    let (opener, start, jumps) = open.pop().expect("a construct is open");
                    jumps
                        .into_iter()
                        .for_each(|jump| steps[jump].to = here as u32 + 1);
                    step.to = if function.op(opener) == Op::Loop {
                        start
                    } else {
                        here as u32 + 1
                    };
                    open.extend((inst.op == Op::Else).then(|| (opener, 0, vec![here])));
                }
                Op::Break(label) => {
                    let target = open.partition_point(|&(opener, ..)| opener < label);
                    open[target].2.push(here);
                }
                Op::Set(var) => step.to = ELEMENT_CELLS + var.index() as u32,
                _ => {
                    step.to = free.pop().unwrap_or(used);
                    used = used.max(step.to + 1);
                    cells[value.index()] = Cell::Frame(step.to);
                }
            }
            steps.push(step);
            for dead in dying {
                if let Cell::Frame(cell) = cells[dead.index()] {
                    free.extend((cell >= reserved).then_some(cell));
                }
            }
        }
        let has_barrier = steps.iter().any(|step| step.op == Op::Barrier);
        let scratch_lines = (function.scratch as usize).div_ceil(size_of::<Line>());
        Self {
            lanes: function.target.lanes,
            steps,
            constants,
            _data: data,
            cells: used as usize,
            scratch_lines,
            has_barrier,
        }
    }

    /// # Safety
    /// Every access that the function makes through `params` must be valid.
    pub unsafe fn run(&self, params: [*const u8; PARAMS], subgroups: u32, frames: &mut Frames) {
        let size = self.cells + self.scratch_lines;
        let memory = frames.lines(
            size * if self.has_barrier {
                subgroups as usize
            } else {
                1
            },
        );
        let mut resume: SmallVec<[Option<usize>; 16]> =
            smallvec::smallvec![Some(0); subgroups as usize];
        while resume.iter().any(Option::is_some) {
            for (subgroup, at) in resume.iter_mut().enumerate() {
                let Some(start) = *at else { continue };
                let frame =
                    &mut memory[if self.has_barrier { subgroup * size } else { 0 }..][..size];
                let (cells, scratch) = frame.split_at_mut(self.cells);
                let scratch = scratch.as_mut_ptr().expose_provenance();
                let mut machine = Machine {
                    program: self,
                    cells,
                    scratch,
                    params,
                    subgroup: subgroup as u32,
                };
                // SAFETY: the caller vouches for the function's accesses.
                match unsafe {
                    if self.lanes == 8 {
                        machine.run::<8>(start)
                    } else {
                        machine.run::<16>(start)
                    }
                } {
                    Stop::Barrier(next) => *at = Some(next),
                    Stop::End => *at = None,
                    Stop::Cancelled => return,
                }
            }
        }
    }
}

enum Stop {
    Barrier(usize),
    End,
    Cancelled,
}

struct Machine<'a> {
    program: &'a Program,
    cells: &'a mut [Line],
    scratch: usize,
    params: [*const u8; PARAMS],
    subgroup: u32,
}

#[inline(always)]
fn each<const N: usize>(word: impl Fn(usize) -> u32) -> LaneWords {
    let mut words = [0; MAX_LANES];
    words[..N]
        .iter_mut()
        .enumerate()
        .for_each(|(lane, out)| *out = word(lane));
    words
}

/// Gives each listed operation a loop of its own, which the Rust compiler can vectorise.
macro_rules! specialised {
    ($op:ident: $kind:ident { $($common:ident),* } => $body:expr) => {
        match $op {
            $($kind::$common => {
                let $op = $kind::$common;
                $body
            })*
            #[allow(unreachable_patterns)]
            _ => $body,
        }
    };
}

/// # Safety
/// The element must be readable.
unsafe fn read(address: usize, width: Width) -> u32 {
    let at = with_exposed_provenance_mut::<u8>(address);
    // SAFETY: the caller vouches for the element.
    unsafe {
        match width {
            Width::Byte => at.read().into(),
            Width::Half => at.cast::<u16>().read_unaligned().into(),
            Width::Word => at.cast::<u32>().read_unaligned(),
        }
    }
}

/// # Safety
/// The element must be writable.
unsafe fn write(address: usize, width: Width, word: u32) {
    let at = with_exposed_provenance_mut::<u8>(address);
    // SAFETY: the caller vouches for the element.
    unsafe {
        match width {
            Width::Byte => at.write(word as u8),
            Width::Half => at.cast::<u16>().write_unaligned(word as u16),
            Width::Word => at.cast::<u32>().write_unaligned(word),
        }
    }
}

/// # Safety
/// The word must be readable and writable.
unsafe fn update(address: usize, op: Atomic, sharing: Sharing, value: u32, comparator: u32) -> u32 {
    let next = |old| eval::atomic(op, old, value, comparator);
    // SAFETY: the caller vouches for the word, and it is used as an atomic only if it is aligned.
    unsafe {
        if sharing == Sharing::Device && address.is_multiple_of(4) {
            let word = AtomicU32::from_ptr(with_exposed_provenance_mut(address));
            return word.update(Ordering::SeqCst, Ordering::SeqCst, next);
        }
        let old = read(address, Width::Word);
        write(address, Width::Word, next(old));
        old
    }
}

impl Machine<'_> {
    #[inline(always)]
    fn words(&self, cell: Cell) -> &LaneWords {
        match cell {
            Cell::Frame(index) => &self.cells[index as usize].0,
            Cell::Constant(index) => &self.program.constants[index as usize],
        }
    }

    fn address(&self, cell: Cell, disp: i32) -> usize {
        let words = self.words(cell);
        ((u64::from(words[1]) << 32 | u64::from(words[0])) as usize)
            .wrapping_add_signed(disp as isize)
    }

    /// # Safety
    /// Every access that the function makes must be valid.
    unsafe fn run<const N: usize>(&mut self, mut at: usize) -> Stop {
        while let Some(step) = self.program.steps.get(at) {
            at += 1;
            match step.op {
                Op::Block | Op::Loop => {}
                Op::If { .. } if self.words(step.args[0])[0] != 0 => {}
                Op::If { .. } | Op::Else | Op::End | Op::Break(_) => at = step.to as usize,
                Op::Barrier => return Stop::Barrier(at),
                Op::Poll => {
                    // SAFETY: the operand is the address of a live `AtomicU32`.
                    let flag = unsafe {
                        AtomicU32::from_ptr(with_exposed_provenance_mut(
                            self.address(step.args[0], 0),
                        ))
                    };
                    if flag.load(Ordering::Relaxed) != 0 {
                        return Stop::Cancelled;
                    }
                }
                // SAFETY: the caller vouches for the function's accesses.
                op if op.has_effect() || op.reads().is_some() => unsafe { self.access::<N>(step) },
                _ => self.cells[step.to as usize].0 = self.compute::<N>(step),
            }
        }
        Stop::End
    }

    #[inline(always)]
    fn compute<const N: usize>(&self, step: &Step) -> LaneWords {
        let arg = |n: usize| self.words(step.args[n]);
        match step.op {
            Op::Unary(op) => {
                let a = arg(0);
                specialised!(op: Unary { IntToFloat, FloatToInt, Sqrt } => each::<N>(|n| eval::unary(op, a[n])))
            }
            Op::Binary(op) => {
                let (a, b) = (arg(0), arg(1));
                specialised!(op: Binary { Add, Sub, Mul, And, Or, Xor, Shl, Shr, FAdd, FSub, FMul, FDiv, FMin, FMax }
                    => each::<N>(|n| eval::binary(op, a[n], b[n])))
            }
            Op::Compare(op) => {
                let (a, b) = (arg(0), arg(1));
                specialised!(op: Compare { Eq, Ne, SLt, ULt, FLt } => each::<N>(|n| eval::compare(op, a[n], b[n]).into()))
            }
            Op::Fma(op) => {
                let (a, b, c) = (arg(0), arg(1), arg(2));
                specialised!(op: Fused { MulAdd } => each::<N>(|n| eval::fma(op, a[n], b[n], c[n])))
            }
            Op::Double { op, high } => {
                each::<N>(|n| eval::double(op, high, step.args.len(), |word| arg(word)[n]))
            }
            Op::Logic(op) => each::<N>(|n| eval::logic(op, arg(0)[n] != 0, arg(1)[n] != 0).into()),
            Op::Not => each::<N>(|n| (arg(0)[n] == 0).into()),
            Op::Select => {
                let (condition, yes, no) = (arg(0), arg(1), arg(2));
                each::<N>(|n| if condition[n] != 0 { yes[n] } else { no[n] })
            }
            Op::PtrAdd => pointer_words(self.address(step.args[0], arg(1)[0] as i32)),
            Op::PtrFromWords => each::<2>(|n| arg(n)[0]),
            Op::Any => [arg(0)[..N].iter().any(|&lane| lane != 0).into(); MAX_LANES],
            Op::Ballot => [(0..N).fold(0, |bits, n| bits | arg(0)[n] << n); MAX_LANES],
            Op::FromBits => each::<N>(|n| arg(0)[0] >> n & 1),
            Op::Extract => [arg(0)[arg(1)[0] as usize % N]; MAX_LANES],
            Op::Shuffle => each::<N>(|n| arg(0)[arg(1)[n] as usize % N]),
            Op::QuadShuffle(from) => {
                each::<N>(|n| arg(n % 4 / 2)[n / 4 * 4 + usize::from(from[n % 4])])
            }
            Op::Compress => {
                let mut words = [0; MAX_LANES];
                (0..N)
                    .filter(|&n| arg(0)[n] != 0)
                    .zip(&mut words)
                    .for_each(|(n, word)| *word = arg(1)[n]);
                words
            }
            Op::Part(n) => self.cells[usize::from(n)].0,
            Op::Get(var) => self.cells[ELEMENT_CELLS as usize + var.index()].0,
            Op::Set(_) => *arg(0),
            Op::Scratch(offset) => pointer_words(self.scratch + offset as usize),
            Op::Param(n) => pointer_words(self.params[usize::from(n)].expose_provenance()),
            Op::Subgroup => [self.subgroup; MAX_LANES],
            op => unreachable!("{op:?} is not in machine form"),
        }
    }

    /// # Safety
    /// The access must be valid.
    unsafe fn access<const N: usize>(&mut self, step: &Step) {
        let args = &step.args;
        let lanes = |mask: Cell| {
            self.words(mask)[..N]
                .iter()
                .zip(0..)
                .filter_map(|(&on, n)| (on != 0).then_some(n))
        };
        let consecutive = |disp: i32, lane: usize| self.address(args[0], disp) + lane * 4;
        let in_quad = |first: usize, disp: i32, lane: usize| {
            self.address(args[first + lane / 4], disp) + lane % 4 * 4
        };
        let scattered = |lane: usize| self.address(args[0], self.words(args[1])[lane] as i32);
        let mut result = [0; MAX_LANES];
        // SAFETY: the caller vouches for every address, and for the function that `Call` names.
        unsafe {
            match step.op {
                Op::Read { width, disp, .. } => {
                    result = [read(self.address(args[0], disp), width); MAX_LANES]
                }
                Op::ReadPtr { disp, .. } => {
                    result = each::<2>(|n| read(consecutive(disp, n), Width::Word))
                }
                Op::Write { width, disp } => {
                    write(self.address(args[0], disp), width, self.words(args[1])[0])
                }
                Op::ReadVector { disp, .. } => {
                    lanes(args[1])
                        .for_each(|n| result[n] = read(consecutive(disp, n), Width::Word));
                }
                Op::WriteVector { disp } => {
                    lanes(args[1]).for_each(|n| {
                        write(consecutive(disp, n), Width::Word, self.words(args[2])[n])
                    });
                }
                Op::ReadQuads { disp, .. } => {
                    result = each::<N>(|n| read(in_quad(0, disp, n), Width::Word))
                }
                Op::WriteQuads { disp } => {
                    lanes(args[0]).for_each(|n| {
                        write(in_quad(2, disp, n), Width::Word, self.words(args[1])[n])
                    });
                }
                Op::Gather { width, count, .. } => {
                    let mut elements = [[0; MAX_LANES]; ELEMENT_CELLS as usize];
                    for (element, words) in elements[..count.into()].iter_mut().enumerate() {
                        lanes(args[2])
                            .for_each(|n| words[n] = read(scattered(n) + element * 4, width));
                    }
                    self.cells
                        .iter_mut()
                        .zip(elements)
                        .for_each(|(cell, words)| cell.0 = words);
                    result = elements[0];
                }
                Op::Scatter { width } => lanes(args[2]).for_each(|n| {
                    for (element, &words) in args[3..].iter().enumerate() {
                        write(scattered(n) + element * 4, width, self.words(words)[n]);
                    }
                }),
                Op::AtomicLanes(op, sharing) => lanes(args[2]).for_each(|n| {
                    result[n] = update(
                        scattered(n),
                        op,
                        sharing,
                        self.words(args[3])[n],
                        self.words(args[4])[n],
                    );
                }),
                Op::Prefetch { .. } => {}
                Op::Fence => atomic::fence(Ordering::SeqCst),
                Op::Call => {
                    let [target, a, b, c] =
                        [0, 1, 2, 3].map(|n| with_exposed_provenance_mut(self.address(args[n], 0)));
                    std::mem::transmute::<*mut u8, HostFn>(target)(a, b, c);
                }
                op => unreachable!("{op:?} is not in machine form"),
            }
        }
        self.cells[step.to as usize].0 = result;
    }
}
