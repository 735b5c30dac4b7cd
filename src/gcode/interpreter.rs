//! Carries out the lines of a program in the order that RS274/NGC lays down.

use std::array::from_fn;

use super::arc::arc;
use super::block::Block;
use super::codes::{G, Group};
use super::drilling::{Drilling, Retract};
use super::frame::Frame;
use super::switches::{Switches, switch_off};
use super::tool_path::{Blending, Feed, ToolPath};
use crate::base::{Error, Result};
use crate::config::GcodeSettings;
use crate::motion::contour::{Point, Rotation};

/// The lowest F: any lower would be a slip.
const SLOWEST: f64 = 1e-3;

pub struct Interpreter {
    settings: GcodeSettings,
    frame: Frame,
    motion: G,
    feed: FeedMode,
    drilling: Drilling,
    pub switches: Switches,
    pub path: ToolPath,
    /// Where the axes began, and by how much whole counts may keep them from where they were sent.
    start: (Point, f64),
    pub ended: bool,
}

#[derive(Clone, Copy)]
enum FeedMode {
    /// G94.
    PerMinute(Option<Feed>),
    /// G93, whose F holds for its own line.
    InverseTime(Option<Feed>),
}

impl Interpreter {
    pub fn new(settings: &GcodeSettings, start: Point, rounding: f64) -> Self {
        Self {
            frame: Frame::new(settings),
            motion: G::NO_MOTION,
            feed: FeedMode::PerMinute(settings.feed.map(|feed| per_minute(feed, 1.0))),
            drilling: Drilling::default(),
            switches: Switches::default(),
            path: ToolPath::new(start, settings.tolerance),
            start: (start, rounding),
            ended: false,
            settings: settings.clone(),
        }
    }

    pub fn run(&mut self, block: &mut Block) -> Result<()> {
        self.frame.set_modes(block, &self.settings);
        self.set_feed(block)?;
        self.switches
            .before_motion(block, &mut self.path, &self.settings)?;
        let once = block.code(Group::Once);
        if once == Some(G::DWELL) {
            let seconds = block.take_not_negative('P')?;
            self.path
                .rest(seconds.ok_or_else(|| Error::input("G4 needs a word P, in seconds"))?);
        }
        let sets_coordinates =
            once == Some(G(920)) || block.code(Group::ToolLength) == Some(G(431));
        if let Some(motion) = block
            .code(Group::Motion)
            .filter(|code| sets_coordinates && *code != G::NO_MOTION)
        {
            return Err(Error::input(format_args!(
                "{motion} cannot share its axis words with G92 or G43.1"
            )));
        }
        // A tool's diameter matters only to G41 and G42.
        block.take('D');
        self.frame
            .set_tool_length(block, self.switches.loaded, &self.settings)?;
        self.set_blending(block)?;
        if let Some(G(code)) = block.code(Group::Retract) {
            self.drilling.retract = if code == 980 {
                Retract::ToStart
            } else {
                Retract::ToPlane
            };
        }
        match once {
            Some(G(code @ (280 | 300))) => self.go_home(block, usize::from(code == 300)),
            Some(G(code @ (281 | 301))) => {
                self.settings.homes[usize::from(code == 301)] = self.path.position
            }
            Some(code @ G(920..)) => self.frame.set_shift(code, block, self.path.position)?,
            _ => {}
        }
        self.run_motion(block)?;
        if self.switches.after_motion(block, &mut self.path) {
            self.end();
        }
        block.finish()
    }

    pub fn end(&mut self) {
        switch_off(&mut self.path, &self.settings);
        self.ended = true;
    }

    fn set_feed(&mut self, block: &mut Block) -> Result<()> {
        self.feed = match (block.code(Group::FeedMode), self.feed) {
            (Some(G(930)), _) | (None, FeedMode::InverseTime(_)) => FeedMode::InverseTime(None),
            (Some(_), FeedMode::InverseTime(_)) => FeedMode::PerMinute(None),
            (_, kept) => kept,
        };
        if let Some(word) = block.take_not_negative('F')? {
            let word = Some(word).filter(|word| *word >= SLOWEST);
            match &mut self.feed {
                FeedMode::PerMinute(feed) => {
                    *feed = word.map(|word| per_minute(word, self.frame.unit))
                }
                FeedMode::InverseTime(feed) => *feed = word.map(|word| Feed::Seconds(60.0 / word)),
            }
        }
        Ok(())
    }

    fn feed(&self) -> Result<Feed> {
        let code = self.motion;
        match self.feed {
            FeedMode::PerMinute(Some(feed)) | FeedMode::InverseTime(Some(feed)) => Ok(feed),
            FeedMode::PerMinute(None) => Err(Error::input(format_args!(
                "{code} has no feed; give an F of at least {SLOWEST} before it, or `feed` in [gcode] of the machine file"
            ))),
            FeedMode::InverseTime(None) => Err(Error::input(format_args!(
                "after G93, {code} needs an F on its own line"
            ))),
        }
    }

    fn set_blending(&mut self, block: &mut Block) -> Result<()> {
        self.path.blending = match block.code(Group::Blending) {
            None => return Ok(()),
            Some(G(610)) => Blending::StopAtCorners,
            Some(G(611)) => Blending::StopAlways,
            Some(_) => {
                // Q lets other controls merge short moves. Here P covers that too.
                block.take('Q');
                let given = block.take_not_negative('P')?.filter(|word| *word > 0.0);
                let tolerance =
                    given.map_or(self.settings.tolerance, |word| word * self.frame.unit);
                let (least, most) = GcodeSettings::TOLERANCES.into_inner();
                if tolerance < least {
                    return Err(Error::input(format_args!(
                        "G64 P must be at least {least} mm; G61 gives the exact path"
                    )));
                }
                Blending::Within(tolerance.min(most))
            }
        };
        Ok(())
    }

    /// G28 and G30: by way of the axis words, and then only those axes.
    fn go_home(&mut self, block: &mut Block, home: usize) {
        let (all, words, home) = (
            !block.has_axes(),
            block.take_axes(),
            self.settings.homes[home],
        );
        let by = self.frame.target(words, self.path.position);
        let end = from_fn(|axis| {
            if all || words[axis].is_some() {
                home[axis]
            } else {
                by[axis]
            }
        });
        self.path.line_to(by, Feed::Rapid);
        self.path
            .line_to(self.frame.short_way(Point(end), by), Feed::Rapid);
    }

    fn run_motion(&mut self, block: &mut Block) -> Result<()> {
        self.motion = block.code(Group::Motion).unwrap_or(self.motion);
        let code = self.motion;
        let is_cycle = matches!(code, G::DRILL | G::DRILL_AND_DWELL | G::PECK);
        if !is_cycle {
            self.drilling.end();
        }
        let rotation = match code {
            G::CLOCKWISE => Some(Rotation::Clockwise),
            G::ANTICLOCKWISE => Some(Rotation::Anticlockwise),
            _ => None,
        };
        let is_round = rotation.is_some() && "IJKR".chars().any(|letter| block.has(letter));
        if !block.has_axes() && !is_round {
            return Ok(());
        }
        let (start, in_machine) = (
            self.path.position,
            block.code(Group::Once) == Some(G::MACHINE_COORDINATES),
        );
        if code == G::NO_MOTION {
            return Err(Error::input(
                "an axis word has no motion in force; put G0 or G1 before it",
            ));
        }
        if in_machine && (is_cycle || rotation.is_some() || self.frame.is_incremental()) {
            return Err(Error::input("G53 goes only with G0 or G1, and G90"));
        }
        let feed = if code == G::RAPID {
            Feed::Rapid
        } else {
            self.feed()?
        };
        if is_cycle {
            return match feed {
                Feed::Seconds(_) => Err(Error::input(format_args!("{code} needs G94"))),
                _ => self
                    .drilling
                    .drill(code, block, feed, &self.frame, &mut self.path),
            };
        }
        let words = block.take_axes();
        self.frame.check_rounds(words)?;
        let mut end = match in_machine {
            true => self.frame.placed_from(Point::default(), words, start),
            false => self.frame.target(words, start),
        };
        match rotation {
            None => self.path.line_to(end, feed),
            Some(rotation) => {
                // A full circle from where the axes rest must not become a tiny arc.
                let ([x, y, _], (rested, rounding)) = (self.frame.plane, self.start);
                if [x, y].iter().all(|&axis| {
                    start[axis] == rested[axis] && (end[axis] - start[axis]).abs() <= rounding
                }) {
                    (end[x], end[y]) = (start[x], start[y]);
                }
                self.path
                    .go(arc(block, [start, end], rotation, &self.frame)?, feed);
            }
        }
        Ok(())
    }
}

fn per_minute(word: f64, unit: f64) -> Feed {
    Feed::PerSecond {
        linear: word * unit / 60.0,
        rotary: word / 60.0,
    }
}
