//! Calls that glslang does not write: large variables by pointer, and malformed ones.

use super::tests::{assert_refused, compile, pipe, read};

/// A compute shader with the body `main`, and a function `%f` that takes a pointer to 70,000 words and is not inlined.
fn module(main: &str, callee: &str) -> Vec<u32> {
    let text = format!(
        r#"OpCapability Shader
        OpMemoryModel Logical GLSL450
        OpEntryPoint GLCompute %main "main"
        OpExecutionMode %main LocalSize 1 1 1
        %void = OpTypeVoid
        %bool = OpTypeBool
        %uint = OpTypeInt 32 0
        %one = OpConstant %uint 1
        %length = OpConstant %uint 70000
        %array = OpTypeArray %uint %length
        %to_array = OpTypePointer Function %array
        %to_word = OpTypePointer Function %uint
        %to_shared = OpTypePointer Workgroup %uint
        %shared = OpVariable %to_shared Workgroup
        %main_type = OpTypeFunction %void
        %f_type = OpTypeFunction %void %to_array
        %main = OpFunction %void None %main_type
        %main_entry = OpLabel
        %a = OpVariable %to_array Function
        {main}
        OpReturn
        OpFunctionEnd
        %f = OpFunction %void DontInline %f_type
        %p = OpFunctionParameter %to_array
        %f_entry = OpLabel
        %index = OpLoad %uint %shared
        {callee}
        OpFunctionEnd"#
    );
    let arguments = ["--target-env", "vulkan1.1", "-", "-o", "-"];
    pipe("spirv-as", &arguments, text.as_bytes())
}

#[test]
fn a_large_array_is_passed_by_reference() {
    let calls: String = (0..100)
        .map(|n| format!("%call{n} = OpFunctionCall %void %f %a\n"))
        .collect();
    let store = "%element = OpAccessChain %to_word %p %index\n OpStore %element %one\n OpReturn";
    compile(&read(&module(&calls, store)).expect("the module is accepted"));
}

#[test]
fn a_value_of_a_function_that_has_returned_is_refused() {
    let main = "%call = OpFunctionCall %void %f %a\n OpStore %shared %index";
    assert_refused(&module(main, "OpReturn"), "is not a value");
}

#[test]
fn a_branch_into_the_caller_does_not_leave_the_subroutine() {
    let main = "%word = OpLoad %uint %shared
        %condition = OpIEqual %bool %word %one
        OpSelectionMerge %merge None
        OpBranchConditional %condition %then %merge
        %then = OpLabel
        %call = OpFunctionCall %void %f %a
        OpBranch %merge
        %merge = OpLabel";
    compile(&read(&module(main, "OpBranch %merge")).expect("the module is accepted"));
}
