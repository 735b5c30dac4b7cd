//! The text protocol.

use std::time::Duration;

use super::addresses::*;
use super::state::Ministep;
use crate::sim::stepper::modbus::Server;

const LONGEST_PACKET: usize = 76;

#[rustfmt::skip]
const NAMES: [(&str, u16); 26] = [
    ("YWORD", YWORD), ("XCOUNT1", 11), ("XCOUNT2", 12), ("XCOUNT3", 13),
    ("X1LATUP", 19), ("X2LATUP", 20), ("X3LATUP", 21), ("X1LATDN", 35), ("X2LATDN", 36), ("X3LATDN", 37),
    ("Y1PULSE", RELPLUS), ("Y2PULSE", RELMINUS), ("MARK", POSMARK), ("POS", POSMOT), ("PRESET", POSPRESET),
    ("MAXSPEED", MAXSPEED), ("MINSPEED", MINSPEED), ("ACCEL", ACC), ("DECEL", DEC),
    ("CURRHOLD", 97), ("CURRRUN", 98), ("CURRACC", 99), ("CURRDEC", 100),
    ("FSSPEED", 101), ("MOTMODE", 104), ("ENCODER", ENCODER),
];

fn centis(count: i32) -> Duration {
    Duration::from_millis(10) * count.unsigned_abs()
}

fn register(name: &str) -> Option<u16> {
    NAMES
        .iter()
        .find(|known| known.0 == name)
        .map(|known| known.1)
}

/// The address of X1 to X16, or of Y1 to Y16.
fn bit(name: &str, letter: char) -> Option<u16> {
    let number: u16 = name.strip_prefix(letter)?.parse().ok()?;
    (1..=16).contains(&number).then(|| number - 1)
}

impl Ministep {
    /// Gives the answer once a packet has ended.
    pub(super) fn type_in(&mut self, byte: u8, refuse: bool) -> Option<String> {
        if byte != b'\r' {
            if !matches!(byte, b' ' | b'\n') && self.typed.len() < LONGEST_PACKET {
                self.typed.push(byte.to_ascii_uppercase().into());
            }
            return None;
        }
        let packet = std::mem::take(&mut self.typed);
        let (slave, command) = packet.split_at(packet.find(['?', '>'])?);
        if !slave.is_empty() && slave.strip_prefix('@')?.parse() != Ok(self.address) {
            return None;
        }
        self.plant.unheard = Duration::ZERO;
        self.plant.writes += u32::from(command.starts_with('>'));
        let answer = match command.split_at(1) {
            _ if refuse => None,
            ("?", "DEVICE") => Some("Ministp3 1.2".into()),
            ("?", name) => self.print(name).map(|value| format!("{name}={value}")),
            (_, setting) => self.set(setting).map(|()| "OK".into()),
        };
        Some(answer.unwrap_or("Error".into()) + "\r")
    }

    fn print(&mut self, name: &str) -> Option<String> {
        let (value, digits): (i32, _) = match (name, bit(name, 'X'), bit(name, 'Y')) {
            (_, Some(input), _) => (self.read(2, input).ok()?.into(), 1),
            (_, _, Some(coil)) => (self.read(1, coil).ok()?.into(), 1),
            ("ADDRESS", ..) => (self.address.into(), 3),
            ("FLAGS", ..) => (self.flag_word().into(), 5),
            ("VALIM", ..) => (SUPPLY.into(), 5),
            ("XWORD", ..) => (self.inputs().into(), 5),
            ("WDTTIME", ..) => (self.watchdog_centis.into(), 5),
            _ => match register(name)? {
                RELPLUS | RELMINUS | POSPRESET => return None,
                POSMOT if self.plant.readings.narrow_position => (self.long(POSMOT) & 0xFFFF, 5),
                first if LONGS.contains(&first) => (self.long(first), 5),
                address => (self.read(3, address).ok()?.into(), 5),
            },
        };
        Some(format!("{value:0digits$}"))
    }

    fn set(&mut self, setting: &str) -> Option<()> {
        let (name, text) = setting.split_once('=')?;
        if name == "SERLINE" {
            let rate = text.strip_suffix(['E', 'O', 'N', 'X']).unwrap_or(text);
            return ["4800", "9600", "19200", "38400", "57600"]
                .contains(&rate)
                .then_some(());
        }
        let value: i32 = text
            .parse()
            .ok()
            .filter(|_| !text.starts_with(['+', '-']))?;
        match (name, value, bit(name, 'Y')) {
            (_, 0 | 1, Some(coil)) => self.write_coil(coil, value == 1).ok()?,
            ("ADDRESS", 1..=255, _) => self.address = value as u8,
            ("RDELAYT", 0..=200, _) => self.plant.reply_delay = centis(value),
            ("RDELAYM", 0..=200, _) => {}
            ("POS" | "PRESET", 65_536.., _) if self.plant.readings.narrow_position => return None,
            ("WCONF", 1, _) => self.store(),
            ("WDTTIME", 0..=65_535, _) => {
                self.watchdog_centis = value as u16;
                self.plant.watchdog = (value > 0).then(|| centis(value));
            }
            ("WFLAGS", 0..=65_535, _) => self.flags = value as u16,
            _ => match register(name)? {
                first if LONGS.contains(&first) => self.set_long(first, value),
                address => self.write(address, &[value.try_into().ok()?]).ok()?,
            },
        }
        Some(())
    }
}
