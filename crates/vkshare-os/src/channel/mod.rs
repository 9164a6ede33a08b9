//! Connections between processes of one user, found by name, that carry bytes and handles.
//!
//! A name belongs to whoever holds a lock on its record in the user's runtime folder. The OS drops the
//! lock with the process, so a crash blocks nothing, and the records are what [`list`] reads.

mod address;
mod deadline;
mod error;
#[cfg(test)]
mod fuzz;
// libFuzzer runs on Linux, and the framing is the same code anywhere.
#[cfg(all(test, unix))]
#[path = "windows/packet.rs"]
mod packet;

#[cfg_attr(unix, path = "linux/mod.rs")]
#[cfg_attr(windows, path = "windows/mod.rs")]
mod sys;

use std::time::Duration;

pub use address::{Address, Entry, Listing, MAX_NAME_BYTES, Space, list};
pub use deadline::Deadline;
pub use error::Error;
pub use sys::Interrupter;

use crate::Handle;
use address::Record;

/// The most bytes in one message.
pub const MAX_MESSAGE_BYTES: usize = 4096;
/// The most handles in one message.
pub const MAX_MESSAGE_HANDLES: usize = 8;

/// What [`Connection::recv`] returns. The bytes are whatever the peer sent.
#[derive(Debug)]
pub struct Message {
    /// At least one byte, and at most [`MAX_MESSAGE_BYTES`].
    pub bytes: Vec<u8>,
    /// New handles of this process, not inheritable, with the rights that the sender's had.
    pub handles: Vec<Handle>,
}

/// Holds a name and accepts connections to it.
#[derive(Debug)]
pub struct Listener {
    // In this order, so that the endpoint is gone before the name is free.
    endpoint: sys::Listener,
    _claim: sys::Claim,
}

impl Listener {
    /// Takes the name, unless a live listener has it.
    pub fn bind(address: &Address) -> Result<Self, Error> {
        let path = address.record_path()?;
        let claim = take_claim(&path)?;
        let record = Record::new(address)?;
        let endpoint = sys::Listener::bind(&path, &record)?;
        record.write(claim.file())?;
        Ok(Self {
            endpoint,
            _claim: claim,
        })
    }

    /// Waits for a client. Those of other users are turned away without ending the wait.
    pub fn accept(&mut self, deadline: Deadline) -> Result<Connection, Error> {
        loop {
            match self.endpoint.accept(deadline)? {
                Some(connection) => return Ok(Connection(connection)),
                None if deadline.has_passed() => return Err(Error::TimedOut),
                None => {}
            }
        }
    }

    /// Lets another thread end [`accept`](Self::accept), for good.
    pub fn interrupter(&self) -> Interrupter {
        self.endpoint.interrupter()
    }
}

/// A process that is clearing a dead record away holds it for an instant, so try again.
fn take_claim(path: &std::path::Path) -> Result<sys::Claim, Error> {
    let deadline = Deadline::after(Duration::from_secs(2));
    loop {
        match sys::Claim::try_take(path)? {
            Some(claim) => return Ok(claim),
            None if deadline.sleep(Duration::from_millis(2)) => {}
            None => return Err(Error::InUse),
        }
    }
}

/// One end of a connection. Messages arrive whole and in order.
///
/// On Windows the receiver copies handles out of the sender's process, so that no number a peer names is
/// ever looked up in our own table. Dropping a connection there waits a few seconds for that to happen,
/// unless it was interrupted.
#[derive(Debug)]
pub struct Connection(sys::Connection);

impl Connection {
    /// Connects to a listener of the same user, waiting until the deadline for one to appear.
    pub fn connect(address: &Address, deadline: Deadline) -> Result<Self, Error> {
        let path = address.record_path()?;
        let mut pause = Duration::from_millis(1);
        loop {
            let attempt = match Record::read(&path)? {
                Some(record) if record.name == address.name() => {
                    sys::Connection::connect(&path, &record)
                }
                _ => Err(Error::NotFound),
            };
            match attempt {
                Err(Error::NotFound | Error::TimedOut) if deadline.sleep(pause) => {
                    pause = (pause * 2).min(Duration::from_millis(50));
                }
                outcome => return outcome.map(Self),
            }
        }
    }

    /// Sends one message, waiting for room if the peer is behind. The handles are closed in any case.
    pub fn send(
        &mut self,
        bytes: &[u8],
        handles: Vec<Handle>,
        deadline: Deadline,
    ) -> Result<(), Error> {
        if !(1..=MAX_MESSAGE_BYTES).contains(&bytes.len()) || handles.len() > MAX_MESSAGE_HANDLES {
            return Err(Error::BadSize {
                bytes: bytes.len(),
                handles: handles.len(),
            });
        }
        self.0.send(bytes, handles, deadline)
    }

    /// Waits for one message. It allocates nothing unless one arrives.
    pub fn recv(&mut self, deadline: Deadline) -> Result<Message, Error> {
        self.0.recv(deadline)
    }

    /// The id of the process at the other end, as the OS reports it.
    pub fn peer_process(&self) -> u32 {
        self.0.peer_process()
    }

    /// Lets another thread end this connection's waits, for good.
    pub fn interrupter(&self) -> Interrupter {
        self.0.interrupter()
    }
}
