// A virtual machine with 512 instructions and a dozen registers. Each four invocations run the same program.
#version 450
layout(local_size_x = 64) in;
layout(push_constant) uniform Size { uint programLength; };
layout(binding = 0) readonly buffer Code { uint code[]; };
layout(binding = 1) writeonly buffer Results { uint results[]; };

#define CASE(n) case (n): r[(n) % 12] = r[(n) % 12] * (2 * (n) + 3) + (r[(n) / 12 % 12] >> ((n) % 7 + 1)); break;
#define CASES_4(n) CASE(n) CASE(n + 1) CASE(n + 2) CASE(n + 3)
#define CASES_16(n) CASES_4(n) CASES_4(n + 4) CASES_4(n + 8) CASES_4(n + 12)
#define CASES_64(n) CASES_16(n) CASES_16(n + 16) CASES_16(n + 32) CASES_16(n + 48)
#define CASES_256(n) CASES_64(n) CASES_64(n + 64) CASES_64(n + 128) CASES_64(n + 192)

void main() {
    uint id = gl_GlobalInvocationID.x, r[12];
    for (uint i = 0; i < 12; i++) r[i] = id + i;
    uint start = id / 4 * programLength;
    for (uint at = start; at < start + programLength; at++) {
        switch (code[at]) {
            CASES_256(0u)
            CASES_256(256u)
        }
    }
    uint sum = 0;
    for (uint i = 0; i < 12; i++) sum += r[i];
    results[id] = sum;
}
