// The pull of every body on every other.
#version 450
layout(local_size_x = 64) in;
layout(push_constant) uniform Size { uint n; };
layout(binding = 0) readonly buffer Bodies { vec4 bodies[]; };
layout(binding = 1) writeonly buffer Pulls { vec4 pulls[]; };

void main() {
    vec3 position = bodies[gl_GlobalInvocationID.x].xyz, pull = vec3(0.0);
    for (uint i = 0; i < n; i++) {
        vec4 other = bodies[i];
        vec3 offset = other.xyz - position;
        float inverse = inversesqrt(dot(offset, offset) + 0.01);
        pull += offset * (other.w * inverse * inverse * inverse);
    }
    pulls[gl_GlobalInvocationID.x] = vec4(pull, 0.0);
}
