//! The passes that the files under `tests/ir/` can name. An analysis gives the function with its results as comments.

use super::folding;
use crate::jit::analysis::facts::Facts;
use crate::jit::analysis::gang::{self, Gang, Schedule};
use crate::jit::analysis::nesting::Nesting;
use crate::jit::analysis::shape::{Precision, Shape, Shapes};
use crate::jit::analysis::verify;
use crate::jit::ir::{Function, Op, Type};
use crate::jit::lower::{self, Ganging};
use crate::jit::opt;
use crate::jit::outline::{self, Pipeline};

/// Runs one pass, and gives its result as text.
pub fn run_named(name: &str, function: Function) -> Result<String, String> {
    Ok(match name {
        "fold" => folding::rebuild(&function).to_string(),
        "known_bits" => folding::known_bits(&function),
        "ssa" => ssa(&function),
        "dce" => opt::dce::run(function).to_string(),
        "hoist" => opt::hoist::run(function).to_string(),
        "unroll" => match opt::unroll::run(&function) {
            Some(unrolled) => unrolled.to_string(),
            None => "; no loop is unrolled".into(),
        },
        "lower" => lower(&function, Ganging::Never),
        "lower_gang" => lower(&function, Ganging::IfProfitable),
        "outline" => outlined(&function),
        "shape" => shapes(&function),
        "gang" => gang_plan(&function),
        "facts" => facts(&function),
        "verify" => verdict(&function),
        _ => return Err(format!("`{name}` is no pass")),
    })
}

fn ssa(function: &Function) -> String {
    let outcome = opt::ssa::run(function);
    let mut text = outcome.function.to_string();
    if outcome.worth_repeating {
        text += "; worth repeating";
    }
    text
}

fn lower(function: &Function, ganging: Ganging) -> String {
    let mut lowered = lower::run(function, ganging);
    // The addresses of statics differ from run to run.
    for inst in &mut lowered.insts {
        if let Op::Static(address) = &mut inst.op {
            *address = 0;
        }
    }
    lowered.to_string()
}

/// Each function after `ssa` and `dce`, callees first.
fn outlined(function: &Function) -> String {
    struct SsaOnly;
    impl Pipeline for SsaOnly {
        fn optimise(&mut self, function: Function) -> Function {
            opt::dce::run(opt::ssa::run(&function).function)
        }

        fn lower(&mut self, function: Function) -> Function {
            function
        }
    }
    let unit = outline::run(function, &mut SsaOnly);
    let mut text = String::new();
    for (id, subroutine) in unit.subroutines.iter_enumerated() {
        text += &format!("; subroutine {}\n{subroutine}", id.0);
    }
    text + &format!("; main\n{}", unit.main)
}

fn shapes(function: &Function) -> String {
    let shapes = Shapes::of(function, &Nesting::of(function), Precision::Linear);
    let lanes = function.target.lanes as usize;
    function.annotated(|value| {
        let inst = function.inst(value);
        if inst.ty == Type::Void {
            return shapes.is_divergent(value).then(|| "divergent".into());
        }
        let mut note = match shapes.shape(value) {
            Shape::Uniform => "uniform".into(),
            Shape::Linear(pattern) => format!("linear {:?}", &pattern[..lanes]),
            Shape::Varying => "varying".into(),
        };
        if matches!(inst.op, Op::Get(var) if shapes.is_divergent_phi(var)) {
            note += ", divergent phi";
        }
        Some(note)
    })
}

fn gang_plan(function: &Function) -> String {
    if !gang::is_possible(function) {
        return "; no gang is possible".into();
    }
    let nesting = Nesting::of(function);
    let shapes = Shapes::of(function, &nesting, Precision::Linear);
    let Some(gang) = Gang::plan(function, &nesting, &shapes) else {
        return "; no gang is profitable".into();
    };
    let text = function.annotated(|value| {
        let inst = function.inst(value);
        let mut notes = Vec::new();
        if inst.op.opens() {
            notes.push(schedule_name(gang.schedule_inside(value)));
            if gang.is_divergent(value) {
                notes.push("divergent");
            }
        } else if !matches!(inst.op, Op::Else | Op::End | Op::Break(_)) {
            let schedule = gang.schedule_at(&nesting, value);
            let parent = nesting.parent(value);
            if gang.is_shared(value) {
                notes.push("shared");
            } else if parent.is_some_and(|opener| gang.schedule_inside(opener) != schedule) {
                notes.push("in lockstep");
            }
        }
        if matches!(inst.op, Op::Get(var) if gang.is_divergent_phi(var)) {
            notes.push("divergent phi");
        }
        (!notes.is_empty()).then(|| notes.join(", "))
    });
    format!("; {} members\n{text}", gang.size())
}

fn schedule_name(schedule: Schedule) -> &'static str {
    match schedule {
        Schedule::Serial => "serial",
        Schedule::Joint => "joint",
        Schedule::Interleaved => "interleaved",
    }
}

fn facts(function: &Function) -> String {
    let facts = Facts::of(function);
    function.annotated(|value| {
        if function.inst(value).ty == Type::Void {
            return None;
        }
        let fact = facts.get(value);
        let mut note = format!("stretch {}, uses {}", fact.stretch, fact.uses);
        if fact.uniform {
            note += ", uniform";
        }
        if fact.scalar {
            note += ", scalar";
        }
        Some(note)
    })
}

/// The instruction that the verifier rejects, with its complaint.
fn verdict(function: &Function) -> String {
    let Err(error) = verify::machine_form(function) else {
        return "; in machine form".into();
    };
    let text = function.annotated(|value| {
        let complaint = error.strip_prefix(&format!("%{}: ", value.0))?;
        Some(complaint.into())
    });
    match text.lines().find(|line| line.contains(';')) {
        Some(line) => line.trim_start().into(),
        None => format!("; {error}"),
    }
}
