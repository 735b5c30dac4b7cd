use crate::motion::profile::State;

/// The polynomial of degree five between two states, in user units and seconds.
#[derive(Clone, Copy, Debug)]
pub struct Piece {
    pub start: f64,
    pub end: f64,
    /// The lines of the file at the two ends.
    pub lines: (usize, usize),
    /// By rising power of the time since `start`.
    coefficients: [f64; 6],
}

impl Piece {
    pub fn new(times: (f64, f64), lines: (usize, usize), from: State, to: State) -> Self {
        let length = times.1 - times.0;
        let rate = length.recip();
        // What a parabola from the first state misses of the second, each as a jerk.
        let coasted = State {
            position: 0.0,
            ..from
        }
        .after(0.0, length);
        let position = (to.position - from.position - coasted.position) * rate * rate * rate;
        let velocity = (to.velocity - coasted.velocity) * rate * rate;
        let acceleration = (to.acceleration - coasted.acceleration) * rate;
        Self {
            start: times.0,
            end: times.1,
            lines,
            coefficients: [
                from.position,
                from.velocity,
                from.acceleration / 2.0,
                10.0 * position - 4.0 * velocity + acceleration / 2.0,
                (7.0 * velocity - 15.0 * position - acceleration) * rate,
                (6.0 * position - 3.0 * velocity + acceleration / 2.0) * rate * rate,
            ],
        }
    }

    pub fn position(&self, time: f64) -> f64 {
        let (t, c) = (time - self.start, &self.coefficients);
        c[0] + t * (c[1] + t * (c[2] + t * (c[3] + t * (c[4] + t * c[5]))))
    }

    /// Velocity, acceleration and jerk.
    pub fn rates(&self, time: f64) -> [f64; 3] {
        let (t, c) = (time - self.start, &self.coefficients);
        [
            c[1] + t * (2.0 * c[2] + t * (3.0 * c[3] + t * (4.0 * c[4] + t * 5.0 * c[5]))),
            2.0 * c[2] + t * (6.0 * c[3] + t * (12.0 * c[4] + t * 20.0 * c[5])),
            6.0 * c[3] + t * (24.0 * c[4] + t * 60.0 * c[5]),
        ]
    }

    /// Evenly spaced times from end to end.
    pub fn times(&self, intervals: u32) -> impl Iterator<Item = f64> + use<> {
        let (start, step) = (self.start, (self.end - self.start) / f64::from(intervals));
        (0..=intervals).map(move |index| start + f64::from(index) * step)
    }

    /// The line that the curve is heading for at `time`.
    pub fn line(&self, time: f64) -> usize {
        let (first, last) = self.lines;
        let share = (time - self.start) / (self.end - self.start);
        (first + (share * (last - first) as f64).ceil() as usize).min(last)
    }
}
