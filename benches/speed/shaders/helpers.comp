// Four levels of helpers, each of which calls the next five times: too much to inline whole.
#version 450
layout(local_size_x = 64) in;
layout(binding = 0) writeonly buffer Results { uint results[]; };

uvec3 level0(uvec3 v) {
    v = v * 1664525u + 1013904223u;
    v.x += v.y * v.z;
    v.y += v.z * v.x;
    v.z += v.x * v.y;
    return v ^ v >> 16;
}

#define LEVEL(name, inner) \
    uvec3 name(uvec3 v) { \
        v = inner(v) + inner(v.yzx); \
        if ((v.x & 7) != 0) v = inner(v); \
        return inner(v) ^ inner(v.zxy); \
    }
LEVEL(level1, level0)
LEVEL(level2, level1)
LEVEL(level3, level2)
LEVEL(level4, level3)

void main() {
    uint id = gl_GlobalInvocationID.x;
    uvec3 v = level4(uvec3(id, 1, 2));
    results[id] = v.x + v.y + v.z;
}
