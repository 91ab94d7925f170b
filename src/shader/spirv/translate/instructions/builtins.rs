//! Built-in inputs. The translator supplies those that are the same in every stage, and asks the stage for the rest.

use spirv::BuiltIn;

use super::translator::Translator;
use crate::jit::Value;

impl Translator<'_> {
    /// As [`Self::read_builtin`], for a built-in that an instruction needs though the shader may not declare it.
    pub(super) fn implicit_builtin(&mut self, builtin: BuiltIn, component: u32) -> Value {
        self.note_builtin(builtin);
        self.read_builtin(builtin, component)
    }

    pub(super) fn note_builtin(&mut self, builtin: BuiltIn) {
        let is_common = self.common_builtin(builtin, 0).is_some();
        let interface = &mut self.interface;
        interface.uses_subgroups |= match builtin {
            BuiltIn::SubgroupId | BuiltIn::NumSubgroups => true,
            BuiltIn::DeviceIndex => false,
            _ => is_common,
        };
        if !is_common && !interface.builtins.contains(&builtin) {
            interface.builtins.push(builtin);
        }
    }

    /// One word of a built-in input. A Boolean is 0 or 1.
    pub(super) fn read_builtin(&self, builtin: BuiltIn, component: u32) -> Value {
        let b = self.b;
        if let Some(word) = self.common_builtin(builtin, component) {
            return word;
        }
        let from_stage = self.inputs.builtin(b, builtin, component);
        let word = self.b.bool_as_word(from_stage);
        if builtin == BuiltIn::HelperInvocation {
            // The stage knows nothing of demotion.
            let is_helper = b.either(b.ne(word, 0), b.get(self.discarded));
            return b.select(is_helper, 1, 0);
        }
        word
    }

    /// The built-ins that are the same in every stage.
    fn common_builtin(&self, builtin: BuiltIn, component: u32) -> Option<Value> {
        let b = self.b;
        // A subgroup's mask has four words, and all its lanes are in the first.
        let existing_lanes = match component {
            0 => (1 << b.lanes()) - 1,
            _ => 0,
        };
        let mask = |from_own_bit: fn(u32) -> u32| {
            b.pattern(|lane| from_own_bit(1 << lane) & existing_lanes)
        };
        Some(match builtin {
            BuiltIn::DeviceIndex => b.constant(0),
            BuiltIn::SubgroupSize => b.constant(b.lanes()),
            BuiltIn::SubgroupLocalInvocationId => b.lane_index(),
            BuiltIn::SubgroupEqMask => mask(|bit| bit),
            BuiltIn::SubgroupLtMask => mask(|bit| bit - 1),
            BuiltIn::SubgroupLeMask => mask(|bit| 2 * bit - 1),
            BuiltIn::SubgroupGtMask => mask(|bit| !(2 * bit - 1)),
            BuiltIn::SubgroupGeMask => mask(|bit| !(bit - 1)),
            _ => return None,
        })
    }

    /// True in the lanes that run only for the sake of their neighbours' derivatives.
    pub(super) fn is_helper(&mut self) -> Value {
        if !self.is_fragment() {
            return self.b.constant(false);
        }
        let word = self.implicit_builtin(BuiltIn::HelperInvocation, 0);
        self.b.ne(word, 0)
    }
}
