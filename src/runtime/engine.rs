//! Turns the master: the work of one cycle, the same on the real-time thread and in virtual time.

use std::ops::ControlFlow;
use std::sync::atomic::Ordering;
use std::time::Duration;

use super::exchange::{BusCounters, Counters, CycleSample, Inside, Reply, Trace};
use super::port::Port;
use super::port_watch::PortWatch;
use crate::base::Time;
use crate::can::{Arrival, BusError, Frame, Inbox, worst_case_bits};
use crate::config::Description;
use crate::master::{BusIndex, Handover, Hold, Master, Phase, SYNC};
use crate::rt::{self, Cyclic, Histogram, Tick};
use crate::sim::SimBus;

/// What the master takes between SYNC and its other frames, in simulated time.
const SIMULATED_WORK: Duration = Duration::from_micros(20);

struct Line {
    port: Port,
    inbox: Box<Inbox>,
    /// The outcome of this cycle's SYNC, if one was sent.
    sync: Option<Result<(), BusError>>,
    counters: BusCounters,
}

pub struct Engine {
    master: Master,
    servos: usize,
    lines: Vec<Line>,
    /// The line of a curve in the last cycle without a fault.
    fault_line: u32,
    queues: Inside,
    period: Duration,
    /// On a real clock a simulated bus advances by exactly one period for each SYNC, so that a
    /// laptop's stalls are counted and do not end the run.
    real_clock: bool,
    /// The tightest P183 among the drives that are spared in that way.
    spared_tolerance: Duration,
    last_sync: Option<Time>,
    counters: Counters,
    pub sync_errors: Histogram,
}

impl Engine {
    pub fn new(
        machine: &Description,
        master: Master,
        ports: Vec<Port>,
        queues: Inside,
        real_clock: bool,
    ) -> Self {
        let spared = machine
            .servos
            .iter()
            .filter(|servo| real_clock && ports[servo.bus].is_simulated());
        let tolerances = spared.filter_map(|servo| Some(servo.opendrive()?.sync_tolerance()));
        let line = |port| Line {
            port,
            inbox: Box::default(),
            sync: None,
            counters: BusCounters::default(),
        };
        Self {
            spared_tolerance: tolerances.min().unwrap_or(Duration::MAX),
            master,
            servos: machine.servos.len(),
            fault_line: 0,
            lines: ports.into_iter().map(line).collect(),
            queues,
            period: machine.plan.period,
            real_clock,
            last_sync: None,
            counters: Counters::default(),
            sync_errors: Histogram::new(),
        }
    }

    pub fn master(&mut self) -> &mut Master {
        &mut self.master
    }

    pub fn simulator(&mut self, bus: BusIndex) -> Option<&mut SimBus> {
        match &mut self.lines.get_mut(bus.0)?.port {
            Port::Simulated(simulator) => Some(simulator),
            Port::Socket(..) => None,
        }
    }

    pub fn take_port_watches(&mut self) -> Vec<PortWatch> {
        let ports = self.lines.iter_mut().map(|line| &mut line.port);
        ports.filter_map(Port::take_watch).collect()
    }

    fn grid_time(&self) -> Time {
        Time::from_nanos(self.counters.cycles as i64 * self.period.as_nanos() as i64)
    }

    /// The time of this cycle's SYNC on the clock of one bus.
    fn sync_time(&self, bus: BusIndex, tick: &Tick) -> Time {
        match self.real_clock && self.lines[bus].port.is_simulated() {
            true => self.grid_time(),
            false => tick.sent,
        }
    }

    fn send_sync(&mut self, bus: BusIndex, now: Time) {
        let line = &mut self.lines[bus];
        line.sync = self
            .master
            .wants_sync(bus)
            .then(|| line.port.send_all(&[Frame::new(SYNC, &[])], now));
    }

    /// Records this period's error, and returns it in nanoseconds.
    fn measure(&mut self, tick: &Tick) -> i64 {
        self.counters.overruns += u64::from(tick.missed);
        let Some(gap) = self
            .last_sync
            .replace(tick.sent)
            .map(|last| tick.sent.since(last))
        else {
            return 0;
        };
        let error = gap.abs_diff(self.period);
        self.sync_errors.record(error);
        self.counters.worst_sync_error = self.counters.worst_sync_error.max(error);
        if error > self.spared_tolerance
            && self.master.views().any(|view| view.phase != Phase::Offline)
        {
            self.counters.would_have_tripped += 1;
        }
        if !self.real_clock || self.lines.iter().any(|line| !line.port.is_simulated()) {
            self.master.stalled(gap);
        }
        gap.as_nanos() as i64 - self.period.as_nanos() as i64
    }

    /// Hands the master what arrived before this cycle's SYNC. Answers to that SYNC wait for the
    /// next cycle however early they come, so that feedback always has the same age.
    fn receive(&mut self, bus: BusIndex, tick: &Tick) {
        let sync_time = self.sync_time(bus, tick);
        let shift = self.stamp_shift(bus, tick);
        let line = &mut self.lines[bus];
        self.master.set_echo(bus, line.port.bus().echo());
        let waiting = line.inbox.len();
        let outcome = line.port.bus().receive(&mut line.inbox, sync_time);
        let early = line.inbox[waiting..]
            .iter()
            .take_while(|item| item.at <= sync_time)
            .count();
        let (due, mut frames, mut bits) = (&line.inbox[..waiting + early], 0, 0);
        for item in due {
            self.master.hear(bus, &item.what);
            if let Arrival::Frame(frame) | Arrival::Echo(frame) = &item.what {
                frames += 1;
                bits += worst_case_bits(frame.data().len());
            }
        }
        line.counters.bits += u64::from(bits);
        let traces = due.iter().filter_map(|item| match item.what {
            Arrival::Frame(frame) | Arrival::Echo(frame) => {
                let at = Time::from_nanos(item.at.nanos().wrapping_add(shift));
                Some(Trace::Frame { bus, at, frame })
            }
            Arrival::Notice(_) => None,
        });
        match self.queues.trace.write_chunk_uninit(frames) {
            Ok(room) => drop(room.fill_from_iter(traces)),
            Err(_) => self.counters.dropped_frames += frames as u64,
        }
        line.inbox.drain(..waiting + early);
        if let Err(error) = outcome {
            self.master.receive_failed(bus, error);
        }
    }

    /// How far the last cycle's real time lay from its simulated one.
    fn stamp_shift(&self, bus: BusIndex, tick: &Tick) -> i64 {
        match self.last_sync {
            Some(last) if self.real_clock && self.lines[bus].port.is_simulated() => {
                last.nanos_after(self.sync_time(bus, tick) - self.period)
            }
            _ => 0,
        }
    }

    fn serve_command(&mut self) -> Option<Reply> {
        // Levels that were set before the command must be seen with it.
        let has_command = !self.queues.commands.is_empty();
        let levels = &self.queues.levels;
        self.master
            .hold(match levels.stepper_faulted.load(Ordering::SeqCst) {
                true => levels.hold().max(Hold::Stop),
                false => levels.hold(),
            });
        self.master.set_feed(levels.feed_in_force());
        self.master
            .end_pauses(levels.pauses_ended.load(Ordering::SeqCst));
        match has_command {
            true => Some(Reply::Command(
                self.master.command(self.queues.commands.pop().ok()?),
            )),
            false => self.master.take_sdo_reply().map(Reply::Sdo),
        }
    }

    fn send(&mut self, bus: BusIndex, tick: &Tick) {
        let simulated_now = self.sync_time(bus, tick) + SIMULATED_WORK;
        let sync_time = self.sync_time(bus, tick);
        let (now, next) = match (self.lines[bus].port.is_simulated(), self.real_clock) {
            (true, true) => (simulated_now, sync_time + self.period),
            (true, false) => (simulated_now, tick.next_deadline),
            (false, _) => (rt::now(), tick.next_deadline),
        };
        let handover = Handover {
            since_sync: now.since(sync_time),
            until_sync: next.since(now),
        };
        let frames = self.master.frames(bus, handover);
        if !frames.is_empty() {
            let outcome = self.lines[bus].port.send_all(frames, simulated_now);
            self.master.sent(bus, outcome);
        }
    }

    fn publish(&mut self, sync_error_nanos: i64) {
        let time = self.grid_time().since(Time::ZERO);
        let fault = self.master.fault();
        let (following, cue) = self.master.following();
        if fault.is_none() {
            self.fault_line = cue.line;
        }
        let snapshot = self.queues.snapshot.input_buffer_mut();
        for (slot, view) in snapshot.axes.iter_mut().zip(self.master.views()) {
            *slot = view;
        }
        let encoders = snapshot.axes.iter_mut().skip(self.servos);
        for (slot, view) in encoders.zip(self.master.encoder_views()) {
            *slot = view;
        }
        self.master.show_io(&mut snapshot.io);
        let sample = Trace::Cycle(CycleSample {
            time,
            sync_error_nanos,
            faulted: fault.is_some(),
            line: cue.line,
        });
        let (trace, axes) = (&mut self.queues.trace, &mut self.queues.traced_axes);
        let (io, channels) = (
            &mut self.queues.traced_io,
            snapshot.io.inputs.len() + snapshot.io.outputs.len(),
        );
        let has_room = !trace.is_full() && (channels == 0 || io.slots() >= channels);
        if has_room && axes.push_entire_slice(&snapshot.axes).is_ok() {
            for raw in snapshot.io.values() {
                let _ = io.push(raw);
            }
            let _ = trace.push(sample);
        } else {
            self.counters.dropped_samples += 1;
        }
        for (bus, (slot, line)) in snapshot.buses.iter_mut().zip(&self.lines).enumerate() {
            *slot = BusCounters {
                error_frames: self.master.error_frames(BusIndex(bus)),
                ..line.counters
            };
        }
        self.counters.cycles += 1;
        self.counters.dropped_events = self.master.dropped_events();
        snapshot.counters = self.counters;
        snapshot.fault = fault;
        (snapshot.following, snapshot.cue) = (following, cue);
        snapshot.fault_line = self.fault_line;
        self.queues.snapshot.publish();
    }
}

impl Cyclic for Engine {
    fn prepare(&mut self) {
        self.lines
            .iter_mut()
            .for_each(|line| line.port.bus().prepare());
    }

    fn sync(&mut self, now: Time) {
        for bus in BusIndex::below(self.lines.len()) {
            if !self.lines[bus].port.is_simulated() {
                self.send_sync(bus, now);
            }
        }
    }

    fn work(&mut self, tick: &Tick) -> ControlFlow<()> {
        for bus in BusIndex::below(self.lines.len()) {
            if self.lines[bus].port.is_simulated() {
                self.send_sync(bus, self.sync_time(bus, tick));
            }
            self.receive(bus, tick);
        }
        let sync_error = self.measure(tick);
        self.master.supervise();
        for (bus, line) in self.lines.iter().enumerate() {
            if let Some(outcome) = line.sync {
                self.master.sent_sync(BusIndex(bus), outcome);
            }
        }
        let reply = self.serve_command();
        self.master.advance();
        for bus in BusIndex::below(self.lines.len()) {
            self.send(bus, tick);
        }
        self.publish(sync_error);
        self.queues.levels.set_deadline(tick.deadline);
        // After the snapshot, so that whoever reads the reply sees what the command did.
        if let Some(reply) = reply {
            let _ = self.queues.replies.push(reply);
        }
        match self.master.is_closed() {
            true => ControlFlow::Break(()),
            false => ControlFlow::Continue(()),
        }
    }
}
