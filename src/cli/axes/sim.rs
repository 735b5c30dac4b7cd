//! `syncaxis sim`

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, Sender};
use std::time::Duration;

use crate::base::Time;
use crate::base::{Error, Result};
use crate::can::{Arrival, Bus, Frame, Inbox, SocketBus};
use crate::config::Description;
use crate::master::BusIndex;
use crate::rt;
use crate::sim::{NodeStatus, Server};
use serde_json::{Value, json};

use crate::cli::output::Output;
use crate::cli::signals;
use crate::text::counted;

/// Below the master's loop and above all ordinary work, as a drive's own processor would be.
const PRIORITY: u8 = 60;

#[derive(clap::Args)]
pub struct Arguments {
    /// The machine file
    machine: PathBuf,
    /// The CAN interface to play the drives on; once for each bus, in order
    #[arg(long, value_name = "IF", required = true)]
    interface: Vec<String>,
    /// End after this time, instead of at Ctrl-C
    #[arg(long, value_name = "S")]
    seconds: Option<u32>,
}

struct Change {
    at: Time,
    bus: usize,
    status: NodeStatus,
}

pub fn run(arguments: &Arguments, output: &Output) -> Result<()> {
    let mut machine = Description::load(&arguments.machine)?;
    if machine.plan.nodes.is_empty() {
        return Err(Error::in_file(
            &arguments.machine,
            "it has no axis on a CAN bus",
        ));
    }
    machine.use_interfaces(&arguments.interface)?;
    let sockets = arguments
        .interface
        .iter()
        .map(|name| SocketBus::open(name))
        .collect::<Result<Vec<_>>>()?;
    let over = Arc::new(AtomicBool::new(false));
    let signalled = Arc::clone(&over);
    signals::watch(move |_| signalled.store(true, Ordering::SeqCst))?;
    let start = rt::now();
    let end = arguments.seconds.map_or(Time::NEVER, |seconds| {
        start + Duration::from_secs(seconds.into())
    });
    let (changes, news) = mpsc::channel();
    let mut alarms = Vec::new();
    std::thread::scope(|scope| {
        for (bus, socket) in sockets.into_iter().enumerate() {
            let (server, changes, over) = (
                Server::new(machine.simulated_nodes(BusIndex(bus)), start),
                changes.clone(),
                &over,
            );
            scope.spawn(move || {
                if !rt::raise_priority(PRIORITY) {
                    output.note("warning: no real-time priority, so the drives may answer late");
                }
                serve(bus, socket, server, &changes, || {
                    over.load(Ordering::SeqCst) || rt::now() >= end
                });
            });
        }
        drop(changes);
        output.say(format_args!(
            "simulating on {}; Ctrl-C ends it",
            arguments.interface.join(", ")
        ));
        let mut standing = std::collections::HashMap::new();
        for Change { at, bus, status } in news {
            let (time, interface) = (at.since(start).as_secs_f64(), &arguments.interface[bus]);
            output.say(format_args!("{time:9.3} s  {interface} {status}"));
            let alarm = status
                .alarm
                .map(|(number, cause)| (number.into(), cause))
                .or(status.fault);
            let is_new = standing.insert((bus, status.node), alarm) != Some(alarm);
            if let Some((_, cause)) = alarm.filter(|_| is_new) {
                alarms.push(json!({ "time": time, "interface": interface, "node": status.node, "cause": cause }));
            }
        }
    });
    output.say(counted(alarms.len(), "alarm"));
    output.document(&json!({ "ok": true, "alarms": Value::from(alarms) }));
    Ok(())
}

/// A drive outlasts its cable: the interface's errors only cost the frames concerned.
fn serve(
    bus: usize,
    mut socket: SocketBus,
    mut server: Server,
    changes: &Sender<Change>,
    is_over: impl Fn() -> bool,
) {
    let (mut inbox, mut outbox) = (Inbox::new(), Vec::<Frame>::new());
    let rebinder = socket.rebinder();
    while !is_over() {
        let due = server.next_due();
        if !socket.wait(due.since(rt::now())) {
            rebinder.poll();
        }
        let now = rt::now();
        if socket.receive(&mut inbox, now).is_err() {
            rt::sleep_until(due);
        }
        for item in inbox.drain(..) {
            if let Arrival::Frame(frame) = item.what {
                server.receive(frame, item.at);
            }
        }
        server.advance(now);
        outbox.clear();
        outbox.extend(std::iter::from_fn(|| server.next_frame()));
        if !outbox.is_empty() {
            let _ = socket.send(&outbox, now);
        }
        while let Some(status) = server.next_change() {
            let _ = changes.send(Change {
                at: now,
                bus,
                status,
            });
        }
    }
}
