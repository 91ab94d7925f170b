//! The memory operands of SPIR-V's loads and copies.

use scoria_client::{Binding, Gpu, Result};

use crate::harness::loader;
use crate::shaders::assemble;

const SPIRV_1_4: u32 = 0x0001_0400;

/// One buffer is bound twice. The shader copies its first word to the second, sets the first to 9 through the other
/// binding, and copies it to the third with `masks`. The binding that is read is declared never to change, so only a
/// volatile read need see the 9.
fn copy_after_a_store(gpu: &Gpu, masks: &str) -> Result<Vec<u32>> {
    let source = format!(
        r#"
        OpCapability Shader
        OpMemoryModel Logical GLSL450
        OpEntryPoint GLCompute %main "main" %read %written
        OpExecutionMode %main LocalSize 1 1 1
        OpDecorate %words ArrayStride 4
        OpDecorate %block Block
        OpMemberDecorate %block 0 Offset 0
        OpDecorate %read DescriptorSet 0
        OpDecorate %read Binding 0
        OpDecorate %read NonWritable
        OpDecorate %written DescriptorSet 0
        OpDecorate %written Binding 1
        %void = OpTypeVoid
        %function = OpTypeFunction %void
        %uint = OpTypeInt 32 0
        %zero = OpConstant %uint 0
        %one = OpConstant %uint 1
        %two = OpConstant %uint 2
        %nine = OpConstant %uint 9
        %words = OpTypeRuntimeArray %uint
        %block = OpTypeStruct %words
        %to_block = OpTypePointer StorageBuffer %block
        %to_uint = OpTypePointer StorageBuffer %uint
        %read = OpVariable %to_block StorageBuffer
        %written = OpVariable %to_block StorageBuffer
        %main = OpFunction %void None %function
        %start = OpLabel
        %source = OpAccessChain %to_uint %read %zero %zero
        %first = OpAccessChain %to_uint %written %zero %zero
        %second = OpAccessChain %to_uint %written %zero %one
        %third = OpAccessChain %to_uint %written %zero %two
        OpCopyMemory %second %source
        OpStore %first %nine Volatile
        OpCopyMemory %third %source {masks}
        OpReturn
        OpFunctionEnd"#
    );
    let mut code = assemble("copy", &source)?;
    code[1] = SPIRV_1_4;
    let buffer = gpu.buffer(&[5u32, 0, 0])?;
    let sets = [gpu.set(&[Binding::Storage(buffer); 2])?];
    let pipeline = gpu.compute(&code, &sets)?;
    gpu.run(|commands| {
        commands.bind(pipeline, &sets);
        commands.dispatch([1; 3]);
    })?;
    gpu.read(buffer)
}

#[test]
fn the_source_of_a_copy_takes_the_second_mask_or_the_only_one() -> Result {
    let gpu = Gpu::new(loader())?;
    for masks in [
        "Volatile",
        "Volatile|Aligned 4",
        "None Volatile",
        "Aligned 4 Volatile",
        "Aligned|Nontemporal 4 Volatile|Aligned 4",
    ] {
        assert_eq!(copy_after_a_store(&gpu, masks)?, [9, 5, 9], "{masks}");
    }
    Ok(())
}
