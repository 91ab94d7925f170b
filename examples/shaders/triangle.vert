// A triangle with a red, a green and a blue corner.
#version 450
layout(location = 0) out vec3 shade;

const vec2 CORNERS[3] = vec2[](vec2(0.0, -0.75), vec2(-0.75, 0.75), vec2(0.75, 0.75));

void main() {
    shade = vec3(equal(ivec3(gl_VertexIndex), ivec3(0, 1, 2)));
    gl_Position = vec4(CORNERS[gl_VertexIndex], 0.0, 1.0);
}
