//! The `SCORIA_*` variables.

use std::collections::HashSet;

use scoria_client::{Gpu, Result};

use crate::cli::{scoria, text};
use crate::harness::{isolated, transform};

/// The instruction sets that this CPU has, fastest first.
pub fn instruction_sets() -> Result<Vec<&'static str>> {
    let mut available = Vec::new();
    for isa in ["avx512", "avx2", "portable"] {
        if scoria()
            .arg("info")
            .envs([("SCORIA_ISA", isa), ("SCORIA_LOG", "off")])
            .output()?
            .stderr
            .is_empty()
        {
            available.push(isa);
        }
    }
    Ok(available)
}

fn square_numbers(gpu: &Gpu) -> Result {
    let source = "layout(local_size_x = 64) in; layout(binding = 0) buffer Data { uint data[]; };
        void main() { data[gl_GlobalInvocationID.x] *= data[gl_GlobalInvocationID.x]; }";
    assert!(
        transform(gpu, 1 << 14, &vec![3_u32; 1 << 20], source)?
            .iter()
            .all(|&square| square == 9)
    );
    Ok(())
}

#[test]
fn a_bad_value_is_named_and_ignored() -> Result {
    let variables = [
        ("SCORIA_THREADS", "0"),
        ("SCORIA_ISA", "mmx"),
        ("SCORIA_LOG", "loud"),
        ("SCORIA_DUMP", "core"),
    ];
    let log = isolated(&variables, || {
        square_numbers(&Gpu::new(vulkan_scoria::entry())?)
    })?;
    assert!(
        variables
            .iter()
            .all(|(name, value)| log.contains(&format!("{name}={value}"))),
        "{log}"
    );
    Ok(())
}

#[test]
fn the_thread_count_is_obeyed() -> Result {
    let log = isolated(&[("SCORIA_THREADS", "7")], || {
        let threads = || std::fs::read_dir("/proc/self/task").map(Iterator::count);
        let before = threads()?;
        let gpu = Gpu::new(vulkan_scoria::entry())?;
        square_numbers(&gpu)?;
        // The queue has a thread too, which may count as one of the seven.
        assert!(
            matches!(threads()? - before, 7 | 8),
            "{} threads",
            threads()? - before
        );
        Ok(())
    })?;
    assert_eq!(log, "");
    Ok(())
}

#[test]
fn a_dump_shows_the_ir_or_the_machine_code() -> Result {
    let isa = instruction_sets()?[0];
    let dump = |what| {
        isolated(&[("SCORIA_DUMP", what), ("SCORIA_ISA", isa)], || {
            square_numbers(&Gpu::new(vulkan_scoria::entry())?)
        })
    };
    let ir = dump("ir")?;
    let code = dump("asm")?;
    assert!(
        ir.to_lowercase().contains("mul") && !ir.contains("vpmulld"),
        "{ir}"
    );
    assert!(isa == "portable" || code.contains("vpmulld"), "{code}");
    Ok(())
}

#[test]
fn each_instruction_set_has_its_own_name_device_id_and_cache_uuid() -> Result {
    let describe = |isa| {
        isolated(&[("SCORIA_ISA", isa)], || {
            let properties = Gpu::new(vulkan_scoria::entry())?.properties;
            assert!(properties.device_name_as_c_str()?.to_str()?.contains(isa));
            eprintln!(
                "{}\n{:?}",
                properties.device_id, properties.pipeline_cache_uuid
            );
            Ok(())
        })
    };
    let logs = instruction_sets()?
        .into_iter()
        .map(describe)
        .collect::<Result<Vec<_>>>()?;
    assert_eq!(
        logs.iter()
            .flat_map(|log| log.lines())
            .collect::<HashSet<_>>()
            .len(),
        2 * logs.len(),
        "{logs:?}"
    );
    Ok(())
}

/// An instruction set holds for a whole process, so this runs the test program again for each of the slower ones.
/// Those runs use tuned routines, which small pictures would never reach.
#[test]
fn the_other_tests_pass_on_every_instruction_set() -> Result {
    if std::env::var_os("SCORIA_ISA").is_some_and(|isa| !isa.is_empty()) {
        return Ok(());
    }
    for isa in &instruction_sets()?[1..] {
        let skipped = ["cli::", "profiles::", "same_bits::", "settings::", "tree::"]
            .map(|module| ["--skip", module]);
        let output = std::process::Command::new(std::env::current_exe()?)
            .args(skipped.concat())
            .envs([("SCORIA_ISA", *isa), ("SCORIA_EAGER", "1")])
            .output()?;
        assert!(
            output.status.success(),
            "with SCORIA_ISA={isa}:\n{}{}",
            text(&output.stdout),
            text(&output.stderr)
        );
    }
    Ok(())
}
