// Two textures blended by a third, with a detail layer and fog.
layout(binding = 0) uniform sampler2D first;
layout(binding = 1) uniform sampler2D second;
layout(binding = 2) uniform sampler2D weights;

void main() {
    float weight = smoothstep(0.45, 0.55, texture(weights, uv * 0.03).r);
    vec3 ground = mix(texture(first, uv * 0.5).rgb, texture(second, uv * 0.8).rgb * tint, weight);
    ground *= 0.6 + 0.8 * texture(weights, uv * 2.0).g;
    color = vec4(mix(ground, vec3(0.6, 0.7, 0.8), min(length(world_position) / 150.0, 1.0)), 1.0);
}
