//! Telling whether a user of a segment is still alive, by a name that the kernel drops with it.
//!
//! Process ids would not do: they are reused, and opening a process needs rights over it.

use windows_sys::Win32::Foundation::ERROR_FILE_NOT_FOUND;
use windows_sys::Win32::System::Threading::SYNCHRONIZATION_SYNCHRONIZE;

use super::handle::last_error;
use super::named_event::EventName;
use crate::{Error, Handle, Segment, random_u128};

/// Shows other users of a segment that this one is alive, until dropped or killed.
#[derive(Debug)]
pub struct Presence {
    token: u64,
    _event: Handle,
}

impl Presence {
    /// Announces a new token, which is never zero.
    pub fn announce(_segment: &Segment) -> Result<Self, Error> {
        let token = random_u128()? as u64 | 1;
        let event = event_name(token).create();
        Ok(Self {
            token,
            _event: event.ok_or_else(|| Error::last("CreateEventExW"))?,
        })
    }

    /// What to tell the other processes.
    pub fn token(&self) -> u64 {
        self.token
    }

    /// Whether whoever announced `token` is certainly gone.
    pub fn is_gone(_segment: &Segment, token: u64) -> bool {
        let event = event_name(token).open(SYNCHRONIZATION_SYNCHRONIZE);
        event.is_none() && last_error() == ERROR_FILE_NOT_FOUND
    }
}

fn event_name(token: u64) -> EventName {
    EventName::new(format_args!("alive-{token:016x}"))
}
