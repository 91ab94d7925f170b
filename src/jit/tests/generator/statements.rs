//! Random statements, branches and loops. A `budget` is a number of statements.

use std::array;

use super::state::Generator;
use crate::jit::tests::buffers::CHECKED_BYTES;
use crate::jit::{Memory, Value};

const MAX_LOOP_DEPTH: u32 = 3;
/// The most that one construct takes from the budget around it.
const MAX_NESTED_BUDGET: u32 = 60;

/// Leaves a trace that depends on how often it is called.
unsafe extern "C" fn count_call(counter: *mut u8, _: *mut u8, step: *mut u8) {
    // SAFETY: the generator passes its buffers.
    unsafe { *counter = (*counter).wrapping_mul(3).wrapping_add(*step) };
}

impl Generator<'_> {
    pub fn statements(&mut self, mut budget: u32) {
        let b = self.b;
        while budget > 0 {
            budget -= 1;
            let var = self.random.pick(&self.scope.word_vars);
            let array = self.random.pick(&self.scope.arrays);
            match self.random.below(32) {
                0..=4 if self.scope.depth < self.size.depth => {
                    let inner = self.random.below(budget.min(MAX_NESTED_BUDGET) + 1);
                    budget -= inner;
                    self.construct(inner + 2);
                }
                5 | 6 if !self.scope.labels.is_empty() => self.early_exit(budget % 3),
                7..=10 => self.access(),
                11..=13 => b.set(var, self.arithmetic()),
                14 => b.set(var, self.uniform()),
                15 => b.set(self.random.pick(&self.scope.bool_vars), self.condition()),
                16 => self.declaration_or_call(),
                17 => b.set_element(array, self.array_index(), self.word()),
                18 => {
                    let element = b.element(array, self.array_index());
                    self.scope.words.push(element);
                }
                19 if !self.scope.divergent && !self.in_gang => self.collective(),
                20 => {
                    let word = self.word();
                    self.record(word);
                }
                21..=24 => {
                    let uniform = self.uniform_arithmetic();
                    self.scope.uniforms.push(uniform);
                }
                25..=27 if self.has_subroutines => self.subroutine_or_call(),
                _ => {
                    let word = self.arithmetic();
                    self.scope.words.push(word);
                }
            }
        }
    }

    fn declaration_or_call(&mut self) {
        let b = self.b;
        match self.random.below(6) {
            0 => {
                let words = self.random.pick(&[2, 6, 12, 20, 70]);
                self.scope.arrays.push(b.array(words));
            }
            1 => self.scope.bool_vars.push(b.var(self.random.one_in(2))),
            2 if !self.in_gang => b.call(count_call, [b.param(2), b.param(1), b.param(0)]),
            _ => self.scope.word_vars.push(b.var(self.random.word())),
        }
    }

    /// Something that needs every lane to be active.
    fn collective(&mut self) {
        let b = self.b;
        let x = self.word();
        let y = self.word();
        let mut quads = Vec::new();
        for _ in 0..b.lanes() / 4 {
            quads.push(b.ptr_add(b.param(1), b.and(self.uniform(), 0x70)));
        }
        let result = match self.random.below(8) {
            0 => b.shuffle(x, y),
            1 => b.quad_shuffle(x, y, array::from_fn(|_| self.random.below(4) as u8)),
            2 => b.extract(x, self.uniform()),
            3 => b.read_quads(&quads, 16, Memory::Mutable),
            4 => {
                b.write_quads(&quads, 16, self.condition(), x);
                return;
            }
            5 => {
                let scratch = b.scratch(64);
                b.write_vector(scratch, 0, x);
                b.barrier();
                b.read_vector(scratch, 0, Memory::Mutable)
            }
            6 => b.compress(self.condition(), x),
            _ => {
                b.barrier();
                return;
            }
        };
        self.scope.words.push(result);
    }

    /// Outside a divergent scope the condition is uniform: lanes must not diverge in a loop that has run a barrier.
    fn branch_condition(&mut self) -> Value {
        if self.scope.divergent && !self.random.one_in(3) {
            self.condition()
        } else {
            self.uniform_condition()
        }
    }

    /// A branch that ends by leaving a block or loop around it.
    fn early_exit(&mut self, budget: u32) {
        let b = self.b;
        let condition = self.branch_condition();
        let label = self.random.pick(&self.scope.labels);
        b.when(condition, || {
            self.nested(|this| this.statements(budget));
            b.leave(label);
        });
    }

    /// A block, loop or branch. Blocks and loops give a value from inside them to the code that follows.
    fn construct(&mut self, budget: u32) {
        let escaping = self.nested(|this| {
            if !this.scope.divergent && !this.random.one_in(3) {
                // Lanes may diverge from here on, so they must not leave to a label outside.
                this.scope.divergent = true;
                this.scope.labels.clear();
            }
            match this.random.below(8) {
                0 => Some(this.block(budget)),
                1..=3 if this.scope.loop_depth < MAX_LOOP_DEPTH => Some(this.counted_loop(budget)),
                4 if this.scope.divergent => Some(this.waterfall_loop(budget.min(4))),
                5 => {
                    this.branch(budget, 0);
                    None
                }
                _ => {
                    let then_budget = this.random.below(budget + 1);
                    this.branch(then_budget, budget - then_budget);
                    None
                }
            }
        });
        self.scope.words.extend(escaping);
    }

    fn block(&mut self, budget: u32) -> Value {
        self.b.block(|label| {
            self.scope.labels.push(label);
            let escaping = self.arithmetic();
            self.statements(budget);
            escaping
        })
    }

    fn branch(&mut self, then_budget: u32, else_budget: u32) {
        let condition = self.branch_condition();
        let cold = self.random.one_in(4);
        self.b.begin_if_hinted(condition, cold);
        self.nested(|this| this.statements(then_budget));
        self.b.begin_else();
        self.statements(else_budget);
        self.b.end();
    }

    fn waterfall_loop(&mut self, budget: u32) -> Value {
        let b = self.b;
        let key = b.and(self.word(), 3);
        b.for_each_distinct([key], |[uniform_key]| {
            self.scope.labels.clear();
            self.scope.uniforms.push(uniform_key);
            self.statements(budget);
            self.word()
        })
    }

    /// Gives a value of the loop's last iteration.
    fn counted_loop(&mut self, budget: u32) -> Value {
        let b = self.b;
        let count = match self.random.below(3) {
            0 => b.constant(self.random.below(4)),
            1 if self.scope.divergent => b.and(self.word(), 3),
            _ => b.and(self.uniform(), 3),
        };
        let counter = b.var(0);
        b.repeat(|done| {
            let iteration = b.get(counter);
            let escaping = b.xor(iteration, self.word());
            b.leave_if(b.uge(iteration, count), done);
            self.scope.loop_depth += 1;
            self.scope.uniforms.push(iteration);
            self.scope.labels.push(done);
            b.block(|next_iteration| {
                if self.random.one_in(2) {
                    self.scope.labels.push(next_iteration);
                }
                self.statements(budget);
            });
            // Nothing writes past the checked bytes, so this flag stays zero.
            b.poll(b.ptr_add(b.param(2), CHECKED_BYTES));
            b.set(counter, b.add(iteration, 1));
            escaping
        })
    }
}
