//! A SocketCAN interface as a [`Bus`].

use std::io;
use std::os::fd::AsFd;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use nix::errno::Errno;
use nix::net::if_::if_nametoindex;
use nix::poll::{PollFd, PollFlags, ppoll};
use nix::sys::socket::{setsockopt, sockopt};
use socketcan::{CanAddr, CanSocket, Socket, SocketOptions};

use super::batch::Batch;
use super::socket_frames::{decode, encode, refused};
use super::{
    Arrival, Bus, BusError, BusNotice, Echo, Frame, Inbox, Interface, Received, WallClock,
};
use crate::base::{Error, Result, Time};

/// The kernel grants twice this, up to `net.core.rmem_max`; a queued frame takes under 1 KiB.
const RECEIVE_BUFFER_BYTES: usize = 1 << 20;

/// What a [`SocketBus`] shares with its [`Rebinder`].
struct Binding {
    socket: CanSocket,
    interface: String,
    /// Whether the interface has been down or gone since anyone last asked.
    was_away: AtomicBool,
}

impl Binding {
    fn error(&self, errno: Errno) -> BusError {
        let error = match errno {
            Errno::ENOBUFS | Errno::EAGAIN => return BusError::QueueFull,
            Errno::ENETDOWN => BusError::Down,
            Errno::ENODEV | Errno::ENXIO => BusError::Gone,
            other => return BusError::Os(other as i32),
        };
        self.was_away.store(true, Ordering::Relaxed);
        error
    }
}

/// A raw CAN socket. Each `send` and each `receive` is one system call, however many frames.
pub struct SocketBus {
    binding: Arc<Binding>,
    echo: Echo,
    outgoing: Batch,
    incoming: Batch,
    wall_clock: WallClock,
    dropped: u32,
    /// An error that `prepare` took from the socket, which tells each only once.
    untold: Option<BusError>,
}

impl SocketBus {
    pub fn open(interface: &str) -> Result<Self> {
        let found = Interface::query(interface);
        let socket = open(found.as_ref().map_or(0, |found| found.index));
        // That the name is wrong is the more useful news, even on a kernel without CAN.
        let found = match (found, &socket) {
            (Err(wrong), Err(_)) => return Err(wrong.followed_by(format_args!(". Also, {NO_CAN}"))),
            (found, _) => found?,
        };
        let socket = socket.map_err(|cause| cannot_open(interface, &cause))?;
        if !found.up {
            return Err(Error::machine(format_args!(
                "interface {interface} is down; bring it up with `{}`",
                found.up_command()
            )));
        }
        Ok(Self {
            echo: found.adapter.echo(),
            binding: Arc::new(Binding {
                socket,
                interface: found.name,
                was_away: AtomicBool::new(false),
            }),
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
        let mut readable = [PollFd::new(self.binding.socket.as_fd(), PollFlags::POLLIN)];
        ppoll(&mut readable, Some(timeout.into()), None).is_ok_and(|ready| ready > 0)
    }

    pub fn rebinder(&self) -> Rebinder {
        Rebinder(Arc::clone(&self.binding))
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
        let room = most.saturating_sub(1);
        let count = match self.incoming.receive(&self.binding.socket, room) {
            Ok(count) => count,
            Err(Errno::EAGAIN | Errno::EINTR) => 0,
            Err(errno) => return Err(self.binding.error(errno)),
        };
        let now = self.wall_clock.observe();
        let mut overflow_told = false;
        for message in self.incoming.messages() {
            let at = message
                .wall_stamp
                .map_or(now, |stamp| self.wall_clock.to_monotonic(stamp));
            if message.dropped != self.dropped && !overflow_told {
                overflow_told = true;
                let what = Arrival::Notice(BusNotice::Overflow);
                take(Received { at, what }, None);
            }
            self.dropped = message.dropped;
            let arrival = match message.own {
                true => Arrival::Echo,
                false => Arrival::Frame,
            };
            if let Some(what) = decode(message.frame, arrival) {
                let hardware = message.hardware_stamp.map(Time::from_nanos);
                take(Received { at, what }, hardware);
            }
        }
        if count < room {
            self.wall_clock.emptied();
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
        let refusal = self
            .outgoing
            .send(&self.binding.socket, [refused()].into_iter());
        if let Err(errno @ (Errno::ENETDOWN | Errno::ENODEV)) = refusal {
            self.untold = Some(self.binding.error(errno));
        }
        let _ = setsockopt(&self.binding.socket, sockopt::KeepAlive, &false);
    }

    fn echo(&self) -> Echo {
        self.echo
    }

    fn send(&mut self, frames: &[Frame], _now: Time) -> Result<usize, BusError> {
        self.outgoing
            .send(&self.binding.socket, frames.iter().map(encode))
            .map_err(|errno| self.binding.error(errno))
    }

    fn receive(&mut self, inbox: &mut Inbox, _now: Time) -> Result<(), BusError> {
        self.receive_stamped(inbox.remaining_capacity(), |received, _| {
            inbox.push(received);
        })
    }
}

/// Ties a [`SocketBus`] to its interface again after the adapter was unplugged and is back.
pub struct Rebinder(Arc<Binding>);

impl Rebinder {
    /// Gives the interface as it is now, if it has just come back up. Not for the real-time thread.
    pub fn poll(&self) -> Option<Interface> {
        let Binding {
            socket,
            interface,
            was_away,
        } = &*self.0;
        if !was_away.load(Ordering::Relaxed) {
            return None;
        }
        // Binding to the same interface again changes nothing.
        let address = CanAddr::new(if_nametoindex(interface.as_str()).ok()?);
        keep_out_extended_frames(socket).ok()?;
        socket.as_raw_socket().bind(&address.into()).ok()?;
        let found = Interface::query(interface).ok().filter(|found| found.up)?;
        was_away.store(false, Ordering::Relaxed);
        Some(found)
    }
}

/// A socket that does not block, and also receives its own frames, error frames and stamps.
fn open(index: u32) -> io::Result<CanSocket> {
    let socket = CanSocket::open_iface(index)?;
    socket.set_nonblocking(true)?;
    socket.set_recv_own_msgs(true)?;
    socket.set_error_filter_accept_all()?;
    socket.set_timestamping(
        libc::SOF_TIMESTAMPING_RX_SOFTWARE
            | libc::SOF_TIMESTAMPING_SOFTWARE
            | libc::SOF_TIMESTAMPING_RX_HARDWARE
            | libc::SOF_TIMESTAMPING_RAW_HARDWARE,
    )?;
    setsockopt(&socket, sockopt::RxqOvfl, &1)?;
    setsockopt(&socket, sockopt::RcvBuf, &RECEIVE_BUFFER_BYTES)?;
    keep_out_extended_frames(&socket).map(|()| socket)
}

/// The kernel forgets the filter when an interface vanishes.
fn keep_out_extended_frames(socket: &CanSocket) -> io::Result<()> {
    socket.set_filters(&[(0, libc::CAN_EFF_FLAG)])
}

const NO_CAN: &str = "this kernel offers no CAN sockets: load them with `sudo modprobe can_raw`, \
                      or boot a kernel built with CONFIG_CAN_RAW";

fn cannot_open(interface: &str, cause: &io::Error) -> Error {
    let cause = match Errno::from_raw(cause.raw_os_error().unwrap_or_default()) {
        Errno::EAFNOSUPPORT | Errno::EPROTONOSUPPORT => NO_CAN,
        other => other.desc(),
    };
    Error::machine(format_args!("cannot open interface {interface}: {cause}"))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::ErrorKind;

    #[test]
    fn a_missing_interface_is_named_with_its_mend() {
        let error = SocketBus::open("nosuchcan7").err().unwrap();
        assert_eq!(error.kind(), ErrorKind::Machine);
        let message = error.to_string();
        assert!(message.contains("nosuchcan7 does not exist"), "{message}");
        assert!(message.contains("ip link"), "{message}");
    }
}
