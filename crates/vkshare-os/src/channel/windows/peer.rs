//! The process at the other end of a pipe: who runs it, and copying its handles.

use std::io;
use std::os::windows::io::{AsRawHandle, FromRawHandle, OwnedHandle};
use std::ptr::null_mut;

use windows_sys::Win32::Foundation::{
    DUPLICATE_SAME_ACCESS, DuplicateHandle, ERROR_ACCESS_DENIED, HANDLE,
};
use windows_sys::Win32::Security::{
    EqualSid, GetTokenInformation, PSID, TOKEN_QUERY, TOKEN_USER, TokenUser,
};
use windows_sys::Win32::System::Threading::{
    GetCurrentProcess, OpenProcess, OpenProcessToken, PROCESS_DUP_HANDLE,
    PROCESS_QUERY_LIMITED_INFORMATION,
};

use super::pipe::{check, code};
use crate::channel::Error;

#[derive(Debug)]
pub struct Peer {
    id: u32,
    /// While it is open, the id cannot pass to another process.
    _process: OwnedHandle,
}

impl Peer {
    /// Refuses a process of another user.
    pub fn check(id: u32) -> Result<Self, Error> {
        let inspect = || {
            let process = open(id, PROCESS_QUERY_LIMITED_INFORMATION)?;
            // SAFETY: no arguments.
            let ours = User::of(unsafe { GetCurrentProcess() })?;
            let theirs = User::of(process.as_raw_handle())?;
            // SAFETY: both point to a SID that the OS wrote into a buffer that is still alive.
            let same = unsafe { EqualSid(ours.sid(), theirs.sid()) } != 0;
            io::Result::Ok(same.then_some(process))
        };
        match inspect() {
            Ok(Some(process)) => Ok(Self {
                id,
                _process: process,
            }),
            Err(error) if code(&error) != ERROR_ACCESS_DENIED => {
                Err(Error::of("looking up the peer's user")(error))
            }
            _ => Err(Error::OtherUser { process: id }),
        }
    }

    pub fn id(&self) -> u32 {
        self.id
    }

    /// Copies handles out of the peer's table. The right to do so is held only meanwhile.
    pub fn copy_handles(&self, numbers: &[u32]) -> Result<Vec<OwnedHandle>, Error> {
        if numbers.is_empty() {
            return Ok(Vec::new());
        }
        let source = open(self.id, PROCESS_DUP_HANDLE).map_err(Error::of(
            "opening the sending process, which must not be more elevated than this one,",
        ))?;
        numbers
            .iter()
            .map(|&number| copy_handle(&source, number))
            .collect()
    }
}

fn copy_handle(source: &OwnedHandle, number: u32) -> Result<OwnedHandle, Error> {
    // Negative numbers stand for a process, a thread or a token, and ours may be meant.
    if number.cast_signed() <= 0 {
        return Err(Error::Protocol("named a pseudo handle"));
    }
    let (theirs, mut ours) = (
        std::ptr::without_provenance_mut(number as usize),
        null_mut(),
    );
    // SAFETY: `theirs` is looked up in the source process, which refuses a number that is no handle.
    check(unsafe {
        DuplicateHandle(
            source.as_raw_handle(),
            theirs,
            GetCurrentProcess(),
            &raw mut ours,
            0,
            0,
            DUPLICATE_SAME_ACCESS,
        )
    })
    .map_err(Error::of("DuplicateHandle"))?;
    // SAFETY: the handle is new, so nothing else owns it.
    Ok(unsafe { OwnedHandle::from_raw_handle(ours) })
}

fn open(id: u32, rights: u32) -> io::Result<OwnedHandle> {
    // SAFETY: no pointers.
    let process = unsafe { OpenProcess(rights, 0, id) };
    check((!process.is_null()).into())?;
    // SAFETY: the handle is new, so nothing else owns it.
    Ok(unsafe { OwnedHandle::from_raw_handle(process) })
}

/// A `TOKEN_USER` and the SID it points to, which is at most 68 bytes. A vector, so that it stays put.
struct User(Vec<usize>);

impl User {
    fn of(process: HANDLE) -> io::Result<Self> {
        let mut token = null_mut();
        // SAFETY: the process handle is open, and the result goes to a local.
        check(unsafe { OpenProcessToken(process, TOKEN_QUERY, &raw mut token) })?;
        // SAFETY: the handle is new, so nothing else owns it.
        let token = unsafe { OwnedHandle::from_raw_handle(token) };
        let mut buffer = vec![0_usize; 32];
        let (size, mut used) = (size_of_val(&buffer[..]) as u32, 0);
        // SAFETY: the buffer has `size` bytes.
        check(unsafe {
            GetTokenInformation(
                token.as_raw_handle(),
                TokenUser,
                buffer.as_mut_ptr().cast(),
                size,
                &raw mut used,
            )
        })?;
        Ok(Self(buffer))
    }

    fn sid(&self) -> PSID {
        // SAFETY: the buffer is aligned for a `TOKEN_USER` and starts with one.
        unsafe { (*self.0.as_ptr().cast::<TOKEN_USER>()).User.Sid }
    }
}

#[test]
fn numbers_that_are_no_handles_of_the_peer_are_refused() {
    let peer = Peer::check(std::process::id()).unwrap();
    for pseudo in [0, -1, -2, -4, i32::MIN] {
        assert!(matches!(
            peer.copy_handles(&[pseudo.cast_unsigned()]),
            Err(Error::Protocol(_))
        ));
    }
    assert!(matches!(
        peer.copy_handles(&[0x00ff_fff0]),
        Err(Error::Os { .. })
    ));
}
