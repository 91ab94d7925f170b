//! Follows branches and calls, and turns them into the IR's nested constructs.
//!
//! Each construct's merge block, and each loop's continue target, follows an IR block that a branch there leaves.
//! Blocks that the builder knows to be unreachable are never read.

use rustc_hash::FxHashMap;
use spirv::Op;

use super::error::{Limit, Result, error};
use super::functions::BlockIndex;
use super::instruction::{Id, Instruction};
use super::module::Module;
use super::scope::Words;
use super::switch::Switch;
use super::translator::Translator;
use super::types::Type;
use crate::jit::{Label, Value, Var, ir};

/// What the translation does next.
pub enum Next {
    Enter(BlockIndex),
    /// Goes on in a block, from this position.
    Resume(BlockIndex, usize),
    /// The current path has ended, so the innermost frame moves on.
    Close,
}

/// An inlined call.
struct Call {
    /// The block and the position of the `OpFunctionCall`, unless this is the entry point.
    site: Option<(BlockIndex, usize)>,
    result: Returned,
}

enum Returned {
    NotYet,
    /// The only return, at the function's end, has named its value directly.
    Bound,
    In(Vec<Var>),
}

/// What follows the end of a frame.
enum Then {
    Nothing,
    /// The frame's target, if some branch led there.
    Target,
    /// The end of the loop with this header, and then as for `Target`.
    LoopExit(BlockIndex),
    /// The second arm of an `If`, which is this edge.
    Else(BlockIndex, BlockIndex),
    NextCase(Box<Switch>),
    Return(Call),
}

/// An open IR construct.
struct Frame {
    label: Option<Label>,
    /// The block that a branch reaches by leaving `label`, and the frame that stood for that block before.
    target: Option<(BlockIndex, Option<usize>)>,
    /// The block that lanes reach by running off the frame's end.
    falls_to: Option<BlockIndex>,
    /// Set in the lanes that branch to the target.
    flag: Option<Var>,
    arrived: bool,
    then: Then,
}

impl Frame {
    fn new(label: Option<Label>, falls_to: Option<BlockIndex>, then: Then) -> Self {
        Self {
            label,
            target: None,
            falls_to,
            flag: None,
            arrived: false,
            then,
        }
    }
}

pub struct Flow {
    frames: Vec<Frame>,
    /// The frames that are calls.
    calls: Vec<usize>,
    /// For each block, the frame that has it as its target.
    open: Vec<Option<usize>>,
    /// For each block that some edge has reached, the words of all its phis.
    phis: FxHashMap<BlockIndex, Vec<Var>>,
    loops: u32,
    /// How many of the IR's instructions the cost includes.
    counted: usize,
}

impl Flow {
    pub fn new(module: &Module) -> Self {
        let open = vec![None; module.functions.blocks.len()];
        Self {
            frames: Vec::new(),
            calls: Vec::new(),
            open,
            phis: FxHashMap::default(),
            loops: 0,
            counted: 0,
        }
    }

    /// Whether a branch to the block leaves some construct.
    pub fn is_exit(&self, block: BlockIndex) -> bool {
        self.open[block].is_some()
    }

    fn falls_to(&self, block: BlockIndex) -> bool {
        self.frames
            .last()
            .is_some_and(|frame| frame.falls_to == Some(block))
    }

    fn push_target(&mut self, block: BlockIndex, frame: Frame) {
        let shadowed = self.open[block].replace(self.frames.len());
        self.frames.push(Frame {
            target: Some((block, shadowed)),
            ..frame
        });
    }
}

impl<'a> Translator<'a> {
    pub fn translate_entry_point(&mut self) -> Result<()> {
        let result = self.follow();
        // After an error the builder must still be left with nothing open.
        self.flow.frames.drain(..).for_each(|_| self.b.end());
        result
    }

    fn follow(&mut self) -> Result<()> {
        let entry = self.module.function(self.module.entry_point)?.entry;
        self.open_call(None);
        let mut next = Next::Enter(entry);
        while !self.flow.frames.is_empty() {
            next = match next {
                Next::Enter(block) => self.enter(block)?,
                Next::Resume(block, position) => self.run_block(block, position)?,
                Next::Close => self.close()?,
            };
        }
        Ok(())
    }

    pub fn instruction(&self, position: usize) -> Result<Instruction<'a>> {
        let inst = Instruction::at(&self.module.words, position)?;
        self.scope
            .charge(1 + inst.operands.len())
            .map_err(|cause| inst.blame(cause))?;
        Ok(inst)
    }

    fn enter(&mut self, index: BlockIndex) -> Result<Next> {
        let (b, block) = (self.b, self.module.functions.blocks[index]);
        let merge = block
            .merge
            .map(|position| self.instruction(position))
            .transpose()?;
        let header = merge.filter(|merge| merge.op == Op::LoopMerge);
        if let Some(inst) = header {
            self.open_loop(index, inst)
                .map_err(|cause| inst.blame(cause))?;
        }
        if block.has_phis {
            let vars = if header.is_some() {
                self.flow.phis.get(&index).cloned()
            } else {
                self.flow.phis.remove(&index)
            };
            let mut vars = vars.iter().flatten();
            for phi in self.phis(index)? {
                let ty = self.module.ty(phi.word(0)?)?;
                let words: Words = vars
                    .by_ref()
                    .take(ty.words as usize)
                    .map(|&var| b.get(var))
                    .collect();
                self.define_or_zero(phi.word(1)?, ty, &words)
                    .map_err(|cause| phi.blame(cause))?;
            }
        }
        Ok(Next::Resume(index, block.start))
    }

    fn define_or_zero(&mut self, id: Id, ty: &Type, words: &[Value]) -> Result<()> {
        if words.is_empty() {
            self.scope.define(id, ty, &self.scope.zero(ty)?)
        } else {
            self.scope.define(id, ty, words)
        }
    }

    fn open_loop(&mut self, header: BlockIndex, inst: Instruction<'a>) -> Result<()> {
        let [merge, continued] = inst.words(0)?.map(|label| self.module.block(label));
        let (merge, continued) = (merge?, continued?);
        self.flow.push_target(
            merge,
            Frame::new(Some(self.b.begin_loop()), None, Then::LoopExit(header)),
        );
        self.flow.loops += 1;
        self.b.poll(self.resources.cancel);
        self.open_target(header, Then::Nothing);
        if continued != header {
            self.open_target(continued, Then::Target);
        }
        Ok(())
    }

    fn open_target(&mut self, block: BlockIndex, then: Then) {
        self.flow.push_target(
            block,
            Frame::new(Some(self.b.begin_block()), Some(block), then),
        );
    }

    fn open_call(&mut self, site: Option<(BlockIndex, usize)>) {
        self.flow.calls.push(self.flow.frames.len());
        let then = Then::Return(Call {
            site,
            result: Returned::NotYet,
        });
        self.flow
            .frames
            .push(Frame::new(Some(self.b.begin_block()), None, then));
    }

    fn run_block(&mut self, block: BlockIndex, mut position: usize) -> Result<Next> {
        let terminator = self.module.functions.blocks[block].terminator;
        loop {
            let inst = self.instruction(position)?;
            let next = match inst.op {
                _ if position == terminator => self.terminate(block, inst).map(Some),
                Op::FunctionCall => self.call(block, inst).map(Some),
                _ => self.execute(inst).and(Ok(None)),
            };
            match next
                .and_then(|next| self.check_limits().and(Ok(next)))
                .map_err(|cause| inst.blame(cause))?
            {
                Some(next) => return Ok(next),
                None => position = inst.end(),
            }
        }
    }

    fn check_limits(&mut self) -> Result<()> {
        // A real function also holds the stages around the shader, and its samplers.
        if self.known.is_none() {
            let insts = &self.b.function().insts;
            let new = &insts.raw[std::mem::replace(&mut self.flow.counted, insts.len())..];
            let computes = |op: ir::Op| op.is_pure() || op.has_effect() || op.reads().is_some();
            self.add_cost(new.iter().filter(|inst| computes(inst.op)).count() as u32);
            Limit::INLINED_SIZE.check(insts.len())?;
        }
        Limit::NESTING.check(self.flow.frames.len())
    }

    /// Counts operations towards the shader's cost, as if each loop around them ran eight times.
    pub fn add_cost(&mut self, operations: u32) {
        let cost = &mut self.seen.interface.cost;
        *cost =
            cost.saturating_add(operations.saturating_mul(8u32.saturating_pow(self.flow.loops)));
    }

    fn call(&mut self, block: BlockIndex, inst: Instruction<'a>) -> Result<Next> {
        let function = self.module.function(inst.word(2)?)?;
        let (mut position, mut arguments) = (function.parameters, inst.rest(3).iter());
        while position < self.module.functions.blocks[function.entry].start {
            let parameter = self.instruction(position)?;
            if parameter.op == Op::FunctionParameter {
                self.scope.alias(
                    parameter.word(1)?,
                    *arguments
                        .next()
                        .ok_or_else(|| error("an argument is missing"))?,
                )?;
            }
            position = parameter.end();
        }
        self.open_call(Some((block, inst.position)));
        Ok(Next::Enter(function.entry))
    }

    fn terminate(&mut self, block: BlockIndex, inst: Instruction<'a>) -> Result<Next> {
        match inst.op {
            Op::Branch => return self.edge(block, self.module.block(inst.word(0)?)?),
            Op::BranchConditional => return self.branch(block, inst),
            Op::Switch => {
                let merge = self
                    .selection_merge(block)?
                    .ok_or_else(|| error("it has no merge instruction"))?;
                self.open_target(merge, Then::Target);
                let switch = self.plan_switch(block, merge, inst)?;
                return self.next_case(Box::new(switch));
            }
            Op::Kill | Op::TerminateInvocation => {
                self.discard();
                self.leave_shader();
            }
            Op::ReturnValue => self.return_value(inst.word(0)?)?,
            _ => self.leave_function(),
        }
        Ok(Next::Close)
    }

    fn leave(&self, frame: usize) {
        self.flow.frames[frame]
            .label
            .into_iter()
            .for_each(|label| self.b.leave(label));
    }

    pub fn leave_shader(&self) {
        self.leave(0);
    }

    fn leave_function(&self) {
        self.flow
            .calls
            .last()
            .filter(|&&call| call + 1 < self.flow.frames.len())
            .into_iter()
            .for_each(|&call| self.leave(call));
    }

    fn return_value(&mut self, value: Id) -> Result<()> {
        let frame = self.flow.calls.last().copied().unwrap_or(0);
        let is_last = frame + 1 == self.flow.frames.len();
        if let Then::Return(Call {
            site: Some((_, position)),
            result,
        }) = &mut self.flow.frames[frame].then
        {
            let [ty, id] = Instruction::at(&self.module.words, *position)?.words(0)?;
            if is_last && matches!(result, Returned::NotYet) {
                *result = Returned::Bound;
                return self.scope.alias(id, value);
            }
            let words = self.scope.data(value)?.words;
            self.scope.conform(self.module.ty(ty)?, &words)?;
            match result {
                Returned::In(vars) => vars
                    .iter()
                    .zip(words)
                    .for_each(|(&var, word)| self.b.set(var, word)),
                _ => *result = Returned::In(words.iter().map(|&word| self.b.var(word)).collect()),
            }
        }
        self.leave_function();
        Ok(())
    }

    fn selection_merge(&self, block: BlockIndex) -> Result<Option<BlockIndex>> {
        let merge = self.module.functions.blocks[block]
            .merge
            .map(|position| self.instruction(position))
            .transpose()?;
        merge
            .filter(|merge| merge.op == Op::SelectionMerge)
            .map(|merge| self.module.block(merge.word(0)?))
            .transpose()
    }

    fn branch(&mut self, block: BlockIndex, inst: Instruction<'a>) -> Result<Next> {
        let (b, condition) = (self.b, self.scope.condition(inst.word(0)?)?);
        let (yes, no) = (
            self.module.block(inst.word(1)?)?,
            self.module.block(inst.word(2)?)?,
        );
        let merge = self.selection_merge(block)?;
        if let Some(merge) = merge {
            self.open_target(merge, Then::Target);
        }
        if yes == no {
            return self.edge(block, yes);
        }
        // Where one side only leaves, the other goes on at the same depth.
        let leaves = |target| merge.is_none() && self.flow.is_exit(target);
        let (taken, exit, rest) = match (leaves(yes), leaves(no)) {
            (true, true) if self.flow.falls_to(yes) => (b.not(condition), no, yes),
            (true, _) => (condition, yes, no),
            (_, true) => (b.not(condition), no, yes),
            _ => {
                self.open_arm(condition, merge, Then::Else(block, no));
                return self.edge(block, yes);
            }
        };
        self.open_arm(taken, None, Then::Nothing);
        self.edge(block, exit)?;
        self.close()?;
        self.edge(block, rest)
    }

    fn open_arm(&mut self, condition: Value, falls_to: Option<BlockIndex>, then: Then) {
        self.b.begin_if(condition);
        self.flow.frames.push(Frame::new(None, falls_to, then));
    }

    /// The cases follow one another as separate `If`s. Lanes that fall through carry a flag into the next.
    fn next_case(&mut self, mut switch: Box<Switch>) -> Result<Next> {
        let Some(case) = switch.cases.pop() else {
            return Ok(Next::Close);
        };
        let (b, header, merge) = (self.b, switch.header, switch.merge);
        let fell = std::mem::replace(&mut switch.fell, case.falls_to.map(|_| b.var(false)));
        b.when(case.condition, || self.set_phis(header, case.block))?;
        let label = Some(b.begin_block());
        let frame = Frame {
            flag: switch.fell,
            ..Frame::new(label, None, Then::NextCase(switch))
        };
        match case.falls_to {
            Some(next) => self.flow.push_target(next, frame),
            None => self.flow.frames.push(frame),
        }
        let condition = fell.map_or(case.condition, |fell| b.either(case.condition, b.get(fell)));
        self.open_arm(condition, case.falls_to.or(Some(merge)), Then::Nothing);
        Ok(self.go_to(case.block))
    }

    fn edge(&mut self, from: BlockIndex, to: BlockIndex) -> Result<Next> {
        self.set_phis(from, to)?;
        Ok(self.go_to(to))
    }

    fn go_to(&mut self, block: BlockIndex) -> Next {
        match self.flow.open[block] {
            _ if !self.b.is_reachable() => {}
            None => return Next::Enter(block),
            Some(frame) => {
                self.flow.frames[frame].arrived = true;
                self.flow.frames[frame]
                    .flag
                    .into_iter()
                    .for_each(|flag| self.b.set(flag, true));
                if !self.flow.falls_to(block) {
                    self.leave(frame);
                }
            }
        }
        Next::Close
    }

    fn phis(&self, block: BlockIndex) -> Result<Vec<Instruction<'a>>> {
        let (mut phis, mut position) = (Vec::new(), self.module.functions.blocks[block].start);
        loop {
            let inst = self.instruction(position)?;
            match inst.op {
                Op::Phi => phis.push(inst),
                Op::Line | Op::NoLine | Op::ExtInst => {}
                _ => return Ok(phis),
            }
            position = inst.end();
        }
    }

    fn set_phis(&mut self, from: BlockIndex, to: BlockIndex) -> Result<()> {
        let blocks = &self.module.functions.blocks;
        if !blocks[to].has_phis || !self.b.is_reachable() {
            return Ok(());
        }
        let mut words = Words::new();
        for phi in self.phis(to)? {
            words.extend(
                self.incoming(phi, blocks[from].label)
                    .map_err(|cause| phi.blame(cause))?,
            );
        }
        match self.flow.phis.get(&to) {
            Some(vars) => vars
                .iter()
                .zip(words)
                .for_each(|(&var, word)| self.b.set(var, word)),
            None => drop(
                self.flow
                    .phis
                    .insert(to, words.into_iter().map(|word| self.b.var(word)).collect()),
            ),
        }
        Ok(())
    }

    fn incoming(&self, phi: Instruction<'a>, from: Id) -> Result<Words> {
        let pair = phi
            .rest(2)
            .as_chunks()
            .0
            .iter()
            .find(|[_, parent]| *parent == from);
        let words = self
            .scope
            .data(pair.ok_or_else(|| error(format_args!("it has no value for %{from}")))?[0])?
            .words;
        self.scope
            .conform(self.module.ty(phi.word(0)?)?, &words)
            .and(Ok(words))
    }

    fn close(&mut self) -> Result<Next> {
        let Some(frame) = self.flow.frames.pop() else {
            return Ok(Next::Close);
        };
        if let Then::Else(from, to) = frame.then {
            self.b.begin_else();
            self.flow.frames.push(Frame {
                then: Then::Nothing,
                ..frame
            });
            return self.edge(from, to);
        }
        self.b.end();
        if let Some((block, shadowed)) = frame.target {
            self.flow.open[block] = shadowed;
        }
        if let Then::LoopExit(header) = frame.then {
            self.flow.phis.remove(&header);
            self.flow.loops -= 1;
        }
        match (frame.then, frame.target) {
            (Then::Target | Then::LoopExit(_), Some((block, _))) if frame.arrived => {
                return Ok(self.go_to(block));
            }
            // No lane gets here, but the builder cannot know that when every case of a switch leaves.
            (Then::Target, _) => self.leave_function(),
            (Then::NextCase(switch), _) => return self.next_case(switch),
            (Then::Return(call), _) => return self.finish_call(call),
            _ => {}
        }
        Ok(Next::Close)
    }

    fn finish_call(&mut self, call: Call) -> Result<Next> {
        self.flow.calls.pop();
        let Some((block, position)) = call.site.filter(|_| self.b.is_reachable()) else {
            return Ok(Next::Close);
        };
        let inst = self.instruction(position)?;
        let words: Words = match call.result {
            Returned::Bound => return Ok(Next::Resume(block, inst.end())),
            Returned::NotYet => Words::new(),
            Returned::In(vars) => vars.into_iter().map(|var| self.b.get(var)).collect(),
        };
        self.define_or_zero(inst.word(1)?, self.module.ty(inst.word(0)?)?, &words)
            .map_err(|cause| inst.blame(cause))?;
        Ok(Next::Resume(block, inst.end()))
    }
}
