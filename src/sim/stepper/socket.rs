//! The simulator's end of the cable.

use std::fs::{File, OpenOptions};
use std::io::{self, ErrorKind, Read, Write};
use std::net::{Ipv4Addr, TcpListener};
use std::os::fd::{AsFd, OwnedFd};
use std::os::unix::fs::OpenOptionsExt;
use std::sync::Arc;

use nix::fcntl::OFlag;
use nix::poll::{PollFd, PollFlags, poll};
use nix::pty::{grantpt, posix_openpt, ptsname_r, unlockpt};
use nix::sys::termios::{SetArg, cfmakeraw, tcgetattr, tcsetattr};

const MOST_PEERS: usize = 8;
const LONGEST_WAIT_MS: u8 = 10;

pub struct Socket {
    name: String,
    peers: Vec<Arc<File>>,
    end: End,
}

enum End {
    /// The host's side is kept open, or the terminal would hang up between two hosts.
    Terminal { _host_side: File },
    Listener {
        listener: TcpListener,
        file: Arc<File>,
        plugged: bool,
    },
}

impl Socket {
    pub fn terminal() -> io::Result<Self> {
        let master =
            posix_openpt(OFlag::O_RDWR | OFlag::O_NOCTTY | OFlag::O_CLOEXEC | OFlag::O_NONBLOCK)?;
        grantpt(&master)?;
        unlockpt(&master)?;
        let name = ptsname_r(&master)?;
        let host_side = OpenOptions::new()
            .read(true)
            .write(true)
            .custom_flags(libc::O_NOCTTY)
            .open(&name)?;
        let mut settings = tcgetattr(&host_side)?;
        cfmakeraw(&mut settings);
        tcsetattr(&host_side, SetArg::TCSANOW, &settings)?;
        let peers = vec![Arc::new(master.as_fd().try_clone_to_owned()?.into())];
        Ok(Self {
            name,
            peers,
            end: End::Terminal {
                _host_side: host_side,
            },
        })
    }

    pub fn loopback() -> io::Result<Self> {
        let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0))?;
        listener.set_nonblocking(true)?;
        let name = listener.local_addr()?.to_string();
        let file = Arc::new(listener.as_fd().try_clone_to_owned()?.into());
        Ok(Self {
            name,
            peers: Vec::new(),
            end: End::Listener {
                listener,
                file,
                plugged: true,
            },
        })
    }

    pub fn name(&self) -> &str {
        &self.name
    }

    pub fn unplug(&mut self) {
        self.peers.clear();
        if let End::Listener { plugged, .. } = &mut self.end {
            *plugged = false;
        }
    }

    pub fn plug(&mut self) -> io::Result<()> {
        match &mut self.end {
            End::Terminal { .. } => *self = Self::terminal()?,
            End::Listener { plugged, .. } => *plugged = true,
        }
        Ok(())
    }

    /// What each peer has sent since the last call.
    pub fn receive(&mut self) -> Vec<(Arc<File>, Vec<u8>)> {
        if let End::Listener {
            listener, plugged, ..
        } = &self.end
            && let Ok((stream, _)) = listener.accept()
            && *plugged
            && self.peers.len() < MOST_PEERS
            && stream
                .set_nonblocking(true)
                .and(stream.set_nodelay(true))
                .is_ok()
        {
            self.peers.push(Arc::new(OwnedFd::from(stream).into()));
        }
        let mut bursts = Vec::new();
        self.peers.retain(|peer| {
            let mut bytes = [0; 1024];
            match peer.as_ref().read(&mut bytes) {
                Ok(0) => false,
                Ok(count) => {
                    bursts.push((peer.clone(), bytes[..count].to_vec()));
                    true
                }
                Err(error) => {
                    matches!(error.kind(), ErrorKind::WouldBlock | ErrorKind::Interrupted)
                }
            }
        });
        bursts
    }

    /// As on a wire, what nobody takes is lost.
    pub fn send(&self, mut peer: &File, bytes: &[u8]) {
        let _ = peer.write_all(bytes);
    }

    pub fn announce(&self, bytes: &[u8]) {
        self.peers.iter().for_each(|peer| self.send(peer, bytes));
    }

    pub fn files(&self) -> Vec<Arc<File>> {
        let mut files = self.peers.clone();
        if let End::Listener { file, .. } = &self.end {
            files.push(file.clone());
        }
        files
    }
}

pub fn wait_for_bytes(files: &[Arc<File>]) {
    let mut waits: Vec<_> = files
        .iter()
        .map(|file| PollFd::new(file.as_fd(), PollFlags::POLLIN))
        .collect();
    // A signal only ends the wait early.
    let _ = poll(&mut waits, LONGEST_WAIT_MS);
}
