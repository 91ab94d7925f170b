//! Descriptor sets.

use ash::vk::{self, DescriptorType as Type};

use crate::{Buffer, Gpu, Image, Result};

#[derive(Clone, Copy)]
pub enum Binding<'a> {
    Uniform(Buffer),
    /// A window of this many bytes, placed by an offset when the set is bound.
    DynamicUniform(Buffer, usize),
    Storage(Buffer),
    UniformTexels(vk::BufferView),
    StorageTexels(vk::BufferView),
    Texture(Image, vk::Sampler),
    SampledImage(Image),
    Sampler(vk::Sampler),
    StorageImage(Image),
    InputAttachment(Image),
    /// An array of descriptors of one type.
    Array(&'a [Binding<'a>]),
}

impl Binding<'_> {
    fn kind(&self) -> Type {
        match self {
            Binding::Uniform(_) => Type::UNIFORM_BUFFER,
            Binding::DynamicUniform(..) => Type::UNIFORM_BUFFER_DYNAMIC,
            Binding::Storage(_) => Type::STORAGE_BUFFER,
            Binding::UniformTexels(_) => Type::UNIFORM_TEXEL_BUFFER,
            Binding::StorageTexels(_) => Type::STORAGE_TEXEL_BUFFER,
            Binding::Texture(..) => Type::COMBINED_IMAGE_SAMPLER,
            Binding::SampledImage(_) => Type::SAMPLED_IMAGE,
            Binding::Sampler(_) => Type::SAMPLER,
            Binding::StorageImage(_) => Type::STORAGE_IMAGE,
            Binding::InputAttachment(_) => Type::INPUT_ATTACHMENT,
            Binding::Array(elements) => elements[0].kind(),
        }
    }

    fn elements(&self) -> &[Binding<'_>] {
        if let Binding::Array(elements) = self {
            elements
        } else {
            std::slice::from_ref(self)
        }
    }

    fn write(&self, device: &ash::Device, write: vk::WriteDescriptorSet<'_>) {
        let buffer_info = |buffer: Buffer, range| {
            [vk::DescriptorBufferInfo {
                buffer: buffer.handle,
                offset: 0,
                range,
            }]
        };
        let image_info = |image_view, sampler| {
            [vk::DescriptorImageInfo {
                sampler,
                image_view,
                image_layout: vk::ImageLayout::GENERAL,
            }]
        };
        // SAFETY: the set is new, and its layout was made from these bindings.
        let update = |write: vk::WriteDescriptorSet<'_>| unsafe {
            device.update_descriptor_sets(&[write], &[])
        };
        match *self {
            Binding::Uniform(buffer) | Binding::Storage(buffer) => {
                update(write.buffer_info(&buffer_info(buffer, vk::WHOLE_SIZE)));
            }
            Binding::DynamicUniform(buffer, size) => {
                update(write.buffer_info(&buffer_info(buffer, size as u64)))
            }
            Binding::UniformTexels(view) | Binding::StorageTexels(view) => {
                update(write.texel_buffer_view(&[view]))
            }
            Binding::Texture(image, sampler) => {
                update(write.image_info(&image_info(image.view, sampler)))
            }
            Binding::SampledImage(image)
            | Binding::StorageImage(image)
            | Binding::InputAttachment(image) => {
                update(write.image_info(&image_info(image.view, vk::Sampler::null())));
            }
            Binding::Sampler(sampler) => {
                update(write.image_info(&image_info(vk::ImageView::null(), sampler)))
            }
            Binding::Array(elements) => {
                for (index, element) in (0..).zip(elements) {
                    element.write(device, write.dst_array_element(index))
                }
            }
        }
    }
}

#[derive(Clone, Copy)]
pub struct Set {
    pub handle: vk::DescriptorSet,
    pub layout: vk::DescriptorSetLayout,
}

impl Gpu {
    /// A set whose bindings are numbered from 0. Sets with the same types of binding fit the same pipelines.
    pub fn set(&self, bindings: &[Binding<'_>]) -> Result<Set> {
        let (declarations, sizes): (Vec<_>, Vec<_>) = (0..)
            .zip(bindings)
            .map(|(index, binding)| {
                let ty = binding.kind();
                let descriptor_count = binding.elements().len() as u32;
                let fragment_only = ty == Type::INPUT_ATTACHMENT;
                let declaration = vk::DescriptorSetLayoutBinding::default()
                    .binding(index)
                    .descriptor_type(ty)
                    .descriptor_count(descriptor_count)
                    .stage_flags(if fragment_only {
                        vk::ShaderStageFlags::FRAGMENT
                    } else {
                        vk::ShaderStageFlags::ALL
                    });
                (
                    declaration,
                    vk::DescriptorPoolSize {
                        ty,
                        descriptor_count,
                    },
                )
            })
            .unzip();
        let layout_info = vk::DescriptorSetLayoutCreateInfo::default().bindings(&declarations);
        let pool_info = vk::DescriptorPoolCreateInfo::default()
            .max_sets(1)
            .pool_sizes(&sizes);
        // SAFETY: the pool is sized for the layout.
        let set = unsafe {
            let layout = self
                .device
                .create_descriptor_set_layout(&layout_info, None)?;
            let layouts = [self.own(layout, ash::Device::destroy_descriptor_set_layout)];
            let pool = self.device.create_descriptor_pool(&pool_info, None)?;
            self.own(pool, ash::Device::destroy_descriptor_pool);
            let info = vk::DescriptorSetAllocateInfo::default()
                .descriptor_pool(pool)
                .set_layouts(&layouts);
            Set {
                handle: self.device.allocate_descriptor_sets(&info)?[0],
                layout,
            }
        };
        for (index, binding) in (0..).zip(bindings) {
            let write = vk::WriteDescriptorSet::default()
                .dst_set(set.handle)
                .dst_binding(index);
            binding.write(&self.device, write.descriptor_type(binding.kind()));
        }
        Ok(set)
    }

    pub fn texels(&self, buffer: Buffer, format: vk::Format) -> Result<vk::BufferView> {
        let info = vk::BufferViewCreateInfo::default()
            .buffer(buffer.handle)
            .format(format)
            .range(vk::WHOLE_SIZE);
        // SAFETY: the buffer is alive and bound.
        let view = unsafe { self.device.create_buffer_view(&info, None) }?;
        Ok(self.own(view, ash::Device::destroy_buffer_view))
    }
}
