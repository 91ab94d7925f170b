//! Prints the results as Markdown tables.

use crate::contest::{Figures, Row, Scaling};
use crate::drivers::Role;

/// A figure that is derived from a row.
struct Column {
    title: &'static str,
    value: fn(&Row) -> Option<f64>,
}

const SPEED: [Column; 3] = [
    Column {
        title: "x faster peer",
        value: |row| row.ratio(Role::Peer, Role::Scoria),
    },
    Column {
        title: "AVX2 x peer",
        value: |row| row.ratio(Role::Peer, Role::Avx2),
    },
    Column {
        title: "time / native",
        value: |row| row.ratio(Role::Scoria, Role::Native),
    },
];

const MEMORY: [Column; 1] = [Column {
    title: "/ leaner peer",
    value: |row| {
        Some(
            row.best(Role::Scoria, |each| each.peak_mib)?
                / row.best(Role::Peer, |each| each.peak_mib)?,
        )
    },
}];

const THREADS: [Column; 4] = [
    Column {
        title: "x one thread",
        value: |row| row.ratio(Role::OneThread, Role::Scoria),
    },
    Column {
        title: "serial %",
        value: |row| Some(100.0 * row.serial_share?),
    },
    Column {
        title: "predicted x, 16 cores",
        value: |row| predicted(row, 16.0),
    },
    Column {
        title: "predicted x, 64 cores",
        value: |row| predicted(row, 64.0),
    },
];

/// By Amdahl's law.
fn predicted(row: &Row, cores: f64) -> Option<f64> {
    row.serial_share
        .map(|serial| 1.0 / (serial + (1.0 - serial) / cores))
}

pub fn print(rows: &[Row]) {
    let every_role = [Role::Scoria, Role::Peer, Role::Avx2, Role::Native];
    table(
        "Median time, ms",
        rows,
        &every_role,
        |figures| figures.milliseconds,
        &SPEED,
        true,
    );
    table(
        "Peak memory, MiB",
        rows,
        &[Role::Scoria, Role::Peer],
        |figures| figures.peak_mib,
        &MEMORY,
        false,
    );
    if rows
        .iter()
        .flat_map(|row| &row.entries)
        .any(|entry| entry.role == Role::OneThread)
    {
        table(
            "Threads, ms",
            rows,
            &[Role::Scoria, Role::OneThread],
            |figures| figures.milliseconds,
            &THREADS,
            true,
        );
    }
}

pub fn print_scaling(cases: &[Scaling]) {
    let titles = [
        "Ten times the",
        "ms",
        "ms at 10x",
        "ratio",
        "MiB",
        "MiB at 10x",
    ]
    .map(String::from)
    .to_vec();
    let line = |Scaling {
                    what,
                    usual,
                    tenfold,
                }: &Scaling| {
        let ratio = tenfold.milliseconds / usual.milliseconds;
        let figures = [
            usual.milliseconds,
            tenfold.milliseconds,
            ratio,
            usual.peak_mib,
            tenfold.peak_mib,
        ];
        [what.to_string()]
            .into_iter()
            .chain(figures.map(digits))
            .collect()
    };
    markdown(
        &[titles]
            .into_iter()
            .chain(cases.iter().map(line))
            .collect::<Vec<_>>(),
    );
}

fn table(
    title: &str,
    rows: &[Row],
    roles: &[Role],
    figure: fn(Figures) -> f64,
    derived: &[Column],
    means: bool,
) {
    let mut names = Vec::new();
    for entry in rows.iter().flat_map(|row| &row.entries) {
        if roles.contains(&entry.role) && !names.contains(&entry.name) {
            names.push(entry.name);
        }
    }
    let derived: Vec<_> = derived
        .iter()
        .filter(|column| rows.iter().any(|row| (column.value)(row).is_some()))
        .collect();
    let titles = [title]
        .into_iter()
        .chain(names.iter().copied())
        .chain(derived.iter().map(|column| column.title));
    let mut lines = vec![titles.map(String::from).collect::<Vec<_>>()];
    for group in rows.chunk_by(|a, b| a.workload.group() == b.workload.group()) {
        for row in group {
            let measured = names.iter().map(|&name| {
                match row.entries.iter().find(|entry| entry.name == name) {
                    Some(entry) => entry
                        .figures
                        .map_or("failed".into(), |figures| digits(figure(figures))),
                    None => String::new(),
                }
            });
            let computed = derived
                .iter()
                .map(|column| (column.value)(row).map(digits).unwrap_or_default());
            lines.push(
                [row.workload.name.to_owned()]
                    .into_iter()
                    .chain(measured)
                    .chain(computed)
                    .collect(),
            );
        }
        if means && group.len() > 1 && group[0].workload.group() != "latency" && !derived.is_empty()
        {
            let mut line = vec![format!("**{}, geometric mean**", group[0].workload.group())];
            line.resize(1 + names.len(), String::new());
            line.extend(
                derived
                    .iter()
                    .map(|column| mean(group, column).map(digits).unwrap_or_default()),
            );
            lines.push(line);
        }
    }
    if !rows.is_empty() {
        markdown(&lines);
    }
}

/// A group in which Scoria failed has no mean.
fn mean(rows: &[Row], column: &Column) -> Option<f64> {
    let logarithms: Vec<_> = rows.iter().filter_map(column.value).map(f64::ln).collect();
    let whole = !logarithms.is_empty() && !rows.iter().any(Row::scoria_failed);
    whole.then(|| (logarithms.iter().sum::<f64>() / logarithms.len() as f64).exp())
}

/// Three significant digits, or the whole number.
pub fn digits(value: f64) -> String {
    format!(
        "{value:.*}",
        usize::from(value < 100.0) + usize::from(value < 10.0)
    )
}

fn markdown(lines: &[Vec<String>]) {
    let widths: Vec<_> = (0..lines[0].len())
        .map(|at| lines.iter().map(|line| line[at].len()).fold(4, usize::max))
        .collect();
    let rule = widths
        .iter()
        .enumerate()
        .map(|(at, width)| "-".repeat(width - 1) + if at == 0 { "-" } else { ":" })
        .collect();
    println!();
    for line in [&lines[0], &rule].into_iter().chain(&lines[1..]) {
        let pad = |(at, (cell, &width)): (usize, (&String, &usize))| {
            if at == 0 {
                format!("{cell:width$}")
            } else {
                format!("{cell:>width$}")
            }
        };
        println!(
            "| {} |",
            line.iter()
                .zip(&widths)
                .enumerate()
                .map(pad)
                .collect::<Vec<_>>()
                .join(" | ")
        );
    }
}
