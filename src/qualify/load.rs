//! Work for the rest of the PC while the loop is measured.

use std::hint::black_box;
use std::io::{self, Read, Seek, Write};
use std::net::{Ipv4Addr, TcpListener, TcpStream};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread::{self, JoinHandle};

use crate::base::{Error, Result};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Load {
    Cpu,
    Memory,
    Disk,
    Loopback,
}

/// A few milliseconds of a load, to be repeated.
type Burst = Box<dyn FnMut() -> io::Result<()> + Send>;

impl Load {
    pub const ALL: [Self; 4] = [Self::Cpu, Self::Memory, Self::Disk, Self::Loopback];

    pub fn name(self) -> &'static str {
        match self {
            Self::Cpu => "cpu",
            Self::Memory => "memory",
            Self::Disk => "disk",
            Self::Loopback => "loopback",
        }
    }

    /// A burst for each thread of this load.
    fn bursts(self) -> io::Result<Vec<Burst>> {
        Ok(match self {
            Self::Cpu => (0..thread::available_parallelism()?.get())
                .map(|_| arithmetic())
                .collect(),
            Self::Memory => vec![fresh_pages()],
            Self::Disk => vec![synced_writes()?],
            Self::Loopback => vec![loopback_traffic()?],
        })
    }

    fn failure(self, cause: &dyn std::fmt::Display) -> Error {
        let mend = match self {
            Self::Disk => "point TMPDIR at a disk with 16 MiB free",
            _ => "leave it out of --load",
        };
        Error::machine(format_args!(
            "the {} load failed: {cause}; {mend}",
            self.name()
        ))
    }
}

fn arithmetic() -> Burst {
    Box::new(|| {
        black_box((0..200_000).fold(black_box(2.0), |x: f64, _| (x + 3.0).sqrt()));
        Ok(())
    })
}

/// Page faults, TLB flushes and cache misses: a block this large is mapped anew each time.
fn fresh_pages() -> Burst {
    Box::new(|| {
        black_box(vec![0x5A_u8; 48 << 20]);
        Ok(())
    })
}

fn synced_writes() -> io::Result<Burst> {
    // Unlike /tmp, /var/tmp is not kept in memory.
    let folder = std::env::var_os("TMPDIR").unwrap_or_else(|| "/var/tmp".into());
    let mut file = tempfile::tempfile_in(folder)?;
    let block = vec![0x5A; 1 << 20];
    Ok(Box::new(move || {
        if file.stream_position()? >= 16 << 20 {
            file.set_len(0)?;
            file.rewind()?;
        }
        file.write_all(&block)?;
        file.sync_data()
    }))
}

/// Keeps the network stack's bottom half busy, which a CAN frame has to pass too.
fn loopback_traffic() -> io::Result<Burst> {
    let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0))?;
    let mut sender = TcpStream::connect(listener.local_addr()?)?;
    sender.set_nodelay(true)?;
    let (mut receiver, _) = listener.accept()?;
    let mut block = [0; 4096];
    Ok(Box::new(move || {
        sender.write_all(&block)?;
        receiver.read_exact(&mut block)
    }))
}

/// The threads of the loads. They stop when this is dropped.
pub struct Loads {
    stop: Arc<AtomicBool>,
    threads: Vec<(Load, JoinHandle<io::Result<()>>)>,
}

impl Loads {
    pub fn start(kinds: &[Load]) -> Result<Self> {
        let mut loads = Self {
            stop: Arc::default(),
            threads: Vec::new(),
        };
        for &kind in kinds {
            for mut burst in kind.bursts().map_err(|cause| kind.failure(&cause))? {
                let stop = Arc::clone(&loads.stop);
                let repeat = move || {
                    while !stop.load(Ordering::Relaxed) {
                        burst()?;
                    }
                    Ok(())
                };
                let builder = thread::Builder::new().name(format!("load-{}", kind.name()));
                let thread = builder.stack_size(128 << 10).spawn(repeat);
                let thread = thread.map_err(|cause| kind.failure(&cause))?;
                loads.threads.push((kind, thread));
            }
        }
        Ok(loads)
    }

    /// A load that has ended early would flatter the PC.
    pub fn check(&mut self) -> Result<()> {
        let mut ended = self
            .threads
            .extract_if(.., |(_, thread)| thread.is_finished());
        match ended.next().map(|(kind, thread)| (kind, thread.join())) {
            None => Ok(()),
            Some((kind, Ok(Err(cause)))) => Err(kind.failure(&cause)),
            Some((kind, _)) => Err(kind.failure(&"its thread ended")),
        }
    }
}

impl Drop for Loads {
    fn drop(&mut self) {
        self.stop.store(true, Ordering::Relaxed);
        for (_, thread) in self.threads.drain(..) {
            let _ = thread.join();
        }
    }
}
