//! Measures a motion against a path, from positions alone. It uses nothing of the crate.

/// X, Y, Z, A, B, C.
pub type Place = [f64; 6];

pub fn distance(a: &Place, b: &Place) -> f64 {
    (0..6)
        .map(|i| (a[i] - b[i]) * (a[i] - b[i]))
        .sum::<f64>()
        .sqrt()
}

fn from_chord(point: &Place, a: &Place, b: &Place) -> f64 {
    let (mut along, mut square) = (0.0, 1e-300);
    for i in 0..6 {
        along += (point[i] - a[i]) * (b[i] - a[i]);
        square += (b[i] - a[i]) * (b[i] - a[i]);
    }
    distance(point, &between(a, b, (along / square).clamp(0.0, 1.0)))
}

pub fn between(a: &Place, b: &Place, share: f64) -> Place {
    std::array::from_fn(|i| a[i] + (b[i] - a[i]) * share)
}

/// The first of `points`, or of those `step` apart between them, that is not within `tolerance` of
/// the polyline `line`. Both must run the same way: the search never goes back.
pub fn stray(points: &[Place], line: &[Place], tolerance: f64, step: f64) -> Option<Place> {
    let mut at = 0;
    let mut dense = points.windows(2).flat_map(|pair| {
        let parts = (distance(&pair[0], &pair[1]) / step)
            .ceil()
            .clamp(1.0, 40.0) as u32;
        (1..=parts).map(move |part| between(&pair[0], &pair[1], f64::from(part) / f64::from(parts)))
    });
    dense.find(|point| {
        let near =
            (at..line.len() - 1).find(|&i| from_chord(point, &line[i], &line[i + 1]) <= tolerance);
        at = near.unwrap_or(at);
        near.is_none()
    })
}

/// Asserts that no point of the motion is farther from the path, nor of the path from the motion.
#[track_caller]
pub fn assert_within(motion: &[Place], path: &[Place], tolerance: f64, what: &str) {
    let padded = |line: &[Place]| [&line[..1], line].concat();
    let (motion, path) = (padded(motion), padded(path));
    assert_eq!(
        stray(&motion, &path, tolerance, tolerance),
        None,
        "{what}: the motion strays"
    );
    assert_eq!(
        stray(&path, &motion, tolerance, tolerance),
        None,
        "{what}: the path is missed"
    );
}

/// The greatest difference of an order on one axis, from rest to rest.
pub fn peak(motion: &[Place], axis: usize, order: usize) -> f64 {
    let (first, last) = (motion[0][axis], motion[motion.len() - 1][axis]);
    let inner = motion.iter().map(|place| place[axis]);
    let mut values: Vec<f64> = [first; 3]
        .into_iter()
        .chain(inner)
        .chain([last; 3])
        .collect();
    for _ in 0..order {
        values = values.windows(2).map(|pair| pair[1] - pair[0]).collect();
    }
    assert!(values.iter().all(|value| value.is_finite()));
    values.iter().fold(0.0, |most, value| value.abs().max(most))
}

/// Asserts velocity, acceleration and jerk. Each position may be off by `noise`.
#[track_caller]
pub fn assert_limits(motion: &[Place], limits: &[[f64; 3]], period: f64, noise: f64, what: &str) {
    for (axis, limits) in limits.iter().enumerate() {
        for (order, limit) in (1..).zip(limits) {
            let found = (peak(motion, axis, order as usize) - noise * 2_f64.powi(order))
                / period.powi(order);
            assert!(
                found <= *limit,
                "{what}: derivative {order} of axis {axis} is {found}, above {limit}"
            );
        }
    }
}

/// From the first change of position to the last.
pub fn seconds(motion: &[Place], period: f64) -> f64 {
    let moves = |pair: &[Place]| pair[0] != pair[1];
    let first = motion.windows(2).position(moves).unwrap();
    (motion.windows(2).rposition(moves).unwrap() + 1 - first) as f64 * period
}
