//! From an encoder's counts to a motion that an axis can follow.
//!
//! Two filters of third order do it, and neither lags behind a steady acceleration. The first
//! estimates the state at the last sample. The second is led towards that state, carried forward
//! over the delay, by its jerk alone: so a step of one count is no step in the reference.
//!
//! While the rounding to counts explains all that the first one misses, its memory grows. So a
//! steady leader is known to a fraction of a count, and any other is followed at once.

use crate::motion::profile::State;
use crate::motion::track::Pose;
use crate::motion::units::Counts;

/// After this many time constants the estimate is as good as it gets.
const WARM_UP: f64 = 4.0;
/// The samples in a row that fix a parabola.
const FIRST_SAMPLES: u32 = 3;
/// The counts by which a sample may miss the estimate, and be no news.
const ROUNDING: f64 = 1.5;
/// The memory grows to this many times the filter's time constant.
const LONGEST_MEMORY: f64 = 30.0;

#[derive(Clone, Copy, Debug)]
pub struct Measured {
    period: f64,
    /// The share by which an error decays in one period.
    decay: f64,
    /// Seconds by which the encoder's value is older than the SYNC that it answers.
    delay: f64,
    estimate: Pose,
    samples: u32,
    /// How many of the latest of those the estimate goes by.
    memory: u32,
}

impl Measured {
    /// All in seconds.
    pub fn new(period: f64, time_constant: f64, delay: f64) -> Self {
        Self {
            period,
            decay: 1.0 - (-period / time_constant.max(period)).exp(),
            delay,
            estimate: Pose::default(),
            samples: 0,
            memory: 0,
        }
    }

    /// Forgets all samples.
    pub fn restart(&mut self) {
        (self.samples, self.memory) = (0, 0);
    }

    pub fn is_ready(&self) -> bool {
        f64::from(self.samples) * self.decay >= WARM_UP
    }

    /// In counts a second.
    pub fn velocity(&self) -> f64 {
        match self.is_ready() {
            true => self.estimate.state.velocity,
            false => 0.0,
        }
    }

    /// One period on, with its sample if that has come.
    pub fn take(&mut self, sample: Option<Counts>) {
        let Pose { origin, state } = &mut self.estimate;
        *state = state.after(0.0, self.period);
        let Some(sample) = sample else {
            if self.samples < FIRST_SAMPLES {
                self.restart();
            }
            return;
        };
        state.position -= sample.beyond(*origin);
        *origin = sample;
        if self.samples == 0 {
            *state = State::default();
        }
        let miss = -state.position;
        let decay = match miss.abs() > ROUNDING {
            true => self.decay,
            false => self.decay / LONGEST_MEMORY,
        };
        let (fading, growing) = (fading_gains(decay), growing_gains(self.memory));
        let gains = match growing[0] > fading[0] {
            true => growing,
            false => {
                // The memory that weighs the newest sample alike.
                self.memory = (9.0 / fading[0]) as u32;
                fading
            }
        };
        state.position += gains[0] * miss;
        state.velocity += gains[1] * miss / self.period;
        state.acceleration += gains[2] * miss / (self.period * self.period);
        // A decay that never ends would reach numbers too small to be quick.
        let per_cycle = state.velocity.abs() + state.acceleration.abs() * self.period;
        if miss.abs() + per_cycle * self.period < 1e-12 {
            *state = State::default();
        }
        self.samples = self.samples.saturating_add(1);
        self.memory += 1;
    }

    /// Before the SYNC of its last sample.
    pub fn half_a_period_ago(&self) -> Counts {
        let state = (self.estimate.state).after(0.0, self.delay - self.period / 2.0);
        self.estimate.origin + Counts::nearest(state.position)
    }

    /// Where it will be this many periods after the SYNC of its last sample.
    fn ahead(&self, cycles: u32) -> Pose {
        let time = f64::from(cycles) * self.period + self.delay;
        Pose {
            state: self.estimate.state.after(0.0, time),
            ..self.estimate
        }
    }
}

/// Of a parabola by least squares, through samples whose weights fade by this share in each period.
fn fading_gains(decay: f64) -> [f64; 3] {
    [
        1.0 - (1.0 - decay).powi(3),
        1.5 * decay * decay * (2.0 - decay),
        decay.powi(3),
    ]
}

/// Likewise, through this many samples and the new one, all of one weight.
fn growing_gains(samples: u32) -> [f64; 3] {
    let n = f64::from(samples);
    let share = ((n + 1.0) * (n + 2.0) * (n + 3.0)).recip();
    [9.0 * n * (n + 1.0) + 6.0, 36.0 * n + 18.0, 60.0].map(|it| it * share)
}

/// An encoder as one follower goes by it.
#[derive(Clone, Copy, Debug, Default)]
pub struct Smoothed(Option<Pose>);

impl Smoothed {
    /// Where the encoder will be when a reference that is sent now takes effect.
    pub fn advance(&mut self, measured: &Measured, delay_cycles: u32) -> Option<Pose> {
        if !measured.is_ready() {
            self.0 = None;
            return None;
        }
        // The sample is of the SYNC before, and so is the state that this starts from.
        let aim = measured.ahead(delay_cycles);
        let mut state = self.0.map_or(aim.state, |own| State {
            position: own.state.position + own.origin.beyond(aim.origin),
            ..own.state
        });
        // These put all three poles at 1 - r.
        let (r, period) = (measured.decay, measured.period);
        let misses = [
            aim.state.position - state.position,
            (aim.state.velocity - state.velocity) * period,
            (aim.state.acceleration - state.acceleration) * period * period,
        ];
        let pull = r * r * (r * misses[0] + (3.0 - r) * misses[1])
            + r * (3.0 - r * (1.5 - r / 3.0)) * misses[2];
        if misses.iter().all(|miss| miss.abs() < 1e-12) {
            state = aim.state.after(0.0, period);
        } else {
            state = state.after(pull / period.powi(3), period);
        }
        self.0 = Some(Pose { state, ..aim });
        self.0
    }
}
