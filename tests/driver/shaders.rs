//! What shaders compute, against the same work done in Rust.

use std::process::Command;

use ash::{ext, vk};
use bytemuck::{Pod, Zeroable};
use half::f16;
use scoria_client::{Binding, Result, spirv};

use crate::harness::{gpu, gpu_with, transform};
use crate::support;

/// Runs a shader whose invocation `n` finds `n` in the first of its four words, and checks all four.
#[track_caller]
fn check(source: &str, expected: impl Fn(u32) -> [u32; 4]) -> Result {
    let input: Vec<_> = (0..64).map(|n| [n, 0, 0, 0]).collect();
    assert_eq!(
        transform(&*gpu()?, 2, &input, source)?,
        (0..64).map(expected).collect::<Vec<_>>()
    );
    Ok(())
}

#[test]
fn lanes_follow_their_own_paths() -> Result {
    check(include_str!("../shaders/control.comp"), |n| {
        let cases = [11, 10, 1100, 1100, 1100, 1000, 7, 0][n as usize % 8]
            + if n % 8 < 2 && n <= 16 { 1100 } else { 0 };
        let collatz = std::iter::successors(Some(n + 1), |n| {
            Some(if n % 2 == 0 { n / 2 } else { 3 * n + 1 })
        });
        let steps = collatz.skip(1).take(49).take_while(|&n| n > 1).count() as u32 + 1;
        [
            cases,
            (2..n).find(|factor| n % factor == 0).unwrap_or(0),
            steps,
            if n % 3 == 0 { 0 } else { n },
        ]
    })
}

#[test]
fn lanes_index_their_own_variables() -> Result {
    check(include_str!("../shaders/variables.comp"), |n| {
        let part = if n % 2 == 0 {
            1000
        } else {
            n * u32::from(n % 3 == 1)
        };
        [
            [2, 3, 5, 7, 11, 13, 17, 19][n as usize % 8],
            part,
            ((83 - n) % 20).pow(2),
            n % 3 * 3 + n / 3 % 3 + 1,
        ]
    })
}

#[test]
fn narrow_types_and_row_major_matrices_lie_as_declared() -> Result {
    #[repr(C)]
    #[derive(Clone, Copy, Debug, PartialEq, Pod, Zeroable)]
    struct Item([u8; 3], i8, [u16; 3], i16, [[f32; 2]; 3]);
    let halves = |floats: [f32; 3]| floats.map(|x| f16::from_f32(x).to_bits());
    let before = Item(
        [1, 6, 200],
        -7,
        halves([1.5, -2.0, 0.25]),
        1000,
        [[1.0, 2.0], [3.0, 4.0], [5.0, 6.0]],
    );
    let after = Item(
        [194, 0, 251],
        -4,
        halves([-3.0, -0.5, 0.375]),
        -333,
        [[1.0, 21.0], [3.0, 43.0], [5.0, 65.0]],
    );
    let words = |count: u32, item: Item| [&[count], bytemuck::cast_slice(&[item; 4])].concat();
    assert_eq!(
        transform(
            &*gpu()?,
            1,
            &words(0, before),
            include_str!("../shaders/layouts.comp")
        )?,
        words(4, after)
    );
    Ok(())
}

#[test]
fn wide_numbers_keep_all_their_bits() -> Result {
    let scramble = |n: u64| (n + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    let input: Vec<u64> = (0..=256).map(scramble).collect();
    let mut expected = vec![input[0]];
    for &[x, y, ..] in input[1..].as_chunks::<4>().0 {
        expected[0] = expected[0].wrapping_add(x);
        expected.extend([
            x.wrapping_mul(y).wrapping_sub(x << (y & 63)),
            (x as i64 >> (y & 63) ^ (x as i64).min(y as i64)) as u64,
            (x as i64 / (y >> 20) as i64) as u64,
            ((x as f64).sqrt() / y as f64).to_bits(),
        ]);
    }
    assert_eq!(
        transform(&*gpu()?, 2, &input, include_str!("../shaders/wide.comp"))?,
        expected
    );
    Ok(())
}

#[test]
fn subgroup_operations_skip_inactive_lanes() -> Result {
    let found = transform(
        &*gpu()?,
        1,
        &[0u32; 129],
        include_str!("../shaders/subgroups.comp"),
    )?;
    let expected = (0..32).flat_map(|n| {
        let peers =
            |size: u32| (n / size * size..(n / size + 1) * size).filter(|peer| peer % 3 != 0);
        let first = |size| peers(size).min().unwrap_or(0);
        let all = peers(found[0]);
        let sum = all.clone().filter(|&peer| peer < n).sum();
        if n % 3 == 0 {
            [n ^ 3, 0, 0, 0]
        } else {
            [
                n ^ 3,
                sum,
                first(4),
                all.count() as u32 * 100 + first(found[0]),
            ]
        }
    });
    assert_eq!(found[1..], expected.collect::<Vec<_>>());
    Ok(())
}

#[test]
fn indices_out_of_range_stay_in_bounds() -> Result {
    let source = "layout(local_size_x = 32) in;
        layout(binding = 0) buffer Data { uint data[]; };
        shared uint common_words[4];
        void main() {
            uint at = gl_GlobalInvocationID.x * 4, n = data[at], far = 4096 + n * 1000003, own[20];
            own[far] = common_words[far] = data[far] = n;
            data[at + 1] = data[far] + atomicAdd(data[far], 1) + common_words[far];
            data[at + 2] = own[far];
        }";
    check(source, |n| [n, 0, n, 0])
}

#[test]
fn minima_and_maxima_ignore_nan_as_on_gpus() -> Result {
    let source = "layout(binding = 0) buffer B { float nan, x, results[8]; }; void main() {
        results = float[](min(x, nan), min(nan, x), max(x, nan), max(nan, x),
            min(3, nan), max(nan, 3), clamp(nan, x, 4), clamp(x, nan, nan));
    }";
    let mut data = [0.0; 10];
    data[..2].copy_from_slice(&[f32::NAN, 3.0]);
    assert_eq!(transform(&*gpu()?, 1, &data, source)?[2..], [3.0; 8]);
    Ok(())
}

#[test]
fn mix_is_finite_wherever_the_specifications_formula_is() -> Result {
    let source = "layout(binding = 0) buffer B { double x, y, share; }; void main() { x = mix(x, y, share); }";
    // `x * (1 - share)` is finite here, and `x * share` is not.
    assert_eq!(
        transform(&*gpu()?, 1, &[f64::MAX, 0.0, 2.0], source)?[0],
        -f64::MAX
    );
    Ok(())
}

#[test]
fn a_variable_pointer_chooses_between_arrays_of_buffers() -> Result {
    let source = r#"OpCapability Shader
        OpCapability VariablePointers
        OpMemoryModel Logical GLSL450
        OpEntryPoint GLCompute %main "main" %group
        OpExecutionMode %main LocalSize 1 1 1
        OpDecorate %Word Block
        OpMemberDecorate %Word 0 Offset 0
        OpDecorate %group BuiltIn WorkgroupId
        OpDecorate %left DescriptorSet 0
        OpDecorate %left Binding 0
        OpDecorate %right DescriptorSet 0
        OpDecorate %right Binding 1
        %void = OpTypeVoid
        %signature = OpTypeFunction %void
        %bool = OpTypeBool
        %uint = OpTypeInt 32 0
        %uvec3 = OpTypeVector %uint 3
        %zero = OpConstant %uint 0
        %two = OpConstant %uint 2
        %Word = OpTypeStruct %uint
        %Words = OpTypeArray %Word %two
        %to_words = OpTypePointer StorageBuffer %Words
        %to_uint = OpTypePointer StorageBuffer %uint
        %to_input = OpTypePointer Input %uvec3
        %group = OpVariable %to_input Input
        %left = OpVariable %to_words StorageBuffer
        %right = OpVariable %to_words StorageBuffer
        %main = OpFunction %void None %signature
        %start = OpLabel
        %id = OpLoad %uvec3 %group
        %x = OpCompositeExtract %uint %id 0
        %is_left = OpULessThan %bool %x %two
        %chosen = OpSelect %to_words %is_left %left %right
        %index = OpUMod %uint %x %two
        %target = OpAccessChain %to_uint %chosen %index %zero
        OpStore %target %x
        OpReturn
        OpFunctionEnd"#;
    let gpu = gpu()?;
    let buffers = (0..4)
        .map(|_| gpu.buffer(&[9u32]))
        .collect::<Result<Vec<_>>>()?;
    let all: Vec<_> = buffers.iter().copied().map(Binding::Storage).collect();
    let sets = [gpu.set(&[Binding::Array(&all[..2]), Binding::Array(&all[2..])])?];
    let pipeline = gpu.compute(&assemble("choice", source)?, &sets)?;
    gpu.run(|commands| {
        commands.bind(pipeline, &sets);
        commands.dispatch([4, 1, 1]);
    })?;
    assert_eq!(
        buffers
            .into_iter()
            .map(|buffer| gpu.read::<u32>(buffer))
            .collect::<Result<Vec<_>>>()?,
        [[0], [1], [2], [3]]
    );
    Ok(())
}

#[test]
fn a_cast_pointer_takes_float_atomics() -> Result {
    let source = r#"
        OpCapability Shader
        OpCapability AtomicFloat32AddEXT
        OpExtension "SPV_EXT_shader_atomic_float_add"
        OpMemoryModel Logical GLSL450
        OpEntryPoint GLCompute %main "main"
        OpExecutionMode %main LocalSize 20 1 1
        OpDecorate %words ArrayStride 4
        OpDecorate %block Block
        OpMemberDecorate %block 0 Offset 0
        OpDecorate %buffer DescriptorSet 0
        OpDecorate %buffer Binding 0
        %void = OpTypeVoid
        %function = OpTypeFunction %void
        %uint = OpTypeInt 32 0
        %float = OpTypeFloat 32
        %zero = OpConstant %uint 0
        %one = OpConstant %uint 1
        %half = OpConstant %float 0.5
        %words = OpTypeRuntimeArray %uint
        %block = OpTypeStruct %words
        %to_block = OpTypePointer StorageBuffer %block
        %to_uint = OpTypePointer StorageBuffer %uint
        %to_float = OpTypePointer StorageBuffer %float
        %buffer = OpVariable %to_block StorageBuffer
        %main = OpFunction %void None %function
        %start = OpLabel
        %word = OpAccessChain %to_uint %buffer %zero %one
        %sum = OpBitcast %to_float %word
        %old = OpAtomicFAddEXT %float %sum %one %zero %half
        OpReturn
        OpFunctionEnd"#;
    let mut feature = vk::PhysicalDeviceShaderAtomicFloatFeaturesEXT::default()
        .shader_buffer_float32_atomic_add(true);
    let gpu = gpu_with(&[], &[ext::shader_atomic_float::NAME], &mut [&mut feature])?;
    let buffer = gpu.buffer(&[1f32, 2.0, 3.0])?;
    let sets = [gpu.set(&[Binding::Storage(buffer)])?];
    let pipeline = gpu.compute(&assemble("cast", source)?, &sets)?;
    gpu.run(|commands| {
        commands.bind(pipeline, &sets);
        commands.dispatch([3, 1, 1]);
    })?;
    assert_eq!(gpu.read::<f32>(buffer)?, [1.0, 32.0, 3.0]);
    Ok(())
}

pub fn assemble(name: &str, source: &str) -> Result<Vec<u32>> {
    let path = support::scratch("spirv")?.join(format!("{name}-{}.spvasm", std::process::id()));
    std::fs::write(&path, source)?;
    let output = Command::new("spirv-as")
        .args(["--target-env", "vulkan1.1", "-o", "-"])
        .arg(&path)
        .output()?;
    std::fs::remove_file(path)?;
    Ok(spirv(&output.stdout))
}
