//! Opens and closes constructs, and tracks which code can be reached.
//!
//! A construct that cannot be reached, or an `If` on a constant, leaves no instructions of its own. It is still
//! tracked, so that the caller's `begin_else` and `end` pair up as usual.

use std::mem;

use super::state::{Builder, Construct, Opener, State};
use crate::jit::ir::{Op, SubroutineId, Type, Value};

/// A `Block` or `Loop` that can be left.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Label {
    /// How many constructs are open around it.
    depth: usize,
}

impl Builder {
    pub fn begin_block(&self) -> Label {
        self.state_mut().begin(Op::Block, &[])
    }

    pub fn begin_loop(&self) -> Label {
        self.state_mut().begin(Op::Loop, &[])
    }

    pub fn begin_if(&self, condition: Value) {
        self.begin_if_hinted(condition, false);
    }

    /// `cold` is as in [`Op::If`].
    pub(in crate::jit) fn begin_if_hinted(&self, condition: Value, cold: bool) {
        if let Some(taken) = self.as_bool(condition)
            && self.is_reachable()
        {
            self.state_mut().begin_constant_if(taken);
        } else {
            self.state_mut().begin(Op::If { cold }, &[condition]);
        }
    }

    pub fn begin_else(&self) {
        self.state_mut().begin_else();
    }

    /// Closes the innermost construct.
    pub fn end(&self) {
        self.state_mut().end();
    }

    /// The active lanes go to just after the end of `label`.
    pub fn leave(&self, label: Label) {
        self.state_mut().leave(label);
    }
}

impl State {
    fn push_control(&mut self, op: Op, args: &[Value]) -> Value {
        self.push(op, Type::Void, args)
    }

    fn begin(&mut self, op: Op, args: &[Value]) -> Label {
        let mut opener = None;
        if self.reachable {
            opener = Some(Opener {
                value: self.push_control(op, args),
                outer_scope: self.numbering.enter(),
            });
        }
        let depth = self.open.len();
        self.open.push(Construct {
            opener,
            else_pending: self.reachable && matches!(op, Op::If { .. }),
            has_exit: false,
        });
        Label { depth }
    }

    /// The arm that is taken becomes part of the code around it, and the other cannot be reached.
    fn begin_constant_if(&mut self, taken: bool) {
        self.open.push(Construct {
            opener: None,
            else_pending: !taken,
            has_exit: false,
        });
        self.reachable = taken;
    }

    fn begin_else(&mut self) {
        let construct = self.open.last_mut().expect("an `If` is open");
        construct.has_exit |= self.reachable;
        self.reachable = mem::take(&mut construct.else_pending);
        if let Some(opener) = construct.opener {
            self.numbering.leave(opener.outer_scope);
            self.numbering.enter();
            self.push_control(Op::Else, &[]);
        }
    }

    fn end(&mut self) {
        // Every `If` gets an `Else`, even an empty one.
        if self
            .open
            .last()
            .is_some_and(|innermost| innermost.else_pending)
        {
            self.begin_else();
        }
        let construct = self.open.pop().expect("a construct is open");
        let mut falls_through = self.reachable;
        if let Some(opener) = construct.opener {
            self.numbering.leave(opener.outer_scope);
            self.push_control(Op::End, &[]);
            if self.function.op(opener.value) == Op::Loop {
                falls_through = false;
            }
        }
        self.reachable = construct.has_exit || falls_through;
    }

    pub(super) fn begin_subroutine(&mut self) {
        assert!(self.reachable, "a subroutine starts where nothing can run");
        self.begin(Op::Subroutine, &[]);
        self.hidden_scopes.push(self.numbering.hide_outer_scopes());
    }

    pub(super) fn end_subroutine(&mut self) -> SubroutineId {
        let hidden = self.hidden_scopes.pop().expect("a subroutine is open");
        self.numbering.reveal(hidden);
        self.end();
        // Control passes over the body, however that ends.
        self.reachable = true;
        let subroutine = SubroutineId::from(self.ended_subroutines);
        self.ended_subroutines += 1;
        subroutine
    }

    fn leave(&mut self, label: Label) {
        let target = &mut self.open[label.depth];
        if self.reachable
            && let Some(opener) = target.opener
        {
            target.has_exit = true;
            self.push_control(Op::Break(opener.value), &[]);
            self.reachable = false;
        }
    }
}
