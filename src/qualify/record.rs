//! The result of a run, which is also its JSON document and its saved form.

use std::path::Path;

use serde::{Deserialize, Serialize};

use crate::base::{Error, Result};
use crate::text;

const FORMAT: &str = "syncaxis-jitter";
const VERSION: u32 = 1;
const MAX_FILE_BYTES: u64 = 8 << 20;

/// What leads every saved run.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Header {
    format: String,
    version: u32,
}

impl Default for Header {
    fn default() -> Self {
        Self {
            format: FORMAT.to_owned(),
            version: VERSION,
        }
    }
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Run {
    #[serde(flatten)]
    pub header: Header,
    pub ok: bool,
    pub interrupted: bool,
    pub started_unix_s: u64,
    pub p183_us: u32,
    pub interface: Option<String>,
    pub virtual_interface: bool,
    /// The adapter's driver, if it echoes a frame before that is on the wire.
    #[serde(default)]
    pub early_echo: Option<String>,
    pub load: Vec<String>,
    pub cpu: usize,
    pub priority: u8,
    pub keep_core_awake: bool,
    /// None where the loop chose its margin.
    #[serde(default)]
    pub spin_us: Option<u32>,
    #[serde(default)]
    pub irq_priority: Option<u8>,
    pub lacks: Vec<String>,
    pub host: HostFacts,
    pub periods: Vec<PeriodResult>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct HostFacts {
    pub name: String,
    pub kernel: String,
    pub preempt_rt: bool,
    pub processor: String,
    pub isolated_cpus: Vec<usize>,
    pub clock_source: Option<String>,
    pub governor: Option<String>,
}

/// Whose clock timed the SYNC frames.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Stamps {
    /// The loop's own, where no frame is sent.
    #[default]
    Loop,
    Kernel,
    Hardware,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct PeriodResult {
    pub period_us: u32,
    pub ok: bool,
    pub started_unix_s: f64,
    /// P183 less the worst error.
    pub margin_us: f64,
    /// The least P183 that this run would have passed.
    pub needed_p183_us: u64,
    pub stamps: Stamps,
    /// How fast SYNC falls behind the PC's clock. None if the run was too short to tell.
    pub drift_ppm: Option<f64>,
    #[serde(flatten)]
    pub figures: Figures,
    /// The same of the cycles that used plain sleep.
    pub baseline: Option<Figures>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Figures {
    pub cycles: u64,
    pub seconds: f64,
    /// Grid points that passed without a SYNC.
    pub overruns: u64,
    pub over_p183: u64,
    pub spin_cpu_percent: f64,
    pub loop_cpu_percent: f64,
    pub period_error: Distribution,
    pub wake_up: Distribution,
    pub hand_over: Distribution,
    pub work: Distribution,
    pub worst: Vec<WorstCycle>,
    pub timeline: Vec<Moment>,
}

impl Figures {
    pub fn distributions(&self) -> [(&'static str, &Distribution); 4] {
        [
            ("period error", &self.period_error),
            ("wake-up", &self.wake_up),
            ("hand-over", &self.hand_over),
            ("work", &self.work),
        ]
    }
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Distribution {
    pub count: u64,
    pub p50_us: f64,
    pub p90_us: f64,
    pub p99_us: f64,
    pub p99_9_us: f64,
    pub p99_99_us: f64,
    pub max_us: f64,
    /// The bins that are not empty, in rising order.
    pub histogram: Vec<Bin>,
}

impl Distribution {
    pub const COLUMNS: [&str; 6] = ["p50", "p90", "p99", "p99.9", "p99.99", "max"];

    pub fn columns(&self) -> [f64; 6] {
        [
            self.p50_us,
            self.p90_us,
            self.p99_us,
            self.p99_9_us,
            self.p99_99_us,
            self.max_us,
        ]
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Bin {
    pub from_us: f64,
    pub to_us: f64,
    pub count: u64,
}

/// What held a SYNC up.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Blame {
    /// That of the cycle before.
    Work,
    WakeUp,
    Lock,
    /// Something took the core during the spin.
    Preempted,
    HandOver,
}

/// A period, and the times of the SYNC at either end of it that was the late one.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct WorstCycle {
    pub at_s: f64,
    /// Positive where the period was too long.
    pub error_us: f64,
    pub wake_up_us: f64,
    /// The wait for the network stack's lock, between waking and the spin.
    pub lock_us: f64,
    /// From the deadline to the start of the hand-over.
    pub late_us: f64,
    pub hand_over_us: f64,
    /// None if nothing that the loop can time makes up half of the error.
    #[serde(default)]
    pub cause: Option<Blame>,
}

/// The worst period error in the stretch of time that starts at `at_s`.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Moment {
    pub at_s: f64,
    pub error_us: f64,
}

impl Run {
    /// Reads a saved run. Keys that a later release has added are ignored.
    pub fn read(path: &Path) -> Result<Self> {
        let text = text::read(path, MAX_FILE_BYTES)?;
        let not_a_run = |cause: &dyn std::fmt::Display| {
            let mend = "make one with `syncaxis jitter --save FILE`";
            Error::in_file(
                path,
                format_args!("not a saved jitter run ({cause}); {mend}"),
            )
        };
        let header: Header = serde_json::from_str(&text).map_err(|error| not_a_run(&error))?;
        if header.format != FORMAT {
            return Err(not_a_run(&format_args!("its format is not {FORMAT}")));
        }
        if header.version != VERSION {
            return Err(Error::in_file(
                path,
                format_args!(
                    "saved in version {} of the format, and this release reads version \
                     {VERSION}; use the release that saved it, or a later one",
                    header.version
                ),
            ));
        }
        let run: Self = serde_json::from_str(&text).map_err(|error| not_a_run(&error))?;
        if run.periods.is_empty() {
            return Err(not_a_run(&"it holds no period"));
        }
        Ok(run)
    }
}
