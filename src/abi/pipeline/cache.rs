//! Pipeline caches.

use std::ffi::c_void;

use ash::prelude::VkResult;
use ash::vk;

use crate::abi::boundary::adapter::Out;
use crate::abi::boundary::guest;
use crate::abi::boundary::handle::{self, Callbacks};
use crate::objects::device::Device;
use crate::objects::pipeline::{CacheData, PipelineCache};

pub fn create(
    _: &Device,
    info: &vk::PipelineCacheCreateInfo,
    callbacks: Callbacks,
    out: Out<vk::PipelineCache>,
) -> VkResult<()> {
    let data = guest::bytes(info.p_initial_data, info.initial_data_size);
    handle::create(callbacks, out, PipelineCache::new(data))
}

pub fn data(_: &Device, cache: &PipelineCache, size: &mut usize, out: *mut c_void) -> VkResult<()> {
    if out.is_null() {
        *size = cache.measure().len();
        return Ok(());
    }
    let CacheData { bytes, is_complete } = cache.retrieve(*size);
    *size = bytes.len();
    guest::write_bytes(out, &bytes);
    if is_complete {
        Ok(())
    } else {
        Err(vk::Result::INCOMPLETE)
    }
}

pub fn merge(
    _: &Device,
    cache: &PipelineCache,
    count: u32,
    sources: *const vk::PipelineCache,
) -> VkResult<()> {
    for &source in guest::slice(sources, count) {
        cache.merge(handle::get(source));
    }
    Ok(())
}
