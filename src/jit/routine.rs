//! A compiled function: machine code where that can be had, and else a program for the interpreter.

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
static DENIED: AtomicBool = AtomicBool::new(false);

enum Body {
    Native(Executable),
    Interpreted(Program),
}

pub struct Routine(Body);

impl Routine {
    /// Compiles a function in source form. `name` labels it in dumps and profiles.
    pub fn compile(name: &str, function: Function) -> Self {
        let dump = settings::get().dump;
        let show = |stage: &str, function: &Function| {
            write_line(format_args!("{name}, {stage}:\n{function}"))
        };
        if dump.passes {
            show("source form", &function);
        }
        let function = passes::run(function, &mut |pass, function| {
            if dump.passes {
                show(pass, function);
            }
        });
        if dump.ir {
            show("machine form", &function);
        }
        let native = (function.target.isa != Isa::Portable && !DENIED.load(Ordering::Relaxed))
            .then(|| x86::compile(&function))
            .and_then(|image| Self::install(name, image));
        native.unwrap_or_else(|| Self(Body::Interpreted(Program::new(&function))))
    }

    fn install(name: &str, image: Image) -> Option<Self> {
        if settings::get().dump.asm {
            write_line(format_args!(
                "{name}, machine code:\n{}",
                x86::disassemble(&image)
            ));
        }
        let report = |error: &std::io::Error| {
            // A lack of memory may pass, but a policy stays.
            if error.kind() == std::io::ErrorKind::OutOfMemory
                || !DENIED.swap(true, Ordering::Relaxed)
            {
                report!(
                    Warn,
                    "cannot get executable memory, so shaders are interpreted, which is slow: {error}"
                );
            }
        };
        Executable::new(name, image)
            .inspect_err(report)
            .ok()
            .map(|executable| Self(Body::Native(executable)))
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

    /// # Safety
    /// `bytes` must come from [`Self::save`], in this build and with this instruction set.
    pub unsafe fn load(name: &str, bytes: &[u8]) -> Option<Self> {
        Self::install(name, Image::load(bytes)?)
    }
}
