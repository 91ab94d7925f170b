//! The attachments of a render pass.

use ash::vk;

use crate::Image;

#[derive(Clone, Copy)]
pub struct Attachment {
    pub image: Image,
    pub info: vk::RenderingAttachmentInfo<'static>,
}

impl Attachment {
    /// Keeps what the image holds.
    pub fn load(image: Image) -> Attachment {
        let info = vk::RenderingAttachmentInfo::default()
            .image_view(image.view)
            .image_layout(vk::ImageLayout::GENERAL);
        Attachment { image, info }
    }

    /// For a pass that writes every pixel.
    pub fn overwrite(image: Image) -> Attachment {
        Attachment::load(image).with(|info| info.load_op(vk::AttachmentLoadOp::DONT_CARE))
    }

    pub fn clear(image: Image, float32: [f32; 4]) -> Attachment {
        Attachment::clear_to(
            image,
            vk::ClearValue {
                color: vk::ClearColorValue { float32 },
            },
        )
    }

    /// Clears depth to `depth`, and stencil to 0.
    pub fn clear_depth(image: Image, depth: f32) -> Attachment {
        Attachment::clear_to(
            image,
            vk::ClearValue {
                depth_stencil: vk::ClearDepthStencilValue { depth, stencil: 0 },
            },
        )
    }

    pub fn clear_to(image: Image, value: vk::ClearValue) -> Attachment {
        Attachment::load(image)
            .with(|info| info.load_op(vk::AttachmentLoadOp::CLEAR).clear_value(value))
    }

    /// Nothing needs the contents after the pass.
    pub fn discard(self) -> Attachment {
        self.with(|info| info.store_op(vk::AttachmentStoreOp::DONT_CARE))
    }

    pub fn resolve(self, target: Image, mode: vk::ResolveModeFlags) -> Attachment {
        self.with(|info| {
            info.resolve_mode(mode)
                .resolve_image_view(target.view)
                .resolve_image_layout(vk::ImageLayout::GENERAL)
        })
    }

    fn with(
        self,
        change: impl FnOnce(vk::RenderingAttachmentInfo<'_>) -> vk::RenderingAttachmentInfo<'_>,
    ) -> Self {
        Attachment {
            info: change(self.info),
            ..self
        }
    }
}

#[derive(Clone, Default)]
pub struct Pass {
    pub colors: Vec<Attachment>,
    pub depth_stencil: Option<Attachment>,
    pub view_mask: u32,
}

impl Pass {
    pub fn new(colors: &[Attachment]) -> Pass {
        Pass {
            colors: colors.to_vec(),
            ..Pass::default()
        }
    }

    pub fn with_depth(self, depth_stencil: Attachment) -> Pass {
        Pass {
            depth_stencil: Some(depth_stencil),
            ..self
        }
    }

    /// The attachment that gives the pass its size, layers and sample count.
    pub fn first_image(&self) -> Image {
        self.colors
            .first()
            .or(self.depth_stencil.as_ref())
            .expect("a pass has an attachment")
            .image
    }

    pub fn area(&self) -> vk::Rect2D {
        let [width, height, _] = self.first_image().spec.size;
        vk::Extent2D { width, height }.into()
    }

    pub(crate) fn attachment_with(&self, aspect: vk::ImageAspectFlags) -> Option<&Attachment> {
        self.depth_stencil
            .as_ref()
            .filter(|attachment| attachment.image.range.aspect_mask.contains(aspect))
    }
}
