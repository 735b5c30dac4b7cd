//! A program written against the documented API of version 0.1. It is never edited: a later
//! release has to build and pass it as it stands.

use std::path::{Path, PathBuf};
use std::time::Duration;

use syncaxis::{
    AxisState, AxisStatus, BusSummary, Error, ErrorKind, Event, EventKind, Machine, Options,
    Remote, Result, Stream, Summary,
};

const FILE: &str = r#"
    version = 1

    [[bus]]
    name = "main"
    interface = "sim"

    [[axis]]
    name = "x"
    node = 1
    unit = "mm"
    units_per_turn = 5.0
    max_velocity = 100.0
    max_acceleration = 1000.0
    max_jerk = 20000.0
    travel = [-200.0, 200.0]
    homing = { method = 8 }

    [[axis]]
    name = "y"
    node = 2
    max_velocity = 20.0
    max_acceleration = 200.0
    max_jerk = 4000.0
    capture = true
    sim = { capture_at = 3.0, blocked_at = -6.0 }
"#;

type Order = fn(&mut Machine, &[&str]) -> Result<()>;
type Call = fn(&mut Machine, &str, &str, &[&str]) -> Result<String>;
type Move = fn(&mut Machine, &[(&str, f64)]) -> Result<()>;

fn options() -> Options {
    let mut options = Options::default();
    options.virtual_time = true;
    options
}

fn enabled() -> Machine {
    let mut machine = Machine::from_toml(FILE, &options()).unwrap();
    machine.enable(&[]).unwrap();
    machine
}

fn ms(millis: u64) -> Duration {
    Duration::from_millis(millis)
}

#[track_caller]
fn assert_at(machine: &Machine, axis: &str, expected: f64) {
    let found = machine.axis(axis).unwrap().position;
    assert!((found - expected).abs() < 0.005, "{found} for {expected}");
}

#[test]
fn every_call_and_type_keeps_its_shape() {
    fn sent<T: Send>() {}
    fn shared<T: Clone + Send + Sync>() {}
    fn plain<T: Copy + std::fmt::Debug + Send + Sync>() {}
    fn error<T: std::error::Error + Clone + Send + Sync + 'static>() {}
    sent::<Machine>();
    shared::<Remote>();
    shared::<Options>();
    shared::<Event>();
    shared::<Summary>();
    shared::<BusSummary>();
    plain::<AxisStatus>();
    plain::<AxisState>();
    plain::<EventKind>();
    plain::<ErrorKind>();
    error::<Error>();

    let _: [Order; 8] = [
        Machine::enable,
        Machine::disable,
        Machine::stop,
        Machine::halt,
        Machine::quick_stop,
        Machine::home,
        Machine::start_homing,
        Machine::wait,
    ];
    let _: [Move; 4] = [
        Machine::move_to,
        Machine::move_by,
        Machine::start_move_to,
        Machine::start_move_by,
    ];
    let _: Call = Machine::call;
    let _: fn(&mut Machine, &str, u16, u8) -> Result<Vec<u8>> = Machine::read_object;
    let _: fn(&Remote, &str) -> Result<Vec<Event>> = Remote::emergencies;
    let _: fn(Machine) -> Result<Summary> = Machine::close;

    let Options {
        virtual_time,
        interfaces,
        without_realtime,
        log,
        record,
        ..
    } = Options::default();
    assert!(!virtual_time && !without_realtime);
    assert_eq!(interfaces, Vec::<String>::new());
    assert_eq!([log, record], [None::<PathBuf>, None]);
    assert_eq!(
        serde_json::json!([
            AxisState::Offline,
            AxisState::Disabled,
            AxisState::Alarm,
            AxisState::Enabling,
            AxisState::Enabled,
            AxisState::Moving,
            AxisState::Homing,
            AxisState::QuickStopping,
        ])
        .to_string(),
        r#"["offline","disabled","alarm","enabling","enabled","moving","homing","quick_stopping"]"#
    );
    assert_eq!(
        serde_json::json!([
            EventKind::Fault,
            EventKind::Warning,
            EventKind::Online,
            EventKind::Enabled,
            EventKind::Disabled,
            EventKind::Homed,
            EventKind::Emergency,
            EventKind::Capture,
            EventKind::ZeroMark,
            EventKind::StreamRanDry,
        ])
        .to_string(),
        r#"["fault","warning","online","enabled","disabled","homed","emergency","capture","zero_mark","stream_ran_dry"]"#
    );
}

#[test]
fn moves_jogs_and_homing() -> Result<()> {
    let mut machine = enabled();
    assert_eq!(machine.period(), ms(2));
    machine.move_to(&[("x", 2.0)])?;
    assert_at(&machine, "x", 2.0);
    assert!(!machine.axis("x")?.homed);
    machine.start_homing(&["x"])?;
    assert_eq!(machine.axis("x")?.state, AxisState::Homing);
    machine.wait(&["x"])?;
    machine.home(&[])?;
    assert!(machine.axis("x")?.homed);

    machine.move_to(&[("x", 50.0), ("y", -2.5)])?;
    machine.move_by(&[("X", -10.0)])?;
    assert_at(&machine, "x", 40.0);
    machine.start_move_to(&[("x", 100.0)])?;
    machine.sleep(ms(100))?;
    assert_eq!(machine.axis("x")?.state, AxisState::Moving);
    machine.start_move_by(&[("x", -20.0)])?;
    machine.wait(&[])?;
    assert_at(&machine, "x", 80.0);
    assert_at(&machine, "y", -2.5);

    machine.set_feed(0.5)?;
    machine.jog("x", -40.0)?;
    machine.wait(&[])?;
    machine.sleep(ms(400))?;
    assert!((machine.axis("x")?.velocity + 20.0).abs() < 1e-6);
    machine.halt(&["x"])?;
    assert_eq!(machine.axis("x")?.velocity, 0.0);
    machine.set_feed(1.0)?;

    let edge = machine.probe("y", 5.0)?.unwrap();
    assert!((edge - 3.0).abs() < 0.001);
    assert_eq!(machine.probe("y", 5.0)?, None);
    machine.quick_stop(&["y"])?;
    assert_eq!(machine.axis("y")?.state, AxisState::Disabled);
    machine.stop(&[])?;
    machine.disable(&[])?;

    let events: Vec<Event> = machine.take_events();
    let capture = events.iter().find(|e| e.kind == EventKind::Capture);
    let Event {
        time,
        axis,
        position,
        message,
        ..
    } = capture.unwrap();
    assert_eq!((axis.as_deref(), *position), (Some("y"), Some(edge)));
    assert!(*time > Duration::ZERO && capture.unwrap().to_string().contains(message));

    let summary = machine.close()?;
    assert!(summary.cycles > 1000 && summary.overruns + summary.would_have_tripped == 0);
    assert!(summary.jitter_p50 <= summary.jitter_p99 && summary.jitter_p99 <= summary.jitter_max);
    assert_eq!(
        summary.dropped_events + summary.dropped_frames + summary.dropped_samples,
        0
    );
    let bus: &BusSummary = &summary.buses[0];
    assert!(bus.name == "main" && bus.load > 0.1 && bus.error_frames == 0);
    Ok(())
}

#[test]
fn paths_and_streams() -> Result<()> {
    let folder = tempfile::tempdir().unwrap();
    let (file, path) = (folder.path().join("m.toml"), folder.path().join("p.csv"));
    std::fs::write(&file, FILE).unwrap();
    std::fs::write(&path, "time,x,y\n0,1,0\n1,10,0.5\n2,4,1\n").unwrap();
    let mut options = options();
    options.record = Some(folder.path().join("r.csv"));
    options.log = Some(folder.path().join("r.log"));
    let mut machine = Machine::open(&file, &options)?;
    machine.enable(&["x", "y"])?;
    machine.follow(&path)?;
    assert_at(&machine, "x", 4.0);
    assert_at(&machine, "y", 1.0);

    let mut stream: Stream<'_> = machine.stream(&["y"], ms(100))?;
    let start: f64 = stream.start()[0];
    for row in 1..=500 {
        let u = f64::from(row) / 500.0;
        stream.push(&[start + u.powi(3) * (10.0 - 15.0 * u + 6.0 * u * u)])?;
    }
    stream.finish()?;
    assert_at(&machine, "y", 2.0);
    let mut stream = machine.stream(&["y"], ms(100))?;
    assert_eq!(stream.push(&[9.0]).unwrap_err().kind(), ErrorKind::Input);
    drop(stream);

    machine.save_black_box(folder.path().join("box"))?;
    machine.close()?;
    for name in ["r.csv", "r.log", "box/frames.log", "box/samples.csv"] {
        assert!(folder.path().join(name).metadata().unwrap().len() > 0);
    }
    Ok(())
}

#[test]
fn refusals_stops_and_faults() -> Result<()> {
    let kind = |outcome: Result<()>| outcome.unwrap_err().kind();
    let missing = Machine::open(Path::new("no such file.toml"), &options());
    assert_eq!(kind(missing.map(drop)), ErrorKind::Input);
    let mut machine = enabled();
    assert_eq!(kind(machine.move_to(&[("x", 900.0)])), ErrorKind::Input);
    assert_eq!(kind(machine.jog("z", 1.0)), ErrorKind::Input);

    let remote: Remote = machine.remote();
    assert_eq!(kind(remote.set_feed(1.5)), ErrorKind::Input);
    for stop in [Remote::stop, Remote::quick_stop] {
        machine.jog("x", 20.0)?;
        machine.sleep(ms(200))?;
        stop(&remote);
        assert_eq!(kind(machine.wait(&[])), ErrorKind::Stopped);
        assert_eq!(remote.axis("x")?.velocity, 0.0);
        assert_eq!(kind(machine.move_by(&[("x", 1.0)])), ErrorKind::Stopped);
        machine.reset()?;
        machine.enable(&[])?;
    }

    assert_eq!(kind(machine.move_to(&[("y", -10.0)])), ErrorKind::Machine);
    let events = remote.take_events();
    let fault = events.iter().find(|event| event.kind == EventKind::Fault);
    assert_eq!(fault.unwrap().axis.as_deref(), Some("y"));
    assert!(machine.axis("y")?.peak_following_error > 0.5);
    assert!(!remote.emergencies("y")?.is_empty() && remote.time() > ms(400));
    machine.reset()?;
    machine.enable(&[])?;
    machine.move_to(&[("y", 0.0)])?;
    assert!(machine.axis("y")?.following_error.abs() < 0.005);
    Ok(())
}

#[test]
fn settings_of_a_drive() -> Result<()> {
    let mut machine = Machine::from_toml(FILE, &options())?;
    machine.write_parameter("x", "P38", 12.5)?;
    assert_eq!(machine.read_parameter("x", "P38")?, 12.5);
    machine.store_parameters("x")?;
    assert_eq!(machine.read_object("x", 0x1006, 0)?, 2000_u32.to_le_bytes());
    let refused = machine.call("x", "run", &["0"]);
    assert_eq!(refused.unwrap_err().kind(), ErrorKind::Input);
    Ok(())
}
