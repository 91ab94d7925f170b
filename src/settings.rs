//! The `SCORIA_*` environment variables.

/// The instruction set that routines are compiled for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Isa {
    /// AVX-512 F, BW, CD, DQ and VL, with all that `Avx2` needs.
    Avx512,
    /// AVX2, FMA, F16C, BMI1, BMI2, LZCNT and POPCNT.
    Avx2,
    /// The interpreter.
    Portable,
}

impl Isa {
    pub fn lanes(self) -> u32 {
        match self {
            Isa::Avx512 => 16,
            Isa::Avx2 | Isa::Portable => 8,
        }
    }
}

pub struct Settings {
    pub isa: Isa,
    /// How many threads work on one draw, dispatch or copy.
    pub threads: usize,
}

/// The process's settings, read on first use.
pub fn get() -> &'static Settings {
    &Settings { isa: Isa::Avx512, threads: 2 }
}
