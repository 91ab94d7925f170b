//! A thread's cache of decoded blocks, for one compressed format.
//!
//! It is direct-mapped. An entry is found by the block's own bits, so no write to an image can leave it stale.

#[cfg(target_arch = "x86_64")]
use crate::cpu::Isa;
use crate::format::Format;
use crate::settings;

const ENTRY_BITS: u32 = 11;
const ENTRIES: usize = 1 << ENTRY_BITS;
/// 2^64 divided by the golden ratio, the multiplier of Fibonacci hashing.
const HASH_MULTIPLIER: u64 = 0x9e37_79b9_7f4a_7c15;

pub struct BlockCache {
    format: &'static Format,
    /// The compressed block that each entry holds.
    tags: Box<[u128; ENTRIES]>,
    /// The decoded texels of each entry in turn.
    words: Vec<u32>,
    /// The words of one entry.
    block_words: usize,
}

/// Gives the 16 bytes at an offset in the image.
pub trait BlockSource: Fn(u32) -> u128 {}
impl<F: Fn(u32) -> u128> BlockSource for F {}

#[inline]
fn entry_of(block: u128) -> usize {
    // The rotation keeps two equal halves from cancelling.
    let folded = block as u64 ^ ((block >> 64) as u64).rotate_left(29);
    (folded.wrapping_mul(HASH_MULTIPLIER) >> (u64::BITS - ENTRY_BITS)) as usize
}

impl BlockCache {
    pub fn new(format: &'static Format) -> Self {
        let [width, height] = format.block_extent;
        let block_words = (width * height) as usize * format.decoded_words();
        let mut cache = Self {
            format,
            tags: bytemuck::zeroed_box(),
            words: vec![0; block_words * ENTRIES],
            block_words,
        };
        // Every tag starts as the block of zeros, but only this entry is ever asked for it.
        cache.fill(entry_of(0), 0);
        cache
    }

    #[cold]
    fn fill(&mut self, entry: usize, block: u128) {
        self.tags[entry] = block;
        let words = &mut self.words[entry * self.block_words..][..self.block_words];
        self.format.decode_block(block, words);
    }

    /// A slice that starts with the block's decoded words.
    #[inline]
    fn decoded(&mut self, block: u128) -> &[u32] {
        let entry = entry_of(block);
        if self.tags[entry] != block {
            self.fill(entry, block);
        }
        &self.words[entry * self.block_words..]
    }

    /// Replaces each texel's block offset with its first word, and its index in the block with its second.
    pub fn resolve(
        &mut self,
        mut offsets: &mut [u32],
        mut indices: &mut [u32],
        bytes_at: impl BlockSource,
    ) {
        // The bytes that follow a block of 8 are no part of its tag.
        let block_mask = u128::MAX >> (u128::BITS - 8 * self.format.block_bytes);
        let block_at = |offset: u32| bytes_at(offset) & block_mask;

        #[cfg(target_arch = "x86_64")]
        if self.block_words == 16 {
            // SAFETY: the settings name only an instruction set that the CPU has.
            let done = unsafe {
                match settings::get().target.isa {
                    Isa::Avx512 => self.resolve_avx512(offsets, indices, block_at),
                    Isa::Avx2 => self.resolve_avx2(offsets, indices, block_at),
                    Isa::Portable => 0,
                }
            };
            offsets = &mut offsets[done..];
            indices = &mut indices[done..];
        }

        let texel_words = self.format.decoded_words();
        for (offset, index) in offsets.iter_mut().zip(indices) {
            let block = self.decoded(block_at(*offset));
            let texel = &block[*index as usize * texel_words..];
            *offset = texel[0];
            *index = texel[texel_words - 1];
        }
    }
}

/// The fast paths, for blocks of 4x4 texels of one word.
///
/// The four corners of a vector's footprints lie in a few blocks. These look each of those up once, and hand its 16
/// texels to all the lanes that want them. They take four vectors at a time, and give the number of texels that they
/// have done.
#[cfg(target_arch = "x86_64")]
impl BlockCache {
    #[target_feature(enable = "avx512f,bmi1")]
    fn resolve_avx512(
        &mut self,
        offsets: &mut [u32],
        indices: &[u32],
        block_at: impl BlockSource,
    ) -> usize {
        use std::arch::x86_64::{
            __m512i, _mm512_cmpeq_epi32_mask, _mm512_mask_permutexvar_epi32, _mm512_set1_epi32,
        };
        for (offsets, indices) in offsets
            .as_chunks_mut::<64>()
            .0
            .iter_mut()
            .zip(indices.as_chunks::<64>().0)
        {
            // A lane of `texels` holds an index until its block comes up, and the texel from then on.
            let (wanted, mut texels): ([__m512i; 4], [__m512i; 4]) =
                (bytemuck::cast(*offsets), bytemuck::cast(*indices));
            // A bit for each lane of each corner that still waits for its block.
            let mut pending = u64::MAX;
            while pending != 0 {
                let offset = offsets[pending.trailing_zeros() as usize];
                let block = bytemuck::pod_read_unaligned(bytemuck::cast_slice(
                    &self.decoded(block_at(offset))[..16],
                ));
                for (corner, texels) in texels.iter_mut().enumerate() {
                    let lanes =
                        _mm512_cmpeq_epi32_mask(wanted[corner], _mm512_set1_epi32(offset as i32));
                    *texels = _mm512_mask_permutexvar_epi32(*texels, lanes, *texels, block);
                    pending &= !(u64::from(lanes) << (16 * corner));
                }
            }
            *offsets = bytemuck::cast(texels);
        }
        offsets.len() / 64 * 64
    }

    #[target_feature(enable = "avx2,bmi1")]
    fn resolve_avx2(
        &mut self,
        offsets: &mut [u32],
        indices: &[u32],
        block_at: impl BlockSource,
    ) -> usize {
        use std::arch::x86_64::{
            __m256, __m256i, _mm256_blendv_ps, _mm256_cmpeq_epi32, _mm256_movemask_ps,
            _mm256_permutevar8x32_ps, _mm256_set1_epi32, _mm256_slli_epi32,
        };
        const LANES: usize = 8;
        const GROUP: usize = 4 * LANES;

        let (offset_groups, _) = offsets.as_chunks_mut::<GROUP>();
        let (index_groups, _) = indices.as_chunks::<GROUP>();
        for (offsets, indices) in offset_groups.iter_mut().zip(index_groups) {
            let wanted: [__m256i; 4] = bytemuck::cast(*offsets);
            let indices: [__m256i; 4] = bytemuck::cast(*indices);
            // Every lane is overwritten when its block comes up.
            let mut texels: [__m256; 4] = bytemuck::cast(indices);
            // A bit for each lane of each corner that still waits for its block.
            let mut pending = u32::MAX;
            while pending != 0 {
                let offset = offsets[pending.trailing_zeros() as usize];
                let block = &self.decoded(block_at(offset))[..16];
                let [upper_rows, lower_rows]: [__m256; 2] =
                    bytemuck::pod_read_unaligned(bytemuck::cast_slice(block));
                for (corner, texels) in texels.iter_mut().enumerate() {
                    let is_in_block: __m256 = bytemuck::cast(_mm256_cmpeq_epi32(
                        wanted[corner],
                        _mm256_set1_epi32(offset as i32),
                    ));
                    // A blend goes by the sign bit, and bit 3 of an index says which rows it is in.
                    let is_lower = bytemuck::cast(_mm256_slli_epi32::<28>(indices[corner]));
                    let from_block = _mm256_blendv_ps(
                        _mm256_permutevar8x32_ps(upper_rows, indices[corner]),
                        _mm256_permutevar8x32_ps(lower_rows, indices[corner]),
                        is_lower,
                    );
                    *texels = _mm256_blendv_ps(*texels, from_block, is_in_block);
                    pending &= !((_mm256_movemask_ps(is_in_block) as u32) << (LANES * corner));
                }
            }
            *offsets = bytemuck::cast(texels);
        }
        offsets.len() / GROUP * GROUP
    }
}
