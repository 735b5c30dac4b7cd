use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use encoding_rs::{Decoder, Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use super::note_input;
use crate::base::{Error, Result};

/// The longest line that [`Lines`] accepts.
pub const MAX_LINE_BYTES: usize = 64 * 1024;

const CHUNK_BYTES: usize = 16 * 1024;
const NOT_TEXT: &str = "this is not a text file; save it as plain text (UTF-8)";

/// A whole file as [`decode`] gives it. One larger than `max_bytes` is refused.
pub fn read(path: &Path, max_bytes: u64) -> Result<String> {
    let mut source = open(path)?.take(max_bytes.saturating_add(1));
    let text = join(Lines::new(path, &mut source));
    if source.limit() == 0 {
        let message = format!("the file is larger than the limit of {max_bytes} bytes");
        return Err(Error::in_file(path, message));
    }
    text
}

/// The text in `bytes`, each line ended by `\n`. `name` is for errors.
pub fn decode(name: &Path, bytes: &[u8]) -> Result<String> {
    join(Lines::new(name, bytes))
}

fn join(mut lines: Lines<impl Read>) -> Result<String> {
    lines.max_line_bytes = usize::MAX;
    lines.try_fold(String::new(), |text, line| {
        let (_, line) = line?;
        // A file may be one line, which is then not copied.
        Ok(if text.is_empty() { line } else { text + &line } + "\n")
    })
}

/// Opens a file that a user has named as an input.
pub fn open(path: &Path) -> Result<File> {
    note_input(path)?;
    if path.is_dir() {
        return Err(Error::in_file(path, "this is a directory; name a file"));
    }
    File::open(path).map_err(|cause| unreadable(path, &cause))
}

fn unreadable(path: &Path, cause: &io::Error) -> Error {
    Error::in_file(path, format_args!("cannot read the file: {cause}"))
}

/// The lines of a text with their numbers from 1, in constant memory. Ends after an error.
///
/// Takes UTF-8 and UTF-16 with or without a byte order mark, else Windows-1252, and LF, CRLF or CR.
/// It reads only while it holds no complete line, so it serves a terminal too.
pub struct Lines<R = File> {
    name: PathBuf,
    source: R,
    max_line_bytes: usize,
    started: bool,
    ended: bool,
    utf16: Option<Decoder>,
    /// Bytes in an encoding that agrees with ASCII, of which the first `taken` are used up.
    chunk: Vec<u8>,
    taken: usize,
    after_cr: bool,
    number: usize,
}

impl Lines {
    pub fn open(path: &Path) -> Result<Self> {
        Ok(Self::new(path, open(path)?))
    }
}

impl<R: Read> Lines<R> {
    /// `name` is for errors.
    pub fn new(name: &Path, source: R) -> Self {
        Self {
            name: name.to_owned(),
            source,
            max_line_bytes: MAX_LINE_BYTES,
            started: false,
            ended: false,
            utf16: None,
            chunk: Vec::new(),
            taken: 0,
            after_cr: false,
            number: 0,
        }
    }

    /// The number of the line that was read last.
    pub fn number(&self) -> usize {
        self.number
    }

    /// Appends what the source has ready to the chunk.
    fn receive(&mut self) -> Result<()> {
        let held = self.chunk.len();
        self.chunk.resize(held + CHUNK_BYTES, 0);
        let received = loop {
            match self.source.read(&mut self.chunk[held..]) {
                Err(cause) if cause.kind() == io::ErrorKind::Interrupted => {}
                other => break other.map_err(|cause| unreadable(&self.name, &cause))?,
            }
        };
        self.chunk.truncate(held + received);
        self.ended = received == 0;
        Ok(())
    }

    fn detect_encoding(&mut self) -> Result<()> {
        while self.chunk.len() < 4 && !self.chunk.contains(&b'\n') && !self.ended {
            self.receive()?;
        }
        let (encoding, mark) =
            Encoding::for_bom(&self.chunk).unwrap_or_else(|| (guess_encoding(&self.chunk), 0));
        self.chunk.drain(..mark);
        if encoding != UTF_8 {
            self.utf16 = Some(encoding.new_decoder_without_bom_handling());
        }
        Ok(())
    }

    fn refill(&mut self) -> Result<()> {
        self.chunk.clear();
        self.taken = 0;
        self.receive()?;
        let first = !std::mem::replace(&mut self.started, true);
        if first {
            self.detect_encoding()?;
        }
        if let Some(decoder) = &mut self.utf16 {
            let mut text = String::with_capacity(2 * self.chunk.len() + 16);
            let _ = decoder.decode_to_string(&self.chunk, &mut text, self.ended);
            self.chunk = text.into_bytes();
        }
        if first && self.chunk.iter().any(|&byte| is_binary(byte)) {
            return Err(Error::in_file(&self.name, NOT_TEXT));
        }
        Ok(())
    }

    fn next_line(&mut self) -> Result<Option<String>> {
        let mut line = Vec::new();
        let mut complete = false;
        self.number += 1;
        while !complete {
            if self.taken == self.chunk.len() {
                if self.ended {
                    break;
                }
                self.refill()?;
                continue;
            }
            let rest = &self.chunk[self.taken..];
            if std::mem::take(&mut self.after_cr) && rest[0] == b'\n' {
                self.taken += 1;
                continue;
            }
            let stop = rest
                .iter()
                .position(|&byte| matches!(byte, b'\n' | b'\r') || is_binary(byte));
            line.extend_from_slice(&rest[..stop.unwrap_or(rest.len())]);
            if line.len() > self.max_line_bytes {
                let message = format!("the line is longer than {} bytes", self.max_line_bytes);
                return Err(Error::at(&self.name, self.number, message));
            }
            if let Some(stop) = stop {
                if is_binary(rest[stop]) {
                    return Err(Error::at(&self.name, self.number, NOT_TEXT));
                }
                self.after_cr = rest[stop] == b'\r';
                complete = true;
            }
            self.taken += stop.map_or(rest.len(), |stop| stop + 1);
        }
        // DOS programs end a file with Ctrl-Z.
        while line.pop_if(|byte| *byte == 0x1A).is_some() {}
        Ok((complete || !line.is_empty()).then(|| to_text(line)))
    }
}

impl<R: Read> Iterator for Lines<R> {
    type Item = Result<(usize, String)>;

    fn next(&mut self) -> Option<Self::Item> {
        let line = self.next_line();
        if line.is_err() {
            self.ended = true;
            self.taken = self.chunk.len();
        }
        Some(line.transpose()?.map(|line| (self.number, line)))
    }
}

fn is_binary(byte: u8) -> bool {
    byte < 0x07
}

/// UTF-16 without a mark shows in the zero halves of its ASCII characters.
fn guess_encoding(start: &[u8]) -> &'static Encoding {
    let (pairs, _) = start.as_chunks::<2>();
    let mostly_zero = |half: usize| {
        let ascii = |pair: &&[u8; 2]| pair[half] == 0 && pair[1 - half] != 0;
        3 * pairs.iter().filter(ascii).count() > pairs.len()
    };
    match (mostly_zero(0), mostly_zero(1)) {
        (true, false) => UTF_16BE,
        (false, true) => UTF_16LE,
        _ => UTF_8,
    }
}

fn to_text(line: Vec<u8>) -> String {
    String::from_utf8(line).unwrap_or_else(|legacy| {
        let (text, _) = WINDOWS_1252.decode_without_bom_handling(legacy.as_bytes());
        text.into_owned()
    })
}
