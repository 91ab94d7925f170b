// GGX shading under many point lights.
layout(constant_id = 0) const float EXPOSURE = 1.0;
struct Light { vec4 position, color; };
layout(binding = 0) uniform sampler2D albedo;
layout(binding = 1) uniform Lights { vec3 eye; uint count; Light lights[32]; };

vec3 reflected(vec3 n, vec3 v, vec3 l, vec3 base, float roughness) {
    vec3 h = normalize(v + l);
    float nl = max(dot(n, l), 0.0), nv = max(dot(n, v), 0.001), nh = max(dot(n, h), 0.0);
    float a2 = roughness * roughness * roughness * roughness, d = nh * nh * (a2 - 1.0) + 1.0;
    float k = (roughness + 1.0) * (roughness + 1.0) / 8.0;
    float fresnel = 0.04 + 0.96 * pow(clamp(1.0 - dot(h, v), 0.001, 1.0), 5.0);
    float specular = a2 * fresnel / (4.0 * d * d * (nl * (1.0 - k) + k) * (nv * (1.0 - k) + k));
    return (base * (1.0 - fresnel) + specular) * nl;
}

void main() {
    vec3 base = texture(albedo, uv).rgb * tint;
    vec3 n = normalize(world_normal), v = normalize(eye - world_position), sum = base * 0.03;
    for (uint i = 0; i < count; i++) {
        vec3 to_light = lights[i].position.xyz - world_position;
        sum += reflected(n, v, normalize(to_light), base, 0.4) * lights[i].color.rgb / (1.0 + dot(to_light, to_light));
    }
    sum *= EXPOSURE;
    color = vec4(pow(sum / (1.0 + sum), vec3(1.0 / 2.2)), 1.0);
}
