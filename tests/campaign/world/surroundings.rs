//! The habits of a bus's adapter, and of its neighbours.

use std::time::Duration;

use fastrand::Rng;
use syncaxis::internal::can::{Echo, Frame};
use syncaxis::internal::sim::{AdapterHabits, SimBus};

use super::machine::{one_in, pick};

/// Of a node that is not in the machine file: its heartbeat, its boot-up, a PDO and an emergency.
const CHATTER: [(u16, &[u8]); 4] = [
    (0x709, &[5]),
    (0x709, &[0]),
    (0x189, &[1, 2]),
    (0x089, &[0, 0x10, 1, 0, 0, 0, 0, 0]),
];

#[derive(Clone, Copy, Debug, Default)]
pub struct Surroundings {
    adapter: AdapterHabits,
    chatter: Option<(Frame, Duration)>,
}

impl Surroundings {
    pub fn draw(random: &mut Rng) -> Self {
        let (id, data) = pick(random, &CHATTER);
        let interval = Duration::from_micros(random.u64(9000..90_000));
        Self {
            adapter: AdapterHabits {
                echo: match one_in(random, 3) {
                    true => Echo::Early,
                    false => Echo::Acknowledged,
                },
                pause: Duration::from_micros(pick(random, &[0, 0, 0, 10])),
                echo_delay: Duration::from_micros(pick(random, &[0, 0, 0, 1000])),
            },
            chatter: one_in(random, 4).then_some((Frame::new(id, data), interval)),
        }
    }

    pub fn echoes_early(&self) -> bool {
        self.adapter.echo == Echo::Early
    }

    pub fn prepare(&self, bus: &mut SimBus) {
        bus.set_adapter(self.adapter);
        if let Some((frame, interval)) = self.chatter {
            bus.chatter(frame, interval);
        }
    }
}
