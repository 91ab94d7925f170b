//! Compute dispatches: built-ins, shared memory, barriers and atomics.

use ash::vk::{self, Format};

use crate::client::{Binding, Gpu, ImageSpec, Result, record};
use crate::harness::{RGBA8, dispatch, expect, gpu, shader, transform};

#[test]
fn every_invocation_runs_once_and_knows_its_place() -> Result {
    let gpu = gpu()?;
    let buffer = gpu.buffer(&[0_u32; 15 * 6 * 8])?;
    let source = "layout(local_size_x = 5, local_size_y = 3, local_size_z = 2) in;
        layout(binding = 0) buffer Data { uint data[8][6][15]; };
        void main() {
            uvec3 at = gl_GlobalInvocationID, group = gl_WorkGroupID;
            data[at.z][at.y][at.x] += gl_LocalInvocationIndex + 100 * group.x + 1000 * group.y + 10000 * group.z
                + 100000 * gl_NumWorkGroups.z;
        }";
    dispatch(&gpu, [3, 2, 4], &[Binding::Storage(buffer)], source)?;
    let expected = (0..720).map(|index| {
        let (x, y, z) = (index % 15, index / 15 % 6, index / 90);
        x % 5 + y % 3 * 5 + z % 2 * 15 + x / 5 * 100 + y / 3 * 1000 + z / 2 * 10_000 + 400_000
    });
    assert_eq!(gpu.read::<u32>(buffer)?, expected.collect::<Vec<_>>());
    Ok(())
}

#[test]
fn a_barrier_publishes_shared_memory() -> Result {
    let gpu = gpu()?;
    let source = "layout(local_size_x = 100) in;
        layout(binding = 0) buffer Data { uint data[]; };
        shared uint copy[100];
        void main() {
            copy[gl_LocalInvocationIndex] = data[gl_GlobalInvocationID.x];
            barrier();
            data[gl_GlobalInvocationID.x] = copy[99 - gl_LocalInvocationIndex];
        }";
    let input: Vec<u32> = (0..300).collect();
    let reversed: Vec<u32> = input.chunks(100).flat_map(|group| group.iter().rev().copied()).collect();
    assert_eq!(transform(&gpu, 3, &input, source)?, reversed);
    Ok(())
}

#[test]
fn barriers_in_a_loop_in_a_function_make_a_prefix_sum() -> Result {
    let gpu = gpu()?;
    let source = "layout(local_size_x = 128) in;
        layout(binding = 0) buffer Data { uint data[]; };
        shared uint sums[128];
        uint scan(uint own, uint i) {
            for (uint reach = 1; reach < 128; reach *= 2) {
                sums[i] = own;
                barrier();
                if (i >= reach) own += sums[i - reach];
                barrier();
            }
            return own;
        }
        void main() { data[gl_GlobalInvocationID.x] = scan(data[gl_GlobalInvocationID.x], gl_LocalInvocationIndex); }";
    let input: Vec<u32> = (0..1024).map(|index| index * index % 97).collect();
    let expected: Vec<u32> = (0..1024).map(|index| input[index / 128 * 128..=index].iter().sum()).collect();
    assert_eq!(transform(&gpu, 8, &input, source)?, expected);
    Ok(())
}

#[test]
fn atomics_lose_nothing_across_workgroups() -> Result {
    const COUNT: u32 = 64 * 500;
    let gpu = gpu()?;
    let source = "layout(local_size_x = 64) in;
        layout(binding = 0) buffer Data { uint next; int least; uint mixed, winners, lock, tickets[]; };
        shared uint group_sum;
        void main() {
            uint id = gl_GlobalInvocationID.x;
            if (gl_LocalInvocationIndex == 0) group_sum = 0;
            barrier();
            atomicAdd(group_sum, id);
            barrier();
            if (gl_LocalInvocationIndex == 63) atomicXor(mixed, group_sum);
            atomicMin(least, 100 - int(id));
            if (atomicCompSwap(lock, 0, 1) == 0) atomicAdd(winners, 1);
            tickets[atomicAdd(next, 1)] = id;
        }";
    let mut output = transform(&gpu, 500, &vec![0_u32; 5 + COUNT as usize], source)?;
    let mixed = (0..500).fold(0, |mixed, group| mixed ^ (64 * group..64 * group + 64).sum::<u32>());
    assert_eq!(output[..5], [COUNT, 101_u32.wrapping_sub(COUNT), mixed, 1, 1]);
    output[5..].sort();
    assert!(output[5..].iter().copied().eq(0..COUNT));
    Ok(())
}

#[test]
fn storage_images_and_texel_buffers_convert_their_formats() -> Result {
    let gpu = gpu()?;
    let image = gpu.image(ImageSpec::new(RGBA8, [19, 7], vk::ImageUsageFlags::STORAGE))?;
    gpu.upload(image, &[[10_u8, 20, 30, 40]; 19 * 7])?;
    let addends = gpu.texels(gpu.buffer_from(19, |x| [x as u8, 0, 2 * x as u8, 255])?, RGBA8)?;
    let rows = gpu.buffer(&[0_u32; 7])?;
    let bindings = [
        Binding::StorageImage(image),
        Binding::UniformTexels(addends),
        Binding::StorageTexels(gpu.texels(rows, Format::R32_UINT)?),
    ];
    let source = "layout(local_size_x = 19) in;
        layout(binding = 0, rgba8) uniform image2D image;
        layout(binding = 1) uniform samplerBuffer addends;
        layout(binding = 2, r32ui) uniform uimageBuffer rows;
        void main() {
            ivec2 at = ivec2(gl_GlobalInvocationID);
            imageStore(image, at, imageLoad(image, at).bgra + texelFetch(addends, at.x));
            imageAtomicAdd(rows, at.y, at.y);
        }";
    dispatch(&gpu, [1, 7, 1], &bindings, source)?;
    assert_eq!(gpu.read::<u32>(rows)?, [0, 19, 38, 57, 76, 95, 114]);
    expect(&gpu, image, |x, _| [30 + x as u8, 20, 10 + 2 * x as u8, 255])
}

#[test]
fn a_dispatch_sizes_the_next_one_and_dynamic_offsets_move_its_input() -> Result {
    let gpu = gpu()?;
    let (data, steps) = (gpu.buffer(&[0_u32, 1, 1, 0])?, gpu.buffer_from(128, |index| index as u32 + 3)?);
    let set = gpu.set(&[Binding::Storage(data), Binding::DynamicUniform(steps, 16)])?;
    let source = "layout(binding = 0) buffer Data { uint data[4]; }; layout(binding = 1) uniform Step { uint step; };
        void main() { atomicAdd(data[step == 3 ? 0 : 3], step); }";
    let pipeline = gpu.compute(&shader("comp", source), &[set])?;
    gpu.run(|commands| {
        commands.bind(pipeline, &[]);
        commands.bind_set(0, set, &[0]);
        commands.dispatch([2, 1, 1]);
        commands.bind_set(0, set, &[256]);
        record!(commands.cmd_dispatch_indirect(data.handle, 0));
        commands.barrier();
    })?;
    assert_eq!(gpu.read::<u32>(data)?, [6, 1, 1, 6 * 67]);
    Ok(())
}

/// Vulkan leaves this undefined, but it works on GPUs and programs rely on it.
#[test]
fn a_storage_image_keeps_its_views_format_whatever_the_shader_declares() -> Result {
    let gpu = Gpu::new(vulkan_scoria::entry())?;
    let image = gpu.image(ImageSpec::new(Format::R8_UNORM, [20, 1], vk::ImageUsageFlags::STORAGE))?;
    let source = "layout(local_size_x = 20) in; layout(binding = 0, rgba8) uniform image2D image;
        void main() { imageStore(image, ivec2(gl_GlobalInvocationID), vec4(gl_GlobalInvocationID.x / 255.0)); }";
    dispatch(&gpu, [1; 3], &[Binding::StorageImage(image)], source)?;
    expect(&gpu, image, |x, _| x as u8)?;
    let indexed = "layout(local_size_x = 20) in; layout(binding = 0, rgba8) uniform image2D images[2];
        void main() { imageStore(images[gl_WorkGroupID.y], ivec2(gl_GlobalInvocationID), vec4(0.2)); }";
    dispatch(&gpu, [1; 3], &[Binding::Array(&[Binding::StorageImage(image); 2])], indexed)?;
    expect(&gpu, image, |_, _| 51u8)
}
