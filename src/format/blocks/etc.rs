//! ETC2 and EAC. Their blocks are big-endian, and number their texels by columns.

use super::{bits, replicate};

const MODIFIERS: [[i32; 2]; 8] = [
    [2, 8],
    [5, 17],
    [9, 29],
    [13, 42],
    [18, 60],
    [24, 80],
    [33, 106],
    [47, 183],
];
const DISTANCES: [i32; 8] = [3, 6, 11, 16, 23, 32, 41, 64];
/// EAC's positive modifiers. Each negative one is the complement of one of these.
#[rustfmt::skip]
const EAC_MODIFIERS: [[i32; 4]; 16] = [
    [2, 5, 8, 14], [2, 6, 9, 12], [1, 4, 7, 12], [1, 3, 5, 12], [2, 5, 7, 11], [2, 6, 8, 10], [3, 6, 7, 10], [2, 4, 7, 10],
    [1, 5, 7, 9], [1, 4, 7, 9], [1, 3, 7, 9], [1, 4, 6, 9], [2, 3, 6, 9], [0, 1, 2, 9], [3, 5, 7, 8], [2, 4, 6, 8],
];

type Rgb = [i32; 3];

/// A number whose bits are scattered: the lowest bit and the length of each run, from the most significant.
fn scattered(block: u64, runs: &[(u32, u32)]) -> u32 {
    runs.iter().fold(0, |value, &(first, count)| {
        value << count | bits(block, first, count)
    })
}

/// A colour whose channels are scattered, widened to bytes.
fn rgb(block: u64, channels: [&[(u32, u32)]; 3]) -> Rgb {
    channels.map(|runs| {
        replicate(
            scattered(block, runs),
            runs.iter().map(|run| run.1).sum(),
            8,
        ) as i32
    })
}

fn opaque(color: Rgb, change: i32) -> u32 {
    let [red, green, blue] = color.map(|channel| (channel + change).clamp(0, 255) as u8);
    u32::from_le_bytes([red, green, blue, 255])
}

fn planar(block: u64, texels: &mut [u32]) {
    let origin = rgb(
        block,
        [
            &[(57, 6)],
            &[(56, 1), (49, 6)],
            &[(48, 1), (43, 2), (39, 3)],
        ],
    );
    let right = rgb(block, [&[(34, 5), (32, 1)], &[(25, 7)], &[(19, 6)]]);
    let below = rgb(block, [&[(13, 6)], &[(6, 7)], &[(0, 6)]]);
    for (texel, index) in texels.iter_mut().zip(0..) {
        let (x, y) = (index % 4, index / 4);
        *texel = opaque(
            [0, 1, 2].map(|n| (x * right[n] + y * below[n] + (4 - x - y) * origin[n] + 2) >> 2),
            0,
        );
    }
}

fn t_palette(block: u64) -> [u32; 4] {
    let lone = rgb(block, [&[(59, 2), (56, 2)], &[(52, 4)], &[(48, 4)]]);
    let centre = rgb(block, [&[(44, 4)], &[(40, 4)], &[(36, 4)]]);
    let distance = DISTANCES[scattered(block, &[(34, 2), (32, 1)]) as usize];
    [
        opaque(lone, 0),
        opaque(centre, distance),
        opaque(centre, 0),
        opaque(centre, -distance),
    ]
}

fn h_palette(block: u64) -> [u32; 4] {
    let first = rgb(
        block,
        [&[(59, 4)], &[(56, 3), (52, 1)], &[(51, 1), (47, 3)]],
    );
    let second = rgb(block, [&[(43, 4)], &[(39, 4)], &[(35, 4)]]);
    let distance = DISTANCES
        [scattered(block, &[(34, 1), (32, 1)]) as usize * 2 + usize::from(first >= second)];
    [
        opaque(first, distance),
        opaque(first, -distance),
        opaque(second, distance),
        opaque(second, -distance),
    ]
}

pub fn color(block: u64, punch_through: bool, texels: &mut [u32]) {
    let block = block.swap_bytes();
    let (flag, flipped) = (bits(block, 33, 1) != 0, bits(block, 32, 1) != 0);
    let has_holes = punch_through && !flag;
    let halves = |bases: [Rgb; 2]| {
        [0, 1].map(|half| {
            let [small, large] = MODIFIERS[bits(block, 37 - 3 * half, 3) as usize];
            [if has_holes { 0 } else { small }, large, -small, -large]
                .map(|change| opaque(bases[half as usize], change))
        })
    };
    let base = [59, 51, 43].map(|first| bits(block, first, 5));
    let moved =
        [0, 1, 2].map(|n| (base[n] + (bits(block, 56 - 8 * n as u32, 3) ^ 4)).wrapping_sub(4));
    let palettes = match moved.iter().position(|&channel| channel > 31) {
        _ if !flag && !punch_through => halves([4, 0].map(|low| {
            rgb(
                block,
                [&[(56 + low, 4)], &[(48 + low, 4)], &[(40 + low, 4)]],
            )
        })),
        None => {
            halves([base, moved].map(|color| color.map(|channel| replicate(channel, 5, 8) as i32)))
        }
        Some(0) => [t_palette(block); 2],
        Some(1) => [h_palette(block); 2],
        Some(_) => return planar(block, texels),
    };
    for (texel, index) in texels.iter_mut().zip(0..) {
        let (x, y) = (index % 4, index / 4);
        let choice = scattered(block, &[(16 + x * 4 + y, 1), (x * 4 + y, 1)]) as usize;
        *texel = if has_holes && choice == 2 {
            0
        } else {
            palettes[if flipped { y } else { x } as usize / 2][choice]
        };
    }
}

/// Applies `value` to the base, the multiplier and the modifier of each texel of an EAC block.
fn eac(block: u64, value: impl Fn(u8, i32, i32) -> u16) -> [u16; 16] {
    let block = block.swap_bytes();
    let modifiers = EAC_MODIFIERS[bits(block, 48, 4) as usize];
    let palette: [u16; 8] = std::array::from_fn(|choice| {
        let modifier = if choice < 4 {
            !modifiers[choice]
        } else {
            modifiers[choice - 4]
        };
        value((block >> 56) as u8, bits(block, 52, 4) as i32, modifier)
    });
    std::array::from_fn(|index| {
        palette[bits(block, 45 - 3 * (index % 4 * 4 + index / 4) as u32, 3) as usize]
    })
}

pub fn replace_alpha(block: u64, texels: &mut [u32]) {
    let alphas = eac(block, |base, multiplier, modifier| {
        (i32::from(base) + multiplier * modifier).clamp(0, 255) as u16
    });
    texels
        .iter_mut()
        .zip(alphas)
        .for_each(|(texel, alpha)| *texel = *texel & 0xff_ffff | u32::from(alpha) << 24);
}

/// An 11-bit block, as 16-bit normalised values.
pub fn channel(block: u64, signed: bool) -> [u16; 16] {
    eac(block, |base, multiplier, modifier| {
        let change = (multiplier * 8).max(1) * modifier;
        if signed {
            let value = (i32::from((base as i8).max(-127)) * 8 + change).clamp(-1023, 1023);
            (replicate(value.unsigned_abs(), 10, 15) as i32 * value.signum()) as u16
        } else {
            replicate(
                (i32::from(base) * 8 + 4 + change).clamp(0, 2047) as u32,
                11,
                16,
            ) as u16
        }
    })
}
