//! A signal of any length in a fixed room, with its peaks.

/// A time in seconds, and a value.
pub type Point = (f64, f64);

/// The lowest and the highest point of each slice of time. The slices double as the run grows.
pub struct Envelope {
    most_slices: usize,
    slice_seconds: f64,
    slices: Vec<Slice>,
    last: Option<Point>,
}

#[derive(Clone, Copy)]
struct Slice {
    number: u64,
    low: Point,
    high: Point,
}

impl Slice {
    fn absorb(&mut self, other: &Self) {
        if other.low.1 < self.low.1 {
            self.low = other.low;
        }
        if other.high.1 > self.high.1 {
            self.high = other.high;
        }
    }
}

impl Envelope {
    pub fn new(most_slices: usize) -> Self {
        Self {
            most_slices,
            slice_seconds: 1e-4,
            slices: Vec::new(),
            last: None,
        }
    }

    /// Times must not fall.
    pub fn add(&mut self, point: Point) {
        while point.0 >= self.slice_seconds * self.most_slices as f64 {
            self.widen();
        }
        let slice = Slice {
            number: (point.0 / self.slice_seconds) as u64,
            low: point,
            high: point,
        };
        match self.slices.last_mut() {
            Some(open) if open.number == slice.number => open.absorb(&slice),
            _ => self.slices.push(slice),
        }
        self.last = Some(point);
    }

    fn widen(&mut self) {
        self.slice_seconds *= 2.0;
        self.slices.iter_mut().for_each(|slice| slice.number /= 2);
        self.slices.dedup_by(|later, earlier| {
            let same = later.number == earlier.number;
            if same {
                earlier.absorb(later);
            }
            same
        });
    }

    /// In the order of time.
    pub fn outline(&self) -> Vec<Point> {
        let ends = self.slices.iter().flat_map(|slice| [slice.low, slice.high]);
        let mut points: Vec<_> = ends.chain(self.last).collect();
        points.sort_by(|a, b| a.0.total_cmp(&b.0));
        points.dedup();
        points
    }

    pub fn highs(&self) -> Vec<Point> {
        self.slices.iter().map(|slice| slice.high).collect()
    }

    /// The lowest point and the highest.
    pub fn extremes(&self) -> Option<[Point; 2]> {
        let (&(mut all), rest) = self.slices.split_first()?;
        rest.iter().for_each(|slice| all.absorb(slice));
        Some([all.low, all.high])
    }

    /// The point farthest from zero, without its sign.
    pub fn peak(&self) -> Option<Point> {
        let [low, high] = self.extremes()?;
        let (time, value) = if -low.1 > high.1 { low } else { high };
        Some((time, value.abs()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_room_stays_fixed_and_both_spikes_keep_their_times() {
        let mut envelope = Envelope::new(100);
        for cycle in 0..200_000 {
            let value = match cycle {
                7 => 3.0,
                150_001 => -4.0,
                _ => f64::from(cycle % 2),
            };
            envelope.add((f64::from(cycle), value));
            assert!(envelope.slices.len() <= 100);
        }
        assert!(envelope.slices.len() >= 50);
        let outline = envelope.outline();
        assert!(outline.contains(&(7.0, 3.0)) && outline.contains(&(150_001.0, -4.0)));
        assert_eq!(envelope.peak(), Some((150_001.0, 4.0)));
    }
}
