//! No index leaves the memory that the driver allocates for a shader: workgroup memory, private arrays and push
//! constants.
//!
//! These tests use the driver that is linked into them, and so shares their allocator. That puts each allocation
//! against pages that cannot be touched, so a stray access ends the process.

use std::alloc::{GlobalAlloc, Layout, System};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};

use scoria_client::{Attachment, Binding, Gpu, Graphics, Pass, Result};

use crate::harness::{CLEAR, RGBA32F, expect, full_screen, isolated, shader};

const PAGE_BYTES: usize = 4096;
/// Wider than any index below reaches.
const GUARD_BYTES: usize = 1 << 20;
const RESERVED_BYTES: usize = 1 << 42;
/// Fills what is allocated, so that reading beside an array gives a value that no array holds.
const POISON: u8 = 0xA5;

/// The system's allocator, until [`Guarded::start`].
pub struct Guarded {
    /// The start of the range that guarded allocations come from, or zero.
    base: AtomicUsize,
    used: AtomicUsize,
    /// Whether an allocation ends where its pages do. Otherwise it starts where they do.
    at_end: AtomicBool,
}

/// The global allocator, in `confined.rs`, hands its work to this.
pub static GUARDED: Guarded = Guarded {
    base: AtomicUsize::new(0),
    used: AtomicUsize::new(0),
    at_end: AtomicBool::new(false),
};

impl Guarded {
    fn start(&self, at_end: bool) {
        let base = unsafe { map_guard(std::ptr::null_mut(), RESERVED_BYTES, 0) };
        assert_ne!(base, libc::MAP_FAILED);
        self.at_end.store(at_end, Ordering::SeqCst);
        self.base.store(base.expose_provenance(), Ordering::SeqCst);
    }

    fn is_started(&self) -> bool {
        self.base.load(Ordering::SeqCst) != 0
    }

    fn owns(&self, pointer: *mut u8) -> bool {
        let base = self.base.load(Ordering::SeqCst);
        base != 0 && (base..base + RESERVED_BYTES).contains(&pointer.addr())
    }

    /// Gives an allocation pages of its own.
    fn allocate(&self, layout: Layout) -> *mut u8 {
        let bytes = layout.pad_to_align().size();
        let length = bytes.next_multiple_of(PAGE_BYTES);
        let offset = GUARD_BYTES + self.used.fetch_add(GUARD_BYTES + length, Ordering::SeqCst);
        let pages: *mut u8 =
            std::ptr::with_exposed_provenance_mut(self.base.load(Ordering::SeqCst) + offset);
        let access = libc::PROT_READ | libc::PROT_WRITE;
        if offset + length > RESERVED_BYTES
            || unsafe { libc::mprotect(pages.cast(), length, access) } != 0
        {
            return std::ptr::null_mut();
        }
        if self.at_end.load(Ordering::SeqCst) {
            pages.wrapping_add(length - bytes)
        } else {
            pages
        }
    }
}

unsafe fn map_guard(address: *mut u8, length: usize, flags: i32) -> *mut libc::c_void {
    let flags = flags | libc::MAP_PRIVATE | libc::MAP_ANONYMOUS | libc::MAP_NORESERVE;
    unsafe { libc::mmap(address.cast(), length, libc::PROT_NONE, flags, -1, 0) }
}

unsafe impl GlobalAlloc for Guarded {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        if !self.is_started() {
            return unsafe { System.alloc(layout) };
        }
        let pointer = self.allocate(layout);
        if !pointer.is_null() {
            unsafe { pointer.write_bytes(POISON, layout.size()) };
        }
        pointer
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        if !self.owns(pointer) {
            return unsafe { System.dealloc(pointer, layout) };
        }
        let pages = pointer.wrapping_sub(pointer.addr() % PAGE_BYTES);
        let length = layout.pad_to_align().size().next_multiple_of(PAGE_BYTES);
        unsafe { map_guard(pages, length, libc::MAP_FIXED) };
    }
}

/// Runs `body` with a guard page just after each allocation, and again with one just before.
fn guarded(body: impl Fn(&Gpu) -> Result) -> Result {
    for side in ["after", "before"] {
        isolated(&[("SCORIA_TEST_GUARD", side)], || {
            let gpu = Gpu::new(vulkan_scoria::entry())?;
            GUARDED.start(side == "after");
            body(&gpu)
        })?;
    }
    Ok(())
}

/// The function `probe`, which runs `access` with every index `i` from -2,048 to 2,048: the same in all lanes,
/// counting up in them, and scattered. `access` sets `value`. The function gives 1 if that was always 0 or 1, the only
/// values that the arrays hold, and else 2.
fn probe(access: &str) -> String {
    format!(
        "uint probe(int lane) {{
            uint seen = 0, value;
            for (int n = -2048; n <= 2048; n++) {{
                {{ int i = n; {access} seen |= value; }}
                {{ int i = n + lane; {access} seen |= value; }}
                {{ int i = n + lane * lane % 37; {access} seen |= value; }}
            }}
            return min(seen, 2);
        }}"
    )
}

const PUSHED: [u32; 32] = [1; 32];

fn probe_in_a_dispatch(gpu: &Gpu, declarations: &str, setup: &str, access: &str) -> Result {
    let source = format!(
        "layout(local_size_x = 32) in; layout(binding = 0) buffer Results {{ uint results[]; }};
        {declarations} {}
        void main() {{ int lane = int(gl_LocalInvocationIndex); {setup} results[lane] = probe(lane); }}",
        probe(access)
    );
    let results = gpu.buffer(&[0u32; 32])?;
    let sets = [gpu.set(&[Binding::Storage(results)])?];
    let pipeline = gpu.compute(&shader("comp", &source), &sets)?;
    gpu.run(|commands| {
        commands.bind(pipeline, &sets);
        commands.push(&PUSHED);
        commands.dispatch([1; 3]);
    })?;
    assert_eq!(gpu.read::<u32>(results)?, [1; 32], "{source}");
    Ok(())
}

fn probe_in_a_draw(gpu: &Gpu, declarations: &str, setup: &str, access: &str) -> Result {
    let source = format!(
        "layout(location = 0) out vec4 color; {declarations} {}
        void main() {{ int lane = int(gl_FragCoord.x); {setup} color = vec4(probe(lane)); }}",
        probe(access)
    );
    let target = gpu.target(RGBA32F, [8, 2])?;
    let pass = Pass::new(&[Attachment::clear(target, CLEAR)]);
    let pipeline = gpu.graphics(&Graphics::new(
        &pass,
        &full_screen(),
        &shader("frag", &source),
    ))?;
    gpu.run(|commands| {
        commands.render(&pass, |commands| {
            commands.bind(pipeline, &[]);
            commands.push(&PUSHED);
            commands.draw(3, 1);
        });
    })?;
    expect(gpu, target, |_, _| [1f32; 4])
}

#[test]
fn workgroup_accesses_stay_in_workgroup_memory() -> Result {
    guarded(|gpu| {
        probe_in_a_dispatch(
            gpu,
            "shared uint words[32]; shared uvec4 vectors[32];",
            "words[lane] = 1; vectors[lane] = uvec4(1); barrier();",
            "value = words[i] | vectors[i].w | atomicOr(words[i], 1); words[i] = 1; vectors[i] = uvec4(1);",
        )
    })
}

/// A short array is indexed by selects, a longer one by gathers, and a long one is zeroed as far as it is used.
#[test]
fn private_accesses_stay_in_their_arrays() -> Result {
    guarded(|gpu| {
        let declarations = "uint short_one[5], longer[20], long_one[300];";
        let access = "value = short_one[i] | longer[i] | long_one[i]; short_one[i] = longer[i] = long_one[i] = 1;";
        probe_in_a_dispatch(gpu, declarations, "", access)?;
        probe_in_a_draw(gpu, declarations, "", access)
    })
}

#[test]
fn push_constant_reads_stay_in_the_push_constants() -> Result {
    guarded(|gpu| {
        let declarations = "layout(push_constant) uniform P { uint words[16]; uvec4 vectors[4]; };";
        let access = "uvec4 vector = vectors[i]; value = words[i] | vector.x | vector.y | vector.z | vector.w;";
        probe_in_a_dispatch(gpu, declarations, "", access)?;
        probe_in_a_draw(gpu, declarations, "", access)
    })
}
