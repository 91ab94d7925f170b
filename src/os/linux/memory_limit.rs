//! How much memory the process may use, and how much of that is left.

use std::fs;
use std::path::{Path, PathBuf};

/// The address space that glibc's `malloc` sets aside when a thread first calls it.
pub const ALLOCATOR_SPACE_PER_THREAD: u64 = 64 << 20;
const UNLIMITED: u64 = u64::MAX;

/// The bytes that are left under each kind of limit, or a huge number where there is none.
pub struct MemoryRoom {
    /// For mappings of any kind.
    pub address_space: u64,
    /// For writable mappings, whether or not they are ever touched.
    pub writable: u64,
    /// For pages that are touched.
    pub physical: u64,
    /// The bytes that the process has touched already, apart from those of files.
    pub resident: u64,
}

/// The machine's memory in bytes, or a limit of the cgroup or the process if that is lower.
pub fn memory_limit() -> u64 {
    let [address_space, data] = process_limits();
    let mut lowest = physical_memory().min(address_space).min(data);
    for group in own_groups() {
        lowest = lowest.min(group.limit());
    }
    lowest
}

pub fn memory_room() -> MemoryRoom {
    let process = read("/proc/self/status");
    let machine = read("/proc/meminfo");
    let used = |name| kibibytes(&process, name).unwrap_or(0);
    let [address_space, data] = process_limits();
    let data_room = data.saturating_sub(used("VmData:"));
    let commit_room = commit_room(&read("/proc/sys/vm/overcommit_memory"), &machine);

    let mut physical = kibibytes(&machine, "MemAvailable:").unwrap_or_else(physical_memory);
    for group in own_groups() {
        physical = physical.min(group.room());
    }
    MemoryRoom {
        address_space: address_space.saturating_sub(used("VmSize:")),
        writable: data_room.min(commit_room.unwrap_or(UNLIMITED)),
        physical,
        resident: used("RssAnon:") + used("RssShmem:"),
    }
}

/// A file that is missing is empty.
fn read(path: impl AsRef<Path>) -> String {
    fs::read_to_string(path).unwrap_or_default()
}

/// The number in the line that starts with the word `name`.
fn field(table: &str, name: &str) -> Option<u64> {
    for line in table.lines() {
        let mut words = line.split_whitespace();
        if words.next() == Some(name) {
            return words.next()?.parse().ok();
        }
    }
    None
}

/// A field that counts kibibytes, in bytes.
fn kibibytes(table: &str, name: &str) -> Option<u64> {
    field(table, name)?.checked_mul(1024)
}

fn physical_memory() -> u64 {
    // SAFETY: `sysconf` has no preconditions.
    let [pages, page] =
        [libc::_SC_PHYS_PAGES, libc::_SC_PAGESIZE].map(|name| unsafe { libc::sysconf(name) });
    u64::try_from(pages.saturating_mul(page)).unwrap_or(1 << 30)
}

/// Those of `ulimit -v` and `ulimit -d`.
fn process_limits() -> [u64; 2] {
    [libc::RLIMIT_AS, libc::RLIMIT_DATA].map(|resource| {
        let mut limit = libc::rlimit64 {
            rlim_cur: UNLIMITED,
            rlim_max: UNLIMITED,
        };
        // SAFETY: the pointer is to one `rlimit64`, which a failed call leaves as it is.
        unsafe { libc::getrlimit64(resource, &raw mut limit) };
        limit.rlim_cur
    })
}

/// What the kernel will still promise, if it is set to promise no more than it has.
fn commit_room(overcommit_mode: &str, machine: &str) -> Option<u64> {
    const NEVER_OVERCOMMIT: &str = "2";
    if overcommit_mode.trim() != NEVER_OVERCOMMIT {
        return None;
    }
    let limit = kibibytes(machine, "CommitLimit:")?;
    Some(limit.saturating_sub(kibibytes(machine, "Committed_AS:")?))
}

/// The names that one version of cgroups gives its numbers.
struct Version {
    /// Above this, a process is killed.
    limit: &'static str,
    /// Above this, it is slowed down.
    throttle: Option<&'static str>,
    usage: &'static str,
    /// The fields of `memory.stat` that count cached files and folders, which the kernel drops before it kills.
    cache: &'static [&'static str],
}

const VERSION_1: Version = Version {
    limit: "memory.limit_in_bytes",
    throttle: None,
    usage: "memory.usage_in_bytes",
    cache: &["total_active_file", "total_inactive_file"],
};

const VERSION_2: Version = Version {
    limit: "memory.max",
    throttle: Some("memory.high"),
    usage: "memory.current",
    cache: &["active_file", "inactive_file", "slab_reclaimable"],
};

struct Group {
    folder: PathBuf,
    version: &'static Version,
}

impl Group {
    /// Version 2 writes `max` for no limit, and version 1 a number just below 2^63.
    fn number(&self, file: &str) -> Option<u64> {
        let number = read(self.folder.join(file)).trim().parse().ok()?;
        (number < 1 << 62).then_some(number)
    }

    fn limit(&self) -> u64 {
        self.number(self.version.limit).unwrap_or(UNLIMITED)
    }

    fn room(&self) -> u64 {
        let throttle = self.version.throttle.and_then(|file| self.number(file));
        let limit = self.limit().min(throttle.unwrap_or(UNLIMITED));
        if limit == UNLIMITED {
            return UNLIMITED;
        }
        let statistics = read(self.folder.join("memory.stat"));
        let mut used = self.number(self.version.usage).unwrap_or(0);
        for name in self.version.cache {
            used = used.saturating_sub(field(&statistics, name).unwrap_or(0));
        }
        limit.saturating_sub(used)
    }
}

fn own_groups() -> Vec<Group> {
    groups(Path::new("/sys/fs/cgroup"), &read("/proc/self/cgroup"))
}

/// The memory groups that `/proc/self/cgroup` lists, and their ancestors.
fn groups(mount: &Path, list: &str) -> Vec<Group> {
    let mut groups = Vec::new();
    for line in list.lines() {
        let mut parts = line.splitn(3, ':').skip(1);
        let (Some(controllers), Some(path)) = (parts.next(), parts.next()) else {
            continue;
        };
        let version = match controllers {
            "" => &VERSION_2,
            "memory" => &VERSION_1,
            _ => continue,
        };
        for ancestor in Path::new(path.trim_start_matches('/')).ancestors() {
            let folder = mount.join(controllers).join(ancestor);
            groups.push(Group { folder, version });
        }
    }
    groups
}

#[cfg(test)]
mod tests {
    use std::fs;

    use super::{Group, UNLIMITED, commit_room, groups};

    #[test]
    fn the_tightest_group_on_the_way_to_the_root_counts() {
        let mount = std::env::temp_dir().join(format!("scoria-cgroup-{}", std::process::id()));
        for (file, text) in [
            ("memory.max", "max\n"),
            ("a/memory.max", "2048\n"),
            ("a/memory.current", "1000\n"),
            (
                "a/memory.stat",
                "file 900\ninactive_file 30\nactive_file 2\n",
            ),
            ("a/b/memory.max", "4096\n"),
            ("a/b/memory.current", "100\n"),
            ("a/slowed/memory.high", "300\n"),
            ("a/slowed/memory.current", "400\n"),
            ("memory/memory.limit_in_bytes", "9223372036854771712\n"),
            ("memory/old/memory.limit_in_bytes", "512\n"),
            ("memory/old/memory.usage_in_bytes", "112\n"),
            (
                "memory/old/memory.stat",
                "active_file 1\ntotal_active_file 10\n",
            ),
        ] {
            fs::create_dir_all(mount.join(file).parent().unwrap()).unwrap();
            fs::write(mount.join(file), text).unwrap();
        }
        let limit_and_room = |list| {
            let groups = groups(&mount, list);
            [Group::limit, Group::room].map(|number| groups.iter().map(number).min().unwrap())
        };
        assert_eq!(limit_and_room("0::/a/b\n"), [2048, 1080]);
        assert_eq!(limit_and_room("0::/a/slowed\n"), [2048, 0]);
        assert_eq!(limit_and_room("0::/\n4:memory:/\n"), [UNLIMITED; 2]);
        assert_eq!(limit_and_room("3:cpu:/a\n4:memory:/old\n"), [512, 410]);
        fs::remove_dir_all(mount).unwrap();
    }

    #[test]
    fn the_commit_limit_counts_only_where_the_kernel_keeps_to_it() {
        let machine = "CommitLimit:   10 kB\nCommitted_AS:  7 kB\n";
        assert_eq!(commit_room("2\n", machine), Some(3072));
        assert_eq!(commit_room("0\n", machine), None);
    }
}
