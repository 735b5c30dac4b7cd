//! What the kernel knows of a CAN interface, asked over routing netlink.

use std::os::fd::AsRawFd;
use std::path::Path;

use nix::sys::socket::{
    AddressFamily, MsgFlags, SockFlag, SockProtocol, SockType, recv, send, socket,
};

use super::Adapter;
use crate::base::{Error, Result};

/// The sizes of `nlmsghdr` and `ifinfomsg`.
const MESSAGE_HEADER: usize = 16;
const LINK_HEADER: usize = 16;
/// In the order of their numbers in the slcan protocol.
const SERIAL_RATES_KBIT: [u32; 9] = [10, 20, 50, 100, 125, 250, 500, 800, 1000];

/// A CAN network interface, as it was when asked.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Interface {
    pub name: String,
    pub index: u32,
    pub up: bool,
    /// Software only (vcan, vxcan): no controller and no wire.
    pub is_virtual: bool,
    /// None where it is not set, or the driver does not tell.
    pub bitrate: Option<u32>,
    /// Frames that can wait for the controller; None where there is no queue.
    pub queue_length: Option<u32>,
    /// The name of the queueing discipline, such as `pfifo_fast`.
    pub queue_discipline: String,
    /// The delay before the controller restarts itself after bus-off; 0 is never.
    pub restart_ms: Option<u32>,
    pub bus_off: bool,
    pub listen_only: bool,
    pub adapter: Adapter,
}

impl Interface {
    /// The interface of this name, up or down. The error for any other name gives the mend.
    pub fn query(name: &str) -> Result<Self> {
        Self::find(name, links()?)
    }

    /// Every CAN interface of this PC.
    pub fn all() -> Result<Vec<Self>> {
        let can = links()?.into_iter().filter(|link| link.is_can);
        Ok(can.map(|link| link.interface).collect())
    }

    /// The command that brings the interface up.
    pub fn up_command(&self) -> String {
        let name = &self.name;
        if !self.adapter.takes_settings || self.bitrate.is_some() {
            format!("sudo ip link set {name} up")
        } else {
            format!("sudo ip link set {name} up type can bitrate 1000000")
        }
    }

    /// The command that takes the interface down and up, which ends bus-off on every adapter.
    pub fn restart_command(name: &str) -> String {
        format!("sudo ip link set {name} down && sudo ip link set {name} up")
    }

    /// The command that changes a setting of the controller, such as `restart-ms 100`.
    pub fn setting_command(&self, setting: &str) -> String {
        format!("{} type can {setting}", Self::restart_command(&self.name))
    }

    pub fn bitrate_command(&self, bitrate: u32) -> String {
        if self.adapter.takes_settings {
            return self.setting_command(&format!("bitrate {bitrate}"));
        }
        let code = SERIAL_RATES_KBIT
            .iter()
            .position(|rate| rate * 1000 == bitrate);
        let code = code.unwrap_or(SERIAL_RATES_KBIT.len() - 1);
        format!("ps -o args -C slcand  # start it with -s{code} for {bitrate} bit/s")
    }

    fn find(name: &str, links: Vec<Link>) -> Result<Self> {
        let can = links.iter().filter(|link| link.is_can);
        let names: Vec<_> = can.map(|link| link.interface.name.as_str()).collect();
        let others = match names.as_slice() {
            [] => "this PC has no CAN interface".to_owned(),
            names => format!("this PC's CAN interfaces: {}", names.join(", ")),
        };
        match links.into_iter().find(|link| link.interface.name == name) {
            Some(link) if link.is_can => Ok(link.interface),
            Some(_) => Err(Error::machine(format_args!(
                "{name} is not a CAN interface ({others}); `ip link show type can` lists them"
            ))),
            None if is_virtual_name(name) => Err(Error::machine(format_args!(
                "interface {name} does not exist ({others}); make it with \
                 `sudo ip link add {name} up type vcan`"
            ))),
            None => Err(Error::machine(format_args!(
                "interface {} does not exist ({others}); plug the adapter in or load its \
                 driver, and find its name with `ip link show type can`",
                name.escape_debug()
            ))),
        }
    }
}

fn is_virtual_name(name: &str) -> bool {
    name.strip_prefix("vcan")
        .is_some_and(|number| number.bytes().all(|byte| byte.is_ascii_digit()))
}

struct Link {
    is_can: bool,
    interface: Interface,
}

fn links() -> Result<Vec<Link>> {
    dump_links().map_err(|errno| {
        Error::machine(format_args!(
            "the kernel will not list its network interfaces: {}",
            errno.desc()
        ))
    })
}

fn dump_links() -> nix::Result<Vec<Link>> {
    let route = socket(
        AddressFamily::Netlink,
        SockType::Raw,
        SockFlag::SOCK_CLOEXEC,
        SockProtocol::NetlinkRoute,
    )?;
    let mut request = [0; MESSAGE_HEADER + LINK_HEADER];
    let flags = (libc::NLM_F_REQUEST | libc::NLM_F_DUMP) as u16;
    request[..4].copy_from_slice(&((MESSAGE_HEADER + LINK_HEADER) as u32).to_ne_bytes());
    request[4..6].copy_from_slice(&libc::RTM_GETLINK.to_ne_bytes());
    request[6..8].copy_from_slice(&flags.to_ne_bytes());
    send(route.as_raw_fd(), &request, MsgFlags::empty())?;

    let mut links = Vec::new();
    let mut buffer = vec![0; 64 * 1024];
    loop {
        let length = recv(route.as_raw_fd(), &mut buffer, MsgFlags::empty())?;
        let mut rest = &buffer[..length];
        while let (Some(length), Some(kind)) = (u32_at(rest, 0), u16_at(rest, 4)) {
            let length = length as usize;
            let body = rest.get(MESSAGE_HEADER..length);
            match (kind, body) {
                (libc::RTM_NEWLINK, Some(body)) => links.extend(parse_link(body)),
                _ if i32::from(kind) == libc::NLMSG_DONE => return Ok(links),
                _ => return Err(nix::Error::EPROTO),
            }
            rest = rest.get(length.next_multiple_of(4)..).unwrap_or_default();
        }
    }
}

fn parse_link(body: &[u8]) -> Option<Link> {
    let link = body.get(LINK_HEADER..)?;
    let info = attribute(link, libc::IFLA_LINKINFO).unwrap_or_default();
    let data = attribute(info, libc::IFLA_INFO_DATA).unwrap_or_default();
    let can = |kind, offset| u32_at(attribute(data, kind as u16)?, offset);
    let queue_discipline = text(link, libc::IFLA_QDISC);
    let (name, kind) = (
        text(link, libc::IFLA_IFNAME),
        text(info, libc::IFLA_INFO_KIND),
    );
    let is_virtual = matches!(&*kind, "vcan" | "vxcan");
    let is_can = u16_at(body, 2)? == libc::ARPHRD_CAN;
    let adapter = (is_can && !is_virtual)
        .then(|| Adapter::behind(&Path::new("/sys/class/net").join(&name), &kind));
    // An interface that is down shows "noop", whatever it will have.
    let queued = queue_discipline != "noqueue" && !(is_virtual && queue_discipline == "noop");
    let interface = Interface {
        name,
        adapter: adapter.unwrap_or_default(),
        index: u32_at(body, 4)?,
        up: u32_at(body, 8)? & libc::IFF_UP as u32 != 0,
        is_virtual,
        bitrate: can(libc::IFLA_CAN_BITTIMING, 0).filter(|rate| !matches!(*rate, 0 | u32::MAX)),
        queue_length: attribute(link, libc::IFLA_TXQLEN)
            .and_then(|value| u32_at(value, 0))
            .filter(|_| queued),
        queue_discipline,
        restart_ms: can(libc::IFLA_CAN_RESTART_MS, 0),
        bus_off: can(libc::IFLA_CAN_STATE, 0) == Some(libc::CAN_STATE_BUS_OFF),
        listen_only: can(libc::IFLA_CAN_CTRLMODE, 4)
            .is_some_and(|modes| modes & libc::CAN_CTRLMODE_LISTENONLY != 0),
    };
    Some(Link { is_can, interface })
}

/// The value of the first attribute of kind `wanted` in a run of netlink attributes.
fn attribute(mut run: &[u8], wanted: u16) -> Option<&[u8]> {
    loop {
        let length = usize::from(u16_at(run, 0)?);
        let value = run.get(4..length)?;
        if u16_at(run, 2)? & libc::NLA_TYPE_MASK as u16 == wanted {
            return Some(value);
        }
        run = run.get(length.next_multiple_of(4)..)?;
    }
}

fn text(run: &[u8], kind: u16) -> String {
    let value = String::from_utf8_lossy(attribute(run, kind).unwrap_or_default());
    value.trim_end_matches('\0').to_owned()
}

fn u16_at(bytes: &[u8], offset: usize) -> Option<u16> {
    Some(u16::from_ne_bytes(*bytes.get(offset..)?.first_chunk()?))
}

fn u32_at(bytes: &[u8], offset: usize) -> Option<u32> {
    Some(u32::from_ne_bytes(*bytes.get(offset..)?.first_chunk()?))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn message(name: &str) -> String {
        let link = |name: &str, is_can| Link {
            is_can,
            interface: Interface {
                name: name.to_owned(),
                ..Interface::default()
            },
        };
        let links = vec![link("eth0", false), link("can1", true)];
        Interface::find(name, links).unwrap_err().to_string()
    }

    #[test]
    fn a_wrong_name_is_answered_with_the_right_ones_and_a_command() {
        assert!(message("can0").contains("can0 does not exist (this PC's CAN interfaces: can1)"));
        assert!(message("vcan0").contains("`sudo ip link add vcan0 up type vcan`"));
        assert!(message("eth0").starts_with("eth0 is not a CAN interface"));
        assert!(!message("vcan0; reboot").contains("ip link add"));
    }

    #[test]
    fn the_kernel_lists_loopback_first() {
        let loopback = links().unwrap().remove(0);
        assert!(!loopback.is_can);
        assert_eq!(loopback.interface.name, "lo");
        assert_eq!(loopback.interface.index, 1);
        assert_eq!(loopback.interface.bitrate, None);
    }
}
