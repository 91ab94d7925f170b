//! Runs a program: its control flow, its subroutines, and the switch between subgroups at a barrier.

use smallvec::{SmallVec, smallvec};

use super::address::Address;
use super::program::{Code, Program};
use super::subgroup::Subgroup;
use crate::jit::ir::{Op, PARAMS, SubroutineId};
use crate::jit::run::frames::{Frames, Line};
use crate::jit::work;

/// Why a function has stopped.
enum Stop {
    Barrier,
    Invoke(SubroutineId),
    End,
    Cancelled,
}

/// A function that a subgroup has started and not ended.
#[derive(Clone, Copy)]
struct Activation<'a> {
    code: &'a Code,
    next_step: usize,
}

/// Where a subgroup continues, with the innermost function last. It is empty once the subgroup has ended.
type CallStack<'a> = SmallVec<[Activation<'a>; 1]>;

impl Program {
    /// # Safety
    /// Every access that the function makes through `params` must be valid.
    pub unsafe fn run(&self, params: [*const u8; PARAMS], subgroups: u32, frames: &mut Frames) {
        // SAFETY: the caller vouches for the function's accesses.
        unsafe {
            match self.lanes {
                8 => self.run_subgroups::<8>(params, subgroups as usize, frames),
                16 => self.run_subgroups::<16>(params, subgroups as usize, frames),
                lanes => unreachable!("the interpreter is not built for {lanes} lanes"),
            }
        }
    }

    /// Runs each subgroup in turn to its next barrier, until all have ended.
    ///
    /// # Safety
    /// As for [`Self::run`].
    unsafe fn run_subgroups<const LANES: usize>(
        &self,
        params: [*const u8; PARAMS],
        subgroups: usize,
        frames: &mut Frames,
    ) {
        let frame_lines = self.main.cells.end + self.scratch_lines;
        // Without barriers, the subgroups run one after another in the same frame.
        let frame_count = if self.has_barrier { subgroups } else { 1 };
        let memory = frames.lines(frame_lines * frame_count);

        let start = Activation {
            code: &self.main,
            next_step: 0,
        };
        let mut stacks: SmallVec<[CallStack<'_>; 16]> = smallvec![smallvec![start]; subgroups];
        while stacks.iter().any(|stack| !stack.is_empty()) {
            for (index, stack) in stacks.iter_mut().enumerate() {
                let frame_index = if self.has_barrier { index } else { 0 };
                let frame = &mut memory[frame_index * frame_lines..][..frame_lines];
                // SAFETY: the caller vouches for the function's accesses.
                let stop = unsafe { self.resume::<LANES>(stack, frame, params, index as u32) };
                if let Stop::Cancelled = stop {
                    return;
                }
            }
        }
    }

    /// Runs one subgroup to its next barrier, or to its end.
    ///
    /// # Safety
    /// As for [`Self::run`].
    unsafe fn resume<'a, const LANES: usize>(
        &'a self,
        stack: &mut CallStack<'a>,
        frame: &mut [Line],
        params: [*const u8; PARAMS],
        index: u32,
    ) -> Stop {
        let (cells, scratch) = frame.split_at_mut(self.main.cells.end);
        let scratch = Address::of(scratch.as_mut_ptr());
        while let Some(Activation { code, next_step }) = stack.last_mut() {
            let mut subgroup = Subgroup::<LANES> {
                code,
                cells: &mut cells[code.cells.clone()],
                scratch,
                params,
                index,
            };
            // SAFETY: the caller vouches for the function's accesses.
            match unsafe { subgroup.run_from(next_step) } {
                Stop::Invoke(callee) => stack.push(Activation {
                    code: &self.subroutines[callee],
                    next_step: 0,
                }),
                Stop::End => {
                    stack.pop();
                }
                stop @ (Stop::Barrier | Stop::Cancelled) => return stop,
            }
        }
        Stop::End
    }
}

impl<const LANES: usize> Subgroup<'_, LANES> {
    /// # Safety
    /// Every access that the function makes must be valid.
    unsafe fn run_from(&mut self, next_step: &mut usize) -> Stop {
        while let Some(step) = self.code.steps.get(*next_step) {
            work::count();
            *next_step += 1;
            match step.op {
                Op::Block | Op::Loop => {}
                Op::If { .. } => {
                    if self.uniform(step.args[0]) == 0 {
                        *next_step = step.destination as usize;
                    }
                }
                Op::Else | Op::End | Op::Break(_) => *next_step = step.destination as usize,
                Op::Barrier => return Stop::Barrier,
                Op::Invoke(callee) => return Stop::Invoke(callee),
                Op::Poll => {
                    // SAFETY: the operand is the address of a live `AtomicU32`.
                    if unsafe { self.address(step.args[0]).is_flag_set() } {
                        return Stop::Cancelled;
                    }
                }
                // SAFETY: the caller vouches for the function's accesses.
                op if op.has_effect() => unsafe { self.perform(step) },
                op if op.reads().is_some() => {
                    // SAFETY: the caller vouches for the function's accesses.
                    let words = unsafe { self.read(step) };
                    self.set_result(step, words);
                }
                _ => self.set_result(step, self.compute(step)),
            }
        }
        Stop::End
    }
}
