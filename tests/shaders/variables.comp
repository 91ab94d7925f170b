#version 450
// Private arrays, structures, vectors and matrices, indexed differently in each lane.
layout(local_size_x = 32) in;
layout(binding = 0) buffer Data { uint data[]; };
layout(constant_id = 0) const uint HALF = 10;
const uint LENGTH = HALF * 2;
const uint PRIMES[8] = uint[](2, 3, 5, 7, 11, 13, 17, 19);

struct Record { bool odd; uvec3 parts; uint squares[20]; };
Record record;

void fill(inout uint squares[20], uint n) {
    for (uint i = 0; i < LENGTH; i++) squares[(i + n) % LENGTH] = i * i;
}

void main() {
    uint at = gl_GlobalInvocationID.x * 4, n = data[at];
    record.odd = n % 2 == 1;
    record.parts = uvec3(0);
    record.parts[n % 3] = n;
    fill(record.squares, n);
    Record copies[2] = Record[](record, record);
    mat3 matrix = mat3(1, 2, 3, 4, 5, 6, 7, 8, 9);
    data[at] = PRIMES[n % 8];
    data[at + 1] = copies[n % 2].odd ? copies[1].parts.y : 1000;
    data[at + 2] = record.squares[3];
    data[at + 3] = uint(matrix[n % 3][n / 3 % 3]);
}
