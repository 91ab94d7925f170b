//! The benchmark's workloads, made small: the same bytes on every instruction set and thread count, release after release.

use std::fmt::Write;

use crate::client::{Gpu, Result};
use crate::harness::{gpu, isolated};
use crate::settings::instruction_sets;
use crate::workloads::compare::difference;
use crate::workloads::{self, Kind, Load};

const SMALL: Load = Load { size: [320, 180], objects: 0.04, side: 64 };
const HASHES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/driver/same_bits.txt");

/// One line for each workload. A compute workload must also agree with its Rust version.
fn hashes(gpu: &Gpu) -> Result<String> {
    let mut lines = String::new();
    for workload in &workloads::ALL {
        let (Kind::Frame(build) | Kind::Compute { build, .. }) = workload.kind else { continue };
        let scene = build(gpu, SMALL)?;
        gpu.run(&scene.record)?;
        let output = scene.read(gpu)?;
        if let Kind::Compute { native, words, .. } = workload.kind {
            let native = native(SMALL);
            let mut expected = vec![0; native.words];
            (native.run)(&mut expected);
            assert_eq!(difference(words, &output, &expected), None, "{}", workload.name);
        }
        writeln!(lines, "{:016x} {}", xxhash_rust::xxh3::xxh3_64(bytemuck::cast_slice(&output)), workload.name)?;
    }
    Ok(lines)
}

#[test]
fn the_bits_are_the_recorded_ones() -> Result {
    let found = hashes(&*gpu()?)?;
    if std::env::var_os("SCORIA_BLESS").is_some() {
        std::fs::write(HASHES, &found)?;
    }
    let advice = "If the change is meant, look at `cargo bench -- --alone --pictures DIR`, and set SCORIA_BLESS=1.";
    assert!(found == std::fs::read_to_string(HASHES)?, "The hashes are now\n{found}{advice}");
    Ok(())
}

#[test]
fn the_bits_depend_on_neither_instruction_set_nor_thread_count() -> Result {
    let mut results = Vec::new();
    for isa in instruction_sets()? {
        for (threads, eager) in [("1", "0"), ("2", "1"), ("7", "0")] {
            let variables = [("SCORIA_ISA", isa), ("SCORIA_THREADS", threads), ("SCORIA_EAGER", eager)];
            let report = || hashes(&Gpu::new(vulkan_scoria::entry())?).map(|lines| eprint!("{lines}"));
            results.push((variables, isolated(&variables, report)?));
        }
    }
    let (_, first) = &results[0];
    assert!(first.contains("deferred"));
    for (variables, lines) in &results {
        assert!(lines == first, "{variables:?} gives\n{lines}in place of\n{first}");
    }
    Ok(())
}
