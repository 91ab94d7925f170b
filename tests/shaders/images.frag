#version 450
#extension GL_EXT_nonuniform_qualifier : require
// Inputs, images and descriptors of every kind.
layout(location = 0) in vec4 colors[3];
layout(location = 3) flat in ivec2 texel;
layout(location = 0) out vec4 color;
layout(push_constant) uniform Push { mat4 matrix; };
layout(binding = 0) uniform sampler2D textures[4];
layout(binding = 1, r32ui) uniform uimage2D counters;
layout(binding = 2) uniform Light { vec3 direction; } lights[4];
layout(binding = 3, input_attachment_index = 0) uniform subpassInput below;

void main() {
    vec4 tint = colors[texel.x] + interpolateAtOffset(colors[1], vec2(0.25));
    if (tint.a < 0.5) discard;
    color = inverse(matrix) * texture(textures[nonuniformEXT(texel.y)], tint.xy) + textureProj(textures[0], tint);
    color += textureGather(textures[1], fwidth(tint.zw), 2) + texelFetch(textures[2], texel, 1) + subpassLoad(below);
    color.rgb += pow(refract(normalize(tint.xyz), lights[texel.x].direction, 0.7), tint.rgb);
    imageAtomicAdd(counters, texel, 1);
    gl_FragDepth = atan(tint.x, gl_FragCoord.y);
}
