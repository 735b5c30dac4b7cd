//! A whole run: listens, loads the PC, and measures one period after another.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, SystemTime};

use super::analysis::Analysis;
use super::link::{LISTENING, Link};
use super::load::Loads;
use super::probe::{Probe, Schedule};
use super::record::HostFacts;
use super::{Load, Run, Workload};
use crate::base::{Cause, Error, Result};
use crate::can::{Echo, Interface};
use crate::rt::{self, Host, IrqPriority, Lack, LogEntry};

const POLL: Duration = Duration::from_millis(100);
/// How far the analysis may fall behind the loop.
const BACKLOG: Duration = Duration::from_secs(10);

#[derive(Clone, Debug)]
pub struct Plan {
    pub interface: Option<String>,
    /// Sends SYNC even where other frames are heard.
    pub force: bool,
    pub periods: Vec<Duration>,
    /// For each period.
    pub duration: Duration,
    pub p183: Duration,
    pub baseline: bool,
    pub loads: Vec<Load>,
    pub options: rt::Options,
}

#[derive(Clone, Copy, Debug)]
pub struct Progress {
    /// Of the whole run, from 0 to 1.
    pub done: f64,
    pub period: Duration,
    pub worst: Duration,
}

pub struct Outcome {
    /// Its `periods` are those that were measured, which may be none.
    pub run: Run,
    pub histograms: Vec<LogEntry>,
    /// What cut the run short, other than the user.
    pub failure: Option<Error>,
}

/// A run that has sent nothing yet.
pub struct Session {
    plan: Plan,
    link: Option<Link>,
    lacks: Vec<Lack>,
    outcome: Outcome,
    stop: Arc<AtomicBool>,
}

impl Session {
    /// Setting `stop` ends the run early, with the figures so far.
    pub fn open(plan: Plan, stop: Arc<AtomicBool>) -> Result<Self> {
        let name = plan.interface.as_deref();
        let link = name.map(|name| Link::open(name, plan.force)).transpose()?;
        let interface = name.map(Interface::query).transpose()?;
        let trial = rt::Thread::prepare(&plan.options)?;
        let run = Run {
            started_unix_s: since_epoch().as_secs(),
            p183_us: plan.p183.as_micros() as u32,
            interface: plan.interface.clone(),
            virtual_interface: interface.as_ref().is_some_and(|found| found.is_virtual),
            early_echo: interface
                .filter(|found| found.adapter.echo() == Echo::Early)
                .map(|found| found.adapter.driver),
            load: plan.loads.iter().map(|load| load.name().into()).collect(),
            cpu: trial.cpu(),
            priority: plan.options.priority,
            keep_core_awake: plan.options.keep_core_awake,
            spin_us: plan.options.spin.map(|spin| spin.as_micros() as u32),
            irq_priority: plan.options.irq_priority,
            lacks: trial.lacks().iter().map(Lack::problem).collect(),
            host: host_facts(trial.cpu()),
            ..Run::default()
        };
        Ok(Self {
            plan,
            link,
            lacks: trial.lacks().to_vec(),
            outcome: Outcome {
                run,
                histograms: Vec::new(),
                failure: None,
            },
            stop,
        })
    }

    pub fn lacks(&self) -> &[Lack] {
        &self.lacks
    }

    pub fn run(mut self, mut progress: impl FnMut(Progress)) -> Outcome {
        let failure = self.sweep(&mut progress).err();
        let run = &mut self.outcome.run;
        run.interrupted = failure.is_some() || self.stop.load(Ordering::Relaxed);
        let nothing = run.periods.is_empty().then(|| {
            Error::new(
                Cause::Stopped,
                "the run ended before a whole period was measured",
            )
        });
        self.outcome.failure = failure.or(nothing);
        run.ok = self.outcome.failure.is_none() && run.periods.iter().all(|period| period.ok);
        self.outcome
    }

    fn sweep(&mut self, progress: &mut dyn FnMut(Progress)) -> Result<()> {
        if let (Some(link), Some(name)) = (&mut self.link, &self.plan.interface)
            && !self.plan.force
        {
            link.listen(rt::now() + LISTENING)
                .map_err(|trouble| trouble.explain(name))?;
        }
        let _raised = self.raise_interrupts()?;
        let mut loads = Loads::start(&self.plan.loads)?;
        let periods = self.plan.periods.clone();
        for (index, &period) in periods.iter().enumerate() {
            if self.stop.load(Ordering::Relaxed) {
                break;
            }
            let mut analysis = Analysis::new(period, self.plan.p183);
            let measured = self.measure(period, &mut analysis, &mut |done, worst| {
                progress(Progress {
                    done: (index as f64 + done) / periods.len() as f64,
                    period,
                    worst,
                });
                loads.check()
            });
            self.keep(analysis);
            measured?;
        }
        Ok(())
    }

    /// A run that went without what it was asked for would measure something else.
    fn raise_interrupts(&self) -> Result<Option<IrqPriority>> {
        let (Some(name), Some(to)) = (&self.plan.interface, self.plan.options.irq_priority) else {
            return Ok(None);
        };
        let mut setter = IrqPriority::new(name, to);
        (setter.apply()).map_err(|words| Error::machine(format_args!("{name}: {words}")))?;
        Ok(Some(setter))
    }

    fn measure(
        &mut self,
        period: Duration,
        analysis: &mut Analysis,
        watch: &mut dyn FnMut(f64, Duration) -> Result<()>,
    ) -> Result<()> {
        let schedule = Schedule::new(period, self.plan.duration, self.plan.baseline);
        let (producer, mut samples) =
            rtrb::RingBuffer::new(BACKLOG.div_duration_f64(period) as usize);
        let workload = Workload::standard()?;
        let prepared = rt::Thread::prepare(&self.plan.options)?;
        let stop = Arc::clone(&self.stop);
        let probe = Probe::new(self.link.take(), workload, schedule, stop, producer);
        let running = prepared.start(period, probe);
        let mut watched = Ok(());
        let mut finished = false;
        while !finished {
            std::thread::sleep(POLL);
            finished = running.is_finished();
            while let Ok(sample) = samples.pop() {
                analysis.add(sample);
            }
            let elapsed = analysis.product.elapsed + analysis.baseline.elapsed;
            let done = elapsed.div_duration_f64(schedule.total).min(1.0);
            watched = watched.and_then(|()| watch(done, analysis.product.period_error.max()));
            self.stop.fetch_or(watched.is_err(), Ordering::Relaxed);
        }
        let probe = running.join()?;
        self.link = probe.link;
        if let (Some(trouble), Some(name)) = (probe.trouble, &self.plan.interface) {
            return Err(trouble.explain(name));
        }
        if probe.overflowed {
            return Err(Error::machine(format_args!(
                "ordinary threads got no time for {} s, so cycles went unrecorded; choose a \
                 longer period or less load",
                BACKLOG.as_secs()
            )));
        }
        watched.and(probe.workload.check())
    }

    fn keep(&mut self, analysis: Analysis) {
        let ago = analysis.start.map(|start| rt::now().since(start));
        let started = since_epoch().saturating_sub(ago.unwrap_or_default());
        let Some(result) = analysis.result(started.as_millis() as f64 / 1e3) else {
            return;
        };
        for (suffix, tally) in [("", analysis.product), ("-plain", analysis.baseline)] {
            let histograms = [
                ("period-error", tally.period_error),
                ("wake-up", tally.wake_up),
                ("hand-over", tally.hand_over),
                ("work", tally.work),
            ];
            let filled = histograms.into_iter().filter(|entry| !entry.1.is_empty());
            self.outcome
                .histograms
                .extend(filled.map(|(name, histogram)| LogEntry {
                    tag: format!("{name}-{}us{suffix}", result.period_us),
                    since_epoch: started,
                    length: tally.elapsed,
                    histogram,
                }));
        }
        self.outcome.run.periods.push(result);
    }
}

fn since_epoch() -> Duration {
    SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default()
}

fn host_facts(cpu: usize) -> HostFacts {
    let host = Host::this();
    let processor = ["model name", "Model", "Hardware"]
        .into_iter()
        .find_map(|key| host.field("proc/cpuinfo", key));
    HostFacts {
        name: host.read("proc/sys/kernel/hostname").unwrap_or_default(),
        kernel: host.read("proc/sys/kernel/osrelease").unwrap_or_default(),
        preempt_rt: host.is_preempt_rt(),
        processor: processor.unwrap_or_else(|| std::env::consts::ARCH.to_owned()),
        isolated_cpus: host.isolated_cpus(),
        clock_source: host.clock_source(),
        governor: host.governor(cpu),
    }
}
