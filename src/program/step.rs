//! One line of a program, held to the machine file.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::time::Duration;

use super::coupling::{self, Cams};
use super::io::{Await, Set};
use super::object::Access;
use super::words;
use crate::api::Machine;
use crate::base::{Error, Result};
use crate::config::Description;
use crate::master::MoveKind;
use crate::motion::{CheckedPath, Coupling};
use crate::stepper;
use crate::text::{excerpt, nearest};

const LONGEST_WAIT: f64 = 1e9;
const LONGEST_TORQUE: f64 = 86_400.0;
const COMMANDS: &[&str] = &[
    "enable",
    "disable",
    "home",
    "move",
    "moveby",
    "start",
    "jog",
    "probe",
    "follow",
    "gcode",
    "gear",
    "cam",
    "wait",
    "set",
    "await",
    "repeat",
    "end",
    "stop",
    "halt",
    "quickstop",
    "feed",
    "pause",
    "resume",
    "reset",
    "status",
    "emergencies",
    "param",
    "sdo",
    "torque",
    "store",
    "call",
    "blackbox",
];

/// Whether a line waits for the end of its motion.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum End {
    Awaited,
    /// The line began with `start`.
    Left,
}

/// Axes by their names in the machine file. A list of them is never empty.
#[derive(Clone, Debug)]
pub enum Step {
    Enable(Vec<String>),
    Disable(Vec<String>),
    Home {
        axes: Vec<String>,
        end: End,
    },
    Move {
        values: Vec<(String, f64)>,
        kind: MoveKind,
        speed: Option<f64>,
        end: End,
    },
    Jog(Vec<(String, f64)>),
    Probe(String, f64),
    Follow(Rc<CheckedPath>, End),
    /// It is checked again when it runs, from where the axes are then.
    Gcode(PathBuf, End),
    /// A gear or a cam. Its end is that it has caught up.
    Couple(Coupling, End),
    Sleep(Duration),
    Wait(Vec<String>),
    Set(Set),
    Await(Await),
    /// These two are for the keeper of the loops, and do nothing themselves.
    Repeat(u32),
    EndRepeat,
    Stop(Vec<String>),
    Halt(Vec<String>),
    QuickStop(Vec<String>),
    /// From 0 to 1.
    Feed(f64),
    Pause,
    Resume,
    Reset,
    Status(Vec<String>),
    Emergencies(Vec<String>),
    Parameter {
        axis: String,
        name: String,
        value: Option<f64>,
    },
    Object(Access),
    /// The axis, a share of the rated torque, and for how long.
    Torque(String, f64, Duration),
    Store(String),
    Call {
        axis: String,
        function: String,
        arguments: Vec<String>,
    },
    BlackBox(PathBuf),
}

/// A file that many lines name is read and checked once.
#[derive(Clone, Default)]
pub(super) struct CheckedFiles {
    /// By their real names.
    paths: HashMap<PathBuf, Rc<CheckedPath>>,
    cams: Cams,
}

pub(super) struct Parser<'a> {
    machine: &'a Description,
    /// Where paths are looked for.
    folder: &'a Path,
    pub files: CheckedFiles,
    /// As the lines so far leave it.
    feed: f64,
}

impl Step {
    /// A line on its own. Nothing for an empty line or a comment.
    pub fn parse(line: &str, machine: &Machine) -> Result<Option<Self>> {
        let mut parser = Parser::new(machine.description(), Path::new(""));
        parser.feed = machine.remote().feed();
        parser.parse(line)
    }
}

impl<'a> Parser<'a> {
    pub fn new(machine: &'a Description, folder: &'a Path) -> Self {
        Self {
            machine,
            folder,
            files: CheckedFiles::default(),
            feed: 1.0,
        }
    }

    pub fn parse(&mut self, line: &str) -> Result<Option<Step>> {
        let (command, rest) = words::first(words::code(line));
        words::check_count(rest)?;
        Ok(Some(
            match command.to_lowercase().replace(['-', '_'], "").as_str() {
                "" if command.is_empty() => return Ok(None),
                "enable" => Step::Enable(self.axes(rest)?),
                "disable" => Step::Disable(self.axes(rest)?),
                "stop" => Step::Stop(self.axes(rest)?),
                "halt" => Step::Halt(self.axes(rest)?),
                "quickstop" => Step::QuickStop(self.axes(rest)?),
                "status" => Step::Status(self.any_axes(rest)?),
                "emergencies" => Step::Emergencies(self.any_axes(rest)?),
                motion @ ("move" | "moveby" | "home" | "follow" | "gcode" | "gear" | "cam") => {
                    self.motion(motion, rest, End::Awaited)?
                }
                "start" => {
                    let (motion, rest) = words::first(rest);
                    self.motion(&motion.to_lowercase(), rest, End::Left)?
                }
                "jog" => self.jog(rest)?,
                "probe" => self.probe(rest)?,
                "wait" => self.wait(rest)?,
                "set" => Step::Set(Set::parse(rest, self.machine)?),
                "await" => Step::Await(Await::parse(rest, self.machine)?),
                "repeat" => Step::Repeat(rounds(rest)?),
                "end" if rest.is_empty() => Step::EndRepeat,
                "end" => return Err(Error::input("`end` closes a `repeat`; write it alone")),
                "feed" => {
                    self.feed = feed(rest)?;
                    Step::Feed(self.feed)
                }
                "pause" if rest.is_empty() => Step::Pause,
                "resume" if rest.is_empty() => Step::Resume,
                "reset" if rest.is_empty() => Step::Reset,
                whole @ ("reset" | "pause" | "resume") => {
                    return Err(Error::input(format_args!(
                        "`{whole}` is for the whole machine; write it alone"
                    )));
                }
                "param" => self.parameter(rest)?,
                "sdo" => Step::Object(Access::parse(rest, self.machine)?),
                "torque" => self.torque(rest)?,
                "store" => self.store(rest)?,
                "call" => self.call(rest)?,
                "blackbox" => Step::BlackBox(words::path(rest, "blackbox fault")?),
                _ => return Err(unknown(command)),
            },
        ))
    }

    fn axes(&self, text: &str) -> Result<Vec<String>> {
        Ok(self
            .machine
            .select(&words::names(text))?
            .iter()
            .map(|axis| axis.name.clone())
            .collect())
    }

    /// Encoders and the second motors of gantries too.
    fn any_axes(&self, text: &str) -> Result<Vec<String>> {
        let axes = self.machine.select_any(&words::names(text))?;
        Ok(axes.iter().map(|axis| axis.name.clone()).collect())
    }

    fn motion(&mut self, command: &str, text: &str, end: End) -> Result<Step> {
        match command {
            "home" => {
                let axes = self.machine.select_homing(&words::names(text))?;
                Ok(Step::Home {
                    axes: axes.iter().map(|axis| axis.name.clone()).collect(),
                    end,
                })
            }
            "move" | "moveby" => {
                let relative = command == "moveby";
                let (text, speed) = words::option(text, "speed")?;
                let given = words::assignments(text, &self.example(command))?;
                let goal = self.machine.goal(&given, relative)?;
                for (&(axis, _), speed) in goal.iter().zip(speed.into_iter().cycle()) {
                    axis.check_speed(speed)?;
                }
                let axes = goal.into_iter().map(|(axis, _)| axis.name.clone());
                Ok(Step::Move {
                    values: axes.zip(given.iter().map(|&(_, value)| value)).collect(),
                    kind: match relative {
                        true => MoveKind::Relative,
                        false => MoveKind::Absolute,
                    },
                    speed,
                    end,
                })
            }
            "follow" => self.follow(text, end),
            "gear" => Ok(Step::Couple(coupling::gear(text, self.machine)?, end)),
            "cam" => {
                let cam = coupling::cam(text, self.machine, self.folder, &mut self.files.cams)?;
                Ok(Step::Couple(cam, end))
            }
            "gcode" => {
                let file = words::path(text, "gcode part.ngc")?;
                Ok(Step::Gcode(words::locate(self.folder, &file), end))
            }
            _ => Err(Error::input(
                "`start` goes before move, moveby, home, follow, gcode, gear or cam",
            )),
        }
    }

    fn example(&self, command: &str) -> String {
        let name = self.machine.axes.first().map_or("x", |axis| &axis.name);
        format!("{command} {name}=1.5")
    }

    fn jog(&self, text: &str) -> Result<Step> {
        let given = words::assignments(text, &self.example("jog"))?;
        let names: Vec<&str> = given.iter().map(|&(name, _)| name).collect();
        let axes = self.machine.select(&names)?.into_iter().zip(&given);
        let jogs = axes.map(|(axis, &(_, velocity))| {
            axis.check_velocity(velocity)
                .map(|()| (axis.name.clone(), velocity))
        });
        jogs.collect::<Result<_>>().map(Step::Jog)
    }

    fn torque(&self, text: &str) -> Result<Step> {
        let example = format!("torque {}=0.05 for 0.5", self.machine.axes[0].name);
        let (text, seconds) = words::option(text, "for")?;
        let seconds = seconds.filter(|&seconds| seconds > 0.0 && seconds <= LONGEST_TORQUE);
        let (&[(name, share)], Some(seconds)) = (&words::assignments(text, &example)?[..], seconds)
        else {
            return Err(Error::input(format_args!(
                "`torque` takes one axis, and up to {LONGEST_TORQUE} seconds; write, for example: {example}"
            )));
        };
        self.machine.check_torque(name, share)?;
        let name = self.machine.axis(name)?.name.clone();
        Ok(Step::Torque(name, share, Duration::from_secs_f64(seconds)))
    }

    fn probe(&self, text: &str) -> Result<Step> {
        let [(name, target)] = words::assignments(text, &self.example("probe"))?[..] else {
            return Err(Error::input("`probe` moves one axis"));
        };
        let axis = self
            .machine
            .axis_of_servo(self.machine.capturing_servo(name)?);
        axis.check_takes_commands()?;
        axis.target(target)
            .map(|_| Step::Probe(axis.name.clone(), target))
    }

    fn follow(&mut self, text: &str, end: End) -> Result<Step> {
        let file = words::locate(self.folder, &words::path(text, "follow path.csv")?);
        let fits = |path: &Rc<CheckedPath>| self.feed <= path.top_feed();
        let real = file.canonicalize().unwrap_or_else(|_| file.clone());
        if !self.files.paths.get(&real).is_some_and(fits) {
            let path = self.machine.check_path(&file, self.feed)?;
            self.files.paths.insert(real.clone(), Rc::new(path));
        }
        Ok(Step::Follow(Rc::clone(&self.files.paths[&real]), end))
    }

    fn wait(&self, text: &str) -> Result<Step> {
        if text.chars().next().is_none_or(char::is_alphabetic) {
            return self.axes(text).map(Step::Wait);
        }
        match words::value(text).map_err(|error| error.within("wait takes seconds"))? {
            seconds if (0.0..=LONGEST_WAIT).contains(&seconds) => {
                Ok(Step::Sleep(Duration::from_secs_f64(seconds.abs())))
            }
            seconds => Err(Error::input(format_args!(
                "wait takes 0 to {LONGEST_WAIT:e} seconds, not {seconds:?}"
            ))),
        }
    }

    fn parameter(&self, text: &str) -> Result<Step> {
        const EXAMPLE: &str = "param x P38=20";
        let (axis, setting) = words::first(text);
        let (name, value) = match words::names(setting)[..] {
            [name] if !name.contains('=') => (name, None),
            _ => match words::assignments(setting, EXAMPLE)?[..] {
                [(name, value)] => (name, Some(value)),
                _ => {
                    return Err(Error::input(format_args!(
                        "`param` takes one setting, as in: {EXAMPLE}"
                    )));
                }
            },
        };
        self.machine.check_parameter(axis, name, value)?;
        Ok(Step::Parameter {
            axis: self.machine.axis(axis)?.name.clone(),
            name: name.to_owned(),
            value,
        })
    }

    fn store(&self, text: &str) -> Result<Step> {
        let [name] = words::names(text)[..] else {
            return Err(Error::input("`store` takes one axis"));
        };
        let axis = self.machine.axis(name)?;
        axis.check_driven()?;
        if let Some(servo) = axis
            .role
            .servo()
            .filter(|&servo| self.machine.servos[servo].opendrive().is_some())
        {
            self.machine.objects_of(servo)?;
        }
        Ok(Step::Store(axis.name.clone()))
    }

    fn call(&self, text: &str) -> Result<Step> {
        let given: Vec<&str> = text.split_whitespace().collect();
        let [axis, function, arguments @ ..] = &given[..] else {
            return Err(Error::input("write: call AXIS FUNCTION [ARGUMENT ...]"));
        };
        let config = &self.machine.steppers[self.machine.stepper(axis)?];
        stepper::check_call(config.kind, function, arguments)?;
        let arguments = arguments.iter().map(|&word| word.to_owned()).collect();
        Ok(Step::Call {
            axis: config.name.clone(),
            function: (*function).to_owned(),
            arguments,
        })
    }
}

fn rounds(text: &str) -> Result<u32> {
    let digits = text.bytes().all(|byte| byte.is_ascii_digit());
    text.parse().ok().filter(|_| digits).ok_or_else(|| {
        Error::input(format_args!(
            "`repeat` takes a whole number from 0 to {}, as in: repeat 10",
            u32::MAX
        ))
    })
}

/// From 0 to 1.
fn feed(text: &str) -> Result<f64> {
    match words::value(text.trim_end_matches('%'))? {
        percent if (0.0..=100.0).contains(&percent) => Ok(percent.abs() / 100.0),
        percent => Err(Error::input(format_args!(
            "the feed goes from 0 to 100 percent, not to {percent}"
        ))),
    }
}

fn unknown(command: &str) -> Error {
    let mend = match nearest(command, COMMANDS.iter().copied()) {
        Some(near) => format!("did you mean `{near}`?"),
        None => format!("the commands are {}", COMMANDS.join(", ")),
    };
    Error::input(format_args!(
        "unknown command `{}`; {mend}",
        excerpt(command)
    ))
}
