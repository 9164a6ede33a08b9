//! Telling whether a user of a segment is still alive, by a lock that the kernel drops with it.
//!
//! Process ids would not do: they are reused, and mean nothing in another container.

use std::os::fd::{AsFd, AsRawFd};

use rustix::mm::{self, Advice};

use super::handle::reopen_read_only;
use crate::view::Mapping;
use crate::{BorrowedHandle, Error, Segment, View, random_u128};

/// A token is a lock on the byte at this offset, which a 32-bit process can name too.
const OFFSET_BITS: u64 = (1 << 30) - 1;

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
        lock_command(own.as_fd(), libc::F_OFD_SETLK, libc::F_RDLCK, token)?;
        let lock = View::new(own.as_fd(), 1, Mapping::ReadOnly)?;
        // SAFETY: the range is our own mapping. A forked child must not keep the lock alive.
        unsafe { mm::madvise(lock.as_ptr(), 1, Advice::LinuxDontFork) }
            .map_err(|error| Error::system("madvise", error))?;
        Ok(Self { token, _lock: lock })
    }

    /// What to tell the other processes.
    pub fn token(&self) -> u64 {
        self.token
    }

    /// Whether whoever announced `token` is certainly gone.
    pub fn is_gone(segment: &Segment, token: u64) -> bool {
        lock_command(segment.handle(), libc::F_OFD_GETLK, libc::F_WRLCK, token)
            .is_ok_and(|kind| kind == libc::F_UNLCK)
    }
}

fn lock_command(
    file: BorrowedHandle<'_>,
    command: libc::c_int,
    kind: libc::c_int,
    token: u64,
) -> Result<libc::c_int, Error> {
    // SAFETY: all zeroes are a valid `flock`.
    let mut lock: libc::flock = unsafe { std::mem::zeroed() };
    lock.l_type = kind as libc::c_short;
    lock.l_start = (token & OFFSET_BITS) as libc::off_t;
    lock.l_len = 1;
    // SAFETY: both commands take a pointer to one `flock`.
    match unsafe { libc::fcntl(file.as_raw_fd(), command, &raw mut lock) } {
        -1 => Err(Error::last("fcntl(F_OFD_*)")),
        _ => Ok(lock.l_type.into()),
    }
}
