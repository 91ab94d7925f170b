//! Images, their views and samplers.

use ash::vk::{
    self, Format, ImageAspectFlags as Aspect, ImageUsageFlags as Usage, ImageViewType as Kind,
};
use bytemuck::Pod;

use crate::{Gpu, Picture, Result};

#[derive(Clone, Copy)]
pub struct ImageSpec {
    pub format: Format,
    pub kind: Kind,
    pub size: [u32; 3],
    pub levels: u32,
    pub layers: u32,
    pub samples: vk::SampleCountFlags,
    /// Transfers are always allowed too.
    pub usage: Usage,
    pub flags: vk::ImageCreateFlags,
}

impl ImageSpec {
    pub fn new(format: Format, [width, height]: [u32; 2], usage: Usage) -> ImageSpec {
        let samples = vk::SampleCountFlags::TYPE_1;
        let flags = vk::ImageCreateFlags::empty();
        ImageSpec {
            format,
            kind: Kind::TYPE_2D,
            size: [width, height, 1],
            levels: 1,
            layers: 1,
            samples,
            usage,
            flags,
        }
    }

    /// An image to render to and then to sample.
    pub fn target(format: Format, size: [u32; 2]) -> ImageSpec {
        let attachment = if aspects(format) == Aspect::COLOR {
            Usage::COLOR_ATTACHMENT
        } else {
            Usage::DEPTH_STENCIL_ATTACHMENT
        };
        ImageSpec::new(format, size, attachment | Usage::SAMPLED)
    }
}

/// A view of an image. `spec` describes the part that it sees.
#[derive(Clone, Copy)]
pub struct Image {
    pub handle: vk::Image,
    pub view: vk::ImageView,
    pub spec: ImageSpec,
    pub range: vk::ImageSubresourceRange,
}

impl Image {
    pub fn extent(&self) -> vk::Extent3D {
        let [width, height, depth] = self.spec.size;
        vk::Extent3D {
            width,
            height,
            depth,
        }
    }

    /// The view's first level, as transfers name it.
    pub fn layers(&self) -> vk::ImageSubresourceLayers {
        let vk::ImageSubresourceRange {
            aspect_mask,
            base_mip_level,
            base_array_layer,
            layer_count,
            ..
        } = self.range;
        vk::ImageSubresourceLayers {
            aspect_mask,
            mip_level: base_mip_level,
            base_array_layer,
            layer_count,
        }
    }

    /// One level, for transfers or for [`Gpu::view`].
    pub fn level(mut self, level: u32) -> Image {
        self.range = self
            .range
            .base_mip_level(self.range.base_mip_level + level)
            .level_count(1);
        self.spec = ImageSpec {
            size: self.spec.size.map(|side| (side >> level).max(1)),
            levels: 1,
            ..self.spec
        };
        self
    }

    /// One layer, for transfers or for [`Gpu::view`].
    pub fn layer(mut self, layer: u32) -> Image {
        self.range = self
            .range
            .base_array_layer(self.range.base_array_layer + layer)
            .layer_count(1);
        self.spec = ImageSpec {
            kind: Kind::TYPE_2D,
            layers: 1,
            ..self.spec
        };
        self
    }

    /// One aspect, for transfers or for [`Gpu::view`].
    pub fn aspect(self, aspect: Aspect) -> Image {
        Image {
            range: self.range.aspect_mask(aspect),
            ..self
        }
    }
}

impl Gpu {
    pub fn image(&self, spec: ImageSpec) -> Result<Image> {
        self.image_in(spec, |requirements| {
            let memory = self.allocate(requirements, vk::MemoryPropertyFlags::DEVICE_LOCAL)?;
            Ok((self.own(memory, ash::Device::free_memory), 0))
        })
    }

    /// `place` gives memory that meets the requirements, and the image's offset in it.
    pub fn image_in(
        &self,
        spec: ImageSpec,
        place: impl FnOnce(vk::MemoryRequirements) -> Result<(vk::DeviceMemory, u64)>,
    ) -> Result<Image> {
        let (kind, cube) = match spec.kind {
            Kind::TYPE_1D | Kind::TYPE_1D_ARRAY => {
                (vk::ImageType::TYPE_1D, vk::ImageCreateFlags::empty())
            }
            Kind::TYPE_3D => (vk::ImageType::TYPE_3D, vk::ImageCreateFlags::empty()),
            Kind::CUBE | Kind::CUBE_ARRAY => (
                vk::ImageType::TYPE_2D,
                vk::ImageCreateFlags::CUBE_COMPATIBLE,
            ),
            _ => (vk::ImageType::TYPE_2D, vk::ImageCreateFlags::empty()),
        };
        let range = vk::ImageSubresourceRange::default()
            .aspect_mask(aspects(spec.format))
            .level_count(spec.levels)
            .layer_count(spec.layers);
        let mut image = Image {
            handle: vk::Image::null(),
            view: vk::ImageView::null(),
            spec,
            range,
        };
        let info = vk::ImageCreateInfo::default()
            .flags(spec.flags | cube)
            .image_type(kind)
            .format(spec.format)
            .extent(image.extent())
            .mip_levels(spec.levels)
            .array_layers(spec.layers)
            .samples(spec.samples)
            .usage(spec.usage | Usage::TRANSFER_SRC | Usage::TRANSFER_DST);
        // SAFETY: the memory is allocated to the image's requirements.
        unsafe {
            image.handle = self.own(
                self.device.create_image(&info, None)?,
                ash::Device::destroy_image,
            );
            let (memory, offset) = place(self.device.get_image_memory_requirements(image.handle))?;
            self.device
                .bind_image_memory(image.handle, memory, offset)?;
        }
        self.run(|commands| {
            commands.transition(image, vk::ImageLayout::UNDEFINED, vk::ImageLayout::GENERAL)
        })?;
        if spec.usage.is_empty() {
            Ok(image)
        } else {
            self.view(image)
        }
    }

    /// Gives `part` a view of just its own range, kind and format.
    pub fn view(&self, part: Image) -> Result<Image> {
        let info = vk::ImageViewCreateInfo::default()
            .image(part.handle)
            .view_type(part.spec.kind)
            .format(part.spec.format)
            .subresource_range(part.range);
        // SAFETY: the image is alive and bound.
        let view = unsafe { self.device.create_image_view(&info, None) }?;
        Ok(Image {
            view: self.own(view, ash::Device::destroy_image_view),
            ..part
        })
    }

    pub fn target(&self, format: Format, size: [u32; 2]) -> Result<Image> {
        self.image(ImageSpec::target(format, size))
    }

    /// A mipmapped 2D texture whose texel at (x, y) is `texel(x, y)`.
    pub fn texture<T: Pod>(
        &self,
        format: Format,
        size: [u32; 2],
        texel: impl Fn(u32, u32) -> T,
    ) -> Result<Image> {
        let levels = size[0].max(size[1]).ilog2() + 1;
        let image = self.image(ImageSpec {
            levels,
            ..ImageSpec::new(format, size, Usage::SAMPLED)
        })?;
        let texels: Vec<T> = (0..size[0] * size[1])
            .map(|index| texel(index % size[0], index / size[0]))
            .collect();
        self.upload(image, &texels)?;
        self.run(|commands| commands.mipmap(image))?;
        Ok(image)
    }

    /// Fills the first level of `image`.
    pub fn upload<T: Pod>(&self, image: Image, texels: &[T]) -> Result {
        self.staging(size_of_val(texels), |buffer| {
            self.map(buffer, |slots| slots.copy_from_slice(texels))?;
            self.run(|commands| commands.copy_to_image(buffer, image))
        })
    }

    /// The first level of `image`, one `T` for each texel.
    pub fn download<T: Pod>(&self, image: Image) -> Result<Vec<T>> {
        let texels = image.spec.size.iter().product::<u32>() * image.spec.layers;
        self.staging(texels as usize * size_of::<T>(), |buffer| {
            self.run(|commands| commands.copy_to_buffer(image, buffer))?;
            self.read(buffer)
        })
    }

    /// The first level of an RGBA8 image.
    pub fn picture(&self, image: Image) -> Result<Picture> {
        Ok(Picture {
            width: image.spec.size[0],
            height: image.spec.size[1],
            pixels: self.download(image)?,
        })
    }

    /// A sampler that uses `filter` within and between levels.
    pub fn sampler(
        &self,
        filter: vk::Filter,
        address: vk::SamplerAddressMode,
    ) -> Result<vk::Sampler> {
        self.sampler_with(filter, address, |info| info)
    }

    pub fn sampler_with<'a>(
        &self,
        filter: vk::Filter,
        address: vk::SamplerAddressMode,
        change: impl FnOnce(vk::SamplerCreateInfo<'a>) -> vk::SamplerCreateInfo<'a>,
    ) -> Result<vk::Sampler> {
        let info = vk::SamplerCreateInfo::default()
            .mag_filter(filter)
            .min_filter(filter)
            .mipmap_mode(vk::SamplerMipmapMode::from_raw(filter.as_raw()))
            .address_mode_u(address)
            .address_mode_v(address)
            .address_mode_w(address)
            .max_lod(vk::LOD_CLAMP_NONE);
        // SAFETY: the create-info borrows all that it points to.
        let sampler = unsafe { self.device.create_sampler(&change(info), None) }?;
        Ok(self.own(sampler, ash::Device::destroy_sampler))
    }
}

fn aspects(format: Format) -> Aspect {
    match format {
        Format::D16_UNORM | Format::X8_D24_UNORM_PACK32 | Format::D32_SFLOAT => Aspect::DEPTH,
        Format::S8_UINT => Aspect::STENCIL,
        Format::D16_UNORM_S8_UINT | Format::D24_UNORM_S8_UINT | Format::D32_SFLOAT_S8_UINT => {
            Aspect::DEPTH | Aspect::STENCIL
        }
        _ => Aspect::COLOR,
    }
}
