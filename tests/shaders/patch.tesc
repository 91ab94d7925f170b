#version 450
// Outputs that the invocations of a patch share.
layout(vertices = 3) out;
layout(location = 0) in float heights[];
layout(location = 0) out float raised[];
layout(location = 1) patch out float sum;

void main() {
    raised[gl_InvocationID] = heights[gl_InvocationID] + 1;
    barrier();
    sum = raised[0] + raised[1] + raised[2];
    gl_TessLevelOuter[gl_InvocationID] = sum;
}
