//! A PC and its cables in virtual time. The threads of the steppers run unchanged, as coroutines
//! that take turns with the test, and every byte takes its time on the wire.

use std::cell::RefCell;
use std::io;
use std::mem::ManuallyDrop;
use std::rc::Rc;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::task::{Wake, Waker};
use std::time::Duration;

use corosensei::stack::DefaultStack;
use corosensei::{Coroutine, CoroutineResult, Yielder};
use syncaxis::internal::base::Time;
use syncaxis::internal::sim::stepper::{self as stepper_sim, Simulator};
use syncaxis::internal::stepper::{Config, Framing, Host, Level, Port};

use crate::cable::{Cable, TICK};

const STACK_BYTES: usize = 512 * 1024;

#[derive(Default)]
struct Flag(AtomicBool);

impl Wake for Flag {
    fn wake(self: Arc<Self>) {
        self.0.store(true, Relaxed);
    }
}

#[derive(Default)]
struct Task {
    due: Duration,
    is_parked: bool,
    woken: Arc<Flag>,
    /// Nothing for the test itself. One that never ends is leaked, for it cannot unwind once the
    /// world is gone.
    coroutine: Option<ManuallyDrop<Coroutine<(), (), ()>>>,
    yielder: Option<*const Yielder<(), ()>>,
}

#[derive(Default)]
struct World {
    now: Duration,
    ticked: Duration,
    running: Task,
    waiting: Vec<Task>,
    cables: Vec<Cable>,
    cables_laid: usize,
}

thread_local!(static WORLD: RefCell<World> = RefCell::default());

impl World {
    /// Lets the time pass until a task is due, and makes that the running one.
    fn switch(&mut self) {
        let now = self.now;
        let due = |task: &Task| match task.is_parked && task.woken.0.load(Relaxed) {
            true => now,
            false => task.due,
        };
        self.waiting.push(std::mem::take(&mut self.running));
        let next = (0..self.waiting.len()).min_by_key(|&index| due(&self.waiting[index]));
        self.running = self.waiting.remove(next.unwrap());
        self.now = due(&self.running).max(now);
        while self.ticked + TICK <= self.now {
            self.ticked += TICK;
            let time = self.ticked;
            self.cables.retain_mut(|cable| cable.tick(time));
        }
    }
}

fn wait(span: Duration, is_parked: bool) {
    let yielder = WORLD.with_borrow_mut(|world| {
        (world.running.due, world.running.is_parked) = (world.now + span, is_parked);
        world.running.yielder
    });
    if let Some(yielder) = yielder {
        #[allow(unsafe_code)]
        // SAFETY: it is that of the running coroutine, on whose stack it lives until that ends.
        return unsafe { &*yielder }.suspend(());
    }
    while let Some(mut coroutine) = WORLD.with_borrow_mut(|world| {
        world.switch();
        world.running.coroutine.take()
    }) {
        match coroutine.resume(()) {
            CoroutineResult::Yield(()) => {
                WORLD.with_borrow_mut(|world| world.running.coroutine = Some(coroutine));
            }
            CoroutineResult::Return(()) => {
                drop(ManuallyDrop::into_inner(coroutine));
                WORLD.with_borrow_mut(|world| world.running.due = Duration::MAX);
            }
        }
    }
}

pub fn now() -> Duration {
    WORLD.with_borrow(|world| world.now)
}

pub fn sleep(span: Duration) {
    wait(span, false);
}

/// Does `work` beside the caller, as another thread would.
pub fn spawn(work: impl FnOnce() + 'static) {
    let stack = DefaultStack::new(STACK_BYTES).unwrap();
    let coroutine = Coroutine::with_stack(stack, move |yielder: &Yielder<(), ()>, ()| {
        WORLD.with_borrow_mut(|world| world.running.yielder = Some(yielder));
        work();
    });
    WORLD.with_borrow_mut(|world| {
        world.waiting.retain(|task| task.due != Duration::MAX);
        world.waiting.push(Task {
            coroutine: Some(ManuallyDrop::new(coroutine)),
            ..Task::default()
        });
    });
}

/// Whether this thread has drives in virtual time.
pub fn has_drives() -> bool {
    WORLD.with_borrow(|world| world.cables.iter().any(Cable::is_in_use))
}

/// Drives that share a line, for as long as the result is kept.
pub fn simulate(configs: &[Config]) -> Rc<Simulator> {
    WORLD.with_borrow_mut(|world| {
        world.cables_laid += 1;
        let port = match configs[0].speaks_modbus_tcp() {
            true => format!("virtual-{}:502", world.cables_laid),
            false => format!("/virtual/{}", world.cables_laid),
        };
        let simulator = Rc::new(stepper_sim::in_virtual_time(configs, &port));
        world.cables.push(Cable::new(&simulator, configs));
        simulator
    })
}

pub fn cable<T>(port: &str, work: impl FnOnce(&mut Cable) -> T) -> T {
    WORLD.with_borrow_mut(|world| {
        let cable = world.cables.iter_mut().find(|cable| cable.port == port);
        work(cable.unwrap())
    })
}

pub struct Pc;

impl Host for Pc {
    fn now(&self) -> Time {
        Time::ZERO + now()
    }

    fn sleep(&self, span: Duration) {
        sleep(span);
    }

    fn park(&self, span: Duration) {
        wait(span, true);
        WORLD.with_borrow(|world| world.running.woken.0.store(false, Relaxed));
    }

    fn waker(&self) -> Waker {
        WORLD.with_borrow(|world| world.running.woken.clone().into())
    }

    fn spawn(&self, work: Box<dyn FnOnce() + Send>) -> io::Result<()> {
        spawn(work);
        Ok(())
    }

    fn open(&self, name: &str, framing: Option<Framing>, _: Duration) -> io::Result<Box<dyn Port>> {
        cable(name, |cable| cable.open(framing));
        Ok(Box::new(Plug(name.into())))
    }
}

struct Plug(String);

impl Port for Plug {
    fn is_wire(&self) -> bool {
        true
    }

    fn write_all(&mut self, bytes: &[u8]) -> io::Result<()> {
        let now = now();
        cable(&self.0, |cable| cable.write(now, bytes))
    }

    fn finish_sending(&mut self) -> io::Result<()> {
        sleep(cable(&self.0, |cable| cable.sent_at).saturating_sub(now()));
        Ok(())
    }

    fn set_rts(&mut self, level: Level) -> io::Result<()> {
        let now = now();
        cable(&self.0, |cable| cable.set_rts(now, level));
        Ok(())
    }

    fn read_byte(&mut self, patience: Duration) -> io::Result<Option<u8>> {
        let deadline = now() + patience;
        loop {
            let now = now();
            let (byte, next) = cable(&self.0, |cable| (cable.read(now), cable.next_news(now)));
            match byte? {
                None if now < deadline => sleep(next.min(deadline) - now),
                byte => return Ok(byte),
            }
        }
    }
}
