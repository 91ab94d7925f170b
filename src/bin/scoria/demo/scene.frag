// The demo's four materials, in linear light.
#version 450
const uint GOLD = 0, ROCK = 1, LAVA = 2, SKY = 3;
layout(constant_id = 0) const uint MATERIAL = GOLD;
layout(binding = 0) uniform Scene { mat4 world_to_sun; vec3 eye; vec3 sun; };
layout(binding = 1) uniform sampler2D noise;
layout(binding = 2) uniform sampler2DShadow shadows;
layout(location = 0) in vec3 world;
layout(location = 1) in vec3 facing;
layout(location = 2) in float tint;
layout(location = 0) out vec4 color;

const vec3 SUNLIGHT = vec3(4.4, 2.9, 1.8), EMBER = vec3(1.0, 0.16, 0.015);

vec3 sky(vec3 direction) {
    float up = max(direction.y, 0.0), towards_sun = max(dot(direction, sun) * 0.5 + 0.5, 0.0);
    vec3 horizon = mix(vec3(0.05, 0.04, 0.09), vec3(1.5, 0.45, 0.11), pow(towards_sun, 3.0));
    return mix(vec3(0.004, 0.012, 0.04), horizon, exp(-11.0 * up)) + vec3(0.003, 0.022, 0.04) * exp(-3.0 * up);
}

float sunlit(vec3 n) {
    vec3 p = (world_to_sun * vec4(world + n * 0.06, 1.0)).xyz;
    float sum = 0.0;
    for (int i = 0; i < 4; i++) {
        sum += textureLod(shadows, vec3(p.xy * 0.5 + 0.5 + (vec2(i & 1, i >> 1) - 0.5) / 1800.0, p.z - 0.0004), 0.0);
    }
    return 0.25 * sum;
}

vec3 lava(vec2 p) {
    vec4 flow = texture(noise, p * 0.021);
    vec4 crust = texture(noise, p * 0.11 + flow.r * 0.13);
    float melt = smoothstep(0.3, 0.62, flow.r);
    float heat = exp(-crust.a * mix(20.0, 3.0, melt)) * (0.55 + melt) * (0.35 + 1.3 * crust.r);
    return vec3(0.012, 0.01, 0.012) * crust.r + EMBER * (0.012 + 3.2 * heat * heat) + vec3(2.0, 1.5, 0.2) * pow(heat * 0.8, 5.0);
}

vec3 gold(vec3 n, vec3 view) {
    vec3 mirrored = reflect(view, n);
    vec3 below = lava(world.xz + mirrored.xz * world.y / max(-mirrored.y, 0.15)) * 0.9 + EMBER * 0.07;
    vec3 around = mix(below, 2.2 * sky(mirrored) + vec3(0.07, 0.06, 0.04), smoothstep(-0.3, -0.02, mirrored.y));
    // A broad light from behind the camera keeps the metal from going black.
    float fill = max(dot(mirrored, normalize(vec3(0.5, 0.75, 0.42))), 0.0);
    around += vec3(1.0, 0.95, 1.0) * (0.42 * fill * fill + 1.6 * smoothstep(0.9, 0.97, fill));
    float glint = max(dot(mirrored, sun), 0.0);
    around += SUNLIGHT * sunlit(n) * (5.0 * pow(glint, 90.0) + 0.35 * pow(glint, 5.0) + 0.07 * max(dot(n, sun), 0.0));
    return around * mix(vec3(1.0, 0.5, 0.12), vec3(1.0), pow(clamp(1.0 + dot(n, view), 0.0, 1.0), 5.0));
}

vec3 rock(vec3 n, vec3 view) {
    bool top = n.y > 0.7;
    vec4 grain = texture(noise, top ? world.xz * 0.17 : vec2(world.x + 0.7 * world.z, world.y * 1.8) * 0.13 + tint);
    vec2 slope = grain.gb - 0.5;
    vec3 bumped = normalize(n - 0.9 * (top ? vec3(slope.x, 0.0, slope.y) : vec3(slope.x, slope.y, 0.7 * slope.x)));
    vec3 albedo = vec3(0.042, 0.044, 0.052) * tint * (0.1 + 3.4 * grain.r * grain.r);
    vec3 direct = SUNLIGHT * sunlit(n) * max(dot(bumped, sun), 0.0);
    vec3 ambient = vec3(0.16, 0.27, 0.52) * (0.55 + 0.45 * bumped.y);
    vec3 glow = EMBER * (26.0 * exp(-4.0 * world.y) + 2.4 * exp(-0.6 * world.y)) * (0.52 - 0.5 * bumped.y);
    float sheen = 0.06 * pow(max(dot(reflect(view, bumped), sun), 0.0), 12.0);
    return albedo * (direct + ambient + glow) + direct * sheen;
}

void main() {
    vec3 view = normalize(world - eye), n = normalize(facing), light;
    if (MATERIAL == SKY) {
        float cloud = texture(noise, view.xz / (abs(view.y) + 0.12) * vec2(0.05, 0.09) + 0.3).r;
        float cover = smoothstep(0.48, 0.72, cloud) * smoothstep(0.0, 0.08, view.y);
        color = vec4(mix(sky(view), sky(vec3(view.x, 0.5 * view.y, view.z)) * vec3(1.5, 0.9, 0.8), cover), 1.0);
        return;
    }
    if (MATERIAL == GOLD) light = gold(n, view);
    if (MATERIAL == ROCK) light = rock(n, view);
    if (MATERIAL == LAVA) light = lava(world.xz);
    float far = distance(world, eye) / 85.0;
    color = vec4(mix(sky(vec3(view.x, 0.0, view.z)), light, exp(-far * far * sqrt(far))), 1.0);
}
