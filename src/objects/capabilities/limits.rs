//! The device's limits.

use std::ops::RangeInclusive;

use ash::vk;

use crate::format::ImageLayout;
use crate::raster::{MAX_LINE_WIDTH, MAX_POINT_SIZE, MAX_TESSELLATION_LEVEL};
use crate::shader::bindings::{MAX_SETS, PUSH_CONSTANT_BYTES};
use crate::shader::fixed::amplify::{MAX_EMITTED, MAX_INVOCATIONS};
use crate::shader::state::{MAX_COLOR_ATTACHMENTS, MAX_VERTEX_BINDINGS, MAX_VIEWPORTS};
use crate::shader::texture::{FRACTION_BITS, MAX_ANISOTROPY, MAX_LOD_BIAS};

pub const MAX_IMAGE_DIMENSION: u32 = 16384;
pub const MAX_IMAGE_LAYERS: u32 = 2048;
pub const SAMPLE_COUNTS: vk::SampleCountFlags = vk::SampleCountFlags::from_raw(1 | 2 | 4 | 8);
/// Generated code reaches a buffer by signed 32-bit offsets.
pub const MAX_BUFFER_RANGE: u32 = 1 << 31;
pub const MAX_BUFFER_SIZE: u64 = 1 << 36;
pub const BUFFER_ALIGNMENT: u64 = ImageLayout::ALIGNMENT;
/// Where every allocation starts, imported host memory included. The driver's own accesses would do with less: only
/// atomics need any alignment. But mapping an import gives the host's pointer back, and Vulkan allows no
/// `minMemoryMapAlignment` below this. A buffer's device address must have the buffer's alignment too.
pub const MEMORY_ALIGNMENT: u64 = 64;
const _: () = assert!(MEMORY_ALIGNMENT.is_multiple_of(BUFFER_ALIGNMENT));
pub const OFFSET_ALIGNMENT: u64 = 16;
pub const SPARSE_BLOCK_BYTES: u64 = 1 << 16;
/// From the least that Vulkan allows. Within this, `sparseAddressSpaceSize` follows the system's limit on mappings.
pub const SPARSE_ADDRESS_SPACE: RangeInclusive<u64> = 1 << 31..=1 << 40;
/// Descriptors of any one type, in a set or a stage.
pub const MAX_DESCRIPTORS: u32 = 1 << 20;
pub const MAX_DYNAMIC_BUFFERS: u32 = 256;
pub const MAX_INLINE_BLOCKS: u32 = 32;
pub const MAX_INLINE_BLOCK_BYTES: u32 = 4096;
const MAX_VARYING_COMPONENTS: u32 = 128;
pub const MAX_WORKGROUP_INVOCATIONS: u32 = 1024;
const MAX_PATCH_SIZE: u32 = 32;
/// The size of the largest texel, which has four 32-bit channels.
const MAX_TEXEL_BYTES: u32 = 16;
pub const MAX_VIEWS: u32 = 16;
pub const MAX_PUSH_DESCRIPTORS: u32 = 32;
pub const MAX_COMMAND_BUFFER_NESTING: u32 = 256;
pub const MAX_TRANSFORM_FEEDBACK_BUFFERS: usize = 4;

pub fn limits() -> vk::PhysicalDeviceLimits {
    vk::PhysicalDeviceLimits {
        max_image_dimension1_d: MAX_IMAGE_DIMENSION,
        max_image_dimension2_d: MAX_IMAGE_DIMENSION,
        max_image_dimension3_d: MAX_IMAGE_LAYERS,
        max_image_dimension_cube: MAX_IMAGE_DIMENSION,
        max_image_array_layers: MAX_IMAGE_LAYERS,
        max_texel_buffer_elements: MAX_BUFFER_RANGE / MAX_TEXEL_BYTES,
        max_uniform_buffer_range: 1 << 16,
        max_storage_buffer_range: MAX_BUFFER_RANGE,
        max_push_constants_size: PUSH_CONSTANT_BYTES as u32,
        max_memory_allocation_count: 1 << 15,
        max_sampler_allocation_count: 1 << 15,
        buffer_image_granularity: 1,
        sparse_address_space_size: *SPARSE_ADDRESS_SPACE.end(),
        max_bound_descriptor_sets: MAX_SETS as u32,
        max_per_stage_descriptor_samplers: MAX_DESCRIPTORS,
        max_per_stage_descriptor_uniform_buffers: MAX_DESCRIPTORS,
        max_per_stage_descriptor_storage_buffers: MAX_DESCRIPTORS,
        max_per_stage_descriptor_sampled_images: MAX_DESCRIPTORS,
        max_per_stage_descriptor_storage_images: MAX_DESCRIPTORS,
        max_per_stage_descriptor_input_attachments: MAX_DESCRIPTORS,
        max_per_stage_resources: MAX_DESCRIPTORS,
        max_descriptor_set_samplers: MAX_DESCRIPTORS,
        max_descriptor_set_uniform_buffers: MAX_DESCRIPTORS,
        max_descriptor_set_uniform_buffers_dynamic: MAX_DYNAMIC_BUFFERS,
        max_descriptor_set_storage_buffers: MAX_DESCRIPTORS,
        max_descriptor_set_storage_buffers_dynamic: MAX_DYNAMIC_BUFFERS,
        max_descriptor_set_sampled_images: MAX_DESCRIPTORS,
        max_descriptor_set_storage_images: MAX_DESCRIPTORS,
        max_descriptor_set_input_attachments: MAX_DESCRIPTORS,
        max_vertex_input_attributes: 32,
        max_vertex_input_bindings: MAX_VERTEX_BINDINGS as u32,
        max_vertex_input_attribute_offset: 4095,
        max_vertex_input_binding_stride: 4096,
        max_vertex_output_components: MAX_VARYING_COMPONENTS,
        max_tessellation_generation_level: MAX_TESSELLATION_LEVEL as u32,
        max_tessellation_patch_size: MAX_PATCH_SIZE,
        max_tessellation_control_per_vertex_input_components: MAX_VARYING_COMPONENTS,
        max_tessellation_control_per_vertex_output_components: MAX_VARYING_COMPONENTS,
        max_tessellation_control_per_patch_output_components: MAX_VARYING_COMPONENTS,
        // Those of every vertex, and those of the patch.
        max_tessellation_control_total_output_components: (MAX_PATCH_SIZE + 1)
            * MAX_VARYING_COMPONENTS,
        max_tessellation_evaluation_input_components: MAX_VARYING_COMPONENTS,
        max_tessellation_evaluation_output_components: MAX_VARYING_COMPONENTS,
        max_geometry_shader_invocations: MAX_INVOCATIONS,
        max_geometry_input_components: MAX_VARYING_COMPONENTS,
        max_geometry_output_components: MAX_VARYING_COMPONENTS,
        max_geometry_output_vertices: MAX_EMITTED,
        max_geometry_total_output_components: 1024,
        max_fragment_input_components: MAX_VARYING_COMPONENTS,
        max_fragment_output_attachments: MAX_COLOR_ATTACHMENTS as u32,
        max_fragment_dual_src_attachments: 1,
        max_fragment_combined_output_resources: MAX_DESCRIPTORS,
        max_compute_shared_memory_size: 1 << 16,
        max_compute_work_group_count: [65535; 3],
        max_compute_work_group_invocations: MAX_WORKGROUP_INVOCATIONS,
        max_compute_work_group_size: [MAX_WORKGROUP_INVOCATIONS; 3],
        sub_pixel_precision_bits: 8,
        sub_texel_precision_bits: FRACTION_BITS,
        mipmap_precision_bits: 6,
        max_draw_indexed_index_value: u32::MAX,
        max_draw_indirect_count: u32::MAX,
        max_sampler_lod_bias: MAX_LOD_BIAS,
        max_sampler_anisotropy: MAX_ANISOTROPY,
        max_viewports: MAX_VIEWPORTS as u32,
        max_viewport_dimensions: [MAX_IMAGE_DIMENSION; 2],
        viewport_bounds_range: [
            -2.0 * MAX_IMAGE_DIMENSION as f32,
            2.0 * MAX_IMAGE_DIMENSION as f32 - 1.0,
        ],
        viewport_sub_pixel_bits: 8,
        min_memory_map_alignment: MEMORY_ALIGNMENT as usize,
        min_texel_buffer_offset_alignment: OFFSET_ALIGNMENT,
        min_uniform_buffer_offset_alignment: OFFSET_ALIGNMENT,
        min_storage_buffer_offset_alignment: OFFSET_ALIGNMENT,
        min_texel_offset: -8,
        max_texel_offset: 7,
        min_texel_gather_offset: -32,
        max_texel_gather_offset: 31,
        min_interpolation_offset: -0.5,
        max_interpolation_offset: 0.5,
        sub_pixel_interpolation_offset_bits: 8,
        max_framebuffer_width: MAX_IMAGE_DIMENSION,
        max_framebuffer_height: MAX_IMAGE_DIMENSION,
        max_framebuffer_layers: MAX_IMAGE_LAYERS,
        framebuffer_color_sample_counts: SAMPLE_COUNTS,
        framebuffer_depth_sample_counts: SAMPLE_COUNTS,
        framebuffer_stencil_sample_counts: SAMPLE_COUNTS,
        framebuffer_no_attachments_sample_counts: SAMPLE_COUNTS,
        max_color_attachments: MAX_COLOR_ATTACHMENTS as u32,
        sampled_image_color_sample_counts: SAMPLE_COUNTS,
        sampled_image_integer_sample_counts: SAMPLE_COUNTS,
        sampled_image_depth_sample_counts: SAMPLE_COUNTS,
        sampled_image_stencil_sample_counts: SAMPLE_COUNTS,
        storage_image_sample_counts: SAMPLE_COUNTS,
        max_sample_mask_words: 1,
        timestamp_compute_and_graphics: vk::TRUE,
        timestamp_period: 1.0,
        max_clip_distances: 8,
        max_cull_distances: 8,
        max_combined_clip_and_cull_distances: 8,
        discrete_queue_priorities: 2,
        point_size_range: [1.0, MAX_POINT_SIZE],
        line_width_range: [1.0, MAX_LINE_WIDTH],
        point_size_granularity: 1.0 / 128.0,
        line_width_granularity: 1.0 / 128.0,
        strict_lines: vk::TRUE,
        standard_sample_locations: vk::TRUE,
        optimal_buffer_copy_offset_alignment: 1,
        optimal_buffer_copy_row_pitch_alignment: 1,
        non_coherent_atom_size: 1,
    }
}
