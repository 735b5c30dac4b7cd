//! Starts the command, and reads what it leaves.

use std::io::{BufRead, BufReader, Write};
use std::path::Path;
use std::process::{Child, ChildStdin, ChildStdout, Command, Stdio};

use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;
use serde_json::Value;

pub const MACHINE: &str = include_str!("../../examples/machine.toml");
pub const PROGRAM: &str = include_str!("../../examples/program.txt");
/// One linear axis at node 1, whose stop from 10 turns a second takes 0.1 s.
pub const ONE_AXIS: &str = "[[bus]]\n[[axis]]\nname = \"x\"\nnode = 1\n\
                            max_velocity = 20.0\nmax_acceleration = 200.0\nmax_jerk = 4000.0\n";

pub use crate::binary::binary;

/// A scratch folder with `m.toml` and `p.txt`.
pub struct Folder(tempfile::TempDir);

pub struct Ended {
    pub code: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl Ended {
    pub fn of(command: &mut Command) -> Self {
        command.output().unwrap().into()
    }

    #[track_caller]
    pub fn expect(self, code: i32, words: &[&str]) -> Self {
        let all = format!("{}{}", self.stdout, self.stderr);
        assert_eq!(self.code, Some(code), "{all}");
        words
            .iter()
            .for_each(|word| assert!(all.contains(word), "no `{word}` in: {all}"));
        self
    }

    pub fn json(&self) -> Value {
        serde_json::from_str(&self.stdout).unwrap()
    }
}

impl From<std::process::Output> for Ended {
    fn from(output: std::process::Output) -> Self {
        let text = |bytes| String::from_utf8(bytes).unwrap();
        Self {
            code: output.status.code(),
            stdout: text(output.stdout),
            stderr: text(output.stderr),
        }
    }
}

impl Folder {
    pub fn with(machine: &str, program: &str) -> Self {
        let folder = Self(tempfile::tempdir().unwrap());
        folder.write("m.toml", machine);
        folder.write("p.txt", program);
        folder
    }

    pub fn path(&self) -> &Path {
        self.0.path()
    }

    pub fn write(&self, name: &str, bytes: impl AsRef<[u8]>) {
        std::fs::write(self.path().join(name), bytes).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path().join(name)).unwrap()
    }

    pub fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(binary());
        command.args(arguments.split(' ')).current_dir(self.path());
        command
    }

    pub fn run(&self, arguments: &str) -> Ended {
        Ended::of(&mut self.command(arguments))
    }

    pub fn start(&self, arguments: &str) -> Running {
        Running::new(&mut self.command(arguments))
    }
}

/// A process with pipes. It is killed if the test fails.
pub struct Running {
    child: Option<Child>,
    stdout: BufReader<ChildStdout>,
    pub events: Vec<Value>,
}

impl Running {
    pub fn new(command: &mut Command) -> Self {
        let mut child = command
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .spawn()
            .unwrap();
        Self {
            stdout: BufReader::new(child.stdout.take().unwrap()),
            child: Some(child),
            events: Vec::new(),
        }
    }

    pub fn line(&mut self) -> String {
        let mut line = String::new();
        assert!(
            self.stdout.read_line(&mut line).unwrap() > 0,
            "it ended: {}",
            self.end().stderr
        );
        line
    }

    pub fn send(&mut self, line: &str) {
        writeln!(
            self.child.as_mut().unwrap().stdin.as_mut().unwrap(),
            "{line}"
        )
        .unwrap();
    }

    /// The answer to a line. The events before it are kept.
    pub fn ask(&mut self, line: &str) -> Value {
        self.send(line);
        loop {
            let message: Value = serde_json::from_str(&self.line()).unwrap();
            if message.get("event").is_none() {
                return message;
            }
            self.events.push(message);
        }
    }

    #[track_caller]
    pub fn tell(&mut self, lines: &[&str]) {
        for line in lines {
            let answer = self.ask(line);
            assert_eq!(answer["ok"], true, "{line}: {answer}");
        }
    }

    pub fn take_input(&mut self) -> ChildStdin {
        self.child.as_mut().unwrap().stdin.take().unwrap()
    }

    /// Closes its output, and waits for it with its input still open.
    pub fn desert(mut self) -> Ended {
        let mut child = self.child.take().unwrap();
        drop(self);
        let _input = child.stdin.take();
        child.wait_with_output().unwrap().into()
    }

    /// The most memory that it has held so far.
    pub fn peak_megabytes(&self) -> u64 {
        let path = format!("/proc/{}/status", self.child.as_ref().unwrap().id());
        let status = std::fs::read_to_string(path).unwrap();
        let kilobytes = status
            .split("VmHWM:")
            .nth(1)
            .unwrap()
            .split_whitespace()
            .next();
        kilobytes.unwrap().parse::<u64>().unwrap() / 1000
    }

    pub fn signal(&self, signal: Signal) {
        kill(
            Pid::from_raw(self.child.as_ref().unwrap().id().cast_signed()),
            signal,
        )
        .unwrap();
    }

    /// Waits for the process with its input still open.
    pub fn outlive(&mut self) -> Ended {
        let _input = self.child.as_mut().unwrap().stdin.take();
        self.end()
    }

    /// Closes its input, and waits for it.
    pub fn end(&mut self) -> Ended {
        let mut child = self.child.take().unwrap();
        drop(child.stdin.take());
        let stdout = std::io::read_to_string(&mut self.stdout).unwrap();
        Ended {
            stdout,
            ..child.wait_with_output().unwrap().into()
        }
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        if let Some(mut child) = self.child.take() {
            let _ = child.kill().and_then(|()| child.wait());
        }
    }
}

/// The frames of a candump log.
pub struct Log(Vec<Logged>);

pub struct Logged {
    pub time: f64,
    id: u16,
    /// Empty for a remote request.
    pub data: Vec<u8>,
}

impl Logged {
    pub fn position(&self) -> i32 {
        i32::from_le_bytes(self.data[..4].try_into().unwrap())
    }
}

impl Log {
    pub fn parse(text: &str) -> Self {
        let frame = |line: &str| {
            let [time, _, frame] = line.split(' ').collect::<Vec<_>>()[..] else {
                panic!("{line}")
            };
            let (id, data) = frame.split_once('#').unwrap();
            let digits = if data.starts_with('R') { "" } else { data };
            Logged {
                time: time.trim_matches(['(', ')']).parse().unwrap(),
                id: u16::from_str_radix(id, 16).unwrap(),
                data: (0..digits.len() / 2)
                    .map(|byte| u8::from_str_radix(&digits[2 * byte..][..2], 16).unwrap())
                    .collect(),
            }
        };
        Self(text.lines().map(frame).collect())
    }

    pub fn with_id(&self, id: u16) -> Vec<&Logged> {
        self.0.iter().filter(|frame| frame.id == id).collect()
    }

    /// Of [`ONE_AXIS`] after a jog at 10 turns a second.
    pub fn assert_ramped_down_and_disabled(&self) {
        let sent = self.with_id(0x201);
        let enabled: Vec<i32> = sent
            .iter()
            .filter(|frame| frame.data[4] == 0x0F)
            .map(|frame| frame.position())
            .collect();
        let steps: Vec<i32> = enabled.windows(2).map(|pair| pair[1] - pair[0]).collect();
        // 10 x 65536 x 0.002 counts a cycle, changing by 200 x 65536 x 0.002^2 at most.
        assert_eq!(steps.iter().max(), Some(&1311));
        assert!(steps.windows(2).all(|pair| (pair[1] - pair[0]).abs() <= 54));
        assert!(steps.ends_with(&[0; 10]));
        let last = *self.with_id(0x181).last().unwrap();
        assert_eq!(last.data[4], 0x21);
        assert!((last.position() - enabled.last().unwrap()).abs() < 66);
        assert!(self.with_id(0x81).is_empty(), "there was an emergency");
    }
}
