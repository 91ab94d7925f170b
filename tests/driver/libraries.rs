//! Pipeline libraries and shader objects draw as whole pipelines do.

use ash::vk::{self, GraphicsPipelineLibraryFlagsEXT as Part, ShaderStageFlags as Stage};
use ash::{ext, khr};
use scoria_client::{Attachment, Commands, Gpu, Instance, Pass, Result, record};

use crate::harness::{RGBA8, expect, full_screen, gpu_with, shader};

const WHITE: &str = "layout(location = 0) out vec4 color; void main() { color = vec4(1); }";

/// Draws white over black, with state that must let through only red and alpha on the left half.
fn check(gpu: &Gpu, bind: impl FnOnce(&mut Commands<'_>, vk::Rect2D)) -> Result {
    let target = gpu.target(RGBA8, [8, 8])?;
    gpu.run(|commands| {
        commands.render(
            &Pass::new(&[Attachment::clear(target, [0.0; 4])]),
            |commands| {
                bind(
                    commands,
                    vk::Extent2D {
                        width: 4,
                        height: 8,
                    }
                    .into(),
                );
                commands.draw(3, 1);
            },
        );
    })?;
    expect(
        gpu,
        target,
        |x, _| if x < 4 { [255u8, 0, 0, 255] } else { [0; 4] },
    )
}

#[test]
fn four_libraries_link_into_one_pipeline() -> Result {
    let mut feature = vk::PhysicalDeviceGraphicsPipelineLibraryFeaturesEXT::default()
        .graphics_pipeline_library(true);
    let gpu = gpu_with(
        &[],
        &[
            khr::pipeline_library::NAME,
            ext::graphics_pipeline_library::NAME,
        ],
        &mut [&mut feature],
    )?;
    let layout = unsafe { gpu.device.create_pipeline_layout(&Default::default(), None) }?;
    let base = vk::GraphicsPipelineCreateInfo::default()
        .layout(gpu.own(layout, ash::Device::destroy_pipeline_layout));
    let create = |info: vk::GraphicsPipelineCreateInfo<'_>| -> Result<vk::Pipeline> {
        let made = unsafe {
            gpu.device
                .create_graphics_pipelines(vk::PipelineCache::null(), &[info], None)
        };
        Ok(gpu.own(
            made.map_err(|(_, error)| error)?[0],
            ash::Device::destroy_pipeline,
        ))
    };
    let library = |part, info: vk::GraphicsPipelineCreateInfo<'_>| {
        let mut subset = vk::GraphicsPipelineLibraryCreateInfoEXT::default().flags(part);
        let colors = if part == Part::FRAGMENT_OUTPUT_INTERFACE {
            &[RGBA8][..]
        } else {
            &[]
        };
        let mut formats =
            vk::PipelineRenderingCreateInfo::default().color_attachment_formats(colors);
        create(
            { info }
                .flags(vk::PipelineCreateFlags::LIBRARY_KHR)
                .push_next(&mut subset)
                .push_next(&mut formats),
        )
    };
    let stage = |stage, code: &[u32]| -> Result<_> {
        let module = unsafe {
            gpu.device
                .create_shader_module(&vk::ShaderModuleCreateInfo::default().code(code), None)
        }?;
        let module = gpu.own(module, ash::Device::destroy_shader_module);
        Ok([vk::PipelineShaderStageCreateInfo::default()
            .stage(stage)
            .module(module)
            .name(c"main")])
    };
    let assembly = vk::PipelineInputAssemblyStateCreateInfo::default()
        .topology(vk::PrimitiveTopology::TRIANGLE_LIST);
    let viewports = [vk::Viewport::default().width(8.0).height(8.0)];
    let viewport = vk::PipelineViewportStateCreateInfo::default()
        .viewports(&viewports)
        .scissor_count(1);
    let dynamic =
        vk::PipelineDynamicStateCreateInfo::default().dynamic_states(&[vk::DynamicState::SCISSOR]);
    let raster = vk::PipelineRasterizationStateCreateInfo::default().line_width(1.0);
    let samples = vk::PipelineMultisampleStateCreateInfo::default()
        .rasterization_samples(vk::SampleCountFlags::TYPE_1);
    let mask = vk::ColorComponentFlags::R | vk::ColorComponentFlags::A;
    let masks = [vk::PipelineColorBlendAttachmentState::default().color_write_mask(mask)];
    let blend = vk::PipelineColorBlendStateCreateInfo::default().attachments(&masks);
    let vertex = stage(Stage::VERTEX, &full_screen())?;
    let fragment = stage(Stage::FRAGMENT, &shader("frag", WHITE))?;
    let (input, depth) = Default::default();
    let libraries = [
        library(
            Part::VERTEX_INPUT_INTERFACE,
            base.vertex_input_state(&input)
                .input_assembly_state(&assembly),
        )?,
        library(
            Part::PRE_RASTERIZATION_SHADERS,
            base.stages(&vertex)
                .viewport_state(&viewport)
                .rasterization_state(&raster)
                .dynamic_state(&dynamic),
        )?,
        library(
            Part::FRAGMENT_SHADER,
            base.stages(&fragment)
                .depth_stencil_state(&depth)
                .multisample_state(&samples),
        )?,
        library(
            Part::FRAGMENT_OUTPUT_INTERFACE,
            base.color_blend_state(&blend).multisample_state(&samples),
        )?,
    ];
    let pipeline = create(
        base.push_next(&mut vk::PipelineLibraryCreateInfoKHR::default().libraries(&libraries)),
    )?;
    check(&gpu, |commands, left| {
        commands.scissor(left);
        record!(commands.cmd_bind_pipeline(vk::PipelineBindPoint::GRAPHICS, pipeline));
    })
}

/// The validation layer that Debian 12 has is older than shader objects.
#[test]
fn shader_objects_draw_from_spirv_and_from_their_binaries() -> Result {
    let mut feature = vk::PhysicalDeviceShaderObjectFeaturesEXT::default().shader_object(true);
    let instance = Instance::new(vulkan_scoria::entry(), &[], &[])?;
    let gpu = Gpu::with_extensions(instance, &[ext::shader_object::NAME], &mut [&mut feature])?;
    let objects = ext::shader_object::Device::new(&gpu.instance.raw, &gpu.device);
    let create = |stage, code_type, code: &[u8]| {
        let info = vk::ShaderCreateInfoEXT::default()
            .stage(stage)
            .code_type(code_type)
            .code(code)
            .name(c"main");
        unsafe { objects.create_shaders(&[info], None) }
            .map(|made| made[0])
            .map_err(|(_, error)| error)
    };
    let spirv = vk::ShaderCodeTypeEXT::SPIRV;
    let binary = vk::ShaderCodeTypeEXT::BINARY;
    let vertex = create(Stage::VERTEX, spirv, bytemuck::cast_slice(&full_screen()))?;
    let original = create(
        Stage::FRAGMENT,
        spirv,
        bytemuck::cast_slice(&shader("frag", WHITE)),
    )?;
    let saved = unsafe { objects.get_shader_binary_data(original) }?;
    assert_eq!(
        create(Stage::FRAGMENT, binary, &saved[..saved.len() - 1]),
        Err(vk::Result::INCOMPATIBLE_SHADER_BINARY_EXT)
    );
    let fragment = create(Stage::FRAGMENT, binary, &saved)?;
    check(&gpu, |commands, left| unsafe {
        let buffer = commands.handle;
        objects.cmd_bind_shaders(
            buffer,
            &[Stage::VERTEX, Stage::FRAGMENT],
            &[vertex, fragment],
        );
        objects.cmd_set_primitive_topology(buffer, vk::PrimitiveTopology::TRIANGLE_LIST);
        objects
            .cmd_set_viewport_with_count(buffer, &[vk::Viewport::default().width(8.0).height(8.0)]);
        objects.cmd_set_scissor_with_count(buffer, &[left]);
        objects.cmd_set_color_write_mask(
            buffer,
            0,
            &[vk::ColorComponentFlags::R | vk::ColorComponentFlags::A],
        );
    })?;
    for object in [vertex, original, fragment] {
        unsafe { objects.destroy_shader(object, None) };
    }
    Ok(())
}
