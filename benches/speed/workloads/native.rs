//! The compute workloads in Rust. The first three are tuned: threaded, blocked for registers, and vectorised.

use std::array::from_fn;

use bytemuck::cast_slice_mut;
use glam::{UVec3, Vec3Swizzles};
use rayon::iter::{IndexedParallelIterator, ParallelIterator};
use rayon::slice::{ParallelSlice, ParallelSliceMut};
use scoria_client::noise::random;

use super::data::{self, MACHINES_PER_PROGRAM, PROGRAM_LENGTH, REDUCTION_RUN};
use super::{Load, Native};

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
        let side = a.len() / ROWS;
        let a: [&[f32]; ROWS] = from_fn(|row| &a[row * side..][..side]);
        for column in (0..side).step_by(WIDTH) {
            let mut sums = [[0.0; WIDTH]; ROWS];
            for (k, b) in (0..side).zip(b.chunks_exact(side)) {
                let b = &b[column..][..WIDTH];
                for (sums, a) in sums.iter_mut().zip(a) {
                    *sums = from_fn(|lane| a[k].mul_add(b[lane], sums[lane]));
                }
            }
            for (row, sums) in sums.iter().enumerate() {
                c[row * side + column..][..WIDTH].copy_from_slice(sums);
            }
        }
    }
}

pub fn matmul(load: Load) -> Native {
    let [a, b] = inputs(load.side.pow(2));
    let run = move |c: &mut [u32]| {
        let rows = cast_slice_mut(c)
            .par_chunks_mut(ROWS * load.side)
            .zip(a.par_chunks(ROWS * load.side));
        rows.for_each(|(c, a)| multiply_rows(a, &b, c));
    };
    Native {
        words: load.side.pow(2),
        run: Box::new(run),
    }
}

vectorised! {
    fn attract(bodies: &[[f32; 4]], own: &[[f32; 4]], pulls: &mut [[f32; 4]]) {
        for (own, pulls) in own.chunks_exact(LANES).zip(pulls.chunks_exact_mut(LANES)) {
            let [x, y, z]: [[f32; LANES]; 3] = from_fn(|axis| from_fn(|lane| own[lane][axis]));
            let [mut pull_x, mut pull_y, mut pull_z] = [[0.0; LANES]; 3];
            for other in bodies {
                for lane in 0..LANES {
                    let dx = other[0] - x[lane];
                    let dy = other[1] - y[lane];
                    let dz = other[2] - z[lane];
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

pub fn nbody(load: Load) -> Native {
    let bodies: Vec<_> = (0..load.bodies()).map(data::body).collect();
    let run = move |pulls: &mut [u32]| {
        let parts = cast_slice_mut(pulls)
            .par_chunks_mut(64)
            .zip(bodies.par_chunks(64));
        parts.for_each(|(pulls, own)| attract(&bodies, own, pulls));
    };
    Native {
        words: 4 * load.bodies(),
        run: Box::new(run),
    }
}

vectorised! {
    fn triad(a: &[f32], b: &[f32], c: &mut [f32]) {
        for ((c, a), b) in c.iter_mut().zip(a).zip(b) {
            *c = a.mul_add(2.5, *b);
        }
    }
}

pub fn stream(load: Load) -> Native {
    const PART: usize = 1 << 16;
    let [a, b] = inputs(load.stream_length());
    let run = move |c: &mut [u32]| {
        let parts = cast_slice_mut(c)
            .par_chunks_mut(PART)
            .zip(a.par_chunks(PART).zip(b.par_chunks(PART)));
        parts.for_each(|(c, (a, b))| triad(a, b, c));
    };
    Native {
        words: load.stream_length(),
        run: Box::new(run),
    }
}

pub fn reduction(load: Load) -> Native {
    let run = |sums: &mut [u32]| {
        for (group, sum) in sums.iter_mut().enumerate() {
            let indices = group * REDUCTION_RUN..(group + 1) * REDUCTION_RUN;
            *sum = indices
                .map(|index| random(1, index) * random(2, index))
                .sum::<f32>()
                .to_bits();
        }
    };
    Native {
        words: load.stream_length() / REDUCTION_RUN,
        run: Box::new(run),
    }
}

pub fn histogram(load: Load) -> Native {
    let run = move |bins: &mut [u32]| {
        bins.fill(0);
        for [red, green, blue, _] in
            (0..4 * load.pixels()).map(|index| data::photo(index).map(usize::from))
        {
            bins[(54 * red + 183 * green + 19 * blue) >> 8] += 1;
        }
    };
    Native {
        words: 256,
        run: Box::new(run),
    }
}

pub fn filter(load: Load) -> Native {
    const WEIGHTS: [u32; 5] = [1, 4, 6, 4, 1];
    let [width, height] = load.size.map(|side| side as usize);
    let source: Vec<_> = (0..width * height).map(data::photo).collect();
    let run = move |target: &mut [u32]| {
        for (index, pixel) in target.iter_mut().enumerate() {
            let mut sum = [128; 4];
            for (dx, dy) in (0..25).map(|tap| (tap % 5, tap / 5)) {
                let x = (index % width + dx).saturating_sub(2).min(width - 1);
                let y = (index / width + dy).saturating_sub(2).min(height - 1);
                sum = from_fn(|channel| {
                    sum[channel]
                        + WEIGHTS[dx] * WEIGHTS[dy] * u32::from(source[y * width + x][channel])
                });
            }
            *pixel = u32::from_le_bytes(sum.map(|channel| (channel >> 8) as u8));
        }
    };
    Native {
        words: width * height,
        run: Box::new(run),
    }
}

pub fn interpreter(load: Load) -> Native {
    const REGISTERS: usize = 12;
    let run = |results: &mut [u32]| {
        for (machine, result) in results.iter_mut().enumerate() {
            let mut registers: [u32; REGISTERS] = from_fn(|n| (machine + n) as u32);
            let start = machine / MACHINES_PER_PROGRAM * PROGRAM_LENGTH;
            for n in (start..start + PROGRAM_LENGTH).map(data::instruction) {
                let term = registers[n as usize / REGISTERS % REGISTERS] >> (n % 7 + 1);
                let target = &mut registers[n as usize % REGISTERS];
                *target = target.wrapping_mul(2 * n + 3).wrapping_add(term);
            }
            *result = registers.into_iter().fold(0, u32::wrapping_add);
        }
    };
    Native {
        words: load.virtual_machines(),
        run: Box::new(run),
    }
}

fn helper(level: u32, v: UVec3) -> UVec3 {
    let Some(inner) = level.checked_sub(1) else {
        let scaled = v.wrapping_mul(UVec3::splat(1_664_525));
        let mut v = scaled.wrapping_add(UVec3::splat(1_013_904_223));
        v.x = v.x.wrapping_add(v.y.wrapping_mul(v.z));
        v.y = v.y.wrapping_add(v.z.wrapping_mul(v.x));
        v.z = v.z.wrapping_add(v.x.wrapping_mul(v.y));
        return v ^ (v >> 16);
    };
    let mut v = helper(inner, v).wrapping_add(helper(inner, v.yzx()));
    if v.x & 7 != 0 {
        v = helper(inner, v);
    }
    helper(inner, v) ^ helper(inner, v.zxy())
}

pub fn helpers(load: Load) -> Native {
    let run = |results: &mut [u32]| {
        for (id, result) in (0..).zip(results) {
            let v = helper(4, UVec3::new(id, 1, 2));
            *result = v.x.wrapping_add(v.y).wrapping_add(v.z);
        }
    };
    Native {
        words: load.helper_trees(),
        run: Box::new(run),
    }
}
