//! The real clock, threads, serial devices and sockets.

use std::collections::VecDeque;
use std::fs::{File, OpenOptions};
use std::io::{self, ErrorKind, Read, Write};
use std::net::{TcpStream, ToSocketAddrs};
use std::os::fd::{AsFd, OwnedFd};
use std::os::unix::fs::OpenOptionsExt;
use std::path::Path;
use std::sync::Arc;
use std::task::{Wake, Waker};
use std::thread::{self, Thread};
use std::time::{Duration, Instant};

use nix::poll::{PollFd, PollFlags, poll};
use serial2::{SerialPort, StopBits};

use super::host::{Host, Port};
use super::options::{Framing, Level, Parity};
use crate::base::Time;

/// The PC as it is.
pub struct System {
    epoch: Instant,
}

impl Default for System {
    fn default() -> Self {
        Self {
            epoch: Instant::now(),
        }
    }
}

struct Unpark(Thread);

impl Wake for Unpark {
    fn wake(self: Arc<Self>) {
        self.0.unpark();
    }
}

impl Host for System {
    fn now(&self) -> Time {
        Time::ZERO + self.epoch.elapsed()
    }

    fn sleep(&self, span: Duration) {
        thread::sleep(span);
    }

    fn park(&self, span: Duration) {
        thread::park_timeout(span);
    }

    fn waker(&self) -> Waker {
        Arc::new(Unpark(thread::current())).into()
    }

    fn spawn(&self, work: Box<dyn FnOnce() + Send>) -> io::Result<()> {
        let thread = thread::Builder::new().name("stepper".into());
        thread.spawn(work).map(drop)
    }

    fn open(
        &self,
        name: &str,
        framing: Option<Framing>,
        timeout: Duration,
    ) -> io::Result<Box<dyn Port>> {
        Ok(Box::new(match framing {
            Some(framing) => open_serial(Path::new(name), framing)?,
            None => connect(name, timeout)?,
        }))
    }
}

/// It blocks on neither reading nor writing.
struct OpenPort {
    file: File,
    serial: Option<SerialPort>,
    is_wire: bool,
    received: VecDeque<u8>,
}

impl OpenPort {
    fn serial(&self) -> io::Result<&SerialPort> {
        self.serial.as_ref().ok_or(ErrorKind::Unsupported.into())
    }

    fn receive(&mut self, patience: Duration) -> io::Result<()> {
        let millis = patience.as_micros().div_ceil(1000) as u16;
        let mut waits = [PollFd::new(self.file.as_fd(), PollFlags::POLLIN)];
        if poll(&mut waits, millis)? == 0 {
            return Ok(());
        }
        let mut bytes = [0; 256];
        let count = self.file.read(&mut bytes)?;
        if count == 0 {
            return Err(io::Error::other("the other end closed it"));
        }
        self.received.extend(&bytes[..count]);
        Ok(())
    }
}

impl Port for OpenPort {
    fn is_wire(&self) -> bool {
        self.is_wire
    }

    fn write_all(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.file.write_all(bytes)
    }

    fn finish_sending(&mut self) -> io::Result<()> {
        self.serial()?.flush()
    }

    fn set_rts(&mut self, level: Level) -> io::Result<()> {
        self.serial()?.set_rts(level == Level::High)
    }

    fn read_byte(&mut self, patience: Duration) -> io::Result<Option<u8>> {
        if self.received.is_empty()
            && let Err(error) = self.receive(patience)
            && !matches!(error.kind(), ErrorKind::WouldBlock | ErrorKind::Interrupted)
        {
            return Err(error);
        }
        Ok(self.received.pop_front())
    }
}

fn open_serial(path: &Path, framing: Framing) -> io::Result<OpenPort> {
    let flags = libc::O_NONBLOCK | libc::O_NOCTTY;
    let file = OpenOptions::new()
        .read(true)
        .write(true)
        .custom_flags(flags)
        .open(path)?;
    if file.try_lock().is_err() {
        return Err(io::Error::new(
            ErrorKind::ResourceBusy,
            "another program is using it",
        ));
    }
    // A pseudo-terminal refuses parity.
    let is_wire = !path.canonicalize()?.starts_with("/dev/pts");
    let port = SerialPort::from(OwnedFd::from(file.try_clone()?));
    let mut settings = port.get_configuration()?;
    settings.set_raw();
    settings.set_baud_rate(framing.baud)?;
    settings.set_stop_bits(if framing.stop_bits == 2 {
        StopBits::Two
    } else {
        StopBits::One
    });
    settings.set_parity(match framing.parity {
        Parity::Even if is_wire => serial2::Parity::Even,
        Parity::Odd if is_wire => serial2::Parity::Odd,
        _ => serial2::Parity::None,
    });
    port.set_configuration(&settings)?;
    port.discard_buffers()?;
    Ok(OpenPort {
        file,
        serial: Some(port),
        is_wire,
        received: VecDeque::new(),
    })
}

fn connect(name: &str, timeout: Duration) -> io::Result<OpenPort> {
    let mut connected = Err(io::Error::other("the name has no address"));
    for address in name.to_socket_addrs()? {
        connected = connected.or_else(|_| TcpStream::connect_timeout(&address, timeout));
    }
    let stream = connected?;
    stream.set_nodelay(true)?;
    stream.set_nonblocking(true)?;
    Ok(OpenPort {
        file: OwnedFd::from(stream).into(),
        serial: None,
        // A gateway has a wire behind it.
        is_wire: true,
        received: VecDeque::new(),
    })
}
