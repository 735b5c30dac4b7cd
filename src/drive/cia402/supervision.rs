//! Having the drive stop by itself when the master falls silent.

use std::time::Duration;

use super::draft::Draft;
use super::settings::{Link, Settings, Watch};
use crate::can::worst_case_bits;
use crate::canopen::{Address, Supervision};
use crate::drive::Step;

const CYCLE_PERIOD: Address = Address::new(0x1006, 0);
const GUARD_TIME: Address = Address::new(0x100C, 0);
const LIFE_FACTOR: Address = Address::new(0x100D, 0);
const CONSUMER: Address = Address::new(0x1016, 1);
const PRODUCER: Address = Address::new(0x1017, 0);
/// 6007h: a lost connection does nothing, or is a fault.
const NO_ACTION: i128 = 0;
const FAULT: i128 = 1;
/// A heartbeat leaves on the node's own clock, and SYNC has to wait for it. An OPEN DRIVE from
/// the factory tolerates this much.
const TOLERABLE_DELAY: Duration = Duration::from_micros(250);

/// How a node is watched.
pub(super) struct Watching {
    pub supervision: Supervision,
    /// The last step of the configuration, since some drives count their life time from it.
    pub arm: Option<Step>,
    /// Leaves no timer running at a clean exit.
    pub disarm: Vec<Step>,
}

impl Settings {
    /// Whether the standard makes the axis stop once its drive has missed the master: 6007h has to
    /// be one of the reactions 1 to 3. Otherwise the maker decides.
    pub fn stops_without_master(&self) -> bool {
        let option = self.object(0x6007, 0);
        let written = self.writes.iter().rfind(|write| write.address == option);
        let value = written.map_or(self.eds.integer(option), |write| write.value.integer());
        match value {
            None | Some(NO_ACTION) => self
                .eds
                .entry(option)
                .is_some_and(|entry| entry.access.is_writable()),
            Some(reaction) => (1..=3).contains(&reaction),
        }
    }
}

impl Draft<'_> {
    fn has(&self, watch: Watch) -> bool {
        let objects = match watch {
            Watch::Heartbeat => [CONSUMER, PRODUCER],
            Watch::Guarding => [GUARD_TIME, LIFE_FACTOR],
        };
        objects.into_iter().all(|address| self.is_writable(address))
    }

    fn choose_watch(&mut self, wanted: Option<Watch>, link: &Link) -> Option<Watch> {
        let delay = link.bitrate.time_of(worst_case_bits(1));
        // Limits that leave no room for the master's id may be meant for the time alone, or be true.
        let is_in_doubt = !self.takes(CONSUMER, i128::from(link.master.get()) << 16 | 1);
        let ranking = match delay > TOLERABLE_DELAY || is_in_doubt {
            true => [Watch::Guarding, Watch::Heartbeat],
            false => [Watch::Heartbeat, Watch::Guarding],
        };
        let usable =
            |watch: &Watch| self.has(*watch) && wanted.is_none_or(|wanted| wanted == *watch);
        let chosen = ranking.into_iter().find(usable);
        if chosen == Some(Watch::Heartbeat) && delay > TOLERABLE_DELAY {
            self.notes.push(format!(
                "at this bit rate a heartbeat of the drive can delay SYNC by up to {} us",
                delay.as_micros()
            ));
        }
        if chosen.is_none() {
            let heartbeat = match self.is_writable(CONSUMER) {
                true => "heartbeat producer (1017h)",
                false => "heartbeat consumer (1016h)",
            };
            let guarding = "life guarding (100Ch, 100Dh)";
            self.lack(match wanted {
                Some(Watch::Heartbeat) => format!("it has no {heartbeat}, which `supervision` asks for"),
                Some(Watch::Guarding) => format!("it has no {guarding}, which `supervision` asks for"),
                None => format!(
                    "it has neither a {heartbeat} nor {guarding}, so it would not stop if the master died; \
                     life_time_ms = 0 accepts that"
                ),
            });
        }
        chosen
    }

    pub fn supervise(&mut self, axes: &[&Settings], link: &Link) -> Watching {
        self.supervise_by(axes.iter().find_map(|axis| axis.watch), axes, link)
    }

    pub fn supervise_by(
        &mut self,
        wanted: Option<Watch>,
        axes: &[&Settings],
        link: &Link,
    ) -> Watching {
        let mut disarm = Vec::from_iter(self.is_writable(CYCLE_PERIOD).then(Step::no_sync_period));
        let chosen = link
            .guard_time
            .and_then(|interval| Some((self.choose_watch(wanted, link)?, interval)));
        let Some((watch, interval)) = chosen else {
            [CONSUMER, PRODUCER, LIFE_FACTOR]
                .into_iter()
                .for_each(|address| self.set_if_there(address, 0));
            return Watching {
                supervision: Supervision::None,
                arm: None,
                disarm,
            };
        };
        axes.iter()
            .for_each(|axis| self.set_reaction(axis.object(0x6007, 0)));
        let millis = interval.as_millis() as i128;
        let factor = i128::from(Supervision::LIFE_FACTOR);
        let (supervision, arm, armed): (_, _, &[Address]) = match watch {
            Watch::Heartbeat => {
                if millis * factor > 0xFFFF {
                    self.lack(
                        "1016h (consumer heartbeat time) holds a life_time_ms of 65532 at most"
                            .to_owned(),
                    );
                }
                self.set_if_there(LIFE_FACTOR, 0);
                self.set(PRODUCER, millis, "producer heartbeat time");
                // The drive's answer counts, not the limits in its file.
                let consumer = u32::from(link.master.get()) << 16 | (millis * factor) as u32;
                let arm = Step::ensure(CONSUMER, 4, consumer);
                (
                    Supervision::Heartbeat { interval },
                    Some(arm),
                    &[CONSUMER, PRODUCER],
                )
            }
            Watch::Guarding => {
                // A node that sends heartbeats does not answer guarding.
                self.set_if_there(PRODUCER, 0);
                self.set_if_there(CONSUMER, 0);
                self.set(GUARD_TIME, millis, "guard time");
                self.check(LIFE_FACTOR, factor, "life time factor");
                let arm = self.step(LIFE_FACTOR, factor);
                (Supervision::Guarding { interval }, arm, &[LIFE_FACTOR])
            }
        };
        disarm.splice(
            ..0,
            armed.iter().filter_map(|&address| self.step(address, 0)),
        );
        Watching {
            supervision,
            arm,
            disarm,
        }
    }

    /// A drive whose abort connection option is "no action" notices the loss, and carries on.
    fn set_reaction(&mut self, option: Address) {
        match self.value(option) {
            _ if self.eds.entry(option).is_none() => {}
            Some(NO_ACTION) if self.is_chosen(option) => self.lack(format!(
                "{option} (abort connection option code) is set to 0, so the drive would not stop if the master died; \
                 give it another value, or accept that with life_time_ms = 0"
            )),
            None if !self.is_writable(option) => {}
            None | Some(NO_ACTION) => self.set(option, FAULT, "abort connection option code"),
            Some(reaction) => self.set(option, reaction, "abort connection option code"),
        }
    }
}
