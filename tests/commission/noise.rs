//! Seeded random and mutated input, for every reader and every handler of frames.
//!
//! Each test also counts how often its input got past the first check, so that it cannot pass by
//! being refused at the door. `benches/readers.rs` shows how the time grows with the input.

use std::path::Path;
use std::time::Duration;

use fastrand::Rng;
use syncaxis::internal::can::{Frame, LogLine, Logged};
use syncaxis::internal::canopen::eds::Eds;
use syncaxis::internal::canopen::{
    AbortCode, Address, Emergency, Mapped, NmtCommand, Pdo, PdoSetup, PdoSlot, SdoError,
    SdoErrorKind, describe_lss,
};
use syncaxis::internal::commission::{Decoder, Link, LssSettings, Selection, practice_traffic};
use syncaxis::internal::text;

use crate::files::SAMPLE;
use crate::peer::{self, frames, node};

/// Overwrites, inserts, cuts or copies a few bytes.
fn mutate(clean: &[u8], alphabet: &[u8], random: &mut Rng) -> Vec<u8> {
    let mut bytes = clean.to_vec();
    for _ in 0..random.usize(1..5) {
        let start = random.usize(..=bytes.len());
        let end = bytes.len().min(start + random.usize(..3));
        let from = random.usize(..clean.len());
        let piece = match random.u8(..8) {
            0 => vec![],
            1 => vec![random.u8(..)],
            2 => clean[from..].iter().copied().take(40).collect(),
            _ => vec![alphabet[random.usize(..alphabet.len())]],
        };
        bytes.splice(start..end, piece);
    }
    bytes
}

/// One time in `odds`, the frame with another byte, length, identifier or kind.
fn garble(frame: Frame, odds: u8, random: &mut Rng) -> Frame {
    let mut data = frame.data().to_vec();
    match (random.u8(..odds), random.u8(..8)) {
        (1.., _) => return frame,
        (_, 0) => return Frame::new(random.u16(..0x800), &data),
        (_, 1) => return Frame::remote(frame.id(), random.u8(..=8)),
        (_, 2) => data.resize(random.usize(..=8), random.u8(..)),
        (_, 3) => random.fill(&mut data),
        _ => {
            if let Some(byte) = random.choice(&mut data) {
                *byte ^= 1 << random.u8(..8);
            }
        }
    }
    Frame::new(frame.id(), &data)
}

fn is_printable(text: &str) -> bool {
    text.len() < 8192 && !text.contains(char::is_control)
}

#[test]
fn eds_files_of_any_bytes_give_a_dictionary_or_an_error() {
    let (mut random, file) = (Rng::with_seed(306), Path::new("t.eds"));
    let mut loaded = 0;
    for round in 0..1000 {
        let mut bytes = mutate(SAMPLE.as_bytes(), b"\n[]=-+$x0189F;\"", &mut random);
        if round % 10 == 0 {
            random.fill(&mut bytes);
        }
        let text = text::decode(file, &bytes);
        let Ok(eds) = text.and_then(|text| Eds::parse(file, &text, Some(node(1)))) else {
            continue;
        };
        loaded += 1;
        assert!(eds.warnings.iter().all(|w| is_printable(&w.message)));
        assert!(eds.entries().all(|e| is_printable(&eds.full_name(e))));
        let mut decoder = Decoder::default();
        decoder.use_eds(node(1), eds);
        for frame in frames("181#3702FEFFFFFF0000 181#37 581#4364600001020304") {
            assert!(is_printable(&decoder.decode(&frame).text));
        }
    }
    assert!((700..1000).contains(&loaded), "{loaded}");
}

#[test]
fn a_mutated_log_line_gives_nothing_or_a_frame_that_reads_back() {
    let clean = [
        "(1.5) can0 601#4000100000000000",
        " (1.5) can0 RX - - 181 [2] 37 02",
        "701#R1",
    ];
    let mut random = Rng::with_seed(11898);
    let mut read = 0;
    for line in clean.iter().cycle().take(30_000) {
        let line = mutate(line.as_bytes(), b"#[]() R_.08F+-", &mut random);
        let line = String::from_utf8_lossy(&line);
        if let Some(Logged::Frame(frame)) = LogLine::parse(&line).map(|line| line.content) {
            assert_eq!(frames(&frame.to_string()), [frame], "{line}");
            read += 1;
        }
    }
    assert!((1000..29_000).contains(&read), "{read}");
}

#[test]
fn garbled_traffic_decodes_to_short_printable_lines() {
    let mut clean: Vec<_> = practice_traffic().unwrap().iter().map(|t| t.1).collect();
    clean.extend(frames(
        "601#4008100000000000 581#4108100009000000 581#0041424344454647 581#1B48490000000000
         601#C600200009000000 581#A400200002000000 601#0131323334353637 601#8238390000000000
         581#A202010000000000 601#D5C3310000000000 581#A100000000000000
         601#A40020007F000000 581#C600200009000000 601#A300000000000000 581#8138390000000000
         601#A2017F0000000000 581#D5C3310000000000 601#2300180122030040 581#6000180100000000
         7E5#4001000000000000 7E4#5D04000000000000 7E5#1300030000000000 100#E80300000200 701#00",
    ));
    let (mut random, mut decoder) = (Rng::with_seed(402), Decoder::default());
    let (mut with_values, mut malformed) = (0, 0);
    for frame in clean.iter().cycle().take(60_000) {
        let decoded = decoder.decode(&garble(*frame, 5, &mut random));
        assert!(is_printable(&decoded.text), "{decoded:?}");
        with_values += usize::from(!decoded.values.is_empty());
        malformed += usize::from(decoded.text == "malformed");
    }
    assert!(with_values > 1000 && malformed > 1000);
}

#[test]
fn every_first_byte_of_an_emergency_or_an_lss_frame_has_words_or_none() {
    let mut random = Rng::with_seed(305);
    let mut worded = 0;
    for first in (0..=255).cycle().take(256 * 40) {
        let mut data = random.u64(..).to_le_bytes();
        data[0] = first;
        let data = &data[..random.usize(..24).min(8)];
        let emergency = Emergency::parse(&Frame::new(0x81, data));
        assert_eq!(emergency.is_some(), data.len() >= 2);
        let lss = [0x7E4, 0x7E5].map(|id| describe_lss(&Frame::new(id, data)));
        worded += lss.iter().flatten().count();
        let mut words = lss
            .into_iter()
            .flatten()
            .chain(emergency.map(|e| e.to_string()));
        assert!(words.all(|words| is_printable(&words)));
    }
    assert!(worded > 500, "{worded}");
}

#[test]
fn setting_up_a_pdo_ends_whatever_the_node_answers() {
    let mapped = |index| Mapped {
        address: Address::new(index, 0),
        bits: 16,
    };
    let pdo = Pdo {
        slot: PdoSlot::tpdo(1),
        cob_id: 0x181,
        transmission: 1,
        mapping: vec![mapped(0x6041), mapped(0x6077)],
        fallback: vec![mapped(0x6041)],
    };
    let likely = [0, 1, 2, 0x181, 0x8000_0181, 0x6041_0010, 0x6077_0010];
    let (mut random, mut longest) = (Rng::with_seed(301), 0);
    for _ in 0..20_000 {
        let mut setup = PdoSetup::default();
        let steps = (1..100).find(|_| {
            let answer = match random.u8(..10) {
                0 => Err(SdoError {
                    node: node(1),
                    address: setup.transfer(&pdo).address,
                    kind: SdoErrorKind::Aborted(AbortCode::GENERAL),
                }),
                1 => Ok(random.u32(..)),
                _ => Ok(likely[random.usize(..likely.len())]),
            };
            !matches!(setup.advance(&pdo, answer), Ok(false))
        });
        longest = longest.max(steps.expect("the set-up goes on for ever"));
    }
    assert!(longest > 12, "{longest}");
}

/// What a healthy node 1 might answer.
fn likely_answers(request: Frame) -> Vec<Frame> {
    let data = request.data();
    let answer = |command, tail: [u8; 4]| {
        let head = [command, data[1], data[2], data[3]];
        vec![Frame::new(0x581, &[head, tail].concat())]
    };
    match (request.id(), data.first().copied()) {
        (0x000 | 0x701, _) => frames("701#00 701#05"),
        (0x7E5, Some(0x43)) => frames("7E4#4400000000000000"),
        (0x7E5, Some(command)) => vec![Frame::new(0x7E4, &[command, 0, 0, 0, 0, 0, 0, 0])],
        (0x601, Some(0x40)) => answer(0x43, [0; 4]),
        (0x601, Some(0xA4)) => answer(0xC6, [9, 0, 0, 0]),
        (0x601, Some(0xA3)) => frames("581#0131323334353637 581#8238390000000000"),
        (0x601, Some(0xA2)) => frames("581#D5C3310000000000"),
        (0x601, Some(0xC6)) => answer(0xA4, [127, 0, 0, 0]),
        (0x601, Some(0x82)) => frames("581#A2027F0000000000"),
        (0x601, Some(0xD5)) => frames("581#A100000000000000"),
        _ => Vec::new(),
    }
}

#[test]
fn every_client_ends_whatever_the_node_answers() {
    const AT: Address = Address::new(0x2000, 0);
    let clients: [fn(&mut Link) -> bool; 5] = [
        |link| link.block_upload(node(1), AT).is_ok(),
        |link| link.block_download(node(1), AT, b"123456789").is_ok(),
        |link| link.command(NmtCommand::Start, Some(node(1))).is_ok(),
        |link| link.scan().is_ok_and(|nodes| nodes.len() == 1),
        |link| {
            let selection = Selection::Node(node(1));
            link.configure(selection, LssSettings::default()).is_ok()
        },
    ];
    for (place, client) in clients.into_iter().enumerate() {
        let outcomes = (0..200).map(|seed| {
            let (mut random, mut requests) = (Rng::with_seed(seed), 0..200);
            let mut link = peer::link(move |request| {
                assert!(requests.next().is_some(), "the client goes on for ever");
                let answers = likely_answers(request).into_iter();
                answers.map(|frame| garble(frame, 4, &mut random)).collect()
            });
            link.timeout = Duration::from_millis(1);
            client(&mut link)
        });
        let done = outcomes.filter(|done| *done).count();
        assert!((5..195).contains(&done), "client {place}: {done}");
    }
}
