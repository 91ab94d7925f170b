// A translucent gradient that fades away from its centre.
#version 450
layout(push_constant) uniform Layer { vec4 top, bottom; vec2 centre; };
layout(location = 0) in vec2 uv;
layout(location = 0) out vec4 color;

void main() {
    vec2 offset = uv - centre;
    color = mix(top, bottom, uv.y);
    color.a *= max(1.0 - 4.0 * dot(offset, offset), 0.05);
}
