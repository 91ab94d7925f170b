//! Phis become IR variables, one for each word, which each edge sets and the block reads.
//!
//! The first edge to a block creates them. A block reads them all as it is entered, and an edge finds all its values
//! before it sets any, so phis that refer to one another need no ordering.

use rustc_hash::FxHashMap;
use spirv::Op;

use super::structurizer::Structurizer;
use crate::jit::{Value, Var};
use crate::shader::spirv::error::{Result, fail};
use crate::shader::spirv::parse::operand::phi;
use crate::shader::spirv::parse::{BlockId, Id, Instruction, Type};
use crate::shader::spirv::translate::values::Words;

/// A phi with more predecessors than this gets an index, so that its edges do not each search them all.
const MAX_SEARCHED_PAIRS: usize = 8;

impl<'a> Structurizer<'_, 'a> {
    /// Gives the phis of `to` their values for the edge from `from`, in the active lanes.
    pub fn set_phis(&mut self, from: BlockId, to: BlockId) -> Result<()> {
        let blocks = &self.module.blocks;
        if !blocks[to].has_phis || !self.b.is_reachable() {
            return Ok(());
        }
        let mut words = Words::new();
        for phi in self.phis(to)? {
            let value = self.incoming_value(phi, blocks[from].label);
            words.extend(value.map_err(|cause| phi.blame(cause))?);
        }
        if let Some(vars) = self.phi_vars.get(&to) {
            self.set_vars(vars, &words);
        } else {
            self.phi_vars.insert(to, self.new_vars(&words));
        }
        Ok(())
    }

    /// Binds the results of a block's phis, as it is entered.
    pub fn define_phis(&mut self, block: BlockId) -> Result<()> {
        let mut first_var = 0;
        for phi in self.phis(block)? {
            let ty = self.module.result_type(phi)?;
            // A function's entry block has no edge to it, and so no variables.
            let all_vars = self.phi_vars.get(&block).map_or(&[][..], Vec::as_slice);
            let own_vars = all_vars[first_var..].iter().take(ty.words as usize);
            let words: Words = own_vars.map(|&var| self.b.get(var)).collect();
            first_var += words.len();
            self.define_or_zero(phi.result()?, ty, &words)
                .map_err(|cause| phi.blame(cause))?;
        }
        Ok(())
    }

    /// The phis that a block starts with. Debug instructions may lie among them.
    fn phis(&self, block: BlockId) -> Result<Vec<Instruction<'a>>> {
        let mut phis = Vec::new();
        let mut position = self.module.blocks[block].start;
        loop {
            let inst = Instruction::at(&self.module.words, position)?;
            // An edge reads no more operands than this, however many there are.
            let operands = inst.operands.len().min(2 * MAX_SEARCHED_PAIRS);
            let charged = self.translator.scope.charge(1 + operands);
            charged.map_err(|cause| inst.blame(cause))?;
            match inst.op {
                Op::Phi => phis.push(inst),
                Op::Line | Op::NoLine | Op::ExtInst => {}
                _ => return Ok(phis),
            }
            position = inst.end();
        }
    }

    fn incoming_id(&mut self, phi: Instruction<'_>, predecessor: Id) -> Option<Id> {
        let (pairs, _) = phi.words_from(phi::PAIRS).as_chunks();
        if pairs.len() <= MAX_SEARCHED_PAIRS {
            let &[value, _] = pairs.iter().find(|&&[_, label]| Id(label) == predecessor)?;
            return Some(Id(value));
        }
        // It is made once, however often the function is inlined, so the module's size bounds the work.
        let index: &FxHashMap<Id, Id> = self.phi_indices.entry(phi.position).or_insert_with(|| {
            let by_label = pairs.iter().map(|&[value, label]| (Id(label), Id(value)));
            by_label.collect()
        });
        index.get(&predecessor).copied()
    }

    fn incoming_value(&mut self, phi: Instruction<'_>, predecessor: Id) -> Result<Words> {
        let Some(value) = self.incoming_id(phi, predecessor) else {
            return fail(format_args!("it has no value for {predecessor}"));
        };
        let scope = &self.translator.scope;
        let words = scope.data(value)?.words;
        scope.check_type(self.module.result_type(phi)?, &words)?;
        Ok(words)
    }
}

/// Values that several paths give, for phis and for the results of calls.
impl Structurizer<'_, '_> {
    pub fn new_vars(&self, words: &[Value]) -> Vec<Var> {
        words.iter().map(|&word| self.b.var(word)).collect()
    }

    pub fn set_vars(&self, vars: &[Var], words: &[Value]) {
        for (&var, &word) in vars.iter().zip(words) {
            self.b.set(var, word);
        }
    }

    /// Binds an ID to the words. If no path has given any, its value is undefined, and becomes zero.
    pub fn define_or_zero(&mut self, id: Id, ty: &Type, words: &[Value]) -> Result<()> {
        let scope = &mut self.translator.scope;
        if words.is_empty() {
            scope.define(id, ty, &scope.zero(ty)?)
        } else {
            scope.define(id, ty, words)
        }
    }
}
