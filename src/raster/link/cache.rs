//! Finds a linked program again, so that each thread links it once in a round.

use std::sync::Arc;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::program::LinkedProgram;
use crate::raster::state::{Draw, Pass};
use crate::shader::interface::TextureKey;

/// One thread's linked programs for one round.
#[derive(Default)]
pub struct LinkCache<'a>(FxHashMap<Key, Arc<LinkedProgram<'a>>>);

/// All that linking depends on, besides the pass.
#[derive(PartialEq, Eq, Hash)]
struct Key {
    /// A draw list keeps each distinct program once, so its address stands for it.
    program_address: usize,
    /// Which kinds of query are active, and whether transform feedback is.
    active: [bool; 4],
    textures: SmallVec<[TextureKey; 16]>,
}

impl<'a> LinkCache<'a> {
    /// There is none for a draw without a vertex shader.
    pub fn get(&mut self, draw: Draw<'a>, pass: &Pass<'_>) -> Option<Arc<LinkedProgram<'a>>> {
        let vertex_shader = draw.program().vertex.as_deref()?;
        let link = || Arc::new(LinkedProgram::new(draw, vertex_shader, pass));
        Some(self.0.entry(Key::of(draw)).or_insert_with(link).clone())
    }
}

impl Key {
    #[inline]
    fn of(draw: Draw<'_>) -> Self {
        let program = draw.program();
        let mut textures = SmallVec::new();
        for shader in program.shaders().flatten() {
            // SAFETY: the pass's maker keeps the sets alive.
            textures.extend(unsafe { shader.texture_keys(draw.sets()) });
        }
        let span = draw.span;
        Self {
            program_address: std::ptr::from_ref(program).addr(),
            active: [
                span.occlusion.is_some(),
                span.statistics.is_some(),
                span.feedback.is_some(),
                span.counts_primitives(),
            ],
            textures,
        }
    }
}
