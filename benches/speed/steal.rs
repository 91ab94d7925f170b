//! Finds how much of the processors' time a hypervisor gave to other guests. That spoils the gain from threads most.

use std::fs;

/// Above this share, the figures say more of the host than of the drivers.
const TOLERATED: f64 = 0.02;

/// Clock ticks of all processors since the machine started.
pub struct Ticks {
    stolen: u64,
    total: u64,
}

impl Ticks {
    pub fn now() -> Option<Self> {
        // proc_stat(5): user, nice, system, idle, iowait, irq, softirq, steal. The later fields repeat parts of these.
        let text = fs::read_to_string("/proc/stat").ok()?;
        let fields = text
            .split_whitespace()
            .skip(1)
            .take(8)
            .map(|field| field.parse().ok());
        let fields: Vec<u64> = fields.collect::<Option<_>>()?;
        Some(Self {
            stolen: *fields.get(7)?,
            total: fields.iter().sum(),
        })
    }

    /// Prints the share that was stolen since these were read, if there was any.
    pub fn report(&self) {
        let Some(now) =
            Self::now().filter(|now| now.stolen > self.stolen && now.total > self.total)
        else {
            return;
        };
        let share = (now.stolen - self.stolen) as f64 / (now.total - self.total) as f64;
        let advice = if share > TOLERATED {
            " The figures are disturbed: run again."
        } else {
            ""
        };
        println!(
            "\nThe hypervisor took {:.1}% of the processors' time.{advice}",
            100.0 * share
        );
    }
}
