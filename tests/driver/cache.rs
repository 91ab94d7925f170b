//! Pipeline caches hold machine code, and ignore data that is not theirs.

use ash::vk;
use scoria_client::{Binding, Compute, Gpu, Result};

use crate::harness::{gpu, isolated, shader};

/// Runs a shader on a new device whose cache starts with `data`, and returns the cache's data afterwards.
fn run_with_cache(data: &[u8]) -> Result<Vec<u8>> {
    let gpu = Gpu::new(vulkan_scoria::entry())?;
    let cache = gpu.pipeline_cache(data)?;
    let buffer = gpu.buffer(&[7u32])?;
    let code = &shader(
        "comp",
        "layout(binding = 0) buffer B { uint word; }; void main() { word *= 6; }",
    );
    let sets = &[gpu.set(&[Binding::Storage(buffer)])?];
    let pipeline = gpu.compute_with(Compute {
        code,
        sets,
        cache,
        ..Compute::default()
    })?;
    gpu.run(|commands| {
        commands.bind(pipeline, sets);
        commands.dispatch([1; 3]);
    })?;
    assert_eq!(gpu.read::<u32>(buffer)?, [42]);
    gpu.pipeline_cache_data(cache)
}

#[cfg(target_arch = "x86_64")]
#[test]
fn a_warm_cache_compiles_nothing() -> Result {
    let log = isolated(&[("SCORIA_DUMP", "ir"), ("SCORIA_ISA", "avx2")], || {
        let data = run_with_cache(&[])?;
        eprint!("warm:");
        assert_eq!(run_with_cache(&data)?, data);
        Ok(())
    })?;
    let (cold, warm) = log.split_once("warm:").ok_or("the test did not run")?;
    assert!(!cold.is_empty() && warm.is_empty(), "{log}");
    Ok(())
}

#[test]
fn damaged_cut_and_foreign_data_is_ignored() -> Result {
    let data = run_with_cache(&[])?;
    let gpu = Gpu::new(vulkan_scoria::entry())?;
    let reloaded = |data: &[u8]| gpu.pipeline_cache_data(gpu.pipeline_cache(data)?);
    let empty = reloaded(&[])?;
    assert!(reloaded(&data)? == data && data.len() > empty.len());
    for place in 0..data.len() {
        let mut damaged = data.clone();
        damaged[place] ^= 1 << (place % 8);
        assert_eq!(reloaded(&damaged)?, empty, "byte {place} is damaged");
        assert_eq!(reloaded(&data[..place])?, empty, "cut at {place}");
    }
    // Another build's data has a good checksum and another UUID.
    let mut foreign = data[..data.len() - 16].to_vec();
    foreign[16] ^= 1;
    foreign.extend(xxhash_rust::xxh3::xxh3_128(&foreign).to_ne_bytes());
    assert_eq!(reloaded(&foreign)?, empty);
    Ok(())
}

#[test]
fn the_size_that_was_reported_is_enough_after_more_code_is_compiled() -> Result {
    let gpu = gpu()?;
    let cache = gpu.pipeline_cache(&[])?;
    let code = &shader("comp", "void main() {}");
    let pipeline = gpu.compute_with(Compute {
        code,
        cache,
        ..Compute::default()
    })?;
    let get = gpu.device.fp_v1_0().get_pipeline_cache_data;
    let device = gpu.device.handle();
    let mut size = 0;
    unsafe { get(device, cache, &raw mut size, std::ptr::null_mut()) }.result()?;
    gpu.run(|commands| {
        commands.bind(pipeline, &[]);
        commands.dispatch([1; 3]);
    })?;
    let mut data = vec![0u8; size];
    assert_eq!(
        unsafe { get(device, cache, &raw mut size, data.as_mut_ptr().cast()) },
        vk::Result::SUCCESS
    );
    assert_eq!(size, data.len());
    Ok(())
}

#[test]
fn the_data_starts_with_the_standard_header() -> Result {
    let gpu = gpu()?;
    let data = gpu.pipeline_cache_data(gpu.pipeline_cache(&[])?)?;
    let vk::PhysicalDeviceProperties {
        vendor_id,
        device_id,
        pipeline_cache_uuid,
        ..
    } = gpu.properties;
    assert_eq!(
        bytemuck::pod_read_unaligned::<[u32; 4]>(&data[..16]),
        [32, 1, vendor_id, device_id]
    );
    assert_eq!(data[16..32], pipeline_cache_uuid);
    Ok(())
}
