//! Owning a name, by having its record open for writing and sharing it with readers only.

use std::fs::File;
use std::io;
use std::os::windows::fs::OpenOptionsExt;
use std::path::{Path, PathBuf};

use windows_sys::Win32::Foundation::{
    ERROR_ACCESS_DENIED, ERROR_DELETE_PENDING, ERROR_SHARING_VIOLATION,
};
use windows_sys::Win32::Storage::FileSystem::{FILE_SHARE_DELETE, FILE_SHARE_READ};

use super::pipe::code;
use crate::channel::Error;

/// The folder takes its access list from the user's profile.
pub fn runtime_folder() -> Result<PathBuf, Error> {
    let base = std::env::var_os("LOCALAPPDATA")
        .map(PathBuf::from)
        .filter(|base| base.is_absolute());
    let base = base.or_else(|| Some(std::env::home_dir()?.join(r"AppData\Local")));
    let path = base.unwrap_or_else(std::env::temp_dir).join(r"vkshare\run");
    match std::fs::create_dir_all(&path) {
        Ok(()) => Ok(path),
        Err(source) => Err(Error::Folder { path, source }),
    }
}

#[derive(Debug)]
pub struct Claim {
    // In this order: a record cannot be deleted while it is held, by us or by a successor.
    file: File,
    _removal: Removal,
}

#[derive(Debug)]
struct Removal(PathBuf);

impl Drop for Removal {
    fn drop(&mut self) {
        let _ = std::fs::remove_file(&self.0);
    }
}

impl Claim {
    /// `None` means that it is worth trying again.
    pub fn try_take(path: &Path) -> Result<Option<Self>, Error> {
        match File::options()
            .write(true)
            .create(true)
            .truncate(true)
            .share_mode(FILE_SHARE_READ)
            .open(path)
        {
            Ok(file) => Ok(Some(Self {
                file,
                _removal: Removal(path.to_owned()),
            })),
            Err(_) if has_writer(path) => Err(Error::InUse),
            Err(error) if Self::is_absent(&error) => Ok(None),
            Err(error) => Err(Error::of("creating a name's record")(error)),
        }
    }

    /// Whether a listener holds the record. A dead one's is removed.
    pub fn is_live(path: &Path) -> bool {
        let live = has_writer(path);
        if !live {
            drop(Removal(path.to_owned()));
        }
        live
    }

    /// A file that is being deleted gives any of these.
    pub fn is_absent(error: &io::Error) -> bool {
        error.kind() == io::ErrorKind::NotFound
            || matches!(
                code(error),
                ERROR_ACCESS_DENIED | ERROR_DELETE_PENDING | ERROR_SHARING_VIOLATION
            )
    }

    pub fn file(&self) -> &File {
        &self.file
    }
}

fn has_writer(path: &Path) -> bool {
    let probe = File::options()
        .read(true)
        .share_mode(FILE_SHARE_READ | FILE_SHARE_DELETE)
        .open(path);
    probe.is_err_and(|error| code(&error) == ERROR_SHARING_VIOLATION)
}
