//! Runs the drivers in turn on a workload, and judges their outputs.

use std::io::IsTerminal;
use std::path::PathBuf;
use std::{env, fs};

use scoria_client::{Picture, Result};

use crate::drivers::{Driver, Role};
use crate::run::{self, Run, median};
use crate::support;
use crate::workloads::compare::difference;
use crate::workloads::{self, Kind, Load, Words, Workload};

/// A process starts only once, so that workload takes this many times the rounds.
const START_ROUNDS: u32 = 5;

pub struct Contest {
    /// Scoria is the first.
    pub timed: Vec<Driver>,
    /// Drivers that are run only for an output to compare with.
    pub witnesses: Vec<Driver>,
    pub rounds: u32,
    pub pictures: Option<PathBuf>,
}

#[derive(Clone, Copy)]
pub struct Figures {
    pub milliseconds: f64,
    pub peak_mib: f64,
}

pub struct Entry {
    pub name: &'static str,
    pub role: Role,
    /// A driver that failed, or whose output is wrong, has none.
    pub figures: Option<Figures>,
}

pub struct Row {
    pub workload: &'static Workload,
    pub entries: Vec<Entry>,
    /// Of a frame, on one thread.
    pub serial_share: Option<f64>,
}

impl Row {
    /// The least of one figure among the entries of a role.
    pub fn best(&self, role: Role, figure: fn(Figures) -> f64) -> Option<f64> {
        self.entries
            .iter()
            .filter(|entry| entry.role == role)
            .filter_map(|entry| entry.figures.map(figure))
            .reduce(f64::min)
    }

    /// How many times as long `slow` takes as `fast`.
    pub fn ratio(&self, slow: Role, fast: Role) -> Option<f64> {
        let time = |role| self.best(role, |figures| figures.milliseconds);
        Some(time(slow)? / time(fast)?)
    }

    pub fn scoria_failed(&self) -> bool {
        self.entries
            .iter()
            .any(|entry| entry.role != Role::Peer && entry.figures.is_none())
    }
}

/// Scoria's figures at the usual load and at ten times it.
pub struct Scaling {
    pub what: &'static str,
    pub usual: Figures,
    pub tenfold: Figures,
}

impl Contest {
    pub fn hold(&self, workload: &'static Workload) -> Result<Row> {
        let tuned = matches!(workload.kind, Kind::Compute { tuned: true, .. });
        let takes_part = |driver: &&Driver| match driver.role {
            Role::Scoria | Role::Peer => true,
            Role::Avx2 | Role::OneThread => workload.group() != "latency",
            Role::Native => tuned,
        };
        let drivers: Vec<_> = self.timed.iter().filter(takes_part).collect();
        let rounds = match workload.kind {
            Kind::Start => self.rounds * START_ROUNDS,
            _ => self.rounds,
        };
        let mut runs: Vec<Result<Vec<Run>>> = drivers.iter().map(|_| Ok(Vec::new())).collect();
        for _ in 0..rounds {
            for (driver, runs) in drivers.iter().zip(&mut runs) {
                progress(&format!("{} on {}", workload.name, driver.name));
                if let Ok(earlier) = runs {
                    match run::measure(driver, workload, Load::USUAL) {
                        Ok(run) => earlier.push(run),
                        Err(error) => *runs = Err(error),
                    }
                }
            }
        }
        let finished = || {
            drivers
                .iter()
                .zip(&runs)
                .filter_map(|(driver, runs)| Some((*driver, runs.as_ref().ok()?)))
        };
        let mut outputs: Vec<_> = finished()
            .map(|(driver, runs)| (driver, runs[0].output.clone()))
            .collect();
        let judge = if let Kind::Compute { .. } = workload.kind {
            Role::Native
        } else {
            Role::Peer
        };
        for driver in self.timed.iter().chain(&self.witnesses) {
            if driver.role == judge && !drivers.iter().any(|timed| timed.name == driver.name) {
                outputs.extend(
                    reported(workload, driver, remembered_output(driver, workload))
                        .map(|seen| (driver, seen)),
                );
            }
        }
        progress("");
        for (driver, output) in &outputs {
            self.save_picture(workload, driver, output)?;
        }
        let entries = drivers.iter().zip(runs).map(|(driver, runs)| {
            let verdict = runs.and_then(|runs| {
                for run in &runs {
                    check(workload.words(), driver, &run.output, judge, &outputs)?;
                }
                Ok(summarise(&runs))
            });
            Entry {
                name: driver.name,
                role: driver.role,
                figures: reported(workload, driver, verdict),
            }
        });
        let one_thread = drivers
            .iter()
            .find(|driver| driver.role == Role::OneThread && workload.group() == "frame");
        let serial_share = one_thread
            .and_then(|driver| reported(workload, driver, run::serial_share(driver, workload)));
        Ok(Row {
            workload,
            entries: entries.collect(),
            serial_share,
        })
    }

    pub fn scaling(&self) -> Result<Vec<Scaling>> {
        let more_objects = Load {
            objects: 10.0,
            ..Load::USUAL
        };
        let more_pixels = Load {
            size: Load::USUAL
                .size
                .map(|side| (f64::from(side) * 10_f64.sqrt()) as u32),
            ..Load::USUAL
        };
        let cases = [
            ("triangles", "triangles", more_objects),
            ("draws", "draws", more_objects),
            ("pixels", "texturing", more_pixels),
        ];
        let measure = |(what, name, tenfold)| {
            let workload = workloads::ALL
                .iter()
                .find(|each| each.name == name)
                .ok_or("no such workload")?;
            progress(&format!("ten times the {what}"));
            let mut usual = Vec::new();
            let mut more = Vec::new();
            for _ in 0..self.rounds {
                usual.push(run::measure(&self.timed[0], workload, Load::USUAL)?);
                more.push(run::measure(&self.timed[0], workload, tenfold)?);
            }
            progress("");
            Ok(Scaling {
                what,
                usual: summarise(&usual),
                tenfold: summarise(&more),
            })
        };
        cases.into_iter().map(measure).collect()
    }

    fn save_picture(&self, workload: &Workload, driver: &Driver, output: &[u32]) -> Result {
        let (Some(folder), Words::Frame([width, height]) | Words::Pixels([width, height])) =
            (&self.pictures, workload.words())
        else {
            return Ok(());
        };
        fs::create_dir_all(folder)?;
        let name = format!(
            "{}.{}.png",
            workload.name,
            driver.name.to_lowercase().replace(' ', "-")
        );
        Picture {
            width,
            height,
            pixels: bytemuck::cast_slice(output).to_vec(),
        }
        .save(&folder.join(name))
    }
}

/// An output is right if it agrees with that of another driver in the role of `judge`. Every run of Scoria must also
/// give the bits of its first.
fn check(
    words: Words,
    driver: &Driver,
    output: &[u32],
    judge: Role,
    outputs: &[(&Driver, Vec<u32>)],
) -> Result {
    let first = outputs.iter().find(|(other, _)| other.role == Role::Scoria);
    if !matches!(driver.role, Role::Peer | Role::Native)
        && first.is_some_and(|(_, first)| first != output)
    {
        return Err("the bits differ from those of Scoria's first run".into());
    }
    // Peers that disagree cannot both be right, and there Scoria casts the deciding vote.
    let votes = |other: &Driver| {
        other.role == judge
            || (driver.role == judge && judge == Role::Peer && other.role == Role::Scoria)
    };
    let others = outputs
        .iter()
        .filter(|(other, _)| other.name != driver.name && votes(other));
    let objections: Option<Vec<_>> = others
        .map(|(other, expected)| {
            Some(format!(
                "{} from {}",
                difference(words, output, expected)?,
                other.name
            ))
        })
        .collect();
    match objections {
        Some(objections) if !objections.is_empty() => {
            Err(format!("wrong output: {}", objections.join(", ")).into())
        }
        Some(_) if driver.role == Role::Scoria => {
            Err("there is no peer to check the output with".into())
        }
        _ => Ok(()),
    }
}

/// The output of a driver that is not being timed. It is kept for as long as this program and its shaders are the same.
fn remembered_output(driver: &Driver, workload: &Workload) -> Result<Vec<u32>> {
    let mut changed = fs::metadata(env::current_exe()?)?.modified()?;
    for shader in fs::read_dir(concat!(
        env!("CARGO_MANIFEST_DIR"),
        "/benches/speed/shaders"
    ))? {
        changed = changed.max(shader?.metadata()?.modified()?);
    }
    let file = support::scratch("bench")?.join(format!("{}.{}", workload.name, driver.name));
    if fs::metadata(&file)
        .and_then(|metadata| metadata.modified())
        .is_ok_and(|written| written > changed)
    {
        return run::read_words(&file);
    }
    let output = run::measure(driver, workload, Load::USUAL)?.output;
    fs::write(file, bytemuck::cast_slice(&output))?;
    Ok(output)
}

fn summarise(runs: &[Run]) -> Figures {
    let middle = |figure: fn(&Run) -> f64| median(runs.iter().map(figure).collect());
    Figures {
        milliseconds: middle(|run| run.milliseconds),
        peak_mib: middle(|run| run.peak_mib),
    }
}

fn progress(text: &str) {
    if std::io::stderr().is_terminal() {
        eprint!("\r\x1b[K{text}");
    }
}

/// A failure is named, and the other runs go on.
fn reported<T>(workload: &Workload, driver: &Driver, result: Result<T>) -> Option<T> {
    result
        .inspect_err(|error| eprintln!("{} on {}: {error}", workload.name, driver.name))
        .ok()
}
