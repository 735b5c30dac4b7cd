//! A SocketCAN interface as a [`Bus`].

use std::os::fd::{AsFd, OwnedFd};
use std::sync::Arc;
use std::time::Duration;

use nix::errno::Errno;
use nix::net::if_::if_nametoindex;
use nix::poll::{PollFd, PollFlags, ppoll};
use nix::sys::socket::{setsockopt, sockopt};
use nix::time::ClockId;

use super::socket_calls::{self, Batch};
use super::socket_frames::{REFUSED, decode, encode};
use super::{Arrival, Bus, BusError, BusNotice, Frame, Inbox, Interface, Received};
use crate::base::{Error, Result, Time};

/// A raw CAN socket. Each `send` and each `receive` is one system call, however many frames.
pub struct SocketBus {
    socket: Arc<OwnedFd>,
    interface: String,
    outgoing: Batch,
    incoming: Batch,
    wall_clock: WallClock,
    dropped: u32,
    /// An error that `prepare` took from the socket, which tells each only once.
    untold: Option<BusError>,
}

impl SocketBus {
    pub fn open(interface: &str) -> Result<Self> {
        let socket = socket_calls::open().map_err(|errno| cannot_open(interface, errno));
        // That the name is wrong is the more useful news, even on a kernel without CAN.
        let found = match (Interface::query(interface), &socket) {
            (Err(wrong), Err(_)) => {
                return Err(Error::machine(format_args!("{wrong}. Also, {NO_CAN}")));
            }
            (found, _) => found?,
        };
        let socket = socket?;
        if !found.up {
            return Err(Error::machine(format_args!(
                "interface {interface} is down; bring it up with `{}`",
                found.up_command()
            )));
        }
        socket_calls::bind(&socket, found.index).map_err(|errno| cannot_open(interface, errno))?;
        Ok(Self {
            socket: Arc::new(socket),
            interface: found.name,
            outgoing: Batch::outgoing(),
            incoming: Batch::incoming(),
            wall_clock: WallClock::default(),
            dropped: 0,
            untold: None,
        })
    }

    /// Blocks until `receive` has something to tell, and says whether it has. A signal ends the
    /// wait early. Not for the real-time thread.
    pub fn wait(&self, timeout: Duration) -> bool {
        let mut readable = [PollFd::new(self.socket.as_fd(), PollFlags::POLLIN)];
        ppoll(&mut readable, Some(timeout.into()), None).is_ok_and(|ready| ready > 0)
    }

    pub fn rebinder(&self) -> Rebinder {
        Rebinder {
            socket: Arc::clone(&self.socket),
            interface: self.interface.clone(),
        }
    }

    /// Passes up to `most` arrivals to `take`, each with the adapter's own stamp if it has one.
    /// That stamp is on the adapter's clock: only differences between two mean anything.
    pub fn receive_stamped(
        &mut self,
        most: usize,
        mut take: impl FnMut(Received, Option<Time>),
    ) -> Result<(), BusError> {
        self.untold.take().map_or(Ok(()), Err)?;
        // One place is kept for news of an overflow.
        match self.incoming.receive(&self.socket, most.saturating_sub(1)) {
            Ok(0) | Err(Errno::EAGAIN | Errno::EINTR) => return Ok(()),
            Ok(_) => {}
            Err(errno) => return Err(bus_error(errno)),
        }
        let now = self.wall_clock.observe();
        let mut overflow_told = false;
        for message in self.incoming.messages() {
            let at = message
                .wall_stamp
                .map_or(now, |stamp| self.wall_clock.to_monotonic(stamp).min(now));
            if message.dropped != self.dropped && !overflow_told {
                overflow_told = true;
                let what = Arrival::Notice(BusNotice::Overflow);
                take(Received { at, what }, None);
            }
            self.dropped = message.dropped;
            if let Some(what) = decode(&message.frame, message.own) {
                let hardware = message.hardware_stamp.map(Time::from_nanos);
                take(Received { at, what }, hardware);
            }
        }
        Ok(())
    }
}

impl Bus for SocketBus {
    /// On PREEMPT_RT a pre-empted task may hold the core's bottom-half lock, which sending needs.
    /// Any call that locks the socket lets that task finish now, instead of at the deadline.
    ///
    /// A frame that the kernel refuses has by then been given a buffer, so it takes the slow path
    /// of the allocator, and the cold caches, on behalf of SYNC.
    fn prepare(&mut self) {
        let refusal = self.outgoing.send(&self.socket, [REFUSED].into_iter());
        if let Err(errno @ (Errno::ENETDOWN | Errno::ENODEV)) = refusal {
            self.untold = Some(bus_error(errno));
        }
        let _ = setsockopt(&*self.socket, sockopt::KeepAlive, &false);
    }

    fn send(&mut self, frames: &[Frame], _now: Time) -> Result<usize, BusError> {
        self.outgoing
            .send(&self.socket, frames.iter().map(encode))
            .map_err(bus_error)
    }

    fn receive(&mut self, inbox: &mut Inbox, _now: Time) -> Result<(), BusError> {
        self.receive_stamped(inbox.remaining_capacity(), |received, _| {
            inbox.push(received);
        })
    }
}

/// Ties a [`SocketBus`] to its interface again after the adapter was unplugged and is back.
pub struct Rebinder {
    socket: Arc<OwnedFd>,
    interface: String,
}

impl Rebinder {
    /// Says whether it has just re-bound the socket. Not for the real-time thread.
    pub fn poll(&self) -> bool {
        socket_calls::is_unbound(&self.socket)
            && if_nametoindex(self.interface.as_str())
                .is_ok_and(|index| socket_calls::bind(&self.socket, index).is_ok())
    }
}

const NO_CAN: &str = "this kernel offers no CAN sockets: load them with `sudo modprobe can_raw`, \
                      or boot a kernel built with CONFIG_CAN_RAW";

fn cannot_open(interface: &str, errno: Errno) -> Error {
    let cause = match errno {
        Errno::EAFNOSUPPORT | Errno::EPROTONOSUPPORT => NO_CAN,
        other => other.desc(),
    };
    Error::machine(format_args!("cannot open interface {interface}: {cause}"))
}

fn bus_error(errno: Errno) -> BusError {
    match errno {
        Errno::ENOBUFS | Errno::EAGAIN => BusError::QueueFull,
        Errno::ENETDOWN => BusError::Down,
        Errno::ENODEV | Errno::ENXIO => BusError::Gone,
        other => BusError::Os(other as i32),
    }
}

/// Converts the kernel's stamps, which are on `CLOCK_REALTIME`.
///
/// The two clocks differ by a constant until someone sets the time. So the offset is kept while
/// each new reading allows it, and a reading that was interrupted adds no error.
#[derive(Default)]
struct WallClock {
    offset: i64,
}

impl WallClock {
    /// Checks the offset, and returns the monotonic time.
    fn observe(&mut self) -> Time {
        let read = |clock: ClockId| {
            clock
                .now()
                .map_or(0, |time| Duration::from(time).as_nanos() as i64)
        };
        let before = read(ClockId::CLOCK_MONOTONIC);
        let wall = read(ClockId::CLOCK_REALTIME);
        let after = read(ClockId::CLOCK_MONOTONIC);
        self.narrow(before, wall, after);
        Time::from_nanos(after)
    }

    fn narrow(&mut self, before: i64, wall: i64, after: i64) {
        self.offset = self.offset.max(wall - after).min(wall - before);
    }

    fn to_monotonic(&self, wall: i64) -> Time {
        Time::from_nanos(wall - self.offset)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::ErrorKind;

    #[test]
    fn an_interrupted_reading_keeps_the_offset_and_a_set_clock_moves_it() {
        let mut clock = WallClock::default();
        clock.narrow(100, 5_100, 100);
        clock.narrow(200, 5_210, 90_000);
        assert_eq!(clock.to_monotonic(5_300), Time::from_nanos(300));
        clock.narrow(100_000, 101_000, 100_000);
        assert_eq!(clock.to_monotonic(102_000), Time::from_nanos(101_000));
    }

    #[test]
    fn a_missing_interface_is_named_with_its_mend() {
        let error = SocketBus::open("nosuchcan7").err().unwrap();
        assert_eq!(error.kind(), ErrorKind::Machine);
        let message = error.to_string();
        assert!(message.contains("nosuchcan7 does not exist"), "{message}");
        assert!(message.contains("ip link"), "{message}");
    }
}
