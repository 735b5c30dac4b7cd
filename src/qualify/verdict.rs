//! A run in words, the same in the terminal and on the page.

use super::record::Blame;
use super::{PeriodResult, Run, Stamps, WorstCycle};
use crate::text::counted;

/// The largest value that the drive takes (application note, 1.1).
const HIGHEST_P183_US: u64 = 19_000;

const NEARLY_A_DAY_S: f64 = 20.0 * 3600.0;

/// How many rows [`Run::facts`] has.
pub const FACTS: usize = 10;

/// Microseconds to about three figures.
pub fn micros_text(micros: f64) -> String {
    let decimals = match micros.abs() {
        ..10.0 => 2,
        ..100.0 => 1,
        _ => 0,
    };
    format!("{micros:.decimals$}")
}

impl Run {
    pub fn verdict(&self, period: &PeriodResult) -> String {
        let figures = &period.figures;
        let worst = micros_text(figures.period_error.max_us);
        let (p183, needed) = (self.p183_us, period.needed_p183_us);
        // Down, so that it never flatters.
        let margin = (period.margin_us * 10.0).floor() / 10.0;
        let finding = if margin >= 0.0 {
            format!("the worst period error was {worst} us, {margin} us inside P183 = {p183} us")
        } else {
            format!(
                "{} of {} periods broke P183 = {p183} us. The worst error was {worst} us, {} us \
                 too much",
                figures.over_p183,
                figures.period_error.count,
                micros_text(-margin)
            )
        };
        let overruns = match figures.overruns {
            0 => String::new(),
            1 => ". 1 SYNC was left out".to_owned(),
            count => format!(". {count} SYNCs were left out"),
        };
        let need = if needed > HIGHEST_P183_US {
            format!("No P183 would do: it ends at {HIGHEST_P183_US} us")
        } else {
            format!("This run needed a P183 of at least {needed} us")
        };
        let word = if period.ok { "PASS" } else { "FAIL" };
        let reach = match self.early_echo {
            Some(_) => ", up to the adapter only",
            None => "",
        };
        format!(
            "{word} at {} us{reach}: {finding}{overruns}. {need}.",
            period.period_us
        )
    }

    /// What the run does not show.
    pub fn caveats(&self) -> Vec<String> {
        let mut caveats = Vec::new();
        if self.interrupted {
            caveats.push("The run was interrupted; the figures cover the part that ran.".into());
        }
        match &self.interface {
            None => caveats.push(
                "No frame was sent, so the figures leave out the kernel's send path, the CAN \
                 driver, its interrupt and the adapter. Add --interface to include them."
                    .into(),
            ),
            Some(name) if self.virtual_interface => caveats.push(format!(
                "{name} is virtual, so the figures leave out the CAN driver, its interrupt, the \
                 adapter and the wire."
            )),
            Some(name) if let Some(driver) = &self.early_echo => caveats.push(format!(
                "{name} ({driver}) echoes a frame when it takes it, so the figures show when SYNC was \
                 handed over. They leave out the adapter and the wire, and do not show that any \
                 node heard it."
            )),
            Some(_) if self.periods.iter().any(|period| period.stamps == Stamps::Kernel) => caveats.push(
                "The adapter gives no stamps of its own, so the figures include the jitter of its \
                 interrupt, which the drive does not see. `syncaxis doctor` says how to keep that \
                 small."
                    .into(),
            ),
            Some(_) => {}
        }
        let lengths = self.periods.iter().map(|period| period.figures.seconds);
        if let Some(seconds) = lengths.reduce(f64::min) {
            caveats.push(self.reach(seconds));
        }
        caveats
    }

    /// The rule of three: a rate of 3 in the time observed shows none one time in twenty.
    fn reach(&self, seconds: f64) -> String {
        let (length, interval) = (span_text(seconds), span_text(seconds / 3.0));
        let odds = format!(
            "a worse stall that comes once every {interval} would be absent from one such run in \
             twenty"
        );
        if seconds >= NEARLY_A_DAY_S {
            return format!("Even {length} sets no limit: {odds}. Leave room in P183.");
        }
        let load = if self.load.is_empty() {
            " (--load all)"
        } else {
            ""
        };
        format!(
            "A run of {length} proves little: {odds}. Qualify for a day, under load{load}, and \
             set P183 well above what that run needs."
        )
    }

    pub fn facts(&self) -> [(&'static str, String); FACTS] {
        let host = &self.host;
        let list = |items: &[String], between| match items {
            [] => "none".to_owned(),
            items => items.join(between),
        };
        let unknown = |fact: &Option<String>| fact.as_deref().unwrap_or("unknown").to_owned();
        let isolated = host.isolated_cpus.contains(&self.cpu);
        let stamps = self.periods.first().map(|period| period.stamps);
        let spin = (self.spin_us).map_or(String::new(), |us| format!(", a spin of {us} us"));
        let irq = (self.irq_priority).map_or(String::new(), |to| format!(", interrupts at {to}"));
        let preemption = if host.preempt_rt { "" } else { "not " };
        [
            ("host", host.name.clone()),
            ("started", utc_text(self.started_unix_s)),
            ("kernel", format!("{}, {preemption}PREEMPT_RT", host.kernel)),
            ("processor", host.processor.clone()),
            ("clock source", unknown(&host.clock_source)),
            ("governor", unknown(&host.governor)),
            (
                "loop",
                format!(
                    "CPU {} ({}isolated{}), priority {}{spin}{irq}",
                    self.cpu,
                    if isolated { "" } else { "not " },
                    if self.keep_core_awake {
                        ", kept awake"
                    } else {
                        ""
                    },
                    self.priority
                ),
            ),
            (
                "timed by",
                match (&self.interface, stamps) {
                    (Some(name), _) if self.early_echo.is_some() => {
                        format!("the hand-over of each SYNC to {name}, not its time on the wire")
                    }
                    (Some(name), Some(Stamps::Hardware)) => {
                        format!("the adapter's stamp of each SYNC on {name}")
                    }
                    (Some(name), _) => format!("the kernel's stamp of each SYNC on {name}"),
                    (None, _) => "the loop's own clock".to_owned(),
                },
            ),
            ("own load", list(&self.load, ", ")),
            ("lacks", list(&self.lacks, "; ")),
        ]
    }
}

impl PeriodResult {
    pub fn summary(&self) -> String {
        let figures = &self.figures;
        let drift = self.drift_ppm.map(|ppm| format!(", drift {ppm} ppm"));
        format!(
            "{} in {}, {}{}. The loop took {:.1}% of its core, {:.1}% for the spin.",
            counted(figures.cycles, "cycle"),
            span_text(figures.seconds),
            counted(figures.overruns, "overrun"),
            drift.unwrap_or_default(),
            figures.loop_cpu_percent,
            figures.spin_cpu_percent
        )
    }
}

impl WorstCycle {
    pub const COLUMNS: [&str; 7] = [
        "worst cycles, at s",
        "error, us",
        "wake-up",
        "lock",
        "late",
        "hand-over",
        "cause",
    ];

    pub fn cells(&self) -> Vec<String> {
        let spans = [
            self.error_us,
            self.wake_up_us,
            self.lock_us,
            self.late_us,
            self.hand_over_us,
        ];
        let at = format!("{:.3}", self.at_s);
        let cause = self.cause.map_or("-", |cause| match cause {
            Blame::Work => "work",
            Blame::WakeUp => "wake-up",
            Blame::Lock => "lock",
            Blame::Preempted => "preempted",
            Blame::HandOver => "hand-over",
        });
        let cells = std::iter::once(at).chain(spans.map(micros_text));
        cells.chain([cause.to_owned()]).collect()
    }
}

fn span_text(seconds: f64) -> String {
    match seconds {
        ..1.0 => format!("{:.0} ms", seconds * 1000.0),
        ..120.0 => format!("{seconds:.1} s"),
        ..7200.0 => format!("{:.1} min", seconds / 60.0),
        _ => format!("{:.1} h", seconds / 3600.0),
    }
}

pub(super) fn utc_text(unix_s: u64) -> String {
    const DAYS_IN_400_YEARS: u64 = 146_097;
    let days = unix_s / 86_400;
    let (mut year, mut day) = (
        1970 + days / DAYS_IN_400_YEARS * 400,
        days % DAYS_IN_400_YEARS,
    );
    let mut month = 1;
    loop {
        let leap = year % 4 == 0 && (year % 100 != 0 || year % 400 == 0);
        let length = match month {
            2 => 28 + u64::from(leap),
            4 | 6 | 9 | 11 => 30,
            _ => 31,
        };
        if day < length {
            break;
        }
        day -= length;
        (year, month) = (year + month / 12, month % 12 + 1);
    }
    let (hour, minute, second) = (unix_s / 3600 % 24, unix_s / 60 % 60, unix_s % 60);
    format!(
        "{year}-{month:02}-{:02} {hour:02}:{minute:02}:{second:02} UTC",
        day + 1
    )
}
