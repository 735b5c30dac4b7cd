//! Prints events and answers on a thread of its own, so that a slow reader holds up no command.

use std::collections::VecDeque;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::time::Duration;

use crate::api::{Event, EventKind, Remote};
use serde_json::{Map, Value};

use crate::cli::output::Output;

const POLL_INTERVAL: Duration = Duration::from_millis(25);
/// Of the events and of the answers. Past this only faults are kept for the summary.
const MOST_KEPT: usize = 100_000;

#[derive(Clone, Copy)]
pub enum Style {
    Words,
    JsonLines,
}

enum Message {
    Answer(Map<String, Value>),
    Progress(String),
}

pub struct Printer {
    remote: Remote,
    messages: Sender<(Duration, Message)>,
}

/// What has been printed.
#[derive(Default)]
pub struct Transcript {
    pub events: Vec<Event>,
    pub answers: Vec<Value>,
    pub events_left_out: u64,
}

impl Printer {
    pub fn during<T>(
        remote: &Remote,
        style: Style,
        output: &Output,
        work: impl FnOnce(&Self) -> T,
    ) -> (T, Transcript) {
        let (messages, inbox) = mpsc::channel();
        std::thread::scope(|scope| {
            let printing = scope.spawn(move || {
                Press {
                    style,
                    output,
                    transcript: Transcript::default(),
                }
                .run(remote, &inbox)
            });
            let outcome = work(&Self {
                remote: remote.clone(),
                messages,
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
        self.send(Message::Answer(head.into_iter().chain(fields).collect()));
    }

    pub fn progress(&self, words: String) {
        self.send(Message::Progress(words));
    }

    fn send(&self, message: Message) {
        let _ = self.messages.send((self.remote.time(), message));
    }
}

struct Press<'a> {
    style: Style,
    output: &'a Output,
    transcript: Transcript,
}

impl Press<'_> {
    fn run(mut self, remote: &Remote, inbox: &Receiver<(Duration, Message)>) -> Transcript {
        let mut waiting = VecDeque::new();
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
            match message {
                Ok((_, Message::Answer(answer))) => self.answer(answer),
                Ok((time, Message::Progress(words))) => self
                    .output
                    .note(format_args!("{:9.3} s  {words}", time.as_secs_f64())),
                Err(RecvTimeoutError::Timeout) => {}
                Err(RecvTimeoutError::Disconnected) => return self.transcript,
            }
        }
    }

    fn event(&mut self, event: Event) {
        match self.style {
            Style::Words => self.output.note(&event),
            Style::JsonLines => self.output.say(event.to_json()),
        }
        if self.transcript.events.len() < MOST_KEPT || event.kind == EventKind::Fault {
            self.transcript.events.push(event);
        } else {
            self.transcript.events_left_out += 1;
        }
    }

    fn answer(&mut self, answer: Map<String, Value>) {
        match self.style {
            Style::Words => {
                let values: Vec<_> = answer
                    .iter()
                    .skip(2)
                    .map(|(key, value)| format!("{key} {value}"))
                    .collect();
                self.output.say(format_args!(
                    "line {}: {}",
                    answer["line"],
                    values.join(", ")
                ));
            }
            Style::JsonLines => self.output.say(Value::from(answer.clone())),
        }
        if self.transcript.answers.len() < MOST_KEPT {
            self.transcript.answers.push(answer.into());
        }
    }
}
