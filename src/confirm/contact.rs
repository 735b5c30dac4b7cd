//! What a bring-up and a few reads show. The motor gets no power.

use std::time::Duration;

use super::finding::{Assumption, Finding, Table, Verdict, hex};
use super::subject::{Setup, Subject};
use super::trial::{self, Operator};
use crate::api::Machine;
use crate::base::{Cause, Result};
use crate::can::Frame;
use crate::canopen::{Address, SDO_ANSWER, SDO_REQUEST};
use crate::drive::opendrive::{Parameter, ParameterObjects};
use crate::sim::frame_bits;

const ANSWER_MARGIN: f64 = 1.25;

pub fn run(subject: &Subject<'_>, operator: &mut dyn Operator) -> Result<Vec<Finding>> {
    let (mut findings, tape) = trial::run(subject, &Setup::default(), operator, |machine, _| {
        let mut drive = Reader { machine, subject };
        Ok(vec![
            drive.identity()?,
            drive.parameters()?,
            drive.mapping()?,
        ])
    })?;
    let (node, rate) = (subject.node(), subject.bus().bitrate.bits_per_second());
    let seen = format!("node {node} is brought up at {rate} bit/s");
    findings.push(Assumption::Address.found(Verdict::Holds, seen));
    findings.push(answer_time(subject, &tape.frames));
    Ok(findings)
}

struct Reader<'a> {
    machine: &'a mut Machine,
    subject: &'a Subject<'a>,
}

impl Reader<'_> {
    /// Nothing if the drive refuses.
    fn read(&mut self, index: u16, sub: u8) -> Result<Option<Vec<u8>>> {
        match (self.machine).read_object(&self.subject.axis.name, index, sub) {
            Err(error) if matches!(error.cause(), Cause::SdoAborted { .. }) => Ok(None),
            answer => answer.map(Some),
        }
    }

    fn number(&mut self, Address { index, sub }: Address, bytes: usize) -> Result<Option<u32>> {
        let value = |data: Vec<u8>| {
            let data = data.into_iter().take(bytes).rev();
            data.fold(0, |value, byte| value << 8 | u32::from(byte))
        };
        Ok(self.read(index, sub)?.map(value))
    }

    fn identity(&mut self) -> Result<Finding> {
        let mut parts = Vec::new();
        let identity = (1..=4).map(|sub| (0x1018, sub));
        for (index, sub) in [(0x1000, 0), (0x1017, 0)].into_iter().chain(identity) {
            let address = Address::new(index, sub);
            let value = self.number(address, 4)?;
            parts.extend(value.map(|value| format!("{address} = {value:08X}h")));
        }
        if let Some(name) = self.read(0x1008, 0)? {
            let name = String::from_utf8_lossy(&name).replace(char::is_control, "");
            parts.insert(0, format!("\"{name}\""));
        }
        let vendor = self.number(Address::new(0x1018, 1), 4)?;
        let verdict = Verdict::Change.unless(
            self.subject
                .settings
                .vendor_id
                .is_none_or(|id| Some(id) == vendor),
        );
        let finding = Assumption::Identity.found(verdict, parts.join(", "));
        Ok(match vendor {
            Some(id) if id != 0 || verdict == Verdict::Change => {
                finding.with_line(Table::Axis, "vendor_id", format_args!("0x{id:08X}"))
            }
            _ => finding,
        })
    }

    /// Where the file names no objects, the simulator's are read, which does no harm. That they
    /// hold the right values does not make them safe to write, so no line comes of it.
    fn parameters(&mut self) -> Result<Finding> {
        let named = self.subject.settings.objects;
        let objects = named.unwrap_or(ParameterObjects::SIMULATOR);
        let (mut values, mut wrong) = (Vec::new(), Vec::new());
        let keypad = self.subject.settings.keypad().into_iter();
        let connections = keypad.filter(|setting| setting.parameter.changes_control());
        let expected = connections.map(|setting| (setting.parameter, Some(setting.value)));
        let others = [38, 65, 180, 181, 183].map(|number| (Parameter::P(number), None));
        for (parameter, expected) in expected.chain(others) {
            let raw = self.number(objects.address(parameter), 2)?;
            let value = raw.map(|raw| objects.decode(parameter, raw as u16));
            values.extend(value.map(|value| format!("{parameter} = {value}")));
            match (value, expected) {
                (None, _) => wrong.push(format!("{parameter} cannot be read")),
                (Some(value), Some(expected)) if value != expected => {
                    wrong.push(format!("{parameter} has to be {expected}"));
                }
                _ => {}
            }
        }
        let (values, it) = (values.join(", "), Assumption::Parameters);
        Ok(match (named, wrong.is_empty()) {
            (Some(_), true) => it.found(Verdict::Holds, format!("{values}; compare with the keypad")),
            (Some(_), false) => it.found(Verdict::Fails, format!("{}; read: {values}", wrong.join(", "))),
            (None, true) => it.not_tried(format!(
                "it names none, but 200Dh and 200Eh read like them: {values}. If the keypad and the \
                 DS301 annex agree, add parameters = {{ p = 0x200D, c = 0x200E, d = 0x200F, p38_scale = 10 }}"
            )),
            (None, false) => it.not_tried("it names none; they are in the drive's DS301 annex"),
        })
    }

    fn mapping(&mut self) -> Result<Finding> {
        let entry = self.number(Address::new(0x1600, 1), 4)?.unwrap_or(0);
        let high_word = self.read(0x201E, 3)?;
        let form = |in_words| {
            if in_words {
                "in words"
            } else {
                "in pairs only"
            }
        };
        let by_pdo = entry & 0xFF == 16;
        let seen = format!(
            "PDOs reach it {} (1600h:1 = {entry:08X}h), and SDO {} (201Eh:3 {})",
            form(by_pdo),
            form(high_word.is_some()),
            (high_word.as_ref()).map_or("is refused".to_owned(), |it| format!("= {}", hex(it))),
        );
        let verdict = Verdict::Harmless.unless(by_pdo && high_word.is_some());
        Ok(Assumption::Mapping.found(verdict, seen))
    }
}

/// From the end of each SDO request to the start of its answer. Frames are stamped at their end,
/// and the time of those in between is not the drive's.
fn answer_time(subject: &Subject<'_>, frames: &[(Duration, Frame)]) -> Finding {
    let (node, bus) = (subject.node(), subject.bus());
    let (mut asked, mut times) = (None, Vec::new());
    for &(stamp, frame) in frames {
        asked = asked.map(|asked| asked + bus.bitrate.time_of(frame_bits(&frame)));
        if frame.id() == node.cob_id(SDO_REQUEST) {
            asked = Some(stamp);
        } else if frame.id() == node.cob_id(SDO_ANSWER) {
            times.extend(asked.take().map(|asked| stamp.saturating_sub(asked)));
        }
    }
    let Some(longest) = times.iter().max() else {
        return Assumption::AnswerTime.not_tried("the adapter gave no times");
    };
    let seen = format!(
        "the slowest of {} SDO answers took {} us, and {} us are allowed",
        times.len(),
        longest.as_micros(),
        bus.answer_time.as_micros()
    );
    if *longest <= bus.answer_time {
        return Assumption::AnswerTime.found(Verdict::Holds, seen);
    }
    let allowed = (longest.as_micros() as f64 * ANSWER_MARGIN / 50.0).ceil() * 50.0;
    (Assumption::AnswerTime.found(Verdict::Change, seen)).with_line(
        Table::Bus,
        "answer_us",
        allowed,
    )
}
