//! Measuring a CiA 402 drive's scale while a person turns its shaft. Nothing is written.

use std::ops::ControlFlow;
use std::time::Duration;

use super::Link;
use crate::base::{Cause, Error, Result};
use crate::canopen::eds::DataType;
use crate::canopen::{Address, NodeId};
use crate::ds402::StatusWord;

const STATUS: u16 = 0x6041;
/// The position in the user's unit, and in increments for a drive that has no other.
const POSITIONS: [u16; 2] = [0x6064, 0x6063];
const VELOCITY: u16 = 0x606C;
const AXIS_OFFSET: u16 = 0x800;
const POLL_TIME: Duration = Duration::from_millis(10);
/// A hand finds a mark to within this much of a turn.
const HAND: f64 = 0.03;
/// An encoder or a unit of angle has one of these in a turn, times a power of two or of ten.
const USUAL: [u32; 6] = [1, 200, 360, 1000, 2500, 10_000];

/// What some turns of the shaft did to the drive's numbers.
#[derive(Clone, Debug, PartialEq)]
pub struct Measured {
    /// Negative where the shaft was turned against the drive's sense.
    pub counts: i64,
    pub counts_per_turn: f64,
    /// The usual figures that lie as near as a hand can tell, the nearest first.
    pub usual: Vec<u32>,
    /// What 606Ch reads at one turn a second, roughly, if the drive has it.
    pub velocity_unit: Option<f64>,
}

impl Link {
    /// Follows the position of axis `number` until `watch` breaks. It is shown the counts so far.
    ///
    /// # Errors
    ///
    /// If the drive has power at any time, has no position, or counts nothing.
    pub fn measure_scale(
        &mut self,
        (node, number): (NodeId, u8),
        turns: u32,
        mut watch: impl FnMut(i64) -> ControlFlow<()>,
    ) -> Result<Measured> {
        self.require(node)?;
        let object = |index| Address::new(index + AXIS_OFFSET * u16::from(number - 1), 0);
        let mut first = None;
        for address in POSITIONS.map(object) {
            first = first.or(self.read_i32(node, address)?.map(|value| (address, value)));
        }
        let missing = |address| {
            let words = format!("node {node} does not give {address} (position actual value)");
            Error::machine(words).with_node(node.get())
        };
        let (position, mut last) = first.ok_or_else(|| missing(object(POSITIONS[0])))?;
        let (mut counts, mut way, mut then) = (0, 0.0, self.now());
        let mut has_velocity = true;
        loop {
            self.require_no_power(node, object(STATUS))?;
            let is_last = watch(counts).is_break();
            let until = self.now() + POLL_TIME;
            while self.next(until)?.is_some() {}
            let found = self.read_i32(node, position)?;
            let found = found.ok_or_else(|| missing(position))?;
            counts += i64::from(found.wrapping_sub(last));
            last = found;
            if has_velocity {
                let (velocity, now) = (self.read_i32(node, object(VELOCITY))?, self.now());
                way += f64::from(velocity.unwrap_or(0)) * now.since(then).as_secs_f64();
                (has_velocity, then) = (velocity.is_some(), now);
            }
            if is_last {
                break;
            }
        }
        if counts == 0 {
            return Err(Error::machine(format_args!(
                "{position} of node {node} is where it was. Either the shaft was not turned, or \
                 the drive has no encoder, as with many steppers: then take the figure from its manual"
            )));
        }
        let turns = f64::from(turns);
        let counts_per_turn = counts.unsigned_abs() as f64 / turns;
        Ok(Measured {
            counts,
            counts_per_turn,
            usual: usual_near(counts_per_turn, HAND / turns),
            velocity_unit: (has_velocity && way != 0.0).then_some(way.abs() / turns),
        })
    }

    fn read_i32(&mut self, node: NodeId, address: Address) -> Result<Option<i32>> {
        let value = self.read(node, address, DataType::Signed(4))?;
        Ok(value.and_then(|value| value.integer()?.try_into().ok()))
    }

    /// A hand must not be on a shaft that can start.
    fn require_no_power(&mut self, node: NodeId, status: Address) -> Result<()> {
        let word = self.read(node, status, DataType::Unsigned(2))?;
        let word = word.and_then(|word| word.integer());
        let (cause, words) = match word.map(|word| StatusWord(word as u16).state()) {
            Some(state) if !state.is_powered() => return Ok(()),
            Some(_) => (
                Cause::NotDisabled,
                "has its power on: keep off the shaft, and disable the drive first".to_owned(),
            ),
            None => (
                Cause::MachineFailure,
                format!("does not give {status} (status word), so it may have power"),
            ),
        };
        Err(Error::new(cause, format_args!("node {node} {words}")).with_node(node.get()))
    }
}

fn usual_near(measured: f64, tolerance: f64) -> Vec<u32> {
    let multiples = |base: u32, factor: u32| {
        std::iter::successors(Some(base), move |figure| figure.checked_mul(factor))
    };
    let miss = |figure: &u32| (measured / f64::from(*figure) - 1.0).abs();
    let mut near: Vec<u32> = USUAL
        .into_iter()
        .flat_map(|base| multiples(base, 2).chain(multiples(base, 10)))
        .filter(|figure| miss(figure) <= tolerance)
        .collect();
    near.sort_by(|one, other| miss(one).total_cmp(&miss(other)));
    near.dedup();
    near
}
