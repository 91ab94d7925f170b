//! The routines compiled from one shader, found by a digest of the state that they were specialised on.

use std::hash::Hash;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, OnceLock};
use std::time::Instant;

use parking_lot::RwLock;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;
use xxhash_rust::xxh3::Xxh3Default;

use super::Shader;
use super::bindings::BoundSets;
use super::interface::TextureKey;
use crate::jit::{Builder, Routine};
use crate::{settings, trace};

/// A 128-bit digest, which is the same in every run of one build.
pub fn digest(key: &impl Hash) -> u128 {
    let mut hasher = Xxh3Default::new();
    key.hash(&mut hasher);
    hasher.digest128()
}

/// How many combinations of texture keys one shader is compiled for. Further ones share a general routine.
const MAX_TEXTURE_VARIANTS: usize = 16;

/// How long a quick routine runs before it is tuned, for each byte of its code.
const NANOSECONDS_PER_BYTE: u64 = 1000;

/// The keys that a routine's sampling is specialised on, if it is.
pub type Textures = Option<SmallVec<[TextureKey; 4]>>;

#[derive(Default)]
pub struct Variants {
    routines: RwLock<FxHashMap<u128, Arc<OnceLock<Arc<Routine>>>>>,
    tiered: RwLock<FxHashMap<u128, Arc<Tiered>>>,
    textures: RwLock<Vec<Textures>>,
}

/// How much work goes into compiling a routine. Both give the same bits.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Tier {
    Quick,
    Tuned,
}

/// A routine that is compiled quickly, and again once it has run for several times as long as that will take.
#[derive(Default)]
pub struct Tiered {
    quick: OnceLock<Arc<Routine>>,
    nanoseconds: AtomicU64,
    tuned: OnceLock<Arc<Routine>>,
}

impl Tiered {
    pub fn run(&self, compile: impl Fn(Tier) -> Arc<Routine>, run: impl FnOnce(&Routine)) {
        if settings::get().eager || self.tuned.get().is_some() {
            return run(self.tuned.get_or_init(|| compile(Tier::Tuned)));
        }
        let (quick, start) = (
            self.quick.get_or_init(|| compile(Tier::Quick)),
            Instant::now(),
        );
        run(quick);
        let spent = start.elapsed().as_nanos() as u64;
        let before = self.nanoseconds.fetch_add(spent, Ordering::Relaxed);
        // Only the thread that crosses the mark compiles. The others carry on meanwhile.
        if quick.length().is_some_and(|bytes| {
            (before..before + spent).contains(&(bytes as u64 * NANOSECONDS_PER_BYTE))
        }) {
            self.tuned.get_or_init(|| compile(Tier::Tuned));
        }
    }
}

impl Shader {
    /// The keys of the textures that `sets` give this shader.
    ///
    /// # Safety
    /// The sets must be alive.
    pub unsafe fn texture_keys(&self, sets: &BoundSets) -> impl Iterator<Item = TextureKey> {
        self.interface.textures.iter().map(|address| {
            // SAFETY: the caller keeps the sets alive.
            let descriptor = unsafe { address.read(sets) };
            TextureKey {
                view: descriptor.view_key,
                sampler: descriptor.sampler_key,
            }
        })
    }

    /// What to specialise a routine on, for use with `sets`.
    ///
    /// # Safety
    /// The sets must be alive.
    pub unsafe fn textures(&self, sets: &BoundSets) -> Textures {
        // SAFETY: as the caller promises.
        let keys = Some(unsafe { self.texture_keys(sets) }.collect());
        if self.variants.textures.read().contains(&keys) {
            return keys;
        }
        let mut known = self.variants.textures.write();
        if !known.contains(&keys) {
            (known.len() < MAX_TEXTURE_VARIANTS).then(|| known.push(keys.clone()))?;
        }
        keys
    }
}

impl Variants {
    /// The routine for `key`. The first caller writes it with `build` and compiles it, while others wait.
    pub fn get(&self, name: &str, key: &impl Hash, build: impl FnOnce(&Builder)) -> Arc<Routine> {
        let digest = digest(&(name, key));
        let known = self.routines.read().get(&digest).cloned();
        let slot =
            known.unwrap_or_else(|| self.routines.write().entry(digest).or_default().clone());
        let compile = || {
            let _span = trace::span("compile", format_args!("compile {name}"));
            let target = settings::get().target;
            let b = Builder::new(target);
            build(&b);
            Arc::new(Routine::compile(name, b.finish()))
        };
        slot.get_or_init(compile).clone()
    }

    pub fn tiered(&self, key: &impl Hash) -> Arc<Tiered> {
        let digest = digest(key);
        let known = self.tiered.read().get(&digest).cloned();
        known.unwrap_or_else(|| self.tiered.write().entry(digest).or_default().clone())
    }

    /// The finished routines, for a pipeline cache to save.
    pub fn routines(&self) -> Vec<(u128, Arc<Routine>)> {
        self.routines
            .read()
            .iter()
            .filter_map(|(&digest, slot)| Some((digest, slot.get()?.clone())))
            .collect()
    }

    /// Adds a routine that a pipeline cache had saved.
    pub fn restore(&self, digest: u128, routine: Arc<Routine>) {
        self.routines
            .write()
            .entry(digest)
            .or_insert_with(|| Arc::new(OnceLock::from(routine)));
    }
}
