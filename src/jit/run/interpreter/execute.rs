//! Runs a program: its control flow, and the switch between subgroups at a barrier.

use smallvec::{SmallVec, smallvec};

use super::address::Address;
use super::program::Program;
use super::subgroup::Subgroup;
use crate::jit::ir::{Op, PARAMS};
use crate::jit::run::frames::Frames;

/// Why a subgroup has stopped.
enum Stop {
    Barrier { next_step: usize },
    End,
    Cancelled,
}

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
        let frame_lines = self.frame_cells + self.scratch_lines;
        // Without barriers, the subgroups run one after another in the same frame.
        let frame_count = if self.has_barrier { subgroups } else { 1 };
        let memory = frames.lines(frame_lines * frame_count);

        // The step at which each subgroup continues, until it has ended.
        let mut resume_at: SmallVec<[Option<usize>; 16]> = smallvec![Some(0); subgroups];
        while resume_at.iter().any(Option::is_some) {
            for (index, resume_at) in resume_at.iter_mut().enumerate() {
                let Some(first_step) = *resume_at else {
                    continue;
                };
                let frame_index = if self.has_barrier { index } else { 0 };
                let frame = &mut memory[frame_index * frame_lines..][..frame_lines];
                let (cells, scratch) = frame.split_at_mut(self.frame_cells);
                let mut subgroup = Subgroup::<LANES> {
                    program: self,
                    cells,
                    scratch: Address::of(scratch.as_mut_ptr()),
                    params,
                    index: index as u32,
                };
                // SAFETY: the caller vouches for the function's accesses.
                match unsafe { subgroup.run_from(first_step) } {
                    Stop::Barrier { next_step } => *resume_at = Some(next_step),
                    Stop::End => *resume_at = None,
                    Stop::Cancelled => return,
                }
            }
        }
    }
}

impl<const LANES: usize> Subgroup<'_, LANES> {
    /// # Safety
    /// Every access that the function makes must be valid.
    unsafe fn run_from(&mut self, mut next_step: usize) -> Stop {
        while let Some(step) = self.program.steps.get(next_step) {
            next_step += 1;
            match step.op {
                Op::Block | Op::Loop => {}
                Op::If { .. } => {
                    if self.uniform(step.args[0]) == 0 {
                        next_step = step.destination as usize;
                    }
                }
                Op::Else | Op::End | Op::Break(_) => next_step = step.destination as usize,
                Op::Barrier => return Stop::Barrier { next_step },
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
