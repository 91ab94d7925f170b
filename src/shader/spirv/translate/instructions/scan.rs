//! Reductions and scans over a subgroup. Lanes that are not active take part with the operation's identity.
//!
//! Both take one shuffle for each bit of a lane's index. A reduction is a butterfly, in which each lane combines with
//! the one whose index differs in that bit. A scan is that of Hillis and Steele ("Data Parallel Algorithms", 1986), in
//! which each lane combines with the one 1, 2, 4 and so on before it:
//!
//! ```text
//!               reduction                   inclusive scan
//! at first      a     b     c     d         a     b     c     d
//! distance 1    ab    ba    cd    dc        a     ab    bc    cd
//! distance 2    abcd  badc  cdab  dcba      a     ab    abc   abcd
//! ```

use spirv::{GroupOperation, Op};

use super::translator::Translator;
use crate::jit::Value;
use crate::shader::math::{Num, Nums, convert};
use crate::shader::spirv::error::{Result, fail, unsupported};
use crate::shader::spirv::parse::operand::group_arithmetic;
use crate::shader::spirv::parse::{Instruction, Scalar};
use crate::shader::spirv::translate::values::{SIGNED, Scope, UNSIGNED, Words, join, split};

impl Translator<'_> {
    pub(super) fn reduce_or_scan(&self, inst: Instruction<'_>) -> Result<Words> {
        let scope = &self.scope;
        let value = scope.data(inst.id(group_arithmetic::VALUE)?)?;
        let scalar = value.ty.scalar()?;
        let operation = inst.enumerant(group_arithmetic::OPERATION, GroupOperation::from_u32)?;
        let cluster_size = match operation {
            GroupOperation::ClusteredReduce => inst.optional_id(group_arithmetic::CLUSTER_SIZE),
            _ => None,
        };
        let combiner = Combiner {
            scope,
            op: inst.op,
            scalar,
            identity: identity(scope, inst.op, scalar)?,
            cluster_size: self.cluster_size(cluster_size)?,
        };
        let mut results = Nums::new();
        for component in split(scalar, &scope.erase_bools(&value.words)) {
            results.push(combiner.apply(operation, component)?);
        }
        Ok(scope.restore_bools(value.ty, join(scalar, results)))
    }
}

/// A Boolean is 0 or 1 here.
fn identity(scope: &Scope<'_>, op: Op, scalar: Scalar) -> Result<Num> {
    let i = scope.math.ints(scalar.bits);
    let r = scope.exact_reals(scalar);
    Ok(match op {
        Op::GroupNonUniformIAdd
        | Op::GroupNonUniformUMax
        | Op::GroupNonUniformBitwiseOr
        | Op::GroupNonUniformBitwiseXor
        | Op::GroupNonUniformLogicalOr
        | Op::GroupNonUniformLogicalXor => i.constant(0),
        Op::GroupNonUniformIMul | Op::GroupNonUniformLogicalAnd => i.constant(1),
        Op::GroupNonUniformUMin | Op::GroupNonUniformBitwiseAnd => i.max_value(UNSIGNED),
        Op::GroupNonUniformSMin => i.max_value(SIGNED),
        Op::GroupNonUniformSMax => i.complement(i.max_value(SIGNED)),
        Op::GroupNonUniformFAdd => r.constant(0.0),
        Op::GroupNonUniformFMul => r.constant(1.0),
        Op::GroupNonUniformFMin => r.constant(f64::INFINITY),
        Op::GroupNonUniformFMax => r.constant(f64::NEG_INFINITY),
        _ => return unsupported(),
    })
}

/// One instruction's arithmetic, across lanes.
struct Combiner<'a> {
    scope: &'a Scope<'a>,
    op: Op,
    scalar: Scalar,
    identity: Num,
    cluster_size: u32,
}

impl Combiner<'_> {
    fn apply(&self, operation: GroupOperation, mut x: Num) -> Result<Num> {
        let b = self.scope.b;
        let math = &self.scope.math;
        let active = b.active();
        if self.scalar.is_float() {
            x = convert::widen(b, x, self.scalar.bits);
        }
        x = math.select(active, x, self.identity);
        let result = match operation {
            GroupOperation::Reduce => {
                // Taking one lane's result makes it uniform.
                let total = self.reduce(x);
                math.pair(b.extract(total.low, 0), b.extract(total.high, 0))
            }
            GroupOperation::ClusteredReduce => self.reduce(x),
            GroupOperation::InclusiveScan => self.inclusive_scan(x),
            GroupOperation::ExclusiveScan => self.shift_up(self.inclusive_scan(x), 1),
            _ => return fail(format_args!("{operation:?} is not supported")),
        };
        if self.scalar.is_float() {
            return Ok(convert::narrow(b, result, self.scalar.bits));
        }
        Ok(result)
    }

    fn reduce(&self, mut x: Num) -> Num {
        for distance in self.distances() {
            let partner = self.scope.b.pattern(|lane| lane ^ distance);
            x = self.combine(x, self.shuffle(x, partner));
        }
        x
    }

    fn inclusive_scan(&self, mut x: Num) -> Num {
        for distance in self.distances() {
            x = self.combine(self.shift_up(x, distance), x);
        }
        x
    }

    /// The powers of two below the cluster's size.
    fn distances(&self) -> impl Iterator<Item = u32> + use<> {
        (0..self.cluster_size.ilog2()).map(|bit| 1 << bit)
    }

    /// Each lane gets the value from `distance` lanes before it, or the identity if there is no such lane.
    fn shift_up(&self, x: Num, distance: u32) -> Num {
        let b = self.scope.b;
        let moved = self.shuffle(x, b.pattern(|lane| lane.saturating_sub(distance)));
        let has_source = b.lanes_of(u32::MAX << distance);
        self.scope.math.select(has_source, moved, self.identity)
    }

    fn shuffle(&self, x: Num, source: Value) -> Num {
        let b = self.scope.b;
        Num {
            low: b.shuffle(x.low, source),
            high: b.shuffle(x.high, source),
        }
    }

    fn combine(&self, x: Num, y: Num) -> Num {
        let i = self.scope.math.ints(self.scalar.bits);
        let r = self.scope.exact_reals(self.scalar);
        match self.op {
            Op::GroupNonUniformIAdd => i.add(x, y),
            Op::GroupNonUniformIMul => i.mul(x, y),
            Op::GroupNonUniformUMin => i.min(x, y, UNSIGNED),
            Op::GroupNonUniformSMin => i.min(x, y, SIGNED),
            Op::GroupNonUniformUMax => i.max(x, y, UNSIGNED),
            Op::GroupNonUniformSMax => i.max(x, y, SIGNED),
            Op::GroupNonUniformBitwiseAnd | Op::GroupNonUniformLogicalAnd => i.and(x, y),
            Op::GroupNonUniformBitwiseOr | Op::GroupNonUniformLogicalOr => i.or(x, y),
            Op::GroupNonUniformFAdd => r.add(x, y),
            Op::GroupNonUniformFMul => r.mul(x, y),
            Op::GroupNonUniformFMin => r.min(x, y),
            Op::GroupNonUniformFMax => r.max(x, y),
            // `identity` has refused all others but the two exclusive ors.
            _ => i.xor(x, y),
        }
    }
}
