//! Random numbers, and buffers between guard pages.

use crate::jit::ir::PARAMS;

/// The size of the buffers that accesses are checked against.
pub const CHECKED_BYTES: u32 = 1024;
/// The size of the last buffer, which takes results. It is a multiple of every page size.
pub const MAPPED_BYTES: usize = 1 << 16;

/// Integers and floats at the edges of what the operations do.
pub const EDGES: [u32; 28] = [
    0,
    1,
    2,
    31,
    32,
    0x80,
    0xff,
    0x7fff,
    0x8000,
    0xffff,
    0x80_0000,
    0x3f00_0000,
    0x3f80_0000,
    0x3fc0_0000,
    0x4020_0000,
    0x477f_f000,
    0x4f00_0000,
    0x4f80_0000,
    0x7f80_0000,
    0x7fc0_0001,
    0x7fff_ffff,
    0x8000_0000,
    0x8000_8000,
    0xbf00_0000,
    0xbf80_0000,
    0xcf00_0000,
    0xff80_0000,
    0xffff_ffff,
];

/// SplitMix64.
pub struct Random(u64);

impl Random {
    pub fn new(seed: u64) -> Self {
        Self(seed)
    }

    pub fn bits(&mut self) -> u32 {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mixed = (self.0 ^ self.0 >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        ((mixed ^ mixed >> 27).wrapping_mul(0x94d0_49bb_1331_11eb) >> 32) as u32
    }

    pub fn below(&mut self, end: u32) -> u32 {
        self.bits() % end
    }

    pub fn one_in(&mut self, odds: u32) -> bool {
        self.below(odds) == 0
    }

    pub fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.below(choices.len() as u32) as usize]
    }

    pub fn word(&mut self) -> u32 {
        match self.below(4) {
            0 => self.pick(&EDGES),
            1 => self.below(20),
            2 => ((self.below(4000) as f32 - 2000.0) / 16.0).to_bits(),
            _ => self.bits(),
        }
    }
}

/// One mapping for each parameter, with no access on either side. The first two buffers end where their
/// mappings do, and the others start there.
pub struct Buffers(*mut u8);

const TOTAL_BYTES: usize = (2 * PARAMS + 1) * MAPPED_BYTES;

impl Buffers {
    pub fn new(mut random: Random) -> Self {
        let flags = libc::MAP_PRIVATE | libc::MAP_ANONYMOUS;
        // SAFETY: this makes a fresh mapping, and changes and fills only parts of it.
        unsafe {
            let buffers = Self(
                libc::mmap(
                    std::ptr::null_mut(),
                    TOTAL_BYTES,
                    libc::PROT_NONE,
                    flags,
                    -1,
                    0,
                )
                .cast(),
            );
            for n in 0..PARAMS {
                let access = libc::PROT_READ | libc::PROT_WRITE;
                assert_eq!(
                    libc::mprotect(buffers.mapping(n).cast(), MAPPED_BYTES, access),
                    0
                );
                let words = buffers.params()[n].cast::<u32>().cast_mut();
                std::slice::from_raw_parts_mut(words, CHECKED_BYTES as usize / 4)
                    .fill_with(|| random.word());
            }
            buffers
        }
    }

    fn mapping(&self, n: usize) -> *mut u8 {
        self.0.wrapping_add((2 * n + 1) * MAPPED_BYTES)
    }

    pub fn params(&self) -> [*const u8; PARAMS] {
        let start = |n| {
            if n < 2 {
                MAPPED_BYTES - CHECKED_BYTES as usize
            } else {
                0
            }
        };
        std::array::from_fn(|n| self.mapping(n).wrapping_add(start(n)).cast_const())
    }

    fn words(&self, n: usize) -> &[u32] {
        // SAFETY: the mapping is readable and aligned, and no routine is running.
        unsafe { std::slice::from_raw_parts(self.mapping(n).cast(), MAPPED_BYTES / 4) }
    }

    pub fn first_difference(&self, expected: &Self) -> Option<String> {
        let n = (0..PARAMS).find(|&n| self.words(n) != expected.words(n))?;
        let (index, (got, wanted)) = self
            .words(n)
            .iter()
            .zip(expected.words(n))
            .enumerate()
            .find(|(_, (a, b))| a != b)?;
        Some(format!(
            "buffer {n} has {got:#x} at byte {} of its mapping, not {wanted:#x}",
            index * 4
        ))
    }
}

impl Drop for Buffers {
    fn drop(&mut self) {
        // SAFETY: the mapping is this value's own.
        unsafe { libc::munmap(self.0.cast(), TOTAL_BYTES) };
    }
}
