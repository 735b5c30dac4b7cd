//! What befalls the drives and their lines, and what another thread asks meanwhile.

use std::rc::Rc;
use std::time::Duration;

use fastrand::Rng;
use syncaxis::internal::sim::stepper::{Fault, When};
use syncaxis::internal::stepper::Kind;

use super::stage::Stage;
use crate::judge::action::Request;
use crate::judge::record::{Harm, Mishap};
use crate::world;

/// For how long a line is not itself after a mishap: two time-outs, and a try at a lost drive.
const AFTERMATH: Duration = Duration::from_millis(2500);

pub fn strike(stage: &Stage, random: &mut Rng) {
    let victim = random.usize(..stage.drives.len());
    let drive = &stage.drives[victim];
    let on_line = |axis: &usize| Rc::ptr_eq(&stage.drives[*axis].line, &drive.line);
    let neighbours: Vec<usize> = (0..stage.drives.len()).filter(on_line).collect();
    let lengths = [0, 20, 200, 700, 1500, 6000];
    let longest = lengths[random.usize(..lengths.len())];
    let span = Duration::from_millis(random.u64(..=longest));
    let inject = |fault, when| drive.line.inject(drive.slot, fault, when);
    let mut axes = neighbours.clone();
    let (name, harm) = match random.u8(..10) {
        0..3 => {
            drive.line.cut_supply(drive.slot, span);
            // A restart may or may not be noticed by TCP.
            if drive.kind == Kind::XPlus && random.bool() {
                world::cable(drive.line.port(), |cable| cable.is_broken = true);
            }
            ("restart", Harm::Reboot)
        }
        3..6 => {
            axes.retain(|&axis| axis == victim || random.bool());
            for other in axes.iter().map(|&axis| &stage.drives[axis]) {
                other.line.inject(other.slot, Fault::Silence, When::Always);
            }
            axes.clone_from(&neighbours);
            ("silence", Harm::Outage)
        }
        _ => {
            // Only a CRC tells a changed digit, and WAD-STEP-BUS alone speaks nothing else.
            let has_crc = drive.kind == Kind::WadStep;
            let babble = if has_crc {
                Fault::Babble(random.u64(..))
            } else {
                Fault::Noise
            };
            let faults = [
                Fault::LostAnswer,
                Fault::BadCheck,
                Fault::Noise,
                Fault::StrayZero,
                babble,
            ];
            let when = [When::Always, When::Once, When::OnStart][random.usize(..3)];
            inject(faults[random.usize(..faults.len())], when);
            ("noise", Harm::Noise)
        }
    };
    for &axis in &neighbours {
        let trouble = &mut stage.troubles.borrow_mut()[axis];
        trouble.cut_off_until = trouble.cut_off_until.max(world::now() + span + AFTERMATH);
    }
    let start = stage.observe();
    world::sleep(span);
    for other in neighbours.iter().map(|&axis| &stage.drives[axis]) {
        other.line.heal(other.slot);
    }
    let end = stage.observe() + 1;
    stage.record.borrow_mut().mishaps.push(Mishap {
        name,
        harm,
        axes,
        span: start..end,
        seconds: span.as_secs_f64(),
    });
}

pub fn jolt(stage: &Stage) {
    for trouble in stage.troubles.borrow_mut().iter_mut() {
        trouble.jolted_until = world::now() + Duration::from_millis(500);
    }
}

pub fn interfere(stage: &Stage, random: &mut Rng) {
    let ask = |request| {
        if request == Request::QuickStop {
            jolt(stage);
        }
        let at = stage.observe();
        stage.record.borrow_mut().requests.push((at, request));
        match request {
            Request::Stop => stage.remote.stop(),
            Request::QuickStop => stage.remote.quick_stop(),
            Request::Feed(feed) => stage.remote.set_feed(feed).unwrap(),
            Request::Pause => stage.remote.pause(),
            Request::Resume => stage.remote.resume(),
        }
    };
    let (first, then) = match random.u8(..5) {
        0 => return ask(Request::Stop),
        1 => return ask(Request::QuickStop),
        2 => (Request::Pause, Request::Resume),
        3 => (Request::Feed(0.0), Request::Feed(1.0)),
        _ => (Request::Feed(0.3), Request::Feed(1.0)),
    };
    ask(first);
    world::sleep(Duration::from_millis(random.u64(..4000)));
    ask(then);
}
