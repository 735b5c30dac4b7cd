//! How the time of the EDS reader, the log reader and the decoder grows with their input.
//!
//! Each shape of input is read at 128 KiB and at 2 MiB. If time is linear in size, the two costs
//! a byte are equal; if it is quadratic, the second is 16 times the first.

use std::hint::black_box;
use std::path::Path;
use std::time::Duration;

use nix::time::ClockId;
use syncaxis::internal::can::{LogLine, Logged};
use syncaxis::internal::canopen::NodeId;
use syncaxis::internal::canopen::eds::Eds;
use syncaxis::internal::commission::{Decoder, practice_traffic};
use syncaxis::internal::text;

const SIZES: [usize; 2] = [128 << 10, 2 << 20];
const VARIABLE: &str = "ParameterName=Speed\nDataType=7\nAccessType=rw\nDefaultValue=";

fn read_eds(file: &Path, text: &str) {
    black_box(Eds::parse(file, text, NodeId::new(1)).unwrap());
}

fn decode_log(_: &Path, text: &str) {
    let mut decoder = Decoder::default();
    for line in text.lines().filter_map(LogLine::parse) {
        if let Logged::Frame(frame) = line.content {
            black_box(decoder.decode(&frame));
        }
    }
}

/// The least CPU time of five readings, in nanoseconds a byte.
fn cost(text: &str, read: fn(&Path, &str)) -> f64 {
    let now = || ClockId::CLOCK_THREAD_CPUTIME_ID.now().unwrap();
    let once = |_| {
        let (file, start) = (Path::new("bench"), now());
        read(file, &text::decode(file, text.as_bytes()).unwrap());
        Duration::from(now() - start)
    };
    (0..5).map(once).min().unwrap().as_nanos() as f64 / text.len() as f64
}

/// Reads `head` followed by as many of `piece` as fill each size.
fn measure(shape: &str, read: fn(&Path, &str), head: &str, piece: impl Fn(usize) -> String) {
    let [small, large] = SIZES.map(|size| {
        let (mut text, mut count) = (head.to_owned(), 0);
        while text.len() < size {
            text += &piece(count);
            count += 1;
        }
        cost(&text, read)
    });
    println!("{shape:<34}{small:>9.1}{large:>9.1}{:>7.2}", large / small);
}

fn main() {
    println!("{:<34}  128 KiB    2 MiB  ratio", "ns a byte");
    let object = format!("[1000]\n{VARIABLE}");
    let eds = |shape, piece: fn(usize) -> String| measure(shape, read_eds, &object, piece);
    eds("EDS, objects", |n| {
        format!("1\n[{:04X}]\n{VARIABLE}", 0x2000 + n)
    });
    eds("EDS, full records", |n| {
        format!("1\n[{:04X}sub{:X}]\n{VARIABLE}", 0x2000 + n / 256, n % 256)
    });
    eds("EDS, one section repeated", |_| {
        format!("1\n[1000]\n{VARIABLE}")
    });
    eds("EDS, keys in one section", |n| format!("\nKey{n}=1"));
    eds("EDS, one endless sum", |_| "$NODEID+1+".into());
    eds("EDS, stray lines", |_| "\nno key here".into());

    let traffic = practice_traffic().unwrap();
    measure("log, a run", decode_log, "", |n| {
        format!("({n}.000000) can0 {}\n", traffic[n % traffic.len()].1)
    });
    measure("log, random frames", decode_log, "", |n| {
        let mut random = fastrand::Rng::with_seed(n as u64);
        format!("{:03X}#{:016X}\n", random.u16(..0x800), random.u64(..))
    });
    let read_begun = "581#4108100000000001\n";
    measure("log, one endless transfer", decode_log, read_begun, |n| {
        format!("581#{}041424344454647\n", n % 2)
    });
    measure("log, one endless line", decode_log, "181#", |_| "00".into());
}
