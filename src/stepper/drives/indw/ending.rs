//! Tells whether a stored program ends by itself.

use crate::stepper::failure::Attempt;

/// Where the routine lies that a trip point calls.
pub const TRIP_ROUTINE: i64 = 200;

/// Follows the program from `start`, and gives the reason if it may never end. `read` gives the
/// instructions from an address to the next end mark, each with its own address.
pub fn why_endless(
    start: i64,
    read: &mut impl FnMut(i64) -> Attempt<Vec<(i64, String)>>,
) -> Attempt<Option<String>> {
    // The address and the letter of each instruction, in the order in which they are met.
    let mut met: Vec<(i64, char)> = Vec::new();
    let mut turning = None;
    let mut rest = read(start)?.into_iter();
    while let Some((address, text)) = rest.next() {
        let mut characters = text.chars();
        let letter = characters.next().unwrap_or_default().to_ascii_uppercase();
        let number = characters.as_str().split_whitespace().next();
        let number: i64 = number.and_then(|text| text.parse().ok()).unwrap_or(0);
        let at = |what: &str| Some(format!("{text} at address {address} {what}"));
        if met.iter().any(|known| known.0 == address) {
            return Ok(at("is reached again and again"));
        }
        met.push((address, letter));
        let since = met.iter().position(|known| known.0 == number);
        match (letter, since) {
            ('M', _) => turning = at("leaves the motor turning").filter(|_| number != 0),
            ('@', _) => turning = None,
            ('G', Some(_)) => return Ok(at("goes back for ever")),
            ('G', None) => rest = read(number)?.into_iter(),
            // The drive has one counter for all its loops.
            ('J', Some(since))
                if met[since..].iter().filter(|known| known.1 == 'J').count() == 1 => {}
            ('J', _) => return Ok(at("is no plain loop")),
            ('T', _) if text != "T0" && start != TRIP_ROUTINE => {
                if let Some(why) = why_endless(TRIP_ROUTINE, read)? {
                    return Ok(Some(why));
                }
            }
            _ => {}
        }
    }
    Ok(turning)
}
