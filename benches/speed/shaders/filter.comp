// A 5x5 binomial blur between storage images.
#version 450
layout(local_size_x = 8, local_size_y = 8) in;
layout(binding = 0, rgba8) readonly uniform image2D source;
layout(binding = 1, rgba8) writeonly uniform image2D target;

const float WEIGHTS[5] = float[](1.0, 4.0, 6.0, 4.0, 1.0);

void main() {
    ivec2 pixel = ivec2(gl_GlobalInvocationID.xy), size = imageSize(source);
    if (any(greaterThanEqual(pixel, size))) return;
    vec4 sum = vec4(0.0);
    for (int y = -2; y <= 2; y++) {
        for (int x = -2; x <= 2; x++) {
            sum += WEIGHTS[x + 2] * WEIGHTS[y + 2] * imageLoad(source, clamp(pixel + ivec2(x, y), ivec2(0), size - 1));
        }
    }
    imageStore(target, pixel, sum / 256.0);
}
