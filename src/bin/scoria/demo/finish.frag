// Adds bloom from the picture's small mip levels, darkens the corners, and maps the result to the display's range.
#version 450
layout(binding = 0) uniform sampler2D light;
layout(location = 0) in vec2 uv;
layout(location = 0) out vec4 color;

void main() {
    vec3 x = 0.85 * textureLod(light, uv, 0.0).rgb;
    for (int level = 2; level <= 6; level += 2) {
        vec2 texel = float(1 << level) / vec2(textureSize(light, 0));
        for (int i = 0; i < 4; i++) x += 0.02 * textureLod(light, uv + (vec2(i & 1, i >> 1) - 0.5) * 1.5 * texel, level).rgb;
    }
    x *= 1.0 - 0.9 * dot(uv - 0.5, uv - 0.5);
    // Narkowicz's fit of the ACES filmic curve.
    color = vec4(x * (2.51 * x + 0.03) / (x * (2.43 * x + 0.59) + 0.14), 1.0);
}
