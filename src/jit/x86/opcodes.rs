//! The table of x86-64 encodings. Each name starts with its mnemonic, which a test checks with a disassembler.

/// Encoded without VEX or EVEX.
pub const LEGACY: u16 = 1;
pub const EVEX_ONLY: u16 = 1 << 1;
pub const W: u16 = 1 << 2;
pub const IMM8: u16 = 1 << 3;
pub const IMM32: u16 = 1 << 4;
/// It works on 32-bit elements, so EVEX can mask it by lane and broadcast its memory operand.
pub const WORDS: u16 = 1 << 5;
/// Its sources may swap, with no change even to which NaN comes out.
pub const COMMUTES: u16 = 1 << 6;
pub const NO_MEMORY: u16 = 1 << 7;
/// Only its EVEX form takes a memory operand.
pub const EVEX_MEMORY: u16 = 1 << 8;
/// Its destination is the r/m operand.
pub const REVERSED: u16 = 1 << 9;
/// It names a byte register.
pub const BYTE: u16 = 1 << 10;
/// The 231 form of a fused multiply-add. The 213 and 132 forms lie 0x10 and 0x20 below it.
pub const FUSED: u16 = 1 << 11;
/// The top of its immediate names a fourth register.
pub const FOURTH: u16 = 1 << 12;
/// Its memory operand has a vector for an index.
pub const VSIB: u16 = 1 << 13;
/// It has a source in `vvvv`.
pub const V: u16 = 1 << 14;
/// It works on mask registers, with a length of 256 if it has two sources.
pub const MASKS: u16 = 1 << 15;

/// The mandatory prefixes, as VEX numbers them.
const NP: u8 = 0;
const P66: u8 = 1;
const PF3: u8 = 2;
const PF2: u8 = 3;

/// Sizes of memory operands that depend on the vector's length.
pub const FULL: u8 = 0;
pub const HALF: u8 = 3;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Opcode {
    pub prefix: u8,
    /// 1 to 3 for `0F`, `0F 38` and `0F 3A`.
    pub map: u8,
    pub byte: u8,
    /// What extends the opcode in the `reg` field.
    pub digit: Option<u8>,
    /// The bytes of the memory operand, by which EVEX scales a short displacement.
    pub unit: u8,
    pub flags: u16,
}

impl Opcode {
    pub fn has(self, flag: u16) -> bool {
        self.flags & flag != 0
    }

    /// The member of a family, such as `cmovcc`, that lies this far from the first.
    pub fn plus(self, distance: i8) -> Self {
        Self {
            byte: self.byte.wrapping_add_signed(distance),
            ..self
        }
    }
}

macro_rules! opcodes {
    ($($name:ident = $prefix:ident $map:literal $byte:literal $(/ $digit:literal)?, $unit:expr, $flags:expr;)*) => {
        $(pub const $name: Opcode = {
            let digits: &[u8] = &[$($digit)?];
            Opcode { prefix: $prefix, map: $map, byte: $byte, digit: digits.first().copied(), unit: $unit, flags: $flags }
        };)*

        #[cfg(test)]
        pub const ALL: &[(&str, Opcode)] = &[$((stringify!($name), $name)),*];
    };
}

opcodes! {
    ADD = NP 0 0x03, 4, LEGACY | COMMUTES;
    OR = NP 0 0x0b, 4, LEGACY | COMMUTES;
    AND = NP 0 0x23, 4, LEGACY | COMMUTES;
    SUB = NP 0 0x2b, 4, LEGACY;
    XOR = NP 0 0x33, 4, LEGACY | COMMUTES;
    CMP = NP 0 0x3b, 4, LEGACY;
    TEST = NP 0 0x85, 4, LEGACY | REVERSED;
    IMUL = NP 1 0xaf, 4, LEGACY | COMMUTES;
    ADD_STORE = NP 0 0x01, 4, LEGACY | REVERSED;
    ADD_IMM = NP 0 0x81 / 0, 4, LEGACY | IMM32;
    OR_IMM = NP 0 0x81 / 1, 4, LEGACY | IMM32;
    AND_IMM = NP 0 0x81 / 4, 4, LEGACY | IMM32;
    XOR_IMM = NP 0 0x81 / 6, 4, LEGACY | IMM32;
    CMP_IMM = NP 0 0x81 / 7, 4, LEGACY | IMM32;
    TEST_IMM = NP 0 0xf7 / 0, 4, LEGACY | IMM32;
    IMUL_IMM = NP 0 0x69, 4, LEGACY | IMM32;
    SHL_IMM = NP 0 0xc1 / 4, 4, LEGACY | IMM8;
    SHR_IMM = NP 0 0xc1 / 5, 4, LEGACY | IMM8;
    SAR_IMM = NP 0 0xc1 / 7, 4, LEGACY | IMM8;
    NEG = NP 0 0xf7 / 3, 4, LEGACY;
    DEC = NP 0 0xff / 1, 4, LEGACY;
    CALL = NP 0 0xff / 2, 8, LEGACY;
    JMP = NP 0 0xff / 4, 8, LEGACY;
    PUSH = NP 0 0xff / 6, 8, LEGACY;
    POP = NP 0 0x8f / 0, 8, LEGACY;
    MOV = NP 0 0x8b, 4, LEGACY;
    MOV_IMM = NP 0 0xc7 / 0, 4, LEGACY | IMM32;
            PREFETCHW = NP 1 0x0d / 1, 1, LEGACY;
    PREFETCHT0 =  NP 1 0x18 / 1, 1, LEGACY;
    MOV_STORE =  NP 0 0x89, 4, LEGACY | REVERSED;
    MOV_STORE_HALF = P66 0 0x89, 2, LEGACY | REVERSED;
    MOV_STORE_BYTE = NP 0 0x88, 1, LEGACY | REVERSED | BYTE;
    MOVZX_BYTE = NP 1 0xb6, 1, LEGACY | BYTE;
    MOVZX_HALF = NP 1 0xb7, 2, LEGACY;
    MOVSXD = NP 0 0x63, 4, LEGACY | W;
    LEA = NP 0 0x8d, 4, LEGACY;
    CMOVO = NP 1 0x40, 4, LEGACY;
    SETO = NP 1 0x90 / 0, 1, LEGACY | BYTE;
    XADD = NP 1 0xc1, 4, LEGACY | REVERSED;
    CMPXCHG = NP 1 0xb1, 4, LEGACY | REVERSED;
    POPCNT = PF3 1 0xb8, 4, LEGACY;
    TZCNT = PF3 1 0xbc, 4, LEGACY;
    LZCNT = PF3 1 0xbd, 4, LEGACY;
    SHLX = P66 2 0xf7, 4, V;
    SARX = PF3 2 0xf7, 4, V;
    SHRX = PF2 2 0xf7, 4, V;
    ANDN = NP 2 0xf2, 4, V;
    BLSR = NP 2 0xf3 / 1, 4, V;

    KANDW = NP 1 0x41, 2, MASKS | V | NO_MEMORY;
    KANDNW = NP 1 0x42, 2, MASKS | V | NO_MEMORY;
    KORW = NP 1 0x45, 2, MASKS | V | NO_MEMORY;
    KXNORW = NP 1 0x46, 2, MASKS | V | NO_MEMORY;
    KXORW = NP 1 0x47, 2, MASKS | V | NO_MEMORY;
    KNOTW = NP 1 0x44, 2, MASKS | NO_MEMORY;
    KORTESTW = NP 1 0x98, 2, MASKS | NO_MEMORY;
    KTESTW = NP 1 0x99, 2, MASKS | NO_MEMORY;
    KMOVW = NP 1 0x90, 2, MASKS;
    KMOVW_STORE = NP 1 0x91, 2, MASKS | REVERSED;
    KMOVW_FROM_SCALAR = NP 1 0x92, 2, MASKS | NO_MEMORY;
    KMOVW_TO_SCALAR = NP 1 0x93, 2, MASKS | NO_MEMORY;

    VMOVUPS = NP 1 0x10, FULL, 0;
    VMOVUPS_STORE = NP 1 0x11, FULL, REVERSED;
    VMOVAPS = NP 1 0x28, FULL, NO_MEMORY;
    VMOVD = P66 1 0x6e, 4, 0;
    VMOVD_STORE = P66 1 0x7e, 4, REVERSED;
    VMOVQ = P66 1 0x6e, 8, W;
    VMOVHPS = NP 1 0x16, 8, V;
    VMASKMOVPS = P66 2 0x2c, FULL, V;
    VMASKMOVPS_STORE = P66 2 0x2e, FULL, V | REVERSED;
    VMOVMSKPS = NP 1 0x50, FULL, NO_MEMORY;
    VBROADCASTSS = P66 2 0x18, 4, 0;
    VBROADCASTF_QUAD = P66 2 0x1a, 16, 0;
    VPBROADCASTD_FROM_SCALAR = P66 2 0x7c, 4, EVEX_ONLY | NO_MEMORY;
    VINSERTF_QUAD = P66 3 0x18, 16, V | IMM8;
    VEXTRACTF_QUAD = P66 3 0x19, 16, REVERSED | IMM8;
    VPINSRB = P66 3 0x20, 1, V | IMM8;
    VPINSRW = P66 1 0xc4, 2, V | IMM8;
    VGATHERDPS = P66 2 0x92, 4, VSIB;
    VSCATTERDPS = P66 2 0xa2, 4, VSIB | EVEX_ONLY | REVERSED;

    VSQRTPS = NP 1 0x51, FULL, WORDS;
    VANDPS = NP 1 0x54, FULL, V | WORDS | COMMUTES;
    VANDNPS = NP 1 0x55, FULL, V | WORDS;
    VORPS = NP 1 0x56, FULL, V | WORDS | COMMUTES;
    VXORPS = NP 1 0x57, FULL, V | WORDS | COMMUTES;
    VADDPS = NP 1 0x58, FULL, V | WORDS;
    VMULPS = NP 1 0x59, FULL, V | WORDS;
    VSUBPS = NP 1 0x5c, FULL, V | WORDS;
    VMINPS = NP 1 0x5d, FULL, V | WORDS;
    VDIVPS = NP 1 0x5e, FULL, V | WORDS;
    VMAXPS = NP 1 0x5f, FULL, V | WORDS;
    VFMADD231PS = P66 2 0xb8, FULL, V | WORDS | FUSED;
    VFMSUB231PS = P66 2 0xba, FULL, V | WORDS | FUSED;
    VFNMADD231PS = P66 2 0xbc, FULL, V | WORDS | FUSED;
    VROUNDPS = P66 3 0x08, FULL, WORDS | IMM8;
    VCVTDQ2PS = NP 1 0x5b, FULL, WORDS;
    VCVTPS2DQ = P66 1 0x5b, FULL, WORDS;
    VCVTTPS2DQ = PF3 1 0x5b, FULL, WORDS;
    VCVTTPS2UDQ = NP 1 0x78, FULL, WORDS | EVEX_ONLY;
    VCVTUDQ2PS = PF2 1 0x7a, FULL, WORDS | EVEX_ONLY;
    VCVTPH2PS = P66 2 0x13, HALF, 0;
    VCVTPS2PH = P66 3 0x1d, HALF, REVERSED | IMM8;
    VPMOVZXWD = P66 2 0x33, HALF, 0;
    VPMOVSXBD = P66 2 0x21, 8, 0;
    VPMOVDW = PF3 2 0x33, HALF, REVERSED | EVEX_ONLY;

    VPADDD = P66 1 0xfe, FULL, V | WORDS | COMMUTES;
    VPSUBD = P66 1 0xfa, FULL, V | WORDS;
    VPMULLD = P66 2 0x40, FULL, V | WORDS | COMMUTES;
    VPMULUDQ = P66 1 0xf4, FULL, V | W | COMMUTES;
    VPMINSD = P66 2 0x39, FULL, V | WORDS | COMMUTES;
    VPMINUD = P66 2 0x3b, FULL, V | WORDS | COMMUTES;
    VPMAXSD = P66 2 0x3d, FULL, V | WORDS | COMMUTES;
    VPMAXUD = P66 2 0x3f, FULL, V | WORDS | COMMUTES;
    VPABSD = P66 2 0x1e, FULL, WORDS;
    VPLZCNTD = P66 2 0x44, FULL, WORDS | EVEX_ONLY;
    VPSRLVD = P66 2 0x45, FULL, V | WORDS;
    VPSRAVD = P66 2 0x46, FULL, V | WORDS;
    VPSLLVD = P66 2 0x47, FULL, V | WORDS;
    VPSRLD = P66 1 0x72 / 2, FULL, V | WORDS | IMM8 | EVEX_MEMORY;
    VPSRAD = P66 1 0x72 / 4, FULL, V | WORDS | IMM8 | EVEX_MEMORY;
    VPSLLD = P66 1 0x72 / 6, FULL, V | WORDS | IMM8 | EVEX_MEMORY;
    VPSRLW = P66 1 0x71 / 2, FULL, V | IMM8 | EVEX_MEMORY;
    VPADDW = P66 1 0xfd, FULL, V | COMMUTES;
    VPSUBW = P66 1 0xf9, FULL, V;
    VPSUBUSW = P66 1 0xd9, FULL, V;
    VPMULHRSW = P66 2 0x0b, FULL, V | COMMUTES;
    VPMADDWD = P66 1 0xf5, FULL, V | COMMUTES;
    VPMADDUBSW = P66 2 0x04, FULL, V;
    VPTERNLOGD = P66 3 0x25, FULL, V | WORDS | IMM8 | EVEX_ONLY;

    VPSHUFB = P66 2 0x00, FULL, V;
    VPSHUFD = P66 1 0x70, FULL, WORDS | IMM8;
        VADDPD = P66 1 0x58, FULL, V | W;
    VMULPD = P66 1 0x59, FULL, V | W;
    VSUBPD = P66 1 0x5c, FULL, V | W;
    VMINPD = P66 1 0x5d, FULL, V | W;
    VDIVPD = P66 1 0x5e, FULL, V | W;
    VMAXPD = P66 1 0x5f, FULL, V | W;
    VSQRTPD = P66 1 0x51, FULL, W;
    VFMADD231PD = P66 2 0xb8, FULL, V | W | FUSED;
    VROUNDPD = P66 3 0x09, FULL, W | IMM8;
    VUNPCKLPS = NP 1 0x14, FULL, V | WORDS;
    VUNPCKHPS = NP 1 0x15, FULL, V | WORDS;
    VSHUFPS =  NP 1 0xc6, FULL, V | WORDS | IMM8;
    VPERMD = P66 2 0x36, FULL, V | WORDS;
    VPERMT2D = P66 2 0x7e, FULL, V | WORDS | EVEX_ONLY;
    VPERMQ = P66 3 0x00, FULL, W | IMM8;
    VPCOMPRESSD = P66 2 0x8b, 4, REVERSED | EVEX_ONLY;
    VBLENDMPS = P66 2 0x65, FULL, V | WORDS | EVEX_ONLY;
    VBLENDPS = P66 3 0x0c, FULL, V | IMM8;
    VBLENDVPS = P66 3 0x4a, FULL, V | IMM8 | FOURTH;

    VCMPPS = NP 1 0xc2, FULL, V | WORDS | IMM8;
    VPCMPD = P66 3 0x1f, FULL, V | WORDS | IMM8 | EVEX_ONLY;
    VPCMPUD = P66 3 0x1e, FULL, V | WORDS | IMM8 | EVEX_ONLY;
    VPTESTMD = P66 2 0x27, FULL, V | WORDS | EVEX_ONLY | COMMUTES;
    VPTESTNMD = PF3 2 0x27, FULL, V | WORDS | EVEX_ONLY | COMMUTES;
    VPCMPEQD = P66 1 0x76, FULL, V | COMMUTES;
    VPCMPGTD = P66 1 0x66, FULL, V;
    VTESTPS = P66 2 0x0e, FULL, 0;
}
