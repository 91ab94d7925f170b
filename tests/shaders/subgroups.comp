#version 450
#extension GL_KHR_shader_subgroup_arithmetic : require
#extension GL_KHR_shader_subgroup_ballot : require
#extension GL_KHR_shader_subgroup_clustered : require
#extension GL_KHR_shader_subgroup_quad : require
// Subgroup operations in which some lanes take no part.
layout(local_size_x = 32) in;
layout(binding = 0) buffer Data { uint size; uint data[]; };

void main() {
    uint n = gl_SubgroupID * gl_SubgroupSize + gl_SubgroupInvocationID, at = n * 4;
    size = gl_SubgroupSize;
    data[at] = subgroupQuadSwapDiagonal(n);
    if (n % 3 != 0) {
        data[at + 1] = subgroupExclusiveAdd(n);
        data[at + 2] = uint(subgroupClusteredMin(float(n), 4));
        data[at + 3] = subgroupBallotBitCount(subgroupBallot(true)) * 100 + subgroupBroadcastFirst(n);
    }
}
