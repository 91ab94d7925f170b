#version 450
#extension GL_EXT_scalar_block_layout : require
#extension GL_EXT_shader_explicit_arithmetic_types : require
// Narrow types, row-major matrices and a runtime array, packed tightly.
layout(local_size_x = 4) in;
struct Item { u8vec3 bytes; int8_t small; f16vec3 halves; int16_t medium; mat2x3 matrix; };
layout(binding = 0, scalar, row_major) buffer Data { uint count; Item items[]; };

void main() {
    Item item = items[gl_LocalInvocationIndex];
    item.bytes = item.bytes.zyx + uint8_t(250);
    item.small >>= 1;
    item.halves = item.halves * item.halves.yzx;
    item.medium /= int16_t(-3);
    item.matrix[1] = item.matrix * vec2(1, 10);
    items[gl_LocalInvocationIndex] = item;
    count = items.length();
}
