//! The `scoria` command: a Vulkan client like any other, which carries the driver with it.

mod demo;
mod doctor;
mod info;
mod install;
mod library;
mod run;
mod watcher;

use std::ffi::OsString;
use std::io::{self, Write};
use std::path::PathBuf;
use std::process::ExitCode;

use clap::{ArgAction, ArgMatches, Command, arg, value_parser};
use scoria_client::Result;

const LARGEST_SIDE: u32 = 8192;

fn command() -> Command {
    let path = || value_parser!(PathBuf);
    let prefix =
        arg!(--prefix <DIR> "Use DIR/bin, DIR/lib and DIR/share, not the user's own folders")
            .value_parser(path());
    Command::new("scoria")
        .version(env!("CARGO_PKG_VERSION"))
        .about(env!("CARGO_PKG_DESCRIPTION"))
        .propagate_version(true)
        .subcommand_required(true)
        .arg_required_else_help(true)
        .subcommands([
            Command::new("demo")
                .about("Render a scene into a PNG file, and print the frame time")
                .args([
                    arg!(-o --output <FILE> "The file to write")
                        .default_value("demo.png")
                        .value_parser(path()),
                    arg!(--size <WIDTHxHEIGHT> "The picture's size")
                        .default_value("1280x720")
                        .value_parser(size),
                ]),
            Command::new("info").about("Describe the device").args([
                arg!(--json "Print JSON"),
                arg!(--all "Add the system's other drivers"),
            ]),
            Command::new("run")
                .about("Run a program on Scoria, and return its exit status")
                .args([
                    arg!(--profile <FILE> "Take on the queue families of this GPU report")
                        .value_parser(path()),
                    arg!(--"api-version" <VERSION> "Report this Vulkan version, from 1.0 to 1.3")
                        .value_parser(minor_version),
                    arg!(--hide <EXTENSIONS> "Hide these extensions, and those that depend on them")
                        .action(ArgAction::Append)
                        .value_delimiter(',')
                        .value_parser(extension),
                    arg!(--wgpu "Be a device that wgpu takes: Vulkan 1.1 without driver properties"),
                    arg!(-q --quiet "Say nothing if the program creates no Scoria device"),
                    arg!(<COMMAND>... "The program and its arguments")
                        .trailing_var_arg(true)
                        .value_parser(value_parser!(OsString)),
                ]),
            Command::new("install")
                .about("Install the driver, its manifest and this command")
                .arg(&prefix),
            Command::new("uninstall")
                .about("Remove what `install` put in place")
                .arg(&prefix),
            Command::new("doctor")
                .about("Check that Scoria can run here, and say how to mend what is wrong"),
        ])
}

fn size(text: &str) -> std::result::Result<[u32; 2], String> {
    let side = |text: &str| {
        text.parse()
            .ok()
            .filter(|side| (1..=LARGEST_SIDE).contains(side))
    };
    let size = text
        .split_once('x')
        .and_then(|(width, height)| Some([side(width)?, side(height)?]));
    size.ok_or_else(|| {
        format!("expected a size such as 1280x720, with sides from 1 to {LARGEST_SIDE}")
    })
}

fn minor_version(text: &str) -> std::result::Result<u32, &'static str> {
    (0..=3)
        .find(|minor| text == format!("1.{minor}"))
        .ok_or("expected 1.0, 1.1, 1.2 or 1.3")
}

fn extension(text: &str) -> std::result::Result<String, &'static str> {
    let name = text.trim().to_owned();
    // Where the environment has lessened the device already, or broken it, the driver is left to check the name.
    let is_lessened = ["SCORIA_HIDE", "SCORIA_API_VERSION"]
        .into_iter()
        .any(|variable| std::env::var_os(variable).is_some_and(|value| !value.is_empty()));
    if !is_lessened && info::own_extensions().is_ok_and(|names| !names.contains(&name)) {
        return Err("Scoria has no such extension (expected a name such as VK_EXT_shader_object)");
    }
    Ok(name)
}

fn execute(name: &str, options: &ArgMatches, out: &mut dyn Write) -> Result {
    let path = |name| options.get_one::<PathBuf>(name).map(PathBuf::as_path);
    match name {
        "demo" => demo::run(
            out,
            path("output").ok_or("no output")?,
            *options.get_one("size").ok_or("no size")?,
        ),
        "info" => info::run(out, options.get_flag("json"), options.get_flag("all")),
        "run" => run::run(
            run::Options {
                profile: path("profile"),
                minor_version: options.get_one("api-version").copied(),
                hidden: options
                    .get_many("hide")
                    .unwrap_or_default()
                    .cloned()
                    .collect(),
                wgpu: options.get_flag("wgpu"),
                quiet: options.get_flag("quiet"),
            },
            options.get_many("COMMAND").unwrap_or_default(),
        ),
        "install" => install::install(out, path("prefix")),
        "uninstall" => install::uninstall(out, path("prefix")),
        "doctor" => doctor::run(out),
        _ => Err(format!("unknown command {name}").into()),
    }
}

fn main() -> ExitCode {
    let matches = command().get_matches();
    let Some(Err(error)) = matches
        .subcommand()
        .map(|(name, options)| execute(name, options, &mut io::stdout()))
    else {
        return ExitCode::SUCCESS;
    };
    // A reader such as `head` that has seen enough is no failure.
    if error
        .downcast_ref::<io::Error>()
        .is_some_and(|error| error.kind() == io::ErrorKind::BrokenPipe)
    {
        return ExitCode::SUCCESS;
    }
    eprintln!("scoria: {error}");
    error
        .downcast_ref::<run::NotStarted>()
        .map_or(ExitCode::FAILURE, run::NotStarted::status)
}
