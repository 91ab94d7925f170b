//! The routines compiled from one shader, found by a digest of the state that they were specialised on.
//!
//! # Variants
//! A routine is compiled when its key is first met, and kept as long as its shader. Only the key's 128-bit digest
//! is stored, which is also the routine's name in a pipeline cache. No lock on a map is held while compiling, so
//! different routines compile in parallel, and the threads that want the same one wait for it.
//!
//! # Tiers
//! Most fragment routines shade too few pixels to repay a careful compilation, and which ones do is not known in
//! advance. So a [`Tiered`] routine goes through three phases:
//!
//! 1. It is compiled as [`Tier::Quick`], and every run is timed. The times of all threads add up, in nanoseconds.
//! 2. The total passes a threshold: [`NANOSECONDS_PER_BYTE`] times the length of the quick code. Compile time grows
//!    with that length, so by then the routine has run several times as long as a second compilation will take.
//!    The thread whose run passed the threshold compiles [`Tier::Tuned`], while the others go on with the quick code.
//! 3. Every later run uses the tuned code, and is not timed.
//!
//! ```text
//! thread A   [quick][quick][compile tuned    ][tuned]
//! thread B     [quick][quick][quick][quick][quick][tuned]
//!                          ^ the total passes the threshold
//! ```
//!
//! Invariants:
//! - Both tiers give the same bits, so no picture depends on timing.
//! - Each run adds its own interval to the total, and intervals do not overlap. Exactly one holds the threshold, so
//!   exactly one thread compiles, and none waits for it.
//! - An interpreted routine has no length, and stays quick. The `eager` setting goes straight to the last phase.

use std::hash::Hash;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, OnceLock};
use std::time::Instant;

use parking_lot::RwLock;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;
use xxhash_rust::xxh3::Xxh3Default;

use super::interface::TextureKey;
use crate::jit::{Builder, Routine};
use crate::{settings, trace};

/// How many combinations of texture keys one shader is compiled for. Further ones share a general routine.
const MAX_TEXTURE_VARIANTS: usize = 16;

/// How long a quick routine runs before it is tuned, for each byte of its code.
const NANOSECONDS_PER_BYTE: u64 = 1000;

/// A key for each texture of a shader.
type TextureKeys = SmallVec<[TextureKey; 4]>;

/// The keys that a routine's sampling is specialised on, if it is.
pub type Textures = Option<TextureKeys>;

/// A 128-bit digest, which is the same in every run of one build.
pub fn digest(key: &impl Hash) -> u128 {
    let mut hasher = Xxh3Default::new();
    key.hash(&mut hasher);
    hasher.digest128()
}

/// Entries that threads share, by digest.
type DigestMap<T> = RwLock<FxHashMap<u128, Arc<T>>>;

/// Takes the write lock only if the entry is new.
fn get_or_insert_default<T: Default>(map: &DigestMap<T>, digest: u128) -> Arc<T> {
    if let Some(known) = map.read().get(&digest) {
        return known.clone();
    }
    map.write().entry(digest).or_default().clone()
}

/// The routines of one shader, or of one family of routines that hold no shader.
#[derive(Default)]
pub struct Variants {
    /// An entry is empty while its routine is being compiled.
    routines: DigestMap<OnceLock<Arc<Routine>>>,
    tiered: DigestMap<Tiered>,
    /// The combinations that have routines of their own.
    texture_keys: RwLock<Vec<TextureKeys>>,
}

impl Variants {
    /// The routine for `key`. The first caller writes it with `build` and compiles it, while others wait.
    pub fn get(&self, name: &str, key: &impl Hash, build: impl FnOnce(&Builder)) -> Arc<Routine> {
        let entry = get_or_insert_default(&self.routines, digest(&(name, key)));
        let routine = entry.get_or_init(|| {
            let _span = trace::span("compile", format_args!("compile {name}"));
            let b = Builder::new(settings::get().target);
            build(&b);
            Arc::new(Routine::compile(name, b.finish()))
        });
        routine.clone()
    }

    /// The tiers of the routine for `key`, and the time that it has run.
    pub fn tiered(&self, key: &impl Hash) -> Arc<Tiered> {
        get_or_insert_default(&self.tiered, digest(key))
    }

    /// Gives `keys` back if a routine may be specialised on them: if they are known, or there is room for them.
    pub(super) fn admit_textures(&self, keys: TextureKeys) -> Textures {
        if self.texture_keys.read().contains(&keys) {
            return Some(keys);
        }
        let mut admitted = self.texture_keys.write();
        // Another thread may have added them between the two locks.
        if !admitted.contains(&keys) {
            if admitted.len() >= MAX_TEXTURE_VARIANTS {
                return None;
            }
            admitted.push(keys.clone());
        }
        Some(keys)
    }

    /// The finished routines with their digests, for a pipeline cache to save.
    pub fn routines(&self) -> Vec<(u128, Arc<Routine>)> {
        let mut finished = Vec::new();
        for (&digest, entry) in self.routines.read().iter() {
            if let Some(routine) = entry.get() {
                finished.push((digest, routine.clone()));
            }
        }
        finished
    }

    /// Adds a routine that a pipeline cache had saved.
    pub fn restore(&self, digest: u128, routine: Arc<Routine>) {
        self.routines
            .write()
            .entry(digest)
            .or_insert_with(|| Arc::new(OnceLock::from(routine)));
    }
}

/// How much work goes into compiling a routine. Both give the same bits.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Tier {
    Quick,
    /// With gangs and windows.
    Tuned,
}

/// A routine that is compiled quickly, and again once it has run for several times as long as that will take.
#[derive(Default)]
pub struct Tiered {
    quick: OnceLock<Arc<Routine>>,
    /// How long the quick routine has run, on all threads together.
    quick_nanoseconds: AtomicU64,
    tuned: OnceLock<Arc<Routine>>,
}

impl Tiered {
    /// Calls `run` with the best tier there is, and `compile` whenever a tier is due.
    pub fn run(&self, compile: impl Fn(Tier) -> Arc<Routine>, run: impl FnOnce(&Routine)) {
        if settings::get().eager || self.tuned.get().is_some() {
            run(self.tuned.get_or_init(|| compile(Tier::Tuned)));
            return;
        }

        let quick = self.quick.get_or_init(|| compile(Tier::Quick));
        let start = Instant::now();
        run(quick);
        let spent = start.elapsed().as_nanos() as u64;
        let total_before = self.quick_nanoseconds.fetch_add(spent, Ordering::Relaxed);

        let Some(code_bytes) = quick.length() else {
            return;
        };
        let threshold = code_bytes as u64 * NANOSECONDS_PER_BYTE;
        if (total_before..total_before + spent).contains(&threshold) {
            self.tuned.get_or_init(|| compile(Tier::Tuned));
        }
    }
}
