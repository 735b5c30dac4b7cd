//! The geometry of lines, paths and streams.

/// One axis's share of a curve: a slope and a wave over a parameter that runs from 0 to 1.
#[derive(Clone, Copy, Debug, Default)]
pub struct Strand {
    pub start: f64,
    pub slope: f64,
    pub radius: f64,
    pub phase: f64,
    /// The angle that the wave goes through.
    pub sweep: f64,
}

impl Strand {
    pub fn line(start: f64, end: f64) -> Self {
        Self {
            start,
            slope: end - start,
            ..Self::default()
        }
    }

    pub fn at(&self, s: f64) -> f64 {
        let wave = (self.phase + self.sweep * s).sin() - self.phase.sin();
        self.start + self.slope * s + self.radius * wave
    }

    pub fn derivative(&self, s: f64) -> f64 {
        self.slope + self.radius * self.sweep * (self.phase + self.sweep * s).cos()
    }

    /// The lowest and the highest place on it.
    pub fn bounds(&self) -> [f64; 2] {
        let places = (0..=50).map(|step| self.at(f64::from(step) / 50.0));
        places.fold([self.start; 2], |[low, high], place| {
            [low.min(place), high.max(place)]
        })
    }
}

/// The parameter after this share of the time. Its first three derivatives are 0 at both ends,
/// and peak at 2.19, 7.52 and 52.5.
pub fn eased(share: f64) -> f64 {
    share.powi(4) * (35.0 - share * (84.0 - share * (70.0 - 20.0 * share)))
}
