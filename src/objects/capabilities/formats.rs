//! The features of each format, which images can be created, and how large they can be.

use ash::vk::{
    self, FormatFeatureFlags2 as Features, ImageCreateFlags as Create, ImageUsageFlags as Usage,
};

use super::limits::{MAX_IMAGE_DIMENSION, MAX_IMAGE_LAYERS, SAMPLE_COUNTS};
use crate::format::{self, Encoding, Format, MAX_IMAGE_BYTES, Plane};

const ANY_ATTACHMENT: Features = Features::from_raw(
    Features::COLOR_ATTACHMENT.as_raw() | Features::DEPTH_STENCIL_ATTACHMENT.as_raw(),
);

/// Each usage needs one of its features.
const USAGES: [(Usage, Features); 10] = [
    (Usage::TRANSFER_SRC, Features::TRANSFER_SRC),
    (Usage::TRANSFER_DST, Features::TRANSFER_DST),
    (Usage::SAMPLED, Features::SAMPLED_IMAGE),
    (Usage::STORAGE, Features::STORAGE_IMAGE),
    (Usage::COLOR_ATTACHMENT, Features::COLOR_ATTACHMENT),
    (
        Usage::DEPTH_STENCIL_ATTACHMENT,
        Features::DEPTH_STENCIL_ATTACHMENT,
    ),
    (Usage::INPUT_ATTACHMENT, ANY_ATTACHMENT),
    (Usage::ATTACHMENT_FEEDBACK_LOOP_EXT, ANY_ATTACHMENT),
    (Usage::TRANSIENT_ATTACHMENT, ANY_ATTACHMENT),
    (Usage::HOST_TRANSFER_EXT, Features::HOST_IMAGE_TRANSFER_EXT),
];

/// What a format can be used for, in linear images, in optimal images and in buffers.
#[derive(Default)]
pub struct FormatFeatures {
    pub linear: Features,
    pub optimal: Features,
    pub buffer: Features,
}

impl FormatFeatures {
    /// An unknown format has none.
    pub fn of(format: vk::Format) -> Self {
        let Some(format) = format::describe(format) else {
            return Self::default();
        };
        Self {
            linear: with_host_transfer(format.linear_features()),
            optimal: with_host_transfer(format.optimal_features()),
            buffer: format.buffer_features(),
        }
    }
}

/// The host can copy whatever a queue can.
fn with_host_transfer(features: Features) -> Features {
    if features.contains(Features::TRANSFER_DST) {
        features | Features::HOST_IMAGE_TRANSFER_EXT
    } else {
        features
    }
}

fn allowed_usage(features: Features) -> Usage {
    let mut allowed = Usage::empty();
    for (usage, needed) in USAGES {
        if features.intersects(needed) {
            allowed |= usage;
        }
    }
    allowed
}

/// The kind of image that `vkGetPhysicalDeviceImageFormatProperties` asks about.
pub struct ImageFormatQuery {
    pub format: vk::Format,
    pub image_type: vk::ImageType,
    pub tiling: vk::ImageTiling,
    pub usage: Usage,
    pub flags: Create,
}

impl ImageFormatQuery {
    /// The limits of such an image, if there can be one.
    pub fn properties(&self) -> Option<vk::ImageFormatProperties> {
        let format = format::describe(self.format)?;
        if !self.is_supported(format) {
            return None;
        }
        let max_extent = self.max_extent();
        let full_mip_chain = max_extent.width.ilog2() + 1;
        Some(vk::ImageFormatProperties {
            max_extent,
            max_mip_levels: if format.is_ycbcr() { 1 } else { full_mip_chain },
            max_array_layers: match self.image_type {
                vk::ImageType::TYPE_1D | vk::ImageType::TYPE_2D => MAX_IMAGE_LAYERS,
                _ => 1,
            },
            sample_counts: self.sample_counts(),
            max_resource_size: MAX_IMAGE_BYTES,
        })
    }

    fn is_supported(&self, format: &Format) -> bool {
        let unsupported = Create::SPARSE_RESIDENCY | Create::SPARSE_ALIASED | Create::PROTECTED;
        let sparse_and_disjoint = Create::SPARSE_BINDING | Create::DISJOINT;
        if self.flags.intersects(unsupported) || self.flags.contains(sparse_and_disjoint) {
            return false;
        }
        if format.is_ycbcr() && self.image_type != vk::ImageType::TYPE_2D {
            return false;
        }
        !self.tiling_features(self.format).is_empty()
            && allowed_usage(self.usable_features(format)).contains(self.usage)
    }

    fn tiling_features(&self, format: vk::Format) -> Features {
        let features = FormatFeatures::of(format);
        match self.tiling {
            vk::ImageTiling::LINEAR => features.linear,
            vk::ImageTiling::OPTIMAL => features.optimal,
            _ => Features::empty(),
        }
    }

    /// The features that the usage may draw on. With extended usage, those of any view count.
    fn usable_features(&self, format: &Format) -> Features {
        let mut features = self.tiling_features(format.vk);
        if self.flags.contains(Create::EXTENDED_USAGE) && self.allows_other_views(format) {
            for view in format::all() {
                if view.is_color() && has_plane_with_block_size_of(format, view) {
                    features |= self.tiling_features(view.vk);
                }
            }
        }
        features
    }

    /// Whether an image of this format can be viewed in other formats.
    fn allows_other_views(&self, format: &Format) -> bool {
        if format.is_compressed() && !self.flags.contains(Create::BLOCK_TEXEL_VIEW_COMPATIBLE) {
            return false;
        }
        format.is_color() && format.encoding != Encoding::Paired
    }

    fn max_extent(&self) -> vk::Extent3D {
        let [width, height, depth] = match self.image_type {
            vk::ImageType::TYPE_1D => [MAX_IMAGE_DIMENSION, 1, 1],
            vk::ImageType::TYPE_2D => [MAX_IMAGE_DIMENSION, MAX_IMAGE_DIMENSION, 1],
            _ => [MAX_IMAGE_LAYERS; 3],
        };
        vk::Extent3D {
            width,
            height,
            depth,
        }
    }

    fn sample_counts(&self) -> vk::SampleCountFlags {
        let can_be_multisampled = self.image_type == vk::ImageType::TYPE_2D
            && self.tiling == vk::ImageTiling::OPTIMAL
            && self.tiling_features(self.format).intersects(ANY_ATTACHMENT)
            && !self.flags.contains(Create::CUBE_COMPATIBLE);
        if can_be_multisampled {
            SAMPLE_COUNTS
        } else {
            vk::SampleCountFlags::TYPE_1
        }
    }
}

fn has_plane_with_block_size_of(format: &Format, view: &Format) -> bool {
    let has_same_size = |plane: &Plane| Format::of(plane.format).block_bytes == view.block_bytes;
    format.planes.iter().any(has_same_size)
}
