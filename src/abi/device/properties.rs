//! The properties of the physical device.
//!
//! A property that a version of Vulkan took in has two homes: that version's structure, and its
//! extension's. Each row here names both.

use std::ffi::c_void;
use std::mem::offset_of;
use std::ptr;

use ash::khr;
use ash::vk::{
    self, ImageLayout as Layout, PipelineRobustnessBufferBehaviorEXT as BufferRobustness,
    PipelineRobustnessImageBehaviorEXT as ImageRobustness, ResolveModeFlags as Resolve,
    SubgroupFeatureFlags as Subgroup,
};

use super::exposed::{self, fill_chain};
use crate::abi::boundary::adapter::Out;
use crate::abi::boundary::guest;
use crate::objects::capabilities::limits::{
    MAX_BUFFER_SIZE, MAX_COMMAND_BUFFER_NESTING, MAX_DESCRIPTORS, MAX_DYNAMIC_BUFFERS,
    MAX_INLINE_BLOCK_BYTES, MAX_INLINE_BLOCKS, MAX_PUSH_DESCRIPTORS,
    MAX_TRANSFORM_FEEDBACK_BUFFERS, MAX_VIEWS, MAX_WORKGROUP_INVOCATIONS, MEMORY_ALIGNMENT,
    OFFSET_ALIGNMENT, SAMPLE_COUNTS, limits,
};
use crate::objects::capabilities::{exposure, identity};
use crate::objects::device::PhysicalDevice;
use crate::objects::memory::sparse_address_space;
use crate::objects::pipeline::supported_stages;
use crate::raster::STREAMS;
use crate::settings;

/// The least `maxMemoryAllocationSize` that Vulkan allows, however small the heap.
const REQUIRED_ALLOCATION_SIZE: u64 = 1 << 30;

/// The layouts that the host can copy from and to.
const HOST_COPY_LAYOUTS: [Layout; 16] = [
    Layout::GENERAL,
    Layout::COLOR_ATTACHMENT_OPTIMAL,
    Layout::DEPTH_STENCIL_ATTACHMENT_OPTIMAL,
    Layout::DEPTH_STENCIL_READ_ONLY_OPTIMAL,
    Layout::SHADER_READ_ONLY_OPTIMAL,
    Layout::TRANSFER_SRC_OPTIMAL,
    Layout::TRANSFER_DST_OPTIMAL,
    Layout::PREINITIALIZED,
    Layout::DEPTH_READ_ONLY_STENCIL_ATTACHMENT_OPTIMAL,
    Layout::DEPTH_ATTACHMENT_STENCIL_READ_ONLY_OPTIMAL,
    Layout::DEPTH_ATTACHMENT_OPTIMAL,
    Layout::DEPTH_READ_ONLY_OPTIMAL,
    Layout::STENCIL_ATTACHMENT_OPTIMAL,
    Layout::STENCIL_READ_ONLY_OPTIMAL,
    Layout::READ_ONLY_OPTIMAL,
    Layout::ATTACHMENT_OPTIMAL,
];

pub fn get(physical: &PhysicalDevice, out: Out<vk::PhysicalDeviceProperties>) {
    out.write(vulkan_1_0(physical));
}

pub fn get2(physical: &PhysicalDevice, out: &mut vk::PhysicalDeviceProperties2) {
    out.properties = vulkan_1_0(physical);
    vulkan_1_1(out.p_next, physical);
    vulkan_1_2(out.p_next);
    vulkan_1_3(out.p_next);
    extensions(out.p_next);
    host_image_copy(out.p_next);
}

fn vulkan_1_0(physical: &PhysicalDevice) -> vk::PhysicalDeviceProperties {
    let has_timestamps = physical.has_timestamps_on_graphics_and_compute();
    vk::PhysicalDeviceProperties {
        api_version: exposure::get().api_version(),
        driver_version: identity::driver_version(),
        vendor_id: identity::VENDOR_ID,
        device_id: identity::device_id(),
        device_type: vk::PhysicalDeviceType::CPU,
        device_name: guest::char_array(&identity::device_name()),
        pipeline_cache_uuid: identity::pipeline_cache_uuid(),
        limits: limits()
            .timestamp_compute_and_graphics(has_timestamps)
            .sparse_address_space_size(sparse_address_space()),
        sparse_properties: vk::PhysicalDeviceSparseProperties::default(),
    }
}

fn vulkan_1_1(chain: *mut c_void, physical: &PhysicalDevice) {
    let lanes = settings::get().target.lanes;
    let mut operations = Subgroup::BASIC
        | Subgroup::VOTE
        | Subgroup::ARITHMETIC
        | Subgroup::BALLOT
        | Subgroup::SHUFFLE
        | Subgroup::SHUFFLE_RELATIVE
        | Subgroup::CLUSTERED
        | Subgroup::QUAD;
    if exposure::get().has(khr::shader_subgroup_rotate::NAME) {
        operations |= Subgroup::ROTATE_KHR | Subgroup::ROTATE_CLUSTERED_KHR;
    }
    fill_chain! { chain;
        PhysicalDeviceVulkan11Properties, PhysicalDeviceIDProperties => {
            device_uuid: identity::device_uuid(),
            driver_uuid: identity::driver_uuid(),
            device_luid: [0; vk::LUID_SIZE],
            device_node_mask: 0,
            device_luid_valid: vk::FALSE,
        }
        PhysicalDeviceVulkan11Properties => {
            subgroup_size: lanes,
            subgroup_supported_stages: supported_stages(),
            subgroup_supported_operations: operations,
            subgroup_quad_operations_in_all_stages: vk::TRUE,
        }
        PhysicalDeviceSubgroupProperties => {
            subgroup_size: lanes,
            supported_stages: supported_stages(),
            supported_operations: operations,
            quad_operations_in_all_stages: vk::TRUE,
        }
        PhysicalDeviceVulkan11Properties, PhysicalDevicePointClippingProperties => {
            point_clipping_behavior: vk::PointClippingBehavior::ALL_CLIP_PLANES,
        }
        PhysicalDeviceVulkan11Properties, PhysicalDeviceMultiviewProperties => {
            max_multiview_view_count: MAX_VIEWS,
            max_multiview_instance_index: i32::MAX as u32,
        }
        PhysicalDeviceVulkan11Properties, PhysicalDeviceProtectedMemoryProperties => {
            protected_no_fault: vk::FALSE,
        }
        PhysicalDeviceVulkan11Properties, PhysicalDeviceMaintenance3Properties => {
            max_per_set_descriptors: MAX_DESCRIPTORS,
            max_memory_allocation_size: physical.heap.size.max(REQUIRED_ALLOCATION_SIZE),
        }
    }
}

fn vulkan_1_2(chain: *mut c_void) {
    fill_chain! { chain;
        PhysicalDeviceVulkan12Properties, PhysicalDeviceDriverProperties => {
            // Khronos grants these two.
            driver_id: vk::DriverId::from_raw(0),
            conformance_version: vk::ConformanceVersion::default(),
            driver_name: guest::char_array("Scoria"),
            driver_info: guest::char_array(concat!("Scoria ", env!("CARGO_PKG_VERSION"))),
        }
        PhysicalDeviceVulkan12Properties, PhysicalDeviceFloatControlsProperties => {
            denorm_behavior_independence: vk::ShaderFloatControlsIndependence::ALL,
            rounding_mode_independence: vk::ShaderFloatControlsIndependence::ALL,
            shader_signed_zero_inf_nan_preserve_float16: vk::TRUE,
            shader_signed_zero_inf_nan_preserve_float32: vk::TRUE,
            shader_signed_zero_inf_nan_preserve_float64: vk::TRUE,
            shader_denorm_preserve_float16: vk::TRUE,
            shader_denorm_preserve_float32: vk::TRUE,
            shader_denorm_preserve_float64: vk::TRUE,
            shader_denorm_flush_to_zero_float16: vk::TRUE,
            shader_denorm_flush_to_zero_float32: vk::TRUE,
            shader_denorm_flush_to_zero_float64: vk::TRUE,
            shader_rounding_mode_rte_float16: vk::TRUE,
            shader_rounding_mode_rte_float32: vk::TRUE,
            shader_rounding_mode_rte_float64: vk::TRUE,
            shader_rounding_mode_rtz_float16: vk::TRUE,
            shader_rounding_mode_rtz_float32: vk::TRUE,
            shader_rounding_mode_rtz_float64: vk::TRUE,
        }
        PhysicalDeviceVulkan12Properties, PhysicalDeviceDescriptorIndexingProperties => {
            max_update_after_bind_descriptors_in_all_pools: u32::MAX,
            shader_uniform_buffer_array_non_uniform_indexing_native: vk::FALSE,
            shader_sampled_image_array_non_uniform_indexing_native: vk::FALSE,
            shader_storage_buffer_array_non_uniform_indexing_native: vk::FALSE,
            shader_storage_image_array_non_uniform_indexing_native: vk::FALSE,
            shader_input_attachment_array_non_uniform_indexing_native: vk::FALSE,
            robust_buffer_access_update_after_bind: vk::TRUE,
            quad_divergent_implicit_lod: vk::FALSE,
            max_per_stage_descriptor_update_after_bind_samplers: MAX_DESCRIPTORS,
            max_per_stage_descriptor_update_after_bind_uniform_buffers: MAX_DESCRIPTORS,
            max_per_stage_descriptor_update_after_bind_storage_buffers: MAX_DESCRIPTORS,
            max_per_stage_descriptor_update_after_bind_sampled_images: MAX_DESCRIPTORS,
            max_per_stage_descriptor_update_after_bind_storage_images: MAX_DESCRIPTORS,
            max_per_stage_descriptor_update_after_bind_input_attachments: MAX_DESCRIPTORS,
            max_per_stage_update_after_bind_resources: MAX_DESCRIPTORS,
            max_descriptor_set_update_after_bind_samplers: MAX_DESCRIPTORS,
            max_descriptor_set_update_after_bind_uniform_buffers: MAX_DESCRIPTORS,
            max_descriptor_set_update_after_bind_uniform_buffers_dynamic: MAX_DYNAMIC_BUFFERS,
            max_descriptor_set_update_after_bind_storage_buffers: MAX_DESCRIPTORS,
            max_descriptor_set_update_after_bind_storage_buffers_dynamic: MAX_DYNAMIC_BUFFERS,
            max_descriptor_set_update_after_bind_sampled_images: MAX_DESCRIPTORS,
            max_descriptor_set_update_after_bind_storage_images: MAX_DESCRIPTORS,
            max_descriptor_set_update_after_bind_input_attachments: MAX_DESCRIPTORS,
        }
        PhysicalDeviceVulkan12Properties, PhysicalDeviceDepthStencilResolveProperties => {
            supported_depth_resolve_modes:
                Resolve::SAMPLE_ZERO | Resolve::AVERAGE | Resolve::MIN | Resolve::MAX,
            supported_stencil_resolve_modes: Resolve::SAMPLE_ZERO | Resolve::MIN | Resolve::MAX,
            independent_resolve_none: vk::TRUE,
            independent_resolve: vk::TRUE,
        }
        PhysicalDeviceVulkan12Properties, PhysicalDeviceSamplerFilterMinmaxProperties => {
            filter_minmax_single_component_formats: vk::TRUE,
            filter_minmax_image_component_mapping: vk::TRUE,
        }
        PhysicalDeviceVulkan12Properties, PhysicalDeviceTimelineSemaphoreProperties => {
            max_timeline_semaphore_value_difference: u64::MAX,
        }
        PhysicalDeviceVulkan12Properties => {
            framebuffer_integer_color_sample_counts: SAMPLE_COUNTS,
        }
    }
}

fn vulkan_1_3(chain: *mut c_void) {
    let lanes = settings::get().target.lanes;
    fill_chain! { chain;
        PhysicalDeviceVulkan13Properties, PhysicalDeviceSubgroupSizeControlProperties => {
            min_subgroup_size: lanes,
            max_subgroup_size: lanes,
            max_compute_workgroup_subgroups: MAX_WORKGROUP_INVOCATIONS / lanes,
            required_subgroup_size_stages: supported_stages(),
        }
        PhysicalDeviceVulkan13Properties, PhysicalDeviceInlineUniformBlockProperties => {
            max_inline_uniform_block_size: MAX_INLINE_BLOCK_BYTES,
            max_per_stage_descriptor_inline_uniform_blocks: MAX_INLINE_BLOCKS,
            max_per_stage_descriptor_update_after_bind_inline_uniform_blocks: MAX_INLINE_BLOCKS,
            max_descriptor_set_inline_uniform_blocks: MAX_INLINE_BLOCKS,
            max_descriptor_set_update_after_bind_inline_uniform_blocks: MAX_INLINE_BLOCKS,
        }
        PhysicalDeviceVulkan13Properties => {
            max_inline_uniform_total_size: MAX_INLINE_BLOCKS * MAX_INLINE_BLOCK_BYTES,
        }
        PhysicalDeviceVulkan13Properties, PhysicalDeviceTexelBufferAlignmentProperties => {
            storage_texel_buffer_offset_alignment_bytes: OFFSET_ALIGNMENT,
            storage_texel_buffer_offset_single_texel_alignment: vk::TRUE,
            uniform_texel_buffer_offset_alignment_bytes: OFFSET_ALIGNMENT,
            uniform_texel_buffer_offset_single_texel_alignment: vk::TRUE,
        }
        PhysicalDeviceVulkan13Properties, PhysicalDeviceMaintenance4Properties => {
            max_buffer_size: MAX_BUFFER_SIZE,
        }
    }
    dot_products(chain);
}

/// No dot product has an instruction of its own.
fn dot_products(chain: *mut c_void) {
    /// Both structures have the thirty flags one after another, so they are cleared as bytes.
    macro_rules! clear_flags {
        ($structure:ty) => {
            if let Some(link) = exposed::chained_mut::<$structure>(chain) {
                let first = offset_of!($structure, integer_dot_product8_bit_unsigned_accelerated);
                let last = offset_of!(
                    $structure,
                    integer_dot_product_accumulating_saturating64_bit_mixed_signedness_accelerated
                );
                let flags = ptr::from_mut(link).cast::<c_void>().wrapping_byte_add(first);
                guest::write_bytes(flags, &vec![0; last - first + size_of::<vk::Bool32>()]);
            }
        };
    }
    clear_flags!(vk::PhysicalDeviceVulkan13Properties);
    clear_flags!(vk::PhysicalDeviceShaderIntegerDotProductProperties);
}

fn extensions(chain: *mut c_void) {
    fill_chain! { chain;
        PhysicalDeviceBlendOperationAdvancedPropertiesEXT => {
            advanced_blend_max_color_attachments: limits().max_color_attachments,
            advanced_blend_independent_blend: vk::TRUE,
            advanced_blend_non_premultiplied_src_color: vk::TRUE,
            advanced_blend_non_premultiplied_dst_color: vk::TRUE,
            advanced_blend_correlated_overlap: vk::TRUE,
            advanced_blend_all_operations: vk::TRUE,
        }
        PhysicalDeviceCustomBorderColorPropertiesEXT => {
            max_custom_border_color_samplers: limits().max_sampler_allocation_count,
        }
        PhysicalDeviceExtendedDynamicState3PropertiesEXT => {
            dynamic_primitive_topology_unrestricted: vk::TRUE,
        }
        PhysicalDeviceExternalMemoryHostPropertiesEXT => {
            min_imported_host_pointer_alignment: MEMORY_ALIGNMENT,
        }
        PhysicalDeviceGraphicsPipelineLibraryPropertiesEXT => {
            graphics_pipeline_library_fast_linking: vk::TRUE,
            graphics_pipeline_library_independent_interpolation_decoration: vk::TRUE,
        }
        PhysicalDeviceLineRasterizationPropertiesKHR => {
            line_sub_pixel_precision_bits: limits().sub_pixel_precision_bits,
        }
        PhysicalDeviceMaintenance5PropertiesKHR => {
            early_fragment_multisample_coverage_after_sample_counting: vk::FALSE,
            early_fragment_sample_mask_test_before_sample_counting: vk::FALSE,
            depth_stencil_swizzle_one_support: vk::TRUE,
            polygon_mode_point_size: vk::FALSE,
            non_strict_single_pixel_wide_lines_use_parallelogram: vk::FALSE,
            non_strict_wide_lines_use_parallelogram: vk::FALSE,
        }
        PhysicalDeviceMaintenance6PropertiesKHR => {
            block_texel_view_compatible_multiple_layers: vk::TRUE,
            max_combined_image_sampler_descriptor_count: 1,
            fragment_shading_rate_clamp_combiner_inputs: vk::FALSE,
        }
        PhysicalDeviceNestedCommandBufferPropertiesEXT => {
            max_command_buffer_nesting_level: MAX_COMMAND_BUFFER_NESTING,
        }
        PhysicalDevicePipelineRobustnessPropertiesEXT => {
            default_robustness_storage_buffers: BufferRobustness::ROBUST_BUFFER_ACCESS,
            default_robustness_uniform_buffers: BufferRobustness::ROBUST_BUFFER_ACCESS,
            default_robustness_vertex_inputs: BufferRobustness::ROBUST_BUFFER_ACCESS,
            default_robustness_images: ImageRobustness::ROBUST_IMAGE_ACCESS,
        }
        PhysicalDeviceProvokingVertexPropertiesEXT => {
            provoking_vertex_mode_per_pipeline: vk::TRUE,
            transform_feedback_preserves_triangle_fan_provoking_vertex: vk::FALSE,
        }
        PhysicalDevicePushDescriptorPropertiesKHR => { max_push_descriptors: MAX_PUSH_DESCRIPTORS }
        PhysicalDeviceRobustness2PropertiesEXT => {
            robust_storage_buffer_access_size_alignment: 1,
            robust_uniform_buffer_access_size_alignment: 1,
        }
        PhysicalDeviceShaderObjectPropertiesEXT => {
            shader_binary_uuid: identity::driver_uuid(),
            shader_binary_version: 1,
        }
        PhysicalDeviceTransformFeedbackPropertiesEXT => {
            max_transform_feedback_streams: STREAMS as u32,
            max_transform_feedback_buffers: MAX_TRANSFORM_FEEDBACK_BUFFERS as u32,
            max_transform_feedback_buffer_size: u32::MAX.into(),
            max_transform_feedback_stream_data_size: 512,
            max_transform_feedback_buffer_data_size: 512,
            max_transform_feedback_buffer_data_stride: 2048,
            transform_feedback_queries: vk::TRUE,
            transform_feedback_streams_lines_triangles: vk::TRUE,
            transform_feedback_rasterization_stream_select: vk::TRUE,
            transform_feedback_draw: vk::TRUE,
        }
        PhysicalDeviceVertexAttributeDivisorPropertiesEXT,
        PhysicalDeviceVertexAttributeDivisorPropertiesKHR => {
            max_vertex_attrib_divisor: u32::MAX,
        }
        PhysicalDeviceVertexAttributeDivisorPropertiesKHR => {
            supports_non_zero_first_instance: vk::TRUE,
        }
    }
}

fn host_image_copy(chain: *mut c_void) {
    let Some(out) = exposed::chained_mut::<vk::PhysicalDeviceHostImageCopyPropertiesEXT>(chain)
    else {
        return;
    };
    let layouts = HOST_COPY_LAYOUTS
        .into_iter()
        .filter(|&layout| exposure::get().has_layout(layout));
    // The command cannot report `VK_INCOMPLETE`.
    let _ = guest::enumerate(
        &mut out.copy_src_layout_count,
        out.p_copy_src_layouts,
        layouts.clone(),
    );
    let _ = guest::enumerate(
        &mut out.copy_dst_layout_count,
        out.p_copy_dst_layouts,
        layouts,
    );
    out.optimal_tiling_layout_uuid = identity::driver_uuid();
    out.identical_memory_type_requirements = vk::TRUE;
}
