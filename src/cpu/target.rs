//! The machines that routines are compiled for, and which of them this processor is.

/// An instruction set that `SCORIA_ISA` can name.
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
    /// Its value in `SCORIA_ISA`.
    pub fn name(self) -> &'static str {
        match self {
            Isa::Avx512 => "avx512",
            Isa::Avx2 => "avx2",
            Isa::Portable => "portable",
        }
    }

    #[cfg(target_arch = "x86_64")]
    fn is_available(self) -> bool {
        macro_rules! has {
            ($($feature:tt),*) => { $(std::arch::is_x86_feature_detected!($feature))&&* };
        }
        match self {
            Isa::Avx512 => {
                // The tests run a second time as a processor without AVX-512 would run them.
                !test_flag("SCORIA_TEST_NO_AVX512")
                    && Isa::Avx2.is_available()
                    && has!("avx512f", "avx512bw", "avx512cd", "avx512dq", "avx512vl")
            }
            Isa::Avx2 => has!("avx2", "fma", "f16c", "bmi1", "bmi2", "lzcnt", "popcnt"),
            Isa::Portable => true,
        }
    }

    #[cfg(not(target_arch = "x86_64"))]
    fn is_available(self) -> bool {
        self == Isa::Portable
    }
}

/// Where a target keeps one Bool for each lane.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Masks {
    /// As bits, in registers of their own.
    Registers,
    /// As vectors whose lanes are all ones or all zeros.
    Vectors,
}

/// How generated code is called, and how it calls Rust.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Convention {
    SystemV,
}

/// What the compiler may know about the machine that runs a routine.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Target {
    pub isa: Isa,
    /// The 32-bit lanes of one vector, each of which is one invocation.
    pub lanes: u32,
    /// How many vectors the registers hold at once.
    pub vector_registers: u32,
    pub masks: Masks,
    pub convention: Convention,
}

impl Target {
    pub const AVX512: Self = Self {
        isa: Isa::Avx512,
        lanes: 16,
        vector_registers: 32,
        masks: Masks::Registers,
        convention: Convention::SystemV,
    };

    pub const AVX2: Self = Self {
        isa: Isa::Avx2,
        lanes: 8,
        vector_registers: 16,
        masks: Masks::Vectors,
        convention: Convention::SystemV,
    };

    /// The interpreter has no registers, so it takes the IR that the passes make for a real machine.
    pub const PORTABLE: Self = Self::AVX2.interpreted();

    /// The size of one vector in memory.
    pub const fn vector_bytes(self) -> u32 {
        self.lanes * size_of::<u32>() as u32
    }

    /// The target that gets the same IR as this one, and interprets it.
    pub const fn interpreted(self) -> Self {
        Self {
            isa: Isa::Portable,
            ..self
        }
    }

    /// The targets that this processor can run, fastest first. The interpreter is always among them.
    pub fn available() -> impl Iterator<Item = Self> {
        // This lets a processor without AVX-512 test the driver at 16 lanes, all but the machine code.
        let portable = if test_flag("SCORIA_TEST_WIDE_INTERPRETER") {
            Self::AVX512.interpreted()
        } else {
            Self::PORTABLE
        };
        [Self::AVX512, Self::AVX2, portable]
            .into_iter()
            .filter(|target| target.isa.is_available())
    }
}

fn test_flag(name: &str) -> bool {
    std::env::var_os(name).is_some_and(|text| text == "1")
}
