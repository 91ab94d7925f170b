//! A thread's cache of decoded blocks, for one compressed format.
//!
//! An entry is found by the block's own bits, so no write to an image can leave it stale.

#[cfg(target_arch = "x86_64")]
use crate::cpu::Isa;
use crate::format::Format;
use crate::settings;

const ENTRY_BITS: u32 = 11;

pub struct BlockCache {
    format: &'static Format,
    tags: Box<[u128; 1 << ENTRY_BITS]>,
    words: Vec<u32>,
    block_words: usize,
}

/// Gives the 16 bytes at an offset.
pub trait Blocks: Fn(u32) -> u128 {}
impl<F: Fn(u32) -> u128> Blocks for F {}

impl BlockCache {
    pub fn new(format: &'static Format) -> Self {
        let block_words =
            format.block_extent.iter().product::<u32>() as usize * format.decoded_words();
        let tags = bytemuck::zeroed_box();
        let mut cache = Self {
            format,
            tags,
            words: vec![0; block_words << ENTRY_BITS],
            block_words,
        };
        // Every tag starts as the block of zeros, but only this entry is ever asked for it.
        cache.fill(0, 0);
        cache
    }

    #[cold]
    fn fill(&mut self, entry: usize, block: u128) {
        self.tags[entry] = block;
        self.format.decode_block(
            block,
            &mut self.words[entry * self.block_words..][..self.block_words],
        );
    }

    /// The block's decoded words.
    #[inline]
    fn find(&mut self, block: u128) -> &[u32] {
        let folded = block as u64 ^ ((block >> 64) as u64).rotate_left(29);
        let entry =
            (folded.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> (u64::BITS - ENTRY_BITS)) as usize;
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
        bytes_at: impl Blocks,
    ) {
        let own_bits = u128::MAX >> (128 - 8 * self.format.block_bytes);
        let block_at = |offset: u32| bytes_at(offset) & own_bits;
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
            (offsets, indices) = (&mut offsets[done..], &mut indices[done..]);
        }
        let words = self.format.decoded_words();
        for (offset, index) in offsets.iter_mut().zip(indices) {
            let texel = &self.find(block_at(*offset))[*index as usize * words..];
            (*offset, *index) = (texel[0], texel[words - 1]);
        }
    }
}

/// The four corners of a vector's footprints lie in a few blocks. These look each of those up once, and hand its 16
/// texels to all the lanes that want them. They give the number of texels that they have done.
#[cfg(target_arch = "x86_64")]
impl BlockCache {
    #[target_feature(enable = "avx512f,bmi1")]
    fn resolve_avx512(
        &mut self,
        offsets: &mut [u32],
        indices: &[u32],
        block_at: impl Blocks,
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
            let (wanted, mut texels): ([__m512i; 4], [__m512i; 4]) =
                (bytemuck::cast(*offsets), bytemuck::cast(*indices));
            let mut pending = u64::MAX;
            while pending != 0 {
                let offset = offsets[pending.trailing_zeros() as usize];
                let block = bytemuck::pod_read_unaligned(bytemuck::cast_slice(
                    &self.find(block_at(offset))[..16],
                ));
                for (n, texels) in texels.iter_mut().enumerate() {
                    let lanes =
                        _mm512_cmpeq_epi32_mask(wanted[n], _mm512_set1_epi32(offset as i32));
                    *texels = _mm512_mask_permutexvar_epi32(*texels, lanes, *texels, block);
                    pending &= !(u64::from(lanes) << (16 * n));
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
        block_at: impl Blocks,
    ) -> usize {
        use std::arch::x86_64::{
            __m256, __m256i, _mm256_blendv_ps, _mm256_cmpeq_epi32, _mm256_movemask_ps,
            _mm256_permutevar8x32_ps, _mm256_set1_epi32, _mm256_slli_epi32,
        };
        for (offsets, indices) in offsets
            .as_chunks_mut::<32>()
            .0
            .iter_mut()
            .zip(indices.as_chunks::<32>().0)
        {
            let [wanted, indices]: [[__m256i; 4]; 2] = [*offsets, *indices].map(bytemuck::cast);
            let (mut texels, mut pending) = (bytemuck::cast::<_, [__m256; 4]>(indices), u32::MAX);
            while pending != 0 {
                let offset = offsets[pending.trailing_zeros() as usize];
                let [upper, lower]: [__m256; 2] = bytemuck::pod_read_unaligned(
                    bytemuck::cast_slice(&self.find(block_at(offset))[..16]),
                );
                for (n, texels) in texels.iter_mut().enumerate() {
                    let lanes = bytemuck::cast(_mm256_cmpeq_epi32(
                        wanted[n],
                        _mm256_set1_epi32(offset as i32),
                    ));
                    let own = _mm256_blendv_ps(
                        _mm256_permutevar8x32_ps(upper, indices[n]),
                        _mm256_permutevar8x32_ps(lower, indices[n]),
                        bytemuck::cast(_mm256_slli_epi32::<28>(indices[n])),
                    );
                    *texels = _mm256_blendv_ps(*texels, own, lanes);
                    pending &= !((_mm256_movemask_ps(lanes) as u32) << (8 * n));
                }
            }
            *offsets = bytemuck::cast(texels);
        }
        offsets.len() / 32 * 32
    }
}
