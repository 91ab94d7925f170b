//! The steps that touch memory. [`Op`] gives the operands of each.
//!
//! Every `unsafe fn` here has one contract: the step's accesses must be valid, and so must the function that a `Call`
//! names.

use std::sync::atomic::{self, Ordering};

use super::address::Address;
use super::program::{Cell, Step};
use super::subgroup::Subgroup;
use crate::jit::ir::{Atomic, LaneWords, MAX_ELEMENTS, MAX_LANES, Op, Sharing, Width, eval};

impl<const LANES: usize> Subgroup<'_, LANES> {
    /// Runs a step that only reads.
    pub unsafe fn read(&mut self, step: &Step) -> LaneWords {
        let args = step.args.as_slice();
        // SAFETY: the caller vouches for every address.
        unsafe {
            match step.op {
                Op::Read { width, disp, .. } => {
                    [self.address(args[0]).displaced(disp).read(width); MAX_LANES]
                }
                Op::ReadPtr { disp, .. } => {
                    let low = self.address(args[0]).displaced(disp);
                    let high = low.plus_words(1);
                    Address::cell_of_words(low.read(Width::Word), high.read(Width::Word))
                }
                Op::ReadVector { disp, .. } => {
                    let start = self.address(args[0]).displaced(disp);
                    let mut words = [0; MAX_LANES];
                    for lane in self.true_lanes(args[1]) {
                        words[lane] = start.plus_words(lane).read(Width::Word);
                    }
                    words
                }
                Op::ReadQuads { disp, .. } => {
                    Self::each_lane(|lane| self.quad_address(args, disp, lane).read(Width::Word))
                }
                Op::Gather { width, count, .. } => self.gather(args, width, count.into()),
                op => unreachable!("{op:?} is not in machine form"),
            }
        }
    }

    /// Runs a step that has an effect.
    pub unsafe fn perform(&mut self, step: &Step) {
        let args = step.args.as_slice();
        // SAFETY: the caller vouches for every address, and for the function that `Call` names.
        unsafe {
            match step.op {
                Op::Write { width, disp } => {
                    let address = self.address(args[0]).displaced(disp);
                    address.write(width, self.uniform(args[1]));
                }
                Op::WritePtr => {
                    let address = self.address(args[0]);
                    let [low, high, ..] = *self.words(args[1]);
                    address.write(Width::Word, low);
                    address.plus_words(1).write(Width::Word, high);
                }
                Op::WriteVector { disp } => {
                    let start = self.address(args[0]).displaced(disp);
                    let words = self.words(args[2]);
                    for lane in self.true_lanes(args[1]) {
                        start.plus_words(lane).write(Width::Word, words[lane]);
                    }
                }
                Op::WriteQuads { disp } => {
                    let words = self.words(args[1]);
                    for lane in self.true_lanes(args[0]) {
                        let address = self.quad_address(&args[2..], disp, lane);
                        address.write(Width::Word, words[lane]);
                    }
                }
                Op::Scatter { width } => self.scatter(args, width),
                Op::AtomicLanes(op, sharing) => {
                    let old_words = self.atomic(args, op, sharing);
                    self.set_result(step, old_words);
                }
                Op::Prefetch { .. } => {}
                Op::Fence => atomic::fence(Ordering::SeqCst),
                Op::Call => {
                    let arguments = [args[1], args[2], args[3]].map(|arg| self.address(arg));
                    self.address(args[0]).call(arguments);
                }
                op => unreachable!("{op:?} is not in machine form"),
            }
        }
    }

    /// Where a lane's word lies, given a pointer for each four lanes.
    fn quad_address(&self, pointers: &[Cell], disp: i32, lane: usize) -> Address {
        let quad = self.address(pointers[lane / 4]).displaced(disp);
        quad.plus_words(lane % 4)
    }

    /// Each lane of the mask and its address, for operands that start with `[pointer, offset, mask]`.
    fn lane_addresses(&self, args: &[Cell]) -> impl Iterator<Item = (usize, Address)> {
        let base = self.address(args[0]);
        let offsets = self.words(args[1]);
        self.true_lanes(args[2])
            .map(move |lane| (lane, base.displaced(offsets[lane] as i32)))
    }

    /// Gives the first element, and leaves them all in the first cells, for the `Part`s that follow.
    unsafe fn gather(&mut self, args: &[Cell], width: Width, count: usize) -> LaneWords {
        let mut elements = [[0; MAX_LANES]; MAX_ELEMENTS];
        for (element, words) in elements[..count].iter_mut().enumerate() {
            for (lane, address) in self.lane_addresses(args) {
                // SAFETY: the caller vouches for the address.
                words[lane] = unsafe { address.plus_words(element).read(width) };
            }
        }
        for (cell, words) in self.cells.iter_mut().zip(elements) {
            cell.0 = words;
        }
        elements[0]
    }

    unsafe fn scatter(&self, args: &[Cell], width: Width) {
        let elements = &args[3..];
        for (lane, address) in self.lane_addresses(args) {
            for (element, &cell) in elements.iter().enumerate() {
                let word = self.words(cell)[lane];
                // SAFETY: the caller vouches for the address.
                unsafe { address.plus_words(element).write(width, word) };
            }
        }
    }

    unsafe fn atomic(&self, args: &[Cell], op: Atomic, sharing: Sharing) -> LaneWords {
        let values = self.words(args[3]);
        let comparators = self.words(args[4]);
        let mut old_words = [0; MAX_LANES];
        for (lane, address) in self.lane_addresses(args) {
            let next = |old| eval::atomic(op, old, values[lane], comparators[lane]);
            // SAFETY: the caller vouches for the address.
            old_words[lane] = unsafe { address.update(sharing, next) };
        }
        old_words
    }
}
