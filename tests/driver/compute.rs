//! Compute dispatches: built-ins, shared memory, barriers and atomics.

use ash::vk::{self, Format};
use scoria_client::{Binding, Gpu, ImageSpec, Result, record};

use crate::harness::{RGBA8, dispatch, expect, gpu, isolated, shader, transform};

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
        let x = index % 15;
        let y = index / 15 % 6;
        let z = index / 90;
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
    let reversed: Vec<u32> = input
        .chunks(100)
        .flat_map(|group| group.iter().rev().copied())
        .collect();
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
    let expected: Vec<u32> = (0..1024)
        .map(|index| input[index / 128 * 128..=index].iter().sum())
        .collect();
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
    let mixed = (0..500).fold(0, |mixed, group| {
        mixed ^ (64 * group..64 * group + 64).sum::<u32>()
    });
    assert_eq!(
        output[..5],
        [COUNT, 101_u32.wrapping_sub(COUNT), mixed, 1, 1]
    );
    output[5..].sort();
    assert!(output[5..].iter().copied().eq(0..COUNT));
    Ok(())
}

#[test]
fn storage_images_and_texel_buffers_convert_their_formats() -> Result {
    let gpu = gpu()?;
    let image = gpu.image(ImageSpec::new(RGBA8, [19, 7], vk::ImageUsageFlags::STORAGE))?;
    gpu.upload(image, &[[10_u8, 20, 30, 40]; 19 * 7])?;
    let addends = gpu.texels(
        gpu.buffer_from(19, |x| [x as u8, 0, 2 * x as u8, 255])?,
        RGBA8,
    )?;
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
    expect(&gpu, image, |x, _| {
        [30 + x as u8, 20, 10 + 2 * x as u8, 255]
    })
}

#[test]
fn a_dispatch_sizes_the_next_one_and_dynamic_offsets_move_its_input() -> Result {
    let gpu = gpu()?;
    let data = gpu.buffer(&[0_u32, 1, 1, 0])?;
    let steps = gpu.buffer_from(128, |index| index as u32 + 3)?;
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
    let image = gpu.image(ImageSpec::new(
        Format::R8_UNORM,
        [20, 1],
        vk::ImageUsageFlags::STORAGE,
    ))?;
    let source = "layout(local_size_x = 20) in; layout(binding = 0, rgba8) uniform image2D image;
        void main() { imageStore(image, ivec2(gl_GlobalInvocationID), vec4(gl_GlobalInvocationID.x / 255.0)); }";
    dispatch(&gpu, [1; 3], &[Binding::StorageImage(image)], source)?;
    expect(&gpu, image, |x, _| x as u8)?;
    let indexed = "layout(local_size_x = 20) in; layout(binding = 0, rgba8) uniform image2D images[2];
        void main() { imageStore(images[gl_WorkGroupID.y], ivec2(gl_GlobalInvocationID), vec4(0.2)); }";
    dispatch(
        &gpu,
        [1; 3],
        &[Binding::Array(&[Binding::StorageImage(image); 2])],
        indexed,
    )?;
    expect(&gpu, image, |_, _| 51u8)
}

#[test]
fn a_barrier_orders_buffer_accesses_in_workgroups_of_any_shape() -> Result {
    let gpu = gpu()?;
    for (x, y) in [(2, 2), (4, 4), (6, 1), (3, 5), (5, 7)] {
        let source = format!(
            "layout(local_size_x = {x}, local_size_y = {y}) in;
            layout(binding = 0) coherent buffer Data {{ uvec2 data[]; }};
            void main() {{
                uvec2 at = gl_GlobalInvocationID.xy;
                uint first = at.x / {x} * {x} * {y}, own = at.x % {x} + at.y * {x};
                data[first + own].x = own + 1;
                memoryBarrierBuffer();
                barrier();
                data[first + own].y = data[first + {x} * {y} - 1 - own].x;
            }}"
        );
        let expected: Vec<_> = (0..999 * x * y)
            .map(|n| [n % (x * y) + 1, x * y - n % (x * y)])
            .collect();
        assert!(
            transform(&gpu, 999, &vec![[0u32; 2]; expected.len()], &source)? == expected,
            "{x} by {y}"
        );
    }
    Ok(())
}

#[test]
fn wide_atomics_reach_every_member_of_a_shared_structure() -> Result {
    let source = "#version 450
        #extension GL_EXT_shader_explicit_arithmetic_types_int64 : require
        #extension GL_EXT_shader_atomic_int64 : require
        layout(local_size_x = 40) in; layout(binding = 0) buffer Data { uint64_t data[2]; };
        struct Pair { uint count; uint64_t sum; }; shared Pair pairs[2];
        void main() {
            uint own = gl_LocalInvocationIndex;
            if (own < 2) pairs[own].sum = 0;
            barrier();
            atomicAdd(pairs[own % 2].sum, uint64_t(own) << 31);
            barrier();
            if (own < 2) data[own] = pairs[own].sum;
        }";
    assert_eq!(
        transform(&*gpu()?, 1, &[0u64; 2], source)?,
        [380 << 31, 400 << 31]
    );
    Ok(())
}

/// The addresses start far from the buffer, so that it need not be that large.
#[test]
fn an_index_reaches_gibibytes_beyond_a_device_address() -> Result {
    let gpu = Gpu::new(vulkan_scoria::entry())?;
    let target = gpu.buffer(&[0u32; 3 * 32])?;
    let address = gpu.map(target, |words: &mut [u32]| words.as_ptr().addr() as u64)?;
    for (stride, index) in [
        (1, 600_000_000),
        (1, (1 << 30) - 7),
        (3, 350_000_000),
        (3, 2_000_000_000),
        (1, 5),
    ] {
        let source = format!(
            "#version 450
            #extension GL_EXT_buffer_reference : require
            layout(local_size_x = 32) in;
            layout(buffer_reference) buffer Far {{ uint words[][{stride}]; }};
            layout(binding = 0) buffer Data {{ Far far; uint first; }};
            void main() {{ far.words[first + gl_LocalInvocationIndex][0] = first + gl_LocalInvocationIndex; }}"
        );
        transform(&gpu, 1, &[address - 4 * stride * index, index], &source)?;
        let found = gpu
            .read::<u32>(target)?
            .into_iter()
            .step_by(stride as usize)
            .take(32);
        assert!(found.eq((index as u32..).take(32)), "{index} by {stride}");
    }
    Ok(())
}

#[test]
fn whole_vectors_divide_exactly_by_a_whole_constant() -> Result {
    let source = "layout(binding = 0) buffer Data { vec4 data; }; void main() { data = floor(data / 41.0); }";
    assert_eq!(
        transform(&*gpu()?, 1, &[41f32, 82.0, 40.0, 164.0], source)?,
        [1.0, 2.0, 0.0, 4.0]
    );
    Ok(())
}

#[test]
fn a_small_dispatch_that_loops_for_long_starts_the_other_threads() -> Result {
    let source = "layout(binding = 0) buffer Data { uint data[]; };
        void main() {
            uint word = 0, own = gl_GlobalInvocationID.x;
            for (uint round = data[own]; round > 0; round--) word += 3;
            data[own] = word;
        }";
    isolated(&[("SCORIA_THREADS", "5")], || {
        let threads = || std::fs::read_dir("/proc/self/task").map(Iterator::count);
        let gpu = Gpu::new(vulkan_scoria::entry())?;
        let before = threads()?;
        assert_eq!(
            transform(&gpu, 64, &[200_000u32; 64], source)?,
            [600_000; 64]
        );
        assert_eq!(threads()?, before + 5);
        Ok(())
    })
    .map(drop)
}
