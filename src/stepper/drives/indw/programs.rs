//! Writes, reads and runs stored programs.

use super::device::{EEPROM_TIME, Indw, Program, Witness, examined};
use super::ending::{TRIP_ROUTINE, why_endless};
use crate::stepper::failure::{Attempt, Failure};
use crate::stepper::link::{Link, Repeat};
use crate::stepper::tables::indw_program::addressed;

impl Indw {
    /// Stored programs are handled with the drive alone on the line, as the manual has it.
    pub(super) fn require_single_axis(&self, function: &str) -> Attempt {
        match self.terminal.name {
            Some(_) => Err(Failure::input(format!(
                "a party line lacks {function}; connect the drive in single-axis mode, with no `address`"
            ))),
            None => Ok(()),
        }
    }

    pub(super) fn require_no_program(&self) -> Attempt {
        match self.program {
            Program::None => Ok(()),
            _ => Err(Failure::input(
                "it answers nothing while a stored program runs; wait for the end or stop it",
            )),
        }
    }

    pub(super) fn upload(&mut self, link: &mut Link, address: i64, lines: &[String]) -> Attempt {
        self.require_single_axis("upload")?;
        self.uploaded.clear();
        let opening = format!("P{address}");
        let mut all = [opening.as_str()]
            .into_iter()
            .chain(lines.iter().map(String::as_str))
            .chain(["P"]);
        let stored = link.patiently(EEPROM_TIME, |link| {
            all.try_for_each(|line| {
                self.terminal.enter(link, line)?;
                self.terminal.acknowledgement(link)?;
                // The prompt: the next free address, or "#" after the end.
                link.character().and_then(|_| link.wire.drain()).map(drop)
            })
        });
        // Out of program mode whatever happened, or the next poll would be stored too.
        stored.and(self.terminal.escape(link))?;
        self.uploaded = addressed(address, lines);
        Ok(())
    }

    pub(super) fn list(&mut self, link: &mut Link, address: i64) -> Attempt<Vec<(i64, String)>> {
        self.require_single_axis("list")?;
        self.terminal.enter(link, &format!("Q{address}"))?;
        self.terminal.acknowledgement(link)?;
        let mut listing = Vec::new();
        // Nothing marks the end but silence.
        while listing.len() < 1024
            && let Some(first) = link.awaited_byte()?
        {
            let bytes = [vec![first], link.wire.drain()?].concat();
            let text = String::from_utf8_lossy(&bytes).replace('\0', " ");
            let words: Vec<_> = text.split_whitespace().collect();
            let (Some(Ok(address)), [_, letter, numbers @ ..]) =
                (words.first().map(|word| word.parse::<i64>()), &words[..])
            else {
                break;
            };
            listing.push((address, format!("{letter}{}", numbers.join(" "))));
            link.send(b" ")?;
        }
        self.terminal.escape(link)?;
        Ok(listing)
    }

    /// The drive has no watchdog, so only its own end stops a program once the host has died.
    pub(super) fn require_an_end(&mut self, link: &mut Link, address: i64) -> Attempt {
        let why = if self.is_alone() {
            let has_trip_point = self.terminal.ask(link, "X", examined)?.len() > 3;
            let mut read = |from| match self.uploaded.iter().position(|line| line.0 == from) {
                Some(index) => Ok(self.uploaded[index..].to_vec()),
                None => self.list(link, from),
            };
            match why_endless(address, &mut read)? {
                None if has_trip_point => why_endless(TRIP_ROUTINE, &mut read)?,
                why => why,
            }
        } else {
            Some("it cannot be read back on a party line".into())
        };
        why.map_or(Ok(()), |why| {
            Err(Failure::input(format!(
                "the program may have no end, and nothing would stop it if this process died: {why}; to run it all the same, call run-endless {address}"
            )))
        })
    }

    pub(super) fn require_no_travel(&self) -> Attempt {
        if self.config.travel.is_some() {
            return Err(Failure::input(
                "a stored program cannot be held to `travel`, because the drive answers nothing while it runs; remove `travel` to run it",
            ));
        }
        Ok(())
    }

    pub(super) fn run(&mut self, link: &mut Link, address: i64) -> Attempt {
        let speed = self.config.max_velocity as i64;
        self.set_ramps(link, speed)?;
        self.set_speed(link, speed)?;
        self.witness = Witness::InDoubt;
        (self.slopes_in_doubt, self.start_speed_sent) = (true, None);
        link.exchange(Repeat::Never, |link| {
            self.terminal.enter(link, &format!("G{address}"))
        })?;
        self.program = Program::Running;
        Ok(())
    }
}
