//! A machine in virtual time, and the references that it puts on the bus.

use std::sync::{Arc, Mutex};

use syncaxis::internal::can::Frame;
use syncaxis::{Machine, Options};

use crate::judge::Place;
use crate::rig::{PITCH, machine_file};

/// In mm. An OPEN DRIVE counts 65,536 to the turn.
pub const COUNT: f64 = PITCH / 65536.0;

pub struct Wire(Arc<Mutex<Vec<Frame>>>);

/// Enabled, with cubic axes x, y and z.
pub fn start(limits: &[[f64; 3]], keys: &str) -> (Machine, Wire) {
    let mut options = Options::default();
    options.virtual_time = true;
    let file = machine_file(limits, &format!("interpolation = \"cubic\"\n{keys}"), "");
    let mut machine = Machine::from_toml(&file, &options).unwrap();
    machine.enable(&[]).unwrap();
    let frames = Arc::new(Mutex::new(Vec::new()));
    let tapped = Arc::clone(&frames);
    let mut world = machine.world().unwrap();
    world.bus(0).unwrap().set_tap(Box::new(move |wire| {
        tapped.lock().unwrap().push(wire.frame)
    }));
    (machine, Wire(frames))
}

impl Wire {
    /// The four bytes at `offset` of each first RPDO, in 65,536ths of a turn.
    fn field(&self, offset: usize) -> Vec<Place> {
        let (mut rows, mut row) = (Vec::new(), [0.0; 6]);
        for frame in self.0.lock().unwrap().iter() {
            if let id @ 0x201..=0x203 = frame.id() {
                let bytes = frame.data()[offset..offset + 4].try_into().unwrap();
                row[usize::from(id - 0x201)] = f64::from(i32::from_le_bytes(bytes)) * COUNT;
            } else if frame.id() == 0x80 {
                rows.push(row);
            }
        }
        rows
    }

    pub fn positions(&self) -> Vec<Place> {
        self.field(0)
    }

    pub fn velocities(&self) -> Vec<Place> {
        self.field(4)
    }
}
