//! Sending and receiving many frames in one system call, which `socketcan` does not offer.
#![allow(unsafe_code)]

use std::mem::zeroed;
use std::os::fd::AsRawFd;
use std::ptr::null_mut;

use libc::can_frame;
use nix::errno::Errno;
use socketcan::CanSocket;

use super::INBOX_FRAMES;

/// A received frame and what the kernel says of it.
pub struct Message {
    pub frame: can_frame,
    pub own: bool,
    /// Nanoseconds on `CLOCK_REALTIME`.
    pub wall_stamp: Option<i64>,
    /// Nanoseconds on the adapter's clock.
    pub hardware_stamp: Option<i64>,
    /// How many frames the socket has had no room for, ever.
    pub dropped: u32,
}

/// What one message header points to.
struct Slot {
    frame: can_frame,
    vector: libc::iovec,
    /// Room for the stamps and the drop count, aligned for a `cmsghdr`.
    control: [u64; 16],
}

/// The buffers of one `sendmmsg` or `recvmmsg`, linked together once.
pub struct Batch {
    headers: Vec<libc::mmsghdr>,
    /// Never resized, and reached only by raw pointer, as the headers point into it.
    slots: Vec<Slot>,
    /// How many headers the kernel has rewritten.
    used: usize,
}

// SAFETY: the pointers lead only into the batch's own heap buffers, which move with it.
unsafe impl Send for Batch {}

impl Batch {
    pub fn incoming() -> Self {
        let mut batch = Self::outgoing();
        for index in 0..INBOX_FRAMES {
            let slot = batch.slot(index);
            // SAFETY: `slot` points to a live element, and only its address is taken.
            batch.headers[index].msg_hdr.msg_control = unsafe { &raw mut (*slot).control }.cast();
        }
        batch.used = INBOX_FRAMES;
        batch
    }

    pub fn outgoing() -> Self {
        let mut batch = Self {
            // SAFETY: a header holds only integers and raw pointers, for which zero is valid.
            headers: vec![unsafe { zeroed() }; INBOX_FRAMES],
            // SAFETY: so does a slot.
            slots: (0..INBOX_FRAMES).map(|_| unsafe { zeroed() }).collect(),
            used: 0,
        };
        for index in 0..INBOX_FRAMES {
            let slot = batch.slot(index);
            let header = &mut batch.headers[index].msg_hdr;
            header.msg_iovlen = 1;
            // SAFETY: `slot` points to a live element, to which no reference exists.
            unsafe {
                (*slot).vector.iov_base = (&raw mut (*slot).frame).cast();
                (*slot).vector.iov_len = size_of::<can_frame>();
                header.msg_iov = &raw mut (*slot).vector;
            }
        }
        batch
    }

    fn slot(&mut self, index: usize) -> *mut Slot {
        assert!(index < self.slots.len());
        self.slots.as_mut_ptr().wrapping_add(index)
    }

    /// Says how many of `frames` the kernel took.
    pub fn send(
        &mut self,
        socket: &CanSocket,
        frames: impl Iterator<Item = can_frame>,
    ) -> nix::Result<usize> {
        let mut count = 0;
        for frame in frames.take(INBOX_FRAMES) {
            let slot = self.slot(count);
            // SAFETY: `slot` points to a live element, to which no reference exists.
            unsafe { (*slot).frame = frame };
            count += 1;
        }
        if count == 0 {
            return Ok(0);
        }
        let headers = self.headers.as_mut_ptr();
        // SAFETY: there are at least `count` headers, and each points to its own live slot.
        let taken = unsafe { libc::sendmmsg(socket.as_raw_fd(), headers, count as _, 0) };
        Errno::result(taken).map(|taken| taken as usize)
    }

    /// Says how many messages have arrived, up to `most`.
    pub fn receive(&mut self, socket: &CanSocket, most: usize) -> nix::Result<usize> {
        for header in &mut self.headers[..self.used] {
            header.msg_hdr.msg_controllen = size_of::<[u64; 16]>() as _;
        }
        self.used = 0;
        let (headers, most) = (self.headers.as_mut_ptr(), most.min(INBOX_FRAMES));
        // SAFETY: there are at least `most` headers, and each gives the true sizes of the buffers
        // in its own live slot.
        let count =
            unsafe { libc::recvmmsg(socket.as_raw_fd(), headers, most as _, 0, null_mut()) };
        self.used = Errno::result(count)? as usize;
        Ok(self.used)
    }

    /// What the last `receive` brought.
    pub fn messages(&self) -> impl Iterator<Item = Message> {
        self.headers[..self.used].iter().map(|header| {
            // SAFETY: the header points to its slot, and `receive` has just filled both.
            unsafe { read_message(&header.msg_hdr) }
        })
    }
}

/// # Safety
/// `header` must be as `recvmmsg` left it, and its buffers alive.
unsafe fn read_message(header: &libc::msghdr) -> Message {
    let nanos = |stamp: libc::timespec| {
        let nanos = i128::from(stamp.tv_sec) * 1_000_000_000 + i128::from(stamp.tv_nsec);
        i64::try_from(nanos).ok().filter(|nanos| *nanos != 0)
    };
    // SAFETY: the one vector points to a frame. The control macros stay within the length that
    // the kernel wrote, and each payload has the type that its level and kind stand for.
    unsafe {
        let mut message = Message {
            frame: (*header.msg_iov).iov_base.cast::<can_frame>().read(),
            own: header.msg_flags & libc::MSG_CONFIRM != 0,
            wall_stamp: None,
            hardware_stamp: None,
            dropped: 0,
        };
        let mut control = libc::CMSG_FIRSTHDR(header);
        while !control.is_null() {
            let payload = libc::CMSG_DATA(control);
            match ((*control).cmsg_level, (*control).cmsg_type) {
                (libc::SOL_SOCKET, libc::SCM_TIMESTAMPING) => {
                    let stamps = payload.cast::<[libc::timespec; 3]>().read_unaligned();
                    message.wall_stamp = nanos(stamps[0]);
                    message.hardware_stamp = nanos(stamps[2]);
                }
                (libc::SOL_SOCKET, libc::SO_RXQ_OVFL) => {
                    message.dropped = payload.cast::<u32>().read_unaligned();
                }
                _ => {}
            }
            control = libc::CMSG_NXTHDR(header, control);
        }
        message
    }
}
