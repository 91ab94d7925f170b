//! The `SCORIA_*` environment variables that hold for the whole process.

use std::path::PathBuf;
use std::sync::OnceLock;

use log::LevelFilter;

use crate::cpu::Target;
use crate::messages::{self, Level};
use crate::os::threads;

const MAX_THREADS: usize = 1024;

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
    /// What routines are compiled for.
    pub target: Target,
    /// What `SCORIA_THREADS` says.
    chosen_threads: Option<usize>,
    pub dump: Dump,
    /// Whether routines are named in `/tmp/perf-PID.map`.
    pub perf_map: bool,
    /// Whether routines are tuned before their first run, rather than once they have proved busy.
    pub eager: bool,
    /// Where each `scoria run` above this process waits to hear of a device.
    pub watchers: Vec<PathBuf>,
    /// For the tests: every call that can be one is a real call.
    pub never_inline: bool,
}

impl Settings {
    /// How many threads work on one draw, dispatch or copy. A forked child may have another number than its parent.
    pub fn threads(&self) -> usize {
        self.chosen_threads.unwrap_or_else(threads::claimed_cores)
    }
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
        let chosen_threads = variable(
            "SCORIA_THREADS",
            &format!("a number from 1 to {MAX_THREADS}"),
            |text| {
                text.parse()
                    .ok()
                    .filter(|count| (1..=MAX_THREADS).contains(count))
            },
        );
        Settings {
            target: choose_target(),
            chosen_threads,
            dump: variable(
                "SCORIA_DUMP",
                "a list of ir, passes and asm, or 1",
                parse_dump,
            )
            .unwrap_or_default(),
            perf_map: flag("SCORIA_PERF"),
            eager: flag("SCORIA_EAGER"),
            watchers: std::env::var_os("SCORIA_RUN_WATCHERS")
                .map(|paths| std::env::split_paths(&paths).collect())
                .unwrap_or_default(),
            never_inline: flag("SCORIA_TEST_NO_INLINING"),
        }
    })
}

/// The target that `SCORIA_ISA` names, or else the fastest.
fn choose_target() -> Target {
    let names: Vec<_> = Target::available()
        .map(|target| target.isa.name())
        .collect();
    let expected = format!("one that this CPU has: {}", names.join(", "));
    let named = variable("SCORIA_ISA", &expected, |text| {
        Target::available().find(|target| target.isa.name().eq_ignore_ascii_case(text))
    });
    named
        .or_else(|| Target::available().next())
        .unwrap_or(Target::PORTABLE)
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
    let parse = |text: &str| match text {
        "0" => Some(false),
        "1" => Some(true),
        _ => None,
    };
    variable(name, "0 or 1", parse).unwrap_or(false)
}

fn parse_dump(text: &str) -> Option<Dump> {
    let mut dump = Dump::default();
    for word in text.split(',') {
        match word.trim() {
            "0" => {}
            "1" | "all" => {
                dump.ir = true;
                dump.asm = true;
            }
            "ir" => dump.ir = true,
            "passes" => dump.passes = true,
            "asm" => dump.asm = true,
            _ => return None,
        }
    }
    Some(dump)
}
