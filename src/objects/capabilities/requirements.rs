//! What each part of the API needs of a device, from Vulkan's registry and the specification's
//! "Feature Requirements". Only a lesser device can fail to meet a row.

use std::ffi::CStr;
use std::ops::RangeInclusive;

use ash::vk::{
    self, Format, FormatFeatureFlags2 as Features, ImageUsageFlags as Usage, TaggedStructure,
};
use ash::{ext, khr};

#[derive(Clone, Copy)]
pub enum Need {
    /// This minor version of Vulkan, or a later one.
    Version(u32),
    /// The extension, or a version that took it in.
    Has(&'static CStr),
    /// The extension itself.
    Lists(&'static CStr),
}

/// `need!(Version 1)`, `need!(Has khr::multiview)` or `need!(Lists khr::surface)`.
macro_rules! need {
    (Version $minor:literal) => {
        Need::Version($minor)
    };
    ($kind:ident $vendor:ident::$name:ident) => {
        Need::$kind($vendor::$name::NAME)
    };
}

/// Makes a table from rows of `[need] subject, subject;`.
macro_rules! needed_by {
    ($([$($need:tt)+] $($subject:expr),+;)*) => {
        &[$((need!($($need)+), &[$($subject),+])),*]
    };
}

/// Makes a table from rows of `[need] vendor::extension vendor::extension;`.
macro_rules! needed_by_extensions {
    ($($need:tt $($vendor:ident::$name:ident)+;)*) => {
        needed_by! { $($need $(ash::$vendor::$name::NAME),+;)* }
    };
}

/// Makes a table from rows of `[need] Structure Structure;`.
macro_rules! needed_by_structures {
    ($($need:tt $($structure:ident)+;)*) => {
        needed_by! { $($need $(vk::$structure::STRUCTURE_TYPE),+;)* }
    };
}

/// Each row is a need, and the subjects that have it.
pub type Table<Subject> = &'static [(Need, &'static [Subject])];

/// Vulkan 1.1 took these in. The instance keeps its version, so hiding them would take nothing
/// away, and `EXTENSIONS` need not name them.
pub static CORE_INSTANCE_EXTENSIONS: [&CStr; 5] = [
    khr::device_group_creation::NAME,
    khr::external_fence_capabilities::NAME,
    khr::external_memory_capabilities::NAME,
    khr::external_semaphore_capabilities::NAME,
    khr::get_physical_device_properties2::NAME,
];

/// An extension needs all of its rows.
pub static EXTENSIONS: Table<&CStr> = needed_by_extensions! {
    [Version 1]
        ext::subgroup_size_control khr::maintenance4 khr::maintenance5 khr::maintenance6 khr::shader_float_controls2
        khr::shader_maximal_reconvergence khr::shader_quad_control khr::shader_subgroup_extended_types
        khr::shader_subgroup_uniform_control_flow khr::spirv_1_4;

    [Has khr::bind_memory2] khr::sampler_ycbcr_conversion;
    [Has khr::device_group] khr::buffer_device_address;
    [Has khr::external_fence] khr::external_fence_fd;
    [Has khr::external_memory] ext::external_memory_host ext::queue_family_foreign khr::external_memory_fd;
    [Has khr::external_semaphore] khr::external_semaphore_fd;
    [Has khr::get_memory_requirements2] khr::dedicated_allocation khr::sampler_ycbcr_conversion;
    [Has khr::maintenance1] ext::image_2d_view_of_3d ext::inline_uniform_block khr::sampler_ycbcr_conversion;
    [Has khr::maintenance2] khr::create_renderpass2 khr::imageless_framebuffer khr::swapchain_mutable_format;
    [Has khr::maintenance3] ext::descriptor_indexing ext::mutable_descriptor_type;
    [Has khr::multiview] khr::create_renderpass2;
    [Has khr::sampler_ycbcr_conversion] ext::ycbcr_2plane_444_formats ext::ycbcr_image_arrays;
    [Has khr::storage_buffer_storage_class] khr::_16bit_storage khr::_8bit_storage khr::variable_pointers;

    [Has khr::create_renderpass2] khr::depth_stencil_resolve khr::separate_depth_stencil_layouts;
    [Has khr::depth_stencil_resolve] khr::dynamic_rendering;
    [Has khr::image_format_list] khr::imageless_framebuffer khr::swapchain_mutable_format;
    [Lists khr::shader_float_controls] khr::shader_float_controls2 khr::spirv_1_4;
    [Has khr::vulkan_memory_model] khr::shader_quad_control;

    [Has khr::copy_commands2] ext::host_image_copy;
    [Has khr::dynamic_rendering]
        ext::dynamic_rendering_unused_attachments ext::shader_object khr::dynamic_rendering_local_read
        khr::maintenance5;
    [Has khr::format_feature_flags2] ext::host_image_copy;

    [Lists ext::attachment_feedback_loop_layout] ext::attachment_feedback_loop_dynamic_state;
    [Lists ext::custom_border_color] ext::border_color_swizzle;
    [Lists ext::global_priority] ext::global_priority_query;
    [Lists ext::shader_atomic_float] ext::shader_atomic_float2;
    [Lists ext::transform_feedback] ext::primitives_generated_query;
    [Lists khr::pipeline_library] ext::graphics_pipeline_library;
    [Lists khr::shader_maximal_reconvergence] khr::shader_quad_control;

    [Lists khr::surface]
        ext::headless_surface ext::surface_maintenance1 google::surfaceless_query khr::get_surface_capabilities2
        khr::swapchain khr::wayland_surface khr::xcb_surface khr::xlib_surface;
    [Lists khr::get_surface_capabilities2] ext::surface_maintenance1 khr::surface_protected_capabilities;
    [Lists ext::surface_maintenance1] ext::swapchain_maintenance1;
    [Lists khr::swapchain]
        ext::swapchain_maintenance1 khr::incremental_present khr::present_id khr::present_wait
        khr::swapchain_mutable_format;
    [Lists khr::present_id] khr::present_wait;
};

/// The structures of features and properties. One that has several rows needs any of them.
pub static STRUCTURES: Table<vk::StructureType> = needed_by_structures! {
    [Version 1]
        PhysicalDeviceProtectedMemoryFeatures PhysicalDeviceProtectedMemoryProperties
        PhysicalDeviceShaderDrawParametersFeatures PhysicalDeviceSubgroupProperties;
    [Has khr::_16bit_storage] PhysicalDevice16BitStorageFeatures;
    [Has khr::maintenance2] PhysicalDevicePointClippingProperties;
    [Has khr::maintenance3] PhysicalDeviceMaintenance3Properties;
    [Has khr::multiview] PhysicalDeviceMultiviewFeatures PhysicalDeviceMultiviewProperties;
    [Has khr::sampler_ycbcr_conversion]
        PhysicalDeviceSamplerYcbcrConversionFeatures SamplerYcbcrConversionImageFormatProperties;
    [Has khr::variable_pointers] PhysicalDeviceVariablePointersFeatures;

    // The structures that sum up Vulkan 1.1 came only with 1.2.
    [Version 2]
        PhysicalDeviceVulkan11Features PhysicalDeviceVulkan11Properties
        PhysicalDeviceVulkan12Features PhysicalDeviceVulkan12Properties;
    [Has ext::descriptor_indexing] PhysicalDeviceDescriptorIndexingFeatures PhysicalDeviceDescriptorIndexingProperties;
    [Has ext::host_query_reset] PhysicalDeviceHostQueryResetFeatures;
    [Has ext::sampler_filter_minmax] PhysicalDeviceSamplerFilterMinmaxProperties;
    [Has ext::scalar_block_layout] PhysicalDeviceScalarBlockLayoutFeatures;
    [Has khr::_8bit_storage] PhysicalDevice8BitStorageFeatures;
    [Has khr::buffer_device_address] PhysicalDeviceBufferDeviceAddressFeatures;
    [Has khr::depth_stencil_resolve] PhysicalDeviceDepthStencilResolveProperties;
    [Has khr::driver_properties] PhysicalDeviceDriverProperties;
    [Has khr::imageless_framebuffer] PhysicalDeviceImagelessFramebufferFeatures;
    [Has khr::separate_depth_stencil_layouts] PhysicalDeviceSeparateDepthStencilLayoutsFeatures;
    [Has khr::shader_atomic_int64] PhysicalDeviceShaderAtomicInt64Features;
    [Has khr::shader_float16_int8] PhysicalDeviceShaderFloat16Int8Features;
    [Has khr::shader_float_controls] PhysicalDeviceFloatControlsProperties;
    [Has khr::shader_subgroup_extended_types] PhysicalDeviceShaderSubgroupExtendedTypesFeatures;
    [Has khr::timeline_semaphore] PhysicalDeviceTimelineSemaphoreFeatures PhysicalDeviceTimelineSemaphoreProperties;
    [Has khr::uniform_buffer_standard_layout] PhysicalDeviceUniformBufferStandardLayoutFeatures;
    [Has khr::vulkan_memory_model] PhysicalDeviceVulkanMemoryModelFeatures;

    [Version 3] PhysicalDeviceVulkan13Features PhysicalDeviceVulkan13Properties;
    [Has ext::image_robustness] PhysicalDeviceImageRobustnessFeatures;
    [Has ext::inline_uniform_block] PhysicalDeviceInlineUniformBlockFeatures PhysicalDeviceInlineUniformBlockProperties;
    [Has ext::pipeline_creation_cache_control] PhysicalDevicePipelineCreationCacheControlFeatures;
    [Has ext::private_data] PhysicalDevicePrivateDataFeatures;
    [Has ext::shader_demote_to_helper_invocation] PhysicalDeviceShaderDemoteToHelperInvocationFeatures;
    [Has ext::subgroup_size_control]
        PhysicalDeviceSubgroupSizeControlFeatures PhysicalDeviceSubgroupSizeControlProperties;
    [Has ext::texel_buffer_alignment] PhysicalDeviceTexelBufferAlignmentProperties;
    [Has khr::dynamic_rendering] PhysicalDeviceDynamicRenderingFeatures;
    [Has khr::format_feature_flags2] FormatProperties3;
    [Has khr::maintenance4] PhysicalDeviceMaintenance4Features PhysicalDeviceMaintenance4Properties;
    [Has khr::shader_integer_dot_product]
        PhysicalDeviceShaderIntegerDotProductFeatures PhysicalDeviceShaderIntegerDotProductProperties;
    [Has khr::shader_terminate_invocation] PhysicalDeviceShaderTerminateInvocationFeatures;
    [Has khr::synchronization2] PhysicalDeviceSynchronization2Features;
    [Has khr::zero_initialize_workgroup_memory] PhysicalDeviceZeroInitializeWorkgroupMemoryFeatures;

    // Vulkan 1.3 took these extensions in without their features.
    [Lists ext::_4444_formats] PhysicalDevice4444FormatsFeaturesEXT;
    [Lists ext::extended_dynamic_state] PhysicalDeviceExtendedDynamicStateFeaturesEXT;
    [Lists ext::extended_dynamic_state2] PhysicalDeviceExtendedDynamicState2FeaturesEXT;
    [Lists ext::texel_buffer_alignment] PhysicalDeviceTexelBufferAlignmentFeaturesEXT;
    [Lists ext::ycbcr_2plane_444_formats] PhysicalDeviceYcbcr2Plane444FormatsFeaturesEXT;

    [Has ext::attachment_feedback_loop_dynamic_state] PhysicalDeviceAttachmentFeedbackLoopDynamicStateFeaturesEXT;
    [Has ext::attachment_feedback_loop_layout] PhysicalDeviceAttachmentFeedbackLoopLayoutFeaturesEXT;
    [Has ext::blend_operation_advanced]
        PhysicalDeviceBlendOperationAdvancedFeaturesEXT PhysicalDeviceBlendOperationAdvancedPropertiesEXT;
    [Has ext::border_color_swizzle] PhysicalDeviceBorderColorSwizzleFeaturesEXT;
    [Has ext::color_write_enable] PhysicalDeviceColorWriteEnableFeaturesEXT;
    [Has ext::conditional_rendering] PhysicalDeviceConditionalRenderingFeaturesEXT;
    [Has ext::custom_border_color]
        PhysicalDeviceCustomBorderColorFeaturesEXT PhysicalDeviceCustomBorderColorPropertiesEXT;
    [Has ext::depth_clamp_zero_one] PhysicalDeviceDepthClampZeroOneFeaturesEXT;
    [Has ext::depth_clip_control] PhysicalDeviceDepthClipControlFeaturesEXT;
    [Has ext::depth_clip_enable] PhysicalDeviceDepthClipEnableFeaturesEXT;
    [Has ext::dynamic_rendering_unused_attachments] PhysicalDeviceDynamicRenderingUnusedAttachmentsFeaturesEXT;
    [Has ext::extended_dynamic_state3]
        PhysicalDeviceExtendedDynamicState3FeaturesEXT PhysicalDeviceExtendedDynamicState3PropertiesEXT;
    [Has ext::external_memory_host] PhysicalDeviceExternalMemoryHostPropertiesEXT;
    [Has ext::global_priority_query]
        PhysicalDeviceGlobalPriorityQueryFeaturesKHR QueueFamilyGlobalPriorityPropertiesKHR;
    [Has ext::graphics_pipeline_library]
        PhysicalDeviceGraphicsPipelineLibraryFeaturesEXT PhysicalDeviceGraphicsPipelineLibraryPropertiesEXT;
    [Has ext::host_image_copy]
        PhysicalDeviceHostImageCopyFeaturesEXT PhysicalDeviceHostImageCopyPropertiesEXT
        HostImageCopyDevicePerformanceQueryEXT;
    [Has ext::image_2d_view_of_3d] PhysicalDeviceImage2DViewOf3DFeaturesEXT;
    [Has ext::image_view_min_lod] PhysicalDeviceImageViewMinLodFeaturesEXT;
    [Has ext::index_type_uint8] PhysicalDeviceIndexTypeUint8FeaturesKHR;
    [Has ext::line_rasterization]
        PhysicalDeviceLineRasterizationFeaturesKHR PhysicalDeviceLineRasterizationPropertiesKHR;
    [Has ext::memory_budget] PhysicalDeviceMemoryBudgetPropertiesEXT;
    [Has ext::mutable_descriptor_type] PhysicalDeviceMutableDescriptorTypeFeaturesEXT;
    [Has ext::nested_command_buffer]
        PhysicalDeviceNestedCommandBufferFeaturesEXT PhysicalDeviceNestedCommandBufferPropertiesEXT;
    [Has ext::non_seamless_cube_map] PhysicalDeviceNonSeamlessCubeMapFeaturesEXT;
    [Has ext::pipeline_robustness]
        PhysicalDevicePipelineRobustnessFeaturesEXT PhysicalDevicePipelineRobustnessPropertiesEXT;
    [Has ext::primitive_topology_list_restart] PhysicalDevicePrimitiveTopologyListRestartFeaturesEXT;
    [Has ext::primitives_generated_query] PhysicalDevicePrimitivesGeneratedQueryFeaturesEXT;
    [Has ext::provoking_vertex] PhysicalDeviceProvokingVertexFeaturesEXT PhysicalDeviceProvokingVertexPropertiesEXT;
    [Has ext::rasterization_order_attachment_access] PhysicalDeviceRasterizationOrderAttachmentAccessFeaturesEXT;
    [Has ext::robustness2] PhysicalDeviceRobustness2FeaturesEXT PhysicalDeviceRobustness2PropertiesEXT;
    [Has ext::shader_atomic_float] PhysicalDeviceShaderAtomicFloatFeaturesEXT;
    [Has ext::shader_atomic_float2] PhysicalDeviceShaderAtomicFloat2FeaturesEXT;
    [Has ext::shader_object] PhysicalDeviceShaderObjectFeaturesEXT PhysicalDeviceShaderObjectPropertiesEXT;
    [Has ext::swapchain_maintenance1] PhysicalDeviceSwapchainMaintenance1FeaturesEXT;
    [Has ext::transform_feedback]
        PhysicalDeviceTransformFeedbackFeaturesEXT PhysicalDeviceTransformFeedbackPropertiesEXT;
    [Has ext::vertex_attribute_divisor]
        PhysicalDeviceVertexAttributeDivisorFeaturesKHR PhysicalDeviceVertexAttributeDivisorPropertiesEXT;
    [Has ext::vertex_input_dynamic_state] PhysicalDeviceVertexInputDynamicStateFeaturesEXT;
    [Has ext::ycbcr_image_arrays] PhysicalDeviceYcbcrImageArraysFeaturesEXT;
    [Has khr::dynamic_rendering_local_read] PhysicalDeviceDynamicRenderingLocalReadFeaturesKHR;
    [Has khr::global_priority] PhysicalDeviceGlobalPriorityQueryFeaturesKHR QueueFamilyGlobalPriorityPropertiesKHR;
    [Has khr::index_type_uint8] PhysicalDeviceIndexTypeUint8FeaturesKHR;
    [Has khr::line_rasterization]
        PhysicalDeviceLineRasterizationFeaturesKHR PhysicalDeviceLineRasterizationPropertiesKHR;
    [Has khr::maintenance5] PhysicalDeviceMaintenance5FeaturesKHR PhysicalDeviceMaintenance5PropertiesKHR;
    [Has khr::maintenance6] PhysicalDeviceMaintenance6FeaturesKHR PhysicalDeviceMaintenance6PropertiesKHR;
    [Has khr::present_id] PhysicalDevicePresentIdFeaturesKHR;
    [Has khr::present_wait] PhysicalDevicePresentWaitFeaturesKHR;
    [Has khr::push_descriptor] PhysicalDevicePushDescriptorPropertiesKHR;
    [Has khr::shader_expect_assume] PhysicalDeviceShaderExpectAssumeFeaturesKHR;
    [Has khr::shader_float_controls2] PhysicalDeviceShaderFloatControls2FeaturesKHR;
    [Has khr::shader_maximal_reconvergence] PhysicalDeviceShaderMaximalReconvergenceFeaturesKHR;
    [Has khr::shader_quad_control] PhysicalDeviceShaderQuadControlFeaturesKHR;
    [Has khr::shader_subgroup_rotate] PhysicalDeviceShaderSubgroupRotateFeaturesKHR;
    [Has khr::shader_subgroup_uniform_control_flow] PhysicalDeviceShaderSubgroupUniformControlFlowFeaturesKHR;
    [Has khr::vertex_attribute_divisor]
        PhysicalDeviceVertexAttributeDivisorFeaturesKHR PhysicalDeviceVertexAttributeDivisorPropertiesKHR;
    [Has khr::workgroup_memory_explicit_layout] PhysicalDeviceWorkgroupMemoryExplicitLayoutFeaturesKHR;
};

/// Features that need an extension besides their structure's. One that has several rows needs any
/// of them.
pub static FEATURES: Table<&str> = needed_by! {
    [Has ext::blend_operation_advanced] "extendedDynamicState3ColorBlendAdvanced";
    [Has ext::depth_clip_control] "extendedDynamicState3DepthClipNegativeOneToOne";
    [Has ext::depth_clip_enable] "extendedDynamicState3DepthClipEnable";
    [Has ext::descriptor_indexing] "descriptorBindingInlineUniformBlockUpdateAfterBind";
    [Has ext::line_rasterization]
        "extendedDynamicState3LineRasterizationMode", "extendedDynamicState3LineStippleEnable";
    [Has ext::provoking_vertex] "extendedDynamicState3ProvokingVertexMode";
    [Has ext::transform_feedback]
        "extendedDynamicState3RasterizationStream", "transformFeedbackPreservesProvokingVertex";
    [Has khr::line_rasterization]
        "extendedDynamicState3LineRasterizationMode", "extendedDynamicState3LineStippleEnable";
    [Has khr::maintenance2] "extendedDynamicState3TessellationDomainOrigin";
};

/// Commands that need an extension besides their own.
pub static COMMANDS: Table<&str> = needed_by! {
    [Has khr::descriptor_update_template] "vkCmdPushDescriptorSetWithTemplateKHR";
    [Has khr::push_descriptor] "vkCmdPushDescriptorSet2KHR", "vkCmdPushDescriptorSetWithTemplate2KHR";
    [Has khr::device_group]
        "vkAcquireNextImage2KHR", "vkGetDeviceGroupPresentCapabilitiesKHR", "vkGetDeviceGroupSurfacePresentModesKHR",
        "vkGetPhysicalDevicePresentRectanglesKHR";
};

pub static FORMATS: Table<RangeInclusive<Format>> = needed_by! {
    [Has ext::_4444_formats] Format::A4R4G4B4_UNORM_PACK16..=Format::A4B4G4R4_UNORM_PACK16;
    [Has ext::ycbcr_2plane_444_formats] Format::G8_B8R8_2PLANE_444_UNORM..=Format::G16_B16R16_2PLANE_444_UNORM;
    [Has khr::maintenance5] Format::A1B5G5R5_UNORM_PACK16_KHR..=Format::A8_UNORM_KHR;
    [Has khr::sampler_ycbcr_conversion] Format::G8B8G8R8_422_UNORM..=Format::G16_B16_R16_3PLANE_444_UNORM;
};

pub static FORMAT_FEATURES: Table<Features> = needed_by! {
    [Has ext::host_image_copy] Features::HOST_IMAGE_TRANSFER_EXT;
    [Has ext::sampler_filter_minmax] Features::SAMPLED_IMAGE_FILTER_MINMAX;
    [Has khr::maintenance1] Features::TRANSFER_SRC, Features::TRANSFER_DST;
};

pub static IMAGE_USAGES: Table<Usage> = needed_by! {
    [Has ext::attachment_feedback_loop_layout] Usage::ATTACHMENT_FEEDBACK_LOOP_EXT;
    [Has ext::host_image_copy] Usage::HOST_TRANSFER_EXT;
};

pub static IMAGE_LAYOUTS: Table<vk::ImageLayout> = needed_by! {
    [Has khr::maintenance2]
        vk::ImageLayout::DEPTH_READ_ONLY_STENCIL_ATTACHMENT_OPTIMAL,
        vk::ImageLayout::DEPTH_ATTACHMENT_STENCIL_READ_ONLY_OPTIMAL;
    [Has khr::separate_depth_stencil_layouts]
        vk::ImageLayout::DEPTH_ATTACHMENT_OPTIMAL, vk::ImageLayout::DEPTH_READ_ONLY_OPTIMAL,
        vk::ImageLayout::STENCIL_ATTACHMENT_OPTIMAL, vk::ImageLayout::STENCIL_READ_ONLY_OPTIMAL;
    [Has khr::synchronization2] vk::ImageLayout::READ_ONLY_OPTIMAL, vk::ImageLayout::ATTACHMENT_OPTIMAL;
};
