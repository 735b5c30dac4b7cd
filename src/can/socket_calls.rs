//! The system calls behind `SocketBus`.
#![allow(unsafe_code)]

use std::ffi::c_int;
use std::mem::zeroed;
use std::os::fd::{AsRawFd, FromRawFd, OwnedFd};
use std::ptr::null_mut;

use nix::errno::Errno;

use super::INBOX_FRAMES;
use super::socket_frames::KernelFrame;

/// The kernel grants twice this, up to `net.core.rmem_max`; a queued frame takes under 1 KiB.
const RECEIVE_BUFFER_BYTES: c_int = 1 << 20;

/// Opens a non-blocking raw socket that also receives its own frames, error frames and stamps.
pub fn open() -> nix::Result<OwnedFd> {
    let kind = libc::SOCK_RAW | libc::SOCK_NONBLOCK | libc::SOCK_CLOEXEC;
    // SAFETY: the call takes no pointer.
    let descriptor = Errno::result(unsafe { libc::socket(libc::PF_CAN, kind, libc::CAN_RAW) })?;
    // SAFETY: the descriptor is new, and nothing else owns it.
    let socket = unsafe { OwnedFd::from_raw_fd(descriptor) };
    let stamps = libc::SOF_TIMESTAMPING_RX_SOFTWARE
        | libc::SOF_TIMESTAMPING_SOFTWARE
        | libc::SOF_TIMESTAMPING_RX_HARDWARE
        | libc::SOF_TIMESTAMPING_RAW_HARDWARE;
    let errors = libc::CAN_ERR_MASK as c_int;
    for (level, name, value) in [
        (libc::SOL_CAN_RAW, libc::CAN_RAW_RECV_OWN_MSGS, 1),
        (libc::SOL_CAN_RAW, libc::CAN_RAW_ERR_FILTER, errors),
        (libc::SOL_SOCKET, libc::SO_TIMESTAMPING, stamps as c_int),
        (libc::SOL_SOCKET, libc::SO_RXQ_OVFL, 1),
        (libc::SOL_SOCKET, libc::SO_RCVBUF, RECEIVE_BUFFER_BYTES),
    ] {
        set_option(&socket, level, name, &value)?;
    }
    Ok(socket)
}

/// Binds to an interface. The filter is set each time, because the kernel forgets it when an
/// interface vanishes.
pub fn bind(socket: &OwnedFd, index: u32) -> nix::Result<()> {
    let standard_frames = libc::can_filter {
        can_id: 0,
        can_mask: libc::CAN_EFF_FLAG,
    };
    set_option(
        socket,
        libc::SOL_CAN_RAW,
        libc::CAN_RAW_FILTER,
        &standard_frames,
    )?;
    let address = address(index);
    let length = size_of_val(&address) as libc::socklen_t;
    // SAFETY: the pointer and the length are those of `address`, which outlives the call.
    Errno::result(unsafe { libc::bind(socket.as_raw_fd(), (&raw const address).cast(), length) })
        .map(drop)
}

/// Whether the interface that the socket was bound to has vanished.
pub fn is_unbound(socket: &OwnedFd) -> bool {
    let mut address = address(0);
    let mut length = size_of_val(&address) as libc::socklen_t;
    // SAFETY: the kernel writes at most `length` bytes to `address`.
    let status =
        unsafe { libc::getsockname(socket.as_raw_fd(), (&raw mut address).cast(), &mut length) };
    status == 0 && address.can_ifindex == 0
}

fn address(index: u32) -> libc::sockaddr_can {
    // SAFETY: the structure holds only integers, for which zero is valid.
    let mut address: libc::sockaddr_can = unsafe { zeroed() };
    address.can_family = libc::AF_CAN as libc::sa_family_t;
    address.can_ifindex = index as c_int;
    address
}

fn set_option<T>(socket: &OwnedFd, level: c_int, name: c_int, value: &T) -> nix::Result<()> {
    let length = size_of::<T>() as libc::socklen_t;
    let value = std::ptr::from_ref(value).cast();
    // SAFETY: the pointer and the length are those of `value`, which outlives the call.
    Errno::result(unsafe { libc::setsockopt(socket.as_raw_fd(), level, name, value, length) })
        .map(drop)
}

/// A received frame and what the kernel says of it.
pub struct Message {
    pub frame: KernelFrame,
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
    frame: KernelFrame,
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
                (*slot).vector.iov_len = size_of::<KernelFrame>();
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
        socket: &OwnedFd,
        frames: impl Iterator<Item = KernelFrame>,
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
    pub fn receive(&mut self, socket: &OwnedFd, most: usize) -> nix::Result<usize> {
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
            frame: (*header.msg_iov).iov_base.cast::<KernelFrame>().read(),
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
