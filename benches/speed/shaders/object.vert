// Places one object by its own uniform block.
#version 450
layout(push_constant) uniform Camera { mat4 view_projection; vec4 object_tint; };
layout(set = 1, binding = 0) uniform Object { mat4 model; };
layout(location = 0) in vec3 position;
layout(location = 1) in vec3 normal;
layout(location = 2) in vec2 texcoord;
layout(location = 0) out vec3 world_position;
layout(location = 1) out vec3 world_normal;
layout(location = 2) out vec2 uv;
layout(location = 3) out vec3 tint;

void main() {
    vec4 world = model * vec4(position, 1.0);
    world_position = world.xyz;
    world_normal = mat3(model) * normal;
    uv = texcoord;
    tint = object_tint.rgb;
    gl_Position = view_projection * world;
}
