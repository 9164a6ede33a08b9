//! Telling whether a user of a segment is still alive, by a lock that the kernel drops with it.
//!
//! Process ids would not do: they are reused, and mean nothing in another container.

use std::os::fd::AsFd;

use rustix::mm::{self, Advice};

use super::byte_lock::{is_locked, lock};
use super::handle::reopen_read_only;
use crate::view::Mapping;
use crate::{Error, Segment, View, random_u128};

/// Shows other users of a segment that this one is alive, until dropped or killed.
#[derive(Debug)]
pub struct Presence {
    token: u64,
    /// A mapping keeps the lock's open file description alive without spending a descriptor.
    _lock: View,
}

impl Presence {
    /// Announces a new token, which is never zero.
    pub fn announce(segment: &Segment) -> Result<Self, Error> {
        let token = random_u128()? as u64 | 1;
        let own = reopen_read_only(segment.handle())?;
        lock(&own, libc::F_RDLCK, byte_of(token))
            .map_err(|error| Error::system("fcntl(F_OFD_SETLK)", error))?;
        let view = View::new(own.as_fd(), 1, Mapping::ReadOnly)?;
        // SAFETY: the range is our own mapping. A forked child must not keep the lock alive.
        unsafe { mm::madvise(view.as_ptr(), 1, Advice::LinuxDontFork) }
            .map_err(|error| Error::system("madvise", error))?;
        Ok(Self { token, _lock: view })
    }

    /// What to tell the other processes.
    pub fn token(&self) -> u64 {
        self.token
    }

    /// Whether whoever announced `token` is certainly gone.
    pub fn is_gone(segment: &Segment, token: u64) -> bool {
        matches!(is_locked(segment.handle(), byte_of(token)), Ok(false))
    }
}

/// The byte whose lock stands for a token. A 32-bit process can name it too.
fn byte_of(token: u64) -> libc::off_t {
    (token % (1 << 30)) as libc::off_t
}
