//! Graphics and compute pipelines.

use ash::vk::{self, BlendFactor, ShaderStageFlags as Stage};

use crate::{Gpu, Pass, Result, Set};

/// Every pipeline has this many bytes of push constants, for all stages.
const PUSH_BYTES: u32 = 128;

pub const ALPHA_BLEND: vk::PipelineColorBlendAttachmentState =
    blend(BlendFactor::SRC_ALPHA, BlendFactor::ONE_MINUS_SRC_ALPHA);

/// Adds the source and the destination, weighted alike in colour and alpha.
pub const fn blend(
    source: BlendFactor,
    destination: BlendFactor,
) -> vk::PipelineColorBlendAttachmentState {
    vk::PipelineColorBlendAttachmentState {
        blend_enable: vk::TRUE,
        src_color_blend_factor: source,
        dst_color_blend_factor: destination,
        color_blend_op: vk::BlendOp::ADD,
        src_alpha_blend_factor: source,
        dst_alpha_blend_factor: destination,
        alpha_blend_op: vk::BlendOp::ADD,
        color_write_mask: vk::ColorComponentFlags::RGBA,
    }
}

/// One vertex buffer. Attributes are formats with offsets, and take consecutive locations.
#[derive(Clone, Copy)]
pub struct VertexLayout<'a> {
    pub stride: u32,
    pub rate: vk::VertexInputRate,
    pub attributes: &'a [(vk::Format, u32)],
}

#[derive(Clone)]
pub struct Graphics<'a> {
    pub pass: &'a Pass,
    pub stages: Vec<(Stage, &'a [u32])>,
    /// The specialisation constants, numbered from 0.
    pub constants: &'a [u32],
    pub sets: &'a [Set],
    pub vertices: &'a [VertexLayout<'a>],
    pub assembly: vk::PipelineInputAssemblyStateCreateInfo<'a>,
    pub patch_points: u32,
    pub raster: vk::PipelineRasterizationStateCreateInfo<'a>,
    pub multisample: vk::PipelineMultisampleStateCreateInfo<'a>,
    pub depth: vk::PipelineDepthStencilStateCreateInfo<'a>,
    /// For every colour attachment.
    pub blend: vk::PipelineColorBlendAttachmentState,
    pub blend_flags: vk::PipelineColorBlendStateCreateFlags,
    pub logic_op: Option<vk::LogicOp>,
    /// Besides the viewport and the scissor.
    pub dynamic: &'a [vk::DynamicState],
    /// A render pass object and a subpass, in place of dynamic rendering.
    pub subpass: (vk::RenderPass, u32),
    pub cache: vk::PipelineCache,
}

impl<'a> Graphics<'a> {
    /// Triangle lists with no culling or blending, and a depth test if `pass` has depth. `fragment` may be empty.
    pub fn new(pass: &'a Pass, vertex: &'a [u32], fragment: &'a [u32]) -> Graphics<'a> {
        let has_depth = pass.attachment_with(vk::ImageAspectFlags::DEPTH).is_some();
        Graphics {
            pass,
            stages: [(Stage::VERTEX, vertex), (Stage::FRAGMENT, fragment)]
                .into_iter()
                .filter(|(_, code)| !code.is_empty())
                .collect(),
            constants: &[],
            sets: &[],
            vertices: &[],
            assembly: vk::PipelineInputAssemblyStateCreateInfo::default()
                .topology(vk::PrimitiveTopology::TRIANGLE_LIST),
            patch_points: 3,
            raster: vk::PipelineRasterizationStateCreateInfo::default().line_width(1.0),
            multisample: vk::PipelineMultisampleStateCreateInfo::default()
                .rasterization_samples(pass.first_image().spec.samples),
            depth: vk::PipelineDepthStencilStateCreateInfo::default()
                .depth_test_enable(has_depth)
                .depth_write_enable(has_depth)
                .depth_compare_op(vk::CompareOp::LESS),
            blend: vk::PipelineColorBlendAttachmentState::default()
                .color_write_mask(vk::ColorComponentFlags::RGBA),
            blend_flags: vk::PipelineColorBlendStateCreateFlags::empty(),
            logic_op: None,
            dynamic: &[],
            subpass: (vk::RenderPass::null(), 0),
            cache: vk::PipelineCache::null(),
        }
    }
}

#[derive(Clone, Copy, Default)]
pub struct Compute<'a> {
    pub code: &'a [u32],
    /// The specialisation constants, numbered from 0.
    pub constants: &'a [u32],
    pub sets: &'a [Set],
    pub cache: vk::PipelineCache,
}

#[derive(Clone, Copy)]
pub struct Pipeline {
    pub handle: vk::Pipeline,
    pub layout: vk::PipelineLayout,
    pub point: vk::PipelineBindPoint,
}

impl Gpu {
    pub fn graphics(&self, spec: &Graphics<'_>) -> Result<Pipeline> {
        let mut bindings = Vec::new();
        let mut attributes = Vec::new();
        for (binding, layout) in (0..).zip(spec.vertices) {
            bindings.push(vk::VertexInputBindingDescription {
                binding,
                stride: layout.stride,
                input_rate: layout.rate,
            });
            for &(format, offset) in layout.attributes {
                let location = attributes.len() as u32;
                attributes.push(vk::VertexInputAttributeDescription {
                    location,
                    binding,
                    format,
                    offset,
                });
            }
        }
        let input = vk::PipelineVertexInputStateCreateInfo::default()
            .vertex_binding_descriptions(&bindings)
            .vertex_attribute_descriptions(&attributes);
        let tessellation = vk::PipelineTessellationStateCreateInfo::default()
            .patch_control_points(spec.patch_points);
        let viewport = vk::PipelineViewportStateCreateInfo::default()
            .viewport_count(1)
            .scissor_count(1);
        let blends = vec![spec.blend; spec.pass.colors.len()];
        let blend = vk::PipelineColorBlendStateCreateInfo::default()
            .flags(spec.blend_flags)
            .logic_op_enable(spec.logic_op.is_some())
            .logic_op(spec.logic_op.unwrap_or_default())
            .attachments(&blends);
        let states = [
            &[vk::DynamicState::VIEWPORT, vk::DynamicState::SCISSOR],
            spec.dynamic,
        ]
        .concat();
        let dynamic = vk::PipelineDynamicStateCreateInfo::default().dynamic_states(&states);
        let formats: Vec<_> = spec
            .pass
            .colors
            .iter()
            .map(|color| color.image.spec.format)
            .collect();
        let format_of = |aspect| {
            spec.pass
                .attachment_with(aspect)
                .map(|each| each.image.spec.format)
                .unwrap_or_default()
        };
        let mut rendering = vk::PipelineRenderingCreateInfo::default()
            .view_mask(spec.pass.view_mask)
            .color_attachment_formats(&formats)
            .depth_attachment_format(format_of(vk::ImageAspectFlags::DEPTH))
            .stencil_attachment_format(format_of(vk::ImageAspectFlags::STENCIL));
        self.pipeline(
            vk::PipelineBindPoint::GRAPHICS,
            &spec.stages,
            spec.constants,
            spec.sets,
            |stages, layout| {
                let info = vk::GraphicsPipelineCreateInfo::default()
                    .stages(stages)
                    .vertex_input_state(&input)
                    .input_assembly_state(&spec.assembly)
                    .tessellation_state(&tessellation)
                    .viewport_state(&viewport)
                    .rasterization_state(&spec.raster)
                    .multisample_state(&spec.multisample)
                    .depth_stencil_state(&spec.depth)
                    .color_blend_state(&blend)
                    .dynamic_state(&dynamic)
                    .layout(layout)
                    .render_pass(spec.subpass.0)
                    .subpass(spec.subpass.1)
                    .push_next(&mut rendering);
                // SAFETY: `info` borrows all that it points to.
                unsafe {
                    self.device
                        .create_graphics_pipelines(spec.cache, &[info], None)
                }
                .map_err(|(_, error)| error)
            },
        )
    }

    pub fn compute(&self, code: &[u32], sets: &[Set]) -> Result<Pipeline> {
        self.compute_with(Compute {
            code,
            sets,
            ..Compute::default()
        })
    }

    pub fn compute_with(&self, spec: Compute<'_>) -> Result<Pipeline> {
        let stages = [(Stage::COMPUTE, spec.code)];
        self.pipeline(
            vk::PipelineBindPoint::COMPUTE,
            &stages,
            spec.constants,
            spec.sets,
            |stages, layout| {
                let info = vk::ComputePipelineCreateInfo::default()
                    .stage(stages[0])
                    .layout(layout);
                // SAFETY: `info` borrows all that it points to.
                unsafe {
                    self.device
                        .create_compute_pipelines(spec.cache, &[info], None)
                }
                .map_err(|(_, error)| error)
            },
        )
    }

    pub fn pipeline_cache(&self, data: &[u8]) -> Result<vk::PipelineCache> {
        let info = vk::PipelineCacheCreateInfo::default().initial_data(data);
        // SAFETY: `info` borrows the data.
        let cache = unsafe { self.device.create_pipeline_cache(&info, None) }?;
        Ok(self.own(cache, ash::Device::destroy_pipeline_cache))
    }

    pub fn pipeline_cache_data(&self, cache: vk::PipelineCache) -> Result<Vec<u8>> {
        // SAFETY: the cache lives as long as the device.
        Ok(unsafe { self.device.get_pipeline_cache_data(cache) }?)
    }

    /// Makes the modules and the layout that `create` needs.
    fn pipeline(
        &self,
        point: vk::PipelineBindPoint,
        stages: &[(Stage, &[u32])],
        constants: &[u32],
        sets: &[Set],
        create: impl FnOnce(
            &[vk::PipelineShaderStageCreateInfo<'_>],
            vk::PipelineLayout,
        ) -> ash::prelude::VkResult<Vec<vk::Pipeline>>,
    ) -> Result<Pipeline> {
        let entries: Vec<_> = (0..constants.len() as u32)
            .map(|constant_id| vk::SpecializationMapEntry {
                constant_id,
                offset: 4 * constant_id,
                size: 4,
            })
            .collect();
        let constants = vk::SpecializationInfo::default()
            .map_entries(&entries)
            .data(bytemuck::cast_slice(constants));
        let stages = stages.iter().map(|&(stage, code)| {
            // SAFETY: the create-info borrows the code.
            let module = unsafe {
                self.device
                    .create_shader_module(&vk::ShaderModuleCreateInfo::default().code(code), None)
            };
            let module = self.own(module?, ash::Device::destroy_shader_module);
            let info = vk::PipelineShaderStageCreateInfo::default()
                .stage(stage)
                .module(module)
                .name(c"main");
            Ok(info.specialization_info(&constants))
        });
        let stages = stages.collect::<Result<Vec<_>>>()?;
        let layouts: Vec<_> = sets.iter().map(|set| set.layout).collect();
        let push = [vk::PushConstantRange {
            stage_flags: Stage::ALL,
            offset: 0,
            size: PUSH_BYTES,
        }];
        let info = vk::PipelineLayoutCreateInfo::default()
            .set_layouts(&layouts)
            .push_constant_ranges(&push);
        // SAFETY: `info` borrows all that it points to.
        let layout = unsafe { self.device.create_pipeline_layout(&info, None) }?;
        self.own(layout, ash::Device::destroy_pipeline_layout);
        Ok(Pipeline {
            handle: self.own(create(&stages, layout)?[0], ash::Device::destroy_pipeline),
            layout,
            point,
        })
    }
}
