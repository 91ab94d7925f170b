//! The cost model: how many members a gang should have.

use rustc_hash::FxHashSet;

use super::speculation::Speculation;
use crate::jit::analysis::nesting::Nesting;
use crate::jit::analysis::order::positions;
use crate::jit::analysis::shape::Shapes;
use crate::jit::ir::{Function, MAX_MEMBERS, Type, Value};

const MIN_MEMBERS: usize = 2;
/// How often a loop is assumed to repeat, in weighing its gain against the time to compile the copies.
const ASSUMED_TRIP_COUNT: usize = 8;
/// The most instructions that all the members may have between them.
const MAX_INSTRUCTIONS: usize = 8000;

/// The number of members that should interleave `loops`, or `None` if a gang would not pay.
pub fn choose(
    function: &Function,
    nesting: &Nesting,
    shapes: &Shapes,
    speculation: &Speculation,
    loops: &[Value],
) -> Option<usize> {
    let mut loop_instructions = 0;
    let mut pressure = 0;
    for &opener in loops {
        let end = nesting.end(opener);
        loop_instructions += positions(opener..end).len();
        pressure = pressure.max(register_pressure(
            function,
            shapes,
            speculation,
            opener,
            end,
        ));
    }

    let instructions = function.insts.len();
    let code_fits = |members: usize| members * instructions <= MAX_INSTRUCTIONS;
    let loops_dominate = loop_instructions * ASSUMED_TRIP_COUNT >= instructions / 2;
    if loops_dominate {
        // Operands in memory stretch the registers by about half.
        let registers = function.target.vector_registers as usize * 3 / 2;
        for members in [MAX_MEMBERS, MIN_MEMBERS] {
            if code_fits(members) && members * pressure <= registers {
                return Some(members);
            }
        }
    }
    // Code that runs in lockstep gains even without a loop.
    (function.lockstep && code_fits(MIN_MEMBERS)).then_some(MIN_MEMBERS)
}

/// Roughly how many vector registers one member needs in a loop, not counting what all members share.
fn register_pressure(
    function: &Function,
    shapes: &Shapes,
    speculation: &Speculation,
    opener: Value,
    end: Value,
) -> usize {
    let needs_register = |value: Value| {
        function.inst(value).ty == Type::Word
            && shapes.is_varying(value)
            && !speculation.is_invariant(value)
    };
    let mut live = FxHashSet::default();
    let mut most_live = 0;
    let mut from_outside = FxHashSet::default();
    for value in positions(opener..end).rev() {
        live.remove(&value);
        for &arg in &function.inst(value).args {
            if !needs_register(arg) {
                continue;
            }
            if arg < opener {
                from_outside.insert(arg);
            } else {
                live.insert(arg);
            }
        }
        most_live = most_live.max(live.len());
    }
    // A value from outside can be an operand in memory, so it counts half.
    most_live + from_outside.len() / 2
}
