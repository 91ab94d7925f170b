//! One run: a child process that times one workload on one driver.

use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::{Duration, Instant, SystemTime, UNIX_EPOCH};
use std::{env, fs};

use ash::vk;
use scoria_client::{Gpu, Result};
use serde_json::{Value, json};

use crate::drivers::{Driver, Role};
use crate::support;
use crate::workloads::latency::{FirstPixel, VARIANTS};
use crate::workloads::{self, Kind, Load, Scene, Workload};

/// The variable that makes this program a child, and tells it what to do.
pub const REQUEST: &str = "SCORIA_BENCH_RUN";

/// After a warm-up, a run repeats its workload until this much time has passed.
const BUDGET: Duration = Duration::from_millis(300);

pub struct Run {
    /// The median of the repetitions.
    pub milliseconds: f64,
    pub peak_mib: f64,
    pub output: Vec<u32>,
}

pub fn measure(driver: &Driver, workload: &Workload, load: Load) -> Result<Run> {
    launch(driver, workload, load, BUDGET, |command| command)
}

/// The share of a frame that lies outside the work that threads can share, from the driver's own timeline.
pub fn serial_share(one_thread: &Driver, workload: &Workload) -> Result<f64> {
    let file = support::scratch("bench")?.join(format!("{}.trace", std::process::id()));
    launch(one_thread, workload, Load::USUAL, 2 * BUDGET, |command| {
        command.env("SCORIA_TRACE", &file)
    })?;
    let timeline: Value = serde_json::from_slice(&fs::read(&file)?)?;
    fs::remove_file(&file)?;
    // Each submission's start and its parallel time.
    let mut open = Vec::new();
    let mut submissions = Vec::<(f64, f64)>::new();
    for event in timeline["traceEvents"]
        .as_array()
        .ok_or("the timeline has no events")?
    {
        let time = event["ts"].as_f64().unwrap_or_default();
        if event["ph"] == "B" {
            open.push((event["cat"] == "thread", time));
            if event["name"] == "submission" {
                submissions.push((time, 0.0));
            }
        } else if event["ph"] == "E"
            && let (Some((true, start)), Some(last)) = (open.pop(), submissions.last_mut())
        {
            last.1 += time - start;
        }
    }
    // The very last one reads the picture back.
    let frames = submissions.windows(2).rev().skip(1).take(3);
    Ok(median(
        frames
            .map(|pair| 1.0 - pair[0].1 / (pair[1].0 - pair[0].0))
            .collect(),
    ))
}

/// Repeats a workload, with the generated code named for `perf`.
pub fn profile(driver: &Driver, workload: &Workload, seconds: u32) -> Result {
    let budget = Duration::from_secs(seconds.into());
    let run = launch(driver, workload, Load::USUAL, budget, |command| {
        command.env("SCORIA_PERF", "1").stderr(Stdio::inherit())
    })?;
    println!(
        "{}: {:.2} ms, {:.0} MiB",
        workload.name, run.milliseconds, run.peak_mib
    );
    Ok(())
}

fn launch(
    driver: &Driver,
    workload: &Workload,
    load: Load,
    budget: Duration,
    adjust: impl Fn(&mut Command) -> &mut Command,
) -> Result<Run> {
    let file = support::scratch("bench")?.join(format!("{}.out", std::process::id()));
    let child = |fill_cache: bool| -> Result<Value> {
        let mut command = Command::new(env::current_exe()?);
        driver.select(&mut command);
        let request = json!({
            "workload": workload.name, "native": driver.role == Role::Native, "fill_cache": fill_cache, "file": file,
            "size": load.size, "objects": load.objects, "seconds": budget.as_secs_f64(), "started": now()?,
        });
        let output = adjust(command.env(REQUEST, request.to_string())).output()?;
        if !output.status.success() {
            return Err(format!(
                "{}\n{}",
                output.status,
                String::from_utf8_lossy(&output.stderr).trim_end()
            )
            .into());
        }
        Ok(serde_json::from_slice(&output.stdout)?)
    };
    // The cache comes from an earlier process, so that nothing else that a driver remembers can help it.
    if let Kind::CachedPipeline = workload.kind {
        child(true)?;
    }
    let reply = child(false)?;
    let output = read_words(&file)?;
    fs::remove_file(&file)?;
    Ok(Run {
        milliseconds: number(&reply["milliseconds"])?,
        peak_mib: number(&reply["peak_mib"])?,
        output,
    })
}

pub fn read_words(file: &Path) -> Result<Vec<u32>> {
    Ok(fs::read(file)?
        .chunks_exact(4)
        .map(bytemuck::pod_read_unaligned)
        .collect())
}

/// The child's side.
pub fn serve(request: &str) -> Result {
    let request: Value = serde_json::from_str(request)?;
    let workload = workloads::ALL
        .iter()
        .find(|each| request["workload"] == each.name)
        .ok_or("no such workload")?;
    let file = PathBuf::from(request["file"].as_str().ok_or("no file")?);
    let budget = Duration::from_secs_f64(number(&request["seconds"])?);
    let run = match workload.kind {
        Kind::Compute { native, tuned, .. } if request["native"] == true => {
            let native = native(Load::USUAL);
            let mut output = vec![0; native.words];
            let step = || {
                (native.run)(&mut output);
                Ok(())
            };
            finish(
                if tuned {
                    repeat(budget, step)?
                } else {
                    time(step)?
                },
                || Ok(output),
            )?
        }
        Kind::Compute { build, .. } | Kind::Frame(build) => {
            let size = [
                number(&request["size"][0])? as u32,
                number(&request["size"][1])? as u32,
            ];
            let objects = number(&request["objects"])? as f32;
            scene(budget, |gpu| {
                build(
                    gpu,
                    Load {
                        size,
                        objects,
                        ..Load::USUAL
                    },
                )
            })?
        }
        Kind::NewPipeline => pipelines(&open()?, vk::PipelineCache::null(), budget)?,
        Kind::CachedPipeline => {
            let gpu = open()?;
            let fill = request["fill_cache"] == true;
            let cache = gpu.pipeline_cache(&if fill { Vec::new() } else { fs::read(&file)? })?;
            let run = pipelines(&gpu, cache, BUDGET)?;
            if fill {
                fs::write(&file, gpu.pipeline_cache_data(cache)?)?;
                println!("{{}}");
                return Ok(());
            }
            run
        }
        Kind::Start => {
            let gpu = open()?;
            let picture = FirstPixel::new(&gpu)?;
            picture.draw(0, vk::PipelineCache::null())?;
            finish((now()? - number(&request["started"])?) * 1e3, || {
                picture.read()
            })?
        }
    };
    fs::write(file, bytemuck::cast_slice(&run.output))?;
    println!(
        "{}",
        json!({ "milliseconds": run.milliseconds, "peak_mib": run.peak_mib })
    );
    Ok(())
}

fn open() -> Result<Gpu> {
    // SAFETY: the system's loader is a well-behaved library.
    let entry = unsafe { ash::Entry::load() };
    Gpu::new(
        entry.map_err(|error| format!("no Vulkan loader (Debian package libvulkan1): {error}"))?,
    )
}

/// Each repetition records the commands, submits them and waits, as a program's frame does.
fn scene(budget: Duration, build: impl FnOnce(&Gpu) -> Result<Scene>) -> Result<Run> {
    let gpu = open()?;
    let scene = build(&gpu)?;
    let mut recorder = gpu.recorder(gpu.main_family, 0)?;
    finish(repeat(budget, || recorder.run(&scene.record))?, || {
        scene.read(&gpu)
    })
}

fn pipelines(gpu: &Gpu, cache: vk::PipelineCache, budget: Duration) -> Result<Run> {
    let picture = FirstPixel::new(gpu)?;
    // Timed runs all end on the same picture. A profiler needs more than that many pipelines.
    let deadline = Instant::now() + budget.saturating_sub(BUDGET);
    let variants = (0..).take_while(|&variant| variant < VARIANTS || Instant::now() < deadline);
    let times = variants
        .map(|variant| time(|| picture.draw(variant, cache)))
        .collect::<Result<_>>()?;
    finish(median(times), || picture.read())
}

/// Notes the peak memory before the output is copied.
fn finish(milliseconds: f64, output: impl FnOnce() -> Result<Vec<u32>>) -> Result<Run> {
    let status = fs::read_to_string("/proc/self/status")?;
    let peak = status
        .lines()
        .find_map(|line| line.strip_prefix("VmHWM:")?.strip_suffix("kB"))
        .ok_or("no VmHWM")?;
    Ok(Run {
        milliseconds,
        peak_mib: peak.trim().parse::<f64>()? / 1024.0,
        output: output()?,
    })
}

fn repeat(budget: Duration, mut step: impl FnMut() -> Result) -> Result<f64> {
    step()?;
    let start = Instant::now();
    let mut times = Vec::new();
    while start.elapsed() < budget || times.is_empty() {
        times.push(time(&mut step)?);
    }
    Ok(median(times))
}

fn time(step: impl FnOnce() -> Result) -> Result<f64> {
    let start = Instant::now();
    step()?;
    Ok(start.elapsed().as_secs_f64() * 1e3)
}

pub fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    f64::midpoint(values[(values.len() - 1) / 2], values[values.len() / 2])
}

/// Seconds on a clock that processes share.
fn now() -> Result<f64> {
    Ok(SystemTime::now().duration_since(UNIX_EPOCH)?.as_secs_f64())
}

fn number(value: &Value) -> Result<f64> {
    Ok(value.as_f64().ok_or("a number is missing")?)
}
