//! What is known about one format.

use ash::vk;

/// How a channel's bits are read as a number: the specification's "numeric format".
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Numeric {
    Unorm,
    Snorm,
    Uscaled,
    Sscaled,
    Uint,
    Sint,
    Ufloat,
    Sfloat,
    Srgb,
}

/// A channel never straddles two 32-bit words.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Channel {
    pub numeric: Numeric,
    /// The lowest bit, counted from the start of the little-endian texel.
    pub first: u32,
    pub bits: u32,
}

impl Channel {
    /// The index of the word that holds it.
    pub fn word(self) -> usize {
        self.first as usize / 32
    }

    /// Its lowest bit in that word.
    pub fn shift(self) -> u32 {
        self.first % 32
    }

    /// Its bits in that word.
    fn mask(self) -> u32 {
        u32::MAX >> (32 - self.bits) << self.shift()
    }
}

/// How a compressed block is decoded.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Codec {
    Bc1,
    Bc2,
    Bc3,
    /// BC4 for one channel, and BC5 for two.
    Rgtc,
    Bc6 {
        signed: bool,
    },
    Bc7,
    Etc2,
    Etc2PunchThrough,
    Etc2Alpha,
    Eac,
    Astc,
}

/// How the channels are stored.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Encoding {
    /// Each channel is a field of the texel.
    Plain,
    /// The channels are mantissas, and the top five bits are their exponent.
    SharedExponent,
    /// The channels describe a decoded texel, which fills a whole number of words.
    Compressed(Codec),
    /// Two pixels in a block, which share blue and red. The second green lies half a block after the first.
    Paired,
    /// Depth with stencil, or YCbCr: the planes hold the channels.
    Planar,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Plane {
    pub format: vk::Format,
    /// How many of the image's texels one of the plane's spans, in x and y.
    pub divisor: [u32; 2],
}

#[derive(Clone, Debug)]
pub struct Format {
    pub vk: vk::Format,
    /// The index in the table of all formats.
    pub id: u8,
    pub encoding: Encoding,
    /// The bytes of one texel, or of one block of several. Zero for a planar format.
    pub block_bytes: u32,
    /// The width and height of a block, in texels.
    pub block_extent: [u32; 2],
    /// Red, green, blue and alpha. Depth or stencil alone is red. A planar format has none.
    pub channels: [Option<Channel>; 4],
    /// Colour, depth and stencil, without the plane bits.
    pub aspects: vk::ImageAspectFlags,
    /// A format that is not planar is its own only plane. Depth comes before stencil.
    pub planes: Vec<Plane>,
}

impl Format {
    /// The 32-bit words that hold one texel or block.
    pub fn words(&self) -> usize {
        self.block_bytes.div_ceil(4) as usize
    }

    /// The numeric type of the first channel. Only the alpha of an sRGB format differs from it.
    pub fn numeric(&self) -> Numeric {
        match self.channels.iter().flatten().next() {
            Some(channel) => channel.numeric,
            None => Format::of(self.planes[0].format).numeric(),
        }
    }

    pub fn is_integer(&self) -> bool {
        matches!(self.numeric(), Numeric::Uint | Numeric::Sint)
    }

    pub fn is_color(&self) -> bool {
        self.aspects == vk::ImageAspectFlags::COLOR
    }

    pub fn is_compressed(&self) -> bool {
        matches!(self.encoding, Encoding::Compressed(_))
    }

    /// Whether it has several colour planes or paired pixels, and so is sampled through a YCbCr conversion.
    pub fn is_ycbcr(&self) -> bool {
        self.is_color() && matches!(self.encoding, Encoding::Paired | Encoding::Planar)
    }

    /// The index in `planes` of one aspect.
    pub fn plane_of(&self, aspect: vk::ImageAspectFlags) -> usize {
        let index = match aspect {
            vk::ImageAspectFlags::STENCIL | vk::ImageAspectFlags::PLANE_1 => 1,
            vk::ImageAspectFlags::PLANE_2 => 2,
            _ => 0,
        };
        index.min(self.planes.len() - 1)
    }

    /// The bits of each word that belong to the channels in `components`.
    pub fn channel_masks(&self, components: vk::ColorComponentFlags) -> [u32; 4] {
        let mut masks = [0; 4];
        for (index, channel) in self.channels.iter().enumerate() {
            let component = vk::ColorComponentFlags::from_raw(1 << index);
            if let Some(channel) = channel
                && components.contains(component)
            {
                masks[channel.word()] |= channel.mask();
            }
        }
        masks
    }
}
