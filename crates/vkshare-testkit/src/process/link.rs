//! The conversation between a test and its peer.

use std::fmt::Display;
use std::str::FromStr;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use crate::PATIENCE;
use crate::os::{Handle, Inbox, Outbox};

type Message = (String, Option<Handle>);

/// One end of a channel that carries lines of text and handles, in order.
pub struct Link {
    outbox: Outbox,
    messages: Receiver<Message>,
    reader: Option<JoinHandle<()>>,
}

impl Link {
    pub(super) fn new(mut inbox: Inbox, outbox: Outbox, on_close: fn()) -> Self {
        let (sender, messages) = mpsc::channel();
        let reader = thread::spawn(move || {
            while inbox.recv().is_some_and(|next| sender.send(next).is_ok()) {}
            on_close();
        });
        Self {
            outbox,
            messages,
            reader: Some(reader),
        }
    }

    /// Sends one line.
    #[track_caller]
    pub fn send(&mut self, value: impl Display) {
        let line = value.to_string();
        assert!(!line.contains('\n'), "a message is one line");
        let sent = self.outbox.send(&line, None);
        sent.expect("the other process has gone");
    }

    /// Gives the other process a handle of its own, with the same rights.
    #[track_caller]
    pub fn send_handle(&mut self, handle: &Handle) {
        let sent = self.outbox.send("a handle", Some(handle));
        sent.expect("the handle could not be passed");
    }

    /// Waits for the next line and parses it.
    #[track_caller]
    pub fn recv<T: FromStr>(&mut self) -> T {
        let (line, _) = self.next();
        let Ok(value) = line.parse() else {
            panic!("{line:?} is not a {}", std::any::type_name::<T>());
        };
        value
    }

    /// Waits for a handle.
    #[track_caller]
    pub fn recv_handle(&mut self) -> Handle {
        match self.next() {
            (_, Some(handle)) => handle,
            (line, None) => panic!("got {line:?}, not a handle"),
        }
    }

    /// Waits for exactly this line.
    #[track_caller]
    pub fn expect(&mut self, line: &str) {
        assert_eq!(self.next().0, line);
    }

    /// The next line, if one comes in time.
    #[track_caller]
    pub fn recv_within(&mut self, limit: Duration) -> Option<String> {
        self.next_within(limit).map(|(line, _)| line)
    }

    /// Sends `line` and waits until the other side has sent the same: a barrier.
    #[track_caller]
    pub fn meet(&mut self, line: &str) {
        self.send(line);
        self.expect(line);
    }

    #[track_caller]
    fn next(&mut self) -> Message {
        let message = self.next_within(PATIENCE);
        message.expect("the other process did not answer")
    }

    #[track_caller]
    fn next_within(&mut self, limit: Duration) -> Option<Message> {
        match self.messages.recv_timeout(limit) {
            Ok(message) => Some(message),
            Err(RecvTimeoutError::Timeout) => None,
            Err(RecvTimeoutError::Disconnected) => panic!("the other process ended early"),
        }
    }

    /// Waits until the other process has gone, and says what was wrong otherwise.
    pub(super) fn await_close(&mut self, limit: Duration) -> Result<(), String> {
        match self.messages.recv_timeout(limit) {
            Ok((line, _)) => Err(format!("sent {line:?}, which nobody read")),
            Err(RecvTimeoutError::Timeout) => Err(format!("was still running after {limit:?}")),
            Err(RecvTimeoutError::Disconnected) => Ok(()),
        }
    }

    /// Ends the reader of a closed link, so that thread and handle counts are exact afterwards.
    pub(super) fn join_reader(&mut self) {
        if let Some(reader) = self.reader.take() {
            let _ = reader.join();
        }
    }
}
