//! How much memory the process may use.

use std::fs;
use std::path::Path;

/// The machine's memory in bytes, or the cgroup's limit if that is lower.
pub fn memory_limit() -> u64 {
    let groups = fs::read_to_string("/proc/self/cgroup").unwrap_or_default();
    let limit = cgroup_limit(Path::new("/sys/fs/cgroup"), &groups);
    limit.unwrap_or(u64::MAX).min(physical_memory())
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
