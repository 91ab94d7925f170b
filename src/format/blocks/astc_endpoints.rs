//! ASTC's colour endpoint modes.

type Rgba = [i32; 4];

/// How many colour values a mode takes.
pub fn value_count(mode: u32) -> usize {
    mode as usize / 4 * 2 + 2
}

fn blue_contract([red, green, blue, alpha]: Rgba) -> Rgba {
    [(red + blue) >> 1, (green + blue) >> 1, blue, alpha]
}

/// A base and the same plus a signed offset, whose top bit belongs to the base.
fn base_and_offset(base: i32, offset: i32) -> [i32; 2] {
    let base = base >> 1 | offset & 0x80;
    [base, base + ((offset >> 1 & 0x3f) ^ 0x20) - 0x20]
}

/// Both endpoints, unless the mode is one for high dynamic range.
pub fn decode(mode: u32, values: &[u8]) -> Option<[Rgba; 2]> {
    let v: [i32; 8] = std::array::from_fn(|n| values.get(n).map_or(0, |&value| value.into()));
    let direct = |channel: usize| [v[2 * channel], v[2 * channel + 1]];
    let offset = |channel: usize| base_and_offset(v[2 * channel], v[2 * channel + 1]);
    let grey = |luminance: [i32; 2], alpha: [i32; 2]| {
        [0, 1].map(|n| [luminance[n], luminance[n], luminance[n], alpha[n]])
    };
    let scaled = |alpha: [i32; 2]| {
        [
            [
                (v[0] * v[3]) >> 8,
                (v[1] * v[3]) >> 8,
                (v[2] * v[3]) >> 8,
                alpha[0],
            ],
            [v[0], v[1], v[2], alpha[1]],
        ]
    };
    let color = |pair: &dyn Fn(usize) -> [i32; 2], alpha: [i32; 2]| {
        let [first, second] = [0, 1].map(|n| [pair(0)[n], pair(1)[n], pair(2)[n], alpha[n]]);
        let sum = |color: Rgba| color[0] + color[1] + color[2];
        if sum(second) >= sum(first) {
            [first, second]
        } else {
            [second, first].map(blue_contract)
        }
    };
    let solid = [255; 2];
    let endpoints = match mode {
        0 => grey(direct(0), solid),
        1 => grey(
            [0, v[1] & 0x3f].map(|change| (v[0] >> 2 | v[1] & 0xc0) + change),
            solid,
        ),
        4 => grey(direct(0), direct(1)),
        5 => grey(offset(0), offset(1)),
        6 => scaled(solid),
        8 => color(&direct, solid),
        9 => color(&offset, solid),
        10 => scaled(direct(2)),
        12 => color(&direct, direct(3)),
        13 => color(&offset, offset(3)),
        _ => return None,
    };
    Some(endpoints.map(|endpoint| endpoint.map(|channel| channel.clamp(0, 255))))
}
