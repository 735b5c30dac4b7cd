//! Checks the programs that are stored in an INDW, before any of it is written.

use std::ops::RangeInclusive;

const SPEED: RangeInclusive<i64> = 18..=51_000;
const POSITION: RangeInclusive<i64> = -8_388_607..=8_388_607;
const DISTANCE: RangeInclusive<i64> = 0..=16_777_215;
const ADDRESS: RangeInclusive<i64> = 0..=2047;
/// Where the drive keeps its parameters.
const RESERVED: RangeInclusive<i64> = 225..=255;

/// Each instruction, the bytes that it takes, and its arguments.
const INSTRUCTIONS: &[(char, i64, &[RangeInclusive<i64>])] = &[
    ('+', 4, &[DISTANCE]),
    ('-', 4, &[DISTANCE]),
    ('A', 2, &[0..=13]),
    ('E', 2, &[0..=5]),
    ('F', 3, &[SPEED, 0..=1]),
    ('G', 3, &[ADDRESS]),
    ('H', 2, &[0..=1]),
    ('I', 3, &[SPEED]),
    ('J', 4, &[ADDRESS, 0..=255]),
    ('K', 2, &[0..=255]),
    ('M', 3, &[-51_000..=51_000]),
    ('O', 4, &[POSITION]),
    ('R', 4, &[POSITION]),
    ('T', 4, &[POSITION]),
    ('V', 3, &[SPEED]),
    ('W', 3, &[0..=65_535]),
];

pub fn check_address(address: i64) -> Result<(), String> {
    if RESERVED.contains(&address) {
        return Err(format!(
            "address {address} holds the drive's parameters; programs go in 0 to 224 and 256 to 2047"
        ));
    }
    Ok(())
}

/// Turns instructions with `;` between them into the lines to send.
pub fn assemble(address: i64, source: &str) -> Result<Vec<String>, String> {
    check_address(address)?;
    let last = if address < *RESERVED.start() {
        RESERVED.start() - 1
    } else {
        *ADDRESS.end()
    };
    let mut end_mark = address;
    let mut lines = Vec::new();
    for text in source
        .split(';')
        .map(str::trim)
        .filter(|text| !text.is_empty())
    {
        let (line, bytes) =
            instruction(text).map_err(|cause| format!("instruction {text:?}: {cause}"))?;
        lines.push(line);
        end_mark += bytes;
        if end_mark > last {
            return Err(format!(
                "the program does not fit from address {address} to {last}; shorten or move it"
            ));
        }
    }
    if lines.is_empty() {
        Err("the program has no instructions".into())
    } else {
        Ok(lines)
    }
}

/// Each of the lines that [`assemble`] has made, with its address.
pub fn addressed(mut address: i64, lines: &[String]) -> Vec<(i64, String)> {
    let place = |line: &String| {
        let start = address;
        address += instruction(line).map_or(0, |(_, bytes)| bytes);
        (start, line.clone())
    };
    lines.iter().map(place).collect()
}

fn instruction(text: &str) -> Result<(String, i64), String> {
    let mut characters = text.chars();
    let letter = characters.next().unwrap_or_default().to_ascii_uppercase();
    let Some((_, bytes, ranges)) = INSTRUCTIONS.iter().find(|known| known.0 == letter) else {
        let known: String = INSTRUCTIONS.iter().map(|known| known.0).collect();
        return Err(format!("a program can hold only {known}"));
    };
    let arguments: Vec<_> = characters.as_str().split_whitespace().collect();
    if arguments.len() != ranges.len() {
        return Err(format!(
            "{letter} takes {} number(s), and \";\" comes between instructions",
            ranges.len()
        ));
    }
    let mut numbers = Vec::new();
    for (argument, range) in arguments.into_iter().zip(*ranges) {
        let number = argument
            .parse()
            .ok()
            .filter(|number| range.contains(number));
        let number = number.ok_or_else(|| {
            format!(
                "{argument} is not a whole number from {} to {}",
                range.start(),
                range.end()
            )
        })?;
        match (letter, number.abs()) {
            ('E', 2 | 3) => return Err("E takes 0, 1, 4 or 5".into()),
            ('M', 1..18) => return Err("M takes 0, or 18 to 51000 in either direction".into()),
            _ => {}
        }
        if matches!(letter, 'G' | 'J') && numbers.is_empty() {
            check_address(number)?;
        }
        // Minus zero is a trip point at 0, and plain zero is none.
        numbers.push(if (letter, argument) == ('T', "-0") {
            argument.into()
        } else {
            number.to_string()
        });
    }
    Ok((format!("{letter}{}", numbers.join(" ")), *bytes))
}
