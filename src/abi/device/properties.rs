//! The properties of the physical device.

use std::ffi::c_void;

use ash::vk;

use crate::abi::boundary::adapter::Out;
use crate::abi::boundary::guest::{self, fill_chain};
use crate::objects::PhysicalDevice;
use crate::objects::capabilities::features::API_VERSION;
use crate::objects::capabilities::limits;
use crate::objects::device::logical as device;
use crate::objects::pipeline::shader::STAGES;
use crate::settings;
use crate::shader::variants::digest;

const NESTING_LEVELS: u32 = 256;
const VIEWS: u32 = 16;
const PUSH_DESCRIPTORS: u32 = 32;

fn core(physical: &PhysicalDevice) -> vk::PhysicalDeviceProperties {
    let runs_shaders = vk::QueueFlags::GRAPHICS | vk::QueueFlags::COMPUTE;
    let untimed = |family: &vk::QueueFamilyProperties| {
        family.queue_flags.intersects(runs_shaders) && family.timestamp_valid_bits == 0
    };
    let timestamp_compute_and_graphics = (!physical.families.iter().any(untimed)).into();
    vk::PhysicalDeviceProperties {
        api_version: API_VERSION,
        driver_version: device::driver_version(),
        vendor_id: device::VENDOR_ID,
        device_id: device::device_id(),
        device_type: vk::PhysicalDeviceType::CPU,
        device_name: guest::text(&device::device_name()),
        pipeline_cache_uuid: device::code_uuid(),
        limits: vk::PhysicalDeviceLimits {
            timestamp_compute_and_graphics,
            ..limits::limits()
        },
        sparse_properties: vk::PhysicalDeviceSparseProperties::default(),
    }
}

pub fn properties(physical: &PhysicalDevice, out: Out<vk::PhysicalDeviceProperties>) {
    out.write(core(physical));
}

pub fn properties2(physical: &PhysicalDevice, out: &mut vk::PhysicalDeviceProperties2) {
    out.properties = core(physical);
    vulkan_1_1(out.p_next, physical);
    vulkan_1_2(out.p_next);
    vulkan_1_3(out.p_next);
    extensions(out.p_next);
    if let Some(link) = guest::chained_mut(out.p_next) {
        host_image_copy(link);
    }
}

fn host_image_copy(out: &mut vk::PhysicalDeviceHostImageCopyPropertiesEXT) {
    use vk::ImageLayout as Layout;
    let layouts = [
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
    let _ = guest::enumerate(
        &mut out.copy_src_layout_count,
        out.p_copy_src_layouts,
        layouts,
    );
    let _ = guest::enumerate(
        &mut out.copy_dst_layout_count,
        out.p_copy_dst_layouts,
        layouts,
    );
    out.optimal_tiling_layout_uuid = device::driver_uuid();
    out.identical_memory_type_requirements = vk::TRUE;
}

fn stages() -> vk::ShaderStageFlags {
    STAGES
        .iter()
        .fold(vk::ShaderStageFlags::empty(), |all, &(stage, _)| {
            all | stage
        })
}

fn vulkan_1_1(chain: *mut c_void, physical: &PhysicalDevice) {
    use vk::SubgroupFeatureFlags as Subgroup;
    let lanes = settings::get().target.lanes;
    let operations = Subgroup::BASIC
        | Subgroup::VOTE
        | Subgroup::ARITHMETIC
        | Subgroup::BALLOT
        | Subgroup::SHUFFLE
        | Subgroup::SHUFFLE_RELATIVE
        | Subgroup::CLUSTERED
        | Subgroup::QUAD
        | Subgroup::ROTATE_KHR
        | Subgroup::ROTATE_CLUSTERED_KHR;
    fill_chain! { chain;
        PhysicalDeviceVulkan11Properties, PhysicalDeviceIDProperties => {
            device_uuid: digest(&device::device_name()).to_le_bytes(),
            driver_uuid: device::driver_uuid(),
            device_luid: [0; vk::LUID_SIZE],
            device_node_mask: 0,
            device_luid_valid: vk::FALSE,
        }
        PhysicalDeviceVulkan11Properties => {
            subgroup_size: lanes,
            subgroup_supported_stages: stages(),
            subgroup_supported_operations: operations,
            subgroup_quad_operations_in_all_stages: vk::TRUE,
        }
        PhysicalDeviceSubgroupProperties => {
            subgroup_size: lanes,
            supported_stages: stages(),
            supported_operations: operations,
            quad_operations_in_all_stages: vk::TRUE,
        }
        PhysicalDeviceVulkan11Properties, PhysicalDevicePointClippingProperties => {
            point_clipping_behavior: vk::PointClippingBehavior::ALL_CLIP_PLANES,
        }
        PhysicalDeviceTransformFeedbackPropertiesEXT => {
            max_transform_feedback_streams: crate::raster::STREAMS as u32,
            max_transform_feedback_buffers: 4,
            max_transform_feedback_buffer_size: u32::MAX.into(),
            max_transform_feedback_stream_data_size: 512,
            max_transform_feedback_buffer_data_size: 512,
            max_transform_feedback_buffer_data_stride: 2048,
            transform_feedback_queries: vk::TRUE,
            transform_feedback_streams_lines_triangles: vk::TRUE,
            transform_feedback_rasterization_stream_select: vk::TRUE,
            transform_feedback_draw: vk::TRUE,
        }
        PhysicalDeviceVulkan11Properties, PhysicalDeviceMultiviewProperties => {
            max_multiview_view_count: VIEWS,
            max_multiview_instance_index: i32::MAX as u32,
        }
        PhysicalDeviceVulkan11Properties, PhysicalDeviceProtectedMemoryProperties => { protected_no_fault: vk::FALSE }
        PhysicalDeviceVulkan11Properties, PhysicalDeviceMaintenance3Properties => {
            max_per_set_descriptors: limits::DESCRIPTORS,
            max_memory_allocation_size: physical.heap.size.max(1 << 30),
        }
    }
}

fn vulkan_1_2(chain: *mut c_void) {
    use limits::{DESCRIPTORS, DYNAMIC_BUFFERS};
    use vk::ResolveModeFlags as Resolve;
    fill_chain! { chain;
        PhysicalDeviceVulkan12Properties, PhysicalDeviceDriverProperties => {
            // Khronos grants these two.
            driver_id: vk::DriverId::from_raw(0),
            conformance_version: vk::ConformanceVersion::default(),
            driver_name: guest::text("Scoria"),
            driver_info: guest::text(concat!("Scoria ", env!("CARGO_PKG_VERSION"))),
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
            max_per_stage_descriptor_update_after_bind_samplers: DESCRIPTORS,
            max_per_stage_descriptor_update_after_bind_uniform_buffers: DESCRIPTORS,
            max_per_stage_descriptor_update_after_bind_storage_buffers: DESCRIPTORS,
            max_per_stage_descriptor_update_after_bind_sampled_images: DESCRIPTORS,
            max_per_stage_descriptor_update_after_bind_storage_images: DESCRIPTORS,
            max_per_stage_descriptor_update_after_bind_input_attachments: DESCRIPTORS,
            max_per_stage_update_after_bind_resources: DESCRIPTORS,
            max_descriptor_set_update_after_bind_samplers: DESCRIPTORS,
            max_descriptor_set_update_after_bind_uniform_buffers: DESCRIPTORS,
            max_descriptor_set_update_after_bind_uniform_buffers_dynamic: DYNAMIC_BUFFERS,
            max_descriptor_set_update_after_bind_storage_buffers: DESCRIPTORS,
            max_descriptor_set_update_after_bind_storage_buffers_dynamic: DYNAMIC_BUFFERS,
            max_descriptor_set_update_after_bind_sampled_images: DESCRIPTORS,
            max_descriptor_set_update_after_bind_storage_images: DESCRIPTORS,
            max_descriptor_set_update_after_bind_input_attachments: DESCRIPTORS,
        }
        PhysicalDeviceVulkan12Properties, PhysicalDeviceDepthStencilResolveProperties => {
            supported_depth_resolve_modes: Resolve::SAMPLE_ZERO | Resolve::AVERAGE | Resolve::MIN | Resolve::MAX,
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
        PhysicalDeviceVulkan12Properties => { framebuffer_integer_color_sample_counts: limits::SAMPLE_COUNTS }
    }
}

fn vulkan_1_3(chain: *mut c_void) {
    use limits::{INLINE_BLOCK_BYTES, INLINE_BLOCKS, OFFSET_ALIGNMENT};
    let lanes = settings::get().target.lanes;
    fill_chain! { chain;
        PhysicalDeviceVulkan13Properties, PhysicalDeviceSubgroupSizeControlProperties => {
            min_subgroup_size: lanes,
            max_subgroup_size: lanes,
            max_compute_workgroup_subgroups: limits::WORKGROUP_INVOCATIONS / lanes,
            required_subgroup_size_stages: stages(),
        }
        PhysicalDeviceVulkan13Properties, PhysicalDeviceInlineUniformBlockProperties => {
            max_inline_uniform_block_size: INLINE_BLOCK_BYTES,
            max_per_stage_descriptor_inline_uniform_blocks: INLINE_BLOCKS,
            max_per_stage_descriptor_update_after_bind_inline_uniform_blocks: INLINE_BLOCKS,
            max_descriptor_set_inline_uniform_blocks: INLINE_BLOCKS,
            max_descriptor_set_update_after_bind_inline_uniform_blocks: INLINE_BLOCKS,
        }
        PhysicalDeviceVulkan13Properties => { max_inline_uniform_total_size: INLINE_BLOCKS * INLINE_BLOCK_BYTES }
        PhysicalDeviceVulkan13Properties, PhysicalDeviceTexelBufferAlignmentProperties => {
            storage_texel_buffer_offset_alignment_bytes: OFFSET_ALIGNMENT,
            storage_texel_buffer_offset_single_texel_alignment: vk::TRUE,
            uniform_texel_buffer_offset_alignment_bytes: OFFSET_ALIGNMENT,
            uniform_texel_buffer_offset_single_texel_alignment: vk::TRUE,
        }
        PhysicalDeviceVulkan13Properties, PhysicalDeviceMaintenance4Properties => { max_buffer_size: limits::BUFFER_SIZE }
    }

    // No dot product has an instruction of its own. Both structures have these flags one after another.
    macro_rules! no_accelerated_dot_products {
        ($($type:ident)*) => {$(
            if let Some(link) = guest::chained_mut::<vk::$type>(chain) {
                let first = std::mem::offset_of!(vk::$type, integer_dot_product8_bit_unsigned_accelerated);
                let last = std::mem::offset_of!(
                    vk::$type, integer_dot_product_accumulating_saturating64_bit_mixed_signedness_accelerated
                );
                let flags = std::ptr::from_mut(link).cast::<c_void>().wrapping_byte_add(first);
                guest::write_bytes(flags, &vec![0; last - first + size_of::<vk::Bool32>()]);
            }
        )*};
    }
    no_accelerated_dot_products!(PhysicalDeviceVulkan13Properties PhysicalDeviceShaderIntegerDotProductProperties);
}

fn extensions(chain: *mut c_void) {
    use vk::{
        PipelineRobustnessBufferBehaviorEXT as Buffers,
        PipelineRobustnessImageBehaviorEXT as Images,
    };
    fill_chain! { chain;
        PhysicalDeviceBlendOperationAdvancedPropertiesEXT => {
            advanced_blend_max_color_attachments: limits::limits().max_color_attachments,
            advanced_blend_independent_blend: vk::TRUE,
            advanced_blend_non_premultiplied_src_color: vk::TRUE,
            advanced_blend_non_premultiplied_dst_color: vk::TRUE,
            advanced_blend_correlated_overlap: vk::TRUE,
            advanced_blend_all_operations: vk::TRUE,
        }
        PhysicalDeviceCustomBorderColorPropertiesEXT => {
            max_custom_border_color_samplers: limits::limits().max_sampler_allocation_count,
        }
        PhysicalDeviceExtendedDynamicState3PropertiesEXT => { dynamic_primitive_topology_unrestricted: vk::TRUE }
        PhysicalDeviceExternalMemoryHostPropertiesEXT => { min_imported_host_pointer_alignment: crate::os::PAGE_BYTES }
        PhysicalDeviceGraphicsPipelineLibraryPropertiesEXT => {
            graphics_pipeline_library_fast_linking: vk::TRUE,
            graphics_pipeline_library_independent_interpolation_decoration: vk::TRUE,
        }
        PhysicalDeviceLineRasterizationPropertiesKHR => {
            line_sub_pixel_precision_bits: limits::limits().sub_pixel_precision_bits,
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
        PhysicalDeviceNestedCommandBufferPropertiesEXT => { max_command_buffer_nesting_level: NESTING_LEVELS }
        PhysicalDevicePipelineRobustnessPropertiesEXT => {
            default_robustness_storage_buffers: Buffers::ROBUST_BUFFER_ACCESS,
            default_robustness_uniform_buffers: Buffers::ROBUST_BUFFER_ACCESS,
            default_robustness_vertex_inputs: Buffers::ROBUST_BUFFER_ACCESS,
            default_robustness_images: Images::ROBUST_IMAGE_ACCESS,
        }
        PhysicalDeviceProvokingVertexPropertiesEXT => {
            provoking_vertex_mode_per_pipeline: vk::TRUE,
            transform_feedback_preserves_triangle_fan_provoking_vertex: vk::FALSE,
        }
        PhysicalDevicePushDescriptorPropertiesKHR => { max_push_descriptors: PUSH_DESCRIPTORS }
        PhysicalDeviceRobustness2PropertiesEXT => {
            robust_storage_buffer_access_size_alignment: 1,
            robust_uniform_buffer_access_size_alignment: 1,
        }
        PhysicalDeviceShaderObjectPropertiesEXT => { shader_binary_uuid: device::driver_uuid(), shader_binary_version: 1 }
        PhysicalDeviceVertexAttributeDivisorPropertiesEXT, PhysicalDeviceVertexAttributeDivisorPropertiesKHR => {
            max_vertex_attrib_divisor: u32::MAX,
        }
        PhysicalDeviceVertexAttributeDivisorPropertiesKHR => { supports_non_zero_first_instance: vk::TRUE }
    }
}
