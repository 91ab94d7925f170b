//! Errors while a command buffer is recorded.

use ash::{khr, vk};
use scoria_client::{Gpu, Instance, Result};

use crate::harness::{isolated, loader};

const SET_BYTES: u64 = 256 << 20;

/// Lets the process's address space grow by no more than `bytes`, or without limit.
fn limit_growth(bytes: Option<u64>) -> Result {
    let sizes = std::fs::read_to_string("/proc/self/statm")?;
    let pages: u64 = sizes.split(' ').next().ok_or("no size")?.parse()?;
    unsafe {
        let mut limit: libc::rlimit = std::mem::zeroed();
        libc::getrlimit(libc::RLIMIT_AS, &raw mut limit);
        limit.rlim_cur = bytes.map_or(limit.rlim_max, |bytes| pages * 4096 + bytes);
        assert_eq!(libc::setrlimit(libc::RLIMIT_AS, &raw const limit), 0);
    }
    Ok(())
}

/// The set is far larger than Vulkan allows, so that its allocation is the one that fails.
#[test]
fn a_push_that_finds_no_memory_fails_its_command_buffer() -> Result {
    isolated(&[], || {
        let instance = Instance::new(loader(), &[], &[])?;
        let gpu = Gpu::with_extensions(instance, &[khr::push_descriptor::NAME], &mut [])?;
        let pushes = khr::push_descriptor::Device::new(&gpu.instance.raw, &gpu.device);
        // A descriptor takes 32 bytes.
        let bindings = [0, 1, 2, 3, 4, 5, 6, 7].map(|binding| {
            vk::DescriptorSetLayoutBinding::default()
                .binding(binding)
                .descriptor_type(vk::DescriptorType::STORAGE_BUFFER)
                .descriptor_count(1 << 20)
        });
        let info = vk::DescriptorSetLayoutCreateInfo::default()
            .flags(vk::DescriptorSetLayoutCreateFlags::PUSH_DESCRIPTOR_KHR)
            .bindings(&bindings);
        let set = unsafe { gpu.device.create_descriptor_set_layout(&info, None) }?;
        let sets = [gpu.own(set, ash::Device::destroy_descriptor_set_layout)];
        let info = vk::PipelineLayoutCreateInfo::default().set_layouts(&sets);
        let layout = unsafe { gpu.device.create_pipeline_layout(&info, None) }?;
        gpu.own(layout, ash::Device::destroy_pipeline_layout);

        let mut recorder = gpu.recorder(0, 0)?;
        // First there is no room for the set, and then none for the recording's copy of it.
        for room in [SET_BYTES / 2, SET_BYTES * 3 / 2] {
            limit_growth(Some(room))?;
            let result = recorder.record(|commands| unsafe {
                pushes.cmd_push_descriptor_set(
                    commands.handle,
                    vk::PipelineBindPoint::COMPUTE,
                    layout,
                    0,
                    &[],
                );
            });
            limit_growth(None)?;
            let error = result.expect_err("the push is not dropped in silence");
            assert_eq!(
                error.downcast_ref(),
                Some(&vk::Result::ERROR_OUT_OF_HOST_MEMORY)
            );
            // A reset forgets the error.
            recorder.run(|_| {})?;
        }
        Ok(())
    })
    .map(drop)
}
