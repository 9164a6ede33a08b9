//! Telling whether two handles lead to the same object.

use std::os::windows::io::AsRawHandle;

use windows_sys::Win32::Foundation::CompareObjectHandles;

use super::{Handle, RawHandle, duplicate_raw};

/// Equal for two handles only if they lead to the same kernel object.
#[derive(Debug)]
pub struct Identity(Handle);

impl Identity {
    /// Whether an identity keeps its object alive.
    pub const HOLDS_OBJECT: bool = true;

    /// `None` unless `raw` is open.
    pub fn of(raw: RawHandle) -> Option<Self> {
        duplicate_raw(raw).ok().map(Self)
    }
}

impl PartialEq for Identity {
    fn eq(&self, other: &Self) -> bool {
        // SAFETY: both handles are open.
        unsafe { CompareObjectHandles(self.0.as_raw_handle(), other.0.as_raw_handle()) != 0 }
    }
}
