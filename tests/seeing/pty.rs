//! The console on a pseudo-terminal. Every wait is for an outcome, since the host may be crowded.

use std::fs::{self, File};
use std::io::{Read, Write};
use std::os::unix::fs::OpenOptionsExt;
use std::process::{Child, Command};
use std::time::{Duration, Instant};

use nix::fcntl::OFlag;
use nix::pty::{PtyMaster, grantpt, posix_openpt, ptsname_r, unlockpt};
use nix::sys::signal::{Signal, kill};
use nix::sys::termios::{Termios, tcgetattr};
use nix::unistd::Pid;
use serde_json::Value;

use crate::{SYNCAXIS, Workshop};

const PATIENCE: Duration = Duration::from_secs(60);
const REPEAT_TIME: Duration = Duration::from_millis(30);
/// Long enough for keys not to count as a heap.
const RETRY_TIME: Duration = Duration::from_millis(300);

pub struct Console<'a> {
    shop: &'a Workshop,
    child: Child,
    /// Nothing once the terminal is gone.
    pub master: Option<PtyMaster>,
    pub slave: File,
    usual: Termios,
    parser: vt100::Parser,
}

impl<'a> Console<'a> {
    /// `early` is typed before the program starts. It records to `run.csv`.
    pub fn start(shop: &'a Workshop, early: &str) -> Self {
        let flags = OFlag::O_RDWR | OFlag::O_NOCTTY | OFlag::O_CLOEXEC | OFlag::O_NONBLOCK;
        let mut master = posix_openpt(flags).unwrap();
        grantpt(&master).and(unlockpt(&master)).unwrap();
        let mut options = File::options();
        options
            .read(true)
            .write(true)
            .custom_flags(OFlag::O_NOCTTY.bits());
        let slave = options.open(ptsname_r(&master).unwrap()).unwrap();
        let end = || slave.try_clone().unwrap();
        assert!(
            Command::new("stty")
                .args(["rows", "24", "cols", "80"])
                .stdin(end())
                .status()
                .unwrap()
                .success()
        );
        master.write_all(early.as_bytes()).unwrap();
        let usual = tcgetattr(&slave).unwrap();
        let child = Command::new("setsid")
            .args([
                "--ctty",
                SYNCAXIS,
                "--json",
                "console",
                "machine.toml",
                "--record",
                "run.csv",
            ])
            .current_dir(&shop.0)
            .stdin(end())
            .stdout(File::create(shop.path("run.json")).unwrap())
            .stderr(end())
            .spawn()
            .unwrap();
        let mut console = Self {
            shop,
            child,
            master: Some(master),
            slave,
            usual,
            parser: vt100::Parser::new(24.try_into().unwrap(), 80.try_into().unwrap(), 0),
        };
        console.wait_for(|console| console.shows("Space STOP"));
        console
    }

    pub fn shows(&self, words: &str) -> bool {
        self.parser.screen().contents().contains(words)
    }

    /// The cells of an axis's row after its name, if it is on the screen.
    fn cells(&self, axis: &str) -> Vec<String> {
        let rows = self.parser.screen().rows(1, 79);
        let mut rows = rows.map(|row| {
            row.split_whitespace()
                .map(str::to_owned)
                .collect::<Vec<_>>()
        });
        let row = rows.find(|cells| cells.first().is_some_and(|name| name == axis));
        row.unwrap_or_default().into_iter().skip(1).collect()
    }

    pub fn is(&self, axis: &str, state: &str) -> bool {
        self.cells(axis).first().is_some_and(|found| found == state) && !self.shows("Busy")
    }

    pub fn position(&self, axis: &str) -> f64 {
        self.cells(axis)
            .get(1)
            .and_then(|cell| cell.parse().ok())
            .unwrap_or(f64::NAN)
    }

    pub fn send(&mut self, keys: &str) {
        if let Some(master) = &mut self.master {
            master.write_all(keys.as_bytes()).unwrap();
        }
    }

    pub fn signal(&self, signal: Signal) {
        kill(Pid::from_raw(self.child.id() as i32), signal).unwrap();
    }

    pub fn is_suspended(&self) -> bool {
        let threads = fs::read_dir(format!("/proc/{}/task", self.child.id())).unwrap();
        threads.flatten().all(|thread| {
            fs::read_to_string(thread.path().join("stat")).is_ok_and(|stat| stat.contains(") T "))
        })
    }

    fn read_screen(&mut self) {
        let mut room = [0; 4096];
        while let Some(Ok(length @ 1..)) = self.master.as_mut().map(|master| master.read(&mut room))
        {
            self.parser.process(&room[..length]);
        }
    }

    #[track_caller]
    fn repeat(&mut self, keys: &str, interval: Duration, mut done: impl FnMut(&mut Self) -> bool) {
        let (began, mut due) = (Instant::now(), Instant::now());
        while !done(self) {
            assert!(
                began.elapsed() < PATIENCE,
                "{}",
                self.parser.screen().contents()
            );
            if Instant::now() >= due {
                self.send(keys);
                due = Instant::now() + interval;
            }
            std::thread::sleep(Duration::from_millis(10));
            self.read_screen();
        }
    }

    #[track_caller]
    pub fn wait_for(&mut self, done: impl FnMut(&mut Self) -> bool) {
        self.repeat("", PATIENCE, done);
    }

    /// Presses again and again, for the console drops a key that it reads too late.
    #[track_caller]
    pub fn press(&mut self, keys: &str, done: impl FnMut(&mut Self) -> bool) {
        self.repeat(keys, RETRY_TIME, done);
    }

    #[track_caller]
    pub fn hold(&mut self, key: &str, done: impl FnMut(&mut Self) -> bool) {
        self.repeat(key, REPEAT_TIME, done);
    }

    /// Presses `key` until the program ends, checks the terminal, and gives the JSON document.
    #[track_caller]
    pub fn end(mut self, key: &str, status: i32) -> Value {
        self.press(key, |console| console.child.try_wait().unwrap().is_some());
        self.read_screen();
        let document = self.shop.read("run.json");
        assert_eq!(
            self.child.wait().unwrap().code(),
            Some(status),
            "{document}"
        );
        if self.master.is_some() {
            assert_eq!(tcgetattr(&self.slave).unwrap(), self.usual);
            self.wait_for(|console| console.shows("cycles of 2000 us"));
            let screen = self.parser.screen();
            assert!(
                !screen.alternate_screen() && !screen.hide_cursor() && !screen.bracketed_paste()
            );
        }
        serde_json::from_str(&document).unwrap()
    }
}

impl Drop for Console<'_> {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}
