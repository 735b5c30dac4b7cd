//! Giving one device its node id and bit rate (CiA 305).

use std::time::Duration;

use super::Link;
use crate::base::{Cause, Error, Result};
use crate::can::Bitrate;
use crate::canopen::{LssAddress, LssRequest, NodeId};

/// Between frames that get no answer: some devices hold only one at a time.
const PAUSE: Duration = Duration::from_millis(20);
/// Storing writes to flash memory.
const STORING: Duration = Duration::from_secs(5);

/// Which device is meant.
#[derive(Clone, Copy, Debug)]
pub enum Selection {
    Node(NodeId),
    Address(LssAddress),
    /// Of the devices without a node id, the one with the lowest address.
    Unconfigured,
    /// Whatever is on the bus, provided that it is one device.
    OnlyDevice,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct LssSettings {
    pub node: Option<NodeId>,
    pub bitrate: Option<Bitrate>,
}

/// A device as it was found.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct LssDevice {
    pub address: LssAddress,
    pub node: Option<NodeId>,
}

impl Link {
    /// Selects a device, then sets and stores what `settings` has.
    pub fn configure(&mut self, selection: Selection, settings: LssSettings) -> Result<LssDevice> {
        let release = LssRequest::SwitchAll { configuring: false };
        // A device that an earlier attempt left selected would take the settings too.
        self.tell(release)?;
        let outcome = self.select(selection).and_then(|()| self.apply(settings));
        let released = self.tell(release);
        outcome.and_then(|device| released.map(|()| device))
    }

    fn select(&mut self, selection: Selection) -> Result<()> {
        match selection {
            Selection::OnlyDevice => self.tell(LssRequest::SwitchAll { configuring: true }),
            Selection::Unconfigured => self.fastscan(),
            Selection::Address(address) => self.select_address(address),
            Selection::Node(node) => {
                self.require(node)?;
                let [Some(a), Some(b), Some(c), Some(d)] = self.identity(node)? else {
                    return Err(Error::machine(format_args!(
                        "node {node} lacks the four parts of 1018h that LSS selects it by; if it \
                         has LSS at all, connect it alone and use --only-device"
                    )));
                };
                self.select_address(LssAddress([a, b, c, d]))
            }
        }
    }

    fn select_address(&mut self, address: LssAddress) -> Result<()> {
        let select = |part| {
            let value = address.0[usize::from(part)];
            LssRequest::Select { part, value }
        };
        (0..3).try_for_each(|part| self.tell(select(part)))?;
        match self.request(select(3), self.timeout)? {
            Some(_) => Ok(()),
            None => Err(Error::new(
                Cause::NoAnswer,
                format_args!("no device with the identity {address} answers LSS"),
            )),
        }
    }

    /// Finds an address bit by bit: silence says that no device has a zero there.
    fn fastscan(&mut self) -> Result<()> {
        let window = self.timeout / 10;
        if self
            .answers_to(LssRequest::FASTSCAN_RESET, self.timeout)?
            .is_empty()
        {
            return Err(Error::machine(
                "no device without a node id answers LSS fastscan",
            ));
        }
        for part in 0..4 {
            let mut matches = |value, bit, next| {
                let answers = self.answers_to(
                    LssRequest::Fastscan {
                        value,
                        bit,
                        part,
                        next,
                    },
                    window,
                )?;
                Ok::<_, Error>(!answers.is_empty())
            };
            let mut value = 0;
            for bit in (0..32).rev() {
                value |= u32::from(!matches(value, bit, part)?) << bit;
            }
            if !matches(value, 0, (part + 1) % 4)? {
                return Err(Error::machine(
                    "the device fell silent during LSS fastscan; try a longer --timeout-ms",
                ));
            }
        }
        Ok(())
    }

    fn apply(&mut self, settings: LssSettings) -> Result<LssDevice> {
        let mut address = LssAddress::default();
        for (part, value) in (0..).zip(&mut address.0) {
            *value = self.inquire(LssRequest::InquirePart(part))?;
        }
        let node = NodeId::new(self.inquire(LssRequest::InquireNode)? as u8);
        if let Some(new) = settings.node.filter(|new| Some(*new) != node)
            && (self.answers(new)? || self.states.contains_key(&new))
        {
            return Err(Error::input(format_args!(
                "node id {new} is in use; nothing was changed"
            )));
        }
        // The bit rate goes first, since it is the likelier to be refused.
        if let Some(rate) = settings.bitrate {
            self.set(LssRequest::SetBitrate(rate), "take this bit rate")?;
        }
        if let Some(new) = settings.node {
            self.set(LssRequest::SetNode(new), "take this node id")?;
        }
        if settings != LssSettings::default() {
            self.set(
                LssRequest::Store,
                "store the settings, so they last only until its power is cut",
            )?;
        }
        Ok(LssDevice { address, node })
    }

    fn inquire(&mut self, request: LssRequest) -> Result<u32> {
        let mut answers = self.answers_to(request, self.timeout / 2)?;
        answers.dedup();
        match answers[..] {
            [answer] => Ok(answer),
            [] => Err(Error::machine(
                "no device answers LSS; not every device has it",
            )),
            _ => Err(Error::machine(
                "more than one device answers LSS; nothing was changed. Choose one with --node or --identity",
            )),
        }
    }

    fn set(&mut self, request: LssRequest, what: &str) -> Result<()> {
        let time = match request {
            LssRequest::Store => self.timeout.max(STORING),
            _ => self.timeout,
        };
        let cause = match self.request(request, time)?.map(|answer| answer as u8) {
            Some(0) => return Ok(()),
            Some(code) => format!("LSS error {code}"),
            None => "no LSS answer".into(),
        };
        Err(Error::machine(format_args!(
            "the device did not {what} ({cause})"
        )))
    }

    fn request(&mut self, request: LssRequest, time: Duration) -> Result<Option<u32>> {
        self.ask(request.frame())?;
        self.expect(time, |frame| request.answer(frame))
    }

    /// Waits out `time`, so that a slower device's answer is not taken for the next one.
    fn answers_to(&mut self, request: LssRequest, time: Duration) -> Result<Vec<u32>> {
        let mut answers = Vec::new();
        self.ask(request.frame())?;
        self.expect(time, |frame| {
            answers.extend(request.answer(frame));
            None::<()>
        })?;
        Ok(answers)
    }

    fn tell(&mut self, request: LssRequest) -> Result<()> {
        self.answers_to(request, PAUSE).map(drop)
    }
}
