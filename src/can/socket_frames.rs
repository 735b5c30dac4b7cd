//! Frames as SocketCAN lays them out (`linux/can.h`, `linux/can/error.h`).

use super::{Arrival, BusNotice, Frame};

/// `struct can_frame`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[repr(C, align(8))]
pub struct KernelFrame {
    id: u32,
    length: u8,
    reserved: [u8; 3],
    data: [u8; 8],
}

/// Its length is impossible, so the kernel passes it to no driver and no listener.
pub const REFUSED: KernelFrame = KernelFrame {
    id: 0x7FF,
    length: 0x7F,
    reserved: [0; 3],
    data: [0; 8],
};

pub fn encode(frame: &Frame) -> KernelFrame {
    let remote = if frame.is_remote() {
        libc::CAN_RTR_FLAG
    } else {
        0
    };
    KernelFrame {
        id: u32::from(frame.id()) | remote,
        length: frame.dlc(),
        reserved: [0; 3],
        data: frame.value().to_le_bytes(),
    }
}

/// None for a frame with an extended identifier, which is not CANopen's.
pub fn decode(raw: &KernelFrame, own: bool) -> Option<Arrival> {
    if raw.id & libc::CAN_ERR_FLAG != 0 {
        return Some(Arrival::Notice(notice(raw)));
    }
    if raw.id & libc::CAN_EFF_FLAG != 0 {
        return None;
    }
    let id = (raw.id & libc::CAN_SFF_MASK) as u16;
    let frame = if raw.id & libc::CAN_RTR_FLAG != 0 {
        Frame::remote(id, raw.length)
    } else {
        Frame::from_value(id, u64::from_le_bytes(raw.data), raw.length.into())
    };
    Some(if own {
        Arrival::Echo(frame)
    } else {
        Arrival::Frame(frame)
    })
}

/// The gravest of what an error frame says.
fn notice(raw: &KernelFrame) -> BusNotice {
    let class = |bit| raw.id & bit != 0;
    let controller = |bits| class(libc::CAN_ERR_CRTL) && i32::from(raw.data[1]) & bits != 0;
    let in_ack_slot =
        class(libc::CAN_ERR_PROT) && i32::from(raw.data[3]) == libc::CAN_ERR_PROT_LOC_ACK;
    if class(libc::CAN_ERR_BUSOFF) {
        BusNotice::BusOff
    } else if class(libc::CAN_ERR_RESTARTED) {
        BusNotice::Restarted
    } else if controller(libc::CAN_ERR_CRTL_RX_PASSIVE | libc::CAN_ERR_CRTL_TX_PASSIVE) {
        BusNotice::ErrorPassive
    } else if controller(libc::CAN_ERR_CRTL_RX_OVERFLOW) {
        BusNotice::Overflow
    } else if class(libc::CAN_ERR_ACK) || in_ack_slot {
        BusNotice::NoAcknowledge
    } else {
        BusNotice::Harmless
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn raw(id: u32, length: u8, data: [u8; 8]) -> KernelFrame {
        KernelFrame {
            id,
            length,
            data,
            ..KernelFrame::default()
        }
    }

    #[test]
    fn frames_have_the_kernels_layout() {
        assert_eq!(size_of::<KernelFrame>(), libc::CAN_MTU);
        let data = Frame::new(0x201, &[1, 2]);
        assert_eq!(encode(&data), raw(0x201, 2, [1, 2, 0, 0, 0, 0, 0, 0]));
        let guard = Frame::remote(0x701, 1);
        assert_eq!(encode(&guard), raw(0x4000_0701, 1, [0; 8]));
        assert_eq!(decode(&encode(&data), false), Some(Arrival::Frame(data)));
        assert_eq!(decode(&encode(&guard), true), Some(Arrival::Echo(guard)));
        assert_eq!(decode(&raw(0x8000_0080, 0, [0; 8]), false), None);
    }

    #[test]
    fn error_frames_become_notices() {
        for (class, controller, location, expected) in [
            (0x002, 0x00, 0x00, BusNotice::Harmless),
            (0x004, 0x08, 0x00, BusNotice::Harmless),
            (0x088, 0x20, 0x0A, BusNotice::Harmless),
            (0x004, 0x01, 0x00, BusNotice::Overflow),
            (0x204, 0x20, 0x00, BusNotice::ErrorPassive),
            (0x0A0, 0x00, 0x00, BusNotice::NoAcknowledge),
            (0x088, 0x00, 0x19, BusNotice::NoAcknowledge),
            (0x044, 0x20, 0x00, BusNotice::BusOff),
            (0x100, 0x00, 0x00, BusNotice::Restarted),
        ] {
            let frame = raw(
                0x2000_0000 | class,
                8,
                [0, controller, 0, location, 0, 0, 0, 0],
            );
            assert_eq!(decode(&frame, false), Some(Arrival::Notice(expected)));
        }
    }
}
