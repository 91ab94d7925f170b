//! Divergence analysis: finds how each value differs between lanes, and which constructs are divergent.
//!
//! A value's [`Shape`] is *uniform* if all lanes agree, *linear* if it is a uniform base plus a known constant for
//! each lane, and otherwise *varying*. A construct is *divergent* if lanes may reach its end at different times.
//!
//! ```text
//! %n = Read(Word, Constant, 0) Param(0)   ; uniform
//! %index = Add %n, LaneIndex              ; linear [0, 1, 2, 3, 4, 5, 6, 7]
//! %offset = Shl %index, 2                 ; linear [0, 4, 8, 12, 16, 20, 24, 28]
//! %c = SLt %index, 10                     ; varying
//! If %c                                   ; divergent
//!   Set y, 1
//! Else
//!   Set y, 2
//! End
//! %y = Get y                              ; varying, divergent phi
//! ```
//!
//! # Method
//!
//! The analysis is optimistic. It starts from "uniform", so that a loop counter under divergent control stays
//! uniform. A [`Worklist`] applies these rules until nothing changes:
//!
//! 1. An operation's shape follows from those of its operands.
//! 2. An `If` is divergent unless its condition is uniform.
//! 3. A `Block` or `Loop` is divergent if a `Break` to it jumps out of a divergent construct.
//! 4. A variable has the join of the shapes that are stored in it.
//! 5. A phi after a divergent construct is varying, since its lanes were set at different times.
//!
//! # Invariants
//!
//! - The function must have come through [`ssa`](crate::jit::opt::ssa), so that each variable is a phi.
//! - Facts move only from uniform towards varying, so each changes only a few times.
//! - The base of a linear result is the same operation applied to the bases of the operands. Lowering relies on
//!   this to compute bases alone.

use super::nesting::Nesting;
use super::worklist::Worklist;
use crate::ids::{Table, table, typed_id};
use crate::jit::ir::{Binary, Function, Inst, LaneWords, MAX_LANES, Op, Value, Var, eval};

/// Patterns are found by a linear search, and a function with this many gains nothing from more.
const MAX_PATTERNS: usize = 256;

/// The trailing zeros of a base that is zero.
const ALL_ZEROS: u32 = u32::BITS;

typed_id! {
    /// A constant for each lane.
    struct Pattern;
}

/// Zero in every lane.
const ZERO_PATTERN: Pattern = Pattern(0);

/// A uniform base plus a constant for each lane.
#[derive(Clone, Copy, PartialEq, Eq)]
struct Linear {
    pattern: Pattern,
    /// How many of the base's lowest bits are known to be zero.
    trailing_zeros: u32,
}

/// What the analysis knows about a value. Uniform values are the linear ones with [`ZERO_PATTERN`].
#[derive(Clone, Copy, PartialEq, Eq)]
enum Lattice {
    Linear(Linear),
    Varying,
}

const UNIFORM: Lattice = Lattice::uniform(0);

impl Lattice {
    const fn uniform(trailing_zeros: u32) -> Self {
        Self::Linear(Linear {
            pattern: ZERO_PATTERN,
            trailing_zeros,
        })
    }

    fn uniform_if(condition: bool) -> Self {
        if condition { UNIFORM } else { Self::Varying }
    }

    fn is_uniform(self) -> bool {
        matches!(self, Self::Linear(linear) if linear.pattern == ZERO_PATTERN)
    }

    /// What is known of a value that is one or the other, with the same choice in all lanes.
    fn join(self, other: Self) -> Self {
        match (self, other) {
            (Self::Linear(a), Self::Linear(b)) if a.pattern == b.pattern => Self::Linear(Linear {
                pattern: a.pattern,
                trailing_zeros: a.trailing_zeros.min(b.trailing_zeros),
            }),
            _ => Self::Varying,
        }
    }
}

/// How a value differs between lanes.
#[derive(Clone, Copy, Debug)]
pub enum Shape<'a> {
    Uniform,
    /// A uniform base, plus these constants.
    Linear(&'a LaneWords),
    Varying,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Precision {
    /// Every value is uniform or varying, which is quicker to find.
    UniformOnly,
    /// Linear values are found too.
    Linear,
}

pub struct Shapes {
    values: Table<Value, Lattice>,
    /// `None` until something is known to flow in.
    vars: Table<Var, Option<Lattice>>,
    divergent_phis: Table<Var, bool>,
    follows_divergence: Table<Var, bool>,
    /// By opener.
    divergent: Table<Value, bool>,
    patterns: Table<Pattern, LaneWords>,
    lanes: usize,
    precision: Precision,
}

/// The `Set`s that feed a phi.
#[derive(Clone, Copy)]
enum Sets {
    None,
    One(Value),
    Several,
}

impl Sets {
    fn add(&mut self, set: Value) {
        *self = match *self {
            Self::None => Self::One(set),
            Self::One(known) if known == set => Self::One(set),
            _ => Self::Several,
        };
    }

    /// Whether a single `Set`, which runs at most once, feeds the phi. All lanes that arrive then share its shape.
    fn is_set_once(self, nesting: &Nesting, phi: Value) -> bool {
        match self {
            Self::One(set) => nesting.enclosing_loop(set) == nesting.enclosing_loop(phi),
            Self::None | Self::Several => false,
        }
    }
}

/// The results.
impl Shapes {
    pub fn shape(&self, value: Value) -> Shape<'_> {
        match self.values[value] {
            Lattice::Linear(linear) if linear.pattern == ZERO_PATTERN => Shape::Uniform,
            Lattice::Linear(linear) => Shape::Linear(&self.patterns[linear.pattern]),
            Lattice::Varying => Shape::Varying,
        }
    }

    pub fn is_uniform(&self, value: Value) -> bool {
        self.values[value].is_uniform()
    }

    pub fn is_varying(&self, value: Value) -> bool {
        self.values[value] == Lattice::Varying
    }

    pub fn is_varying_var(&self, var: Var) -> bool {
        self.vars[var] == Some(Lattice::Varying)
    }

    /// Whether different lanes set the variable at different times, so that each `Set` must keep the other lanes.
    pub fn is_divergent_phi(&self, var: Var) -> bool {
        self.divergent_phis[var]
    }

    /// Whether the variable's phi comes after a divergent construct, so that several of its `Set`s may run. It is a
    /// divergent phi too, unless all of those but one store `Undef`.
    pub fn follows_divergence(&self, var: Var) -> bool {
        self.follows_divergence[var]
    }

    /// Whether lanes may reach the construct's end at different times.
    pub fn is_divergent(&self, opener: Value) -> bool {
        self.divergent[opener]
    }
}

/// The analysis.
impl Shapes {
    pub fn of(function: &Function, nesting: &Nesting, precision: Precision) -> Self {
        let mut shapes = Self {
            values: table![UNIFORM; function.insts.len()],
            vars: table![None; function.vars.len()],
            divergent_phis: table![false; function.vars.len()],
            follows_divergence: table![false; function.vars.len()],
            divergent: table![false; function.insts.len()],
            patterns: table![[0; MAX_LANES]],
            lanes: function.target.lanes as usize,
            precision,
        };
        shapes.solve(function, nesting);
        shapes
    }

    /// For callers that only ask which values are uniform.
    pub fn uniformity(function: &Function) -> Self {
        Self::of(function, &Nesting::of(function), Precision::UniformOnly)
    }

    fn solve(&mut self, function: &Function, nesting: &Nesting) {
        let mut worklist = Worklist::of(function, nesting);
        let mut sets: Table<Var, Sets> = table![Sets::None; function.vars.len()];
        while let Some(value) = worklist.pop() {
            let inst = function.inst(value);
            match inst.op {
                Op::Block | Op::Loop | Op::Else | Op::End | Op::Break(_) => {}
                Op::If { .. } => {
                    if !self.is_uniform(inst.args[0]) && self.mark_divergent(value) {
                        worklist.spread_divergence(value, |label| self.mark_divergent(label));
                    }
                }
                // `Undef` may be taken for any other value of the variable, so it adds nothing.
                Op::Set(_) if function.op(inst.args[0]) == Op::Undef => {}
                Op::Set(var) => {
                    let known = self.vars[var];
                    let stored = self.values[inst.args[0]];
                    self.vars[var] = Some(known.map_or(stored, |known| known.join(stored)));
                    if self.vars[var] != known {
                        worklist.var_changed(var);
                    }
                    sets[var].add(value);
                }
                Op::Get(var) => {
                    let merged = worklist.merged_construct(var);
                    self.follows_divergence[var] =
                        merged.is_some_and(|opener| self.divergent[opener]);
                    if self.follows_divergence[var] && !sets[var].is_set_once(nesting, value) {
                        self.vars[var] = Some(Lattice::Varying);
                        self.divergent_phis[var] = true;
                    }
                    let shape = *self.vars[var].get_or_insert(UNIFORM);
                    self.update(value, shape, &mut worklist);
                }
                _ => {
                    let shape = self.transfer(function, inst);
                    self.update(value, shape, &mut worklist);
                }
            }
        }
    }

    fn update(&mut self, value: Value, shape: Lattice, worklist: &mut Worklist<'_>) {
        if self.values[value] != shape {
            self.values[value] = shape;
            worklist.value_changed(value);
        }
    }

    /// Says whether that is news.
    fn mark_divergent(&mut self, opener: Value) -> bool {
        !std::mem::replace(&mut self.divergent[opener], true)
    }

    /// What is known of an operation's result, from what is known of its operands.
    fn transfer(&mut self, function: &Function, inst: &Inst) -> Lattice {
        let arg = |n: usize| self.values[inst.args[n]];
        match inst.op {
            // Trailing zeros serve only linear values, and a counter that loses them costs another sweep.
            Op::Word(_) if self.precision == Precision::UniformOnly => UNIFORM,
            Op::Word(bits) => Lattice::uniform(bits.trailing_zeros()),
            Op::Lanes(index) => {
                let words = &function.patterns[index as usize];
                self.linear(|lane| words[lane], ALL_ZEROS)
            }
            Op::Binary(op) => match (arg(0), arg(1)) {
                (Lattice::Linear(x), Lattice::Linear(y)) => {
                    self.binary(op, x, y, function.word(inst.args[1]))
                }
                _ => Lattice::Varying,
            },
            Op::Select if arg(0).is_uniform() => arg(1).join(arg(2)),
            Op::Any | Op::Ballot | Op::Extract => UNIFORM,
            Op::Shuffle => Lattice::uniform_if(arg(0).is_uniform()),
            Op::QuadShuffle(_) => {
                Lattice::uniform_if(inst.args[0] == inst.args[1] && arg(0).is_uniform())
            }
            Op::Active
            | Op::FromBits
            | Op::Compress
            | Op::GetElement(_)
            | Op::Atomic(..)
            | Op::AtomicLanes(..)
            | Op::ReadVector { .. }
            | Op::ReadQuads { .. }
            | Op::Gather { .. } => Lattice::Varying,
            _ => Lattice::uniform_if(inst.args.iter().all(|&arg| self.is_uniform(arg))),
        }
    }

    /// What is known of `x op y`. `constant` is the value of `y`, if that is a literal.
    fn binary(&mut self, op: Binary, x: Linear, y: Linear, constant: Option<u32>) -> Lattice {
        if self.precision == Precision::UniformOnly {
            return UNIFORM;
        }
        let x_pattern = self.patterns[x.pattern];
        if matches!(op, Binary::Add | Binary::Sub) {
            let y_pattern = self.patterns[y.pattern];
            return self.linear(
                |lane| eval::binary(op, x_pattern[lane], y_pattern[lane]),
                x.trailing_zeros.min(y.trailing_zeros),
            );
        }

        let both_uniform = x.pattern == ZERO_PATTERN && y.pattern == ZERO_PATTERN;
        let pattern_is_known = constant.is_some() || both_uniform;
        // If the pattern lies below the base's lowest bit, adding them carries nothing, and so a bitwise operation
        // applies to each separately.
        let base_shift = x.trailing_zeros.min(u32::BITS - 1);
        let no_carry = x_pattern.iter().all(|&word| word >> base_shift == 0);
        let shift_count = constant.map(|count| count % u32::BITS);
        let trailing_zeros = match (op, shift_count) {
            (Binary::Mul, _) if pattern_is_known => x.trailing_zeros + y.trailing_zeros,
            (Binary::And, _) if pattern_is_known && no_carry => {
                x.trailing_zeros.max(y.trailing_zeros)
            }
            (Binary::Shl, Some(count)) => x.trailing_zeros + count,
            (Binary::Shr | Binary::Sar, Some(count)) if no_carry => match x.trailing_zeros {
                ALL_ZEROS => ALL_ZEROS,
                zeros => zeros.saturating_sub(count),
            },
            _ => return Lattice::uniform_if(both_uniform),
        };
        // Without a constant, the pattern is zero and stays so.
        let operand = constant.unwrap_or(0);
        self.linear(
            |lane| eval::binary(op, x_pattern[lane], operand),
            trailing_zeros,
        )
    }

    /// A linear value with the pattern that `each_lane` gives, or a varying one if there is no room for the pattern.
    fn linear(&mut self, each_lane: impl Fn(usize) -> u32, trailing_zeros: u32) -> Lattice {
        let words: LaneWords = std::array::from_fn(|lane| {
            if lane < self.lanes {
                each_lane(lane)
            } else {
                0
            }
        });
        let has_room = self.precision == Precision::Linear && self.patterns.len() < MAX_PATTERNS;
        let pattern = match self.patterns.position(|known| *known == words) {
            Some(known) => known,
            None if has_room => self.patterns.push_and_get_key(words),
            None => return Lattice::Varying,
        };
        Lattice::Linear(Linear {
            pattern,
            trailing_zeros: trailing_zeros.min(ALL_ZEROS),
        })
    }
}

/// The operands that must be uniform in machine form. So must every pointer, whether it is listed or not.
pub fn uniform_operands(inst: &Inst) -> &[Value] {
    match inst.op {
        Op::If { .. } | Op::PtrAdd | Op::PtrFromWords | Op::FromBits | Op::Write { .. } => {
            &inst.args
        }
        Op::Extract => &inst.args[1..],
        _ => &[],
    }
}
