//! The one table of commands. Each row is checked against the command's C type.

use ash::vk;

use crate::abi::boundary::adapter::{ErasedFunction, entry_point, erase};
use crate::abi::boundary::handle;
use crate::abi::command::{
    bind, draw, event, host_copy, label, legacy_transfer, lifecycle, query, rendering, state,
    transfer, transform_feedback,
};
use crate::abi::device::{
    extensions, external, features, formats, instance, logical, messenger, physical, properties,
};
use crate::abi::pipeline::{builder, cache, render_pass, shader};
use crate::abi::queue::{fence, semaphore, submit};
use crate::abi::resource::{buffer, descriptor, descriptor_update, image, memory, sampler};
use crate::abi::wsi::{surface, swapchain};
use crate::objects::command::{CommandBuffer, Queue};

/// The kind of object that a command is dispatched on.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Level {
    Global,
    Instance,
    PhysicalDevice,
    Device,
}

pub struct Command {
    pub name: &'static str,
    pub level: Level,
    /// The minor version of Vulkan that has it without a vendor suffix.
    pub core_version: Option<u32>,
    /// The extensions that have it, each with the suffix of its own vendor.
    pub extensions: &'static [&'static str],
    pub function: ErasedFunction,
}

/// Defines `all()` from a list of sections:
///
/// ```text
/// Level(minor version, if core) [extensions] {
///     PFN_vkName => function; QUEUE | CAPABILITIES,
/// }
/// ```
///
/// An extension has the section's commands with its vendor's suffix. The capabilities are those of
/// the queue families that can record the command, and are left out if there is nothing to check.
macro_rules! commands {
    ($(
        $level:ident($($minor:literal)?) $extensions:tt {
            $($type:ident => $function:expr $(; $($queue:ident)|+)?,)*
        }
    )*) => {
        pub fn all() -> Vec<Command> {
            let mut all = Vec::new();
            $(
                let core_version = commands!(@version $($minor)?);
                $({
                    const NAME: &str = stringify!($type).split_at("PFN_".len()).1;
                    const QUEUES: vk::QueueFlags =
                        vk::QueueFlags::from_raw(0 $($(| vk::QueueFlags::$queue.as_raw())+)?);
                    all.push(Command {
                        name: NAME,
                        level: Level::$level,
                        core_version,
                        extensions: &$extensions,
                        function: erase(entry_point!(NAME, QUEUES, vk::$type, $function)),
                    });
                })*
            )*
            all
        }
    };
    (@version) => { None };
    (@version $minor:literal) => { Some($minor) };
}

commands! {
    Global(0) [] {
        PFN_vkCreateInstance => instance::create,
        PFN_vkEnumerateInstanceExtensionProperties => extensions::of_instance,
        PFN_vkEnumerateInstanceLayerProperties => extensions::instance_layers,
    }
    Global(1) [] {
        PFN_vkEnumerateInstanceVersion => instance::version,
    }

    Instance(0) [] {
        PFN_vkDestroyInstance => instance::destroy,
        PFN_vkEnumeratePhysicalDevices => instance::physical_devices,
    }
    Instance(1) ["VK_KHR_device_group_creation"] {
        PFN_vkEnumeratePhysicalDeviceGroups => instance::groups,
    }

    PhysicalDevice(0) [] {
        PFN_vkCreateDevice => logical::create,
        PFN_vkEnumerateDeviceExtensionProperties => extensions::of_device,
        PFN_vkEnumerateDeviceLayerProperties => extensions::device_layers,
        PFN_vkGetPhysicalDeviceFeatures => features::get,
        PFN_vkGetPhysicalDeviceFormatProperties => formats::format,
        PFN_vkGetPhysicalDeviceImageFormatProperties => formats::image_format,
        PFN_vkGetPhysicalDeviceMemoryProperties => physical::memory_properties,
        PFN_vkGetPhysicalDeviceProperties => properties::get,
        PFN_vkGetPhysicalDeviceQueueFamilyProperties => physical::queue_families,
        PFN_vkGetPhysicalDeviceSparseImageFormatProperties => formats::sparse_image_format,
    }
    PhysicalDevice(1) ["VK_KHR_get_physical_device_properties2"] {
        PFN_vkGetPhysicalDeviceFeatures2 => features::get2,
        PFN_vkGetPhysicalDeviceFormatProperties2 => formats::format2,
        PFN_vkGetPhysicalDeviceImageFormatProperties2 => formats::image_format2,
        PFN_vkGetPhysicalDeviceMemoryProperties2 => physical::memory_properties2,
        PFN_vkGetPhysicalDeviceProperties2 => properties::get2,
        PFN_vkGetPhysicalDeviceQueueFamilyProperties2 => physical::queue_families2,
        PFN_vkGetPhysicalDeviceSparseImageFormatProperties2
            => formats::no_sparse_properties::<vk::PhysicalDevice, *const _, _>,
    }
    PhysicalDevice(1) ["VK_KHR_external_fence_capabilities"] {
        PFN_vkGetPhysicalDeviceExternalFenceProperties => external::fence,
    }
    PhysicalDevice(1) ["VK_KHR_external_memory_capabilities"] {
        PFN_vkGetPhysicalDeviceExternalBufferProperties => external::buffer,
    }
    PhysicalDevice(1) ["VK_KHR_external_semaphore_capabilities"] {
        PFN_vkGetPhysicalDeviceExternalSemaphoreProperties => external::semaphore,
    }
    PhysicalDevice() ["VK_KHR_calibrated_timestamps", "VK_EXT_calibrated_timestamps"] {
        PFN_vkGetPhysicalDeviceCalibrateableTimeDomainsKHR => physical::time_domains,
    }
    PhysicalDevice(3) ["VK_EXT_tooling_info"] {
        PFN_vkGetPhysicalDeviceToolProperties => physical::tools,
    }

    Device(0) [] {
        PFN_vkDestroyDevice => logical::destroy,
        PFN_vkGetDeviceQueue => logical::queue,
        PFN_vkDeviceWaitIdle => logical::wait_idle,
        PFN_vkQueueSubmit => submit::commands,
        PFN_vkQueueBindSparse => submit::bind_sparse,
        PFN_vkQueueWaitIdle => Queue::wait_idle,

        PFN_vkAllocateMemory => memory::allocate,
        PFN_vkFreeMemory => handle::destroy::<vk::DeviceMemory>,
        PFN_vkMapMemory => memory::map,
        PFN_vkUnmapMemory => memory::unmap,
        PFN_vkFlushMappedMemoryRanges => memory::flush_or_invalidate,
        PFN_vkInvalidateMappedMemoryRanges => memory::flush_or_invalidate,
        PFN_vkGetDeviceMemoryCommitment => memory::commitment,
        PFN_vkBindBufferMemory => buffer::bind,
        PFN_vkBindImageMemory => image::bind,

        PFN_vkCreateBuffer => buffer::create,
        PFN_vkDestroyBuffer => handle::destroy::<vk::Buffer>,
        PFN_vkGetBufferMemoryRequirements => buffer::requirements,
        PFN_vkCreateBufferView => buffer::create_view,
        PFN_vkDestroyBufferView => handle::destroy::<vk::BufferView>,
        PFN_vkCreateImage => image::create,
        PFN_vkDestroyImage => handle::destroy::<vk::Image>,
        PFN_vkGetImageMemoryRequirements => image::requirements,
        PFN_vkGetImageSparseMemoryRequirements
            => formats::no_sparse_properties::<vk::Device, vk::Image, _>,
        PFN_vkGetImageSubresourceLayout => image::subresource_layout,
        PFN_vkCreateImageView => image::create_view,
        PFN_vkDestroyImageView => handle::destroy::<vk::ImageView>,
        PFN_vkCreateSampler => sampler::create,
        PFN_vkDestroySampler => handle::destroy::<vk::Sampler>,

        PFN_vkCreateFence => fence::create,
        PFN_vkDestroyFence => handle::destroy::<vk::Fence>,
        PFN_vkResetFences => fence::reset,
        PFN_vkGetFenceStatus => fence::status,
        PFN_vkWaitForFences => fence::wait,
        PFN_vkCreateSemaphore => semaphore::create,
        PFN_vkDestroySemaphore => handle::destroy::<vk::Semaphore>,
        PFN_vkCreateEvent => event::create,
        PFN_vkDestroyEvent => handle::destroy::<vk::Event>,
        PFN_vkGetEventStatus => event::status,
        PFN_vkSetEvent => event::set,
        PFN_vkResetEvent => event::reset,
        PFN_vkCreateQueryPool => query::create_pool,
        PFN_vkDestroyQueryPool => handle::destroy::<vk::QueryPool>,
        PFN_vkGetQueryPoolResults => query::results,

        PFN_vkCreateShaderModule => shader::create_module,
        PFN_vkDestroyShaderModule => handle::destroy::<vk::ShaderModule>,
        PFN_vkCreatePipelineCache => cache::create,
        PFN_vkDestroyPipelineCache => handle::destroy::<vk::PipelineCache>,
        PFN_vkGetPipelineCacheData => cache::data,
        PFN_vkMergePipelineCaches => cache::merge,
        PFN_vkCreateComputePipelines => builder::create_pipelines::<vk::ComputePipelineCreateInfo>,
        PFN_vkCreateGraphicsPipelines
            => builder::create_pipelines::<vk::GraphicsPipelineCreateInfo>,
        PFN_vkDestroyPipeline => handle::destroy::<vk::Pipeline>,

        PFN_vkCreatePipelineLayout => descriptor::create_pipeline_layout,
        PFN_vkDestroyPipelineLayout => handle::destroy::<vk::PipelineLayout>,
        PFN_vkCreateDescriptorSetLayout => descriptor::create_layout,
        PFN_vkDestroyDescriptorSetLayout => handle::destroy::<vk::DescriptorSetLayout>,
        PFN_vkCreateDescriptorPool => descriptor::create_pool,
        PFN_vkDestroyDescriptorPool => descriptor::destroy_pool,
        PFN_vkResetDescriptorPool => descriptor::reset_pool,
        PFN_vkAllocateDescriptorSets => descriptor::allocate_sets,
        PFN_vkFreeDescriptorSets => descriptor::free_sets,
        PFN_vkUpdateDescriptorSets => descriptor_update::update_sets,

        PFN_vkCreateRenderPass => render_pass::create,
        PFN_vkDestroyRenderPass => handle::destroy::<vk::RenderPass>,
        PFN_vkGetRenderAreaGranularity => render_pass::granularity::<vk::RenderPass>,
        PFN_vkCreateFramebuffer => render_pass::create_framebuffer,
        PFN_vkDestroyFramebuffer => handle::destroy::<vk::Framebuffer>,

        PFN_vkCreateCommandPool => lifecycle::create_pool,
        PFN_vkDestroyCommandPool => lifecycle::destroy_pool,
        PFN_vkResetCommandPool => lifecycle::reset_pool,
        PFN_vkAllocateCommandBuffers => lifecycle::allocate,
        PFN_vkFreeCommandBuffers => lifecycle::free,
        PFN_vkBeginCommandBuffer => lifecycle::begin,
        PFN_vkEndCommandBuffer => CommandBuffer::end,
        PFN_vkResetCommandBuffer => lifecycle::reset,
        PFN_vkCmdExecuteCommands => lifecycle::execute; GRAPHICS | COMPUTE | TRANSFER,

        PFN_vkCmdBindPipeline => bind::pipeline,
        PFN_vkCmdBindDescriptorSets => bind::sets,
        PFN_vkCmdPushConstants => bind::push_constants; GRAPHICS | COMPUTE,
        PFN_vkCmdBindIndexBuffer => bind::index_buffer; GRAPHICS,
        PFN_vkCmdBindVertexBuffers => bind::vertex_buffers; GRAPHICS,

        PFN_vkCmdSetViewport => state::viewports; GRAPHICS,
        PFN_vkCmdSetScissor => state::scissors; GRAPHICS,
        PFN_vkCmdSetLineWidth => state::line_width; GRAPHICS,
        PFN_vkCmdSetDepthBias => state::depth_bias; GRAPHICS,
        PFN_vkCmdSetBlendConstants => state::blend_constants; GRAPHICS,
        PFN_vkCmdSetDepthBounds => state::depth_bounds; GRAPHICS,
        PFN_vkCmdSetStencilCompareMask => state::stencil_compare_mask; GRAPHICS,
        PFN_vkCmdSetStencilWriteMask => state::stencil_write_mask; GRAPHICS,
        PFN_vkCmdSetStencilReference => state::stencil_reference; GRAPHICS,

        PFN_vkCmdBeginRenderPass => rendering::begin_pass::<vk::SubpassContents>; GRAPHICS,
        PFN_vkCmdNextSubpass => rendering::next_subpass; GRAPHICS,
        PFN_vkCmdEndRenderPass => CommandBuffer::end_rendering; GRAPHICS,
        PFN_vkCmdDraw => draw::direct; GRAPHICS,
        PFN_vkCmdDrawIndexed => draw::indexed; GRAPHICS,
        PFN_vkCmdDrawIndirect => draw::indirect; GRAPHICS,
        PFN_vkCmdDrawIndexedIndirect => draw::indexed_indirect; GRAPHICS,
        PFN_vkCmdClearAttachments => draw::clear_attachments; GRAPHICS,
        PFN_vkCmdDispatch => draw::dispatch; COMPUTE,
        PFN_vkCmdDispatchIndirect => draw::dispatch_indirect; COMPUTE,

        PFN_vkCmdCopyBuffer => legacy_transfer::copy_buffer; TRANSFER,
        PFN_vkCmdCopyImage => legacy_transfer::copy_image; TRANSFER,
        PFN_vkCmdCopyBufferToImage => legacy_transfer::buffer_to_image; TRANSFER,
        PFN_vkCmdCopyImageToBuffer => legacy_transfer::image_to_buffer; TRANSFER,
        PFN_vkCmdUpdateBuffer => transfer::update_buffer; TRANSFER,
        PFN_vkCmdFillBuffer => transfer::fill_buffer; TRANSFER,
        PFN_vkCmdBlitImage => legacy_transfer::blit; GRAPHICS,
        PFN_vkCmdResolveImage => legacy_transfer::resolve; GRAPHICS,
        PFN_vkCmdClearColorImage => transfer::clear_color; GRAPHICS | COMPUTE,
        PFN_vkCmdClearDepthStencilImage => transfer::clear_depth_stencil; GRAPHICS,

        PFN_vkCmdSetEvent => event::cmd_set::<vk::PipelineStageFlags>; GRAPHICS | COMPUTE,
        PFN_vkCmdResetEvent => event::cmd_reset::<vk::PipelineStageFlags>; GRAPHICS | COMPUTE,
        PFN_vkCmdWaitEvents => event::cmd_wait; GRAPHICS | COMPUTE,
        PFN_vkCmdPipelineBarrier => event::cmd_barrier; GRAPHICS | COMPUTE | TRANSFER,
        PFN_vkCmdBeginQuery => query::cmd_begin; GRAPHICS | COMPUTE,
        PFN_vkCmdEndQuery => query::cmd_end; GRAPHICS | COMPUTE,
        PFN_vkCmdResetQueryPool => query::cmd_reset; GRAPHICS | COMPUTE,
        PFN_vkCmdWriteTimestamp
            => query::cmd_timestamp::<vk::PipelineStageFlags>; GRAPHICS | COMPUTE | TRANSFER,
        PFN_vkCmdCopyQueryPoolResults => query::cmd_copy_results; GRAPHICS | COMPUTE,
    }

    Device(1) [] {
        PFN_vkGetDeviceQueue2 => logical::queue2,
    }
    Device(1) ["VK_KHR_bind_memory2"] {
        PFN_vkBindBufferMemory2 => buffer::bind2,
        PFN_vkBindImageMemory2 => image::bind2,
    }
    Device(1) ["VK_KHR_descriptor_update_template"] {
        PFN_vkCreateDescriptorUpdateTemplate => descriptor_update::create_template,
        PFN_vkDestroyDescriptorUpdateTemplate => handle::destroy::<vk::DescriptorUpdateTemplate>,
        PFN_vkUpdateDescriptorSetWithTemplate => descriptor_update::update_with_template,
    }
    Device(1) ["VK_KHR_device_group"] {
        PFN_vkGetDeviceGroupPeerMemoryFeatures => logical::peer_memory_features,
        PFN_vkCmdSetDeviceMask => state::ignore::<u32>; GRAPHICS | COMPUTE | TRANSFER,
        PFN_vkCmdDispatchBase => draw::dispatch_base; COMPUTE,
    }
    Device(1) ["VK_KHR_get_memory_requirements2"] {
        PFN_vkGetBufferMemoryRequirements2 => buffer::requirements2,
        PFN_vkGetImageMemoryRequirements2 => image::requirements2,
        PFN_vkGetImageSparseMemoryRequirements2
            => formats::no_sparse_properties::<vk::Device, *const _, _>,
    }
    Device(1) ["VK_KHR_maintenance1"] {
        PFN_vkTrimCommandPool => lifecycle::trim_pool,
    }
    Device(1) ["VK_KHR_maintenance3"] {
        PFN_vkGetDescriptorSetLayoutSupport => descriptor::layout_support,
    }
    Device(1) ["VK_KHR_sampler_ycbcr_conversion"] {
        PFN_vkCreateSamplerYcbcrConversion => sampler::create_conversion,
        PFN_vkDestroySamplerYcbcrConversion => handle::destroy::<vk::SamplerYcbcrConversion>,
    }

    Device(2) ["VK_KHR_buffer_device_address"] {
        PFN_vkGetBufferDeviceAddress => buffer::device_address,
        PFN_vkGetBufferOpaqueCaptureAddress => memory::opaque_capture_address,
        PFN_vkGetDeviceMemoryOpaqueCaptureAddress => memory::opaque_capture_address,
    }
    Device(2) ["VK_KHR_create_renderpass2"] {
        PFN_vkCreateRenderPass2 => render_pass::create2,
        PFN_vkCmdBeginRenderPass2 => rendering::begin_pass::<*const _>; GRAPHICS,
        PFN_vkCmdNextSubpass2 => rendering::next_subpass2; GRAPHICS,
        PFN_vkCmdEndRenderPass2 => rendering::end_pass2; GRAPHICS,
    }
    Device(2) ["VK_KHR_draw_indirect_count"] {
        PFN_vkCmdDrawIndirectCount => draw::indirect_count; GRAPHICS,
        PFN_vkCmdDrawIndexedIndirectCount => draw::indexed_indirect_count; GRAPHICS,
    }
    Device(2) ["VK_KHR_timeline_semaphore"] {
        PFN_vkGetSemaphoreCounterValue => semaphore::value,
        PFN_vkSignalSemaphore => semaphore::signal,
        PFN_vkWaitSemaphores => semaphore::wait,
    }
    Device(2) ["VK_EXT_host_query_reset"] {
        PFN_vkResetQueryPool => query::reset,
    }

    Device(3) ["VK_KHR_copy_commands2"] {
        PFN_vkCmdCopyBuffer2 => transfer::copy_buffer; TRANSFER,
        PFN_vkCmdCopyImage2 => transfer::copy_image; TRANSFER,
        PFN_vkCmdCopyBufferToImage2 => transfer::buffer_to_image; TRANSFER,
        PFN_vkCmdCopyImageToBuffer2 => transfer::image_to_buffer; TRANSFER,
        PFN_vkCmdBlitImage2 => transfer::blit; GRAPHICS,
        PFN_vkCmdResolveImage2 => transfer::resolve; GRAPHICS,
    }
    Device(3) ["VK_KHR_dynamic_rendering"] {
        PFN_vkCmdBeginRendering => rendering::begin; GRAPHICS,
        PFN_vkCmdEndRendering => CommandBuffer::end_rendering; GRAPHICS,
    }
    Device(3) ["VK_KHR_maintenance4"] {
        PFN_vkGetDeviceBufferMemoryRequirements => buffer::requirements_from_info,
        PFN_vkGetDeviceImageMemoryRequirements => image::requirements_from_info,
        PFN_vkGetDeviceImageSparseMemoryRequirements
            => formats::no_sparse_properties::<vk::Device, *const _, _>,
    }
    Device(3) ["VK_KHR_synchronization2"] {
        PFN_vkQueueSubmit2 => submit::commands2,
        PFN_vkCmdSetEvent2 => event::cmd_set::<*const _>; GRAPHICS | COMPUTE,
        PFN_vkCmdResetEvent2 => event::cmd_reset::<vk::PipelineStageFlags2>; GRAPHICS | COMPUTE,
        PFN_vkCmdWaitEvents2 => event::cmd_wait2; GRAPHICS | COMPUTE,
        PFN_vkCmdPipelineBarrier2 => event::cmd_barrier2; GRAPHICS | COMPUTE | TRANSFER,
        PFN_vkCmdWriteTimestamp2
            => query::cmd_timestamp::<vk::PipelineStageFlags2>; GRAPHICS | COMPUTE | TRANSFER,
    }
    Device(3) ["VK_EXT_extended_dynamic_state", "VK_EXT_shader_object"] {
        PFN_vkCmdBindVertexBuffers2 => bind::vertex_buffers2; GRAPHICS,
        PFN_vkCmdSetCullMode => state::cull_mode; GRAPHICS,
        PFN_vkCmdSetFrontFace => state::front_face; GRAPHICS,
        PFN_vkCmdSetPrimitiveTopology => state::topology; GRAPHICS,
        PFN_vkCmdSetViewportWithCount => state::viewports_with_count; GRAPHICS,
        PFN_vkCmdSetScissorWithCount => state::scissors_with_count; GRAPHICS,
        PFN_vkCmdSetDepthTestEnable => state::depth_test; GRAPHICS,
        PFN_vkCmdSetDepthWriteEnable => state::depth_write; GRAPHICS,
        PFN_vkCmdSetDepthCompareOp => state::depth_compare; GRAPHICS,
        PFN_vkCmdSetDepthBoundsTestEnable => state::depth_bounds_test; GRAPHICS,
        PFN_vkCmdSetStencilTestEnable => state::stencil_test; GRAPHICS,
        PFN_vkCmdSetStencilOp => state::stencil_op; GRAPHICS,
    }
    Device(3) ["VK_EXT_extended_dynamic_state2", "VK_EXT_shader_object"] {
        PFN_vkCmdSetRasterizerDiscardEnable => state::discard; GRAPHICS,
        PFN_vkCmdSetDepthBiasEnable => state::depth_bias_enable; GRAPHICS,
        PFN_vkCmdSetPrimitiveRestartEnable => state::primitive_restart; GRAPHICS,
    }
    Device(3) ["VK_EXT_private_data"] {
        PFN_vkCreatePrivateDataSlot => logical::create_private_slot,
        PFN_vkDestroyPrivateDataSlot => handle::destroy::<vk::PrivateDataSlot>,
        PFN_vkSetPrivateData => logical::set_private_data,
        PFN_vkGetPrivateData => logical::private_data,
    }

    Device() ["VK_KHR_calibrated_timestamps", "VK_EXT_calibrated_timestamps"] {
        PFN_vkGetCalibratedTimestampsKHR => logical::calibrated_timestamps,
    }
    Device() ["VK_KHR_dynamic_rendering_local_read"] {
        PFN_vkCmdSetRenderingAttachmentLocationsKHR => state::attachment_locations; GRAPHICS,
        PFN_vkCmdSetRenderingInputAttachmentIndicesKHR => state::ignore::<*const _>; GRAPHICS,
    }
    Device() ["VK_KHR_external_fence_fd"] {
        PFN_vkGetFenceFdKHR => fence::export,
        PFN_vkImportFenceFdKHR => fence::import,
    }
    Device() ["VK_KHR_external_semaphore_fd"] {
        PFN_vkGetSemaphoreFdKHR => semaphore::export,
        PFN_vkImportSemaphoreFdKHR => semaphore::import,
    }
    Device() ["VK_KHR_external_memory_fd"] {
        PFN_vkGetMemoryFdKHR => memory::export,
        PFN_vkGetMemoryFdPropertiesKHR => memory::file_properties,
    }
    Device() ["VK_KHR_line_rasterization", "VK_EXT_line_rasterization"] {
        PFN_vkCmdSetLineStippleKHR => state::line_stipple; GRAPHICS,
    }
    Device() ["VK_KHR_maintenance5"] {
        PFN_vkCmdBindIndexBuffer2KHR => bind::index_buffer2; GRAPHICS,
        PFN_vkGetRenderingAreaGranularityKHR => render_pass::granularity::<*const _>,
        PFN_vkGetDeviceImageSubresourceLayoutKHR => image::subresource_layout_from_info,
    }
    Device() ["VK_KHR_maintenance5", "VK_EXT_host_image_copy"] {
        PFN_vkGetImageSubresourceLayout2KHR => image::subresource_layout2,
    }
    Device() ["VK_KHR_maintenance6"] {
        PFN_vkCmdBindDescriptorSets2KHR => bind::sets2,
        PFN_vkCmdPushConstants2KHR => bind::push_constants2; GRAPHICS | COMPUTE,
        PFN_vkCmdPushDescriptorSet2KHR => bind::push_set2,
        PFN_vkCmdPushDescriptorSetWithTemplate2KHR => bind::push_template2,
    }
    Device() ["VK_KHR_map_memory2"] {
        PFN_vkMapMemory2KHR => memory::map2,
        PFN_vkUnmapMemory2KHR => memory::unmap2,
    }
    Device() ["VK_KHR_push_descriptor"] {
        PFN_vkCmdPushDescriptorSetKHR => bind::push_set,
        PFN_vkCmdPushDescriptorSetWithTemplateKHR => bind::push_template,
    }
    Device() ["VK_EXT_attachment_feedback_loop_dynamic_state"] {
        PFN_vkCmdSetAttachmentFeedbackLoopEnableEXT
            => state::ignore::<vk::ImageAspectFlags>; GRAPHICS,
    }
    Device() ["VK_EXT_color_write_enable"] {
        PFN_vkCmdSetColorWriteEnableEXT => state::write_enable; GRAPHICS,
    }
    Device() ["VK_EXT_conditional_rendering"] {
        PFN_vkCmdBeginConditionalRenderingEXT => draw::begin_condition; GRAPHICS | COMPUTE,
        PFN_vkCmdEndConditionalRenderingEXT => draw::end_condition; GRAPHICS | COMPUTE,
    }
    Device() ["VK_EXT_extended_dynamic_state2", "VK_EXT_shader_object"] {
        PFN_vkCmdSetLogicOpEXT => state::logic_op; GRAPHICS,
        PFN_vkCmdSetPatchControlPointsEXT => state::patch_control_points; GRAPHICS,
    }
    Device() ["VK_EXT_extended_dynamic_state3", "VK_EXT_shader_object"] {
        PFN_vkCmdSetDepthClampEnableEXT => state::depth_clamp; GRAPHICS,
        PFN_vkCmdSetPolygonModeEXT => state::polygon_mode; GRAPHICS,
        PFN_vkCmdSetRasterizationSamplesEXT => state::samples; GRAPHICS,
        PFN_vkCmdSetSampleMaskEXT => state::sample_mask; GRAPHICS,
        PFN_vkCmdSetAlphaToCoverageEnableEXT => state::alpha_to_coverage; GRAPHICS,
        PFN_vkCmdSetAlphaToOneEnableEXT => state::alpha_to_one; GRAPHICS,
        PFN_vkCmdSetLogicOpEnableEXT => state::logic_op_enable; GRAPHICS,
        PFN_vkCmdSetColorBlendEnableEXT => state::blend_enable; GRAPHICS,
        PFN_vkCmdSetColorBlendEquationEXT => state::blend_equation; GRAPHICS,
        PFN_vkCmdSetColorWriteMaskEXT => state::write_mask; GRAPHICS,
        PFN_vkCmdSetDepthClipEnableEXT => state::depth_clip; GRAPHICS,
        PFN_vkCmdSetDepthClipNegativeOneToOneEXT => state::depth_negative_one_to_one; GRAPHICS,
        PFN_vkCmdSetProvokingVertexModeEXT => state::provoking_vertex; GRAPHICS,
        PFN_vkCmdSetLineRasterizationModeEXT => state::line_rasterization; GRAPHICS,
        PFN_vkCmdSetLineStippleEnableEXT => state::line_stipple_enable; GRAPHICS,
        PFN_vkCmdSetColorBlendAdvancedEXT => state::blend_advanced; GRAPHICS,
        PFN_vkCmdSetTessellationDomainOriginEXT => state::domain_origin; GRAPHICS,
        PFN_vkCmdSetRasterizationStreamEXT => state::rasterization_stream; GRAPHICS,
    }
    // Only extensions that Scoria lacks read these states, but programs with shader objects set
    // them all.
    Device() ["VK_EXT_extended_dynamic_state3", "VK_EXT_shader_object"] {
        PFN_vkCmdSetConservativeRasterizationModeEXT
            => state::ignore::<vk::ConservativeRasterizationModeEXT>; GRAPHICS,
        PFN_vkCmdSetExtraPrimitiveOverestimationSizeEXT => state::ignore::<f32>; GRAPHICS,
        PFN_vkCmdSetSampleLocationsEnableEXT => state::ignore::<bool>; GRAPHICS,
        PFN_vkCmdSetViewportWScalingEnableNV => state::ignore::<bool>; GRAPHICS,
        PFN_vkCmdSetCoverageToColorEnableNV => state::ignore::<bool>; GRAPHICS,
        PFN_vkCmdSetCoverageToColorLocationNV => state::ignore::<u32>; GRAPHICS,
        PFN_vkCmdSetCoverageModulationModeNV
            => state::ignore::<vk::CoverageModulationModeNV>; GRAPHICS,
        PFN_vkCmdSetCoverageModulationTableEnableNV => state::ignore::<bool>; GRAPHICS,
        PFN_vkCmdSetShadingRateImageEnableNV => state::ignore::<bool>; GRAPHICS,
        PFN_vkCmdSetRepresentativeFragmentTestEnableNV => state::ignore::<bool>; GRAPHICS,
        PFN_vkCmdSetCoverageReductionModeNV
            => state::ignore::<vk::CoverageReductionModeNV>; GRAPHICS,
        PFN_vkCmdSetCoverageModulationTableNV => state::ignore_list::<f32>; GRAPHICS,
        PFN_vkCmdSetViewportSwizzleNV => state::ignore_range::<vk::ViewportSwizzleNV>; GRAPHICS,
    }
    Device() ["VK_EXT_external_memory_host"] {
        PFN_vkGetMemoryHostPointerPropertiesEXT => memory::host_pointer_properties,
    }
    Device() ["VK_EXT_host_image_copy"] {
        PFN_vkCopyMemoryToImageEXT => host_copy::memory_to_image,
        PFN_vkCopyImageToMemoryEXT => host_copy::image_to_memory,
        PFN_vkCopyImageToImageEXT => host_copy::image_to_image,
        PFN_vkTransitionImageLayoutEXT => host_copy::transition,
    }
    Device() ["VK_EXT_shader_object"] {
        PFN_vkCreateShadersEXT => shader::create_objects,
        PFN_vkDestroyShaderEXT => handle::destroy::<vk::ShaderEXT>,
        PFN_vkGetShaderBinaryDataEXT => shader::binary,
        PFN_vkCmdBindShadersEXT => bind::shaders; GRAPHICS | COMPUTE,
    }
    Device() ["VK_EXT_transform_feedback"] {
        PFN_vkCmdBindTransformFeedbackBuffersEXT => transform_feedback::bind_buffers; GRAPHICS,
        PFN_vkCmdBeginTransformFeedbackEXT => transform_feedback::begin; GRAPHICS,
        PFN_vkCmdEndTransformFeedbackEXT => transform_feedback::end; GRAPHICS,
        PFN_vkCmdDrawIndirectByteCountEXT => transform_feedback::draw; GRAPHICS,
        PFN_vkCmdBeginQueryIndexedEXT => query::cmd_begin_indexed; GRAPHICS | COMPUTE,
        PFN_vkCmdEndQueryIndexedEXT => query::cmd_end_indexed; GRAPHICS | COMPUTE,
    }
    Device() ["VK_EXT_vertex_input_dynamic_state", "VK_EXT_shader_object"] {
        PFN_vkCmdSetVertexInputEXT => state::vertex_input; GRAPHICS,
    }

    Instance() ["VK_EXT_debug_utils"] {
        PFN_vkCreateDebugUtilsMessengerEXT => messenger::create,
        PFN_vkDestroyDebugUtilsMessengerEXT => messenger::destroy,
        PFN_vkSubmitDebugUtilsMessageEXT => messenger::submit_message,
    }
    Device() ["VK_EXT_debug_utils"] {
        PFN_vkSetDebugUtilsObjectNameEXT => messenger::describe_object::<*const _>,
        PFN_vkSetDebugUtilsObjectTagEXT => messenger::describe_object::<*const _>,
        PFN_vkCmdBeginDebugUtilsLabelEXT => label::begin::<&mut CommandBuffer>,
        PFN_vkCmdEndDebugUtilsLabelEXT => label::end::<&mut CommandBuffer>,
        PFN_vkCmdInsertDebugUtilsLabelEXT => label::insert::<&mut CommandBuffer>,
        PFN_vkQueueBeginDebugUtilsLabelEXT => label::begin::<&Queue>,
        PFN_vkQueueEndDebugUtilsLabelEXT => label::end::<&Queue>,
        PFN_vkQueueInsertDebugUtilsLabelEXT => label::insert::<&Queue>,
    }

    Instance() ["VK_KHR_surface"] {
        PFN_vkDestroySurfaceKHR => surface::destroy,
    }
    Instance() ["VK_EXT_headless_surface"] {
        PFN_vkCreateHeadlessSurfaceEXT => surface::create_headless,
    }
    Instance() ["VK_KHR_xcb_surface"] {
        PFN_vkCreateXcbSurfaceKHR => surface::create_xcb,
    }
    Instance() ["VK_KHR_xlib_surface"] {
        PFN_vkCreateXlibSurfaceKHR => surface::create_xlib,
    }
    Instance() ["VK_KHR_wayland_surface"] {
        PFN_vkCreateWaylandSurfaceKHR => surface::create_wayland,
    }
    PhysicalDevice() ["VK_KHR_surface"] {
        PFN_vkGetPhysicalDeviceSurfaceSupportKHR => surface::support,
        PFN_vkGetPhysicalDeviceSurfaceCapabilitiesKHR => surface::capabilities,
        PFN_vkGetPhysicalDeviceSurfaceFormatsKHR => surface::formats,
        PFN_vkGetPhysicalDeviceSurfacePresentModesKHR => surface::present_modes,
    }
    PhysicalDevice() ["VK_KHR_get_surface_capabilities2"] {
        PFN_vkGetPhysicalDeviceSurfaceCapabilities2KHR => surface::capabilities2,
        PFN_vkGetPhysicalDeviceSurfaceFormats2KHR => surface::formats2,
    }
    PhysicalDevice() ["VK_KHR_xcb_surface"] {
        PFN_vkGetPhysicalDeviceXcbPresentationSupportKHR => surface::xcb_support,
    }
    PhysicalDevice() ["VK_KHR_xlib_surface"] {
        PFN_vkGetPhysicalDeviceXlibPresentationSupportKHR => surface::xlib_support,
    }
    PhysicalDevice() ["VK_KHR_wayland_surface"] {
        PFN_vkGetPhysicalDeviceWaylandPresentationSupportKHR => surface::wayland_support,
    }
    PhysicalDevice() ["VK_KHR_swapchain", "VK_KHR_device_group"] {
        PFN_vkGetPhysicalDevicePresentRectanglesKHR => surface::present_rectangles,
    }
    Device() ["VK_KHR_swapchain"] {
        PFN_vkCreateSwapchainKHR => swapchain::create,
        PFN_vkDestroySwapchainKHR => swapchain::destroy,
        PFN_vkGetSwapchainImagesKHR => swapchain::images,
        PFN_vkAcquireNextImageKHR => swapchain::acquire,
        PFN_vkAcquireNextImage2KHR => swapchain::acquire2,
        PFN_vkQueuePresentKHR => swapchain::present,
    }
    Device() ["VK_KHR_swapchain", "VK_KHR_device_group"] {
        PFN_vkGetDeviceGroupPresentCapabilitiesKHR => swapchain::group_capabilities,
        PFN_vkGetDeviceGroupSurfacePresentModesKHR => swapchain::group_modes,
    }
    Device() ["VK_EXT_swapchain_maintenance1"] {
        PFN_vkReleaseSwapchainImagesEXT => swapchain::release,
    }
    Device() ["VK_KHR_present_wait"] {
        PFN_vkWaitForPresentKHR => swapchain::wait_for_present,
    }
}
