//! Finds how each value differs between lanes, and which constructs lanes leave at different times.
//!
//! The function must have come through `to_ssa`. The analysis is optimistic: it starts from "uniform" and
//! repeats until nothing changes, so that a loop counter under divergent control stays uniform.

use super::nesting::Nesting;
use crate::jit::ir::eval;
use crate::jit::ir::{Binary, Function, Inst, LaneWords, MAX_LANES, Op, Value};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Shape {
    /// A uniform base plus a constant for each lane. Pattern 0 is all zeros, so the value is uniform. The
    /// base is a multiple of two to the power `zeros`.
    Linear {
        pattern: u32,
        zeros: u32,
    },
    Varying,
}

const UNIFORM: Shape = Shape::Linear {
    pattern: 0,
    zeros: 0,
};

impl Shape {
    pub fn is_uniform(self) -> bool {
        matches!(self, Shape::Linear { pattern: 0, .. })
    }

    /// The shape of a value that is one or the other, alike in all lanes.
    fn either(self, other: Shape) -> Shape {
        match (self, other) {
            (
                Shape::Linear { pattern, zeros: a },
                Shape::Linear {
                    pattern: same,
                    zeros: b,
                },
            ) if pattern == same => Shape::Linear {
                pattern,
                zeros: a.min(b),
            },
            _ => Shape::Varying,
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Precision {
    /// Every value is uniform or varying.
    Uniformity,
    Patterns,
}

pub struct Shapes {
    values: Vec<Shape>,
    /// `None` until something is known to flow in.
    vars: Vec<Option<Shape>>,
    /// Which variables are set by different lanes at different times.
    blended: Vec<bool>,
    /// For each opener, whether lanes reach its end at different times.
    divergent: Vec<bool>,
    patterns: Vec<LaneWords>,
    precision: Precision,
}

impl Shapes {
    pub fn of(function: &Function, nesting: &Nesting, precision: Precision) -> Self {
        let mut shapes = Self {
            values: vec![UNIFORM; function.insts.len()],
            vars: vec![None; function.vars.len()],
            blended: vec![false; function.vars.len()],
            divergent: vec![false; function.insts.len()],
            patterns: vec![[0; MAX_LANES]],
            precision,
        };
        while shapes.sweep(function, nesting) {}
        shapes
    }

    pub fn value(&self, value: Value) -> Shape {
        self.values[value.index()]
    }

    pub fn var(&self, index: usize) -> Shape {
        self.vars[index].unwrap_or(UNIFORM)
    }

    pub fn is_blended(&self, var: usize) -> bool {
        self.blended[var]
    }

    pub fn is_divergent(&self, opener: Value) -> bool {
        self.divergent[opener.index()]
    }

    pub fn pattern(&self, index: u32) -> &LaneWords {
        &self.patterns[index as usize]
    }

    pub fn uniform_values(&self) -> Vec<bool> {
        self.values.iter().map(|shape| shape.is_uniform()).collect()
    }

    /// Says whether it learnt something that earlier instructions depend on.
    fn sweep(&mut self, function: &Function, nesting: &Nesting) -> bool {
        let mut changed = false;
        // Where each variable was set, if in one place only; and whether it has been read in this sweep.
        let mut only_set: Vec<Option<Option<Value>>> = vec![None; function.vars.len()];
        let mut read = vec![false; function.vars.len()];
        let mut joined = None;
        for (value, inst) in function.iter() {
            match inst.op {
                Op::If { .. } => {
                    self.divergent[value.index()] = !self.value(inst.args[0]).is_uniform()
                }
                Op::Loop => joined = None,
                Op::End => joined = nesting.parent(value),
                Op::Break(label) if !self.is_divergent(label) => {
                    let mut crossed = nesting
                        .ancestors(value)
                        .take_while(|&opener| opener != label);
                    if crossed.any(|opener| self.is_divergent(opener)) {
                        (self.divergent[label.index()], changed) = (true, true);
                    }
                }
                Op::Set(var) if function.op(inst.args[0]) != Op::Undef => {
                    let (old, new) = (self.vars[var.index()], self.value(inst.args[0]));
                    self.vars[var.index()] = Some(old.map_or(new, |old| old.either(new)));
                    changed |= read[var.index()] && old != self.vars[var.index()];
                    only_set[var.index()] = Some(only_set[var.index()].is_none().then_some(value));
                }
                Op::Get(var) => {
                    // One `Set` that runs at most once gives every lane that arrives the same shape.
                    let once =
                        |set: Value| nesting.enclosing_loop(set) == nesting.enclosing_loop(value);
                    if joined.is_some_and(|opener| self.is_divergent(opener))
                        && !only_set[var.index()].flatten().is_some_and(once)
                    {
                        (self.vars[var.index()], self.blended[var.index()]) =
                            (Some(Shape::Varying), true);
                    }
                    read[var.index()] = true;
                    self.values[value.index()] = *self.vars[var.index()].get_or_insert(UNIFORM);
                }
                _ => self.values[value.index()] = self.compute(function, inst),
            }
        }
        changed
    }

    fn linear(&mut self, each: impl Fn(usize) -> u32, lanes: u32, zeros: u32) -> Shape {
        let words: LaneWords =
            std::array::from_fn(|lane| if lane < lanes as usize { each(lane) } else { 0 });
        let found = self.patterns.iter().position(|known| *known == words);
        // The search is linear, and a function with this many patterns gains nothing from more.
        if found.is_none()
            && (self.precision == Precision::Uniformity || self.patterns.len() >= 256)
        {
            return Shape::Varying;
        }
        let pattern = found.unwrap_or_else(|| {
            self.patterns.push(words);
            self.patterns.len() - 1
        });
        Shape::Linear {
            pattern: pattern as u32,
            zeros: zeros.min(32),
        }
    }

    fn compute(&mut self, function: &Function, inst: &Inst) -> Shape {
        let arg = |n: usize| self.value(inst.args[n]);
        let uniform_if = |uniform: bool| if uniform { UNIFORM } else { Shape::Varying };
        match inst.op {
            Op::Word(bits) => Shape::Linear {
                pattern: 0,
                zeros: bits.trailing_zeros(),
            },
            Op::Lanes(index) => self.linear(
                |lane| function.patterns[index as usize][lane],
                function.target.lanes,
                32,
            ),
            Op::Binary(op) => self.binary(
                op,
                [arg(0), arg(1)],
                function.word(inst.args[1]),
                function.target.lanes,
            ),
            Op::Select if arg(0).is_uniform() => arg(1).either(arg(2)),
            Op::Any | Op::Ballot | Op::Extract => UNIFORM,
            Op::Shuffle => uniform_if(arg(0).is_uniform()),
            Op::Active
            | Op::FromBits
            | Op::GetElement(_)
            | Op::Atomic(..)
            | Op::AtomicLanes(..) => Shape::Varying,
            Op::ReadVector { .. } | Op::ReadQuads { .. } | Op::Gather { .. } | Op::Compress => {
                Shape::Varying
            }
            Op::QuadShuffle(_) => uniform_if(inst.args[0] == inst.args[1] && arg(0).is_uniform()),
            _ => uniform_if(inst.args.iter().all(|&arg| self.value(arg).is_uniform())),
        }
    }

    /// Where the result is linear, its base is the operation applied to the operands' bases.
    fn binary(
        &mut self,
        op: Binary,
        shapes: [Shape; 2],
        constant: Option<u32>,
        lanes: u32,
    ) -> Shape {
        let [
            Shape::Linear {
                pattern: p,
                zeros: a,
            },
            Shape::Linear {
                pattern: q,
                zeros: b,
            },
        ] = shapes
        else {
            return Shape::Varying;
        };
        if self.precision == Precision::Uniformity {
            return UNIFORM;
        }
        let (x, y) = (*self.pattern(p), *self.pattern(q));
        // If the pattern lies below the base's lowest bit, bitwise operations treat the two apart.
        let apart = x.iter().all(|&word| word.checked_shr(a.min(31)) == Some(0));
        let zeros = match (op, constant) {
            (Binary::Add | Binary::Sub, _) => {
                return self.linear(|lane| eval::binary(op, x[lane], y[lane]), lanes, a.min(b));
            }
            (Binary::Mul, _) if constant.is_some() || p + q == 0 => a + b,
            (Binary::Shl, Some(count)) => a + (count & 31),
            (Binary::And, _) if apart && (constant.is_some() || p + q == 0) => a.max(b),
            (Binary::Shr | Binary::Sar, Some(count)) if apart => {
                if a == 32 {
                    a
                } else {
                    a.saturating_sub(count & 31)
                }
            }
            _ => return if p + q == 0 { UNIFORM } else { Shape::Varying },
        };
        self.linear(
            |lane| eval::binary(op, x[lane], constant.unwrap_or(0)),
            lanes,
            zeros,
        )
    }
}

/// Which values of a function in machine form are the same in all lanes.
pub fn uniform_values(function: &Function) -> Vec<bool> {
    Shapes::of(function, &Nesting::of(function), Precision::Uniformity).uniform_values()
}
