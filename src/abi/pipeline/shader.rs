//! Shader modules, shader stages and shader objects.

use std::ffi::c_void;
use std::sync::Arc;

use ash::prelude::VkResult;
use ash::vk;

use crate::abi::boundary::adapter::Out;
use crate::abi::boundary::guest;
use crate::abi::boundary::handle::{self, Callbacks};
use crate::abi::resource::descriptor::read_pipeline_layout;
use crate::objects::device::Device;
use crate::objects::pipeline::{
    ShaderLoader, ShaderModule, ShaderObject, ShaderStage, spirv_words,
};

fn read_code(info: &vk::ShaderModuleCreateInfo) -> Arc<[u32]> {
    spirv_words(guest::bytes(info.p_code.cast(), info.code_size))
}

pub fn create_module(
    _: &Device,
    info: &vk::ShaderModuleCreateInfo,
    callbacks: Callbacks,
    out: Out<vk::ShaderModule>,
) -> VkResult<()> {
    let words = read_code(info);
    handle::create(callbacks, out, ShaderModule { words })
}

/// The code is in a module, or else in the chain.
pub(super) fn read_stage(info: &vk::PipelineShaderStageCreateInfo) -> ShaderStage {
    let words = match handle::try_get(info.module) {
        Some(module) => module.words.clone(),
        None => guest::chained(info.p_next)
            .map(read_code)
            .unwrap_or_default(),
    };
    ShaderStage {
        stage: info.stage,
        words,
        entry_point: guest::string(info.p_name).into(),
        constants: read_specialization(info.p_specialization_info),
    }
}

/// The ID and the bits of each constant. An entry that lies outside the data is dropped.
fn read_specialization(info: *const vk::SpecializationInfo) -> Vec<(u32, u64)> {
    let Some(info) = guest::optional(info) else {
        return Vec::new();
    };
    let data = guest::bytes(info.p_data, info.data_size);
    let read_constant = |entry: &vk::SpecializationMapEntry| {
        let bytes = data.get(entry.offset as usize..)?.get(..entry.size)?;
        Some((entry.constant_id, little_endian_bits(bytes)))
    };
    let entries = guest::slice(info.p_map_entries, info.map_entry_count);
    entries.iter().filter_map(read_constant).collect()
}

/// The first eight bytes, extended with zeros.
fn little_endian_bits(bytes: &[u8]) -> u64 {
    let mut padded = [0; size_of::<u64>()];
    let count = bytes.len().min(padded.len());
    padded[..count].copy_from_slice(&bytes[..count]);
    u64::from_le_bytes(padded)
}

pub fn create_objects(
    device: &Device,
    count: u32,
    infos: *const vk::ShaderCreateInfoEXT,
    callbacks: Callbacks,
    out: *mut vk::ShaderEXT,
) -> VkResult<()> {
    let handles = guest::outputs(out, count);
    handle::fill_with_null(handles);
    for (info, out) in guest::slice(infos, count).iter().zip(handles) {
        handle::create(callbacks, out, new_object(device, info)?)?;
    }
    Ok(())
}

fn new_object(device: &Device, info: &vk::ShaderCreateInfoEXT) -> VkResult<ShaderObject> {
    let code = guest::bytes(info.p_code, info.code_size);
    let stage = if info.code_type == vk::ShaderCodeTypeEXT::BINARY {
        ShaderStage::from_binary(code).ok_or(vk::Result::INCOMPATIBLE_SHADER_BINARY_EXT)?
    } else {
        ShaderStage {
            stage: info.stage,
            words: spirv_words(code),
            entry_point: guest::string(info.p_name).into(),
            constants: read_specialization(info.p_specialization_info),
        }
    };
    let layout = read_pipeline_layout(info.p_set_layouts, info.set_layout_count);
    let loader = ShaderLoader {
        live_shaders: &device.shaders,
        cache: None,
        must_be_cached: false,
    };
    let shader = loader.load(&stage, Some(&layout))?.shader;
    Ok(ShaderObject { stage, shader })
}

/// A binary is written whole, or not at all.
pub fn binary(
    _: &Device,
    object: &ShaderObject,
    size: &mut usize,
    out: *mut c_void,
) -> VkResult<()> {
    let binary = object.stage.to_binary();
    if !out.is_null() {
        if *size < binary.len() {
            *size = 0;
            return Err(vk::Result::INCOMPLETE);
        }
        guest::write_bytes(out, &binary);
    }
    *size = binary.len();
    Ok(())
}
