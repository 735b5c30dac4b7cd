//! Tells keys that a person presses now from text that is pasted or has piled up.
//!
//! Terminal libraries hand over keys one by one, and so hide that they came in a heap.

use std::time::{Duration, Instant};

const ESCAPE: u8 = 0x1B;
const CONTROL_C: u8 = 0x03;
const LONGEST_SEQUENCE: usize = 32;
/// A held key may come this many times at once on a busy PC or a slow line.
const MOST_REPEATS: usize = 3;
/// After a heap, keys count as its tail for this long.
const TAIL_TIME: Duration = Duration::from_millis(200);
/// A paste whose closing bracket was lost ends after this much silence.
const PASTE_SILENCE: Duration = Duration::from_secs(1);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Key {
    Stop,
    Interrupt,
    Up,
    Down,
    Left,
    Right,
    Letter(u8),
    Other,
    /// Stands for keys that were thrown away.
    Heap,
}

#[derive(Default)]
pub struct Keyboard {
    /// An escape sequence that has not ended yet.
    sequence: Vec<u8>,
    pasting: bool,
    last_heap: Option<Instant>,
}

impl Keyboard {
    /// The keys among bytes that came together; no bytes stand for a short silence.
    /// A stop always gets through.
    pub fn hear(&mut self, bytes: &[u8], now: Instant) -> Vec<Key> {
        let since_heap = self.last_heap.map_or(Duration::MAX, |then| now - then);
        self.pasting &= since_heap < PASTE_SILENCE;
        let mut pasted = self.pasting && !bytes.is_empty();
        let mut keys = Vec::new();
        for &byte in bytes {
            self.decode(byte, &mut keys);
            pasted |= self.pasting;
        }
        if bytes.is_empty() {
            self.abandon_sequence(&mut keys);
        }
        let heap = pasted || keys.len() > MOST_REPEATS || keys.iter().any(|key| *key != keys[0]);
        if heap {
            self.last_heap = Some(now);
        }
        if heap || (since_heap < TAIL_TIME && !keys.is_empty()) {
            let urgent = [Key::Stop, Key::Interrupt]
                .into_iter()
                .filter(|key| keys.contains(key));
            return urgent.chain([Key::Heap]).collect();
        }
        keys
    }

    fn decode(&mut self, byte: u8, keys: &mut Vec<Key>) {
        match (&self.sequence[..], byte) {
            ([ESCAPE], b'[' | b'O') | ([ESCAPE, b'['], b'[') => self.sequence.push(byte),
            ([ESCAPE, _, ..], b'0'..=b'?') if self.sequence.len() < LONGEST_SEQUENCE => {
                self.sequence.push(byte)
            }
            ([ESCAPE, _, parameters @ ..], b'@'..=b'~') => {
                match (parameters, byte) {
                    (b"200", b'~') => self.pasting = true,
                    (b"201", b'~') => self.pasting = false,
                    ([], b'A') => keys.push(Key::Up),
                    ([], b'B') => keys.push(Key::Down),
                    ([], b'C') => keys.push(Key::Right),
                    ([], b'D') => keys.push(Key::Left),
                    _ => keys.push(Key::Other),
                }
                self.sequence.clear();
            }
            _ => {
                self.abandon_sequence(keys);
                match byte {
                    ESCAPE => self.sequence.push(byte),
                    b' ' => keys.push(Key::Stop),
                    CONTROL_C => keys.push(Key::Interrupt),
                    _ => keys.push(Key::Letter(byte)),
                }
            }
        }
    }

    /// What began like a sequence was the Esc key, or is in doubt: a stop either way.
    fn abandon_sequence(&mut self, keys: &mut Vec<Key>) {
        if !std::mem::take(&mut self.sequence).is_empty() {
            keys.push(Key::Stop);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::Key::*;
    use super::*;

    /// Each read comes so many milliseconds after the one before.
    fn heard(reads: &[(u64, &str)]) -> Vec<Key> {
        let (mut keyboard, mut now) = (Keyboard::default(), Instant::now());
        let hear = |&(gap, text): &(u64, &str)| {
            now += Duration::from_millis(gap);
            keyboard.hear(text.as_bytes(), now)
        };
        reads.iter().flat_map(hear).collect()
    }

    #[test]
    fn arrows_count_in_both_spellings_and_in_pieces() {
        let reads = [
            "\x1b[A",
            "\x1bOB",
            "\x1b",
            "[",
            "D",
            "\x1b[C\x1b[C",
            "\x1b[1;5C",
            "\x1b[[E",
        ];
        let keys = [Up, Down, Left, Right, Right, Other, Other];
        assert_eq!(heard(&reads.map(|text| (5, text))), keys);
    }

    #[test]
    fn escape_alone_stops() {
        assert_eq!(heard(&[(0, "\x1b"), (20, "")]), [Stop]);
        assert_eq!(heard(&[(0, "\x1be")]), [Stop, Heap]);
    }

    #[test]
    fn text_and_piled_up_arrows_are_thrown_away_with_their_tail() {
        assert_eq!(
            heard(&[(0, "eh"), (5, "y"), (300, "e")]),
            [Heap, Heap, Letter(b'e')]
        );
        assert_eq!(heard(&[(0, &"\x1b[C".repeat(4))]), [Heap]);
    }

    #[test]
    fn a_bracketed_paste_is_thrown_away_however_slowly_it_comes() {
        let reads = [
            (0, "\x1b[200~"),
            (500, "e"),
            (500, "\x1b[C"),
            (500, "\x1b[201~"),
            (500, "e"),
        ];
        assert_eq!(heard(&reads), [Heap, Heap, Heap, Heap, Letter(b'e')]);
        assert_eq!(heard(&[(0, "\x1b[200~e\x1b[201~")]), [Heap]);
        assert_eq!(
            heard(&[(0, "\x1b[200~"), (2000, "q")]),
            [Heap, Letter(b'q')]
        );
    }

    #[test]
    fn a_stop_gets_through_whatever_came_before() {
        for before in ["", "text", "\x1b", "\x1b[", "\x1b[12", "\x1bO", "\x1b[200~"] {
            assert!(
                heard(&[(0, before), (5, " ")]).contains(&Stop),
                "{before:?}"
            );
            assert!(
                heard(&[(0, before), (5, "\x03")]).contains(&Interrupt),
                "{before:?}"
            );
        }
    }
}
