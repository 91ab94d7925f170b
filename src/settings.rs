//! The `SCORIA_*` environment variables that hold for the whole process.

use std::sync::OnceLock;

use log::LevelFilter;

use crate::messages::{self, Level};
use crate::threads;

const MAX_THREADS: usize = 1024;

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
    /// Fastest first.
    pub const ALL: [Isa; 3] = [Isa::Avx512, Isa::Avx2, Isa::Portable];

    pub fn lanes(self) -> u32 {
        match self {
            Isa::Avx512 => 16,
            Isa::Avx2 | Isa::Portable => 8,
        }
    }

    /// Its value in `SCORIA_ISA`.
    pub fn name(self) -> &'static str {
        match self {
            Isa::Avx512 => "avx512",
            Isa::Avx2 => "avx2",
            Isa::Portable => "portable",
        }
    }

    #[cfg(target_arch = "x86_64")]
    pub fn is_available(self) -> bool {
        macro_rules! has {
            ($($feature:tt),*) => { $(std::arch::is_x86_feature_detected!($feature))&&* };
        }
        match self {
            Isa::Avx512 => {
                Isa::Avx2.is_available()
                    && has!("avx512f", "avx512bw", "avx512cd", "avx512dq", "avx512vl")
            }
            Isa::Avx2 => has!("avx2", "fma", "f16c", "bmi1", "bmi2", "lzcnt", "popcnt"),
            Isa::Portable => true,
        }
    }

    #[cfg(not(target_arch = "x86_64"))]
    pub fn is_available(self) -> bool {
        self == Isa::Portable
    }
}

/// What `SCORIA_DUMP` writes to stderr for each routine.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Dump {
    /// The IR that the back end is given.
    pub ir: bool,
    /// The IR after every pass.
    pub passes: bool,
    pub asm: bool,
}

pub struct Settings {
    pub isa: Isa,
    /// How many threads work on one draw, dispatch or copy.
    pub threads: usize,
    pub dump: Dump,
    /// Whether routines are named in `/tmp/perf-PID.map`.
    pub perf_map: bool,
    /// Whether routines are tuned before their first run, rather than once they have proved busy.
    pub eager: bool,
}

/// The process's settings, read on first use.
pub fn get() -> &'static Settings {
    static SETTINGS: OnceLock<Settings> = OnceLock::new();
    SETTINGS.get_or_init(|| {
        let level = variable(
            "SCORIA_LOG",
            "off, error, warn, info, debug or trace",
            |text| text.parse().ok(),
        );
        messages::start_log(level.unwrap_or(LevelFilter::Warn));
        let available = || Isa::ALL.into_iter().filter(|isa| isa.is_available());
        let choices = format!(
            "one that this CPU has: {}",
            available().map(Isa::name).collect::<Vec<_>>().join(", ")
        );
        let isa = variable("SCORIA_ISA", &choices, |text| {
            available().find(|isa| isa.name().eq_ignore_ascii_case(text))
        });
        let threads = variable(
            "SCORIA_THREADS",
            &format!("a number from 1 to {MAX_THREADS}"),
            |text| {
                text.parse()
                    .ok()
                    .filter(|count| (1..=MAX_THREADS).contains(count))
            },
        );
        Settings {
            isa: isa.or_else(|| available().next()).unwrap_or(Isa::Portable),
            threads: threads.unwrap_or(threads::claim_cores()),
            dump: variable(
                "SCORIA_DUMP",
                "a list of ir, passes and asm, or 1",
                parse_dump,
            )
            .unwrap_or_default(),
            perf_map: flag("SCORIA_PERF"),
            eager: flag("SCORIA_EAGER"),
        }
    })
}

/// Reads one variable. An empty one counts as unset, and a bad value is named on stderr and then ignored.
pub fn variable<T>(name: &str, expected: &str, parse: impl FnOnce(&str) -> Option<T>) -> Option<T> {
    let text = std::env::var_os(name).filter(|text| !text.is_empty())?;
    let value = text.to_str().map(str::trim).and_then(parse);
    if value.is_none() {
        messages::announce(
            Level::Warn,
            format_args!("ignoring {name}={}: expected {expected}", text.display()),
        );
    }
    value
}

/// Reads a variable that is off unless it is 1.
pub fn flag(name: &str) -> bool {
    variable(name, "0 or 1", |text| {
        ["0", "1"].iter().position(|&digit| digit == text)
    }) == Some(1)
}

fn parse_dump(text: &str) -> Option<Dump> {
    text.split(',')
        .try_fold(Dump::default(), |dump, word| match word.trim() {
            "0" => Some(dump),
            "1" | "all" => Some(Dump {
                ir: true,
                asm: true,
                ..dump
            }),
            "ir" => Some(Dump { ir: true, ..dump }),
            "passes" => Some(Dump {
                passes: true,
                ..dump
            }),
            "asm" => Some(Dump { asm: true, ..dump }),
            _ => None,
        })
}
