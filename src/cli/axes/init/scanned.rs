//! A first machine file for the nodes that a scan finds.

use crate::base::{Cause, Error, Result};
use crate::can::Interface;
use crate::canopen::Address;
use crate::commission::{Failure, Found, Link};
use crate::text::excerpt;

const AXIS_NAMES: [&str; 6] = ["x", "y", "z", "a", "b", "c"];
/// Slow enough for the first moves of any motor.
const LIMITS: &str = "\
# unit = \"mm\"                 # TODO: without these two lines, lengths are motor turns
# units_per_turn = 5.0
max_velocity = 1.0            # TODO: raise the limits once the axis moves as it should
max_acceleration = 10.0
max_jerk = 200.0
# travel = [-10.0, 10.0]      # TODO: without it the axis is endless
# homing = { method = 8 }";

#[derive(Clone, Copy, PartialEq, Eq)]
enum Kind {
    OpenDrive,
    Cia402,
    Module,
    /// With its counts in a turn, if it gives them.
    Encoder(Option<u32>),
    Other,
}

pub struct Bus {
    interface: String,
    bitrate: Option<u32>,
    /// Each with the name that it gets in the file.
    nodes: Vec<(Found, Kind, String)>,
}

impl Bus {
    pub fn scan(interface: &str) -> Result<Self> {
        let link = Link::open(interface)?;
        let bitrate = match interface {
            "sim" => Some(1_000_000),
            _ => Interface::query(interface)?.bitrate,
        };
        Self::on(link, interface, bitrate)
    }

    fn on(mut link: Link, interface: &str, bitrate: Option<u32>) -> Result<Self> {
        // If another master runs, the requests keep clear of its SYNC from here on.
        link.listen()?;
        let (mut nodes, mut axis_names) = (Vec::new(), AXIS_NAMES.into_iter());
        for found in link.scan()? {
            let node = found.node;
            if found.answered_twice {
                let words = format!("node {node} answered twice; give each device its own id");
                return Err(Error::machine(words).with_node(node.get()));
            }
            let kind = kind(&mut link, &found)?;
            let name = match kind {
                Kind::OpenDrive | Kind::Cia402 => axis_names
                    .next()
                    .map_or(format!("axis{node}"), String::from),
                Kind::Encoder(_) => format!("encoder{node}"),
                Kind::Module | Kind::Other => format!("io{node}"),
            };
            nodes.push((found, kind, name));
        }
        if nodes.iter().all(|(_, kind, _)| *kind == Kind::Other) {
            let words = format!(
                "no drive, encoder or I/O module answers on {interface}; check the power, the cable \
                 and the bit rate. `syncaxis scan` lists all nodes"
            );
            return Err(Error::new(Cause::NoAnswer, words));
        }
        Ok(Self {
            interface: interface.to_owned(),
            bitrate,
            nodes,
        })
    }

    pub fn summary(&self) -> impl Iterator<Item = String> {
        self.nodes.iter().map(|(found, kind, name)| {
            let what = match kind {
                Kind::OpenDrive => format!("an OPEN DRIVE, axis {name}"),
                Kind::Cia402 => {
                    format!("a CiA 402 drive, axis {name}; it needs its maker's EDS file")
                }
                Kind::Module => format!("an I/O module, device {name}"),
                Kind::Encoder(_) => format!("an encoder, axis {name}"),
                Kind::Other => "of another kind, and left out".to_owned(),
            };
            format!("node {}: {what}", found.node)
        })
    }

    pub fn machine_file(&self) -> String {
        let bitrate = self.bitrate.unwrap_or(1_000_000);
        let doubt = match self.bitrate {
            Some(_) => "",
            None => "             # TODO: the interface does not tell",
        };
        // The service slot, and two full frames and a short one for each node, in whole milliseconds.
        let bits = 650 + 350 * self.nodes.len() as u64;
        let period_us = (bits * 1000).div_ceil(bitrate.into()).clamp(2, 100) * 1000;
        let head = format!(
            "# The nodes that answered on {0}. `syncaxis check machine.toml` validates this file.\n\n\
             version = 2\nperiod_us = {period_us}\n\n[[bus]]\ninterface = {0:?}\nbitrate = {bitrate}{doubt}\n",
            self.interface
        );
        let tables = self
            .nodes
            .iter()
            .map(|(found, kind, name)| table(found, *kind, name));
        [head]
            .into_iter()
            .chain(tables)
            .collect::<Vec<_>>()
            .join("\n")
    }

    /// It moves nothing as it stands.
    pub fn program(&self) -> String {
        let first = self.nodes.iter().find(|(_, _, name)| name == AXIS_NAMES[0]);
        let moves = first.map_or(
            "",
            |_| "\n# With the motor off its load:\n# enable x\n# moveby x=0.25\n",
        );
        format!(
            "# One command a line. The whole file is checked before anything moves.\n\nstatus\n{moves}"
        )
    }
}

fn kind(link: &mut Link, found: &Found) -> Result<Kind> {
    let mut read = |index, sub| match link.upload(found.node, Address::new(index, sub)) {
        Err(Failure::Bus(error)) => Err(error),
        answer => Ok(answer.ok()),
    };
    Ok(match found.device_type.map(|word| word & 0xFFFF) {
        None => Kind::Other,
        Some(401) => Kind::Module,
        Some(406) => Kind::Encoder(
            read(0x6001, 0)?.and_then(|it| it.try_into().ok().map(u32::from_le_bytes)),
        ),
        // Its note gives no device type. It has a table and a position of its own, and not 6064h.
        Some(_)
            if read(0x201E, 8)?.is_some()
                && read(0x2027, 0)?.is_some()
                && read(0x6064, 0)?.is_none() =>
        {
            Kind::OpenDrive
        }
        Some(402) => Kind::Cia402,
        Some(_) => Kind::Other,
    })
}

fn table(found: &Found, kind: Kind, name: &str) -> String {
    // The node's own words must not get out of the comment.
    let calls_itself = excerpt(found.name.as_deref().unwrap_or("A node with no name"));
    let title = format!("# {}", calls_itself.replace(char::is_control, " "));
    let common = format!("name = \"{name}\"\nnode = {}", found.node);
    let vendor = found.identity[0].filter(|id| *id != 0);
    let vendor = vendor.map_or(String::new(), |id| format!("vendor_id = 0x{id:08X}\n"));
    match kind {
        Kind::OpenDrive => format!(
            "{title}\n[[axis]]\n{common}\ndrive = \"opendrive\"\n{vendor}\
             interpolation = \"linear\"      # TODO: as C93 in the drive\n{LIMITS}\n"
        ),
        Kind::Cia402 => format!(
            "{title}\n[[axis]]\n{common}\ndrive = \"cia402\"\n{vendor}\
             eds = \"{name}.eds\"                 # TODO: the file from the drive's maker\n{LIMITS}\n"
        ),
        Kind::Encoder(counts) => {
            let counts = counts.map_or("8192        # TODO: from its manual".to_owned(), |it| {
                it.to_string()
            });
            format!("{title}\n[[axis]]\n{common}\ndrive = \"cia406\"\ncounts_per_turn = {counts}\n")
        }
        Kind::Module => format!(
            "{title}\n[[device]]\n{common}\n\n\
             # [[output]]                  # TODO: one for each output; likewise [[input]], at 0x6000\n\
             # name = \"valve\"\n# device = \"{name}\"\n# index = 0x6200\n# sub = 1\n# bit = 0\n"
        ),
        Kind::Other => format!(
            "{title}: node {} is of a kind that needs no table, or a [[device]] with its `eds`.\n",
            found.node
        ),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::can::Bitrate;
    use crate::config::Description;
    use crate::master::BusIndex;
    use crate::sim::SimBus;

    #[test]
    fn each_kind_of_node_gets_a_table_that_is_read() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("m.toml");
        let eds = include_str!("../../../../examples/cia402.eds");
        for name in ["cia402.eds", "y.eds"] {
            std::fs::write(folder.path().join(name), eds).unwrap();
        }
        let text = include_str!("../../../../examples/cia402.toml").to_owned()
            + "[[device]]\nname = 'io'\nnode = 10\n"
            + "[[axis]]\nname = 'belt'\nnode = 5\ndrive = 'cia406'\ncounts_per_turn = 4000\n";
        let nodes = Description::parse(&path, &text)
            .unwrap()
            .simulated_nodes(BusIndex(0));
        let link = Link::in_virtual_time("sim", SimBus::new(Bitrate::MEGABIT, nodes));
        let mut bus = Bus::on(link, "sim", Some(125_000)).unwrap();
        bus.nodes[0].0.name = Some("a\nversion = 3".to_owned());

        let machine = Description::parse(&path, &bus.machine_file()).unwrap();
        assert!(machine.servos[0].opendrive().is_some());
        assert!(machine.servos[1].cia402().is_some());
        assert_eq!(machine.io.devices[0].node.get(), 10);
        let encoder = machine.axis("encoder5").unwrap();
        assert_eq!(encoder.scale.counts_per_turn, 4000.0);
    }
}
