//! A file that several processes append to.

use std::fs::File;
use std::io::{self, Write};
use std::path::Path;
use std::sync::{Mutex, PoisonError};

/// A file that keeps each process's appended records whole.
#[derive(Debug)]
pub struct AppendFile(Mutex<File>);

impl AppendFile {
    /// Opens the file, and creates it if need be.
    pub fn open(path: &Path) -> io::Result<Self> {
        // Windows locks no file through a handle that can only append.
        let file = File::options()
            .read(cfg!(windows))
            .append(true)
            .create(true)
            .open(path)?;
        Ok(Self(Mutex::new(file)))
    }

    /// Adds `record` at the end, in one piece.
    pub fn append(&self, record: &[u8]) -> io::Result<()> {
        let file = &*self.0.lock().unwrap_or_else(PoisonError::into_inner);
        in_turn(file, || { file }.write_all(record))
    }
}

/// A write in append mode is atomic already.
#[cfg(unix)]
fn in_turn<T>(_: &File, write: impl FnOnce() -> T) -> T {
    write()
}

/// Wine appends by seeking and then writing, so writers take turns. The locked byte lies far past
/// the end, where it is in no reader's way. What cannot be locked, such as a pipe, is written
/// anyway.
#[cfg(windows)]
fn in_turn<T>(file: &File, write: impl FnOnce() -> T) -> T {
    use std::os::windows::io::AsRawHandle;

    use windows_sys::Win32::Storage::FileSystem::{
        LOCKFILE_EXCLUSIVE_LOCK, LockFileEx, UnlockFile,
    };
    use windows_sys::Win32::System::IO::OVERLAPPED;

    const OFFSET_HIGH: u32 = 1 << 30;
    let (handle, mut at) = (file.as_raw_handle(), OVERLAPPED::default());
    at.Anonymous.Anonymous.OffsetHigh = OFFSET_HIGH;
    // SAFETY: the handle is open and synchronous, so `at` is not used after the call.
    let is_locked = unsafe { LockFileEx(handle, LOCKFILE_EXCLUSIVE_LOCK, 0, 1, 0, &mut at) } != 0;
    let result = write();
    if is_locked {
        // SAFETY: the handle is open, and the call touches no memory.
        unsafe { UnlockFile(handle, 0, OFFSET_HIGH, 1, 0) };
    }
    result
}
