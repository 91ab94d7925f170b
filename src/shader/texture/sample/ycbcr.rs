//! Sampling through a YCbCr conversion, with implicit chroma reconstruction.
//!
//! Each plane is sampled as an image of its own. The components are then swizzled, expanded to their range, and
//! converted from the colour model to RGB.

use ash::vk::SamplerYcbcrModelConversion as Model;

use super::address::Filter;
use super::sampling::{Point, Sampling};
use crate::format::{Channel, Encoding, Format};
use crate::jit::{Builder, Value};
use crate::shader::texel;
use crate::shader::texture::descriptor::Conversion;
use crate::shader::texture::fetch::Level;

// The components that hold each signal: red, green and blue.
const CR: usize = 0;
const LUMA: usize = 1;
const CB: usize = 2;

// The codes of an 8-bit signal. A deeper one has the same, with more low bits.
const CHROMA_ZERO: f32 = 128.0;
const NARROW_BLACK: f32 = 16.0;
const NARROW_LUMA_RANGE: f32 = 219.0;
const NARROW_CHROMA_RANGE: f32 = 224.0;

const NOT_SUBSAMPLED: [u32; 2] = [1, 1];

/// One plane, as the sampler reads it.
struct SampledPlane {
    /// A plain format whose channels sit at the components that they supply.
    format: Format,
    /// How far it is subsampled, in x and y.
    divisor: [u32; 2],
}

fn with_channels(base: &Format, channels: [Option<Channel>; 4]) -> Format {
    Format {
        channels,
        encoding: Encoding::Plain,
        ..base.clone()
    }
}

fn sampled_planes(format: &Format) -> Vec<SampledPlane> {
    match format.encoding {
        Encoding::Paired => paired_planes(format),
        Encoding::Planar => separate_planes(format),
        _ => vec![SampledPlane {
            format: format.clone(),
            divisor: NOT_SUBSAMPLED,
        }],
    }
}

/// The same memory twice: each half of a block as one luma texel, and each whole block as one chroma texel.
fn paired_planes(format: &Format) -> Vec<SampledPlane> {
    let [cr, luma, cb, _] = format.channels;
    let luma = SampledPlane {
        format: Format {
            block_bytes: format.block_bytes / 2,
            ..with_channels(format, [None, luma, None, None])
        },
        divisor: NOT_SUBSAMPLED,
    };
    let chroma = SampledPlane {
        format: with_channels(format, [cr, None, cb, None]),
        divisor: [2, 1],
    };
    vec![luma, chroma]
}

fn separate_planes(format: &Format) -> Vec<SampledPlane> {
    // The channels of all planes together come in this order.
    let mut components = [LUMA, CB, CR].into_iter();
    let mut planes = Vec::with_capacity(format.planes.len());
    for plane in &format.planes {
        let stored = Format::of(plane.format);
        let mut channels = [None; 4];
        for (&channel, component) in stored.channels.iter().flatten().zip(&mut components) {
            channels[component] = Some(channel);
        }
        planes.push(SampledPlane {
            format: with_channels(stored, channels),
            divisor: plane.divisor,
        });
    }
    planes
}

impl Sampling<'_> {
    pub fn sample_ycbcr(&self) -> [Value; 4] {
        let b = self.b;
        let key = self.view_key;
        let mut components = texel::defaults(b, key.format());
        let mut bit_depths = [8; 4];
        for (plane_index, plane) in sampled_planes(key.format()).iter().enumerate() {
            let sampled = self.sample_plane(plane_index, plane);
            for (index, channel) in plane.format.channels.iter().enumerate() {
                let Some(channel) = channel else { continue };
                components[index] = sampled[index];
                bit_depths[index] = channel.bits;
            }
        }
        let swizzled_depths =
            [CR, LUMA, CB].map(|index| bit_depths[key.swizzle_source(index).unwrap_or(index)]);
        let swizzled = key.swizzled(b, components);
        to_rgb(b, key.conversion, swizzled, swizzled_depths)
    }

    fn sample_plane(&self, index: usize, plane: &SampledPlane) -> [Value; 4] {
        let format = &plane.format;
        let level = Level::of_plane(self.view, format, index);
        let point = self.point_in_plane(&level, plane);
        let filter = if plane.divisor == NOT_SUBSAMPLED {
            self.select_levels().filter
        } else if self.view_key.conversion.linear_chroma {
            Filter::Linear
        } else {
            Filter::Nearest
        };
        let color = self.filter_level(&level, format, point, filter);
        self.blend(format, filter).components(self.b, format, color)
    }

    /// The sampled point, moved to suit the samples of a plane that may be subsampled.
    fn point_in_plane(&self, level: &Level<'_>, plane: &SampledPlane) -> Point {
        let b = self.b;
        let conversion = self.view_key.conversion;
        let mut point = self.point();
        for axis in (0..2).filter(|&axis| plane.divisor[axis] > 1) {
            let (scale, texel_size) = if self.sampler_key.unnormalized {
                (0.5, b.constant(1.0))
            } else {
                (1.0, b.fdiv(1.0, b.int_to_float(level.size(axis))))
            };
            let mut coord = b.fmul(point.coords[axis], scale);
            // A cosited sample lies a quarter of a chroma texel before that texel's centre.
            if conversion.cosited[axis] && conversion.linear_chroma {
                coord = b.fma(texel_size, 0.25, coord);
            }
            point.coords[axis] = coord;
        }
        point
    }
}

/// Range expansion and model conversion. `bit_depths` are those of the first three components.
fn to_rgb(
    b: &Builder,
    conversion: Conversion,
    components: [Value; 4],
    bit_depths: [u32; 3],
) -> [Value; 4] {
    if conversion.model == Model::RGB_IDENTITY {
        return components;
    }
    let alpha = components[3];
    let [cr, luma, cb] = [CR, LUMA, CB].map(|signal| {
        let (scale, bias) = range_expansion(conversion, signal, bit_depths[signal]);
        b.fma(components[signal], scale, bias)
    });

    // The shares of red and of blue in luma, by each ITU-R recommendation.
    let (kr, kb): (f32, f32) = match conversion.model {
        Model::YCBCR_601 => (0.299, 0.114),
        Model::YCBCR_709 => (0.2126, 0.0722),
        Model::YCBCR_2020 => (0.2627, 0.0593),
        _ => return [cr, luma, cb, alpha],
    };
    let kg = 1.0 - kr - kb;
    let red_gain = 2.0 - 2.0 * kr;
    let blue_gain = 2.0 - 2.0 * kb;
    let without_blue = b.fma(cb, -kb * blue_gain / kg, luma);
    let green = b.fma(cr, -kr * red_gain / kg, without_blue);
    let red = b.fma(cr, red_gain, luma);
    let blue = b.fma(cb, blue_gain, luma);
    [red, green, blue, alpha]
}

/// The scale and the bias that take a normalised code to 0 to 1 for luma, or to -0.5 to 0.5 for chroma.
fn range_expansion(conversion: Conversion, signal: usize, bit_depth: u32) -> (f32, f32) {
    let largest_code = ((1u64 << bit_depth) - 1) as f32;
    let depth_scale = 2f32.powi(bit_depth as i32 - 8);
    let (zero, range) = match signal {
        LUMA if conversion.narrow_range => {
            (NARROW_BLACK * depth_scale, NARROW_LUMA_RANGE * depth_scale)
        }
        LUMA => (0.0, largest_code),
        _ if conversion.narrow_range => {
            (CHROMA_ZERO * depth_scale, NARROW_CHROMA_RANGE * depth_scale)
        }
        _ => (CHROMA_ZERO * depth_scale, largest_code),
    };
    (largest_code / range, -zero / range)
}
