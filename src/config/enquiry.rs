//! Asks a machine's CiA 402 drives what they hold, before the plan is fixed. It only reads.
//!
//! A drive that cannot be asked is no error here: bring-up finds the cause and names it.

use std::collections::BTreeMap;
use std::time::Duration;

use super::description::{Description, Servo, Version};
use super::line::Line;
use crate::base::{Error, Result, Time};
use crate::can::{Bitrate, Frame, Interface, SocketBus};
use crate::canopen::eds::Eds;
use crate::canopen::{Address, NmtCommand, NodeId, SdoClient, SdoErrorKind};
use crate::drive::cia402::{Answer, Answers};
use crate::master::BusIndex;
use crate::rt;
use crate::sim::{AxisSetup, Plant, SimBus, StandardDrive};

const ANSWER_TIME: Duration = Duration::from_millis(250);
const ATTEMPTS: usize = 3;
/// Every node has it.
const DEVICE_TYPE: Address = Address::new(0x1000, 0);

/// Which drives are asked while a machine file is read. Each has the interfaces that replace the
/// file's, if any do.
#[derive(Clone, Copy, Debug)]
pub enum Reach<'a> {
    /// No frame goes onto a real bus.
    Simulated(&'a [String]),
    All(&'a [String]),
}

pub(super) struct Enquiry<'a> {
    reach: Reach<'a>,
    /// Nothing for a bus that cannot be used.
    lines: BTreeMap<BusIndex, Option<Line>>,
    /// Until when a drive may still be booting.
    deadline: Option<Time>,
}

/// The drive that a question is for.
pub(super) struct Addressee<'a> {
    pub bus: BusIndex,
    pub node: NodeId,
    /// These two make the simulated drive.
    pub eds: &'a Eds,
    pub plant: Plant,
}

impl<'a> Enquiry<'a> {
    pub fn new(reach: Reach<'a>) -> Self {
        Self {
            reach,
            lines: BTreeMap::new(),
            deadline: None,
        }
    }

    /// Nothing if the drive was not reached.
    pub fn ask(
        &mut self,
        machine: &Description,
        drive: Addressee<'_>,
        questions: &[Address],
    ) -> Option<Answers> {
        let mut bus = machine.buses[drive.bus].clone();
        if let Reach::Simulated(given @ [_, ..]) | Reach::All(given @ [_, ..]) = self.reach {
            let fits = given.len() == machine.buses.len();
            bus.interface.clone_from(fits.then(|| &given[drive.bus])?);
        }
        let (bitrate, node) = (machine.plan.buses[drive.bus].bitrate, drive.node);
        if bus.is_simulated() {
            return Line::simulated(drive).ask(node, questions);
        }
        if matches!(self.reach, Reach::Simulated(_)) {
            return None;
        }
        let line = self.lines.entry(drive.bus);
        let line = line.or_insert_with(|| Line::open(&bus.interface, bitrate));
        let line = line.as_mut()?;
        let deadline = self
            .deadline
            .get_or_insert(rt::now() + machine.plan.boot_time);
        line.await_node(node, *deadline)?;
        line.ask(node, questions)
    }
}

impl Description {
    /// Version 2 moves no real drive by a guess.
    ///
    /// # Errors
    ///
    /// If a unit of a CiA 402 drive on a real bus is not known.
    pub fn check_units(&self) -> Result<()> {
        let is_strict = self.version >= Version::Two;
        let real = |servo: &&Servo| is_strict && !self.buses[servo.bus].is_simulated();
        for servo in self.servos.iter().filter(real) {
            let Some(settings) = servo.cia402() else {
                continue;
            };
            let (guesses, name) = (settings.guesses(), &self.axes[servo.axis].name);
            if guesses.is_empty() {
                continue;
            }
            let by_file = match settings.answers {
                Some(_) => "",
                None => ". That is by its file: `syncaxis check --ask` asks a drive that has power",
            };
            let words = format!(
                "axis {name} cannot run on a real bus: {}{by_file}",
                guesses.join(". Also, ")
            );
            return Err(Error::in_file(&self.path, words).with_axis(name));
        }
        Ok(())
    }
}

impl Line {
    fn simulated(drive: Addressee<'_>) -> Self {
        let axis = AxisSetup {
            plant: drive.plant,
            ..AxisSetup::default()
        };
        let node = StandardDrive::new(drive.node.get(), drive.eds, &[axis]);
        let bus = SimBus::new(Bitrate::MEGABIT, vec![Box::new(node)]);
        Self::in_virtual_time(bus)
    }

    /// Leaves alone a bus at another bit rate, and one that has a master already.
    fn open(interface: &str, bitrate: Bitrate) -> Option<Self> {
        let found = Interface::query(interface).ok()?.bitrate;
        if found.is_some_and(|found| found != bitrate.bits_per_second()) {
            return None;
        }
        let mut line = Self::real(SocketBus::open(interface).ok()?);
        (!line.has_master()?).then_some(line)
    }

    fn read(&mut self, node: NodeId, address: Address) -> Option<Answer> {
        let mut client = SdoClient::new(node, 8);
        client.upload(address);
        loop {
            while let Some(request) = client.take_request() {
                self.send(request)?;
            }
            match client
                .take_result()
                .map(|result| result.map_err(|e| e.kind))
            {
                Some(Ok(bytes)) => return Some(Answer::Holds(bytes.to_vec())),
                Some(Err(SdoErrorKind::Aborted(code))) if code.is_missing() => {
                    return Some(Answer::Lacks);
                }
                Some(Err(_)) => return Some(Answer::Refuses),
                None => {}
            }
            let answers = |frame: &Frame| {
                client.receive(frame);
                !client.awaits_answer()
            };
            if !self.wait(ANSWER_TIME, answers)? {
                return Some(Answer::Silence);
            }
        }
    }

    fn await_node(&mut self, node: NodeId, deadline: Time) -> Option<()> {
        for attempt in 1.. {
            if self.queued > 0 {
                // Nothing on the bus has power yet, and more frames would only pile up.
                self.wait(ANSWER_TIME, |_| false)?;
            } else if self.read(node, DEVICE_TYPE)? != Answer::Silence {
                return Some(());
            } else if attempt == 1 && self.queued == 0 {
                // A node that is stopped answers no SDO.
                self.send(NmtCommand::PreOperational.frame(Some(node)))?;
            }
            if attempt >= ATTEMPTS && rt::now() > deadline {
                break;
            }
        }
        None
    }

    fn ask(&mut self, node: NodeId, questions: &[Address]) -> Option<Answers> {
        let mut answers = Answers::default();
        for &address in questions {
            let mut answer = Answer::Silence;
            for _ in 0..ATTEMPTS {
                answer = self.read(node, address)?;
                if answer != Answer::Silence {
                    break;
                }
            }
            if answer == Answer::Silence && self.read(node, DEVICE_TYPE)? == Answer::Silence {
                return None;
            }
            answers.add(address, answer);
        }
        Some(answers)
    }
}
