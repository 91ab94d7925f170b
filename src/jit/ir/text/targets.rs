//! The names of targets in the text form.

use crate::cpu::Target;

pub const TARGETS: [(&str, Target); 4] = [
    ("avx512", Target::AVX512),
    ("avx2", Target::AVX2),
    ("avx512-interpreted", Target::AVX512.interpreted()),
    ("avx2-interpreted", Target::AVX2.interpreted()),
];
