//! Which images can be made, and how large they can be.

use ash::vk::{
    self, FormatFeatureFlags2 as Features, ImageCreateFlags as Create, ImageUsageFlags as Usage,
};

use crate::format::{self, Encoding, Format, MAX_IMAGE_BYTES};
use crate::objects::capabilities::limits::{IMAGE_LAYERS, IMAGE_SIDE, SAMPLE_COUNTS};

const ATTACHMENT: Features = Features::from_raw(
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
    (Usage::INPUT_ATTACHMENT, ATTACHMENT),
    (Usage::ATTACHMENT_FEEDBACK_LOOP_EXT, ATTACHMENT),
    (Usage::TRANSIENT_ATTACHMENT, ATTACHMENT),
    (Usage::HOST_TRANSFER_EXT, Features::HOST_IMAGE_TRANSFER_EXT),
];

/// The features of linear images, optimal images and buffers.
pub fn format_features(format: vk::Format) -> [Features; 3] {
    format::describe(format).map_or([Features::empty(); 3], |format| {
        let with_host = |features: Features| match features.contains(Features::TRANSFER_DST) {
            true => features | Features::HOST_IMAGE_TRANSFER_EXT,
            false => features,
        };
        [
            with_host(format.linear_features()),
            with_host(format.optimal_features()),
            format.buffer_features(),
        ]
    })
}

pub struct ImageRequest {
    pub format: vk::Format,
    pub kind: vk::ImageType,
    pub tiling: vk::ImageTiling,
    pub usage: Usage,
    pub flags: Create,
}

impl ImageRequest {
    fn features(&self, format: vk::Format) -> Features {
        let [linear, optimal, _] = format_features(format);
        match self.tiling {
            vk::ImageTiling::LINEAR => linear,
            vk::ImageTiling::OPTIMAL => optimal,
            _ => Features::empty(),
        }
    }

    /// The features that the usage may draw on. With extended usage, those of any view count.
    fn usable_features(&self, format: &Format) -> Features {
        let own = self.features(format.vk);
        if !self.flags.contains(Create::EXTENDED_USAGE) || !format.is_color() {
            return own;
        }
        let viewable = |view: &&Format| {
            let same_blocks =
                |plane: &format::Plane| Format::of(plane.format).block_bytes == view.block_bytes;
            let by_block =
                !format.is_compressed() || self.flags.contains(Create::BLOCK_TEXEL_VIEW_COMPATIBLE);
            view.is_color()
                && by_block
                && format.encoding != Encoding::Paired
                && format.planes.iter().any(same_blocks)
        };
        format::all()
            .iter()
            .filter(viewable)
            .fold(own, |all, view| all | self.features(view.vk))
    }

    pub fn properties(&self) -> Option<vk::ImageFormatProperties> {
        let format = format::describe(self.format)?;
        let (features, usable) = (self.features(self.format), self.usable_features(format));
        let served = USAGES
            .iter()
            .filter(|&&(_, needs)| usable.intersects(needs));
        let supported = !features.is_empty()
            && served
                .fold(Usage::empty(), |all, &(usage, _)| all | usage)
                .contains(self.usage)
            && !self
                .flags
                .intersects(Create::SPARSE_RESIDENCY | Create::SPARSE_ALIASED | Create::PROTECTED)
            && !self
                .flags
                .contains(Create::SPARSE_BINDING | Create::DISJOINT)
            && (self.kind == vk::ImageType::TYPE_2D || !format.is_ycbcr());
        let ([width, height, depth], max_array_layers) = match self.kind {
            vk::ImageType::TYPE_1D => ([IMAGE_SIDE, 1, 1], IMAGE_LAYERS),
            vk::ImageType::TYPE_2D => ([IMAGE_SIDE, IMAGE_SIDE, 1], IMAGE_LAYERS),
            _ => ([IMAGE_LAYERS; 3], 1),
        };
        let multisampled = self.kind == vk::ImageType::TYPE_2D
            && self.tiling == vk::ImageTiling::OPTIMAL
            && features.intersects(ATTACHMENT)
            && !self.flags.contains(Create::CUBE_COMPATIBLE);
        supported.then_some(vk::ImageFormatProperties {
            max_extent: vk::Extent3D {
                width,
                height,
                depth,
            },
            max_mip_levels: if format.is_ycbcr() {
                1
            } else {
                width.ilog2() + 1
            },
            max_array_layers,
            sample_counts: if multisampled {
                SAMPLE_COUNTS
            } else {
                vk::SampleCountFlags::TYPE_1
            },
            max_resource_size: MAX_IMAGE_BYTES,
        })
    }
}
