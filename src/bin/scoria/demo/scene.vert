// Places each instance of a mesh: scaled, turned about y, and moved.
#version 450
layout(push_constant) uniform Camera { mat4 view_projection; };
layout(location = 0) in vec3 position;
layout(location = 1) in vec3 normal;
layout(location = 3) in vec4 place_and_scale;
layout(location = 4) in vec4 tint_and_turn;
layout(location = 0) out vec3 world;
layout(location = 1) out vec3 facing;
layout(location = 2) out float tint;

vec3 turned(vec3 v) {
    float c = cos(tint_and_turn.w), s = sin(tint_and_turn.w);
    return vec3(c * v.x + s * v.z, v.y, c * v.z - s * v.x);
}

void main() {
    world = turned(position) * place_and_scale.w + place_and_scale.xyz;
    facing = turned(normal);
    tint = tint_and_turn.r;
    gl_Position = view_projection * vec4(world, 1.0);
}
