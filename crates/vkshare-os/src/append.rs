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
/// the end, where it is in no reader's way. What cannot be locked, such as a pipe or a file whose
/// last writer was stopped in its turn, is written anyway.
#[cfg(windows)]
fn in_turn<T>(file: &File, write: impl FnOnce() -> T) -> T {
    use std::os::windows::io::AsRawHandle;
    use std::time::Duration;

    use windows_sys::Win32::Foundation::{ERROR_LOCK_VIOLATION, GetLastError};
    use windows_sys::Win32::Storage::FileSystem::{
        LOCKFILE_EXCLUSIVE_LOCK, LOCKFILE_FAIL_IMMEDIATELY, LockFileEx, UnlockFileEx,
    };
    use windows_sys::Win32::System::IO::OVERLAPPED;

    const HOW: u32 = LOCKFILE_EXCLUSIVE_LOCK | LOCKFILE_FAIL_IMMEDIATELY;
    let deadline = crate::channel::Deadline::after(Duration::from_secs(2));
    let handle = file.as_raw_handle();
    let mut at = OVERLAPPED::default();
    at.Anonymous.Anonymous.OffsetHigh = 1 << 30;
    let is_locked = loop {
        // SAFETY: the handle is open and synchronous, so `at` is not used after the call.
        let (is_locked, error) = unsafe {
            (
                LockFileEx(handle, HOW, 0, 1, 0, &mut at) != 0,
                GetLastError(),
            )
        };
        if is_locked || error != ERROR_LOCK_VIOLATION || !deadline.sleep(Duration::from_millis(1)) {
            break is_locked;
        }
    };
    let result = write();
    if is_locked {
        // SAFETY: as above.
        unsafe { UnlockFileEx(handle, 0, 1, 0, &mut at) };
    }
    result
}

#[cfg(windows)]
#[test]
fn a_writer_that_stops_in_its_turn_does_not_stop_the_others() {
    let path = std::env::temp_dir().join(format!("vkshare-append-{}", std::process::id()));
    let [stopped, other] = [(); 2].map(|()| AppendFile::open(&path).unwrap());
    in_turn(&stopped.0.lock().unwrap(), || other.append(b"record")).unwrap();
    drop((stopped, other));
    assert_eq!(std::fs::read(&path).unwrap(), b"record");
    std::fs::remove_file(path).unwrap();
}
