//! The thread that owns a machine and makes its blocking calls. The caller only waits, without the
//! GIL, and so stays free to notice Ctrl-C.

use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use pyo3::prelude::*;
use syncaxis::{Error, ErrorKind, Machine, Remote, Result, Summary};

use crate::errors::{bad_input, busy, exception, failure};

/// How long a signal may wait to be noticed.
const SIGNAL_INTERVAL: Duration = Duration::from_millis(10);

static WORKERS: Mutex<Vec<Weak<Worker>>> = Mutex::new(Vec::new());

type Job = Box<dyn FnOnce(&mut Option<Machine>) + Send>;

/// What a stream is to do next, and where it answers.
pub type Step = (Push, Sender<Result<()>>);

pub enum Push {
    Positions(Vec<Vec<f64>>),
    Velocities(Vec<Vec<f64>>),
    Torques(Vec<f64>),
    Finish,
}

pub struct Worker {
    pub remote: Remote,
    pub period: Duration,
    /// Nothing once the machine is being closed.
    jobs: Mutex<Option<Sender<Job>>>,
    /// The way to the stream that has the machine. Dropping it ends that stream.
    pub stream: Mutex<Option<Arc<Sender<Step>>>>,
    /// The calls that are waiting.
    callers: AtomicUsize,
    /// The words of the last failure of the machine that has been raised.
    told: Mutex<String>,
    ending: Arc<Mutex<Option<Result<Summary>>>>,
    thread: Mutex<Option<JoinHandle<()>>>,
    /// A child of `fork` has this struct, and none of the threads.
    process: u32,
}

pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Those of this process.
pub fn all() -> Vec<Arc<Worker>> {
    let all: Vec<_> = lock(&WORKERS).iter().filter_map(Weak::upgrade).collect();
    all.into_iter().filter(|worker| worker.is_ours()).collect()
}

/// Waits for an answer whatever happens. Each exception of a signal handler meanwhile calls
/// `interrupt` with the number of them so far, and the first is raised in the end.
fn wait<T: Send>(py: Python<'_>, mut answer: Receiver<T>, interrupt: impl Fn(u32)) -> PyResult<T> {
    let (mut first, mut count) = (None, 0);
    loop {
        let receiver = &mut answer;
        let outcome = py.detach(move || receiver.recv_timeout(SIGNAL_INTERVAL));
        if let Err(raised) = py.check_signals() {
            count += 1;
            interrupt(count);
            first.get_or_insert(raised);
        }
        let outcome = match outcome {
            Err(RecvTimeoutError::Timeout) => continue,
            outcome => outcome.map_err(|_| failure("the machine's thread has ended")),
        };
        return first.map_or(outcome, Err);
    }
}

impl Worker {
    pub fn open(
        py: Python<'_>,
        open: impl FnOnce() -> Result<Machine> + Send + 'static,
    ) -> PyResult<Arc<Self>> {
        py.import("syncaxis._ending")?.call_method0("watch")?;
        let (jobs, queue) = mpsc::channel::<Job>();
        let (opened, answer) = mpsc::channel();
        let serve = move || {
            let machine = open();
            let handles = machine.as_ref().map(|it| (it.remote(), it.period()));
            let _ = opened.send(handles.map_err(Error::clone));
            let mut machine = machine.ok();
            queue.iter().for_each(|job| job(&mut machine));
        };
        let thread = thread::Builder::new().name("syncaxis-calls".to_owned());
        let thread = thread.spawn(serve).map_err(failure)?;
        let opened = wait(py, answer, |_| ()).and_then(|opened| opened.map_err(exception));
        let (remote, period) = match opened {
            Ok(handles) => handles,
            Err(error) => {
                drop(jobs);
                let _ = py.detach(|| thread.join());
                return Err(error);
            }
        };
        let worker = Arc::new(Self {
            remote,
            period,
            jobs: Mutex::new(Some(jobs)),
            stream: Mutex::default(),
            callers: AtomicUsize::new(0),
            told: Mutex::default(),
            ending: Arc::default(),
            thread: Mutex::new(Some(thread)),
            process: std::process::id(),
        });
        let mut workers = lock(&WORKERS);
        workers.retain(|worker| worker.strong_count() > 0);
        workers.push(Arc::downgrade(&worker));
        Ok(worker)
    }

    pub fn is_ours(&self) -> bool {
        self.process == std::process::id()
    }

    pub fn is_closed(&self) -> bool {
        lock(&self.ending).is_some()
    }

    /// Whether another thread's call, or a stream, has the machine.
    pub fn is_taken(&self) -> bool {
        self.callers.load(SeqCst) > 0 || lock(&self.stream).is_some()
    }

    pub fn check_open(&self) -> PyResult<()> {
        match (self.is_ours(), lock(&self.jobs).is_some()) {
            (true, true) => Ok(()),
            (true, false) => Err(bad_input("the machine is closed")),
            (false, _) => Err(bad_input(
                "the machine belongs to the process that opened it",
            )),
        }
    }

    /// A command that queued up behind another thread's would start at a time that nobody chose.
    pub fn check_free(&self) -> PyResult<()> {
        self.check_open()?;
        match (lock(&self.stream).is_some(), self.callers.load(SeqCst)) {
            (false, 0) => Ok(()),
            (true, _) => Err(busy("a stream has the machine; finish it first")),
            (false, _) => Err(busy(
                "another thread's call has the machine; until it returns, others can only watch, pause and stop",
            )),
        }
    }

    pub fn submit(&self, job: impl FnOnce(&mut Machine) + Send + 'static) {
        if let Some(jobs) = &*lock(&self.jobs) {
            let _ = jobs.send(Box::new(|machine| machine.as_mut().map_or((), job)));
        }
    }

    /// One Ctrl-C meanwhile is a stop, and the next a quick stop.
    pub fn wait<T: Send>(&self, py: Python<'_>, answer: Receiver<T>) -> PyResult<T> {
        self.callers.fetch_add(1, SeqCst);
        let outcome = wait(py, answer, |count| match count {
            1 => self.remote.stop(),
            _ => self.remote.quick_stop(),
        });
        self.callers.fetch_sub(1, SeqCst);
        outcome
    }

    pub fn raise(&self, error: Error) -> PyErr {
        if error.kind() == ErrorKind::Machine {
            *lock(&self.told) = error.to_string();
        }
        exception(error)
    }

    fn run<T: Send + 'static>(
        &self,
        py: Python<'_>,
        call: impl FnOnce(&mut Machine) -> Result<T> + Send + 'static,
    ) -> PyResult<T> {
        let (reply, answer) = mpsc::channel();
        self.submit(move |machine| drop(reply.send(call(machine))));
        self.wait(py, answer)?.map_err(|error| self.raise(error))
    }

    pub fn call<T: Send + 'static>(
        &self,
        py: Python<'_>,
        call: impl FnOnce(&mut Machine) -> Result<T> + Send + 'static,
    ) -> PyResult<T> {
        self.check_free()?;
        self.run(py, call)
    }

    /// For a stop, which is never refused: `cut` ends whatever has the machine.
    pub fn cut_in(
        &self,
        py: Python<'_>,
        cut: fn(&Remote),
        call: impl Fn(&mut Machine) -> Result<()> + Send + 'static,
    ) -> PyResult<()> {
        self.check_open()?;
        let cuts = self.is_taken();
        if cuts {
            cut(&self.remote);
            lock(&self.stream).take();
        }
        self.run(py, move |machine| match call(machine) {
            // It has only been told of its own stop.
            Err(error) if cuts && error.kind() == ErrorKind::Stopped => call(machine),
            outcome => outcome,
        })
    }

    /// Any number of calls, from any threads, give the one outcome.
    pub fn close(&self, py: Python<'_>) -> PyResult<Result<Summary>> {
        if !self.is_ours() {
            self.check_open()?;
        }
        if self.callers.load(SeqCst) > 0 {
            self.remote.stop();
        }
        lock(&self.stream).take();
        let (reply, answer) = mpsc::channel();
        let jobs = lock(&self.jobs).take();
        if let Some(jobs) = jobs {
            let ending = Arc::clone(&self.ending);
            let _ = jobs.send(Box::new(move |machine| {
                let outcome = machine.take().map(Machine::close);
                *lock(&ending) = outcome;
                let _ = reply.send(());
            }));
            self.wait(py, answer)?;
        }
        py.detach(|| self.join());
        let ending = lock(&self.ending).clone();
        ending.ok_or_else(|| failure("the machine's thread has ended"))
    }

    /// Closes, and raises only a failure that is news.
    pub fn leave(&self, py: Python<'_>) -> PyResult<()> {
        match self.close(py)? {
            Err(error) if error.to_string() != *lock(&self.told) => Err(self.raise(error)),
            _ => Ok(()),
        }
    }

    /// Whoever comes second waits at the lock.
    fn join(&self) {
        let mut thread = lock(&self.thread);
        let _ = thread.take().map(JoinHandle::join);
    }
}

impl Drop for Worker {
    fn drop(&mut self) {
        let queues = (lock(&self.stream).take(), lock(&self.jobs).take());
        if self.is_ours() {
            // With its queue gone the thread drops the machine, which ramps down and disables.
            drop(queues);
            self.join();
        } else {
            std::mem::forget((queues, lock(&self.thread).take()));
        }
    }
}
