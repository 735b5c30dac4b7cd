use std::collections::VecDeque;
use std::fs::{File, OpenOptions};
use std::io::{self, ErrorKind, Read, Write};
use std::net::{TcpStream, ToSocketAddrs};
use std::os::fd::{AsFd, OwnedFd};
use std::os::unix::fs::OpenOptionsExt;
use std::path::Path;
use std::time::Duration;

use nix::poll::{PollFd, PollFlags, poll};
use serial2::{SerialPort, StopBits};

use crate::stepper::options::{Framing, Parity};

/// An open serial device or socket. Neither blocks on reading or writing.
pub struct Port {
    file: File,
    received: VecDeque<u8>,
    frame_gap: Duration,
}

impl Port {
    /// Opens a serial device if there is `framing`, and else a TCP connection.
    pub fn open(name: &str, framing: Option<Framing>, timeout: Duration) -> io::Result<Self> {
        let (file, frame_gap) = match framing {
            Some(framing) => open_serial(Path::new(name), framing)?,
            None => (connect(name, timeout)?, Duration::ZERO),
        };
        Ok(Self {
            file,
            received: VecDeque::new(),
            frame_gap,
        })
    }

    /// The silence that must lead a Modbus RTU frame.
    pub fn frame_gap(&self) -> Duration {
        self.frame_gap
    }

    pub fn write_all(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.file.write_all(bytes)
    }

    pub fn read_byte(&mut self, patience: Duration) -> io::Result<u8> {
        if self.received.is_empty() {
            let millis = patience.as_micros().div_ceil(1000) as u16;
            if poll(
                &mut [PollFd::new(self.file.as_fd(), PollFlags::POLLIN)],
                millis,
            )? == 0
            {
                return Err(ErrorKind::TimedOut.into());
            }
            let mut bytes = [0; 256];
            let count = self.file.read(&mut bytes)?;
            self.received.extend(&bytes[..count]);
        }
        self.received
            .pop_front()
            .ok_or_else(|| io::Error::other("the other end closed it"))
    }
}

fn open_serial(path: &Path, framing: Framing) -> io::Result<(File, Duration)> {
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
    // A pseudo-terminal has no wire: it refuses parity and needs no gaps.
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
    // Three and a half characters, and no less than Modbus fixes for rates above 19200 baud.
    let gap = (Duration::from_secs(39) / framing.baud).max(Duration::from_micros(1750));
    Ok((file, if is_wire { gap } else { Duration::ZERO }))
}

fn connect(name: &str, timeout: Duration) -> io::Result<File> {
    let mut outcome = Err(io::Error::other("the name has no address"));
    for address in name.to_socket_addrs()? {
        outcome = outcome.or_else(|_| TcpStream::connect_timeout(&address, timeout));
    }
    let stream = outcome?;
    stream.set_nodelay(true)?;
    stream.set_nonblocking(true)?;
    Ok(OwnedFd::from(stream).into())
}
