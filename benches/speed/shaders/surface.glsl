// What the fragment shaders of meshes start with.
#version 450
layout(location = 0) in vec3 world_position;
layout(location = 1) in vec3 world_normal;
layout(location = 2) in vec2 uv;
layout(location = 3) in vec3 tint;
layout(location = 0) out vec4 color;

float sunlight() {
    return 0.25 + 0.75 * max(dot(normalize(world_normal), vec3(0.48, 0.8, 0.36)), 0.0);
}
