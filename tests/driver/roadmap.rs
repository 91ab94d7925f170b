//! Each requirement of Vulkan 1.3 and of the Roadmap 2022 profile.

use ash::vk;
use scoria_client::Result;

use crate::harness::gpu;

macro_rules! assert_set {
    ($structure:ident: $($member:ident)*) => {
        $(assert_eq!($structure.$member, vk::TRUE, stringify!($member));)*
    };
}

macro_rules! assert_at_least {
    ($structure:ident: $($member:ident $least:literal)*) => {
        $(assert!($structure.$member >= $least, "{} is {}", stringify!($member), $structure.$member);)*
    };
}

#[test]
fn the_required_features_and_extensions_are_there() -> Result {
    let gpu = gpu()?;
    let mut v11 = vk::PhysicalDeviceVulkan11Features::default();
    let mut v12 = vk::PhysicalDeviceVulkan12Features::default();
    let mut v13 = vk::PhysicalDeviceVulkan13Features::default();
    let mut all = vk::PhysicalDeviceFeatures2::default()
        .push_next(&mut v11)
        .push_next(&mut v12)
        .push_next(&mut v13);
    unsafe {
        gpu.instance
            .raw
            .get_physical_device_features2(gpu.physical, &mut all)
    };
    let v10 = all.features;
    assert_set! { v10:
        robust_buffer_access full_draw_index_uint32 image_cube_array independent_blend sample_rate_shading
        draw_indirect_first_instance depth_clamp depth_bias_clamp sampler_anisotropy occlusion_query_precise
        fragment_stores_and_atomics shader_storage_image_extended_formats shader_uniform_buffer_array_dynamic_indexing
        shader_sampled_image_array_dynamic_indexing shader_storage_buffer_array_dynamic_indexing
        shader_storage_image_array_dynamic_indexing
    }
    assert_set! { v11: multiview sampler_ycbcr_conversion }
    assert_set! { v12:
        uniform_buffer_standard_layout subgroup_broadcast_dynamic_id imageless_framebuffer
        separate_depth_stencil_layouts host_query_reset timeline_semaphore shader_subgroup_extended_types
        sampler_mirror_clamp_to_edge descriptor_indexing shader_uniform_texel_buffer_array_dynamic_indexing
        shader_storage_texel_buffer_array_dynamic_indexing shader_uniform_buffer_array_non_uniform_indexing
        shader_sampled_image_array_non_uniform_indexing shader_storage_buffer_array_non_uniform_indexing
        shader_storage_image_array_non_uniform_indexing shader_uniform_texel_buffer_array_non_uniform_indexing
        shader_storage_texel_buffer_array_non_uniform_indexing descriptor_binding_sampled_image_update_after_bind
        descriptor_binding_storage_image_update_after_bind descriptor_binding_storage_buffer_update_after_bind
        descriptor_binding_uniform_texel_buffer_update_after_bind
        descriptor_binding_storage_texel_buffer_update_after_bind descriptor_binding_update_unused_while_pending
        descriptor_binding_partially_bound descriptor_binding_variable_descriptor_count runtime_descriptor_array
        scalar_block_layout vulkan_memory_model vulkan_memory_model_device_scope buffer_device_address
    }
    assert_set! { v13:
        robust_image_access shader_terminate_invocation shader_zero_initialize_workgroup_memory synchronization2
        shader_integer_dot_product maintenance4 pipeline_creation_cache_control subgroup_size_control
        compute_full_subgroups shader_demote_to_helper_invocation inline_uniform_block dynamic_rendering
        descriptor_binding_inline_uniform_block_update_after_bind
    }
    let extensions = unsafe {
        gpu.instance
            .raw
            .enumerate_device_extension_properties(gpu.physical)
    }?;
    assert!(
        extensions
            .iter()
            .any(|each| each.extension_name_as_c_str() == Ok(ash::khr::global_priority::NAME))
    );
    Ok(())
}

#[test]
fn the_required_limits_are_met() -> Result {
    let gpu = gpu()?;
    let mut v11 = vk::PhysicalDeviceVulkan11Properties::default();
    let mut v12 = vk::PhysicalDeviceVulkan12Properties::default();
    let mut v13 = vk::PhysicalDeviceVulkan13Properties::default();
    let mut all = vk::PhysicalDeviceProperties2::default()
        .push_next(&mut v11)
        .push_next(&mut v12)
        .push_next(&mut v13);
    unsafe {
        gpu.instance
            .raw
            .get_physical_device_properties2(gpu.physical, &mut all)
    };
    assert!(all.properties.api_version >= vk::make_api_version(0, 1, 3, 204));

    let v10 = all.properties.limits;
    assert_at_least! { v10:
        max_image_dimension1_d 8192 max_image_dimension2_d 8192 max_image_dimension_cube 8192
        max_image_array_layers 2048 max_uniform_buffer_range 65536 max_per_stage_descriptor_samplers 64
        max_per_stage_descriptor_uniform_buffers 15 max_per_stage_descriptor_storage_buffers 30
        max_per_stage_descriptor_sampled_images 200 max_per_stage_descriptor_storage_images 16
        max_per_stage_resources 200 max_descriptor_set_samplers 576 max_descriptor_set_uniform_buffers 90
        max_descriptor_set_storage_buffers 96 max_descriptor_set_sampled_images 1800
        max_descriptor_set_storage_images 144 max_fragment_combined_output_resources 16
        max_compute_work_group_invocations 256 sub_texel_precision_bits 8 mipmap_precision_bits 6
        max_sampler_lod_bias 14.0 max_color_attachments 7
    }
    assert!(
        v10.max_compute_work_group_size
            .iter()
            .zip([256, 256, 64])
            .all(|(&size, least)| size >= least)
    );
    assert!(v10.buffer_image_granularity <= 4096);
    assert!(v10.point_size_granularity <= 0.125 && v10.line_width_granularity <= 0.5);
    assert_set! { v10: standard_sample_locations }

    use vk::SubgroupFeatureFlags as Op;
    let operations = Op::BASIC
        | Op::VOTE
        | Op::ARITHMETIC
        | Op::BALLOT
        | Op::SHUFFLE
        | Op::SHUFFLE_RELATIVE
        | Op::QUAD;
    assert_at_least! { v11: max_multiview_view_count 6 max_multiview_instance_index 134_217_727 subgroup_size 4 }
    assert!(
        v11.subgroup_supported_stages
            .contains(vk::ShaderStageFlags::COMPUTE | vk::ShaderStageFlags::FRAGMENT)
    );
    assert!(v11.subgroup_supported_operations.contains(operations));

    assert_set! { v12: shader_signed_zero_inf_nan_preserve_float16 shader_signed_zero_inf_nan_preserve_float32 }
    assert_at_least! { v12:
        max_timeline_semaphore_value_difference 2_147_483_647
        max_per_stage_descriptor_update_after_bind_samplers 500_000
        max_per_stage_descriptor_update_after_bind_uniform_buffers 12
        max_per_stage_descriptor_update_after_bind_storage_buffers 500_000
        max_per_stage_descriptor_update_after_bind_sampled_images 500_000
        max_per_stage_descriptor_update_after_bind_storage_images 500_000
        max_per_stage_descriptor_update_after_bind_input_attachments 7
        max_per_stage_update_after_bind_resources 500_000
        max_descriptor_set_update_after_bind_samplers 500_000
        max_descriptor_set_update_after_bind_uniform_buffers 72
        max_descriptor_set_update_after_bind_uniform_buffers_dynamic 8
        max_descriptor_set_update_after_bind_storage_buffers 500_000
        max_descriptor_set_update_after_bind_storage_buffers_dynamic 4
        max_descriptor_set_update_after_bind_sampled_images 500_000
        max_descriptor_set_update_after_bind_storage_images 500_000
        max_descriptor_set_update_after_bind_input_attachments 7
    }
    assert_at_least! { v13:
        max_subgroup_size 4 max_buffer_size 0x4000_0000 max_inline_uniform_block_size 256
        max_per_stage_descriptor_inline_uniform_blocks 4
        max_per_stage_descriptor_update_after_bind_inline_uniform_blocks 4
        max_descriptor_set_inline_uniform_blocks 4 max_descriptor_set_update_after_bind_inline_uniform_blocks 4
        max_inline_uniform_total_size 256
    }
    Ok(())
}
