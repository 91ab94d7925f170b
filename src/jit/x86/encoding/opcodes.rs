//! The table of x86-64 encodings. Each name starts with its mnemonic, which a test checks with a disassembler.
//!
//! A row is `NAME = prefix map byte / digit, size of the memory operand, flags;`.

use super::opcode::{Flags, Map, MemorySize, Opcode, Prefix};

macro_rules! opcodes {
    ($($name:ident = $prefix:ident $map:ident $byte:literal $(/ $digit:literal)?, $size:ident, $($flag:ident)|+;)*) => {
        $(pub const $name: Opcode = {
            let digits: &[u8] = &[$($digit)?];
            Opcode {
                prefix: Prefix::$prefix,
                map: Map::$map,
                byte: $byte,
                digit: digits.first().copied(),
                memory_size: MemorySize::$size,
                flags: Flags::NONE$(.union(Flags::$flag))+,
            }
        };)*

        #[cfg(test)]
        pub const ALL: &[(&str, Opcode)] = &[$((stringify!($name), $name)),*];
    };
}

opcodes! {
    // The scalar unit.
    ADD = None OneByte 0x03, M32, LEGACY | COMMUTES;
    OR = None OneByte 0x0b, M32, LEGACY | COMMUTES;
    AND = None OneByte 0x23, M32, LEGACY | COMMUTES;
    SUB = None OneByte 0x2b, M32, LEGACY;
    XOR = None OneByte 0x33, M32, LEGACY | COMMUTES;
    CMP = None OneByte 0x3b, M32, LEGACY;
    TEST = None OneByte 0x85, M32, LEGACY | REVERSED;
    IMUL = None M0F 0xaf, M32, LEGACY | COMMUTES;
    ADD_STORE = None OneByte 0x01, M32, LEGACY | REVERSED;
    ADD_IMM = None OneByte 0x81 / 0, M32, LEGACY | IMM32;
    OR_IMM = None OneByte 0x81 / 1, M32, LEGACY | IMM32;
    AND_IMM = None OneByte 0x81 / 4, M32, LEGACY | IMM32;
    XOR_IMM = None OneByte 0x81 / 6, M32, LEGACY | IMM32;
    CMP_IMM = None OneByte 0x81 / 7, M32, LEGACY | IMM32;
    TEST_IMM = None OneByte 0xf7 / 0, M32, LEGACY | IMM32;
    IMUL_IMM = None OneByte 0x69, M32, LEGACY | IMM32;
    SHL_IMM = None OneByte 0xc1 / 4, M32, LEGACY | IMM8;
    SHR_IMM = None OneByte 0xc1 / 5, M32, LEGACY | IMM8;
    SAR_IMM = None OneByte 0xc1 / 7, M32, LEGACY | IMM8;
    NEG = None OneByte 0xf7 / 3, M32, LEGACY;
    DEC = None OneByte 0xff / 1, M32, LEGACY;
    CALL = None OneByte 0xff / 2, M64, LEGACY;
    JMP = None OneByte 0xff / 4, M64, LEGACY;
    PUSH = None OneByte 0xff / 6, M64, LEGACY;
    POP = None OneByte 0x8f / 0, M64, LEGACY;
    MOV = None OneByte 0x8b, M32, LEGACY;
    MOV_IMM = None OneByte 0xc7 / 0, M32, LEGACY | IMM32;
    PREFETCHW = None M0F 0x0d / 1, M8, LEGACY;
    PREFETCHT0 = None M0F 0x18 / 1, M8, LEGACY;
    MOV_STORE = None OneByte 0x89, M32, LEGACY | REVERSED;
    MOV_STORE_HALF = P66 OneByte 0x89, M16, LEGACY | REVERSED;
    MOV_STORE_BYTE = None OneByte 0x88, M8, LEGACY | REVERSED | BYTE_REGISTER;
    MOVZX_BYTE = None M0F 0xb6, M8, LEGACY | BYTE_REGISTER;
    MOVZX_HALF = None M0F 0xb7, M16, LEGACY;
    MOVSXD = None OneByte 0x63, M32, LEGACY | W;
    LEA = None OneByte 0x8d, M32, LEGACY;
    CMOVO = None M0F 0x40, M32, LEGACY;
    SETO = None M0F 0x90 / 0, M8, LEGACY | BYTE_REGISTER;
    XADD = None M0F 0xc1, M32, LEGACY | REVERSED;
    CMPXCHG = None M0F 0xb1, M32, LEGACY | REVERSED;
    POPCNT = PF3 M0F 0xb8, M32, LEGACY;
    TZCNT = PF3 M0F 0xbc, M32, LEGACY;
    LZCNT = PF3 M0F 0xbd, M32, LEGACY;
    SHLX = P66 M0F38 0xf7, M32, VVVV;
    SARX = PF3 M0F38 0xf7, M32, VVVV;
    SHRX = PF2 M0F38 0xf7, M32, VVVV;
    ANDN = None M0F38 0xf2, M32, VVVV;
    BLSR = None M0F38 0xf3 / 1, M32, VVVV;

    // Mask registers.
    KANDW = None M0F 0x41, M16, MASKS | VVVV | NO_MEMORY;
    KANDNW = None M0F 0x42, M16, MASKS | VVVV | NO_MEMORY;
    KORW = None M0F 0x45, M16, MASKS | VVVV | NO_MEMORY;
    KXNORW = None M0F 0x46, M16, MASKS | VVVV | NO_MEMORY;
    KXORW = None M0F 0x47, M16, MASKS | VVVV | NO_MEMORY;
    KNOTW = None M0F 0x44, M16, MASKS | NO_MEMORY;
    KORTESTW = None M0F 0x98, M16, MASKS | NO_MEMORY;
    KTESTW = None M0F 0x99, M16, MASKS | NO_MEMORY;
    KMOVW = None M0F 0x90, M16, MASKS;
    KMOVW_STORE = None M0F 0x91, M16, MASKS | REVERSED;
    KMOVW_FROM_SCALAR = None M0F 0x92, M16, MASKS | NO_MEMORY;
    KMOVW_TO_SCALAR = None M0F 0x93, M16, MASKS | NO_MEMORY;

    // Moves of vectors, and of their parts.
    VMOVUPS = None M0F 0x10, Full, NONE;
    VMOVUPS_STORE = None M0F 0x11, Full, REVERSED;
    VMOVAPS = None M0F 0x28, Full, NO_MEMORY;
    VMOVD = P66 M0F 0x6e, M32, NONE;
    VMOVD_STORE = P66 M0F 0x7e, M32, REVERSED;
    VMOVQ = P66 M0F 0x6e, M64, W;
    VMOVHPS = None M0F 0x16, M64, VVVV;
    VMASKMOVPS = P66 M0F38 0x2c, Full, VVVV;
    VMASKMOVPS_STORE = P66 M0F38 0x2e, Full, VVVV | REVERSED;
    VMOVMSKPS = None M0F 0x50, Full, NO_MEMORY;
    VBROADCASTSS = P66 M0F38 0x18, M32, NONE;
    VBROADCASTF_QUAD = P66 M0F38 0x1a, M128, NONE;
    VPBROADCASTD_FROM_SCALAR = P66 M0F38 0x7c, M32, EVEX_ONLY | NO_MEMORY;
    VINSERTF_QUAD = P66 M0F3A 0x18, M128, VVVV | IMM8;
    VEXTRACTF_QUAD = P66 M0F3A 0x19, M128, REVERSED | IMM8;
    VPINSRB = P66 M0F3A 0x20, M8, VVVV | IMM8;
    VPINSRW = P66 M0F 0xc4, M16, VVVV | IMM8;
    VGATHERDPS = P66 M0F38 0x92, M32, VSIB;
    VSCATTERDPS = P66 M0F38 0xa2, M32, VSIB | EVEX_ONLY | REVERSED;

    // Floats, bitwise logic and conversions.
    VSQRTPS = None M0F 0x51, Full, WORDS;
    VANDPS = None M0F 0x54, Full, VVVV | WORDS | COMMUTES;
    VANDNPS = None M0F 0x55, Full, VVVV | WORDS;
    VORPS = None M0F 0x56, Full, VVVV | WORDS | COMMUTES;
    VXORPS = None M0F 0x57, Full, VVVV | WORDS | COMMUTES;
    VADDPS = None M0F 0x58, Full, VVVV | WORDS;
    VMULPS = None M0F 0x59, Full, VVVV | WORDS;
    VSUBPS = None M0F 0x5c, Full, VVVV | WORDS;
    VMINPS = None M0F 0x5d, Full, VVVV | WORDS;
    VDIVPS = None M0F 0x5e, Full, VVVV | WORDS;
    VMAXPS = None M0F 0x5f, Full, VVVV | WORDS;
    VFMADD231PS = P66 M0F38 0xb8, Full, VVVV | WORDS | FUSED;
    VFMSUB231PS = P66 M0F38 0xba, Full, VVVV | WORDS | FUSED;
    VFNMADD231PS = P66 M0F38 0xbc, Full, VVVV | WORDS | FUSED;
    VROUNDPS = P66 M0F3A 0x08, Full, WORDS | IMM8;
    VCVTDQ2PS = None M0F 0x5b, Full, WORDS;
    VCVTPS2DQ = P66 M0F 0x5b, Full, WORDS;
    VCVTTPS2DQ = PF3 M0F 0x5b, Full, WORDS;
    VCVTTPS2UDQ = None M0F 0x78, Full, WORDS | EVEX_ONLY;
    VCVTUDQ2PS = PF2 M0F 0x7a, Full, WORDS | EVEX_ONLY;
    VCVTPH2PS = P66 M0F38 0x13, Half, NONE;
    VCVTPS2PH = P66 M0F3A 0x1d, Half, REVERSED | IMM8;
    VPMOVZXWD = P66 M0F38 0x33, Half, NONE;
    VPMOVSXBD = P66 M0F38 0x21, M64, NONE;
    VPMOVDW = PF3 M0F38 0x33, Half, REVERSED | EVEX_ONLY;

    // Integers.
    VPADDD = P66 M0F 0xfe, Full, VVVV | WORDS | COMMUTES;
    VPSUBD = P66 M0F 0xfa, Full, VVVV | WORDS;
    VPMULLD = P66 M0F38 0x40, Full, VVVV | WORDS | COMMUTES;
    VPMULUDQ = P66 M0F 0xf4, Full, VVVV | W | COMMUTES;
    VPMINSD = P66 M0F38 0x39, Full, VVVV | WORDS | COMMUTES;
    VPMINUD = P66 M0F38 0x3b, Full, VVVV | WORDS | COMMUTES;
    VPMAXSD = P66 M0F38 0x3d, Full, VVVV | WORDS | COMMUTES;
    VPMAXUD = P66 M0F38 0x3f, Full, VVVV | WORDS | COMMUTES;
    VPABSD = P66 M0F38 0x1e, Full, WORDS;
    VPLZCNTD = P66 M0F38 0x44, Full, WORDS | EVEX_ONLY;
    VPSRLVD = P66 M0F38 0x45, Full, VVVV | WORDS;
    VPSRAVD = P66 M0F38 0x46, Full, VVVV | WORDS;
    VPSLLVD = P66 M0F38 0x47, Full, VVVV | WORDS;
    VPSRLD = P66 M0F 0x72 / 2, Full, VVVV | WORDS | IMM8 | EVEX_MEMORY;
    VPSRAD = P66 M0F 0x72 / 4, Full, VVVV | WORDS | IMM8 | EVEX_MEMORY;
    VPSLLD = P66 M0F 0x72 / 6, Full, VVVV | WORDS | IMM8 | EVEX_MEMORY;
    VPSRLW = P66 M0F 0x71 / 2, Full, VVVV | IMM8 | EVEX_MEMORY;
    VPADDW = P66 M0F 0xfd, Full, VVVV | COMMUTES;
    VPSUBW = P66 M0F 0xf9, Full, VVVV;
    VPSUBUSW = P66 M0F 0xd9, Full, VVVV;
    VPMULHRSW = P66 M0F38 0x0b, Full, VVVV | COMMUTES;
    VPMADDWD = P66 M0F 0xf5, Full, VVVV | COMMUTES;
    VPMADDUBSW = P66 M0F38 0x04, Full, VVVV;
    VPTERNLOGD = P66 M0F3A 0x25, Full, VVVV | WORDS | IMM8 | EVEX_ONLY;

    // Doubles.
    VADDPD = P66 M0F 0x58, Full, VVVV | W;
    VMULPD = P66 M0F 0x59, Full, VVVV | W;
    VSUBPD = P66 M0F 0x5c, Full, VVVV | W;
    VMINPD = P66 M0F 0x5d, Full, VVVV | W;
    VDIVPD = P66 M0F 0x5e, Full, VVVV | W;
    VMAXPD = P66 M0F 0x5f, Full, VVVV | W;
    VSQRTPD = P66 M0F 0x51, Full, W;
    VFMADD231PD = P66 M0F38 0xb8, Full, VVVV | W | FUSED;
    VROUNDPD = P66 M0F3A 0x09, Full, W | IMM8;

    // Shuffles and blends.
    VPSHUFB = P66 M0F38 0x00, Full, VVVV;
    VPSHUFD = P66 M0F 0x70, Full, WORDS | IMM8;
    VUNPCKLPS = None M0F 0x14, Full, VVVV | WORDS;
    VUNPCKHPS = None M0F 0x15, Full, VVVV | WORDS;
    VSHUFPS = None M0F 0xc6, Full, VVVV | WORDS | IMM8;
    VPERMD = P66 M0F38 0x36, Full, VVVV | WORDS;
    VPERMT2D = P66 M0F38 0x7e, Full, VVVV | WORDS | EVEX_ONLY;
    VPERMQ = P66 M0F3A 0x00, Full, W | IMM8;
    VPCOMPRESSD = P66 M0F38 0x8b, M32, REVERSED | EVEX_ONLY;
    VBLENDMPS = P66 M0F38 0x65, Full, VVVV | WORDS | EVEX_ONLY;
    VBLENDPS = P66 M0F3A 0x0c, Full, VVVV | IMM8;
    VBLENDVPS = P66 M0F3A 0x4a, Full, VVVV | IMM8 | IS4;

    // Comparisons.
    VCMPPS = None M0F 0xc2, Full, VVVV | WORDS | IMM8;
    VPCMPD = P66 M0F3A 0x1f, Full, VVVV | WORDS | IMM8 | EVEX_ONLY;
    VPCMPUD = P66 M0F3A 0x1e, Full, VVVV | WORDS | IMM8 | EVEX_ONLY;
    VPTESTMD = P66 M0F38 0x27, Full, VVVV | WORDS | EVEX_ONLY | COMMUTES;
    VPTESTNMD = PF3 M0F38 0x27, Full, VVVV | WORDS | EVEX_ONLY | COMMUTES;
    VPCMPEQD = P66 M0F 0x76, Full, VVVV | COMMUTES;
    VPCMPGTD = P66 M0F 0x66, Full, VVVV;
    VTESTPS = P66 M0F38 0x0e, Full, NONE;
}
