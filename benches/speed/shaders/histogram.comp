// A histogram of luminance, gathered in shared memory and then added to the whole.
#version 450
layout(local_size_x = 256) in;
layout(push_constant) uniform Size { uint n; };
layout(binding = 0) readonly buffer Pixels { uint pixels[]; };
layout(binding = 1) buffer Bins { uint bins[256]; };
shared uint local_bins[256];

void main() {
    uint local = gl_LocalInvocationIndex;
    local_bins[local] = 0;
    barrier();
    for (uint round = 0; round < 16; round++) {
        uint i = gl_WorkGroupID.x * 4096 + round * 256 + local;
        if (i >= n) break;
        uvec3 rgb = uvec3(pixels[i]) >> uvec3(0, 8, 16) & 255u;
        atomicAdd(local_bins[54 * rgb.r + 183 * rgb.g + 19 * rgb.b >> 8], 1);
    }
    barrier();
    if (local_bins[local] != 0) atomicAdd(bins[local], local_bins[local]);
}
