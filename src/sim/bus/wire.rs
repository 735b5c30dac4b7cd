//! Arbitration, transmission and delivery.

use std::time::Duration;

use super::bits::most_frame_bits;
use super::{Fate, Flight, Sender, SimBus, Source, WireFrame, frame_bits};
use crate::base::Time;
use crate::can::{Arrival, Frame};

const SYNC: u16 = 0x080;
const INTERMISSION_BITS: u32 = 3;
/// Error flag, error delimiter and intermission.
const ERROR_BITS: u32 = 17;
/// On an idle wire the nodes run ahead by this much at most before it looks at them again.
const IDLE_STRIDE: Duration = Duration::from_millis(2);

impl SimBus {
    /// A frame that could start exactly at `until` is left for the next call, so that it
    /// contends with what the master queues at that instant.
    pub(super) fn run_until(&mut self, until: Time) {
        loop {
            if let Some(flight) = self.flight.take_if(|f| f.wire.end <= until) {
                self.finish(flight);
            }
            if self.flight.is_some() || self.free_at >= until {
                break;
            }
            let horizon = until.min(self.free_at + IDLE_STRIDE);
            self.free_at = self.next_start(horizon);
            if self.free_at < horizon {
                self.arbitrate(self.free_at);
            }
        }
        self.nodes.iter_mut().for_each(|node| node.advance(until));
        self.now = until;
    }

    fn after_bits(&self, from: Time, bits: u32) -> Time {
        Time::from_nanos(
            from.nanos()
                .saturating_add((u64::from(bits) * self.bit_nanos) as i64),
        )
    }

    fn master_is_on_wire(&self) -> bool {
        self.master.is_active() && !self.cable_cut
    }

    fn have_listeners(&self, count: usize) -> bool {
        let mut listeners = self.nodes.iter().filter(|n| n.slave().acknowledges());
        listeners.nth(count - 1).is_some()
    }

    fn nodes_are_acknowledged(&self) -> bool {
        self.master_is_on_wire() || self.have_listeners(2)
    }

    fn master_is_acknowledged(&self) -> bool {
        !self.cable_cut && self.have_listeners(1)
    }

    /// When the next frame starts, or `horizon`. Runs the nodes at least that far.
    fn next_start(&mut self, horizon: Time) -> Time {
        let master = self.master.head().map(|(ready, _)| ready);
        let known = self.strays.iter().map(|stray| stray.ready).chain(master);
        let mut start = known.fold(horizon, Time::min).max(self.free_at);
        let heard = self.nodes_are_acknowledged();
        for node in &mut self.nodes {
            node.advance(start);
            if heard {
                start = start.min(node.slave().outbox.earliest()).max(self.free_at);
            }
        }
        start
    }

    /// The lowest identifier wins, and a data frame beats a remote request.
    fn winner(&self, start: Time) -> Option<(Frame, Sender, Source)> {
        let rank = |frame: &Frame| (frame.id(), frame.is_remote());
        let head = self.master.head().filter(|&(ready, _)| ready <= start);
        let mut best = head.map(|(_, frame)| (frame, Sender::Master, Source::Master));
        let mut contend = |frame: Frame, sender, source| {
            if best.is_none_or(|(leader, ..)| rank(&frame) < rank(&leader)) {
                best = Some((frame, sender, source));
            }
        };
        for (place, stray) in self.strays.iter().enumerate() {
            if stray.ready <= start {
                contend(stray.frame, stray.sender, Source::Stray(place));
            }
        }
        if self.nodes_are_acknowledged() {
            for (place, slave) in self.nodes.iter().map(|n| n.slave()).enumerate() {
                if let Some((mailbox, frame)) = slave.outbox.offer(start) {
                    contend(
                        frame,
                        Sender::Node(slave.id()),
                        Source::Node { place, mailbox },
                    );
                }
            }
        }
        best
    }

    fn arbitrate(&mut self, start: Time) {
        let Some((frame, sender, source)) = self.winner(start) else {
            self.free_at = self.after_bits(start, 1);
            return;
        };
        let bits = match self.stuffs_fully {
            true => most_frame_bits(&frame),
            false => frame_bits(&frame),
        };
        let end = self.after_bits(start, bits);
        match source {
            Source::Master if self.cable_cut => {
                // Its attempts are on its own side of the cut, and leave the nodes' wire free.
                return self
                    .master
                    .unacknowledged(start, self.after_bits(end, ERROR_BITS));
            }
            Source::Master => {
                if let (SYNC, Some((ready, _))) = (frame.id(), self.master.head()) {
                    self.worst_sync_delay = self.worst_sync_delay.max(self.busy_until.since(ready));
                }
            }
            Source::Node { place, mailbox } => self.nodes[place].slave_mut().outbox.remove(mailbox),
            Source::Stray(place) => match self.strays[place].interval {
                Some(interval) => self.strays[place].ready = start + interval,
                None => _ = self.strays.remove(place),
            },
        }
        self.free_at = self.after_bits(end, INTERMISSION_BITS);
        self.busy_until = self.free_at;
        self.busy_bits += u64::from(bits + INTERMISSION_BITS);
        let wire = WireFrame {
            frame,
            sender,
            start,
            end,
            delivered: true,
        };
        self.flight = Some(Flight { wire, source });
    }

    fn finish(&mut self, Flight { mut wire, source }: Flight) {
        if source == Source::Master {
            if !self.master_is_acknowledged() {
                return self
                    .master
                    .unacknowledged(wire.end, self.after_bits(wire.end, ERROR_BITS));
            }
            self.master.acknowledged(wire.end);
        }
        if !matches!(source, Source::Stray(_)) {
            self.meet_fate(&mut wire);
        }
        if let Some(tap) = &mut self.tap {
            tap(&wire);
        }
        if !wire.delivered {
            return;
        }
        if wire.sender != Sender::Master && self.master_is_on_wire() {
            self.master.arrive(Arrival::Frame(wire.frame), wire.end);
        }
        for node in &mut self.nodes {
            if wire.sender != Sender::Node(node.slave().id()) {
                node.receive(&wire.frame, wire.end);
            }
        }
    }

    fn meet_fate(&mut self, wire: &mut WireFrame) {
        let Some(tamper) = &mut self.tamper else {
            return;
        };
        match tamper(&wire.frame, wire.end) {
            Fate::Deliver => {}
            Fate::Lose => wire.delivered = false,
            Fate::Double => _ = self.add_stray(wire.frame, wire.sender, wire.end),
            Fate::Delay(delay) => {
                wire.delivered = false;
                self.add_stray(wire.frame, wire.sender, wire.start + delay);
            }
            Fate::Replace(frame) => wire.frame = frame,
        }
    }
}
