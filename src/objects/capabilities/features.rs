//! The one table of extensions and features. Reporting, `vkCreateDevice` and
//! `docs/features.md` come from it.

use std::ffi::CStr;
use std::mem::offset_of;

use ash::vk::{self, TaggedStructure};

pub const API_VERSION: u32 = vk::HEADER_VERSION_COMPLETE;

pub struct Extension {
    pub(super) name: &'static CStr,
    pub revision: u32,
}

impl Extension {
    pub fn name(&self) -> &'static str {
        self.name.to_str().unwrap_or_default()
    }
}

/// A `VkBool32` member of a feature structure.
struct Member {
    structure: vk::StructureType,
    offset: usize,
}

pub struct Feature {
    /// The member's name in Rust.
    name: &'static str,
    pub supported: bool,
    /// Its member in the structure of its Vulkan version, and in the structure of its extension.
    /// A feature that has only one lists it twice.
    members: [Member; 2],
}

impl Feature {
    /// The member's name in C, but for the case of acronyms.
    pub fn name(&self) -> String {
        camel_case(self.name)
    }

    /// Compares with a name in C, and allocates nothing.
    pub(super) fn is_named(&self, name: &str) -> bool {
        let letters = self.name.bytes().filter(|&letter| letter != b'_');
        letters.eq(name.bytes().map(|letter| letter.to_ascii_lowercase()))
    }

    pub fn is_sparse(&self) -> bool {
        self.name.starts_with("sparse")
    }

    /// The byte offset of the feature's member in a structure, if that has one.
    pub fn offset_in(&self, structure: vk::StructureType) -> Option<usize> {
        self.members
            .iter()
            .find(|member| member.structure == structure)
            .map(|member| member.offset)
    }
}

/// A member's name in C, from its name in Rust.
pub(super) fn camel_case(snake_case: &str) -> String {
    let mut words = snake_case.split('_');
    let mut name = words.next().unwrap_or_default().to_owned();
    for word in words {
        let (initial, rest) = word.split_at(1);
        name += &initial.to_uppercase();
        name += rest;
    }
    name
}

/// Extensions and features that the same version of Vulkan took in, or that none has.
pub struct Group {
    #[cfg_attr(
        not(test),
        expect(dead_code, reason = "a test writes the manual's page")
    )]
    pub title: &'static str,
    /// The minor version that took them in.
    pub core_version: Option<u32>,
    pub extensions: &'static [Extension],
    pub features: &'static [Feature],
}

/// Lists extensions as `vendor { names }`, by the names of their modules in `ash`.
macro_rules! extensions {
    ($($vendor:ident { $($name:ident)* })*) => {
        &[$($(
            Extension {
                name: ash::$vendor::$name::NAME,
                revision: ash::$vendor::$name::SPEC_VERSION,
            },
        )*)*]
    };
}

/// Lists features as `[core structure]`, and then `Structure { supported ; not supported }` for
/// each structure. The core structure, if there is one, repeats the members of all the others.
macro_rules! features {
    ($core:tt $($structure:ident { $($yes:ident)* $(; $($no:ident)*)? })*) => {
        &[$(
            $(features!(@feature $core $structure $yes true),)*
            $($(features!(@feature $core $structure $no false),)*)?
        )*]
    };
    (@feature [] $structure:ident $name:ident $supported:literal) => {
        features!(@feature [$structure] $structure $name $supported)
    };
    (@feature [$core:ident] $structure:ident $name:ident $supported:literal) => {
        Feature {
            name: stringify!($name),
            supported: $supported,
            members: [features!(@member $core $name), features!(@member $structure $name)],
        }
    };
    // Vulkan 1.0's structure has no type of its own, and enters a chain inside another.
    (@member PhysicalDeviceFeatures $name:ident) => {
        Member {
            structure: vk::PhysicalDeviceFeatures2::STRUCTURE_TYPE,
            offset: offset_of!(vk::PhysicalDeviceFeatures2<'_>, features.$name),
        }
    };
    (@member $structure:ident $name:ident) => {
        Member {
            structure: vk::$structure::STRUCTURE_TYPE,
            offset: offset_of!(vk::$structure<'_>, $name),
        }
    };
}

pub static INSTANCE_EXTENSIONS: &[Extension] = extensions! {
    khr {
        device_group_creation external_fence_capabilities external_memory_capabilities
        external_semaphore_capabilities get_physical_device_properties2
        get_surface_capabilities2 surface surface_protected_capabilities wayland_surface xcb_surface xlib_surface
    }
    ext { debug_utils headless_surface surface_maintenance1 }
    google { surfaceless_query }
};

const VULKAN_1_0: Group = Group {
    title: "Vulkan 1.0",
    core_version: Some(0),
    extensions: &[],
    features: features! { []
        PhysicalDeviceFeatures {
            robust_buffer_access full_draw_index_uint32 image_cube_array independent_blend sample_rate_shading
            dual_src_blend logic_op multi_draw_indirect draw_indirect_first_instance depth_clamp depth_bias_clamp
            fill_mode_non_solid depth_bounds wide_lines large_points alpha_to_one multi_viewport sampler_anisotropy
            texture_compression_etc2 texture_compression_astc_ldr texture_compression_bc occlusion_query_precise
            pipeline_statistics_query vertex_pipeline_stores_and_atomics fragment_stores_and_atomics
            shader_image_gather_extended shader_storage_image_extended_formats shader_storage_image_multisample
            shader_storage_image_read_without_format shader_storage_image_write_without_format
            shader_resource_min_lod
            shader_uniform_buffer_array_dynamic_indexing shader_sampled_image_array_dynamic_indexing
            shader_storage_buffer_array_dynamic_indexing shader_storage_image_array_dynamic_indexing
            shader_clip_distance shader_cull_distance shader_float64 shader_int64 shader_int16 inherited_queries
            geometry_shader tessellation_shader shader_tessellation_and_geometry_point_size
            sparse_binding sparse_residency_buffer
            ;
            shader_resource_residency variable_multisample_rate
            sparse_residency_image2_d sparse_residency_image3_d
            sparse_residency2_samples sparse_residency4_samples sparse_residency8_samples sparse_residency16_samples
            sparse_residency_aliased
        }
    },
};

const VULKAN_1_1: Group = Group {
    title: "Vulkan 1.1",
    core_version: Some(1),
    extensions: extensions! {
        khr {
            _16bit_storage bind_memory2 dedicated_allocation descriptor_update_template device_group external_fence
            external_memory external_semaphore get_memory_requirements2 maintenance1 maintenance2 maintenance3
            multiview relaxed_block_layout sampler_ycbcr_conversion shader_draw_parameters
            storage_buffer_storage_class variable_pointers
        }
    },
    features: features! { [PhysicalDeviceVulkan11Features]
        PhysicalDevice16BitStorageFeatures {
            storage_buffer16_bit_access uniform_and_storage_buffer16_bit_access storage_push_constant16
            storage_input_output16
        }
        PhysicalDeviceMultiviewFeatures { multiview multiview_geometry_shader multiview_tessellation_shader }
        PhysicalDeviceVariablePointersFeatures { variable_pointers_storage_buffer variable_pointers }
        PhysicalDeviceProtectedMemoryFeatures { ; protected_memory }
        PhysicalDeviceSamplerYcbcrConversionFeatures { sampler_ycbcr_conversion }
        PhysicalDeviceShaderDrawParametersFeatures { shader_draw_parameters }
    },
};

const VULKAN_1_2: Group = Group {
    title: "Vulkan 1.2",
    core_version: Some(2),
    extensions: extensions! {
        khr {
            _8bit_storage buffer_device_address create_renderpass2 depth_stencil_resolve draw_indirect_count
            driver_properties image_format_list imageless_framebuffer sampler_mirror_clamp_to_edge
            separate_depth_stencil_layouts shader_atomic_int64 shader_float16_int8 shader_float_controls
            shader_subgroup_extended_types spirv_1_4 timeline_semaphore uniform_buffer_standard_layout
            vulkan_memory_model
        }
        ext {
            descriptor_indexing host_query_reset sampler_filter_minmax scalar_block_layout separate_stencil_usage
            shader_viewport_index_layer
        }
    },
    features: features! { [PhysicalDeviceVulkan12Features]
        PhysicalDeviceVulkan12Features {
            sampler_mirror_clamp_to_edge draw_indirect_count descriptor_indexing sampler_filter_minmax
            shader_output_viewport_index shader_output_layer subgroup_broadcast_dynamic_id
        }
        PhysicalDevice8BitStorageFeatures {
            storage_buffer8_bit_access uniform_and_storage_buffer8_bit_access storage_push_constant8
        }
        PhysicalDeviceShaderAtomicInt64Features { shader_buffer_int64_atomics shader_shared_int64_atomics }
        PhysicalDeviceShaderFloat16Int8Features { shader_float16 shader_int8 }
        PhysicalDeviceDescriptorIndexingFeatures {
            shader_input_attachment_array_dynamic_indexing shader_uniform_texel_buffer_array_dynamic_indexing
            shader_storage_texel_buffer_array_dynamic_indexing shader_uniform_buffer_array_non_uniform_indexing
            shader_sampled_image_array_non_uniform_indexing shader_storage_buffer_array_non_uniform_indexing
            shader_storage_image_array_non_uniform_indexing shader_input_attachment_array_non_uniform_indexing
            shader_uniform_texel_buffer_array_non_uniform_indexing
            shader_storage_texel_buffer_array_non_uniform_indexing
            descriptor_binding_uniform_buffer_update_after_bind descriptor_binding_sampled_image_update_after_bind
            descriptor_binding_storage_image_update_after_bind descriptor_binding_storage_buffer_update_after_bind
            descriptor_binding_uniform_texel_buffer_update_after_bind
            descriptor_binding_storage_texel_buffer_update_after_bind
            descriptor_binding_update_unused_while_pending descriptor_binding_partially_bound
            descriptor_binding_variable_descriptor_count runtime_descriptor_array
        }
        PhysicalDeviceScalarBlockLayoutFeatures { scalar_block_layout }
        PhysicalDeviceImagelessFramebufferFeatures { imageless_framebuffer }
        PhysicalDeviceUniformBufferStandardLayoutFeatures { uniform_buffer_standard_layout }
        PhysicalDeviceShaderSubgroupExtendedTypesFeatures { shader_subgroup_extended_types }
        PhysicalDeviceSeparateDepthStencilLayoutsFeatures { separate_depth_stencil_layouts }
        PhysicalDeviceHostQueryResetFeatures { host_query_reset }
        PhysicalDeviceTimelineSemaphoreFeatures { timeline_semaphore }
        PhysicalDeviceBufferDeviceAddressFeatures {
            buffer_device_address; buffer_device_address_capture_replay buffer_device_address_multi_device
        }
        PhysicalDeviceVulkanMemoryModelFeatures {
            vulkan_memory_model vulkan_memory_model_device_scope vulkan_memory_model_availability_visibility_chains
        }
    },
};

const VULKAN_1_3: Group = Group {
    title: "Vulkan 1.3",
    core_version: Some(3),
    extensions: extensions! {
        khr {
            copy_commands2 dynamic_rendering format_feature_flags2 maintenance4 shader_integer_dot_product
            shader_non_semantic_info shader_terminate_invocation synchronization2 zero_initialize_workgroup_memory
        }
        ext {
            _4444_formats extended_dynamic_state extended_dynamic_state2 image_robustness inline_uniform_block
            pipeline_creation_cache_control pipeline_creation_feedback private_data
            shader_demote_to_helper_invocation subgroup_size_control texel_buffer_alignment tooling_info
            ycbcr_2plane_444_formats
        }
    },
    features: features! { [PhysicalDeviceVulkan13Features]
        PhysicalDeviceImageRobustnessFeatures { robust_image_access }
        PhysicalDeviceInlineUniformBlockFeatures {
            inline_uniform_block descriptor_binding_inline_uniform_block_update_after_bind
        }
        PhysicalDevicePipelineCreationCacheControlFeatures { pipeline_creation_cache_control }
        PhysicalDevicePrivateDataFeatures { private_data }
        PhysicalDeviceShaderDemoteToHelperInvocationFeatures { shader_demote_to_helper_invocation }
        PhysicalDeviceShaderTerminateInvocationFeatures { shader_terminate_invocation }
        PhysicalDeviceSubgroupSizeControlFeatures { subgroup_size_control compute_full_subgroups }
        PhysicalDeviceSynchronization2Features { synchronization2 }
        PhysicalDeviceTextureCompressionASTCHDRFeatures { ; texture_compression_astc_hdr }
        PhysicalDeviceZeroInitializeWorkgroupMemoryFeatures { shader_zero_initialize_workgroup_memory }
        PhysicalDeviceDynamicRenderingFeatures { dynamic_rendering }
        PhysicalDeviceShaderIntegerDotProductFeatures { shader_integer_dot_product }
        PhysicalDeviceMaintenance4Features { maintenance4 }
    },
};

const BEYOND_CORE: Group = Group {
    title: "Beyond the core",
    core_version: None,
    extensions: extensions! {
        khr {
            calibrated_timestamps dynamic_rendering_local_read
            external_fence_fd external_memory_fd external_semaphore_fd global_priority
            index_type_uint8 line_rasterization load_store_op_none maintenance5 maintenance6 map_memory2
            pipeline_library push_descriptor shader_expect_assume shader_float_controls2 shader_maximal_reconvergence
            shader_quad_control shader_subgroup_rotate shader_subgroup_uniform_control_flow
            workgroup_memory_explicit_layout
            vertex_attribute_divisor
        }
        ext {
            attachment_feedback_loop_dynamic_state attachment_feedback_loop_layout border_color_swizzle
            calibrated_timestamps color_write_enable conditional_rendering custom_border_color depth_clip_control
            depth_clip_enable dynamic_rendering_unused_attachments extended_dynamic_state3 external_memory_host
            global_priority global_priority_query graphics_pipeline_library host_image_copy image_2d_view_of_3d
            image_view_min_lod index_type_uint8 line_rasterization load_store_op_none memory_budget
            mutable_descriptor_type nested_command_buffer non_seamless_cube_map pipeline_robustness
            primitive_topology_list_restart provoking_vertex queue_family_foreign robustness2 shader_atomic_float
            shader_atomic_float2
            shader_object shader_stencil_export shader_subgroup_ballot shader_subgroup_vote vertex_attribute_divisor
            vertex_input_dynamic_state
            primitives_generated_query transform_feedback ycbcr_image_arrays
            blend_operation_advanced depth_clamp_zero_one depth_range_unrestricted rasterization_order_attachment_access
        }
        google { decorate_string hlsl_functionality1 user_type }
    },
    features: features! { []
        PhysicalDevice4444FormatsFeaturesEXT { format_a4r4g4b4 format_a4b4g4r4 }
        PhysicalDeviceAttachmentFeedbackLoopDynamicStateFeaturesEXT { attachment_feedback_loop_dynamic_state }
        PhysicalDeviceAttachmentFeedbackLoopLayoutFeaturesEXT { attachment_feedback_loop_layout }
        PhysicalDeviceBlendOperationAdvancedFeaturesEXT { advanced_blend_coherent_operations }
        PhysicalDeviceBorderColorSwizzleFeaturesEXT { border_color_swizzle border_color_swizzle_from_image }
        PhysicalDeviceColorWriteEnableFeaturesEXT { color_write_enable }
        PhysicalDeviceConditionalRenderingFeaturesEXT { conditional_rendering inherited_conditional_rendering }
        PhysicalDeviceCustomBorderColorFeaturesEXT { custom_border_colors custom_border_color_without_format }
        PhysicalDeviceDepthClampZeroOneFeaturesEXT { depth_clamp_zero_one }
        PhysicalDeviceDepthClipControlFeaturesEXT { depth_clip_control }
        PhysicalDeviceDepthClipEnableFeaturesEXT { depth_clip_enable }
        PhysicalDeviceDynamicRenderingLocalReadFeaturesKHR { dynamic_rendering_local_read }
        PhysicalDeviceDynamicRenderingUnusedAttachmentsFeaturesEXT { dynamic_rendering_unused_attachments }
        PhysicalDeviceExtendedDynamicState2FeaturesEXT {
            extended_dynamic_state2 extended_dynamic_state2_logic_op extended_dynamic_state2_patch_control_points
        }
        PhysicalDeviceExtendedDynamicState3FeaturesEXT {
            extended_dynamic_state3_depth_clamp_enable extended_dynamic_state3_polygon_mode
            extended_dynamic_state3_rasterization_samples extended_dynamic_state3_sample_mask
            extended_dynamic_state3_alpha_to_coverage_enable extended_dynamic_state3_alpha_to_one_enable
            extended_dynamic_state3_logic_op_enable extended_dynamic_state3_color_blend_enable
            extended_dynamic_state3_color_blend_equation extended_dynamic_state3_color_write_mask
            extended_dynamic_state3_depth_clip_enable extended_dynamic_state3_provoking_vertex_mode
            extended_dynamic_state3_line_rasterization_mode extended_dynamic_state3_depth_clip_negative_one_to_one
            extended_dynamic_state3_tessellation_domain_origin extended_dynamic_state3_rasterization_stream
            extended_dynamic_state3_color_blend_advanced extended_dynamic_state3_line_stipple_enable
            ;
            extended_dynamic_state3_conservative_rasterization_mode
            extended_dynamic_state3_extra_primitive_overestimation_size
            extended_dynamic_state3_sample_locations_enable  extended_dynamic_state3_viewport_w_scaling_enable
            extended_dynamic_state3_viewport_swizzle extended_dynamic_state3_coverage_to_color_enable
            extended_dynamic_state3_coverage_to_color_location extended_dynamic_state3_coverage_modulation_mode
            extended_dynamic_state3_coverage_modulation_table_enable extended_dynamic_state3_coverage_modulation_table
            extended_dynamic_state3_coverage_reduction_mode
            extended_dynamic_state3_representative_fragment_test_enable
            extended_dynamic_state3_shading_rate_image_enable
        }
        PhysicalDeviceExtendedDynamicStateFeaturesEXT { extended_dynamic_state }
        PhysicalDeviceGlobalPriorityQueryFeaturesKHR { global_priority_query }
        PhysicalDeviceGraphicsPipelineLibraryFeaturesEXT { graphics_pipeline_library }
        PhysicalDeviceHostImageCopyFeaturesEXT { host_image_copy }
        PhysicalDeviceImage2DViewOf3DFeaturesEXT { image2_d_view_of3_d sampler2_d_view_of3_d }
        PhysicalDeviceImageViewMinLodFeaturesEXT { min_lod }
        PhysicalDeviceIndexTypeUint8FeaturesKHR { index_type_uint8 }
        PhysicalDeviceLineRasterizationFeaturesKHR {
            rectangular_lines bresenham_lines
            smooth_lines stippled_rectangular_lines stippled_bresenham_lines stippled_smooth_lines
        }
        PhysicalDeviceMaintenance5FeaturesKHR { maintenance5 }
        PhysicalDeviceMaintenance6FeaturesKHR { maintenance6 }
        PhysicalDeviceMutableDescriptorTypeFeaturesEXT { mutable_descriptor_type }
        PhysicalDeviceNestedCommandBufferFeaturesEXT {
            nested_command_buffer nested_command_buffer_rendering nested_command_buffer_simultaneous_use
        }
        PhysicalDeviceNonSeamlessCubeMapFeaturesEXT { non_seamless_cube_map }
        PhysicalDevicePipelineRobustnessFeaturesEXT { pipeline_robustness }
        PhysicalDeviceProvokingVertexFeaturesEXT { provoking_vertex_last transform_feedback_preserves_provoking_vertex }
        PhysicalDevicePrimitiveTopologyListRestartFeaturesEXT {
            primitive_topology_list_restart primitive_topology_patch_list_restart
        }
        PhysicalDevicePrimitivesGeneratedQueryFeaturesEXT {
            primitives_generated_query primitives_generated_query_with_rasterizer_discard
            primitives_generated_query_with_non_zero_streams
        }
        PhysicalDeviceRasterizationOrderAttachmentAccessFeaturesEXT {
            rasterization_order_color_attachment_access rasterization_order_depth_attachment_access
            rasterization_order_stencil_attachment_access
        }
        PhysicalDeviceTransformFeedbackFeaturesEXT { transform_feedback geometry_streams }
        PhysicalDeviceRobustness2FeaturesEXT { robust_buffer_access2 robust_image_access2 null_descriptor }
        PhysicalDeviceShaderAtomicFloatFeaturesEXT {
            shader_buffer_float32_atomics shader_buffer_float32_atomic_add shader_shared_float32_atomics
            shader_shared_float32_atomic_add shader_image_float32_atomics shader_image_float32_atomic_add
            shader_buffer_float64_atomics shader_buffer_float64_atomic_add shader_shared_float64_atomics
            shader_shared_float64_atomic_add
            ;
            sparse_image_float32_atomics sparse_image_float32_atomic_add
        }
        PhysicalDeviceShaderAtomicFloat2FeaturesEXT {
            shader_buffer_float16_atomics shader_buffer_float16_atomic_add shader_buffer_float16_atomic_min_max
            shader_shared_float16_atomics shader_shared_float16_atomic_add shader_shared_float16_atomic_min_max
            shader_buffer_float32_atomic_min_max shader_buffer_float64_atomic_min_max
            shader_shared_float32_atomic_min_max shader_shared_float64_atomic_min_max
            shader_image_float32_atomic_min_max
            ;
            sparse_image_float32_atomic_min_max
        }
        PhysicalDeviceShaderMaximalReconvergenceFeaturesKHR { shader_maximal_reconvergence }
        PhysicalDeviceShaderQuadControlFeaturesKHR { shader_quad_control }
        PhysicalDeviceShaderSubgroupUniformControlFlowFeaturesKHR { shader_subgroup_uniform_control_flow }
        PhysicalDeviceWorkgroupMemoryExplicitLayoutFeaturesKHR {
            workgroup_memory_explicit_layout workgroup_memory_explicit_layout_scalar_block_layout
            workgroup_memory_explicit_layout8_bit_access workgroup_memory_explicit_layout16_bit_access
        }
        PhysicalDeviceShaderExpectAssumeFeaturesKHR { shader_expect_assume }
        PhysicalDeviceShaderFloatControls2FeaturesKHR { shader_float_controls2 }
        PhysicalDeviceShaderObjectFeaturesEXT { shader_object }
        PhysicalDeviceShaderSubgroupRotateFeaturesKHR { shader_subgroup_rotate shader_subgroup_rotate_clustered }
        PhysicalDeviceTexelBufferAlignmentFeaturesEXT { texel_buffer_alignment }
        PhysicalDeviceVertexAttributeDivisorFeaturesKHR {
            vertex_attribute_instance_rate_divisor vertex_attribute_instance_rate_zero_divisor
        }
        PhysicalDeviceVertexInputDynamicStateFeaturesEXT { vertex_input_dynamic_state }
        PhysicalDeviceYcbcr2Plane444FormatsFeaturesEXT { ycbcr2plane444_formats }
        PhysicalDeviceYcbcrImageArraysFeaturesEXT { ycbcr_image_arrays }
    },
};

const PRESENTATION: Group = Group {
    title: "Presentation",
    core_version: None,
    extensions: extensions! {
        khr { incremental_present present_id present_wait swapchain swapchain_mutable_format }
        ext { swapchain_maintenance1 }
    },
    features: features! { []
        PhysicalDevicePresentIdFeaturesKHR { present_id }
        PhysicalDevicePresentWaitFeaturesKHR { present_wait }
        PhysicalDeviceSwapchainMaintenance1FeaturesEXT { swapchain_maintenance1 }
    },
};

pub static GROUPS: [Group; 6] = [
    VULKAN_1_0,
    VULKAN_1_1,
    VULKAN_1_2,
    VULKAN_1_3,
    BEYOND_CORE,
    PRESENTATION,
];

pub fn all() -> impl Iterator<Item = &'static Feature> {
    GROUPS.iter().flat_map(|group| group.features)
}
