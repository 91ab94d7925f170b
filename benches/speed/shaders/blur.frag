// One direction of a Gaussian blur, of what is brighter than a threshold.
#version 450
layout(push_constant) uniform Blur { vec2 stride; float threshold; };
layout(binding = 0) uniform sampler2D source;
layout(location = 0) in vec2 uv;
layout(location = 0) out vec4 color;

const float OFFSETS[5] = float[](-3.2308, -1.3846, 0.0, 1.3846, 3.2308);
const float WEIGHTS[5] = float[](0.0703, 0.3162, 0.2270, 0.3162, 0.0703);

void main() {
    vec3 sum = vec3(0.0);
    for (int i = 0; i < 5; i++) sum += WEIGHTS[i] * max(texture(source, uv + stride * OFFSETS[i]).rgb - threshold, 0.0);
    color = vec4(sum, 1.0);
}
