// Each workgroup's part of a dot product, summed as a tree in shared memory.
layout(local_size_x = 256) in;
shared float sums[256];

void main() {
    uint local = gl_LocalInvocationID.x, first = gl_WorkGroupID.x * 1024 + local;
    float sum = 0.0;
    for (uint i = first; i < min(first + 1024, n); i += 256) sum += a[i] * b[i];
    sums[local] = sum;
    barrier();
    for (uint half_size = 128; half_size > 0; half_size >>= 1) {
        if (local < half_size) sums[local] += sums[local + half_size];
        barrier();
    }
    if (local == 0) c[gl_WorkGroupID.x] = sums[0];
}
