use std::fs;
use std::io::{self, Read, Write};
use std::os::fd::AsRawFd;
use std::os::unix::fs::{PermissionsExt, symlink};
use std::path::Path;

use super::*;

const CLEAN: &str = "t;x [µm]\n\n0;1\n";

fn utf16(text: &str, bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(bytes).collect()
}

struct ByteByByte<'a>(&'a [u8]);

impl Read for ByteByByte<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.read(&mut buffer[..1])
    }
}

#[test]
fn every_way_of_saving_gives_the_clean_text() {
    let dos = CLEAN.replace('\n', "\r\n");
    let marked = format!("\u{FEFF}{dos}");
    for saved in [
        CLEAN.into(),
        CLEAN.trim_end().into(),
        CLEAN.replace('\n', "\r").into(),
        format!("{dos}\x1A").into(),
        marked.clone().into(),
        utf16(&marked, u16::to_le_bytes),
        utf16(&marked, u16::to_be_bytes),
        utf16(&dos, u16::to_le_bytes),
        utf16(&dos, u16::to_be_bytes),
        b"t;x [\xB5m]\n\n0;1\n".into(),
    ] {
        assert_eq!(decode(Path::new("f"), &saved).unwrap(), CLEAN);
        let lines = Lines::new(Path::new("f"), ByteByByte(&saved)).map(Result::unwrap);
        assert!(lines.eq((1..).zip(CLEAN.lines().map(String::from))));
    }
}

#[test]
fn a_complete_line_comes_without_a_further_read() {
    for typed in ["\n", "a\n", "stop\r", "stop\r\n"] {
        let then_fails = typed.as_bytes().chain(fs::File::open("/").unwrap());
        let mut lines = Lines::new(Path::new("-"), then_fails);
        assert_eq!(lines.next().unwrap().unwrap().1, typed.trim());
        assert!(lines.next().unwrap().is_err());
        assert!(lines.next().is_none());
    }
}

#[test]
fn what_is_not_text_or_too_large_is_refused() {
    let refusal = |path: &Path| read(path, 1 << 20).unwrap_err().to_string();
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("f");
    assert!(refusal(Path::new("/dev/zero")).contains("not a text file"));
    assert!(refusal(folder.path()).contains("directory"));
    assert!(refusal(&file).contains("cannot read"));
    fs::write(&file, b"\x89PNG\r\n\x1A\n\0\0\0\rIHDR").unwrap();
    assert!(refusal(&file).contains("not a text file"));
    fs::write(&file, "12345").unwrap();
    assert!(read(&file, 5).is_ok());
    assert!(read(&file, 4).unwrap_err().to_string().contains("4 bytes"));
    let endless = Lines::new(&file, io::repeat(b'a')).next().unwrap();
    assert!(endless.unwrap_err().to_string().contains("line 1"));
}

#[test]
fn numbers_are_read_but_never_guessed() {
    for (word, value) in [
        (" +2e3 ", 2000.0),
        ("\u{2212}1.5", -1.5),
        ("1,5", 1.5),
        ("0,500", 0.5),
        ("1234,500", 1234.5),
        ("1.500", 1.5),
    ] {
        assert_eq!(number(word), Ok(value));
    }
    for (word, cause) in [
        ("-1,500", "write -1.500 or -1500"),
        ("1,500.5", "thousands separators"),
        ("1 500", "thousands separators"),
        ("NaN", "finite"),
        ("\u{2212}inf", "finite"),
        ("1e999", "finite"),
        ("1,2,3", "not a number"),
        ("", "missing"),
    ] {
        assert!(number(word).unwrap_err().to_string().contains(cause));
    }
}

#[test]
fn only_close_words_are_suggested() {
    let keys = ["max_velocity", "max_jerk", "move"];
    assert_eq!(nearest("MOEV", keys), Some("move"));
    assert_eq!(nearest("velocity", keys), Some("max_velocity"));
    assert_eq!(nearest("banana", keys), None);
}

#[test]
fn text_stays_text() {
    assert_eq!(escape_html("<a b=\"&\">"), "&lt;a b=&quot;&amp;&quot;&gt;");
    assert_eq!(csv_cell("x"), "x");
    assert_eq!(csv_cell("=A(\"1\",2)"), "\"'=A(\"\"1\"\",2)\"");
    assert_eq!(excerpt("a\x1B[2J"), "a\u{FFFD}[2J");
}

#[test]
fn a_file_changes_only_at_commit_and_keeps_its_link_and_mode() {
    let folder = tempfile::tempdir().unwrap();
    let (real, link) = (folder.path().join("real"), folder.path().join("link"));
    symlink("real", &link).unwrap();
    write_atomically(&link, b"old").unwrap();
    fs::set_permissions(&real, fs::Permissions::from_mode(0o640)).unwrap();

    let mut abandoned = AtomicFile::create(&link).unwrap();
    abandoned.write_all(b"half").unwrap();
    drop(abandoned);
    assert_eq!(fs::read(&real).unwrap(), b"old");

    write_atomically(&link, b"new").unwrap();
    assert_eq!(fs::read(&real).unwrap(), b"new");
    assert_eq!(real.metadata().unwrap().permissions().mode(), 0o100640);
    assert_eq!(fs::read_dir(&folder).unwrap().count(), 2);
    assert!(AtomicFile::create(folder.path()).is_err());
    assert!(AtomicFile::create(&folder.path().join("no/file")).is_err());
}

#[test]
fn a_descriptor_is_written_through() {
    let (mut reader, writer) = io::pipe().unwrap();
    let path = format!("/proc/self/fd/{}", writer.as_raw_fd());
    write_atomically(Path::new(&path), b"hi").unwrap();
    let mut received = [0; 2];
    reader.read_exact(&mut received).unwrap();
    assert_eq!(&received, b"hi");
}
