//! The instructions that look across a quad: derivatives, votes and demotion.
//!
//! A quad is four consecutive lanes, which in a fragment shader are these pixels:
//!
//! ```text
//! 0 1
//! 2 3
//! ```

use spirv::Op;

use super::translator::Translator;
use crate::jit::{Builder, Value};
use crate::shader::spirv::error::Result;
use crate::shader::spirv::parse::Instruction;
use crate::shader::spirv::parse::operand::FIRST_ARGUMENT;
use crate::shader::spirv::translate::pass::Pass;
use crate::shader::spirv::translate::values::{Words, one_word};

/// The bits of a lane's index that say where in its quad it is.
pub const WITHIN_QUAD: u32 = 3;

/// For each lane of a quad, the two lanes whose difference is its derivative.
#[derive(Clone, Copy)]
struct Difference {
    from: [u8; 4],
    to: [u8; 4],
}

impl Difference {
    const COARSE_X: Self = Self::between([0; 4], [1; 4]);
    const COARSE_Y: Self = Self::between([0; 4], [2; 4]);
    const FINE_X: Self = Self::between([0, 0, 2, 2], [1, 1, 3, 3]);
    const FINE_Y: Self = Self::between([0, 1, 0, 1], [2, 3, 2, 3]);

    const fn between(from: [u8; 4], to: [u8; 4]) -> Self {
        Self { from, to }
    }

    fn of(self, b: &Builder, x: Value) -> Value {
        b.fsub(b.quad_swizzle(x, self.to), b.quad_swizzle(x, self.from))
    }
}

/// In each lane, the bits that its own quad has in a ballot.
fn own_quad_bits(b: &Builder) -> Value {
    b.pattern(|lane| 0b1111 << (lane & !WITHIN_QUAD))
}

impl Translator<'_> {
    pub(super) fn derivative(&mut self, inst: Instruction<'_>) -> Result<Words> {
        self.interface.needs_helpers = true;
        let b = self.b;
        let [dx, dy] = match inst.op {
            Op::DPdxCoarse | Op::DPdyCoarse | Op::FwidthCoarse => {
                [Difference::COARSE_X, Difference::COARSE_Y]
            }
            _ => [Difference::FINE_X, Difference::FINE_Y],
        };
        self.scope.map_floats(inst, FIRST_ARGUMENT, |_, [x]| {
            let derivative = match inst.op {
                Op::DPdx | Op::DPdxFine | Op::DPdxCoarse => dx.of(b, x.low),
                Op::DPdy | Op::DPdyFine | Op::DPdyCoarse => dy.of(b, x.low),
                _ => b.fadd(b.fabs(dx.of(b, x.low)), b.fabs(dy.of(b, x.low))),
            };
            derivative.into()
        })
    }

    pub(super) fn quad_vote(&mut self, inst: Instruction<'_>) -> Result<Words> {
        self.interface.uses_subgroups = true;
        self.interface.needs_helpers = true;
        let b = self.b;
        let condition = self.scope.condition(inst.id(FIRST_ARGUMENT)?)?;
        let any_in_quad = |condition| b.test(b.ballot(condition), own_quad_bits(b));
        let vote = match inst.op {
            Op::GroupNonUniformQuadAnyKHR => any_in_quad(condition),
            _ => b.not(any_in_quad(b.not(condition))),
        };
        Ok(one_word(vote))
    }

    /// A demoted lane runs on only for the sake of others, so it ends here if none can need it.
    pub(super) fn demote(&mut self) {
        self.mark_discarded();
        let Pass::Emit(survey) = self.pass else {
            return;
        };
        if survey.interface.uses_subgroups {
            return;
        }
        let b = self.b;
        let quad = own_quad_bits(b);
        let is_unneeded = if survey.interface.needs_helpers {
            // Its whole quad is demoted here.
            b.eq(b.and(b.ballot(true), quad), quad)
        } else {
            b.active()
        };
        b.when(is_unneeded, || self.leave_shader());
    }
}
