//! A user at a machine: makes calls, has them recorded, and calls mishaps down on some of them.

use std::sync::{Arc, Mutex, MutexGuard};

use fastrand::Rng;
use strum::VariantArray;
use syncaxis::internal::machine::lock;
use syncaxis::{Machine, Result};
use tempfile::NamedTempFile;

use crate::calls::{self, Terms};
use crate::judge::action::{Action, Request};
use crate::judge::fittings::{Belt, Fittings};
use crate::judge::record::{Alarm, Axis, Call, Moment, Told};
use crate::world::machine::{between, one_in, pick};
use crate::world::mishaps::{Kind, OF_DEVICES, TREACHEROUS};
use crate::world::stage::Stage;

/// The calls that mishaps lie in wait for, and the seconds that such a call may last.
const AIMS: [(&str, f64); 9] = [
    ("Enable", 0.08),
    ("Home", 0.6),
    ("Reset", 0.4),
    ("Move", 0.35),
    ("Move", 0.35),
    ("Jog", 0.3),
    ("Follow", 0.5),
    ("Stream", 0.5),
    ("Stop", 0.15),
];

thread_local! {
    static PATH_FILE: NamedTempFile = NamedTempFile::with_suffix(".csv").unwrap();
}

pub struct User {
    pub random: Rng,
    /// As they were built, with no sights.
    pub axes: Vec<Axis>,
    pub fittings: Fittings,
    /// It may have fittings, and its user runs gears and cams.
    pub is_fitted: bool,
    machine: Machine,
    stage: Arc<Mutex<Stage>>,
    terms: Terms,
    /// What the mishaps that are still to come wait for.
    aims: Vec<(&'static str, f64)>,
}

impl User {
    pub fn new(
        machine: Machine,
        stage: Arc<Mutex<Stage>>,
        mut random: Rng,
        is_fitted: bool,
    ) -> Self {
        let (axes, fittings, scale) = {
            let record = &lock(&stage).record;
            (
                record.axes.clone(),
                record.fittings.clone(),
                record.units_per_turn,
            )
        };
        let terms = Terms {
            axes: axes.clone(),
            scale,
            belt_scale: if fittings.is_belt_inverted {
                -scale
            } else {
                scale
            },
        };
        let mut aims: Vec<_> = (0..pick(&mut random, &[0, 1, 2, 2, 3, 4]))
            .map(|_| pick(&mut random, &AIMS))
            .collect();
        if is_fitted && let Some(aim) = aims.first_mut().filter(|_| random.bool()) {
            *aim = ("Couple", 0.6);
        }
        Self {
            random,
            axes,
            fittings,
            is_fitted,
            machine,
            stage,
            terms,
            aims,
        }
    }

    pub fn stage(&self) -> MutexGuard<'_, Stage> {
        lock(&self.stage)
    }

    fn look(&mut self) -> Moment {
        lock(&self.stage).look(&mut self.machine.world().unwrap())
    }

    pub fn told(&mut self, axis: usize) -> Told {
        let now = self.look();
        self.stage().record.axes[axis].sights[now].told
    }

    /// Where the shaft is, as one who stands by the machine sees it.
    pub fn place(&mut self, axis: usize) -> f64 {
        let now = self.look();
        self.stage().record.axes[axis].sights[now].shaft.place
    }

    /// Whether its drive is in alarm for a limit switch.
    pub fn is_on_switch(&mut self, axis: usize) -> bool {
        let now = self.look();
        self.stage().record.axes[axis].sights[now].shaft.alarm == Some(Alarm::LimitSwitch)
    }

    pub fn belt(&mut self) -> Belt {
        let now = self.look();
        self.stage()
            .record
            .fittings
            .encoder
            .as_ref()
            .unwrap()
            .sights[now]
            .truth
    }

    /// Those that take commands.
    pub fn all(&self) -> Vec<usize> {
        (0..self.axes.len())
            .filter(|&axis| self.fittings.named(axis) == axis)
            .collect()
    }

    pub fn call(&mut self, action: Action) -> Result<Option<f64>> {
        let begin = self.look();
        if let Some(due) = self
            .aims
            .iter()
            .position(|(name, _)| *name == action.name())
        {
            let (_, seconds) = self.aims.swap_remove(due);
            self.call_down_mishaps(&action, seconds);
        }
        // A call that hangs is part of the story too.
        self.stage().record.calls.push(Call {
            action: action.clone(),
            begin,
            end: Moment::MAX,
            result: Ok(None),
        });
        let result = PATH_FILE
            .with(|file| calls::perform(&mut self.machine, &self.terms, &action, file.path()));
        let end = self.look();
        if matches!(action, Action::Open) && result.is_ok() {
            lock(&self.stage).tap_wires(self.machine.world().unwrap());
        }
        let mut stage = self.stage();
        let call = stage.record.calls.last_mut().unwrap();
        call.end = end;
        call.result = result.clone();
        result
    }

    /// One, or a close pair.
    fn call_down_mishaps(&mut self, action: &Action, seconds: f64) {
        let (random, mut stage) = (&mut self.random, lock(&self.stage));
        let mut victim = random.choice(action.axes()).unwrap_or(0);
        let mut delay = between(random, 0.0, seconds);
        victim = (self.fittings.partner(victim).filter(|_| random.bool())).unwrap_or(victim);
        let devices = Vec::from_iter(self.fittings.devices());
        if !devices.is_empty() && one_in(random, 3) {
            stage.plan(pick(random, &OF_DEVICES), pick(random, &devices).0, delay);
            if random.bool() {
                return;
            }
            delay += between(random, 0.0, 0.1);
        }
        let any = [(); 2].map(|()| pick(random, Kind::VARIANTS));
        let (kinds, gap) = match random.u8(..4) {
            0 => (pick(random, &TREACHEROUS).to_vec(), seconds.min(0.12)),
            1 => (any.to_vec(), 0.12),
            _ => (vec![any[0]], 0.0),
        };
        for kind in kinds {
            if one_in(random, 5) {
                victim = random.usize(..self.axes.len());
            }
            stage.plan(kind, victim, delay);
            delay += gap * random.f64().powi(2);
        }
    }

    /// Has another thread, now and then, stop, pause or slow the machine within `seconds`.
    pub fn meanwhile(&mut self, seconds: f64) {
        let (random, mut stage) = (&mut self.random, lock(&self.stage));
        let delay = between(random, 0.0, seconds);
        let (request, undoing) = match random.u8(..16) {
            0 | 1 => (Request::Stop, None),
            2 => (Request::QuickStop, None),
            3 => (Request::Pause, Some(Request::Resume)),
            4 => (Request::Feed(0.0), Some(Request::Feed(1.0))),
            5 | 6 => (
                Request::Feed(between(random, 0.2, 0.9)),
                Some(Request::Feed(1.0)),
            ),
            _ => return,
        };
        stage.request(request, delay);
        if let Some(undoing) = undoing {
            stage.request(undoing, delay + between(random, 0.0, 0.6));
        }
    }

    /// No more mishaps begin but those that have been planned.
    pub fn calm_down(&mut self) {
        self.aims.clear();
    }

    pub fn close(mut self) {
        let begin = self.look();
        let result = self.machine.close().map(|_| None);
        let record = &mut lock(&self.stage).record;
        let end = record.last();
        record.calls.push(Call {
            action: Action::Close,
            begin,
            end,
            result,
        });
    }
}
