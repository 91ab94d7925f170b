// One texture in sunlight.
layout(binding = 0) uniform sampler2D albedo;

void main() {
    color = vec4(texture(albedo, uv).rgb * tint * sunlight(), 0.7);
}
