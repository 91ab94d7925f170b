//! A compiled function, and the memory it runs in.

use super::ir::{Function, PARAMS};
use crate::settings::Isa;

/// Reusable memory for the spills and scratch areas of running routines. Each thread keeps its own.
#[derive(Default)]
pub struct Frames {}

pub struct Routine {}

impl Routine {
    /// Compiles a function in source form. `name` labels it in dumps and profiles.
    pub fn compile(name: &str, function: Function, isa: Isa) -> Self {
        todo!()
    }

    /// Runs `subgroups` vectors on this thread, switching between them at barriers.
    ///
    /// # Safety
    /// Every access that the function makes through `params` must be valid.
    pub unsafe fn run(&self, params: [*const u8; PARAMS], subgroups: u32, frames: &mut Frames) {
        todo!()
    }

    /// The machine code in a form that another process can load. Interpreted routines have none.
    pub fn save(&self) -> Option<Vec<u8>> {
        todo!()
    }

    /// # Safety
    /// `bytes` must come from [`Self::save`], in this build and with this instruction set.
    pub unsafe fn load(name: &str, bytes: &[u8]) -> Option<Self> {
        todo!()
    }
}
