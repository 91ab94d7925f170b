// Replaces each number by the count of Collatz steps that take it to 1.
#version 450
layout(local_size_x = 64) in;
layout(binding = 0) buffer Numbers { uint numbers[]; };

void main() {
    uint steps = 0;
    for (uint n = numbers[gl_GlobalInvocationID.x]; n > 1; n = n % 2 == 0 ? n / 2 : 3 * n + 1) steps++;
    numbers[gl_GlobalInvocationID.x] = steps;
}
