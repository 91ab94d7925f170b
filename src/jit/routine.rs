//! A compiled function: machine code where that can be had, and else a program for the interpreter.

use std::io;
use std::sync::atomic::{AtomicBool, Ordering};

use super::ir::{Function, PARAMS};
use super::run::executable::Executable;
use super::run::frames::Frames;
use super::run::image::Image;
use super::run::interpreter::Program;
use super::{passes, x86};
use crate::cpu::Isa;
use crate::messages::{report, write_line};
use crate::settings;

/// Set once the system has refused to make memory executable.
static EXECUTABLE_MEMORY_DENIED: AtomicBool = AtomicBool::new(false);

enum Body {
    Native(Executable),
    Interpreted(Program),
}

/// A function that is ready to run.
pub struct Routine(Body);

impl Routine {
    /// Compiles a function in source form. `name` labels it in dumps and profiles.
    pub fn compile(name: &str, function: Function) -> Self {
        let dump = settings::get().dump;
        if dump.passes {
            dump_function(name, "source form", &function);
        }
        let unit = passes::run(function, &mut |pass, function| {
            if dump.passes {
                dump_function(name, pass, function);
            }
        });
        if dump.ir {
            for (id, subroutine) in unit.subroutines.iter_enumerated() {
                dump_function(name, &format!("subroutine {}", id.0), subroutine);
            }
            dump_function(name, "machine form", &unit.main);
        }
        let has_back_end = unit.main.target.isa != Isa::Portable;
        if has_back_end
            && !EXECUTABLE_MEMORY_DENIED.load(Ordering::Relaxed)
            && let Some(native) = Self::install(name, x86::compile(&unit))
        {
            return native;
        }
        Self(Body::Interpreted(Program::new(&unit)))
    }

    /// Puts the image in executable memory, if the system gives any.
    fn install(name: &str, image: Image) -> Option<Self> {
        if settings::get().dump.asm {
            let listing = x86::disassemble(&image);
            write_line(format_args!("{name}, machine code:\n{listing}"));
        }
        match Executable::new(name, image) {
            Ok(executable) => Some(Self(Body::Native(executable))),
            Err(error) => {
                note_refusal(&error);
                None
            }
        }
    }

    /// Runs `subgroups` vectors on this thread, switching between them at barriers.
    ///
    /// # Safety
    /// Every access that the function makes through `params` must be valid.
    pub unsafe fn run(&self, params: [*const u8; PARAMS], subgroups: u32, frames: &mut Frames) {
        // SAFETY: the caller vouches for the function's accesses.
        unsafe {
            match &self.0 {
                Body::Native(executable) => executable.run(params, subgroups, frames),
                Body::Interpreted(program) => program.run(params, subgroups, frames),
            }
        }
    }

    /// The bytes of its machine code. Interpreted routines have none.
    pub fn length(&self) -> Option<usize> {
        match &self.0 {
            Body::Native(executable) => Some(executable.length()),
            Body::Interpreted(_) => None,
        }
    }

    /// The machine code in a form that another process can load. Interpreted routines have none.
    pub fn save(&self) -> Option<Vec<u8>> {
        match &self.0 {
            Body::Native(executable) => executable.image().save(),
            Body::Interpreted(_) => None,
        }
    }

    /// The inverse of [`Self::save`]. It fails without executable memory.
    ///
    /// # Safety
    /// `bytes` must come from [`Self::save`], in this build and with this instruction set.
    pub unsafe fn load(name: &str, bytes: &[u8]) -> Option<Self> {
        Self::install(name, Image::load(bytes)?)
    }
}

fn dump_function(name: &str, stage: &str, function: &Function) {
    write_line(format_args!("{name}, {stage}:\n{function}"));
}

/// A lack of memory may pass, so the next routine tries again. A policy stays, so it is remembered and reported once.
fn note_refusal(error: &io::Error) {
    if error.kind() != io::ErrorKind::OutOfMemory {
        let already_reported = EXECUTABLE_MEMORY_DENIED.swap(true, Ordering::Relaxed);
        if already_reported {
            return;
        }
    }
    report!(
        Warn,
        "cannot get executable memory, so shaders are interpreted, which is slow: {error}"
    );
}
