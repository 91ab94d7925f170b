// Fills the G-buffer.
layout(binding = 0) uniform sampler2D albedo;
layout(location = 1) out vec4 normal_and_gloss;

void main() {
    color = vec4(texture(albedo, uv).rgb * tint, 1.0);
    normal_and_gloss = vec4(normalize(world_normal), 20.0 + 40.0 * tint.r);
}
