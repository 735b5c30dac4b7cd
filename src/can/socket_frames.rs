//! Between this crate's frames and SocketCAN's.

use libc::can_frame;
use socketcan::frame::can_frame_default;
use socketcan::{CanErrorFrame, CanFrame, EmbeddedFrame, Id, StandardId};

use super::{Arrival, BusNotice, Frame};

/// Its length is impossible, so the kernel passes it to no driver and no listener.
pub fn refused() -> can_frame {
    let mut frame = can_frame_default();
    (frame.can_id, frame.can_dlc) = (0x7FF, 0x7F);
    frame
}

pub fn encode(frame: &Frame) -> can_frame {
    let encoded = StandardId::new(frame.id()).and_then(|id| match frame.is_remote() {
        true => CanFrame::new_remote(id, frame.dlc().into()),
        false => CanFrame::new(id, frame.data()),
    });
    encoded.map_or_else(refused, |frame| *frame.as_ref())
}

/// `arrival` says whose frame it is. None for an extended identifier, which is not CANopen's.
pub fn decode(raw: can_frame, arrival: fn(Frame) -> Arrival) -> Option<Arrival> {
    let frame = CanFrame::from(raw);
    Some(match (frame, frame.id()) {
        (CanFrame::Error(error), _) => Arrival::Notice(notice(&error)),
        (_, Id::Extended(_)) => return None,
        (CanFrame::Remote(_), Id::Standard(id)) => {
            arrival(Frame::remote(id.as_raw(), frame.dlc() as u8))
        }
        (CanFrame::Data(_), Id::Standard(id)) => arrival(Frame::new(id.as_raw(), frame.data())),
    })
}

/// The gravest of what an error frame says. `into_error` would list it all, and may allocate.
fn notice(error: &CanErrorFrame) -> BusNotice {
    let class = |bit| error.error_bits() & bit != 0;
    let controller = |bits| class(libc::CAN_ERR_CRTL) && i32::from(error.data()[1]) & bits != 0;
    let in_ack_slot =
        class(libc::CAN_ERR_PROT) && i32::from(error.data()[3]) == libc::CAN_ERR_PROT_LOC_ACK;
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

    fn raw(id: u32, length: u8, data: [u8; 8]) -> can_frame {
        let mut frame = can_frame_default();
        (frame.can_id, frame.can_dlc, frame.data) = (id, length, data);
        frame
    }

    #[test]
    fn frames_have_the_kernels_layout() {
        let fields = |frame: can_frame| (frame.can_id, frame.can_dlc, frame.data);
        let data = Frame::new(0x201, &[1, 2]);
        assert_eq!(fields(encode(&data)), (0x201, 2, [1, 2, 0, 0, 0, 0, 0, 0]));
        let guard = Frame::remote(0x701, 1);
        assert_eq!(fields(encode(&guard)), (0x4000_0701, 1, [0; 8]));
        for frame in [data, guard] {
            assert_eq!(
                decode(encode(&frame), Arrival::Echo),
                Some(Arrival::Echo(frame))
            );
        }
        assert_eq!(decode(raw(0x8000_0080, 0, [0; 8]), Arrival::Frame), None);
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
            assert_eq!(
                decode(frame, Arrival::Frame),
                Some(Arrival::Notice(expected))
            );
        }
    }
}
