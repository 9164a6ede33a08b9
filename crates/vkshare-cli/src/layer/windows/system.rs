//! The few things about Windows that the standard library does not tell.

use std::{
    ffi::OsString,
    io,
    os::windows::{
        ffi::{OsStrExt, OsStringExt},
        io::{AsRawHandle, FromRawHandle, OwnedHandle},
    },
    path::{Path, PathBuf},
    ptr,
};

use windows_sys::Win32::{
    Foundation::MAX_PATH,
    Security::{
        GetSidSubAuthority, GetTokenInformation, TOKEN_MANDATORY_LABEL, TOKEN_QUERY,
        TokenIntegrityLevel,
    },
    Storage::FileSystem::GetShortPathNameW,
    System::Threading::{GetCurrentProcess, OpenProcessToken},
    UI::Shell::{CSIDL_PROGRAM_FILES, SHGetFolderPathW},
};

/// Whether the loader counts this process as elevated. It goes by the integrity level.
pub fn is_elevated() -> bool {
    const HIGH_INTEGRITY: u32 = 0x3000;
    let mut token = ptr::null_mut();
    // SAFETY: the pseudo-handle is always valid, and `token` is a place for a handle.
    if unsafe { OpenProcessToken(GetCurrentProcess(), TOKEN_QUERY, &mut token) } == 0 {
        return false;
    }
    // SAFETY: the call succeeded, so the handle is open and ours.
    let token = unsafe { OwnedHandle::from_raw_handle(token) };
    let mut label = [0usize; 16];
    let size = size_of_val(&label) as u32;
    // SAFETY: the buffer is aligned for the label and has the stated size. On success it holds the
    // label and its SID, and an integrity SID has one sub-authority.
    unsafe {
        GetTokenInformation(
            token.as_raw_handle(),
            TokenIntegrityLevel,
            label.as_mut_ptr().cast(),
            size,
            &mut 0,
        ) != 0
            && *GetSidSubAuthority(
                (*label.as_ptr().cast::<TOKEN_MANDATORY_LABEL>()).Label.Sid,
                0,
            ) >= HIGH_INTEGRITY
    }
}

/// Asked of the system, since an unelevated process can set an elevated one's variables.
pub fn program_files() -> io::Result<PathBuf> {
    let mut path = [0; MAX_PATH as usize];
    // SAFETY: the buffer has the MAX_PATH units that the call requires.
    match unsafe {
        SHGetFolderPathW(
            ptr::null_mut(),
            CSIDL_PROGRAM_FILES as i32,
            ptr::null_mut(),
            0,
            path.as_mut_ptr(),
        )
    } {
        0 => Ok(until_nul(&path)),
        code => Err(io::Error::from_raw_os_error(code)),
    }
}

/// The 8.3 form of an existing path.
pub fn short_path(path: &Path) -> Option<PathBuf> {
    let long: Vec<u16> = path.as_os_str().encode_wide().chain([0]).collect();
    let mut short = [0; 1024];
    // SAFETY: `long` ends in NUL, and `short` has the stated length.
    let length =
        unsafe { GetShortPathNameW(long.as_ptr(), short.as_mut_ptr(), short.len() as u32) };
    (1..short.len())
        .contains(&(length as usize))
        .then(|| until_nul(&short))
}

fn until_nul(units: &[u16]) -> PathBuf {
    OsString::from_wide(units.split(|&unit| unit == 0).next().unwrap_or_default()).into()
}
