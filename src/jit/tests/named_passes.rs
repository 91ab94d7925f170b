//! The passes that the files under `tests/ir/` can name.

use super::folding;
use crate::jit::ir::Function;
use crate::jit::opt;

/// Runs one pass, and gives its result as text.
pub fn run_named(name: &str, function: Function) -> Result<String, String> {
    match name {
        "fold" => Ok(folding::rebuild(&function).to_string()),
        "known_bits" => Ok(folding::known_bits(&function)),
        "dce" => Ok(opt::dce::run(function).to_string()),
        _ => Err(format!("`{name}` is no pass")),
    }
}
