//! "LDR Endpoint Decoding" in the specification: from a partition's values to its two colours.

pub type Rgba = [i32; 4];
pub type Endpoints = [Rgba; 2];
/// One component of the first and of the second endpoint.
type Pair = [i32; 2];

const OPAQUE: Pair = [255; 2];

/// A colour endpoint mode, from 0 to 15. Those without a name here are for high dynamic range.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct EndpointMode(pub u32);

impl EndpointMode {
    const LUMINANCE_DIRECT: Self = Self(0);
    const LUMINANCE_BASE_OFFSET: Self = Self(1);
    const LUMINANCE_ALPHA_DIRECT: Self = Self(4);
    const LUMINANCE_ALPHA_BASE_OFFSET: Self = Self(5);
    const RGB_BASE_SCALE: Self = Self(6);
    const RGB_DIRECT: Self = Self(8);
    const RGB_BASE_OFFSET: Self = Self(9);
    const RGB_BASE_SCALE_TWO_ALPHAS: Self = Self(10);
    const RGBA_DIRECT: Self = Self(12);
    const RGBA_BASE_OFFSET: Self = Self(13);

    /// How many endpoint values the mode takes. Its high two bits, the class, say so.
    pub fn value_count(self) -> usize {
        let class = self.0 as usize >> 2;
        2 * (class + 1)
    }
}

/// Both endpoints as bytes, unless the mode is one for high dynamic range.
pub fn decode(mode: EndpointMode, values: &[u8]) -> Option<Endpoints> {
    let mut v = [0; 8];
    for (wide, &value) in v.iter_mut().zip(values) {
        *wide = i32::from(value);
    }
    let direct = |pair: usize| [v[2 * pair], v[2 * pair + 1]];
    let offset = |pair: usize| base_plus_offset(v[2 * pair], v[2 * pair + 1]);
    let scaled = |alpha: Pair| base_and_scale([v[0], v[1], v[2]], v[3], alpha);

    let endpoints = match mode {
        EndpointMode::LUMINANCE_DIRECT => grey(direct(0), OPAQUE),
        EndpointMode::LUMINANCE_BASE_OFFSET => {
            let base = (v[0] >> 2) | (v[1] & 0xc0);
            grey([base, base + (v[1] & 0x3f)], OPAQUE)
        }
        EndpointMode::LUMINANCE_ALPHA_DIRECT => grey(direct(0), direct(1)),
        EndpointMode::LUMINANCE_ALPHA_BASE_OFFSET => grey(offset(0), offset(1)),
        EndpointMode::RGB_BASE_SCALE => scaled(OPAQUE),
        EndpointMode::RGB_BASE_SCALE_TWO_ALPHAS => scaled(direct(2)),
        EndpointMode::RGB_DIRECT => colors([direct(0), direct(1), direct(2), OPAQUE]),
        EndpointMode::RGB_BASE_OFFSET => colors([offset(0), offset(1), offset(2), OPAQUE]),
        EndpointMode::RGBA_DIRECT => colors([direct(0), direct(1), direct(2), direct(3)]),
        EndpointMode::RGBA_BASE_OFFSET => colors([offset(0), offset(1), offset(2), offset(3)]),
        _ => return None,
    };
    Some(endpoints.map(|color| color.map(|component| component.clamp(0, 255))))
}

/// The specification's `bit_transfer_signed`: the offset's top bit belongs to the base, and six signed bits remain.
fn base_plus_offset(base: i32, offset: i32) -> Pair {
    let base = (base >> 1) | (offset & 0x80);
    let six_bits = (offset >> 1) & 0x3f;
    let sign_extended = (six_bits ^ 0x20) - 0x20;
    [base, base + sign_extended]
}

fn grey(luminance: Pair, alpha: Pair) -> Endpoints {
    [0, 1].map(|end| [luminance[end], luminance[end], luminance[end], alpha[end]])
}

/// The second endpoint is the base, and the first is `scale` 256ths of it.
fn base_and_scale([red, green, blue]: [i32; 3], scale: i32, alpha: Pair) -> Endpoints {
    let scaled = |component: i32| (component * scale) >> 8;
    [
        [scaled(red), scaled(green), scaled(blue), alpha[0]],
        [red, green, blue, alpha[1]],
    ]
}

/// A pair that is stored with the brighter colour first is swapped and blue-contracted.
fn colors(components: [Pair; 4]) -> Endpoints {
    let first = components.map(|[first, _]| first);
    let second = components.map(|[_, second]| second);
    let brightness = |[red, green, blue, _]: Rgba| red + green + blue;
    if brightness(second) >= brightness(first) {
        [first, second]
    } else {
        [blue_contract(second), blue_contract(first)]
    }
}

fn blue_contract([red, green, blue, alpha]: Rgba) -> Rgba {
    [(red + blue) >> 1, (green + blue) >> 1, blue, alpha]
}
