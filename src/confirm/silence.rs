//! What the drive does when guarding or SYNC stays away. The motor gets no power.

use std::time::Duration;

use super::finding::{Assumption, Finding, Table, Verdict, hex};
use super::subject::Subject;
use super::trial::Operator;
use crate::base::{Cause, Error, Result, Time};
use crate::can::Frame;
use crate::canopen::{Address, ERROR_CONTROL, Emergency, NmtCommand, NodeId};
use crate::commission::Link;
use crate::drive::opendrive::Alarm;
use crate::ds402::{ControlWord, StatusWord};
use crate::master::SYNC;

const EMERGENCY: u16 = 0x80;
const SHORT_LIFE_MS: u16 = 100;
/// Longer than 32767 periods of the slowest PWM, at which the drive cuts it (3.5).
const LONG_LIFE_MS: u16 = 40_000;
/// For an alarm that is due to come, or to go.
const PATIENCE: Duration = Duration::from_millis(500);
const LOOK_EVERY: Duration = Duration::from_millis(50);
/// For a drive that watches SYNC only once it has locked to it.
const SYNCS: u32 = 50;

pub fn run(subject: &Subject<'_>, operator: &mut dyn Operator) -> Result<Vec<Finding>> {
    let mut drive = Drive {
        link: subject.link()?,
        node: subject.node(),
        operator,
    };
    if drive.status()?.state().is_powered() {
        let words = "the drive has its power on; take its run input away, and start again";
        return Err(Error::new(Cause::NotDisabled, words));
    }
    let mut findings = Vec::new();
    match drive.fall_silent(SHORT_LIFE_MS)? {
        None => findings.push(Assumption::Guarding.found(
            Verdict::Fails,
            "no emergency came, so nothing may stop the motor if the PC hangs; do not run it unattended",
        )),
        Some((after, frame)) => {
            let seen = format!("with a life time of {SHORT_LIFE_MS} ms, after {} ms", after.as_millis());
            findings.push(Assumption::Guarding.found(Verdict::Holds, seen));
            findings.extend(emergency(&frame));
            let cut_at = drive.fall_silent(LONG_LIFE_MS)?.map(|(after, _)| after);
            findings.push(pwm(cut_at, subject.settings.pwm_hz));
        }
    }
    let mut trip = drive.stop_sync(subject.period(), SYNCS)?;
    let is_watched = trip != SyncTrip::Never;
    // This thread is not real-time, and may have been late. One SYNC has no period to be off.
    if trip == SyncTrip::WhileItRuns {
        trip = drive.stop_sync(subject.period(), 1)?;
    }
    findings.push(match trip {
        SyncTrip::WhileItRuns | SyncTrip::InTheSilence => Assumption::SyncStop.found(
            Verdict::Harmless,
            "it does raise one; the master clears 1006h before it ends",
        ),
        _ => Assumption::SyncStop.found(Verdict::Holds, "none came, with the power off"),
    });
    findings.push(match is_watched {
        true => Assumption::SyncWatch.found(Verdict::Holds, "a gap in SYNC raises an alarm"),
        false => Assumption::SyncWatch.found(Verdict::Harmless, "a gap in SYNC raises no alarm"),
    });
    Ok(findings)
}

/// The message of A12 with d50=2.
fn emergency(frame: &Frame) -> [Finding; 2] {
    let alarm = Emergency::parse(frame).map(Alarm::from);
    let (mask, sub_code) = alarm.map_or((0, 0), |alarm| (alarm.mask(), alarm.sub_code()));
    let bytes = hex(frame.data());
    let blind = "so the master misnames alarms, and cannot tell a limit switch";
    [
        match mask == 1 << 12 {
            true => Assumption::AlarmMask.found(Verdict::Holds, format!("A12 came as {bytes}")),
            false => {
                Assumption::AlarmMask.found(Verdict::Fails, format!("A12 came as {bytes}, {blind}"))
            }
        },
        match sub_code {
            0x12 => Assumption::SubCode.found(Verdict::Holds, "d50=2 came as 12h"),
            12 => Assumption::SubCode.found(
                Verdict::Harmless,
                "d50=2 came as decimal 12, which the master reads too",
            ),
            _ => Assumption::SubCode.found(
                Verdict::Fails,
                format!("d50=2 came as {sub_code:02X}h, {blind}"),
            ),
        },
    ]
}

fn pwm(cut_at: Option<Duration>, stated: f64) -> Finding {
    let is_cut = |time: &Duration| time.as_millis() < u128::from(LONG_LIFE_MS) * 9 / 10;
    let Some(seconds) = cut_at.filter(is_cut).map(|time| time.as_secs_f64()) else {
        let seen = "the drive does not cut a long life time short, so pwm_hz has no part to play";
        return Assumption::Pwm.found(Verdict::Harmless, seen);
    };
    let hertz = ((32767.0 / seconds / 100.0).round() * 100.0).clamp(1000.0, 50_000.0);
    let seen =
        format!("the life time is cut at {seconds:.2} s, which is 32767 periods of {hertz} Hz");
    let verdict = Verdict::Change.unless((hertz / stated - 1.0).abs() < 0.03);
    (Assumption::Pwm.found(verdict, seen)).with_line(Table::Axis, "pwm_hz", hertz)
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum SyncTrip {
    WhileItRuns,
    InTheSilence,
    AtTheNextSync,
    Never,
}

struct Drive<'a> {
    link: Link,
    node: NodeId,
    operator: &'a dyn Operator,
}

impl Drive<'_> {
    /// Arms life guarding, and gives the emergency that follows, with the time that it took.
    fn fall_silent(&mut self, life_ms: u16) -> Result<Option<(Duration, Frame)>> {
        self.started(|drive| {
            drive.write(0x100C, &(life_ms / 4).to_le_bytes())?;
            drive.write(0x100D, &[4])?;
            (drive.link).send(Frame::remote(drive.node.cob_id(ERROR_CONTROL), 1))?;
            let armed = drive.link.now();
            let alarm = drive.alarm_by(armed + Duration::from_millis(life_ms.into()) + PATIENCE)?;
            Ok(alarm.map(|(at, frame)| (at.since(armed), frame)))
        })
    }

    /// Sends `count` SYNCs, none for a while, and one more.
    fn stop_sync(&mut self, period: Duration, count: u32) -> Result<SyncTrip> {
        self.started(|drive| {
            drive.write(0x1006, &(period.as_micros() as u32).to_le_bytes())?;
            let start = drive.link.now();
            for sent in 1..=count {
                drive.link.send(Frame::new(SYNC, &[]))?;
                if drive.alarm_by(start + period * sent)?.is_some() {
                    return Ok(SyncTrip::WhileItRuns);
                }
            }
            if drive
                .alarm_by(drive.link.now() + period + PATIENCE)?
                .is_some()
            {
                return Ok(SyncTrip::InTheSilence);
            }
            drive.link.send(Frame::new(SYNC, &[]))?;
            let alarm = drive.alarm_by(drive.link.now() + PATIENCE)?;
            Ok(alarm.map_or(SyncTrip::Never, |_| SyncTrip::AtTheNextSync))
        })
    }

    /// Runs `work` on the operational node, and leaves that with no watch armed and no alarm.
    fn started<T>(&mut self, work: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        self.link.send(NmtCommand::Start.frame(Some(self.node)))?;
        let found = work(self);
        (self.link).send(NmtCommand::PreOperational.frame(Some(self.node)))?;
        self.write(0x100D, &[0])?;
        self.write(0x1006, &[0; 4])?;
        let deadline = self.link.now() + PATIENCE * 6;
        while self.status()?.state().is_fault() {
            if self.link.now() > deadline {
                return Err(Error::machine(
                    "the drive's alarm does not reset; see its display",
                ));
            }
            for word in [ControlWord::FAULT_RESET, ControlWord::DISABLE_VOLTAGE] {
                self.write(0x6040, &word.0.to_le_bytes())?;
                let until = self.link.now() + LOOK_EVERY;
                while self.link.next(until)?.is_some() {}
            }
        }
        found
    }

    fn alarm_by(&mut self, deadline: Time) -> Result<Option<(Time, Frame)>> {
        loop {
            self.operator.check()?;
            let until = deadline.min(self.link.now() + LOOK_EVERY);
            while let Some((at, frame)) = self.link.next(until)? {
                let is_alarm = Emergency::parse(&frame).is_some_and(|it| !it.is_reset());
                if is_alarm && frame.id() == self.node.cob_id(EMERGENCY) {
                    return Ok(Some((at, frame)));
                }
            }
            if until == deadline {
                return Ok(None);
            }
        }
    }

    fn write(&mut self, index: u16, value: &[u8]) -> Result<()> {
        Ok(self
            .link
            .download(self.node, Address::new(index, 0), value)?)
    }

    fn status(&mut self) -> Result<StatusWord> {
        let bytes = self.link.upload(self.node, Address::new(0x6041, 0))?;
        let word = bytes.first_chunk().copied().map(u16::from_le_bytes);
        (word.map(StatusWord)).ok_or_else(|| Error::machine("the drive gives no status word"))
    }
}
