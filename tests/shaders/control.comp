#version 450
// Every kind of structured control flow, with lanes that part ways.
layout(local_size_x = 32) in;
layout(binding = 0) buffer Data { uint data[]; };

uint cases(uint n) {
    uint sum = 0;
    switch (n % 8) {
    case 0: sum += 1;
    case 1: sum += 10; if (n > 16) break;
    default: sum += 100;
    case 5: sum += 1000; break;
    case 6: return 7;
    case 7: break;
    }
    return sum;
}

bool first_factor(uint n, out uint factor) {
    factor = 0;
    for (uint i = 2; i < n; i++) {
        if (i > 2 && i % 2 == 0) continue;
        if (n % i == 0) { factor = i; return true; }
    }
    return false;
}

uint collatz(uint n) {
    uint steps = 0;
    do {
        n = n % 2 == 0 ? n / 2 : 3 * n + 1;
        steps++;
    } while (n > 1 && steps < 50);
    return steps;
}

void main() {
    uint at = gl_GlobalInvocationID.x * 4, n = data[at], factor;
    data[at] = cases(n);
    data[at + 1] = n > 3 && first_factor(n, factor) ? factor : 0;
    data[at + 2] = collatz(n + 1);
    if (n % 3 == 0) return;
    data[at + 3] = n;
}
