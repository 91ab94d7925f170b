//! Why a module is refused.

use std::fmt::Display;

#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct ShaderError(pub String);

pub type Result<T> = std::result::Result<T, ShaderError>;

#[cold]
pub fn error(reason: impl Display) -> ShaderError {
    ShaderError(reason.to_string())
}

pub fn fail<T>(reason: impl Display) -> Result<T> {
    Err(error(reason))
}

pub fn require(holds: bool, reason: &str) -> Result<()> {
    if holds { Ok(()) } else { fail(reason) }
}

pub fn unsupported<T>() -> Result<T> {
    fail("the instruction is not supported here")
}
