//! What happens on a bus as a whole, in words.

use crate::base::{Cause, Error};
use crate::can::{BusError, Interface};
use crate::canopen::NodeId;
use crate::master::{Danger, FaultCause, Loss, News};
use crate::text::counted;

pub(super) fn bus_fault(interface: &str, cause: FaultCause) -> Error {
    let loss = match cause {
        FaultCause::BusLost(loss) => loss,
        FaultCause::Stalled(gap) => {
            let words = format!(
                "this PC stalled for {} ms while axes were moving; run `syncaxis doctor` and `syncaxis jitter`",
                gap.as_millis()
            );
            return Error::new(Cause::Stalled { gap }, words);
        }
        FaultCause::MasterIdTaken(id) => {
            let words = format!(
                "another device on {interface} sends heartbeats as node {id}, the master's own id, so the drives would \
                 not stop if the master died; give the [[bus]] a free `master_node`"
            );
            return Error::new(Cause::SecondMaster, words).with_node(id.get());
        }
        _ => {
            let words =
                format!("a second SYNC producer is sending on {interface}; find it and stop it");
            return Error::new(Cause::SecondMaster, words);
        }
    };
    let words = match loss {
        Loss::Unacknowledged | Loss::Refused(BusError::QueueFull) => format!(
            "no node acknowledges frames on {interface}; check the drives' power, the cable, \
             the termination and the bit rate, and that the interface is up. If the adapter is just slow to \
             confirm a frame, as on USB, raise `backlog_cycles`"
        ),
        Loss::Unanswered => format!(
            "no node answers on {interface}, whose adapter does not tell whether frames are acknowledged; \
             check the drives' power, the cable, the termination and the bit rate"
        ),
        Loss::Backlog => format!(
            "frames leave {interface} more slowly than they are queued, so references would come late; \
             look for other traffic, lost frames, a slow adapter or a rate limit (`tc qdisc show dev {interface}`), or \
             lengthen the period. `backlog_cycles` is how many cycles may wait"
        ),
        Loss::BusOff => format!(
            "the controller is bus-off; check the wiring, then run: {}",
            Interface::restart_command(interface)
        ),
        Loss::Refused(BusError::Down) => {
            format!("the interface is down; run: sudo ip link set {interface} up")
        }
        Loss::Refused(error) => format!("{error}; check the adapter behind {interface}"),
    };
    Error::new(Cause::BusLost, words).within("bus lost")
}

pub(super) fn late_echo(cycles: u32) -> String {
    format!(
        "the frames did go out, {} after they were queued; if the adapter is that slow, \
         set `backlog_cycles = {cycles}` or more",
        counted(cycles, "cycle")
    )
}

/// With the node concerned, which for a PDO is only the usual owner of its identifier.
pub(super) fn neighbour(news: News) -> (Option<NodeId>, String) {
    let stranger = |node| format!("node {node}, which is not in the machine file,");
    match news {
        News::Emergency(node, emergency) => (
            Some(node),
            format!("{} reports {emergency}", stranger(node)),
        ),
        News::BootUp(node) => (Some(node), format!("{} has booted", stranger(node))),
        News::Traffic(id) => match usual_sender(id) {
            Some(node) => (
                Some(node),
                format!("{} sends frames ({id:03X}h)", stranger(node)),
            ),
            None if id == 0 => (None, "another device sends NMT commands".to_owned()),
            None => (None, format!("another device sends frames ({id:03X}h)")),
        },
        News::Danger(id, danger) => {
            let how = match danger {
                Danger::Outranks => "go before it".to_owned(),
                Danger::Long(time) => format!("can hold it up by {} us", time.as_micros()),
                Danger::Crowds(time) => format!(
                    "took {} us of a cycle, more than the machine leaves free",
                    time.as_micros()
                ),
            };
            let node = usual_sender(id);
            let whose = node.map_or(String::new(), |node| format!(", node {node}"));
            (
                node,
                format!(
                    "foreign frames ({id:03X}h{whose}) endanger SYNC: they {how}; move their sender to another bus"
                ),
            )
        }
    }
}

/// By the predefined identifiers of CiA 301: EMCY, the TPDOs, SDO answers and error control.
fn usual_sender(id: u16) -> Option<NodeId> {
    let is_from_node = matches!(
        id & !0x7F,
        0x080 | 0x180 | 0x280 | 0x380 | 0x480 | 0x580 | 0x700
    );
    NodeId::new(id as u8 & 0x7F).filter(|_| is_from_node)
}
