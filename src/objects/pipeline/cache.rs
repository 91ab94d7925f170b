//! Shares shaders between pipelines, and their machine code between processes.

use std::collections::BTreeMap;
use std::sync::{Arc, Weak};

use ash::vk;
use parking_lot::Mutex;
use rustc_hash::FxHashMap;

use crate::jit::Routine;
use crate::messages::report;
use crate::objects::device::logical::{VENDOR_ID, code_uuid, device_id};
use crate::objects::pipeline::serialize::{Reader, Writer};
use crate::shader::variants::digest;
use crate::shader::{Shader, ShaderError, ShaderSource};

const HEADER_BYTES: usize = size_of::<vk::PipelineCacheHeaderVersionOne>();

/// The shaders that a device's pipelines hold, by the digest of their source. Pipelines that differ only in
/// fixed-function state then read a module once, and share the routines that this state does not reach.
#[derive(Default)]
pub struct LiveShaders(Mutex<FxHashMap<u128, Weak<Shader>>>);

impl LiveShaders {
    fn get(&self, key: u128, source: ShaderSource<'_>) -> Result<Arc<Shader>, ShaderError> {
        if let Some(shader) = self.0.lock().get(&key).and_then(Weak::upgrade) {
            return Ok(shader);
        }
        let shader = Arc::new(Shader::new(source)?);
        let mut shaders = self.0.lock();
        // Another thread may have read the same module meanwhile, and a cache's code goes to one shader only.
        if let Some(earlier) = shaders.get(&key).and_then(Weak::upgrade) {
            return Ok(earlier);
        }
        if shaders.len() == shaders.capacity() {
            shaders.retain(|_, shader| shader.strong_count() > 0);
            let live = shaders.len();
            shaders.reserve(live);
        }
        shaders.insert(key, Arc::downgrade(&shader));
        Ok(shader)
    }

    /// The shader for a source, which also enters `cache`.
    pub fn load(
        &self,
        source: ShaderSource<'_>,
        cache: Option<&PipelineCache>,
    ) -> Result<Arc<Shader>, ShaderError> {
        let key = digest(&source);
        let shader = self.get(key, source)?;
        if let Some(cache) = cache {
            cache.entries.lock().entry(key).or_default().attach(&shader);
            *cache.measured.lock() = None;
        }
        Ok(shader)
    }
}

#[derive(Clone, Default)]
struct Entry {
    shader: Option<Arc<Shader>>,
    /// Machine code by variant, until there is a shader to give it to.
    saved: BTreeMap<u128, Arc<[u8]>>,
}

impl Entry {
    fn attach(&mut self, shader: &Arc<Shader>) {
        for (variant, code) in std::mem::take(&mut self.saved) {
            // SAFETY: the cache's identity and checksum show that this build saved the code for this instruction set.
            if let Some(routine) = unsafe { Routine::load("cached", &code) } {
                shader.variants.restore(variant, Arc::new(routine));
            }
        }
        self.shader = Some(shader.clone());
    }

    fn code(&self) -> BTreeMap<u128, Arc<[u8]>> {
        let compiled = self
            .shader
            .iter()
            .flat_map(|shader| shader.variants.routines());
        let mut code = self.saved.clone();
        code.extend(
            compiled.filter_map(|(variant, routine)| Some((variant, routine.save()?.into()))),
        );
        code
    }
}

/// Routines are compiled at their first use, so a cache's data grows as its pipelines are used.
#[derive(Default)]
pub struct PipelineCache {
    entries: Mutex<BTreeMap<u128, Entry>>,
    /// The data whose size was last asked for, until a command changes the cache.
    measured: Mutex<Option<Vec<u8>>>,
}

fn header() -> Vec<u8> {
    let words = [
        HEADER_BYTES as u32,
        vk::PipelineCacheHeaderVersion::ONE.as_raw() as u32,
        VENDOR_ID,
        device_id(),
    ];
    words
        .into_iter()
        .flat_map(u32::to_le_bytes)
        .chain(code_uuid())
        .collect()
}

fn read_entries(data: &[u8]) -> Option<BTreeMap<u128, Entry>> {
    let mut reader = Reader::open(data, &header())?;
    let mut entries = BTreeMap::new();
    while !reader.is_empty() {
        let (key, count) = (reader.value()?, reader.value::<u64>()?);
        let saved = (0..count)
            .map(|_| Some((reader.value()?, reader.bytes()?.into())))
            .collect::<Option<_>>()?;
        entries.insert(
            key,
            Entry {
                shader: None,
                saved,
            },
        );
    }
    Some(entries)
}

impl PipelineCache {
    /// Data that is corrupt, cut or from another build is ignored.
    pub fn new(data: &[u8]) -> Self {
        let entries = read_entries(data);
        if entries.is_none() && !data.is_empty() {
            report!(
                Info,
                "ignoring pipeline cache data that is damaged or from another driver"
            );
        }
        Self {
            entries: Mutex::new(entries.unwrap_or_default()),
            measured: Mutex::default(),
        }
    }

    pub fn contains(&self, source: ShaderSource<'_>) -> bool {
        self.entries.lock().contains_key(&digest(&source))
    }

    pub fn merge(&self, other: &Self) {
        *self.measured.lock() = None;
        let others = other.entries.lock().clone();
        let mut entries = self.entries.lock();
        for (key, other) in others {
            let entry = entries.entry(key).or_default();
            entry.saved.extend(other.saved);
            entry.shader = entry.shader.take().or(other.shader);
        }
    }

    /// All the data, for a caller that wants its size.
    pub fn measure(&self) -> Vec<u8> {
        let (data, _) = self.save(usize::MAX);
        self.measured.lock().insert(data).clone()
    }

    /// As [`Self::save`], but the size that was measured is enough, even if work in flight has compiled more since.
    pub fn retrieve(&self, limit: usize) -> (Vec<u8>, bool) {
        let (data, complete) = self.save(limit);
        let measured = self.measured.lock();
        measured
            .as_ref()
            .filter(|all| !complete && all.len() <= limit)
            .map_or((data, complete), |all| (all.clone(), true))
    }

    /// As many entries as fit in `limit` bytes, and whether that is all of them.
    fn save(&self, limit: usize) -> (Vec<u8>, bool) {
        let mut writer = Writer::new(header());
        if writer.sealed_size() > limit {
            return (Vec::new(), false);
        }
        let complete = self.entries.lock().iter().all(|(&key, entry)| {
            let code = entry.code();
            writer.within(limit, |writer| {
                writer.value(key).value(code.len() as u64);
                for (&variant, bytes) in &code {
                    writer.value(variant).bytes(bytes);
                }
            })
        });
        (writer.seal(), complete)
    }
}
