// Lights the G-buffer, with a filtered shadow map.
#version 450
layout(binding = 0) uniform sampler2D albedo;
layout(binding = 1) uniform sampler2D normals;
layout(binding = 2) uniform sampler2D depths;
layout(binding = 3) uniform sampler2DShadow shadows;
layout(binding = 4) uniform Frame { mat4 clip_to_world, world_to_sun; vec4 eye, sun; };
layout(location = 0) in vec2 uv;
layout(location = 0) out vec4 color;

void main() {
    ivec2 pixel = ivec2(gl_FragCoord.xy);
    float depth = texelFetch(depths, pixel, 0).r;
    if (depth == 1.0) {
        color = vec4(0.5, 0.8, 1.4, 1.0);
        return;
    }
    vec4 world = clip_to_world * vec4(uv * 2.0 - 1.0, depth, 1.0), normal = texelFetch(normals, pixel, 0);
    vec3 p = world.xyz / world.w, in_map = (world_to_sun * vec4(p + normal.xyz * 0.05, 1.0)).xyz;
    float lit = 0.0;
    for (int i = 0; i < 4; i++) {
        vec2 offset = (vec2(i & 1, i >> 1) - 0.5) / vec2(textureSize(shadows, 0));
        lit += 0.25 * textureLod(shadows, vec3(in_map.xy * 0.5 + 0.5 + offset, in_map.z - 0.0005), 0.0);
    }
    vec3 halfway = normalize(normalize(eye.xyz - p) + sun.xyz), base = texelFetch(albedo, pixel, 0).rgb;
    float glint = pow(max(dot(normal.xyz, halfway), 0.001), normal.w);
    vec3 direct = (base * max(dot(normal.xyz, sun.xyz), 0.0) + glint) * vec3(3.0, 2.6, 2.0);
    color = vec4(direct * lit + base * vec3(0.15, 0.2, 0.35), 1.0);
}
