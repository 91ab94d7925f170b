//! Runs the text files under `tests/ir/`, where each pass has a folder.
//!
//! A file holds one or more cases:
//!
//! ```text
//! ; Nothing uses the product.
//! test dce
//! %x = Read(Word, Constant, 0) Param(0)
//! %square = Mul %x, %x
//! Write(Word, 0) Param(1), %x
//! expect
//! %0: Word = Read(Word, Constant, 0) Param(0)
//! Write(Word, 0) Param(1), %0
//! ```
//!
//! - The header is `test`, then passes from `named_passes.rs`, then `on TARGET` unless the target is `avx2`:
//!   `test ssa dce on avx512`. Each pass reads the text that the one before it gave.
//! - The input is in the [text form](crate::jit::ir), and may have comments and blank lines.
//! - The expected text runs from `expect` to the next blank line. It is what the last pass gives, without the
//!   `target` line.
//!
//! The files are read when the test runs, so a new one needs no rebuild. `SCORIA_BLESS=1` writes the actual results
//! into them, and `SCORIA_TEST_FILES=text` runs only those whose path contains the text.

use std::path::{Path, PathBuf};
use std::{env, fs, panic};

use super::named_passes::run_named;
use crate::jit::ir::Function;
use crate::settings;

/// A case, and the comments before it.
struct Case<'a> {
    /// The lines before the header.
    preamble: &'a [&'a str],
    header: &'a str,
    header_line_number: usize,
    input: &'a [&'a str],
    expected: &'a [&'a str],
}

impl Case<'_> {
    /// The lines that the last pass gives.
    fn run(&self) -> Result<Vec<String>, String> {
        let (passes, target) = self
            .header
            .split_once(" on ")
            .unwrap_or((self.header, "avx2"));
        // Blank lines stand for the start of the file, so that errors have the file's line numbers.
        let padding = "\n".repeat(self.header_line_number - 1);
        let mut text = format!("{padding}target {target}\n{}", self.input.join("\n"));
        for pass in passes.split_whitespace().skip(1) {
            let function = Function::parse(&text)?;
            text = panic::catch_unwind(|| run_named(pass, function))
                .map_err(|_| format!("`{pass}` panicked"))??;
        }
        Ok(text
            .lines()
            .filter(|line| !line.trim().is_empty() && !line.starts_with("target "))
            .map(String::from)
            .collect())
    }

    /// Appends the case to `lines`, with another expected text.
    fn write(&self, expected: &[String], lines: &mut Vec<String>) {
        for line in [self.preamble, &[self.header], self.input, &["expect"]].concat() {
            lines.push(line.into());
        }
        lines.extend_from_slice(expected);
    }
}

fn is_header(line: &str) -> bool {
    line.starts_with("test ")
}

/// The cases of a file, and the lines after the last of them.
fn split_cases<'a>(lines: &'a [&'a str]) -> Result<(Vec<Case<'a>>, &'a [&'a str]), String> {
    let find =
        |from: usize, wanted: fn(&str) -> bool| (from..lines.len()).find(|&n| wanted(lines[n]));
    let mut cases = Vec::new();
    let mut start = 0;
    while let Some(header) = find(start, is_header) {
        let Some(expect) = find(header, |line| line == "expect") else {
            return Err(format!("line {}: the case has no `expect`", header + 1));
        };
        let end = find(expect, |line| line.trim().is_empty()).unwrap_or(lines.len());
        cases.push(Case {
            preamble: &lines[start..header],
            header: lines[header],
            header_line_number: header + 1,
            input: &lines[header + 1..expect],
            expected: &lines[expect + 1..end],
        });
        start = end;
    }
    if cases.is_empty() {
        return Err("no line starts with `test`".into());
    }
    Ok((cases, &lines[start..]))
}

fn check_file(path: &Path) -> Result<(), String> {
    let text = fs::read_to_string(path).map_err(|error| error.to_string())?;
    let lines: Vec<&str> = text.lines().collect();
    let (cases, trailer) = split_cases(&lines)?;
    let mut blessed = Vec::new();
    let mut mismatches = Vec::new();
    for case in &cases {
        let place = format!("the case at line {}", case.header_line_number);
        let actual = case.run().map_err(|error| format!("{place}: {error}"))?;
        if actual != case.expected {
            mismatches.push(format!(
                "{place} expects\n{}\nbut gives\n{}\n",
                case.expected.join("\n"),
                actual.join("\n")
            ));
        }
        case.write(&actual, &mut blessed);
    }
    if mismatches.is_empty() {
        return Ok(());
    }
    if !settings::flag("SCORIA_BLESS") {
        return Err(mismatches.join("\n"));
    }
    blessed.extend(trailer.iter().map(|line| line.to_string()));
    fs::write(path, blessed.join("\n") + "\n").map_err(|error| error.to_string())
}

fn collect_files(folder: &Path, files: &mut Vec<PathBuf>) {
    for entry in fs::read_dir(folder).unwrap() {
        let path = entry.unwrap().path();
        if path.is_dir() {
            collect_files(&path, files);
        } else if path.extension().is_some_and(|extension| extension == "ir") {
            files.push(path);
        }
    }
}

#[test]
fn passes_give_the_text_that_their_files_expect() {
    // Cargo runs tests in the package's root.
    let mut files = Vec::new();
    collect_files(Path::new("tests/ir"), &mut files);
    let filter = env::var("SCORIA_TEST_FILES").unwrap_or_default();
    files.retain(|path| path.to_string_lossy().contains(&filter));
    files.sort();
    assert!(!files.is_empty(), "there are no files to run");

    let mut failures = Vec::new();
    for path in &files {
        if let Err(error) = check_file(path) {
            failures.push(format!("{}: {error}", path.display()));
        }
    }
    assert!(failures.is_empty(), "{}", failures.join("\n"));
}
