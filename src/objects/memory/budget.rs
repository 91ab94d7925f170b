//! How much device memory fits under the system's limits, beside the process's other memory and the driver's own.

use super::pages;
use crate::{os, pool, raster, settings};

const MIB: u64 = 1 << 20;
/// For compiling shaders, and for the bookkeeping of objects and commands.
const COMMON_BYTES: u64 = 64 * MIB;
/// A thread's share of a round's vertices and bins, its tile, and the part of its stack that it touches.
const BYTES_PER_THREAD: u64 = 12 * MIB;
/// Queues, and the presents beside them, start their threads on first use. There is always room for this many more.
const SPARE_THREADS: u64 = 4;
/// One part in this many is left for page tables, and for the padding of allocations.
const OVERHEAD_SHARE: u64 = 64;

/// The pages that the driver touches for its own work.
fn working_memory() -> u64 {
    COMMON_BYTES + settings::get().threads() as u64 * BYTES_PER_THREAD
}

/// The size of the heap, which does not follow what is in use. It is a hard limit, so where memory is very short the
/// program still gets half.
pub(super) fn default_heap_size() -> u64 {
    let limit = os::memory_limit();
    limit.saturating_sub(working_memory()).max(limit / 2)
}

/// The physical memory that the driver keeps for itself. Its needs grow with the threads, and few passes fill their
/// vertex arena. Keeping all of both would leave a small container on a large machine no budget at all.
fn physical_reserve(working: u64, arena: u64, heap_size: u64, limit: u64) -> u64 {
    (working + arena.min(heap_size / 4)).min(limit / 2)
}

/// How much device memory the process can have now, with the `used` bytes that it has.
pub(super) fn estimate(used: u64, heap_size: u64) -> u64 {
    let census = pages::census();
    let room = os::memory_room();
    // A page that has only been read is there, and yet costs nothing until it is written.
    let untouched = census.mapped - census.touched.min(room.resident);

    let arena = raster::pass_address_space() as u64;
    let physical =
        physical_reserve(working_memory(), arena, heap_size, os::memory_limit()) + untouched;

    let threads = pool::unstarted_workers() as u64 + SPARE_THREADS;
    let stacks = threads * os::threads::STACK_BYTES as u64;
    let writable = working_memory() + stacks + arena;
    let address_space = writable + threads * os::ALLOCATOR_SPACE_PER_THREAD;

    let fits = |room: u64, needed: u64| used.saturating_add(room).saturating_sub(needed);
    let bytes = fits(room.physical, physical)
        .min(fits(room.writable, writable))
        .min(fits(room.address_space, address_space));
    bytes - bytes / OVERHEAD_SHARE
}

#[cfg(test)]
mod tests {
    use super::{MIB, physical_reserve};

    #[test]
    fn a_small_container_with_many_threads_keeps_half_for_the_program() {
        let reserve = physical_reserve(448 * MIB, 1000 * MIB, 256 * MIB, 512 * MIB);
        assert_eq!(reserve, 256 * MIB);
    }
}
