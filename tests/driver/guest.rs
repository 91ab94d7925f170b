//! The driver is a good guest: it leaves its host as it found it, and serves many threads at once.

use std::fs;
use std::time::Duration;

use ash::vk;
use scoria_client::{Binding, Gpu, Result};

use crate::harness::{RGBA8, expect, gpu, isolated, loader, shade, shader, transform};
use crate::support;

/// Enough work of each kind to start every thread.
fn render(gpu: &Gpu) -> Result {
    let target = gpu.target(RGBA8, [512, 512])?;
    shade(
        gpu,
        target,
        &[],
        "void main() { color = vec4(ivec2(gl_FragCoord.xy) & 255, 0, 255) / 255; }",
    )?;
    expect(gpu, target, |x, y| [x as u8, y as u8, 0, 255])
}

#[cfg(target_arch = "x86_64")]
#[test]
fn the_hosts_floating_point_mode_is_kept_and_changes_no_result() -> Result {
    /// Rounding toward zero, with denormals flushed.
    const HOST_MODE: u32 = 0x1F80 | 0x6000 | 0x8040;
    fn exchange(mode: u32) -> u32 {
        let mut old = 0;
        unsafe {
            std::arch::asm!("stmxcsr [{}]", "ldmxcsr [{}]", in(reg) &raw mut old, in(reg) &raw const mode)
        };
        old
    }
    let source = "layout(local_size_x = 64) in; layout(binding = 0) buffer B { vec2 v[]; };
        void main() { uint i = gl_GlobalInvocationID.x; v[i] = vec2(v[i].x + v[i].y, v[i].x * 1e-38); }";
    isolated(&[], || {
        let inputs: Vec<[f32; 2]> = (0..1 << 16).map(|i| [1.0 / (i + 3) as f32, 0.1]).collect();
        let expected: Vec<[f32; 2]> = inputs.iter().map(|&[x, y]| [x + y, x * 1e-38]).collect();
        shader("comp", source);
        let default = exchange(HOST_MODE);
        let found = Gpu::new(vulkan_scoria::entry())
            .and_then(|gpu| transform(&gpu, 1 << 10, &inputs, source));
        assert_eq!(exchange(default) & !0x3F, HOST_MODE);
        assert!(found? == expected);
        Ok(())
    })
    .map(drop)
}

#[test]
fn signal_handlers_the_logger_and_the_global_pool_are_left_alone() -> Result {
    struct Silent;
    impl log::Log for Silent {
        fn enabled(&self, _: &log::Metadata<'_>) -> bool {
            false
        }
        fn log(&self, _: &log::Record<'_>) {}
        fn flush(&self) {}
    }
    let handlers = || -> Vec<usize> {
        let handler = |signal| unsafe {
            let mut action: libc::sigaction = std::mem::zeroed();
            libc::sigaction(signal, std::ptr::null(), &raw mut action);
            action.sa_sigaction
        };
        (1..32).map(handler).collect()
    };
    isolated(&[("SCORIA_THREADS", "3")], || {
        let before = handlers();
        render(&Gpu::new(loader())?)?;
        render(&Gpu::new(vulkan_scoria::entry())?)?;
        log::set_logger(&Silent).map_err(|_| "the driver took the logger")?;
        log::set_max_level(log::LevelFilter::Trace);
        render(&Gpu::new(vulkan_scoria::entry())?)?;
        assert_eq!(log::max_level(), log::LevelFilter::Trace);
        assert_eq!(handlers(), before);
        Ok(rayon::ThreadPoolBuilder::new().build_global()?)
    })
    .map(drop)
}

/// One of the files in `/proc` of each of the driver's threads.
fn driver_threads(file: &str) -> Result<Vec<String>> {
    let tasks = fs::read_dir("/proc/self/task")?
        .flatten()
        .map(|task| task.path());
    let ours = tasks.filter(|task| {
        fs::read_to_string(task.join("comm")).is_ok_and(|name| name.starts_with("scoria"))
    });
    Ok(ours
        .filter_map(|task| fs::read_to_string(task.join(file)).ok())
        .collect())
}

#[test]
fn threads_take_neither_the_hosts_signals_nor_the_pinning_of_the_thread_that_submits() -> Result {
    let field = |status: &str, name: &str| {
        Some(
            status
                .lines()
                .find_map(|line| line.strip_prefix(name))?
                .trim()
                .to_owned(),
        )
    };
    isolated(&[("SCORIA_THREADS", "3")], || {
        let gpu = Gpu::new(loader())?;
        let before = fs::read_to_string("/proc/thread-self/status")?;
        pin_to_the_current_cpu();
        render(&gpu)?;
        assert_eq!(
            field(&fs::read_to_string("/proc/thread-self/status")?, "SigBlk:"),
            field(&before, "SigBlk:")
        );
        let is_free = |status: &String| {
            let blocked = field(status, "SigBlk:")
                .and_then(|bits| u64::from_str_radix(&bits, 16).ok())
                .unwrap_or(0);
            [libc::SIGTERM, libc::SIGCHLD, libc::SIGSEGV].map(|signal| blocked >> (signal - 1) & 1)
                == [1, 1, 0]
                && field(status, "Cpus_allowed:") == field(&before, "Cpus_allowed:")
        };
        // A worker that is still starting has neither its name nor its CPUs yet.
        for _ in 0..100 {
            if driver_threads("status")?
                .into_iter()
                .filter(is_free)
                .count()
                == 3
            {
                return Ok(());
            }
            std::thread::sleep(Duration::from_millis(100));
        }
        Err(driver_threads("status")?.concat().into())
    })
    .map(drop)
}

#[test]
fn an_idle_device_uses_no_cpu() -> Result {
    isolated(&[("SCORIA_THREADS", "3")], || {
        let gpu = Gpu::new(loader())?;
        assert!(
            driver_threads("schedstat")?.is_empty(),
            "threads start with the first work"
        );
        render(&gpu)?;
        // Workers look for more work for a moment before they sleep.
        for _ in 0..100 {
            let before = driver_threads("schedstat")?;
            std::thread::sleep(Duration::from_millis(100));
            if !before.is_empty() && driver_threads("schedstat")? == before {
                return Ok(());
            }
        }
        Err("the driver's threads never rest".into())
    })
    .map(drop)
}

/// Threads, file descriptors, mappings, executable pages, and the bytes that `malloc` has handed out.
fn usage() -> Result<[usize; 5]> {
    let count = |folder| fs::read_dir(folder).map(Iterator::count);
    let maps = fs::read_to_string("/proc/self/maps")?;
    // Neighbouring mappings merge, so leaked code would not add to their number.
    let pages = |line: &str| {
        let (start, end) = line.split_once(" r-xp ")?.0.split_once('-')?;
        Some((usize::from_str_radix(end, 16).ok()? - usize::from_str_radix(start, 16).ok()?) / 4096)
    };
    let mappings = maps.lines().count();
    let code = maps.lines().filter_map(pages).sum();
    drop(maps);
    Ok([
        count("/proc/self/task")?,
        count("/proc/self/fd")?,
        mappings,
        code,
        unsafe { libc::mallinfo2() }.uordblks,
    ])
}

#[test]
fn a_thousand_rounds_of_loading_and_of_devices_leak_nothing() -> Result {
    let source = "layout(binding = 0) buffer B { uint word; }; void main() { word++; }";
    let round = || -> Result {
        let library = unsafe { ash::Entry::load_from(support::library()?) }?;
        assert_eq!(transform(&Gpu::new(library)?, 1, &[41u32], source)?, [42]);
        Ok(())
    };
    // Freed blocks that a thread caches would count as handed out.
    isolated(&[("GLIBC_TUNABLES", "glibc.malloc.tcache_count=0")], || {
        for _ in 0..20 {
            round()?;
        }
        let before = usage()?;
        for _ in 0..1000 {
            round()?;
        }
        let after = usage()?;
        // A joined thread may linger in /proc, and the allocator keeps a little for itself.
        let slack = [1, 0, 8, 0, 16 << 10];
        assert!(
            (0..5).all(|kind| after[kind] <= before[kind] + slack[kind]),
            "{before:?} grew to {after:?}"
        );
        Ok(())
    })
    .map(drop)
}

#[test]
fn a_forked_child_renders_with_an_instance_of_its_own() -> Result {
    isolated(&[("SCORIA_THREADS", "3")], || unsafe {
        let parent = Gpu::new(loader())?;
        render(&parent)?;
        let child = libc::fork();
        if child == 0 {
            libc::alarm(60);
            // The parent's workers are gone, so the child must start two of its own.
            let threads = || -> Result<usize> {
                render(&Gpu::new(loader())?)?;
                Ok(fs::read_dir("/proc/self/task")?.count())
            };
            libc::_exit(i32::from(!matches!(
                std::panic::catch_unwind(threads),
                Ok(Ok(3..))
            )));
        }
        let mut status = -1;
        libc::waitpid(child, &raw mut status, 0);
        assert_eq!(status, 0);
        render(&parent)
    })
    .map(drop)
}

/// Runs `body` in a forked child, and checks that it succeeds.
fn in_a_forked_child(body: impl FnOnce() -> Result) {
    unsafe {
        let child = libc::fork();
        if child == 0 {
            libc::alarm(60);
            let outcome = std::panic::catch_unwind(std::panic::AssertUnwindSafe(body));
            libc::_exit(i32::from(!matches!(outcome, Ok(Ok(())))));
        }
        let mut status = -1;
        libc::waitpid(child, &raw mut status, 0);
        assert_eq!(status, 0);
    }
}

fn pin_to_the_current_cpu() {
    unsafe {
        let mut one: libc::cpu_set_t = std::mem::zeroed();
        libc::CPU_SET(libc::sched_getcpu() as usize, &mut one);
        assert_eq!(
            libc::sched_setaffinity(0, size_of_val(&one), &raw const one),
            0
        );
    }
}

/// Checks that the driver has `count` threads, which run on this thread's CPUs. This must be the only other thread.
fn expect_threads_on_own_cpus(count: usize) -> Result {
    let cpus = |status: &str| {
        status
            .lines()
            .find(|line| line.starts_with("Cpus_allowed:"))
            .map(str::to_owned)
    };
    let own = cpus(&fs::read_to_string("/proc/thread-self/status")?);
    assert_eq!(fs::read_dir("/proc/self/task")?.count(), count + 1);
    // A worker that is still starting has no name yet, and sets its CPUs just after that.
    for _ in 0..100 {
        std::thread::sleep(Duration::from_millis(100));
        let statuses = driver_threads("status")?;
        if statuses.len() == count && statuses.iter().all(|status| cpus(status) == own) {
            return Ok(());
        }
    }
    panic!("not all on {own:?}: {}", driver_threads("status")?.concat())
}

#[test]
fn a_forked_child_that_pins_itself_gets_threads_on_its_own_cpus() -> Result {
    // An empty variable counts as unset, and one CPU is then given one thread.
    for (threads, expected) in [("3", 3), ("", 1)] {
        isolated(&[("SCORIA_THREADS", threads)], || {
            let parent = Gpu::new(loader())?;
            render(&parent)?;
            let unused = Gpu::new(loader())?;
            in_a_forked_child(|| {
                pin_to_the_current_cpu();
                let own = Gpu::new(loader())?;
                render(&own)?;
                expect_threads_on_own_cpus(expected)
            });
            // A device that has had no work has no threads to lose in the fork.
            in_a_forked_child(|| {
                pin_to_the_current_cpu();
                render(&unused)?;
                expect_threads_on_own_cpus(expected)
            });
            render(&parent)
        })?;
    }
    Ok(())
}

#[test]
fn sixteen_threads_share_all_queues() -> Result {
    let gpu = &gpu()?;
    let queues: Vec<_> = (0..)
        .zip(&gpu.families)
        .flat_map(|(index, family)| {
            (0..family.queue_count).map(move |queue| (index, queue, family.queue_flags))
        })
        .collect();
    let source = "layout(local_size_x = 64) in; layout(constant_id = 0) const uint STEP = 0;
        layout(binding = 0) buffer B { uint words[]; }; void main() { words[gl_GlobalInvocationID.x] += STEP; }";
    let code = &shader("comp", source);
    let cache = gpu.pipeline_cache(&[])?;
    let work = |thread: u32| -> Result {
        let buffer = gpu.buffer(&[0u32; 64 * 64])?;
        let sets = &[gpu.set(&[Binding::Storage(buffer)])?];
        let mut expected = 0;
        for (round, &(family, queue, flags)) in (0..).zip(
            queues
                .iter()
                .cycle()
                .skip(thread as usize)
                .take(queues.len()),
        ) {
            let step = thread % 4 * 100 + round % 3;
            let computes = flags.contains(vk::QueueFlags::COMPUTE);
            let pipeline = gpu.compute_with(scoria_client::Compute {
                code,
                constants: &[step],
                sets,
                cache,
            })?;
            gpu.recorder(family, queue)?.run(|commands| {
                if computes {
                    commands.bind(pipeline, sets);
                    commands.dispatch([64, 1, 1]);
                } else {
                    commands.fill(buffer, step);
                }
            })?;
            expected = if computes { expected + step } else { step };
            assert!(
                gpu.read::<u32>(buffer)?
                    .iter()
                    .all(|&word| word == expected)
            );
        }
        render(gpu)
    };
    std::thread::scope(|scope| {
        let threads: Vec<_> = (0..16)
            .map(|thread| scope.spawn(move || work(thread)))
            .collect();
        for thread in threads {
            thread.join().expect("no thread panics")?;
        }
        Ok(())
    })
}
