//! The one memory heap: how large it is, and how much of it is allocated.

use std::fs;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use ash::prelude::VkResult;
use ash::vk;

use crate::settings;

/// The memory types, as a mask. They have the same properties.
pub const MEMORY_TYPES: u32 = 0b11;
/// Only this type's pages can be mapped into sparse resources, at the price of having no huge pages.
pub const SPARSE_MEMORY_TYPE: u32 = 1;

pub struct Heap {
    pub size: u64,
    used: AtomicU64,
}

/// Bytes that count against the heap until this is dropped.
pub struct Share {
    heap: Arc<Heap>,
    bytes: u64,
}

impl Heap {
    pub fn new() -> Self {
        let chosen = settings::variable("SCORIA_HEAP_MIB", "a positive number of MiB", |text| {
            text.parse::<u64>()
                .ok()
                .filter(|&size| size > 0)?
                .checked_mul(1 << 20)
        });
        let available = || {
            let groups = fs::read_to_string("/proc/self/cgroup").unwrap_or_default();
            cgroup_limit(Path::new("/sys/fs/cgroup"), &groups)
                .unwrap_or(u64::MAX)
                .min(physical_memory())
        };
        Self {
            size: chosen.unwrap_or_else(available),
            used: AtomicU64::new(0),
        }
    }

    pub fn used(&self) -> u64 {
        self.used.load(Ordering::Relaxed)
    }

    pub fn reserve(self: &Arc<Self>, bytes: u64) -> VkResult<Share> {
        let grow = |used: u64| used.checked_add(bytes).filter(|&total| total <= self.size);
        match self
            .used
            .fetch_update(Ordering::Relaxed, Ordering::Relaxed, grow)
        {
            Ok(_) => Ok(Share {
                heap: self.clone(),
                bytes,
            }),
            Err(_) => Err(vk::Result::ERROR_OUT_OF_DEVICE_MEMORY),
        }
    }

    pub fn properties(&self) -> vk::PhysicalDeviceMemoryProperties {
        use vk::MemoryPropertyFlags as Flags;
        let property_flags =
            Flags::DEVICE_LOCAL | Flags::HOST_VISIBLE | Flags::HOST_COHERENT | Flags::HOST_CACHED;
        let types = [vk::MemoryType {
            property_flags,
            heap_index: 0,
        }; MEMORY_TYPES.count_ones() as usize];
        vk::PhysicalDeviceMemoryProperties::default()
            .memory_types(&types)
            .memory_heaps(&[vk::MemoryHeap {
                size: self.size,
                flags: vk::MemoryHeapFlags::DEVICE_LOCAL,
            }])
    }
}

impl Drop for Share {
    fn drop(&mut self) {
        self.heap.used.fetch_sub(self.bytes, Ordering::Relaxed);
    }
}

fn physical_memory() -> u64 {
    // SAFETY: `sysconf` has no preconditions.
    let [pages, page] =
        [libc::_SC_PHYS_PAGES, libc::_SC_PAGESIZE].map(|name| unsafe { libc::sysconf(name) });
    u64::try_from(pages.saturating_mul(page)).unwrap_or(1 << 30)
}

/// The lowest memory limit of the groups that `/proc/self/cgroup` lists and of their ancestors, in version 1 or 2.
fn cgroup_limit(mount: &Path, groups: &str) -> Option<u64> {
    let lowest = |line: &str| {
        let (controllers, group) = line.split_once(':')?.1.split_once(':')?;
        let file = match controllers {
            "" => "memory.max",
            "memory" => "memory.limit_in_bytes",
            _ => return None,
        };
        let read =
            |group: &Path| fs::read_to_string(mount.join(controllers).join(group).join(file)).ok();
        Path::new(group.trim_start_matches('/'))
            .ancestors()
            .filter_map(|group| read(group)?.trim().parse().ok())
            .min()
    };
    groups.lines().filter_map(lowest).min()
}

#[cfg(test)]
mod tests {
    use std::fs;

    use super::cgroup_limit;

    #[test]
    fn the_lowest_limit_on_the_way_to_the_root_counts() {
        let mount = std::env::temp_dir().join(format!("scoria-cgroup-{}", std::process::id()));
        for (file, text) in [
            ("memory.max", "max\n"),
            ("a/memory.max", "2048\n"),
            ("a/b/memory.max", "4096\n"),
            ("memory/old/memory.limit_in_bytes", "512\n"),
        ] {
            fs::create_dir_all(mount.join(file).parent().unwrap()).unwrap();
            fs::write(mount.join(file), text).unwrap();
        }
        assert_eq!(cgroup_limit(&mount, "0::/a/b\n"), Some(2048));
        assert_eq!(cgroup_limit(&mount, "0::/\n"), None);
        assert_eq!(cgroup_limit(&mount, "3:cpu:/a\n4:memory:/old\n"), Some(512));
        fs::remove_dir_all(mount).unwrap();
    }
}
