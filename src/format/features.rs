//! What each format can be used for, derived from its description.

use ash::vk::{FormatFeatureFlags2 as Features, ImageAspectFlags};

use super::description::{Channel, Encoding, Format, Numeric};

fn only_if(condition: bool, features: Features) -> Features {
    if condition {
        features
    } else {
        Features::empty()
    }
}

/// What a sampler YCbCr conversion can do.
fn conversion_features() -> Features {
    Features::MIDPOINT_CHROMA_SAMPLES
        | Features::COSITED_CHROMA_SAMPLES
        | Features::SAMPLED_IMAGE_YCBCR_CONVERSION_LINEAR_FILTER
        | Features::SAMPLED_IMAGE_YCBCR_CONVERSION_SEPARATE_RECONSTRUCTION_FILTER
}

impl Format {
    fn is_scaled(&self) -> bool {
        matches!(self.numeric(), Numeric::Uscaled | Numeric::Sscaled)
    }

    /// Whether its channels are the high bits of 16-bit units, as video formats have them.
    fn is_padded(&self) -> bool {
        let is_high = |channel: &Channel| {
            matches!(channel.bits, 10 | 12) && channel.bits + channel.first % 16 == 16
        };
        self.channels.iter().flatten().all(is_high)
    }

    /// The specification lets such a view be sampled only through a conversion, and never be written.
    fn needs_conversion(&self) -> bool {
        let has_alpha = self.channels[3].is_some();
        self.is_ycbcr() || (has_alpha && self.is_padded())
    }

    /// Whether it is an ordinary colour format, with a field for each channel.
    fn is_plain_color(&self) -> bool {
        self.is_color() && self.encoding == Encoding::Plain && !self.needs_conversion()
    }

    fn is_renderable(&self) -> bool {
        self.is_plain_color() && self.block_bytes.is_power_of_two() && !self.is_scaled()
    }

    fn is_storable(&self) -> bool {
        self.is_renderable() && self.numeric() != Numeric::Srgb
    }

    /// Whether its only channel is red, or depth.
    fn is_scalar(&self) -> bool {
        matches!(self.channels, [Some(_), None, None, None])
    }

    fn has_atomics(&self) -> bool {
        self.is_storable() && self.is_scalar() && self.block_bytes == 4
    }

    fn storage_without_format(&self) -> Features {
        only_if(
            self.is_storable(),
            Features::STORAGE_READ_WITHOUT_FORMAT | Features::STORAGE_WRITE_WITHOUT_FORMAT,
        )
    }

    pub fn optimal_features(&self) -> Features {
        if self.is_scaled() {
            return Features::empty();
        }
        let always = Features::SAMPLED_IMAGE | Features::TRANSFER_SRC | Features::TRANSFER_DST;
        if self.needs_conversion() {
            let disjoint = only_if(self.planes.len() > 1, Features::DISJOINT);
            return always
                | Features::SAMPLED_IMAGE_FILTER_LINEAR
                | conversion_features()
                | disjoint;
        }
        always
            | Features::BLIT_SRC
            | only_if(!self.is_compressed(), Features::BLIT_DST)
            | self.sampler_features()
            | self.attachment_features()
            | only_if(self.is_storable(), Features::STORAGE_IMAGE)
            | only_if(self.has_atomics(), Features::STORAGE_IMAGE_ATOMIC)
            | self.storage_without_format()
    }

    fn sampler_features(&self) -> Features {
        let filters = Features::SAMPLED_IMAGE_FILTER_LINEAR | Features::SAMPLED_IMAGE_FILTER_MINMAX;
        let has_blue = self.channels[2].is_some();
        let converts = self.is_plain_color() && self.numeric() == Numeric::Unorm && has_blue;
        let compares = self.aspects.contains(ImageAspectFlags::DEPTH)
            || (self.is_scalar() && !self.is_integer());
        only_if(!self.is_integer(), filters)
            | only_if(converts, conversion_features())
            | only_if(compares, Features::SAMPLED_IMAGE_DEPTH_COMPARISON)
    }

    fn attachment_features(&self) -> Features {
        let blends = self.is_renderable() && !self.is_integer();
        only_if(!self.is_color(), Features::DEPTH_STENCIL_ATTACHMENT)
            | only_if(self.is_renderable(), Features::COLOR_ATTACHMENT)
            | only_if(blends, Features::COLOR_ATTACHMENT_BLEND)
    }

    /// Both tilings have linear rows, so they differ only where a format's planes are hidden from the host.
    pub fn linear_features(&self) -> Features {
        let is_depth_with_stencil = self.encoding == Encoding::Planar && !self.is_color();
        only_if(!is_depth_with_stencil, self.optimal_features())
    }

    pub fn buffer_features(&self) -> Features {
        let is_readable = self.is_plain_color() && self.numeric() != Numeric::Srgb;
        let reads = Features::VERTEX_BUFFER | Features::UNIFORM_TEXEL_BUFFER;
        only_if(is_readable, reads)
            | only_if(self.is_storable(), Features::STORAGE_TEXEL_BUFFER)
            | only_if(self.has_atomics(), Features::STORAGE_TEXEL_BUFFER_ATOMIC)
            | self.storage_without_format()
    }
}
