//! Changing a node's state, and finding it out without harm.

use std::time::Duration;

use super::Link;
use super::link::announced_state;
use crate::base::{Cause, Error, Result};
use crate::can::Frame;
use crate::canopen::eds::DataType;
use crate::canopen::{Address, ERROR_CONTROL, NmtCommand, NmtState, NodeId};

const LONGEST_HEARTBEAT: Duration = Duration::from_secs(3);
const LONGEST_BOOT: Duration = Duration::from_secs(10);
/// For a node to act on a command before it is asked for its state.
const SETTLING: Duration = Duration::from_millis(50);

/// How a node's state can be learnt.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum StateSource {
    Heartbeat(Duration),
    /// Only while its life time is zero. Otherwise one request arms life guarding, and the node
    /// faults when no second follows.
    Guarding,
    None,
}

impl Link {
    /// Sends a command to one node or to all, and checks what one node makes of it. The state is
    /// `None` for all nodes, and for one that cannot be asked safely.
    pub fn command(
        &mut self,
        command: NmtCommand,
        node: Option<NodeId>,
    ) -> Result<Option<NmtState>> {
        // A harmless frame goes first, so that a dead bus does not keep the command for later.
        let answered = match node.or(NodeId::new(127)) {
            Some(node) => self.answers(node)?,
            None => false,
        };
        let Some(node) = node else {
            self.send(command.frame(None))?;
            return Ok(None);
        };
        let expected = match command {
            NmtCommand::Start => NmtState::Operational,
            NmtCommand::Stop => NmtState::Stopped,
            NmtCommand::PreOperational => NmtState::PreOperational,
            NmtCommand::ResetNode | NmtCommand::ResetCommunication => {
                return self.reset(command, node);
            }
        };
        // A stopped node answers no SDO, so it is asked before it stops or after it starts.
        let before = answered.then(|| self.state_source(node)).transpose()?;
        self.send(command.frame(Some(node)))?;
        self.expect(SETTLING, |_| None::<()>)?;
        let source = match before {
            Some(source) => source,
            None if expected != NmtState::Stopped && self.answers(node)? => {
                self.state_source(node)?
            }
            None if self.states.contains_key(&node) => StateSource::Heartbeat(LONGEST_HEARTBEAT),
            None => {
                return Err(Error::new(Cause::NoAnswer, format_args!(
                    "`{command}` was sent, but node {node} does not answer: it is absent or stopped"
                )).with_node(node.get()));
            }
        };
        match self.state(node, source)? {
            Some(state) if state == expected => Ok(Some(state)),
            Some(state) => Err(Error::new(
                Cause::MachineFailure,
                format_args!("`{command}` was sent, but node {node} is {state}"),
            )
            .with_node(node.get())),
            None => Ok(None),
        }
    }

    fn reset(&mut self, command: NmtCommand, node: NodeId) -> Result<Option<NmtState>> {
        self.ask(command.frame(Some(node)))?;
        // Any node: one that was given a new id by LSS boots under that.
        let mut other = None;
        let booted = self.expect(LONGEST_BOOT, |frame| {
            let (from, _) =
                announced_state(frame).filter(|(_, state)| *state == NmtState::BootUp)?;
            other = Some(from);
            (from == node).then_some(NmtState::BootUp)
        })?;
        booted.map(Some).ok_or_else(|| {
            let instead = other.map(|other| format!("; node {other} did"));
            Error::new(
                Cause::NoAnswer,
                format_args!(
                    "`{command}` was sent, but node {node} did not boot within {} s{}",
                    LONGEST_BOOT.as_secs(),
                    instead.unwrap_or_default()
                ),
            )
            .with_node(node.get())
        })
    }

    pub(super) fn state_source(&mut self, node: NodeId) -> Result<StateSource> {
        let mut setting = |index, bytes| {
            let value = self.read(node, Address::new(index, 0), DataType::Unsigned(bytes))?;
            Ok::<_, Error>(value.and_then(|value| value.integer()))
        };
        if let Some(millis @ 1..) = setting(0x1017, 2)? {
            let period = Duration::from_millis(millis as u64);
            return Ok(StateSource::Heartbeat(period.min(LONGEST_HEARTBEAT)));
        }
        let unarmed = setting(0x100C, 2)? == Some(0) || setting(0x100D, 1)? == Some(0);
        // A request would also upset the toggle that another master checks.
        Ok(if unarmed && !self.has_other_master() {
            StateSource::Guarding
        } else {
            StateSource::None
        })
    }

    pub(super) fn state(&mut self, node: NodeId, source: StateSource) -> Result<Option<NmtState>> {
        let time = match source {
            StateSource::None => return Ok(None),
            StateSource::Heartbeat(period) => period + self.timeout,
            StateSource::Guarding => {
                self.ask(Frame::remote(node.cob_id(ERROR_CONTROL), 1))?;
                self.timeout
            }
        };
        self.expect(time, |frame| {
            let (from, state) = announced_state(frame)?;
            (from == node).then_some(state)
        })
    }
}
