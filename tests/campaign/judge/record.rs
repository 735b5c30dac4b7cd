//! All that the judge gets to see of a run.
//!
//! Lengths are motor turns. A *place* is where a shaft really is, which no homing or reboot
//! changes; a *position* is what the user is told, and counts from the master's zero.

use std::ops::Range;

use syncaxis::{AxisState, Error, Event};

use super::action::{Action, Request};
use super::fittings::Fittings;

/// Counts the master's cycles. Moment n is just before cycle n, and shows what cycle n - 1 did.
pub type Moment = usize;

#[derive(Default)]
pub struct Record {
    pub period: f64,
    /// Of every axis.
    pub units_per_turn: f64,
    pub axes: Vec<Axis>,
    pub fittings: Fittings,
    /// The time of each moment. A stall makes a gap.
    pub times: Vec<f64>,
    /// Whether a fault stands, at each moment.
    pub faulted: Vec<bool>,
    pub calls: Vec<Call>,
    pub requests: Vec<(Moment, Request)>,
    pub events: Vec<(Moment, Event)>,
    pub mishaps: Vec<Mishap>,
    /// On a full bus: the seconds by which a SYNC was later than unplanned frames account for.
    pub late_syncs: Vec<(Moment, f64)>,
}

/// An axis as it was built and described, and as it was at each moment.
#[derive(Clone, Default)]
pub struct Axis {
    pub name: &'static str,
    /// The length of one count.
    pub count: f64,
    /// Of velocity, acceleration and jerk.
    pub limits: [f64; 3],
    pub travel: Option<[f64; 2]>,
    pub window: f64,
    pub steering: Steering,
    /// Nothing if the drive has no position loop.
    pub following_limit: Option<f64>,
    pub home: Option<Home>,
    /// Its drive changes its mode only without torque.
    pub homes_from_idle: bool,
    /// Its bus's adapter cannot tell whether a frame was acknowledged.
    pub echoes_early: bool,
    /// The places of its limit switches.
    pub switches: Option<[f64; 2]>,
    /// Likewise, of those on a module's inputs.
    pub wired_limits: Option<[f64; 2]>,
    pub capture_at: Option<f64>,
    /// The user's positions have the other sign. Those of the record are all the motor's.
    pub is_inverted: bool,
    /// Of a rotary axis. The record counts on through the rounds.
    pub round: Option<f64>,
    /// While its gantry is homed, it is sent after the other motor's shaft, whatever that does.
    pub follows_a_search: bool,
    pub sights: Vec<Sight>,
    /// Worked out by the judge, for each moment.
    pub zeros: Vec<Zero>,
}

/// What a drive is given. With all but positions the wire shows no reference.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Steering {
    #[default]
    Positions,
    Speeds,
    /// The target of a whole move.
    SetPoints,
    Torques,
}

#[derive(Clone, Copy)]
pub struct Home {
    pub mark: Mark,
    pub offset: f64,
    /// How far the mark may be missed, for an input's filter or a shaft's play.
    pub tolerance: f64,
    pub time_limit: f64,
    /// Positions are refused before the first homing too.
    pub is_required: bool,
    /// The drive and the machine file disagree, so that a search may fail by itself.
    pub may_fail: bool,
}

/// Where a search finds home.
#[derive(Clone, Copy)]
pub enum Mark {
    At(f64),
    /// The last pulse that was passed in `direction`. One lies at `pulse` in each turn.
    Index {
        pulse: f64,
        direction: f64,
    },
    WhereItEnds,
}

/// The places at which the position is zero.
#[derive(Clone, Copy, Default)]
pub struct Zero {
    /// As the master counts, where that can be told.
    pub used: Option<f64>,
    /// As the machine was built, while the axis is said to be homed.
    pub real: Option<f64>,
}

#[derive(Clone, Copy)]
pub struct Sight {
    pub shaft: Shaft,
    pub link: Link,
    pub told: Told,
}

/// The truth about a motor and its drive.
#[derive(Clone, Copy, Debug)]
pub struct Shaft {
    pub place: f64,
    pub speed: f64,
    /// The place at which the drive's count is zero.
    pub origin: f64,
    pub power: Power,
    pub alarm: Option<Alarm>,
    pub is_jammed: bool,
    /// Its torque is off, and its brake has yet to close.
    pub drops_its_load: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Power {
    Off,
    /// It holds or brakes by itself.
    Holding,
    Following,
    Searching,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Alarm {
    LimitSwitch,
    FollowingError,
    Other,
}

/// What passed between the master and a drive since the moment before.
#[derive(Clone, Copy, Debug, Default)]
pub struct Link {
    /// As the master sent it in the last cycle, whether it arrived or not.
    pub order: Option<Order>,
    /// The master has sent the drive a reference or a control word.
    pub is_commanded: bool,
    /// The place that the drive reported. The user is told of it one moment later.
    pub reported: Option<f64>,
    /// No feedback can have reached the master.
    pub is_silent: bool,
    /// A mishap may have kept a message from its way, or held it up.
    pub is_disturbed: bool,
}

#[derive(Clone, Copy, Debug)]
pub struct Order {
    pub place: f64,
    pub velocity: Option<f64>,
    pub is_to_be_followed: bool,
}

#[derive(Clone, Copy, Debug)]
pub struct Told {
    pub state: AxisState,
    pub position: f64,
    pub velocity: f64,
    pub homed: bool,
}

pub struct Call {
    pub action: Action,
    /// The first moment before the call had any effect, and the first after it returned.
    pub begin: Moment,
    pub end: Moment,
    /// A probe gives a position.
    pub result: Result<Option<f64>, Error>,
}

pub struct Mishap {
    pub name: &'static str,
    pub harm: Harm,
    pub axes: Vec<usize>,
    pub span: Range<Moment>,
    pub seconds: f64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Harm {
    /// Messages are lost, late, doubled, mangled or crowded out.
    Noise,
    /// Somebody else sends a drive's emergencies and signs of life.
    Forgery,
    /// No message passes.
    Outage,
    SecondMaster,
    Stall,
    Reboot,
    Alarm,
    Jam,
    /// A hand turns a shaft that has no power.
    Nudge,
    /// An earlier run has left the shaft turning.
    LeftTurning,
}

impl Record {
    pub fn last(&self) -> Moment {
        self.times.len() - 1
    }

    /// Deadlines count cycles, since a master that is stalled can do nothing.
    pub fn cycles(&self, seconds: f64) -> usize {
        (seconds / self.period).ceil() as usize
    }

    /// Whether one of `harms` was done to `axis` at some moment of `span`.
    pub fn harmed(&self, axis: usize, harms: &[Harm], span: Range<Moment>) -> bool {
        self.mishaps_in(span)
            .any(|mishap| harms.contains(&mishap.harm) && mishap.axes.contains(&axis))
    }

    pub fn mishaps_in(&self, span: Range<Moment>) -> impl Iterator<Item = &Mishap> {
        let overlaps =
            move |mishap: &&Mishap| mishap.span.start < span.end && span.start < mishap.span.end;
        self.mishaps.iter().filter(overlaps)
    }

    /// The feed that stands all through `span`. Nothing if it changes, or a pause stands.
    pub fn steady_feed(&self, span: Range<Moment>) -> Option<f64> {
        let (mut feed, mut is_paused) = (1.0, false);
        for &(at, request) in self.requests.iter().take_while(|(at, _)| *at < span.end) {
            match request {
                _ if at > span.start => return None,
                Request::Feed(share) => feed = share,
                Request::Pause | Request::Resume => is_paused = request == Request::Pause,
                Request::Stop | Request::QuickStop => {}
            }
        }
        (!is_paused).then_some(feed)
    }

    /// When a stop was asked for from outside.
    pub fn stop_requests(&self) -> impl Iterator<Item = Moment> {
        let stops = self
            .requests
            .iter()
            .filter(|(_, request)| matches!(request, Request::Stop | Request::QuickStop));
        stops.map(|&(at, _)| at)
    }

    /// The first moments at which a fault stood.
    pub fn faults(&self) -> impl Iterator<Item = Moment> {
        (1..self.faulted.len()).filter(|&at| self.faulted[at] && !self.faulted[at - 1])
    }
}

impl Axis {
    pub fn sense(&self) -> f64 {
        if self.is_inverted { -1.0 } else { 1.0 }
    }

    /// A distance, less the whole rounds of a rotary axis.
    pub fn within_round(&self, distance: f64) -> f64 {
        (self.round).map_or(distance, |round| {
            distance - (distance / round).round() * round
        })
    }

    pub fn is_in_tow(&self, at: Moment) -> bool {
        self.follows_a_search && self.sights[at].told.state == AxisState::Homing
    }

    /// The sights of `span`, as far as the run goes.
    pub fn during(&self, span: Range<Moment>) -> &[Sight] {
        let end = span.end.min(self.sights.len());
        &self.sights[span.start.min(end)..end]
    }

    pub fn is_disturbed(&self, span: Range<Moment>) -> bool {
        self.during(span)
            .iter()
            .any(|sight| sight.link.is_disturbed)
    }

    /// The reference, while the drive is told to follow it and does.
    pub fn reference(&self, at: Moment) -> Option<f64> {
        let Sight { shaft, link, .. } = self.sights.get(at)?;
        let order = link.order.filter(|order| order.is_to_be_followed)?;
        (shaft.power == Power::Following && !self.is_in_tow(at)).then_some(order.place)
    }

    /// Where a command that begins at `at` sets out from: the reference, or the shaft for lack of one.
    pub fn outset(&self, at: Moment) -> Option<f64> {
        match self.steering {
            Steering::Positions => self.reference(at),
            _ => Some(self.sights[at].shaft.place),
        }
    }

    /// Of the reference, since the moment before.
    pub fn step(&self, at: Moment) -> Option<f64> {
        Some(self.reference(at)? - self.reference(at.checked_sub(1)?)?)
    }
}

/// The `cycles` before `at`, and `at` itself.
pub fn up_to(at: Moment, cycles: usize) -> Range<Moment> {
    at.saturating_sub(cycles)..at + 1
}
