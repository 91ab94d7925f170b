// Places each instance of a mesh: scaled, turned about y, and moved.
#version 450
layout(push_constant) uniform Camera { mat4 view_projection; };
layout(location = 0) in vec3 position;
layout(location = 1) in vec3 normal;
layout(location = 2) in vec2 texcoord;
layout(location = 3) in vec4 place_and_scale;
layout(location = 4) in vec4 tint_and_turn;
layout(location = 0) out vec3 world_position;
layout(location = 1) out vec3 world_normal;
layout(location = 2) out vec2 uv;
layout(location = 3) out vec3 tint;

void main() {
    float c = cos(tint_and_turn.w), s = sin(tint_and_turn.w);
    mat3 turn = mat3(c, 0, -s, 0, 1, 0, s, 0, c);
    world_position = turn * position * place_and_scale.w + place_and_scale.xyz;
    world_normal = turn * normal;
    uv = texcoord * max(place_and_scale.w * 0.5, 2.0);
    tint = tint_and_turn.rgb;
    gl_Position = view_projection * vec4(world_position, 1.0);
}
