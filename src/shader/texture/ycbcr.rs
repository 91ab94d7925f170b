//! Sampling through a YCbCr conversion, with implicit chroma reconstruction.

use ash::vk::SamplerYcbcrModelConversion as Model;

use super::address::Filter;
use super::level::Level;
use super::sample::Sampling;
use super::view::Conversion;
use crate::format::{Channel, Encoding, Format};
use crate::jit::{Builder, Value};
use crate::shader::texel;

/// The components that hold Cr, Y and Cb.
const RED: usize = 0;
const GREEN: usize = 1;
const BLUE: usize = 2;

/// A plane as a format whose channels sit at their components, and how far it is subsampled.
fn planes(format: &Format) -> Vec<(Format, [u32; 2])> {
    let with = |base: &Format, placed: &[(usize, Option<Channel>)]| {
        let mut channels = [None; 4];
        placed
            .iter()
            .for_each(|&(component, channel)| channels[component] = channel);
        Format {
            channels,
            encoding: Encoding::Plain,
            ..base.clone()
        }
    };
    match format.encoding {
        Encoding::Paired => {
            let [red, green, blue, _] = format.channels;
            let luma = Format {
                block_bytes: format.block_bytes / 2,
                ..with(format, &[(GREEN, green)])
            };
            vec![
                (luma, [1, 1]),
                (with(format, &[(RED, red), (BLUE, blue)]), [2, 1]),
            ]
        }
        Encoding::Planar => {
            let mut components = [GREEN, BLUE, RED].into_iter();
            let plane = |plane: &crate::format::Plane| {
                let own = Format::of(plane.format);
                let placed = own
                    .channels
                    .into_iter()
                    .flatten()
                    .zip(&mut components)
                    .map(|(own, at)| (at, Some(own)));
                (with(own, &placed.collect::<Vec<_>>()), plane.divisor)
            };
            format.planes.iter().map(plane).collect()
        }
        _ => vec![(format.clone(), [1, 1])],
    }
}

pub fn sample(sampling: Sampling<'_>) -> [Value; 4] {
    let Sampling {
        b, view, view_key, ..
    } = sampling;
    let conversion = view_key.conversion;
    let (mut components, mut depths) = (texel::defaults(b, view_key.format()), [8; 4]);
    for (plane, (format, divisor)) in planes(view_key.format()).iter().enumerate() {
        let (level, mut point) = (Level::of_plane(view, format, plane), sampling.point());
        for axis in (0..2).filter(|&axis| divisor[axis] > 1) {
            let coord = &mut point.coords[axis];
            let (scale, texel) = match sampling.key.unnormalized {
                true => (0.5, b.constant(1.0)),
                false => (1.0, b.fdiv(1.0, b.int_to_float(level.size(axis)))),
            };
            *coord = b.fmul(*coord, scale);
            if conversion.cosited[axis] && conversion.linear_chroma {
                *coord = b.fma(texel, 0.25, *coord);
            }
        }
        let filter = match (*divisor == [1, 1], conversion.linear_chroma) {
            (true, _) => sampling.select().filter,
            (false, true) => Filter::Linear,
            (false, false) => Filter::Nearest,
        };
        let color = sampling.blend(format, filter).finish(
            b,
            format,
            sampling.filter_level(&level, format, point, filter),
        );
        for (index, channel) in format.channels.iter().enumerate() {
            if let Some(channel) = channel {
                (components[index], depths[index]) = (color[index], channel.bits);
            }
        }
    }
    let depths = [RED, GREEN, BLUE].map(|index| depths[view_key.source(index).unwrap_or(index)]);
    to_rgb(b, conversion, view_key.swizzled(b, components), depths)
}

/// Range expansion and model conversion. `depths` are the bits of each component.
fn to_rgb(
    b: &Builder,
    conversion: Conversion,
    components: [Value; 4],
    depths: [u32; 3],
) -> [Value; 4] {
    if conversion.model == Model::RGB_IDENTITY {
        return components;
    }
    let [cr, y, cb] = [RED, GREEN, BLUE].map(|index| {
        let (largest, unit) = (
            ((1u64 << depths[index]) - 1) as f32,
            2f32.powi(depths[index] as i32 - 8),
        );
        let (zero, range) = match (conversion.narrow_range, index) {
            (true, GREEN) => (16.0 * unit, 219.0 * unit),
            (true, _) => (128.0 * unit, 224.0 * unit),
            (false, GREEN) => (0.0, largest),
            (false, _) => (128.0 * unit, largest),
        };
        b.fma(components[index], largest / range, -zero / range)
    });
    let (kr, kb): (f32, f32) = match conversion.model {
        Model::YCBCR_601 => (0.299, 0.114),
        Model::YCBCR_709 => (0.2126, 0.0722),
        Model::YCBCR_2020 => (0.2627, 0.0593),
        _ => return [cr, y, cb, components[3]],
    };
    let (kg, red_gain, blue_gain) = (1.0 - kr - kb, 2.0 - 2.0 * kr, 2.0 - 2.0 * kb);
    let green = b.fma(cr, -kr * red_gain / kg, b.fma(cb, -kb * blue_gain / kg, y));
    [
        b.fma(cr, red_gain, y),
        green,
        b.fma(cb, blue_gain, y),
        components[3],
    ]
}
