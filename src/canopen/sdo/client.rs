//! Expedited and segmented transfers.

use super::wire::*;
use super::{AbortCode, SdoError, SdoErrorKind};
use crate::can::Frame;
use crate::canopen::{Address, NodeId};

/// One transfer at a time with one node. It allocates only in `new`, and keeps no clock.
///
/// Starting a transfer drops the one before it, result and all. An abort that is still owed for
/// that one goes out first.
#[derive(Debug)]
pub struct SdoClient {
    node: NodeId,
    capacity: usize,
    address: Address,
    value: Vec<u8>,
    step: Step,
    request: Option<Frame>,
    abort: Option<Frame>,
}

/// The answer that comes next.
#[derive(Clone, Copy, Debug)]
enum Step {
    Idle,
    BeginUpload,
    Upload { toggle: u8, size: Option<usize> },
    BeginDownload { sent: Option<usize> },
    Download { toggle: u8, sent: usize },
    Ended(Result<(), SdoErrorKind>),
}

impl SdoClient {
    /// `capacity` is the longest value in bytes; four always fit.
    pub fn new(node: NodeId, capacity: usize) -> Self {
        let capacity = capacity.max(4);
        Self {
            node,
            capacity,
            address: Address::new(0, 0),
            value: Vec::with_capacity(capacity),
            step: Step::Idle,
            request: None,
            abort: None,
        }
    }

    /// Starts a read.
    pub fn upload(&mut self, address: Address) {
        self.begin(address);
        let request = SdoBytes::addressed(ASK_UPLOAD, address, &[]);
        self.ask(request, Step::BeginUpload);
    }

    /// Starts a write.
    pub fn download(&mut self, address: Address, value: &[u8]) {
        self.begin(address);
        let sized = ASK_DOWNLOAD | SIZE_GIVEN;
        if (1..=4).contains(&value.len()) {
            let command = sized | EXPEDITED | (4 - value.len() as u8) << 2;
            let request = SdoBytes::addressed(command, address, value);
            self.ask(request, Step::BeginDownload { sent: None });
        } else if value.len() <= self.capacity {
            self.value.extend_from_slice(value);
            let size = (value.len() as u32).to_le_bytes();
            let request = SdoBytes::addressed(sized, address, &size);
            self.ask(request, Step::BeginDownload { sent: Some(0) });
        } else {
            self.step = Step::Ended(Err(self.too_long()));
        }
    }

    /// Whether a transfer is under way, or an abort is still to be sent.
    pub fn is_busy(&self) -> bool {
        self.has_request() || self.awaits_answer()
    }

    pub fn has_request(&self) -> bool {
        self.abort.is_some() || self.request.is_some()
    }

    /// The next frame to send. Each is given once: a write is never repeated.
    pub fn take_request(&mut self) -> Option<Frame> {
        self.abort.take().or_else(|| self.request.take())
    }

    /// Whether a request has been taken and not yet answered.
    pub fn awaits_answer(&self) -> bool {
        self.request.is_none() && !matches!(self.step, Step::Idle | Step::Ended(_))
    }

    /// Takes the answer that is due, and drops every other frame.
    pub fn receive(&mut self, frame: &Frame) {
        let answer = SdoBytes::answer_from(self.node, frame);
        let Some(answer) = answer.filter(|_| self.awaits_answer()) else {
            return;
        };
        let in_segments = matches!(self.step, Step::Upload { .. } | Step::Download { .. });
        if let Some(code) = answer.aborts(self.address, in_segments) {
            return self.fail(SdoErrorKind::Aborted(code));
        }
        let same_object = answer.address() == self.address;
        let toggled = answer.command() & TOGGLE;
        match (self.step, answer.specifier()) {
            (Step::BeginUpload, UPLOAD_BEGUN) if same_object => self.upload_begun(answer),
            (Step::Upload { toggle, size }, UPLOAD_SEGMENT) if toggle == toggled => {
                self.take_segment(answer, toggle, size);
            }
            (Step::BeginDownload { sent }, DOWNLOAD_BEGUN) if same_object => match sent {
                Some(sent) => self.send_segment(0, sent),
                None => self.written(),
            },
            (Step::Download { toggle, sent }, DOWNLOAD_SEGMENT_TAKEN) if toggle == toggled => {
                if sent < self.value.len() {
                    self.send_segment(toggle ^ TOGGLE, sent);
                } else {
                    self.written();
                }
            }
            _ => {}
        }
    }

    /// Ends the transfer under way, if any, because the caller has waited long enough.
    pub fn time_out(&mut self) {
        match self.step {
            Step::Idle | Step::Ended(_) => {}
            // The node has heard nothing of this transfer, so there is nothing to abort.
            Step::BeginUpload | Step::BeginDownload { .. } if self.request.is_some() => {
                self.request = None;
                self.step = Step::Ended(Err(SdoErrorKind::TimedOut));
            }
            _ => self.fail(SdoErrorKind::TimedOut),
        }
    }

    /// Forgets everything, and sends nothing.
    pub fn cancel(&mut self) {
        self.begin(self.address);
        self.abort = None;
    }

    /// How the transfer ended, once: the bytes read as they came, or none for a write.
    pub fn take_result(&mut self) -> Option<Result<&[u8], SdoError>> {
        let Step::Ended(outcome) = self.step else {
            return None;
        };
        self.step = Step::Idle;
        Some(match outcome {
            Ok(()) => Ok(&self.value),
            Err(kind) => Err(SdoError {
                node: self.node,
                address: self.address,
                kind,
            }),
        })
    }

    fn begin(&mut self, address: Address) {
        self.address = address;
        self.value.clear();
        self.request = None;
        self.step = Step::Idle;
    }

    fn ask(&mut self, request: SdoBytes, step: Step) {
        self.request = Some(request.to(self.node));
        self.step = step;
    }

    fn upload_begun(&mut self, answer: SdoBytes) {
        if answer.has(EXPEDITED) {
            self.value.extend_from_slice(answer.expedited_data());
            self.step = Step::Ended(Ok(()));
            return;
        }
        match answer.has(SIZE_GIVEN).then(|| answer.number() as usize) {
            Some(size) if size > self.capacity => self.fail(self.too_long()),
            size => self.ask_for_segment(0, size),
        }
    }

    fn ask_for_segment(&mut self, toggle: u8, size: Option<usize>) {
        let request = SdoBytes::segment(ASK_UPLOAD_SEGMENT | toggle, &[]);
        self.ask(request, Step::Upload { toggle, size });
    }

    fn take_segment(&mut self, answer: SdoBytes, toggle: u8, size: Option<usize>) {
        let last = answer.has(LAST_SEGMENT);
        let mut data = answer.segment_data();
        // A server that announced the size need not say how much of the last segment counts.
        if let Some(size) = size.filter(|_| last && data.len() == SEGMENT_BYTES) {
            data = &data[..size.saturating_sub(self.value.len()).min(SEGMENT_BYTES)];
        }
        let received = self.value.len() + data.len();
        match size {
            Some(announced) if received > announced || (last && received < announced) => {
                self.fail(SdoErrorKind::WrongLength {
                    announced,
                    received,
                });
            }
            _ if received > self.capacity => self.fail(self.too_long()),
            // Empty segments could go on for ever.
            _ if data.is_empty() && !last => self.fail(SdoErrorKind::Protocol(AbortCode::GENERAL)),
            _ => {
                self.value.extend_from_slice(data);
                if last {
                    self.step = Step::Ended(Ok(()));
                } else {
                    self.ask_for_segment(toggle ^ TOGGLE, size);
                }
            }
        }
    }

    fn send_segment(&mut self, toggle: u8, from: usize) {
        let sent = self.value.len().min(from + SEGMENT_BYTES);
        let data = &self.value[from..sent];
        let unused = (SEGMENT_BYTES - data.len()) as u8;
        let last = u8::from(sent == self.value.len());
        let request = SdoBytes::segment(ASK_DOWNLOAD_SEGMENT | toggle | unused << 1 | last, data);
        self.ask(request, Step::Download { toggle, sent });
    }

    fn written(&mut self) {
        self.value.clear();
        self.step = Step::Ended(Ok(()));
    }

    fn too_long(&self) -> SdoErrorKind {
        let capacity = self.capacity;
        SdoErrorKind::TooLong { capacity }
    }

    fn fail(&mut self, kind: SdoErrorKind) {
        let abort = |code| SdoBytes::abort(self.address, code).to(self.node);
        self.abort = kind.abort_owed().map(abort);
        self.request = None;
        self.step = Step::Ended(Err(kind));
    }
}
