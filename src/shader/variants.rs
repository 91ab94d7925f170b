//! The routines compiled from one shader, found by a digest of the state that they were specialised on.

use std::hash::Hash;
use std::sync::{Arc, OnceLock};

use parking_lot::RwLock;
use rustc_hash::FxHashMap;
use xxhash_rust::xxh3::Xxh3Default;

use crate::jit::{Builder, Routine};
use crate::settings;

/// A 128-bit digest, which is the same in every run of one build.
pub fn digest(key: &impl Hash) -> u128 {
    let mut hasher = Xxh3Default::new();
    key.hash(&mut hasher);
    hasher.digest128()
}

#[derive(Default)]
pub struct Variants(RwLock<FxHashMap<u128, Arc<OnceLock<Arc<Routine>>>>>);

impl Variants {
    /// The routine for `key`. The first caller writes it with `build` and compiles it, while others wait.
    pub fn get(&self, name: &str, key: &impl Hash, build: impl FnOnce(&Builder)) -> Arc<Routine> {
        let digest = digest(&(name, key));
        let known = self.0.read().get(&digest).cloned();
        let slot = known.unwrap_or_else(|| self.0.write().entry(digest).or_default().clone());
        let compile = || {
            let isa = settings::get().isa;
            let b = Builder::new(isa.lanes());
            build(&b);
            Arc::new(Routine::compile(name, b.finish(), isa))
        };
        slot.get_or_init(compile).clone()
    }

    pub fn count(&self) -> usize {
        self.0.read().len()
    }

    /// The finished routines, for a pipeline cache to save.
    pub fn routines(&self) -> Vec<(u128, Arc<Routine>)> {
        self.0.read().iter().filter_map(|(&digest, slot)| Some((digest, slot.get()?.clone()))).collect()
    }

    /// Adds a routine that a pipeline cache had saved.
    pub fn restore(&self, digest: u128, routine: Arc<Routine>) {
        self.0.write().entry(digest).or_insert_with(|| Arc::new(OnceLock::from(routine)));
    }
}
