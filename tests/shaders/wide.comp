#version 450
#extension GL_EXT_shader_explicit_arithmetic_types : require
#extension GL_EXT_shader_atomic_int64 : require
// 64-bit integers and floats.
layout(local_size_x = 32) in;
layout(binding = 0) buffer Data { uint64_t total; uint64_t data[]; };

void main() {
    uint at = gl_GlobalInvocationID.x * 4;
    uint64_t x = data[at], y = data[at + 1];
    atomicAdd(total, x);
    data[at] = x * y - (x << (y & 63));
    data[at + 1] = uint64_t(int64_t(x) >> (y & 63)) ^ uint64_t(min(int64_t(x), int64_t(y)));
    data[at + 2] = uint64_t(int64_t(x) / int64_t(y >> 20));
    data[at + 3] = doubleBitsToUint64(sqrt(double(x)) / double(y));
}
