//! What CiA 406 says of an encoder: where its position lies, and how it tells its measuring range.

use std::path::Path;

use crate::base::Result;
use crate::canopen::eds::Eds;
use crate::canopen::{Address, NodeId};
use crate::drive::plan::{NodePlan, Step};

pub const POSITION: Address = Address::new(0x6004, 0);
/// Each with its bytes, in the order of [`Answers`].
const QUESTIONS: [(u16, u8); 5] = [
    (0x6000, 2),
    (0x6001, 4),
    (0x6002, 4),
    (0x6501, 4),
    (0x6502, 2),
];
/// In 6000h: 6001h and 6002h hold, and not the physical resolution.
const IS_SCALED: u32 = 1 << 2;
/// Has some encoders send on their own clock, whatever the type of their PDO.
const CYCLIC_TIMER: Address = Address::new(0x6200, 0);
const HEARTBEAT_CONSUMER: u16 = 0x1016;

/// What an encoder has said of 6000h, 6001h, 6002h, 6501h and 6502h.
#[derive(Clone, Copy, Debug, Default)]
pub struct Answers([Option<u32>; QUESTIONS.len()]);

impl Answers {
    pub fn take(&mut self, slot: usize, raw: u32) {
        if let Some(answer) = self.0.get_mut(slot) {
            *answer = Some(raw);
        }
    }

    /// Its counts in a turn and in its whole range, as far as it has told them.
    pub fn scale(self) -> (Option<u32>, Option<u64>) {
        let [mode, scaled_turn, scaled_range, turn, turns] = self.0;
        let is_scaled = mode.is_none_or(|mode| mode & IS_SCALED != 0) || turn.is_none();
        // An object that is too small for its number holds none, or all ones.
        let fits = |value: Option<u32>, most| value.filter(|&it| it != 0 && it != most);
        if let Some(turn) = fits(scaled_turn, u32::MAX).filter(|_| is_scaled) {
            return (Some(turn), fits(scaled_range, u32::MAX).map(u64::from));
        }
        let (turn, turns) = (fits(turn, u32::MAX), fits(turns, 0xFFFF));
        let range = turn.zip(turns).map(|it| u64::from(it.0) * u64::from(it.1));
        (turn, range.filter(|&range| range <= 1 << 32))
    }
}

/// Makes the plan of a device that of an encoder. `is_assumed` if `eds` is not its own file.
pub fn complete(plan: &mut NodePlan, eds: &Eds, is_assumed: bool) {
    // An encoder has nothing to make safe, so it need not be able to watch the master.
    for step in (plan.setup.iter_mut().chain(&mut plan.disarm)).filter(|_| is_assumed) {
        if let Step::Ensure {
            address,
            bytes,
            value,
        } = *step
            && (address.index == HEARTBEAT_CONSUMER || value == 0)
        {
            *step = Step::Prefer {
                address,
                bytes,
                value,
            };
        }
    }
    let timer = eds.entry(CYCLIC_TIMER).map(|_| Step::Prefer {
        address: CYCLIC_TIMER,
        bytes: 2,
        value: 0,
    });
    let ask = |(slot, (index, bytes))| {
        let address = Address::new(index, 0);
        eds.entry(address).map(|_| Step::Ask {
            slot,
            address,
            bytes,
        })
    };
    // After the user's writes, and before the last step starts the watch.
    let mapping = plan
        .setup
        .iter()
        .position(|step| matches!(step, Step::Map(_)));
    let place = mapping.unwrap_or(plan.setup.len());
    let asked = QUESTIONS.into_iter().enumerate().filter_map(ask);
    plan.setup.splice(place..place, asked.chain(timer));
}

/// What is taken for granted of an encoder that comes with no file. It may lack any of the objects
/// but its position, and needs no mapping changed if TPDO1 carries that alone.
pub fn assumed_file(node: NodeId) -> Result<Eds> {
    let objects = [
        ("100C", "Guard time", "u16", "rw"),
        ("100D", "Life time factor", "u8", "rw"),
        ("1016", "Consumer time", "u32", "rw\nCompactSubObj=1"),
        ("1017", "Producer time", "u16", "rw"),
        ("6000", "Operating parameters", "u16", "rw"),
        ("6001", "Units in a turn", "u32", "rw"),
        ("6002", "Measuring range", "u32", "rw"),
        ("6003", "Preset", "u32", "rw"),
        ("6004", "Position", "u32", "ro\nPDOMapping=1"),
        ("6200", "Cyclic timer", "u16", "rw"),
        ("6501", "Steps in a turn", "u32", "ro"),
        ("6502", "Turns", "u16", "ro"),
    ];
    let head = "[DeviceInfo]\nGranularity=8\nCompactPDO=0x03\nNrOfRXPDO=0\nNrOfTXPDO=4\n\
         [1000]\nParameterName=Device type\nDataType=u32\nAccessType=ro\nDefaultValue=0x20196\n";
    let sections = objects.map(|(index, name, kind, access)| {
        format!("[{index}]\nParameterName={name}\nDataType={kind}\nAccessType={access}\n")
    });
    let text = head.to_owned() + &sections.concat();
    Eds::parse(Path::new("CiA 406"), &text, Some(node))
}
