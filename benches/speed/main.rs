//! Times Scoria beside lavapipe and SwiftShader. `docs/performance.md` describes the method.
//!
//! Every driver is loaded through the system's loader, and each run is a process of its own.

mod chart;
mod contest;
mod drivers;
mod report;
mod run;
mod steal;
#[path = "../../tests/support/mod.rs"]
mod support;
mod workloads;

use std::path::PathBuf;
use std::process::ExitCode;

use clap::{ArgAction, ArgMatches, Command, arg, value_parser};
use scoria_client::Result;

use crate::contest::Contest;
use crate::drivers::{Driver, Role};

fn command() -> Command {
    let path = || value_parser!(PathBuf);
    Command::new("speed").bin_name("cargo bench --").about("Times Scoria beside lavapipe and SwiftShader").args([
        arg!([FILTER]... "Run the workloads whose name or group (frame, compute, latency, scaling, programs) holds one of these"),
        arg!(--list "Name the workloads"),
        arg!(--alone "Time Scoria alone. Its output is still checked"),
        arg!(--peers "Time Scoria and its peers, but not AVX2 or one thread"),
        arg!(--driver <FILE> "Time this manifest or library in place of the Scoria that Cargo built")
            .value_parser(path()),
        arg!(--rounds <N> "Processes for each workload and driver")
            .default_value("3")
            .value_parser(value_parser!(u32).range(1..)),
        arg!(--pictures <FOLDER> "Write each driver's pictures as PNG files").value_parser(path()),
        arg!(--chart <FILE> "Draw the results as an SVG file").value_parser(path()),
        arg!(--profile <SECONDS> "Repeat one workload on Scoria for this long, for a profiler")
            .value_parser(value_parser!(u32)),
        arg!(--bench).hide(true).action(ArgAction::Count),
    ])
}

fn main() -> ExitCode {
    let result = match std::env::var(run::REQUEST) {
        Ok(request) => run::serve(&request),
        Err(_) => bench(&command().get_matches()),
    };
    result.map_or_else(
        |error| {
            eprintln!("error: {error}");
            ExitCode::FAILURE
        },
        |()| ExitCode::SUCCESS,
    )
}

/// Times glmark2 on Zink, and ncnn, beside lavapipe.
fn programs() -> Result {
    println!();
    let mut script =
        std::process::Command::new(concat!(env!("CARGO_MANIFEST_DIR"), "/scripts/clients"));
    let status = script
        .args([
            "--no-install",
            "--scoria",
            env!("CARGO_BIN_EXE_scoria"),
            "speed",
        ])
        .status()?;
    if status.success() {
        Ok(())
    } else {
        Err("a program has failed, and has no time".into())
    }
}

fn bench(options: &ArgMatches) -> Result {
    let filters: Vec<&String> = options.get_many("FILTER").unwrap_or_default().collect();
    let wanted = |names: &[&str]| {
        filters.is_empty()
            || filters
                .iter()
                .any(|filter| names.iter().any(|name| name.contains(filter.as_str())))
    };
    let chosen: Vec<_> = workloads::ALL
        .iter()
        .filter(|each| wanted(&[each.name, each.group()]))
        .collect();
    if options.get_flag("list") {
        for workload in &chosen {
            println!("{:8} {}", workload.group(), workload.name);
        }
        for group in ["scaling", "programs"] {
            if wanted(&[group]) {
                println!("{group}");
            }
        }
        return Ok(());
    }
    if chosen.is_empty() && !wanted(&["scaling", "programs"]) {
        return Err("no workload matches the filter; --list names them".into());
    }
    let scoria = Driver::scoria(options.get_one::<PathBuf>("driver"))?;
    if let Some(&seconds) = options.get_one::<u32>("profile") {
        let named = chosen
            .iter()
            .find(|each| chosen.len() == 1 || filters.iter().any(|filter| *filter == each.name));
        return run::profile(
            &scoria,
            named.ok_or("--profile takes the name of one workload")?,
            seconds,
        );
    }
    let timed = |role| match role {
        Role::Scoria => true,
        Role::Peer | Role::Native => !options.get_flag("alone"),
        Role::Avx2 | Role::OneThread => !options.get_flag("alone") && !options.get_flag("peers"),
    };
    let (timed, witnesses) = drivers::all(scoria)
        .into_iter()
        .partition(|driver| timed(driver.role));
    let rounds = *options.get_one("rounds").ok_or("--rounds has a default")?;
    let contest = Contest {
        timed,
        witnesses,
        rounds,
        pictures: options.get_one::<PathBuf>("pictures").cloned(),
    };

    let started = steal::Ticks::now();
    let rows = chosen
        .iter()
        .map(|workload| contest.hold(workload))
        .collect::<Result<Vec<_>>>()?;
    report::print(&rows);
    if wanted(&["scaling"]) {
        report::print_scaling(&contest.scaling()?);
    }
    if let Some(path) = options.get_one::<PathBuf>("chart") {
        std::fs::write(path, chart::draw(&rows)?)?;
    }
    if wanted(&["programs"]) && !options.get_flag("alone") && !options.contains_id("driver") {
        programs()?;
    }
    if let Some(ticks) = started {
        ticks.report();
    }
    let failed: Vec<_> = rows
        .iter()
        .filter(|row| row.scoria_failed())
        .map(|row| row.workload.name)
        .collect();
    if failed.is_empty() {
        Ok(())
    } else {
        Err(format!("Scoria has no time for: {}", failed.join(", ")).into())
    }
}
