//! A drive on SocketCAN, which the command has to take for a real one, and a person at a terminal.

use std::fs::File;
use std::io::{BufRead, BufReader, Write};
use std::process::{Child, ChildStderr};

use crate::commands::{Folder, OBJECTS, TRAVEL, interrupt};
use crate::listening::listening;
use crate::rig::{Plant, USUAL};

struct Dialogue {
    child: Child,
    keyboard: File,
    screen: BufReader<ChildStderr>,
}

impl Dialogue {
    fn new(folder: &Folder, arguments: &str) -> Self {
        let terminal = nix::pty::openpty(None, None).unwrap();
        let mut child = folder
            .command(arguments)
            .stdin(terminal.slave)
            .spawn()
            .unwrap();
        Self {
            keyboard: terminal.master.into(),
            screen: BufReader::new(child.stderr.take().unwrap()),
            child,
        }
    }

    #[track_caller]
    fn expect(&mut self, words: &str) -> &mut Self {
        let mut lines = (&mut self.screen)
            .lines()
            .map(Result::unwrap)
            .inspect(|line| println!("{line}"));
        assert!(lines.any(|line| line.contains(words)), "{words}");
        self
    }

    fn answer(&mut self, words: &str) -> &mut Self {
        writeln!(self.keyboard, "{words}").unwrap();
        self
    }

    fn status(&mut self) -> Option<i32> {
        self.child.wait().unwrap().code()
    }
}

#[test]
#[ignore = "needs vcan0; run in the guest by tools/check-tuning"]
fn a_person_is_asked_first_and_then_led() {
    let plant = Plant {
        period_us: 8000,
        ..USUAL
    };
    let keys = format!("{TRAVEL}\np38 = 0.0");
    let folder = Folder::new(&plant.file(&format!("{keys}\n{OBJECTS}")));
    folder.write("keypad.toml", plant.file(&keys));
    let mut sim = folder.command("sim machine.toml --interface vcan0");
    let mut drive = listening(|| sim.spawn().unwrap());
    let gain = || folder.json("param machine.toml P38 --interface vcan0")["values"]["P38"].as_f64();
    std::thread::sleep(std::time::Duration::from_secs(1));

    let mut refused = Dialogue::new(&folder, "tune machine.toml --interface vcan0");
    refused.expect("will move").expect("Type yes").answer("");
    assert_eq!(refused.expect("nothing has moved").status(), Some(1));

    let mut led = Dialogue::new(&folder, "tune keypad.toml --interface vcan0 --yes");
    led.expect("write down")
        .answer("")
        .expect("P38 = 2,")
        .answer("")
        .expect("overshoot");
    interrupt(&led.child);
    assert_eq!(led.expect("back to what you wrote down").status(), Some(1));
    assert_eq!(gain(), Some(0.0));

    let mut allowed = Dialogue::new(&folder, "tune machine.toml --interface vcan0 --store");
    assert_eq!(
        allowed
            .expect("Type yes")
            .answer("yes")
            .expect("Verifying")
            .status(),
        Some(0)
    );
    assert_eq!(gain(), Some(50.0));
    interrupt(&drive);
    drive.wait().unwrap();
}
