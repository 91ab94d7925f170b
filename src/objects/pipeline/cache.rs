//! Shares shaders between pipelines, and their machine code between processes.
//!
//! After Vulkan's header, a cache's data has one entry for each shader:
//!
//! ```text
//! digest of the source | number of variants | for each variant: its digest, its machine code
//! ```

use std::collections::BTreeMap;
use std::mem;
use std::sync::{Arc, Weak};

use ash::vk;
use parking_lot::Mutex;
use rustc_hash::FxHashMap;

use super::serialize::{Reader, Writer};
use crate::jit::Routine;
use crate::messages::report;
use crate::objects::capabilities::identity::{VENDOR_ID, device_id, pipeline_cache_uuid};
use crate::shader::variants::digest;
use crate::shader::{Shader, ShaderError, ShaderSource};

/// The digest of a shader's source.
type SourceKey = u128;
/// The digest of the state that a routine of a shader was compiled for.
type VariantKey = u128;
type MachineCode = BTreeMap<VariantKey, Arc<[u8]>>;

/// The shaders that a device's pipelines hold. Pipelines that differ only in fixed-function state
/// then read a module once, and share the routines that this state does not reach.
#[derive(Default)]
pub struct LiveShaders(Mutex<FxHashMap<SourceKey, Weak<Shader>>>);

impl LiveShaders {
    /// The shader for a source, which also enters `cache`.
    pub fn load(
        &self,
        source: ShaderSource<'_>,
        cache: Option<&PipelineCache>,
    ) -> Result<Arc<Shader>, ShaderError> {
        let key = digest(&source);
        let shader = match self.find(key) {
            Some(shader) => shader,
            None => self.insert(key, Arc::new(Shader::new(source)?)),
        };
        if let Some(cache) = cache {
            cache.insert(key, &shader);
        }
        Ok(shader)
    }

    fn find(&self, key: SourceKey) -> Option<Arc<Shader>> {
        self.0.lock().get(&key)?.upgrade()
    }

    /// Returns the shader that the key has afterwards.
    fn insert(&self, key: SourceKey, shader: Arc<Shader>) -> Arc<Shader> {
        let mut shaders = self.0.lock();
        // Another thread may have read the same module meanwhile, and a cache's code goes to one
        // shader only.
        if let Some(earlier) = shaders.get(&key).and_then(Weak::upgrade) {
            return earlier;
        }
        // Dead entries are swept when the map is full. Leaving room for as many again as survive
        // keeps sweeps rare.
        if shaders.len() == shaders.capacity() {
            shaders.retain(|_, shader| shader.strong_count() > 0);
            let survivors = shaders.len();
            shaders.reserve(survivors);
        }
        shaders.insert(key, Arc::downgrade(&shader));
        shader
    }
}

#[derive(Clone, Default)]
struct Entry {
    shader: Option<Arc<Shader>>,
    /// Code from a cache's data, until there is a shader to give it to.
    saved: MachineCode,
}

impl Entry {
    fn attach(&mut self, shader: &Arc<Shader>) {
        for (variant, code) in mem::take(&mut self.saved) {
            // SAFETY: the cache's header and checksum show that this build saved the code for this
            // instruction set.
            if let Some(routine) = unsafe { Routine::load("cached", &code) } {
                shader.variants.restore(variant, Arc::new(routine));
            }
        }
        self.shader = Some(shader.clone());
    }

    /// The saved code, and all that the shader has compiled so far.
    fn machine_code(&self) -> MachineCode {
        let mut code = self.saved.clone();
        if let Some(shader) = &self.shader {
            for (variant, routine) in shader.variants.routines() {
                if let Some(bytes) = routine.save() {
                    code.insert(variant, bytes.into());
                }
            }
        }
        code
    }

    fn write(&self, key: SourceKey, writer: &mut Writer) {
        let code = self.machine_code();
        writer.write(key);
        writer.write(code.len() as u64);
        for (&variant, bytes) in &code {
            writer.write(variant);
            writer.write_bytes(bytes);
        }
    }

    fn read(reader: &mut Reader<'_>) -> Option<(SourceKey, Self)> {
        let key = reader.read()?;
        let variant_count: u64 = reader.read()?;
        let mut entry = Self::default();
        for _ in 0..variant_count {
            let variant = reader.read()?;
            let code = reader.read_bytes()?;
            entry.saved.insert(variant, code.into());
        }
        Some((key, entry))
    }
}

/// What `vkGetPipelineCacheData` returns.
pub struct CacheData {
    pub bytes: Vec<u8>,
    /// Whether every entry is there.
    pub is_complete: bool,
}

/// Routines are compiled at their first use, so a cache's data grows as its pipelines are used.
#[derive(Default)]
pub struct PipelineCache {
    entries: Mutex<BTreeMap<SourceKey, Entry>>,
    /// The data whose size was last asked for, until a command changes the cache.
    measured: Mutex<Option<Vec<u8>>>,
}

impl PipelineCache {
    /// Data that is corrupt, truncated or from another build is ignored.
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

    fn insert(&self, key: SourceKey, shader: &Arc<Shader>) {
        self.entries.lock().entry(key).or_default().attach(shader);
        *self.measured.lock() = None;
    }

    pub fn merge(&self, source: &Self) {
        *self.measured.lock() = None;
        // A copy, so that the two caches are never locked together.
        let source_entries = source.entries.lock().clone();
        let mut entries = self.entries.lock();
        for (key, source_entry) in source_entries {
            let entry = entries.entry(key).or_default();
            entry.saved.extend(source_entry.saved);
            if entry.shader.is_none() {
                entry.shader = source_entry.shader;
            }
        }
    }

    /// All the data, for a caller that wants its size.
    pub fn measure(&self) -> Vec<u8> {
        let bytes = self.serialize(usize::MAX).bytes;
        *self.measured.lock() = Some(bytes.clone());
        bytes
    }

    /// As many entries as fit in `limit` bytes. The size that was measured is enough, even if work
    /// in flight has compiled more since.
    pub fn retrieve(&self, limit: usize) -> CacheData {
        let data = self.serialize(limit);
        if !data.is_complete
            && let Some(measured) = &*self.measured.lock()
            && measured.len() <= limit
        {
            return CacheData {
                bytes: measured.clone(),
                is_complete: true,
            };
        }
        data
    }

    fn serialize(&self, limit: usize) -> CacheData {
        let mut writer = Writer::new(header());
        if writer.finished_size() > limit {
            return CacheData {
                bytes: Vec::new(),
                is_complete: false,
            };
        }
        let mut is_complete = true;
        for (&key, entry) in self.entries.lock().iter() {
            is_complete = writer.write_if_it_fits(limit, |writer| entry.write(key, writer));
            if !is_complete {
                break;
            }
        }
        CacheData {
            bytes: writer.finish(),
            is_complete,
        }
    }
}

/// A `VkPipelineCacheHeaderVersionOne`.
fn header() -> Vec<u8> {
    let size = size_of::<vk::PipelineCacheHeaderVersionOne>() as u32;
    let version = vk::PipelineCacheHeaderVersion::ONE.as_raw() as u32;
    let mut header = Vec::new();
    for word in [size, version, VENDOR_ID, device_id()] {
        header.extend(word.to_le_bytes());
    }
    header.extend(pipeline_cache_uuid());
    header
}

fn read_entries(data: &[u8]) -> Option<BTreeMap<SourceKey, Entry>> {
    let mut reader = Reader::open(data, &header())?;
    let mut entries = BTreeMap::new();
    while !reader.is_empty() {
        let (key, entry) = Entry::read(&mut reader)?;
        entries.insert(key, entry);
    }
    Some(entries)
}
