//! What can go wrong between the host and one drive.

use std::time::Duration;

use super::device::Device;

pub struct Station {
    pub device: Box<dyn Device>,
    pub injection: Option<Injection>,
    /// For how much longer the drive is without supply.
    pub outage: Duration,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fault {
    /// The drive hears nothing and says nothing.
    Silence,
    /// The request is carried out, and its answer is lost.
    LostAnswer,
    /// The request is carried out, and its answer has a wrong bit where a check would see it: in
    /// the CRC, the transaction number or the echo.
    BadCheck,
    /// The request is turned down.
    Exception,
    /// Stray bytes come before the answer.
    Noise,
    /// A byte of 00 comes before the answer, as on a line without bias.
    StrayZero,
    /// Bytes of the answer are changed, dropped and added at random, from this seed.
    Babble(u64),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum When {
    Always,
    Once,
    /// Once, on the answer to the next request that starts the motor.
    OnStart,
}

pub struct Injection {
    fault: Fault,
    when: When,
    random: fastrand::Rng,
}

impl Injection {
    pub fn new(fault: Fault, when: When) -> Self {
        let seed = if let Fault::Babble(seed) = fault {
            seed
        } else {
            0
        };
        Self {
            fault,
            when,
            random: fastrand::Rng::with_seed(seed),
        }
    }

    fn spoil(&mut self, mut answer: Vec<u8>) -> Vec<u8> {
        match self.fault {
            Fault::Silence | Fault::LostAnswer => answer.clear(),
            Fault::Exception => {}
            Fault::BadCheck => {
                let is_tcp = answer.len() > 6 && answer[2..6] == [0, 0, 0, answer.len() as u8 - 6];
                let place = if is_tcp { 1 } else { answer.len() - 1 };
                answer[place] ^= 0x80;
            }
            Fault::Noise => drop(answer.splice(..0, [0xFF, 0x00, 0xA5])),
            Fault::StrayZero => answer.insert(0, 0),
            Fault::Babble(_) => {
                let random = &mut self.random;
                let place = random.usize(..answer.len());
                let length = random.usize(1..300);
                match random.u8(..8) {
                    0 => answer[place] = random.u8(..),
                    1 => answer.truncate(place),
                    2 => drop(answer.splice(place..place, (0..length).map(|_| random.u8(..)))),
                    3 => drop(answer.splice(
                        place..place,
                        (0..length % 24).map(|_| random.u8(b'0'..=b'9')),
                    )),
                    _ => {}
                }
            }
        }
        answer
    }
}

pub fn is_mute(station: &Station) -> bool {
    let injection = station.injection.as_ref();
    injection.is_some_and(|injection| matches!(injection.fault, Fault::Silence | Fault::LostAnswer))
}

/// Carries a burst to a drive, and its answer back.
pub fn pass(station: &mut Station, burst: &[u8]) -> Vec<u8> {
    if !station.outage.is_zero() {
        return Vec::new();
    }
    let device = &mut station.device;
    let Some(injection) = &mut station.injection else {
        return device.hear(burst, false);
    };
    let mut answer = Vec::new();
    if injection.fault != Fault::Silence {
        let starts = device.plant().starts();
        answer = device.hear(burst, injection.fault == Fault::Exception);
        if answer.is_empty()
            || (injection.when == When::OnStart && device.plant().starts() == starts)
        {
            return answer;
        }
        answer = injection.spoil(answer);
    }
    if injection.when != When::Always {
        station.injection = None;
    }
    answer
}
