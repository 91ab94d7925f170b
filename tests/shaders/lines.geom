#version 450
// Inputs of several vertices, and captured outputs.
layout(triangles) in;
layout(line_strip, max_vertices = 3) out;
layout(location = 0) in vec2 weights[];
layout(location = 1, xfb_buffer = 1, xfb_offset = 4, xfb_stride = 16) out vec2 weight;

void main() {
    for (int i = 0; i < 3; i++) {
        gl_Position = gl_in[i].gl_Position;
        weight = weights[i];
        EmitVertex();
    }
    EndPrimitive();
}
