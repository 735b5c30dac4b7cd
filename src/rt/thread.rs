//! Starting and ending the real-time thread.

use std::any::Any;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::mpsc::{self, Receiver, SyncSender};
use std::thread::JoinHandle;
use std::time::Duration;

use thread_priority::NormalThreadSchedulePolicy;

use super::awake::KeepAwake;
use super::host::Host;
use super::{Cyclic, Lack, cycle, setup};
use crate::base::{Error, Result};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Options {
    /// The SCHED_FIFO priority, 1 to 99.
    pub priority: u8,
    /// None takes an isolated core if there is one, else the last that is allowed.
    pub cpu: Option<usize>,
    /// Burns the core's idle time, which steadies a virtual machine.
    pub keep_core_awake: bool,
    /// How long before each deadline the thread wakes to spin. None has it find that out.
    pub spin: Option<Duration>,
    /// For the kernel threads of the adapters. None leaves them alone.
    pub irq_priority: Option<u8>,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            priority: 80,
            cpu: None,
            keep_core_awake: false,
            spin: None,
            irq_priority: None,
        }
    }
}

type Job = Box<dyn FnOnce() + Send>;

/// The real-time thread.
pub struct Thread;

impl Thread {
    /// Spawns the thread and gets it what it can have. It then waits for [`Prepared::start`],
    /// and ends if the `Prepared` is dropped.
    pub fn prepare(options: &Options) -> Result<Prepared> {
        let options = *options;
        if !(1..=99).contains(&options.priority) {
            return Err(Error::input(format_args!(
                "priority {} is not a real-time priority; choose one from 1 to 99",
                options.priority
            )));
        }
        let cannot_spawn =
            |error| Error::machine(format_args!("cannot start the real-time thread: {error}"));
        let (report, reported) = mpsc::sync_channel(1);
        let (job, jobs) = mpsc::sync_channel::<Job>(1);
        let handle = std::thread::Builder::new()
            .name("syncaxis-rt".to_owned())
            .stack_size(setup::STACK_BYTES)
            .spawn(move || {
                let mut lacks = Vec::new();
                let cpu = become_real_time(&options, &mut lacks);
                let _ = report.send((cpu, lacks));
                if let Ok(job) = jobs.recv() {
                    job();
                }
            })
            .map_err(cannot_spawn)?;
        let (cpu, mut lacks) = reported
            .recv()
            .map_err(|_| Error::machine("the real-time thread ended while it was being set up"))?;
        if setup::lock_memory().is_err() {
            lacks.push(Lack::LockedMemory);
        }
        if !Host::this().is_preempt_rt() {
            lacks.push(Lack::PreemptRt);
        }
        let idle_driver = Host::this().read("sys/devices/system/cpu/cpuidle/current_driver");
        if idle_driver.is_some_and(|driver| driver != "none") && !KeepAwake::controls_idle_states()
        {
            lacks.push(Lack::IdleStateControl);
        }
        Ok(Prepared {
            awake: KeepAwake::new(options.keep_core_awake.then_some(cpu)).map_err(cannot_spawn)?,
            handle,
            job,
            cpu,
            spin: options.spin,
            lacks,
        })
    }
}

/// Returns the core that was chosen.
fn become_real_time(options: &Options, lacks: &mut Vec<Lack>) -> usize {
    setup::block_termination_signals();
    setup::minimise_timer_slack();
    setup::prefault_stack();
    let cpu = setup::pin_to_best(options.cpu).unwrap_or_else(|cpu| {
        lacks.push(Lack::Pinning(cpu));
        cpu
    });
    if !setup::raise_priority(options.priority) {
        lacks.push(Lack::Priority(options.priority));
    }
    cpu
}

/// A real-time thread that has not run a cycle yet.
pub struct Prepared {
    handle: JoinHandle<()>,
    job: SyncSender<Job>,
    awake: KeepAwake,
    cpu: usize,
    spin: Option<Duration>,
    lacks: Vec<Lack>,
}

impl Prepared {
    pub fn lacks(&self) -> &[Lack] {
        &self.lacks
    }

    pub fn cpu(&self) -> usize {
        self.cpu
    }

    /// Turns `cyclic` once a period until it breaks.
    pub fn start<C: Cyclic>(self, period: Duration, cyclic: C) -> Running<C> {
        let (finish, outcome) = mpsc::sync_channel(1);
        let mut cyclic = Box::new(cyclic);
        let (awake, spin) = (self.awake, self.spin);
        let job = Box::new(move || {
            let turn = || cycle::run(&mut *cyclic, period, spin, &awake);
            let panic = catch_unwind(AssertUnwindSafe(turn)).err();
            // From here on this is an ordinary thread, free to allocate and drop.
            setup::lower_priority(NormalThreadSchedulePolicy::Other);
            let _ = finish.send((cyclic, panic));
        });
        if !self.lacks.contains(&Lack::LockedMemory) {
            // Brings in the buffers that were made since `prepare`.
            let _ = setup::lock_memory();
        }
        let _ = self.job.send(job);
        Running {
            handle: self.handle,
            outcome,
        }
    }
}

type Panic = Box<dyn Any + Send>;

/// A real-time thread at work.
pub struct Running<C> {
    handle: JoinHandle<()>,
    outcome: Receiver<(Box<C>, Option<Panic>)>,
}

impl<C> Running<C> {
    pub fn is_finished(&self) -> bool {
        self.handle.is_finished()
    }

    /// Waits until the `Cyclic` breaks, and gives it back.
    pub fn join(self) -> Result<C> {
        let _ = self.handle.join();
        let panic = match self.outcome.try_recv() {
            Ok((cyclic, None)) => return Ok(*cyclic),
            Ok((_, panic)) => panic,
            Err(_) => None,
        };
        let cause = panic.as_ref().and_then(|panic| {
            let formatted = panic.downcast_ref::<String>().map(String::as_str);
            formatted.or_else(|| panic.downcast_ref::<&str>().copied())
        });
        Err(Error::machine(format_args!(
            "the real-time thread stopped on an internal error, and SYNC with it: {}",
            cause.unwrap_or("no cause given")
        )))
    }
}

#[cfg(test)]
mod tests {
    use std::ops::ControlFlow;

    use super::*;
    use crate::base::Time;
    use crate::rt::{Tick, sleep_until};

    const PERIOD: Duration = Duration::from_millis(2);

    /// Stalls for five periods in its third cycle, and ends or panics in its eighth.
    struct Script {
        ticks: Vec<Tick>,
        calls: String,
        panics: bool,
    }

    impl Cyclic for Script {
        fn prepare(&mut self) {
            self.calls.push('p');
        }

        fn sync(&mut self, _now: Time) {
            self.calls.push('s');
        }

        fn work(&mut self, tick: &Tick) -> ControlFlow<()> {
            self.calls.push('w');
            self.ticks.push(*tick);
            match self.ticks.len() {
                3 => sleep_until(tick.next_deadline + PERIOD * 5),
                8 if self.panics => panic!("cycle {}", self.ticks.len()),
                8 => return ControlFlow::Break(()),
                _ => {}
            }
            ControlFlow::Continue(())
        }
    }

    fn run(panics: bool) -> Result<Script> {
        run_with(&Options::default(), panics)
    }

    fn run_with(options: &Options, panics: bool) -> Result<Script> {
        let script = Script {
            ticks: Vec::new(),
            calls: String::new(),
            panics,
        };
        let prepared = Thread::prepare(options)?;
        prepared.start(PERIOD, script).join()
    }

    #[test]
    fn deadlines_stay_on_one_grid_through_a_stall() {
        let script = run(false).unwrap();
        assert_eq!(script.calls, "psw".repeat(8));
        assert!(script.ticks[4].missed >= 5);
        for pair in script.ticks.windows(2) {
            let (last, tick) = (pair[0], pair[1]);
            assert_eq!(tick.deadline, last.next_deadline);
            assert_eq!(tick.deadline, last.deadline + PERIOD * (tick.missed + 1));
            assert!(tick.sent >= tick.deadline);
            assert!(tick.sent.since(last.sent) >= PERIOD * 3 / 4);
        }
    }

    #[test]
    fn without_a_spin_the_thread_sleeps_to_the_deadline() {
        let options = Options {
            spin: Some(Duration::ZERO),
            ..Options::default()
        };
        let script = run_with(&options, false).unwrap();
        assert_eq!(script.calls, "sw".repeat(8));
        assert!(script.ticks.iter().all(|tick| tick.alarm == tick.deadline));
    }

    #[test]
    fn a_panic_becomes_an_error() {
        let error = run(true).err().unwrap();
        assert!(error.to_string().ends_with(": cycle 8"), "{error}");
    }

    #[test]
    fn a_core_that_does_not_exist_is_an_essential_lack() {
        let options = Options {
            cpu: Some(100_000),
            ..Options::default()
        };
        let prepared = Thread::prepare(&options).unwrap();
        assert_eq!(prepared.lacks()[0], Lack::Pinning(100_000));
        assert!(prepared.lacks()[0].is_essential());
    }
}
