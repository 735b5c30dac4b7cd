//! The machines in `examples/`.

use std::path::Path;

use crate::bench::*;
use crate::rig::*;

fn play(name: &str) -> (Rig, Vec<Shafts>) {
    let path = Path::new(env!("CARGO_MANIFEST_DIR"))
        .join("examples")
        .join(name);
    let read = |extension| std::fs::read_to_string(path.with_extension(extension)).unwrap();
    let mut rig = Rig::up(&read("toml"));
    let log = Log::of(&mut rig);
    run(&mut rig, &path, &read("program")).unwrap();
    (rig, log.take())
}

#[test]
fn the_saw_is_on_each_mark_for_as_long_as_its_blade_is_down() {
    let (_, rows) = play("flying-cut");
    let parts = rows.chunk_by(|one, next| one.outputs == next.outputs);
    let parts: Vec<&[Shafts]> = parts.collect();
    assert_eq!(parts.len(), 7);
    for (cut, pair) in (0..).zip(parts[1..].chunks(2)) {
        // The blade takes 0.15 s to come up again.
        let down = || pair[0].iter().chain(&pair[1][..75]);
        assert!(pair[0].len() >= 75);
        // The sensor lies 40 mm before the saw's zero.
        let mark = 200.0 + 250.0 * f64::from(cut);
        let miss = |row: &Shafts| 20.0 * row.x - (100.0 * row.belt - mark - 40.0);
        // Half a cycle's travel for the capture, and a quarter for the gear.
        assert!(
            worst(down().map(miss)) < 0.15,
            "{:?}",
            span(down().map(miss))
        );
        assert!(spread(down().map(miss)) < 0.1);
    }
    let (low, high) = span(rows.iter().map(|row| 20.0 * row.x));
    assert!(low > -0.2 && high < 150.0);
    assert_near(rows[rows.len() - 1].x, 0.0, 0.002);
}

#[test]
fn the_knife_cuts_every_250_mm_at_the_speed_of_the_web() {
    let (_, rows) = play("knife");
    let in_step = rows.iter().filter(|row| row.outputs == 1);
    // Degrees of the drum, which are millimetres at its blade, and millimetres of the web.
    let places = Vec::from_iter(in_step.map(|row| (72.0 * row.x, 200.0 * row.belt)));
    let mut cuts = Vec::new();
    for &(blade, web) in &places {
        let cut = (blade / 360.0).round();
        let blade = blade - 360.0 * cut;
        if blade.abs() < 20.0 {
            let sheets = ((web - blade) / 250.0).round();
            // The filter strays when the web stops speeding up, at 200 mm.
            let most = if web < 400.0 { 0.8 } else { 0.15 };
            assert_near(web - blade, 250.0 * sheets, most);
            cuts.push((cut as i64, sheets as i64));
        }
    }
    cuts.dedup();
    // Five seconds at 400 mm a second, and one cut in each round.
    assert!((8..=9).contains(&cuts.len()), "{cuts:?}");
    assert!(
        cuts.windows(2)
            .all(|it| (it[0].0 + 1, it[0].1 + 1) == it[1])
    );
    let last = rows[rows.len() - 1];
    assert_near((72.0 * last.x).rem_euclid(360.0), 180.0, 0.1);
    assert_eq!(last.outputs, 0);
}
