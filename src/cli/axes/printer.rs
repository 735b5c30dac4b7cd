//! Prints events and answers on a thread of its own, so that a slow reader holds up no command
//! until megabytes wait for it.

use std::collections::VecDeque;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::{Duration, Instant};

use crossbeam_channel::{Receiver, RecvTimeoutError, Sender};
use serde_json::{Map, Value};

use super::answer::in_words;
use super::interruption::{Interruption, Reason};
use super::transcript::Transcript;
use crate::api::{Event, Progress, Remote};
use crate::cli::output::Output;

const POLL_INTERVAL: Duration = Duration::from_millis(25);
const PROGRESS_INTERVAL: Duration = Duration::from_secs(5);
const MOST_UNREAD_BYTES: usize = 8 << 20;
/// How long the next command, which may be a stop, waits for a reader while an axis moves.
const PATIENCE: Duration = Duration::from_secs(1);

#[derive(Clone, Copy)]
pub enum Style {
    Words,
    JsonLines,
}

enum Message {
    /// In JSON.
    Answer(String),
    Progress(String),
}

impl Message {
    fn bytes(&self) -> usize {
        let (Self::Answer(text) | Self::Progress(text)) = self;
        size_of::<(Duration, Self)>() + text.capacity()
    }
}

pub struct Printer<'a> {
    remote: &'a Remote,
    interruption: &'a Interruption,
    messages: Sender<(Duration, Message)>,
    unread_bytes: &'a AtomicUsize,
}

impl Printer<'_> {
    pub fn during<T>(
        remote: &Remote,
        interruption: &Interruption,
        style: Style,
        output: &Output,
        work: impl FnOnce(&Printer) -> T,
    ) -> (T, Transcript) {
        let (messages, inbox) = crossbeam_channel::unbounded();
        let unread_bytes = &AtomicUsize::new(0);
        let press = Press {
            style,
            output,
            unread_bytes,
            transcript: Transcript::default(),
        };
        std::thread::scope(|scope| {
            let printing = scope.spawn(move || press.run(remote, &inbox));
            let outcome = work(&Printer {
                remote,
                interruption,
                messages,
                unread_bytes,
            });
            (outcome, printing.join().unwrap_or_default())
        })
    }

    /// What a line of a program gave. It follows the events that came before it.
    pub fn answer(&self, line: usize, ok: bool, fields: Map<String, Value>) {
        let head = [
            ("line".to_owned(), line.into()),
            ("ok".to_owned(), ok.into()),
        ];
        let answer = Value::Object(head.into_iter().chain(fields).collect());
        self.send(Message::Answer(answer.to_string()));
    }

    pub fn progress(&self, words: String) {
        self.send(Message::Progress(words));
    }

    fn send(&self, message: Message) {
        self.unread_bytes
            .fetch_add(message.bytes(), Ordering::SeqCst);
        let _ = self.messages.send((self.remote.time(), message));
        let held_since = Instant::now();
        while self.unread_bytes.load(Ordering::SeqCst) > MOST_UNREAD_BYTES
            && self.interruption.check().is_ok()
        {
            if held_since.elapsed() > PATIENCE && self.interruption.would_stop_motion() {
                self.interruption.raise(Reason::NoReader);
            }
            std::thread::sleep(POLL_INTERVAL);
        }
    }
}

struct Press<'a> {
    style: Style,
    output: &'a Output,
    unread_bytes: &'a AtomicUsize,
    transcript: Transcript,
}

impl Press<'_> {
    fn run(mut self, remote: &Remote, inbox: &Receiver<(Duration, Message)>) -> Transcript {
        let mut waiting = VecDeque::new();
        let mut shown = None;
        loop {
            let message = inbox.recv_timeout(POLL_INTERVAL);
            if waiting.is_empty() || message.is_err() {
                waiting.extend(remote.take_events());
            }
            let until = message.as_ref().map_or(Duration::MAX, |(time, _)| *time);
            while let Some(event) = waiting.pop_front_if(|event| event.time <= until) {
                self.event(event);
                if waiting.is_empty() {
                    waiting.extend(remote.take_events());
                }
            }
            self.show_progress(remote, &mut shown);
            match message {
                Ok((time, message)) => self.message(time, &message),
                Err(RecvTimeoutError::Timeout) => {}
                Err(RecvTimeoutError::Disconnected) => return self.transcript,
            }
        }
    }

    /// Names the line of a contour at each tenth of it, and every few seconds. `shown` is the last time.
    fn show_progress(&self, remote: &Remote, shown: &mut Option<(u64, Instant)>) {
        let progress = remote
            .progress()
            .filter(|_| matches!(self.style, Style::Words));
        let Some(Progress {
            line,
            lines,
            pause: None,
        }) = progress
        else {
            return;
        };
        let percent = 100 * u64::from(line) / u64::from(lines.max(line));
        if shown
            .is_none_or(|(tenth, when)| tenth != percent / 10 || when.elapsed() > PROGRESS_INTERVAL)
        {
            *shown = Some((percent / 10, Instant::now()));
            let seconds = remote.time().as_secs_f64();
            self.output.note(format_args!(
                "{seconds:9.3} s  line {line} of {lines}, {percent}%"
            ));
        }
    }

    fn event(&mut self, event: Event) {
        match self.style {
            Style::Words => self.output.note(&event),
            Style::JsonLines => self.output.say(event.to_json()),
        }
        self.transcript.keep_event(event);
    }

    fn message(&mut self, time: Duration, message: &Message) {
        match message {
            Message::Answer(json) => self.answer(json),
            Message::Progress(words) => self
                .output
                .note(format_args!("{:9.3} s  {words}", time.as_secs_f64())),
        }
        self.unread_bytes
            .fetch_sub(message.bytes(), Ordering::SeqCst);
    }

    fn answer(&mut self, json: &str) {
        match self.style {
            Style::Words => self.output.say(in_words(json)),
            Style::JsonLines => self.output.say(json),
        }
        if self.output.wants_document() {
            self.transcript.keep_answer(json);
        }
    }
}
