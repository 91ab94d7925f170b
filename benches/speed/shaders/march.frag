// Sphere tracing of a distance field, with soft shadows. Neighbouring rays leave their loops at different rounds.
#version 450
layout(location = 0) in vec2 uv;
layout(location = 0) out vec4 color;

float field(vec3 p) {
    vec3 cell = vec3(mod(p.x + 2.0, 4.0) - 2.0, p.y, mod(p.z + 2.0, 4.0) - 2.0);
    float ball = length(cell - vec3(0.0, 1.1, 0.0)) - 0.6;
    float block = length(max(abs(cell) - vec3(0.7, 0.4, 0.7), 0.0)) - 0.08;
    float blend = clamp(0.5 + (block - ball) / 0.6, 0.0, 1.0);
    return min(p.y, mix(block, ball, blend) - 0.3 * blend * (1.0 - blend));
}

float shadow(vec3 p, vec3 sun) {
    float light = 1.0, t = 0.1;
    for (int i = 0; i < 16 && t < 3.0; i++) {
        float d = field(p + sun * t);
        light = min(light, 8.0 * d / t);
        if (light < 0.01) return 0.0;
        t += max(d, 0.05);
    }
    return light;
}

void main() {
    vec2 screen = (uv * 2.0 - 1.0) * vec2(16.0 / 9.0, -1.0);
    vec3 eye = vec3(1.7, 3.2, 6.0), forward = normalize(vec3(-0.4, -0.33, -1.0));
    vec3 right = normalize(cross(forward, vec3(0, 1, 0)));
    vec3 ray = normalize(screen.x * right + screen.y * cross(right, forward) + 2.0 * forward);
    vec3 sky = vec3(0.6, 0.75, 0.9) - 0.5 * ray.y, result = sky;
    float t = 0.0;
    for (int i = 0; i < 64 && t < 40.0; i++) {
        float d = field(eye + ray * t);
        if (d < 0.002 * t) break;
        t += d;
    }
    if (t < 40.0) {
        vec3 p = eye + ray * t, sun = normalize(vec3(0.7, 0.6, 0.2));
        vec2 e = vec2(0.01, -0.01);
        vec3 n = normalize(e.xyy * field(p + e.xyy) + e.yyx * field(p + e.yyx)
            + e.yxy * field(p + e.yxy) + e.xxx * field(p + e.xxx));
        float direct = max(dot(n, sun), 0.0);
        if (direct > 0.0) direct *= shadow(p, sun);
        vec3 base = p.y < 0.05 ? vec3(0.5) : 0.55 + 0.4 * cos(vec3(0, 2, 4) + 0.3 * p.x + 0.2 * p.z);
        result = mix(base * (direct + 0.15 + 0.1 * n.y), sky, t * t / 1600.0);
    }
    color = vec4(sqrt(result), 1.0);
}
