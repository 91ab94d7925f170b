// Adds the bloom, and maps the result to the display's range.
#version 450
layout(binding = 0) uniform sampler2D scene;
layout(binding = 1) uniform sampler2D bloom;
layout(location = 0) in vec2 uv;
layout(location = 0) out vec4 color;

void main() {
    vec3 x = 0.5 * (texture(scene, uv).rgb + texture(bloom, uv).rgb);
    color = vec4(pow(x * (2.51 * x + 0.03) / (x * (2.43 * x + 0.59) + 0.14), vec3(1.0 / 2.2)), 1.0);
}
