//! Which gain to try next, when to stop, and how far to back off.
//!
//! The decay of a position loop's ringing falls almost in a straight line as the gain rises, so
//! the gain at which it would vanish can be told from far below it.

use super::subject::Grain;
use super::trial::Figures;
use crate::base::Error;

/// The end of P38's range.
pub const MAX_GAIN: f64 = 50.0;
pub(super) const FIRST_GAIN: f64 = 2.0;
/// Two tunings of one axis differ by less than this factor.
pub(super) const SAME_GAIN: f64 = 1.08;
const LADDER: [f64; 8] = [3.0, 5.0, 8.0, 12.0, 18.0, 26.0, 36.0, MAX_GAIN];
/// Shares of the gain at which the loop would be unstable.
pub(super) const RECOMMENDED_SHARE: f64 = 0.45;
const STOPPING_SHARE: f64 = 0.54;
const HIGHEST_SHARE: f64 = 0.6;
/// In a rigid loop the decay falls by at most this much for each unit of gain.
const STEEPEST_FALL: f64 = 0.5;
/// Damping ratios: of ringing that is alarming when it is new, and of ringing that never ends.
const SUDDEN_DAMPING: f64 = 0.1;
const LEAST_DAMPING: f64 = 0.02;
/// The error is growing when its RMS is this many times the best so far, plus `NOISE` counts.
const GROWTH: f64 = 1.6;
const NOISE: f64 = 4.0;

#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Method {
    /// From the margins of the frequency response.
    Sweep,
    /// From the ringing of one slow move at rising gains.
    Steps,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reason {
    Maximum,
    Ringing,
    GrowingError,
    GainMargin,
    PhaseMargin,
    /// The sweep's own doubt.
    Doubt,
    /// What backlash or a sharp resonance may hide from the sweep.
    Hidden,
    /// The drive's own gain is as good.
    Unchanged,
    /// More gain errs more than the drive's own does.
    Worse,
}

#[derive(Clone, Copy, Debug)]
pub struct Choice {
    pub gain: f64,
    /// Why it is no higher.
    pub reason: Reason,
    /// Where the ringing would no longer die away, if that could be told.
    pub unstable_at: Option<f64>,
}

#[derive(Debug)]
pub(super) enum Step {
    Try(f64),
    Choose(Choice),
    /// The axis does not stop ringing even at the first gain.
    GiveUp,
}

pub(super) fn too_soft() -> Error {
    Error::machine(
        "the axis rings without end even at this gain; tune its speed loop first (P31, P32, P33)",
    )
}

/// `steps` has the gains so far, rising.
pub(super) fn next(steps: &[Figures], grain: Grain) -> Step {
    let Some((last, earlier)) = steps.split_last() else {
        return Step::Try(FIRST_GAIN);
    };
    let floor = |gain| grain.floor(gain);
    let endless = last
        .ringing
        .is_some_and(|ringing| ringing.damping() < LEAST_DAMPING);
    if endless && earlier.is_empty() {
        return Step::GiveUp;
    }
    let unstable_at = if endless {
        Some(last.gain)
    } else {
        unstable_at(last, earlier)
    };
    let edge = unstable_at.unwrap_or(f64::INFINITY);
    let choose = |reason, most: f64| {
        Step::Choose(Choice {
            gain: floor(most.min(RECOMMENDED_SHARE * edge)),
            reason,
            unstable_at,
        })
    };
    if last.gain >= STOPPING_SHARE * edge {
        return choose(Reason::Ringing, last.gain);
    }
    if earlier
        .iter()
        .any(|step| last.rms > GROWTH * step.rms + NOISE)
    {
        let back_off = if unstable_at.is_some() { 0.8 } else { 0.5 };
        return choose(Reason::GrowingError, back_off * last.gain);
    }
    let Some(rung) = LADDER
        .into_iter()
        .find(|&rung| rung > 1.1 * last.gain || rung == MAX_GAIN && last.gain < rung)
    else {
        let is_clear = RECOMMENDED_SHARE * edge >= MAX_GAIN;
        return choose(
            if is_clear {
                Reason::Maximum
            } else {
                Reason::Ringing
            },
            MAX_GAIN,
        );
    };
    let safe = last
        .ringing
        .map_or(rung, |ringing| last.gain + ringing.decay / 2.0);
    let least = floor(last.gain + 1.0 / grain.steps_per_unit(last.gain));
    Step::Try(floor(rung.min(safe).min(HIGHEST_SHARE * edge)).max(least))
}

fn unstable_at(last: &Figures, earlier: &[Figures]) -> Option<f64> {
    let ringing = last.ringing?;
    let rang = || {
        earlier
            .iter()
            .filter_map(|step| Some((step.gain, step.ringing?.decay)))
    };
    // Gains far enough apart for the difference to stand out, if there are such.
    let base = rang()
        .rfind(|&(gain, _)| gain <= last.gain / 1.4)
        .or(rang().next());
    let fall = match base {
        Some((gain, decay)) => (decay - ringing.decay) / (last.gain - gain),
        None if !earlier.is_empty() && ringing.damping() < SUDDEN_DAMPING => STEEPEST_FALL,
        None => return None,
    };
    (fall > 0.0).then(|| last.gain + ringing.decay / fall.min(STEEPEST_FALL))
}
