// One colour in sunlight.
void main() {
    color = vec4(tint * sunlight(), 1.0);
}
