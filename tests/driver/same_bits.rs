//! The benchmark's workloads, made small, and the other tests' pictures: the same bytes on every instruction set and
//! thread count, release after release.

use std::collections::BTreeMap;
use std::fmt::Write;
use std::process::Command;

use scoria_client::{Gpu, Result};
use xxhash_rust::xxh3::xxh3_64;

use crate::harness::{REPORT_PICTURES, gpu, isolated};
use crate::settings::instruction_sets;
use crate::workloads::compare::difference;
use crate::workloads::{self, Kind, Load};

const SMALL: Load = Load {
    size: [320, 180],
    objects: 0.04,
    side: 64,
};
const PICTURE_TESTS: [&str; 8] = [
    "copies::",
    "extensions::",
    "libraries::",
    "output::",
    "passes::",
    "raster::",
    "sampling::",
    "stages::",
];

type Variables = Vec<(&'static str, &'static str)>;

/// Every instruction set with 1, 2 and 7 threads, and with both tiers of routine. Then the 16-lane IR, which any
/// processor can interpret, and real calls in place of inlining.
fn configurations() -> Result<Vec<Variables>> {
    let mut configurations = Vec::new();
    for isa in instruction_sets()? {
        for (threads, eager) in [("1", "0"), ("2", "1"), ("7", "0")] {
            configurations.push(vec![
                ("SCORIA_ISA", isa),
                ("SCORIA_THREADS", threads),
                ("SCORIA_EAGER", eager),
            ]);
        }
    }
    configurations.push(vec![
        ("SCORIA_ISA", "portable"),
        ("SCORIA_TEST_WIDE_INTERPRETER", "1"),
        ("SCORIA_EAGER", "1"),
    ]);
    configurations.push(vec![("SCORIA_TEST_NO_INLINING", "1")]);
    Ok(configurations)
}

fn expect_recorded(file: &str, found: &str) -> Result {
    let path = format!("{}/tests/driver/{file}", env!("CARGO_MANIFEST_DIR"));
    if std::env::var_os("SCORIA_BLESS").is_some_and(|value| value == "1") {
        std::fs::write(&path, found)?;
    }
    let recorded = std::fs::read_to_string(path)?;
    let changed: Vec<_> = found
        .lines()
        .filter(|line| !recorded.contains(line))
        .collect();
    let advice = "If the change is meant, look at `cargo bench -- --alone --pictures DIR`, and set SCORIA_BLESS=1.";
    assert!(
        found == recorded,
        "{file} differs in {changed:#?}\n{advice}"
    );
    Ok(())
}

/// One line for each workload. A compute workload must also agree with its Rust version.
fn hashes(gpu: &Gpu) -> Result<String> {
    let mut lines = String::new();
    for workload in &workloads::ALL {
        let (Kind::Frame(build) | Kind::Compute { build, .. }) = workload.kind else {
            continue;
        };
        let scene = build(gpu, SMALL)?;
        gpu.run(&scene.record)?;
        let output = scene.read(gpu)?;
        if let Kind::Compute { native, words, .. } = workload.kind {
            let native = native(SMALL);
            let mut expected = vec![0; native.words];
            (native.run)(&mut expected);
            assert_eq!(
                difference(words, &output, &expected),
                None,
                "{}",
                workload.name
            );
        }
        writeln!(
            lines,
            "{:016x} {}",
            xxh3_64(bytemuck::cast_slice(&output)),
            workload.name
        )?;
    }
    Ok(lines)
}

#[test]
fn the_bits_are_the_recorded_ones() -> Result {
    expect_recorded("same_bits.txt", &hashes(&*gpu()?)?)
}

#[test]
fn the_bits_depend_on_neither_instruction_set_nor_thread_count() -> Result {
    let mut results = Vec::new();
    for variables in configurations()? {
        let report = || hashes(&Gpu::new(vulkan_scoria::entry())?).map(|lines| eprint!("{lines}"));
        let lines = isolated(&variables, report)?;
        results.push((variables, lines));
    }
    let (_, first) = &results[0];
    assert!(first.contains("deferred"));
    for (variables, lines) in &results {
        assert!(
            lines == first,
            "{variables:?} gives\n{lines}in place of\n{first}"
        );
    }
    Ok(())
}

/// Runs the picture tests, and gives one line for each: a hash of all its pictures, and its name.
fn picture_hashes(variables: &[(&str, &str)]) -> Result<String> {
    let mut command = Command::new(std::env::current_exe()?);
    // With more than one test thread, each is named for its test.
    command
        .args(PICTURE_TESTS)
        .args(["--nocapture", "--test-threads=2"])
        .envs(variables.iter().copied())
        .env(REPORT_PICTURES, "1");
    let output = command.output()?;
    let log = String::from_utf8_lossy(&output.stderr);
    assert!(output.status.success(), "with {variables:?}:\n{log}");
    let mut tests = BTreeMap::<_, String>::new();
    for (test, hash) in log
        .lines()
        .filter_map(|line| line.strip_prefix("picture ")?.split_once(' '))
    {
        tests.entry(test).or_default().push_str(hash);
    }
    Ok(tests
        .iter()
        .map(|(test, hashes)| format!("{:016x} {test}\n", xxh3_64(hashes.as_bytes())))
        .collect())
}

#[test]
fn the_picture_tests_give_the_recorded_bits_everywhere() -> Result {
    let mut results = Vec::new();
    for variables in configurations()? {
        let lines = picture_hashes(&variables)?;
        results.push((variables, lines));
    }
    let (_, first) = &results[0];
    assert!(first.contains("raster::"));
    for (variables, lines) in &results {
        let changed: Vec<_> = lines.lines().filter(|line| !first.contains(line)).collect();
        assert!(lines == first, "{variables:?} differs in {changed:#?}");
    }
    expect_recorded("pictures.txt", first)
}
