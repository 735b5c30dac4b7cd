//! The habits of a bus's adapter, and of its neighbours.

use std::time::Duration;

use fastrand::Rng;
use syncaxis::internal::can::{Echo, Frame};
use syncaxis::internal::sim::{AdapterHabits, SimBus};

use super::full::FullBus;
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
    stuffs_fully: bool,
}

impl Surroundings {
    pub fn draw(random: &mut Rng, full: Option<FullBus>) -> Self {
        let (id, data) = pick(random, &CHATTER);
        let interval = Duration::from_micros(random.u64(9000..90_000));
        // A later echo would need `backlog_cycles`.
        let late = full.map_or(1000, |bus| u64::from(bus.period_us / 2).min(1000));
        let stuffs_fully = full.is_some() && random.bool();
        // Pauses on top of the longest frames would need `quiet_us`.
        let pause = if stuffs_fully { 0 } else { 10 };
        Self {
            adapter: AdapterHabits {
                echo: match one_in(random, 3) {
                    true => Echo::Early,
                    false => Echo::Acknowledged,
                },
                pause: Duration::from_micros(pick(random, &[0, 0, 0, pause])),
                echo_delay: Duration::from_micros(pick(random, &[0, 0, 0, late])),
            },
            chatter: one_in(random, 4).then_some((Frame::new(id, data), interval)),
            stuffs_fully,
        }
    }

    pub fn pause(&self) -> Duration {
        self.adapter.pause
    }

    pub fn echoes_early(&self) -> bool {
        self.adapter.echo == Echo::Early
    }

    pub fn prepare(&self, bus: &mut SimBus) {
        bus.set_adapter(self.adapter);
        if self.stuffs_fully {
            bus.stuff_fully();
        }
        if let Some((frame, interval)) = self.chatter {
            bus.chatter(frame, interval);
        }
    }
}
