// The STREAM triad.
layout(local_size_x = 256) in;

void main() {
    uint i = gl_GlobalInvocationID.x;
    if (i < n) c[i] = 2.5 * a[i] + b[i];
}
