//! What the driver has to say. Each message goes to the log, and to the application's debug messengers.

use std::fmt::Arguments;
use std::io::Write;
use std::sync::{Arc, OnceLock};

pub use log::Level;
use log::{LevelFilter, Log, Record};
use parking_lot::Mutex;

type Hear = dyn Fn(Level, &str) + Send + Sync;

/// The driver's own log. It is never installed, since the process has one global logger and that is the host's.
static LOGGER: OnceLock<env_logger::Logger> = OnceLock::new();
static LISTENERS: Mutex<Vec<Arc<Hear>>> = Mutex::new(Vec::new());

/// Hears every message of the process, until it is dropped.
pub struct Listener(Arc<Hear>);

impl Listener {
    pub fn new(hear: impl Fn(Level, &str) + Send + Sync + 'static) -> Self {
        let hear: Arc<Hear> = Arc::new(hear);
        LISTENERS.lock().push(hear.clone());
        Self(hear)
    }
}

impl Drop for Listener {
    fn drop(&mut self) {
        LISTENERS
            .lock()
            .retain(|other| !Arc::ptr_eq(other, &self.0));
    }
}

/// The lock is held throughout, so that no listener is called after it was dropped.
fn tell_listeners(level: Level, message: Arguments<'_>) {
    for hear in LISTENERS.lock().iter() {
        hear(level, &message.to_string());
    }
}

pub fn send(level: Level, message: Arguments<'_>) {
    // Linked into a program that has a logger, the driver uses that.
    if log::max_level() != LevelFilter::Off {
        log::log!(level, "{message}");
    } else if let Some(logger) = LOGGER.get() {
        logger.log(&Record::builder().level(level).args(message).build());
    }
    tell_listeners(level, message);
}

/// `report!(Warn, "..")` sends a message.
macro_rules! report {
    ($level:ident, $($message:tt)*) => {
        $crate::messages::send($crate::messages::Level::$level, format_args!($($message)*))
    };
}
pub(crate) use report;

/// Sends a message about a setting, which is shown whatever the log level.
pub fn announce(level: Level, message: Arguments<'_>) {
    write_line(message);
    tell_listeners(level, message);
}

/// Writes one line to stderr. Unlike `eprintln!`, it survives a closed stderr.
pub fn write_line(message: Arguments<'_>) {
    let _ = std::io::stderr().write_all(format!("scoria: {message}\n").as_bytes());
}

/// Nothing is logged before this.
pub fn start_log(level: LevelFilter) {
    // Unit tests provoke warnings by the thousand.
    let level = if cfg!(test) { LevelFilter::Off } else { level };
    LOGGER.get_or_init(|| {
        env_logger::Builder::new()
            .filter_level(level)
            .format(|line, record| {
                let level = record.level().as_str().to_lowercase();
                writeln!(line, "scoria: {level}: {}", record.args())
            })
            .build()
    });
}
