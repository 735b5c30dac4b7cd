//! One run: a random user at a random machine, and then a recovery that has to work.

use std::cell::Cell;
use std::rc::Rc;
use std::time::Duration;

use fastrand::Rng;
use syncaxis::{AxisState, ErrorKind, Machine, Move};

use super::build::{self, NAMES, VELOCITY};
use super::mishaps;
use super::stage::{MOMENT, STEP, Stage};
use crate::judge::action::{Action, Basis, Manner, StopKind};
use crate::judge::record::{Call, Record};
use crate::world;

/// For how long mishaps may begin.
const STORMY_MS: u64 = 12_000;

const SHORTEST: Duration = Duration::from_secs(8);

pub struct Run {
    pub record: Record,
    pub layout: String,
    pub makes: Vec<&'static str>,
    /// The first of the calls that come after all mishaps.
    pub recovery: usize,
}

fn names(axes: &[usize]) -> Vec<&'static str> {
    axes.iter().map(|&axis| NAMES[axis]).collect()
}

fn carry_out(machine: &mut Machine, action: &Action) -> syncaxis::Result<()> {
    let named = names(&action.axes());
    match *action {
        Action::Open => machine.bring_up(),
        Action::Enable(_) => machine.enable(&named),
        Action::Home(_, Manner::Blocking) => machine.home(&named),
        Action::Home(_, Manner::Started) => machine.start_homing(&named),
        Action::Move {
            ref values,
            basis,
            speed,
            manner,
        } => {
            let in_steps = |&(axis, turns): &(usize, f64)| (NAMES[axis], (turns / STEP).round());
            let values: Vec<_> = values.iter().map(in_steps).collect();
            let motion = match basis {
                Basis::Absolute => Move::to(&values),
                Basis::Relative => Move::by(&values),
            };
            let motion = speed.map_or(motion, |speed| motion.speed(speed / STEP));
            match manner {
                Manner::Blocking => machine.perform(&motion),
                Manner::Started => machine.start_move(&motion),
            }
        }
        Action::Jog { velocity, .. } => machine.jog(named[0], velocity / STEP),
        Action::Wait(_) => machine.wait(&named),
        Action::Sleep(seconds) => machine.sleep(Duration::from_secs_f64(seconds)),
        Action::Stop(_, StopKind::Stop) => machine.stop(&named),
        // To the judge a quick stop takes the current away, and a stepper keeps it.
        Action::Stop(_, StopKind::Halt) => machine.quick_stop(&named),
        Action::Stop(_, StopKind::Disable) => machine.disable(&named),
        Action::Reset => machine.reset(),
        _ => unreachable!("a stepper has no {action:?}"),
    }
}

fn record(
    stage: &Stage,
    action: Action,
    work: impl FnOnce(&Action) -> syncaxis::Result<()>,
) -> Option<ErrorKind> {
    if let Action::Stop(_, StopKind::Halt) = action {
        mishaps::jolt(stage);
    }
    let begin = stage.observe();
    let result = work(&action).map(|()| None);
    let (end, kind) = (
        stage.observe(),
        result.as_ref().err().map(syncaxis::Error::kind),
    );
    stage.record.borrow_mut().calls.push(Call {
        action,
        begin,
        end,
        result,
    });
    kind
}

fn whim(stage: &Stage, random: &mut Rng) -> Action {
    let all: Vec<usize> = (0..stage.drives.len()).collect();
    let one = random.usize(..all.len());
    let some: Vec<usize> = all
        .iter()
        .copied()
        .filter(|&axis| axis == one || random.bool())
        .collect();
    let manner = [Manner::Blocking, Manner::Started][random.usize(..2)];
    let status = |axis: usize| stage.remote.axis(NAMES[axis]).unwrap();
    if status(one).state == AxisState::Disabled && random.u8(..5) > 0 {
        return Action::Enable(all);
    }
    if !status(one).homed && random.u8(..3) == 0 {
        return Action::Home(some, manner);
    }
    match random.u8(..20) {
        0 => Action::Home(some, manner),
        1..10 => {
            let basis = [Basis::Absolute, Basis::Relative][random.usize(..2)];
            // Often to 0, where a counter that restarts looks the same.
            let mut steps = || match basis {
                Basis::Absolute => random.i32(-1000..3000).max(0),
                Basis::Relative => random.i32(-600..1500),
            };
            let values = some
                .iter()
                .map(|&axis| (axis, f64::from(steps()) * STEP))
                .collect();
            let speed = (random.u8(..4) == 0).then_some(VELOCITY / 2.0 * STEP);
            Action::Move {
                values,
                basis,
                speed,
                manner,
            }
        }
        10..12 => {
            let sign = if random.u8(..4) == 0 { -1.0 } else { 1.0 };
            Action::Jog {
                axis: one,
                velocity: sign * f64::from(random.u32(100..1900)) * STEP,
            }
        }
        12..14 => Action::Wait(all),
        14..17 => Action::Sleep(random.f64() * 1.5),
        17 => Action::Stop(some, StopKind::Stop),
        // Of all, for it stops a whole party line.
        18 => Action::Stop(all, StopKind::Halt),
        _ => Action::Stop(some, StopKind::Disable),
    }
}

/// Does `work` a few times beside the user, one after the other, and counts `running` down.
fn beside(stage: &Rc<Stage>, running: &Rc<Cell<u32>>, mut random: Rng, work: fn(&Stage, &mut Rng)) {
    let (stage, running) = (stage.clone(), running.clone());
    running.set(running.get() + 1);
    world::spawn(move || {
        let times = random.u64(..=3);
        for _ in 0..times {
            world::sleep(Duration::from_micros(
                random.u64(..1000 * STORMY_MS / times),
            ));
            work(&stage, &mut random);
        }
        running.set(running.get() - 1);
    });
}

pub fn run(seed: u64) -> Run {
    let mut random = Rng::with_seed(seed);
    let built = build::machine(&mut random);
    let stage = Rc::new(Stage::new(&built));
    let (mut machine, watched) = (built.machine, Rc::downgrade(&stage));
    world::spawn(move || {
        while watched.upgrade().map(|stage| stage.observe()).is_some() {
            world::sleep(MOMENT);
        }
    });
    let mut call = |action| record(&stage, action, |action| carry_out(&mut machine, action));
    call(Action::Open);
    let running = Rc::new(Cell::new(0));
    beside(&stage, &running, random.fork(), mishaps::strike);
    beside(&stage, &running, random.fork(), mishaps::interfere);
    let all: Vec<usize> = (0..stage.drives.len()).collect();
    let mut may_be_homing = false;
    while running.get() > 0 || world::now() < SHORTEST {
        let mut action = whim(&stage, &mut random);
        // The judge could not tell from which zero it counts.
        if may_be_homing && action.is_absolute() {
            action = Action::Wait(all.clone());
        }
        match action {
            Action::Home(_, Manner::Started) => may_be_homing = true,
            Action::Wait(_) => may_be_homing = false,
            _ => {}
        }
        let failure = call(action);
        if failure.is_some_and(|kind| kind != ErrorKind::Input) && random.u8(..3) > 0 {
            call(Action::Reset);
        }
        world::sleep(Duration::from_millis(random.u64(..50)));
    }
    let troubles = stage.troubles.borrow().clone();
    let calm_at = troubles.iter().map(|trouble| trouble.cut_off_until).max();
    world::sleep(calm_at.unwrap_or_default().saturating_sub(world::now()));
    // This may still tell of the last fault.
    call(Action::Stop(all.clone(), StopKind::Stop));
    let recovery = stage.record.borrow().calls.len();
    let values = all.iter().map(|&axis| (axis, 700.0 * STEP)).collect();
    let (basis, manner) = (Basis::Absolute, Manner::Blocking);
    call(Action::Reset);
    call(Action::Enable(all.clone()));
    call(Action::Home(all, manner));
    call(Action::Sleep(0.5));
    call(Action::Move {
        values,
        basis,
        speed: None,
        manner,
    });
    record(&stage, Action::Close, |_| machine.close().map(drop));
    let run = Run {
        record: stage.record.take(),
        layout: built.layout,
        makes: stage.drives.iter().map(|drive| drive.kind.name()).collect(),
        recovery,
    };
    // The coroutines end, and give their stacks back.
    drop(stage);
    world::sleep(Duration::from_millis(100));
    run
}
