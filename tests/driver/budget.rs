//! A program that keeps within the memory budget neither fails nor is killed.

use std::io::Write;
use std::process::Command;
use std::{env, fs, ptr};

use ash::vk;
use scoria_client::{Attachment, Gpu, Pass, Result};

use crate::cli::text;
use crate::harness::{CLEAR, RED, RGBA32F, expect, isolated, paint, quad};

const MIB: u64 = 1 << 20;
/// How far a budget may move by what the test itself allocates, and by the driver's margin.
const SLACK: u64 = 8 * MIB;

pub struct Heap {
    pub size: u64,
    pub budget: u64,
    pub usage: u64,
}

pub fn heap(gpu: &Gpu) -> Heap {
    let mut budget = vk::PhysicalDeviceMemoryBudgetPropertiesEXT::default();
    let mut all = vk::PhysicalDeviceMemoryProperties2::default().push_next(&mut budget);
    let instance = &gpu.instance.raw;
    unsafe { instance.get_physical_device_memory_properties2(gpu.physical, &mut all) };
    Heap {
        size: all.memory_properties.memory_heaps[0].size,
        budget: budget.heap_budget[0],
        usage: budget.heap_usage[0],
    }
}

/// A size from `/proc/self/status`, in bytes.
pub fn process_size(name: &str) -> Result<u64> {
    let status = fs::read_to_string("/proc/self/status")?;
    let line = status.lines().find(|line| line.starts_with(name));
    let kibibytes = line.and_then(|line| line.split_whitespace().nth(1));
    Ok(kibibytes.ok_or("no such size")?.parse::<u64>()? << 10)
}

fn allocate(gpu: &Gpu, bytes: u64, memory_type: u32) -> Result<*mut u8> {
    let info = vk::MemoryAllocateInfo::default()
        .allocation_size(bytes)
        .memory_type_index(memory_type);
    let memory = unsafe { gpu.device.allocate_memory(&info, None) }?;
    gpu.own(memory, ash::Device::free_memory);
    let flags = vk::MemoryMapFlags::empty();
    Ok(unsafe { gpu.device.map_memory(memory, 0, bytes, flags) }?.cast())
}

/// Makes the driver start its threads, compile, and take its memory for vertices and tiles.
fn render(gpu: &Gpu) -> Result {
    let target = gpu.target(RGBA32F, [256, 256])?;
    let pass = Pass::new(&[Attachment::clear(target, CLEAR)]);
    paint(gpu, &pass, &quad([0.0; 2], RED), |_| {})?;
    expect(gpu, target, |_, _| RED)
}

#[track_caller]
fn assert_near(found: u64, expected: u64) {
    assert!(
        found.abs_diff(expected) <= SLACK,
        "found {} MiB, expected {} MiB",
        found / MIB,
        expected / MIB
    );
}

#[test]
fn the_whole_budget_can_be_allocated_under_a_limit_of_the_process() -> Result {
    const ROOM: u64 = 4096 * MIB;
    const PIECE: u64 = 4 * MIB;
    for (resource, size) in [(libc::RLIMIT_AS, "VmSize"), (libc::RLIMIT_DATA, "VmData")] {
        isolated(&[("LIMITED", size), ("SCORIA_THREADS", "8")], || {
            let bytes = process_size(size)? + ROOM;
            let limit = libc::rlimit {
                rlim_cur: bytes,
                rlim_max: bytes,
            };
            assert_eq!(unsafe { libc::setrlimit(resource, &raw const limit) }, 0);
            let gpu = Gpu::new(vulkan_scoria::entry())?;
            assert!(heap(&gpu).size < bytes);

            // The host takes half of the room, and touches none of it.
            let taken = (ROOM / 2) as usize;
            let access = libc::PROT_READ | libc::PROT_WRITE;
            let flags = libc::MAP_PRIVATE | libc::MAP_ANONYMOUS | libc::MAP_NORESERVE;
            let own = unsafe { libc::mmap(ptr::null_mut(), taken, access, flags, -1, 0) };
            assert_ne!(own, libc::MAP_FAILED);

            let budget = heap(&gpu).budget;
            assert!((64 * MIB..ROOM - taken as u64).contains(&budget));
            // The picture's own memory takes the last piece.
            for _ in 1..budget / PIECE {
                allocate(&gpu, PIECE, 0)?;
            }
            render(&gpu)
        })?;
    }
    Ok(())
}

#[test]
fn all_instances_share_one_heap() -> Result {
    isolated(&[("SCORIA_HEAP_MIB", "64")], || {
        let first = Gpu::new(vulkan_scoria::entry())?;
        allocate(&first, 40 * MIB, 0)?;
        let second = Gpu::new(vulkan_scoria::entry())?;
        assert_eq!(heap(&second).usage, 40 * MIB);
        assert!(allocate(&second, 40 * MIB, 0).is_err());
        drop(first);
        assert_eq!(heap(&second).usage, 0);
        allocate(&second, 40 * MIB, 0).map(drop)
    })
    .map(drop)
}

/// Runs the calling test again in a mount namespace of its own, where the cgroups' folder is an empty one.
fn with_mock_cgroup(body: impl FnOnce() -> Result) -> Result {
    const INSIDE: &str = "SCORIA_TEST_MOCK_CGROUP";
    if env::var_os(INSIDE).is_some() {
        return body();
    }
    let mocked = || {
        let mut command = Command::new("unshare");
        let script = r#"mount -t tmpfs mock /sys/fs/cgroup && exec "$@""#;
        command.args(["-Urm", "sh", "-c", script, "sh"]);
        command
    };
    if !mocked().arg("true").output()?.status.success() {
        // Unlike `eprintln!`, this is not captured.
        return Ok(writeln!(
            std::io::stderr(),
            "SKIPPED: the cgroup's budget, since this system gives no mount namespace"
        )?);
    }
    let thread = std::thread::current();
    let output = mocked()
        .arg(env::current_exe()?)
        .args(["--exact", thread.name().ok_or("no name")?, "--nocapture"])
        .envs([(INSIDE, "1"), ("SCORIA_THREADS", "2")])
        .output()?;
    assert!(output.status.success(), "{}", text(&output.stderr));
    Ok(())
}

/// Writes the root group's files, in both versions. `cache` is the part of `current` that holds files.
fn set_cgroup(limit: u64, current: u64, cache: u64) -> Result {
    fs::create_dir_all("/sys/fs/cgroup/memory")?;
    for (file, contents) in [
        ("max", limit.to_string()),
        ("current", current.to_string()),
        ("stat", format!("inactive_file {cache}\n")),
    ] {
        fs::write(format!("/sys/fs/cgroup/memory.{file}"), contents)?;
    }
    for (file, contents) in [
        ("limit_in_bytes", limit.to_string()),
        ("usage_in_bytes", current.to_string()),
        ("stat", format!("total_inactive_file {cache}\n")),
    ] {
        fs::write(format!("/sys/fs/cgroup/memory/memory.{file}"), contents)?;
    }
    Ok(())
}

#[test]
fn the_budget_is_what_the_cgroup_has_left() -> Result {
    const LIMIT: u64 = 512 * MIB;
    const PIECE: u64 = 32 * MIB;
    with_mock_cgroup(|| {
        set_cgroup(LIMIT, 100 * MIB, 0)?;
        let gpu = Gpu::new(vulkan_scoria::entry())?;
        let Heap { size, budget, .. } = heap(&gpu);
        assert!((LIMIT / 2..LIMIT).contains(&size), "{size}");
        assert!((LIMIT / 4..LIMIT - 100 * MIB).contains(&budget), "{budget}");

        // Other memory counts, except for the files that the kernel can drop.
        set_cgroup(LIMIT, 200 * MIB, 0)?;
        assert_near(heap(&gpu).budget, budget - 100 * MIB);
        set_cgroup(LIMIT, 500 * MIB, 400 * MIB)?;
        assert_near(heap(&gpu).budget, budget);

        // The cgroup is charged for device memory only as that is touched. It counts once, before and after.
        let mut current = 100 * MIB;
        for memory_type in [0, 1] {
            let start = allocate(&gpu, 2 * PIECE, memory_type)?;
            for half in [1, 0] {
                set_cgroup(LIMIT, current, 0)?;
                assert_near(heap(&gpu).budget, budget);
                unsafe {
                    start
                        .add(half * PIECE as usize)
                        .write_bytes(1, PIECE as usize)
                };
                current += PIECE;
            }
        }
        set_cgroup(LIMIT, current, 0)?;
        assert_near(heap(&gpu).budget, budget);

        // What the budget leaves over is enough for the driver's own work.
        let before = process_size("VmHWM")?;
        render(&gpu)?;
        assert!(process_size("VmHWM")? - before < LIMIT - 100 * MIB - budget);

        // Vulkan allows no budget of zero.
        set_cgroup(LIMIT, 2 * LIMIT, 0)?;
        let full = heap(&gpu);
        assert!(0 < full.budget && full.budget < full.usage);
        Ok(())
    })
}
