//! The audit of a PC for real-time work. It only reads.

mod adapter;
mod system;

use serde::Serialize;

use super::awake::KeepAwake;
use super::host::Host;
use super::setup;
use crate::can::Interface;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Level {
    Ok,
    /// It costs timing.
    Warn,
    /// A real bus cannot be run.
    Fail,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub struct Finding {
    pub check: &'static str,
    pub interface: Option<String>,
    pub level: Level,
    pub detail: String,
    /// A shell command.
    pub mend: Option<String>,
}

impl Finding {
    fn ok(check: &'static str, detail: impl Into<String>) -> Self {
        Self {
            check,
            interface: None,
            level: Level::Ok,
            detail: detail.into(),
            mend: None,
        }
    }

    fn warn(check: &'static str, detail: impl Into<String>, mend: impl Into<String>) -> Self {
        Self {
            level: Level::Warn,
            mend: Some(mend.into()),
            ..Self::ok(check, detail)
        }
    }

    fn fail(check: &'static str, detail: impl Into<String>, mend: impl Into<String>) -> Self {
        Self {
            level: Level::Fail,
            ..Self::warn(check, detail, mend)
        }
    }
}

/// What a thread of this process turned out to be allowed.
struct Rights {
    cpu: usize,
    priority: u8,
    has_priority: bool,
    /// None is unlimited.
    lockable_bytes: Option<u64>,
    controls_idle_states: bool,
}

/// Audits the system, and the named interface or else every CAN interface.
pub fn audit(interface: Option<&str>) -> Vec<Finding> {
    let host = Host::this();
    let rights = try_rights();
    let mut findings = system::audit(&host, &rights);
    let interfaces = match interface {
        Some(name) => Interface::query(name).map(|found| vec![found]),
        None => Interface::all(),
    };
    let list = "ip link show type can";
    match interfaces {
        Err(error) => findings.push(Finding::fail("interface", error.to_string(), list)),
        Ok(none) if none.is_empty() => findings.push(Finding::warn(
            "interface",
            "this PC has no CAN interface, so only the simulator can run",
            "sudo dmesg | grep -i can  # after plugging the adapter in",
        )),
        Ok(interfaces) => {
            for found in &interfaces {
                let needed = interface.is_some() || interfaces.iter().all(|other| !other.up);
                findings.extend(adapter::audit(&host, found, rights.cpu, needed));
            }
        }
    }
    findings
}

/// Limits do not tell all: a container or a control group can forbid what they allow.
fn try_rights() -> Rights {
    let priority = super::Options::default().priority;
    let trial = std::thread::Builder::new().spawn(move || {
        let cpu = setup::pin_to_best(None).unwrap_or_else(|cpu| cpu);
        (cpu, setup::schedule(libc::SCHED_FIFO, priority).is_ok())
    });
    let outcome = trial.ok().and_then(|trial| trial.join().ok());
    let (cpu, has_priority) = outcome.unwrap_or_default();
    Rights {
        cpu,
        priority,
        has_priority,
        lockable_bytes: setup::lockable_bytes(),
        controls_idle_states: KeepAwake::controls_idle_states(),
    }
}

#[cfg(test)]
mod tests;
