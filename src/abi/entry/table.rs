//! The one table of commands. Each row is checked against the command's C type.

use ash::vk;

use crate::abi::boundary::handle;
use crate::abi::command::bind as cmd_bind;
use crate::abi::command::buffer as command_buffer;
use crate::abi::command::draw as cmd_draw;
use crate::abi::command::query;
use crate::abi::command::render_pass;
use crate::abi::command::state as cmd_state;
use crate::abi::command::transfer as cmd_transfer;
use crate::abi::command::transform_feedback as cmd_feedback;
use crate::abi::device::debug;
use crate::abi::device::formats;
use crate::abi::device::instance;
use crate::abi::device::logical as device;
use crate::abi::device::properties;
use crate::abi::entry::lookup::{self, Command, Level, entry_point};
use crate::abi::pipeline::builder as pipeline;
use crate::abi::pipeline::graphics as graphics_pipeline;
use crate::abi::queue::submit as sync;
use crate::abi::resource::descriptor;
use crate::abi::resource::image as resource;
use crate::abi::resource::memory;
use crate::abi::wsi::surface;
use crate::abi::wsi::swapchain;
use crate::objects::CommandBuffer;
use crate::objects::Queue;

/// A section is `Level(minor version, if core) [extensions] { rows }`. An extension has the section's commands with
/// its vendor's suffix. A row may end with the queue capabilities that can record it.
macro_rules! commands {
    ($($level:ident($($minor:literal)?) $extensions:tt { $($type:ident => $function:expr $(; $($queue:ident)|+)?,)* })*) => {
        pub fn all() -> Vec<Command> {
            let mut all = Vec::new();
            $(
                let (level, core, extensions) = (Level::$level, [$($minor)?].first().copied(), &$extensions);
                $({
                    const NAME: &str = stringify!($type).split_at("PFN_".len()).1;
                    const QUEUES: vk::QueueFlags = vk::QueueFlags::from_raw(0 $($(| vk::QueueFlags::$queue.as_raw())+)?);
                    let function = lookup::erase(entry_point!(NAME, QUEUES, vk::$type, $function));
                    all.push(Command { name: NAME, level, core, extensions, function });
                })*
            )*
            all
        }
    };
}

commands! {
    Global(0) [] {
        PFN_vkCreateInstance => instance::create,
        PFN_vkEnumerateInstanceExtensionProperties => instance::extensions,
        PFN_vkEnumerateInstanceLayerProperties => instance::layers,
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
        PFN_vkCreateDevice => device::create,
        PFN_vkEnumerateDeviceExtensionProperties => instance::device_extensions,
        PFN_vkEnumerateDeviceLayerProperties => instance::device_layers,
        PFN_vkGetPhysicalDeviceFeatures => instance::features,
        PFN_vkGetPhysicalDeviceFormatProperties => formats::format,
        PFN_vkGetPhysicalDeviceImageFormatProperties => formats::image_format,
        PFN_vkGetPhysicalDeviceMemoryProperties => instance::memory,
        PFN_vkGetPhysicalDeviceProperties => properties::properties,
        PFN_vkGetPhysicalDeviceQueueFamilyProperties => instance::queue_families,
        PFN_vkGetPhysicalDeviceSparseImageFormatProperties => formats::sparse_image_format,
    }
    PhysicalDevice(1) ["VK_KHR_get_physical_device_properties2"] {
        PFN_vkGetPhysicalDeviceFeatures2 => instance::features2,
        PFN_vkGetPhysicalDeviceFormatProperties2 => formats::format2,
        PFN_vkGetPhysicalDeviceImageFormatProperties2 => formats::image_format2,
        PFN_vkGetPhysicalDeviceMemoryProperties2 => instance::memory2,
        PFN_vkGetPhysicalDeviceProperties2 => properties::properties2,
        PFN_vkGetPhysicalDeviceQueueFamilyProperties2 => instance::queue_families2,
        PFN_vkGetPhysicalDeviceSparseImageFormatProperties2 => formats::no_sparse_properties::<vk::PhysicalDevice, *const _, _>,
    }
    PhysicalDevice(1) ["VK_KHR_external_fence_capabilities"] {
        PFN_vkGetPhysicalDeviceExternalFenceProperties => formats::external_fence,
    }
    PhysicalDevice(1) ["VK_KHR_external_memory_capabilities"] {
        PFN_vkGetPhysicalDeviceExternalBufferProperties => formats::external_buffer,
    }
    PhysicalDevice(1) ["VK_KHR_external_semaphore_capabilities"] {
        PFN_vkGetPhysicalDeviceExternalSemaphoreProperties => formats::external_semaphore,
    }
    PhysicalDevice() ["VK_KHR_calibrated_timestamps", "VK_EXT_calibrated_timestamps"] {
        PFN_vkGetPhysicalDeviceCalibrateableTimeDomainsKHR => query::time_domains,
    }
    PhysicalDevice(3) ["VK_EXT_tooling_info"] {
        PFN_vkGetPhysicalDeviceToolProperties => instance::tools,
    }

    Device(0) [] {
        PFN_vkGetDeviceProcAddr => lookup::device_command,
        PFN_vkDestroyDevice => device::destroy,
        PFN_vkGetDeviceQueue => device::queue,
        PFN_vkDeviceWaitIdle => device::wait_idle,
        PFN_vkQueueSubmit => sync::submit,
        PFN_vkQueueBindSparse => memory::bind_sparse,
        PFN_vkQueueWaitIdle => Queue::wait_idle,

        PFN_vkAllocateMemory => memory::allocate,
        PFN_vkFreeMemory => handle::destroy::<vk::DeviceMemory>,
        PFN_vkMapMemory => memory::map,
        PFN_vkUnmapMemory => memory::unmap,
        PFN_vkFlushMappedMemoryRanges => memory::synchronize_ranges,
        PFN_vkInvalidateMappedMemoryRanges => memory::synchronize_ranges,
        PFN_vkGetDeviceMemoryCommitment => memory::commitment,
        PFN_vkBindBufferMemory => memory::bind_buffer,
        PFN_vkBindImageMemory => memory::bind_image,

        PFN_vkCreateBuffer => resource::create_buffer,
        PFN_vkDestroyBuffer => handle::destroy::<vk::Buffer>,
        PFN_vkGetBufferMemoryRequirements => resource::buffer_requirements,
        PFN_vkCreateBufferView => resource::create_buffer_view,
        PFN_vkDestroyBufferView => handle::destroy::<vk::BufferView>,
        PFN_vkCreateImage => resource::create_image,
        PFN_vkDestroyImage => handle::destroy::<vk::Image>,
        PFN_vkGetImageMemoryRequirements => resource::image_requirements,
        PFN_vkGetImageSparseMemoryRequirements => formats::no_sparse_properties::<vk::Device, vk::Image, _>,
        PFN_vkGetImageSubresourceLayout => resource::subresource_layout,
        PFN_vkCreateImageView => resource::create_image_view,
        PFN_vkDestroyImageView => handle::destroy::<vk::ImageView>,
        PFN_vkCreateSampler => resource::create_sampler,
        PFN_vkDestroySampler => handle::destroy::<vk::Sampler>,

        PFN_vkCreateFence => sync::create_fence,
        PFN_vkDestroyFence => handle::destroy::<vk::Fence>,
        PFN_vkResetFences => sync::reset_fences,
        PFN_vkGetFenceStatus => sync::fence_status,
        PFN_vkWaitForFences => sync::wait_for_fences,
        PFN_vkCreateSemaphore => sync::create_semaphore,
        PFN_vkDestroySemaphore => handle::destroy::<vk::Semaphore>,
        PFN_vkCreateEvent => sync::create_event,
        PFN_vkDestroyEvent => handle::destroy::<vk::Event>,
        PFN_vkGetEventStatus => sync::event_status,
        PFN_vkSetEvent => sync::set_event,
        PFN_vkResetEvent => sync::reset_event,
        PFN_vkCreateQueryPool => query::create_pool,
        PFN_vkDestroyQueryPool => handle::destroy::<vk::QueryPool>,
        PFN_vkGetQueryPoolResults => query::results,

        PFN_vkCreateShaderModule => pipeline::create_module,
        PFN_vkDestroyShaderModule => handle::destroy::<vk::ShaderModule>,
        PFN_vkCreatePipelineCache => pipeline::create_cache,
        PFN_vkDestroyPipelineCache => handle::destroy::<vk::PipelineCache>,
        PFN_vkGetPipelineCacheData => pipeline::cache_data,
        PFN_vkMergePipelineCaches => pipeline::merge_caches,
        PFN_vkCreateComputePipelines => pipeline::create_compute,
        PFN_vkCreateGraphicsPipelines => graphics_pipeline::create,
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
        PFN_vkUpdateDescriptorSets => descriptor::update_sets,

        PFN_vkCreateRenderPass => render_pass::create,
        PFN_vkDestroyRenderPass => handle::destroy::<vk::RenderPass>,
        PFN_vkGetRenderAreaGranularity => render_pass::granularity::<vk::RenderPass>,
        PFN_vkCreateFramebuffer => render_pass::create_framebuffer,
        PFN_vkDestroyFramebuffer => handle::destroy::<vk::Framebuffer>,

        PFN_vkCreateCommandPool => command_buffer::create_pool,
        PFN_vkDestroyCommandPool => command_buffer::destroy_pool,
        PFN_vkResetCommandPool => command_buffer::reset_pool,
        PFN_vkAllocateCommandBuffers => command_buffer::allocate,
        PFN_vkFreeCommandBuffers => command_buffer::free,
        PFN_vkBeginCommandBuffer => command_buffer::begin,
        PFN_vkEndCommandBuffer => CommandBuffer::end,
        PFN_vkResetCommandBuffer => command_buffer::reset,
        PFN_vkCmdExecuteCommands => command_buffer::execute; GRAPHICS | COMPUTE | TRANSFER,

        PFN_vkCmdBindPipeline => cmd_bind::pipeline,
        PFN_vkCmdBindDescriptorSets => cmd_bind::sets,
        PFN_vkCmdPushConstants => cmd_bind::push_constants; GRAPHICS | COMPUTE,
        PFN_vkCmdBindIndexBuffer => cmd_bind::index_buffer; GRAPHICS,
        PFN_vkCmdBindVertexBuffers => cmd_bind::vertex_buffers; GRAPHICS,

        PFN_vkCmdSetViewport => cmd_state::viewports; GRAPHICS,
        PFN_vkCmdSetScissor => cmd_state::scissors; GRAPHICS,
        PFN_vkCmdSetLineWidth => cmd_state::line_width; GRAPHICS,
        PFN_vkCmdSetDepthBias => cmd_state::depth_bias; GRAPHICS,
        PFN_vkCmdSetBlendConstants => cmd_state::blend_constants; GRAPHICS,
        PFN_vkCmdSetDepthBounds => cmd_state::depth_bounds; GRAPHICS,
        PFN_vkCmdSetStencilCompareMask => cmd_state::stencil_compare_mask; GRAPHICS,
        PFN_vkCmdSetStencilWriteMask => cmd_state::stencil_write_mask; GRAPHICS,
        PFN_vkCmdSetStencilReference => cmd_state::stencil_reference; GRAPHICS,

        PFN_vkCmdBeginRenderPass => render_pass::cmd_begin::<vk::SubpassContents>; GRAPHICS,
        PFN_vkCmdNextSubpass => render_pass::cmd_next; GRAPHICS,
        PFN_vkCmdEndRenderPass => CommandBuffer::end_rendering; GRAPHICS,
        PFN_vkCmdDraw => cmd_draw::draw; GRAPHICS,
        PFN_vkCmdDrawIndexed => cmd_draw::indexed; GRAPHICS,
        PFN_vkCmdDrawIndirect => cmd_draw::indirect::<false>; GRAPHICS,
        PFN_vkCmdDrawIndexedIndirect => cmd_draw::indirect::<true>; GRAPHICS,
        PFN_vkCmdClearAttachments => cmd_draw::clear_attachments; GRAPHICS,
        PFN_vkCmdDispatch => cmd_draw::dispatch; COMPUTE,
        PFN_vkCmdDispatchIndirect => cmd_draw::dispatch_indirect; COMPUTE,

        PFN_vkCmdCopyBuffer => cmd_transfer::copy_buffer; TRANSFER,
        PFN_vkCmdCopyImage => cmd_transfer::copy_image; TRANSFER,
        PFN_vkCmdCopyBufferToImage => cmd_transfer::buffer_to_image; TRANSFER,
        PFN_vkCmdCopyImageToBuffer => cmd_transfer::image_to_buffer; TRANSFER,
        PFN_vkCmdUpdateBuffer => cmd_transfer::update_buffer; TRANSFER,
        PFN_vkCmdFillBuffer => cmd_transfer::fill_buffer; TRANSFER,
        PFN_vkCmdBlitImage => cmd_transfer::blit; GRAPHICS,
        PFN_vkCmdResolveImage => cmd_transfer::resolve; GRAPHICS,
        PFN_vkCmdClearColorImage => cmd_transfer::clear_color; GRAPHICS | COMPUTE,
        PFN_vkCmdClearDepthStencilImage => cmd_transfer::clear_depth_stencil; GRAPHICS,

        PFN_vkCmdSetEvent => sync::cmd_set_event::<vk::PipelineStageFlags>; GRAPHICS | COMPUTE,
        PFN_vkCmdResetEvent => sync::cmd_reset_event::<vk::PipelineStageFlags>; GRAPHICS | COMPUTE,
        PFN_vkCmdWaitEvents => sync::cmd_wait_events; GRAPHICS | COMPUTE,
        PFN_vkCmdPipelineBarrier => sync::cmd_barrier; GRAPHICS | COMPUTE | TRANSFER,
        PFN_vkCmdBeginQuery => query::cmd_begin; GRAPHICS | COMPUTE,
        PFN_vkCmdEndQuery => query::cmd_end; GRAPHICS | COMPUTE,
        PFN_vkCmdResetQueryPool => query::cmd_reset; GRAPHICS | COMPUTE,
        PFN_vkCmdWriteTimestamp => query::cmd_timestamp::<vk::PipelineStageFlags>; GRAPHICS | COMPUTE | TRANSFER,
        PFN_vkCmdCopyQueryPoolResults => query::cmd_copy_results; GRAPHICS | COMPUTE,
    }

    Device(1) [] {
        PFN_vkGetDeviceQueue2 => device::queue2,
    }
    Device(1) ["VK_KHR_bind_memory2"] {
        PFN_vkBindBufferMemory2 => memory::bind_buffers,
        PFN_vkBindImageMemory2 => memory::bind_images,
    }
    Device(1) ["VK_KHR_descriptor_update_template"] {
        PFN_vkCreateDescriptorUpdateTemplate => descriptor::create_template,
        PFN_vkDestroyDescriptorUpdateTemplate => handle::destroy::<vk::DescriptorUpdateTemplate>,
        PFN_vkUpdateDescriptorSetWithTemplate => descriptor::update_with_template,
    }
    Device(1) ["VK_KHR_device_group"] {
        PFN_vkGetDeviceGroupPeerMemoryFeatures => device::peer_memory_features,
        PFN_vkCmdSetDeviceMask => cmd_state::unread::<u32>; GRAPHICS | COMPUTE | TRANSFER,
        PFN_vkCmdDispatchBase => cmd_draw::dispatch_base; COMPUTE,
    }
    Device(1) ["VK_KHR_get_memory_requirements2"] {
        PFN_vkGetBufferMemoryRequirements2 => resource::buffer_requirements2,
        PFN_vkGetImageMemoryRequirements2 => resource::image_requirements2,
        PFN_vkGetImageSparseMemoryRequirements2 => formats::no_sparse_properties::<vk::Device, *const _, _>,
    }
    Device(1) ["VK_KHR_maintenance1"] {
        PFN_vkTrimCommandPool => command_buffer::trim_pool,
    }
    Device(1) ["VK_KHR_maintenance3"] {
        PFN_vkGetDescriptorSetLayoutSupport => descriptor::layout_support,
    }
    Device(1) ["VK_KHR_sampler_ycbcr_conversion"] {
        PFN_vkCreateSamplerYcbcrConversion => resource::create_conversion,
        PFN_vkDestroySamplerYcbcrConversion => handle::destroy::<vk::SamplerYcbcrConversion>,
    }

    Device(2) ["VK_KHR_buffer_device_address"] {
        PFN_vkGetBufferDeviceAddress => memory::buffer_address,
        PFN_vkGetBufferOpaqueCaptureAddress => memory::opaque_capture_address,
        PFN_vkGetDeviceMemoryOpaqueCaptureAddress => memory::opaque_capture_address,
    }
    Device(2) ["VK_KHR_create_renderpass2"] {
        PFN_vkCreateRenderPass2 => render_pass::create2,
        PFN_vkCmdBeginRenderPass2 => render_pass::cmd_begin::<*const _>; GRAPHICS,
        PFN_vkCmdNextSubpass2 => render_pass::cmd_next2; GRAPHICS,
        PFN_vkCmdEndRenderPass2 => render_pass::cmd_end2; GRAPHICS,
    }
    Device(2) ["VK_KHR_draw_indirect_count"] {
        PFN_vkCmdDrawIndirectCount => cmd_draw::indirect_count::<false>; GRAPHICS,
        PFN_vkCmdDrawIndexedIndirectCount => cmd_draw::indirect_count::<true>; GRAPHICS,
    }
    Device(2) ["VK_KHR_timeline_semaphore"] {
        PFN_vkGetSemaphoreCounterValue => sync::semaphore_value,
        PFN_vkSignalSemaphore => sync::signal_semaphore,
        PFN_vkWaitSemaphores => sync::wait_semaphores,
    }
    Device(2) ["VK_EXT_host_query_reset"] {
        PFN_vkResetQueryPool => query::reset,
    }

    Device(3) ["VK_KHR_copy_commands2"] {
        PFN_vkCmdCopyBuffer2 => cmd_transfer::copy_buffer2; TRANSFER,
        PFN_vkCmdCopyImage2 => cmd_transfer::copy_image2; TRANSFER,
        PFN_vkCmdCopyBufferToImage2 => cmd_transfer::buffer_to_image2; TRANSFER,
        PFN_vkCmdCopyImageToBuffer2 => cmd_transfer::image_to_buffer2; TRANSFER,
        PFN_vkCmdBlitImage2 => cmd_transfer::blit2; GRAPHICS,
        PFN_vkCmdResolveImage2 => cmd_transfer::resolve2; GRAPHICS,
    }
    Device(3) ["VK_KHR_dynamic_rendering"] {
        PFN_vkCmdBeginRendering => render_pass::cmd_begin_rendering; GRAPHICS,
        PFN_vkCmdEndRendering => CommandBuffer::end_rendering; GRAPHICS,
    }
    Device(3) ["VK_KHR_maintenance4"] {
        PFN_vkGetDeviceBufferMemoryRequirements => resource::planned_buffer_requirements,
        PFN_vkGetDeviceImageMemoryRequirements => resource::planned_image_requirements,
        PFN_vkGetDeviceImageSparseMemoryRequirements => formats::no_sparse_properties::<vk::Device, *const _, _>,
    }
    Device(3) ["VK_KHR_synchronization2"] {
        PFN_vkQueueSubmit2 => sync::submit2,
        PFN_vkCmdSetEvent2 => sync::cmd_set_event::<*const _>; GRAPHICS | COMPUTE,
        PFN_vkCmdResetEvent2 => sync::cmd_reset_event::<vk::PipelineStageFlags2>; GRAPHICS | COMPUTE,
        PFN_vkCmdWaitEvents2 => sync::cmd_wait_events2; GRAPHICS | COMPUTE,
        PFN_vkCmdPipelineBarrier2 => sync::cmd_barrier2; GRAPHICS | COMPUTE | TRANSFER,
        PFN_vkCmdWriteTimestamp2 => query::cmd_timestamp::<vk::PipelineStageFlags2>; GRAPHICS | COMPUTE | TRANSFER,
    }
    Device(3) ["VK_EXT_extended_dynamic_state", "VK_EXT_shader_object"] {
        PFN_vkCmdBindVertexBuffers2 => cmd_bind::vertex_buffers2; GRAPHICS,
        PFN_vkCmdSetCullMode => cmd_state::cull_mode; GRAPHICS,
        PFN_vkCmdSetFrontFace => cmd_state::front_face; GRAPHICS,
        PFN_vkCmdSetPrimitiveTopology => cmd_state::topology; GRAPHICS,
        PFN_vkCmdSetViewportWithCount => cmd_state::viewports_with_count; GRAPHICS,
        PFN_vkCmdSetScissorWithCount => cmd_state::scissors_with_count; GRAPHICS,
        PFN_vkCmdSetDepthTestEnable => cmd_state::depth_test; GRAPHICS,
        PFN_vkCmdSetDepthWriteEnable => cmd_state::depth_write; GRAPHICS,
        PFN_vkCmdSetDepthCompareOp => cmd_state::depth_compare; GRAPHICS,
        PFN_vkCmdSetDepthBoundsTestEnable => cmd_state::depth_bounds_test; GRAPHICS,
        PFN_vkCmdSetStencilTestEnable => cmd_state::stencil_test; GRAPHICS,
        PFN_vkCmdSetStencilOp => cmd_state::stencil_op; GRAPHICS,
    }
    Device(3) ["VK_EXT_extended_dynamic_state2", "VK_EXT_shader_object"] {
        PFN_vkCmdSetRasterizerDiscardEnable => cmd_state::discard; GRAPHICS,
        PFN_vkCmdSetDepthBiasEnable => cmd_state::depth_bias_enable; GRAPHICS,
        PFN_vkCmdSetPrimitiveRestartEnable => cmd_state::primitive_restart; GRAPHICS,
    }
    Device(3) ["VK_EXT_private_data"] {
        PFN_vkCreatePrivateDataSlot => device::create_private_slot,
        PFN_vkDestroyPrivateDataSlot => handle::destroy::<vk::PrivateDataSlot>,
        PFN_vkSetPrivateData => device::set_private_data,
        PFN_vkGetPrivateData => device::private_data,
    }

    Device() ["VK_KHR_calibrated_timestamps", "VK_EXT_calibrated_timestamps"] {
        PFN_vkGetCalibratedTimestampsKHR => query::calibrated_timestamps,
    }
    Device() ["VK_KHR_dynamic_rendering_local_read"] {
        PFN_vkCmdSetRenderingAttachmentLocationsKHR => cmd_state::attachment_locations; GRAPHICS,
        PFN_vkCmdSetRenderingInputAttachmentIndicesKHR => cmd_state::unread::<*const _>; GRAPHICS,
    }
    Device() ["VK_KHR_external_fence_fd"] {
        PFN_vkGetFenceFdKHR => sync::export_fence,
        PFN_vkImportFenceFdKHR => sync::import_fence,
    }
    Device() ["VK_KHR_external_semaphore_fd"] {
        PFN_vkGetSemaphoreFdKHR => sync::export_semaphore,
        PFN_vkImportSemaphoreFdKHR => sync::import_semaphore,
    }
    Device() ["VK_KHR_external_memory_fd"] {
        PFN_vkGetMemoryFdKHR => memory::export,
        PFN_vkGetMemoryFdPropertiesKHR => memory::file_properties,
    }
    Device() ["VK_KHR_line_rasterization", "VK_EXT_line_rasterization"] {
        PFN_vkCmdSetLineStippleKHR => cmd_state::line_stipple; GRAPHICS,
    }
    Device() ["VK_KHR_maintenance5"] {
        PFN_vkCmdBindIndexBuffer2KHR => cmd_bind::index_buffer2; GRAPHICS,
        PFN_vkGetRenderingAreaGranularityKHR => render_pass::granularity::<*const _>,
        PFN_vkGetDeviceImageSubresourceLayoutKHR => resource::planned_subresource_layout,
    }
    Device() ["VK_KHR_maintenance5", "VK_EXT_host_image_copy"] {
        PFN_vkGetImageSubresourceLayout2KHR => resource::subresource_layout2,
    }
    Device() ["VK_KHR_maintenance6"] {
        PFN_vkCmdBindDescriptorSets2KHR => cmd_bind::sets2,
        PFN_vkCmdPushConstants2KHR => cmd_bind::push_constants2; GRAPHICS | COMPUTE,
        PFN_vkCmdPushDescriptorSet2KHR => cmd_bind::push_set2,
        PFN_vkCmdPushDescriptorSetWithTemplate2KHR => cmd_bind::push_template2,
    }
    Device() ["VK_KHR_map_memory2"] {
        PFN_vkMapMemory2KHR => memory::map2,
        PFN_vkUnmapMemory2KHR => memory::unmap2,
    }
    Device() ["VK_KHR_push_descriptor"] {
        PFN_vkCmdPushDescriptorSetKHR => cmd_bind::push_set,
        PFN_vkCmdPushDescriptorSetWithTemplateKHR => cmd_bind::push_template,
    }
    Device() ["VK_EXT_attachment_feedback_loop_dynamic_state"] {
        PFN_vkCmdSetAttachmentFeedbackLoopEnableEXT => cmd_state::unread::<vk::ImageAspectFlags>; GRAPHICS,
    }
    Device() ["VK_EXT_color_write_enable"] {
        PFN_vkCmdSetColorWriteEnableEXT => cmd_state::write_enable; GRAPHICS,
    }
    Device() ["VK_EXT_conditional_rendering"] {
        PFN_vkCmdBeginConditionalRenderingEXT => cmd_draw::begin_condition; GRAPHICS | COMPUTE,
        PFN_vkCmdEndConditionalRenderingEXT => cmd_draw::end_condition; GRAPHICS | COMPUTE,
    }
    Device() ["VK_EXT_extended_dynamic_state2", "VK_EXT_shader_object"] {
        PFN_vkCmdSetLogicOpEXT => cmd_state::logic_op; GRAPHICS,
        PFN_vkCmdSetPatchControlPointsEXT => cmd_state::patch_control_points; GRAPHICS,
    }
    Device() ["VK_EXT_extended_dynamic_state3", "VK_EXT_shader_object"] {
        PFN_vkCmdSetDepthClampEnableEXT => cmd_state::depth_clamp; GRAPHICS,
        PFN_vkCmdSetPolygonModeEXT => cmd_state::polygon_mode; GRAPHICS,
        PFN_vkCmdSetRasterizationSamplesEXT => cmd_state::samples; GRAPHICS,
        PFN_vkCmdSetSampleMaskEXT => cmd_state::sample_mask; GRAPHICS,
        PFN_vkCmdSetAlphaToCoverageEnableEXT => cmd_state::alpha_to_coverage; GRAPHICS,
        PFN_vkCmdSetAlphaToOneEnableEXT => cmd_state::alpha_to_one; GRAPHICS,
        PFN_vkCmdSetLogicOpEnableEXT => cmd_state::logic_op_enable; GRAPHICS,
        PFN_vkCmdSetColorBlendEnableEXT => cmd_state::blend_enable; GRAPHICS,
        PFN_vkCmdSetColorBlendEquationEXT => cmd_state::blend_equation; GRAPHICS,
        PFN_vkCmdSetColorWriteMaskEXT => cmd_state::write_mask; GRAPHICS,
        PFN_vkCmdSetDepthClipEnableEXT => cmd_state::depth_clip; GRAPHICS,
        PFN_vkCmdSetDepthClipNegativeOneToOneEXT => cmd_state::depth_negative_one_to_one; GRAPHICS,
        PFN_vkCmdSetProvokingVertexModeEXT => cmd_state::provoking_vertex; GRAPHICS,
        PFN_vkCmdSetLineRasterizationModeEXT => cmd_state::line_rasterization; GRAPHICS,
        PFN_vkCmdSetLineStippleEnableEXT => cmd_state::line_stipple_enable; GRAPHICS,
        PFN_vkCmdSetColorBlendAdvancedEXT => cmd_state::blend_advanced; GRAPHICS,
        PFN_vkCmdSetTessellationDomainOriginEXT => cmd_state::domain_origin; GRAPHICS,
        PFN_vkCmdSetRasterizationStreamEXT => cmd_state::rasterization_stream; GRAPHICS,
    }
    // Only extensions that Scoria lacks read these states, but programs with shader objects set them all.
    Device() ["VK_EXT_extended_dynamic_state3", "VK_EXT_shader_object"] {
        PFN_vkCmdSetConservativeRasterizationModeEXT => cmd_state::unread::<vk::ConservativeRasterizationModeEXT>; GRAPHICS,
        PFN_vkCmdSetExtraPrimitiveOverestimationSizeEXT => cmd_state::unread::<f32>; GRAPHICS,
        PFN_vkCmdSetSampleLocationsEnableEXT => cmd_state::unread::<bool>; GRAPHICS,
        PFN_vkCmdSetViewportWScalingEnableNV => cmd_state::unread::<bool>; GRAPHICS,
        PFN_vkCmdSetCoverageToColorEnableNV => cmd_state::unread::<bool>; GRAPHICS,
        PFN_vkCmdSetCoverageToColorLocationNV => cmd_state::unread::<u32>; GRAPHICS,
        PFN_vkCmdSetCoverageModulationModeNV => cmd_state::unread::<vk::CoverageModulationModeNV>; GRAPHICS,
        PFN_vkCmdSetCoverageModulationTableEnableNV => cmd_state::unread::<bool>; GRAPHICS,
        PFN_vkCmdSetShadingRateImageEnableNV => cmd_state::unread::<bool>; GRAPHICS,
        PFN_vkCmdSetRepresentativeFragmentTestEnableNV => cmd_state::unread::<bool>; GRAPHICS,
        PFN_vkCmdSetCoverageReductionModeNV => cmd_state::unread::<vk::CoverageReductionModeNV>; GRAPHICS,
        PFN_vkCmdSetCoverageModulationTableNV => cmd_state::unread_list::<f32>; GRAPHICS,
        PFN_vkCmdSetViewportSwizzleNV => cmd_state::unread_range::<vk::ViewportSwizzleNV>; GRAPHICS,
    }
    Device() ["VK_EXT_external_memory_host"] {
        PFN_vkGetMemoryHostPointerPropertiesEXT => memory::host_pointer_properties,
    }
    Device() ["VK_EXT_host_image_copy"] {
        PFN_vkCopyMemoryToImageEXT => cmd_transfer::host_to_image,
        PFN_vkCopyImageToMemoryEXT => cmd_transfer::image_to_host,
        PFN_vkCopyImageToImageEXT => cmd_transfer::host_copy_image,
        PFN_vkTransitionImageLayoutEXT => cmd_transfer::host_transition,
    }
    Device() ["VK_EXT_shader_object"] {
        PFN_vkCreateShadersEXT => pipeline::create_shaders,
        PFN_vkDestroyShaderEXT => handle::destroy::<vk::ShaderEXT>,
        PFN_vkGetShaderBinaryDataEXT => pipeline::shader_binary,
        PFN_vkCmdBindShadersEXT => cmd_bind::shaders; GRAPHICS | COMPUTE,
    }
    Device() ["VK_EXT_transform_feedback"] {
        PFN_vkCmdBindTransformFeedbackBuffersEXT => cmd_feedback::bind_buffers; GRAPHICS,
        PFN_vkCmdBeginTransformFeedbackEXT => cmd_feedback::begin; GRAPHICS,
        PFN_vkCmdEndTransformFeedbackEXT => cmd_feedback::end; GRAPHICS,
        PFN_vkCmdDrawIndirectByteCountEXT => cmd_feedback::draw; GRAPHICS,
        PFN_vkCmdBeginQueryIndexedEXT => query::cmd_begin_indexed; GRAPHICS | COMPUTE,
        PFN_vkCmdEndQueryIndexedEXT => query::cmd_end_indexed; GRAPHICS | COMPUTE,
    }
    Device() ["VK_EXT_vertex_input_dynamic_state", "VK_EXT_shader_object"] {
        PFN_vkCmdSetVertexInputEXT => cmd_state::vertex_input; GRAPHICS,
    }

    Instance() ["VK_EXT_debug_utils"] {
        PFN_vkCreateDebugUtilsMessengerEXT => debug::create_messenger,
        PFN_vkDestroyDebugUtilsMessengerEXT => debug::destroy_messenger,
        PFN_vkSubmitDebugUtilsMessageEXT => debug::submit_message,
    }
    Device() ["VK_EXT_debug_utils"] {
        PFN_vkSetDebugUtilsObjectNameEXT => debug::describe_object::<*const _>,
        PFN_vkSetDebugUtilsObjectTagEXT => debug::describe_object::<*const _>,
        PFN_vkCmdBeginDebugUtilsLabelEXT => debug::begin_label::<&mut CommandBuffer>,
        PFN_vkCmdEndDebugUtilsLabelEXT => debug::end_label::<&mut CommandBuffer>,
        PFN_vkCmdInsertDebugUtilsLabelEXT => debug::insert_label::<&mut CommandBuffer>,
        PFN_vkQueueBeginDebugUtilsLabelEXT => debug::begin_label::<&Queue>,
        PFN_vkQueueEndDebugUtilsLabelEXT => debug::end_label::<&Queue>,
        PFN_vkQueueInsertDebugUtilsLabelEXT => debug::insert_label::<&Queue>,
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
