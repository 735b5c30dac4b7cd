//! The audit of a PC for real-time work. It only reads.

mod adapter;
mod finding;
mod rights;
mod system;

pub use adapter::{audit as audit_adapter, interrupt_priority};
pub use finding::{Finding, Level};
use rights::{Rights, try_rights};

use super::host::Host;
use crate::can::Interface;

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

#[cfg(test)]
mod tests;
