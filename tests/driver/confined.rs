//! The driver in a confined process: few cores, little memory, a small stack, and no executable pages.

use std::alloc::{GlobalAlloc, Layout};
use std::io::Write;
use std::process::Command;
use std::sync::atomic::{AtomicUsize, Ordering};

use scoria_client::{Gpu, Result};

use crate::cli::text;
use crate::guard_pages::GUARDED;
use crate::harness::{RGBA32F, expect, isolated, shade, shader, transform};

/// Counts the bytes that have ever been allocated, which bound the memory in use and follow the work that was done.
struct Counting;

static ALLOCATED: AtomicUsize = AtomicUsize::new(0);

unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        ALLOCATED.fetch_add(layout.size(), Ordering::Relaxed);
        unsafe { GUARDED.alloc(layout) }
    }

    unsafe fn dealloc(&self, memory: *mut u8, layout: Layout) {
        unsafe { GUARDED.dealloc(memory, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

pub fn allocated<R>(work: impl FnOnce() -> R) -> (R, usize) {
    let before = ALLOCATED.load(Ordering::Relaxed);
    (work(), ALLOCATED.load(Ordering::Relaxed) - before)
}

const WORD: &str = "layout(binding = 0) buffer B { uint x; };";

#[test]
fn ten_times_the_shader_takes_about_ten_times_the_memory() -> Result {
    isolated(&[], || {
        let gpu = Gpu::new(vulkan_scoria::entry())?;
        let compile = |steps: u32| -> Result<usize> {
            let step = |n| {
                format!(
                    "if (y % 3 == 0) y += {n}; else for (uint i = 0; i < y % 4; i++) y = y * 5 + 1;"
                )
            };
            let body: String = (0..steps).map(step).collect();
            let source = format!(
                "{WORD} void main() {{ uint y = x + gl_GlobalInvocationID.x; {body} x = y; }}"
            );
            shader("comp", &source);
            let (result, bytes) = allocated(|| transform(&gpu, 1, &[1u32], &source));
            result.map(|_| bytes)
        };
        let _ = compile(1)?;
        let usual = compile(200)?;
        let tenfold = compile(2000)?;
        assert!(tenfold < 15 * usual, "{usual} bytes became {tenfold}");
        Ok(())
    })
    .map(drop)
}

#[test]
fn a_shader_past_a_limit_is_refused_in_bounded_memory() -> Result {
    let copies = "a = b; b[x] = a[x + 1];".repeat(20);
    let log = isolated(&[], || {
        let gpu = Gpu::new(vulkan_scoria::entry())?;
        let long = format!("void main() {{ uint a[50000], b[50000]; {copies} x = b[x]; }}");
        for body in [
            &long,
            "void main() { uint a[400000000]; a[x] = 1; x = a[0]; }",
        ] {
            let code = shader("comp", &format!("{WORD} {body}"));
            let (result, bytes) = allocated(|| gpu.compute(&code, &[]));
            assert!(result.is_err() && bytes < 512 << 20, "{bytes} bytes");
        }
        Ok(())
    })?;
    assert_eq!(log.matches("the limit of").count(), 2, "{log}");
    Ok(())
}

#[test]
fn deep_nesting_compiles_on_a_small_stack() -> Result {
    let levels: String = (1..=900)
        .map(|level| format!("if (gl_FragCoord.x > {level}) {{ color = vec4({level});"))
        .collect();
    let source = format!(
        "void main() {{ color = vec4(0); {levels} {} }}",
        "}".repeat(900)
    );
    let draw = move || {
        let gpu = Gpu::new(vulkan_scoria::entry())?;
        let target = gpu.target(RGBA32F, [1000, 1])?;
        shade(&gpu, target, &[], &source)?;
        expect(&gpu, target, |x, _| [x.min(900) as f32; 4])
    };
    std::thread::Builder::new()
        .stack_size(256 << 10)
        .spawn(draw)?
        .join()
        .expect("the picture is right")
}

/// Makes `mmap` and `mprotect` fail on this thread, and on those that it starts, if they ask for all of `rights`.
#[cfg(target_arch = "x86_64")]
fn deny(rights: i32) {
    use libc::{
        BPF_ABS, BPF_ALU, BPF_AND, BPF_JEQ, BPF_JMP, BPF_JUMP, BPF_LD, BPF_RET, BPF_STMT, BPF_W,
    };
    let load = (BPF_LD | BPF_W | BPF_ABS) as u16;
    let equals = (BPF_JMP | BPF_JEQ) as u16;
    let number = 0;
    let third_argument = 32;
    unsafe {
        let mut filter = [
            BPF_STMT(load, number),
            BPF_JUMP(equals, libc::SYS_mmap as u32, 1, 0),
            BPF_JUMP(equals, libc::SYS_mprotect as u32, 0, 4),
            BPF_STMT(load, third_argument),
            BPF_STMT((BPF_ALU | BPF_AND) as u16, rights as u32),
            BPF_JUMP(equals, rights as u32, 0, 1),
            BPF_STMT(
                BPF_RET as u16,
                libc::SECCOMP_RET_ERRNO | libc::EACCES as u32,
            ),
            BPF_STMT(BPF_RET as u16, libc::SECCOMP_RET_ALLOW),
        ];
        let program = libc::sock_fprog {
            len: filter.len() as u16,
            filter: filter.as_mut_ptr(),
        };
        assert_eq!(libc::prctl(libc::PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0), 0);
        assert_eq!(
            libc::prctl(
                libc::PR_SET_SECCOMP,
                libc::SECCOMP_MODE_FILTER,
                &raw const program
            ),
            0
        );
    }
}

#[cfg(target_arch = "x86_64")]
#[test]
fn no_page_is_writable_and_executable_and_without_any_the_interpreter_runs() -> Result {
    let sources = [2, 3].map(|factor| format!("{WORD} void main() {{ x *= {factor}; }}"));
    let warnings = |name: &str, rights: i32| {
        let log = isolated(&[("DENIED", name), ("SCORIA_ISA", "")], || {
            for source in sources.iter() {
                drop(shader("comp", source));
            }
            deny(rights);
            let gpu = Gpu::new(vulkan_scoria::entry())?;
            assert_eq!(
                sources
                    .iter()
                    .try_fold(vec![7u32], |words, source| transform(
                        &gpu, 1, &words, source
                    ))?,
                [42]
            );
            Ok(())
        });
        log.map(|log| log.matches("cannot get executable memory").count())
    };
    let found = [
        warnings("both", libc::PROT_WRITE | libc::PROT_EXEC)?,
        warnings("any", libc::PROT_EXEC)?,
    ];
    assert_eq!(
        found,
        [
            0,
            usize::from(crate::settings::instruction_sets()?.len() > 1)
        ]
    );
    Ok(())
}

/// What `scoria info` logs and prints when `wrapper` runs it.
fn describe(wrapper: &[&str]) -> Result<String> {
    let mut command = Command::new(wrapper[0]);
    command
        .args(&wrapper[1..])
        .args([env!("CARGO_BIN_EXE_scoria"), "info", "--json"]);
    let output = command
        .env("SCORIA_LOG", "info")
        .env_remove("SCORIA_THREADS")
        .output()?;
    Ok(format!("{}{}", text(&output.stderr), text(&output.stdout)))
}

#[test]
fn threads_follow_affinity() -> Result {
    let report = describe(&[
        "taskset",
        "--cpu-list",
        &unsafe { libc::sched_getcpu() }.to_string(),
    ])?;
    assert!(report.contains("threads: 1\n"), "{report}");
    Ok(())
}

/// The cgroup is a mock, in a mount namespace of the test's own, with the files of both versions.
#[test]
fn threads_and_the_heap_follow_the_cgroup() -> Result {
    if !Command::new("unshare")
        .args(["-Urm", "mount", "-t", "tmpfs", "mock", "/sys/fs/cgroup"])
        .output()?
        .status
        .success()
    {
        // Unlike `eprintln!`, this is not captured.
        return Ok(writeln!(
            std::io::stderr(),
            "SKIPPED: the cgroup test, since this system gives no mount namespace"
        )?);
    }
    let mock = r#"mount -t tmpfs mock /sys/fs/cgroup
        while IFS=: read -r _ controllers group; do
            mkdir -p "/sys/fs/cgroup/$controllers$group" && cd "/sys/fs/cgroup/$controllers$group"
            touch cgroup.controllers && echo 100000 100000 > cpu.max
            echo 100000 | tee cpu.cfs_quota_us > cpu.cfs_period_us
            echo 314572800 | tee memory.max > memory.limit_in_bytes
        done < /proc/self/cgroup
        exec "$@""#;
    let report = describe(&["unshare", "-Urm", "sh", "-c", mock, "sh"])?;
    assert!(report.contains("threads: 1\n"), "{report}");
    // The driver keeps 76 of the 300 MiB for its own work on one thread.
    assert!(report.contains(&(224 << 20).to_string()), "{report}");
    Ok(())
}
