//! The compute workloads in Rust. The first three are tuned: threaded, blocked for registers, and vectorised.

use std::array::from_fn;

use bytemuck::cast_slice_mut;
use rayon::iter::{IndexedParallelIterator, ParallelIterator};
use rayon::slice::{ParallelSlice, ParallelSliceMut};

use super::Native;
use super::data::{self, BODIES, HISTOGRAM_PIXELS, MATRIX_SIDE, PHOTO, REDUCTION_RUN, STREAM_LENGTH};
use crate::client::noise::random;

/// Defines a function whose body is compiled for each instruction set, with `LANES` floats in a vector.
macro_rules! vectorised {
    (fn $name:ident($($argument:ident: $kind:ty),*) $body:block) => {
        fn $name($($argument: $kind),*) {
            #[inline(always)]
            fn body<const LANES: usize>($($argument: $kind),*) $body
            #[cfg(target_arch = "x86_64")]
            {
                #[target_feature(enable = "avx512f")]
                fn avx512($($argument: $kind),*) {
                    body::<16>($($argument),*)
                }
                #[target_feature(enable = "avx2,fma")]
                fn avx2($($argument: $kind),*) {
                    body::<8>($($argument),*)
                }
                if is_x86_feature_detected!("avx512f") {
                    // SAFETY: the CPU has the feature.
                    return unsafe { avx512($($argument),*) };
                }
                if is_x86_feature_detected!("avx2") && is_x86_feature_detected!("fma") {
                    // SAFETY: the CPU has the features.
                    return unsafe { avx2($($argument),*) };
                }
            }
            body::<4>($($argument),*)
        }
    };
}

fn inputs(length: usize) -> [Vec<f32>; 2] {
    [1, 2].map(|stream| (0..length).map(|index| random(stream, index)).collect())
}

/// How many rows of the product one call keeps in registers.
const ROWS: usize = 4;

vectorised! {
    fn multiply_rows(a: &[f32], b: &[f32], c: &mut [f32]) {
        const WIDTH: usize = 64;
        let (a, b) = (&a.as_chunks::<MATRIX_SIDE>().0[..ROWS], &b.as_chunks::<MATRIX_SIDE>().0[..MATRIX_SIDE]);
        for column in (0..MATRIX_SIDE).step_by(WIDTH) {
            let mut sums = [[0.0; WIDTH]; ROWS];
            for (k, b) in b.iter().enumerate() {
                let b = &b[column..][..WIDTH];
                for (sums, a) in sums.iter_mut().zip(a) {
                    *sums = from_fn(|lane| a[k].mul_add(b[lane], sums[lane]));
                }
            }
            for (row, sums) in sums.iter().enumerate() {
                c[row * MATRIX_SIDE + column..][..WIDTH].copy_from_slice(sums);
            }
        }
    }
}

pub fn matmul() -> Native {
    let [a, b] = inputs(MATRIX_SIDE.pow(2));
    let run = move |c: &mut [u32]| {
        let rows = cast_slice_mut(c).par_chunks_mut(ROWS * MATRIX_SIDE).zip(a.par_chunks(ROWS * MATRIX_SIDE));
        rows.for_each(|(c, a)| multiply_rows(a, &b, c));
    };
    Native { words: MATRIX_SIDE.pow(2), run: Box::new(run) }
}

vectorised! {
    fn attract(bodies: &[[f32; 4]], own: &[[f32; 4]], pulls: &mut [[f32; 4]]) {
        for (own, pulls) in own.chunks_exact(LANES).zip(pulls.chunks_exact_mut(LANES)) {
            let [x, y, z]: [[f32; LANES]; 3] = from_fn(|axis| from_fn(|lane| own[lane][axis]));
            let [mut pull_x, mut pull_y, mut pull_z] = [[0.0; LANES]; 3];
            for other in bodies {
                for lane in 0..LANES {
                    let (dx, dy, dz) = (other[0] - x[lane], other[1] - y[lane], other[2] - z[lane]);
                    let square = dx.mul_add(dx, dy.mul_add(dy, dz.mul_add(dz, 0.01)));
                    let strength = other[3] / (square * square.sqrt());
                    pull_x[lane] = dx.mul_add(strength, pull_x[lane]);
                    pull_y[lane] = dy.mul_add(strength, pull_y[lane]);
                    pull_z[lane] = dz.mul_add(strength, pull_z[lane]);
                }
            }
            // Seen together with the interleaving stores below, the loop above is vectorised across the wrong axis.
            let sums = std::hint::black_box([pull_x, pull_y, pull_z]);
            for (lane, pull) in pulls.iter_mut().enumerate() {
                *pull = [sums[0][lane], sums[1][lane], sums[2][lane], 0.0];
            }
        }
    }
}

pub fn nbody() -> Native {
    let bodies: Vec<_> = (0..BODIES).map(data::body).collect();
    let run = move |pulls: &mut [u32]| {
        let parts = cast_slice_mut(pulls).par_chunks_mut(64).zip(bodies.par_chunks(64));
        parts.for_each(|(pulls, own)| attract(&bodies, own, pulls));
    };
    Native { words: 4 * BODIES, run: Box::new(run) }
}

vectorised! {
    fn triad(a: &[f32], b: &[f32], c: &mut [f32]) {
        for ((c, a), b) in c.iter_mut().zip(a).zip(b) {
            *c = a.mul_add(2.5, *b);
        }
    }
}

pub fn stream() -> Native {
    const PART: usize = 1 << 16;
    let [a, b] = inputs(STREAM_LENGTH);
    let run = move |c: &mut [u32]| {
        let parts = cast_slice_mut(c).par_chunks_mut(PART).zip(a.par_chunks(PART).zip(b.par_chunks(PART)));
        parts.for_each(|(c, (a, b))| triad(a, b, c));
    };
    Native { words: STREAM_LENGTH, run: Box::new(run) }
}

pub fn reduction() -> Native {
    let run = |sums: &mut [u32]| {
        for (group, sum) in sums.iter_mut().enumerate() {
            let indices = group * REDUCTION_RUN..(group + 1) * REDUCTION_RUN;
            *sum = indices.map(|index| random(1, index) * random(2, index)).sum::<f32>().to_bits();
        }
    };
    Native { words: STREAM_LENGTH / REDUCTION_RUN, run: Box::new(run) }
}

pub fn histogram() -> Native {
    let run = |bins: &mut [u32]| {
        bins.fill(0);
        for [red, green, blue, _] in (0..HISTOGRAM_PIXELS).map(|index| data::photo(index).map(usize::from)) {
            bins[(54 * red + 183 * green + 19 * blue) >> 8] += 1;
        }
    };
    Native { words: 256, run: Box::new(run) }
}

pub fn filter() -> Native {
    const WEIGHTS: [u32; 5] = [1, 4, 6, 4, 1];
    let [width, height] = PHOTO.map(|side| side as usize);
    let source: Vec<_> = (0..width * height).map(data::photo).collect();
    let run = move |target: &mut [u32]| {
        for (index, pixel) in target.iter_mut().enumerate() {
            let mut sum = [128; 4];
            for (dx, dy) in (0..25).map(|tap| (tap % 5, tap / 5)) {
                let x = (index % width + dx).saturating_sub(2).min(width - 1);
                let y = (index / width + dy).saturating_sub(2).min(height - 1);
                sum = from_fn(|channel| {
                    sum[channel] + WEIGHTS[dx] * WEIGHTS[dy] * u32::from(source[y * width + x][channel])
                });
            }
            *pixel = u32::from_le_bytes(sum.map(|channel| (channel >> 8) as u8));
        }
    };
    Native { words: width * height, run: Box::new(run) }
}
