//! The aspects that can be drawn into and cleared.

use std::ops::Index;

use ash::vk;

use crate::raster::Load;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Aspect {
    Color,
    Depth,
    Stencil,
}

impl Aspect {
    pub const ALL: [Self; 3] = [Self::Color, Self::Depth, Self::Stencil];

    /// Those that `mask` holds.
    pub fn all_in(mask: vk::ImageAspectFlags) -> impl Iterator<Item = Self> {
        Self::ALL
            .into_iter()
            .filter(move |aspect| mask.contains(aspect.flag()))
    }

    pub fn flag(self) -> vk::ImageAspectFlags {
        match self {
            Self::Color => vk::ImageAspectFlags::COLOR,
            Self::Depth => vk::ImageAspectFlags::DEPTH,
            Self::Stencil => vk::ImageAspectFlags::STENCIL,
        }
    }

    /// How a tile loads this aspect of an attachment.
    pub fn load(self, op: vk::AttachmentLoadOp, clear_value: ClearValue) -> Load {
        match op {
            vk::AttachmentLoadOp::CLEAR => Load::Clear(clear_value.words_for(self)),
            vk::AttachmentLoadOp::DONT_CARE => Load::DontCare,
            _ => Load::Keep,
        }
    }
}

/// One value for each aspect.
#[derive(Clone, Copy)]
pub struct PerAspect<T> {
    pub color: T,
    pub depth: T,
    pub stencil: T,
}

impl<T> Index<Aspect> for PerAspect<T> {
    type Output = T;

    fn index(&self, aspect: Aspect) -> &T {
        match aspect {
            Aspect::Color => &self.color,
            Aspect::Depth => &self.depth,
            Aspect::Stencil => &self.stencil,
        }
    }
}

/// The words of a `VkClearValue`: four colour channels, or a depth and then a stencil value.
#[derive(Clone, Copy, Default)]
pub struct ClearValue(pub [u32; 4]);

impl ClearValue {
    pub fn depth_stencil(value: vk::ClearDepthStencilValue) -> Self {
        Self([value.depth.to_bits(), value.stencil, 0, 0])
    }

    /// One aspect's part, starting in the first word.
    pub fn words_for(self, aspect: Aspect) -> [u32; 4] {
        let [depth, stencil, ..] = self.0;
        match aspect {
            Aspect::Color => self.0,
            Aspect::Depth => [depth, 0, 0, 0],
            Aspect::Stencil => [stencil, 0, 0, 0],
        }
    }
}
