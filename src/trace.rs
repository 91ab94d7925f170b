//! The timeline that `SCORIA_TRACE` asks for, in the JSON trace event format that Perfetto opens.
//!
//! Each event is written over the file's closing brackets, with new ones after it. The file is then whole at any
//! moment, however the process ends.

use std::cell::Cell;
use std::fmt::Display;
use std::fs::File;
use std::sync::LazyLock;
use std::time::Instant;

use parking_lot::Mutex;
use serde_json::{Value, json};

use crate::messages::report;
use crate::os;

const CLOSING: &str = "\n]}\n";

struct Output {
    file: File,
    /// The offset of the closing brackets.
    end: u64,
}

struct Timeline {
    output: Mutex<Output>,
    start: Instant,
    /// A forked child leaves its parent's file alone.
    process: u32,
}

static TIMELINE: LazyLock<Option<Timeline>> = LazyLock::new(Timeline::open);

impl Timeline {
    fn open() -> Option<Self> {
        let process = std::process::id();
        let mut path = std::env::var_os("SCORIA_TRACE").filter(|path| !path.is_empty())?;
        if let Some(text) = path.to_str() {
            path = text.replace("%p", &process.to_string()).into();
        }
        let file = match File::create(&path) {
            Ok(file) => file,
            Err(error) => {
                report!(Warn, "ignoring SCORIA_TRACE={}: {error}", path.display());
                return None;
            }
        };
        let timeline = Self {
            output: Mutex::new(Output { file, end: 0 }),
            start: Instant::now(),
            process,
        };
        let name =
            json!({"ph": "M", "name": "process_name", "pid": process, "args": {"name": "Scoria"}});
        timeline.append(&format!("{{\"traceEvents\":[\n{name}"));
        Some(timeline)
    }

    fn append(&self, text: &str) {
        let Output { file, end } = &mut *self.output.lock();
        if os::write_all_at(file, [text, CLOSING].concat().as_bytes(), *end).is_ok() {
            *end += text.len() as u64;
        } else if file.set_len(*end).is_ok() {
            // On a full disk, the events so far are kept.
            let _ = os::write_all_at(file, CLOSING.as_bytes(), *end);
        }
    }

    fn record(&self, mut event: Value) {
        thread_local!(static NAMED: Cell<bool> = const { Cell::new(false) });
        if self.process != std::process::id() {
            return;
        }
        if !NAMED.replace(true) {
            let name = std::thread::current()
                .name()
                .unwrap_or("application")
                .to_owned();
            self.record(json!({"ph": "M", "name": "thread_name", "args": {"name": name}}));
        }
        event["tid"] = os::threads::current_id().into();
        event["pid"] = self.process.into();
        event["ts"] = (self.start.elapsed().as_secs_f64() * 1e6).into();
        self.append(&format!(",\n{event}"));
    }
}

pub fn is_on() -> bool {
    TIMELINE.is_some()
}

/// A stretch of this thread's time, which ends when it is dropped.
pub struct Span(&'static Timeline);

#[must_use]
pub fn span(category: &str, name: impl Display) -> Option<Span> {
    let timeline = TIMELINE.as_ref()?;
    timeline.record(json!({"ph": "B", "cat": category, "name": name.to_string()}));
    Some(Span(timeline))
}

impl Drop for Span {
    fn drop(&mut self) {
        self.0.record(json!({"ph": "E"}));
    }
}

/// One of the application's debug labels.
#[derive(Clone)]
pub enum Label {
    Begin(String),
    End,
    Insert(String),
}

impl Label {
    /// Labels may outlast a submission, so each queue's thread has a track for them beside its own.
    pub fn record(&self) {
        thread_local!(static OPEN: Cell<Vec<String>> = const { Cell::new(Vec::new()) });
        let Some(timeline) = TIMELINE.as_ref() else {
            return;
        };
        let mut open = OPEN.take();
        let (phase, name) = match self {
            Label::Begin(name) => {
                open.push(name.clone());
                ("b", Some(name.clone()))
            }
            Label::End => ("e", open.pop()),
            Label::Insert(name) => ("n", Some(name.clone())),
        };
        OPEN.set(open);
        let track = format!("{:?}", std::thread::current().id());
        if let Some(name) = name {
            timeline.record(json!({"ph": phase, "cat": "label", "name": name, "id": track}));
        }
    }
}
