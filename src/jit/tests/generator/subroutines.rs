//! Random subroutines, and calls to them. A body uses all that is in scope where it stands.

use super::state::{Generator, Subroutine};
use crate::jit::ir::Type;

/// Each may call the earlier ones from its loops, so the run time grows quickly with their number.
const MAX_IN_SCOPE: usize = 4;
const MAX_STATEMENTS: u32 = 14;

impl Generator<'_> {
    pub fn subroutine_or_call(&mut self) {
        let has_room =
            self.scope.subroutines.len() < MAX_IN_SCOPE && self.scope.depth < self.size.depth;
        if has_room && (self.scope.subroutines.is_empty() || self.random.one_in(3)) {
            self.define_subroutine();
        }
        if !self.scope.subroutines.is_empty() {
            let callee = self.random.pick(&self.scope.subroutines);
            if !(callee.needs_all_lanes && self.scope.divergent) {
                self.invoke(callee);
            }
        }
    }

    fn define_subroutine(&mut self) {
        let b = self.b;
        if !b.is_reachable() {
            return;
        }
        let needs_all_lanes = !self.scope.divergent && self.random.one_in(2);
        let arguments = b.begin_subroutine(&[Type::Word, Type::Word, Type::Bool]);
        let result = self.nested(|this| {
            this.scope.divergent = !needs_all_lanes;
            this.scope.words.push(arguments[0]);
            this.scope.uniforms.push(arguments[1]);
            this.scope.bools.push(arguments[2]);
            let result = b.var(arguments[0]);
            b.block(|early_return| {
                this.scope.labels = vec![early_return];
                let budget = 1 + this.random.below(MAX_STATEMENTS);
                this.statements(budget);
                b.set(result, this.word());
            });
            result
        });
        self.scope.subroutines.push(Subroutine {
            id: b.end_subroutine(),
            needs_all_lanes,
            result,
        });
    }

    fn invoke(&mut self, callee: Subroutine) {
        let arguments = [self.word(), self.uniform(), self.condition()];
        self.b.invoke(callee.id, &arguments);
        self.scope.words.push(self.b.get(callee.result));
    }
}
