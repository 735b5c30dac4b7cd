use std::time::Duration;

use syncaxis::internal::machine::World;
use syncaxis::{Machine, Options};

use crate::{BUS, Workshop, is_enabled, peak, servo, stepper};

#[test]
fn there_is_a_row_for_each_cycle_and_five_columns_for_each_servo() {
    let shop = Workshop::new(&[
        BUS,
        &servo("x", 1, ""),
        &stepper("feeder"),
        &servo("y", 2, ""),
    ]);
    shop.run("enable\nmove x=50\ndisable\n", "--record run.csv", 0);
    let header = "time_s,sync_error_us,x.reference,x.actual,x.velocity,x.following_error,x.status,\
                  y.reference,y.actual,y.velocity,y.following_error,y.status,feeder.actual,feeder.velocity";
    assert_eq!(shop.read("run.csv").lines().next(), Some(header));
    let times = shop.column("time_s");
    assert!(peak(times.windows(2).map(|pair| pair[1] - pair[0] - 0.002)) < 1e-9);

    let [reference, actual, velocity, error, status] = [
        "reference",
        "actual",
        "velocity",
        "following_error",
        "status",
    ]
    .map(|name| shop.column(&format!("x.{name}")));
    assert!((peak(reference.clone()) - 50.0).abs() < 1e-3);
    assert!((peak(velocity.clone()) - 100.0).abs() < 1e-3);
    assert!((velocity.iter().sum::<f64>() * 0.002 - 50.0).abs() < 0.01);
    assert!(peak(error.clone()) > 1e-3);
    for row in (0..times.len()).filter(|&row| velocity[row] != 0.0) {
        assert!(is_enabled(status[row]));
        assert!((reference[row] - actual[row] - error[row]).abs() < 2e-5);
    }
    assert!(!is_enabled(status[0]) && !is_enabled(status[times.len() - 1]));
    assert_eq!(peak(shop.column("y.velocity")), 0.0);
}

#[test]
fn a_late_sync_shows_as_a_long_period_and_a_short_one() {
    let shop = Workshop::new(&[BUS, &servo("x", 1, "")]);
    let mut options = Options::default();
    options.virtual_time = true;
    options.record = Some(shop.path("run.csv"));
    let mut machine = Machine::open(shop.path("machine.toml"), &options).unwrap();
    let mut delay = Duration::from_micros(120);
    machine.meddle(move |mut world: World<'_>| world.stall(std::mem::take(&mut delay)));
    machine.sleep(Duration::from_millis(20)).unwrap();
    machine.close().unwrap();
    let mut errors = shop.column("sync_error_us");
    errors.retain(|error| *error != 0.0);
    assert_eq!(errors, [120.0, -120.0]);
}

#[test]
fn a_run_that_fails_is_recorded_to_its_end() {
    let blocked = servo(
        "x",
        1,
        "max_following_error = 1.0\nsim = { blocked_at = 1.0 }",
    );
    let shop = Workshop::new(&[BUS, &blocked]);
    shop.run("enable\nmove x=50\n", "--record run.csv", 1);
    assert!((peak(shop.column("x.actual")) - 10.0).abs() < 0.01);
    assert!(peak(shop.column("x.following_error")) > 1.0);
    assert!(!is_enabled(shop.column("x.status").pop().unwrap()));
}
