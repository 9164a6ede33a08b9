use std::os::windows::io::{FromRawHandle, OwnedHandle};
use std::path::Path;

use windows_sys::Win32::Foundation::INVALID_HANDLE_VALUE;
use windows_sys::Win32::Storage::FileSystem::{
    FILE_FLAG_FIRST_PIPE_INSTANCE, FILE_FLAG_OVERLAPPED, PIPE_ACCESS_DUPLEX,
};
use windows_sys::Win32::System::Pipes::{
    CreateNamedPipeW, GetNamedPipeClientProcessId, PIPE_READMODE_MESSAGE,
    PIPE_REJECT_REMOTE_CLIENTS, PIPE_TYPE_MESSAGE, PIPE_UNLIMITED_INSTANCES,
};

use super::connection::{Connection, PIPE_BYTES};
use super::pipe::{Interrupter, Pipe, check, pipe_name};
use crate::channel::{Deadline, Error, Record};
use crate::{Access, SecurityDescriptor};

/// How many clients can connect before one is accepted.
const BACKLOG: usize = 8;

#[derive(Debug)]
pub struct Listener {
    name: Vec<u16>,
    security: SecurityDescriptor,
    /// Oldest first, which is the order in which clients get them.
    waiting: Vec<Pipe>,
    stop: Interrupter,
}

impl Listener {
    pub(in crate::channel) fn bind(_: &Path, record: &Record) -> Result<Self, Error> {
        let mut listener = Self {
            name: pipe_name(record).encode_utf16().chain([0]).collect(),
            security: SecurityDescriptor::current_user(Access::ReadWrite)?,
            waiting: Vec::new(),
            stop: Interrupter::new()?,
        };
        listener.add_instance(FILE_FLAG_FIRST_PIPE_INSTANCE)?;
        for _ in 1..BACKLOG {
            listener.add_instance(0)?;
        }
        Ok(listener)
    }

    /// `None` for a client that left or was turned away.
    pub fn accept(&mut self, deadline: Deadline) -> Result<Option<Connection>, Error> {
        let index = self.stop.wait_any(&self.waiting, deadline)?;
        self.add_instance(0)?;
        let (pipe, mut client) = (self.waiting.remove(index), 0);
        // SAFETY: the pipe is open, and the result goes to a local.
        let found = check(unsafe { GetNamedPipeClientProcessId(pipe.raw(), &raw mut client) });
        Ok(found
            .ok()
            .and_then(|()| Connection::check_peer(pipe, client).ok()))
    }

    pub fn interrupter(&self) -> Interrupter {
        self.stop.clone()
    }

    fn add_instance(&mut self, flags: u32) -> Result<(), Error> {
        let attributes = SecurityDescriptor::attributes(Some(&self.security));
        // SAFETY: the name is terminated, and the attributes point into `self.security`.
        let handle = unsafe {
            CreateNamedPipeW(
                self.name.as_ptr(),
                PIPE_ACCESS_DUPLEX | FILE_FLAG_OVERLAPPED | flags,
                PIPE_TYPE_MESSAGE | PIPE_READMODE_MESSAGE | PIPE_REJECT_REMOTE_CLIENTS,
                PIPE_UNLIMITED_INSTANCES,
                PIPE_BYTES,
                PIPE_BYTES,
                0,
                &raw const attributes,
            )
        };
        check((handle != INVALID_HANDLE_VALUE).into()).map_err(Error::of("CreateNamedPipeW"))?;
        // SAFETY: the handle is new, so nothing else owns it.
        let mut pipe = Pipe::new(unsafe { OwnedHandle::from_raw_handle(handle) })?;
        pipe.listen()?;
        self.waiting.push(pipe);
        Ok(())
    }
}
